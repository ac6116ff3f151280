//! Carries the coefficients and their multipliers on in a straight line from the last two
//! solutions.

use super::{Guess, Start};
use crate::model::Model;
use crate::terms::Terms;

/// A line is trusted for this many times the distance between its two points.
const FURTHEST: f64 = 2.0;

/// Without a ridge, a guess that frees more than this share of the observations may have no rank.
const MOST_FREE: f64 = 0.95;

/// The guess, if there is an earlier solution nearby. The rows stay as they are.
pub fn guess(model: &Model, terms: &Terms, start: Start) -> Option<Guess> {
    let ((before, earlier), from) = (start.earlier?, start.from?);
    let t = Some((start.rho - from) / (from - before)).filter(|&t| t > 0.0 && t <= FURTHEST)?;
    let ahead = |now: &[f64], then: &[f64]| crate::linalg::vector::between(now, then, -t);
    let mut guess = Guess {
        value: start.value.to_vec(),
        multiplier: ahead(start.multiplier, &earlier.multiplier),
    };
    let mut free = 0;
    for (j, term) in terms.list[..terms.width()].iter().enumerate() {
        let (value, u) = (start.value[j], guess.multiplier[j]);
        guess.value[j] = if term.is_corner(value) {
            // The excess over the curvature is a step of coordinate descent.
            let (least, most) = term.range(value, start.rho);
            term.clamp(value + (u - u.max(least).min(most)) / (model.stiffness + model.ridge[j]))
        } else {
            let (lowest, highest, _) = term.side(value, true);
            (value + t * (value - earlier.value[j])).max(lowest).min(highest)
        };
        free += usize::from(!term.is_corner(guess.value[j]));
    }
    (model.has_ridge() || (free as f64) < MOST_FREE * model.design.height() as f64).then_some(guess)
}
