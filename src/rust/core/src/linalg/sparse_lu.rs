//! A sparse LU factorisation of some rows that chooses a square, independent part of them. faer's
//! needs that part to be given.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::rows::Rows;
use crate::tolerance::ZERO;

const ABSENT: usize = usize::MAX;

/// Any entry this large beside the largest of its row may be the pivot. Less would let a high
/// difference be solved as an unstable recurrence.
const THRESHOLD: f64 = 0.7;

/// Step `t` pivots on row `rows[t]` and column `columns[t]`. On those, the matrix is `L U`.
pub struct SparseLu {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    /// Without their diagonals, which are one and `diagonal`.
    lower: Rows,
    upper: Rows,
    diagonal: Vec<f64>,
}

impl SparseLu {
    /// Factorises rows of about unit length, leaving out those that depend on others.
    pub fn new(matrix: &Rows) -> Self {
        let (width, count) = (matrix.width(), matrix.len());
        let (mut waiting, mut steps) = (vec![0_u32; width], vec![ABSENT; width]);
        (0..count).flat_map(|i| matrix.entries(i)).for_each(|(j, _)| waiting[j] += 1);
        let (rows, columns, diagonal) = Default::default();
        let mut lu =
            Self { rows, columns, lower: Rows::new(count), upper: Rows::new(width), diagonal };
        let mut work =
            Work { values: vec![0.0; width], is_listed: vec![false; width], ..Work::default() };
        let mut order = matrix.fill_reducing_order();
        // If rows depend on each other, the long ones are left out: sums that took the place of
        // differences could form an unstable recurrence too.
        order.sort_by_key(|&i| matrix.is_long(i));
        for i in order {
            matrix.entries(i).for_each(|(j, _)| waiting[j] -= 1);
            work.add(1.0, matrix.entries(i), &steps);
            let (mut multipliers, mut size) = (Vec::new(), 1.0_f64);
            while let Some(Reverse(t)) = work.due.pop() {
                let multiplier = work.take(lu.columns[t]) / lu.diagonal[t];
                if multiplier != 0.0 {
                    work.add(-multiplier, lu.upper.entries(t), &steps);
                    multipliers.push((t, multiplier));
                    size = size.max((multiplier * lu.diagonal[t]).abs());
                }
            }
            let rest = work.drain();
            let most = rest.iter().fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
            let eligible =
                rest.iter().filter(|entry| entry.1.abs() >= THRESHOLD * most && most > ZERO * size);
            if let Some(&(pivot, value)) = eligible.min_by_key(|entry| waiting[entry.0]) {
                steps[pivot] = lu.rows.len();
                lu.rows.push(i);
                lu.columns.push(pivot);
                lu.diagonal.push(value);
                lu.lower.push(multipliers);
                lu.upper.push(rest.iter().copied().filter(|entry| entry.0 != pivot));
            }
        }
        lu.upper =
            lu.upper.renumbered(0..lu.rows.len(), |j| Some(steps[j]).filter(|&t| t != ABSENT));
        lu
    }

    pub fn stored(&self) -> usize {
        self.lower.stored() + self.upper.stored() + self.diagonal.len()
    }

    /// Overwrites `x`, in the order of `rows`, with the solution, in the order of `columns`.
    pub fn solve(&self, x: &mut [f64]) {
        (0..x.len()).for_each(|t| x[t] -= self.lower.dot(t, x));
        (0..x.len()).rev().for_each(|t| x[t] = (x[t] - self.upper.dot(t, x)) / self.diagonal[t]);
    }

    /// The same for the transpose: from the order of `columns` to that of `rows`.
    pub fn solve_transposed(&self, x: &mut [f64]) {
        for t in 0..x.len() {
            x[t] /= self.diagonal[t];
            self.upper.add_to(t, -x[t], x);
        }
        (0..x.len()).rev().for_each(|t| self.lower.add_to(t, -x[t], x));
    }
}

/// A row under elimination. Invariant: each column with an entry is listed once, in `due` by its
/// step if it has been a pivot, and otherwise in `open`.
#[derive(Default)]
struct Work {
    values: Vec<f64>,
    is_listed: Vec<bool>,
    due: BinaryHeap<Reverse<usize>>,
    open: Vec<usize>,
}

impl Work {
    fn add(&mut self, factor: f64, entries: impl Iterator<Item = (usize, f64)>, steps: &[usize]) {
        for (j, value) in entries {
            self.values[j] += factor * value;
            match (std::mem::replace(&mut self.is_listed[j], true), steps[j]) {
                (true, _) => {}
                (false, ABSENT) => self.open.push(j),
                (false, step) => self.due.push(Reverse(step)),
            }
        }
    }

    fn take(&mut self, j: usize) -> f64 {
        self.is_listed[j] = false;
        std::mem::take(&mut self.values[j])
    }

    /// The entries that are left, in order.
    fn drain(&mut self) -> Vec<(usize, f64)> {
        let mut open = std::mem::take(&mut self.open);
        open.sort_unstable();
        open.into_iter().map(|j| (j, self.take(j))).filter(|entry| entry.1 != 0.0).collect()
    }
}
