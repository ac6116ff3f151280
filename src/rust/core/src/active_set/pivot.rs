//! The pivot loop: keeps the basis optimal while the problem moves along a straight line.

use std::collections::HashSet;

use super::response::Direction;
use super::state::{Segment, State};
use super::{Solver, Stop};
use crate::linalg::vector::{axpy, max_abs};

/// The relative error of a multiplier.
pub const DUAL_NOISE: f64 = 1e-13;

/// Values of rho that differ by less than this, relatively, are a tie that rounding has split.
pub const TIE: f64 = 1e-11;

/// A change of the problem that has `left` still to go.
pub struct Motion {
    pub left: f64,
    /// Rho is `rho_end - rho_rate * left`.
    pub rho_end: f64,
    pub rho_rate: f64,
    /// With a drift, the solver sees each term's value and multiplier less `left` times these.
    pub drift: Option<Direction>,
}

impl Motion {
    pub fn of_rho(from: f64, to: f64) -> Self {
        Self { left: (to - from).abs(), rho_end: to, rho_rate: (to - from).signum(), drift: None }
    }
}

/// After `step`, a loose term's value or a held term's multiplier reaches its upper or lower end.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub term: usize,
    pub upper: bool,
    pub step: f64,
}

/// What to do at the start of a straight piece.
#[derive(PartialEq)]
pub enum Then {
    GoOn,
    Pause,
}

impl Solver<'_> {
    /// Carries out `motion`, showing `observe` the start of every piece of positive length.
    pub(super) fn follow(
        &mut self,
        motion: &mut Motion,
        mut observe: impl FnMut(&mut Self, &mut Direction) -> Result<Then, Stop>,
    ) -> Result<(), Stop> {
        let mut visited = Visited::default();
        let mut direction = self.direction(motion);
        let mut stage = self.next_stage();
        while motion.left > 0.0 {
            self.cx.check_interrupt()?;
            let event = self.next_event(&direction, motion, visited.cycled);
            let step = event.map_or(motion.left, |event| event.step);
            if self.is_tie(step, &direction, motion) {
                self.advance(&direction, motion, step);
            } else {
                if observe(self, &mut direction)? == Then::Pause {
                    break;
                }
                visited = Visited::default();
                if self.rho + motion.rho_rate * step < stage {
                    self.advance(&direction, motion, self.rho - stage);
                    self.refresh();
                    stage = self.next_stage();
                    continue;
                }
                self.advance(&direction, motion, step);
            }
            let Some(event) = event else { break };
            if self.pivots >= self.pivot_limit {
                return Err(Stop::PivotLimit);
            }
            if !self.pivot(event, motion)? {
                self.muted[event.term] = true;
                continue;
            }
            self.pivots += 1;
            if visited.is_stuck(self.fingerprint) {
                self.leniency *= 8.0;
                if self.leniency > 1e4 {
                    return Err(Stop::Stalled);
                }
            }
            direction = self.direction(motion);
        }
        Ok(())
    }

    /// Whether a step is so short that only rounding keeps its event from tying with the last.
    fn is_tie(&self, step: f64, direction: &Direction, motion: &Motion) -> bool {
        let moved = || step * max_abs(&direction.value);
        let size = || max_abs(self.beta()).max(1e-3 * self.model.reach());
        step == 0.0
            || (step <= TIE * self.rho * motion.rho_rate.abs() && moved() <= 100.0 * TIE * size())
    }

    /// The rho at which to recompute the point, since its errors are relative to the rho it came from.
    fn next_stage(&self) -> f64 {
        let matters = self.rho * self.terms.heaviest > 1e-3 * self.model.scale;
        if matters { self.rho / 32.0 } else { f64::NEG_INFINITY }
    }

    /// The rates per unit of `motion`.
    pub(super) fn direction(&mut self, motion: &Motion) -> Direction {
        let (terms, width, drift) = (self.terms, self.terms.width(), motion.drift.as_ref());
        let (mut force, mut size) = (vec![0.0; width], 0.0_f64);
        let mut moves: Option<Vec<f64>> = None;
        for k in self.watched() {
            match self.state[k] {
                State::Loose(segment) => {
                    let rate = segment.slope * motion.rho_rate
                        - drift.map_or(0.0, |drift| drift.multiplier[k]);
                    if k < width {
                        force[k] = -rate;
                    } else {
                        terms.rows.add_to(k - width, -rate, &mut force);
                        size = size.max(rate.abs());
                    }
                }
                State::Held { .. } => {
                    if let Some(drift) = drift.filter(|drift| drift.value[k] != 0.0) {
                        moves.get_or_insert_with(|| vec![0.0; terms.len()])[k] = -drift.value[k];
                    }
                }
            }
        }
        let mut direction = self.respond(force, moves, Some(size));
        for k in self.watched() {
            if let Some(drift) = drift {
                direction.value[k] += drift.value[k];
                direction.multiplier[k] += drift.multiplier[k];
            }
            if let State::Loose(segment) = self.state[k] {
                direction.multiplier[k] = segment.slope * motion.rho_rate;
            }
        }
        direction
    }

    /// The first event. Among ties it is the `least_index`, or else the fastest, which needs far
    /// fewer pivots but can cycle.
    ///
    /// A term has an event only if, left alone, it would end the motion beyond its limit by more
    /// than rounding. That passes over dependent rows and duplicate columns, which stay at their
    /// limits without ever crossing them.
    pub(super) fn next_event(
        &self,
        direction: &Direction,
        motion: &Motion,
        least_index: bool,
    ) -> Option<Event> {
        let now = self.tolerances();
        let rates = self.rounding(self.sizes(&direction.value, &direction.multiplier));
        let (rho, left, own_noise) = (self.rho, motion.left, self.leniency * DUAL_NOISE);
        let (mut first, mut first_rank) =
            (Event { term: usize::MAX, upper: false, step: left }, f64::NEG_INFINITY);
        let mut consider =
            |term: usize, upper: bool, slack: f64, rate: f64, noise: f64, rate_noise: f64| {
                if (rate - rate_noise) * left > slack.max(0.0) + noise
                    && slack <= noise + rate * first.step
                {
                    let step = if slack <= noise { 0.0 } else { slack / rate };
                    let rank = match self.state[term] {
                        _ if least_index => term as f64,
                        State::Held { .. } => rate.recip(),
                        State::Loose(_) => -rate,
                    };
                    if (step, rank) < (first.step, first_rank) && !self.muted[term] {
                        (first, first_rank) = (Event { term, upper, step }, rank);
                    }
                }
            };
        for k in self.watched() {
            match self.state[k] {
                State::Loose(Segment { from, to, .. }) => {
                    let (value, rate) = (self.value[k], direction.value[k]);
                    let slack = if rate > 0.0 { to - value } else { value - from };
                    consider(k, rate > 0.0, slack, rate.abs(), now.value, rates.value);
                }
                State::Held { at } => {
                    let (least, most) = self.terms.list[k].slopes(at);
                    for (sign, slope) in [(-1.0, least), (1.0, most)] {
                        if slope.is_finite() {
                            let slack = sign * (slope * rho - self.multiplier[k]);
                            let rate = sign * (direction.multiplier[k] - slope * motion.rho_rate);
                            let own = own_noise * slope.abs();
                            let rate_noise = rates.multiplier + own * motion.rho_rate.abs();
                            consider(
                                k,
                                sign > 0.0,
                                slack,
                                rate,
                                now.multiplier + own * rho,
                                rate_noise,
                            );
                        }
                    }
                }
            }
        }
        (first.term != usize::MAX).then_some(first)
    }

    fn advance(&mut self, direction: &Direction, motion: &mut Motion, step: f64) {
        if step == 0.0 {
            return;
        }
        axpy(step, &direction.value, &mut self.value);
        axpy(step, &direction.multiplier, &mut self.multiplier);
        motion.left -= step;
        self.rho = motion.rho_end - motion.rho_rate * motion.left;
    }

    /// Holds or releases the event's term, exchanging it for another if the face needs that.
    /// Returns `false` if the event turns out to be rounding.
    fn pivot(&mut self, event: Event, motion: &Motion) -> Result<bool, Stop> {
        let Event { term: k, upper, .. } = event;
        let state = self.state[k];
        match state {
            State::Loose(segment) if self.flip(k, true) => {
                self.set_state(k, State::Held { at: segment.end(upper) })
            }
            State::Loose(segment) => return self.exchange_dependent(k, segment.end(upper), upper),
            State::Held { at } if self.flip(k, false) => {
                self.set_state(k, State::Loose(Segment::beside(&self.terms.list[k], at, upper)));
            }
            // Along the path, the multiplier of a term without curvature is proportional to rho.
            State::Held { .. } if motion.drift.is_none() => return Ok(false),
            State::Held { at } => return self.exchange_flat(k, at, upper),
        }
        self.unmute(self.state[k].is_held());
        Ok(true)
    }

    /// Holding a term can give others curvature, and releasing one can make others independent.
    fn unmute(&mut self, held: bool) {
        if self.muted.contains(&true) {
            self.muted
                .iter_mut()
                .zip(&self.state)
                .for_each(|(muted, state)| *muted &= state.is_held() != held);
        }
    }
}

/// The bases met since the last step of positive length, and whether any came up twice.
#[derive(Default)]
struct Visited {
    seen: HashSet<u64>,
    cycled: bool,
}

impl Visited {
    /// Notes a basis. The first repeat calls for least-index pivots, which cannot cycle; so a
    /// second means that rounding rules, and is what this reports.
    fn is_stuck(&mut self, fingerprint: u64) -> bool {
        if self.seen.insert(fingerprint) {
            return false;
        }
        self.seen.clear();
        std::mem::replace(&mut self.cycled, true)
    }
}
