//! Cheap estimates of which terms are tight at the solution.

pub mod chain;
mod descent;
pub mod interior;
pub mod knots;
pub mod pursuit;
pub mod spline;
mod subspace;
pub mod sweeps;
pub mod tableau;

use crate::certificate::Answer;
use crate::error::Result;
use crate::linalg::vector::max_abs;
use crate::methods::GuessKind;
use crate::model::Model;
use crate::terms::Terms;
use crate::tolerance::{NOISE, SAME_POINT};

/// Where the solver stands when it asks for a guess at `rho`.
#[derive(Clone, Copy)]
pub struct Start<'s> {
    pub rho: f64,
    pub value: &'s [f64],
    pub multiplier: &'s [f64],
    /// The coefficients that the solver watches.
    pub priced: &'s [usize],
    pub dimension: usize,
    /// The rho for which this point is the solution, if any.
    pub from: Option<f64>,
    /// The relative error of the multipliers that the solver will accept.
    pub precision: f64,
    pub form: interior::Form,
    pub exact: Exact,
}

/// Solves a smaller problem at some rho by pivots from a given point, unless it has no solution.
pub type Exact = for<'a> fn(&'a Terms, Model<'a>, f64, Guess) -> Result<Option<Guess>>;

/// A value and a multiplier for each term. A term is taken as tight if its value is exactly a
/// corner.
pub struct Guess {
    pub value: Vec<f64>,
    pub multiplier: Vec<f64>,
    /// The degrees of freedom, if it claims to be the solution.
    pub df: Option<f64>,
}

impl GuessKind {
    /// Whether it can lie far along a direction that the objective does not see.
    pub(crate) fn may_drift(self) -> bool {
        self == Self::InteriorPoint
    }

    /// Whether it is for faces on which a flat direction is hard to find again.
    pub(crate) fn keeps_pins(self) -> bool {
        self == Self::Knots
    }

    /// The guess, unless this kind has none to offer from `at`.
    pub(crate) fn make(self, model: &mut Model, terms: &Terms, at: Start) -> Result<Option<Guess>> {
        Ok(match self {
            Self::Tableau => {
                model.cache_products(&model.all.clone())?;
                tableau::guess(model, terms, at)
            }
            Self::Descent => descent::guess(model, terms, at)?,
            Self::Chain => chain::guess(model, terms, at.rho, &at.value[..terms.width()]),
            Self::Spline => spline::guess(model, terms, at)?,
            Self::Pursuit => pursuit::guess(model, terms, at)?,
            Self::Knots => knots::guess(model, terms, at)?,
            Self::Sweeps => sweeps::guess(model, terms, at)?,
            Self::Shape => (at.rho == 0.0 && at.dimension == 0).then(|| {
                let mut value = vec![f64::MIN_POSITIVE; terms.width()];
                value.resize(terms.len(), 0.0);
                value.iter_mut().zip(&terms.list).for_each(|(v, term)| *v = term.clamp(*v));
                Guess::without_forces(value)
            }),
            Self::Subspace => Some(subspace::guess(model, terms, at)?),
            Self::InteriorPoint => interior::guess(model, terms, at.rho, at.form)?,
        })
    }
}

impl Guess {
    pub fn new(value: Vec<f64>, multiplier: Vec<f64>) -> Self {
        Self { value, multiplier, df: None }
    }

    pub fn without_forces(value: Vec<f64>) -> Self {
        let multiplier = vec![0.0; value.len()];
        Self::new(value, multiplier)
    }

    /// The point `beta`, with each term at a corner if it is there but for rounding.
    pub fn at(terms: &Terms, beta: &[f64]) -> Self {
        let (tolerance, mut value) = (NOISE * max_abs(beta), terms.values(beta));
        for (term, value) in terms.list.iter().zip(&mut value) {
            let corner = term.corners().find(|corner| (*value - corner).abs() <= tolerance);
            *value = corner.unwrap_or(term.clamp(*value));
        }
        Self::without_forces(value)
    }

    /// Rounds an answer whose terms are only near their corners. A term is tight if its value is
    /// nearer to a corner than its multiplier is to leaving that corner, each relative to its kind.
    pub fn near(model: &Model, terms: &Terms, answer: &Answer) -> Self {
        let multiplier =
            terms.multipliers(model.slope(&answer.beta, &model.all).gradient, &answer.rows);
        let (mut value, least) = (terms.values(&answer.beta), SAME_POINT * max_abs(&answer.beta));
        for kind in [0..terms.width(), terms.width()..terms.len()] {
            let largest = |of: &[f64]| max_abs(&of[kind.clone()]);
            let ratio = largest(&value).max(least) / largest(&multiplier).max(largest(&value));
            let ratio = if ratio.is_finite() { ratio } else { 1.0 };
            for k in kind.clone() {
                value[k] = terms.list[k].prox(value[k] + ratio * multiplier[k], ratio * answer.rho);
            }
        }
        Self::new(value, multiplier)
    }
}
