//! Cross-products of the columns that a solver has looked at, and of no others.

use std::cell::RefCell;

use super::Model;
use super::products::{
    Gathered, Members, by_blocks, by_columns, by_matrix_product, by_rows, is_dense_enough,
};
use crate::context::{Context, FLOPS_PER_READ};
use crate::error::Result;
use crate::linalg::vector::{combine, dot_each};

const ABSENT: usize = usize::MAX;

/// Columns are added this many at a time, so that little of the symmetric part is computed twice.
const DENSE_PANEL: usize = 128;

/// A sparse design's rows are read again for each panel, so its panels are wider.
const SPARSE_PANEL: usize = 1024;

/// So few columns neither repay a window nor slow one down.
const FEW_COLUMNS: usize = 16;

/// A window is built anew once it has a stale column for every so many in use.
const USED_PER_STALE: usize = 8;

#[derive(Default)]
pub struct Gram {
    /// The cached coefficients, in the order of `rows`.
    pub members: Vec<usize>,
    slots: Vec<usize>,
    rows: Vec<Vec<f64>>,
    /// The columns of the members, for a dense design.
    gathered: Vec<Gathered>,
    window: RefCell<Window>,
}

/// Copies of some rows, cut down to the columns that recent steps have used. Pricing is bound by
/// memory traffic, and these stay in the processor's cache.
#[derive(Default)]
struct Window {
    /// Slots of the members.
    columns: Vec<usize>,
    is_column: Vec<bool>,
    rows: Vec<Vec<f64>>,
}

impl Gram {
    pub fn new(width: usize) -> Self {
        Self { slots: vec![ABSENT; width], ..Self::default() }
    }

    pub fn contains(&self, k: usize) -> bool {
        self.slots[k] != ABSENT
    }

    #[inline]
    pub fn slot(&self, k: usize) -> usize {
        self.slots[k]
    }

    /// The products of coefficient `k`'s column with those of the members.
    #[inline]
    pub fn row(&self, k: usize) -> &[f64] {
        &self.rows[self.slots[k]]
    }

    pub fn extend(&mut self, model: &Model, wanted: &[usize]) -> Result<()> {
        let new: Vec<usize> = wanted.iter().copied().filter(|&k| !self.contains(k)).collect();
        let (total, dense) = (self.members.len() + new.len(), is_dense_enough(model));
        // The window and the factors of a face can each take as much as the cross-products.
        let is_tall = model.is_very_tall();
        let per_column = 3 * total + if dense && !is_tall { model.design.x.rows() } else { 0 };
        model
            .cx
            .afford(total as f64 * per_column as f64, "the cross-products of the columns in use")?;
        self.gathered.resize(model.design.classes, Gathered::default());
        for panel in new.chunks(if dense { DENSE_PANEL } else { SPARSE_PANEL }) {
            let old = self.members.len();
            for &k in panel {
                self.slots[k] = self.members.len();
                self.members.push(k);
            }
            let members = Members { list: &self.members, slots: &self.slots, new: panel.len() };
            let block = match dense {
                _ if is_tall => {
                    by_blocks(model, members)?.map_or_else(|| by_columns(model, members), Ok)?
                }
                true => by_matrix_product(model, members, &mut self.gathered)?,
                false => by_rows(model, members)?.map_or_else(|| by_columns(model, members), Ok)?,
            };
            for (slot, row) in self.rows.iter_mut().enumerate() {
                row.extend(block.row(slot).iter());
            }
            for column in 0..panel.len() {
                let mut row = Vec::with_capacity(total);
                row.extend(&block.col_as_slice(column)[..old + column]);
                row.extend(block.row(old + column).iter().skip(column));
                self.rows.push(row);
            }
        }
        Ok(())
    }

    /// Calls `keep` with each of `wanted` and its entry of the product with `step`, which must be
    /// zero outside the members. The symmetric matrix is read along whichever side is shorter.
    pub fn apply(
        &self,
        cx: &Context,
        step: &[f64],
        wanted: &[usize],
        mut keep: impl FnMut(usize, f64),
    ) {
        let packed: Vec<f64> = self.members.iter().map(|&k| step[k]).collect();
        let used = packed.iter().filter(|&&v| v != 0.0).count();
        if used > FEW_COLUMNS && 2 * wanted.len() < packed.len() {
            let window = &mut *self.window.borrow_mut();
            let step = window.frame(self, &packed, used, wanted);
            let (rows, slots) = (&window.rows, &self.slots);
            return share_dots(cx, wanted, |k| &rows[slots[k]], &step, keep);
        }
        if used > wanted.len() {
            let (rows, slots) = (&self.rows, &self.slots);
            return share_dots(cx, wanted, |k| &rows[slots[k]], &packed, keep);
        }
        let mut sum = vec![0.0; packed.len()];
        combine(packed.iter().copied().zip(self.rows.iter().map(Vec::as_slice)), &mut sum);
        wanted.iter().for_each(|&k| keep(k, sum[self.slots[k]]));
    }
}

/// As `dot_each`, on several threads if that pays.
fn share_dots<'r>(
    cx: &Context,
    labels: &[usize],
    row: impl Fn(usize) -> &'r [f64] + Sync,
    x: &[f64],
    mut keep: impl FnMut(usize, f64),
) {
    let flops = FLOPS_PER_READ * (labels.len() * x.len()) as f64;
    let threads = cx.threads_for(flops);
    if threads == 1 {
        return dot_each(labels, row, x, keep);
    }
    let parts = cx.map(flops, labels.chunks(labels.len().div_ceil(threads)).collect(), |part| {
        let mut products = Vec::with_capacity(part.len());
        dot_each(part, &row, x, |_, product| products.push(product));
        products
    });
    labels.iter().zip(parts.concat()).for_each(|(&label, product)| keep(label, product));
}

impl Window {
    /// Covers the `used` non-zeros of `packed` and the `wanted` rows, and returns `packed` in the
    /// order of the columns.
    fn frame(&mut self, gram: &Gram, packed: &[f64], used: usize, wanted: &[usize]) -> Vec<f64> {
        if self.columns.len() > used + used / USED_PER_STALE + FEW_COLUMNS {
            self.columns.clear();
            self.is_column.clear();
            self.rows.iter_mut().for_each(Vec::clear);
        }
        self.is_column.resize(packed.len(), false);
        self.rows.resize_with(packed.len(), Vec::new);
        for (slot, is_column) in self.is_column.iter_mut().enumerate() {
            if packed[slot] != 0.0 && !std::mem::replace(is_column, true) {
                self.columns.push(slot);
            }
        }
        for &k in wanted {
            let (row, full) = (&mut self.rows[gram.slots[k]], gram.row(k));
            match self.columns[row.len()..] {
                // By symmetry, one new column can be read from a single row.
                [slot] => row.push(gram.rows[slot][gram.slots[k]]),
                ref slots => row.extend(slots.iter().map(|&slot| full[slot])),
            }
        }
        self.columns.iter().map(|&slot| packed[slot]).collect()
    }
}
