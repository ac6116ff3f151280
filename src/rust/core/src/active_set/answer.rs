//! The solver's point, with its rounding taken out.

use super::Solver;
use super::state::State;
use crate::certificate::Answer;
use crate::linalg::vector::max_abs;
use crate::problem::terms::Groups;

/// Tells which loose terms are at an end of their segment, up to rounding.
pub(super) struct Tightness {
    coefficient: f64,
    row: f64,
}

impl Solver<'_> {
    /// Whether all the coefficients are rounding, as they are at `rho_max` if zero is feasible.
    fn vanishes(&self) -> bool {
        let reach = self.model.reach();
        let pull = max_abs(self.row_multipliers()) / self.model.stiffness;
        max_abs(self.beta()) <= (1e-11 * reach + 1e-12 * pull).min(1e-9 * reach)
            && self.terms.demand == 0.0
    }

    pub(super) fn tightness(&self) -> Tightness {
        let (size, reach) = (max_abs(self.beta()), self.model.reach());
        let row = 10.0 * self.face.noise() * size + 1e-14 * reach;
        // A row can be far smaller than the coefficients in it and still matter, as a high difference does.
        let cancelled = 4.0 * f64::EPSILON * max_abs(self.row_multipliers()) / self.model.stiffness;
        if self.vanishes() {
            return Tightness { coefficient: f64::MIN_POSITIVE + size, row: 1e3 * size };
        }
        Tightness { coefficient: row + 1e-11 * size.min(reach) + cancelled.min(1e-10 * size), row }
    }

    /// The corner at which term `k` stands, if any.
    pub(super) fn corner(&self, k: usize, tightness: &Tightness) -> Option<f64> {
        let is_simple = k
            .checked_sub(self.terms.width())
            .is_none_or(|row| self.terms.rows.entries(row).len() <= 2);
        let tolerance = if is_simple { tightness.coefficient } else { tightness.row };
        match self.state[k] {
            State::Held { at } => Some(at),
            State::Loose(segment) => segment.touched(self.value[k], tolerance),
        }
    }

    /// Zeros are exactly zero, bounds hold exactly, and fused coefficients are exactly equal.
    pub fn answer(&self) -> Answer {
        let tightness = self.tightness();
        let mut beta =
            if self.vanishes() { vec![0.0; self.terms.width()] } else { self.beta().to_vec() };
        for &j in &self.priced {
            beta[j] = self.corner(j, &tightness).unwrap_or(beta[j]);
        }
        if !self.terms.links.is_empty() {
            self.equalise(&mut beta, &tightness);
        }
        Answer { rho: self.rho, beta, rows: self.row_multipliers().to_vec() }
    }

    /// Gives each group of linked coefficients one value, that of a member at a corner if any is.
    fn equalise(&self, beta: &mut [f64], tightness: &Tightness) {
        let (terms, width) = (self.terms, self.terms.width());
        let mut groups = Groups::new(width);
        for link in
            terms.links.iter().filter(|link| self.corner(width + link.row, tightness) == Some(0.0))
        {
            groups.merge(link.ends);
        }
        let mut leaders: Vec<usize> = (0..width).collect();
        for j in (0..width).filter(|&j| terms.list[j].is_corner(beta[j])) {
            leaders[groups.root(j)] = j;
        }
        for j in 0..width {
            let (leader, term) = (leaders[groups.root(j)], &terms.list[j]);
            beta[j] =
                (beta[leader] * terms.unit[leader] / terms.unit[j]).max(term.lower).min(term.upper);
        }
    }
}
