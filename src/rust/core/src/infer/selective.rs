//! The values that a least-squares estimate on the chosen face could take with that face still chosen
//! (Lee et al., 2016; Le Duy and Takeuchi, 2022).

use super::{Fitted, at_solution};
use crate::active_set::{Likeness, Solver};
use crate::context::Context;
use crate::error::Result;
use crate::face::{Face, Load};
use crate::linalg::vector::{axpy, difference, dot, max_abs, norm};
use crate::model::Model;
use crate::plan::Planner;
use crate::prepare::Prepared;
use crate::problem::{Matrix, Problem};
use crate::tolerance::HALF_PRECISION;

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

/// The face on which every tight term stays tight, for the loss alone.
struct ChosenFace<'a> {
    model: Model<'a>,
    face: Box<dyn Face + 'a>,
    free: Vec<usize>,
    /// The whitened residuals of the fit.
    residuals: Vec<f64>,
}

impl<'a> ChosenFace<'a> {
    fn new(prepared: &'a Prepared, solver: &Solver) -> Result<Self> {
        let (terms, mut model) = (&prepared.terms, prepared.least_squares());
        let mut held: Vec<bool> = solver.corners().iter().map(Option::is_some).collect();
        let free: Vec<usize> = (0..terms.width()).filter(|&j| !held[j]).collect();
        model.ridge.fill(0.0);
        let mut planner = Planner::new(&model, terms, None);
        planner.set_following(true);
        let plan = planner.plan(&model, terms, free.len());
        plan.adapt(&mut model, terms);
        model.cache(&free)?;
        let mut face = plan.new_face(terms);
        face.reset(&model, &mut held)?;
        let residuals = difference(&model.response, &model.image(&solver.answer().beta));
        Ok(Self { model, face, free, residuals })
    }

    /// The whitened weights of the responses in the estimate of a `contrast`, if it has one.
    fn weights(
        &self,
        terms: &crate::terms::Terms,
        contrast: &[f64],
        tight: &[bool],
    ) -> Option<Vec<f64>> {
        let Self { model, face, free, .. } = self;
        let (mut z, size) = (vec![0.0; contrast.len()], max_abs(contrast));
        face.project(model, contrast, Load::Exact { size }, &mut z);
        let unborne = |z: &[f64]| difference(contrast, &model.curved(z, model.image(z), free));
        if max_abs(&z) > 0.0 {
            face.project(model, &unborne(&z), Load::PLAIN, &mut z);
        }
        // What is left must be borne by the tight terms, and not by one that pins a flat direction.
        let (mut rest, mut rows) = (unborne(&z), vec![0.0; terms.rows.len()]);
        face.balance(&rest, &mut rows);
        terms.rows.add_transposed(-1.0, &rows, &mut rest);
        let noise = HALF_PRECISION.sqrt() * size;
        let is_borne =
            rest.iter().zip(tight).all(|(rest, &is_tight)| is_tight || rest.abs() <= noise);
        is_borne.then(|| model.image(&z))
    }
}

fn truncation(solver: &mut Solver, weights: &[f64], estimate: f64, tol: f64) -> Result<Truncation> {
    let spread = norm(weights);
    let mut found = Truncation { estimate, spread, intervals: Vec::new(), is_certified: true };
    for sign in [-1.0, 1.0].into_iter().filter(|_| spread > 0.0) {
        let mut shift = vec![0.0; weights.len()];
        axpy(sign / spread, weights, &mut shift);
        let intervals = &mut found.intervals;
        found.is_certified &= solver.sweep(&shift, tol, &mut |leg| {
            let span = [leg.span[0], if leg.is_last { f64::INFINITY } else { leg.span[1] }];
            let [near, far] = span.map(|t| estimate + sign * spread * t);
            let ends = if sign > 0.0 { [near, far] } else { [far, near] };
            intervals.extend(
                (leg.likeness != Likeness::Other)
                    .then_some((ends, leg.likeness == Likeness::SameSigns)),
            );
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
            let tight: Vec<bool> = solver.corners().iter().map(Option::is_some).collect();
            let one = |k: usize| {
                let mut contrast = vec![0.0; terms.width()];
                contrasts.entries(k).for_each(|(j, c)| contrast[j] = c * terms.unit[j]);
                let Some(weights) = chosen.weights(terms, &contrast, &tight) else {
                    return Ok((
                        k,
                        Some(Truncation { estimate: f64::NAN, ..Truncation::default() }),
                    ));
                };
                let estimate = contrasts.dot(k, fitted.beta) + dot(&weights, &chosen.residuals);
                Ok((k, Some(truncation(&mut solver, &weights, estimate, fitted.tol)?)))
            };
            jobs.map(one).collect()
        })
    };
    Ok(cx.spread(contrasts.columns(), each)?.into_iter().collect())
}
