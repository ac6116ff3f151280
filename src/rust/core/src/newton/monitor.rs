//! Reads the Newton steps: whether they have converged, what is wrong, and what to do about it.

use crate::tolerance::{HALF_PRECISION, REFINED};

/// The iteration aims at this fraction of the tolerance, and renews the curvature when a step
/// leaves more than this fraction of the residual.
const CONTRACTION: f64 = 0.1;

/// Near a finite optimum, steps shrink with the gradient. This many long ones, with no
/// gradient left and no penalty to pay, mean that the loss falls for ever.
const RUNAWAY_STEPS: usize = 4;
pub const LONG_STRIDE: f64 = 1e-2;

/// This many steps in a row that neither move nor halve the residual are all rounding.
const IDLE_STEPS: usize = 3;

/// This many steps towards one goal that leave the valid predictors suggest that it lies at their
/// edge.
const SUSPECT_BLOCKS: usize = 3;

/// After this many, it does.
const JAMMED_BLOCKS: usize = 12;

/// With fresh curvature, the next value of a grid takes about so many steps.
const FRESH_STEPS: usize = 2;

/// The damping shrinks by `CONTRACTION` after a whole step, and grows by this after a short one.
const DAMPING_GROWTH: f64 = 100.0;

/// A step need be no more precise than this fraction of the residual that it starts from.
const FORCING: f64 = 1e-3;

pub struct Step {
    /// Whether the curvature was that at its start.
    pub is_fresh: bool,
    pub is_whole: bool,
    /// Whether the whole step would have left the valid predictors.
    pub is_blocked: bool,
    /// Whether the exact solver stalled on its model.
    pub stalled: bool,
    pub residual: f64,
    /// The largest change of the predictor.
    pub stride: f64,
    /// The change of the coefficients, if that costs no penalty.
    pub free_move: Option<Vec<f64>>,
}

enum Trouble {
    /// The line search cut the step short. Remedy: more damping, and new curvature.
    Overshoot,
    /// A long step with little gradient and no cost. Remedy: a few more, to prove separation.
    Drift,
    /// Only rounding moves the point. Remedy: stop, and let the certificate judge.
    Stagnation,
}

/// What is known of the steps towards one goal.
#[derive(Default)]
struct Run {
    steps: usize,
    last_residual: Option<f64>,
    /// Drifts with a small residual, and those of them with none to speak of.
    drifts: usize,
    level_drifts: usize,
    idle: usize,
    blocked: usize,
    stalled: bool,
}

/// Invariant: separation, once proved, holds for the rest of a convex fit, whose rho only falls.
#[derive(Default)]
pub struct Monitor {
    tol: f64,
    target: f64,
    damping: f64,
    is_outdated: bool,
    /// The steps since the last new curvature that a fresh one would have saved.
    wasted: usize,
    separated: bool,
    /// The last drift of the coefficients, up to the proof of separation.
    drift: Vec<f64>,
    run: Run,
}

impl Monitor {
    pub fn new(tol: f64) -> Self {
        Self {
            tol,
            target: CONTRACTION * tol.clamp(REFINED, HALF_PRECISION),
            damping: 1.0,
            ..Self::default()
        }
    }

    pub fn target(&self) -> f64 {
        self.target
    }

    /// Aims no further than the tolerance, however large that is.
    pub fn settle_for_tolerance(&mut self) {
        self.target = if self.tol > HALF_PRECISION { self.tol } else { self.target };
    }

    /// How precisely the next step is worth solving.
    pub fn precision(&self) -> f64 {
        let residual = self.run.last_residual.unwrap_or(f64::INFINITY).min(LONG_STRIDE);
        (FORCING * residual).max(CONTRACTION * self.target())
    }

    pub fn steps(&self) -> usize {
        self.run.steps
    }

    pub fn stalled(&self) -> bool {
        self.run.stalled
    }

    pub fn suspects_edge(&self) -> bool {
        self.run.blocked >= SUSPECT_BLOCKS
    }

    pub fn is_jammed(&self) -> bool {
        self.run.blocked >= JAMMED_BLOCKS
    }

    /// The direction in which the loss falls for ever, if there is one.
    pub fn runaway(&self) -> Option<&[f64]> {
        self.separated.then_some(&self.drift)
    }

    pub fn forget_separation(&mut self) {
        (self.separated, self.damping) = (false, 1.0);
    }

    pub fn restart(&mut self) {
        self.run = Run::default();
    }

    /// More coefficients are priced, so the next residual is not comparable with the last.
    pub fn forget_residual(&mut self) {
        self.run.last_residual = None;
    }

    pub fn outdate_curvature(&mut self) {
        self.is_outdated = true;
    }

    /// After a goal is reached: asks for new curvature once the old has wasted as many steps as
    /// that would `cost`.
    pub fn weigh_renewal(&mut self, cost: usize) {
        self.wasted += self.run.steps.saturating_sub(FRESH_STEPS);
        self.is_outdated |= self.wasted >= cost;
    }

    /// The damping for new curvature, if that is due.
    pub fn take_renewal(&mut self) -> Option<f64> {
        self.wasted *= usize::from(!self.is_outdated);
        std::mem::take(&mut self.is_outdated).then_some(self.damping)
    }

    /// Counts a step without reading anything into it.
    pub fn count(&mut self, step: &Step) {
        (self.run.steps, self.run.stalled) = (self.run.steps + 1, step.stalled);
    }

    /// Notes a step, and says whether it is time for the certificate.
    pub fn has_ended_with(&mut self, step: Step) -> bool {
        self.count(&step);
        let (target, run) = (self.target(), &mut self.run);
        let last = run.last_residual.replace(step.residual).unwrap_or(f64::INFINITY);
        let is_long = step.stride > LONG_STRIDE;
        let troubles = [
            (!step.is_whole).then_some(Trouble::Overshoot),
            (step.is_fresh && is_long && step.free_move.is_some()).then_some(Trouble::Drift),
            (step.is_fresh && step.stride < HALF_PRECISION && 2.0 * step.residual > last)
                .then_some(Trouble::Stagnation),
        ];
        let (mut damping, idle) = (CONTRACTION * self.damping, std::mem::take(&mut run.idle));
        for trouble in troubles.into_iter().flatten() {
            match trouble {
                Trouble::Overshoot => damping = DAMPING_GROWTH * self.damping,
                Trouble::Drift if self.separated => {}
                Trouble::Drift => {
                    self.drift = step.free_move.clone().unwrap_or_default();
                    run.drifts += usize::from(step.residual <= target.sqrt());
                    run.level_drifts += usize::from(step.residual <= target);
                }
                Trouble::Stagnation => run.idle = idle + 1,
            }
        }
        run.blocked += usize::from(step.is_blocked);
        self.damping = damping.clamp(HALF_PRECISION, 1.0);
        self.is_outdated =
            !step.is_whole || step.residual > CONTRACTION * last || run.level_drifts > 0;
        self.separated |= run.level_drifts >= RUNAWAY_STEPS;
        (step.is_whole && step.residual <= target && (!is_long || self.separated))
            || run.idle >= IDLE_STEPS
    }

    /// Whether a certificate fails for another reason than separation.
    pub fn falls_short(&self, kkt: f64) -> bool {
        kkt > self.tol && !self.separated
    }

    /// A drift can outrun double precision before the gradient has quite vanished.
    pub fn conclude(&mut self, kkt: f64) {
        self.separated |= self.run.drifts >= RUNAWAY_STEPS && kkt > self.tol;
    }
}
