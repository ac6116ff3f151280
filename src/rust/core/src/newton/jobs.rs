//! A fit at given values of rho, and a path, by Newton's method.

use super::Newton;
use super::iterate::Setting;
use super::trail::Trail;
use crate::concave::Descent;
use crate::context::Context;
use crate::error::Result;
use crate::plan::{Shortcuts, renewal_steps};
use crate::prepare::{Prepared, Reduction};
use crate::problem::{Family, Problem};
use crate::report::{Outcome, Report};
use crate::settings::{Control, Grid, PathEnd};
use crate::solution::Solution;
use crate::tolerance::HALF_PRECISION;

/// Gives `job` the loss and what goes with it.
fn with_setting(
    prepared: &Prepared,
    control: &Control,
    job: impl for<'s> FnOnce(&'s Setting<'s>) -> Result<Solution>,
) -> Result<Solution> {
    let Prepared { cx, problem, design, .. } = prepared;
    let weights = problem.row_weights();
    let loss = crate::loss::of_family(cx, problem.family, (problem.y, &weights), control.loss)?;
    let offset = problem.offset.map_or_else(|| vec![0.0; design.height()], <[f64]>::to_vec);
    let intercepts = problem.intercepts();
    cx.unless_interrupted(job(&Setting {
        prepared,
        loss: &*loss,
        weights: &weights,
        offset,
        intercepts,
        barrier: Default::default(),
    }))
}

/// The loss at each of the predictors that follow one another in `eta`.
pub fn losses(cx: &Context, problem: &Problem, eta: &[f64], control: &Control) -> Result<Vec<f64>> {
    let (weights, mut gradient) = (problem.row_weights(), vec![0.0; problem.y.len()]);
    let loss = crate::loss::of_family(cx, problem.family, (problem.y, &weights), control.loss)?;
    let at = |eta: &[f64]| cx.check_interrupt().map(|()| loss.evaluate(eta, &mut gradient));
    eta.chunks_exact(problem.y.len().max(1)).map(at).collect()
}

pub fn path(cx: &Context, problem: &Problem, end: PathEnd, control: &Control) -> Result<Solution> {
    // Huber's loss without outliers is the squared loss, in the form that Newton's method takes.
    let family = match problem.family {
        Family::Gaussian => Family::Huber { delta: f64::MAX },
        other => other,
    };
    let problem = Problem { family, ..problem.view() };
    let (mut prepared, mut known) = (Prepared::for_curves(cx, &problem)?, None);
    // A pure ridge takes its scale from the penalty's weights, but zero is no corner on its path.
    if problem.alpha == 0.0 {
        let (top, control) =
            (Grid { rho: &[], relative: true }, &Control { max_iter: None, ..*control });
        known = Some(with_setting(&prepared, control, |setting| fit_grid(setting, top, control))?);
        prepared.terms = prepared.terms.without_penalty();
    }
    with_setting(&prepared, control, |setting| super::path::path(setting, end, known, control))
}

pub fn fit(
    cx: &Context,
    problem: &Problem,
    grid: Grid,
    start: Option<&[f64]>,
    control: &Control,
) -> Result<Solution> {
    let prepared = Prepared::new(cx, problem, Reduction::Never)?;
    with_setting(&prepared, control, |setting| fit_from(setting, grid, start, control))
}

pub(super) fn fit_grid(setting: &Setting, grid: Grid, control: &Control) -> Result<Solution> {
    fit_from(setting, grid, None, control)
}

fn fit_from(
    setting: &Setting,
    grid: Grid,
    start: Option<&[f64]>,
    control: &Control,
) -> Result<Solution> {
    let prepared @ Prepared { cx, problem, terms, .. } = setting.prepared;
    let is_convex = problem.concavity.is_none();
    let (mut newton, mut report) = (
        Newton::new(setting, control, is_convex.then(|| Shortcuts::of(control)))?,
        Report::for_fit(prepared, control),
    );
    let start = start.filter(|start| start.len() == terms.width() && is_convex);
    if grid.relative {
        newton.find_top(&mut report, grid, control)?;
    } else if let Some((start, rho)) = start.zip(grid.rho.first()) {
        newton.resume_at(problem.alpha * rho, terms.scaled(start))?;
    }
    if !control.polish && is_convex {
        newton.monitor.settle_for_tolerance();
    }
    let values = report.values(grid, newton.solver.rho());
    let mut trail = Trail::default();
    for (at, &rho) in values.iter().enumerate() {
        cx.report(at as f64 / values.len() as f64);
        let l1 = problem.alpha * rho;
        let on_the_way = newton.approach(l1, &report)?;
        newton.solver.set_ridge(prepared.ridge(rho));
        if on_the_way == 0 {
            newton.follow_trail(&trail, rho, l1);
        }
        let at_top = (at == 0 && grid.starts_at_top()).then(|| newton.certify(l1));
        let top = at_top.filter(|top| top.1.kkt <= newton.monitor.target());
        let solved = newton.solve(l1, top, &mut report)?;
        let mut concave = problem.concavity.map(|concavity| {
            let limits = (control.tol, control.max_iter);
            (Descent::new(prepared, concavity, l1, limits), newton.point.clone())
        });
        let ((answer, certificate), verdict, descending) = match &mut concave {
            Some((descent, _)) => newton.descend(descent, solved, &mut report)?,
            None => (solved.0, solved.1, 0),
        };
        match is_convex && verdict.is_none() && certificate.kkt <= HALF_PRECISION {
            true => newton.extend_trail(&mut trail, rho),
            false => trail.clear(),
        }
        // A ridge's shrinkage depends on the curvature, which must then be that at the solution.
        if newton.solver.model.has_ridge() && control.needs_details && !newton.solver.is_rough() {
            newton.monitor.outdate_curvature();
            newton.renew_model()?;
        }
        let intercepts = Some(setting.reported(&newton.point.intercepts));
        let freedom = match control.needs_details {
            true => newton.solver.freedom()?,
            false => newton.solver.freedom_at_most(),
        };
        let iterations = on_the_way + descending + newton.monitor.steps();
        let outcome = Outcome { rho, freedom, iterations, verdict, intercepts };
        report.add(&answer, &certificate, outcome)?;
        newton
            .monitor
            .weigh_renewal(renewal_steps(&newton.solver.model, newton.solver.priced().len()));
        if let Some((descent, lasso)) = concave {
            descent.relieve(&certificate.nearest, &mut report.solution);
            newton.resume_lasso(lasso, &mut report)?;
        }
    }
    newton.note_separation(&mut report);
    Ok(Solution { plan: Some(newton.solver.plan.summary()), ..report.solution })
}
