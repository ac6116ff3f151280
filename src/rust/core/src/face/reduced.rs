//! The face for any design: a null-space basis `Z` and a triangular `R` with `R'R = Z'HZ`.
//!
//! A new column of `R` normally comes from cross-products, as in a Cholesky factorisation. That
//! squares the condition number, so on an ill-conditioned face it comes from Gram-Schmidt on the
//! design's own columns instead. Every other update is a plane rotation, which is stable in both
//! cases.

use std::cell::RefCell;

use super::space::{Change, Space};
use super::{Face, Load};
use crate::error::Result;
use crate::linalg::cholesky::{cholesky, invert};
use crate::linalg::triangle::Triangle;
use crate::linalg::vector::{axpy, dot, norm};
use crate::model::Model;
use crate::tolerance::{HALF_PRECISION, NOISE, ZERO};

/// Cross-products are trusted for pivots down to this fraction of a column's length.
const WEAK_PIVOT: f64 = 2e-4;

/// Columns are measured against at least this fraction of the stiffness, should all be faint.
const LEAST_CURVATURE: f64 = 1e-2;

const MOST_ORTHOGONALISATIONS: usize = 6;

/// `R`, which follows the columns of `Z`.
#[derive(Default)]
struct Root {
    factor: Triangle,
    /// The length of the longest column that has been free since the last reset.
    longest: f64,
    /// Whether some pivot may be weak.
    weak: bool,
    /// The last right-hand side given to `R'` and its solution, as far as they still hold. Along a
    /// path the next one mostly differs at the end alone.
    solved: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl Root {
    fn order(&self) -> usize {
        self.factor.rows().len()
    }

    fn follow(&mut self, change: Change) {
        let (given, solution) = self.solved.get_mut();
        match change {
            Change::Spread(q, weights) => self.factor.spread_column(q, weights),
            Change::Scale(q, by) => self.factor.scale_column(q, by),
            // The rotations that keep the factor triangular also keep this a solution.
            Change::Remove(q) if given.len() == self.factor.rows().len() => {
                self.factor.remove_column(q, |a, b, rotation| {
                    (solution[a], solution[b]) = rotation.of(solution[a], solution[b])
                });
                given.remove(q);
            }
            Change::Remove(q) => {
                self.factor.remove_column(q, |_, _, _| ());
                given.truncate(q);
            }
        }
        if let Change::Remove(_) = change {
            self.factor.remove_row(self.order() - 1);
            self.weak = self.weak && self.factor.smallest_pivot() < WEAK_PIVOT * self.longest;
        } else {
            given.clear();
        }
    }

    /// `(R'R)^-1 reduced`.
    fn solve(&self, model: &Model, reduced: Vec<f64>) -> Vec<f64> {
        let solved = self.solved.take();
        let known = reduced.iter().zip(&solved.0).take_while(|(new, old)| new == old).count();
        let mut w = [&solved.1[..known], &reduced[known..]].concat();
        self.factor.solve_transposed_shared(model.cx, known, &mut w);
        self.solved.replace((reduced, w.clone()));
        self.factor.solve_shared(model.cx, &mut w);
        w
    }
}

pub struct ReducedFace<S> {
    space: S,
    root: Root,
    distrusts_cross_products: bool,
    /// A direction and its product with the Hessian; zero between uses.
    scratch: [Vec<f64>; 2],
}

impl<S: Space> ReducedFace<S> {
    pub fn new(space: S, width: usize) -> Self {
        let scratch = [(); 2].map(|()| vec![0.0; width]);
        Self { space, root: Root::default(), distrusts_cross_products: false, scratch }
    }

    /// `R^-T Z' v`, on the columns that `R` has so far.
    fn coordinates(&self, model: &Model, v: &[f64]) -> Vec<f64> {
        let mut reduced = self.space.reduce(v);
        reduced.truncate(self.root.order());
        self.root.factor.solve_transposed_shared(model.cx, 0, &mut reduced);
        reduced
    }

    /// Adds to `R` the direction that opens term `k`, if it has curvature beyond the present face.
    fn append(&mut self, model: &Model, k: usize) -> bool {
        if self.root.order() + model.metric.basis.len() >= model.design.height()
            && !model.has_ridge()
        {
            return false;
        }
        let (moves, mut free) = (self.space.opening(k), self.space.free());
        let [mut z, mut curved] = std::mem::take(&mut self.scratch);
        free.extend((k < z.len() && !self.space.spans(k)).then_some(k));
        for &(j, by) in &moves {
            z[j] = by;
            self.root.longest = self.root.longest.max(model.diagonal(j).sqrt());
        }
        model.subtract_curvature(&z, &free, &mut curved);
        let mut column = self.coordinates(model, &curved);
        column.iter_mut().for_each(|entry| *entry = -*entry);
        let own: f64 = moves.iter().map(|&(j, by)| -by * curved[j]).sum();
        let least = WEAK_PIVOT
            * self.root.longest
            * moves.iter().map(|(_, by)| by * by).sum::<f64>().sqrt();
        let is_trusted = !(self.root.weak || self.distrusts_cross_products);
        let pivot =
            Some((own - dot(&column, &column)).sqrt()).filter(|&pivot| is_trusted && pivot > least);
        let pivot = pivot.or_else(|| self.orthogonalise(model, z.clone(), &mut column));
        free.iter().for_each(|&j| (z[j], curved[j]) = (0.0, 0.0));
        self.scratch = [z, curved];
        let Some(pivot) = pivot else { return false };
        self.root.weak |= pivot <= least;
        column.push(pivot);
        self.root.factor.push_column(&column);
        true
    }

    /// Takes out of `z` what the face already fits, correcting its coordinates `column` as it goes,
    /// and returns the length of the image of what is left, unless that is rounding.
    fn orthogonalise(&self, model: &Model, mut z: Vec<f64>, column: &mut [f64]) -> Option<f64> {
        let (mut correction, mut length, free) =
            (column.to_vec(), f64::INFINITY, self.space.free());
        for _ in 0..MOST_ORTHOGONALISATIONS {
            self.root.factor.solve(&mut correction);
            self.space.expand(-1.0, &correction, &mut z);
            let image = model.image(&z);
            length = (dot(&image, &image) + model.ridged(&z)).sqrt();
            if length.is_nan() || length <= ZERO * self.root.longest * norm(&z) {
                return None;
            }
            correction = self.coordinates(model, &model.curved(&z, image, &free));
            axpy(1.0, &correction, column);
            if norm(&correction) <= HALF_PRECISION * length {
                break;
            }
        }
        Some(length)
    }

    /// The Cholesky factor of `Z'HZ`, unless it has a weak pivot.
    fn cholesky(&self, model: &Model) -> Result<Option<Triangle>> {
        let order = self.dimension();
        if self.distrusts_cross_products || (order > model.design.height() && !model.has_ridge()) {
            return Ok(None);
        }
        model.cx.afford(4.0 * (order as f64).powi(2), "the factors of the free coefficients")?;
        let (hessian, lengths) = self.space.reduce_hessian(model)?;
        let is_sound =
            |(row, length): (&Vec<f64>, &f64)| row[0] > WEAK_PIVOT * self.root.longest * length;
        Ok(cholesky(model.cx, hessian)?
            .filter(|factor| factor.rows().iter().zip(&lengths).all(is_sound)))
    }
}

impl<S: Space> Face for ReducedFace<S> {
    fn reset(&mut self, model: &Model, held: &mut [bool]) -> Result<()> {
        self.space.reset(model.cx, held)?;
        let least = LEAST_CURVATURE * model.stiffness.min(1.0);
        let longest = self.space.free().iter().fold(least, |most, &j| most.max(model.diagonal(j)));
        self.root = Root { longest: longest.sqrt(), ..Root::default() };
        if let Some(factor) = self.cholesky(model)? {
            self.root.factor = factor;
        }
        while let Some(&j) = self.space.spanning().get(self.root.order()) {
            model.cx.check_interrupt()?;
            held[j] = !self.append(model, j) && self.space.hold(j, &mut |_| ());
        }
        Ok(())
    }

    fn hold(&mut self, _: &Model, k: usize) -> bool {
        self.space.hold(k, &mut |change| self.root.follow(change))
    }

    fn release(&mut self, model: &Model, k: usize) -> bool {
        let is_curved = self.append(model, k);
        if is_curved {
            self.space.release(k, &mut |change| self.root.follow(change));
        }
        is_curved
    }

    fn reach(&self, target: &[f64], step: &mut [f64]) {
        self.space.reach(target, step);
    }

    fn project(&self, model: &Model, force: &[f64], load: Load, step: &mut [f64]) {
        if let Some(reduced) = self.space.unborne(force, load.size()) {
            self.space.expand(1.0, &self.root.solve(model, reduced), step);
        }
    }

    fn balance(&self, force: &[f64], u: &mut [f64]) {
        self.space.balance(force, u);
    }

    fn spans(&self, j: usize) -> bool {
        self.space.spans(j)
    }

    fn sample(&self, seed: u64) -> Vec<f64> {
        self.space.sample(seed, self.scratch[0].len())
    }

    fn dimension(&self) -> usize {
        self.space.spanning().len()
    }

    /// The squared norm of `sqrt(ridge) Z R^-1`.
    fn shrinkage(&self, model: &Model) -> Result<f64> {
        let (inverse, basic) = (invert(model.cx, &self.root.factor)?, self.space.basic());
        let ridge: Vec<f64> = self.space.spanning().iter().map(|&j| model.ridge[j]).collect();
        let (mut total, mut z) = (0.0, self.scratch[0].clone());
        for q in 0..self.dimension() {
            model.cx.check_interrupt()?;
            let w = &inverse.col_as_slice(q)[..=q];
            total += dot(w, &w.iter().zip(&ridge).map(|(w, ridge)| w * ridge).collect::<Vec<_>>());
            if !basic.is_empty() {
                self.space.expand(1.0, w, &mut z);
                total += basic
                    .iter()
                    .map(|&j| model.ridge[j] * std::mem::take(&mut z[j]).powi(2))
                    .sum::<f64>();
            }
        }
        Ok(total)
    }

    fn noise(&self) -> f64 {
        NOISE
    }

    fn updates_per_reset(&self) -> usize {
        self.space.updates_per_reset()
    }

    fn is_weak(&self) -> bool {
        self.root.weak
    }

    fn prefer_stability(&mut self) {
        self.distrusts_cross_products = true;
    }
}
