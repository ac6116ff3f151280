//! A sparse matrix stored by rows.

use super::vector::{SHORT, axpy, dot};

/// Compressed rows with increasing column indices. A row without gaps is multiplied as a dense
/// vector.
#[derive(Clone, Debug)]
pub struct Rows {
    starts: Vec<usize>,
    index: Vec<u32>,
    values: Vec<f64>,
    width: usize,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { starts: vec![0], index: Vec::new(), values: Vec::new(), width }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Whether row `i` would fill a sparse factor unless it comes last.
    pub fn is_long(&self, i: usize) -> bool {
        self.entries(i).len() > 16
    }

    pub fn stored(&self) -> usize {
        self.values.len()
    }

    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (j, value) in entries {
            self.index.push(j as u32);
            self.values.push(value);
        }
        self.starts.push(self.index.len());
    }

    #[inline]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let span = self.starts[i]..self.starts[i + 1];
        (&self.index[span.clone()], &self.values[span])
    }

    #[inline]
    pub fn entries(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let (index, values) = self.row(i);
        index.iter().map(|&j| j as usize).zip(values.iter().copied())
    }

    #[inline]
    pub fn dot(&self, i: usize, x: &[f64]) -> f64 {
        let (index, values) = self.row(i);
        match run(index) {
            Some(span) => dot(values, &x[span]),
            None => self.entries(i).map(|(j, value)| value * x[j]).sum(),
        }
    }

    /// `out += a * row i`.
    #[inline]
    pub fn add_to(&self, i: usize, a: f64, out: &mut [f64]) {
        if a == 0.0 {
            return;
        }
        let (index, values) = self.row(i);
        match run(index) {
            Some(span) => axpy(a, values, &mut out[span]),
            None => self.entries(i).for_each(|(j, value)| out[j] += a * value),
        }
    }

    /// `out += a * M' u`.
    pub fn add_transposed(&self, a: f64, u: &[f64], out: &mut [f64]) {
        u.iter().enumerate().for_each(|(i, u)| self.add_to(i, a * u, out));
    }

    /// Where each row starts, and the column of each entry.
    pub fn pattern(&self) -> (&[usize], &[u32]) {
        (&self.starts, &self.index)
    }

    /// The `chosen` rows, on the columns that get a new `number`.
    pub fn renumbered(
        &self,
        chosen: impl Iterator<Item = usize>,
        number: impl Fn(usize) -> Option<usize>,
    ) -> Self {
        let (mut rows, mut entries) = (Self::new(self.width), Vec::new());
        for i in chosen {
            entries.extend(self.entries(i).filter_map(|(j, value)| Some((number(j)?, value))));
            entries.sort_unstable_by_key(|entry| entry.0);
            rows.push(entries.drain(..));
        }
        rows
    }

    pub fn transposed(&self) -> Self {
        let mut starts = vec![0; self.width + 1];
        self.index.iter().for_each(|&j| starts[j as usize + 1] += 1);
        (0..self.width).for_each(|j| starts[j + 1] += starts[j]);
        let mut next = starts.clone();
        let (mut index, mut values) = (vec![0; self.stored()], vec![0.0; self.stored()]);
        for i in 0..self.len() {
            for (j, value) in self.entries(i) {
                (index[next[j]], values[next[j]]) = (i as u32, value);
                next[j] += 1;
            }
        }
        Self { starts, index, values, width: self.len() }
    }
}

/// The columns of a row that is long enough for a vector kernel and has no gaps.
#[inline]
fn run(index: &[u32]) -> Option<std::ops::Range<usize>> {
    let count = index.len();
    let whole = count >= SHORT && (index[count - 1] - index[0]) as usize == count - 1;
    whole.then(|| index[0] as usize..index[0] as usize + count)
}
