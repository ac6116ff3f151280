//! The first basis, and the top of the path.

use super::pivot::{Motion, Then};
use super::state::{Segment, State};
use super::{Solver, Stop};
use crate::error::Result;
use crate::linalg::vector::max_abs;
use crate::problem::terms::Term;

impl Solver<'_> {
    /// Starts with every term where its penalty is least. That need not be feasible.
    pub(super) fn begin(&mut self) -> Result<()> {
        let (terms, width) = (self.terms, self.terms.width());
        let at_zero = self.model.survey(self.cx, self.beta(), &self.model.all);
        self.value = terms.list.iter().map(|term| term.prox(0.0, 0.0)).collect();
        self.model.calibrate(&at_zero, terms.demand);
        // Inequalities start loose, except shape constraints on a sparse face, where few will be.
        let first = |k: usize| match terms.list[k] {
            term if k >= width
                && term.weight == 0.0
                && term.lower < term.upper
                && !(self.sparse && term.is_corner(0.0)) =>
            {
                State::Loose(Segment::beside(&term, 0.0, true))
            }
            term => State::at(&term, self.value[k]),
        };
        self.state = (0..terms.len()).map(first).collect();
        self.multiplier
            .iter_mut()
            .zip(at_zero)
            .for_each(|(multiplier, slope)| *multiplier = -slope);
        if !self.screens() {
            self.price(&self.model.all.clone())?;
        }
        self.refactor()?;
        if !self.priced.is_empty() || max_abs(self.beta()) > 0.0 {
            self.take_stock();
            if self.is_wild() {
                self.loosen_rows()?;
            }
        }
        Ok(())
    }

    /// Whether the face's optimum is absurdly far out. Rows that nobody chose by pivoting can be
    /// independent and yet, like an unstable recurrence, singular for all practical purposes.
    pub(super) fn is_wild(&self) -> bool {
        let size = self.model.reach() + self.terms.demand;
        let within = |values: &[f64], limit: f64| values.iter().all(|value| value.abs() <= limit);
        let tame = within(self.beta(), 1e6 * size)
            && within(self.row_multipliers(), 1e15 * size * self.model.stiffness);
        !tame
    }

    /// Starts again from a basis without rows, which is always well conditioned.
    pub(super) fn loosen_rows(&mut self) -> Result<()> {
        let (terms, width) = (self.terms, self.terms.width());
        self.value = terms.list.iter().map(|term| term.prox(0.0, 0.0)).collect();
        for (k, term) in terms.list.iter().enumerate() {
            let at = self.value[k];
            self.set_state(
                k,
                if k < width { State::Held { at } } else { State::idle(term, at, 0.0, self.rho) },
            );
        }
        self.refactor()?;
        self.take_stock();
        Ok(())
    }

    /// Solves at a rho so large that the solution is the same at every larger one. That solution
    /// has the least loss among the minimisers of the l1 linear program.
    pub fn climb(&mut self) -> Result<(), Stop> {
        let mut rho = self.covering_rho();
        for _ in 0..24 {
            self.solve(rho)?;
            let Some(higher) = self.next_trial() else { return Ok(()) };
            rho = higher;
        }
        Err(Stop::Stalled)
    }

    /// Whether the constraints exclude zero, but by so little that a conflict among them could hide
    /// in the rounding of the solution.
    pub fn has_faint_demand(&self) -> bool {
        let demand = self.terms.demand;
        demand > 0.0 && demand < 1e-3 * self.model.reach()
    }

    /// Moves to some point that meets the constraints.
    pub fn find_feasible(&mut self) -> Result<(), Stop> {
        let meets = |(term, value): (&Term, f64)| term.lower <= value && value <= term.upper;
        if self.terms.list.iter().zip(self.terms.values(self.beta())).all(meets) {
            return Ok(());
        }
        self.solve(self.covering_rho())
    }

    /// A rho at which the penalty outweighs the present multipliers.
    fn covering_rho(&self) -> f64 {
        let weights = self.terms.list.iter().map(|term| term.weight);
        let penalised = weights.zip(&self.multiplier).filter(|&(weight, _)| weight > 0.0);
        let rho = penalised.fold(self.model.scale / self.terms.heaviest, |most, (weight, u)| {
            most.max(u.abs() / weight)
        });
        if rho > 0.0 && rho.is_finite() { 1.01 * rho } else { 1.0 }
    }

    /// A larger rho to try, unless the basis is optimal from here to infinity.
    fn next_trial(&mut self) -> Option<f64> {
        let rising = Motion::of_rho(self.rho, 1e12 * self.rho);
        let direction = self.direction(&rising);
        if max_abs(&direction.value) > 0.0 {
            return Some(8.0 * self.rho);
        }
        // While the coefficients stand still, the direction is right for the unpriced ones too.
        let priced = std::mem::replace(&mut self.priced, self.model.all.clone());
        let event = self.next_event(&direction, &rising, true);
        self.priced = priced;
        event.map(|event| 4.0 * (self.rho + event.step))
    }

    /// Below this, rho is zero but for rounding.
    pub(super) fn least_rho(&self) -> f64 {
        1e-11 * self.model.scale / self.terms.heaviest
    }

    /// Descends from the top to the rho below which the solution first changes, or to zero.
    pub fn find_rho_max(&mut self) -> Result<f64, Stop> {
        self.climb()?;
        let top = self.rho;
        loop {
            self.follow(&mut Motion::of_rho(top, 0.0), |solver, direction| {
                let moves = max_abs(&direction.value) > 0.0 && solver.rho > solver.least_rho();
                Ok(if moves { Then::Pause } else { Then::GoOn })
            })?;
            if !self.survey()? {
                return Ok(self.rho);
            }
            // A coefficient that was not priced may have been due earlier.
            self.rho = top;
            self.settle()?;
        }
    }
}
