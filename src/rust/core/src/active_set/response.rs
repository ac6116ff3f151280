//! How the optimum on the present face responds to a change, and its recomputation from the data.

use super::Solver;
use super::state::State;
use crate::linalg::vector::{axpy, max_abs};

/// The rates at which the terms' values and multipliers change.
pub struct Direction {
    pub value: Vec<f64>,
    pub multiplier: Vec<f64>,
}

/// Residuals below this, relative to the data, are as small as rounding lets them be.
const CLEAN: f64 = 4e-15;

impl Solver<'_> {
    /// The response to a `force` on the coefficients while the held terms shift by `moves`.
    /// Multipliers come out right for the held terms that are watched. `size` is as for
    /// `Face::project`.
    pub(super) fn respond(
        &mut self,
        mut force: Vec<f64>,
        moves: Option<Vec<f64>>,
        size: Option<f64>,
    ) -> Direction {
        let (terms, width) = (self.terms, self.terms.width());
        let mut step = vec![0.0; width];
        let mut value = match moves {
            None => vec![0.0; terms.len()],
            Some(mut moves) => {
                let (step, shifts) = moves.split_at_mut(width);
                let mut target = shifts.to_vec();
                (self.priced.iter()).for_each(|&j| terms.columns.add_to(j, -step[j], &mut target));
                self.face.reach(&target, step);
                self.model.subtract_curvature(step, &self.priced, &mut force);
                moves
            }
        };
        self.face.project(&force, size, &mut step);
        if max_abs(&step) > 0.0 {
            let wanted: Vec<usize> =
                self.priced.iter().copied().filter(|&j| !self.face.spans(j)).collect();
            self.model.subtract_curvature(&step, &wanted, &mut force);
            axpy(1.0, &step, &mut value[..width]);
        }
        let (beta, rows) = value.split_at_mut(width);
        if max_abs(beta) > 0.0 {
            let loose =
                rows.iter_mut().enumerate().filter(|(i, _)| !self.state[width + i].is_held());
            loose.for_each(|(i, rate)| *rate = terms.rows.dot(i, beta));
        }
        Direction { value, multiplier: self.express(force) }
    }

    /// The multipliers of the held terms that bear `force`.
    pub(super) fn express(&self, mut force: Vec<f64>) -> Vec<f64> {
        let mut rows = vec![0.0; self.terms.rows.len()];
        self.face.balance(&force, &mut rows);
        self.terms.rows.add_transposed(-1.0, &rows, &mut force);
        force.extend(rows);
        force
    }

    /// Measures how far the point is from the face's optimum, and updates the multipliers of held
    /// coefficients and the values of loose rows on the way. Returns the unbalanced force, the
    /// moves that would restore the held rows, and their relative size.
    fn residuals(&mut self) -> (Vec<f64>, Vec<f64>, f64) {
        let (terms, width) = (self.terms, self.terms.width());
        let mut pull = match self.face.is_weak() {
            true => self.model.slope(self.beta(), &self.priced).gradient,
            false => self.model.gradient(self.beta(), &self.priced),
        };
        terms.rows.add_transposed(1.0, self.row_multipliers(), &mut pull);
        let (mut force, mut moves) = (vec![0.0; width], vec![0.0; terms.len()]);
        for &j in &self.priced {
            match self.state[j] {
                State::Held { .. } => self.multiplier[j] = -pull[j],
                State::Loose(_) => force[j] = -pull[j] - self.multiplier[j],
            }
        }
        for (k, shift) in moves.iter_mut().enumerate().skip(width) {
            let value = terms.value(k, self.beta());
            match self.state[k] {
                State::Held { at } => *shift = at - value,
                State::Loose(_) => self.value[k] = value,
            }
        }
        let sizes = self.sizes(&self.value, &self.multiplier);
        let relative =
            |residual: &[f64], size: f64| max_abs(residual) / size.max(f64::MIN_POSITIVE);
        let dual = relative(&force, sizes.multiplier + self.model.scale + max_abs(&pull));
        let error = dual.max(relative(&moves, sizes.value + 1e-6 * self.model.reach()));
        (force, moves, error)
    }

    /// Moves to the optimum of the face by iterative refinement against the data, and returns the
    /// relative residual that is left.
    pub(super) fn refresh(&mut self) -> f64 {
        for (k, state) in self.state.iter().enumerate() {
            match state {
                State::Held { at } => self.value[k] = *at,
                State::Loose(segment) => self.multiplier[k] = segment.multiplier(self.rho),
            }
        }
        let (mut last_error, mut last_step) = (f64::INFINITY, f64::INFINITY);
        loop {
            let (force, moves, error) = self.residuals();
            let settled = error <= CLEAN || error > 0.25 * last_error;
            if error.is_nan() || (settled && !self.face.is_weak()) {
                return error;
            }
            let correction = self.respond(force, Some(moves), None);
            let step = max_abs(&correction.value);
            if settled && (step >= 0.25 * last_step || step <= 1e-12 * max_abs(self.beta())) {
                return error;
            }
            for k in self.priced.iter().copied().chain(self.terms.width()..self.terms.len()) {
                match self.state[k] {
                    State::Held { .. } => self.multiplier[k] += correction.multiplier[k],
                    State::Loose(_) => self.value[k] += correction.value[k],
                }
            }
            (last_error, last_step) = (error.min(last_error), step.min(last_step));
        }
    }
}
