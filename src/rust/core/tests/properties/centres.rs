//! Penalties that are centred away from zero.

use conlasso_core::Method;

use crate::case::Case;
use crate::runner::{CONTROL, certified, fit_by, for_seeds, whole_path};
use crate::{fits, losses, paths};

#[test]
fn centred_fits_are_exact_by_every_method() {
    for_seeds(900, &[], |seed| {
        let case = Case::draw(seed, true).centred(seed);
        let method = [Method::Qp, Method::Admm].get(seed as usize % 9).copied().unwrap_or_default();
        let fit = fit_by(&case.problem(), &[50.0, 2.0, 0.25], method, &CONTROL);
        let fit = fit.map_err(|error| format!("{error:?}"))?;
        fit.points.iter().try_for_each(|point| fits::is_optimal(&case, point))
    });
}

#[test]
fn centred_paths_are_optimal() {
    for_seeds(500, &[], |seed| {
        let case = Case::draw(seed, true).centred(seed);
        let points = certified(whole_path(&case.problem()))?.points;
        paths::are_optimal(&case, &paths::stations(&points, case.width()), 1e-9)
    });
}

#[test]
fn other_losses_take_a_centre() {
    for_seeds(400, &[1039, 2279, 3101, 3111, 4655, 4801, 5599, 5835, 6804], |seed| {
        losses::is_optimal_or_separates(Case::draw(seed / 5, true).centred(seed), seed, &CONTROL)
    });
}
