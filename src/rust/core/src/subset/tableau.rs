//! The KKT system after principal pivots, which is cheap to copy and shows what any one change
//! would cost.
//!
//! Of each term, one quantity is *fixed* and the other *computed*. A held term has a fixed value,
//! and its slope, which is minus its multiplier, is computed. A loose term has a fixed multiplier
//! and a computed value. The rates of the computed quantities in the fixed ones form a symmetric
//! matrix, whose diagonal is a curvature where a term is held and minus a compliance where it is
//! loose. Only the rows of the loose coefficients and the held rows are kept, so a pivot costs their
//! number times that of all the terms.

use super::system::System;
use crate::error::Result;
use crate::linalg::vector::{axpy, combine, dot, max_abs};
use crate::tolerance::{NOISE, ROUNDOFF, ZERO};

/// No more than this share of a diagonal entry's parts is ever taken for rounding.
const MOST_NOISE: f64 = 1e-6;

/// A pass over the terms, with its branches, costs as much as so many kept rows.
const WORK_PER_PASS: f64 = 12.0;

pub type Range = [f64; 2];

#[derive(Clone)]
pub struct Tableau<'s> {
    pub system: &'s System<'s>,
    /// The values that each term may take.
    pub range: Vec<Range>,
    is_held: Vec<bool>,
    fixed: Vec<f64>,
    computed: Vec<f64>,
    diagonal: Vec<f64>,
    /// The largest part of the sum that is each diagonal entry.
    parts: Vec<f64>,
    kept: Vec<usize>,
    rows: Vec<f64>,
    objective: f64,
    /// The sum of the factors by which the pivots so far have magnified rounding.
    wear: f64,
}

impl<'s> Tableau<'s> {
    /// With every coefficient held at `beta`, and every row loose.
    pub fn at(system: &'s System<'s>, beta: &[f64], range: Vec<Range>) -> Result<Self> {
        let count = system.terms.len();
        let diagonal: Vec<f64> = (0..count).map(|k| system.diagonal(k)).collect();
        let mut tableau = Self {
            is_held: (0..count).map(|k| k < beta.len()).collect(),
            fixed: (0..count).map(|k| beta.get(k).copied().unwrap_or(0.0)).collect(),
            computed: vec![0.0; count],
            parts: diagonal.clone(),
            kept: Vec::new(),
            rows: Vec::new(),
            objective: 0.0,
            wear: 1.0,
            system,
            range,
            diagonal,
        };
        tableau.refresh()?;
        Ok(tableau)
    }

    pub fn len(&self) -> usize {
        self.range.len()
    }

    /// The numbers that a copy takes.
    pub fn stored(&self) -> usize {
        self.rows.len() + 6 * self.len()
    }

    pub fn objective(&self) -> f64 {
        self.objective
    }

    #[inline]
    pub fn is_held(&self, k: usize) -> bool {
        self.is_held[k]
    }

    #[inline]
    pub fn fixed(&self, k: usize) -> f64 {
        self.fixed[k]
    }

    #[inline]
    pub fn computed(&self) -> &[f64] {
        &self.computed
    }

    #[inline]
    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    #[inline]
    pub fn value(&self, k: usize) -> f64 {
        if self.is_held[k] { self.fixed[k] } else { self.computed[k] }
    }

    pub fn beta(&self) -> Vec<f64> {
        (0..self.system.terms.width()).map(|j| self.value(j)).collect()
    }

    /// The relative error that the entries may have.
    pub fn noise(&self) -> f64 {
        (4.0 * ROUNDOFF * self.wear).min(MOST_NOISE)
    }

    /// Whether term `k` can change places alone: it has curvature if it is held, and does not
    /// depend on the held terms if it is loose.
    #[inline]
    pub fn can_flip(&self, k: usize) -> bool {
        let (size, least) = (self.diagonal[k], self.noise().max(ZERO));
        (if self.is_held[k] { size } else { -size }) > least * (self.parts[k] + least)
    }

    /// No less than the rate at which a loose term's value gives way to its multiplier.
    pub fn compliance(&self, k: usize) -> f64 {
        let least = self.noise().max(ZERO);
        (-self.diagonal[k]).max(least * (self.parts[k] + least))
    }

    /// Counts the work of one pass over the kept rows.
    pub fn spend(&self) {
        self.system.spend((self.kept.len() as f64 + WORK_PER_PASS) * self.len() as f64);
    }

    /// The row of a loose coefficient or of a held row.
    pub fn kept_row(&self, k: usize) -> Option<&[f64]> {
        let at = self.kept.iter().position(|&kept| kept == k)?;
        Some(&self.rows[at * self.len()..][..self.len()])
    }

    pub fn row(&self, k: usize) -> Result<Vec<f64>> {
        if let Some(row) = self.kept_row(k) {
            return Ok(row.to_vec());
        }
        let (first, width) = (self.system.row(k)?, self.system.terms.width());
        let mut row = first.to_vec();
        self.kept.iter().for_each(|&i| row[i] = 0.0);
        let factors = self.kept.iter().map(|&i| if i < width { first[i] } else { -first[i] });
        combine(factors.zip(self.rows.chunks_exact(self.len())), &mut row);
        row[k] = self.diagonal[k];
        self.spend();
        Ok(row)
    }

    /// Changes what is fixed of term `k`, whose `row` this is. No other term may have a multiplier
    /// unless it is held.
    pub fn move_to(&mut self, k: usize, row: &[f64], fixed: f64) {
        let (step, from) = (fixed - self.fixed[k], std::mem::replace(&mut self.fixed[k], fixed));
        self.objective += match self.is_held[k] {
            true => step * (self.computed[k] + row[k] * step / 2.0),
            false => -row[k] * step * (from + step / 2.0),
        };
        axpy(step, row, &mut self.computed);
    }

    /// Sets a computed quantity to the limit that it has reached but for rounding.
    pub fn snap(&mut self, k: usize, limit: f64) {
        self.computed[k] = limit;
    }

    /// Holds a loose term or releases a held one, and returns its new row.
    pub fn flip(&mut self, k: usize, row: &[f64]) -> Vec<f64> {
        self.wear += self.parts[k] / row[k].abs();
        let [row] = self.pivot([k], [row], [[row[k].recip()]]);
        row
    }

    /// The same for a term that cannot flip alone, together with a `partner` of the other kind.
    pub fn exchange(&mut self, k: usize, row: &[f64], partner: usize) -> Result<Vec<f64>> {
        let (other, shared) = (self.row(partner)?, row[partner]);
        let own = if self.can_flip(partner) { other[partner] } else { 0.0 };
        self.wear += max_abs(row) / shared.abs();
        let inverse = [[-own / (shared * shared), shared.recip()], [shared.recip(), 0.0]];
        let [row, _] = self.pivot([k, partner], [row, &other], inverse);
        Ok(row)
    }

    /// A principal pivot on these `terms`, given their `rows` and the `inverse` of their block.
    fn pivot<const N: usize>(
        &mut self,
        terms: [usize; N],
        rows: [&[f64]; N],
        inverse: [[f64; N]; N],
    ) -> [Vec<f64>; N] {
        let count = self.len();
        let signs = terms.map(|k| if self.is_held[k] { -1.0 } else { 1.0 });
        let mut solved = inverse.map(|factors| {
            let mut row = vec![0.0; count];
            (0..N).for_each(|b| axpy(factors[b], rows[b], &mut row));
            row
        });
        for (a, row) in solved.iter_mut().enumerate() {
            (0..N).for_each(|b| row[terms[b]] = -signs[b] * inverse[a][b]);
        }
        terms.iter().for_each(|&k| self.forget(k));
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for row in self.rows.chunks_exact_mut(count) {
                    let factors = terms.map(|k| std::mem::take(&mut row[k]));
                    for (factor, solved) in factors.into_iter().zip(&solved) {
                        row.iter_mut().zip(solved).for_each(|(entry, by)| *entry -= factor * by);
                    }
                }
                let (rows, solved) =
                    (rows.map(|it| &it[..count]), solved.each_ref().map(|it| &it[..count]));
                for (j, (entry, parts)) in self.diagonal.iter_mut().zip(&mut self.parts).enumerate()
                {
                    // In a pair, one row's rounding is multiplied by the other's entry.
                    let size = |rows: [&[f64]; N]| rows.iter().map(|row| row[j].abs()).sum::<f64>();
                    let size = size(rows) * size(solved);
                    *entry -= (0..N).map(|a| rows[a][j] * solved[a][j]).sum::<f64>();
                    *parts = if size > *parts { size } else { *parts };
                }
            },
        );
        for (a, (k, row)) in terms.into_iter().zip(&mut solved).enumerate() {
            row.iter_mut().for_each(|entry| *entry *= signs[a]);
            (self.diagonal[k], self.parts[k]) = (row[k], row[k].abs());
            (self.fixed[k], self.computed[k]) =
                (signs[a] * self.computed[k], -signs[a] * self.fixed[k]);
            self.is_held[k] = !self.is_held[k];
            if self.is_held[k] == (k >= self.system.terms.width()) {
                self.kept.push(k);
                self.rows.extend_from_slice(row);
            }
        }
        self.spend();
        solved
    }

    fn forget(&mut self, k: usize) {
        if let Some(at) = self.kept.iter().position(|&kept| kept == k) {
            let (count, last) = (self.len(), self.rows.len() - self.len());
            self.kept.swap_remove(at);
            self.rows.copy_within(last.., at * count);
            self.rows.truncate(last);
        }
    }

    /// Whether rounding may have grown enough to call for a `refresh`.
    pub fn is_worn(&self) -> bool {
        self.noise() > 10.0 * NOISE
    }

    /// Computes the slopes, the values of the rows and the objective from the system itself. A step
    /// of iterative refinement then mends the kept terms, and its relative size is returned.
    pub fn refresh(&mut self) -> Result<f64> {
        let (system, beta) = (self.system, self.beta());
        let mut response = system.gradient.clone();
        response.resize(self.len(), 0.0);
        for (j, &value) in beta.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            axpy(value, system.row(j)?, &mut response);
        }
        self.objective = system.at_zero
            + (dot(&beta, &system.gradient) + dot(&beta, &response[..beta.len()])) / 2.0;
        for &k in self.kept.iter().filter(|&&k| k >= beta.len()) {
            system.terms.rows.add_to(k - beta.len(), -self.computed[k], &mut response);
        }
        let mut steps = Vec::with_capacity(self.kept.len());
        for &k in &self.kept {
            let found = std::mem::replace(&mut response[k], self.computed[k]);
            let miss = if self.is_held[k] { self.fixed[k] - found } else { found };
            self.objective += if self.is_held[k] { miss * self.computed[k] } else { 0.0 };
            steps.push(miss);
        }
        combine(steps.iter().copied().zip(self.rows.chunks_exact(self.len())), &mut response);
        self.computed = response;
        (0..self.len()).filter(|&k| !self.is_held[k]).for_each(|k| self.fixed[k] = 0.0);
        self.spend();
        Ok(max_abs(&steps) / max_abs(&beta).max(system.model.scale))
    }
}
