//! MCP and SCAD. A point is stationary if it solves the lasso whose factors are the penalty's
//! slopes at that point.

use conlasso_core::{Concavity, Ending, Error, Family, Method, Point, Problem, Status};

use crate::case::Case;
use crate::families::{KINDS, Response, slopes};
use crate::losses::{is_forced_far_out, predictions};
use crate::oracle::{self, at_most};
use crate::runner::{CONTROL, certified, fit_at, fit_by, for_seeds};

const RHO: [f64; 4] = [50.0, 6.0, 2.0, 0.25];

fn draw(seed: u64) -> (Case, Concavity<'static>) {
    let case = Case::draw(seed, true);
    let (onset, total_weight) = ((seed % 2) as f64, case.weights.iter().sum());
    let gamma = onset + [1.2, 3.0, 20.0][seed as usize % 3];
    let concavity = Concavity { gamma, onset, total_weight, row_scale: None };
    (if seed % 5 == 0 { case.centred(seed) } else { case }, concavity)
}

/// Zhang's and Fan and Li's penalties and their slopes, at `t` in the units of `lambda`.
fn penalty(Concavity { gamma, onset, .. }: Concavity, t: f64, lambda: f64) -> (f64, f64) {
    let t = t.abs().min(gamma * lambda);
    if onset == 0.0 {
        (lambda * t - t * t / (2.0 * gamma), lambda - t / gamma)
    } else if t <= lambda {
        (lambda * t, lambda)
    } else {
        let value = (2.0 * gamma * lambda * t - t * t - lambda * lambda) / (2.0 * (gamma - 1.0));
        (value, (gamma * lambda - t) / (gamma - 1.0))
    }
}

/// The penalty at `beta`, and the case with its slopes as factors.
fn linearised(case: &Case, concavity: Concavity, rho: f64, beta: &[f64]) -> (f64, Case) {
    let size = concavity.total_weight;
    let values = case.penalised(beta);
    let parts =
        values.iter().zip(&case.factor).map(|(&t, w)| penalty(concavity, t, rho * w / size));
    let (costs, factor): (Vec<f64>, _) =
        parts.map(|(value, slope)| (size * value, size * slope / rho)).unzip();
    (costs.iter().sum(), Case { factor, ..case.clone() })
}

fn objective(case: &Case, concavity: Concavity, point: &Point) -> f64 {
    let beta = point.beta.to_dense(case.width());
    oracle::objective(case, 0.0, &beta, point.intercept[0])
        + linearised(case, concavity, point.rho, &beta).0
}

#[test]
fn the_squared_loss_is_stationary_and_no_worse_than_at_the_lasso() {
    for_seeds(1500, &[], |seed| {
        let (case, concavity) = draw(seed);
        let problem = Problem { concavity: Some(concavity), ..case.problem() };
        let (fit, lasso) = (fit_at(&problem, &RHO), fit_at(&case.problem(), &RHO));
        certified(fit)?.points.iter().zip(&certified(lasso)?.points).try_for_each(
            |(point, from)| {
                let (rho, beta) = (point.rho, point.beta.to_dense(case.width()));
                let (tangent, own) = (
                    linearised(&case, concavity, rho, &beta).1,
                    objective(&case, concavity, point),
                );
                let slopes = oracle::squared_slopes(&case, &beta, point.intercept[0]);
                oracle::is_optimal(&tangent, rho, &beta, &slopes, &point.multipliers, 0, 1e-7)?;
                let rounding = 1e-9 * own.max(1.0) + 1e-12 * rho * oracle::largest(&beta);
                at_most((own - point.objective).abs(), rounding, "the error in the objective")?;
                // Only with full rank is the lasso's solution sure to be the one that was the start.
                let is_unique = oracle::degrees_of_freedom(&case, &beta).is_some();
                let rise = if is_unique { own - objective(&case, concavity, from) } else { 0.0 };
                at_most(rise, rounding, "the rise from the lasso")
            },
        )
    });
}

#[test]
fn other_losses_are_stationary_or_say_that_they_separate() {
    for_seeds(1100, &[], |seed| {
        let ((mut case, concavity), kind) = (draw(seed / KINDS), seed % KINDS);
        let response = Response::draw(&mut case, seed, kind);
        let fit = response.pose(&case, &CONTROL, |problem, control| {
            let problem = Problem { concavity: Some(concavity), ..problem.clone() };
            fit_by(&problem, &RHO[1..], Method::Auto, control)
        });
        if response.family() == Family::Poisson && matches!(fit, Err(Error::Unsupported(_))) {
            return Ok(());
        }
        let fit = fit.map_err(|error| format!("kind {kind}: {error:?}"))?;
        fit.points.iter().try_for_each(|point| {
            // Constraints can force a Poisson mean beyond what double precision can balance.
            if point.loss >= 1e12 {
                return Ok(());
            }
            if point.status != Status::Optimal {
                let is_excused = fit.ending == Ending::Separation || is_forced_far_out(&case);
                let message = format!("kind {kind}: {:?}, KKT {:e}", point.status, point.kkt);
                return is_excused.then_some(()).ok_or(message);
            }
            let eta = predictions(&case, point);
            let betas = point.beta.to_dense(case.width() * eta.len());
            betas.chunks(case.width()).enumerate().try_for_each(|(class, beta)| {
                let tangent = linearised(&case, concavity, point.rho, beta).1;
                let slopes = slopes(response.family(), &response.y, &case.weights, &eta, class);
                let witness = &point.multipliers;
                oracle::is_optimal(&tangent, point.rho, beta, &slopes, witness, class, 1e-7)
                    .map_err(|message| format!("kind {kind}: {message}"))
            })
        })
    });
}
