//! What following a curve on one face needs of the solver, whose model is then only near the loss.

use super::direction::{Direction, Rate};
use super::state::{Segment, State};
use super::{Freedom, Solver, Stop};
use crate::error::Result;
use crate::linalg::vector::scramble;

/// A gap to a limit is rounding up to this many times that in a value or a multiplier.
const GAP_NOISE: f64 = 16.0;

/// The face on a stretch of the curve.
#[derive(Clone, Copy)]
pub struct Stretch {
    /// A fingerprint of the terms that are not tight along it, with their sides.
    pub pattern: u64,
    /// The freedom at its start, and along it.
    pub freedom: [Freedom; 2],
}

impl Solver<'_> {
    /// Keeps to the faces that suit single pivots, from now on.
    pub fn begin_following(&mut self) -> Result<()> {
        self.planner.set_following(true);
        self.replan();
        self.confirm_factor()?;
        self.hold_tight_terms()?;
        self.update_factor()
    }

    pub fn fingerprint(&self) -> u64 {
        self.basis.fingerprint()
    }

    /// Moves to the model's optimum on the present face at `rho`, whatever limits that passes.
    pub fn stay_on_face(&mut self, rho: f64) -> Result<()> {
        self.point.move_to(rho);
        self.update_factor()?;
        self.refine();
        Ok(())
    }

    /// Solves the model at a `rho` that is a few pivots away.
    pub fn solve_by_pivots(&mut self, rho: f64) -> Result<(), Stop> {
        self.point.move_to(rho);
        self.solve_nearby()
    }

    /// The rates at which rho changes by `rho_rate` and the gradient gains a `force`.
    pub fn tangent(&mut self, rho_rate: f64, force: &[f64]) -> Direction {
        let extra = |k: usize| force.get(k).copied().unwrap_or(0.0);
        let mut direction = self.respond(None, |solver, k| match solver.basis[k] {
            State::Held { .. } => 0.0,
            State::Loose(segment) => segment.slope * rho_rate + extra(k),
        });
        direction.coefficients.iter_mut().for_each(|rate| rate.multiplier -= extra(rate.term));
        direction
    }

    /// Moves a `step` along a direction, to `rho`.
    pub fn slide(&mut self, direction: &Direction, step: f64, rho: f64) {
        self.point.advance(direction, step, rho);
    }

    /// How far term `k` is above its lower limit and below its upper one.
    pub fn gaps(&self, k: usize) -> [f64; 2] {
        let (x, least, most) = self.standing(k);
        [x - least, most - x]
    }

    /// How fast those change.
    pub fn gap_rates(&self, rate: &Rate, rho_rate: f64) -> [f64; 2] {
        let State::Held { at } = self.basis[rate.term] else { return [rate.value, -rate.value] };
        let (least, most) = self.terms.list[rate.term].slopes(at);
        let moving = |slope: f64| if slope.is_finite() { slope * rho_rate } else { 0.0 };
        [rate.multiplier - moving(least), moving(most) - rate.multiplier]
    }

    /// The rounding in each term's gaps.
    pub fn gap_noise(&self) -> impl Fn(usize) -> f64 {
        let rounding = self.rounding();
        move |k| match self.basis.is_held(k) {
            _ if self.basis.ignores(k) => f64::INFINITY,
            true => GAP_NOISE * rounding.multiplier,
            false => GAP_NOISE * rounding.value,
        }
    }

    /// The coefficients, with each of these terms that is loose at its upper or lower limit.
    pub fn beta_with(&mut self, limits: &[(usize, bool)]) -> Vec<f64> {
        for &(k, upper) in limits {
            if let State::Loose(segment) = self.basis[k] {
                self.point.place(k, segment.end(upper));
            }
        }
        self.answer().beta
    }

    /// Holds or releases term `k` at its `upper` or lower limit, if the face can stand it.
    pub fn cross(&mut self, k: usize, upper: bool) -> bool {
        let state = match self.basis[k] {
            State::Loose(segment) => State::Held { at: segment.end(upper) },
            State::Held { at } => State::Loose(Segment::beside(&self.terms.list[k], at, upper)),
        };
        self.try_flip(k, state)
    }

    /// Crosses the first of these limits, and those others that hold a term. Says whether that held
    /// a row, or a coefficient in one.
    pub fn cross_all(&mut self, limits: &[(usize, bool)]) -> bool {
        let mut binds = false;
        for (place, &(k, upper)) in limits.iter().enumerate() {
            let holds = !self.basis.is_held(k);
            if holds || place == 0 {
                binds |= self.cross(k, upper)
                    && holds
                    && (k >= self.terms.width() || self.terms.is_coupled(k));
            }
        }
        binds
    }

    /// The stretch that starts here, along `direction`.
    pub fn stretch(&mut self, direction: &mut Direction) -> Result<Stretch> {
        let piece = self.piece(direction);
        self.factor.track_shrinkage(&self.model, true)?;
        let freedom = self.freedom_at_kink(piece.staying(), piece.leaving());
        self.factor.track_shrinkage(&self.model, false)?;
        Ok(Stretch { pattern: self.pattern_without(piece.staying()), freedom })
    }

    /// The pattern of a stretch through the present point.
    pub fn pattern(&self) -> u64 {
        self.pattern_without(&self.tight())
    }

    fn pattern_without(&self, tight: &[usize]) -> u64 {
        let mark = |k: usize| match self.basis[k] {
            State::Loose(segment) => scramble(scramble(k as u64) ^ segment.from.to_bits()),
            State::Held { .. } => 0,
        };
        self.watched().chain(tight.iter().copied()).map(mark).fold(0, |all, mark| all ^ mark)
    }
}
