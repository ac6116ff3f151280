//! How much of a Newton step to take.

use super::iterate::{Iterate, Setting};
use crate::linalg::vector::{difference, dot, max_abs};
use crate::model::Model;
use crate::tolerance::{LEAST_SCALE, NOISE};

/// A step must bring this fraction of the fall that its slope promises (Armijo's rule).
const SUFFICIENT_FALL: f64 = 1e-4;
const MOST_HALVINGS: i32 = 59;

/// A slope is straight along a step if it bends by no more than this share of its change.
const STRAIGHT: f64 = 1e-2;

/// A step that raises the penalty by less than this fraction is free of charge.
const FREE_OF_CHARGE: f64 = 1e-6;

/// The loss, with the penalty at `rho`, the model's ridge, and any `tilt` of a concave penalty.
pub struct Objective<'o> {
    pub setting: &'o Setting<'o>,
    pub model: &'o Model<'o>,
    pub rho: f64,
    pub tilt: &'o [f64],
}

impl Objective<'_> {
    pub fn at(&self, point: &Iterate) -> f64 {
        point.loss + self.cost(point)
    }

    /// The objective less the loss.
    fn cost(&self, point: &Iterate) -> f64 {
        self.rho * self.setting.prepared.terms.penalty(&point.beta)
            + dot(self.tilt, &point.beta[..self.tilt.len()])
            + self.model.ridged(&point.beta) / 2.0
            + self.setting.prepared.ridge_shift(point.beta.iter().copied().enumerate())
    }

    /// The change of the objective that rounding `point` could cause.
    fn rounding(&self, point: &Iterate) -> f64 {
        let size = max_abs(&point.beta) + max_abs(&point.eta) + LEAST_SCALE * self.model.reach();
        NOISE * size * (self.model.scale + self.rho * self.setting.prepared.terms.heaviest)
    }

    pub fn is_free(&self, from: &Iterate, to: &Iterate) -> bool {
        self.cost(to) <= (1.0 + FREE_OF_CHARGE) * self.cost(from) + self.rounding(from)
    }

    /// Moves towards `proposal` as far as the objective falls enough, and says if that is all the
    /// way.
    pub fn search_line(&self, from: &mut Iterate, proposal: Iterate) -> bool {
        let (cost, step) = (self.cost(from), difference(&proposal.eta, &from.eta));
        let slope = dot(&from.gradient, &step);
        let promise = (slope + self.cost(&proposal) - cost).min(0.0);
        let rounding = NOISE * (from.loss.abs() + cost) + self.rounding(from);
        // Every row adds its rounding to the loss, and equal rows add the same.
        let summing =
            f64::EPSILON * step.len() as f64 * (from.loss.abs() + self.setting.natural_loss());
        let falls = |to: &Iterate, t: f64| {
            let allowed = cost - self.cost(to) + SUFFICIENT_FALL * t * promise + rounding;
            // Where the losses cannot tell, the slopes at both ends still can (Hager and Zhang).
            let ends = [slope, dot(&to.gradient, &step)];
            let is_straight = || {
                let middle = self.setting.between(from, to, 0.5);
                is_straight(ends, dot(&middle.gradient, &step))
            };
            let rise = to.loss - from.loss;
            let falls_by_slopes = rise.is_finite() && t * (ends[0] + ends[1]) / 2.0 <= allowed;
            rise <= allowed || (falls_by_slopes && (rise <= allowed + summing || is_straight()))
        };
        let has_room = self.setting.barrier.borrow().room(&from.eta, &proposal.eta) >= 1.0;
        if has_room && falls(&proposal, 1.0) {
            *from = proposal;
            return true;
        }
        let shorter =
            |t: f64| Some(self.setting.between(from, &proposal, t)).filter(|to| falls(to, t));
        if let Some(point) = shorter_steps(self.setting, from, &proposal).find_map(shorter) {
            *from = point;
        }
        false
    }
}

/// Whether the slope half way along a step is the mean of those at its ends. They then give the
/// change of the loss, however many digits cancel in the loss itself.
fn is_straight(ends: [f64; 2], middle: f64) -> bool {
    (middle - ends[0].midpoint(ends[1])).abs() <= STRAIGHT * (ends[1] - ends[0]).abs()
}

/// The shares of a step to try if the whole will not do, longest first.
pub fn shorter_steps(
    setting: &Setting,
    from: &Iterate,
    to: &Iterate,
) -> impl Iterator<Item = f64> + use<> {
    let room = setting.barrier.borrow().room(&from.eta, &to.eta);
    let longest = if room < 1.0 { room } else { 0.5 };
    (0..MOST_HALVINGS).map(move |halvings| longest * 0.5_f64.powi(halvings))
}
