//! Where the solver stands, and how far each term is from its limits there.

use super::direction::Direction;
use super::state::State;
use super::{Sizes, Solver};
use crate::guess::Guess;
use crate::linalg::vector::{axpy, max_abs};
use crate::terms::Terms;
use crate::tolerance::{FINE_NOISE, LEAST_SCALE, NOISE};

/// Reading a listed coefficient costs as much as reading so many in a row.
const GATHER_COST: usize = 8;

/// The value and the multiplier of each term at `rho`. The multiplier of a coefficient that is not
/// priced dates from the last full pricing.
#[derive(Clone)]
pub struct PrimalDual {
    rho: f64,
    value: Vec<f64>,
    multiplier: Vec<f64>,
    /// The largest coefficient that is not priced, as of the last refinement.
    unpriced_size: f64,
    width: usize,
}

impl PrimalDual {
    /// Each term as near to zero as it may be, given the `gradient` at zero.
    pub fn new(terms: &Terms, gradient: &[f64]) -> Self {
        let value: Vec<f64> = terms.list.iter().map(|term| term.clamp(0.0)).collect();
        let mut multiplier: Vec<f64> = gradient.iter().map(|slope| -slope).collect();
        multiplier.resize(terms.len(), 0.0);
        Self { rho: 0.0, value, multiplier, unpriced_size: 0.0, width: terms.width() }
    }

    pub fn rho(&self) -> f64 {
        self.rho
    }

    pub fn values(&self) -> &[f64] {
        &self.value
    }

    pub fn multipliers(&self) -> &[f64] {
        &self.multiplier
    }

    pub fn beta(&self) -> &[f64] {
        &self.value[..self.width]
    }

    pub fn row_multipliers(&self) -> &[f64] {
        &self.multiplier[self.width..]
    }

    /// Sets whichever of term `k`'s value and multiplier its state fixes.
    #[inline]
    pub fn conform(&mut self, k: usize, state: State) {
        match state {
            State::Held { at } => self.value[k] = at,
            State::Loose(segment) => self.multiplier[k] = segment.multiplier(self.rho),
        }
    }

    /// Changes rho alone. The rest is right again after the next refinement.
    pub fn move_to(&mut self, rho: f64) {
        self.rho = rho;
    }

    pub fn jump_to(&mut self, guess: Guess) {
        (self.value, self.multiplier) = (guess.value, guess.multiplier);
    }

    pub fn place(&mut self, k: usize, value: f64) {
        self.value[k] = value;
    }

    /// Gives term `k` the multiplier that cancels the `pull` of everything else.
    pub fn balance(&mut self, k: usize, pull: f64) {
        self.multiplier[k] = -pull;
    }

    /// Whichever of term `k`'s value and multiplier its state leaves to be solved for.
    #[inline]
    pub fn unknown(&self, k: usize, state: &State) -> f64 {
        if state.is_held() { self.multiplier[k] } else { self.value[k] }
    }

    pub fn set_unknown(&mut self, k: usize, state: &State, to: f64) {
        *if state.is_held() { &mut self.multiplier[k] } else { &mut self.value[k] } = to;
    }

    /// Moves a `step` along `direction`, which ends at `rho`.
    pub fn advance(&mut self, direction: &Direction, step: f64, rho: f64) {
        direction.rates().for_each(|rate| {
            self.value[rate.term] += step * rate.value;
            self.multiplier[rate.term] += step * rate.multiplier;
        });
        self.rho = rho;
    }

    /// Adds a `correction` to the unknowns alone.
    pub fn correct(&mut self, correction: &Direction, states: &[State]) {
        correction.rates().for_each(|rate| match states[rate.term] {
            State::Held { .. } => self.multiplier[rate.term] += rate.multiplier,
            State::Loose(_) => self.value[rate.term] += rate.value,
        });
    }

    /// Moves along a `ray` without curvature, which leaves the multipliers as they are.
    pub fn slide_values(&mut self, ray: &Direction, step: f64) {
        ray.rates().for_each(|rate| self.value[rate.term] += step * rate.value);
    }

    /// Trades multipliers among dependent terms, which leaves the values as they are.
    pub fn trade_multipliers(&mut self, rates: &[f64], step: f64) {
        axpy(step, rates, &mut self.multiplier);
    }

    pub fn measure_unpriced(&mut self, unpriced: impl Iterator<Item = usize>) {
        self.unpriced_size = unpriced.fold(0.0, |most, j| self.value[j].abs().max(most));
    }
}

impl Solver<'_> {
    /// The largest coefficient.
    pub(super) fn size(&self) -> f64 {
        if GATHER_COST * self.priced().len() > self.terms.width() {
            return max_abs(self.beta());
        }
        self.priced()
            .iter()
            .fold(self.point.unpriced_size, |most, &j| most.max(self.beta()[j].abs()))
    }

    pub(super) fn sizes(&self) -> Sizes {
        Sizes::new(self.size(), max_abs(self.row_multipliers()), self.model.stiffness)
    }

    /// The rounding in the present values and multipliers.
    pub(super) fn rounding(&self) -> Sizes {
        let Sizes { value, multiplier } = self.sizes();
        let value = value + LEAST_SCALE * self.model.reach();
        let rounding =
            self.tolerances.rounding(Sizes { value, multiplier: multiplier + self.model.scale });
        Sizes {
            multiplier: rounding.multiplier + self.tolerances.precision() * self.model.scale,
            ..rounding
        }
    }

    /// A held term's multiplier or a loose term's value, and the limits that it must keep to.
    #[inline(always)]
    pub(super) fn standing(&self, k: usize) -> (f64, f64, f64) {
        let (least, most) = self.basis[k].limits(&self.terms.list[k], self.rho());
        (self.point.unknown(k, &self.basis[k]), least, most)
    }

    /// How far term `k` is within its limits; negative beyond them.
    #[inline(always)]
    pub(super) fn slack(&self, k: usize) -> f64 {
        let (x, least, most) = self.standing(k);
        (x - least).min(most - x)
    }

    /// Whether `beta` keeps every held term where it is, and every loose one within its segment.
    pub fn is_on_face(&self, beta: &[f64]) -> bool {
        let rounding = FINE_NOISE * max_abs(beta);
        self.watched().all(|k| match self.basis[k] {
            State::Held { at } => (self.terms.value(k, beta) - at).abs() <= rounding,
            State::Loose(segment) => {
                (segment.from..=segment.to).contains(&self.terms.value(k, beta))
            }
        })
    }

    /// A number that is the same for equal bases.
    pub fn face_id(&self) -> u64 {
        self.basis.fingerprint()
    }

    /// Those of `terms` that are beyond their limits by more than rounding.
    pub(super) fn violated(&self, terms: impl Iterator<Item = usize>) -> Vec<usize> {
        let rounding = self.rounding();
        let tolerance = |k: usize| match self.basis[k] {
            State::Held { .. } => rounding.multiplier + NOISE * self.point.multiplier[k].abs(),
            State::Loose(_) => rounding.value,
        };
        terms.filter(|&k| self.slack(k) < -2.0 * tolerance(k) && !self.basis.ignores(k)).collect()
    }
}
