//! A series of like terms, such as the bounds of a curve, as a few terms on their sums.
//!
//! By Jensen's inequality a cell's term is never above the sum of its members' terms. The two are
//! equal if all the members lie on one straight piece, and a cell is split until they do.

use std::ops::Range;

use super::layout::Member;
use crate::guess::Guess;
use crate::linalg::rows::Rows;
use crate::terms::{Term, Terms};
use crate::tolerance::{NOISE, SAME_POINT};

pub struct Cells<'m> {
    members: &'m [Member],
    /// Whether each member begins a cell.
    begins: Vec<bool>,
}

impl Member {
    /// The ends of the straight piece that it is on; twice the same at a corner.
    fn piece(&self, value: f64) -> (f64, f64) {
        let (from, to, _) = self.common.side(value, true);
        if self.common.is_corner(value) { (value, value) } else { (from, to) }
    }
}

impl<'m> Cells<'m> {
    /// Neighbours share a cell if they are on one piece at the `start`. If it `keeps_multipliers`,
    /// they must have one multiplier too.
    pub fn new(members: &'m [Member], start: &Guess, keeps_multipliers: bool) -> Self {
        let piece = |it: &Member| it.piece(it.common.clamp(it.factor * start.value[it.term]));
        let multiplier = |it: &Member| start.multiplier[it.term] / it.factor;
        let differ = |a: &Member, b: &Member| {
            let (u, v) = (multiplier(a), multiplier(b));
            let is_tight = || piece(a).0 == piece(a).1;
            piece(a) != piece(b)
                || (keeps_multipliers && (u - v).abs() > SAME_POINT.sqrt() * u.abs() && is_tight())
        };
        let begins = |at: usize| !members[at].continues || differ(&members[at - 1], &members[at]);
        Self { members, begins: (0..members.len()).map(begins).collect() }
    }

    pub fn list(&self) -> Vec<Range<usize>> {
        let firsts = || (0..self.begins.len()).filter(|&at| self.begins[at]);
        firsts().zip(firsts().skip(1).chain([self.begins.len()])).map(|(a, b)| a..b).collect()
    }

    /// The term of the cell's mean, and that mean at `guess`.
    pub fn term(&self, cell: Range<usize>, guess: &Guess) -> (Term, f64) {
        let members = &self.members[cell];
        let (common, count) = (members[0].common, members.len() as f64);
        let value = |it: &Member| it.factor * guess.value[it.term];
        let first = value(&members[0]);
        let mean = first + members.iter().map(|it| value(it) - first).sum::<f64>() / count;
        (Term { weight: count * common.weight, ..common }, common.clamp(mean))
    }

    /// The cell's mean as a row on the moves, which are given `by_coefficient`.
    pub fn row(
        &self,
        cell: Range<usize>,
        terms: &Terms,
        by_coefficient: &Rows,
    ) -> Vec<(usize, f64)> {
        let (mut sums, count) = (vec![[0.0; 2]; by_coefficient.width()], cell.len() as f64);
        for member in &self.members[cell] {
            for (j, entry) in terms.entries(member.term) {
                for (a, by) in by_coefficient.entries(j) {
                    let part = member.factor * entry * by / count;
                    sums[a] = [sums[a][0] + part, part.abs().max(sums[a][1])];
                }
            }
        }
        let kept = sums.iter().enumerate().filter(|(_, [sum, size])| sum.abs() > NOISE * size);
        kept.map(|(a, [sum, _])| (a, *sum)).collect()
    }

    /// Gives the members their share of the `multiplier` of a cell whose mean is `mean`, and makes
    /// exact the corners that they are within `rounding` of. Splits the cell where they leave the
    /// mean's piece, and says whether it did.
    pub fn settle(
        &mut self,
        cell: Range<usize>,
        (mean, multiplier): (f64, f64),
        (terms, rounding): (&Terms, f64),
        guess: &mut Guess,
    ) -> bool {
        let (from, to) = self.members[cell.start].piece(mean);
        let (mut side_before, mut worst, mut is_split) = (0.0, (0.0, cell.start), false);
        for at in cell.clone() {
            let Member { term: k, factor, .. } = self.members[at];
            let (value, term) = (&mut guess.value[k], &terms.list[k]);
            let excess = factor * *value - (factor * *value).max(from).min(to);
            let is_off = excess.abs() > rounding * factor.abs() && cell.len() > 1;
            let side = if is_off { excess.signum() } else { 0.0 };
            self.begins[at] |= std::mem::replace(&mut side_before, side) != side;
            is_split |= is_off;
            worst = if is_off && excess.abs() > worst.0 { (excess.abs(), at) } else { worst };
            let corner = term.corners().find(|corner| (*value - corner).abs() <= rounding);
            *value = corner.unwrap_or(*value);
            guess.multiplier[k] = multiplier * factor / cell.len() as f64;
        }
        // A curve often touches a bound at one point alone.
        if is_split && from < to {
            self.begins[worst.1..cell.end.min(worst.1 + 2)].fill(true);
        }
        is_split
    }
}
