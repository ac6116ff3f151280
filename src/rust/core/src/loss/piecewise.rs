//! Losses that are half the squared residual within a range, and go on as straight lines: Huber's,
//! and the squared hinge, which is level beyond the margin.

use std::borrow::Cow;

use super::Loss;
use crate::linalg::vector::max_abs;
use crate::model::metric::Root;
use crate::problem::Family;

pub struct Piecewise<'a> {
    /// The response; -1 and 1 for the hinge.
    pub y: Cow<'a, [f64]>,
    weights: &'a [f64],
    /// Huber's delta, or nothing for the hinge.
    delta: Option<f64>,
}

impl<'a> Piecewise<'a> {
    /// The loss, if this family is piecewise quadratic.
    pub fn of(family: Family, y: &'a [f64], weights: &'a [f64]) -> Option<Self> {
        match family {
            Family::Huber { delta } => Some(Self { y: y.into(), weights, delta: Some(delta) }),
            Family::SquaredHinge => {
                Some(Self { y: y.iter().map(|y| 2.0 * y - 1.0).collect(), weights, delta: None })
            }
            _ => None,
        }
    }

    /// The range of `eta - y` in which the loss of row `i` is quadratic.
    pub fn range(&self, i: usize) -> (f64, f64) {
        match self.delta {
            Some(delta) => (-delta, delta),
            None if self.y[i] > 0.0 => (f64::NEG_INFINITY, 0.0),
            None => (0.0, f64::INFINITY),
        }
    }

    /// The residual of row `i`, and its nearest value within the range.
    fn residual(&self, i: usize, eta: f64) -> (f64, f64) {
        let (residual, (least, most)) = (eta - self.y[i], self.range(i));
        (residual, residual.max(least).min(most))
    }
}

impl Loss for Piecewise<'_> {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let mut loss = 0.0;
        for (i, &w) in self.weights.iter().enumerate() {
            let (residual, slope) = self.residual(i, eta[i]);
            gradient[i] = w * slope;
            loss += w * slope * (residual - slope / 2.0);
        }
        loss
    }

    /// Beyond its range a row has no curvature. Full damping gives it the less the further out it
    /// is, as reweighted least squares does, and no damping gives Newton's method.
    fn curvature(&self, eta: &[f64], damping: f64) -> Root {
        let reach = self.delta.unwrap_or(1.0);
        Root::of_weights(self.weights.iter().enumerate().map(|(i, &w)| {
            match self.residual(i, eta[i]) {
                (residual, slope) if residual == slope => w,
                (residual, slope) => w * damping * reach / (reach + (residual - slope).abs()),
            }
        }))
    }

    fn first_intercepts(&self, offset: &[f64]) -> Vec<f64> {
        let present = (0..self.y.len()).filter(|&i| self.weights[i] > 0.0);
        let mut residuals: Vec<f64> = present.map(|i| self.y[i] - offset[i]).collect();
        residuals.sort_by(f64::total_cmp);
        let median = residuals.get(residuals.len() / 2).copied().unwrap_or(0.0);
        let mean = || {
            super::weighted_mean(&self.y, self.weights) - super::weighted_mean(offset, self.weights)
        };
        vec![if self.delta.is_some() { median } else { mean() }]
    }

    fn unit(&self) -> f64 {
        let (delta, largest) = (self.delta.unwrap_or(1.0), max_abs(&self.y));
        if largest > 0.0 { delta.min(largest) } else { delta.min(1.0) }
    }
}
