//! Fits many responses on one design, under the same constraints.

use crate::active_set::Freedom;
use crate::certificate::Certificate;
use crate::context::Context;
use crate::error::Result;
use crate::fit::{Fit, least_squares};
use crate::guess::tableau;
use crate::model::Model;
use crate::plan::Planner;
use crate::prepare::{Prepared, Reduction};
use crate::problem::Problem;
use crate::report::{Outcome, Report};
use crate::settings::{Control, Grid};
use crate::solution::Solution;
use crate::tolerance::NOISE;

/// Responses of one `length`, one after another, with a rho and perhaps weights for each.
#[derive(Clone, Copy)]
pub struct Responses<'a> {
    pub values: &'a [f64],
    pub weights: Option<&'a [f64]>,
    pub length: usize,
    pub rho: &'a [f64],
}

impl<'a> Responses<'a> {
    fn get(&self, k: usize) -> (&'a [f64], Grid<'a>) {
        let grid = Grid { rho: &self.rho[k..=k], relative: false };
        (&self.values[k * self.length..][..self.length], grid)
    }
}

/// Makes copies of `control` without its callbacks, which only the caller's thread may use.
pub fn for_threads(control: &Control) -> impl Fn() -> Control<'static> + use<> {
    let Control { tol, max_iter, polish, needs_details, tau, abs_tol, rel_tol, face, .. } =
        *control;
    move || Control {
        tol,
        max_iter,
        polish,
        needs_details,
        tau,
        abs_tol,
        rel_tol,
        face,
        projection: None,
        loss: None,
    }
}

/// Gives each response to `fit` as a problem of its own.
pub fn apart(
    cx: &Context,
    problem: &Problem,
    responses: Responses,
    control: &Control,
    fit: fn(&Context, &Problem, Grid, &Control) -> Result<Solution>,
) -> Result<Vec<Solution>> {
    let control = for_threads(control);
    cx.spread(responses.rho.len(), |cx, jobs| {
        let one = |k: usize| {
            let ((y, grid), n) = (responses.get(k), problem.x.rows());
            let weights = responses.weights.map(|all| &all[k * n..][..n]).or(problem.weights);
            fit(cx, &Problem { y, weights, ..problem.view() }, grid, &control())
        };
        jobs.map(|k| Ok((k, one(k)?))).collect()
    })
}

/// For the squared loss, each thread scales the design once and keeps its cross-products. Every
/// response starts from the same basis, so its answer does not depend on the others.
pub fn on_one_design(
    cx: &Context,
    problem: &Problem,
    responses: Responses,
    control: &Control,
) -> Result<Vec<Solution>> {
    let (control, zeros) = (for_threads(control), vec![0.0; responses.length]);
    cx.spread(responses.rho.len(), |cx, jobs| {
        let (shared, control) = (Problem { y: &zeros, offset: None, ..problem.view() }, control());
        let prepared = Prepared::new(cx, &shared, Reduction::Never)?;
        let (terms, mut model) = (&prepared.terms, prepared.least_squares());
        let plan = Planner::new(&model, terms, control.face).plan(&model, terms, 0);
        let trusts_tableau = plan.trusts_tableau(&prepared, &model, &control);
        let mut solutions = Vec::new();
        for k in jobs {
            let (y, grid) = responses.get(k);
            let (target, mean) = prepared.target_for(y, problem.offset)?;
            model.retarget(target);
            let direct =
                trusts_tableau.then(|| by_tableau(&prepared, &mut model, grid.rho[0], control.tol));
            let mut solution;
            (solution, model) = match direct.transpose()?.flatten() {
                Some(found) => (Solution { plan: Some(plan.summary()), ..found }, model),
                None => least_squares(&prepared, model, Fit::exact(grid), &control)?,
            };
            solution.points.iter_mut().for_each(|point| point.intercept[0] += mean);
            solution.scale.truncate(if k == 0 { usize::MAX } else { 0 });
            solution.scale.shrink_to_fit();
            solutions.push((k, solution));
        }
        Ok(solutions)
    })
}

/// The tableau's answer, if the certificate finds nothing in it for the exact solver to mend.
fn by_tableau(
    prepared: &Prepared,
    model: &mut Model,
    rho: f64,
    tol: f64,
) -> Result<Option<Solution>> {
    let terms = &prepared.terms;
    model.cache_products(&model.all.clone())?;
    let at_zero = model.slope(&vec![0.0; terms.width()], &model.all).gradient;
    model.calibrate(&at_zero, terms.demand);
    let Some((answer, dimension)) = tableau::plain_answer(model, terms, rho, &at_zero) else {
        return Ok(None);
    };
    let (certificate, mut report) =
        (Certificate::of(model, terms, &answer), Report::new(prepared, tol));
    if certificate.kkt > NOISE.min(tol) {
        return Ok(None);
    }
    report.add(
        &answer,
        &certificate,
        Outcome::new(rho, Freedom { dimension, shrinkage: 0.0 }, 0, None),
    )?;
    Ok(Some(report.solution))
}
