//! The values that a least-squares estimate on the chosen face could take with that face still
//! chosen (Lee et al., 2016; Le Duy and Takeuchi, 2022).

use super::chosen::ChosenFace;
use super::{Fitted, at_solution, solver_at};
use crate::active_set::{Leg, Likeness, Solver};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::vector::{axpy, dot, norm};
use crate::problem::{Matrix, Problem};

/// What is known of one contrast of the coefficients.
#[derive(Clone, Debug, Default)]
pub struct Truncation {
    /// NaN if the data do not determine the contrast on the face.
    pub estimate: f64,
    /// Its standard deviation for noise of variance 1 at weight 1; zero if the face pins it.
    pub spread: f64,
    /// The estimates that keep the face, in order, each with whether it keeps the signs too.
    pub intervals: Vec<([f64; 2], bool)>,
    pub is_certified: bool,
}

/// If the solver has the tight terms of a face `pinned`, that face says which part of each leg
/// counts.
fn truncation(
    solver: &mut Solver,
    pinned: Option<&ChosenFace>,
    weights: &[f64],
    estimate: f64,
    tol: f64,
) -> Result<Truncation> {
    let spread = norm(weights);
    let mut found = Truncation { estimate, spread, intervals: Vec::new(), is_certified: true };
    for sign in [-1.0, 1.0].into_iter().filter(|_| spread > 0.0) {
        let mut shift = vec![0.0; weights.len()];
        axpy(sign / spread, weights, &mut shift);
        let intervals = &mut found.intervals;
        found.is_certified &= solver.sweep(&shift, tol, &mut |leg: Leg| {
            let kept = || pinned.map_or(Some(leg.span), |face| face.unforced(&leg, &shift));
            let Some(mut span) = (leg.likeness != Likeness::Other).then(kept).flatten() else {
                return;
            };
            if leg.is_last && span[1] == leg.span[1] {
                span[1] = f64::INFINITY;
            }
            let [near, far] = span.map(|t| estimate + sign * spread * t);
            let ends = if sign > 0.0 { [near, far] } else { [far, near] };
            intervals.push((ends, leg.likeness == Likeness::SameSigns));
        })?;
    }
    found.intervals.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    found.intervals.dedup_by(|next, kept| {
        let joins = next.0[0] <= kept.0[1] && next.1 == kept.1;
        kept.0[1] = if joins { kept.0[1].max(next.0[1]) } else { kept.0[1] };
        joins
    });
    Ok(found)
}

/// The truncation of each column of `contrasts`, or `None` if the solution is not unique.
pub fn selective(
    cx: &Context,
    problem: &Problem,
    fitted: Fitted,
    contrasts: &Matrix,
) -> Result<Option<Vec<Truncation>>> {
    let each = |cx: &Context, jobs: &mut dyn Iterator<Item = usize>| {
        at_solution(cx, problem, fitted, |prepared, mut solver| {
            if !solver.is_unique() {
                return Ok(jobs.map(|k| (k, None)).collect());
            }
            let (chosen, terms) = (ChosenFace::new(prepared, &solver)?, &prepared.terms);
            // With the tight terms pinned, a sweep passes over all the faces that have more
            // freedom. It takes their multipliers to be unique.
            let pins = solver.tight().is_empty().then(|| chosen.pinned());
            let mut solver = match &pins {
                Some(pins) => solver_at(prepared, pins, fitted, &solver.answer().beta)?,
                None => solver,
            };
            let pinned = pins.as_ref().map(|_| &chosen);
            let one = |k: usize| {
                let mut contrast = vec![0.0; terms.width()];
                contrasts.entries(k).for_each(|(j, c)| contrast[j] = c * terms.unit[j]);
                let Some(weights) = chosen.weights(&contrast) else {
                    return Ok((
                        k,
                        Some(Truncation { estimate: f64::NAN, ..Truncation::default() }),
                    ));
                };
                let estimate = contrasts.dot(k, fitted.beta) + dot(&weights, &chosen.residuals);
                Ok((k, Some(truncation(&mut solver, pinned, &weights, estimate, fitted.tol)?)))
            };
            jobs.map(one).collect()
        })
    };
    Ok(cx.spread(contrasts.columns(), each)?.into_iter().collect())
}
