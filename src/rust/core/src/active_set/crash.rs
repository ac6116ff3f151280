//! Jumps to a guessed basis when the present one is many pivots from the solution. A guess only
//! saves time: the pivots that follow make the answer exact whatever it was.

use super::state::State;
use super::{Solver, Stop};
use crate::certificate::Answer;
use crate::error::Result;
use crate::guess::{Guess, Start};
use crate::methods::GuessKind;
use crate::model::Model;
use crate::plan::{Action, Distance, Step, Survey, interior_form};
use crate::terms::{Term, Terms};
use crate::tolerance::NOISE;

/// A basis that was optimal at a rho within this factor is a good start.
const WARM_RATIO: f64 = 1.5;

/// Waypoints are this factor apart, so that each is a warm start for the next.
const WAYPOINT_RATIO: f64 = 1.4;

/// Below this fraction of the largest useful rho, kinks are rare.
const DEEP: f64 = 1e-6;

/// There waypoints are this factor apart. They go on until rho is rounding, since no violation
/// shows after that.
const DEEP_WAYPOINT_RATIO: f64 = 8.0;

fn is_warm(from: Option<f64>, rho: f64) -> bool {
    from.is_some_and(|from| from.max(rho) <= WARM_RATIO * from.min(rho))
}

/// The solver that a guess may use for a smaller problem of its own.
fn exact<'a>(terms: &'a Terms, model: Model<'a>, rho: f64, start: Guess) -> Result<Option<Guess>> {
    let mut solver = Solver::unstarted(terms, model, None, None);
    solver.start_with(rho, start)?;
    match solver.solve_for_guess() {
        Ok(guess) => Ok(Some(guess)),
        Err(Stop::Failed(error)) => Err(error),
        Err(_) => Ok(None),
    }
}

impl Solver<'_> {
    /// The larger values to pass through on the way to `rho`, none of them above this `share` of
    /// the largest useful rho.
    pub fn waypoints(&self, rho: f64, share: f64) -> Vec<f64> {
        if !self.plan.has_waypoints || rho == 0.0 {
            return Vec::new();
        }
        let top = self.model.scale.max(self.first_scale) / self.terms.heaviest;
        let next = |above: f64| {
            above / if above < DEEP * top { DEEP_WAYPOINT_RATIO } else { WAYPOINT_RATIO }
        };
        let first = self.last_rho.map_or(top, next).min(share * top);
        let falling = std::iter::successors(Some(first), |&above| Some(next(above)));
        let least = (rho * WAYPOINT_RATIO.sqrt()).max(NOISE * top);
        falling.take_while(|&waypoint| waypoint > least).collect()
    }

    /// Moves to `rho`, takes the plan's steps, and prices `afresh` if told to. Says whether block
    /// pivots have then found the basis optimal.
    pub(super) fn crash(&mut self, rho: f64, afresh: bool) -> Result<bool> {
        let from = self.last_rho.replace(rho);
        self.point.move_to(rho);
        let is_small_change = from != Some(rho) && is_warm(from, rho);
        if is_small_change && !self.plan.suits_small_changes() {
            self.guessed_df = None;
        } else if self.take_shortcut(from, afresh)? {
            return Ok(true);
        }
        let distance = self.survey(from)?;
        let free = self.basis.free() + distance.violations;
        let steps = self.planner.plan(&self.model, self.terms, free).steps;
        if self.take_steps(steps, distance, from)? {
            return Ok(true);
        }
        if afresh {
            self.reprice()?;
        }
        self.replan();
        self.update_factor()?;
        self.take_steps(self.plan.closing_steps(), distance, from)
    }

    /// How far the basis, which solves the problem at `from`, is from the solution at the present
    /// rho.
    fn survey(&mut self, from: Option<f64>) -> Result<Distance> {
        let (rho, count) = (self.rho(), self.terms.len());
        let is_current = from == Some(rho) && !self.factor.is_outdated();
        let violations = match self.plan.survey(self.terms, from.is_none(), is_current) {
            Survey::Skipped => count,
            Survey::Coefficients => self.violated(0..self.terms.width()).len(),
            Survey::Terms => self.violated(0..count).len(),
            Survey::AtOptimum => {
                self.stay_on_face(rho)?;
                self.violated(0..count).len()
            }
        };
        let is_warm = is_warm(from, rho);
        Ok(Distance { violations, dimension: self.factor.face().dimension(), is_warm })
    }

    /// Takes each step that is due, until block pivots find the basis optimal. Says whether they
    /// did.
    fn take_steps(&mut self, steps: &[Step], mut far: Distance, from: Option<f64>) -> Result<bool> {
        for step in steps {
            match step.action {
                _ if !(step.is_due)(far) => continue,
                Action::Guess(kind) => {
                    far.violations = if self.guess(kind, from)? { 0 } else { far.violations };
                    continue;
                }
                Action::GuessAndRounds(kind) => _ = self.guess(kind, from)?,
                Action::Rounds => {}
            }
            (far.violations, far.is_warm) = (self.pivot_in_blocks()?, false);
            if far.violations == 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Takes a guess, given the rho that the present point solves. Says whether there was one.
    pub(super) fn guess(&mut self, kind: GuessKind, from: Option<f64>) -> Result<bool> {
        let Some(guess) = self.make_guess(kind, from)? else { return Ok(false) };
        self.adopt(guess, kind.may_drift(), kind.keeps_pins()).map(|()| true)
    }

    pub(super) fn make_guess(
        &mut self,
        kind: GuessKind,
        from: Option<f64>,
    ) -> Result<Option<Guess>> {
        let start = Start {
            rho: self.rho(),
            value: self.point.values(),
            multiplier: self.point.multipliers(),
            priced: self.pricing.priced(),
            dimension: self.factor.face().dimension(),
            from,
            precision: self.planner.sweep_precision().unwrap_or(self.tolerances.precision()),
            form: interior_form(&self.model),
            exact,
        };
        kind.make(&mut self.model, self.terms, start)
    }

    /// A guess that `may_drift` is dropped if it is absurdly far out. If it `keeps_pins`, the
    /// coefficients that are held for want of curvature stay held.
    fn adopt(&mut self, guess: Guess, may_drift: bool, keeps_pins: bool) -> Result<()> {
        let state = |((term, &v), old): ((&Term, &f64), &State)| match *old {
            State::Held { at } if keeps_pins && !term.is_corner(at) => State::Held { at: v },
            _ => State::at(term, v),
        };
        let states = self.terms.list.iter().zip(&guess.value).zip(self.basis.states()).map(state);
        let changes = self.basis.changes_to(states);
        self.point.jump_to(guess);
        self.change_states(changes)?;
        if may_drift && self.is_near_singular() { self.restart_from_slack_basis() } else { Ok(()) }
    }

    /// Takes the basis that an approximate answer suggests.
    pub fn start_from(&mut self, answer: &Answer) -> Result<()> {
        self.point.move_to(answer.rho);
        self.adopt(Guess::near(&self.model, self.terms, answer), true, false)?;
        self.update_factor()
    }

    /// Takes the basis of the terms that are at their corners at `beta`.
    pub fn start_at(&mut self, rho: f64, beta: &[f64]) -> Result<()> {
        self.start_with(rho, Guess::at(self.terms, beta))
    }

    /// The same for a `beta` that solves the problem at a rho near this one.
    pub fn resume_at(&mut self, rho: f64, beta: &[f64]) -> Result<()> {
        self.last_rho = Some(rho);
        self.start_at(rho, beta)
    }

    fn start_with(&mut self, rho: f64, guess: Guess) -> Result<()> {
        self.point.move_to(rho);
        if self.plan.shortcut.is_some() {
            self.stand_at(guess)?;
            self.pricing.retain(|j| !self.basis.is_held(j));
        } else {
            self.adopt(guess, false, false)?;
            self.update_factor()?;
            self.refine();
        }
        self.update_unpriced();
        Ok(())
    }
}
