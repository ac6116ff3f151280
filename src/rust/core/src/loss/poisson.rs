//! Poisson regression with the log link.

use std::ops::Range;

use super::{LEAST_CURVATURE, LONGEST_STEP, Loss, typical_of, weighted_mean};
use crate::model::metric::Root;

pub struct Poisson<'a> {
    y: &'a [f64],
    weights: &'a [f64],
    typical: f64,
}

impl<'a> Poisson<'a> {
    pub fn new(y: &'a [f64], weights: &'a [f64]) -> Self {
        Self { y, weights, typical: typical_of(weighted_mean(y, weights)) }
    }
}

/// An observation without weight has no mean, so that it cannot overflow.
fn mean(eta: f64, weight: f64) -> f64 {
    if weight > 0.0 { eta.exp() } else { 0.0 }
}

impl Loss for Poisson<'_> {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let mut loss = 0.0;
        for (i, (&y, &w)) in self.y.iter().zip(self.weights).enumerate() {
            let mean = mean(eta[i], w);
            gradient[i] = w * (mean - y);
            loss += w * (mean - y * eta[i]);
        }
        loss
    }

    fn curvature(&self, eta: &[f64], _: f64) -> Root {
        let weight = |((y, &w), &eta): ((&f64, &f64), &f64)| {
            w * mean(eta, w).max(y / LONGEST_STEP).max(LEAST_CURVATURE * self.typical)
        };
        Root::of_weights(self.y.iter().zip(self.weights).zip(eta).map(weight))
    }

    fn first_intercepts(&self, offset: &[f64]) -> Vec<f64> {
        let most = offset.iter().fold(f64::NEG_INFINITY, |most, &offset| most.max(offset));
        let exposure: Vec<f64> = offset.iter().map(|offset| (offset - most).exp()).collect();
        let rate = weighted_mean(self.y, self.weights) / weighted_mean(&exposure, self.weights);
        vec![if rate > 0.0 && rate.is_finite() { rate.ln() } else { 0.0 } - most]
    }

    fn of_rows(&self, rows: Range<usize>) -> Option<Box<dyn Loss + '_>> {
        Some(Box::new(Self { y: &self.y[rows.clone()], weights: &self.weights[rows], ..*self }))
    }

    fn typical_curvature(&self) -> f64 {
        self.typical
    }
}
