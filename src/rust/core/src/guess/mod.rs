//! Cheap estimates of which terms are tight at the solution.

pub mod chain;
pub mod descent;

use crate::certificate::Answer;
use crate::problem::terms::Terms;

/// A value and a multiplier for each term. A term is taken as tight if its value is exactly a
/// corner.
pub struct Guess {
    pub value: Vec<f64>,
    pub multiplier: Vec<f64>,
}

impl Guess {
    /// Rounds an answer whose terms are only near their corners, given the gradient there. A term is
    /// tight if its value is nearer to a corner than its multiplier is to leaving that corner, each
    /// relative to its kind.
    pub fn near(terms: &Terms, answer: &Answer, mut gradient: Vec<f64>) -> Self {
        terms.rows.add_transposed(1.0, &answer.rows, &mut gradient);
        let multiplier: Vec<f64> =
            gradient.iter().map(|pull| -pull).chain(answer.rows.iter().copied()).collect();
        let mut value = terms.values(&answer.beta);
        let size = crate::linalg::vector::max_abs(&answer.beta);
        for kind in [0..terms.width(), terms.width()..terms.len()] {
            let largest = |of: &[f64]| crate::linalg::vector::max_abs(&of[kind.clone()]);
            let ratio =
                largest(&value).max(1e-9 * size) / largest(&multiplier).max(largest(&value));
            let ratio = if ratio.is_finite() { ratio } else { 1.0 };
            for k in kind.clone() {
                value[k] = terms.list[k].prox(value[k] + ratio * multiplier[k], ratio * answer.rho);
            }
        }
        Self { value, multiplier }
    }
}
