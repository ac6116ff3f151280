//! Full conformal prediction (Lei, 2019): the responses of a new row whose absolute residual, in
//! the fit that includes it, is not among the largest.

use super::{Fitted, at_solution};
use crate::active_set::{Leg, Solver};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::vector::{axpy, difference, max_abs};
use crate::problem::{Matrix, Problem};

/// Rows to predict, one in each column of `x`. Residuals are multiplied by the roots of the
/// weights.
#[derive(Clone, Copy)]
pub struct NewRows<'a> {
    pub x: &'a Matrix<'a>,
    pub offset: &'a [f64],
    pub weights: &'a [f64],
    /// The predictions of the fit, with their offsets.
    pub predicted: &'a [f64],
    /// A response conforms if at least so many of the fitted rows have as large a residual.
    pub rank: usize,
}

#[derive(Clone, Debug, Default)]
pub struct PredictionSet {
    /// In order.
    pub intervals: Vec<[f64; 2]>,
    pub is_certified: bool,
}

/// Residuals that differ by less than this share of the responses' size are tied. Ties are the
/// rule where rows have coefficients of their own, and a tie conforms.
const RESIDUAL_ROUNDING: f64 = 1e-12;

/// The parts of a leg, as shares of it, where at least `rank` of the `rows` have as large a
/// residual as the last row. The residuals and their `rounding` are given at both ends.
fn conforming(
    residuals: &[Vec<f64>; 2],
    rounding: [f64; 2],
    rows: &[usize],
    rank: usize,
) -> Vec<[f64; 2]> {
    let [from, to] = residuals;
    let (own, mut changes) = ([from[from.len() - 1], to[to.len() - 1]], Vec::new());
    for &i in rows {
        // The difference of two squares is the product of two straight lines.
        let lines = [1.0, -1.0].map(|sign| {
            let gap = |end: usize| residuals[end][i] + sign * own[end];
            [0, 1].map(|end| if gap(end).abs() > rounding[end] { gap(end) } else { 0.0 })
        });
        let root = |[a, b]: [f64; 2]| if a * b < 0.0 { a / (a - b) } else { 1.0 };
        let (first, second) =
            (root(lines[0]).min(root(lines[1])), root(lines[0]).max(root(lines[1])));
        for [start, end] in [[0.0, first], [first, second], [second, 1.0]] {
            let middle = |[a, b]: [f64; 2]| a + (b - a) * start.midpoint(end);
            if start < end && middle(lines[0]) * middle(lines[1]) >= 0.0 {
                changes.extend([(start, 1), (end, -1)]);
            }
        }
    }
    changes.extend([(0.0, 0), (1.0, 0)]);
    changes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut count = 0;
    let part = |pair: &[(f64, i64)]| {
        count += pair[0].1;
        (count >= rank as i64 && pair[0].0 < pair[1].0).then_some([pair[0].0, pair[1].0])
    };
    changes.windows(2).filter_map(part).collect()
}

/// The set for the last row, whose response is its prediction to begin with.
fn prediction_set(
    solver: &mut Solver,
    view: &crate::model::Model,
    problem: &Problem,
    rank: usize,
    tol: f64,
) -> Result<PredictionSet> {
    let last = problem.y.len() - 1;
    let rows: Vec<usize> =
        (0..last).filter(|&i| problem.weights.is_none_or(|w| w[i] > 0.0)).collect();
    let mut set = PredictionSet { intervals: Vec::new(), is_certified: true };
    let size = max_abs(&view.response);
    for sign in [-1.0, 1.0] {
        let mut shift: Vec<f64> = (0..=last).map(|i| sign * f64::from(i == last)).collect();
        view.metric.whiten(&mut shift);
        let mut visit = |leg: Leg| {
            let residuals = [0, 1].map(|end| {
                let mut residuals = difference(&view.response, &view.image(leg.ends[end]));
                axpy(leg.span[end], &shift, &mut residuals);
                residuals
            });
            let response = |share: f64| match share {
                1.0 if leg.is_last => sign * f64::INFINITY,
                1.0 => problem.y[last] + sign * leg.span[1],
                _ => problem.y[last] + sign * (leg.span[0] + share * (leg.span[1] - leg.span[0])),
            };
            let rounding = leg.span.map(|span| RESIDUAL_ROUNDING * (size + span * max_abs(&shift)));
            let parts = conforming(&residuals, rounding, &rows, rank);
            let parts = parts.into_iter().map(|part| part.map(response));
            set.intervals.extend(parts.map(|[a, b]| [a.min(b), a.max(b)]));
        };
        set.is_certified &= solver.sweep(&shift, tol, &mut visit)?;
    }
    set.intervals.sort_by(|a, b| a[0].total_cmp(&b[0]));
    set.intervals.dedup_by(|next, kept| {
        let joins = next[0] <= kept[1];
        kept[1] = if joins { kept[1].max(next[1]) } else { kept[1] };
        joins
    });
    Ok(set)
}

pub fn conformal(
    cx: &Context,
    problem: &Problem,
    fitted: Fitted,
    new: NewRows,
) -> Result<Vec<PredictionSet>> {
    cx.afford(2.0 * problem.x.stored() as f64, "a copy of x")?;
    let one = |cx: &Context, k: usize| {
        let extended = |given: Option<&[f64]>, usual: f64, own: f64| -> Vec<f64> {
            (0..problem.y.len())
                .map(|i| given.map_or(usual, |given| given[i]))
                .chain([own])
                .collect()
        };
        let (y, offset) = (
            extended(Some(problem.y), 0.0, new.predicted[k]),
            extended(problem.offset, 0.0, new.offset[k]),
        );
        let (weights, x) =
            (extended(problem.weights, 1.0, new.weights[k]), problem.x.with_row(new.x, k));
        let problem =
            Problem { x, y: &y, weights: Some(&weights), offset: Some(&offset), ..problem.view() };
        at_solution(cx, &problem, fitted, |prepared, mut solver| {
            prediction_set(&mut solver, &prepared.least_squares(), &problem, new.rank, fitted.tol)
        })
    };
    cx.spread(new.x.columns(), |cx, jobs| jobs.map(|k| Ok((k, one(cx, k)?))).collect())
}
