//! Recomputes the optimum of the present face from the data, by iterative refinement.

use super::Solver;
use super::state::State;
use crate::linalg::vector::{max_abs, worse};
use crate::tolerance::{LEAST_YARDSTICK, REFINED};

/// Residuals below this fraction of a multiplier's noise are as small as rounding lets them be.
const CLEAN: f64 = 0.04;

/// Refinement has ended once a round leaves more than this fraction of the error.
const CONTRACTION: f64 = 0.25;

impl Solver<'_> {
    /// The largest force on a priced coefficient that the present multipliers leave at `beta`.
    pub fn imbalance(&self, beta: &[f64]) -> f64 {
        let mut pull = self.model.gradient(beta, self.priced());
        self.terms.rows.add_transposed(1.0, self.row_multipliers(), &mut pull);
        self.priced()
            .iter()
            .map(|&j| (pull[j] + self.point.multipliers()[j]).abs())
            .fold(0.0, worse)
    }

    /// Updates the multipliers of held coefficients and the values of loose rows. Returns the load
    /// on each term that would take the point to the face's optimum, and their relative size.
    fn residuals(&mut self) -> (Vec<f64>, f64) {
        let terms = self.terms;
        let mut pull = match self.factor.face().is_weak() {
            true => self.model.slope(self.beta(), self.priced()).gradient,
            false => self.model.gradient(self.beta(), self.priced()),
        };
        terms.rows.add_transposed(1.0, self.row_multipliers(), &mut pull);
        let mut loads = vec![0.0; terms.len()];
        for &j in self.pricing.priced() {
            match self.basis[j] {
                State::Held { .. } => self.point.balance(j, pull[j]),
                State::Loose(_) => loads[j] = pull[j] + self.point.multipliers()[j],
            }
        }
        for (k, load) in loads.iter_mut().enumerate().skip(terms.width()) {
            match self.basis[k] {
                State::Held { at } => *load = at - terms.value(k, self.beta()),
                State::Loose(_) => self.point.place(k, terms.value(k, self.point.beta())),
            }
        }
        let (sizes, (forces, moves)) = (self.sizes(), loads.split_at(terms.width()));
        let allowed = 2.0 * self.tolerances.precision() * self.model.scale;
        let dual = (max_abs(forces) - allowed).max(0.0)
            / (sizes.multiplier + self.model.scale + max_abs(&pull));
        let error =
            worse(dual, max_abs(moves) / (sizes.value + LEAST_YARDSTICK * self.model.reach()));
        (loads, error)
    }

    /// Moves to the optimum of the face, and says whether the residual is as small as it should be.
    pub(super) fn refine(&mut self) -> bool {
        (0..self.terms.len()).for_each(|k| self.point.conform(k, self.basis[k]));
        self.point.measure_unpriced(self.pricing.unpriced());
        let (mut last_error, mut last_step) = (f64::INFINITY, f64::INFINITY);
        let clean = CLEAN * self.tolerances.multiplier_noise();
        loop {
            let (loads, error) = self.residuals();
            let ended = error <= clean || error > CONTRACTION * last_error;
            if !error.is_finite() || (ended && !self.factor.face().is_weak()) {
                return error <= REFINED.max(self.tolerances.multiplier_noise());
            }
            let (scale, precision) = (self.model.scale, self.tolerances.precision());
            let enough = clean * (self.sizes().multiplier + scale) / 2.0 + precision * scale;
            let correction = self.respond(Some(enough), |_, k| loads[k]);
            let step = correction.speed();
            if ended && (step >= CONTRACTION * last_step || step <= REFINED * self.size()) {
                return error <= REFINED.max(self.tolerances.multiplier_noise());
            }
            self.point.correct(&correction, self.basis.states());
            (last_error, last_step) = (error.min(last_error), step.min(last_step));
        }
    }
}
