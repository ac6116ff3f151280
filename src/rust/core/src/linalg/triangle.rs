//! An upper triangular factor that gains and loses columns by plane rotations.

use super::vector::{Rotation, axpy, axpys, dot, dots};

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
        columns: std::ops::Range<usize>,
        mut turn: impl FnMut(usize, usize, Rotation),
    ) {
        for i in columns {
            let (above, below) = self.rows.split_at_mut(i + 1);
            let rotation = Rotation::zeroing(above[i][0], below[0][0]);
            rotation.apply(&mut above[i], &mut below[0]);
            below[0].remove(0);
            turn(i, i + 1, rotation);
        }
    }

    /// Overwrites `x` with the solution of `R z = x`.
    pub fn solve(&self, x: &mut [f64]) {
        let mut end = self.width;
        while end > 0 {
            let first = end - if end >= 4 { 4 } else { 1 };
            let tail = |i: usize| &self.rows[i][end - i..];
            let known = match end - first {
                4 => dots(std::array::from_fn(|r| tail(first + r)), &x[end..]),
                _ => [dot(tail(first), &x[end..]); 4],
            };
            for i in (first..end).rev() {
                let row = &self.rows[i];
                x[i] = (x[i] - known[i - first] - dot(&row[1..end - i], &x[i + 1..end])) / row[0];
            }
            end = first;
        }
    }

    /// Overwrites `x` with the solution of `R' z = x`, given that `x[..known]` holds it already.
    pub fn solve_transposed(&self, known: usize, x: &mut [f64]) {
        let mut first = 0;
        while first < self.width && known < self.width {
            let end = first + if first + 4 <= self.width { 4 } else { 1 };
            for i in first.max(known)..end {
                let above: f64 = (first..i).map(|r| self.rows[r][i - r] * x[r]).sum();
                x[i] = (x[i] - above) / self.rows[i][0];
            }
            let from = end.max(known);
            let (solved, rest) = x.split_at_mut(from);
            let tail = |i: usize| &self.rows[i][from - i..];
            if end - first == 4 && rest.len() > 4 {
                let factors: [f64; 4] = std::array::from_fn(|r| -solved[first + r]);
                axpys(factors, std::array::from_fn(|r| tail(first + r)), rest);
            } else {
                (first..end).for_each(|i| axpy(-solved[i], tail(i), rest));
            }
            first = end;
        }
    }
}
