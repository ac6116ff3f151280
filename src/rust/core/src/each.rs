//! The job of fitting many responses on one design, under the same constraints.

use crate::active_set::Freedom;
use crate::centre::Recentred;
use crate::certificate::Certificate;
use crate::context::Context;
use crate::error::Result;
use crate::fit::{fit, least_squares};
use crate::guess::tableau;
use crate::linear_program::add_relaxation;
use crate::model::Model;
use crate::plan::Planner;
use crate::prepare::{Prepared, Reduction};
use crate::problem::{Family, Problem};
use crate::report::{Outcome, Report};
use crate::settings::{Control, Grid, Method};
use crate::signal::Signal;
use crate::solution::Solution;
use crate::tolerance::NOISE;

/// The solution for each column of `responses` at its own entry of `rho`; `problem.y` is not read.
///
/// For the squared loss, each thread scales the design once and keeps its cross-products. Every
/// response starts from the same basis, so its answer does not depend on the others.
pub fn each(
    cx: &Context,
    problem: &Problem,
    responses: &[f64],
    rho: &[f64],
    control: &Control,
) -> Result<Vec<Solution>> {
    if let Some(centre) = problem.penalty_centre {
        return Recentred::new(cx, problem, centre)?
            .solve(control, |problem, control| each(cx, problem, responses, rho, control));
    }
    let length = problem.x.rows() * problem.classes();
    let response = |k: usize| &responses[k * length..][..length];
    let grid = |k: usize| Grid { rho: &rho[k..=k], relative: false };
    let Control { tol, max_iter, polish, tau, abs_tol, rel_tol, face, .. } = *control;
    let control = || Control {
        tol,
        max_iter,
        polish,
        tau,
        abs_tol,
        rel_tol,
        face,
        projection: None,
        loss: None,
    };
    let zeros = vec![0.0; length];
    let is_signal = Signal::of(&Problem { y: &zeros, ..problem.view() }).is_some();
    let outcome = cx.spread(rho.len(), |cx, jobs| {
        if problem.family != Family::Gaussian || is_signal {
            let one = |k: usize| {
                fit(
                    cx,
                    &Problem { y: response(k), ..problem.view() },
                    grid(k),
                    Method::Auto,
                    None,
                    &control(),
                )
            };
            return jobs.map(|k| Ok((k, one(k)?))).collect();
        }
        let shared = Problem { y: &zeros, offset: None, ..problem.view() };
        let prepared = Prepared::new(cx, &shared, Reduction::Never)?;
        let (mut model, mut solutions) = (prepared.least_squares(), Vec::new());
        let plan = Planner::new(&model, &prepared.terms, face).plan(&model, &prepared.terms, 0);
        let is_small = plan.trusts_tableau(&model, &prepared.terms)
            && problem.alpha == 1.0
            && face.is_none()
            && max_iter.is_none();
        for k in jobs {
            let (target, mean) = prepared.target_for(response(k), problem.offset)?;
            model.retarget(target);
            let mut solution;
            match is_small
                .then(|| by_tableau(&prepared, &mut model, rho[k], tol))
                .transpose()?
                .flatten()
            {
                Some(found) => solution = Solution { plan: Some(plan.summary()), ..found },
                None => {
                    (solution, model) =
                        least_squares(&prepared, model, grid(k), Method::Auto, None, &control())?
                }
            }
            solution.points.iter_mut().for_each(|point| point.intercept[0] += mean);
            solution.scale.truncate(if k == 0 { usize::MAX } else { 0 });
            solution.scale.shrink_to_fit();
            solutions.push((k, solution));
        }
        Ok(solutions)
    });
    outcome.map_err(|error| add_relaxation(cx, problem, error))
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
