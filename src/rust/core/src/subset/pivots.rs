//! Solves a tableau for its ranges: primal pivots after one has widened, and dual pivots after one
//! has narrowed. The dual ones only raise the objective, so they can stop at a cutoff.

use super::tableau::{Range, Tableau};
use crate::error::Result;
use crate::linalg::vector::max_abs;
use crate::tolerance::{NOISE, REFINED, SAME_POINT, ZERO};

/// A solve that takes more steps than this for each term is cycling.
const STEPS_PER_TERM: usize = 20;

/// After so many steps of refinement that have not ended the residual, a tableau is made again.
const MOST_REFINEMENTS: usize = 3;

/// A slope counts from this many times the tolerance of a value.
const SLOPE_MARGIN: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Optimal,
    /// The point is feasible, but rounding may hide a better one.
    Doubtful,
    /// No point is feasible, or none is below the cutoff.
    Beaten,
    Unfinished,
}

impl Outcome {
    pub fn is_feasible(self) -> bool {
        matches!(self, Self::Optimal | Self::Doubtful)
    }
}

/// A term whose computed quantity reaches its `limit` after a `step`.
#[derive(Clone, Copy)]
struct Blocker {
    term: usize,
    step: f64,
    limit: f64,
}

/// What one solve has to know beside its tableau.
struct Solve {
    cutoff: f64,
    /// The size of a value and of a slope, which is the same as columns have unit length.
    size: f64,
    /// Terms whose violation cannot be mended, and is taken for rounding.
    ignored: Vec<usize>,
    is_doubtful: bool,
}

impl Tableau<'_> {
    pub fn solve(&mut self, cutoff: f64) -> Result<Outcome> {
        self.solve_within(cutoff, f64::INFINITY)
    }

    /// The same, unless the system's work first reaches the `deadline`.
    pub fn solve_within(&mut self, cutoff: f64, deadline: f64) -> Result<Outcome> {
        let mut solve =
            Solve { cutoff, size: self.size(), ignored: Vec::new(), is_doubtful: false };
        let (mut refinements, mut is_refined) = (0, false);
        for _ in 0..STEPS_PER_TERM * (self.len() + MOST_REFINEMENTS) {
            self.system.model.cx.check_interrupt()?;
            if self.system.work() > deadline {
                break;
            }
            let [slope, value] = self.most_violated(&solve);
            if let Some(k) = slope {
                self.descend(k, &mut solve)?;
            } else if let Some(k) = value {
                if !self.restore(k, &mut solve)? {
                    return Ok(Outcome::Beaten);
                }
            } else if is_refined || !(self.is_worn() || solve.is_doubtful) {
                return Ok(match solve.is_doubtful {
                    _ if !self.objective().is_finite() => Outcome::Unfinished,
                    true => Outcome::Doubtful,
                    false if self.objective() >= cutoff => Outcome::Beaten,
                    false => Outcome::Optimal,
                });
            } else {
                is_refined = self.refresh()? <= REFINED;
                solve.size = self.size();
                refinements += usize::from(!is_refined);
                if refinements == MOST_REFINEMENTS && !is_refined {
                    *self = self.rebuilt()?;
                } else if refinements == 2 * MOST_REFINEMENTS {
                    (solve.is_doubtful, is_refined) = (true, true);
                }
                continue;
            }
            is_refined = false;
        }
        Ok(Outcome::Unfinished)
    }

    /// A tableau at the same point, which has none of this one's rounding and has yet to be solved.
    pub fn rebuilt(&self) -> Result<Self> {
        Self::at(self.system, &self.beta(), self.range.clone())
    }

    fn size(&self) -> f64 {
        let system = self.system;
        let largest = |most: f64, j: usize| most.max(self.value(j).abs());
        (0..system.terms.width()).fold(system.model.scale.max(system.terms.demand), largest)
    }

    /// Values no larger than this are zero.
    pub fn least_value(&self) -> f64 {
        ZERO * self.size()
    }

    /// The range of the computed quantity of term `k`. A term that is held short of its range
    /// counts as bounded there, which is a relaxation.
    #[inline]
    pub fn limits(&self, k: usize) -> Range {
        let [lower, upper] = self.range[k];
        if !self.is_held(k) {
            return [lower, upper];
        }
        let open = |is_open: bool| if is_open { f64::INFINITY } else { 0.0 };
        [-open(self.fixed(k) >= upper), open(self.fixed(k) <= lower)]
    }

    /// The held term whose slope promises most, and the term whose value costs most to mend. A term
    /// that is held inside its range is released in any case, if it can be.
    fn most_violated(&self, solve: &Solve) -> [Option<usize>; 2] {
        let (mut worst, mut most) = ([None; 2], [-1.0; 2]);
        let tolerance = ZERO * solve.size;
        let mut offer = |kind: usize, k: usize, excess: f64| {
            let score = excess * excess / (self.diagonal()[k].abs() + ZERO);
            if score > most[kind] && !solve.ignored.contains(&k) {
                (worst[kind], most[kind]) = (Some(k), score);
            }
        };
        for (k, (&[lower, upper], &computed)) in self.range.iter().zip(self.computed()).enumerate()
        {
            let value = self.value(k);
            let excess = if lower - value > value - upper { lower - value } else { value - upper };
            if excess > tolerance || (excess > 0.0 && self.is_held(k)) {
                offer(1, k, excess);
            }
            if self.is_held(k) && (lower < upper || excess > 0.0) {
                let can_move = if computed > 0.0 { value > lower } else { value < upper };
                if can_move && computed.abs() > SLOPE_MARGIN * tolerance
                    || (excess < 0.0 && self.can_flip(k))
                {
                    offer(0, k, computed);
                }
            }
        }
        worst
    }

    /// The first term that is `held`, or the first that is not, to reach a limit as the fixed
    /// quantity whose `row` this is moves by `sign`. Of those that tie, it is the fastest.
    fn blocker(
        &self,
        row: &[f64],
        sign: f64,
        held: bool,
        is_able: impl Fn(usize) -> bool,
    ) -> Option<Blocker> {
        let (mut first, mut speed) = (None::<Blocker>, 0.0);
        for (term, (&rate, &computed)) in row.iter().zip(self.computed()).enumerate() {
            if self.is_held(term) != held || rate == 0.0 {
                continue;
            }
            let limit = self.limits(term)[usize::from(sign * rate > 0.0)];
            if limit.is_infinite() {
                continue;
            }
            let step = ((limit - computed) / (sign * rate)).max(0.0);
            let rounding = NOISE * self.system.model.scale;
            let precedes = |other: Blocker| match rate.abs() > speed {
                true => (step - other.step) * speed <= rounding,
                false => (other.step - step) * rate.abs() > rounding,
            };
            if first.is_none_or(precedes) && is_able(term) {
                (first, speed) = (Some(Blocker { term, step, limit }), rate.abs());
            }
        }
        first
    }

    /// The blocker for a term that cannot flip alone, where rates may be mere rounding.
    fn partner(&self, row: &[f64], sign: f64, held: bool) -> Option<Blocker> {
        let rate = |(k, rate): (usize, &f64)| if self.is_held(k) == held { *rate } else { 0.0 };
        let fastest = max_abs(&row.iter().enumerate().map(rate).collect::<Vec<f64>>());
        let least = self.noise().max(ZERO) * if held { fastest } else { fastest.max(1.0) };
        self.blocker(row, sign, held, |k| row[k].abs() > least)
    }

    /// Moves term `k` by `sign` as far as the blocker allows.
    fn advance(&mut self, k: usize, row: &[f64], sign: f64, blocker: Blocker, solve: &Solve) {
        self.move_to(k, row, self.fixed(k) + sign * blocker.step);
        let miss = (self.computed()[blocker.term] - blocker.limit).abs();
        if miss <= SAME_POINT * solve.size {
            self.snap(blocker.term, blocker.limit);
        }
    }

    /// A primal step: releases term `k`, and takes its multiplier to zero.
    fn descend(&mut self, k: usize, solve: &mut Solve) -> Result<()> {
        let mut row = self.row(k)?;
        if self.can_flip(k) {
            row = self.flip(k, &row);
        } else {
            let sign = -self.computed()[k].signum();
            let end = self.range[k][usize::from(sign > 0.0)];
            let room = (end - self.fixed(k)).abs();
            match self.partner(&row, sign, false).filter(|blocker| blocker.step < room) {
                Some(blocker) => {
                    self.advance(k, &row, sign, blocker, solve);
                    row = self.exchange(k, &row, blocker.term)?;
                }
                None if room.is_finite() => {
                    // What curvature there is may end the descent sooner.
                    let step = (self.computed()[k] / row[k]).abs();
                    self.move_to(
                        k,
                        &row,
                        if step < room { self.fixed(k) + sign * step } else { end },
                    );
                    return Ok(());
                }
                None => {
                    solve.ignored.push(k);
                    solve.is_doubtful = true;
                    return Ok(());
                }
            }
        }
        self.drive(k, row, 0.0, solve).map(|_| ())
    }

    /// A dual step: holds term `k`, and takes its value into its range. Says whether the cutoff can
    /// still be met.
    fn restore(&mut self, k: usize, solve: &mut Solve) -> Result<bool> {
        let ([lower, upper], value) = (self.range[k], self.value(k));
        let (mut row, target) = (self.row(k)?, value.clamp(lower, upper));
        if !self.is_held(k) && self.can_flip(k) {
            row = self.flip(k, &row);
        } else if !self.is_held(k) {
            let sign = (value - target).signum();
            let Some(blocker) = self.partner(&row, sign, true) else {
                solve.ignored.push(k);
                return Ok((value - target).abs() <= self.noise().max(SAME_POINT) * solve.size);
            };
            self.advance(k, &row, sign, blocker, solve);
            row = self.exchange(k, &row, blocker.term)?;
        }
        self.drive(k, row, target, solve)
    }

    /// Takes the fixed quantity of term `k` to its `target`, and flips the terms of its own kind
    /// that reach a limit on the way.
    fn drive(&mut self, k: usize, mut row: Vec<f64>, target: f64, solve: &Solve) -> Result<bool> {
        let is_held = self.is_held(k);
        while self.is_held(k) == is_held {
            let left = target - self.fixed(k);
            let is_able = |term: usize| self.can_flip(term) && !(is_held && term == k);
            let first = self.blocker(&row, left.signum(), is_held, is_able);
            let first = first.filter(|blocker| blocker.step < left.abs());
            if is_held && !solve.is_doubtful {
                let step = first.map_or(left.abs(), |blocker| blocker.step);
                let rise = left * self.computed()[k] + rise_by(row[k], step, left.abs());
                if self.objective() + (1.0 - self.noise()) * rise >= solve.cutoff {
                    return Ok(false);
                }
            }
            let Some(blocker) = first else {
                self.move_to(k, &row, target);
                break;
            };
            self.advance(k, &row, left.signum(), blocker, solve);
            self.flip(blocker.term, &self.row(blocker.term)?);
            row = self.row(k)?;
        }
        Ok(true)
    }
}

/// How far a convex function rises above its tangent over a `distance`, at least, if it has this
/// `curvature` for the first `step`.
fn rise_by(curvature: f64, step: f64, distance: f64) -> f64 {
    curvature.max(0.0) * step * (distance - step / 2.0)
}
