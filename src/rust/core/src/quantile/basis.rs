//! The square matrix whose rows are the normals of one term for each unknown, and its factors.
//!
//! An unknown's own term is a row of the identity. The other rows, on the other unknowns, are the
//! *kernel*, which is factorised. Each later change of a row is kept as one more factor.

use std::rc::Rc;

use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{Mat, MatMut};

use super::program::Program;
use crate::error::Result;
use crate::linalg::rows::Rows;
use crate::linalg::sparse_lu::SparseLu;
use crate::linalg::vector::{dot, gather, norm};
use crate::tolerance::HALF_PRECISION;

/// A kernel is factorised as a dense matrix if this share of its entries are not zero.
const DENSE_SHARE: f64 = 0.15;

enum Factors {
    Dense(PartialPivLu<f64>),
    Sparse(SparseLu),
}

/// Row `t` of the kernel has the slot of its column `t`, which is the unknown `columns[t]`.
struct Kernel {
    factors: Factors,
    columns: Vec<usize>,
    /// What multiplies each of its rows, to give them unit length.
    gains: Vec<f64>,
    /// For each unknown, its entries in the kernel's rows.
    border: Rows,
}

#[derive(Clone)]
pub struct Basis {
    /// The term in each slot.
    pub holders: Vec<usize>,
    kernel: Rc<Kernel>,
    /// The slot of each change, and its new normal in terms of the rows before.
    changes: Vec<(usize, Rc<Vec<f64>>)>,
}

impl Basis {
    /// Holds the `wanted` unknowns, as many of the wanted rows as are independent, and then whichever
    /// other unknowns it takes.
    pub fn new(program: &Program, wanted: impl Iterator<Item = usize>) -> Result<Self> {
        let (own, terms): (Vec<usize>, Vec<usize>) = wanted.partition(|&k| k < program.unknowns);
        let mut is_free = vec![true; program.unknowns];
        own.into_iter().for_each(|j| is_free[j] = false);
        let normals = program.normals(terms.iter().copied());
        let cx = program.prepared.cx;
        cx.afford(8.0 * normals.stored() as f64, "the rows that are fitted exactly")?;
        let gain = |i: usize| norm(normals.row(i).1).max(f64::MIN_POSITIVE.sqrt()).recip();
        let gains: Vec<f64> = (0..terms.len()).map(gain).collect();
        let (mut inner, mut outer) = (Rows::new(is_free.len()), Rows::new(is_free.len()));
        for (i, gain) in gains.iter().enumerate() {
            inner.push(normals.entries(i).filter(|it| is_free[it.0]).map(|(j, x)| (j, x * gain)));
        }
        let free: Vec<usize> = (0..is_free.len()).filter(|&j| is_free[j]).collect();
        let (factors, rows, columns) = match dense_factors(&inner, &free) {
            Some(factors) => (Factors::Dense(factors), (0..terms.len()).collect(), free),
            None => {
                let lu = SparseLu::new(&inner);
                let (rows, columns) = (lu.rows.clone(), lu.columns.clone());
                (Factors::Sparse(lu), rows, columns)
            }
        };
        let mut holders: Vec<usize> = (0..program.unknowns).collect();
        rows.iter().zip(&columns).for_each(|(&i, &j)| holders[j] = terms[i]);
        for &i in &rows {
            outer.push(normals.entries(i).filter(|it| holders[it.0] == it.0));
        }
        let kernel =
            Kernel { factors, columns, gains: gather(&gains, &rows), border: outer.transposed() };
        Ok(Self { holders, kernel: Rc::new(kernel), changes: Vec::new() })
    }

    /// How many changes there have been since the factorisation.
    pub fn age(&self) -> usize {
        self.changes.len()
    }

    /// The change of the unknowns that changes the term in each slot by `moves`.
    pub fn solve(&self, mut moves: Vec<f64>) -> Vec<f64> {
        for (slot, row) in self.changes.iter().rev() {
            let own = std::mem::take(&mut moves[*slot]);
            moves[*slot] = (own - dot(row, &moves)) / row[*slot];
        }
        let Kernel { factors, columns, gains, border } = &*self.kernel;
        let mut inner = gather(&moves, columns);
        border.add_transposed(-1.0, &moves, &mut inner);
        inner.iter_mut().zip(gains).for_each(|(value, gain)| *value *= gain);
        match factors {
            Factors::Dense(lu) => lu.solve_in_place(as_column(&mut inner)),
            Factors::Sparse(lu) => lu.solve(&mut inner),
        }
        columns.iter().zip(inner).for_each(|(&j, value)| moves[j] = value);
        moves
    }

    /// The multiples of the slots' normals that add up to `vector`.
    pub fn express(&self, mut vector: Vec<f64>) -> Vec<f64> {
        let Kernel { factors, columns, gains, border } = &*self.kernel;
        let mut inner = gather(&vector, columns);
        match factors {
            Factors::Dense(lu) => lu.solve_transpose_in_place(as_column(&mut inner)),
            Factors::Sparse(lu) => lu.solve_transposed(&mut inner),
        }
        inner.iter_mut().zip(gains).for_each(|(value, gain)| *value *= gain);
        vector.iter_mut().enumerate().for_each(|(j, entry)| *entry -= border.dot(j, &inner));
        columns.iter().zip(inner).for_each(|(&j, value)| vector[j] = value);
        for (slot, row) in &self.changes {
            let own = vector[*slot] / row[*slot];
            crate::linalg::vector::axpy(-own, row, &mut vector);
            vector[*slot] = own;
        }
        vector
    }

    /// The direction that changes the term in `slot` by one, and no other that has a slot.
    pub fn edge(&self, slot: usize) -> Vec<f64> {
        let mut moves = vec![0.0; self.holders.len()];
        moves[slot] = 1.0;
        self.solve(moves)
    }

    pub fn express_term(&self, program: &Program, k: usize) -> Vec<f64> {
        let mut normal = vec![0.0; self.holders.len()];
        program.add_normal(k, 1.0, &mut normal);
        self.express(normal)
    }

    /// Puts term `k`, whose normal is `expressed` so, in a slot.
    pub fn replace(&mut self, slot: usize, k: usize, expressed: Vec<f64>) {
        if std::mem::replace(&mut self.holders[slot], k) != k {
            self.changes.push((slot, Rc::new(expressed)));
        }
    }
}

fn as_column(values: &mut [f64]) -> MatMut<'_, f64> {
    let length = values.len();
    MatMut::from_column_major_slice_mut(values, length, 1)
}

/// The factors of rows on these `columns`, if they are dense, square and clearly independent.
fn dense_factors(rows: &Rows, columns: &[usize]) -> Option<PartialPivLu<f64>> {
    let order = columns.len();
    if rows.len() != order || rows.stored() as f64 <= DENSE_SHARE * (order * order) as f64 {
        return None;
    }
    let (mut matrix, mut places) = (Mat::zeros(order, order), vec![0; rows.width()]);
    columns.iter().enumerate().for_each(|(at, &j)| places[j] = at);
    (0..order).for_each(|i| rows.entries(i).for_each(|(j, x)| matrix[(i, places[j])] = x));
    let lu = matrix.partial_piv_lu();
    (0..order).all(|t| lu.U()[(t, t)].abs() > HALF_PRECISION).then_some(lu)
}
