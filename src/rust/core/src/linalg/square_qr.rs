//! The QR factorisation of a square matrix that gains and loses rows and columns.

use super::triangle::Triangle;
use super::vector::{Rotation, combine, dot};

/// Reading a listed entry costs as much as reading so many in a row.
const GATHER_COST: usize = 16;

/// `Q' B = U`, with `Q'` stored by rows.
#[derive(Clone, Debug, Default)]
pub struct SquareQr {
    q: Vec<Vec<f64>>,
    u: Triangle,
}

fn turning(q: &mut [Vec<f64>]) -> impl FnMut(usize, usize, Rotation) {
    |a, b, rotation| {
        let (above, below) = q.split_at_mut(b);
        rotation.apply(&mut above[a], &mut below[0]);
    }
}

impl SquareQr {
    fn rotated(&self, x: &[f64]) -> Vec<f64> {
        let entries: Vec<usize> = (0..x.len()).filter(|&i| x[i] != 0.0).collect();
        if GATHER_COST * entries.len() < x.len() {
            return self.q.iter().map(|row| entries.iter().map(|&i| row[i] * x[i]).sum()).collect();
        }
        self.q.iter().map(|row| dot(row, x)).collect()
    }

    /// Appends `column`, then `row`, which has an entry for the new column too.
    pub fn grow(&mut self, column: &[f64], row: Vec<f64>) {
        self.u.push_column(&self.rotated(column));
        let order = self.q.len();
        self.q.iter_mut().for_each(|row| row.push(0.0));
        self.q.push((0..=order).map(|i| f64::from(i == order)).collect());
        self.u.push_row(row, turning(&mut self.q));
    }

    /// Removes a row and a column; the others keep their order.
    pub fn shrink(&mut self, row: usize, column: usize) {
        self.u.remove_column(column, turning(&mut self.q));
        let unit: Vec<f64> = self.q.iter().map(|q| q[row]).collect();
        self.u.gather(&unit, turning(&mut self.q));
        self.u.remove_row(0);
        self.q.remove(0);
        for q in &mut self.q {
            q.remove(row);
        }
    }

    /// Removes column `old` and appends `column`.
    pub fn replace(&mut self, old: usize, column: &[f64]) {
        self.u.remove_column(old, turning(&mut self.q));
        self.u.push_column(&self.rotated(column));
    }

    /// The solution of `B z = x`.
    pub fn solve(&self, x: &[f64]) -> Vec<f64> {
        let mut z = self.rotated(x);
        self.u.solve(&mut z);
        z
    }

    /// The solution of `B' z = x`.
    pub fn solve_transposed(&self, mut x: Vec<f64>) -> Vec<f64> {
        self.u.solve_transposed(0, &mut x);
        let mut z = vec![0.0; x.len()];
        combine(x.iter().copied().zip(self.q.iter().map(Vec::as_slice)), &mut z);
        z
    }
}
