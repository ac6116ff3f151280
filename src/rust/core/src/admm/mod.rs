//! The paper's Algorithm 1: a lasso step, a projection on the constraints, and a dual update.
//!
//! Distances are measured in the user's units, as in the paper. The lasso step is solved exactly,
//! and keeps its factorisation for as long as tau stays the same.

mod projection;

use crate::active_set::{Solver, Stop};
use crate::certificate::Answer;
use crate::error::{Error, Result};
use crate::linalg::vector::{axpy, difference, max_abs, norm};
use crate::prepare::Prepared;
use crate::qp::Estimate;
use crate::settings::Control;
use crate::solution::Status;
use projection::Projector;
pub use projection::Split;

const MAX_ITER: usize = 10_000;

/// Tau changes when one residual is this many times the other, each relative to the size of its
/// kind; and only so often, because convergence is proved for a tau that settles.
const IMBALANCE: f64 = 10.0;
const MAX_CHANGES: usize = 60;

pub struct Admm<'a> {
    control: &'a Control<'a>,
    split: &'a Split,
    lasso: Solver<'a>,
    projector: Projector<'a>,
    /// The size of the loss's gradient at zero, in the solver's units and in the user's.
    scale: f64,
    steepness: f64,
    ridge_pull: Vec<f64>,
    tau: f64,
    z: Vec<f64>,
    /// The scaled dual variable.
    u: Vec<f64>,
    /// The part of the last normal vector `u / tau` that the stated constraints do not account for.
    unexplained: Vec<f64>,
}

/// The iterates are feasible and the steps convex, so only a real failure matters.
fn failure(result: Result<(), Stop>) -> Result<()> {
    if let Err(Stop::Failed(error)) = result { Err(error) } else { Ok(()) }
}

impl<'a> Admm<'a> {
    pub fn new(prepared: &'a Prepared, split: &'a Split, control: &'a Control) -> Result<Self> {
        let Prepared { cx, terms, problem, .. } = prepared;
        let (unit, tau) = (&terms.unit, control.tau.unwrap_or(1.0 / problem.x.rows() as f64));
        let mut model = prepared.least_squares();
        model.ridge.iter_mut().zip(unit).for_each(|(ridge, unit)| *ridge += unit * unit / tau);
        let [z, u, unexplained] = [(); 3].map(|()| vec![0.0; unit.len()]);
        let steepness = norm(&terms.scaled(&model.slope(&u, &model.all).gradient));
        let lasso = Solver::new(&split.penalty, model, None)?;
        let (projector, scale) = (Projector::new(cx, split)?, lasso.model.scale);
        let ridge_pull = prepared.linear();
        Ok(Self {
            control,
            split,
            lasso,
            projector,
            scale,
            steepness,
            ridge_pull,
            tau,
            z,
            u,
            unexplained,
        })
    }

    /// Moves to `beta`, in the solver's units.
    pub fn starting_at(self, beta: &[f64]) -> Self {
        Self { z: self.split.penalty.unscaled(beta), ..self }
    }

    fn project(&mut self, v: &[f64]) -> Result<Vec<f64>> {
        match self.control.projection {
            Some(projection) => Some(projection(v)?)
                .filter(|z| z.len() == v.len() && norm(z).is_finite())
                .ok_or(Error::Projection),
            None => Ok(self.projector.project(v)?.point),
        }
    }

    /// The minimiser of the objective plus `|beta - z + u|^2 / (2 tau)`, without the constraints.
    fn lasso_step(&mut self, rho: f64, ridge: &[f64]) -> Result<Vec<f64>> {
        let (unit, tau) = (&self.split.penalty.unit, self.tau);
        self.lasso.set_ridge(
            ridge.iter().zip(unit).map(|(ridge, unit)| ridge + unit * unit / tau).collect(),
        );
        let model = &mut self.lasso.model;
        let proximal = |j: usize| (self.u[j] - self.z[j]) * unit[j] / tau;
        model.linear = (0..unit.len()).map(|j| self.ridge_pull[j] + proximal(j)).collect();
        model.scale = self.scale.max(max_abs(&model.linear));
        model.stiffness = 1.0 + max_abs(&model.ridge);
        failure(self.lasso.solve(rho))?;
        Ok(self.split.penalty.unscaled(&self.lasso.answer().beta))
    }

    /// Iterates from the last solution until both residuals are within their tolerances.
    pub fn solve(&mut self, rho: f64, ridge: &[f64]) -> Result<Estimate> {
        let limit = self.control.max_iter.unwrap_or(MAX_ITER);
        let floor = (self.z.len() as f64).sqrt() * self.control.abs_tol;
        let distance = |a: &[f64], b: &[f64]| norm(&difference(a, b));
        let mut changes = if self.control.tau.is_some() { MAX_CHANGES } else { 0 };
        for iteration in 1..=limit {
            self.lasso.model.cx.check_interrupt()?;
            self.lasso.pivots = 0;
            let beta = self.lasso_step(rho, ridge)?;
            self.u.iter_mut().zip(&beta).for_each(|(u, beta)| *u += beta);
            let z = self.project(&self.u.clone())?;
            self.u.iter_mut().zip(&z).for_each(|(u, z)| *u -= z);
            let (primal, dual) = (distance(&beta, &z), distance(&z, &self.z) / self.tau);
            let (size, normal) = (norm(&beta).max(norm(&z)), norm(&self.u) / self.tau);
            self.z = z;
            if !(primal + dual).is_finite() {
                return self.estimate(rho, Status::Inaccurate, iteration);
            }
            if primal <= floor + self.control.rel_tol * size
                && dual <= floor + self.control.rel_tol * normal
            {
                return self.estimate(rho, Status::Optimal, iteration);
            }
            let (primal, dual) = (primal * normal.max(self.steepness), dual * size);
            if changes < MAX_CHANGES && primal.max(dual) > IMBALANCE * primal.min(dual) {
                let factor = if primal > dual { 0.5 } else { 2.0 };
                self.u.iter_mut().for_each(|u| *u *= factor);
                (self.tau, changes) = (self.tau * factor, changes + 1);
            }
        }
        self.estimate(rho, Status::IterationLimit, limit)
    }

    /// The projected iterate, with the penalty's multipliers from the lasso step and the
    /// constraints' from the projection.
    fn estimate(&mut self, rho: f64, status: Status, iterations: usize) -> Result<Estimate> {
        let terms = &self.split.penalty;
        let outside: Vec<f64> = self.z.iter().zip(&self.u).map(|(z, u)| z + u).collect();
        let projected = self.projector.project(&outside)?;
        let mut rows = vec![0.0; self.split.rows];
        let Split { penalty_rows, constraint_rows, .. } = self.split;
        penalty_rows.iter().zip(self.lasso.row_multipliers()).for_each(|(&row, &u)| rows[row] = u);
        constraint_rows.iter().zip(&projected.rows).for_each(|(&row, u)| rows[row] = u / self.tau);
        self.unexplained = (0..self.z.len())
            .map(|j| (projected.point[j] - self.z[j]) * terms.unit[j] / self.tau)
            .collect();
        let beta = terms.scaled(&self.z);
        Ok(Estimate { answer: Answer { rho, beta, rows }, status, iterations })
    }

    /// Whether `answer` lies in the set of the caller's projection, if there is one.
    pub fn admits(&mut self, answer: &Answer) -> Result<bool> {
        if self.control.projection.is_none() {
            return Ok(true);
        }
        let beta = self.split.penalty.unscaled(&answer.beta);
        let tolerance = self.control.tol * max_abs(&beta).max(max_abs(&self.z));
        Ok(self.project(&beta)?.iter().zip(&beta).all(|(z, beta)| (z - beta).abs() <= tolerance))
    }

    /// Adds to a gradient the force of the constraints that only that projection knows.
    pub fn add_unexplained_normal(&self, gradient: &mut [f64]) {
        axpy(1.0, &self.unexplained, gradient);
    }
}
