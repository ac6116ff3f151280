//! A penalty that is centred away from zero, as an equivalent problem whose penalty is not.
//!
//! The coefficients are shifted to the centres that concern them one at a time. What is then left
//! of the centres of `D`'s rows becomes one more column of `D`, for a coefficient that is held
//! constant.

use crate::context::Context;
use crate::error::{Error, Result};
use crate::linalg::rows::Rows;
use crate::linalg::vector::{dot, max_abs, power_of_two, support};
use crate::linear_program::add_relaxation;
use crate::problem::{Constraint, Matrix, Problem};
use crate::settings::{Control, Projection};
use crate::solution::{Layout, Point, Solution, SparseVector};
use crate::tolerance::{FINE_NOISE, REFINED};

/// Invariant: the caller's coefficients are the first `shift.len()` of `problem()`'s, plus `shift`.
pub struct Recentred<'a> {
    cx: &'a Context<'a>,
    original: &'a Problem<'a>,
    shift: Vec<f64>,
    /// The coefficient in each row of `D` that has only one, and where that row is at its centre.
    singles: Vec<(usize, f64)>,
    constant: Option<Constant>,
    offset: Vec<f64>,
    /// The right-hand sides of the equalities and inequalities.
    limits: [Vec<f64>; 2],
    bounds: [Vec<f64>; 2],
    origin: Vec<f64>,
    scale: Option<Vec<f64>>,
    linear: Option<Vec<f64>>,
}

/// The value of the extra coefficient, and its column of `D`.
struct Constant {
    value: f64,
    column: Rows,
}

/// `wanted - rows * shift`, with exact zeros where only rounding is left.
fn remainders(rows: &Rows, wanted: &[f64], shift: &[f64]) -> Vec<f64> {
    let remainder = |(i, &wanted): (usize, &f64)| {
        let size: f64 = rows.entries(i).map(|(j, m)| (m * shift[j]).abs()).sum();
        Some(wanted - rows.dot(i, shift)).filter(|left| left.abs() > FINE_NOISE * size)
    };
    wanted.iter().enumerate().map(|row| remainder(row).unwrap_or(0.0)).collect()
}

impl Constant {
    /// For the centres that are `left`, if any are. Its value is a power of two, of the size of the
    /// coefficients that would reach them.
    fn new(rows: &Rows, left: &[f64]) -> Option<Self> {
        let needed = |i: usize| (left[i] / max_abs(rows.row(i).1)).abs();
        let size = (0..rows.len()).map(needed).filter(|size| size.is_normal()).fold(0.0, f64::max);
        let value = power_of_two(size);
        let mut column = Rows::new(left.len());
        column.push(support(left).into_iter().map(|i| (i, -left[i] / value)));
        (column.stored() > 0).then_some(Self { value, column })
    }
}

impl<'a> Recentred<'a> {
    pub fn new(cx: &'a Context, original: &'a Problem<'a>, centre: &[f64]) -> Result<Self> {
        let (n, p) = (original.x.rows(), original.x.columns());
        let (mut shift, mut singles, mut constant) = (centre.to_vec(), Vec::new(), None);
        if let Some(penalty) = &original.penalty {
            let rows = penalty.compress("D")?.transposed();
            let single = |i: usize| match rows.row(i) {
                (&[j], &[m]) => Some((j as usize, centre[i] / m)),
                _ => None,
            };
            (shift, singles) = (vec![0.0; p], (0..rows.len()).filter_map(single).collect());
            singles.iter().rev().for_each(|&(j, at)| shift[j] = at);
            constant = Constant::new(&rows, &remainders(&rows, centre, &shift));
        }
        let extra = constant.as_ref().map(|constant| constant.value);
        cx.afford(extra.map_or(0.0, |_| original.x.stored() as f64), "a copy of x")?;
        let mut fitted = vec![0.0; n];
        for j in (0..p).filter(|&j| shift[j] != 0.0) {
            original.x.check_column("x", j)?;
            original.x.add_to(j, shift[j], &mut fitted);
        }
        let mut offset = fitted.repeat(original.y.len().max(n) / n);
        offset.iter_mut().zip(original.offset.unwrap_or(&[])).for_each(|(eta, own)| *eta += own);
        let limit = |rows: &Option<Constraint>, name| match rows {
            Some(rows) => {
                Ok(remainders(&rows.matrix.compress(name)?.transposed(), rows.bound, &shift))
            }
            None => Ok::<_, Error>(Vec::new()),
        };
        let bound = |given: Option<&[f64]>, open: f64| {
            (0..p).map(|j| given.map_or(open, |given| given[j] - shift[j])).chain(extra).collect()
        };
        let own = |j: usize| original.origin.map_or(0.0, |centre| centre[j]);
        Ok(Self {
            limits: [limit(&original.equalities, "A")?, limit(&original.inequalities, "C")?],
            bounds: [bound(original.lower, -f64::INFINITY), bound(original.upper, f64::INFINITY)],
            origin: (0..p).map(|j| own(j) - shift[j]).chain(extra).collect(),
            scale: original.scale.map(|scale| scale.iter().copied().chain(extra).collect()),
            linear: original
                .linear
                .map(|it| it.iter().copied().chain(extra.map(|_| 0.0)).collect()),
            cx,
            original,
            shift,
            singles,
            constant,
            offset,
        })
    }

    /// The same problem, in the shifted coefficients.
    pub fn problem(&self) -> Problem<'_> {
        let Self { original, constant, .. } = self;
        let widened = |matrix: &'a Matrix| match constant {
            Some(_) => matrix.with_columns(&Rows::empty(1, matrix.rows()), true),
            None => matrix.view(),
        };
        let rows = |given: &'a Option<Constraint>, side: usize| {
            let bound = &self.limits[side][..];
            given.as_ref().map(|rows| Constraint { matrix: widened(&rows.matrix), bound })
        };
        Problem {
            x: widened(&original.x),
            offset: Some(&self.offset),
            equalities: rows(&original.equalities, 0),
            inequalities: rows(&original.inequalities, 1),
            lower: Some(&self.bounds[0]),
            upper: Some(&self.bounds[1]),
            penalty: original.penalty.as_ref().map(|rows| {
                constant
                    .as_ref()
                    .map_or_else(|| rows.view(), |it| rows.with_columns(&it.column, false))
            }),
            penalty_centre: None,
            origin: Some(&self.origin),
            scale: self.scale.as_deref(),
            linear: self.linear.as_deref(),
            constant: original.constant + original.linear.map_or(0.0, |it| dot(it, &self.shift)),
            ..**original
        }
    }

    /// The caller's coefficients, in the shifted problem.
    pub fn shifted(&self, beta: &[f64]) -> Vec<f64> {
        let extra = self.constant.as_ref().map(|constant| constant.value);
        beta.iter().zip(&self.shift).map(|(beta, shift)| beta - shift).chain(extra).collect()
    }

    /// The caller's coefficients of one class. Centres and bounds are met exactly.
    fn restored(&self, shifted: &[f64]) -> Vec<f64> {
        let mut beta: Vec<f64> = shifted.iter().zip(&self.shift).map(|(z, by)| z + by).collect();
        let tolerance = REFINED * max_abs(shifted);
        for &(j, at) in self.singles.iter().filter(|&&(j, _)| shifted[j] != 0.0) {
            beta[j] = if (beta[j] - at).abs() <= tolerance { at } else { beta[j] };
        }
        for (given, moved) in [self.original.lower, self.original.upper].iter().zip(&self.bounds) {
            let is_met = |&(j, _): &(usize, &f64)| shifted[j] == moved[j];
            let met = given.unwrap_or(&[]).iter().enumerate().filter(is_met);
            met.for_each(|(j, &bound)| beta[j] = bound);
        }
        let clamp = |bounds: Option<&[f64]>, pick: fn(f64, f64) -> f64, beta: &mut [f64]| {
            beta.iter_mut().zip(bounds.unwrap_or(&[])).for_each(|(z, &at)| *z = pick(*z, at));
        };
        clamp(self.original.lower, f64::max, &mut beta);
        clamp(self.original.upper, f64::min, &mut beta);
        beta
    }

    fn layout(&self) -> Layout {
        Layout { own: self.shift.len(), added: usize::from(self.constant.is_some()) }
    }

    fn restore(&self, point: &mut Point) {
        let width = self.origin.len();
        let shifted = point.beta.to_dense(width * self.original.classes());
        let beta: Vec<f64> = shifted.chunks(width).flat_map(|own| self.restored(own)).collect();
        point.beta = SparseVector::of(&beta);
        for vector in [&mut point.multipliers.lower, &mut point.multipliers.upper] {
            *vector = self.layout().narrowed(vector);
        }
    }

    /// Runs `job` on the shifted problem, and returns its solutions in the caller's terms.
    pub fn solve(
        &self,
        control: &Control,
        job: impl FnOnce(&Problem, &Control) -> Result<Vec<Solution>>,
    ) -> Result<Vec<Solution>> {
        let project = |shifted: &[f64]| {
            let beta: Vec<f64> = shifted.iter().zip(&self.shift).map(|(z, by)| z + by).collect();
            let nearest = control.projection.ok_or(Error::Projection)?(&beta)?;
            (nearest.len() == beta.len()).then(|| self.shifted(&nearest)).ok_or(Error::Projection)
        };
        let projection = control.projection.map(|_| &project as Projection);
        let outcome = job(&self.problem(), &Control { projection, ..*control });
        let mut solutions = outcome.map_err(|mut error| {
            if let Error::Infeasible(conflict) = &mut error {
                conflict.relaxation.clear();
            }
            add_relaxation(self.cx, self.original, error)
        })?;
        let stored = self.shift.iter().filter(|&&by| by != 0.0).count() * self.original.classes();
        for solution in &mut solutions {
            self.cx.afford(3.0 * (stored * solution.points.len()) as f64, "the solutions")?;
            solution.points.iter_mut().for_each(|point| self.restore(point));
            solution.scale.truncate(self.shift.len());
            solution.diagnosis.narrow(self.layout());
        }
        Ok(solutions)
    }
}
