//! The first basis, and the top of the path.

use super::direction::Rate;
use super::pivot::Motion;
use super::state::{Segment, State};
use super::{Solver, Stop};
use crate::error::Result;
use crate::linalg::vector::{difference, max_abs};
use crate::linear_program;
use crate::plan::Plan;
use crate::terms::Terms;
use crate::tolerance::{LEAST_SCALE, ZERO};

/// The search for a rho above every kink starts this far above the multipliers, grows by this
/// factor, takes this multiple of a rho as infinite, and makes so many trials.
const HEADROOM: f64 = 1.01;
const TRIAL_GROWTH: f64 = 8.0;
const INFINITE_RATIO: f64 = 1e12;
const MOST_TRIALS: usize = 24;

/// Flows that must stay at their limits for ever get there exactly by pivots alone, after so many
/// trials.
const PURSUED_TRIALS: usize = 4;

/// Where guesses are cheap, so many pivots that move nothing lead to a bisection, down to this
/// ratio.
const PIVOTS_BEFORE_BISECTION: usize = 40;
const BRACKET: f64 = 1.001;

/// Inequalities start loose, except shape constraints, where the plan expects few to be.
pub(super) fn first_state(terms: &Terms, plan: &Plan, k: usize) -> State {
    let term = &terms.list[k];
    let is_inequality = k >= terms.width() && term.weight == 0.0 && term.lower < term.upper;
    match is_inequality && !(plan.starts_simple() && term.is_corner(0.0)) {
        true => State::Loose(Segment::beside(term, 0.0, true)),
        false => State::at(term, term.clamp(0.0)),
    }
}

impl Solver<'_> {
    pub(super) fn begin(&mut self) -> Result<()> {
        if self.plan.skips_first_basis(self.terms) {
            return Ok(());
        }
        self.refactor()?;
        // With every coefficient held at zero, the gradient there is all that there is to know.
        if self.basis.free() == 0 && max_abs(self.beta()) == 0.0 {
            (0..self.terms.len()).for_each(|k| self.point.place(k, 0.0));
            return Ok(());
        }
        self.refine();
        self.update_unpriced();
        if self.is_near_singular() { self.restart_from_slack_basis() } else { Ok(()) }
    }

    /// Whether the constraints exclude zero, but by so little that a conflict among them could hide
    /// in the rounding of the solution.
    pub fn has_faint_demand(&self) -> bool {
        self.terms.demand > 0.0 && self.terms.demand < LEAST_SCALE * self.model.reach()
    }

    /// Moves to some point that meets the constraints.
    pub fn find_feasible(&mut self) -> Result<(), Stop> {
        let mut values = self.terms.list.iter().zip(self.terms.values(self.beta()));
        if values.all(|(term, value)| term.clamp(value) == value) {
            return Ok(());
        }
        self.or_from_linear_program(|solver| solver.solve(solver.covering_rho()))
    }

    /// Runs `search`, and if that stalls, again from a vertex of the paper's l1 linear program.
    fn or_from_linear_program(
        &mut self,
        search: impl Fn(&mut Self) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        match search(self) {
            Err(Stop::Stalled) => {
                let vertex = linear_program::least_penalty(self.model.cx, self.terms)?;
                self.start_at(0.0, &vertex.ok_or(Stop::Stalled)?)?;
                search(self)
            }
            outcome => outcome,
        }
    }

    /// Solves at a rho so large that the solution is the same at every larger one. That solution
    /// has the least loss among the minimisers of the l1 linear program.
    fn solve_above_every_kink(&mut self) -> Result<(), Stop> {
        let mut rho = self.covering_rho();
        for trial in 0..MOST_TRIALS {
            match self.plan.pursues() && trial >= PURSUED_TRIALS {
                true => self.solve_by_pivots(rho)?,
                false => self.solve(rho)?,
            }
            let Some(higher) = self.next_trial() else { return Ok(()) };
            rho = higher;
        }
        Err(Stop::Stalled)
    }

    /// A rho at which the penalty outweighs the present multipliers.
    fn covering_rho(&self) -> f64 {
        let pairs = self.terms.list.iter().zip(self.point.multipliers());
        let needed =
            pairs.filter(|(term, _)| term.weight > 0.0).map(|(term, u)| u.abs() / term.weight);
        let rho = needed.fold(self.model.scale / self.terms.heaviest, f64::max);
        if rho > 0.0 && rho.is_finite() { HEADROOM * rho } else { 1.0 }
    }

    /// A larger rho to try, unless the basis is optimal from here to infinity.
    fn next_trial(&mut self) -> Option<f64> {
        let rising = Motion::of_rho(self.rho(), INFINITE_RATIO * self.rho());
        let mut direction = self.direction(&rising);
        if direction.speed() > 0.0 {
            return Some(TRIAL_GROWTH * self.rho());
        }
        // While the coefficients stand still, only the rows pull on the unpriced ones.
        let u: Vec<f64> = direction.rows.iter().map(|rate| rate.multiplier).collect();
        let pulled =
            |term| Rate { term, value: 0.0, multiplier: -self.terms.columns.dot(term, &u) };
        direction.coefficients.extend(self.pricing.unpriced().map(pulled));
        let event = self.ratio_test(&direction, &rising)?;
        Some(TRIAL_GROWTH / 2.0 * (self.rho() + event.step))
    }

    /// Below this, rho is zero but for rounding.
    pub(super) fn least_rho(&self) -> f64 {
        ZERO * self.model.scale / self.terms.heaviest
    }

    /// Descends from the top to the rho below which the solution first changes, or to zero.
    pub fn find_rho_max(&mut self) -> Result<(), Stop> {
        self.planner.set_following(true);
        let is_unstarted = self.plan.shortcut.is_some() && self.last_rho.is_none();
        self.replan();
        self.set_precision(0.0);
        if is_unstarted {
            self.begin()?;
        }
        let outcome = self.descend_from_top();
        self.planner.set_following(false);
        self.plan.shortcut = self.planner.plan(&self.model, self.terms, 0).shortcut;
        self.set_precision(0.0);
        outcome
    }

    fn descend_from_top(&mut self) -> Result<(), Stop> {
        self.or_from_linear_program(Self::solve_above_every_kink)?;
        if self.plan.pursues() && !self.descend_while_still(PIVOTS_BEFORE_BISECTION)? {
            self.bisect_top()?;
        }
        let top = self.rho();
        loop {
            self.descend_while_still(usize::MAX)?;
            if !self.price_all(None)? {
                return if self.drop_drift() { self.solve_by_pivots(self.rho()) } else { Ok(()) };
            }
            // A coefficient that was not priced may have been due earlier.
            self.point.move_to(top);
            self.reoptimise()?;
        }
    }

    /// Lowers rho until the solution moves, and says whether that took less than a `budget` of
    /// pivots.
    fn descend_while_still(&mut self, budget: usize) -> Result<bool, Stop> {
        let limit = self.pivots.saturating_add(budget);
        self.follow(&mut Motion::of_rho(self.rho(), 0.0), |solver, direction, _| {
            (direction.speed() == 0.0 || solver.rho() <= solver.least_rho())
                && solver.pivots < limit
        })?;
        Ok(self.pivots < limit)
    }

    /// Solves just above the rho where the solution moves. On a graph, most pivots on the way there
    /// would only lead multipliers around its cycles.
    fn bisect_top(&mut self) -> Result<(), Stop> {
        let (still, mut above, mut below) = (self.beta().to_vec(), self.rho(), 0.0);
        let tolerance = ZERO * (self.size() + LEAST_SCALE * self.model.reach());
        while above > BRACKET * below && above > self.least_rho() {
            let rho = if below > 0.0 { (above * below).sqrt() } else { above / 2.0 };
            self.solve(rho)?;
            let has_moved = max_abs(&difference(self.beta(), &still)) > tolerance;
            *if has_moved { &mut below } else { &mut above } = rho;
        }
        self.solve(above)
    }
}
