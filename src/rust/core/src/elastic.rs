//! The range of rho in which the elastic net moves the solution.
//!
//! If zero is feasible, the solution stands still above `rho_max / alpha`. Otherwise the quadratic
//! part goes on drawing it towards the feasible point of least penalty, on a scale that the lasso's
//! `rho_max` says nothing about: on a simplex that is zero. The same holds for a pure ridge. No
//! formula gives that scale under inequalities, so it is read from solutions a decade apart.

use crate::error::{Error, Result};
use crate::linalg::vector::{difference, max_abs, norm};
use crate::model::Model;
use crate::prepare::Prepared;
use crate::settings::{Grid, LEAST_ALPHA};
use crate::solution::{Solution, Status};
use crate::tolerance::HALF_PRECISION;

/// A ridge this many times the loss's curvature and slope leaves the solution at its limit.
const OVERWHELMING: f64 = 1e4;

/// The lasso's range is judged from its top down to this share of it, as every default grid goes
/// that far.
const JUDGED_DEPTH: f64 = 1e-2;

/// A range may leave out this share of the solution's whole move at either end.
const LEFT_OUT: f64 = 0.01;

/// A ridge below this share of the curvature cannot hold back most of the move.
const WEAK_RIDGE: f64 = 0.1;

/// Raises the lasso's `rho_max` in `solution`, and gives it a `rho_foot`, if most of the solution's
/// move lies outside the relative `grid`. `fit` solves at other values, apart from the job.
pub fn widen_range(
    solution: &mut Solution,
    grid: Grid,
    prepared: &Prepared,
    model: &Model,
    fit: impl Fn(Grid) -> Result<Solution>,
) -> Result<()> {
    let (alpha, demand) = (prepared.problem.alpha, prepared.terms.demand);
    let rates = prepared.elastic_rates();
    let penalised: Vec<usize> = (0..rates.len()).filter(|&k| rates[k] > 0.0).collect();
    let comes_to_rest = penalised.is_empty() || (demand == 0.0 && alpha >= LEAST_ALPHA);
    let Some(rho_max) = solution.rho_max.filter(|_| !comes_to_rest) else { return Ok(()) };
    let lasso_top = rho_max / alpha.max(LEAST_ALPHA);

    // Between these two the ridge goes from overwhelming to invisible, on every coefficient.
    let resistance = model.stiffness.max(if demand > 0.0 { model.scale / demand } else { 0.0 });
    let (mut far, mut near) = (lasso_top, f64::INFINITY);
    for &k in &penalised {
        far = far.max(rates.len() as f64 * resistance / rates[k]);
        near = near.min(HALF_PRECISION * model.stiffness / rates[k]);
    }
    far *= OVERWHELMING;
    if !(far.is_normal() && near.is_normal()) {
        return Ok(());
    }

    // The penalised values at each rho, for as long as they are certified.
    let trail = |rho: &[f64]| -> Result<Vec<Vec<f64>>> {
        let points = fit(Grid { rho, relative: false })?.points;
        let certified = points.iter().take_while(|point| point.status == Status::Optimal);
        let spread = |k: usize| prepared.spread[k % prepared.spread.len()];
        let values = |beta: Vec<f64>| penalised.iter().map(|&k| spread(k) * beta[k]).collect();
        Ok(certified.map(|point| values(point.beta.to_dense(rates.len()))).collect())
    };
    let moves_most_first = |rho: [f64; 3]| {
        Ok::<_, Error>(match &trail(&rho)?[..] {
            [a, b, c] => Some(distance(a, b) > distance(b, c)),
            _ => None,
        })
    };
    if lasso_top > 0.0 {
        let depth = JUDGED_DEPTH * lasso_top;
        let end = grid.rho.last().map_or(depth, |share| depth.min(share * lasso_top));
        near = near.min(end);
        // Nearly equal weights on a simplex put the lasso's range far above the ridge's.
        let may_end_high = demand > 0.0 && end * max_abs(&rates) > WEAK_RIDGE * model.stiffness;
        let is_short = moves_most_first([far, lasso_top, depth])? != Some(false)
            || (may_end_high && moves_most_first([far, end, near])? == Some(false));
        if !is_short {
            return Ok(());
        }
    }
    // Whole powers of ten make the range independent of how the problem was scaled and stated.
    let exponents = near.log10().floor() as i32..=far.log10().ceil() as i32;
    let decades: Vec<f64> = exponents.rev().map(|exponent| 10_f64.powi(exponent)).collect();
    if let Some((top, foot)) = moving_part(&trail(&decades)?) {
        solution.rho_max = Some(rho_max.max(decades[top] * alpha.max(LEAST_ALPHA)));
        solution.rho_foot = Some(decades[foot]);
    }
    Ok(())
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    norm(&difference(a, b))
}

/// The places in `trail` between which nearly all of its move is made, unless that is rounding.
fn moving_part(trail: &[Vec<f64>]) -> Option<(usize, usize)> {
    let (first, last) = trail.first().zip(trail.last())?;
    let whole = distance(first, last);
    if whole <= HALF_PRECISION * norm(first) {
        return None;
    }
    let has_left = |end: &[f64], values: &[f64]| distance(end, values) > LEFT_OUT * whole;
    let top = trail.iter().position(|values| has_left(first, values))? - 1;
    let foot = trail.iter().rposition(|values| has_left(last, values))? + 1;
    Some((top, foot))
}
