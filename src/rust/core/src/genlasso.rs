//! The generalized lasso as a constrained lasso, by the singular value decomposition of `D`.

use faer::{Mat, MatRef};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::linalg::product::product;
use crate::problem::Matrix;
use crate::tolerance::{FINE_NOISE, NOISE};

pub type Dense = Mat<f64>;

/// Minimise `|y - x alpha|^2 / 2 + rho |alpha|_1` subject to `a alpha = 0`. Then
/// `beta = map * alpha + shift` solves the generalized lasso, and `alpha = D beta`.
pub struct Transformed {
    pub x: Mat<f64>,
    pub y: Vec<f64>,
    pub a: Mat<f64>,
    pub map: Mat<f64>,
    pub shift: Vec<f64>,
    pub rank: usize,
    /// The degrees of freedom of the unpenalised part, which was projected out.
    pub null_df: usize,
}

/// `U`, the singular values above rounding relative to `size` or else to the largest, and `V`.
type Decomposition = (Mat<f64>, Vec<f64>, Mat<f64>);

fn decompose(
    cx: &Context,
    matrix: Mat<f64>,
    full: bool,
    size: Option<f64>,
) -> Result<Decomposition> {
    let (rows, columns) = matrix.shape();
    if rows.min(columns) == 0 {
        let left = Mat::identity(rows, if full { rows } else { 0 });
        return Ok((left, Vec::new(), Mat::identity(columns, columns)));
    }
    let svd = cx.detach(move |_| if full { matrix.svd() } else { matrix.thin_svd() })?;
    let svd = svd
        .and_then(Result::ok)
        .ok_or(Error::Unsupported("The singular value decomposition did not converge."))?;
    let values = svd.S().column_vector();
    let least = rows.max(columns) as f64 * f64::EPSILON * size.unwrap_or(values[0]);
    let kept = values.iter().copied().take_while(|&value| value > least).collect();
    Ok((svd.U().to_owned(), kept, svd.V().to_owned()))
}

fn densified(matrix: &Matrix, name: &'static str) -> Result<Mat<f64>> {
    let mut dense = Mat::zeros(matrix.rows(), matrix.columns());
    for j in 0..matrix.columns() {
        matrix.check_column(name, j)?;
        matrix.add_to(j, 1.0, dense.col_as_slice_mut(j));
    }
    Ok(dense)
}

pub fn transform(cx: &Context, x: &Matrix, y: &[f64], d: &Matrix) -> Result<Transformed> {
    let (n, p, m) = (x.rows(), x.columns(), d.rows());
    let numbers = 3.0 * (m + p) as f64 * (m + p + n) as f64;
    cx.afford(numbers, "the singular value decomposition of D")?;
    let times = |lhs: MatRef<f64>, rhs: MatRef<f64>| product(cx, lhs, rhs);
    let pseudoinverse = |(u, values, v): &Decomposition| {
        let scaled = Mat::from_fn(v.nrows(), values.len(), |i, k| v[(i, k)] / values[k]);
        times(scaled.as_ref(), u.subcols(0, values.len()).transpose())
    };
    let x = densified(x, "x")?;
    let svd = decompose(cx, densified(d, "D")?, true, None)?;
    let rank = svd.1.len();
    let (inverse, null) = (pseudoinverse(&svd)?, svd.2.subcols(rank, p - rank));
    // The last column follows `y` through the same projection as the design.
    let mut design = times(x.as_ref(), inverse.as_ref())?;
    design.resize_with(n, m + 1, |i, _| y[i]);
    // The null space is known only as well as the smallest singular value kept allows.
    let accuracy = svd.1.last().map_or(1.0, |least| (svd.1[0] / least).sqrt());
    let unpenalised =
        decompose(cx, times(x.as_ref(), null)?, false, Some(x.norm_max() * accuracy))?;
    let (fit, range) =
        (pseudoinverse(&unpenalised)?, unpenalised.0.subcols(0, unpenalised.1.len()));
    let absorbed = times(null, times(fit.as_ref(), design.as_ref())?.as_ref())?;
    let lengths: Vec<f64> = design.col_iter().map(|column| column.norm_l2()).collect();
    design -= times(range, times(range.transpose(), design.as_ref())?.as_ref())?;
    // A solver scales each column to unit length, so one that is only rounding must be zero.
    let longest = crate::linalg::vector::max_abs(&lengths[..m]);
    for (j, mut column) in design.col_iter_mut().enumerate() {
        if column.as_ref().norm_l2() <= NOISE * if j < m { longest } else { lengths[m] } {
            column.fill(0.0);
        }
    }
    let cleaned = |i: usize, j: usize| {
        Some(svd.0[(j, rank + i)]).filter(|u| u.abs() > FINE_NOISE).unwrap_or(0.0)
    };
    Ok(Transformed {
        x: design.subcols(0, m).to_owned(),
        y: design.col_as_slice(m).to_vec(),
        a: Mat::from_fn(m - rank, m, cleaned),
        map: inverse - absorbed.subcols(0, m),
        shift: absorbed.col_as_slice(m).to_vec(),
        rank,
        null_df: unpenalised.1.len(),
    })
}
