//! The KKT conditions, measured on the answer that is returned.

mod run;

pub use run::certify_run;

use crate::error::Result;
use crate::linalg::vector::{between, max_abs};
use crate::model::{Model, Slope};
use crate::terms::{Term, Terms};
use crate::tolerance::{LEAST_SCALE, LEAST_YARDSTICK, NOISE};

/// Coefficients and the multipliers of the general rows, in the solver's units. With the gradient,
/// they determine the other multipliers.
#[derive(Clone, Debug)]
pub struct Answer {
    pub rho: f64,
    pub beta: Vec<f64>,
    pub rows: Vec<f64>,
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

/// Certifies several answers to a least-squares model, which is cheaper than one at a time.
pub fn certify(model: &Model, terms: &Terms, answers: &[&Answer]) -> Result<Vec<Certificate>> {
    let points: Vec<&[f64]> = answers.iter().map(|answer| &answer.beta[..]).collect();
    let certify = |(answer, slope): (&&Answer, _)| {
        Certificate::new(Yardstick::of(model), terms, answer, slope)
    };
    Ok(answers.iter().zip(model.slopes(&points)?).map(certify).collect())
}

/// The residual halfway between two certified answers, where everything is their average.
pub fn certify_between(model: &Model, terms: &Terms, ends: [(&Answer, &Certificate); 2]) -> f64 {
    let [a, b] = ends;
    let middle = |a: &[f64], b: &[f64]| between(a, b, 0.5);
    let data = Yardstick { scale: a.1.scale.max(b.1.scale), ..Yardstick::of(model) };
    let (mut values, multiplier) =
        (middle(&a.1.nearest, &b.1.nearest), middle(&a.1.multiplier, &b.1.multiplier));
    residual(data, terms, (a.0.rho + b.0.rho) / 2.0, &mut values, &multiplier)
}
