//! The factorisation of the current face: the directions that keep every held term where it is.
//!
//! A face keeps two invariants, and refuses a change that would break either:
//! 1. the held terms are linearly independent;
//! 2. the model has curvature in every direction that they leave free.
//!
//! Below, `G` is the matrix of held rows on the free coefficients, and `H` the model's Hessian.

mod blocks;
mod implicit;
mod reduced;
mod space;
mod sparse;
#[cfg(test)]
mod tests;

pub use implicit::{Dual, ImplicitFace, Iterative};
pub use reduced::ReducedFace;
pub use space::{LuSpace, TableSpace};
pub use sparse::SparseFace;

use crate::error::Result;
use crate::model::Model;

/// What is known about a force.
#[derive(Clone, Copy)]
pub enum Load {
    /// It was summed from numbers of this size, and is no force if the held rows bear all but their
    /// rounding.
    Exact { size: f64 },
    /// The response may leave up to this much of it.
    Approximate { enough: f64 },
}

impl Load {
    pub const PLAIN: Self = Self::Approximate { enough: 0.0 };

    fn size(self) -> Option<f64> {
        if let Self::Exact { size } = self { Some(size) } else { None }
    }

    fn enough(self) -> f64 {
        if let Self::Approximate { enough } = self { enough } else { 0.0 }
    }
}

pub trait Face {
    /// Factorises from scratch. To meet the invariants it may clear the flags of dependent rows,
    /// and set those of coefficients without curvature.
    fn reset(&mut self, model: &Model, held: &mut [bool]) -> Result<()>;

    /// Whether the second invariant is known to hold. A face may leave a costly check of it to
    /// `confirm`, which block pivots can do without.
    fn is_confirmed(&self) -> bool {
        true
    }

    /// Makes that check, setting flags as `reset` does. Returns `false` if this face cannot tell.
    fn confirm(&mut self, _model: &Model, _held: &mut [bool]) -> Result<bool> {
        Ok(true)
    }

    /// Holds a loose term, unless it depends on the held ones.
    fn hold(&mut self, model: &Model, k: usize) -> bool;

    /// Releases a held term, unless that opens a direction without curvature.
    fn release(&mut self, model: &Model, k: usize) -> bool;

    /// Adds to `step` a move of the free coefficients that changes the held rows by `target`.
    fn reach(&self, target: &[f64], step: &mut [f64]);

    /// Adds to `step` the minimiser of `z'Hz / 2 - force'z` along the face.
    fn project(&self, model: &Model, force: &[f64], load: Load, step: &mut [f64]);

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
