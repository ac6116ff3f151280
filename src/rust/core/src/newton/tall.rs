//! A Newton step on a design that is far larger than the cache. Reading it takes most of the time,
//! so each block of rows gives its predictor, its loss and its part of the gradient in one visit.

use super::iterate::{Iterate, Setting};
use crate::linalg::vector::{combine, difference, dot, dot_each, sum, support};
use crate::model::Model;

/// The entries of a block, which stay in the cache between their two uses.
const BLOCK_ENTRIES: usize = 40_000;

/// A shorter run of a column would be read slowly.
const LEAST_HEIGHT: usize = 256;

impl Setting<'_> {
    /// As `propose`, with the point's `slopes`, if most columns are in use.
    pub fn propose_by_blocks(
        &self,
        model: &Model,
        from: &Iterate,
        beta: &[f64],
    ) -> Option<Iterate> {
        let (design, used) = (model.design, support(beta));
        if !model.is_very_tall() || 2 * used.len() < beta.len() || self.barrier.borrow().is_raised()
        {
            return None;
        }
        self.loss.of_rows(0..0)?;
        let foreseen =
            sum(&from.gradient) + dot(model.column_sums(), &difference(beta, &from.beta));
        let step = model.metric.intercept_step(&[foreseen]);
        let intercepts: Vec<f64> = from.intercepts.iter().zip(step).map(|(a, b)| a + b).collect();
        let (height, level) = (design.height(), sum(&intercepts));
        let [mut fitted, mut eta, mut gradient] = [(); 3].map(|()| vec![0.0; height]);
        let (mut loss, mut slopes) = (0.0, vec![0.0; beta.len()]);
        let length = (BLOCK_ENTRIES / beta.len()).max(LEAST_HEIGHT);
        for rows in (0..height).step_by(length).map(|first| first..height.min(first + length)) {
            let column = |j: usize| &design.x.column(j).0[rows.clone()];
            let parts = used.iter().map(|&j| (beta[j] * design.gain[j], column(j)));
            combine(parts, &mut fitted[rows.clone()]);
            rows.clone().for_each(|i| eta[i] = fitted[i] + self.offset[i] + level);
            let own = &mut gradient[rows.clone()];
            loss += self.loss.of_rows(rows.clone())?.evaluate(&eta[rows.clone()], own);
            dot_each(&model.all, column, own, |j, dot| slopes[j] += dot * design.gain[j]);
        }
        Some(Iterate {
            beta: beta.to_vec(),
            intercepts,
            fitted,
            eta,
            loss,
            gradient,
            slopes: Some(slopes),
        })
    }
}
