//! Chooses which held coefficients to watch. The others cost nothing in a pivot, and are checked
//! against the whole gradient afterwards.

use super::Solver;
use crate::error::Result;
use crate::linalg::vector::nearest;
use crate::methods::PricingRule;

/// So many coefficients are priced beyond the violators, as they may be the next.
const MARGIN: usize = 16;

/// One more is priced for every so many violators.
const VIOLATORS_PER_SPARE: usize = 4;

/// Invariant: each coefficient is listed at most once, and under the full rule exactly once. The
/// solver keeps every loose coefficient listed.
pub struct Pricing {
    rule: PricingRule,
    priced: Vec<usize>,
    is_priced: Vec<bool>,
}

impl Pricing {
    pub fn new(rule: PricingRule, width: usize) -> Self {
        let is_priced = vec![rule == PricingRule::Full; width];
        Self { rule, priced: (0..width).filter(|&j| is_priced[j]).collect(), is_priced }
    }

    pub fn priced(&self) -> &[usize] {
        &self.priced
    }

    pub fn unpriced(&self) -> impl Iterator<Item = usize> {
        (0..self.is_priced.len()).filter(|&j| !self.is_priced[j])
    }

    /// Whether term `k` is a row or a priced coefficient.
    pub fn watches(&self, k: usize) -> bool {
        self.is_priced.get(k) != Some(&false)
    }

    /// Lists `coefficients`, and returns those that are new.
    fn add(&mut self, coefficients: impl IntoIterator<Item = usize>) -> &[usize] {
        let first = self.priced.len();
        let is_new = |&j: &usize| !std::mem::replace(&mut self.is_priced[j], true);
        self.priced.extend(coefficients.into_iter().filter(is_new));
        &self.priced[first..]
    }

    /// Under the partial rule, forgets the coefficients that are not to be kept.
    pub fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        if self.rule == PricingRule::Partial {
            self.priced.iter().for_each(|&j| self.is_priced[j] = keep(j));
            self.priced.retain(|&j| self.is_priced[j]);
        }
    }
}

impl Solver<'_> {
    pub fn unpriced(&self) -> impl Iterator<Item = usize> {
        self.pricing.unpriced()
    }

    /// Watches these coefficients too. Their multipliers are right after the next refinement.
    pub fn price(&mut self, coefficients: impl IntoIterator<Item = usize>) -> Result<()> {
        let new = self.pricing.add(coefficients);
        // A shortcut needs no cross-products, and a new factorisation gets all that it needs.
        let is_needless = self.plan.shortcut.is_some() && self.factor.is_outdated();
        if is_needless { Ok(()) } else { self.model.cache(new) }
    }

    /// Watches the `count` unpriced coefficients with the least finite `distance`.
    pub(super) fn price_nearest(
        &mut self,
        count: usize,
        distance: impl Fn(&Self, usize) -> f64,
    ) -> Result<()> {
        self.price(nearest(self.pricing.unpriced().map(|j| (distance(self, j), j)), count))
    }

    /// Watches the violators and a margin of near ones, but not so many as to outweigh the face.
    fn price_candidates(&mut self) -> Result<()> {
        let violators = self.pricing.unpriced().filter(|&j| self.slack(j) < 0.0).count();
        let count = (MARGIN + violators + violators / VIOLATORS_PER_SPARE)
            .min(2 * MARGIN + self.priced().len());
        self.price_nearest(count, Self::slack)
    }

    /// Chooses anew what to watch at the present rho, from the last full pricing.
    pub fn reprice(&mut self) -> Result<()> {
        self.pricing.retain(|j| !self.basis.is_held(j));
        self.price_candidates()
    }

    /// Brings the multipliers of the unpriced coefficients up to date.
    pub fn update_unpriced(&mut self) {
        let unpriced: Vec<usize> = self.pricing.unpriced().collect();
        if !unpriced.is_empty() {
            let mut pull = self.model.slope(self.beta(), &unpriced).gradient;
            self.terms.rows.add_transposed(1.0, self.row_multipliers(), &mut pull);
            unpriced.iter().for_each(|&j| self.point.balance(j, pull[j]));
        }
    }

    /// Takes the multipliers of the unpriced coefficients from a certificate's.
    pub fn take_unpriced(&mut self, multiplier: &[f64]) {
        self.pricing.unpriced().for_each(|j| self.point.balance(j, -multiplier[j]));
    }

    /// Full pricing, with a certificate's multipliers if they are `known`. If any unpriced
    /// coefficient should be released, watches it and returns `true`.
    pub fn price_all(&mut self, known: Option<&[f64]>) -> Result<bool> {
        match known {
            Some(multiplier) => self.take_unpriced(multiplier),
            None => self.update_unpriced(),
        }
        let found = !self.violated(self.pricing.unpriced()).is_empty();
        if found { self.price_candidates().map(|()| true) } else { Ok(false) }
    }
}
