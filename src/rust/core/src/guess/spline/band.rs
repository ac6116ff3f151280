//! Rows that are divided differences, and the positions that they imply.

use crate::terms::{Term, Terms};
use crate::tolerance::{HALF_PRECISION, ROUNDOFF};

/// The orders of differences that are served: linear to cubic pieces.
const ORDERS: std::ops::RangeInclusive<usize> = 2..=4;

const MOST_ITERATIONS: usize = 100;

/// Row `i` is `gains[i]` times the change from one divided difference of order `order - 1`, at
/// `positions[i..]`, to the next. The positions go on beyond the last coefficient.
pub struct Band {
    pub order: usize,
    pub positions: Vec<f64>,
    pub gains: Vec<f64>,
}

/// The gap from the last but one of some points to the last, given the earlier `gaps`, nearest
/// first, and the `ratio` of those two points' factors in the divided difference.
fn next_gap<'g>(gaps: impl Iterator<Item = &'g f64> + Clone, ratio: f64) -> f64 {
    let mut gap = gaps.clone().next().copied().unwrap_or(1.0);
    for _ in 0..MOST_ITERATIONS {
        let (mut distance, mut product, mut rate) = (0.0, 1.0, 0.0);
        for earlier in gaps.clone() {
            distance += earlier;
            (product, rate) = (product * (1.0 + gap / distance), rate + (distance + gap).recip());
        }
        if (product - ratio).abs() <= ROUNDOFF * ratio {
            break;
        }
        gap -= (product - ratio) / (product * rate);
    }
    gap
}

impl Band {
    /// The band, if the rows are one, and the coefficients have no bounds.
    pub fn of(terms: &Terms) -> Option<Self> {
        let (width, count) = (terms.width(), terms.rows.len());
        let order = width.checked_sub(count).filter(|order| ORDERS.contains(order) && count > 0)?;
        let is_in_place = |i: usize| terms.rows.entries(i).map(|entry| entry.0).eq(i..=i + order);
        let is_open = |own: &Term| Term { weight: 0.0, ..*own } == Term::FREE;
        let (own, rows) = terms.list.split_at(width);
        let is_corner = |row: &Term| row.bends_at_zero_alone() && row.is_corner(0.0);
        if !((0..count).all(is_in_place) && own.iter().all(is_open) && rows.iter().all(is_corner)) {
            return None;
        }
        let factor = |i: usize, at: usize| terms.rows.row(i).1[at] / terms.unit[i + at];
        // Each sweep forgets where it started, so the way back mends the first gaps.
        let mut gaps = vec![1.0; width - 1];
        for i in 0..count {
            let ratio = -factor(i, order - 1) / factor(i, order);
            gaps[i + order - 1] = next_gap(gaps[i..i + order - 1].iter().rev(), ratio);
        }
        for i in (0..count).rev() {
            gaps[i] = next_gap(gaps[i + 1..i + order].iter(), -factor(i, 1) / factor(i, 0));
        }
        let mut positions = vec![0.0; width + order];
        (1..positions.len())
            .for_each(|j| positions[j] = positions[j - 1] + gaps[(j - 1).min(width - 2)]);
        let gain = |i: usize| {
            let x = &positions[i..=i + order];
            let others = |at: usize| (0..=order).filter(move |&other| other != at);
            let size =
                |at: usize| factor(i, at) * others(at).map(|l| x[at] - x[l]).product::<f64>();
            let agrees = |at: usize| (size(at) / size(order) - 1.0).abs() <= HALF_PRECISION.sqrt();
            (x.is_sorted() && (0..order).all(agrees)).then(|| size(order) / (x[order] - x[0]))
        };
        let gains = (0..count).map(gain).collect::<Option<Vec<f64>>>()?;
        Some(Self { order, positions, gains })
    }
}
