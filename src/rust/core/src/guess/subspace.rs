//! Damped Newton steps on a changing set of free coefficients, each solved roughly by conjugate
//! gradients on the design itself. The rows enter through an augmented Lagrangian.
//!
//! A step releases the violated coefficients, and holds those that would cross a corner. It is kept
//! if the objective falls, and damped more if not, which in the limit is a projected gradient step.

use super::{Guess, Start};
use crate::error::Result;
use crate::linalg::krylov::conjugate_gradients;
use crate::linalg::vector::{combine, difference, dot, max_abs, nearest, norm};
use crate::model::Model;
use crate::model::scaled::ScaledHessian;
use crate::terms::Terms;
use crate::tolerance::{HALF_PRECISION, LEAST_SCALE};

const MAX_STEPS: usize = 60;
const MAX_SOLVES: usize = 6;
const MAX_ITERATIONS: usize = 500;

/// A solve leaves this fraction of the residual, since the free set will change anyway.
const FORCING: f64 = 0.1;

/// While the free set stays the same, precision is not wasted.
const STEADY_FORCING: f64 = 1e-3;

/// The damping at first and at least after a bad step, relative to the Hessian's diagonal.
const FIRST_DAMPING: f64 = 1e-3;

/// Its factor after a good step.
const DAMPING_FALL: f64 = 0.1;

/// Its factor after a bad step.
const DAMPING_RISE: f64 = 30.0;

/// A step to coefficients this many times the start's and the data's has followed a flat direction.
const FURTHEST: f64 = 30.0;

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
    model: &'s Model<'a>,
    terms: &'s Terms,
    rho: f64,
    beta: Vec<f64>,
    /// The multiplier and the stiffness of each row.
    u: Vec<f64>,
    sigma: Vec<f64>,
    damping: f64,
    furthest: f64,
}

pub fn guess(model: &Model, terms: &Terms, start: Start) -> Result<Guess> {
    let (width, rho) = (terms.width(), start.rho);
    let stiffness =
        |i: usize| ROW_STIFFNESS * model.stiffness / max_abs(terms.rows.row(i).1).powi(2);
    let (sigma, u) =
        ((0..terms.rows.len()).map(stiffness).collect(), start.multiplier[width..].to_vec());
    let beta: Vec<f64> = (0..width).map(|j| terms.list[j].clamp(start.value[j])).collect();
    let furthest = FURTHEST * (max_abs(&beta) + model.reach() + terms.demand);
    let mut search = Search { model, terms, rho, beta, u, sigma, damping: FIRST_DAMPING, furthest };
    let (mut members, mut is_steady) = (search.model.all.clone(), false);
    for _ in 0..MAX_STEPS {
        search.model.cx.check_interrupt()?;
        let pull = search.pull(&search.beta, &members);
        let slack = |j: usize| terms.list[j].slack(search.beta[j], rho, -pull[j]);
        let excess: Vec<f64> = members.iter().map(|&j| slack(j).min(0.0)).collect();
        let (is_solved, is_whole) = (
            max_abs(&excess) <= HALF_PRECISION.max(start.precision) * search.model.scale,
            members.len() == width,
        );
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
        let needed = start.precision * search.model.scale / max_abs(&excess) / 2.0;
        let share = if is_steady && released == 0 { STEADY_FORCING } else { FORCING }.max(needed);
        is_steady = search.step(&free, &pull, share);
    }
    let mut value = terms.values(&search.beta);
    let rows: Vec<[f64; 2]> =
        (0..search.u.len()).map(|i| search.row(i, value[width + i])).collect();
    rows.iter().zip(&mut value[width..]).for_each(|(row, value)| *value = row[0]);
    let gradient = search.model.slope(&search.beta, &search.model.all).gradient;
    let u: Vec<f64> = rows.iter().map(|row| row[1]).collect();
    Ok(Guess::new(value, terms.multipliers(gradient, &u)))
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

    /// The coefficients that are free or the most violated, and how many are the latter.
    fn release(&self, members: &[usize], pull: &[f64]) -> (Vec<Free>, usize) {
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

    /// Takes a step if it leads down, and says whether no coefficient had to be held on the way. It
    /// is solved, in scaled coordinates, until the residual is down to `share` of the force.
    fn step(&mut self, free: &[Free], pull: &[f64], share: f64) -> bool {
        let (model, terms, width) = (self.model, self.terms, self.terms.width());
        let hessian = ScaledHessian::new(model, free.iter().map(|free| free.index).collect());
        let rows = self.rows(&self.beta);
        let tight = (0..rows.len()).filter(|&i| terms.list[width + i].is_corner(rows[i][0]));
        let normals: Vec<_> =
            tight.map(|i| (self.sigma[i], hessian.gather(&terms.normal(width + i)))).collect();
        let apply = |v: &[f64]| {
            let mut curved = hessian.apply(model, v);
            let parts = normals.iter().map(|(sigma, normal)| (sigma * dot(normal, v), &normal[..]));
            combine(parts.chain([(self.damping, v)]), &mut curved);
            curved
        };
        let force: Vec<f64> = free.iter().map(|free| -pull[free.index] - free.slope).collect();
        let force = hessian.rescale(&force);
        let (enough, mut rest, mut moves) =
            (share * norm(&force), force.clone(), vec![0.0; free.len()]);
        let (mut trial, mut stopped) = (self.beta.clone(), Vec::new());
        for _ in 0..MAX_SOLVES {
            let masked = |mut v: Vec<f64>| {
                stopped.iter().for_each(|&at: &usize| v[at] = 0.0);
                v
            };
            let (load, is_done) =
                (masked(rest.clone()), |_: &[f64], rest: &[f64]| norm(rest) <= enough);
            let change =
                conjugate_gradients(model.cx, load, MAX_ITERATIONS, |v| masked(apply(v)), is_done)
                    .0;
            let before = stopped.len();
            for (at, &Free { index: j, ends, .. }) in free.iter().enumerate() {
                let moved = trial[j] + change[at] * hessian.scale[at];
                trial[j] = moved.max(ends.0).min(ends.1);
                moves[at] = (trial[j] - self.beta[j]) / hessian.scale[at];
                stopped.extend((trial[j] != moved).then_some(at));
            }
            rest = difference(&force, &apply(&moves));
            if stopped.len() == before {
                break;
            }
        }
        // Twice the fall of the objective, without the damping.
        let fall = dot(&force, &moves) + dot(&rest, &moves) + self.damping * dot(&moves, &moves);
        if fall >= 0.0 && fall.is_finite() && max_abs(&trial) <= self.furthest {
            self.u = self.rows(&trial).iter().map(|row| row[1]).collect();
            (self.beta, self.damping) = (trial, (DAMPING_FALL * self.damping).max(HALF_PRECISION));
        } else {
            self.damping = (DAMPING_RISE * self.damping).max(FIRST_DAMPING);
        }
        stopped.is_empty()
    }
}
