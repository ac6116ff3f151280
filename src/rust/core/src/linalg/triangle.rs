//! An upper triangular factor that gains and loses columns by plane rotations.

use std::ops::Range;

use super::vector::{Rotation, axpy, axpys, combine, dot, dot_each, dots};
use crate::context::{Context, FLOPS_PER_READ};

/// Threads meet after each block of this many rows of a solve.
const SHARED_BLOCK: usize = 96;

/// Each row is stored from its first non-zero to the last column, so rotations and solves both read
/// memory in order. Methods that rotate rows tell `turn`, for a caller that keeps the orthogonal
/// factor.
#[derive(Clone, Debug, Default)]
pub struct Triangle {
    rows: Vec<Vec<f64>>,
    width: usize,
}

impl Triangle {
    /// `rows[i]` starts at the diagonal.
    pub fn from_rows(rows: Vec<Vec<f64>>) -> Self {
        Self { width: rows.len(), rows }
    }

    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    pub fn smallest_pivot(&self) -> f64 {
        self.rows.iter().fold(f64::INFINITY, |least, row| least.min(row[0].abs()))
    }

    /// Appends a column with an entry for each row, and one more if it is to start a new row.
    pub fn push_column(&mut self, column: &[f64]) {
        self.rows.resize_with(column.len(), Vec::new);
        self.rows.iter_mut().zip(column).for_each(|(row, &entry)| row.push(entry));
        self.width += 1;
    }

    /// Appends a row to a factor that has one column more than rows.
    pub fn push_row(&mut self, mut row: Vec<f64>, mut turn: impl FnMut(usize, usize, Rotation)) {
        let last = self.rows.len();
        for (i, above) in self.rows.iter_mut().enumerate() {
            if row[i] != 0.0 {
                let rotation = Rotation::zeroing(above[0], row[i]);
                rotation.apply(above, &mut row[i..]);
                turn(i, last, rotation);
            }
        }
        row.drain(..last);
        self.rows.push(row);
    }

    /// Removes a column of a square factor, which leaves the last row empty.
    pub fn remove_column(&mut self, k: usize, turn: impl FnMut(usize, usize, Rotation)) {
        for (i, row) in self.rows[..=k].iter_mut().enumerate() {
            row.remove(k - i);
        }
        self.width -= 1;
        self.clear_subdiagonal(k..self.width, turn);
    }

    pub fn remove_row(&mut self, i: usize) {
        self.rows.remove(i);
    }

    /// Rotates rows from the bottom up so that `v` becomes a multiple of the first unit vector,
    /// and returns that multiple. Rows `1..v.len()` then start one column early.
    pub fn gather(&mut self, v: &[f64], mut turn: impl FnMut(usize, usize, Rotation)) -> f64 {
        let mut carried = v[v.len() - 1];
        for i in (0..v.len() - 1).rev() {
            let rotation = Rotation::zeroing(v[i], carried);
            carried = rotation.of(v[i], carried).0;
            let (above, below) = self.rows.split_at_mut(i + 1);
            below[0].insert(0, 0.0);
            rotation.apply(&mut above[i], &mut below[0]);
            turn(i, i + 1, rotation);
        }
        carried
    }

    /// Adds `w[j]` times column `k` to every column `j`.
    pub fn spread_column(&mut self, k: usize, w: &[f64]) {
        let column: Vec<f64> = (0..=k).map(|i| self.rows[i][k - i]).collect();
        let size = self.gather(&column, |_, _, _| ());
        axpy(size, w, &mut self.rows[0]);
        self.clear_subdiagonal(0..k, |_, _, _| ());
    }

    pub fn scale_column(&mut self, k: usize, factor: f64) {
        (0..=k).for_each(|i| self.rows[i][k - i] *= factor);
    }

    fn clear_subdiagonal(
        &mut self,
        columns: Range<usize>,
        mut turn: impl FnMut(usize, usize, Rotation),
    ) {
        for i in columns {
            let (above, below) = self.rows.split_at_mut(i + 1);
            let rotation = Rotation::zeroing(above[i][0], below[0][0]);
            rotation.eliminate(&mut above[i], &mut below[0]);
            turn(i, i + 1, rotation);
        }
    }

    /// Overwrites `x` with the solution of `R z = x`.
    pub fn solve(&self, x: &mut [f64]) {
        self.solve_within(0..self.width, x);
    }

    /// Overwrites `x` with the solution of `R' z = x`, given that `x[..known]` holds it already.
    pub fn solve_transposed(&self, known: usize, x: &mut [f64]) {
        let (solved, rest) = x.split_at_mut(known);
        self.subtract_rows(0..known, solved, known, rest);
        self.solve_transposed_within(known..self.width, x);
    }

    /// As `solve`, with the products beside each diagonal block shared among the threads.
    pub fn solve_shared(&self, cx: &Context, x: &mut [f64]) {
        let threads = self.threads(cx);
        let length = if threads > 1 { SHARED_BLOCK } else { self.width.max(1) };
        for first in (0..self.width).step_by(length).rev() {
            let end = self.width.min(first + length);
            let (block, solved) = x[first..].split_at_mut(end - first);
            let share = block.len().div_ceil(threads);
            let parts =
                block.chunks_mut(share).zip((first..).step_by(share)).filter(|_| end < self.width);
            cx.share(parts.collect(), |(part, from)| {
                let rows: Vec<usize> = (from..from + part.len()).collect();
                dot_each(
                    &rows,
                    |i| &self.rows[i][end - i..],
                    solved,
                    |i, dot| part[i - from] -= dot,
                );
            });
            self.solve_within(first..end, x);
        }
    }

    /// As `solve_transposed`, shared in the same way.
    pub fn solve_transposed_shared(&self, cx: &Context, known: usize, x: &mut [f64]) {
        let threads = self.threads(cx);
        if threads == 1 || self.width - known < SHARED_BLOCK {
            return self.solve_transposed(known, x);
        }
        let mut done = 0;
        for first in (known..self.width).step_by(SHARED_BLOCK) {
            let (solved, rest) = x.split_at_mut(first);
            let share = rest.len().div_ceil(threads);
            let parts =
                rest.chunks_mut(share).zip((first..).step_by(share)).filter(|_| done < first);
            cx.share(parts.collect(), |(part, from)| {
                self.subtract_rows(done..first, &solved[done..], from, part)
            });
            self.solve_transposed_within(first..self.width.min(first + SHARED_BLOCK), x);
            done = first;
        }
    }

    fn threads(&self, cx: &Context) -> usize {
        cx.threads_for(FLOPS_PER_READ * (self.width * self.width / 2) as f64)
    }

    /// Subtracts `by` times these rows, from column `from` on, from `out`.
    fn subtract_rows(&self, rows: Range<usize>, by: &[f64], from: usize, out: &mut [f64]) {
        let count = out.len();
        let parts = rows.zip(by).map(|(i, by)| (-by, &self.rows[i][from - i..][..count]));
        match out {
            [] => {}
            [last] => *last += parts.map(|(by, row)| by * row[0]).sum::<f64>(),
            _ => combine(parts, out),
        }
    }

    /// Solves with the diagonal block `span`.
    fn solve_within(&self, span: Range<usize>, x: &mut [f64]) {
        let mut end = span.end;
        while end > span.start {
            let first = end - if end >= span.start + 4 { 4 } else { 1 };
            let (tail, solved) =
                (|i: usize| &self.rows[i][end - i..span.end - i], &x[end..span.end]);
            let known = match end - first {
                4 => dots(std::array::from_fn(|r| tail(first + r)), solved),
                _ => [dot(tail(first), solved); 4],
            };
            for i in (first..end).rev() {
                let row = &self.rows[i];
                x[i] = (x[i] - known[i - first] - dot(&row[1..end - i], &x[i + 1..end])) / row[0];
            }
            end = first;
        }
    }

    fn solve_transposed_within(&self, span: Range<usize>, x: &mut [f64]) {
        for first in span.clone().step_by(4) {
            let end = span.end.min(first + 4);
            for i in first..end {
                let above: f64 = (first..i).map(|r| self.rows[r][i - r] * x[r]).sum();
                x[i] = (x[i] - above) / self.rows[i][0];
            }
            let (solved, rest) = x[..span.end].split_at_mut(end);
            if !rest.is_empty() {
                let tail = |r: usize| &self.rows[first + r][4 - r..][..rest.len()];
                axpys::<4>(
                    std::array::from_fn(|r| -solved[first + r]),
                    std::array::from_fn(tail),
                    rest,
                );
            }
        }
    }
}
