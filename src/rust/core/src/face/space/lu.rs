//! A space for many sparse rows: `Z` is applied through a sparse LU factorisation, and never
//! stored.
//!
//! As in the simplex method, a row's value is a variable too, with column `-e_i`. The columns of
//! the basic coefficients and of the loose rows then make a square matrix `B`, and every change of
//! the face replaces one of them. Replacements pile up in product form until `B` is factorised
//! again.

use faer::Mat;

use super::{Change, Follower, GROWTH, Space, elimination};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::rows::Rows;
use crate::linalg::sparse_lu::SparseLu;
use crate::linalg::vector::{largest, max_abs, norm};
use crate::model::Model;
use crate::terms::{Groups, Terms};
use crate::tolerance::ZERO;

const ABSENT: usize = usize::MAX;

/// `B` is factorised again after this many replacements, or once they hold more than its factors.
const MOST_REPLACEMENTS: usize = 48;

/// A new factorisation costs at least so many updates.
const LEAST_UPDATES: usize = 8;

/// It costs one more for every so many directions of the face.
const DIRECTIONS_PER_UPDATE: usize = 8;

pub struct LuSpace<'a> {
    terms: &'a Terms,
    spanning: Vec<usize>,
    spans: Vec<bool>,
    /// The term in each column of `B`, and the column of each term.
    basic: Vec<usize>,
    slots: Vec<usize>,
    /// When it was factorised, `B` was `[LU, 0; border, -I]`, with its rows in this order.
    rows: Vec<usize>,
    lu: SparseLu,
    border: Rows,
    /// For each replacement since, its column and pivot, and the rest of `B^-1` times the new
    /// column.
    pivots: Vec<(usize, f64)>,
    etas: Rows,
}

impl<'a> LuSpace<'a> {
    pub fn new(terms: &'a Terms) -> Self {
        let (spanning, spans, basic, slots, rows, pivots) = Default::default();
        let (border, etas) = (Rows::new(0), Rows::new(0));
        Self {
            terms,
            spanning,
            spans,
            basic,
            slots,
            rows,
            lu: SparseLu::new(&border),
            border,
            pivots,
            etas,
        }
    }

    /// Factorises `held` rows on the `usable` coefficients. Unless it `may_drop` dependent rows,
    /// finding one leaves everything as it was.
    fn factorise(&mut self, held: Vec<usize>, usable: &[bool], may_drop: bool) {
        let (terms, width) = (self.terms, self.terms.width());
        let lu =
            SparseLu::new(&terms.rows.renumbered(held.iter().copied(), |j| usable[j].then_some(j)));
        if lu.rows.len() < held.len() && !may_drop {
            return;
        }
        self.rows = lu.rows.iter().map(|&at| held[at]).collect();
        let mut is_loose = vec![true; terms.rows.len()];
        self.rows.iter().for_each(|&i| is_loose[i] = false);
        let loose = (0..terms.rows.len()).filter(|&i| is_loose[i]);
        self.rows.extend(loose.clone());
        self.basic = lu.columns.iter().copied().chain(loose.clone().map(|i| width + i)).collect();
        self.slots = vec![ABSENT; terms.len()];
        self.basic.iter().enumerate().for_each(|(slot, &k)| self.slots[k] = slot);
        self.border =
            terms.rows.renumbered(loose, |j| Some(self.slots[j]).filter(|&slot| slot != ABSENT));
        (self.lu, self.pivots, self.etas) = (lu, Vec::new(), Rows::new(terms.rows.len()));
    }

    fn is_held(&self, row: usize) -> bool {
        self.slots[self.terms.width() + row] == ABSENT
    }

    /// `B^-1 v`.
    fn solve(&self, v: &[f64]) -> Vec<f64> {
        let mut x: Vec<f64> = self.rows.iter().map(|&i| v[i]).collect();
        let (inner, outer) = x.split_at_mut(self.lu.rows.len());
        self.lu.solve(inner);
        outer.iter_mut().enumerate().for_each(|(t, x)| *x = self.border.dot(t, inner) - *x);
        for (at, &(slot, pivot)) in self.pivots.iter().enumerate() {
            x[slot] /= pivot;
            self.etas.add_to(at, -x[slot], &mut x);
        }
        x
    }

    /// `B^-T x`.
    fn solve_transposed(&self, mut x: Vec<f64>) -> Vec<f64> {
        for (at, &(slot, pivot)) in self.pivots.iter().enumerate().rev() {
            x[slot] = (x[slot] - self.etas.dot(at, &x)) / pivot;
        }
        let (inner, outer) = x.split_at_mut(self.lu.rows.len());
        self.border.add_transposed(1.0, outer, inner);
        outer.iter_mut().for_each(|x| *x = -*x);
        self.lu.solve_transposed(inner);
        let mut u = vec![0.0; x.len()];
        self.rows.iter().zip(x).for_each(|(&i, x)| u[i] = x);
        u
    }

    /// The moves of the basic terms that make up for these moves of others.
    fn response(&self, moves: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut target = vec![0.0; self.rows.len()];
        moves.for_each(|(k, by)| match k.checked_sub(self.terms.width()) {
            None => self.terms.columns.add_to(k, -by, &mut target),
            Some(row) => target[row] += by,
        });
        self.solve(&target)
    }

    fn add_moves(&self, moves: &[f64], step: &mut [f64]) {
        self.basic
            .iter()
            .zip(moves)
            .for_each(|(&k, by)| step.get_mut(k).into_iter().for_each(|z| *z += by));
    }

    fn multipliers(&self, force: &[f64]) -> Vec<f64> {
        self.solve_transposed(
            self.basic.iter().map(|&k| force.get(k).map_or(0.0, |&f| f)).collect(),
        )
    }

    /// The rate of the term in `slot` along each column of `Z`, and the size of their rounding.
    fn rates(&self, slot: usize) -> (Vec<f64>, f64) {
        let u =
            self.solve_transposed((0..self.rows.len()).map(|at| f64::from(at == slot)).collect());
        (self.spanning.iter().map(|&j| -self.terms.columns.dot(j, &u)).collect(), 1.0 + norm(&u))
    }

    /// Puts term `k` in `slot`, given the `response` to a unit move of it.
    fn replace(&mut self, slot: usize, k: usize, response: &[f64]) {
        let rest = response.iter().enumerate().filter(|&(at, &z)| at != slot && z != 0.0);
        self.etas.push(rest.map(|(at, z)| (at, -z)));
        self.pivots.push((slot, -response[slot]));
        self.slots[std::mem::replace(&mut self.basic[slot], k)] = ABSENT;
        self.slots[k] = slot;
        let is_heavy = self.etas.stored() > 2 * (self.lu.stored() + self.terms.rows.stored());
        if self.pivots.len() % MOST_REPLACEMENTS == 0 || is_heavy {
            let usable: Vec<bool> = self.slots.iter().map(|&slot| slot != ABSENT).collect();
            self.factorise(
                (0..self.rows.len()).filter(|&i| self.is_held(i)).collect(),
                &usable,
                false,
            );
        }
    }

    /// The columns of `Z`. Those in different blocks of connected held rows share a solve.
    fn columns(&self, cx: &Context) -> Result<Rows> {
        let (rows, width) = (&self.terms.rows, self.terms.width());
        let mut blocks = Groups::new(width);
        for row in (0..rows.len()).filter(|&i| self.is_held(i)).map(|i| rows.row(i).0) {
            row.iter().for_each(|&j| _ = blocks.merge([row[0] as usize, j as usize]));
        }
        let block: Vec<usize> = (0..width).map(|j| blocks.root(j)).collect();
        let mut columns: Vec<Vec<(usize, f64)>> =
            self.spanning.iter().map(|&j| vec![(j, 1.0)]).collect();
        let (mut waiting, mut stored) = (Vec::from_iter(0..columns.len()), 0);
        let mut served = vec![ABSENT; width];
        while !waiting.is_empty() {
            cx.check_interrupt()?;
            let mut batch = Vec::new();
            waiting.retain(|&q| {
                let place = &mut served[block[self.spanning[q]]];
                let waits = *place != ABSENT;
                if !waits {
                    *place = q;
                    batch.push(self.spanning[q]);
                }
                waits
            });
            let moves = self.basic.iter().zip(self.response(batch.iter().map(|&j| (j, 1.0))));
            for (&j, by) in moves.filter(|&(&j, by)| j < width && by != 0.0) {
                columns
                    .get_mut(served[block[j]])
                    .into_iter()
                    .for_each(|column| column.push((j, by)));
                stored += 1;
            }
            batch.iter().for_each(|&j| served[block[j]] = ABSENT);
            cx.afford(5.0 * stored as f64, "the directions along the constraints")?;
        }
        let mut all = Rows::new(width);
        for mut column in columns {
            column.sort_unstable_by_key(|entry| entry.0);
            all.push(column);
        }
        Ok(all)
    }

    fn set_spanning(&mut self, j: usize) {
        self.spanning.push(j);
        self.spans[j] = true;
    }
}

impl Space for LuSpace<'_> {
    fn reset(&mut self, _: &Context, held: &mut [bool]) -> Result<()> {
        let (own, rows) = held.split_at_mut(self.terms.width());
        self.spans = own.iter().map(|held| !held).collect();
        self.factorise((0..rows.len()).filter(|&i| rows[i]).collect(), &self.spans.clone(), true);
        rows.iter_mut().enumerate().for_each(|(i, held)| *held = self.is_held(i));
        self.lu.columns.iter().for_each(|&j| self.spans[j] = false);
        self.spanning = (0..own.len()).filter(|&j| self.spans[j]).collect();
        Ok(())
    }

    fn hold(&mut self, k: usize, follow: Follower) -> bool {
        let mut column = self.spanning.iter().position(|&j| j == k);
        if column.is_none() {
            let (rates, size) = self.rates(self.slots[k]);
            let Some(pivot) = largest(&rates).filter(|_| max_abs(&rates) > ZERO * size) else {
                return false;
            };
            follow(Change::Spread(pivot, &elimination(pivot, &rates)));
            let entering = self.spanning[pivot];
            self.replace(self.slots[k], entering, &self.response([(entering, 1.0)].into_iter()));
            column = Some(pivot);
        }
        column.into_iter().for_each(|q| {
            self.spans[self.spanning.remove(q)] = false;
            follow(Change::Remove(q));
        });
        true
    }

    fn opening(&self, k: usize) -> Vec<(usize, f64)> {
        let moves = self.basic.iter().copied().zip(self.response([(k, 1.0)].into_iter()));
        moves.chain([(k, 1.0)]).filter(|&(j, by)| j < self.terms.width() && by != 0.0).collect()
    }

    fn release(&mut self, k: usize, follow: Follower) {
        let (response, width, last) =
            (self.response([(k, 1.0)].into_iter()), self.terms.width(), self.spanning.len());
        let own: Vec<f64> =
            self.basic.iter().zip(&response).map(|(&j, z)| z * f64::from(j < width)).collect();
        let Some(slot) = largest(&own).filter(|_| k >= width || max_abs(&own) > GROWTH) else {
            return self.set_spanning(k);
        };
        let mut rates = self.rates(slot).0;
        rates.push(response[slot]);
        follow(Change::Spread(last, &elimination(last, &rates)));
        follow(Change::Scale(last, response[slot].recip()));
        self.set_spanning(self.basic[slot]);
        self.replace(slot, k, &response);
    }

    fn spanning(&self) -> &[usize] {
        &self.spanning
    }

    fn basic(&self) -> Vec<usize> {
        self.basic.iter().copied().filter(|&k| k < self.terms.width()).collect()
    }

    fn spans(&self, j: usize) -> bool {
        self.spans[j]
    }

    fn reduce(&self, v: &[f64]) -> Vec<f64> {
        let u = self.multipliers(v);
        self.spanning.iter().map(|&j| v[j] - self.terms.columns.dot(j, &u)).collect()
    }

    fn expand(&self, a: f64, w: &[f64], step: &mut [f64]) {
        let moves = self.spanning.iter().zip(w).map(|(&j, w)| (j, a * w));
        self.add_moves(&self.response(moves.clone()), step);
        moves.for_each(|(j, by)| step[j] += by);
    }

    fn reach(&self, target: &[f64], step: &mut [f64]) {
        let held = (0..target.len()).filter(|&i| self.is_held(i));
        self.add_moves(&self.response(held.map(|i| (self.terms.width() + i, target[i]))), step);
    }

    fn balance(&self, force: &[f64], u: &mut [f64]) {
        let found = self.multipliers(force).into_iter().enumerate();
        found.filter(|&(i, _)| self.is_held(i)).for_each(|(i, value)| u[i] = value);
    }

    fn reduce_hessian(&self, model: &Model) -> Result<(Mat<f64>, Vec<f64>)> {
        let columns = self.columns(model.cx)?;
        let lengths = (0..columns.len()).map(|q| norm(columns.row(q).1)).collect();
        Ok((model.hessian_along(&columns, &self.free())?, lengths))
    }

    fn updates_per_reset(&self) -> usize {
        LEAST_UPDATES + self.spanning.len() / DIRECTIONS_PER_UPDATE
    }
}
