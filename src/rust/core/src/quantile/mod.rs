//! The quantile loss, at one level or at several that may not cross: fits, and the whole path.
//!
//! Each row's loss is one more piecewise linear term of a [`program`], so the problem is a linear
//! program, or a quadratic one under a ridge. A [`simplex`] method solves it, on a [`basis`] of one
//! term for each unknown, and each [`station`] passes through the certificate.

mod basis;
mod curvature;
mod interior;
mod line_search;
mod path;
mod program;
mod simplex;
mod standing;
mod station;

use program::Program;
use simplex::{Outcome, Simplex};

use crate::concave::Descent;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::fit::{Fit, fit_squared_loss};
use crate::linalg::vector::{axpy, difference, max_abs};
use crate::prepare::{Prepared, Reduction};
use crate::problem::{Concavity, Family, Problem, Quantiles};
use crate::report::Report;
use crate::settings::{Control, Grid, PathEnd};
use crate::solution::{Ending, Solution, Status};
use crate::tolerance::ZERO;

/// By default a solve may take so many pivots, and so many more for each term.
const LEAST_PIVOT_LIMIT: usize = 20_000;
const PIVOTS_PER_TERM: usize = 50;

/// By default a concave penalty may take so many solves.
const MOST_SOLVES: usize = 2000;

/// Without a penalty, the solution is the one that a penalty of this share of the gradient leads to.
const FAINT_PENALTY: f64 = 1e-7;

pub fn fit(
    cx: &Context,
    problem: &Problem,
    quantiles: Quantiles,
    Fit { grid, start, .. }: Fit,
    control: &Control,
) -> Result<Solution> {
    let prepared = prepare(cx, problem, quantiles)?;
    let (program, mut report) =
        (Program::new(&prepared, quantiles), Report::for_fit(&prepared, control));
    let start = start.filter(|start| !grid.relative && start.len() == program.width());
    let mut simplex = Simplex::near(&program, start.map(|start| prepared.terms.scaled(start)))?;
    if grid.relative {
        let outcome = simplex.find_top()?;
        report.note_top(simplex.rho(), verdict(outcome, &prepared, control)?.is_none());
    }
    simplex.limit = control.max_iter.unwrap_or(simplex.limit);
    let values = report.values(grid, simplex.rho());
    for (at, &rho) in values.iter().enumerate() {
        cx.report(at as f64 / values.len() as f64);
        simplex.pivots = 0;
        simplex.set_ridge(prepared.ridge(rho));
        if problem.alpha * rho == 0.0
            && prepared.terms.heaviest > 0.0
            && simplex.curvature.is_flat()
        {
            simplex.settle(FAINT_PENALTY * program.scale / prepared.terms.heaviest)?;
        }
        // At the top, rounding alone could tip the solution over its first jump.
        let is_top =
            at == 0 && problem.alpha == 1.0 && report.solution.rho_max == Some(rho) && rho > 0.0;
        let outcome = if is_top { Outcome::Solved } else { simplex.settle(problem.alpha * rho)? };
        let verdict = verdict(outcome, &prepared, control)?;
        match problem.concavity.filter(|_| verdict.is_none()) {
            Some(concavity) => descend(simplex.clone(), concavity, rho, control, &mut report)?,
            None => {
                _ = simplex.station(simplex.freedom()).report(
                    &simplex,
                    &mut report,
                    (rho, verdict),
                )?
            }
        }
    }
    Ok(report.solution)
}

pub fn path(
    cx: &Context,
    problem: &Problem,
    quantiles: Quantiles,
    end: PathEnd,
    control: &Control,
) -> Result<Solution> {
    if problem.alpha < 1.0 {
        return Err(Error::Unsupported("The quantile loss has no exact path with alpha below 1."));
    }
    let (prepared, control) =
        (prepare(cx, problem, quantiles)?, &Control { needs_details: false, ..*control });
    let (program, mut report) =
        (Program::new(&prepared, quantiles), Report::for_fit(&prepared, control));
    let mut simplex = Simplex::near(&program, None)?;
    simplex.limit = control.max_iter.unwrap_or(simplex.limit);
    let mut status = verdict(simplex.find_top()?, &prepared, control)?;
    report.note_top(simplex.rho(), status.is_none());
    let floor = if end.relative { end.rho * simplex.rho() } else { end.rho };
    if status.is_none() && floor < simplex.rho() {
        report.solution.ending = simplex.trace(&mut report, floor, end.max_df)?;
        return Ok(report.solution);
    }
    if status.is_none() && simplex.rho() > 0.0 {
        status = verdict(simplex.settle(floor)?, &prepared, control)?;
    }
    let station = simplex.station(simplex.freedom());
    report.solution.ending = match (simplex.add_kink(&station, station.df, &mut report)?, status) {
        (true, None) => Ending::Complete,
        (_, Some(Status::IterationLimit)) => Ending::IterationLimit,
        _ => Ending::Inaccurate,
    };
    Ok(report.solution)
}

fn prepare<'a>(
    cx: &'a Context,
    problem: &'a Problem,
    quantiles: Quantiles,
) -> Result<Prepared<'a>> {
    // The design is copied by rows, and the solver keeps about so many numbers for each term.
    const PER_TERM: usize = 20;
    let terms = 2 * quantiles.levels.len() * problem.x.rows();
    cx.afford((3 * problem.x.stored() + PER_TERM * terms) as f64, "a copy of x by rows")?;
    Prepared::new(cx, problem, Reduction::Never)
}

/// Sorts an outcome into an error, a verdict against its answer, or neither. Only the solver of the
/// squared loss can tell which constraints conflict.
fn verdict(outcome: Outcome, prepared: &Prepared, control: &Control) -> Result<Option<Status>> {
    Ok(match outcome {
        Outcome::Solved => None,
        Outcome::PivotLimit => Some(Status::IterationLimit),
        Outcome::Infeasible => {
            let plain =
                Problem { family: Family::Gaussian, concavity: None, ..prepared.problem.view() };
            let top = Fit::exact(Grid { rho: &[1.0], relative: true });
            fit_squared_loss(prepared.cx, &plain, top, &control.for_inner_fits())?;
            Some(Status::Inaccurate)
        }
    })
}

/// From the lasso's solution to a point that gives back its own pulls.
fn descend(
    mut simplex: Simplex,
    concavity: Concavity,
    rho: f64,
    control: &Control,
    report: &mut Report,
) -> Result<()> {
    let (program, plain) = (simplex.program, simplex.linear.clone());
    let prepared = program.prepared;
    let descent = Descent::new(prepared, concavity, simplex.rho(), (control.tol, control.max_iter));
    let mut status = Some(Status::IterationLimit);
    for _ in 0..control.max_iter.unwrap_or(MOST_SOLVES) {
        let mut linear = plain.clone();
        let tilt = descent.tilt_at(&prepared.terms.values(&simplex.unknowns()[..program.width()]));
        axpy(1.0, &tilt, &mut linear[..tilt.len()]);
        let change = max_abs(&difference(&linear, &simplex.linear));
        simplex.linear = linear;
        if change <= ZERO * program.scale {
            status = None;
            break;
        }
        if let Some(stop) = verdict(simplex.settle(simplex.rho())?, prepared, control)? {
            status = Some(stop);
            break;
        }
    }
    let values = simplex.station(simplex.freedom()).report(&simplex, report, (rho, status))?;
    descent.relieve(&values, &mut report.solution);
    Ok(())
}

impl<'p> Simplex<'p> {
    /// A start at these coefficients, or else at zero, with the rows that are tight there held.
    fn near(program: &'p Program<'p>, beta: Option<Vec<f64>>) -> Result<Self> {
        let terms = &program.prepared.terms;
        let beta = beta.unwrap_or_else(|| {
            terms.list[..terms.width()].iter().map(|it| it.clamp(0.0)).collect()
        });
        let (unknowns, tolerance) = (program.with_intercepts(beta.clone()), ZERO * max_abs(&beta));
        let values = program.values(&unknowns);
        let corner = |k: usize| {
            let term = program.shapes[k].term;
            let near = term.corners().find(|at| (values[k] - at).abs() <= tolerance);
            Some((k, near?))
        };
        let tight: Vec<(usize, f64)> = (0..program.first_datum).filter_map(corner).collect();
        let mut simplex = Self::new(program, 0.0, values, &tight)?;
        simplex.set_ridge(program.prepared.ridge(0.0));
        Ok(simplex)
    }

    /// Solves at `rho`, from an interior point if the pivots are slow to get there.
    fn settle(&mut self, rho: f64) -> Result<Outcome> {
        if let Some(budget) = interior::pivot_budget(self.program) {
            let outcome = self.solve(rho, budget)?;
            if outcome != Outcome::PivotLimit || self.pivots >= self.limit {
                return Ok(outcome);
            }
            interior::restart(self)?;
        }
        self.solve(rho, LEAST_PIVOT_LIMIT + PIVOTS_PER_TERM * self.program.len())
    }
}
