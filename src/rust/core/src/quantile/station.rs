//! A solution with its multipliers, and its way into the report.

use std::ops::Range;

use super::basis::Basis;
use super::program::Program;
use super::simplex::Simplex;
use crate::active_set::Freedom;
use crate::certificate::{Answer, Certificate, Residual, Yardstick};
use crate::error::Result;
use crate::linalg::vector::{axpy, jitter, max_abs};
use crate::model::Slope;
use crate::report::{Outcome, Report};
use crate::solution::Status;
use crate::terms::Term;
use crate::tolerance::{HALF_PRECISION, LEAST_SCALE};

#[derive(Clone)]
pub struct Station {
    /// The lasso's share of rho.
    pub rho: f64,
    pub unknowns: Vec<f64>,
    /// One for each term.
    pub multipliers: Vec<f64>,
    pub df: usize,
}

impl Simplex<'_> {
    /// The present point, with the multipliers refined and the corners made exact.
    pub fn station(&self, df: usize) -> Station {
        let mut multipliers = self.standing.slopes(false);
        let (mut rest, first) = (self.gradient(), self.multipliers());
        for (&k, &u) in self.basis.holders.iter().zip(&first) {
            self.program.add_normal(k, u, &mut rest);
        }
        for ((&k, u), error) in self.basis.holders.iter().zip(first).zip(self.basis.express(rest)) {
            multipliers[k] += u - error;
        }
        let mut station =
            Station { rho: self.rho(), unknowns: self.unknowns().to_vec(), multipliers, df };
        station.snap(self.program, self.least_gap());
        station
    }

    /// How many rows are fitted exactly. One that a tight penalty or constraint could stand in for
    /// is fitted only by a tie, and does not count. Levels that meet at a response each fit it.
    pub fn freedom(&self) -> usize {
        let (program, mut basis) = (self.program, self.basis.clone());
        let (first, last) = (program.first_datum, program.first_crossing);
        self.prefer(&mut basis, 0..first, |k| k >= first && self.standing.is_held(k));
        self.prefer(&mut basis, first..last, |k| k >= last && self.standing.is_held(k));
        let is_fitted = |k: usize| self.standing.is_held(k) || !self.basis.holders.contains(&k);
        basis.holders.iter().filter(|&&k| program.is_datum(k) && is_fitted(k)).count()
    }

    /// Gives the tight ones of these `terms` as many slots as possible, each from a term that `yields`.
    fn prefer(&self, basis: &mut Basis, terms: Range<usize>, yields: impl Fn(usize) -> bool) {
        let (program, tolerance) = (self.program, self.least_gap());
        if !basis.holders.iter().any(|&k| yields(k)) {
            return;
        }
        let is_tight = |&k: &usize| {
            !self.standing.is_held(k)
                && self.standing.corner(k, tolerance * program.lengths[k]).is_some()
        };
        let mut tied: Vec<usize> = terms.filter(is_tight).collect();
        while !tied.is_empty() {
            let share = |&k: &usize| {
                if yields(k) { (1.0 + jitter(k as u64)) * program.lengths[k] } else { 0.0 }
            };
            let probe = basis.solve(basis.holders.iter().map(share).collect());
            let (rates, least) = (program.rates(&probe), HALF_PRECISION * max_abs(&probe));
            tied.retain(|&k| rates[k].abs() > least * program.lengths[k]);
            let Some(k) = tied.pop() else { break };
            let expressed = basis.express_term(program, k);
            let slots = (0..expressed.len()).filter(|&slot| yields(basis.holders[slot]));
            match slots.max_by(|&a, &b| expressed[a].abs().total_cmp(&expressed[b].abs())) {
                Some(slot) => basis.replace(slot, k, expressed),
                None => break,
            }
        }
    }
}

impl Station {
    /// Puts the unknowns within their bounds, and on any corner that is within `tolerance`.
    pub fn snap(&mut self, program: &Program, tolerance: f64) {
        for (value, shape) in self.unknowns.iter_mut().zip(&program.shapes) {
            let near = shape.term.corners().find(|corner| (*value - corner).abs() <= tolerance);
            *value = near.unwrap_or(shape.term.clamp(*value));
        }
    }

    /// The rows of the data are terms like the others, whose multipliers make the loss's gradient.
    /// `smooth` is the rest of the gradient.
    pub fn certify(&self, program: &Program, smooth: &[f64]) -> (Answer, Certificate) {
        let (width, first) = (program.width(), program.first_datum);
        let mut of_data = self.multipliers.clone();
        of_data[..first].fill(0.0);
        let mut gradient = program.pull(&of_data);
        axpy(1.0, smooth, &mut gradient);
        let (values, of_intercepts) = (program.values(&self.unknowns), gradient.split_off(width));
        let rows = self.multipliers[program.unknowns..first].to_vec();
        let answer = Answer { rho: self.rho, beta: self.unknowns[..width].to_vec(), rows };
        let size = max_abs(&self.unknowns) + LEAST_SCALE * program.reach;
        let data = Yardstick::with_size(program.scale, size);
        let slope = Slope { loss: program.loss(&values), gradient };
        let mut certificate = Certificate::new(data, &program.prepared.terms, &answer, slope);
        let mut residual = Residual::new(Yardstick::with_size(certificate.scale, size), 0.0, 1.0);
        for (k, shape) in program.shapes.iter().enumerate().skip(first) {
            let [left, right] = shape.slopes;
            let (term, u) =
                (Term { weight: (right - left) / 2.0, ..shape.term }, self.multipliers[k]);
            let length = program.lengths[k].max(f64::MIN_POSITIVE.sqrt());
            residual.measure(&term, values[k], u - left.midpoint(right), length.recip());
        }
        let worst = residual.worst().max(max_abs(&of_intercepts) / certificate.scale);
        certificate.kkt = certificate.kkt.max(worst);
        (answer, certificate)
    }

    /// Adds the station to the `report` at the user's `rho`, and returns the value of each of the
    /// prepared terms. The `simplex` has its ridge and its linear part.
    pub fn report(
        &self,
        simplex: &Simplex,
        report: &mut Report,
        (rho, verdict): (f64, Option<Status>),
    ) -> Result<Vec<f64>> {
        let mut smooth = simplex.curvature.times(&self.unknowns);
        axpy(1.0, &simplex.linear, &mut smooth);
        let (answer, certificate) = self.certify(simplex.program, &smooth);
        let freedom = Freedom { dimension: self.df, shrinkage: 0.0 };
        let intercepts = Some((simplex.program.intercepts(&self.unknowns), 0));
        let outcome = Outcome { rho, freedom, iterations: simplex.pivots, verdict, intercepts };
        report.add(&answer, &certificate, outcome).map(|()| certificate.nearest)
    }
}
