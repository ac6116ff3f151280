//! Jumps to a guessed basis when the present one is many pivots from the solution. A guess only
//! saves time: the pivots that follow make the answer exact whatever it was.

use super::state::State;
use super::{Solver, Stop};
use crate::certificate::Answer;
use crate::error::Result;
use crate::guess::{Guess, chain, descent};
use crate::problem::terms::Term;
use crate::qp;

impl Solver<'_> {
    pub(super) fn leap(&mut self) -> Result<(), Stop> {
        if self.sparse {
            return Ok(self.leap_on_sparse_face()?);
        }
        let width = self.terms.width();
        // Coordinate descent cannot move a group that penalty rows have fused.
        let suits = self.model.separable.is_none()
            && self.terms.list[width..].iter().all(|term| term.weight == 0.0);
        if suits && self.violated(0..width).len() > 24 + self.face.dimension() / 4 {
            let start = Guess { value: self.value.clone(), multiplier: self.multiplier.clone() };
            let guess = descent::guess(self.cx, &mut self.model, self.terms, self.rho, start)?;
            self.adopt(guess)?;
        }
        Ok(())
    }

    /// Every pivot on a sparse face reads all the coefficients, so a long way must not be walked.
    fn leap_on_sparse_face(&mut self) -> Result<()> {
        const FEW: usize = 8;
        const TOO_MANY: usize = 50;
        self.refresh();
        if self.violated(self.watched()).len() <= FEW {
            return Ok(());
        }
        if let Some(guess) = chain::guess(&self.model, self.terms, self.rho, self.beta()) {
            self.adopt(guess)?;
        } else if self.rho == 0.0 && self.face.dimension() == 0 {
            // Without a penalty to hold the coefficients, start with the simplest shape instead.
            let freed = |(k, term): (usize, &Term)| {
                term.prox(if k < self.terms.width() { f64::MIN_POSITIVE } else { 0.0 }, 0.0)
            };
            let value = self.terms.list.iter().enumerate().map(freed).collect();
            self.adopt(Guess { value, multiplier: vec![0.0; self.terms.len()] })?;
        }
        if self.pivot_in_blocks()? > TOO_MANY && self.terms.len() > 2000 {
            self.start_from(&qp::solve(self.cx, &self.model, self.terms, self.rho, None)?.answer)?;
            self.pivot_in_blocks()?;
        }
        Ok(())
    }

    fn adopt(&mut self, guess: Guess) -> Result<()> {
        (self.value, self.multiplier) = (guess.value, guess.multiplier);
        let states =
            self.terms.list.iter().zip(&self.value).map(|(term, &value)| State::at(term, value));
        self.impose(states.enumerate().filter(|&(k, state)| state != self.state[k]).collect())
    }

    /// Takes the basis that an approximate answer suggests.
    pub fn start_from(&mut self, answer: &Answer) -> Result<()> {
        self.rho = answer.rho;
        let gradient = self.model.survey(self.cx, &answer.beta, &self.model.all);
        self.adopt(Guess::near(self.terms, answer, gradient))?;
        // An interior point drifts far along any direction that the objective does not see.
        if self.is_wild() { self.loosen_rows() } else { Ok(()) }
    }

    /// Takes the basis of the terms that are at their corners at `beta`.
    pub fn start_at(&mut self, beta: &[f64]) -> Result<()> {
        let tolerance = 1e-13 * crate::linalg::vector::max_abs(beta);
        let mut value = self.terms.values(beta);
        for (term, value) in self.terms.list.iter().zip(&mut value) {
            *value = term
                .corners()
                .find(|corner| (*value - corner).abs() <= tolerance)
                .unwrap_or(term.prox(*value, 0.0));
        }
        self.adopt(Guess { value, multiplier: vec![0.0; self.terms.len()] })?;
        self.take_stock();
        Ok(())
    }
}
