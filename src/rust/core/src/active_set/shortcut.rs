//! Takes a guess as the answer, without factorising its face. The caller's certificate judges it,
//! and if that fails the solver goes on from there in its usual way.

use super::state::State;
use super::{Freedom, Solver};
use crate::error::Result;
use crate::guess::Guess;

/// A guess has no iterative refinement, and a factorisation costs far more than that would.
const LENIENCY: f64 = 100.0;

impl Solver<'_> {
    /// Says whether the plan's shortcut has found what it takes to be the solution. One that has
    /// not is never taken again.
    pub(super) fn take_shortcut(&mut self, from: Option<f64>, afresh: bool) -> Result<bool> {
        self.guessed_df = None;
        let Some(kind) = self.plan.shortcut else { return Ok(false) };
        self.factor.outdate();
        if afresh {
            self.reprice()?;
        }
        if let Some(guess) = self.make_guess(kind, from)? {
            self.guessed_df = guess.df;
            self.stand_at(guess)?;
        }
        if self.guessed_df.is_none() {
            self.forgo_shortcuts();
        }
        Ok(self.guessed_df.is_some())
    }

    /// Moves to the guess and its basis, and leaves the factorisation for whoever needs it.
    pub(super) fn stand_at(&mut self, guess: Guess) -> Result<()> {
        let mut loose = Vec::new();
        for (k, (term, &value)) in self.terms.list.iter().zip(&guess.value).enumerate() {
            if value == self.point.values()[k] && self.basis[k] == (State::Held { at: value }) {
                continue;
            }
            let state = State::at(term, value);
            if state != self.basis[k] {
                self.basis.set(k, state);
                loose.extend((!state.is_held() && k < self.terms.width()).then_some(k));
            }
        }
        self.basis.reconsider_all();
        self.point.jump_to(guess);
        self.factor.outdate();
        self.price(loose)
    }

    /// After the certificate has refused a shortcut's answer: asks more of a rough one, or gives it
    /// up. Says whether the answer was a shortcut's.
    pub(super) fn distrust_shortcut(&mut self) -> bool {
        let was_taken = self.guessed_df.take().is_some();
        if was_taken && !self.planner.sharpen_shortcut(&self.plan) {
            self.forgo_shortcuts();
        }
        was_taken
    }

    pub fn forgo_shortcuts(&mut self) {
        self.guessed_df = None;
        self.planner.forgo_shortcuts();
        self.tolerances.set_precision(0.0);
        self.replan();
    }

    /// Whether the present point is only near the solution, as the caller allows.
    pub fn is_rough(&self) -> bool {
        self.guessed_df.is_some() && self.plan.is_rough()
    }

    /// The residual above which the present answer is worth another solve, given the `usual` one.
    pub fn aim(&self, usual: f64) -> f64 {
        match self.guessed_df {
            Some(_) if self.is_rough() => f64::INFINITY,
            Some(_) => LENIENCY * usual,
            None => usual,
        }
    }

    /// The freedom of a shortcut's answer.
    pub(super) fn guessed_freedom(&self) -> Option<Freedom> {
        let df = self.guessed_df?;
        Some(Freedom { dimension: df.ceil() as usize, shrinkage: df.ceil() - df })
    }
}
