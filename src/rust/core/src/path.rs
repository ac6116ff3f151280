//! The job of finding the whole path.

use crate::active_set::Solver;
use crate::active_set::path::{Plan, trace};
use crate::certificate::certify;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::problem::prepared::Prepared;
use crate::problem::{Family, Problem};
use crate::report::{Outcome, Report};
use crate::settings::{Control, PathEnd};
use crate::solution::{Ending, Solution};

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
    report.note_top(rho_max, found);
    if report.solution.ending != Ending::IterationLimit
        && let Some(status) = report.missed(solver.hidden_descent(&prepared.precision)?)
        && let Some(last) = report.solution.points.last_mut()
    {
        (last.status, report.solution.ending) = (status, Ending::Inaccurate);
    }
    Ok(report.solution)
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
