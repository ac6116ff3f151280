//! The pivot loop: keeps the basis optimal while the problem moves along a straight line.

use std::collections::HashSet;

use super::direction::Direction;
use super::ratio::Event;
use super::state::{Segment, State};
use super::{Solver, Stop};
use crate::tolerance::{LEAST_SCALE, SAME_POINT, ZERO};

/// The point's errors are relative to the rho that it came from, so it is recomputed whenever rho
/// has fallen by this factor.
const REFINE_EVERY: f64 = 32.0;

/// A change of the problem that has `left` still to go.
pub struct Motion {
    pub left: f64,
    /// Rho is `rho_end - rho_rate * left`.
    pub rho_end: f64,
    pub rho_rate: f64,
    /// The solver sees each term's value and multiplier less `left` times these, if there are any.
    pub drift: Vec<[f64; 2]>,
    /// Whether ties go to the least index. Giving them to the fastest term needs far fewer pivots,
    /// but can cycle.
    pub least_index: bool,
}

#[derive(PartialEq)]
enum Pivot {
    Done,
    /// The event has turned out to be rounding.
    Needless,
    /// The term should move on to this segment, but the model has no curvature that way.
    Flat(Segment),
}

impl Motion {
    pub fn of_rho(from: f64, to: f64) -> Self {
        let (left, rho_rate) = ((to - from).abs(), (to - from).signum());
        Self { left, rho_end: to, rho_rate, drift: Vec::new(), least_index: false }
    }
}

impl Solver<'_> {
    /// Carries out `motion`, showing `observe` the start of every piece of positive length and
    /// how much is left, and pausing there unless it returns `true`. A jump is such a piece too.
    pub(super) fn follow(
        &mut self,
        motion: &mut Motion,
        mut observe: impl FnMut(&mut Self, &mut Direction, f64) -> bool,
    ) -> Result<(), Stop> {
        let (mut seen, mut refine_at) = (HashSet::new(), self.next_refinement());
        let mut direction = self.direction(motion);
        while motion.left > 0.0 {
            self.model.cx.check_interrupt()?;
            let event = self.ratio_test(&direction, motion);
            let step = event.map_or(motion.left, |event| event.step);
            if !self.is_degenerate(step, &direction, motion) {
                if !observe(self, &mut direction, motion.left) {
                    break;
                }
                (seen, motion.least_index) = (HashSet::new(), false);
                if self.rho() + motion.rho_rate * step < refine_at {
                    self.advance(&direction, motion, self.rho() - refine_at);
                    self.refine();
                    refine_at = self.next_refinement();
                    continue;
                }
            }
            self.advance(&direction, motion, step);
            let Some(event) = event else { break };
            let is_done = match self.pivot(event)? {
                Pivot::Flat(segment)
                    if !motion.drift.is_empty() || self.meets_fixed_force(event) =>
                {
                    self.exchange_flat(event, segment)?
                }
                // Along a path, the multiplier of a term without curvature is proportional to rho,
                // unless the loss has a linear part. Then the solution jumps.
                Pivot::Flat(segment) if self.model.can_jump => {
                    let mut ray = self.ray(event);
                    if !observe(self, &mut ray, motion.left) {
                        break;
                    }
                    self.exchange_flat(event, segment)?
                }
                outcome => outcome == Pivot::Done,
            };
            if !is_done {
                self.basis.ignore(event.term);
                continue;
            }
            self.pivots += 1;
            // Least-index pivots cannot cycle, so a second repeat means that rounding rules.
            if !seen.insert(self.basis.fingerprint()) {
                seen.clear();
                if std::mem::replace(&mut motion.least_index, true) && !self.tolerances.widen() {
                    return Err(Stop::Stalled);
                }
            }
            direction = self.direction(motion);
        }
        Ok(())
    }

    /// The rates per unit of `motion`.
    pub(super) fn direction(&mut self, motion: &Motion) -> Direction {
        let drift = |k: usize| motion.drift.get(k).copied().unwrap_or_default();
        let mut direction = self.respond(None, |solver, k| match solver.basis[k] {
            State::Held { .. } => -drift(k)[0],
            State::Loose(segment) => segment.slope * motion.rho_rate - drift(k)[1],
        });
        for rate in direction.rates_mut().take_while(|_| !motion.drift.is_empty()) {
            rate.value += drift(rate.term)[0];
            rate.multiplier += drift(rate.term)[1];
        }
        direction
    }

    /// Whether a step is so short that only rounding keeps its event from tying with the last.
    fn is_degenerate(&self, step: f64, direction: &Direction, motion: &Motion) -> bool {
        let size = || self.size().max(LEAST_SCALE * self.model.reach());
        let stays = || step * direction.speed() <= SAME_POINT * size();
        step == 0.0 || (step <= ZERO * self.rho() * motion.rho_rate.abs() && stays())
    }

    fn next_refinement(&self) -> f64 {
        let matters = self.rho() * self.terms.heaviest > LEAST_SCALE * self.model.scale;
        if matters { self.rho() / REFINE_EVERY } else { f64::NEG_INFINITY }
    }

    fn advance(&mut self, direction: &Direction, motion: &mut Motion, step: f64) {
        if step != 0.0 {
            motion.left -= step;
            self.point.advance(direction, step, motion.rho_end - motion.rho_rate * motion.left);
        }
    }

    /// Holds or releases the event's term, exchanging it for another if it depends on those held.
    fn pivot(&mut self, event: Event) -> Result<Pivot, Stop> {
        let Event { term: k, upper, .. } = event;
        if self.pivots >= self.pivot_limit {
            return Err(Stop::PivotLimit);
        }
        let state = self.basis[k];
        Ok(match state {
            _ if self.cross(k, upper) => Pivot::Done,
            State::Loose(segment) if self.exchange_dependent(event, segment.end(upper))? => {
                Pivot::Done
            }
            State::Loose(_) => Pivot::Needless,
            State::Held { at } => Pivot::Flat(Segment::beside(&self.terms.list[k], at, upper)),
        })
    }
}
