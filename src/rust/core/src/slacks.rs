//! The path of a piecewise quadratic loss, as that of a least-squares problem with more
//! coefficients.
//!
//! Each row gets a *slack* on each side where its loss turns straight, which takes up the residual
//! beyond that point at the line's slope. A row that changes piece is then one more kind of kink
//! (Rosset and Zhu, 2007).

use crate::context::Context;
use crate::error::Result;
use crate::linalg::rows::Rows;
use crate::loss::{Loss, Piecewise};
use crate::plan::keeps_slacks_dense;
use crate::problem::{Family, Problem, Widened};
use crate::solution::{Point, Solution};

/// Runs a `job` for the squared loss on the problem with slacks, and returns it without them.
pub fn solve(
    cx: &Context,
    problem: &Problem,
    loss: &Piecewise,
    job: impl FnOnce(&Problem) -> Result<Solution>,
) -> Result<Solution> {
    let (n, p) = (problem.x.rows(), problem.x.columns());
    let (mut columns, mut costs) = (Rows::new(n), Vec::new());
    for (i, w) in
        (0..n).map(|i| (i, problem.weights.map_or(1.0, |w| w[i]))).filter(|row| row.1 > 0.0)
    {
        let (least, most) = loss.range(i);
        for (sign, end) in
            [(1.0, least), (-1.0, most)].into_iter().filter(|side| side.1.is_finite())
        {
            columns.push([(i, sign)]);
            costs.push(w * end.abs());
        }
    }
    let count = costs.len();
    let is_dense = keeps_slacks_dense(&problem.x, count);
    let size = if is_dense { n * (p + count) } else { 2 * (problem.x.stored() + count) };
    cx.afford(size as f64, "x with a column for each row that can change piece")?;
    let widened = Widened::new(problem, &columns, Some(&costs), is_dense);
    let family = Family::Gaussian;
    let mut solution = job(&Problem { y: &loss.y, family, slacks: count, ..widened.problem() })?;
    for point in &mut solution.points {
        cx.check_interrupt()?;
        drop_slacks(problem, loss, point);
    }
    solution.scale.truncate(p);
    solution.diagnosis.collinear.retain(|&j| j < p);
    Ok(solution)
}

fn drop_slacks(problem: &Problem, loss: &Piecewise, point: &mut Point) {
    let own = point.beta.index.partition_point(|&j| (j as usize) < problem.x.columns());
    point.beta.index.truncate(own);
    point.beta.values.truncate(own);
    let mut eta = problem.offset.map_or_else(|| vec![0.0; problem.x.rows()], <[f64]>::to_vec);
    eta.iter_mut().for_each(|eta| *eta += point.intercept[0]);
    point.beta.entries().for_each(|(j, value)| problem.x.add_to(j, value, &mut eta));
    let rest = point.objective - point.loss;
    point.loss = loss.evaluate(&eta, &mut vec![0.0; eta.len()]);
    point.objective = point.loss + rest;
}
