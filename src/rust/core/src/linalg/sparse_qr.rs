//! A sparse QR factorisation by plane rotations, built one row at a time.

use super::vector::Rotation;

pub type Entry = (u32, f64);

const EMPTY: u32 = u32::MAX;

/// Factorises a matrix whose rows are labelled by *slots* of a longer vector. `Q'` acts on that
/// vector in place: afterwards the slots in `pivots` hold its coordinates in the range of the
/// matrix, and those in `spare` its coordinates in the orthogonal complement.
#[derive(Clone, Debug, Default)]
pub struct SparseQr {
    rotations: Vec<(u32, u32, Rotation)>,
    starts: Vec<usize>,
    entries: Vec<Entry>,
    pub pivots: Vec<u32>,
    pub spare: Vec<u32>,
}

/// Builds factorisations, keeping its memory from one to the next.
#[derive(Debug, Default)]
pub struct Builder {
    qr: SparseQr,
    rows: Vec<Vec<Entry>>,
    incoming: Vec<Entry>,
    scratch: [Vec<Entry>; 2],
}

impl Builder {
    pub fn start(&mut self, columns: usize) {
        self.qr = SparseQr { pivots: vec![EMPTY; columns], ..SparseQr::default() };
        if self.rows.len() < columns {
            self.rows.resize_with(columns, Vec::new);
        }
    }

    pub fn add_row(&mut self, slot: usize, entries: impl Iterator<Item = Entry>) {
        self.incoming.clear();
        self.incoming.extend(entries.filter(|entry| entry.1 != 0.0));
        self.incoming.sort_unstable_by_key(|entry| entry.0);
        self.absorb(slot as u32);
    }

    /// Rotates the incoming row against the factor until it vanishes or finds an empty row.
    fn absorb(&mut self, slot: u32) {
        while let Some(&(column, lead)) = self.incoming.first() {
            let (pivot, row) =
                (&mut self.qr.pivots[column as usize], &mut self.rows[column as usize]);
            if *pivot == EMPTY {
                *pivot = slot;
                return row.clone_from(&self.incoming);
            }
            let rotation = Rotation::zeroing(row[0].1, lead);
            self.qr.rotations.push((*pivot, slot, rotation));
            rotate(rotation, row, &mut self.incoming, &mut self.scratch);
        }
        self.qr.spare.push(slot);
    }

    /// The columns that lie within `tolerance(column)` of the span of earlier ones (Heath's
    /// method). This spoils the factorisation unless there are none.
    pub fn dependent(&mut self, tolerance: impl Fn(usize) -> f64) -> Vec<usize> {
        let mut dependent = Vec::new();
        for column in 0..self.qr.pivots.len() {
            let slot = self.qr.pivots[column];
            if slot == EMPTY {
                dependent.push(column);
            } else if self.rows[column][0].1.abs() <= tolerance(column) {
                dependent.push(column);
                self.incoming.clear();
                self.incoming.extend(&self.rows[column][1..]);
                self.absorb(slot);
            }
        }
        dependent
    }

    /// The factorisation, or `None` if a column has no pivot.
    pub fn finish(&mut self) -> Option<SparseQr> {
        let mut qr = std::mem::take(&mut self.qr);
        if qr.pivots.contains(&EMPTY) {
            return None;
        }
        qr.starts.push(0);
        for row in &self.rows[..qr.pivots.len()] {
            qr.entries.extend(row);
            qr.starts.push(qr.entries.len());
        }
        Some(qr)
    }
}

/// Rotates two sparse rows with the same first column, which the second loses. They mostly agree in
/// their columns until near the end, and only the rest needs a merge.
fn rotate(rotation: Rotation, a: &mut Vec<Entry>, b: &mut Vec<Entry>, rests: &mut [Vec<Entry>; 2]) {
    a[0].1 = rotation.of(a[0].1, b[0].1).0;
    let (length, mut shared, mut has_zero) = (a.len().min(b.len()), 1, false);
    let (upper, lower) = (&mut a[..length], &mut b[..length]);
    while shared < length && upper[shared].0 == lower[shared].0 {
        let (top, bottom) = rotation.of(upper[shared].1, lower[shared].1);
        (upper[shared].1, lower[shared - 1]) = (top, (upper[shared].0, bottom));
        (shared, has_zero) = (shared + 1, has_zero | (bottom == 0.0));
    }
    merge(rotation, &a[shared..], &b[shared..], rests);
    a.truncate(shared);
    b.truncate(shared - 1);
    if has_zero {
        b.retain(|entry| entry.1 != 0.0);
    }
    rests[0].iter().for_each(|&entry| a.push(entry));
    rests[1].iter().for_each(|&entry| b.push(entry));
}

/// Rotates two sparse rows into `upper` and `lower`.
fn merge(rotation: Rotation, a: &[Entry], b: &[Entry], [upper, lower]: &mut [Vec<Entry>; 2]) {
    upper.clear();
    lower.clear();
    let (mut i, mut j) = (0, 0);
    while i < a.len() || j < b.len() {
        let next = |row: &[Entry], at: usize| row.get(at).copied().unwrap_or((EMPTY, 0.0));
        let (first, second) = (next(a, i), next(b, j));
        let column = first.0.min(second.0);
        let take = |entry: Entry, at: &mut usize| {
            *at += usize::from(entry.0 == column);
            if entry.0 == column { entry.1 } else { 0.0 }
        };
        let (top, bottom) = rotation.of(take(first, &mut i), take(second, &mut j));
        upper.push((column, top));
        if bottom != 0.0 {
            lower.push((column, bottom));
        }
    }
}

impl SparseQr {
    /// `v = Q' v`.
    pub fn rotate(&self, v: &mut [f64]) {
        for &(a, b, rotation) in &self.rotations {
            (v[a as usize], v[b as usize]) = rotation.of(v[a as usize], v[b as usize]);
        }
    }

    /// `v = Q v`.
    pub fn rotate_back(&self, v: &mut [f64]) {
        for &(a, b, rotation) in self.rotations.iter().rev() {
            (v[a as usize], v[b as usize]) = rotation.inverse().of(v[a as usize], v[b as usize]);
        }
    }

    fn row(&self, k: usize) -> (f64, &[Entry]) {
        let row = &self.entries[self.starts[k]..self.starts[k + 1]];
        (row[0].1, &row[1..])
    }

    /// Overwrites the pivot slots of `v` with the solution of `R z = v`.
    pub fn solve(&self, v: &mut [f64]) {
        for (k, &slot) in self.pivots.iter().enumerate().rev() {
            let (diagonal, rest) = self.row(k);
            let known: f64 =
                rest.iter().map(|&(j, r)| r * v[self.pivots[j as usize] as usize]).sum();
            v[slot as usize] = (v[slot as usize] - known) / diagonal;
        }
    }

    /// Overwrites the pivot slots of `v` with the solution of `R' z = v`.
    pub fn solve_transposed(&self, v: &mut [f64]) {
        for (k, &slot) in self.pivots.iter().enumerate() {
            let (diagonal, rest) = self.row(k);
            let z = v[slot as usize] / diagonal;
            v[slot as usize] = z;
            rest.iter().for_each(|&(j, r)| v[self.pivots[j as usize] as usize] -= r * z);
        }
    }
}
