//! The KKT conditions, measured on the answer that is returned.

mod chords;
mod run;

pub use run::Run;

use crate::linalg::vector::max_abs;
use crate::model::{Model, Slope};
use crate::solution::SparseVector;
use crate::terms::{Term, Terms};
use crate::tolerance::{LEAST_SCALE, LEAST_YARDSTICK, NOISE};

/// Coefficients and the multipliers of the general rows, in the solver's units. With the gradient,
/// they determine the other multipliers.
#[derive(Clone, Debug)]
pub struct Answer<Beta = Vec<f64>> {
    pub rho: f64,
    pub beta: Beta,
    pub rows: Vec<f64>,
}

pub type SparseAnswer = Answer<SparseVector>;

impl Answer {
    pub fn to_sparse(&self) -> SparseAnswer {
        Answer { rho: self.rho, beta: SparseVector::of(&self.beta), rows: self.rows.clone() }
    }
}

impl SparseAnswer {
    /// The answer in these `coefficients` alone, which are in order and cover its non-zeros.
    pub fn on(&self, coefficients: &[usize]) -> Answer {
        Answer { rho: self.rho, beta: self.beta.gather(coefficients), rows: self.rows.clone() }
    }
}

pub struct Certificate {
    /// The largest relative distance of any term's (value, multiplier) from the graph of its
    /// subdifferential. Stationarity holds by construction.
    pub kkt: f64,
    pub loss: f64,
    /// The penalty per unit of rho.
    pub penalty: f64,
    pub multiplier: Vec<f64>,
    /// The value of each term at its nearest point on that graph.
    pub nearest: Vec<f64>,
    /// What multipliers were measured against.
    pub scale: f64,
}

pub type Certified = (Answer, Certificate);

/// The sizes of a gradient and of a coefficient that the data call for.
#[derive(Clone, Copy)]
pub struct Yardstick {
    scale: f64,
    reach: f64,
}

impl Yardstick {
    pub fn of(model: &Model) -> Self {
        Self { scale: model.scale, reach: model.reach() }
    }
}

impl Certificate {
    /// Certifies an answer to a least-squares model.
    pub fn of(model: &Model, terms: &Terms, answer: &Answer) -> Self {
        Self::new(Yardstick::of(model), terms, answer, model.slope(&answer.beta, &model.all))
    }

    pub fn new(data: Yardstick, terms: &Terms, answer: &Answer, slope: Slope) -> Self {
        let steepest = max_abs(&slope.gradient);
        let multiplier = terms.multipliers(slope.gradient, &answer.rows);
        // Large multipliers cancel one another, and so count only for the rounding that this leaves.
        let scale = data.scale.max(steepest).max(LEAST_SCALE * max_abs(&multiplier));
        let mut nearest = terms.values(&answer.beta);
        let kkt =
            residual(Yardstick { scale, ..data }, terms, answer.rho, &mut nearest, &multiplier);
        let penalty = terms.penalty(&answer.beta);
        Self { kkt, loss: slope.loss, penalty, multiplier, nearest, scale }
    }
}

/// The largest distance of any term, with multiplier `u`, from its graph. Moves
/// each value to its nearest point there.
fn residual(data: Yardstick, terms: &Terms, rho: f64, values: &mut [f64], u: &[f64]) -> f64 {
    let size = max_abs(&values[..terms.width()]) + LEAST_YARDSTICK * data.reach;
    let per_unit = (size.recip(), data.scale.recip());
    let mut excess = terms.excess(rho, values, u);
    let mut worst: f64 = 0.0;
    for (k, excess) in excess.iter_mut().enumerate() {
        if *excess > NOISE * data.scale {
            let finite = (values[k] + u[k]).is_finite();
            let (residual, at) = distance(&terms.list[k], rho, values[k], u[k], per_unit);
            (worst, values[k], *excess) =
                (if finite { worst.max(residual) } else { f64::INFINITY }, at, 0.0);
        }
    }
    excess.iter_mut().for_each(|excess| *excess = if *excess > 0.0 { *excess } else { 0.0 });
    worst.max(max_abs(&excess) * per_unit.1)
}

/// The distance of `(value, u)` from the graph of the term's subdifferential, and the value
/// at the nearest point.
#[inline]
fn distance(term: &Term, rho: f64, value: f64, u: f64, per_unit: (f64, f64)) -> (f64, f64) {
    let from = |v: f64| {
        let dual = (-term.slack(v, rho, u)).max(0.0);
        (((v - value).abs() * per_unit.0).max(dual * per_unit.1), v)
    };
    let here = from(term.clamp(value));
    if here.0 <= NOISE {
        return here;
    }
    term.corners().map(from).fold(here, |best, other| if other.0 < best.0 { other } else { best })
}
