//! The exact solver: one pivoting method for paths, single fits, feasibility and Newton steps.
//!
//! Each term is *held* at a value while its multiplier is solved for, or *loose* on a segment where
//! its multiplier is known. The held terms form a basis, as in the simplex method. [`pivot`] keeps
//! the basis optimal while the problem changes along a straight line: rho falls ([`path`]), or a
//! perturbation that made a guess optimal fades away ([`homotopy`]).
//!
//! A state changes only through the methods in this file, which keep the parts in step.

mod answer;
mod basis;
mod blocks;
mod crash;
mod curve;
mod direction;
mod exchange;
mod factor;
mod flat;
mod freedom;
mod homotopy;
mod kink;
mod lookahead;
pub mod path;
mod pivot;
mod point;
mod pricing;
mod ratio;
mod recovery;
mod refine;
mod response;
mod shortcut;
mod start;
mod state;
#[cfg(test)]
mod tests;
mod tolerances;

use basis::Basis;
pub use curve::Stretch;
use direction::Workspace;
pub use direction::{Direction, Rate};
use factor::Factor;
pub use flat::HiddenDescent;
pub use freedom::Freedom;
use point::PrimalDual;
use pricing::Pricing;
pub use response::{Leg, Likeness};
use state::State;
use tolerances::{Sizes, Tolerances};

use crate::error::{Error, Result};
use crate::methods::FaceKind;
use crate::model::Model;
use crate::plan::{Plan, Planner, Shortcuts};
use crate::terms::Terms;

/// By default a solve may always take so many pivots.
const LEAST_PIVOT_LIMIT: usize = 20_000;

/// Each term adds this many, far more than a solve that is not cycling needs.
const PIVOTS_PER_TERM: usize = 500;

/// The multipliers of dependent equalities can grow in a guess while they cancel. One that is this
/// many times the forces is dropped, since its rounding would stay in the answer.
const DRIFTED: f64 = 1e3;

/// Why the solver stopped short of its goal.
#[derive(Debug)]
pub enum Stop {
    Failed(Error),
    /// These sides of these terms (`true` for the upper) cannot all hold, and no fewer conflict.
    Conflict(Vec<(usize, bool)>),
    /// Only coefficients that are not being priced, these, can restore feasibility.
    Unpriced(Vec<usize>),
    /// Rounding keeps the pivots from making progress.
    Stalled,
    PivotLimit,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub struct Solver<'a> {
    pub terms: &'a Terms,
    pub model: Model<'a>,
    pub plan: Plan,
    planner: Planner,
    basis: Basis,
    factor: Factor<'a>,
    pricing: Pricing,
    tolerances: Tolerances,
    point: PrimalDual,
    workspace: Workspace,
    /// The size of the gradient where the solver began.
    first_scale: f64,
    /// The last rho that was solved for by way of the plan's steps.
    last_rho: Option<f64>,
    /// The degrees of freedom, while the point is a shortcut's answer.
    guessed_df: Option<f64>,
    pub pivots: usize,
    pub pivot_limit: usize,
}

impl<'a> Solver<'a> {
    /// A solver at the point where the penalty is least, term by term. That need not be feasible.
    pub fn new(terms: &'a Terms, model: Model<'a>, face: Option<FaceKind>) -> Result<Self> {
        Self::with_shortcuts(terms, model, face, None)
    }

    /// The same for a caller who certifies every answer, and who may accept those of `Shortcuts`.
    pub fn with_shortcuts(
        terms: &'a Terms,
        model: Model<'a>,
        face: Option<FaceKind>,
        shortcuts: Option<Shortcuts>,
    ) -> Result<Self> {
        let mut solver = Self::unstarted(terms, model, face, shortcuts);
        if solver.plan.shortcut.is_none() {
            solver.begin()?;
        }
        solver.set_precision(0.0);
        Ok(solver)
    }

    /// A solver for a path that is to go on from `beta`, which is near the solution at `rho`.
    pub fn resumed(
        terms: &'a Terms,
        model: Model<'a>,
        face: Option<FaceKind>,
        rho: f64,
        beta: &[f64],
    ) -> Result<Self> {
        let mut solver = Self::unstarted(terms, model, face, None);
        solver.planner.set_following(true);
        solver.resume_at(rho, beta)?;
        Ok(solver)
    }

    /// Its first basis is not yet factorised.
    fn unstarted(
        terms: &'a Terms,
        mut model: Model<'a>,
        face: Option<FaceKind>,
        shortcuts: Option<Shortcuts>,
    ) -> Self {
        let planner = Planner::new(&model, terms, face).with_shortcuts(shortcuts);
        let plan = planner.plan(&model, terms, 0);
        plan.adapt(&mut model, terms);
        let factor = Factor::new(plan.new_face(terms));
        let at_zero = model.slope(&vec![0.0; terms.width()], &model.all).gradient;
        model.calibrate(&at_zero, terms.demand);
        Self {
            basis: Basis::new(
                (0..terms.len()).map(|k| start::first_state(terms, &plan, k)).collect(),
                terms.width(),
            ),
            pricing: Pricing::new(plan.pricing, terms.width()),
            tolerances: Tolerances::new(factor.face().noise()),
            point: PrimalDual::new(terms, &at_zero),
            workspace: Workspace::new(terms.width()),
            pivots: 0,
            pivot_limit: LEAST_PIVOT_LIMIT + PIVOTS_PER_TERM * terms.len(),
            first_scale: model.scale,
            last_rho: None,
            guessed_df: None,
            terms,
            model,
            plan,
            planner,
            factor,
        }
    }

    pub fn rho(&self) -> f64 {
        self.point.rho()
    }

    pub fn beta(&self) -> &[f64] {
        self.point.beta()
    }

    pub fn row_multipliers(&self) -> &[f64] {
        self.point.row_multipliers()
    }

    pub fn priced(&self) -> &[usize] {
        self.pricing.priced()
    }

    /// The terms that can have events.
    pub fn watched(&self) -> impl Iterator<Item = usize> {
        self.priced().iter().copied().chain(self.terms.width()..self.terms.len())
    }

    fn set_state(&mut self, k: usize, state: State) {
        self.basis.set(k, state);
        self.point.conform(k, state);
    }

    /// Gives term `k` a state of the other kind, if the face can stand it.
    fn try_flip(&mut self, k: usize, state: State) -> bool {
        let done = self.factor.flip(&self.model, self.terms, k, state.is_held());
        if done {
            self.set_state(k, state);
            self.basis.reconsider(state.is_held());
        }
        done
    }

    fn change_basis(&mut self, changes: Vec<(usize, State)>) -> Result<()> {
        self.change_states(changes)?;
        self.update_factor()
    }

    /// Changes to another basis, and updates the factors unless it is cheaper to outdate them.
    fn change_states(&mut self, changes: Vec<(usize, State)>) -> Result<()> {
        let mut flips: Vec<usize> = Vec::new();
        for (k, state) in changes {
            flips.extend((state.is_held() != self.basis.is_held(k)).then_some(k));
            self.set_state(k, state);
        }
        self.basis.reconsider_all();
        self.replan();
        if !self.factor.is_outdated() && flips.len() <= self.factor.face().updates_per_reset() {
            let width = self.terms.width();
            self.price(flips.iter().copied().filter(|&k| k < width))?;
            flips.sort_by_key(|&k| !self.basis.is_held(k));
            let mut pending = usize::MAX;
            while flips.len() < std::mem::replace(&mut pending, flips.len()) {
                flips.retain(|&k| {
                    !self.factor.flip(&self.model, self.terms, k, self.basis.is_held(k))
                });
            }
        }
        if !flips.is_empty() {
            self.factor.outdate();
        }
        Ok(())
    }

    /// Takes the plan that suits the present basis, and its face if that is another.
    fn replan(&mut self) {
        let plan = self.planner.plan(&self.model, self.terms, self.basis.free());
        if plan.face != std::mem::replace(&mut self.plan, plan).face {
            plan.adapt(&mut self.model, self.terms);
            self.factor.change_face(plan.new_face(self.terms));
            self.tolerances.set_face_noise(self.factor.face().noise());
        }
    }

    /// Factorises the present basis from scratch, after a change of model or a loss of accuracy.
    fn refactor(&mut self) -> Result<()> {
        self.replan();
        let mut held = self.basis.held();
        // The face would find that these have no curvature, but only at the cost of a direction
        // each.
        (0..self.terms.width()).for_each(|j| held[j] |= self.model.is_idle(self.terms, j));
        self.price((0..self.terms.width()).filter(|&j| !held[j]))?;
        self.model.cache(self.pricing.priced())?;
        self.factor.reset(&self.model, &mut held)?;
        self.take_flags(held);
        Ok(())
    }

    fn update_factor(&mut self) -> Result<()> {
        if self.factor.is_outdated() { self.refactor() } else { Ok(()) }
    }

    /// Has the face make sure of its rank, and gives it up for another if it cannot.
    fn confirm_factor(&mut self) -> Result<()> {
        self.update_factor()?;
        if self.factor.face().is_confirmed() {
            return Ok(());
        }
        let mut held = self.basis.held();
        if self.factor.confirm(&self.model, &mut held)? {
            self.take_flags(held);
            return Ok(());
        }
        self.planner.prefer_stability(self.plan.face, self.terms);
        self.refactor()
    }

    /// Follows the face where it has changed a flag. A row that proves dependent keeps its
    /// multiplier, and a coefficient without curvature its value.
    fn take_flags(&mut self, held: Vec<bool>) {
        for (k, held) in held.into_iter().enumerate() {
            let state = match self.basis[k] {
                State::Held { at } if !held => {
                    let (term, u) = (&self.terms.list[k], self.point.multipliers()[k]);
                    State::idle(term, at, if self.has_drifted(k) { 0.0 } else { u }, self.rho())
                }
                State::Loose(segment) if held => {
                    State::Held { at: segment.clamp(self.point.values()[k]) }
                }
                _ => continue,
            };
            self.set_state(k, state);
        }
        self.basis.reconsider_all();
    }

    fn has_drifted(&self, k: usize) -> bool {
        let (term, force) =
            (&self.terms.list[k], self.model.scale + self.rho() * self.terms.heaviest);
        term.lower == term.upper && self.point.multipliers()[k].abs() > DRIFTED * force
    }

    /// Clears the multipliers that idle equalities have kept from a far larger rho. Says whether
    /// any had.
    fn drop_drift(&mut self) -> bool {
        let rows = self.terms.width()..self.terms.len();
        let drifted: Vec<usize> =
            rows.filter(|&k| !self.basis.is_held(k) && self.has_drifted(k)).collect();
        for &k in &drifted {
            let term = &self.terms.list[k];
            self.set_state(k, State::idle(term, term.lower, 0.0, self.rho()));
        }
        !drifted.is_empty()
    }

    /// Puts a new model in place of the old one, keeping the basis. It is factorised when a solve
    /// needs that, which may be after a guess has changed it.
    pub fn remodel(&mut self, mut model: Model<'a>) {
        model.scale = self.model.scale;
        self.plan.adapt(&mut model, self.terms);
        self.model = model;
        self.factor.outdate();
    }

    /// Lets the next solves leave this relative error in the multipliers, where that saves time.
    /// Returns the error that they may now leave.
    pub fn set_precision(&mut self, precision: f64) -> f64 {
        let precision = if self.plan.is_iterative() { precision } else { 0.0 };
        // A term is violated beyond twice the precision.
        let rough = self.planner.roughness().filter(|_| self.plan.is_rough());
        self.tolerances.set_precision(rough.map_or(precision, |residual| residual / 2.0));
        precision
    }

    pub fn set_ridge(&mut self, ridge: Vec<f64>) {
        if ridge != self.model.ridge {
            self.model.ridge = ridge;
            self.factor.outdate();
        }
    }
}
