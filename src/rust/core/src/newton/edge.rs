//! The way to an optimum at the edge of a link's valid predictors. Plain steps jam there, as each
//! is cut short by the same row. Steps behind a barrier that fades slide along the edge instead.

use super::barrier::{Barrier, Edge};
use super::iterate::Iterate;
use super::{Goal, Newton};
use crate::error::Result;
use crate::linalg::vector::{difference, dot};
use crate::report::Report;

/// The barrier's strength starts and ends at these shares of a row's natural loss. Its curvature
/// grows as the strength falls, and the last leaves the exact solver some digits.
const FIRST_STRENGTH: f64 = 1e-2;
const LAST_STRENGTH: f64 = 1e-11;
const FADING: f64 = 0.03;

/// The last step changes the objective by no more than this share of the barrier's size.
const LAST_CHANGE: f64 = 1e-2;

/// The barrier is given up once a goal has taken this many steps.
const MOST_STEPS: usize = 45;

/// What is known of the edges, from one goal to the next.
#[derive(Default)]
pub struct Edges {
    found: Option<Vec<Edge>>,
    /// If the last goal lay at an edge, a point on the way there that is well clear of it.
    clear_point: Option<Iterate>,
}

impl Edges {
    pub fn held_last_goal(&self) -> bool {
        self.clear_point.is_some()
    }
}

impl Newton<'_> {
    /// Goes towards the goal behind a barrier, and says whether it lies at an edge. If not, plain
    /// steps can finish.
    pub(super) fn slide_along_edges(&mut self, goal: Goal, report: &Report) -> Result<bool> {
        let setting = self.setting;
        let find = || Edge::find_all(setting.loss, setting.weights.len());
        let edges = self.edges.found.get_or_insert_with(find);
        if edges.is_empty() {
            return Ok(false);
        }
        if let Some(point) = self.edges.clear_point.take() {
            self.point = point;
        }
        let strength = FIRST_STRENGTH * setting.natural_loss() / setting.total_weight();
        let (unit, eta) = (setting.loss.unit(), &self.point.eta);
        setting.barrier.replace(Barrier::new(edges, strength, unit, eta, setting.weights));
        let clear_point = self.fade_barrier(goal, report)?;
        let is_held = setting.barrier.take().holds_a_row(setting.loss, &self.point.eta);
        self.point = setting.again(&self.point);
        self.monitor.outdate_curvature();
        self.monitor.forget_residual();
        self.edges.clear_point = clear_point.filter(|_| is_held);
        Ok(is_held && self.feasible)
    }

    /// Weakens the barrier whenever a step has come near its optimum. Returns the first such point.
    fn fade_barrier(&mut self, goal: Goal, report: &Report) -> Result<Option<Iterate>> {
        let (setting, mut strength, mut clear_point) = (self.setting, FIRST_STRENGTH, None);
        while self.monitor.steps() < self.limit.min(MOST_STEPS) {
            let size = strength * setting.natural_loss();
            setting.barrier.borrow_mut().set_strength(size / setting.total_weight());
            let change = self.step_behind_barrier(goal, report)?;
            if strength <= LAST_STRENGTH && change <= LAST_CHANGE * size {
                break;
            }
            if change <= size {
                clear_point.get_or_insert_with(|| self.point.clone());
                strength = (FADING * strength).max(LAST_STRENGTH);
            }
        }
        Ok(clear_point)
    }

    /// Takes a step, and returns its squared length in the curvature; infinite if it fell short.
    fn step_behind_barrier(&mut self, goal: Goal, report: &Report) -> Result<f64> {
        self.point = self.setting.again(&self.point);
        let from = self.point.clone();
        self.monitor.outdate_curvature();
        let step = self.step(goal, report)?;
        self.monitor.count(&step);
        if self.solver.price_all(None)? || !step.is_whole {
            return Ok(f64::INFINITY);
        }
        let moved = difference(&self.point.eta, &from.eta);
        Ok(dot(&difference(&self.point.gradient, &from.gradient), &moved).abs())
    }
}
