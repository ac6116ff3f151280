//! New columns of the cross-products, by whichever route suits the design.

use faer::{Mat, MatRef};

use super::Model;
use super::metric::Root;
use crate::error::Result;
use crate::linalg::product::product;
use crate::linalg::vector::add_products;

/// A matrix product beats a sparse one from about this density on.
const DENSE_ENOUGH: f64 = 0.2;

/// Taking the intercept out afterwards may cancel all but this fraction of a column's square.
const LEAST_CENTRED_SHARE: f64 = 1e-4;

/// A block of so many rows stays in the cache.
const BLOCK_HEIGHT: usize = 512;

/// A design is very tall with so many blocks, and so many rows for each column.
const LEAST_BLOCKS: usize = 32;
const VERY_TALL_ASPECT: usize = 100;

/// A check for an interrupt costs nothing beside so many rows.
const ROWS_PER_CHECK: usize = 4096;

/// The cached columns of one class, side by side, and their slots.
#[derive(Clone, Default)]
pub struct Gathered {
    slots: Vec<usize>,
    columns: Vec<f64>,
}

/// The cached coefficients, of which the last `new` still lack their products.
#[derive(Clone, Copy)]
pub struct Members<'m> {
    pub list: &'m [usize],
    pub slots: &'m [usize],
    pub new: usize,
}

impl Members<'_> {
    fn first(&self) -> usize {
        self.list.len() - self.new
    }
}

pub fn is_dense_enough(model: &Model) -> bool {
    let x = &model.design.x;
    x.stored() as f64 >= DENSE_ENOUGH * x.rows() as f64 * x.columns() as f64
}

/// The products of all members with the new ones. A column is zero outside its class's block of the
/// predictor, so only that block is multiplied.
pub fn by_matrix_product(
    model: &Model,
    members: Members,
    gathered: &mut [Gathered],
) -> Result<Mat<f64>> {
    let (design, n) = (model.design, model.design.x.rows());
    let mut curved = Mat::zeros(design.height(), members.new);
    for (at, &k) in members.list[members.first()..].iter().enumerate() {
        let (column, class) = (curved.col_as_slice_mut(at), k / design.x.columns());
        design.add_column(k, 1.0, column);
        gathered[class].slots.push(members.first() + at);
        gathered[class].columns.extend(&column[class * n..][..n]);
        model.metric.weigh(column);
    }
    let of_class = |class: usize| {
        let Gathered { slots, columns } = &gathered[class];
        let columns = MatRef::from_column_major_slice(columns, n, slots.len());
        product(model.cx, columns.transpose(), curved.subrows(class * n, n))
    };
    if design.classes == 1 {
        return of_class(0);
    }
    let mut block = Mat::zeros(members.list.len(), members.new);
    for (class, Gathered { slots, .. }) in gathered.iter().enumerate() {
        let part = of_class(class)?;
        for at in 0..members.new {
            let column = block.col_as_slice_mut(at);
            slots
                .iter()
                .zip(part.col_as_slice(at))
                .for_each(|(&slot, &entry)| column[slot] = entry);
        }
    }
    Ok(block)
}

/// The same for a sparse design, from the pairs of entries in each row; `None` if the root mixes
/// rows or the columns are far from centred.
pub fn by_rows(model: &Model, members: Members) -> Result<Option<Mat<f64>>> {
    let (design, first) = (model.design, members.first());
    if matches!(model.metric.root, Root::Mixing(_)) {
        return Ok(None);
    }
    let (rows, weights) = (design.rows(), model.metric.weights());
    let mut is_touched = vec![false; rows.len()];
    for &j in &members.list[first..] {
        design.x.entries(j).for_each(|(i, _)| is_touched[i] = true);
    }
    let count = members.list.len();
    let (mut block, mut present) = (vec![0.0; count * members.new], Vec::new());
    for i in (0..rows.len()).filter(|&i| is_touched[i]) {
        if i % ROWS_PER_CHECK == 0 {
            model.cx.check_interrupt()?;
        }
        present.clear();
        present.extend(
            rows.entries(i).map(|(j, x)| (members.slots[j], x)).filter(|entry| entry.0 < count),
        );
        for &(own, x) in present.iter().filter(|entry| entry.0 >= first) {
            let (column, weighted) = (&mut block[(own - first) * count..][..count], weights[i] * x);
            present.iter().for_each(|&(slot, other)| column[slot] += weighted * other);
        }
    }
    Ok(centred(model, members, &block))
}

/// Takes the intercept out of the plain products in `block`, unless that would cancel too much.
fn centred(model: &Model, members: Members, block: &[f64]) -> Option<Mat<f64>> {
    let (first, count) = (members.first(), members.list.len());
    let mut means = vec![0.0; count];
    if let Some(pull) = model.metric.pulled().first() {
        model.correlate(members.list, pull, |j, mean| means[members.slots[j]] = mean);
    }
    let is_centred = |at: usize| {
        means[first + at].powi(2) <= (1.0 - LEAST_CENTRED_SHARE) * block[at * count + first + at]
    };
    let entry = |slot: usize, at: usize| block[at * count + slot] - means[slot] * means[first + at];
    (0..members.new).all(is_centred).then(|| Mat::from_fn(count, members.new, entry))
}

impl Model<'_> {
    /// Whether the design is dense, and so tall that it is best read a block of rows at a time.
    pub fn is_very_tall(&self) -> bool {
        let x = &self.design.x;
        x.is_dense()
            && x.rows() >= (VERY_TALL_ASPECT * x.columns()).max(LEAST_BLOCKS * BLOCK_HEIGHT)
            && !matches!(self.metric.root, Root::Mixing(_))
    }
}

/// The same for such a design, a block of rows at a time.
pub fn by_blocks(model: &Model, members: Members) -> Result<Option<Mat<f64>>> {
    let (design, weights, count) = (model.design, model.metric.weights(), members.list.len());
    let (mut plain, mut weighted) =
        (Mat::zeros(BLOCK_HEIGHT, count), Mat::zeros(BLOCK_HEIGHT, members.new));
    let mut sums = Mat::<f64>::zeros(count, members.new);
    for (at, weights) in weights.chunks(BLOCK_HEIGHT).enumerate() {
        model.cx.check_interrupt()?;
        weighted.fill(0.0);
        for (slot, &j) in members.list.iter().enumerate() {
            let values = &design.x.column(j).0[at * BLOCK_HEIGHT..][..weights.len()];
            plain.col_as_slice_mut(slot)[..values.len()].copy_from_slice(values);
            if let Some(new) = slot.checked_sub(members.first()) {
                add_products(design.gain[j], values, weights, weighted.col_as_slice_mut(new));
            }
        }
        sums += product(model.cx, plain.transpose(), weighted.as_ref())?;
    }
    let entry = |at: usize| sums[(at % count, at / count)] * design.gain[members.list[at % count]];
    Ok(centred(model, members, &(0..count * members.new).map(entry).collect::<Vec<f64>>()))
}

/// The same for any design, with a pass over the members for each new column.
pub fn by_columns(model: &Model, members: Members) -> Result<Mat<f64>> {
    let mut block = Mat::zeros(members.list.len(), members.new);
    for (at, &k) in members.list[members.first()..].iter().enumerate() {
        model.cx.check_interrupt()?;
        let mut column = model.design.combine(&[k], &[1.0]);
        model.metric.weigh(&mut column);
        model.correlate(members.list, &column, |member, dot| {
            block[(members.slots[member], at)] = dot
        });
    }
    Ok(block)
}
