//! Matrix products that share threads and can be interrupted.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatRef, Par};

use crate::context::Context;
use crate::error::Result;

/// Work between two looks for an interrupt: a fraction of a second on any machine.
const FLOPS_PER_SLICE: f64 = 2e9;

/// `lhs * rhs`.
pub fn product(cx: &Context, lhs: MatRef<f64>, rhs: MatRef<f64>) -> Result<Mat<f64>> {
    let mut out = Mat::zeros(lhs.nrows(), rhs.ncols());
    let rows = out.nrows();
    let flops_per_row = 2.0 * (lhs.ncols() * rhs.ncols()).max(1) as f64;
    let threads = cx.threads_for(flops_per_row * rows as f64);
    let height = ((FLOPS_PER_SLICE / flops_per_row) as usize).max(16).min(rows.div_ceil(threads));
    let mut first = 0;
    while first < rows {
        cx.check_interrupt()?;
        let mut rest = out.subrows_mut(first, rows - first);
        let mut parts = Vec::new();
        while parts.len() < threads && first < rows {
            let count = height.min(rows - first);
            let (part, below) = rest.split_at_row_mut(count);
            parts.push((part, lhs.subrows(first, count)));
            (rest, first) = (below, first + count);
        }
        cx.share(parts, |(out, lhs)| matmul(out, Accum::Replace, lhs, rhs, 1.0, Par::Seq));
    }
    Ok(out)
}

/// The lower triangle of `lhs' * rhs`, where that is symmetric. The rest is unspecified.
pub fn gram(cx: &Context, lhs: MatRef<f64>, rhs: MatRef<f64>) -> Result<Mat<f64>> {
    let (depth, order) = lhs.shape();
    let flops = (order * order).max(1) as f64;
    let threads = cx.threads_for(flops * depth as f64);
    let share = ((FLOPS_PER_SLICE / flops) as usize).max(16).min(depth.div_ceil(threads)).max(1);
    let mut sums = vec![Mat::zeros(order, order); threads];
    for first in (0..depth).step_by(share * threads) {
        cx.check_interrupt()?;
        cx.share(sums.iter_mut().zip((first..depth).step_by(share)).collect(), |(sum, from)| {
            let [lhs, rhs] = [lhs, rhs].map(|side| side.subrows(from, share.min(depth - from)));
            add_lower_product(sum, lhs.transpose(), rhs);
        });
    }
    Ok(sums.into_iter().reduce(|total, sum| total + sum).unwrap_or_else(Mat::new))
}

/// Adds `lhs * rhs` to the lower triangle of `sum`.
pub fn add_lower_product(sum: &mut Mat<f64>, lhs: MatRef<f64>, rhs: MatRef<f64>) {
    let (lower, all) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(sum, lower, Accum::Add, lhs, all, rhs, all, 1.0, Par::Seq);
}
