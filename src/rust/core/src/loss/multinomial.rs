//! Multinomial regression, with a predictor for every class, or for all but a reference class.

use std::borrow::Cow;

use super::{LEAST_CURVATURE, LEAST_SHARE, LONGEST_STEP, Loss, weighted_mean};
use crate::model::metric::{Mixing, Root};

pub struct Multinomial<'a> {
    pub y: &'a [f64],
    pub weights: &'a [f64],
    pub has_reference: bool,
}

/// The positions of observation `i` of `n` in a vector with a block for each class.
fn across(i: usize, n: usize, length: usize) -> impl Iterator<Item = usize> + Clone {
    (i..length).step_by(n)
}

impl Multinomial<'_> {
    /// The shares of every class, with those of a reference last.
    fn shares(&self) -> Cow<'_, [f64]> {
        let (n, mut y) = (self.weights.len(), Cow::from(self.y));
        let rest =
            |i| (1.0 - across(i, n, self.y.len()).map(|at| self.y[at]).sum::<f64>()).max(0.0);
        if self.has_reference {
            y.to_mut().extend((0..n).map(rest));
        }
        y
    }

    /// The logarithms of the probabilities of every class, likewise.
    fn log_chances(&self, eta: &[f64]) -> Vec<f64> {
        let (n, mut eta) = (self.weights.len(), eta.to_vec());
        eta.resize(eta.len() + n * usize::from(self.has_reference), 0.0);
        let mut logs = eta.clone();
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
        let (mut loss, shares) = (0.0, self.shares());
        for (at, (log, w)) in
            self.log_chances(eta).into_iter().zip(self.weights.iter().cycle()).enumerate()
        {
            let y = shares[at];
            if let Some(slope) = gradient.get_mut(at) {
                *slope = w * if y > 0.5 { log.exp_m1() + (1.0 - y) } else { log.exp() - y };
            }
            loss -= w * y * log;
        }
        loss
    }

    fn curvature(&self, eta: &[f64], _: f64) -> Root {
        let n = self.weights.len();
        let floored = |(log, y): (f64, &f64)| log.exp().max(y / LONGEST_STEP).max(LEAST_CURVATURE);
        let mut chances: Vec<f64> =
            self.log_chances(eta).into_iter().zip(&*self.shares()).map(floored).collect();
        for i in 0..n {
            let total: f64 = across(i, n, chances.len()).map(|at| chances[at]).sum();
            across(i, n, chances.len()).for_each(|at| chances[at] /= total);
        }
        let reference = chances.split_off(eta.len());
        let damped =
            |i: usize| reference.get(i).map_or(1.0, |chance| (1.0 + chance.sqrt()).recip());
        let centring = chances.iter().enumerate().map(|(at, p)| p * damped(at % n)).collect();
        let roots =
            chances.iter().zip(self.weights.iter().cycle()).map(|(p, w)| (p * w).sqrt()).collect();
        Root::Mixing(Box::new(Covariance { n, chances, centring, roots }))
    }

    fn first_intercepts(&self, offset: &[f64]) -> Vec<f64> {
        let n = self.weights.len();
        let mean = |values: &[f64]| weighted_mean(values, self.weights);
        let own = |(y, offset)| mean(y).max(LEAST_SHARE).ln() - mean(offset);
        let base = self.shares()[self.y.len()..]
            .chunks(n)
            .map(|y| mean(y).max(LEAST_SHARE).ln())
            .sum::<f64>();
        self.y.chunks(n).zip(offset.chunks(n)).map(|class| own(class) - base).collect()
    }

    fn centre(&self, change: &mut [f64]) {
        let (n, length) = (self.weights.len(), change.len());
        for i in (0..n).filter(|_| !self.has_reference) {
            let first = change[i];
            across(i, n, length).for_each(|at| change[at] -= first);
        }
    }
}

/// An observation's Hessian is the covariance of its class, with root `diag(sqrt(p)) (I - 1 c')`.
/// The `centring` is `p`, divided by one plus the root of the reference's probability if there is
/// one.
struct Covariance {
    n: usize,
    chances: Vec<f64>,
    centring: Vec<f64>,
    roots: Vec<f64>,
}

impl Mixing for Covariance {
    fn diagonal(&self) -> Vec<f64> {
        self.roots.iter().zip(&self.chances).map(|(root, p)| root * root * (1.0 - p)).collect()
    }

    fn apply(&self, v: &mut Vec<f64>) {
        let mut means = vec![0.0; self.n];
        for (v, chances) in v.chunks(self.n).zip(self.centring.chunks(self.n)) {
            (0..self.n).for_each(|i| means[i] += chances[i] * v[i]);
        }
        for (v, roots) in v.chunks_mut(self.n).zip(self.roots.chunks(self.n)) {
            (0..self.n).for_each(|i| v[i] = roots[i] * (v[i] - means[i]));
        }
    }

    fn apply_transposed(&self, v: &mut Vec<f64>) {
        let mut sums = vec![0.0; self.n];
        for (v, roots) in v.chunks_mut(self.n).zip(self.roots.chunks(self.n)) {
            for i in 0..self.n {
                v[i] *= roots[i];
                sums[i] += v[i];
            }
        }
        for (v, chances) in v.chunks_mut(self.n).zip(self.centring.chunks(self.n)) {
            (0..self.n).for_each(|i| v[i] -= chances[i] * sums[i]);
        }
    }
}
