//! A basis `Z` for the directions along a face, by variable reduction.
//!
//! Each held row determines one *basic* coefficient. The other free coefficients *span* the face:
//! column `q` of `Z` moves `spanning[q]` by one and the basic coefficients as the rows require. A
//! space keeps the held terms independent, and knows nothing of curvature.

mod lu;
mod table;

use faer::Mat;
pub use lu::LuSpace;
pub use table::TableSpace;

use crate::context::Context;
use crate::error::Result;
use crate::linalg::vector::jitter;
use crate::model::Model;
use crate::tolerance::ZERO;

/// The largest entry that a new column of `Z` may keep.
const GROWTH: f64 = 8.0;

/// What has just happened to the columns of `Z`, for a factorisation that follows them.
pub enum Change<'c> {
    /// `weights[q]` times the column was added to each column `q`.
    Spread(usize, &'c [f64]),
    Scale(usize, f64),
    Remove(usize),
}

pub type Follower<'f> = &'f mut dyn FnMut(Change);

pub trait Space {
    /// Starts from scratch, and clears the flags of dependent rows.
    fn reset(&mut self, cx: &Context, held: &mut [bool]) -> Result<()>;

    /// Holds a loose term, unless it depends on the held ones.
    fn hold(&mut self, k: usize, follow: Follower) -> bool;

    /// The coefficients that move, and by how much, along a direction in which held term `k` alone
    /// changes.
    fn opening(&self, k: usize) -> Vec<(usize, f64)>;

    /// Releases held term `k`, whose `opening` becomes the last column before anything is followed.
    fn release(&mut self, k: usize, follow: Follower);

    fn spanning(&self) -> &[usize];

    /// The basic coefficients.
    fn basic(&self) -> Vec<usize>;

    fn spans(&self, j: usize) -> bool;

    /// `Z'v`.
    fn reduce(&self, v: &[f64]) -> Vec<f64>;

    /// `step += a * Z w`, where `w` may stop short of the last columns.
    fn expand(&self, a: f64, w: &[f64], step: &mut [f64]);

    /// As `Face::reach`.
    fn reach(&self, target: &[f64], step: &mut [f64]);

    /// As `Face::balance`.
    fn balance(&self, force: &[f64], u: &mut [f64]);

    /// The lower triangle of `Z'HZ`, and the lengths of the columns of `Z`.
    fn reduce_hessian(&self, model: &Model) -> Result<(Mat<f64>, Vec<f64>)>;

    /// About how many updates cost as much as one `reset` and one `reduce_hessian`.
    fn updates_per_reset(&self) -> usize;

    fn free(&self) -> Vec<usize> {
        [self.spanning(), &self.basic()].concat()
    }

    /// `Z' force`, unless all of it is the rounding of numbers of this `size`.
    fn unborne(&self, force: &[f64], size: Option<f64>) -> Option<Vec<f64>> {
        let reduced = self.reduce(force);
        let Some(size) = size else { return Some(reduced) };
        let size = self.basic().iter().fold(size, |most, &j| most.max(force[j].abs()));
        let is_rounding = |(rest, &j): (&f64, &usize)| rest.abs() <= ZERO * (size + force[j].abs());
        (!reduced.iter().zip(self.spanning()).all(is_rounding)).then_some(reduced)
    }

    /// A direction in general position, among `width` coefficients.
    fn sample(&self, seed: u64, width: usize) -> Vec<f64> {
        let draw = |q: usize| jitter((seed << 32) | q as u64) - 0.5;
        let mut direction = vec![0.0; width];
        self.expand(1.0, &(0..self.spanning().len()).map(draw).collect::<Vec<_>>(), &mut direction);
        direction
    }
}

/// The weights that make every column but `pivot` leave alone a term with these `rates`.
fn elimination(pivot: usize, rates: &[f64]) -> Vec<f64> {
    let mut weights: Vec<f64> = rates.iter().map(|rate| -rate / rates[pivot]).collect();
    weights[pivot] = 0.0;
    weights
}
