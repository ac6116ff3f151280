//! The face for orthogonal columns, such as the identity design.
//!
//! Scaled by the root of its diagonal, the Hessian is the identity, so a step is an orthogonal
//! projection. It comes from a sparse QR factorisation of the held rows, which never squares their
//! condition number. A pivot refactorises only the block of rows that it touches.

use super::blocks::{Assembler, Block};
use super::{Face, Load};
use crate::error::Result;
use crate::linalg::vector::{axpy, dot, jitter, largest, norm};
use crate::model::Model;
use crate::terms::{Groups, Terms};
use crate::tolerance::{FINE_NOISE, HALF_PRECISION, NOISE, ZERO};

const ABSENT: usize = usize::MAX;

/// What a few sparse solves leave of a dependent row is below this fraction of it.
const DEPENDENT: f64 = 4.0 * FINE_NOISE;

pub struct SparseFace<'a> {
    terms: &'a Terms,
    held: Vec<bool>,
    /// One over the root of the Hessian's diagonal; zero where there is no curvature.
    scale: Vec<f64>,
    assembler: Assembler<'a>,
    blocks: Vec<Block>,
    /// The block of each free coefficient in a held row.
    owners: Vec<usize>,
    dimension: usize,
    intercept: Option<Intercept>,
}

/// An intercept makes the scaled Hessian `I - shared * shared'`.
struct Intercept {
    shared: Vec<f64>,
    /// The projection of `shared` on the face, and the curvature left along it.
    along: Vec<f64>,
    curvature: f64,
}

impl<'a> SparseFace<'a> {
    pub fn new(terms: &'a Terms) -> Self {
        let (held, scale, blocks, owners, dimension, intercept) = Default::default();
        let assembler = Assembler::new(terms);
        Self { terms, held, scale, assembler, blocks, owners, dimension, intercept }
    }

    /// `v` in the scaled coordinates of the free coefficients.
    fn scaled(&self, v: &[f64]) -> Vec<f64> {
        (v.iter().zip(&self.scale).zip(&self.held))
            .map(|((v, s), &held)| if held { 0.0 } else { v * s })
            .collect()
    }

    fn add_unscaled(&self, v: &[f64], step: &mut [f64]) {
        step.iter_mut().zip(v.iter().zip(&self.scale)).for_each(|(step, (v, s))| *step += v * s);
    }

    /// Projects a scaled vector on the face, taking what is rounding beside `size` as zero.
    fn flatten(&self, v: &mut [f64], size: Option<f64>) {
        for Block { qr, .. } in &self.blocks {
            qr.rotate(v);
            let borne: f64 =
                qr.pivots.iter().map(|&j| std::mem::take(&mut v[j as usize]).powi(2)).sum();
            let (count, lead) = (qr.pivots.len() as f64, qr.pivots[0] as usize);
            let noise = size.map_or(0.0, |size| {
                2.0 * FINE_NOISE * (borne.sqrt() + size * self.scale[lead] * count.sqrt())
            });
            if qr.spare.iter().all(|&j| v[j as usize].abs() <= noise) {
                qr.spare.iter().for_each(|&j| v[j as usize] = 0.0);
            } else {
                qr.rotate_back(v);
            }
        }
    }

    /// The blocks that hold any of term `k`'s coefficients.
    fn touched(&self, k: usize) -> Vec<usize> {
        let mut touched: Vec<usize> = match k.checked_sub(self.terms.width()) {
            Some(row) => self.terms.rows.entries(row).map(|(j, _)| self.owners[j]).collect(),
            None if !self.held[k] => vec![self.owners[k]],
            None => {
                let is_held = |&(i, _): &(usize, f64)| self.held[self.terms.width() + i];
                let rows = self.terms.columns.entries(k).filter(is_held);
                let owner = |i| {
                    self.terms.rows.entries(i).map(|(j, _)| self.owners[j]).find(|&at| at != ABSENT)
                };
                rows.filter_map(|(i, _)| owner(i)).collect()
            }
        };
        touched.retain(|&at| at != ABSENT);
        touched.sort_unstable();
        touched.dedup();
        touched
    }

    fn is_independent(&self, k: usize) -> bool {
        let mut v = self.scaled(&self.terms.normal(k));
        let (length, mut combination) = (norm(&v), 0.0);
        for qr in self.touched(k).into_iter().map(|at| &self.blocks[at].qr) {
            qr.rotate(&mut v);
            qr.solve(&mut v);
            let size = |j: usize, v: &mut [f64]| std::mem::take(&mut v[j]) * self.scale[j];
            combination += qr.pivots.iter().map(|&j| size(j as usize, &mut v).powi(2)).sum::<f64>();
        }
        norm(&v) > DEPENDENT * (length + combination.sqrt())
    }

    fn install(&mut self, blocks: Vec<Block>) {
        for block in blocks {
            block.coefficients().for_each(|j| self.owners[j] = self.blocks.len());
            self.blocks.push(block);
        }
    }

    /// Flips term `k` and refactorises around it, unless the rows then turn out to be dependent.
    fn flip(&mut self, k: usize) -> bool {
        let touched = self.touched(k);
        // A search from the first row of a band keeps the factor's diagonal away from zero.
        let mut seeds: Vec<usize> =
            touched.iter().flat_map(|&at| &self.blocks[at].rows).copied().collect();
        seeds.extend(k.checked_sub(self.terms.width()));
        seeds.sort_unstable();
        self.held[k] = !self.held[k];
        let (blocks, dependent) = self.assembler.assemble(&seeds, &self.held, &self.scale, 0.0);
        if !dependent.is_empty() {
            self.held[k] = !self.held[k];
            return false;
        }
        for &at in touched.iter().rev() {
            self.blocks.swap_remove(at).coefficients().for_each(|j| self.owners[j] = ABSENT);
            let moved = self.blocks.get(at).into_iter().flat_map(Block::coefficients);
            moved.for_each(|j| self.owners[j] = at);
        }
        self.install(blocks);
        self.dimension = if self.held[k] { self.dimension - 1 } else { self.dimension + 1 };
        true
    }

    /// Follows the face with the intercept's correction, and says whether curvature is left.
    fn track_intercept(&mut self) -> bool {
        let Some(Intercept { shared, .. }) = self.intercept.take() else { return true };
        let mut along: Vec<f64> =
            shared.iter().zip(&self.held).map(|(&c, &held)| if held { 0.0 } else { c }).collect();
        self.flatten(&mut along, None);
        let across: f64 = shared.iter().zip(&along).map(|(c, along)| (c - along).powi(2)).sum();
        let outside = 1.0 - dot(&shared, &shared);
        let curvature = across + if outside > NOISE { outside } else { 0.0 };
        self.intercept = Some(Intercept { shared, along, curvature });
        curvature.sqrt() > HALF_PRECISION
    }

    /// Lets go of the differences that close a cycle, which spares the factorisation their fill.
    fn cut_cycles(&mut self) {
        let width = self.terms.width();
        let mut groups = Groups::new(width + 1);
        for link in &self.terms.links {
            if self.held[width + link.row] {
                self.held[width + link.row] =
                    groups.merge(link.ends.map(|j| if self.held[j] { width } else { j }));
            }
        }
    }
}

impl Face for SparseFace<'_> {
    fn reset(&mut self, model: &Model, held: &mut [bool]) -> Result<()> {
        let width = self.terms.width();
        let scale = |h: f64| if h > 0.0 { h.sqrt().recip() } else { 0.0 };
        self.scale = (0..width).map(|j| scale(model.diagonal(j))).collect();
        (0..width).for_each(|j| held[j] |= self.scale[j] == 0.0);
        (self.held, self.blocks, self.owners) = (held.to_vec(), Vec::new(), vec![ABSENT; width]);
        self.cut_cycles();
        let mut seeds: Vec<usize> = (0..self.terms.rows.len()).collect();
        while !seeds.is_empty() {
            model.cx.check_interrupt()?;
            let (blocks, dependent) =
                self.assembler.assemble(&seeds, &self.held, &self.scale, ZERO);
            let mut done = vec![dependent.is_empty(); self.terms.rows.len()];
            blocks.iter().flat_map(|block| &block.rows).for_each(|&i| done[i] = true);
            dependent.iter().for_each(|&i| self.held[width + i] = false);
            seeds.retain(|&i| !done[i] && self.held[width + i]);
            self.install(blocks);
        }
        self.dimension = width - self.held.iter().filter(|&&held| held).count();
        let shared = model.separable.as_ref().and_then(|separable| separable.shared.as_ref());
        self.intercept = shared.map(|shared| {
            let shared = shared.iter().zip(&self.scale).map(|(c, s)| c * s).collect();
            Intercept { shared, along: Vec::new(), curvature: 1.0 }
        });
        if !self.track_intercept() {
            let along = self.intercept.as_ref().map_or(&[][..], |intercept| &intercept.along);
            self.hold(model, largest(along).unwrap_or(0));
        }
        held.copy_from_slice(&self.held);
        Ok(())
    }

    fn hold(&mut self, _: &Model, k: usize) -> bool {
        let done = self.is_independent(k) && self.flip(k);
        self.track_intercept();
        done
    }

    fn release(&mut self, _: &Model, k: usize) -> bool {
        if self.scale.get(k) == Some(&0.0) || !self.flip(k) {
            return false;
        }
        let curved = self.track_intercept();
        if !curved {
            self.flip(k);
            self.track_intercept();
        }
        curved
    }

    fn reach(&self, target: &[f64], step: &mut [f64]) {
        let mut v = vec![0.0; step.len()];
        for Block { rows, qr } in &self.blocks {
            rows.iter().zip(&qr.pivots).for_each(|(&i, &j)| v[j as usize] = target[i]);
            qr.solve_transposed(&mut v);
            qr.rotate_back(&mut v);
        }
        self.add_unscaled(&v, step);
    }

    fn project(&self, _: &Model, force: &[f64], load: Load, step: &mut [f64]) {
        let (mut v, size) = (self.scaled(force), load.size());
        if let Some(size) = size {
            let faint = v.iter_mut().zip(force).filter(|(_, f)| f.abs() <= FINE_NOISE * size);
            faint.for_each(|(v, _)| *v = 0.0);
        }
        self.flatten(&mut v, size);
        if let Some(Intercept { along, curvature, .. }) = &self.intercept {
            axpy(dot(along, &v) / curvature, along, &mut v);
        }
        self.add_unscaled(&v, step);
    }

    fn balance(&self, force: &[f64], u: &mut [f64]) {
        let mut v = self.scaled(force);
        for Block { rows, qr } in &self.blocks {
            qr.rotate(&mut v);
            qr.solve(&mut v);
            rows.iter().zip(&qr.pivots).for_each(|(&i, &j)| u[i] = v[j as usize]);
        }
    }

    fn spans(&self, _: usize) -> bool {
        false
    }

    fn sample(&self, seed: u64) -> Vec<f64> {
        let draw =
            |j: usize| if self.held[j] { 0.0 } else { jitter((seed << 32) | j as u64) - 0.5 };
        let mut v: Vec<f64> = (0..self.terms.width()).map(draw).collect();
        for Block { qr, .. } in &self.blocks {
            qr.pivots.iter().for_each(|&j| v[j as usize] = 0.0);
            qr.rotate_back(&mut v);
        }
        v.iter().zip(&self.scale).map(|(v, s)| v * s).collect()
    }

    fn dimension(&self) -> usize {
        self.dimension
    }

    /// Sums the ridge's share of the curvature over an orthonormal basis of each block's face, or
    /// of its complement if that is smaller.
    fn shrinkage(&self, model: &Model) -> Result<f64> {
        let width = self.terms.width();
        let share: Vec<f64> = (0..width).map(|j| model.ridge[j] * self.scale[j].powi(2)).collect();
        let alone = (0..width).filter(|&j| !self.held[j] && self.owners[j] == ABSENT);
        let mut total: f64 = alone.map(|j| share[j]).sum();
        let mut v = vec![0.0; width];
        for block @ Block { qr, .. } in &self.blocks {
            let direct = qr.spare.len() <= qr.pivots.len();
            let mut sum = 0.0;
            for &slot in if direct { &qr.spare } else { &qr.pivots } {
                model.cx.check_interrupt()?;
                v[slot as usize] = 1.0;
                qr.rotate_back(&mut v);
                let part = |j: usize| share[j] * std::mem::take(&mut v[j]).powi(2);
                sum += block.coefficients().map(part).sum::<f64>();
            }
            total += if direct {
                sum
            } else {
                block.coefficients().map(|j| share[j]).sum::<f64>() - sum
            };
        }
        if let Some(Intercept { along, curvature, .. }) = &self.intercept {
            total +=
                along.iter().zip(&share).map(|(a, share)| share * a * a).sum::<f64>() / curvature;
        }
        Ok(total)
    }

    fn noise(&self) -> f64 {
        FINE_NOISE
    }

    fn updates_per_reset(&self) -> usize {
        2
    }
}
