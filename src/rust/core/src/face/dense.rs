//! The face for any design: a null-space basis `Z` and a triangular `R` with `R'R = Z'HZ`.
//!
//! A new column of `R` normally comes from cached cross-products, as in a Cholesky factorisation.
//! That squares the condition number, so on an ill-conditioned face it comes from Gram-Schmidt on
//! the design's own columns instead. Every other update is a plane rotation, which is stable in
//! both cases.

use std::cell::RefCell;

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par, Side};

use super::Face;
use super::null_space::{Elimination, NullSpace};
use crate::error::Result;
use crate::linalg::product::product;
use crate::linalg::triangle::Triangle;
use crate::linalg::vector::{axpy, dot, jitter, largest, max_abs, norm};
use crate::model::Model;
use crate::terms::Terms;
use crate::tolerance::{HALF_PRECISION, NOISE, ZERO};

/// Cross-products are trusted for pivots down to this fraction of a column's length.
const WEAK_PIVOT: f64 = 2e-4;
/// Columns are measured against at least this fraction of the stiffness, should all be faint.
const LEAST_CURVATURE: f64 = 1e-2;
/// The largest entry that a new column of `Z` may keep.
const GROWTH: f64 = 8.0;

pub struct DenseFace<'a> {
    terms: &'a Terms,
    space: NullSpace<'a>,
    factor: Triangle,
    /// The length of the longest column that has been free since the last reset.
    longest: f64,
    /// Whether some pivot may be weak.
    weak: bool,
    distrusts_cross_products: bool,
    /// The last right-hand side given to `R'` and its solution, as far as they still hold. Along a
    /// path the next one mostly differs at the end alone.
    solved: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl<'a> DenseFace<'a> {
    pub fn new(terms: &'a Terms) -> Self {
        let (factor, solved, longest, weak, distrusts_cross_products) = Default::default();
        let space = NullSpace::new(terms, Vec::new());
        Self { terms, space, factor, longest, weak, distrusts_cross_products, solved }
    }

    fn apply(&mut self, elimination: &Elimination) {
        self.factor.spread_column(elimination.pivot, &elimination.weights);
        self.solved.get_mut().0.clear();
    }

    fn remove_column(&mut self, q: usize) {
        let (given, solution) = self.solved.get_mut();
        if given.len() == self.factor.rows().len() {
            // The rotations that keep the factor triangular also keep this a solution.
            self.factor.remove_column(q, |a, b, rotation| {
                (solution[a], solution[b]) = rotation.of(solution[a], solution[b])
            });
            given.remove(q);
        } else {
            self.factor.remove_column(q, |_, _, _| ());
            given.truncate(q);
        }
        self.factor.remove_row(self.factor.rows().len() - 1);
        self.weak = self.weak && self.factor.smallest_pivot() < WEAK_PIVOT * self.longest;
    }

    fn exchange(&mut self, b: usize, pivot: usize) {
        let (elimination, factor) = self.space.exchange(b, pivot);
        self.apply(&elimination);
        self.factor.scale_column(pivot, factor);
    }

    /// `R^-T Z' v`.
    fn coordinates(&self, v: &[f64]) -> Vec<f64> {
        let mut reduced = self.space.reduce(v);
        self.factor.solve_transposed(0, &mut reduced);
        reduced
    }

    /// Adds the direction that moves `j` by one and the basic coefficients by `basic_moves`, if it
    /// has curvature beyond the present face.
    fn append(&mut self, model: &Model, j: usize, basic_moves: &[f64]) -> bool {
        if self.dimension() + model.metric.basis.len() >= model.design.height()
            && !model.has_ridge()
        {
            return false;
        }
        let mut z = vec![0.0; self.terms.width()];
        self.space.basic.iter().zip(basic_moves).for_each(|(&b, &by)| z[b] = by);
        let mut free = self.space.free();
        if std::mem::replace(&mut z[j], 1.0) == 0.0 {
            free.push(j);
        }
        self.longest = self.longest.max(model.diagonal(j).sqrt());
        let mut curved = vec![0.0; z.len()];
        model.subtract_curvature(&z, &free, &mut curved);
        free.iter().for_each(|&j| curved[j] = -curved[j]);
        let mut column = self.coordinates(&curved);
        let mut pivot = (dot(&z, &curved) - dot(&column, &column)).sqrt();
        let least = WEAK_PIVOT * self.longest * norm(&z);
        if self.weak || self.distrusts_cross_products || pivot.is_nan() || pivot <= least {
            let Some(length) = self.orthogonalise(model, z, &free, &mut column) else {
                return false;
            };
            self.weak |= length <= least;
            pivot = length;
        }
        column.push(pivot);
        self.factor.push_column(&column);
        self.space.push(j, basic_moves);
        true
    }

    /// Takes out of `z` what the face already fits, correcting its coordinates `column` as it goes,
    /// and returns the length of the image of what is left, unless that is rounding.
    fn orthogonalise(
        &self,
        model: &Model,
        mut z: Vec<f64>,
        free: &[usize],
        column: &mut [f64],
    ) -> Option<f64> {
        let (mut correction, mut length) = (column.to_vec(), f64::INFINITY);
        for _ in 0..6 {
            self.factor.solve(&mut correction);
            self.space.expand(-1.0, &correction, &mut z);
            let image = model.image(&z);
            length = (dot(&image, &image) + model.ridged(&z)).sqrt();
            if length.is_nan() || length <= ZERO * self.longest * norm(&z) {
                return None;
            }
            correction = self.coordinates(&model.curved(&z, image, free));
            axpy(1.0, &correction, column);
            if norm(&correction) <= HALF_PRECISION * length {
                break;
            }
        }
        Some(length)
    }

    fn table(&self) -> Mat<f64> {
        Mat::from_fn(self.space.basic.len(), self.dimension(), |b, q| self.space.table[b][q])
    }

    /// The Cholesky factor of `Z'HZ`, unless it has a weak pivot.
    fn cholesky(&self, model: &Model) -> Result<Option<Triangle>> {
        let (free, order) = (self.space.free(), self.dimension());
        let (table, basic) = (self.table(), self.space.basic.len());
        // Applies Z' to the rows of `full`, which are in the order of `free`.
        let reduce = |full: faer::MatRef<f64>| -> Result<Mat<f64>> {
            let rest = product(model.cx, table.transpose(), full.subrows(order, basic))?;
            Ok(rest + full.subrows(0, order))
        };
        let hessian = reduce(reduce(model.hessian(&free).as_ref())?.transpose())?;
        let factor =
            model.cx.run_whole((order as f64).powi(3) / 3.0, move || hessian.llt(Side::Lower))?;
        let Ok(factor) = factor else { return Ok(None) };
        let row = |q: usize| factor.L().col(q).iter().skip(q).copied().collect();
        let factor = Triangle::from_rows((0..order).map(row).collect());
        let sound = |q: usize| {
            factor.rows()[q][0] > WEAK_PIVOT * self.longest * table.col(q).norm_l2().hypot(1.0)
        };
        Ok((0..order).all(sound).then_some(factor))
    }
}

impl Face for DenseFace<'_> {
    fn reset(&mut self, model: &Model, held: &mut [bool]) -> Result<()> {
        let width = self.terms.width();
        let free: Vec<usize> = (0..width).filter(|&j| !held[j]).collect();
        model
            .cx
            .afford(4.0 * (free.len() as f64).powi(2), "the factors of the free coefficients")?;
        let least = LEAST_CURVATURE * model.stiffness.min(1.0);
        self.longest = free.iter().fold(least, |most, &j| most.max(model.diagonal(j))).sqrt();
        (self.space, self.weak, self.solved) =
            (NullSpace::new(self.terms, free), false, Default::default());
        for (k, held) in held.iter_mut().enumerate().skip(width).filter(|(_, held)| **held) {
            model.cx.check_interrupt()?;
            let Some(mut rates) = self.space.rates(k) else {
                *held = false;
                continue;
            };
            let pivot = self.space.move_last(largest(&rates).unwrap_or(0), &mut rates);
            self.space.hold_row(k - width, pivot, &rates);
        }
        if !self.distrusts_cross_products
            && let Some(factor) = self.cholesky(model)?
        {
            self.factor = factor;
            return Ok(());
        }
        let (table, spanning) = (self.table(), self.space.spanning.clone());
        (0..spanning.len()).rev().for_each(|q| self.space.remove(q));
        self.factor = Triangle::default();
        for (q, &j) in spanning.iter().enumerate() {
            model.cx.check_interrupt()?;
            held[j] = !self.append(model, j, table.col_as_slice(q));
        }
        Ok(())
    }

    fn hold(&mut self, _: &Model, k: usize) -> bool {
        if let Some(q) = self.space.spanning.iter().position(|&j| j == k) {
            self.space.remove(q);
            self.remove_column(q);
            return true;
        }
        let Some(rates) = self.space.rates(k) else { return false };
        let pivot = largest(&rates).unwrap_or(0);
        if let Some(b) = self.space.basic.iter().position(|&j| j == k) {
            self.exchange(b, pivot);
            self.space.remove(pivot);
        } else {
            let elimination = self.space.hold_row(k - self.terms.width(), pivot, &rates);
            self.apply(&elimination);
        }
        self.remove_column(pivot);
        true
    }

    fn release(&mut self, model: &Model, k: usize) -> bool {
        let (j, basic_moves) = self.space.opening(k);
        if !self.append(model, j, &basic_moves) {
            return false;
        }
        if let Some(row) = k.checked_sub(self.terms.width()) {
            let elimination = self.space.release_row(row);
            self.apply(&elimination);
        } else if max_abs(&basic_moves) > GROWTH {
            self.exchange(largest(&basic_moves).unwrap_or(0), self.dimension() - 1);
        }
        true
    }

    fn reach(&self, target: &[f64], step: &mut [f64]) {
        self.space.reach(target, step);
    }

    fn project(&self, _: &Model, force: &[f64], size: Option<f64>, step: &mut [f64]) {
        let reduced = self.space.reduce(force);
        if let Some(size) = size {
            let size = self.space.basic.iter().fold(size, |most, &j| most.max(force[j].abs()));
            let rounding =
                |(rest, &j): (&f64, &usize)| rest.abs() <= ZERO * (size + force[j].abs());
            if reduced.iter().zip(&self.space.spanning).all(rounding) {
                return;
            }
        }
        let solved = self.solved.take();
        let known = reduced.iter().zip(&solved.0).take_while(|(new, old)| new == old).count();
        let mut w = [&solved.1[..known], &reduced[known..]].concat();
        self.factor.solve_transposed(known, &mut w);
        self.solved.replace((reduced, w.clone()));
        self.factor.solve(&mut w);
        self.space.expand(1.0, &w, step);
    }

    fn balance(&self, force: &[f64], u: &mut [f64]) {
        self.space.balance(force, u);
    }

    fn spans(&self, j: usize) -> bool {
        self.space.spans[j]
    }

    fn sample(&self, seed: u64) -> Vec<f64> {
        let w: Vec<f64> =
            (0..self.dimension() as u64).map(|q| jitter(seed << 32 | q) - 0.5).collect();
        let mut direction = vec![0.0; self.terms.width()];
        self.space.expand(1.0, &w, &mut direction);
        direction
    }

    fn dimension(&self) -> usize {
        self.space.spanning.len()
    }

    /// The squared norm of `R^-T Z' sqrt(ridge)`, a panel of coefficients at a time.
    fn shrinkage(&self, model: &Model) -> Result<f64> {
        const PANEL: usize = 128;
        let (order, free, rows) = (self.dimension(), self.space.free(), self.factor.rows());
        let lower = Mat::from_fn(order, order, |i, j| if i >= j { rows[j][i - j] } else { 0.0 });
        let mut total = 0.0;
        for first in (0..free.len()).step_by(PANEL) {
            model.cx.check_interrupt()?;
            let count = PANEL.min(free.len() - first);
            let top = if first + count <= order { first } else { 0 };
            let z = |q: usize, at: usize| {
                if at < order { f64::from(q == at) } else { self.space.table[at - order][q] }
            };
            let entry =
                |q: usize, at: usize| z(top + q, first + at) * model.ridge[free[first + at]].sqrt();
            let mut panel = Mat::from_fn(order - top, count, entry);
            solve_lower_triangular_in_place(lower.get(top.., top..), panel.as_mut(), Par::Seq);
            total += panel.squared_norm_l2();
        }
        Ok(total)
    }

    fn noise(&self) -> f64 {
        NOISE
    }

    fn updates_per_reset(&self) -> usize {
        16 + self.dimension() / 16 + self.space.basic.len() / 2
    }

    fn is_weak(&self) -> bool {
        self.weak
    }

    fn prefer_stability(&mut self) {
        self.distrusts_cross_products = true;
    }
}
