//! Splits the held rows into blocks that share no free coefficient, and factorises each.

use crate::linalg::sparse_qr::{Builder, SparseQr};
use crate::terms::Terms;

/// The QR factorisation of the transpose of some held rows, with a slot for each coefficient.
#[derive(Default)]
pub struct Block {
    pub rows: Vec<usize>,
    pub qr: SparseQr,
}

impl Block {
    pub fn coefficients(&self) -> impl Iterator<Item = usize> {
        self.qr.pivots.iter().chain(&self.qr.spare).map(|&j| j as usize)
    }
}

pub struct Assembler<'a> {
    terms: &'a Terms,
    builder: Builder,
    /// The search in which each term was last met.
    met: Vec<u64>,
    search: u64,
    positions: Vec<u32>,
}

impl<'a> Assembler<'a> {
    pub fn new(terms: &'a Terms) -> Self {
        let (met, positions) = (vec![0; terms.len()], vec![0; terms.rows.len()]);
        Self { terms, builder: Builder::default(), met, search: 0, positions }
    }

    fn meet(&mut self, k: usize) -> bool {
        std::mem::replace(&mut self.met[k], self.search) != self.search
    }

    /// The rows and coefficients connected to `seed`, in reverse breadth-first order with long rows
    /// last. That order causes no fill on a band or a tree.
    fn component(&mut self, seed: usize, held: &[bool]) -> (Vec<usize>, Vec<usize>) {
        let (terms, width) = (self.terms, self.terms.width());
        let (mut rows, mut coefficients) = ([Vec::new(), Vec::new()], Vec::new());
        rows[usize::from(terms.rows.is_long(seed))].push(seed);
        let (mut short, mut long, mut within) = (0, 0, 0);
        loop {
            // A long row gives up one coefficient at a time, so that the search stays local.
            let next: &[u32] = if let Some(&i) = rows[0].get(short) {
                short += 1;
                terms.rows.row(i).0
            } else if let Some(&i) = rows[1].get(long) {
                let index = terms.rows.row(i).0;
                let one = &index[within..=within];
                (long, within) =
                    if within + 1 < index.len() { (long, within + 1) } else { (long + 1, 0) };
                one
            } else {
                break;
            };
            for j in next.iter().map(|&j| j as usize) {
                if !held[j] && self.meet(j) {
                    coefficients.push(j);
                    for (i, _) in terms.columns.entries(j) {
                        if held[width + i] && self.meet(width + i) {
                            rows[usize::from(terms.rows.is_long(i))].push(i);
                        }
                    }
                }
            }
        }
        rows[0].reverse();
        coefficients.reverse();
        (rows.concat(), coefficients)
    }

    /// Factorises every block that has one of the held rows among `seeds`, with coefficient `j`
    /// scaled by `scale[j]`. Rows within `tolerance` of the span of others are returned instead of
    /// their block.
    pub fn assemble(
        &mut self,
        seeds: &[usize],
        held: &[bool],
        scale: &[f64],
        tolerance: f64,
    ) -> (Vec<Block>, Vec<usize>) {
        let (terms, width) = (self.terms, self.terms.width());
        let (mut blocks, mut dependent) = (Vec::new(), Vec::new());
        self.search += 1;
        for &seed in seeds {
            if !held[width + seed] || !self.meet(width + seed) {
                continue;
            }
            let (rows, coefficients) = self.component(seed, held);
            rows.iter().enumerate().for_each(|(at, &i)| self.positions[i] = at as u32);
            self.builder.start(rows.len());
            for j in coefficients {
                let entries = terms.columns.entries(j).filter(|&(i, _)| held[width + i]);
                self.builder
                    .add_row(j, entries.map(|(i, value)| (self.positions[i], value * scale[j])));
            }
            let size = |i: usize| {
                terms.rows.entries(i).fold(0.0, |most: f64, (j, m)| most.max(m.abs() * scale[j]))
            };
            let spent = self
                .builder
                .dependent(|at| if tolerance > 0.0 { tolerance * size(rows[at]) } else { 0.0 });
            match self.builder.finish().filter(|_| spent.is_empty()) {
                Some(qr) => blocks.push(Block { rows, qr }),
                None => dependent.extend(spent.into_iter().map(|at| rows[at])),
            }
        }
        (blocks, dependent)
    }
}
