//! The solution at a fixed rho while the response moves along a line.
//!
//! That changes the gradient at a steady rate, which the pivot loop follows as it does a
//! perturbation. As on a path, it runs ahead on the priced coefficients, and each batch of pieces
//! is then certified.

use super::pivot::Motion;
use super::ratio::Event;
use super::state::State;
use super::{Solver, Stop};
use crate::certificate::{Answer, Certificate, Yardstick};
use crate::error::Result;
use crate::linalg::vector::{axpy, max_abs, nearest, norm};
use crate::tolerance::{REFINED, SAME_POINT};

/// The points in a batch, and the held coefficients that are priced for it.
const BATCH: usize = 16;
const MARGIN: usize = 40;

/// The line is followed to this many times the size of the data, which stands for infinity.
const FURTHEST: f64 = 1e5;

/// One batch goes at most this many times as far as the last, to keep its digits.
const BATCH_GROWTH: f64 = 100.0;

/// So many batches in a row may fail for no lack of a priced coefficient.
const MOST_FAILURES: usize = 3;

/// How the face of a piece compares with the one at the start of the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    Other,
    /// The same terms are tight.
    SameFace,
    /// And the others have the same signs.
    SameSigns,
}

/// A straight piece of the solution. The last goes on for ever.
pub struct Leg<'l> {
    pub span: [f64; 2],
    pub ends: [&'l [f64]; 2],
    pub likeness: Likeness,
    pub is_last: bool,
}

/// The start of a piece.
struct Waypoint {
    at: f64,
    answer: Answer,
    likeness: Likeness,
    mark: usize,
}

/// The line `base + t * shift`, along which the gradient falls by `t * pull`.
struct Line<'l> {
    base: Vec<f64>,
    shift: &'l [f64],
    pull: Vec<f64>,
    scale: f64,
    /// The size of the data, as a value of `t`.
    unit: f64,
    /// The corner at which each term stands at `t = 0`, and its state there.
    corners: Vec<Option<f64>>,
    states: Vec<State>,
}

impl Solver<'_> {
    /// The corner at which each term stands, if any.
    pub fn corners(&self) -> Vec<Option<f64>> {
        let tightness = self.tightness();
        (0..self.terms.len()).map(|k| self.corner(k, &tightness)).collect()
    }

    /// Shows `visit` each piece of the solution as `t * shift` is added to the whitened response,
    /// for all positive `t`. Says whether all of them were certified, and comes back to where it
    /// began.
    pub fn sweep(&mut self, shift: &[f64], tol: f64, visit: &mut dyn FnMut(Leg)) -> Result<bool> {
        let (mut pulled, mut pull) = (shift.to_vec(), vec![0.0; self.terms.width()]);
        self.model.metric.pull_back(&mut pulled);
        self.model.correlate(&self.model.all, &pulled, |j, dot| pull[j] = dot);
        let (base, scale) = (self.model.response.clone(), self.model.scale);
        let unit = (norm(&base) + scale + self.rho() * self.terms.heaviest) / norm(shift);
        let (corners, states) = (self.corners(), self.basis.states().to_vec());
        let line = Line { base, shift, pull, scale, unit, corners, states };
        let point = self.point.clone();
        self.pivots = 0;
        self.reprice()?;
        let outcome = self.follow_line(&line, tol, visit);
        (self.model.response, self.model.scale) = (line.base, scale);
        self.basis.changes_back_to(0);
        self.change_basis(self.basis.changes_to(line.states))?;
        self.point = point;
        match outcome {
            Err(Stop::Failed(error)) => Err(error),
            outcome => Ok(outcome.is_ok()),
        }
    }

    fn follow_line(
        &mut self,
        line: &Line,
        tol: f64,
        visit: &mut dyn FnMut(Leg),
    ) -> Result<(), Stop> {
        let (mut at, end, mut failures) = (0.0, FURTHEST * line.unit, 0);
        while at < end {
            self.model.response.clone_from(&line.base);
            axpy(at, line.shift, &mut self.model.response);
            self.model.scale = line.scale.max(at * max_abs(&line.pull));
            self.price_nearest(MARGIN, Self::slack)?;
            self.resume()?;
            let batch = self.run_along(line, at, (BATCH_GROWTH * (at + line.unit)).min(end))?;
            let (good, missed) = self.check_along(line, &batch, tol)?;
            for pair in batch[..good].windows(2) {
                let (span, ends) =
                    ([pair[0].at, pair[1].at], [0, 1].map(|end| &pair[end].answer.beta[..]));
                visit(Leg { span, ends, likeness: pair[0].likeness, is_last: span[1] >= end });
            }
            at = batch[good.saturating_sub(1)].at;
            let undone = self.basis.changes_back_to(batch[good.saturating_sub(1)].mark);
            self.change_basis(undone)?;
            failures = if good < batch.len() && missed.is_empty() { failures + 1 } else { 0 };
            self.price(missed)?;
            match failures {
                0 => {}
                1..MOST_FAILURES => self.refactor_and_refine(failures > 1)?,
                _ => return Err(Stop::Stalled),
            }
        }
        Ok(())
    }

    /// Pivots on from `from` until the batch is full, or as far as `to`.
    fn run_along(&mut self, line: &Line, from: f64, to: f64) -> Result<Vec<Waypoint>, Stop> {
        let mut drift: Vec<[f64; 2]> = line.pull.iter().map(|&pull| [0.0, pull]).collect();
        drift.resize(self.terms.len(), [0.0; 2]);
        let mut motion =
            Motion { left: to - from, rho_rate: 0.0, drift, ..Motion::of_rho(0.0, self.rho()) };
        let mut batch: Vec<Waypoint> = Vec::new();
        let waypoint = |solver: &Self, at: f64, likeness| Waypoint {
            at,
            answer: solver.answer(),
            likeness,
            mark: solver.basis.mark(),
        };
        self.basis.start_journal();
        self.follow(&mut motion, |solver, direction, left| {
            let likeness = solver.likeness(line, solver.piece(direction).staying());
            batch.push(waypoint(solver, if batch.is_empty() { from } else { to - left }, likeness));
            batch.len() < BATCH
        })?;
        if motion.left <= 0.0 {
            batch.push(waypoint(self, to, Likeness::Other));
        }
        Ok(batch)
    }

    /// The likeness of the piece on which these loose terms are `staying` tight.
    fn likeness(&self, line: &Line, staying: &[usize]) -> Likeness {
        let (tightness, mut likeness) = (self.tightness(), Likeness::SameSigns);
        for k in self.watched() {
            let is_tight = self.basis.is_held(k) || staying.contains(&k);
            if is_tight.then(|| self.corner(k, &tightness)).flatten() != line.corners[k] {
                return Likeness::Other;
            }
            if !is_tight && self.basis[k] != line.states[k] {
                likeness = Likeness::SameFace;
            }
        }
        likeness
    }

    /// How many points of the batch stand, and the unpriced coefficients that the others needed.
    /// Leaves the multipliers of the last that stands.
    fn check_along(
        &mut self,
        line: &Line,
        batch: &[Waypoint],
        tol: f64,
    ) -> Result<(usize, Vec<usize>)> {
        let betas: Vec<&[f64]> = batch.iter().map(|point| &point.answer.beta[..]).collect();
        let (mut good, mut missed) = (0, Vec::new());
        for (at, (mut slope, point)) in
            self.model.slopes(&betas)?.into_iter().zip(batch).enumerate()
        {
            axpy(batch[0].at - point.at, &line.pull, &mut slope.gradient);
            let data = Yardstick::new(line.scale.max(point.at * max_abs(&line.pull)));
            let proof = Certificate::new(data, self.terms, &point.answer, slope);
            let slack = |j: usize| {
                self.terms.list[j].slack(point.answer.beta[j], self.rho(), proof.multiplier[j])
            };
            let beyond =
                self.pricing.unpriced().take_while(|_| proof.kkt > REFINED).map(|j| (slack(j), j));
            missed.extend(nearest(beyond.filter(|it| it.0 < -REFINED * proof.scale), MARGIN));
            if at == good && missed.is_empty() && proof.kkt <= tol {
                good += 1;
                self.take_unpriced(&proof.multiplier);
            } else if at >= good + 2 {
                break;
            }
        }
        Ok((good, missed))
    }

    /// Whether no other coefficients are optimal: no held term is a mere pin, and none at the limit
    /// of its multiplier can leave without curvature.
    pub fn is_unique(&mut self) -> bool {
        let doubt = SAME_POINT * (self.model.scale + self.rho() * self.terms.heaviest);
        let tight = self.tight();
        let is_suspect = |&k: &usize| self.basis.is_held(k) && self.slack(k) <= doubt;
        let suspects: Vec<usize> = (0..self.terms.len()).filter(is_suspect).collect();
        suspects.into_iter().all(|k| {
            let ((u, least, most), at) = (self.standing(k), self.basis[k]);
            let upper = most - u <= u - least;
            if self.price((k < self.terms.width()).then_some(k)).is_err() || self.cross(k, upper) {
                return self.try_flip(k, at);
            }
            let ray = self.ray(Event { term: k, upper, step: 0.0 });
            let is_blocked = |rate: &super::Rate| {
                let side = usize::from(rate.value > 0.0);
                let moves = rate.value.abs() > SAME_POINT * ray.speed();
                moves
                    && tight.contains(&rate.term)
                    && self.gaps(rate.term)[side] <= self.gaps(rate.term)[1 - side]
            };
            least < most && ray.rates().any(is_blocked)
        })
    }
}
