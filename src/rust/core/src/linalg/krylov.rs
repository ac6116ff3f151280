//! The method of conjugate gradients.

use super::vector::{axpy, dot};
use crate::context::Context;
use crate::tolerance::ZERO;

/// Solves `apply(x) = residual` from zero, for a positive semidefinite operator of about unit size,
/// until `is_done` accepts the solution and its residual. Returns the solution, and whether that
/// happened before the `limit`, an interrupt or a direction without curvature.
pub fn conjugate_gradients(
    cx: &Context,
    mut residual: Vec<f64>,
    limit: usize,
    apply: impl Fn(&[f64]) -> Vec<f64>,
    is_done: impl Fn(&[f64], &[f64]) -> bool,
) -> (Vec<f64>, bool) {
    let (mut x, mut direction) = (vec![0.0; residual.len()], residual.clone());
    let mut square = dot(&residual, &residual);
    for _ in 0..limit {
        if is_done(&x, &residual) {
            return (x, true);
        }
        let curved = apply(&direction);
        let curvature = dot(&direction, &curved);
        let (step, is_curved) =
            (square / curvature, curvature > ZERO * dot(&direction, &direction));
        if !(is_curved && step.is_finite()) || cx.check_interrupt().is_err() {
            break;
        }
        axpy(step, &direction, &mut x);
        axpy(-step, &curved, &mut residual);
        let ratio = square.recip() * dot(&residual, &residual);
        square *= ratio;
        direction.iter_mut().zip(&residual).for_each(|(d, r)| *d = r + ratio * *d);
    }
    (x, false)
}
