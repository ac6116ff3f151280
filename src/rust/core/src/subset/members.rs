//! What it means for a coefficient to be in a subset, and the changes of a subset.
//!
//! A subset is a tableau in which every counted coefficient but its *members* has the range zero.

use super::pivots::Outcome;
use super::tableau::{Range, Tableau};
use crate::error::Result;
use crate::terms::Terms;
use crate::tolerance::FINE_NOISE;

pub const OUT: Range = [0.0, 0.0];

/// A coefficient that counts towards the size unless it is zero.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub column: usize,
    /// The least size of a member.
    pub least: f64,
    /// The ranges of a negative and of a positive member, where its bounds leave them.
    pub sides: [Option<Range>; 2],
    pub can_leave: bool,
}

impl Candidate {
    /// The penalised coefficients. `min_abs` is in the user's units.
    pub fn all(terms: &Terms, min_abs: &[f64]) -> Vec<Self> {
        let candidate = |column: usize| {
            let term = terms.list[column];
            let least = min_abs.get(column).map_or(0.0, |least| least / terms.unit[column]);
            let side = |near: f64, far: f64| {
                (far > 0.0 && far >= (1.0 - FINE_NOISE) * least).then(|| near.max(least).min(far))
            };
            let sides = [
                side(-term.upper, -term.lower).map(|near| [term.lower, 0.0 - near]),
                side(term.lower, term.upper).map(|near| [near, term.upper]),
            ];
            Self { column, least, sides, can_leave: term.clamp(0.0) == 0.0 }
        };
        (0..terms.width()).filter(|&j| terms.list[j].weight > 0.0).map(candidate).collect()
    }

    /// The ranges that it may take: zero, and those of a member.
    pub fn options(&self) -> impl Iterator<Item = Range> + use<> {
        self.sides.into_iter().chain([self.can_leave.then_some(OUT)]).flatten()
    }

    /// The least range that holds them all.
    pub fn hull(&self) -> Option<Range> {
        self.options().reduce(join)
    }

    /// The same for a member.
    pub fn member_hull(&self) -> Option<Range> {
        self.sides.into_iter().flatten().reduce(join)
    }

    /// Whether a member may have this value, to within `rounding`.
    pub fn admits(&self, value: f64, rounding: f64) -> bool {
        value.abs() >= self.least - rounding
    }
}

fn join(a: Range, b: Range) -> Range {
    [a[0].min(b[0]), a[1].max(b[1])]
}

impl<'s> Tableau<'s> {
    pub fn has(&self, candidate: &Candidate) -> bool {
        self.range[candidate.column] != OUT
    }

    /// Lets a candidate take any value from zero to its bounds.
    pub fn admit(&mut self, candidate: &Candidate) {
        self.range[candidate.column] = candidate.hull().unwrap_or(OUT);
    }

    /// The solved copy with one other `range`, if that is feasible below the `cutoff`.
    pub fn with_range(&self, column: usize, range: Range, cutoff: f64) -> Result<Option<Self>> {
        let mut changed = self.clone();
        changed.range[column] = range;
        Ok(changed.solve(cutoff)?.is_feasible().then_some(changed))
    }

    /// Puts out the members that are at zero.
    pub fn prune(&mut self, candidates: &[Candidate]) {
        let rounding = self.least_value();
        for candidate in candidates.iter().filter(|it| it.can_leave) {
            if self.value(candidate.column).abs() <= rounding {
                self.range[candidate.column] = OUT;
            }
        }
    }

    /// Solves, and then gives each member that is too small its best option, the smallest first.
    /// The result is a subset that meets every rule but the size, if one is found below the cutoff.
    pub fn commit(mut self, candidates: &[Candidate], cutoff: f64) -> Result<Option<Self>> {
        if !self.solve(cutoff)?.is_feasible() {
            return Ok(None);
        }
        loop {
            self.prune(candidates);
            let rounding = self.least_value();
            let share = |it: &&Candidate| self.value(it.column).abs() / it.least;
            let is_small = |it: &&Candidate| !it.admits(self.value(it.column), rounding);
            let small = candidates.iter().filter(|it| it.least > 0.0 && self.has(it));
            let Some(worst) = small.filter(is_small).min_by(|a, b| share(a).total_cmp(&share(b)))
            else {
                break;
            };
            let mut best: Option<Self> = None;
            for range in worst.options() {
                let cutoff = best.as_ref().map_or(cutoff, Self::objective);
                best = self.with_range(worst.column, range, cutoff)?.or(best);
            }
            // A value that stays too small within a member's range is one that rounding has spoilt.
            match best.filter(|_| worst.options().all(|it| it != self.range[worst.column])) {
                Some(best) => self = best,
                None => return Ok(None),
            }
        }
        for candidate in candidates.iter().filter(|it| it.least > 0.0) {
            let side = candidate.sides[usize::from(self.value(candidate.column) > 0.0)];
            if let Some(side) = side.filter(|_| self.has(candidate)) {
                self.range[candidate.column] = side;
            }
        }
        let outcome = self.solve(cutoff)?;
        let is_below = outcome == Outcome::Optimal || self.objective() < cutoff;
        Ok((outcome.is_feasible() && is_below).then_some(self))
    }
}
