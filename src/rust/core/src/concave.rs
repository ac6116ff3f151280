//! MCP and SCAD, as the lasso less a smooth convex *relief*.
//!
//! The slope of the relief is the *pull*. With the pulls held fixed the problem is the lasso with a
//! linear term, so the exact solver keeps its terms and its factors. Solving that, and taking the
//! pulls at the answer, lowers the objective (the difference-of-convex algorithm). A point that
//! gives back its own pulls is stationary, and the lasso's certificate proves it.

use crate::active_set::Solver;
use crate::certificate::Certified;
use crate::error::Result;
use crate::linalg::vector::{axpy, difference, dot, max_abs};
use crate::prepare::{Penalised, Prepared};
use crate::problem::Concavity;
use crate::solution::{Solution, SparseVector};
use crate::terms::Terms;
use crate::tolerance::REFINED;

/// The pulls have settled once they change by this fraction of the tolerance.
const SETTLED: f64 = 0.1;

/// By default a descent may take so many solves.
const MOST_SOLVES: usize = 2000;

/// A leap ends after so many solves with the face's factor.
const MOST_RESPONSES: usize = 40;

/// The relief of one penalised quantity with value `v`, at one rho. Its slope is zero up to the
/// `knee`, and then grows at this `rate` until it cancels the lasso's, which is `most`.
struct Relief {
    of: Penalised,
    knee: f64,
    rate: f64,
    most: f64,
}

impl Relief {
    fn pull(&self, v: f64) -> f64 {
        (self.rate * (v.abs() - self.knee)).clamp(0.0, self.most).copysign(v)
    }

    fn value(&self, v: f64) -> f64 {
        let pull = self.pull(v).abs();
        pull * (v.abs() - self.knee - pull / (2.0 * self.rate))
    }
}

/// What a descent asks for next.
pub struct Next {
    pub step: Step,
    /// What to add to the gradient of the loss: in the next solve, or else in the certificate of
    /// the last answer.
    pub tilt: Vec<f64>,
}

pub enum Step {
    Solve,
    Stop,
    GiveUp,
}

/// The way from the lasso's solution at one rho to a stationary point.
pub struct Descent<'a> {
    prepared: &'a Prepared<'a>,
    reliefs: Vec<Relief>,
    /// The pulls of the last solve.
    pulls: Vec<f64>,
    /// The least objective so far, and the pulls at its point, which cannot lead to a larger one.
    best: (f64, Vec<f64>),
    /// Whether the last pulls came from a leap, and how many leaps have failed.
    has_leapt: bool,
    failures: u32,
    /// The solves that are left, and how many of them must be plain.
    solves: usize,
    pause: usize,
    target: f64,
}

impl<'a> Descent<'a> {
    /// `l1` is the lasso's share of rho.
    pub fn new(
        prepared: &'a Prepared<'a>,
        Concavity { gamma, onset, total_weight, .. }: Concavity,
        l1: f64,
        (tol, max_iter): (f64, Option<usize>),
    ) -> Self {
        let relief = |of: Penalised| {
            let (curvature, most) = (total_weight * of.scale * of.scale, l1 * of.weight);
            Relief { of, knee: onset * most / curvature, rate: curvature / (gamma - onset), most }
        };
        let reliefs = prepared.penalised().into_iter().map(relief);
        let reliefs: Vec<Relief> = reliefs.filter(|it| it.rate > 0.0 && it.most > 0.0).collect();
        Self {
            pulls: vec![0.0; reliefs.len()],
            best: (f64::INFINITY, Vec::new()),
            has_leapt: false,
            failures: 0,
            solves: max_iter.unwrap_or(MOST_SOLVES),
            pause: 0,
            target: SETTLED * tol.max(REFINED),
            prepared,
            reliefs,
        }
    }

    /// What follows the `solver`'s last answer. If that `is_doubtful`, nothing does.
    pub fn next(
        &mut self,
        solver: &mut Solver,
        (answer, certificate): &Certified,
        is_doubtful: bool,
    ) -> Result<Next> {
        let values = self.values(&certificate.nearest);
        let own = self.pulls_at(&values);
        let enough = self.target * solver.model.scale;
        let is_settled = max_abs(&difference(&own, &self.pulls)) <= enough;
        if is_settled || is_doubtful || self.solves == 0 {
            let step = if is_settled || is_doubtful { Step::Stop } else { Step::GiveUp };
            return Ok(Next { step, tilt: self.tilt(&own) });
        }
        solver.model.cx.check_interrupt()?;
        let objective = certificate.loss + answer.rho * certificate.penalty - self.relief(&values)
            + solver.model.ridged(&answer.beta) / 2.0
            + self.prepared.ridge_shift(answer.beta.iter().copied().enumerate());
        if self.has_leapt && objective > self.best.0 + REFINED * self.best.0.abs() {
            self.failures += 1;
            self.pause = 2_usize.saturating_pow(self.failures);
        } else {
            self.best = (objective, own);
        }
        self.has_leapt = self.pause == 0;
        self.pulls = if self.has_leapt {
            solver.stay_on_face(answer.rho)?;
            self.leap(solver, &values, enough)
        } else {
            self.best.1.clone()
        };
        (self.solves, self.pause) = (self.solves - 1, self.pause.saturating_sub(1));
        Ok(Next { step: Step::Solve, tilt: self.tilt(&self.pulls) })
    }

    /// Takes the relief out of the objective and the multipliers of the solution's last point,
    /// given the value of each term there.
    pub fn relieve(&self, by_term: &[f64], solution: &mut Solution) {
        let Some(point) = solution.points.last_mut() else { return };
        let values = self.values(by_term);
        point.objective -= self.relief(&values);
        let mut rows = point.multipliers.penalty.to_dense(self.prepared.penalty_rows());
        for (relief, pull) in self.reliefs.iter().zip(self.pulls_at(&values)) {
            relief.of.row.into_iter().for_each(|(row, factor)| rows[row] -= pull / factor);
        }
        point.multipliers.penalty = SparseVector::from_dense(rows);
    }

    /// What the pulls at a point add to the gradient, given the value of each term there.
    pub fn tilt_at(&self, by_term: &[f64]) -> Vec<f64> {
        self.tilt(&self.pulls_at(&self.values(by_term)))
    }

    /// The entry for each relief, from one for each term.
    fn values(&self, by_term: &[f64]) -> Vec<f64> {
        self.reliefs.iter().map(|relief| by_term[relief.of.term]).collect()
    }

    fn pulls_at(&self, values: &[f64]) -> Vec<f64> {
        self.reliefs.iter().zip(values).map(|(relief, &v)| relief.pull(v)).collect()
    }

    fn relief(&self, values: &[f64]) -> f64 {
        self.reliefs.iter().zip(values).map(|(relief, &v)| relief.value(v)).sum()
    }

    /// What these pulls add to the gradient.
    fn tilt(&self, pulls: &[f64]) -> Vec<f64> {
        let terms: &Terms = &self.prepared.terms;
        let mut tilt = vec![0.0; terms.width()];
        for (relief, pull) in self.reliefs.iter().zip(pulls).filter(|(_, pull)| **pull != 0.0) {
            terms.entries(relief.of.term).for_each(|(j, m)| tilt[j] -= pull * m);
        }
        tilt
    }

    /// How the values change on the solver's face when the pulls change by `change`.
    fn response(&self, solver: &mut Solver, change: &[f64]) -> Vec<f64> {
        let mut rates = vec![0.0; solver.terms.len()];
        solver.tangent(0.0, &self.tilt(change)).rates().for_each(|it| rates[it.term] = it.value);
        self.values(&rates)
    }

    /// Where many plain steps would take the pulls if the face stayed as it is. They minimise a
    /// quadratic in a box, by conjugate gradients that start again at each side that they meet.
    /// The leap ends where a value reaches zero, since the face changes there.
    fn leap(&self, solver: &mut Solver, start: &[f64], enough: f64) -> Vec<f64> {
        let mut pulls = self.best.1.clone();
        let mut values = self.response(solver, &difference(&pulls, &self.pulls));
        axpy(1.0, start, &mut values);
        if start.iter().zip(&values).any(|(start, now)| start * now < 0.0) {
            return pulls;
        }
        let (mut direction, mut last) = (vec![0.0; pulls.len()], f64::INFINITY);
        let per_rate = |pulls: &[f64]| -> Vec<f64> {
            pulls.iter().zip(&self.reliefs).map(|(pull, relief)| pull / relief.rate).collect()
        };
        for _ in 0..MOST_RESPONSES {
            let lacking = self.lacking(&pulls, &values, start);
            if max_abs(&lacking) <= SETTLED * enough {
                break;
            }
            let size = dot(&lacking, &per_rate(&lacking));
            direction.iter_mut().zip(&lacking).for_each(|(d, r)| *d = r + size / last * *d);
            let moves = self.response(solver, &direction);
            let curvature = dot(&direction, &difference(&per_rate(&direction), &moves));
            let best = if curvature > 0.0 { size / curvature } else { f64::INFINITY };
            let to_side = self.room(&pulls, &direction, start);
            let crossings = values.iter().zip(&moves).filter(|(v, rate)| *v * *rate < 0.0);
            let to_zero = crossings.map(|(v, rate)| -v / rate).fold(f64::INFINITY, f64::min);
            let step = best.min(to_side).min(to_zero);
            if !step.is_finite() {
                break;
            }
            axpy(step, &direction, &mut pulls);
            axpy(step, &moves, &mut values);
            if step == to_zero {
                break;
            }
            last = if step == best { size } else { f64::INFINITY };
        }
        let within = |(pull, relief): (&f64, &Relief)| pull.clamp(-relief.most, relief.most);
        pulls.iter().zip(&self.reliefs).map(within).collect()
    }

    /// How far each pull is below the line that its value asks for, unless it is at the end of its
    /// range on that side. `sides` has the sign of each value, and zero for those that are held.
    fn lacking(&self, pulls: &[f64], values: &[f64], sides: &[f64]) -> Vec<f64> {
        let lack = |(at, relief): (usize, &Relief)| {
            let sign = sides[at].signum();
            let pull = sign * pulls[at];
            let lack = relief.rate * (sign * values[at] - relief.knee) - pull;
            let room = if lack > 0.0 { relief.most - pull } else { pull };
            if sides[at] == 0.0 || room <= REFINED * relief.most { 0.0 } else { sign * lack }
        };
        self.reliefs.iter().enumerate().map(lack).collect()
    }

    /// The longest step along `direction` that keeps every pull in its range.
    fn room(&self, pulls: &[f64], direction: &[f64], sides: &[f64]) -> f64 {
        let room = |at: usize| {
            let is_growing = direction[at] * sides[at] > 0.0;
            let gap = if is_growing { self.reliefs[at].most - pulls[at].abs() } else { pulls[at] };
            (gap / direction[at]).abs()
        };
        (0..pulls.len()).filter(|&at| direction[at] != 0.0).map(room).fold(f64::INFINITY, f64::min)
    }
}
