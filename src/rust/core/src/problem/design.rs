//! The design matrix in the solver's units, repeated for each class.

use super::Matrix;
use crate::context::Context;
use crate::linalg::vector::{combine, dot_each};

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

    /// The products of the columns of `coefficients`, which must increase, with each of `vectors`;
    /// zero for the other columns.
    pub fn correlate_many<const N: usize>(
        &self,
        cx: &Context,
        coefficients: &[usize],
        vectors: [&[f64]; N],
    ) -> Vec<[f64; N]> {
        let mut products = vec![[0.0; N]; self.width()];
        // Reading a number from memory takes as long as some twenty operations on it.
        let length = products.len().div_ceil(cx.threads_for(20.0 * self.x.stored() as f64));
        cx.share(products.chunks_mut(length).enumerate().collect(), |(part, products)| {
            let [from, to] =
                [part, part + 1].map(|part| coefficients.partition_point(|&k| k < part * length));
            if let [v] = vectors[..] {
                return self.correlate(&coefficients[from..to], v, |k, dot| {
                    products[k - part * length][0] = dot
                });
            }
            for &k in &coefficients[from..to] {
                let (j, block) = self.locate(k);
                let dots = self.x.dots(j, vectors.map(|v| &v[block.clone()]));
                products[k - part * length] = dots.map(|dot| dot * self.gain[j]);
            }
        });
        products
    }

    /// Calls `keep` with each of `coefficients` and the product of its column with `v`.
    pub fn correlate(&self, coefficients: &[usize], v: &[f64], mut keep: impl FnMut(usize, f64)) {
        if self.classes == 1 && self.x.is_dense() {
            return dot_each(
                coefficients,
                |j| self.x.column(j).0,
                v,
                |j, dot| keep(j, dot * self.gain[j]),
            );
        }
        for &k in coefficients {
            let (j, block) = self.locate(k);
            keep(k, self.gain[j] * self.x.dot(j, &v[block]));
        }
    }
}
