//! The steps that bring a basis near the solution before single pivots finish the job, and when
//! each is worth its cost.

use crate::methods::GuessKind::{self, *};

/// Up to so many violations, pivots cost less than filling a tableau.
const FEW_FOR_TABLEAU: usize = 4;

/// The same for a guess or a round that passes over every row of a sparse face once.
const FEW_FOR_ROUND: usize = 8;

/// The same for a descent, which passes over the design several times.
const FEW_FOR_DESCENT: usize = 24;

/// The same for an interior point, which takes some tens of factorisations.
const FEW_FOR_INTERIOR: usize = 50;

/// A jump costs a new dense factor, which is worth one pivot for every so many of its dimensions.
const DIMENSIONS_PER_PIVOT: usize = 4;

/// How the solver learns its distance from the solution.
#[derive(Clone, Copy)]
pub enum Survey {
    /// It does not look, and takes every term as violated.
    Skipped,
    /// It counts the violated coefficients where it stands.
    Coefficients,
    /// It counts the violated terms where it stands.
    Terms,
    /// It moves to the optimum of its face, and counts the violated terms there.
    AtOptimum,
}

/// How far the basis is from the solution.
#[derive(Clone, Copy)]
pub struct Distance {
    pub violations: usize,
    pub dimension: usize,
    /// Whether it is optimal for some problem nearby.
    pub is_warm: bool,
}

#[derive(Clone, Copy)]
pub enum Action {
    /// Jumps to a guessed basis, which is then taken to have no violations.
    Guess(GuessKind),
    /// Jumps, and mends what is left by rounds of block pivots.
    GuessAndRounds(GuessKind),
    /// Rounds that change many terms at a time.
    Rounds,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub action: Action,
    pub is_due: fn(Distance) -> bool,
}

const fn guess(kind: GuessKind, is_due: fn(Distance) -> bool) -> Step {
    Step { action: Action::Guess(kind), is_due }
}

const fn with_rounds(kind: GuessKind) -> Step {
    Step { action: Action::GuessAndRounds(kind), is_due: |far| far.violations > FEW_FOR_ROUND }
}

pub const fn always(step: Step) -> Step {
    Step { is_due: |_| true, ..step }
}

pub const TABLEAU: Step = guess(Tableau, |far| !far.is_warm && far.violations > FEW_FOR_TABLEAU);
pub const DESCENT: Step =
    guess(Descent, |far| far.violations > FEW_FOR_DESCENT + far.dimension / DIMENSIONS_PER_PIVOT);
pub const SUBSPACE: Step = guess(Subspace, |far| !far.is_warm && far.violations > FEW_FOR_DESCENT);
pub const PURSUIT: Step = guess(Pursuit, |far| far.violations > 0);
pub const KNOTS: Step = guess(Knots, |far| far.violations > 0);
pub const COLD_KNOTS: Step = guess(Knots, |far| !far.is_warm && far.violations > FEW_FOR_ROUND);
pub const INTERIOR: Step =
    guess(InteriorPoint, |far| !far.is_warm && far.violations > FEW_FOR_INTERIOR);
pub const CHAIN: Step = with_rounds(Chain);
pub const SHAPE: Step = with_rounds(Shape);
pub const SPLINE: Step = with_rounds(Spline);

/// Rounds alone, for a basis that is too near for an interior point.
pub const NEAR_ROUNDS: Step = Step {
    action: Action::Rounds,
    is_due: |far| far.violations > FEW_FOR_ROUND && !(INTERIOR.is_due)(far),
};
pub const ROUNDS: Step = always(NEAR_ROUNDS);
