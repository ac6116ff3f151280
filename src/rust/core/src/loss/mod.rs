//! Losses other than the squared one, as functions of the linear predictor.

mod binomial;
mod cox;
mod custom;
mod multinomial;
mod piecewise;
mod poisson;

use std::ops::Range;

pub use piecewise::Piecewise;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::model::metric::Root;
use crate::problem::Family;
use crate::settings::RowLoss;
use crate::tolerance::LEAST_SCALE;

/// The predictor `eta` includes the offset and the intercepts, with one block for each class.
pub trait Loss {
    /// The loss, without terms that are free of `eta`. Writes its gradient.
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64;

    /// A root of the Hessian, enlarged where needed so that the gradient lies in its range.
    /// `damping`, in (0, 1], falls as the Newton steps prove good.
    fn curvature(&self, eta: &[f64], damping: f64) -> Root;

    /// Good intercepts for a predictor that is just this offset.
    fn first_intercepts(&self, offset: &[f64]) -> Vec<f64>;

    /// The loss of some rows alone, if the whole is the sum of such parts.
    fn of_rows(&self, _rows: Range<usize>) -> Option<Box<dyn Loss + '_>> {
        None
    }

    /// Takes out of a change of the predictor whatever the loss cannot see.
    fn centre(&self, _change: &mut [f64]) {}

    /// A change of the predictor that counts as large.
    fn unit(&self) -> f64 {
        1.0
    }

    /// The size of a row's curvature, at weight 1, where the loss is not flat.
    fn typical_curvature(&self) -> f64 {
        1.0
    }

    /// If the loss is finite only for some predictors, one of those.
    fn valid_predictor(&self) -> Option<&[f64]> {
        None
    }
}

/// The most that a gradient may exceed its curvature, which keeps Newton's step finite at an
/// observation that is badly fitted.
const LONGEST_STEP: f64 = 1e3;

/// The curvature of an observation that is fitted perfectly.
const LEAST_CURVATURE: f64 = 1e-18;

/// A class that is never seen starts with this share, to keep its intercept finite.
const LEAST_SHARE: f64 = 1e-6;

/// Any loss but the squared one, which needs no iteration.
pub fn of_family<'a>(
    cx: &'a Context,
    family: Family<'a>,
    (y, weights): (&'a [f64], &'a [f64]),
    rows: Option<RowLoss<'a>>,
) -> Result<Box<dyn Loss + 'a>> {
    let lacking = Error::Unsupported("This family has no loss for Newton's method.");
    Ok(match family {
        Family::Binomial => Box::new(binomial::Binomial::new(y, weights)),
        Family::Poisson => Box::new(poisson::Poisson::new(y, weights)),
        Family::Multinomial { has_reference, .. } => {
            Box::new(multinomial::Multinomial { y, weights, has_reference })
        }
        Family::Cox(survival) => Box::new(cox::Cox::new(y, survival, weights)),
        Family::Custom => Box::new(custom::Custom::new(cx, rows.ok_or(lacking)?, weights)?),
        _ => Box::new(Piecewise::of(family, y, weights).ok_or(lacking)?),
    })
}

/// The typical curvature of a loss whose mean response has this `variance`. Tolerances are shares
/// of it, so it must shrink with a response that is tiny.
fn typical_of(variance: f64) -> f64 {
    if variance > 0.0 { (variance / LEAST_SCALE).min(1.0) } else { 1.0 }
}

fn weighted_mean(values: &[f64], weights: &[f64]) -> f64 {
    crate::linalg::vector::dot(values, weights) / weights.iter().sum::<f64>()
}
