//! Multinomial regression, with a predictor for every class.

use super::{LEAST_CURVATURE, LEAST_SHARE, LONGEST_STEP, Loss, weighted_mean};
use crate::model::metric::{Mixing, Root};

pub struct Multinomial<'a> {
    pub y: &'a [f64],
    pub weights: &'a [f64],
}

/// The positions of observation `i` of `n` in a vector with a block for each class.
fn across(i: usize, n: usize, length: usize) -> impl Iterator<Item = usize> + Clone {
    (i..length).step_by(n)
}

impl Multinomial<'_> {
    /// The logarithms of the class probabilities.
    fn log_chances(&self, eta: &[f64]) -> Vec<f64> {
        let (n, mut logs) = (self.weights.len(), eta.to_vec());
        for i in 0..n {
            let classes = across(i, n, eta.len());
            let lead = classes.clone().max_by(|&a, &b| eta[a].total_cmp(&eta[b])).unwrap_or(i);
            let others = classes.clone().filter(|&at| at != lead);
            let others: f64 = others.map(|at| (eta[at] - eta[lead]).exp()).sum();
            classes.for_each(|at| logs[at] = eta[at] - eta[lead] - others.ln_1p());
        }
        logs
    }
}

impl Loss for Multinomial<'_> {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let mut loss = 0.0;
        for (at, (log, w)) in
            self.log_chances(eta).into_iter().zip(self.weights.iter().cycle()).enumerate()
        {
            let y = self.y[at];
            gradient[at] = w * if y > 0.5 { log.exp_m1() + (1.0 - y) } else { log.exp() - y };
            loss -= w * y * log;
        }
        loss
    }

    fn curvature(&self, eta: &[f64], _: f64) -> Root {
        let n = self.weights.len();
        let floored = |(log, y): (f64, &f64)| log.exp().max(y / LONGEST_STEP).max(LEAST_CURVATURE);
        let mut chances: Vec<f64> =
            self.log_chances(eta).into_iter().zip(self.y).map(floored).collect();
        for i in 0..n {
            let total: f64 = across(i, n, eta.len()).map(|at| chances[at]).sum();
            across(i, n, eta.len()).for_each(|at| chances[at] /= total);
        }
        let roots =
            chances.iter().zip(self.weights.iter().cycle()).map(|(p, w)| (p * w).sqrt()).collect();
        Root::Mixing(Box::new(Covariance { n, chances, roots }))
    }

    fn first_intercepts(&self, offset: &[f64]) -> Vec<f64> {
        let n = self.weights.len();
        let mean = |values| weighted_mean(values, self.weights);
        let own = |(y, offset)| mean(y).max(LEAST_SHARE).ln() - mean(offset);
        self.y.chunks(n).zip(offset.chunks(n)).map(own).collect()
    }

    fn centre(&self, change: &mut [f64]) {
        let (n, length) = (self.weights.len(), change.len());
        for i in 0..n {
            let first = change[i];
            across(i, n, length).for_each(|at| change[at] -= first);
        }
    }
}

/// An observation's Hessian is the covariance of its class, with root `diag(sqrt(p)) (I - 1 p')`.
struct Covariance {
    n: usize,
    chances: Vec<f64>,
    roots: Vec<f64>,
}

impl Mixing for Covariance {
    fn diagonal(&self) -> Vec<f64> {
        self.roots.iter().zip(&self.chances).map(|(root, p)| root * root * (1.0 - p)).collect()
    }

    fn apply(&self, v: &mut [f64]) {
        let mut means = vec![0.0; self.n];
        for (v, chances) in v.chunks(self.n).zip(self.chances.chunks(self.n)) {
            (0..self.n).for_each(|i| means[i] += chances[i] * v[i]);
        }
        for (v, roots) in v.chunks_mut(self.n).zip(self.roots.chunks(self.n)) {
            (0..self.n).for_each(|i| v[i] = roots[i] * (v[i] - means[i]));
        }
    }

    fn apply_transposed(&self, v: &mut [f64]) {
        let mut sums = vec![0.0; self.n];
        for (v, roots) in v.chunks_mut(self.n).zip(self.roots.chunks(self.n)) {
            for i in 0..self.n {
                v[i] *= roots[i];
                sums[i] += v[i];
            }
        }
        for (v, chances) in v.chunks_mut(self.n).zip(self.chances.chunks(self.n)) {
            (0..self.n).for_each(|i| v[i] -= chances[i] * sums[i]);
        }
    }
}
