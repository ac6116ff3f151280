//! Where the solver stands, and how far each term is from its limits there.

use super::state::State;
use super::{Sizes, Solver};
use crate::linalg::vector::max_abs;
use crate::terms::Terms;
use crate::tolerance::{LEAST_SCALE, NOISE};

/// The value and the multiplier of each term at `rho`. The multiplier of a coefficient that is not
/// priced dates from the last full pricing.
pub struct PrimalDual {
    pub rho: f64,
    pub value: Vec<f64>,
    pub multiplier: Vec<f64>,
    /// The largest coefficient that is not priced, as of the last refinement.
    pub unpriced_size: f64,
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
}

impl Solver<'_> {
    /// The largest coefficient.
    pub(super) fn size(&self) -> f64 {
        const GATHER_COST: usize = 8;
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
    pub(super) fn standing(&self, k: usize) -> (f64, f64, f64) {
        let (least, most) = self.basis[k].limits(&self.terms.list[k], self.rho());
        let PrimalDual { value, multiplier, .. } = &self.point;
        (if self.basis.is_held(k) { multiplier[k] } else { value[k] }, least, most)
    }

    /// How far term `k` is within its limits; negative beyond them.
    pub(super) fn slack(&self, k: usize) -> f64 {
        let (x, least, most) = self.standing(k);
        (x - least).min(most - x)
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
