//! The factorisation of the current face: the directions that keep every held term where it is.
//!
//! A face keeps two invariants, and refuses a change that would break either:
//! 1. the held terms are linearly independent;
//! 2. the model has curvature in every direction that they leave free.
//!
//! Below, `G` is the matrix of held rows on the free coefficients, and `H` the model's Hessian.

mod blocks;
mod dense;
mod null_space;
mod sparse;
#[cfg(test)]
mod tests;

pub use dense::DenseFace;
pub use sparse::SparseFace;

use crate::error::Result;
use crate::model::Model;

pub trait Face {
    /// Factorises from scratch. To meet the invariants it may clear the flags of dependent rows,
    /// and set those of coefficients without curvature.
    fn reset(&mut self, model: &Model, held: &mut [bool]) -> Result<()>;

    /// Holds a loose term, unless it depends on the held ones.
    fn hold(&mut self, model: &Model, k: usize) -> bool;

    /// Releases a held term, unless that opens a direction without curvature.
    fn release(&mut self, model: &Model, k: usize) -> bool;

    /// Adds to `step` a move of the free coefficients that changes the held rows by `target`.
    fn reach(&self, target: &[f64], step: &mut [f64]);

    /// Adds to `step` the minimiser of `z'Hz / 2 - force'z` along the face. Given the `size` of the
    /// numbers summed into `force`, takes a force that the held rows bear up to rounding as no force.
    fn project(&self, model: &Model, force: &[f64], size: Option<f64>, step: &mut [f64]);

    /// Sets the multipliers `u` of the held rows so that `G'u = force`, which must be possible.
    fn balance(&self, force: &[f64], u: &mut [f64]);

    /// Whether `balance` ignores this free coefficient's force.
    fn spans(&self, j: usize) -> bool;

    /// A direction along the face in general position.
    fn sample(&self, seed: u64) -> Vec<f64>;

    fn dimension(&self) -> usize;

    /// By how much the ridge takes the trace of the hat matrix below `dimension`.
    fn shrinkage(&self, model: &Model) -> Result<f64>;

    /// The relative error of a row's product with a direction.
    fn noise(&self) -> f64;

    /// About how many updates cost as much as one `reset`.
    fn updates_per_reset(&self) -> usize;

    /// Whether a residual as small as rounding can still hide a large error.
    fn is_weak(&self) -> bool {
        false
    }

    /// Gives up speed for accuracy from the next `reset` on.
    fn prefer_stability(&mut self) {}
}
