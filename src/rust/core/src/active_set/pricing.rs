//! Chooses which held coefficients to watch. The others cost nothing in a pivot, and are checked
//! against the whole gradient afterwards.

use super::Solver;
use crate::error::Result;
use crate::linalg::vector::nearest;

/// With no more coefficients than this, screening saves less than it costs.
const FEW: usize = 40;

impl Solver<'_> {
    /// Whether some coefficients may go unpriced. Where rows abound, they decide which coefficients
    /// come next and most of the cost, so screening is kept only to save memory.
    pub(super) fn screens(&self) -> bool {
        let (width, rows) = (self.terms.width(), self.terms.rows.len());
        width > FEW && self.model.separable.is_none() && (3 * rows < width || width > 3000)
    }

    /// Watches these coefficients too. Their multipliers are right after the next refresh.
    pub(super) fn price(&mut self, coefficients: &[usize]) -> Result<()> {
        let first = self.priced.len();
        for &j in coefficients {
            if !std::mem::replace(&mut self.is_priced[j], true) {
                self.priced.push(j);
            }
        }
        self.model.cache(self.cx, &self.priced[first..])
    }

    pub(super) fn unpriced(&self) -> impl Iterator<Item = usize> {
        (0..self.terms.width()).filter(|&j| !self.is_priced[j])
    }

    /// Stops watching the held coefficients.
    pub(super) fn unprice(&mut self) {
        if self.screens() {
            self.priced.iter().for_each(|&j| self.is_priced[j] = !self.state[j].is_held());
            self.priced.retain(|&j| self.is_priced[j]);
        }
    }

    /// Watches the `count` unpriced coefficients with the least finite `distance`.
    pub(super) fn price_nearest(
        &mut self,
        count: usize,
        distance: impl Fn(&Self, usize) -> f64,
    ) -> Result<()> {
        let nearest = nearest(self.unpriced().map(|j| (distance(self, j), j)), count);
        self.price(&nearest)
    }

    /// Watches the violators and a margin of near ones, but not so many as to outweigh the face.
    fn screen(&mut self) -> Result<()> {
        let violators = self.unpriced().filter(|&j| self.slack(j) < 0.0).count();
        self.price_nearest(
            (16 + violators + violators / 4).min(32 + self.priced.len()),
            Self::slack,
        )
    }

    /// Chooses anew what to watch at the present rho, from the multipliers of the last survey.
    pub fn screen_afresh(&mut self) -> Result<()> {
        self.unprice();
        self.screen()
    }

    /// Brings the multipliers of the unpriced coefficients up to date.
    fn update_unpriced(&mut self) {
        let unpriced: Vec<usize> = self.unpriced().collect();
        if !unpriced.is_empty() {
            let mut pull = self.model.survey(self.cx, self.beta(), &unpriced);
            self.terms.rows.add_transposed(1.0, self.row_multipliers(), &mut pull);
            unpriced.iter().for_each(|&j| self.multiplier[j] = -pull[j]);
        }
    }

    /// Recomputes the point and every multiplier for the present basis.
    pub(super) fn take_stock(&mut self) {
        self.refresh();
        self.update_unpriced();
    }

    /// Checks the unpriced coefficients. If any should be released, prices them and returns `true`.
    pub fn survey(&mut self) -> Result<bool> {
        self.update_unpriced();
        self.price_violators()
    }

    /// The same, given the multipliers that a certificate has just computed.
    pub fn survey_with(&mut self, multiplier: &[f64]) -> Result<bool> {
        self.take_unpriced(multiplier);
        self.price_violators()
    }

    pub(super) fn take_unpriced(&mut self, multiplier: &[f64]) {
        let entries = self.multiplier.iter_mut().zip(multiplier).zip(&self.is_priced);
        entries.filter(|(_, priced)| !**priced).for_each(|((own, given), _)| *own = *given);
    }

    fn price_violators(&mut self) -> Result<bool> {
        let found = !self.violated(self.unpriced()).is_empty();
        if found {
            self.screen()?;
        }
        Ok(found)
    }
}
