//! Solves a tableau for its ranges: primal pivots after one has widened, and dual pivots after one
//! has narrowed. The dual ones only raise the objective, so they can stop at a cutoff.

use super::tableau::{Range, Tableau};
use crate::error::Result;
use crate::linalg::vector::max_abs;
use crate::tolerance::{FINE_NOISE, NOISE, SAME_POINT, ZERO};

/// A solve that takes more steps than this for each term is cycling.
const STEPS_PER_TERM: usize = 20;

/// A tableau that so many steps of refinement do not settle is in doubt.
const MOST_REFINEMENTS: usize = 8;

/// It is spoilt if the last of them moves its objective by this many times what counts as a tie.
const DIVERGENCE: f64 = 1e4;

/// One is also in doubt with more noise than this. With more than the second figure, it cannot
/// show a conflict.
const MOST_NOISE: f64 = 0.05;
const TRUSTED_NOISE: f64 = 1e-6;

/// A slope counts from this share of the gradient's size, and this share of the coefficients'.
const LEAST_SLOPE: [f64; 2] = [10.0 * ZERO, FINE_NOISE];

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
    /// The size of a value.
    size: f64,
    /// The objective when it was last known exactly, if it has only risen since.
    base: Option<f64>,
    /// Terms whose violation cannot be mended.
    ignored: Vec<usize>,
    is_doubtful: bool,
}

impl Solve {
    fn new(tableau: &Tableau, cutoff: f64) -> Self {
        let (size, base) = (tableau.size(), Some(tableau.objective()));
        Self { cutoff, size, base, ignored: Vec::new(), is_doubtful: false }
    }
}

impl Tableau<'_> {
    pub fn solve(&mut self, cutoff: f64) -> Result<Outcome> {
        self.solve_within(cutoff, f64::INFINITY)
    }

    /// The same, unless the system's work first reaches the `deadline`. A tableau that rounding has
    /// spoilt is made again, once.
    pub fn solve_within(&mut self, cutoff: f64, deadline: f64) -> Result<Outcome> {
        if !self.is_stale() {
            let outcome = self.pivot_to_optimum(cutoff, deadline)?;
            let is_sound = match outcome {
                Outcome::Beaten => true,
                Outcome::Unfinished => self.system.work() > deadline,
                _ => !self.is_stale(),
            };
            if is_sound {
                return Ok(outcome);
            }
        }
        let nearest = self.range[..self.system.terms.width()].iter();
        let nearest: Vec<f64> =
            nearest.map(|&[lower, upper]| 0.0_f64.clamp(lower, upper)).collect();
        *self = Self::at(self.system, &nearest, self.range.clone())?;
        self.pivot_to_optimum(cutoff, deadline)
    }

    fn pivot_to_optimum(&mut self, cutoff: f64, deadline: f64) -> Result<Outcome> {
        let (mut solve, mut refinements, mut is_refined) = (Solve::new(self, cutoff), 0, false);
        for _ in 0..STEPS_PER_TERM * (self.len() + 1) {
            self.system.model.cx.check_interrupt()?;
            if self.system.work() > deadline || refinements > 4 * MOST_REFINEMENTS {
                break;
            }
            let [slope, value] = self.most_violated(&solve);
            if let Some(k) = slope {
                solve.base = None;
                self.descend(k, &mut solve)?;
            } else if let Some(k) = value {
                if let Some(outcome) = self.restore(k, &mut solve)? {
                    return Ok(outcome);
                }
            } else if is_refined || !(self.is_worn() || solve.is_doubtful) {
                return Ok(match solve.is_doubtful || self.noise() > MOST_NOISE {
                    _ if !self.objective().is_finite() => Outcome::Unfinished,
                    true => Outcome::Doubtful,
                    false if self.objective() >= cutoff => Outcome::Beaten,
                    false => Outcome::Optimal,
                });
            } else {
                // What could not be mended before may have been rounding.
                let before = self.objective();
                (is_refined, refinements) = (self.refresh()?, refinements + 1);
                if refinements >= MOST_REFINEMENTS {
                    if (self.objective() - before).abs() > DIVERGENCE * self.system.tie(before) {
                        self.spoil();
                        break;
                    }
                    (solve.is_doubtful, is_refined) = (true, true);
                } else if !solve.is_doubtful || refinements == 1 {
                    solve = Solve::new(self, cutoff);
                }
                continue;
            }
            is_refined = false;
        }
        Ok(Outcome::Unfinished)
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
        let (tolerance, system) = (ZERO * solve.size, self.system);
        let force = system.model.scale.max(system.terms.demand);
        let least_slope = LEAST_SLOPE[0] * force + LEAST_SLOPE[1] * solve.size;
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
                if can_move && computed.abs() > least_slope || (excess < 0.0 && self.can_flip(k)) {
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
        let least =
            self.noise().clamp(ZERO, TRUSTED_NOISE) * if held { fastest } else { fastest.max(1.0) };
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
        let (mut row, seemed_able) = (self.row(k)?, self.can_flip(k));
        if self.confirm_flip(k, &row) {
            row = self.flip(k, &row);
        } else if seemed_able {
            return Ok(());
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

    /// A dual step: holds term `k`, and takes its value into its range. It may end the solve.
    fn restore(&mut self, k: usize, solve: &mut Solve) -> Result<Option<Outcome>> {
        let ([lower, upper], value) = (self.range[k], self.value(k));
        let (mut row, target) = (self.row(k)?, value.clamp(lower, upper));
        if !self.is_held(k) && self.confirm_flip(k, &row) {
            row = self.flip(k, &row);
        } else if !self.is_held(k) {
            let sign = (value - target).signum();
            let Some(blocker) = self.partner(&row, sign, true) else {
                solve.ignored.push(k);
                let is_trusted = self.noise() <= TRUSTED_NOISE;
                let verdict = if is_trusted { Outcome::Beaten } else { Outcome::Unfinished };
                let rounding = self.noise().clamp(SAME_POINT, TRUSTED_NOISE) * solve.size;
                return Ok(((value - target).abs() > rounding).then_some(verdict));
            };
            self.advance(k, &row, sign, blocker, solve);
            row = self.exchange(k, &row, blocker.term)?;
        }
        Ok((!self.drive(k, row, target, solve)?).then_some(Outcome::Beaten))
    }

    /// Takes the fixed quantity of term `k` to its `target`, and flips the terms of its own kind that
    /// reach a limit on the way. Says whether the cutoff can still be met.
    fn drive(&mut self, k: usize, mut row: Vec<f64>, target: f64, solve: &Solve) -> Result<bool> {
        let is_held = self.is_held(k);
        while self.is_held(k) == is_held {
            let left = target - self.fixed(k);
            let is_able = |term: usize| self.can_flip(term) && !(is_held && term == k);
            let first = self.blocker(&row, left.signum(), is_held, is_able);
            let first = first.filter(|blocker| blocker.step < left.abs());
            let base = solve.base.or((!self.is_worn()).then(|| self.objective()));
            if let Some(base) = base.filter(|_| is_held && !solve.is_doubtful) {
                let step = first.map_or(left.abs(), |blocker| blocker.step);
                let rise = left * self.computed()[k] + rise_by(row[k], step, left.abs());
                if base + self.discounted(self.objective() - base + rise) >= solve.cutoff {
                    return Ok(false);
                }
            }
            let Some(blocker) = first else {
                self.move_to(k, &row, target);
                break;
            };
            let other = self.row(blocker.term)?;
            if self.confirm_flip(blocker.term, &other) {
                self.advance(k, &row, left.signum(), blocker, solve);
                self.flip(blocker.term, &other);
                row = self.row(k)?;
            }
        }
        Ok(true)
    }

    /// The part of an estimated rise of the objective that is beyond doubt.
    pub fn discounted(&self, rise: f64) -> f64 {
        rise - rise.abs() * (self.noise() / MOST_NOISE).min(1.0)
    }
}

/// How far a convex function rises above its tangent over a `distance`, at least, if it has this
/// `curvature` for the first `step`.
fn rise_by(curvature: f64, step: f64, distance: f64) -> f64 {
    curvature.max(0.0) * step * (distance - step / 2.0)
}
