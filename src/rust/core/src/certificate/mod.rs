//! The KKT conditions, measured on the answer that is returned.

mod run;

pub use run::certify_run;

use crate::context::Context;
use crate::error::Result;
use crate::linalg::vector::max_abs;
use crate::problem::model::{Model, Slope};
use crate::problem::terms::{Term, Terms};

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

impl Certificate {
    pub fn new(model: &Model, terms: &Terms, answer: &Answer, slope: Slope) -> Self {
        let mut multiplier = slope.gradient;
        let steepest = max_abs(&multiplier);
        multiplier.iter_mut().for_each(|slope| *slope = -*slope);
        terms.rows.add_transposed(-1.0, &answer.rows, &mut multiplier);
        multiplier.extend(&answer.rows);
        // Large multipliers cancel one another, and so count only for the rounding that this leaves.
        let scale =
            model.scale.max(steepest).max(1e-3 * max_abs(&multiplier)).max(f64::MIN_POSITIVE);
        let mut certificate = Self {
            kkt: 0.0,
            loss: slope.loss,
            penalty: 0.0,
            multiplier,
            nearest: Vec::new(),
            scale,
        };
        certificate.measure(model, terms, answer.rho, &answer.beta);
        certificate
    }

    fn measure(&mut self, model: &Model, terms: &Terms, rho: f64, beta: &[f64]) {
        let size = max_abs(beta);
        let per_unit =
            ((size + 1e-6 * model.reach()).max(f64::MIN_POSITIVE).recip(), self.scale.recip());
        self.nearest = terms.values(beta);
        let standing = self.nearest.iter_mut().zip(&self.multiplier).zip(&terms.at_zero);
        for (k, ((value, &multiplier), &(left, right))) in standing.enumerate() {
            // Most terms are zero, and rightly so.
            if (*value == 0.0) & (left * rho < multiplier) & (multiplier < right * rho) {
                continue;
            }
            let term = &terms.list[k];
            if k < terms.width() || value.abs() > 4.0 * f64::EPSILON * size {
                self.penalty += term.weight * value.abs();
            }
            let (residual, at) = distance(term, rho, *value, multiplier, per_unit);
            self.kkt = if (*value + multiplier).is_finite() {
                self.kkt.max(residual)
            } else {
                f64::INFINITY
            };
            *value = at;
        }
    }
}

/// The distance of `(value, multiplier)` from the graph of the term's subdifferential, and the value
/// at the nearest point.
#[inline]
fn distance(
    term: &Term,
    rho: f64,
    value: f64,
    multiplier: f64,
    per_unit: (f64, f64),
) -> (f64, f64) {
    let from = |v: f64| {
        let (least, most) = term.range(v, rho);
        let dual = (least - multiplier).max(multiplier - most).max(0.0);
        (((v - value).abs() * per_unit.0).max(dual * per_unit.1), v)
    };
    let here = from(value.max(term.lower).min(term.upper));
    if here.0 <= 1e-13 {
        return here;
    }
    term.corners().map(from).fold(here, |best, other| if other.0 < best.0 { other } else { best })
}

/// Certifies answers to a least-squares model.
pub fn certify(
    cx: &Context,
    model: &Model,
    terms: &Terms,
    answers: &[&Answer],
) -> Result<Vec<Certificate>> {
    let points: Vec<&[f64]> = answers.iter().map(|answer| &answer.beta[..]).collect();
    let slopes = model.slopes(cx, &points)?;
    Ok(answers
        .iter()
        .zip(slopes)
        .map(|(answer, slope)| Certificate::new(model, terms, answer, slope))
        .collect())
}

/// The residual halfway between two certified answers, where everything is their average.
pub fn certify_between(
    model: &Model,
    terms: &Terms,
    a: (&Answer, &Certificate),
    b: (&Answer, &Certificate),
) -> f64 {
    let average =
        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a + b) / 2.0).collect::<Vec<f64>>();
    let (multiplier, scale) = (average(&a.1.multiplier, &b.1.multiplier), a.1.scale.max(b.1.scale));
    let mut middle =
        Certificate { kkt: 0.0, loss: 0.0, penalty: 0.0, multiplier, nearest: Vec::new(), scale };
    middle.measure(model, terms, (a.0.rho + b.0.rho) / 2.0, &average(&a.0.beta, &b.0.beta));
    middle.kkt
}
