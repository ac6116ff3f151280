//! Matrix products that share threads and can be interrupted.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatRef, Par};
use pulp::{Arch, Simd, WithSimd};

use super::vector::gather;
use crate::context::Context;
use crate::error::Result;

/// Work between two looks for an interrupt: a fraction of a second on any machine.
const FLOPS_PER_SLICE: f64 = 2e9;

/// The sums of so many rows with so many vectors fill the processor's registers.
const TILE: usize = 6;
const BAND: usize = 8;

/// A product with fewer rows than this runs far below full speed.
const THINNEST_SLICE: usize = 16;

/// `lhs * rhs`.
pub fn product(cx: &Context, lhs: MatRef<f64>, rhs: MatRef<f64>) -> Result<Mat<f64>> {
    let mut out = Mat::zeros(lhs.nrows(), rhs.ncols());
    let rows = out.nrows();
    let flops_per_row = 2.0 * (lhs.ncols() * rhs.ncols()).max(1) as f64;
    let threads = cx.threads_for(flops_per_row * rows as f64);
    let height = ((FLOPS_PER_SLICE / flops_per_row) as usize)
        .max(THINNEST_SLICE)
        .min(rows.div_ceil(threads));
    let mut first = 0;
    while first < rows {
        cx.check_interrupt()?;
        let mut rest = out.subrows_mut(first, rows - first);
        let mut parts = Vec::new();
        while parts.len() < threads && first < rows {
            let count = height.min(rows - first);
            let (part, below) = rest.split_at_row_mut(count);
            parts.push((part, lhs.subrows(first, count)));
            (rest, first) = (below, first + count);
        }
        cx.share(parts, |(out, lhs)| matmul(out, Accum::Replace, lhs, rhs, 1.0, Par::Seq));
    }
    Ok(out)
}

/// The lower triangle of `lhs' * rhs`, where that is symmetric. The rest is unspecified.
pub fn gram(cx: &Context, lhs: MatRef<f64>, rhs: MatRef<f64>) -> Result<Mat<f64>> {
    let (depth, order) = lhs.shape();
    let flops = (order * order).max(1) as f64;
    let threads = cx.threads_for(flops * depth as f64);
    let share = ((FLOPS_PER_SLICE / flops) as usize)
        .max(THINNEST_SLICE)
        .min(depth.div_ceil(threads))
        .max(1);
    let mut sums = vec![Mat::zeros(order, order); threads];
    for first in (0..depth).step_by(share * threads) {
        cx.check_interrupt()?;
        cx.share(sums.iter_mut().zip((first..depth).step_by(share)).collect(), |(sum, from)| {
            let [lhs, rhs] = [lhs, rhs].map(|side| side.subrows(from, share.min(depth - from)));
            add_lower_product(sum, lhs.transpose(), rhs);
        });
    }
    Ok(sums.into_iter().reduce(|total, sum| total + sum).unwrap_or_else(Mat::new))
}

/// Adds `lhs * rhs` to the lower triangle of `sum`.
pub fn add_lower_product(sum: &mut Mat<f64>, lhs: MatRef<f64>, rhs: MatRef<f64>) {
    let (lower, all) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(sum, lower, Accum::Add, lhs, all, rhs, all, 1.0, Par::Seq);
}

/// Vectors that are zero outside some slots, laid out for products with rows that stay where they
/// are. A general product would first gather the rows' entries, which takes as long as the
/// arithmetic.
pub struct Scattered {
    slots: Vec<usize>,
    /// For each band of vectors, their entries at each slot.
    bands: Vec<Vec<[f64; BAND]>>,
}

impl Scattered {
    /// Entry `at` of each of `vectors` is at `slots[at]`.
    pub fn new(slots: &[usize], vectors: &[Vec<f64>]) -> Self {
        let mut order: Vec<usize> = (0..slots.len()).collect();
        order.sort_unstable_by_key(|&at| slots[at]);
        let band = |vectors: &[Vec<f64>]| {
            let mut band = vec![[0.0; BAND]; order.len()];
            for (lane, vector) in vectors.iter().enumerate() {
                band.iter_mut().zip(&order).for_each(|(entries, &at)| entries[lane] = vector[at]);
            }
            band
        };
        Self { slots: gather(slots, &order), bands: vectors.chunks(BAND).map(band).collect() }
    }

    /// For each vector, and then for some zero ones, its products with the `rows`.
    pub fn products(&self, rows: &[&[f64]]) -> Vec<Vec<f64>> {
        let empty = |_| Vec::with_capacity(rows.len());
        let mut products: Vec<Vec<f64>> = (0..BAND * self.bands.len()).map(empty).collect();
        for group in rows.chunks(TILE) {
            let rows = std::array::from_fn(|r| group[r.min(group.len() - 1)]);
            for (band, products) in self.bands.iter().zip(products.chunks_mut(BAND)) {
                let tile = Arch::new().dispatch(Tile { rows, slots: &self.slots, band });
                for (lane, products) in products.iter_mut().enumerate() {
                    products.extend(tile[..group.len()].iter().map(|sums| sums[lane]));
                }
            }
        }
        products
    }
}

struct Tile<'t> {
    rows: [&'t [f64]; TILE],
    slots: &'t [usize],
    band: &'t [[f64; BAND]],
}

impl WithSimd for Tile<'_> {
    type Output = [[f64; BAND]; TILE];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (length, vectors) =
            (self.rows[0].len(), BAND * size_of::<f64>() / size_of::<S::f64s>());
        let mut rows = self.rows;
        rows.iter_mut().for_each(|row| *row = &row[..length]);
        let mut sums = [[simd.splat_f64s(0.0); BAND]; TILE];
        for (&slot, entries) in self.slots.iter().zip(self.band) {
            let entries = S::as_simd_f64s(entries).0;
            for (sums, row) in sums.iter_mut().zip(rows) {
                let factor = simd.splat_f64s(row[slot]);
                for v in 0..vectors {
                    sums[v] = simd.mul_add_e_f64s(factor, entries[v], sums[v]);
                }
            }
        }
        let mut tile = [[0.0; BAND]; TILE];
        for (out, sums) in tile.iter_mut().zip(sums) {
            S::as_mut_simd_f64s(out).0.copy_from_slice(&sums[..vectors]);
        }
        tile
    }
}
