//! A model restricted to the combinations of a few moves, as a small model of its own.

use faer::Mat;

use super::Model;
use super::design::Design;
use super::metric::{Metric, Root};
use crate::error::Result;
use crate::linalg::cholesky::semidefinite_root;
use crate::linalg::rows::Rows;
use crate::linalg::vector::{dot, max_abs, norm, power_of_two};
use crate::problem::{Intercepts, Matrix};
use crate::tolerance::ZERO;

/// Cross-products take the place of the images from so many observations for each move on.
const TALL_ASPECT: usize = 4;

/// They cost the pairs of entries in each row, which may be so many for each move.
const PAIRS_PER_MOVE: usize = 8;

/// The cross-products cannot tell a column from the others if less than this share of its square
/// is its own.
const LEAST_OWN_SHARE: f64 = 1e-10;

/// Up to so many such columns are checked on the design itself.
const MOST_FLATS: usize = 8;

/// Coefficient `a` stands for `design.gain[a]` times move `a`.
pub struct Restricted {
    pub design: Design<'static>,
    response: Vec<f64>,
    linear: Vec<f64>,
    ridge: Vec<f64>,
    /// Whether every direction was kept that the design can tell from the others.
    pub is_faithful: bool,
}

/// The least-squares part of a restricted model, and what the tilt adds to its gradient.
struct Squares {
    x: Matrix<'static>,
    response: Vec<f64>,
    tilt: Vec<f64>,
    is_faithful: bool,
}

impl Restricted {
    /// Each row of `moves` changes the coefficients. With a ridge, no two may change the same one.
    pub fn new(model: &Model, moves: &Rows) -> Result<Self> {
        let (x, count) = (&model.design.x, moves.len());
        let is_tall = !x.is_dense()
            && x.rows() >= TALL_ASPECT * count
            && (x.stored() / x.rows()).pow(2) <= PAIRS_PER_MOVE * count
            && !matches!(model.metric.root, Root::Mixing(_));
        let Squares { x, response, tilt, is_faithful } =
            if is_tall { by_cross_products(model, moves)? } else { by_images(model, moves)? };
        // Columns that nearly cancel must not be blown up.
        let length = |a: usize| norm(x.column(a).0).max(max_abs(moves.row(a).1));
        let gain: Vec<f64> = (0..moves.len()).map(|a| power_of_two(length(a)).recip()).collect();
        let linear = |a: usize| gain[a] * (tilt[a] + moves.dot(a, &model.linear));
        let ridge = |a: usize| {
            moves.entries(a).map(|(j, by)| (gain[a] * by).powi(2) * model.ridge[j]).sum::<f64>()
        };
        let (linear, ridge) = (0..moves.len()).map(|a| (linear(a), ridge(a))).unzip();
        Ok(Self { design: Design::new(x, gain, 1, false), response, linear, ridge, is_faithful })
    }

    pub fn model<'r>(&'r self, whole: &Model<'r>) -> Model<'r> {
        let metric = Metric::new(Root::Identity, self.response.len(), Intercepts::single(false));
        let mut model =
            Model::new(whole.cx, &self.design, metric, &self.response, self.ridge.clone());
        model.linear.clone_from(&self.linear);
        model
    }
}

fn by_images(model: &Model, moves: &Rows) -> Result<Squares> {
    let height = model.response.len();
    model.cx.afford(2.0 * (height * moves.len()) as f64, "the columns of the groups and pieces")?;
    let (mut images, mut tilt) = (Vec::with_capacity(height * moves.len()), Vec::new());
    for a in 0..moves.len() {
        let among: Vec<usize> = moves.entries(a).map(|entry| entry.0).collect();
        let mut image = model.design.combine(&among, moves.row(a).1);
        tilt.push(model.tilt.as_ref().map_or(0.0, |tilt| dot(tilt, &image)));
        model.metric.whiten(&mut image);
        images.extend(image);
    }
    let x = Matrix::dense(height, moves.len(), images);
    Ok(Squares { x, response: model.response.clone(), tilt, is_faithful: true })
}

/// One pass over the rows of a sparse design gives a square problem with the same gradient.
fn by_cross_products(model: &Model, moves: &Rows) -> Result<Squares> {
    let (rows, weights, count) = (model.design.rows(), model.metric.weights(), moves.len());
    let (by_coefficient, pulled) = (moves.transposed(), model.metric.pulled().first());
    let at_zero = model.predictor_gradient(&[]);
    let (mut products, mut sums) = (vec![0.0; count * count], vec![[0.0; 2]; count]);
    let mut row: Vec<(usize, f64)> = Vec::new();
    for i in (0..rows.len()).filter(|&i| weights[i] > 0.0 || at_zero[i] != 0.0) {
        row.clear();
        for (j, x) in rows.entries(i) {
            by_coefficient.entries(j).for_each(|(a, by)| row.push((a, x * by)));
        }
        let pull = pulled.map_or(0.0, |pulled| pulled[i]);
        for &(a, x) in &row {
            sums[a] = [sums[a][0] + x * pull, sums[a][1] + x * at_zero[i]];
            let (column, weighted) = (&mut products[a * count..][..count], weights[i] * x);
            row.iter().for_each(|&(b, other)| column[b] += weighted * other);
        }
    }
    let least: Vec<f64> = (0..count).map(|a| LEAST_OWN_SHARE * products[a * count + a]).collect();
    let centred =
        Mat::from_fn(count, count, |a, b| products[b * count + a] - sums[a][0] * sums[b][0]);
    let (root, pivots) = semidefinite_root(centred, &least);
    let mut tilt: Vec<f64> = sums.iter().map(|sums| sums[1]).collect();
    let (rounding, mut response) = (ZERO * max_abs(&tilt), vec![0.0; count]);
    for &a in &pivots {
        response[a] = -tilt[a] / root[(a, a)];
        (a..count).for_each(|b| tilt[b] += response[a] * root[(b, a)]);
    }
    tilt.iter_mut().filter(|rest| rest.abs() <= rounding).for_each(|rest| *rest = 0.0);
    // One more row, which no move can fit, keeps the size of the loss.
    response.push((dot(&model.response, &model.response) - dot(&response, &response)).abs().sqrt());
    let values: Vec<f64> =
        (0..count).flat_map(|b| root.row(b).iter().copied().chain([0.0])).collect();
    let lost: Vec<usize> = (0..count).filter(|&a| least[a] > 0.0 && root[(a, a)] == 0.0).collect();
    let is_flat = |&a: &usize| {
        let (mut z, mut step) = (vec![0.0; count], vec![0.0; moves.width()]);
        z[a] = 1.0;
        for &b in pivots.iter().rev() {
            z[b] = -dot(root.col_as_slice(b), &z) / root[(b, b)];
        }
        moves.add_transposed(1.0, &z, &mut step);
        norm(&model.image(&step)) <= ZERO * norm(&step) * model.stiffness.sqrt()
    };
    let is_faithful = lost.len() <= MOST_FLATS && lost.iter().all(is_flat);
    Ok(Squares { x: Matrix::dense(count + 1, count, values), response, tilt, is_faithful })
}
