//! Logistic regression.

use super::{LEAST_CURVATURE, LEAST_SHARE, LONGEST_STEP, Loss, typical_of, weighted_mean};
use crate::model::metric::Root;

pub struct Binomial<'a> {
    y: &'a [f64],
    weights: &'a [f64],
    /// The shares of successes and of failures.
    shares: [f64; 2],
}

impl<'a> Binomial<'a> {
    pub fn new(y: &'a [f64], weights: &'a [f64]) -> Self {
        let failures: Vec<f64> = y.iter().map(|y| 1.0 - y).collect();
        Self { y, weights, shares: [y, &failures].map(|side| weighted_mean(side, weights)) }
    }
}

/// The probabilities of success and of failure, each accurate when small, and `exp(-|eta|)`.
fn chances(eta: f64) -> (f64, f64, f64) {
    let odds = (-eta.abs()).exp();
    let (likely, unlikely) = (1.0 / (1.0 + odds), odds / (1.0 + odds));
    if eta >= 0.0 { (likely, unlikely, odds) } else { (unlikely, likely, odds) }
}

impl Loss for Binomial<'_> {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let mut loss = 0.0;
        for (i, (&y, &w)) in self.y.iter().zip(self.weights).enumerate() {
            let (p, q, odds) = chances(eta[i]);
            gradient[i] = w * ((1.0 - y) * p - y * q);
            loss +=
                w * (odds.ln_1p() + if eta[i] >= 0.0 { (1.0 - y) * eta[i] } else { -y * eta[i] });
        }
        loss
    }

    fn curvature(&self, eta: &[f64], _: f64) -> Root {
        let least = LEAST_CURVATURE * self.typical_curvature();
        Root::of_weights(self.y.iter().zip(self.weights).zip(eta).map(|((y, w), &eta)| {
            let (p, q, _) = chances(eta);
            w * (p * q).max(((1.0 - y) * p - y * q).abs() / LONGEST_STEP).max(least)
        }))
    }

    fn first_intercepts(&self, offset: &[f64]) -> Vec<f64> {
        let [p, q] = self.shares.map(|share| if share > 0.0 { share } else { LEAST_SHARE });
        vec![(p / q).ln() - weighted_mean(offset, self.weights)]
    }

    fn typical_curvature(&self) -> f64 {
        typical_of(self.shares[0] * self.shares[1])
    }
}
