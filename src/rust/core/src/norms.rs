//! Limits on l1 norms, as an equivalent problem with linear constraints alone.
//!
//! The size of a value is twice its positive part, less the value. So each coefficient in a norm
//! gets an *excess*: one more coefficient, which is at least zero and at least its distance above
//! the centre. None is needed where the bounds keep a coefficient on one side of its centre.

use crate::context::Context;
use crate::error::{Conflict, Error, Result, Side};
use crate::linalg::rows::Rows;
use crate::linalg::vector::{difference, max_abs};
use crate::linear_program::add_relaxation;
use crate::problem::{Constraint, Family, Matrix, Norm, Norms, Problem, Widened};
use crate::solution::{Layout, Point, Solution, SparseVector};
use crate::tolerance::{REFINED, SAME_POINT, ZERO};

/// An excess is this multiple of the positive part. The least relaxation of a conflict then gains
/// less from its row or its bound than from the limit itself, and so changes neither.
const STRETCH: f64 = 4.0;

/// A coefficient of the caller's that has an excess in one of the norms.
#[derive(Clone, Copy)]
struct Excess {
    norm: usize,
    column: usize,
    centre: f64,
}

/// Invariant: the inequalities are the caller's, then one for each norm, then one for each excess.
pub struct Lifted<'a> {
    cx: &'a Context<'a>,
    original: &'a Problem<'a>,
    widened: Widened<'a>,
    excesses: Vec<Excess>,
    rows: Matrix<'static>,
    limits: Vec<f64>,
}

impl<'a> Lifted<'a> {
    pub fn new(cx: &'a Context, original: &'a Problem<'a>) -> Result<Self> {
        Self::with_sides(cx, original, |j, centre| {
            let is_above = original.lower.is_some_and(|lower| lower[j] >= centre);
            let is_below = original.upper.is_some_and(|upper| upper[j] <= centre);
            (is_above || is_below).then_some(if is_above { 1.0 } else { -1.0 })
        })
    }

    /// `side` gives the sign of a coefficient less its centre, where that is known.
    fn with_sides(
        cx: &'a Context,
        original: &'a Problem<'a>,
        side: impl Fn(usize, f64) -> Option<f64>,
    ) -> Result<Self> {
        let (n, p) = (original.x.rows(), original.x.columns());
        let mut excesses = Vec::new();
        for norm in 0..original.norms.len() {
            let open =
                original.norms.get(norm).centres().filter(|&(j, centre)| side(j, centre).is_none());
            excesses.extend(open.map(|(column, centre)| Excess { norm, column, centre }));
        }
        let (mut rows, mut limits) = (Rows::new(p + excesses.len()), Vec::new());
        if let Some(given) = &original.inequalities {
            let own = given.matrix.compress("C")?.transposed();
            (0..own.len()).for_each(|i| rows.push(own.entries(i)));
            limits.extend(given.bound);
        }
        for (at, norm) in (0..original.norms.len()).map(|at| (at, original.norms.get(at))) {
            let sign = |j: usize, centre: f64| side(j, centre).unwrap_or(-1.0);
            let own = (p..).zip(&excesses).filter(|(_, excess)| excess.norm == at);
            let signs = norm.centres().map(|(j, centre)| (j, sign(j, centre)));
            rows.push(signs.chain(own.map(|(k, _)| (k, 2.0 / STRETCH))));
            limits.push(norm.limit + norm.centres().map(|(j, c)| sign(j, c) * c).sum::<f64>());
        }
        for (k, excess) in (p..).zip(&excesses) {
            rows.push([(excess.column, STRETCH), (k, -1.0)]);
            limits.push(STRETCH * excess.centre);
        }
        let added = if original.x.is_dense() { n * excesses.len() } else { 0 };
        cx.afford((original.x.stored() + added) as f64, "a copy of x for the limits on norms")?;
        let widened = Widened::new(original, &Rows::empty(excesses.len(), n), None, true);
        let rows = Matrix::from_columns(&rows.transposed());
        Ok(Self { cx, original, widened, excesses, rows, limits })
    }

    pub fn problem(&self) -> Problem<'_> {
        let inequalities = Some(Constraint { matrix: self.rows.view(), bound: &self.limits });
        Problem { inequalities, norms: Norms::default(), ..self.widened.problem() }
    }

    /// The caller's coefficients of each class, followed by their excesses.
    pub fn lifted(&self, beta: &[f64]) -> Vec<f64> {
        let lift = |own: &[f64]| {
            let size = |it: &Excess| STRETCH * (own[it.column] - it.centre).max(0.0);
            own.iter().copied().chain(self.excesses.iter().map(size)).collect::<Vec<_>>()
        };
        let (p, classes) = (self.original.x.columns(), self.original.classes());
        if beta.len() == p * classes { beta.chunks(p).flat_map(lift).collect() } else { Vec::new() }
    }

    /// Runs `job` on the lifted problem, and returns its solutions in the caller's terms. The norms
    /// are then the last of the inequalities.
    pub fn solve(
        &self,
        job: impl FnOnce(&Problem) -> Result<Vec<Solution>>,
    ) -> Result<Vec<Solution>> {
        let mut solutions = job(&self.problem()).map_err(|error| self.explain(error))?;
        let coefficients = self.coefficients();
        for solution in &mut solutions {
            solution.points.iter_mut().for_each(|point| self.restore(point));
            solution.scale.truncate(coefficients.own);
            solution.diagnosis.narrow(coefficients);
        }
        Ok(solutions)
    }

    fn coefficients(&self) -> Layout {
        Layout { own: self.original.x.columns(), added: self.excesses.len() }
    }

    fn inequalities(&self) -> Layout {
        Layout { own: self.limits.len() - self.excesses.len(), added: self.excesses.len() }
    }

    /// Drops the excesses. A coefficient that is at a centre but for rounding is put there.
    fn restore(&self, point: &mut Point) {
        let (layout, multipliers) = (self.coefficients(), &mut point.multipliers);
        let mut beta = layout.narrowed(&point.beta).to_dense(layout.own * self.original.classes());
        let tolerance = REFINED * max_abs(&beta);
        for own in beta.chunks_mut(layout.own) {
            let is_near = |it: &&Excess| (own[it.column] - it.centre).abs() <= tolerance;
            let near: Vec<&Excess> = self.excesses.iter().filter(is_near).collect();
            near.into_iter().for_each(|it| own[it.column] = it.centre);
        }
        point.beta = SparseVector::of(&beta);
        multipliers.lower = layout.narrowed(&multipliers.lower);
        multipliers.upper = layout.narrowed(&multipliers.upper);
        multipliers.inequality = self.inequalities().narrowed(&multipliers.inequality);
    }

    /// A conflict among the caller's own constraints, with their least relaxation.
    fn explain(&self, error: Error) -> Error {
        let Error::Infeasible(mut conflict) = error else { return error };
        conflict.inequalities.retain(|&i| i < self.inequalities().own);
        conflict.lower.retain(|&j| j < self.coefficients().own);
        // A bound that is relaxed no longer tells on which side a coefficient is.
        match Self::with_sides(self.cx, self.original, |_, _| None) {
            Ok(whole) => whole.relax(Conflict { relaxation: Vec::new(), ..conflict }),
            Err(error) => error,
        }
    }

    fn relax(&self, conflict: Conflict) -> Error {
        let mut error = add_relaxation(self.cx, &self.problem(), Error::Infeasible(conflict));
        let first = self.inequalities().own - self.original.norms.len();
        if let Error::Infeasible(Conflict { relaxation, .. }) = &mut error {
            relaxation.retain(|change| match change.side {
                Side::Inequality => change.index < self.inequalities().own,
                side => side == Side::Equality || change.index < self.coefficients().own,
            });
            for change in relaxation.iter_mut().filter(|change| change.side == Side::Inequality) {
                if let Some(norm) = change.index.checked_sub(first) {
                    change.to += self.original.norms.limits[norm] - self.limits[change.index];
                }
            }
        }
        error
    }

    /// Drops the points of a path at which only an excess bends. That happens where a coefficient
    /// passes the centre of a norm that does not bind.
    pub fn drop_false_kinks(&self, points: &mut Vec<Point>) {
        let is_straight = self.original.alpha == 1.0
            && matches!(
                self.original.family,
                Family::Gaussian
                    | Family::Huber { .. }
                    | Family::SquaredHinge
                    | Family::Quantile(_)
            );
        let width = self.original.x.columns() * self.original.classes();
        let state = |point: &Point| [point.beta.to_dense(width), point.intercept.clone()].concat();
        let mut kept: Vec<Point> = Vec::with_capacity(points.len());
        for below in std::mem::take(points) {
            if let [.., above, kink] = &kept[..] {
                let values = [above, kink, &below].map(state);
                let is_false = match is_straight {
                    true => {
                        let share = (above.rho - kink.rho) / (above.rho - below.rho);
                        (above.df_below - kink.df_below).abs() < 0.5 && is_in_line(&values, share)
                    }
                    false => self.passes_centre(&values),
                };
                kept.truncate(kept.len() - usize::from(is_false));
            }
            kept.push(below);
        }
        *points = kept;
    }

    /// Whether, at the second of three points, a coefficient passes the centre of a loose norm.
    fn passes_centre(&self, [above, at, below]: &[Vec<f64>; 3]) -> bool {
        let p = self.original.x.columns();
        let is_loose = |norm: &Norm, beta: &[f64]| norm.of(beta) < (1.0 - SAME_POINT) * norm.limit;
        (0..self.original.classes()).map(|class| class * p).any(|first| {
            self.excesses.iter().any(|&Excess { norm, column, centre }| {
                let k = first + column;
                at[k] == centre
                    && (above[k] - centre) * (below[k] - centre) < 0.0
                    && is_loose(&self.original.norms.get(norm), &at[first..])
            })
        })
    }
}

/// Whether the second of three points is this `share` of the way from the first to the third.
fn is_in_line([above, at, below]: &[Vec<f64>; 3], share: f64) -> bool {
    let (part, whole) = (difference(at, above), difference(below, above));
    let tolerance = ZERO * max_abs(at).max(max_abs(&whole));
    part.iter().zip(&whole).all(|(part, whole)| (part - share * whole).abs() <= tolerance)
}
