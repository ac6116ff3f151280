//! The last solutions of a grid that share a face. The solution is smooth in rho there, so a
//! polynomial through them is a far better start for the next than the last one is.

use super::Newton;
use super::line_search::Objective;
use crate::linalg::vector::{axpy, difference};

/// Fewer solutions predict no better than a Newton step, and more magnify their own errors.
const LENGTHS: std::ops::RangeInclusive<usize> = 3..=5;

/// An even grid has smaller weights. An uneven one would magnify the rounding of the solutions.
const LARGEST_WEIGHT: f64 = 16.0;

#[derive(Default)]
pub struct Trail {
    face: u64,
    /// Each rho, with the coefficients and then the intercepts there.
    points: Vec<(f64, Vec<f64>)>,
}

impl Trail {
    pub fn clear(&mut self) {
        self.points.clear();
    }

    /// By Lagrange's formula, as a change from the last solution, so that what is held stays exact.
    fn extrapolate(&self, rho: f64) -> Option<Vec<f64>> {
        let (_, last) = self.points.last().filter(|_| LENGTHS.contains(&self.points.len()))?;
        let mut next = last.clone();
        for (own, values) in &self.points {
            let others = self.points.iter().map(|point| point.0).filter(|other| other != own);
            let weight: f64 = others.map(|other| (rho - other) / (own - other)).product();
            (weight.abs() <= LARGEST_WEIGHT).then_some(())?;
            axpy(weight, &difference(values, last), &mut next);
        }
        Some(next)
    }
}

impl Newton<'_> {
    /// Adds the present point, which is the exact solution at `rho`.
    pub(super) fn extend_trail(&self, trail: &mut Trail, rho: f64) {
        if std::mem::replace(&mut trail.face, self.solver.face_id()) != self.solver.face_id() {
            trail.clear();
        }
        trail.points.push((rho, [&self.point.beta[..], &self.point.intercepts].concat()));
        trail.points.drain(..trail.points.len().saturating_sub(*LENGTHS.end()));
    }

    /// Moves to where the trail leads at `rho`, if that is on its face and has a lower objective.
    pub(super) fn follow_trail(&mut self, trail: &Trail, rho: f64, l1: f64) {
        let Some(mut beta) = trail.extrapolate(rho) else { return };
        let (setting, intercepts) = (self.setting, beta.split_off(self.point.beta.len()));
        if !self.solver.is_on_face(&beta) {
            return;
        }
        let fitted = setting.prepared.design.predict(&beta);
        let next = setting.at(beta, intercepts, fitted);
        let objective = Objective { setting, model: &self.solver.model, rho: l1, tilt: &self.tilt };
        if objective.at(&next) <= objective.at(&self.point) {
            self.point = next;
            self.aim();
        }
    }
}
