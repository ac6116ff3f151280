//! How far the path runs between certificates, and which coefficients it prices on the way.

use super::Solver;
use crate::error::Result;
use crate::tolerance::LEAST_SCALE;

/// After a failure a batch has so few kinks that another wastes little.
const LEAST_BATCH: usize = 2;

/// The kinks in the first batch.
const FIRST_BATCH: usize = 16;

/// The most kinks in a batch, since a miss throws away the rest of it.
const MOST_BATCH: usize = 64;

/// A batch keeps about this many multipliers at most; so many times more if its scope grows to all.
const BATCH_ENTRIES: usize = 2_000_000;
const WORST_EXCESS: usize = 4;

/// The least number of held coefficients to price for each kink of a batch.
const LEAST_MARGIN: f64 = 2.5;

/// The most, since each costs time in every pivot.
const MOST_MARGIN: f64 = 16.0;

/// The factor on that number after a success.
const MARGIN_FALL: f64 = 0.85;

/// The factor after a miss.
const MARGIN_RISE: f64 = 1.3;

/// So many kinks are kept however many multipliers they have.
const AFFORDABLE_BATCH: usize = 4;

/// A rho, and the multipliers there.
pub type Snapshot = (f64, Vec<f64>);

pub struct Lookahead {
    batch_size: usize,
    margin: f64,
}

impl Default for Lookahead {
    fn default() -> Self {
        Self { batch_size: FIRST_BATCH, margin: LEAST_MARGIN }
    }
}

impl Lookahead {
    pub fn batch_size(&self) -> usize {
        self.batch_size
    }

    pub fn priced(&self) -> usize {
        (self.margin * self.batch_size as f64) as usize
    }

    /// The last batch had this many of the `terms` in its `scope`.
    pub fn after_success(&mut self, scope: usize, terms: usize) {
        let terms = scope.max(terms / WORST_EXCESS);
        self.batch_size =
            (2 * self.batch_size).min(MOST_BATCH).min(AFFORDABLE_BATCH + BATCH_ENTRIES / terms);
        self.margin = (MARGIN_FALL * self.margin).max(LEAST_MARGIN);
    }

    pub fn after_miss(&mut self) {
        self.margin = (MARGIN_RISE * self.margin).min(MOST_MARGIN);
    }

    pub fn after_failure(&mut self) {
        self.batch_size = LEAST_BATCH;
    }
}

impl Solver<'_> {
    /// Prices the `count` held coefficients that will be due soonest, if their `latest` multipliers
    /// go on as they have since `earlier`.
    pub(super) fn price_ahead(
        &mut self,
        count: usize,
        latest: Option<&[f64]>,
        earlier: Option<Snapshot>,
    ) -> Result<()> {
        self.pricing.retain(|j| !self.basis.is_held(j));
        latest.into_iter().for_each(|multiplier| self.take_unpriced(multiplier));
        let rho = self.rho();
        let trend = |solver: &Self, j: usize| match &earlier {
            Some((above, old)) if *above > rho => {
                (solver.point.multipliers()[j] - old[j]) / (above - rho)
            }
            _ => 0.0,
        };
        // Near saturation the multipliers swing far faster than rho falls, and soon change course.
        let swing = self.pricing.unpriced().map(|j| trend(self, j).abs()).sum::<f64>()
            / (self.terms.width() - self.priced().len()).max(1) as f64;
        self.price_nearest(count, |solver, j| {
            let ((u, least, most), term, trend) =
                (solver.standing(j), &solver.terms.list[j], trend(solver, j));
            let unforeseen = term.weight / 2.0 + LEAST_SCALE * solver.terms.heaviest + 2.0 * swing;
            let (left, right) = term.slopes(solver.point.values()[j]);
            let due = |slack: f64, closing: f64| {
                if slack.is_finite() { slack / (closing.max(0.0) + unforeseen) } else { slack }
            };
            due(most - u, trend + right).min(due(u - least, -trend - left))
        })
    }
}
