//! Dynamic programming for orthogonal columns whose rows all link neighbours.
//!
//! The coefficients' own terms are applied afterwards, which is exact when they are all alike.

use super::Guess;
use crate::linalg::dynamic::{Line, Stage, least_cost};
use crate::model::Model;
use crate::terms::{Term, Terms};

/// Whether every row links neighbours, and bends only where they are equal.
pub fn suits(terms: &Terms) -> bool {
    !terms.links.is_empty()
        && terms.links.len() == terms.rows.len()
        && terms.links.iter().all(|link| link.ends[1] == link.ends[0] + 1)
        && terms.list[terms.width()..].iter().all(Term::bends_at_zero_alone)
}

/// The guess, unless it overflows. An intercept is taken as fixed at its value for `beta`.
pub fn guess(model: &Model, terms: &Terms, rho: f64, beta: &[f64]) -> Option<Guess> {
    let (width, unit) = (terms.width(), &terms.unit);
    // The range of the force between each coefficient and the next, in the user's units.
    let mut limits = vec![(0.0, 0.0); width];
    let factor = |row: usize, right: usize| terms.rows.row(row).1[1] / unit[right];
    for link in &terms.links {
        let (least, most) = terms.list[width + link.row].range(0.0, rho);
        let (a, b) =
            (least * factor(link.row, link.ends[1]), most * factor(link.row, link.ends[1]));
        let limit = &mut limits[link.ends[0]];
        *limit = (limit.0 + a.min(b), limit.1 + a.max(b));
    }
    let gradient = model.slope(beta, &model.all).gradient;
    let own = |j: usize| {
        let curvature = model.diagonal(j).max(f64::MIN_POSITIVE);
        let intercept = (gradient[j] - curvature * beta[j]) / unit[j];
        Line { intercept, slope: curvature / (unit[j] * unit[j]) }
    };
    let bounds = (f64::NEG_INFINITY, f64::INFINITY);
    let fit = least_cost(width, |j| Stage { derivative: own(j), bounds, link: limits[j] });
    let mut forces: Vec<f64> = (0..width).map(|j| own(j).at(fit[j])).collect();
    (1..width).for_each(|j| forces[j] += forces[j - 1]);
    let shrunk: Vec<f64> =
        (0..width).map(|j| terms.list[j].prox(fit[j] / unit[j], rho / model.diagonal(j))).collect();
    let mut guess = Guess::new(terms.values(&shrunk), vec![0.0; terms.len()]);
    for link in &terms.links {
        let (k, [left, right]) = (width + link.row, link.ends);
        guess.multiplier[k] = forces[left] / factor(link.row, right);
        guess.value[k] =
            if fit[left] == fit[right] { 0.0 } else { terms.list[k].clamp(guess.value[k]) };
    }
    guess.value.iter().all(|value| value.is_finite()).then_some(guess)
}
