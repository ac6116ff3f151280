//! The squared loss with a linear part, which may fall where the design has no curvature.

use conlasso_core::{Point, Problem};
use fastrand::Rng;

use crate::case::{Case, inner, unit_row};
use crate::oracle::{self, Verdict, at_most};
use crate::runner::{certified, fit_at, for_seeds, whole_path};

const CONSTANT: f64 = -3.0;

/// A case in a box, which keeps the loss bounded, and the slopes of its linear part.
pub fn boxed(mut case: Case, seed: u64) -> (Case, Vec<f64>) {
    let mut rng = Rng::with_seed(!seed);
    case.lower.iter_mut().for_each(|lower| *lower = lower.max(-6.0));
    case.upper.iter_mut().for_each(|upper| *upper = upper.min(6.0));
    case.intercept = false;
    let slopes = case.lower.iter().map(|_| f64::from(rng.i8(-2..=2))).collect();
    (case, slopes)
}

fn tilted<'a>(case: &'a Case, linear: &'a [f64]) -> Problem<'a> {
    Problem { linear: Some(linear), constant: CONSTANT, ..case.problem() }
}

/// The oracle takes the linear part for one more row of the design for each coefficient.
fn is_optimal(case: &Case, linear: &[f64], beta: &[f64], witness: &Point) -> Verdict {
    let (mut slopes, mut taller) = (oracle::squared_slopes(case, beta, 0.0), case.clone());
    slopes.extend(linear);
    taller.x.extend((0..beta.len()).map(|j| unit_row(beta.len(), j)));
    oracle::is_optimal(&taller, witness.rho, beta, &slopes, &witness.multipliers, 0, 1e-9)?;
    let objective =
        oracle::objective(case, witness.rho, beta, 0.0) + inner(linear, beta) + CONSTANT;
    let limit = 1e-9 * objective.abs().max(1.0 + witness.rho);
    at_most((objective - witness.objective).abs(), limit, "the error in the objective")
}

fn draw(seed: u64) -> (Case, Vec<f64>) {
    let case = Case::draw(seed, true);
    boxed(if seed % 3 == 0 { case.centred(seed) } else { case }, seed)
}

#[test]
fn fits_with_a_linear_part_are_exact() {
    for_seeds(800, &[], |seed| {
        let (case, linear) = draw(seed);
        let points = certified(fit_at(&tilted(&case, &linear), &[9.0, 1.0, 0.0]))?.points;
        let beta = |point: &Point| point.beta.to_dense(case.width());
        points.iter().try_for_each(|point| is_optimal(&case, &linear, &beta(point), point))
    });
}

#[test]
fn so_are_paths_which_may_jump() {
    for_seeds(150, &[], |seed| {
        let (case, linear) = draw(seed);
        let points = certified(whole_path(&tilted(&case, &linear)))?.points;
        points.windows(2).try_for_each(|pair| {
            let [a, b] = [0, 1].map(|end| pair[end].beta.to_dense(case.width()));
            let middle: Vec<f64> = a.iter().zip(b).map(|(a, b)| a.midpoint(b)).collect();
            let fit = fit_at(&tilted(&case, &linear), &[pair[0].rho.midpoint(pair[1].rho)]);
            is_optimal(&case, &linear, &middle, &certified(fit)?.points[0])
        })
    });
}
