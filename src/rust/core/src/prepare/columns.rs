//! The weighted mean and spread of each column of the design.

use crate::context::Context;
use crate::error::Result;
use crate::linalg::vector::{axpy, dot, norm};
use crate::problem::Matrix;
use crate::tolerance::ROUNDOFF;

/// A check for an interrupt costs nothing beside so many columns.
const COLUMNS_PER_CHECK: usize = 64;

pub struct Columns {
    pub mean: Vec<f64>,
    /// The weighted Euclidean norm about `mean`.
    pub length: Vec<f64>,
    pub total_weight: f64,
}

impl Columns {
    /// Reads `x` once, and reports any NaN or infinity in it. Unless `centre`, means are taken as
    /// zero.
    pub fn measure(cx: &Context, x: &Matrix, w: Option<&[f64]>, centre: bool) -> Result<Self> {
        let unweighted = w.is_none();
        let weights = w.map_or_else(|| vec![1.0; x.rows()], <[f64]>::to_vec);
        let roots: Vec<f64> = weights.iter().map(|w| w.sqrt()).collect();
        let total_weight: f64 = weights.iter().sum();
        let present = weights.iter().filter(|&&w| w > 0.0).count();
        let mut columns = Self { mean: Vec::new(), length: Vec::new(), total_weight };
        let mut scratch = Vec::new();
        for j in 0..x.columns() {
            if j % COLUMNS_PER_CHECK == 0 {
                cx.check_interrupt()?;
            }
            let mut mean = if centre { x.dot(j, &weights) / total_weight } else { 0.0 };
            scratch.clear();
            let mut length = match x.column(j) {
                (values, None) if unweighted && !centre => norm(values),
                (values, None) => {
                    scratch.extend(values.iter().zip(&roots).map(|(x, root)| (x - mean) * root));
                    recentre(&mut scratch, &roots, centre.then_some(total_weight), &mut mean)
                }
                (values, Some(index)) => {
                    // The zeros that are not stored count as one more observation.
                    let mut local: Vec<f64> = index.iter().map(|&i| roots[i as usize]).collect();
                    let all_stored = local.iter().filter(|&&root| root > 0.0).count() == present;
                    let rest = if all_stored { 0.0 } else { total_weight - dot(&local, &local) };
                    local.push(rest.max(0.0).sqrt());
                    scratch.extend(
                        values.iter().chain(&[0.0]).zip(&local).map(|(x, root)| (x - mean) * root),
                    );
                    recentre(&mut scratch, &local, centre.then_some(total_weight), &mut mean)
                }
            };
            if !length.is_finite() {
                x.check_column("x", j)?;
            }
            // Such a column is constant but for rounding.
            if length <= ROUNDOFF * mean.abs() * total_weight.sqrt() {
                length = 0.0;
            }
            columns.mean.push(mean);
            columns.length.push(length);
        }
        Ok(columns)
    }

    /// The norm of column `j` about zero.
    pub fn uncentred_length(&self, j: usize) -> f64 {
        self.length[j].hypot(self.mean[j] * self.total_weight.sqrt())
    }

    /// The standard deviations, with 1 for a constant column.
    pub fn deviations(&self) -> Vec<f64> {
        let deviation =
            |&length: &f64| if length > 0.0 { length / self.total_weight.sqrt() } else { 1.0 };
        self.length.iter().map(deviation).collect()
    }
}

/// The norm of weighted deviations, after correcting `mean` for its own rounding if there is a
/// total weight to centre by.
fn recentre(deviations: &mut [f64], roots: &[f64], total: Option<f64>, mean: &mut f64) -> f64 {
    if let Some(total) = total {
        let error = dot(deviations, roots) / total;
        axpy(-error, roots, deviations);
        *mean += error;
    }
    norm(deviations)
}
