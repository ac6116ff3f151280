//! The whole path of the squared loss, which is straight between its kinks.

use crate::active_set::Solver;
use crate::active_set::path::{Limits, trace};
use crate::context::Context;
use crate::error::Result;
use crate::plan::reduction_for_path;
use crate::prepare::Prepared;
use crate::problem::Problem;
use crate::report::Report;
use crate::settings::{Control, PathEnd, PathStart};
use crate::solution::{Ending, Solution};
use crate::terms::Term;

pub fn straight_path(
    cx: &Context,
    problem: &Problem,
    start: Option<PathStart>,
    end: PathEnd,
    control: &Control,
) -> Result<Solution> {
    let prepared = &Prepared::new(cx, problem, reduction_for_path(&problem.x))?;
    let mut report = Report::new(prepared, control.tol);
    let start = start.filter(|start| start.beta.len() == prepared.terms.width());
    afford_path(prepared, end)?;
    let (terms, model) = (&prepared.terms, prepared.least_squares());
    let mut solver = match start {
        Some(PathStart { rho, beta }) => {
            Solver::resumed(terms, model, control.face, rho, &terms.scaled(beta))?
        }
        None => Solver::new(terms, model, control.face)?,
    };
    solver.pivot_limit = control.max_iter.unwrap_or(solver.pivot_limit);
    let search = match start {
        Some(start) => solver.solve(start.rho),
        None => solver.find_rho_max(),
    };
    let (found, rho_max) = (search.is_ok(), solver.rho());
    let mut verdict = report.verdict(search)?;
    let floor = if end.relative { end.rho * rho_max } else { end.rho };
    report.solution.ending = if found && floor < rho_max {
        let max_dimension = (end.max_df - prepared.intercept_count() as f64) as usize;
        let limits = Limits { floor, max_dimension, tol: control.tol };
        trace(&mut solver, limits, &mut |kink, certificate| report.add_kink(&kink, &certificate))?
    } else {
        if found && rho_max > 0.0 {
            verdict = report.verdict(solver.solve(floor))?;
        }
        let ((mut kink, certificate), freedom) = (solver.certified_kink(), solver.freedom()?);
        let freedom = if solver.model.slacks > 0 { kink.freedom } else { freedom };
        (kink.freedom, kink.below) = (freedom, freedom);
        report.add_kink(&kink, &certificate)?;
        match verdict {
            Some(_) => Ending::IterationLimit,
            None if found => Ending::Complete,
            None => Ending::Inaccurate,
        }
    };
    if start.is_none() {
        report.note_top(rho_max, found);
    }
    if report.solution.ending != Ending::IterationLimit {
        verdict = report.missed(solver.hidden_descent(&prepared.precision)?);
        if verdict.is_some() {
            report.solution.ending = Ending::Inaccurate;
            keep_sound_part(&mut solver, &mut report)?;
        }
    }
    if let Some((last, status)) = report.solution.points.last_mut().zip(verdict) {
        last.status = status;
    }
    Ok(Solution { plan: Some(solver.plan.summary()), ..report.solution })
}

/// A descent that hides at the end spoils only the foot of the last piece, so a point marks the
/// rest.
fn keep_sound_part(solver: &mut Solver, report: &mut Report) -> Result<()> {
    let count = report.solution.points.len();
    let [.., above, last] = &report.solution.points[..] else { return Ok(()) };
    if last.rho == solver.rho() && solver.retreat_from_flats(above.rho) {
        let (kink, certificate) = solver.certified_kink();
        report.add_kink(&kink, &certificate)?;
        report.solution.points.swap(count - 1, count);
    }
    Ok(())
}

/// With orthogonal columns and no inequalities, a complete path frees every coefficient in turn, so
/// its size is known before it is begun.
fn afford_path(prepared: &Prepared, end: PathEnd) -> Result<()> {
    let Prepared { cx, terms, .. } = prepared;
    let is_bound = |t: &Term| t.lower < t.upper && (t.lower.is_finite() || t.upper.is_finite());
    let is_bounded = terms.list.iter().any(is_bound);
    if !prepared.design.disjoint || is_bounded || end.rho > 0.0 {
        return Ok(());
    }
    let penalised = terms.list.iter().filter(|term| term.weight > 0.0).count();
    let kinks = end.max_df.min(penalised.min(terms.width()) as f64);
    let unpenalised = terms.list[..terms.width()].iter().filter(|term| term.weight == 0.0).count();
    cx.afford(3.0 * kinks * (kinks / 2.0).max(unpenalised as f64), "the coefficients at every kink")
}
