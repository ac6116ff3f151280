//! A matrix in the caller's memory, dense or sparse, stored by columns.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::linalg::rows::Rows;
use crate::linalg::vector::{axpy, dots, pairwise};

/// A sparse column of no more entries than this is summed in one plain loop.
const SHORT_COLUMN: usize = 256;

#[derive(Clone, Debug)]
pub struct Matrix<'a> {
    rows: usize,
    columns: usize,
    values: Cow<'a, [f64]>,
    pattern: Option<Pattern<'a>>,
}

#[derive(Clone, Debug)]
struct Pattern<'a> {
    starts: Cow<'a, [i32]>,
    index: Cow<'a, [i32]>,
}

impl<'a> Matrix<'a> {
    /// # Panics
    /// If `values` does not have `rows * columns` entries.
    pub fn dense(rows: usize, columns: usize, values: impl Into<Cow<'a, [f64]>>) -> Self {
        let values = values.into();
        assert_eq!(values.len(), rows * columns, "a dense matrix has rows * columns entries");
        Self { rows, columns, values, pattern: None }
    }

    /// Compressed columns, checked so that no later access is out of range.
    pub fn sparse(
        argument: &'static str,
        (rows, columns): (usize, usize),
        starts: impl Into<Cow<'a, [i32]>>,
        index: impl Into<Cow<'a, [i32]>>,
        values: impl Into<Cow<'a, [f64]>>,
    ) -> Result<Self> {
        let (starts, index, values) = (starts.into(), index.into(), values.into());
        let refuse = |message| Err(Error::Malformed { argument, message });
        if starts.len() != columns + 1 || starts[0] != 0 || !starts.is_sorted() {
            return refuse("its column pointers do not rise from 0, one for each column");
        }
        if starts[columns] as usize != index.len() || index.len() != values.len() {
            return refuse("its column pointers, row indices and values disagree in number");
        }
        if index.iter().fold(false, |any, &i| any | (i < 0) | (i as usize >= rows)) {
            return refuse("a row index is out of range");
        }
        let rises =
            |span: &[i32]| index[span[0] as usize..span[1] as usize].is_sorted_by(|a, b| a < b);
        if !starts.windows(2).all(rises) {
            return refuse("the row indices of a column do not increase");
        }
        Ok(Self { rows, columns, values, pattern: Some(Pattern { starts, index }) })
    }

    pub fn identity(order: usize) -> Self {
        let (starts, index) = ((0..=order as i32).collect(), (0..order as i32).collect());
        let values = vec![1.0; order].into();
        Self { rows: order, columns: order, values, pattern: Some(Pattern { starts, index }) }
    }

    /// The matrix whose columns are the rows of `columns`.
    pub(crate) fn from_columns(columns: &Rows) -> Self {
        let (mut starts, mut index, mut values) = (vec![0], Vec::new(), Vec::new());
        for j in 0..columns.len() {
            index.extend(columns.row(j).0.iter().map(|&i| i as i32));
            values.extend(columns.row(j).1);
            starts.push(index.len() as i32);
        }
        let pattern = Some(Pattern { starts: starts.into(), index: index.into() });
        Self { rows: columns.width(), columns: columns.len(), values: values.into(), pattern }
    }

    /// The same matrix, borrowed.
    pub(crate) fn view(&self) -> Matrix<'_> {
        let pattern = self.pattern.as_ref();
        Matrix {
            values: Cow::Borrowed(&self.values),
            pattern: pattern
                .map(|p| Pattern { starts: (*p.starts).into(), index: (*p.index).into() }),
            ..*self
        }
    }

    /// A copy with more columns, which are the rows of `added`. It is sparse, unless it is to
    /// `stay_dense`.
    pub(crate) fn with_columns(&self, added: &Rows, stay_dense: bool) -> Matrix<'static> {
        if stay_dense && self.is_dense() {
            let mut values = self.values.to_vec();
            values.resize(self.rows * (self.columns + added.len()), 0.0);
            let columns = values[self.stored()..].chunks_mut(self.rows.max(1));
            columns.enumerate().for_each(|(j, column)| added.add_to(j, 1.0, column));
            return Matrix::dense(self.rows, self.columns + added.len(), values);
        }
        let mut columns = Rows::new(self.rows);
        (0..self.columns).for_each(|j| columns.push(self.entries(j)));
        (0..added.len()).for_each(|j| columns.push(added.entries(j)));
        Matrix::from_columns(&columns)
    }

    /// A copy with one more row, which is column `k` of `source`.
    pub(crate) fn with_row(&self, source: &Matrix, k: usize) -> Matrix<'static> {
        let mut row = vec![0.0; self.columns];
        source.add_to(k, 1.0, &mut row);
        if self.is_dense() {
            let mut values = Vec::with_capacity(self.stored() + row.len());
            (0..self.columns).for_each(|j| values.extend(self.column(j).0.iter().chain([&row[j]])));
            return Matrix::dense(self.rows + 1, self.columns, values);
        }
        let mut columns = Rows::new(self.rows + 1);
        let own = |j: usize| (row[j] != 0.0).then_some((self.rows, row[j]));
        (0..self.columns).for_each(|j| columns.push(self.entries(j).chain(own(j))));
        Matrix::from_columns(&columns)
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn stored(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn is_identity(&self) -> bool {
        let Some(Pattern { starts, index }) = &self.pattern else { return false };
        let counts =
            |list: &[i32]| list.iter().zip(0..).fold(true, |all, (&i, at)| all & (i == at));
        self.rows == self.columns
            && counts(starts)
            && counts(index)
            && self.values.iter().fold(true, |all, &value| all & (value == 1.0))
    }

    pub(crate) fn is_dense(&self) -> bool {
        self.pattern.is_none()
    }

    /// The stored values of a column, and their rows unless it is dense.
    #[inline]
    pub(crate) fn column(&self, j: usize) -> (&[f64], Option<&[i32]>) {
        match &self.pattern {
            None => (&self.values[j * self.rows..(j + 1) * self.rows], None),
            Some(pattern) => {
                let span = pattern.starts[j] as usize..pattern.starts[j + 1] as usize;
                (&self.values[span.clone()], Some(&pattern.index[span]))
            }
        }
    }

    /// The entries of a column that are not zero.
    pub(crate) fn entries(&self, j: usize) -> impl Iterator<Item = (usize, f64)> {
        // So many entries are tested for zero at once.
        const STRIDE: usize = 32;
        let (values, index) = self.column(j);
        // Whole runs of zeros are passed over at the speed of memory.
        let occupied = |run: &[f64]| run.iter().fold(0, |bits, v| bits | v.to_bits()) << 1 != 0;
        (values.chunks(STRIDE).enumerate().filter(move |(_, run)| occupied(run)))
            .flat_map(|(at, run)| (at * STRIDE..).zip(run.iter().copied()))
            .filter(|&(_, value)| value != 0.0)
            .map(move |(at, value)| (index.map_or(at, |index| index[at] as usize), value))
    }

    #[inline]
    pub(crate) fn dot(&self, j: usize, v: &[f64]) -> f64 {
        match self.column(j) {
            (values, Some(index)) if values.len() <= SHORT_COLUMN => {
                values.iter().zip(index).map(|(x, &i)| x * v[i as usize]).sum()
            }
            _ => self.dots(j, [v])[0],
        }
    }

    /// The products of column `j` with each of `vectors`.
    #[inline]
    pub(crate) fn dots<const N: usize>(&self, j: usize, vectors: [&[f64]; N]) -> [f64; N] {
        let (values, index) = self.column(j);
        let Some(index) = index else { return dots(vectors, values) };
        pairwise(values.len(), &|span| {
            let mut sums = [0.0; N];
            for (x, &i) in values[span.clone()].iter().zip(&index[span]) {
                sums.iter_mut().zip(vectors).for_each(|(sum, v)| *sum += x * v[i as usize]);
            }
            sums
        })
    }

    /// `out += a * column j`.
    #[inline]
    pub(crate) fn add_to(&self, j: usize, a: f64, out: &mut [f64]) {
        match self.column(j) {
            (values, None) => axpy(a, values, out),
            (values, Some(index)) => {
                values.iter().zip(index).for_each(|(x, &i)| out[i as usize] += a * x)
            }
        }
    }

    /// Reports the first NaN or infinity in a column.
    pub(crate) fn check_column(&self, argument: &'static str, column: usize) -> Result<()> {
        match self.entries(column).find(|(_, value)| !value.is_finite()) {
            Some((row, _)) => Err(Error::NonFinite { argument, row, column }),
            None => Ok(()),
        }
    }

    /// The non-zero entries, one row of the result for each column.
    pub(crate) fn compress(&self, argument: &'static str) -> Result<Rows> {
        let mut columns = Rows::new(self.rows);
        for j in 0..self.columns {
            columns.push(self.entries(j));
            if !columns.row(j).1.iter().all(|value| value.is_finite()) {
                self.check_column(argument, j)?;
            }
        }
        Ok(columns)
    }

    /// Whether no row has two non-zeros, so that the columns are orthogonal under any weights.
    pub(crate) fn has_disjoint_columns(&self) -> bool {
        let mut taken = vec![false; self.rows];
        (0..self.columns)
            .flat_map(|j| self.entries(j))
            .all(|(i, _)| !std::mem::replace(&mut taken[i], true))
    }
}
