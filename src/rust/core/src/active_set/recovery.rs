//! What can get in the way of a solve at one rho, and the remedy for each.

use super::state::State;
use super::{Solver, Stop};
use crate::error::Result;
use crate::linalg::vector::sum;
use crate::plan::Plan;

/// One run of the homotopy is enough in exact arithmetic, so what later ones find is likely
/// rounding. From so many runs on a basis is suspect, tolerances grow, the stabler factorisation
/// takes over, and the solver gives up.
const SUSPECT_AFTER: u64 = 2;
const STABILISE_AFTER: u64 = 4;
const GIVE_UP_AFTER: u64 = 10;

/// The factor by which tolerances and the budget of pivots grow each time.
const GROWTH: usize = 4;

/// Coefficients this many times the data's size show a singular basis.
const ABSURD_VALUE: f64 = 1e6;

/// So do row multipliers this many times its size. Long runs of differences make large ones
/// rightly.
const ABSURD_MULTIPLIER: f64 = 1e15;

/// At least so many of the coefficients that can restore feasibility are priced at once.
const LEAST_RESCUERS: usize = 32;

pub enum Trouble {
    /// Refinement leaves a residual. Remedy: refactorise.
    InaccurateFactor,
    /// The face's optimum is absurdly far out. Remedy: start again without rows, once.
    SingularBasis,
    /// Single pivots are due on a face whose rank has not been checked. Remedy: check it.
    UnconfirmedRank,
    /// The budget of single pivots is spent. Remedy: block pivots, or else a guess, once.
    SlowProgress,
    /// Only these coefficients can restore feasibility. Remedy: price the best of them.
    Unpriced(Vec<usize>),
    /// A run has ended, and may have left violations. Remedy: check, and run again more leniently.
    Unverified,
}

/// Which remedies one solve has used. Each is used a bounded number of times between pivots.
pub struct Recovery {
    pub runs: u64,
    pub budget: usize,
    just_refactored: bool,
    restarted: bool,
}

impl Recovery {
    pub fn new(plan: &Plan) -> Self {
        Self { runs: 0, budget: plan.pivot_budget, just_refactored: false, restarted: false }
    }

    pub fn leniency(&self) -> f64 {
        (GROWTH as f64).powi(self.runs.saturating_sub(SUSPECT_AFTER) as i32)
    }

    pub fn may_refactor(&self) -> bool {
        !self.just_refactored
    }

    pub fn should_restart(&self, solver: &Solver) -> bool {
        let overflowed = !sum(solver.beta()).is_finite();
        !self.restarted && (overflowed || (self.runs >= SUSPECT_AFTER && solver.is_near_singular()))
    }

    pub fn remedy(&mut self, solver: &mut Solver, trouble: Trouble) -> Result<(), Stop> {
        self.just_refactored = matches!(trouble, Trouble::InaccurateFactor);
        match trouble {
            Trouble::InaccurateFactor => solver.refactor_and_refine(self.runs > 0)?,
            Trouble::SingularBasis => {
                self.restarted = true;
                solver.restart_from_slack_basis()?;
            }
            Trouble::UnconfirmedRank => solver.confirm_factor()?,
            Trouble::SlowProgress if solver.plan.has_rounds() => {
                self.budget *= GROWTH;
                solver.pivot_in_blocks()?;
            }
            Trouble::SlowProgress => {
                self.budget = usize::MAX;
                if let Some(kind) = solver.plan.guesses().last() {
                    solver.guess(kind, None)?;
                    solver.update_factor()?;
                }
            }
            Trouble::Unpriced(able) => {
                solver.price(able.into_iter().take(LEAST_RESCUERS + solver.priced().len() / 2))?
            }
            Trouble::Unverified => {
                self.runs += 1;
                if self.runs == STABILISE_AFTER {
                    solver.refactor_and_refine(true)?;
                } else if self.runs == GIVE_UP_AFTER {
                    solver.refine();
                    return Err(Stop::Stalled);
                }
            }
        }
        Ok(())
    }
}

impl Solver<'_> {
    /// After an answer that is not accurate enough, changes for good to a more stable face. Says
    /// whether there was one, so that another solve could do better.
    pub fn stabilise_face(&mut self) -> bool {
        if self.distrust_shortcut() {
            return true;
        }
        let face = self.plan.face;
        self.planner.prefer_stability(face, self.terms);
        self.replan();
        self.plan.face != face
    }

    /// Changes to the `stable` factorisation if told to, or if the usual one fails again.
    pub(super) fn refactor_and_refine(&mut self, stable: bool) -> Result<()> {
        if stable {
            self.stabilise_face();
            self.factor.prefer_stability();
        }
        self.refactor()?;
        self.confirm_factor()?;
        if !self.refine() && !stable { self.refactor_and_refine(true) } else { Ok(()) }
    }

    /// Rows that nobody chose by pivoting can be independent and yet, like an unstable recurrence,
    /// singular for all practical purposes.
    pub(super) fn is_near_singular(&self) -> bool {
        let size = self.model.reach() + self.terms.demand;
        let within = |values: &[f64], limit: f64| values.iter().all(|value| value.abs() <= limit);
        !(within(self.beta(), ABSURD_VALUE * size)
            && within(self.row_multipliers(), ABSURD_MULTIPLIER * size * self.model.stiffness))
    }

    /// Starts again from a basis without rows, which is always well conditioned.
    pub(super) fn restart_from_slack_basis(&mut self) -> Result<()> {
        for (k, term) in self.terms.list.iter().enumerate() {
            let (at, is_row, rho) = (term.clamp(0.0), k >= self.terms.width(), self.rho());
            self.point.place(k, at);
            let state = if is_row { State::idle(term, at, 0.0, rho) } else { State::Held { at } };
            self.set_state(k, state);
        }
        self.refactor()?;
        self.refine();
        self.update_unpriced();
        Ok(())
    }
}
