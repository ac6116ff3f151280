//! Reduces a tall least-squares problem to a square one in a single pass over its rows.

use faer::{Mat, MatRef};

use super::columns::Columns;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::cholesky::cholesky;
use crate::linalg::product::add_lower_product;
use crate::linalg::vector::{SAFE_SQUARES, largest, norm};
use crate::problem::{Matrix, Problem};

/// If a Cholesky pivot is below this fraction of its column's length, cross-products have lost too
/// many digits, and the rows are read again for a QR factorisation.
const WEAKEST_PIVOT: f64 = 3e-3;

/// A block of so many rows stays in the cache.
const HEIGHT: usize = 504;

/// Between checks for an interrupt, a thread makes about so many multiplications.
const PRODUCTS_PER_SHARE: usize = 1_000_000_000;

/// It reads at most so many rows, as reading takes most of the time if they are short.
const TALLEST_SHARE: usize = 1 << 16;

/// A QR factorisation takes at least so many new rows, beside which its last factor costs little.
const LEAST_QR_HEIGHT: usize = 1024;

/// A problem with the same loss as the tall one, with its weights and intercept taken out.
pub struct Reduced {
    pub x: Matrix<'static>,
    pub y: Vec<f64>,
    pub columns: Columns,
    pub mean_response: f64,
}

/// The matrix `sqrt(w) * [1, x - shift, y - shift]`, a block of rows at a time. The shift is one of
/// the rows, so a large mean costs no digits and a constant column is exactly zero.
struct Blocks<'a> {
    columns: Vec<&'a [f64]>,
    weights: Option<&'a [f64]>,
    shift: Vec<f64>,
}

impl Blocks<'_> {
    fn order(&self) -> usize {
        self.columns.len() + 1
    }

    /// Fills the first rows of `block` with `rows`.
    fn fill(&self, rows: std::ops::Range<usize>, block: &mut Mat<f64>) {
        let roots: Vec<f64> =
            rows.clone().map(|i| self.weights.map_or(1.0, |w| w[i].sqrt())).collect();
        block.col_as_slice_mut(0)[..roots.len()].copy_from_slice(&roots);
        for (j, (column, shift)) in self.columns.iter().zip(&self.shift).enumerate() {
            let source = column[rows.clone()].iter().zip(&roots);
            for (out, (x, root)) in block.col_as_slice_mut(j + 1).iter_mut().zip(source) {
                *out = (x - shift) * root;
            }
        }
    }

    fn add_cross_products(&self, rows: std::ops::Range<usize>, sum: &mut Mat<f64>) {
        let mut block = Mat::zeros(HEIGHT, self.order());
        for first in rows.clone().step_by(HEIGHT) {
            let count = HEIGHT.min(rows.end - first);
            self.fill(first..first + count, &mut block);
            add_lower_product(sum, block.subrows(0, count).transpose(), block.subrows(0, count));
        }
    }

    /// The triangular factor through cross-products, unless that is inaccurate.
    fn by_cholesky(&self, cx: &Context) -> Result<Option<Mat<f64>>> {
        let (rows, order) = (self.columns[0].len(), self.order());
        let threads = cx.threads_for((rows * order * order) as f64);
        let share = (PRODUCTS_PER_SHARE / (order * order))
            .clamp(HEIGHT, TALLEST_SHARE)
            .min(rows.div_ceil(threads));
        let mut sums = vec![Mat::zeros(order, order); threads];
        for first in (0..rows).step_by(share * threads) {
            cx.check_interrupt()?;
            let spans = (first..rows).step_by(share).map(|from| from..rows.min(from + share));
            cx.share(sums.iter_mut().zip(spans).collect(), |(sum, span)| {
                self.add_cross_products(span, sum)
            });
        }
        let mut gram =
            sums.into_iter().fold(Mat::<f64>::zeros(order, order), |total, sum| total + sum);
        let lengths: Vec<f64> = (0..order).map(|j| gram[(j, j)].sqrt()).collect();
        for j in (1..order).filter(|&j| lengths[j] < SAFE_SQUARES.start.sqrt()) {
            if self.columns[j - 1].iter().any(|&x| x != self.shift[j - 1]) {
                return Ok(None);
            }
            gram[(j, j)] = 1.0;
        }
        let Some(factor) = cholesky(cx, gram)? else { return Ok(None) };
        let rows = factor.rows();
        let sound =
            (0..order).all(|j| rows[j][0].is_finite() && rows[j][0] >= WEAKEST_PIVOT * lengths[j]);
        let entry =
            |i: usize, j: usize| if i <= j && lengths[j] > 0.0 { rows[i][j - i] } else { 0.0 };
        Ok(sound.then(|| Mat::from_fn(order, order, entry)))
    }

    fn by_qr(&self, cx: &Context) -> Result<Mat<f64>> {
        let (rows, order) = (self.columns[0].len(), self.order());
        let height = (2 * order).max(LEAST_QR_HEIGHT);
        let mut factor = Mat::zeros(order, order);
        for first in (0..rows).step_by(height) {
            cx.check_interrupt()?;
            let count = height.min(rows - first);
            let mut block = Mat::zeros(count + order, order);
            self.fill(first..first + count, &mut block);
            block.subrows_mut(count, order).copy_from(&factor);
            let flops = 2.0 * (count + order) as f64 * (order * order) as f64;
            factor = cx.run_whole(flops, move || block.qr().thin_R().to_owned())?;
        }
        Ok(factor)
    }
}

pub fn reduce(cx: &Context, problem: &Problem, y: &[f64]) -> Result<Reduced> {
    let &Problem { ref x, weights, intercept, .. } = problem;
    let p = x.columns();
    cx.afford(6.0 * (p as f64 + 2.0).powi(2), "the cross-products of the columns")?;
    let columns: Vec<&[f64]> = (0..p).map(|j| x.column(j).0).chain([y]).collect();
    let heaviest = weights.and_then(largest).unwrap_or(0);
    let blocks =
        Blocks { shift: columns.iter().map(|column| column[heaviest]).collect(), columns, weights };
    let factor = match blocks.by_cholesky(cx)? {
        Some(factor) => factor,
        None => {
            (0..p).try_for_each(|j| x.check_column("x", j))?;
            blocks.by_qr(cx)?
        }
    };
    Ok(unshifted(factor.as_ref(), &blocks.shift, intercept))
}

/// Row 0 of the factor holds the means, and the rest is the factor of the centred columns.
fn unshifted(factor: MatRef<f64>, shift: &[f64], intercept: bool) -> Reduced {
    let (order, root_weight) = (factor.nrows(), factor[(0, 0)]);
    let mut mean: Vec<f64> =
        (1..order).map(|j| shift[j - 1] + factor[(0, j)] / root_weight).collect();
    let mut values = Vec::with_capacity(order * order);
    let mut length = Vec::new();
    for j in 1..order {
        values.extend((!intercept).then_some(mean[j - 1] * root_weight));
        values.extend((1..order).map(|i| factor[(i, j)]));
        length.push(norm(&values[values.len() + 1 - order..]));
    }
    let (rows, p) = (order - usize::from(intercept), order - 2);
    let (y, mean_response) = (values.split_off(rows * p), mean[p]);
    mean.truncate(p);
    length.truncate(p);
    let columns = Columns { mean, length, total_weight: root_weight * root_weight };
    Reduced { x: Matrix::dense(rows, p, values), y, columns, mean_response }
}
