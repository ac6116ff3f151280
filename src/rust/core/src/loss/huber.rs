//! Huber's loss: `r^2 / 2` within `delta` of zero, and linear beyond.

use super::Loss;
use crate::model::metric::Root;

pub struct Huber<'a> {
    pub y: &'a [f64],
    pub weights: &'a [f64],
    pub delta: f64,
}

impl Loss for Huber<'_> {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let mut loss = 0.0;
        for (i, (&y, &w)) in self.y.iter().zip(self.weights).enumerate() {
            let residual = eta[i] - y;
            let slope = residual.max(-self.delta).min(self.delta);
            gradient[i] = w * slope;
            loss += w * slope * (residual - slope / 2.0);
        }
        loss
    }

    /// Outliers have no curvature. Full damping gives them that of a quadratic which lies above the
    /// loss, as reweighted least squares does, and no damping gives Newton's method.
    fn curvature(&self, eta: &[f64], damping: f64) -> Root {
        Root::of_weights(self.y.iter().zip(self.weights).zip(eta).map(|((y, &w), eta)| {
            let size = (eta - y).abs();
            if size <= self.delta { w } else { w * damping * self.delta / size }
        }))
    }

    fn first_intercepts(&self, offset: &[f64]) -> Vec<f64> {
        let present = (0..self.y.len()).filter(|&i| self.weights[i] > 0.0);
        let mut residuals: Vec<f64> = present.map(|i| self.y[i] - offset[i]).collect();
        residuals.sort_by(f64::total_cmp);
        vec![residuals.get(residuals.len() / 2).copied().unwrap_or(0.0)]
    }

    fn unit(&self) -> f64 {
        let largest = crate::linalg::vector::max_abs(self.y);
        if largest > 0.0 { self.delta.min(largest) } else { self.delta }
    }
}
