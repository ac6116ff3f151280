//! Logistic regression.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::{LEAST_CURVATURE, LEAST_SHARE, LONGEST_STEP, Loss, typical_of, weighted_mean};
use crate::linalg::exponential::exp_of_negative;
use crate::linalg::vector::dot;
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
#[inline(always)]
fn chances(eta: f64) -> (f64, f64, f64) {
    let odds = exp_of_negative(-eta.abs());
    let likely = 1.0 / (1.0 + odds);
    let unlikely = odds * likely;
    (if eta >= 0.0 { likely } else { unlikely }, if eta >= 0.0 { unlikely } else { likely }, odds)
}

/// The rows are taken so many at a time, first with vector instructions and then for their sum.
const BLOCK: usize = 256;

/// Some rows, and for each its gradient, its `odds` and the `straight` part of its loss.
struct Block<'b> {
    y: &'b [f64],
    w: &'b [f64],
    eta: &'b [f64],
    gradient: &'b mut [f64],
    odds: &'b mut [f64],
    straight: &'b mut [f64],
}

impl WithSimd for Block<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let count = self.gradient.len();
        let (y, w, eta) = (&self.y[..count], &self.w[..count], &self.eta[..count]);
        let (odds, straight) = (&mut self.odds[..count], &mut self.straight[..count]);
        for i in 0..count {
            let (p, q, own) = chances(eta[i]);
            (self.gradient[i], odds[i]) = (w[i] * ((1.0 - y[i]) * p - y[i] * q), own);
            straight[i] = eta[i] * if eta[i] >= 0.0 { 1.0 - y[i] } else { -y[i] };
        }
    }
}

/// A sum of `weight * ln(1 + odds)`, with one logarithm for a run of rows that have one weight.
#[derive(Default)]
struct LogSum {
    sum: f64,
    weight: f64,
    /// The product of `1 + odds` over the run, less one.
    excess: f64,
}

impl LogSum {
    /// A run ends well before its product could overflow.
    const LARGEST: f64 = 1e30;

    #[inline]
    fn add(&mut self, weight: f64, odds: f64) {
        if weight == 0.0 {
            return;
        }
        if weight != self.weight || self.excess > Self::LARGEST {
            *self = Self { sum: self.total(), weight, excess: 0.0 };
        }
        self.excess += odds + odds * self.excess;
    }

    fn total(&self) -> f64 {
        self.sum + self.weight * self.excess.ln_1p()
    }
}

impl Loss for Binomial<'_> {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let (mut loss, mut logarithms) = (0.0, LogSum::default());
        let (mut odds, mut straight) = ([0.0; BLOCK], [0.0; BLOCK]);
        for (at, gradient) in gradient.chunks_mut(BLOCK).enumerate() {
            let count = gradient.len();
            let [y, w, eta] = [self.y, self.weights, eta].map(|all| &all[at * BLOCK..][..count]);
            let (odds, straight) = (&mut odds[..count], &mut straight[..count]);
            Arch::new().dispatch(Block { y, w, eta, gradient, odds, straight });
            loss += dot(w, straight);
            w.iter().zip(&*odds).for_each(|(&w, &odds)| logarithms.add(w, odds));
        }
        loss + logarithms.total()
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

    fn of_rows(&self, rows: Range<usize>) -> Option<Box<dyn Loss + '_>> {
        Some(Box::new(Self { y: &self.y[rows.clone()], weights: &self.weights[rows], ..*self }))
    }

    fn typical_curvature(&self) -> f64 {
        typical_of(self.shares[0] * self.shares[1])
    }
}
