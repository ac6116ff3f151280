//! Rows that are divided differences, and the positions that they imply.

use std::ops::Range;

use super::Terms;
use crate::tolerance::{HALF_PRECISION, ROUNDOFF};

/// The orders of differences that are served: constant to cubic pieces.
const ORDERS: Range<usize> = 1..5;

/// No guess gains anything on a band of fewer rows.
const LEAST_ROWS: usize = 32;

const MOST_ITERATIONS: usize = 100;

/// A run of rows with a corner at zero alone, each on the next `order + 1` of the `coefficients`.
///
/// Row `first_row + i` is `gains[i]` times the *jump* from one divided difference of order
/// `order - 1`, at `positions[i..]`, to the next. The positions go on beyond the last coefficient.
#[derive(Clone, Debug)]
pub struct Band {
    pub first_row: usize,
    pub coefficients: Vec<usize>,
    pub order: usize,
    pub positions: Vec<f64>,
    /// Their differences, which keep their digits where two positions are close.
    gaps: Vec<f64>,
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
    pub(super) fn all(terms: &Terms) -> Vec<Self> {
        let (rows, mut first, mut bands) = (&terms.rows, 0, Vec::new());
        let fits = |i: usize| {
            let term = &terms.list[terms.width() + i];
            let has_order = (ORDERS.start + 1..ORDERS.end + 1).contains(&rows.row(i).0.len());
            has_order && term.is_corner(0.0) && term.bends_at_zero_alone()
        };
        let follows = |i: usize| {
            let (before, own) = (rows.row(i - 1).0, rows.row(i).0);
            fits(i) && fits(i - 1) && before[1..] == own[..own.len() - 1]
        };
        for end in (1..=rows.len()).filter(|&i| i == rows.len() || !follows(i)) {
            bands.extend(
                (end - first >= LEAST_ROWS).then(|| Self::new(terms, first..end)).flatten(),
            );
            first = end;
        }
        bands
    }

    /// What divides a difference at this `level`, from place `at`.
    #[inline]
    pub fn span(&self, at: usize, level: usize) -> f64 {
        self.gaps[at..at + level].iter().sum()
    }

    /// The band, if these rows are divided differences.
    fn new(terms: &Terms, rows: Range<usize>) -> Option<Self> {
        let (first_row, count) = (rows.start, rows.len());
        let (head, order) = (terms.rows.row(first_row).0, terms.rows.row(first_row).0.len() - 1);
        let ends = rows.map(|i| terms.rows.row(i).0[order]);
        let coefficients: Vec<usize> =
            head[..order].iter().copied().chain(ends).map(|j| j as usize).collect();
        let width = coefficients.len();
        let factor = |i: usize, at: usize| {
            terms.rows.row(first_row + i).1[at] / terms.unit[coefficients[i + at]]
        };
        let mut gaps = vec![1.0; width - 1];
        if order == 2 {
            (0..count).for_each(|i| gaps[i + 1] = gaps[i] * factor(i, 0) / factor(i, 2));
        } else if order > 2 {
            // Each sweep forgets where it started, so the way back mends the first gaps.
            for i in 0..count {
                let ratio = -factor(i, order - 1) / factor(i, order);
                gaps[i + order - 1] = next_gap(gaps[i..i + order - 1].iter().rev(), ratio);
            }
            for i in (0..count).rev() {
                gaps[i] = next_gap(gaps[i + 1..i + order].iter(), -factor(i, 1) / factor(i, 0));
            }
        }
        gaps.resize(width + order - 1, gaps[width - 2]);
        let mut positions = vec![0.0; width + order];
        (1..positions.len()).for_each(|j| positions[j] = positions[j - 1] + gaps[j - 1]);
        let gain = |i: usize| {
            let between = |a: usize, b: usize| gaps[i + a..i + b].iter().sum::<f64>();
            let distance =
                |at: usize, l: usize| if l < at { between(l, at) } else { -between(at, l) };
            let others = |at: usize| (0..=order).filter(move |&other| other != at);
            let size =
                |at: usize| factor(i, at) * others(at).map(|l| distance(at, l)).product::<f64>();
            let last = size(order);
            let agrees = |at: usize| (size(at) / last - 1.0).abs() <= HALF_PRECISION.sqrt();
            (0..order).all(agrees).then(|| last / between(0, order))
        };
        let gains = (0..count).map(gain).collect::<Option<Vec<f64>>>()?;
        let is_rising = gaps.iter().all(|&gap| gap > 0.0);
        is_rising.then_some(Self { first_row, coefficients, order, positions, gaps, gains })
    }
}
