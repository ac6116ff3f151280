//! A sparse matrix stored by rows.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::colamd;

use super::vector::{SHORT, axpy, dot};

/// Differences of any usual order have no more entries than this.
const SHORT_ROW: usize = 16;

/// Rows are summed in blocks of at least so many, beside which adding up the blocks costs little.
const LEAST_BLOCK: usize = 2048;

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

    /// So many rows without entries.
    pub fn empty(count: usize, width: usize) -> Self {
        Self { starts: vec![0; count + 1], ..Self::new(width) }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Whether row `i` would fill a sparse factor unless it comes last.
    pub fn is_long(&self, i: usize) -> bool {
        self.entries(i).len() > SHORT_ROW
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

    /// `out = M x`, for short rows.
    pub fn multiply(&self, x: &[f64], out: &mut [f64]) {
        for (out, span) in out.iter_mut().zip(self.starts.windows(2)) {
            let entries = self.index[span[0]..span[1]].iter().zip(&self.values[span[0]..span[1]]);
            *out = entries.map(|(&j, value)| value * x[j as usize]).sum();
        }
    }

    /// `M' u`, for many short rows. They are summed in blocks, to keep the rounding low.
    pub fn multiply_transposed(&self, u: &[f64]) -> Vec<f64> {
        let (mut total, mut part, length) =
            (vec![0.0; self.width], vec![0.0; self.width], self.width.max(LEAST_BLOCK));
        for (block, u) in u.chunks(length).enumerate() {
            for (u, span) in u.iter().zip(self.starts[block * length..].windows(2)) {
                let entries =
                    self.index[span[0]..span[1]].iter().zip(&self.values[span[0]..span[1]]);
                entries.for_each(|(&j, value)| part[j as usize] += u * value);
            }
            axpy(1.0, &part, &mut total);
            part.fill(0.0);
        }
        total
    }

    /// An order of the rows that keeps the fill of a factorisation low, whichever pivots they get.
    pub fn fill_reducing_order(&self) -> Vec<usize> {
        let (count, index) = (self.len(), &self.index[..]);
        let starts: Vec<u32> = self.starts.iter().map(|&start| start as u32).collect();
        let pattern = SymbolicSparseColMatRef::new_checked(self.width, count, &starts, None, index);
        let mut memory =
            MemBuffer::new(colamd::order_scratch::<u32>(self.width, count, index.len()));
        let (mut order, mut inverse, stack) =
            (vec![0; count], vec![0; count], MemStack::new(&mut memory));
        match colamd::order(&mut order, &mut inverse, pattern, Default::default(), stack) {
            Ok(()) => order.into_iter().map(|at| at as usize).collect(),
            Err(_) => (0..count).collect(),
        }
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
