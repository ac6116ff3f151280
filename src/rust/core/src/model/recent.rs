//! The last pass over a large design, kept in case the next asks for the same.
//!
//! A certificate follows the last refinement at the same point, and the next rho starts there. Both
//! products depend on their argument and the design alone, so a change of the model outdates
//! nothing.

use super::design::Design;
use crate::context::Context;

/// With fewer entries in the design, a pass costs too little to be worth remembering.
const LEAST_ENTRIES: usize = 100_000;

/// With fewer for each row and column, comparing the vectors costs as much as the pass.
const LEAST_ENTRIES_PER_LINE: usize = 4;

/// Invariant: `eta` is the design times `beta`, and each of `products` that is not NaN is a
/// column's product with `v`.
#[derive(Default)]
pub struct Recent {
    beta: Vec<f64>,
    eta: Vec<f64>,
    v: Vec<f64>,
    products: Vec<f64>,
}

impl Recent {
    pub fn suits(design: &Design) -> bool {
        design.x.stored()
            >= LEAST_ENTRIES.max(LEAST_ENTRIES_PER_LINE * (design.height() + design.width()))
    }

    pub fn predict(&mut self, design: &Design, beta: &[f64]) -> Vec<f64> {
        if self.beta != beta {
            (self.beta, self.eta) = (beta.to_vec(), design.predict(beta));
        }
        self.eta.clone()
    }

    /// The products of the columns with `v`, of which at least the `wanted` ones are known.
    pub fn correlate(
        &mut self,
        cx: &Context,
        design: &Design,
        wanted: &[usize],
        v: Vec<f64>,
    ) -> &[f64] {
        if self.v != v {
            (self.v, self.products) = (v, vec![f64::NAN; design.width()]);
        }
        let new: Vec<usize> =
            wanted.iter().copied().filter(|&k| self.products[k].is_nan()).collect();
        design.correlate(cx, &new, [&self.v], |k, [dot]| self.products[k] = dot);
        &self.products
    }
}
