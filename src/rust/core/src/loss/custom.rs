//! A loss that the caller computes row by row, such as half the deviance of a generalised linear
//! model.

use super::{LEAST_CURVATURE, LONGEST_STEP, Loss, weighted_mean};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::linalg::vector::sum;
use crate::model::metric::Root;
use crate::settings::{RowFunction, RowLoss};

pub struct Custom<'a> {
    cx: &'a Context<'a>,
    rows: RowLoss<'a>,
    weights: &'a [f64],
    /// The mean curvature of a row at the start.
    typical: f64,
}

impl<'a> Custom<'a> {
    pub fn new(cx: &'a Context, rows: RowLoss<'a>, weights: &'a [f64]) -> Result<Self> {
        let mut loss = Self { cx, rows, weights, typical: 1.0 };
        if rows.start.len() == weights.len() {
            loss.typical = sum(&loss.row_curvatures(rows.start, 0.0)) / sum(weights);
        }
        cx.check_interrupt()?;
        let is_sound = rows.start.len() == weights.len() && (loss.typical * rows.unit).is_normal();
        let message = "it has no curvature at its starting values";
        if is_sound { Ok(loss) } else { Err(Error::Malformed { argument: "family", message }) }
    }

    /// `count` values for each row. A failure ends the job at its next look for an interrupt, and
    /// nothing more is asked of the caller until then.
    fn call(&self, function: RowFunction, eta: &[f64], count: usize) -> Vec<f64> {
        let values = self.cx.attempt(|| function(eta)).filter(|it| it.len() == count * eta.len());
        values.unwrap_or_else(|| vec![f64::NAN; count * eta.len()])
    }

    /// Each row's curvature times its weight. A row whose loss is straight gets some from its
    /// slope, and one whose loss is flat gets the `least`.
    fn row_curvatures(&self, eta: &[f64], least: f64) -> Vec<f64> {
        let values = self.call(self.rows.curvature, eta, 1);
        let slopes = self.call(self.rows.slope, eta, 2).split_off(eta.len());
        let weighted = |((h, slope), &w): ((&f64, f64), &f64)| {
            let floor = least.max(slope.abs() / (LONGEST_STEP * self.rows.unit));
            if w > 0.0 { w * h.max(floor) } else { 0.0 }
        };
        values.iter().zip(slopes).zip(self.weights).map(weighted).collect()
    }
}

impl Loss for Custom<'_> {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let (values, mut loss) = (self.call(self.rows.slope, eta, 2), 0.0);
        for (i, &w) in self.weights.iter().enumerate() {
            let (own, slope) = (values[i], values[eta.len() + i]);
            gradient[i] = if w > 0.0 { w * slope } else { 0.0 };
            loss += if w > 0.0 { w * own + 0.0 * slope } else { 0.0 };
        }
        if loss.is_finite() { loss } else { f64::INFINITY }
    }

    fn curvature(&self, eta: &[f64], _: f64) -> Root {
        Root::of_weights(self.row_curvatures(eta, LEAST_CURVATURE * self.typical).into_iter())
    }

    fn first_intercepts(&self, offset: &[f64]) -> Vec<f64> {
        vec![weighted_mean(self.rows.start, self.weights) - weighted_mean(offset, self.weights)]
    }

    fn valid_predictor(&self) -> Option<&[f64]> {
        Some(self.rows.start)
    }

    fn unit(&self) -> f64 {
        self.rows.unit
    }

    fn typical_curvature(&self) -> f64 {
        self.typical
    }
}
