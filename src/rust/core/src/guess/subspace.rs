//! Damped Newton steps on a changing set of free coefficients, each solved roughly by conjugate
//! gradients on the design itself. The rows enter through an augmented Lagrangian.
//!
//! A step releases the violated coefficients, and holds those that would cross a corner. It is kept
//! if the objective falls, and damped more if not, which in the limit is a projected gradient step.

use super::{Guess, Start};
use crate::error::Result;
use crate::linalg::krylov::conjugate_gradients;
use crate::linalg::vector::{dot, max_abs, nearest, norm};
use crate::model::Model;
use crate::terms::Terms;
use crate::tolerance::{HALF_PRECISION, LEAST_SCALE};

const MAX_STEPS: usize = 60;
const MAX_SOLVES: usize = 6;
const MAX_ITERATIONS: usize = 500;

/// A solve leaves this fraction of the residual; the second while the free set stays the same.
const FORCING: [f64; 2] = [0.1, 1e-3];

/// The damping, relative to the Hessian's diagonal: at first, and its factors after a good and a
/// bad step.
const DAMPING: [f64; 3] = [1e-3, 0.1, 30.0];

/// A row adds at most this fraction of the stiffness to the curvature of any one coefficient.
const ROW_STIFFNESS: f64 = 0.1;

/// So many coefficients may be released at once, beside half as many as are free.
const LEAST_RELEASES: usize = 64;

/// A free coefficient, with the ends and the penalty's slope on its side of zero.
#[derive(Clone, Copy)]
struct Free {
    index: usize,
    ends: (f64, f64),
    slope: f64,
}

struct Search<'s, 'a> {
    model: &'s mut Model<'a>,
    terms: &'s Terms,
    rho: f64,
    beta: Vec<f64>,
    /// The multiplier and the stiffness of each row.
    u: Vec<f64>,
    sigma: Vec<f64>,
    damping: f64,
}

pub fn guess(model: &mut Model, terms: &Terms, start: Start) -> Result<Guess> {
    let (width, rho) = (terms.width(), start.rho);
    let stiffness =
        |i: usize| ROW_STIFFNESS * model.stiffness / max_abs(terms.rows.row(i).1).powi(2);
    let (sigma, u) =
        ((0..terms.rows.len()).map(stiffness).collect(), start.multiplier[width..].to_vec());
    let beta = (0..width).map(|j| terms.list[j].clamp(start.value[j])).collect();
    let mut search = Search { model, terms, rho, beta, u, sigma, damping: DAMPING[0] };
    let (mut members, mut is_steady) = (search.model.all.clone(), false);
    for _ in 0..MAX_STEPS {
        search.model.cx.check_interrupt()?;
        let pull = search.pull(&search.beta, &members);
        let slack = |j: usize| terms.list[j].slack(search.beta[j], rho, -pull[j]);
        let excess: Vec<f64> = members.iter().map(|&j| slack(j).min(0.0)).collect();
        let (is_solved, is_whole) =
            (max_abs(&excess) <= HALF_PRECISION * search.model.scale, members.len() == width);
        if is_solved && is_whole {
            break;
        } else if is_solved {
            members = search.model.all.clone();
            continue;
        }
        // Only the coefficients that could soon be violated are looked at again before the end.
        let near = max_abs(&excess).max(LEAST_SCALE * search.model.scale);
        members.retain(|&j| !is_whole || slack(j) <= 2.0 * near);
        let (free, released) = search.release(&members, &pull);
        let enough = FORCING[usize::from(is_steady && released == 0)] * norm(&excess);
        is_steady = search.step(free, pull, enough);
    }
    let mut value = terms.values(&search.beta);
    let rows: Vec<[f64; 2]> =
        (0..search.u.len()).map(|i| search.row(i, value[width + i])).collect();
    rows.iter().zip(&mut value[width..]).for_each(|(row, value)| *value = row[0]);
    let gradient = search.model.slope(&search.beta, &search.model.all).gradient;
    let u: Vec<f64> = rows.iter().map(|row| row[1]).collect();
    Ok(Guess { value, multiplier: terms.multipliers(gradient, &u) })
}

impl Search<'_, '_> {
    /// Where row `i` would rest, and its pull, if its value is `value`.
    fn row(&self, i: usize, value: f64) -> [f64; 2] {
        let shifted = value + self.u[i] / self.sigma[i];
        let rest = self.terms.list[self.terms.width() + i].prox(shifted, self.rho / self.sigma[i]);
        [rest, self.sigma[i] * (shifted - rest)]
    }

    fn rows(&self, beta: &[f64]) -> Vec<[f64; 2]> {
        (0..self.u.len()).map(|i| self.row(i, self.terms.rows.dot(i, beta))).collect()
    }

    /// The gradient of all but the coefficients' own terms.
    fn pull(&self, beta: &[f64], wanted: &[usize]) -> Vec<f64> {
        let mut pull = self.model.slope(beta, wanted).gradient;
        let pushes: Vec<f64> = self.rows(beta).iter().map(|row| -row[1]).collect();
        self.terms.subtract_pull(&pushes, wanted, &mut pull);
        pull
    }

    fn objective(&self, beta: &[f64]) -> f64 {
        let rows = self.rows(beta);
        let values = beta.iter().chain(rows.iter().map(|row| &row[0]));
        let penalty: f64 =
            self.terms.list.iter().zip(values).map(|(term, v)| term.weight * v.abs()).sum();
        let strain: f64 =
            rows.iter().zip(&self.sigma).map(|(row, sigma)| row[1] * row[1] / sigma).sum();
        self.model.value(beta) + self.rho * penalty + strain / 2.0
    }

    /// The coefficients that are free or the most violated, and how many are the latter.
    fn release(&mut self, members: &[usize], pull: &[f64]) -> (Vec<Free>, usize) {
        let (list, beta, rho) = (&self.terms.list, &self.beta, self.rho);
        let (held, mut free): (Vec<usize>, Vec<usize>) =
            members.iter().partition(|&&j| list[j].is_corner(beta[j]));
        let violated = held
            .iter()
            .map(|&j| (list[j].slack(beta[j], rho, -pull[j]), j))
            .filter(|it| it.0 < 0.0);
        let most =
            if self.model.has_ridge() { usize::MAX } else { LEAST_RELEASES + free.len() / 2 };
        let released = nearest(violated, most);
        free.extend(&released);
        free.sort_unstable();
        self.model.measure(&free);
        let side = |index: usize| {
            let (term, at) = (&list[index], beta[index]);
            let (from, to, slope) = term.side(at, -pull[index] > term.range(at, rho).1);
            Free {
                index,
                ends: if rho > 0.0 { (from, to) } else { (term.lower, term.upper) },
                slope: rho * slope,
            }
        };
        (free.into_iter().map(side).collect(), released.len())
    }

    /// Takes a step if it leads down, and says whether no coefficient had to be held on the way.
    fn step(&mut self, mut free: Vec<Free>, mut pull: Vec<f64>, enough: f64) -> bool {
        let (mut trial, count) = (self.beta.clone(), free.len());
        for _ in 0..MAX_SOLVES {
            let (moves, before) = (self.solve(&free, &trial, &pull, enough), free.len());
            let mut moves = moves.into_iter();
            free.retain(|&Free { index, ends, .. }| {
                let moved = trial[index] + moves.next().unwrap_or(0.0);
                trial[index] = moved.max(ends.0).min(ends.1);
                trial[index] == moved
            });
            if free.len() == before {
                break;
            }
            pull = self.pull(&trial, &free.iter().map(|free| free.index).collect::<Vec<_>>());
        }
        let is_plain = free.len() == count;
        if (is_plain && norm(&trial).is_finite())
            || self.objective(&trial) < self.objective(&self.beta)
        {
            self.u = self.rows(&trial).iter().map(|row| row[1]).collect();
            (self.beta, self.damping) = (trial, DAMPING[1] * self.damping);
        } else {
            self.damping = (DAMPING[2] * self.damping).max(DAMPING[0]);
        }
        is_plain
    }

    /// The damped Newton step of the `free` coefficients from `trial`, where they feel `pull`.
    fn solve(&self, free: &[Free], trial: &[f64], pull: &[f64], enough: f64) -> Vec<f64> {
        let index: Vec<usize> = free.iter().map(|free| free.index).collect();
        let (scale, width) = (self.model.jacobi_scale(&index), self.terms.width());
        let scaled = |v: &[f64]| -> Vec<f64> { v.iter().zip(&scale).map(|(v, s)| v * s).collect() };
        let rows = self.rows(trial);
        let tight = (0..rows.len()).filter(|&i| self.terms.list[width + i].is_corner(rows[i][0]));
        let gathered = |i: usize| {
            let normal = self.terms.normal(width + i);
            (self.sigma[i], scaled(&index.iter().map(|&j| normal[j]).collect::<Vec<_>>()))
        };
        let normals: Vec<(f64, Vec<f64>)> = tight.map(gathered).collect();
        let force = |(free, s): (&Free, &f64)| {
            let j = free.index;
            -s * (pull[j] + free.slope) - self.damping * (trial[j] - self.beta[j]) / s
        };
        let apply = |v: &[f64]| {
            let mut curved = scaled(&self.model.curve_among(&index, &scaled(v)));
            let parts = normals.iter().map(|(sigma, normal)| (sigma * dot(normal, v), &normal[..]));
            crate::linalg::vector::combine(parts.chain([(self.damping, v)]), &mut curved);
            curved
        };
        let (force, enough) =
            (free.iter().zip(&scale).map(force).collect(), enough / self.model.stiffness.sqrt());
        let is_done = |_: &[f64], rest: &[f64]| norm(rest) <= enough;
        scaled(&conjugate_gradients(self.model.cx, force, MAX_ITERATIONS, apply, is_done).0)
    }
}
