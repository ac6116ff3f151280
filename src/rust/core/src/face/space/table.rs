//! A space for a few rows, or dense ones: `Z` is stored, beside a QR factorisation of the held rows
//! on the basic coefficients.

use faer::Mat;

use super::{Change, Follower, GROWTH, Space, elimination};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::product::{add_lower_product, product};
use crate::linalg::square_qr::SquareQr;
use crate::linalg::vector::{axpy, combine, dot, largest, max_abs, norm};
use crate::model::Model;
use crate::terms::Terms;
use crate::tolerance::ZERO;

const ABSENT: usize = usize::MAX;

/// A term is dependent if its rate along the face is zero beside the combination of held rows that
/// would reproduce it. Above this rate that combination is not worth computing.
const SURELY_INDEPENDENT: f64 = 1e-6;

/// A new factorisation costs at least so many updates.
const LEAST_UPDATES: usize = 16;

/// It costs one more for every so many directions of the face.
const DIRECTIONS_PER_UPDATE: usize = 16;

pub struct TableSpace<'a> {
    terms: &'a Terms,
    spanning: Vec<usize>,
    basic: Vec<usize>,
    /// The rows of `Z` for the basic coefficients.
    table: Vec<Vec<f64>>,
    spans: Vec<bool>,
    rows: Vec<usize>,
    row_slots: Vec<usize>,
    qr: SquareQr,
}

impl<'a> TableSpace<'a> {
    pub fn new(terms: &'a Terms) -> Self {
        let (spans, row_slots) = (vec![false; terms.width()], vec![ABSENT; terms.rows.len()]);
        let (spanning, basic, table, rows, qr) = Default::default();
        Self { terms, spanning, basic, table, spans, rows, row_slots, qr }
    }

    /// The held rows.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    fn combination(&self, force: &[f64]) -> Vec<f64> {
        self.qr.solve_transposed(self.basic.iter().map(|&j| force[j]).collect())
    }

    /// Column `j` of the held rows.
    fn column(&self, j: usize) -> Vec<f64> {
        let mut column = vec![0.0; self.rows.len()];
        for (i, value) in self.terms.columns.entries(j) {
            if let Some(entry) = column.get_mut(self.row_slots[i]) {
                *entry = value;
            }
        }
        column
    }

    /// The rate of a loose term along each column of `Z`, unless it is dependent.
    fn rates(&self, k: usize) -> Option<Vec<f64>> {
        let normal = self.terms.normal(k);
        let rates = self.reduce(&normal);
        let most = max_abs(&rates);
        let independent =
            || most > SURELY_INDEPENDENT || most > ZERO * (1.0 + norm(&self.combination(&normal)));
        (most > ZERO && independent()).then_some(rates)
    }

    /// The direction that moves held term `k` alone, scaled so that some coefficient moves by one:
    /// that coefficient and the moves of the basic ones.
    fn lead_and_moves(&self, k: usize) -> (usize, Vec<f64>) {
        let Some(row) = k.checked_sub(self.terms.width()) else {
            return (k, self.qr.solve(&self.column(k)).iter().map(|z| -z).collect());
        };
        let moves =
            self.qr.solve(&self.rows.iter().map(|&i| f64::from(i == row)).collect::<Vec<_>>());
        let lead = largest(&moves).unwrap_or(0);
        (self.basic[lead], moves.iter().map(|z| z / moves[lead]).collect())
    }

    fn remove(&mut self, q: usize, follow: Follower) {
        self.spans[self.spanning.remove(q)] = false;
        self.table.iter_mut().for_each(|row| _ = row.remove(q));
        follow(Change::Remove(q));
    }

    /// Recombines the columns so that only column `pivot` changes a term with these `rates`.
    fn eliminate(&mut self, pivot: usize, rates: &[f64], follow: Follower) -> Vec<f64> {
        let weights = elimination(pivot, rates);
        for row in self.table.iter_mut().filter(|row| row[pivot] != 0.0) {
            axpy(row[pivot], &weights, row);
        }
        follow(Change::Spread(pivot, &weights));
        weights
    }

    /// Holds `row`; column `pivot` leaves, and its coefficient becomes basic.
    fn hold_row(&mut self, row: usize, pivot: usize, rates: &[f64], follow: Follower) {
        let (j, normal) = (self.spanning[pivot], self.terms.normal(self.terms.width() + row));
        let weights = self.eliminate(pivot, rates, follow);
        self.basic.push(j);
        self.table.push(weights);
        self.qr.grow(&self.column(j), self.basic.iter().map(|&b| normal[b]).collect());
        self.row_slots[row] = self.rows.len();
        self.rows.push(row);
        self.remove(pivot, follow);
    }

    /// Swaps the roles of basic coefficient `b` and spanning coefficient `pivot`.
    fn exchange(&mut self, b: usize, pivot: usize, follow: Follower) {
        let (rates, entering) = (self.table.remove(b), self.spanning[pivot]);
        let mut weights = self.eliminate(pivot, &rates, follow);
        weights[pivot] = 1.0;
        self.table.push(weights);
        self.table.iter_mut().for_each(|row| row[pivot] /= rates[pivot]);
        follow(Change::Scale(pivot, rates[pivot].recip()));
        self.spanning[pivot] = self.basic.remove(b);
        self.basic.push(entering);
        (self.spans[entering], self.spans[self.spanning[pivot]]) = (false, true);
        self.qr.replace(b, &self.column(entering));
    }
}

impl Space for TableSpace<'_> {
    fn reset(&mut self, cx: &Context, held: &mut [bool]) -> Result<()> {
        let width = self.terms.width();
        *self = Self::new(self.terms);
        self.spanning = (0..width).filter(|&j| !held[j]).collect();
        self.spanning.iter().for_each(|&j| self.spans[j] = true);
        for (k, held) in held.iter_mut().enumerate().skip(width).filter(|(_, held)| **held) {
            cx.check_interrupt()?;
            let Some(mut rates) = self.rates(k) else {
                *held = false;
                continue;
            };
            // The last column is the cheapest to remove.
            let (q, last) = (largest(&rates).unwrap_or(0), rates.len() - 1);
            self.spanning.swap(q, last);
            self.table.iter_mut().chain([&mut rates]).for_each(|row| row.swap(q, last));
            self.hold_row(k - width, last, &rates, &mut |_| ());
        }
        Ok(())
    }

    fn hold(&mut self, k: usize, follow: Follower) -> bool {
        if let Some(q) = self.spanning.iter().position(|&j| j == k) {
            self.remove(q, follow);
            return true;
        }
        let Some(rates) = self.rates(k) else { return false };
        let pivot = largest(&rates).unwrap_or(0);
        if let Some(b) = self.basic.iter().position(|&j| j == k) {
            self.exchange(b, pivot, follow);
            self.remove(pivot, follow);
        } else {
            self.hold_row(k - self.terms.width(), pivot, &rates, follow);
        }
        true
    }

    fn opening(&self, k: usize) -> Vec<(usize, f64)> {
        let (lead, moves) = self.lead_and_moves(k);
        self.basic.iter().copied().zip(moves).chain((lead == k).then_some((k, 1.0))).collect()
    }

    fn release(&mut self, k: usize, follow: Follower) {
        let ((lead, moves), last) = (self.lead_and_moves(k), self.spanning.len());
        self.spanning.push(lead);
        self.spans[lead] = true;
        self.table.iter_mut().zip(&moves).for_each(|(row, &z)| row.push(z));
        if let Some(row) = k.checked_sub(self.terms.width()) {
            let b = self.basic.iter().position(|&j| j == lead).expect("a basic coefficient leads");
            let (rates, slot) =
                (self.table.remove(b), std::mem::replace(&mut self.row_slots[row], ABSENT));
            self.basic.remove(b);
            self.qr.shrink(slot, b);
            self.rows.remove(slot);
            self.rows[slot..].iter().for_each(|&i| self.row_slots[i] -= 1);
            self.eliminate(last, &rates, follow);
        } else if max_abs(&moves) > GROWTH {
            self.exchange(largest(&moves).unwrap_or(0), last, follow);
        }
    }

    fn spanning(&self) -> &[usize] {
        &self.spanning
    }

    fn basic(&self) -> Vec<usize> {
        self.basic.clone()
    }

    fn spans(&self, j: usize) -> bool {
        self.spans[j]
    }

    fn reduce(&self, v: &[f64]) -> Vec<f64> {
        let mut reduced: Vec<f64> = self.spanning.iter().map(|&j| v[j]).collect();
        combine(self.basic.iter().zip(&self.table).map(|(&j, row)| (v[j], &row[..])), &mut reduced);
        reduced
    }

    fn expand(&self, a: f64, w: &[f64], step: &mut [f64]) {
        self.spanning.iter().zip(w).for_each(|(&j, w)| step[j] += a * w);
        let basic = self.basic.iter().zip(&self.table);
        basic.for_each(|(&j, row)| step[j] += a * dot(&row[..w.len()], w));
    }

    fn reach(&self, target: &[f64], step: &mut [f64]) {
        let moves = self.qr.solve(&self.rows.iter().map(|&i| target[i]).collect::<Vec<_>>());
        self.basic.iter().zip(moves).for_each(|(&j, by)| step[j] += by);
    }

    fn balance(&self, force: &[f64], u: &mut [f64]) {
        self.rows.iter().zip(self.combination(force)).for_each(|(&i, value)| u[i] = value);
    }

    /// With `T` the table, this is `H_SS + W T + T'W'`, where `W = H_SB + T'H_BB / 2`.
    fn reduce_hessian(&self, model: &Model) -> Result<(Mat<f64>, Vec<f64>)> {
        let (order, basic) = (self.spanning.len(), self.basic.len());
        let table = Mat::from_fn(order, basic, |q, b| self.table[b][q]);
        let border = model.hessian(&self.free(), &self.basic, false);
        let half = faer::Scale(0.5) * border.subrows(order, basic);
        let half = product(model.cx, table.as_ref(), half.as_ref())? + border.subrows(0, order);
        let mut reduced = model.hessian(&self.spanning, &self.spanning, true);
        for (lhs, rhs) in [(&half, &table), (&table, &half)] {
            model.cx.check_interrupt()?;
            add_lower_product(&mut reduced, lhs.as_ref(), rhs.transpose());
        }
        Ok((reduced, table.row_iter().map(|row| row.norm_l2().hypot(1.0)).collect()))
    }

    fn updates_per_reset(&self) -> usize {
        LEAST_UPDATES + self.spanning.len() / DIRECTIONS_PER_UPDATE + self.basic.len() / 2
    }
}
