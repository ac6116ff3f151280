//! What a solved tableau tells of the changes that a search might make.

use super::tableau::Tableau;
use crate::linalg::vector::max_abs;

/// Stands in for no room at all, so that it has a reciprocal.
const TOUCHING: f64 = 1e-150;

impl Tableau<'_> {
    /// What it would cost to take a coefficient from an optimum to zero, on the present face.
    pub fn cost_on_face(&self, j: usize) -> f64 {
        let value = self.value(j);
        match self.is_held(j) {
            true => value * (self.diagonal()[j] * value / 2.0 - self.computed()[j]),
            false => value * value / (2.0 * self.compliance(j)),
        }
    }

    /// What that costs at least for each of these `columns`, though held terms be released on the
    /// way: the rise up to the first release, and its tangent from there.
    pub fn least_costs(&self, columns: impl Iterator<Item = usize>) -> Vec<f64> {
        let nearness = |side: usize| -> Vec<f64> {
            let room = |k: usize| (self.limits(k)[side] - self.computed()[k]).abs().max(TOUCHING);
            (0..self.len()).map(|k| if self.is_held(k) { room(k).recip() } else { 0.0 }).collect()
        };
        let (below, above) = (nearness(0), nearness(1));
        let mut rates = vec![0.0; self.len()];
        let least = |j: usize| {
            let (value, compliance) = (self.value(j), self.compliance(j));
            let Some(row) = self.kept_row(j) else { return (-value * self.computed()[j]).max(0.0) };
            let (with, against) = if value > 0.0 { (&above, &below) } else { (&below, &above) };
            let entries = rates.iter_mut().zip(row).zip(with.iter().zip(against));
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || {
                    for ((out, rate), (with, against)) in entries {
                        let (with, against) = (rate * with, -rate * against);
                        *out = if with > against { with } else { against };
                    }
                },
            );
            let pull = (value.abs() / compliance).min(max_abs(&rates).recip());
            self.discounted(pull * (value.abs() - compliance * pull / 2.0))
        };
        self.spend();
        columns.map(least).collect()
    }

    /// Whether a row or a coefficient that is not zero stands at one end of its range.
    pub fn has_binding_inequality(&self) -> bool {
        let width = self.system.terms.width();
        let binds = |k: usize| self.is_held(k) && self.range[k][0] < self.range[k][1];
        (0..self.len()).any(|k| binds(k) && (k >= width || self.fixed(k) != 0.0))
    }

    /// An objective must be below this to count as better than the present one.
    pub fn cutoff(&self) -> f64 {
        self.objective() - self.system.tie(self.objective())
    }
}
