//! Matrix products that share threads and can be interrupted.

use faer::linalg::matmul::matmul;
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
