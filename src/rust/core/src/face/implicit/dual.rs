//! The inverse for a ridge on more free coefficients than there are observations.
//!
//! With `D` the ridge, `(X'X + D)^-1 = D^-1 - D^-1 X' (I + X D^-1 X')^-1 X D^-1`, which needs a
//! matrix of the observations' order only. A coefficient without a ridge is lent one. Each held
//! row, and each such loan, is then a correction of rank one.

use faer::Mat;

use super::{Curvature, Inverse};
use crate::error::Result;
use crate::linalg::cholesky::{cholesky, invert};
use crate::linalg::triangle::Triangle;
use crate::linalg::vector::{axpy, dot};
use crate::model::Model;
use crate::tolerance::{HALF_PRECISION, NOISE, ZERO};

#[derive(Default)]
pub struct Dual {
    kernel: Kernel,
    free: Vec<usize>,
    /// The root of `I + X D^-1 X'`, for the whitened design.
    factor: Triangle,
    /// Each adds `weight * v v'` to the inverse.
    corrections: Vec<(f64, Vec<f64>)>,
    /// The lent ridges' part of the trace of `D` times the uncorrected inverse.
    lent: f64,
}

/// Invariant: `matrix` is `X diag(weights) X'` for the design before whitening, so that it outlives
/// a change of the loss's curvature.
struct Kernel {
    matrix: Mat<f64>,
    weights: Vec<f64>,
    /// How many columns have been added or taken out since it was built, each leaving rounding.
    wear: usize,
}

impl Default for Kernel {
    fn default() -> Self {
        Self { matrix: Mat::new(), weights: Vec::new(), wear: 0 }
    }
}

impl Kernel {
    /// An elastic net scales all the weights alike, and a block pivot changes a few.
    fn set_weights(&mut self, model: &Model, weights: Vec<f64>, free: &[usize]) -> Result<()> {
        self.weights.resize(weights.len(), 0.0);
        let kept = free.iter().find(|&&j| self.weights[j] > 0.0 && model.ridge[j] > 0.0);
        let ratio = kept.map_or(0.0, |&j| weights[j] / self.weights[j]);
        let change = |j: usize| (j, weights[j] - ratio * self.weights[j]);
        let matters = |&(j, change): &(usize, f64)| change.abs() > NOISE * weights[j];
        let mut changes: Vec<_> = (0..weights.len()).map(change).filter(matters).collect();
        self.wear += changes.len();
        if self.wear >= free.len() || kept.is_none() {
            let height = model.design.height();
            model.cx.afford(4.0 * (height as f64).powi(2), "the products of the rows")?;
            changes = free.iter().map(|&j| (j, weights[j])).collect();
            (self.matrix, self.wear) = (Mat::zeros(height, height), 0);
        } else if ratio != 1.0 {
            self.matrix *= faer::Scale(ratio);
        }
        self.weights.clear();
        model.design.add_outer_products(model.cx, &changes, &mut self.matrix)?;
        self.weights = weights;
        Ok(())
    }

    /// The identity plus the kernel of the whitened design.
    fn whitened(&self, model: &Model) -> Mat<f64> {
        let mut matrix = model.metric.whiten_both_sides(&self.matrix);
        (0..matrix.ncols()).for_each(|i| matrix[(i, i)] += 1.0);
        matrix
    }
}

impl Dual {
    fn uncorrected(&self, model: &Model, force: &[f64]) -> Vec<f64> {
        let weights = &self.kernel.weights;
        let yielded: Vec<f64> = self.free.iter().map(|&j| weights[j] * force[j]).collect();
        let mut image = model.design.combine(&self.free, &yielded);
        model.metric.whiten(&mut image);
        self.factor.solve_transposed(0, &mut image);
        self.factor.solve(&mut image);
        model.metric.pull_back(&mut image);
        let mut response = vec![0.0; force.len()];
        model.correlate(&self.free, &image, |j, dot| response[j] = weights[j] * (force[j] - dot));
        response
    }

    fn corrected(&self, force: &[f64], mut response: Vec<f64>) -> Vec<f64> {
        self.corrections
            .iter()
            .for_each(|(weight, v)| axpy(weight * dot(v, force), v, &mut response));
        response
    }
}

impl Inverse for Dual {
    const NOISE: f64 = NOISE;

    fn prepare(
        &mut self,
        model: &Model,
        free: Vec<usize>,
        normals: Vec<Vec<f64>>,
    ) -> Result<Curvature> {
        let (mut weights, loan) = (vec![0.0; model.ridge.len()], model.stiffness);
        let ridge = |j: usize| if model.ridge[j] > 0.0 { model.ridge[j] } else { loan };
        free.iter().for_each(|&j| weights[j] = ridge(j).recip());
        (self.free, self.corrections, self.lent) = (Vec::new(), Vec::new(), 0.0);
        self.kernel.set_weights(model, weights, &free)?;
        let Some(factor) = cholesky(model.cx, self.kernel.whitened(model))? else {
            return Ok(Curvature::Doubtful);
        };
        (self.free, self.factor) = (free, factor);
        for normal in normals {
            let v = self.solve(model, &normal, 0.0);
            self.corrections.push((-dot(&v, &normal).recip(), v));
        }
        let mut flat = Vec::new();
        for j in self.free.clone().into_iter().filter(|&j| model.ridge[j] == 0.0) {
            let unit: Vec<f64> = (0..model.ridge.len()).map(|k| f64::from(k == j)).collect();
            let v = self.uncorrected(model, &unit);
            self.lent += loan * v[j];
            let v = self.corrected(&unit, v);
            // The share of the coefficient's stiffness that is its own and not the loan.
            match 1.0 - loan * v[j] {
                own if own > HALF_PRECISION => self.corrections.push((loan / own, v)),
                own if own.abs() <= ZERO => {
                    flat.push(j);
                    self.corrections.push((-v[j].recip(), v));
                }
                _ => return Ok(Curvature::Doubtful),
            }
        }
        Ok(if flat.is_empty() { Curvature::Positive } else { Curvature::Flat(flat) })
    }

    fn solve(&self, model: &Model, force: &[f64], _: f64) -> Vec<f64> {
        if self.free.is_empty() {
            return vec![0.0; force.len()];
        }
        self.corrected(force, self.uncorrected(model, force))
    }

    fn shrinkage(&self, model: &Model) -> Result<f64> {
        let hat = model.design.height() as f64 - invert(model.cx, &self.factor)?.squared_norm_l2();
        let corrections: f64 =
            self.corrections.iter().map(|(weight, v)| weight * model.ridged(v)).sum();
        Ok(self.free.len() as f64 - hat - self.lent + corrections)
    }
}
