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
    pub fn with(&self, beta: Vec<f64>) -> Answer {
        Answer { rho: self.rho, beta, rows: self.rows.clone() }
    }

    pub fn to_dense(&self, width: usize) -> Answer {
        self.with(self.beta.to_dense(width))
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

    /// For the squared loss on columns of unit length.
    pub fn new(scale: f64) -> Self {
        Self { scale, reach: scale }
    }

    /// Values are then measured against at least this `size`, whatever that of the coefficients.
    pub fn with_size(scale: f64, size: f64) -> Self {
        Self { scale, reach: size / LEAST_YARDSTICK }
    }

    /// The yardstick at a point with this `steepest` gradient and `largest` multiplier. Large
    /// multipliers cancel one another, and so count only for the rounding that this leaves.
    pub fn beside(self, steepest: f64, largest: f64) -> Self {
        Self { scale: self.scale.max(steepest).max(LEAST_SCALE * largest), ..self }
    }
}

/// The largest distance of the terms measured so far from their graphs.
pub struct Residual {
    rho: f64,
    /// One over the size of a value, and of a multiplier.
    per_unit: (f64, f64),
    worst: f64,
}

impl Residual {
    /// For coefficients of this `size`.
    pub fn new(data: Yardstick, size: f64, rho: f64) -> Self {
        let size = size + LEAST_YARDSTICK * data.reach;
        Self { rho, per_unit: (size.recip(), data.scale.recip()), worst: 0.0 }
    }

    /// Measures a term whose column has this `length`, and returns its value at the nearest point.
    #[inline(always)]
    pub fn measure(&mut self, term: &Term, value: f64, u: f64, length: f64) -> f64 {
        let (least, most) = term.range(value, self.rho);
        let is_within = (term.lower <= value) & (value <= term.upper) & (value + u).is_finite();
        let excess = if least - u > u - most { least - u } else { u - most } * self.per_unit.1;
        // Most terms are far from the worst, and need no search for their nearest point.
        if is_within & (excess <= self.worst.min(NOISE) * length) {
            return value;
        }
        let per_unit = (self.per_unit.0 * length, self.per_unit.1 / length);
        let (residual, at) = distance(term, self.rho, value, u, per_unit);
        let residual = if (value + u).is_finite() { residual } else { f64::INFINITY };
        self.worst = if residual > self.worst { residual } else { self.worst };
        at
    }

    pub fn worst(&self) -> f64 {
        self.worst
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
        let data @ Yardstick { scale, .. } = data.beside(steepest, max_abs(&multiplier));
        let mut nearest = terms.values(&answer.beta);
        let kkt = residual(data, terms, answer.rho, &mut nearest, &multiplier);
        let penalty = terms.penalty(&answer.beta);
        Self { kkt, loss: slope.loss, penalty, multiplier, nearest, scale }
    }
}

/// The largest distance of any term, with multiplier `u`, from its graph. Moves
/// each value to its nearest point there.
fn residual(data: Yardstick, terms: &Terms, rho: f64, values: &mut [f64], u: &[f64]) -> f64 {
    let mut residual = Residual::new(data, max_abs(&values[..terms.width()]), rho);
    let mut excess = terms.excess(rho, values, u);
    for (k, excess) in excess.iter_mut().enumerate() {
        if *excess > NOISE * data.scale {
            (values[k], *excess) = (residual.measure(&terms.list[k], values[k], u[k], 1.0), 0.0);
        }
    }
    excess.iter_mut().for_each(|excess| *excess = if *excess > 0.0 { *excess } else { 0.0 });
    residual.worst().max(max_abs(&excess) / data.scale)
}

/// The distance of `(value, u)` from the graph of the term's subdifferential, and the value
/// at the nearest point.
#[inline(never)]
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
