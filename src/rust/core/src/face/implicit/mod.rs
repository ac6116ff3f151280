//! Faces with thousands of free coefficients and a few rows, which never form `Z'HZ`.
//!
//! Any change prepares the inverse afresh, so these suit block pivots. They square the condition
//! number, and the plan gives them up where refinement or a check of the rank fails.

mod dual;
mod iterative;

pub use dual::Dual;
pub use iterative::Iterative;

use super::space::{Space, TableSpace};
use super::{Face, Load};
use crate::error::Result;
use crate::linalg::vector::axpy;
use crate::model::Model;
use crate::terms::Terms;

/// Flat directions are looked for this many times before the face is given up.
const MOST_SEARCHES: usize = 12;

/// What is known of the second invariant.
#[derive(PartialEq)]
pub enum Curvature {
    Positive,
    /// Nothing against it has been seen, but the costly check is still to come.
    Likely,
    /// Each of these coefficients adds a flat direction.
    Flat(Vec<usize>),
    Doubtful,
}

/// The inverse of the Hessian along a face.
pub trait Inverse {
    /// The relative error of a solve.
    const NOISE: f64;

    /// Prepares for these `free` coefficients, with the `normals` of the held rows.
    fn prepare(
        &mut self,
        model: &Model,
        free: Vec<usize>,
        normals: Vec<Vec<f64>>,
    ) -> Result<Curvature>;

    /// Settles a curvature that is `Likely`.
    fn check(&self, _model: &Model) -> Curvature {
        Curvature::Positive
    }

    /// The response to `force`, perhaps leaving a residual of up to `enough`.
    fn solve(&self, model: &Model, force: &[f64], enough: f64) -> Vec<f64>;

    /// As `Face::shrinkage`.
    fn shrinkage(&self, model: &Model) -> Result<f64>;
}

pub struct ImplicitFace<'a, I> {
    terms: &'a Terms,
    space: TableSpace<'a>,
    inverse: I,
    held: Vec<bool>,
    curvature: Curvature,
    /// The held terms of the last face that passed the check, which vouches for those within it.
    checked: Vec<bool>,
}

impl<'a, I: Inverse> ImplicitFace<'a, I> {
    pub fn new(terms: &'a Terms, inverse: I) -> Self {
        let (held, checked) = (vec![true; terms.len()], vec![true; terms.len()]);
        Self {
            terms,
            space: TableSpace::new(terms),
            inverse,
            held,
            curvature: Curvature::Positive,
            checked,
        }
    }

    fn prepare(&mut self, model: &Model, thorough: bool) -> Result<()> {
        let normal = |&i: &usize| self.terms.normal(self.terms.width() + i);
        let normals = self.space.rows().iter().map(normal).collect();
        self.curvature = Curvature::Doubtful;
        self.curvature = self.inverse.prepare(model, self.space.free(), normals)?;
        if thorough {
            self.check(model);
        }
        Ok(())
    }

    fn check(&mut self, model: &Model) {
        if self.curvature == Curvature::Likely {
            let is_within = self.held.iter().zip(&self.checked).all(|(now, then)| now >= then);
            self.curvature =
                if is_within { Curvature::Positive } else { self.inverse.check(model) };
            if !is_within && self.curvature == Curvature::Positive {
                self.checked.clone_from(&self.held);
            }
        }
    }

    /// Holds coefficients until no flat direction is known.
    fn pin_flats(&mut self, model: &Model, thorough: bool) -> Result<()> {
        for _ in 0..MOST_SEARCHES {
            let Curvature::Flat(flat) = &self.curvature else { break };
            flat.iter().for_each(|&j| self.held[j] = self.space.hold(j, &mut |_| ()));
            self.prepare(model, thorough)?;
        }
        Ok(())
    }
}

impl<I: Inverse> Face for ImplicitFace<'_, I> {
    fn reset(&mut self, model: &Model, held: &mut [bool]) -> Result<()> {
        self.space.reset(model.cx, held)?;
        self.held.copy_from_slice(held);
        self.prepare(model, false)?;
        self.pin_flats(model, false)?;
        held.copy_from_slice(&self.held);
        Ok(())
    }

    fn confirm(&mut self, model: &Model, held: &mut [bool]) -> Result<bool> {
        self.check(model);
        self.pin_flats(model, true)?;
        held.copy_from_slice(&self.held);
        Ok(self.curvature == Curvature::Positive)
    }

    fn is_confirmed(&self) -> bool {
        self.curvature == Curvature::Positive
    }

    // A failure in `prepare` leaves the curvature in doubt, and is met again at the next reset.
    fn hold(&mut self, model: &Model, k: usize) -> bool {
        self.held[k] = self.space.hold(k, &mut |_| ());
        if self.held[k] {
            self.prepare(model, true).ok();
        }
        self.held[k]
    }

    fn release(&mut self, model: &Model, k: usize) -> bool {
        self.space.release(k, &mut |_| ());
        self.held[k] = false;
        (self.prepare(model, true).is_ok() && self.is_confirmed()) || !self.hold(model, k)
    }

    fn reach(&self, target: &[f64], step: &mut [f64]) {
        self.space.reach(target, step);
    }

    /// The solve sees only what the rows do not bear, and the rows are met exactly afterwards.
    fn project(&self, model: &Model, force: &[f64], load: Load, step: &mut [f64]) {
        let Some(reduced) = self.space.unborne(force, load.size()) else { return };
        let spanning = self.space.spanning();
        let solve = |reduced: &[f64], enough: f64| -> Vec<f64> {
            let mut force = vec![0.0; force.len()];
            spanning.iter().zip(reduced).for_each(|(&j, &part)| force[j] = part);
            let response = self.inverse.solve(model, &force, enough);
            spanning.iter().map(|&j| response[j]).collect()
        };
        let mut w = solve(&reduced, load.enough());
        if load.enough() == 0.0 {
            let (mut z, mut left) = (vec![0.0; force.len()], force.to_vec());
            self.space.expand(1.0, &w, &mut z);
            model.subtract_curvature(&z, &self.space.free(), &mut left);
            let enough = I::NOISE * crate::linalg::vector::max_abs(&reduced);
            axpy(1.0, &solve(&self.space.reduce(&left), enough), &mut w);
        }
        self.space.expand(1.0, &w, step);
    }

    fn balance(&self, force: &[f64], u: &mut [f64]) {
        self.space.balance(force, u);
    }

    fn spans(&self, j: usize) -> bool {
        self.space.spans(j)
    }

    fn sample(&self, seed: u64) -> Vec<f64> {
        self.space.sample(seed, self.terms.width())
    }

    fn dimension(&self) -> usize {
        self.space.spanning().len()
    }

    fn shrinkage(&self, model: &Model) -> Result<f64> {
        self.inverse.shrinkage(model)
    }

    fn noise(&self) -> f64 {
        I::NOISE
    }

    fn updates_per_reset(&self) -> usize {
        0
    }
}
