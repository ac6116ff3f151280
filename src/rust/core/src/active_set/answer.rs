//! The solver's point, with its rounding taken out.

use super::state::State;
use super::{Solver, Stop};
use crate::certificate::{Answer, SparseAnswer};
use crate::error::Result;
use crate::guess::Guess;
use crate::linalg::vector::max_abs;
use crate::prepare::Precision;
use crate::solution::SparseVector;
use crate::terms::{Groups, Link};
use crate::tolerance::{FINE_NOISE, REFINED, ROUNDOFF, SAME_POINT, ZERO};

/// All coefficients are rounding if they are below `ZERO` of the data's reach, plus `REFINED` of
/// the rows' pull, but never above `SAME_POINT`. Rows of them are then rounding up to this
/// multiple.
const VANISHED_ROWS: f64 = 1e3;

/// A value is at a corner within this multiple of the face's noise.
const CORNER_NOISE: f64 = 10.0;

/// Tells which loose terms are at an end of their segment, up to rounding.
pub(super) struct Tightness {
    coefficient: f64,
    row: f64,
    /// Whether all the coefficients are rounding, as they are at `rho_max` if zero is feasible.
    vanishes: bool,
}

impl Solver<'_> {
    /// The relative size below which a row's value or rate is zero.
    pub(super) fn row_noise(&self) -> f64 {
        CORNER_NOISE * self.factor.face().noise()
    }

    pub(super) fn tightness(&self) -> Tightness {
        let (size, reach) = (self.size(), self.model.reach());
        let pull = max_abs(self.row_multipliers()) / self.model.stiffness;
        if self.terms.demand == 0.0
            && size <= (ZERO * reach + REFINED * pull).min(SAME_POINT * reach)
        {
            let (coefficient, row) = (f64::MIN_POSITIVE + size, VANISHED_ROWS * size);
            return Tightness { coefficient, row, vanishes: true };
        }
        // A row can be far smaller than the coefficients in it and still matter, as a high
        // difference does.
        let row = self.row_noise() * size + FINE_NOISE * reach;
        let cancelled = (ROUNDOFF * pull).min(CORNER_NOISE * ZERO * size);
        Tightness { coefficient: row + ZERO * size.min(reach) + cancelled, row, vanishes: false }
    }

    /// The corner at which term `k` stands, if any.
    pub(super) fn corner(&self, k: usize, tightness: &Tightness) -> Option<f64> {
        let row = k.checked_sub(self.terms.width());
        let is_simple = row.is_none_or(|row| self.terms.rows.entries(row).len() <= 2);
        let tolerance = if is_simple { tightness.coefficient } else { tightness.row };
        match self.basis[k] {
            State::Held { at } => Some(at),
            State::Loose(segment) => segment.touched(self.point.values()[k], tolerance),
        }
    }

    /// Zeros are exactly zero, bounds hold exactly, and fused coefficients are exactly equal.
    pub fn answer(&self) -> Answer {
        let tightness = self.tightness();
        let mut beta =
            if tightness.vanishes { vec![0.0; self.terms.width()] } else { self.beta().to_vec() };
        for &j in self.priced() {
            beta[j] = self.corner(j, &tightness).unwrap_or(beta[j]);
        }
        if !self.terms.links.is_empty() {
            self.equalise(&mut beta, &tightness);
        }
        Answer { rho: self.rho(), beta, rows: self.row_multipliers().to_vec() }
    }

    /// The solution, for a guess that has had a smaller problem solved. It claims nothing if it has
    /// missed a descent.
    pub(super) fn solve_for_guess(&mut self) -> Result<Guess, Stop> {
        self.solve_nearby()?;
        let data = Precision::of_unit_columns(self.model.response.len());
        let hidden = self.hidden_descent(&data)?;
        let missed =
            hidden.map(|descent| self.descend_flats(descent, &data)).transpose()?.flatten();
        let (df, tightness) =
            (Some(self.freedom()?.df()).filter(|_| missed.is_none()), self.tightness());
        let mut value = self.terms.values(&self.answer().beta);
        for (k, value) in value.iter_mut().enumerate().skip(self.terms.width()) {
            *value = self.corner(k, &tightness).unwrap_or(self.point.values()[k]);
        }
        Ok(Guess { value, multiplier: self.point.multipliers().to_vec(), df })
    }

    /// The answer, if it is zero outside the coefficients `among`, which are in order.
    pub(super) fn answer_among(&self, among: &[usize]) -> SparseAnswer {
        if !self.terms.links.is_empty() {
            return self.answer().to_sparse();
        }
        let (tightness, mut beta) = (self.tightness(), SparseVector::default());
        for &j in among {
            let value = if tightness.vanishes { 0.0 } else { self.beta()[j] };
            beta.push(j, self.corner(j, &tightness).unwrap_or(value));
        }
        Answer { rho: self.rho(), beta, rows: self.row_multipliers().to_vec() }
    }

    /// Gives each group of linked coefficients one value, that of a member at a corner if any is.
    fn equalise(&self, beta: &mut [f64], tightness: &Tightness) {
        let (terms, width) = (self.terms, self.terms.width());
        let mut groups = Groups::new(width);
        let is_tight = |link: &&Link| self.corner(width + link.row, tightness) == Some(0.0);
        terms.links.iter().filter(is_tight).for_each(|link| _ = groups.merge(link.ends));
        let mut leaders: Vec<usize> = (0..width).collect();
        for j in (0..width).filter(|&j| terms.list[j].is_corner(beta[j])) {
            leaders[groups.root(j)] = j;
        }
        for j in 0..width {
            let (leader, term) = (leaders[groups.root(j)], &terms.list[j]);
            beta[j] = term.clamp(beta[leader] * terms.unit[leader] / terms.unit[j]);
        }
    }
}
