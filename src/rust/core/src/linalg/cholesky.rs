//! faer's dense Cholesky factorisation, in place and within a job's limits.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Mat, Par};

use super::triangle::Triangle;
use super::vector::{axpy, combine};
use crate::context::Context;
use crate::error::Result;

fn flops(matrix: &Mat<f64>) -> f64 {
    (matrix.nrows() as f64).powi(3) / 3.0
}

/// The `R` with `R'R = matrix`, of which only the lower triangle is read; `None` unless it is
/// positive definite.
pub fn cholesky(cx: &Context, mut matrix: Mat<f64>) -> Result<Option<Triangle>> {
    cx.run_whole(flops(&matrix), move || {
        let (order, params) = (matrix.nrows(), Default::default());
        let mut memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(order, Par::Seq, params));
        let stack = MemStack::new(&mut memory);
        cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, stack, params).ok()?;
        Some(Triangle::from_rows(
            (0..order).map(|q| matrix.col_as_slice(q)[q..].to_vec()).collect(),
        ))
    })
}

/// The inverse of `factor`, which is upper triangular.
pub fn invert(cx: &Context, factor: &Triangle) -> Result<Mat<f64>> {
    let order = factor.rows().len();
    let mut lower = Mat::zeros(order, order);
    for (q, row) in factor.rows().iter().enumerate() {
        lower.col_as_slice_mut(q)[q..].copy_from_slice(row);
    }
    cx.run_whole(flops(&lower), move || {
        let mut inverse = Mat::zeros(order, order);
        invert_lower_triangular(inverse.as_mut().transpose_mut(), lower.as_ref(), Par::Seq);
        inverse
    })
}

/// The lower triangular `L` with `L L' = matrix`, for a small matrix that may be singular, and the
/// columns that are not zero. Column `a` is zero if its pivot's square would be `least[a]` or less.
pub fn semidefinite_root(mut matrix: Mat<f64>, least: &[f64]) -> (Mat<f64>, Vec<usize>) {
    let mut pivots: Vec<usize> = Vec::new();
    for (a, &least) in least.iter().enumerate() {
        let mut column = matrix.col_as_slice(a)[a..].to_vec();
        let earlier = pivots.iter().map(|&b| (-matrix[(a, b)], &matrix.col_as_slice(b)[a..]));
        combine(earlier, &mut column);
        matrix.col_as_slice_mut(a).fill(0.0);
        if column[0] > least {
            axpy(column[0].sqrt().recip(), &column, &mut matrix.col_as_slice_mut(a)[a..]);
            pivots.push(a);
        }
    }
    (matrix, pivots)
}
