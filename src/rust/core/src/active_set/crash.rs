//! Jumps to a guessed basis when the present one is many pivots from the solution. A guess only
//! saves time: the pivots that follow make the answer exact whatever it was.

use super::Solver;
use super::point::PrimalDual;
use super::state::State;
use crate::certificate::Answer;
use crate::error::Result;
use crate::guess::{Guess, GuessKind, Start};
use crate::linalg::vector::max_abs;
use crate::plan::Distance;
use crate::tolerance::NOISE;

/// A basis that was optimal at a rho within this factor is a good start.
const WARM_RATIO: f64 = 1.5;

impl Solver<'_> {
    /// Moves to `rho`, tries each of the plan's guesses that is worth its cost, and prices `afresh`
    /// if told to.
    pub(super) fn crash(&mut self, rho: f64, afresh: bool) -> Result<()> {
        let from = self.solved_at.replace(rho);
        let is_warm = from.is_some_and(|from| from.max(rho) <= WARM_RATIO * from.min(rho));
        self.point.rho = rho;
        // Where that is cheap, the violations are counted at the face's optimum for this rho.
        let is_signal = self.model.separable.is_some() && self.plan.block_pivots;
        if is_signal {
            self.update_factor()?;
            self.refine();
        }
        let counted = if self.plan.guesses.contains(&GuessKind::Descent) {
            self.terms.width()
        } else {
            self.terms.len()
        };
        let (violations, dimension) =
            (self.violated(0..counted).len(), self.factor.face().dimension());
        let mut distance = Distance { violations, dimension, is_warm };
        let plan = self.planner.plan(&self.model, self.terms, self.basis.free() + violations);
        let mut has_pivoted = false;
        for &kind in plan.guesses {
            if plan.is_worth(kind, distance) {
                self.guess(kind)?;
                // An interior point is nearer to the solution than a round of block pivots gets.
                has_pivoted = is_signal;
                if is_signal && kind != GuessKind::InteriorPoint {
                    (distance.violations, distance.is_warm) = (self.pivot_in_blocks()?, false);
                }
            }
        }
        if afresh {
            self.reprice()?;
        }
        self.replan();
        self.update_factor()?;
        if self.plan.block_pivots
            && !has_pivoted
            && (!is_signal || plan.is_worth(GuessKind::Shape, distance))
        {
            self.pivot_in_blocks()?;
        }
        Ok(())
    }

    pub(super) fn guess(&mut self, kind: GuessKind) -> Result<()> {
        let (PrimalDual { rho, value, multiplier, .. }, dimension) =
            (&self.point, self.factor.face().dimension());
        let guess = kind.make(
            &mut self.model,
            self.terms,
            Start { rho: *rho, value, multiplier, dimension },
        )?;
        guess.map_or(Ok(()), |guess| self.adopt(guess, kind == GuessKind::InteriorPoint))
    }

    /// An `interior` point drifts far along any direction that the objective does not see.
    fn adopt(&mut self, guess: Guess, interior: bool) -> Result<()> {
        let states = self.terms.list.iter().zip(&guess.value).map(|(term, &v)| State::at(term, v));
        let changes = self.basis.changes_to(states);
        (self.point.value, self.point.multiplier) = (guess.value, guess.multiplier);
        self.change_basis(changes)?;
        if interior && self.is_near_singular() { self.restart_from_slack_basis() } else { Ok(()) }
    }

    /// Takes the basis that an approximate answer suggests.
    pub fn start_from(&mut self, answer: &Answer) -> Result<()> {
        self.point.rho = answer.rho;
        self.adopt(Guess::near(&self.model, self.terms, answer), true)
    }

    /// Takes the basis of the terms that are at their corners at `beta`.
    pub fn start_at(&mut self, rho: f64, beta: &[f64]) -> Result<()> {
        let (tolerance, mut value) = (NOISE * max_abs(beta), self.terms.values(beta));
        for (term, value) in self.terms.list.iter().zip(&mut value) {
            let corner = term.corners().find(|corner| (*value - corner).abs() <= tolerance);
            *value = corner.unwrap_or(term.clamp(*value));
        }
        self.point.rho = rho;
        self.adopt(Guess { value, multiplier: vec![0.0; self.terms.len()] }, false)?;
        self.refine();
        self.update_unpriced();
        Ok(())
    }
}
