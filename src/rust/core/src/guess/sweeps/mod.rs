//! Coordinate descent on the design itself, for an answer that may be rough.
//!
//! It keeps the gradient in the linear predictor, so it needs no cross-products. The rows enter
//! through an augmented Lagrangian, and a projection then meets them exactly.

mod projection;

use super::{Guess, Start};
use crate::error::Result;
use crate::linalg::vector::dot;
use crate::model::Model;
use crate::model::metric::Root;
use crate::terms::Terms;
use crate::tolerance::{LEAST_SCALE, ZERO};

/// Columns that need more sweeps are so correlated that the exact solver is faster.
const MOST_SWEEPS: usize = 400;

/// On a dense design that is so sooner: after so many sweeps, and one more for every so many
/// members.
const DENSE_SWEEPS: usize = 10;
const MEMBERS_PER_SWEEP: usize = 32;

/// The projection factorises a matrix of the rows' order.
const MOST_ROWS: usize = 128;

/// The curvature that a row adds along itself, relative to the design's.
const ROW_STIFFNESS: f64 = 2.0;

/// After a projection has failed, the sweeps go on to this share of their last step.
const TIGHTENING: f64 = 0.25;

/// The estimate of the degrees of freedom has converged after so many Newton steps.
const FREEDOM_STEPS: usize = 6;

struct Coordinate {
    index: usize,
    /// Its diagonal entry of the Hessian, with the ridge.
    curvature: f64,
    /// Its column's product with the intercept's.
    mean: f64,
}

struct Row {
    value: f64,
    stiffness: f64,
    /// The largest of its entries on the members.
    steepest: f64,
    /// How far a unit of its pull would move it, through the free members and through the softest.
    softness: [f64; 2],
}

struct Sweeper<'s> {
    model: &'s Model<'s>,
    terms: &'s Terms,
    rho: f64,
    at: Guess,
    members: Vec<Coordinate>,
    rows: Vec<Row>,
    pulls: Vec<f64>,
    /// The gradient in the predictor is `residual` less `level` times the intercept's column.
    residual: Vec<f64>,
    level: f64,
}

/// Coordinate descent cannot move a group that rows have fused, nor weigh rows against each other.
pub fn suits(model: &Model, terms: &Terms) -> bool {
    terms.rows.len() <= MOST_ROWS
        && terms.links.len() <= terms.width() / MOST_ROWS
        && !terms.has_penalty_rows()
        && !matches!(model.metric.root, Root::Mixing(_))
}

/// Moves the priced coefficients until no step is worth more than the start's precision.
pub fn guess(model: &Model, terms: &Terms, start: Start) -> Result<Option<Guess>> {
    let (mut sweeper, mut enough) =
        (Sweeper::new(model, terms, start), start.precision * model.scale);
    let worthwhile = DENSE_SWEEPS + sweeper.members.len() / MEMBERS_PER_SWEEP;
    for _ in 0..if model.design.x.is_dense() { worthwhile.min(MOST_SWEEPS) } else { MOST_SWEEPS } {
        model.cx.check_interrupt()?;
        let largest = sweeper.sweep();
        if largest <= enough {
            if let Some(rank) = sweeper.project() {
                return Ok(Some(Guess { df: Some(sweeper.freedom(rank)), ..sweeper.at }));
            }
            enough = TIGHTENING * largest;
        }
    }
    Ok(None)
}

impl<'s> Sweeper<'s> {
    fn new(model: &'s Model, terms: &'s Terms, start: Start) -> Self {
        let at = Guess::new(start.value.to_vec(), start.multiplier.to_vec());
        let (beta, mut priced) = (&at.value[..terms.width()], start.priced.to_vec());
        priced.sort_unstable();
        let row = |i| Row {
            value: terms.rows.dot(i, beta),
            stiffness: 0.0,
            steepest: 0.0,
            softness: [0.0; 2],
        };
        let mut rows: Vec<Row> = (0..terms.rows.len()).map(row).collect();
        let coordinate = |index: usize| {
            let [square, mean] = model.moments(index);
            Coordinate { index, curvature: square + model.ridge[index], mean }
        };
        let members: Vec<Coordinate> = priced.into_iter().map(coordinate).collect();
        for &Coordinate { index: j, curvature, .. } in &members {
            let give = curvature.max(LEAST_SCALE * model.stiffness).recip();
            for (i, entry) in terms.columns.entries(j) {
                let (Row { steepest, softness: [free, softest], .. }, own) =
                    (&mut rows[i], give * entry * entry);
                (*steepest, *softest) = (steepest.max(entry.abs()), softest.max(own));
                *free += if terms.list[j].is_corner(beta[j]) { 0.0 } else { own };
            }
        }
        let residual = model.predictor_gradient(beta);
        let pulls = vec![0.0; rows.len()];
        Self { model, terms, rho: start.rho, at, members, rows, pulls, residual, level: 0.0 }
    }

    /// Where row `i` would rest, and its pull.
    #[inline]
    fn rest(&self, i: usize) -> (f64, f64) {
        let (k, Row { value, stiffness, .. }) = (self.terms.width() + i, &self.rows[i]);
        let shifted = value + self.at.multiplier[k] / stiffness;
        let rest = self.terms.list[k].clamp(shifted);
        (rest, stiffness * (shifted - rest))
    }

    /// Returns the largest force that a step has taken away, or that a row has added.
    fn sweep(&mut self) -> f64 {
        let (model, terms, mut largest) = (self.model, self.terms, 0.0_f64);
        let weights =
            matches!(model.metric.root, Root::Diagonal(_)).then(|| model.metric.weights());
        for i in 0..self.rows.len() {
            let Row { stiffness, softness: [free, softest], .. } = &mut self.rows[i];
            *stiffness =
                ROW_STIFFNESS / std::mem::take(free).max(*softest).max(ZERO / model.stiffness);
            self.pulls[i] = self.rest(i).1;
        }
        for at in 0..self.members.len() {
            let Coordinate { index: j, mut curvature, mean } = self.members[at];
            let (term, value, entries) =
                (&terms.list[j], self.at.value[j], terms.columns.entries(j));
            let mut slope = model.design.dot(j, &self.residual) - self.level * mean
                + model.linear[j]
                + model.ridge[j] * value;
            for (i, entry) in entries.clone() {
                slope += entry * self.pulls[i];
                curvature += self.rows[i].stiffness * entry * entry;
            }
            let give = curvature.recip();
            let next = match curvature > 0.0 {
                true => term.prox(value - slope * give, self.rho * give),
                false => term.clamp(0.0),
            };
            let (step, is_free) = (next - value, !term.is_corner(next));
            (self.at.value[j], self.at.multiplier[j]) = (next, -slope - curvature * step);
            if step != 0.0 {
                largest = largest.max(step.abs() * curvature);
                model.design.add_weighted(j, step, weights, &mut self.residual);
                self.level += step * mean;
            }
            for (i, entry) in entries.filter(|_| is_free || step != 0.0) {
                let (row, term) = (&mut self.rows[i], &terms.list[terms.width() + i]);
                row.value += step * entry;
                row.softness[0] += if is_free { give * entry * entry } else { 0.0 };
                self.pulls[i] = match term.lower == term.upper {
                    true => self.pulls[i] + row.stiffness * step * entry,
                    false => self.rest(i).1,
                };
            }
        }
        for (i, k) in (terms.width()..terms.len()).enumerate() {
            let change = self.pulls[i] - self.at.multiplier[k];
            largest = largest.max(change.abs() * self.rows[i].steepest);
            (self.at.value[k], self.at.multiplier[k]) = self.rest(i);
        }
        largest
    }

    fn free(&self) -> impl Iterator<Item = &Coordinate> {
        self.members
            .iter()
            .filter(|it| !self.terms.list[it.index].is_corner(self.at.value[it.index]))
    }

    /// Meets the rows, if the free coefficients can, and returns the rank of those that are tight.
    fn project(&mut self) -> Option<usize> {
        let free: Vec<usize> = self.free().map(|it| it.index).collect();
        projection::project(self.terms, &free, &mut self.at.value)
    }

    /// The free coefficients less the `rank` of the rows. A ridge shrinks each as it would among
    /// uncorrelated columns, where the others leave it the share `1 - df / height` of its square.
    fn freedom(&self, rank: usize) -> f64 {
        let ridge = |it: &Coordinate| self.model.ridge[it.index];
        let odds: Vec<f64> = self.free().map(|it| ridge(it) / (it.curvature - ridge(it))).collect();
        let height = self.model.design.height() as f64;
        let (mut left, mut df) = (0.0, odds.len() as f64);
        for _ in (0..FREEDOM_STEPS * 2).take_while(|_| dot(&odds, &odds) > 0.0) {
            let part = |odds: &f64| (left + odds).max(f64::MIN_POSITIVE.sqrt()).recip();
            let sums =
                odds.iter().filter(|odds| odds.is_finite()).fold([0.0; 2], |[df, rate], odds| {
                    [df + 1.0 - odds * part(odds), rate + odds * part(odds).powi(2)]
                });
            let step = (height * (1.0 - left) - sums[0]) / (height + sums[1]);
            (left, df) = (f64::max(left + step, 0.0), sums[0]);
            if step <= LEAST_SCALE * left {
                break;
            }
        }
        (df * (1.0 - rank as f64 / odds.len().max(1) as f64)).clamp(0.0, height)
    }
}
