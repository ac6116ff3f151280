//! Fits of the other losses.

use conlasso_core::{Context, Control, Ending, Error, Family, Grid, Method, Point, Status};

use crate::case::Case;
use crate::families::{Response, slopes};
use crate::oracle::{self, Verdict};
use crate::runner::{CONTROL, fit_at, for_seeds};

/// Each class's predictions.
pub fn predictions(case: &Case, point: &Point) -> Vec<Vec<f64>> {
    let betas = point.beta.to_dense(case.width() * point.intercept.len());
    let classes = betas.chunks(case.width()).zip(&point.intercept);
    classes.map(|(beta, &intercept)| oracle::predictions(case, beta, intercept)).collect()
}

pub fn is_optimal(case: &Case, response: &Response, point: &Point) -> Verdict {
    let (betas, eta) =
        (point.beta.to_dense(case.width() * point.intercept.len()), predictions(case, point));
    betas.chunks(case.width()).enumerate().try_for_each(|(class, beta)| {
        let slopes = slopes(response.family(), &response.y, &case.weights, &eta, class);
        oracle::is_optimal(case, point.rho, beta, &slopes, &point.multipliers, class, 1e-7)
            .map_err(|message| format!("{message} at rho = {:e}", point.rho))
    })
}

/// Gives the case a response of this `kind`.
fn fits_or_separates(mut case: Case, seed: u64, kind: u64, control: &Control) -> Verdict {
    let response = Response::draw(&mut case, seed, kind);
    let grid = Grid { rho: &[1.0, 0.4, 0.1], relative: seed % 2 == 0 };
    let fit = response.pose(&case, control, |problem, control| {
        conlasso_core::fit(&Context::default(), problem, grid, Method::Auto, None, control)
    });
    if response.family() == Family::Poisson && matches!(fit, Err(Error::Unsupported(_))) {
        return Ok(());
    }
    let fit = fit.map_err(|error| format!("kind {kind}: {error:?}"))?;
    for point in &fit.points {
        // Constraints can force a Poisson mean beyond what double precision can balance.
        if point.status != Status::Optimal
            && fit.ending != Ending::Separation
            && point.loss < 1e12
            && !is_forced_far_out(&case)
        {
            return Err(format!(
                "kind {kind}: {:?} at rho = {:e}, KKT {:e}",
                point.status, point.rho, point.kkt
            ));
        }
        oracle::at_most(oracle::largest(&point.beta.values), f64::MAX, "the largest coefficient")?;
        if point.status == Status::Optimal {
            is_optimal(&case, &response, point)
                .map_err(|message| format!("kind {kind}: {message}"))?;
        }
    }
    Ok(())
}

/// Gives the case a response of the plain family that the seed picks.
pub fn is_optimal_or_separates(case: Case, seed: u64, control: &Control) -> Verdict {
    fits_or_separates(case, seed, seed % 5, control)
}

#[test]
fn every_family_is_optimal_or_says_that_it_separates() {
    for_seeds(
        1000,
        &[1159, 2569, 3358, 4079, 5718, 15420, 15423, 18518, 20398, 22118, 22838, 23233],
        |seed| is_optimal_or_separates(Case::draw(seed / 5, true), seed, &CONTROL),
    );
}

/// The hinge, a reference class, Efron's ties, strata, late entry, and a link with a domain.
#[test]
fn so_is_every_variant() {
    for_seeds(1000, &[9236], |seed| {
        fits_or_separates(Case::draw(seed / 5, true), seed, 5 + seed % 5, &CONTROL)
    });
}

/// Whether the constraints force a predictor so large that a loss has next to no curvature left. No
/// answer may then be found, as long as none is claimed.
pub fn is_forced_far_out(case: &Case) -> bool {
    let least = fit_at(&case.problem(), &[1e9]);
    least.is_ok_and(|fit| oracle::largest(&predictions(case, &fit.points[0])[0]) > 50.0)
}
