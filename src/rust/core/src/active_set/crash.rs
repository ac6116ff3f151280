//! Jumps to a guessed basis when the present one is many pivots from the solution. A guess only
//! saves time: the pivots that follow make the answer exact whatever it was.

use super::Solver;
use super::state::State;
use crate::certificate::Answer;
use crate::error::Result;
use crate::guess::{Guess, GuessKind, Start};
use crate::linalg::vector::max_abs;
use crate::tolerance::NOISE;

impl Solver<'_> {
    /// Moves to `rho`, and tries each of the plan's guesses that is worth its cost.
    pub(super) fn crash(&mut self, rho: f64) -> Result<()> {
        self.point.rho = rho;
        if self.plan.block_pivots {
            self.refine();
        }
        let counted = if self.plan.block_pivots { self.terms.len() } else { self.terms.width() };
        let mut violations = self.violated(0..counted).len();
        for kind in self.plan.guesses.clone() {
            let dimension = self.factor.face().dimension();
            if !self.plan.is_worth(kind, violations, dimension) {
                break;
            }
            let (value, multiplier) = (&self.point.value[..], &self.point.multiplier[..]);
            let start = Start { rho, value, multiplier, dimension };
            if let Some(guess) = kind.make(&mut self.model, self.terms, start)? {
                self.adopt(guess, kind == GuessKind::InteriorPoint)?;
            }
            violations = if self.plan.block_pivots { self.pivot_in_blocks()? } else { 0 };
        }
        Ok(())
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
