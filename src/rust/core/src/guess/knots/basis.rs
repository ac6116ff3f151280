//! The discrete splines of a band with given knots, in a basis of local functions (B-splines), and
//! the multipliers that bear a force on them.
//!
//! The differences of the highest level are constant between knots. Each lower level comes from the
//! one above by summation, which turns two neighbouring functions into a rise and a fall.

use crate::terms::Band;

/// A function that is zero outside `first..first + values.len()`.
pub struct Local {
    pub first: usize,
    pub values: Vec<f64>,
}

pub struct Splines {
    pub functions: Vec<Local>,
    /// The jump at knot `a`, in terms of the coefficients of the functions from `a` on.
    pub jumps: Vec<Vec<f64>>,
}

impl Splines {
    /// `knots` are places of the band's rows, in order.
    pub fn new(band: &Band, knots: &[usize]) -> Self {
        let ends = || knots.iter().map(|knot| knot + 1).chain([band.gains.len() + 1]);
        let piece = |(first, end): (usize, usize)| Local { first, values: vec![1.0; end - first] };
        let mut functions: Vec<Local> =
            [0].into_iter().chain(ends()).zip(ends()).map(piece).collect();
        let mut totals = Vec::new();
        for level in (1..band.order).rev() {
            totals.push(functions.iter_mut().map(|it| it.accumulate(band, level)).collect());
            functions = rises_and_falls(&functions);
        }
        let mut jumps = vec![vec![1.0]; functions.len()];
        for totals in totals.iter().rev().chain([&vec![1.0; knots.len()]]) {
            let change = |(pair, total): (&[Vec<f64>], &f64)| {
                let (before, after) = (pair[0].iter().chain(&[0.0]), [0.0].iter().chain(&pair[1]));
                after.zip(before).map(|(after, before)| (after - before) / total).collect()
            };
            jumps = jumps.windows(2).zip(totals).map(change).collect();
        }
        Self { functions, jumps }
    }
}

impl Local {
    /// Changes to the share of its weighted sum up to each place, and returns that sum.
    fn accumulate(&mut self, band: &Band, level: usize) -> f64 {
        let mut total = 0.0;
        for (at, value) in (self.first..).zip(&mut self.values) {
            total += *value * band.span(at, level);
            *value = total;
        }
        self.values.iter_mut().for_each(|value| *value /= total);
        total
    }

    fn end(&self) -> usize {
        self.first + self.values.len()
    }

    /// As a share, which is complete beyond its end, of the places before `at`.
    fn share_before(&self, at: usize) -> f64 {
        if at <= self.first {
            0.0
        } else {
            self.values.get(at - 1 - self.first).map_or(1.0, |&it| it)
        }
    }
}

fn rises_and_falls(shares: &[Local]) -> Vec<Local> {
    let function = |a: usize| {
        let (rise, fall) = (a.checked_sub(1).map(|before| &shares[before]), shares.get(a));
        let first = rise.map_or(0, |rise| rise.first + 1);
        let end = fall.map_or(shares[shares.len() - 1].end() + 1, Local::end);
        let value = |at: usize| {
            rise.map_or(1.0, |it| it.share_before(at)) - fall.map_or(0.0, |it| it.share_before(at))
        };
        Local { first, values: (first..end).map(value).collect() }
    };
    (0..=shares.len()).map(function).collect()
}

/// The multiplier of the jump at each place that bears this `force` on the band's values. The sums
/// drift with their rounding, so they are drawn back to the `known` multipliers at the knots.
pub fn bearing(
    band: &Band,
    mut force: Vec<f64>,
    known: impl Iterator<Item = (usize, f64)>,
) -> Vec<f64> {
    for level in 1..=band.order {
        let mut total = 0.0;
        for (at, force) in force.iter_mut().enumerate() {
            total -= *force;
            *force = if level < band.order { total * band.span(at, level) } else { total };
        }
    }
    // Along this axis the drift of second differences is a straight line. Place -1 is at 0.
    let axis =
        |after: usize| band.positions[after..after + band.order.max(2) - 1].iter().sum::<f64>();
    let (mut from, mut error_there) = (0, 0.0);
    for (place, multiplier) in known.chain([(band.gains.len(), 0.0)]) {
        let (error, start) = (force[place] - multiplier, axis(from));
        let rate = (error - error_there) / (axis(place + 1) - start);
        (from..place).for_each(|at| force[at] -= error_there + rate * (axis(at + 1) - start));
        (force[place], from, error_there) = (multiplier, place + 1, error);
    }
    force.truncate(band.gains.len());
    force
}
