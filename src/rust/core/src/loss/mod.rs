//! Losses other than the squared one, as functions of the linear predictor.

mod binomial;
mod cox;
mod huber;
mod multinomial;
mod poisson;

use crate::model::metric::Root;
use crate::problem::Family;

/// The predictor `eta` includes the offset and the intercepts, with one block for each class.
pub trait Loss {
    /// The loss, without terms that are free of `eta`. Writes its gradient.
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64;

    /// A root of the Hessian, enlarged where needed so that the gradient lies in its range.
    /// `damping`, in (0, 1], falls as the Newton steps prove good.
    fn curvature(&self, eta: &[f64], damping: f64) -> Root;

    /// Good intercepts for a predictor that is just this offset.
    fn first_intercepts(&self, offset: &[f64]) -> Vec<f64>;

    /// Takes out of a change of the predictor whatever the loss cannot see.
    fn centre(&self, _change: &mut [f64]) {}

    /// A change of the predictor that counts as large.
    fn unit(&self) -> f64 {
        1.0
    }
}

/// The most that a gradient may exceed its curvature, which keeps Newton's step finite at an
/// observation that is badly fitted.
const LONGEST_STEP: f64 = 1e3;

/// The curvature of an observation that is fitted perfectly.
const LEAST_CURVATURE: f64 = 1e-18;

/// A class that is never seen starts with this share, to keep its intercept finite.
const LEAST_SHARE: f64 = 1e-6;

/// `None` for the squared loss, which needs no iteration.
pub fn of_family<'a>(
    family: Family<'a>,
    y: &'a [f64],
    weights: &'a [f64],
) -> Option<Box<dyn Loss + 'a>> {
    Some(match family {
        Family::Gaussian => return None,
        Family::Binomial => Box::new(binomial::Binomial { y, weights }),
        Family::Poisson => Box::new(poisson::Poisson { y, weights }),
        Family::Multinomial { .. } => Box::new(multinomial::Multinomial { y, weights }),
        Family::Cox { event } => Box::new(cox::Cox::new(y, event, weights)),
        Family::Huber { delta } => Box::new(huber::Huber { y, weights, delta }),
    })
}

fn weighted_mean(values: &[f64], weights: &[f64]) -> f64 {
    crate::linalg::vector::dot(values, weights) / weights.iter().sum::<f64>()
}
