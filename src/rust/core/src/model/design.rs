//! The design matrix in the solver's units, repeated for each class.

use crate::context::Context;
use crate::linalg::vector::{combine, dot_each};
use crate::problem::Matrix;

/// Reading a number from memory takes as long as this many operations on it.
const FLOPS_PER_READ: f64 = 20.0;

/// Coefficient `class * p + j` multiplies column `j` of `x`, times `gain[j]`, in block `class` of
/// the linear predictor. `x` itself is never scaled or copied.
pub struct Design<'a> {
    pub x: Matrix<'a>,
    /// Zero for a column that the intercept absorbs.
    pub gain: Vec<f64>,
    pub classes: usize,
    /// Whether no observation involves two coefficients.
    pub disjoint: bool,
}

impl Design<'_> {
    /// The length of the linear predictor.
    pub fn height(&self) -> usize {
        self.x.rows() * self.classes
    }

    pub fn width(&self) -> usize {
        self.x.columns() * self.classes
    }

    /// The column of `x` and the block of the predictor for coefficient `k`.
    #[inline]
    fn locate(&self, k: usize) -> (usize, std::ops::Range<usize>) {
        let (n, p) = (self.x.rows(), self.x.columns());
        if k < p { (k, 0..n) } else { (k % p, k / p * n..(k / p + 1) * n) }
    }

    /// Adds the column of coefficient `k` to `eta`.
    pub fn add_column(&self, k: usize, eta: &mut [f64]) {
        let (j, block) = self.locate(k);
        self.x.add_to(j, self.gain[j], &mut eta[block]);
    }

    pub fn predict(&self, beta: &[f64]) -> Vec<f64> {
        let [eta] = self.predict_many([beta]);
        eta
    }

    /// The predictor at each of `points`, in one pass over the columns that any of them uses.
    pub fn predict_many<const N: usize>(&self, points: [&[f64]; N]) -> [Vec<f64>; N] {
        let (n, p) = (self.x.rows(), self.x.columns());
        let mut etas = points.map(|_| vec![0.0; self.height()]);
        for class in 0..self.classes {
            let betas = points.map(|beta| &beta[class * p..(class + 1) * p]);
            let used: Vec<usize> =
                (0..p).filter(|&j| betas.iter().any(|beta| beta[j] != 0.0)).collect();
            for group in used.chunks(if self.x.is_dense() { 4 } else { p }) {
                for (eta, beta) in etas.iter_mut().zip(betas) {
                    let eta = &mut eta[class * n..(class + 1) * n];
                    let parts = group.iter().map(|&j| (beta[j] * self.gain[j], j));
                    match self.x.is_dense() {
                        true => combine(parts.map(|(a, j)| (a, self.x.column(j).0)), eta),
                        false => parts.for_each(|(a, j)| self.x.add_to(j, a, eta)),
                    }
                }
            }
        }
        etas
    }

    /// Calls `keep` with each of `wanted` and the products of its column with `vectors`.
    pub fn correlate<const N: usize>(
        &self,
        cx: &Context,
        wanted: &[usize],
        vectors: [&[f64]; N],
        mut keep: impl FnMut(usize, [f64; N]),
    ) {
        let flops = FLOPS_PER_READ * (self.x.stored() / self.x.columns() * wanted.len()) as f64;
        let threads = cx.threads_for(flops);
        if threads == 1 {
            return self.correlate_here(wanted, vectors, keep);
        }
        let parts =
            cx.map(flops, wanted.chunks(wanted.len().div_ceil(threads)).collect(), |part| {
                let mut products = Vec::with_capacity(part.len());
                self.correlate_here(part, vectors, |_, dots| products.push(dots));
                products
            });
        wanted.iter().zip(parts.into_iter().flatten()).for_each(|(&k, dots)| keep(k, dots));
    }

    fn correlate_here<const N: usize>(
        &self,
        wanted: &[usize],
        vectors: [&[f64]; N],
        mut keep: impl FnMut(usize, [f64; N]),
    ) {
        if N == 1 && self.classes == 1 && self.x.is_dense() {
            let column = |j: usize| self.x.column(j).0;
            return dot_each(wanted, column, vectors[0], |j, dot| keep(j, [dot * self.gain[j]; N]));
        }
        for &k in wanted {
            let (j, block) = self.locate(k);
            let dots = self.x.dots(j, vectors.map(|v| &v[block.clone()]));
            keep(k, dots.map(|dot| dot * self.gain[j]));
        }
    }
}
