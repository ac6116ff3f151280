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
use crate::model::Slope;
use crate::tolerance::{NOISE, REFINED, ROUNDOFF, ZERO};

/// A pivot is checked against the design unless it is this many times the noise of its parts.
const CLEAR_PIVOT: f64 = 1e4;

/// It passes if the two agree to this share.
const AGREEMENT: f64 = 0.25;

/// A diagonal entry below this is the square of rounding.
const LEAST_PIVOT: f64 = NOISE * NOISE;

/// From this wear on, the cross-products have lost too many digits to refresh a tableau from.
const HEAVY_WEAR: f64 = 1e5;

/// A tableau is stale if its wear is this many times what its present basis would cause.
const STALE_WEAR: f64 = 1e4;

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
        (4.0 * ROUNDOFF * self.wear).min(1.0)
    }

    /// Whether term `k` may be able to change places alone: it has curvature if it is held, and does
    /// not depend on the held terms if it is loose.
    #[inline]
    pub fn can_flip(&self, k: usize) -> bool {
        let size = if self.is_held[k] { self.diagonal[k] } else { -self.diagonal[k] };
        size > ROUNDOFF * self.parts[k] + LEAST_PIVOT
    }

    /// Whether it is able to. A small diagonal entry must be the curvature that the design itself
    /// has along the term's `row`, and is otherwise set to zero.
    pub fn confirm_flip(&mut self, k: usize, row: &[f64]) -> bool {
        let (size, model) = (self.diagonal[k].abs(), &self.system.model);
        if !self.can_flip(k) || size > CLEAR_PIVOT * self.noise() * (self.parts[k] + ZERO) {
            return self.can_flip(k);
        }
        let rate = |j: usize| if self.is_held[j] { f64::from(j == k) } else { row[j] };
        let direction: Vec<f64> = (0..self.system.terms.width()).map(rate).collect();
        let image = model.image(&direction);
        self.system.spend((image.len() * self.kept.len()) as f64);
        if (dot(&image, &image) + model.ridged(&direction) - size).abs() > AGREEMENT * size {
            self.diagonal[k] = 0.0;
        }
        self.can_flip(k)
    }

    /// No less than the rate at which a loose term's value gives way to its multiplier.
    pub fn compliance(&self, k: usize) -> f64 {
        (-self.diagonal[k]).max(0.0) + 4.0 * ROUNDOFF * self.parts[k] + LEAST_PIVOT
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
        let factors = self.kept.iter().map(|&i| if i < width { first[i] } else { -first[i] });
        combine(factors.zip(self.rows.chunks_exact(self.len())), &mut row);
        // By symmetry these are known, and with far less rounding than the inverse would give them.
        let known = self.kept.iter().zip(self.rows.chunks_exact(self.len()));
        known.for_each(|(&i, kept)| row[i] = kept[k]);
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
        // A new column also magnifies the rounding of those on which it nearly depends.
        let loose = self.kept.iter().filter(|&&j| self.is_held[k] && !self.is_held[j]);
        self.wear += loose.fold(self.parts[k], |most, &j| most.max(row[j] * row[j])) / row[k].abs();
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

    /// Marks the tableau as one of which nothing can be believed.
    pub fn spoil(&mut self) {
        self.wear = f64::INFINITY;
    }

    /// Whether a new tableau would have far less, as after nearly collinear columns have left.
    pub fn is_stale(&self) -> bool {
        let stays = |k: &&usize| self.is_held[**k] || self.range[**k][0] < self.range[**k][1];
        let own = || self.kept.iter().map(|&k| self.diagonal[k].abs()).fold(1.0, f64::max);
        self.wear > HEAVY_WEAR
            && (self.wear > STALE_WEAR * own()
                || 2 * self.kept.iter().filter(stays).count() < self.kept.len())
    }

    /// The gradient and the objective at `beta`.
    fn slope(&self, beta: &[f64]) -> Result<(Vec<f64>, f64)> {
        let (system, model) = (self.system, &self.system.model);
        if self.wear > HEAVY_WEAR {
            let Slope { loss, gradient } = model.slope(beta, &model.all);
            system.spend(model.design.x.stored() as f64);
            let rest = dot(beta, &model.linear) + model.ridged(beta) / 2.0;
            return Ok((gradient, system.shift + loss + rest));
        }
        let mut gradient = system.gradient.clone();
        for (j, &value) in beta.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            axpy(value, &system.row(j)?[..beta.len()], &mut gradient);
        }
        let objective = system.at_zero + (dot(beta, &system.gradient) + dot(beta, &gradient)) / 2.0;
        Ok((gradient, objective))
    }

    /// Computes the slopes, the values of the rows and the objective afresh. A step of iterative
    /// refinement then mends the kept terms. Says whether that step was too small to matter.
    pub fn refresh(&mut self) -> Result<bool> {
        let (rows, beta) = (&self.system.terms.rows, self.beta());
        let (mut response, objective) = self.slope(&beta)?;
        for &k in self.kept.iter().filter(|&&k| k >= beta.len()) {
            rows.add_to(k - beta.len(), -self.computed[k], &mut response);
        }
        response.extend((0..rows.len()).map(|i| rows.dot(i, &beta)));
        let miss = |&k: &usize| {
            let found = std::mem::replace(&mut response[k], self.computed[k]);
            if self.is_held[k] { self.fixed[k] - found } else { found }
        };
        let misses: Vec<f64> = self.kept.iter().map(miss).collect();
        combine(misses.iter().copied().zip(self.rows.chunks_exact(self.len())), &mut response);
        let (mut change, mut largest) = (0.0, 0.0_f64);
        for (&k, miss) in self.kept.iter().zip(misses) {
            let (before, after) = (self.computed[k], response[k]);
            change += miss * if self.is_held[k] { after + before } else { after - before } / 2.0;
            largest = largest.max(miss.abs());
        }
        (self.computed, self.objective) = (response, objective + change);
        (0..self.len()).filter(|&k| !self.is_held[k]).for_each(|k| self.fixed[k] = 0.0);
        self.spend();
        let size = max_abs(&beta).max(self.system.model.scale);
        Ok(largest <= REFINED * size && change.abs() <= self.system.tie(objective))
    }
}
