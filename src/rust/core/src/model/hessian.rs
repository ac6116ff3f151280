//! The model's Hessian, in whichever form the face needs: separable, as cached cross-products, or
//! implicit in the design.

use std::cell::Cell;

use faer::Mat;

use super::Model;
use super::design::Design;
use super::metric::{Metric, Root};
use crate::error::Result;
use crate::linalg::product::gram;
use crate::linalg::rows::Rows;
use crate::linalg::vector::{dot, max_abs};

/// The curvature of an unobserved coefficient on the sparse face, relative to the largest.
const TRACE: f64 = 1e-10;

/// A product of dense matrices does this many times as much in a given time as sparse passes do.
const GEMM_ADVANTAGE: usize = 32;

/// The matrix `diag(diagonal) - shared * shared'`, where an intercept brings `shared`.
pub struct Separable {
    pub diagonal: Vec<f64>,
    pub shared: Option<Vec<f64>>,
}

impl Separable {
    /// The Hessian without the ridge, if the columns are orthogonal but for the intercept.
    pub(super) fn of(design: &Design, metric: &Metric) -> Option<Self> {
        if !design.disjoint || design.classes > 1 || matches!(metric.root, Root::Mixing(_)) {
            return None;
        }
        let columns = 0..design.width();
        let diagonal = columns.clone().map(|j| design.square(j, metric.weights())).collect();
        let shared =
            metric.pulled().first().map(|pull| columns.map(|j| design.dot(j, pull)).collect());
        Some(Self { diagonal, shared })
    }
}

impl Model<'_> {
    /// Makes the Hessian's entries for these coefficients available.
    pub fn cache(&mut self, coefficients: &[usize]) -> Result<()> {
        self.expand_further(coefficients);
        if self.separable.is_some() || self.is_implicit {
            Ok(())
        } else {
            self.cache_products(coefficients)
        }
    }

    pub fn cache_products(&mut self, coefficients: &[usize]) -> Result<()> {
        let mut gram = std::mem::take(&mut self.gram);
        let outcome = gram.extend(self, coefficients);
        self.gram = gram;
        outcome
    }

    /// The Hessian's diagonal entry for any coefficient; an estimate if the root mixes rows.
    pub fn measured_diagonal(&self, k: usize) -> f64 {
        self.moments(k)[0] + self.ridge[k]
    }

    /// The same without the ridge, and the column's product with that of a single intercept.
    pub fn moments(&self, k: usize) -> [f64; 2] {
        let unknown = || vec![Cell::new([f64::NAN; 2]); self.all.len()];
        let moments = &self.moments.get_or_init(unknown)[k];
        if moments.get()[0].is_nan() {
            let whole = self.design.square(k, self.metric.weights());
            let means = self.metric.pulled().iter().map(|pull| self.design.dot(k, pull));
            let (fitted, mean) = means.fold((0.0, 0.0), |(sum, _), mean| (sum + mean * mean, mean));
            moments.set([(whole - fitted).max(f64::EPSILON * whole), mean]);
        }
        moments.get()
    }

    /// The Hessian's diagonal entry for a cached coefficient.
    #[inline]
    pub fn diagonal(&self, k: usize) -> f64 {
        match &self.separable {
            Some(parts) => parts.diagonal[k] + self.ridge[k],
            None if self.is_implicit => self.measured_diagonal(k),
            None => self.gram.row(k)[self.gram.slot(k)] + self.ridge[k],
        }
    }

    /// A block of the Hessian on coefficients whose products are cached; only its `lower` triangle,
    /// if asked.
    pub fn hessian(&self, rows: &[usize], columns: &[usize], lower: bool) -> Mat<f64> {
        let mut block = Mat::zeros(rows.len(), columns.len());
        let slots: Vec<usize> = rows.iter().map(|&j| self.gram.slot(j)).collect();
        for (at, &k) in columns.iter().enumerate() {
            let first = if lower { at } else { 0 };
            let entries = block.col_as_slice_mut(at)[first..].iter_mut();
            match &self.separable {
                None => {
                    let products = self.gram.row(k);
                    entries.zip(&slots[first..]).for_each(|(entry, &slot)| *entry = products[slot]);
                }
                Some(Separable { shared: Some(c), .. }) => {
                    entries.zip(&rows[first..]).for_each(|(entry, &j)| *entry = -c[j] * c[k]);
                }
                Some(_) => {}
            }
            if let Some(own) = rows[first..].iter().position(|&j| j == k) {
                let apart = self.separable.as_ref().map_or(0.0, |parts| parts.diagonal[k]);
                block[(first + own, at)] += self.ridge[k] + apart;
            }
        }
        block
    }

    /// The lower triangle of the Hessian between `directions`, which move only `free` coefficients.
    pub fn hessian_along(&self, directions: &Rows, free: &[usize]) -> Result<Mat<f64>> {
        let (count, height) = (directions.len(), self.design.height());
        let mut block = Mat::zeros(count, count);
        let by_images = self.is_implicit
            && height * count <= GEMM_ADVANTAGE * self.design.x.stored() * self.design.classes
            && !self.has_tall_root();
        if by_images {
            let mut images = Mat::zeros(height, count);
            for q in 0..count {
                self.cx.check_interrupt()?;
                directions
                    .entries(q)
                    .for_each(|(k, by)| self.design.add_column(k, by, images.col_as_slice_mut(q)));
                self.metric.whiten_in_place(images.col_as_slice_mut(q));
            }
            block = gram(self.cx, images.as_ref(), images.as_ref())?;
        }
        let (mut z, mut curved) = (vec![0.0; self.all.len()], vec![0.0; self.all.len()]);
        for q in (0..count).filter(|_| !by_images || self.has_ridge()) {
            self.cx.check_interrupt()?;
            directions.add_to(q, -1.0, &mut z);
            match by_images {
                true => directions.entries(q).for_each(|(k, by)| curved[k] = self.ridge[k] * by),
                false => self.subtract_curvature(&z, free, &mut curved),
            }
            (q..count).for_each(|other| block[(other, q)] += directions.dot(other, &curved));
            free.iter().for_each(|&k| (z[k], curved[k]) = (0.0, 0.0));
        }
        Ok(block)
    }

    /// Whether the columns are orthogonal, and some coefficient is not observed at all.
    pub fn has_gaps(&self) -> bool {
        self.separable.is_some() && self.design.gain.contains(&0.0)
    }

    /// Gives unobserved coefficients a trace of curvature, which the sparse face needs if they
    /// share a row. Only the Hessian sees it, so it steers the steps but not where they end.
    pub fn pad_curvature(&mut self, is_coupled: impl Fn(usize) -> bool) {
        if let Some(Separable { diagonal, .. }) = &mut self.separable {
            let trace = TRACE * max_abs(diagonal);
            let is_flat =
                |(j, h): &(usize, &mut f64)| **h + self.ridge[*j] == 0.0 && is_coupled(*j);
            diagonal.iter_mut().enumerate().filter(is_flat).for_each(|(_, h)| *h = trace);
        }
    }

    /// Subtracts the Hessian times `step` from the `wanted` entries of `out`.
    pub fn subtract_curvature(&self, step: &[f64], wanted: &[usize], out: &mut [f64]) {
        let mut subtract = |k: usize, product: f64| out[k] -= product + self.ridge[k] * step[k];
        match &self.separable {
            Some(Separable { diagonal, shared: None }) => {
                wanted.iter().for_each(|&k| subtract(k, diagonal[k] * step[k]))
            }
            Some(Separable { diagonal, shared: Some(shared) }) => {
                let overlap = dot(shared, step);
                wanted
                    .iter()
                    .for_each(|&k| subtract(k, diagonal[k] * step[k] - overlap * shared[k]));
            }
            None if self.is_implicit => {
                let mut image = self.image(step);
                self.metric.pull_back(&mut image);
                self.correlate(wanted, &image, subtract);
            }
            None => self.gram.apply(self.cx, step, wanted, subtract),
        }
    }

    /// The `wanted` entries of the Hessian times `step`, from the design and the step's `image`.
    pub fn curved(&self, step: &[f64], mut image: Vec<f64>, wanted: &[usize]) -> Vec<f64> {
        self.metric.pull_back(&mut image);
        let mut curved = vec![0.0; step.len()];
        self.correlate(wanted, &image, |j, dot| curved[j] = dot + self.ridge[j] * step[j]);
        curved
    }
}
