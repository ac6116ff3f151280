//! The design matrix in the solver's units, repeated for each class.

use std::sync::OnceLock;

use faer::Mat;

use crate::context::{Context, FLOPS_PER_READ};
use crate::error::Result;
use crate::linalg::product::product;
use crate::linalg::rows::Rows;
use crate::linalg::vector::{add_products, combine, dot_each, support};
use crate::problem::Matrix;

/// Dense columns are gathered for a matrix product this many at a time.
const PANEL: usize = 512;

/// About this many numbers stay in the fastest caches.
const CACHED_ROWS: usize = 20_000;

/// So many coefficients stay in the cache while the rows stream past.
const CACHED_COLUMNS: usize = CACHED_ROWS / 4;

/// Coefficient `class * p + j` multiplies column `j` of `x`, times `gain[j]`, in block `class` of
/// the linear predictor. `x` itself is never scaled.
pub struct Design<'a> {
    pub x: Matrix<'a>,
    /// Zero for a column that the intercept absorbs.
    pub gain: Vec<f64>,
    pub classes: usize,
    /// Whether no observation involves two coefficients.
    pub disjoint: bool,
    rows: OnceLock<Rows>,
}

impl<'a> Design<'a> {
    pub fn new(x: Matrix<'a>, gain: Vec<f64>, classes: usize, disjoint: bool) -> Self {
        Self { x, gain, classes, disjoint, rows: OnceLock::new() }
    }

    /// A copy of one class's block by rows, which is made on first use.
    pub fn rows(&self) -> &Rows {
        self.rows.get_or_init(|| {
            let mut columns = Rows::new(self.x.rows());
            for (j, gain) in self.gain.iter().enumerate() {
                columns.push(self.x.entries(j).map(|(i, x)| (i, x * gain)));
            }
            columns.transposed()
        })
    }

    /// The length of the linear predictor.
    pub fn height(&self) -> usize {
        self.x.rows() * self.classes
    }

    pub fn width(&self) -> usize {
        self.x.columns() * self.classes
    }

    /// The column of `x` and the block of the predictor for coefficient `k`.
    #[inline]
    pub fn locate(&self, k: usize) -> (usize, std::ops::Range<usize>) {
        let (n, p) = (self.x.rows(), self.x.columns());
        if k < p { (k, 0..n) } else { (k % p, k / p * n..(k / p + 1) * n) }
    }

    /// A column of a tall sparse design strides through the whole predictor, while a row touches
    /// only the coefficients, which stay in the cache.
    fn is_faster_by_rows(&self, columns: impl Iterator<Item = usize>) -> bool {
        let (n, stored) = (self.x.rows(), self.x.stored());
        let is_tall = n > CACHED_ROWS && self.x.columns() < CACHED_COLUMNS && stored > 2 * n;
        is_tall
            && !self.x.is_dense()
            && 2 * columns.map(|j| self.x.column(j).0.len()).sum::<usize>() > stored
    }

    /// Adds `by` times the column of coefficient `k` to `eta`.
    #[inline]
    pub fn add_column(&self, k: usize, by: f64, eta: &mut [f64]) {
        let (j, block) = self.locate(k);
        self.x.add_to(j, by * self.gain[j], &mut eta[block]);
    }

    /// The same, with each row times its weight if there are any.
    #[inline]
    pub fn add_weighted(&self, k: usize, by: f64, weights: Option<&[f64]>, eta: &mut [f64]) {
        let Some(weights) = weights else { return self.add_column(k, by, eta) };
        let (j, block) = self.locate(k);
        let (by, weights, eta) = (by * self.gain[j], &weights[block.clone()], &mut eta[block]);
        match self.x.column(j) {
            (values, None) => add_products(by, values, weights, eta),
            (values, Some(index)) => values.iter().zip(index).for_each(|(x, &i)| {
                eta[i as usize] += by * x * weights[i as usize];
            }),
        }
    }

    #[inline]
    pub fn dot(&self, k: usize, v: &[f64]) -> f64 {
        let (j, block) = self.locate(k);
        self.gain[j] * self.x.dot(j, &v[block])
    }

    /// The sum of the squares in the column of coefficient `k`, with these `weights`.
    pub fn square(&self, k: usize, weights: &[f64]) -> f64 {
        let (j, block) = self.locate(k);
        let ((values, index), weights) = (self.x.column(j), &weights[block]);
        let square = |x: &f64, weight: f64| (x * self.gain[j]).powi(2) * weight;
        match index {
            Some(index) => {
                values.iter().zip(index).map(|(x, &i)| square(x, weights[i as usize])).sum()
            }
            None => {
                let mut weighted = vec![0.0; values.len()];
                add_products(self.gain[j], values, weights, &mut weighted);
                self.gain[j] * self.x.dot(j, &weighted)
            }
        }
    }

    /// The predictor with these `values` of the coefficients `among`, and the others zero.
    pub fn combine(&self, among: &[usize], values: &[f64]) -> Vec<f64> {
        let (mut eta, parts) = (vec![0.0; self.height()], among.iter().zip(values));
        if self.classes == 1 && self.x.is_dense() {
            combine(parts.map(|(&j, by)| (by * self.gain[j], self.x.column(j).0)), &mut eta);
        } else {
            parts.for_each(|(&k, &by)| self.add_column(k, by, &mut eta));
        }
        eta
    }

    /// Adds `weight * column * column'` to `sum`, for each coefficient and weight in `parts`.
    pub fn add_outer_products(
        &self,
        cx: &Context,
        parts: &[(usize, f64)],
        sum: &mut Mat<f64>,
    ) -> Result<()> {
        if !self.x.is_dense() {
            for &(k, weight) in parts {
                cx.check_interrupt()?;
                let (j, block) = self.locate(k);
                for (i, x) in self.x.entries(j) {
                    self.add_column(
                        k,
                        weight * x * self.gain[j],
                        sum.col_as_slice_mut(block.start + i),
                    );
                }
            }
            return Ok(());
        }
        for panel in parts.chunks(PANEL) {
            let [mut plain, mut weighted] =
                [(); 2].map(|()| Mat::zeros(self.height(), panel.len()));
            for (at, &(k, weight)) in panel.iter().enumerate() {
                self.add_column(k, 1.0, plain.col_as_slice_mut(at));
                self.add_column(k, weight, weighted.col_as_slice_mut(at));
            }
            *sum += product(cx, plain.as_ref(), weighted.transpose())?;
        }
        Ok(())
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
            let mut used: Vec<usize> = betas.iter().flat_map(|beta| support(beta)).collect();
            if N > 1 {
                used.sort();
                used.dedup();
            }
            if self.is_faster_by_rows(used.iter().copied()) {
                for (eta, beta) in etas.iter_mut().zip(betas) {
                    self.rows().multiply(beta, &mut eta[class * n..(class + 1) * n]);
                }
                continue;
            }
            for group in used.chunks(if self.x.is_dense() && N > 1 { 4 } else { p }) {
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
        if self.classes == 1 && self.is_faster_by_rows(wanted.iter().copied()) {
            let sums = vectors.map(|v| self.rows().multiply_transposed(v));
            return wanted.iter().for_each(|&j| keep(j, std::array::from_fn(|at| sums[at][j])));
        }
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
        if N == 1 {
            return wanted.iter().for_each(|&k| keep(k, [self.dot(k, vectors[0]); N]));
        }
        for &k in wanted {
            let (j, block) = self.locate(k);
            let dots = self.x.dots(j, vectors.map(|v| &v[block.clone()]));
            keep(k, dots.map(|dot| dot * self.gain[j]));
        }
    }
}
