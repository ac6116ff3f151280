//! The two jobs: a fit at given values of rho, and the whole path.

use crate::active_set::path::{Plan, trace};
use crate::active_set::{Solver, Stop};
use crate::admm::{Admm, Split};
use crate::certificate::{Answer, Certificate, certify};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::newton;
use crate::problem::prepared::Prepared;
use crate::problem::{Family, Problem};
use crate::qp::{self, Estimate};
use crate::report::{Outcome, Report};
use crate::settings::{Control, Grid, Method, PathEnd};
use crate::solution::{Ending, Solution, Status};

/// Every kink of the path for the squared loss, from `rho_max` down.
pub fn path(cx: &Context, problem: &Problem, end: PathEnd, control: &Control) -> Result<Solution> {
    if problem.family != Family::Gaussian || problem.alpha < 1.0 {
        return Err(Error::Unsupported(
            "Only the lasso with the squared loss has a piecewise linear path.",
        ));
    }
    let prepared = Prepared::new(cx, problem, true)?;
    let mut report = Report::new(cx, &prepared, control.tol);
    afford_path(cx, &prepared, end)?;
    let mut solver = Solver::new(cx, &prepared.terms, prepared.least_squares(), control.max_iter)?;
    let stopped = solver.find_rho_max().map(drop);
    let (found, rho_max) = (stopped.is_ok(), solver.rho);
    let mut verdict = report.verdict(stopped)?;
    let floor = if end.relative { end.rho * rho_max } else { end.rho };
    if found && floor < rho_max {
        let max_dimension = (end.max_df - prepared.intercept_count() as f64) as usize;
        report.solution.ending = trace(
            &mut solver,
            Plan { floor, max_dimension, tol: control.tol },
            |kink, certificate| {
                let outcome =
                    Outcome::of_least_squares(kink.answer.rho, kink.freedom, kink.pivots, None);
                report.add_kink(&kink.answer, &certificate, outcome, kink.below)
            },
        )?;
    } else {
        if found && rho_max > 0.0 {
            verdict = report.verdict(solver.solve(floor))?;
        }
        let (answer, freedom) = (solver.answer(), solver.freedom()?);
        let certificate = certify(cx, &solver.model, &prepared.terms, &[&answer])?.remove(0);
        report.add_kink(
            &answer,
            &certificate,
            Outcome::of_least_squares(answer.rho, freedom, solver.pivots, verdict),
            freedom,
        )?;
        report.solution.ending = match verdict {
            Some(_) => Ending::IterationLimit,
            None if found => Ending::Complete,
            None => Ending::Inaccurate,
        };
    }
    Ok(Solution { rho_max: found.then_some(rho_max), ..report.solution })
}

/// With orthogonal columns and no inequalities, a complete path frees every coefficient in turn, so
/// its size is known before it is begun.
fn afford_path(cx: &Context, prepared: &Prepared, end: PathEnd) -> Result<()> {
    let terms = &prepared.terms;
    let is_bounded = terms
        .list
        .iter()
        .any(|term| term.lower < term.upper && (term.lower.is_finite() || term.upper.is_finite()));
    if !prepared.design.disjoint || is_bounded || end.rho > 0.0 {
        return Ok(());
    }
    let penalised = terms.list.iter().filter(|term| term.weight > 0.0).count();
    let kinks = end.max_df.min(penalised.min(terms.width()) as f64);
    let unpenalised = terms.list[..terms.width()].iter().filter(|term| term.weight == 0.0).count();
    cx.afford(3.0 * kinks * (kinks / 2.0).max(unpenalised as f64), "the coefficients at every kink")
}

/// The solution at each value of `grid`, warm-started from the last, or from `start` at first.
pub fn fit(
    cx: &Context,
    problem: &Problem,
    grid: Grid,
    method: Method,
    start: Option<&[f64]>,
    control: &Control,
) -> Result<Solution> {
    if problem.family != Family::Gaussian && method != Method::Auto {
        return Err(Error::Unsupported("The QP and ADMM methods solve the squared loss only."));
    }
    let prepared = Prepared::new(cx, problem, grid.rho.len() > 4 || method != Method::Auto)?;
    let mut report = Report::new(cx, &prepared, control.tol);
    let start: Option<Vec<f64>> = start.map(|beta| {
        beta.iter().zip(&prepared.terms.unit).map(|(beta, unit)| beta / unit).collect()
    });
    if problem.family != Family::Gaussian {
        newton::fit(cx, problem, &prepared, grid, control, &mut report)?;
        return Ok(report.solution);
    }
    let max_pivots = control.max_iter.filter(|_| method == Method::Auto);
    let mut solver = Solver::new(cx, &prepared.terms, prepared.least_squares(), None)?;
    if grid.relative {
        report.verdict(solver.find_rho_max().map(drop))?;
        report.solution.rho_max = Some(solver.rho);
    } else if method != Method::Auto || solver.has_faint_demand() {
        // Only the exact solver can tell which constraints conflict.
        report.verdict(solver.find_feasible())?;
    }
    if let Some(start) = start.filter(|start| start.len() == prepared.terms.width()) {
        solver.rho = problem.alpha * grid.values(report.solution.rho_max, problem.alpha)[0];
        solver.start_at(&start)?;
    }
    solver.pivot_limit = max_pivots.unwrap_or(solver.pivot_limit);
    let split = (method == Method::Admm).then(|| Split::new(&prepared.terms));
    let mut admm = split
        .as_ref()
        .map(|split| Admm::new(cx, &prepared, split, problem.x.rows(), control, solver.beta()))
        .transpose()?;
    let values = grid.values(report.solution.rho_max, problem.alpha);
    let mut waiting: Vec<(Answer, Outcome)> = Vec::new();
    for (at, &rho) in values.iter().enumerate() {
        cx.report(at as f64 / values.len() as f64);
        solver.set_ridge(prepared.ridge(rho))?;
        let l1 = problem.alpha * rho;
        let estimate = match &mut admm {
            Some(admm) => Some(admm.solve(l1, &solver.model.ridge)?),
            None if method == Method::Qp => {
                Some(qp::solve(cx, &solver.model, &prepared.terms, l1, control.max_iter)?)
            }
            None => None,
        };
        // The point that found `rho_max` is the solution there, with its zeros beyond doubt.
        let is_top = at == 0 && grid.relative && grid.rho[0] == 1.0 && problem.alpha == 1.0;
        let (answer, mut outcome) = match estimate {
            None if is_top => conclude(&mut solver, 0, None)?,
            _ => finish(&mut solver, &report, l1, estimate.as_ref(), control)?,
        };
        outcome.rho = rho;
        let overruled =
            admm.as_mut().map(|admm| admm.knows_more_than(&answer, control.polish)).transpose()?;
        match (&admm, estimate) {
            (Some(admm), Some(estimate)) if overruled == Some(true) => {
                let (answer, outcome) = finish(
                    &mut solver,
                    &report,
                    l1,
                    Some(&estimate),
                    &Control { polish: false, ..*control },
                )?;
                let mut slope = solver.model.slope(&answer.beta, &solver.model.all);
                admm.add_unexplained_normal(&mut slope.gradient);
                flush(cx, &solver, &mut report, &mut waiting)?;
                report.add(
                    &answer,
                    &Certificate::new(&solver.model, &prepared.terms, &answer, slope),
                    Outcome { rho, ..outcome },
                )?;
            }
            _ => waiting.push((answer, outcome)),
        }
        // Answers are certified in batches for as long as the model stays the same.
        if problem.alpha < 1.0 || waiting.len() >= (1_000_000 / prepared.terms.len()).min(64) {
            flush(cx, &solver, &mut report, &mut waiting)?;
        }
    }
    flush(cx, &solver, &mut report, &mut waiting)?;
    Ok(report.solution)
}

/// The exact answer at `rho`, from an estimate if there is one; or that estimate as it is.
fn finish(
    solver: &mut Solver,
    report: &Report,
    rho: f64,
    estimate: Option<&Estimate>,
    control: &Control,
) -> Result<(Answer, Outcome)> {
    solver.pivots = 0;
    let result: Result<(), Stop> = match estimate {
        None => solver.solve(rho),
        Some(Estimate { answer, status, iterations }) => {
            solver.start_from(answer)?;
            if !control.polish {
                return Ok((
                    answer.clone(),
                    Outcome::of_least_squares(rho, solver.freedom()?, *iterations, Some(*status)),
                ));
            }
            solver.solve_nearby()
        }
    };
    // Once polished, an answer owes nothing to the estimate; but a limit that was asked for is reported.
    let limited = estimate
        .map(|estimate| estimate.status)
        .filter(|&status| status == Status::IterationLimit && control.max_iter.is_some());
    let verdict = report.verdict(result)?.or(limited);
    let iterations = estimate.map_or(solver.pivots, |estimate| estimate.iterations);
    conclude(solver, iterations, verdict)
}

fn conclude(
    solver: &mut Solver,
    iterations: usize,
    verdict: Option<Status>,
) -> Result<(Answer, Outcome)> {
    Ok((
        solver.answer(),
        Outcome::of_least_squares(solver.rho, solver.freedom()?, iterations, verdict),
    ))
}

fn flush(
    cx: &Context,
    solver: &Solver,
    report: &mut Report,
    waiting: &mut Vec<(Answer, Outcome)>,
) -> Result<()> {
    let answers: Vec<&Answer> = waiting.iter().map(|(answer, _)| answer).collect();
    let certificates = certify(cx, &solver.model, solver.terms, &answers)?;
    waiting
        .drain(..)
        .zip(certificates)
        .try_for_each(|((answer, outcome), certificate)| report.add(&answer, &certificate, outcome))
}
