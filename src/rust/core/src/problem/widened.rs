//! A problem with more coefficients, which its caller never sees.

use super::{Constraint, Matrix, Problem};
use crate::linalg::rows::Rows;

/// The added coefficients come last. They are non-negative, and have no penalty and no ridge.
pub struct Widened<'a> {
    original: &'a Problem<'a>,
    x: Matrix<'static>,
    /// The equalities, the inequalities and `D`.
    rows: [Option<Matrix<'static>>; 3],
    bounds: [Vec<f64>; 2],
    factors: Option<Vec<f64>>,
    centre: Option<Vec<f64>>,
    scale: Option<Vec<f64>>,
    origin: Option<Vec<f64>>,
    linear: Option<Vec<f64>>,
}

impl<'a> Widened<'a> {
    /// Each row of `columns` becomes a column of the design, which may `stay_dense`. Each unit of
    /// its coefficient adds the `costs` to the loss, if there are any.
    pub fn new(
        original: &'a Problem<'a>,
        columns: &Rows,
        costs: Option<&[f64]>,
        stay_dense: bool,
    ) -> Self {
        let (p, count) = (original.x.columns(), columns.len());
        let padded = |given: Option<&[f64]>, usual: f64, added: f64| -> Vec<f64> {
            let own = (0..p).map(|j| given.map_or(usual, |given| given[j]));
            own.chain(vec![added; count]).collect()
        };
        let if_given = |given: Option<&[f64]>, added| given.map(|_| padded(given, 0.0, added));
        let linear = match costs {
            Some(costs) => Some([&padded(original.linear, 0.0, 0.0)[..p], costs].concat()),
            None => if_given(original.linear, 0.0),
        };
        let Problem { equalities, inequalities, penalty, .. } = original;
        let [a, c] = [equalities, inequalities].map(|rows| rows.as_ref().map(|rows| &rows.matrix));
        let widened = |rows: &Matrix| rows.with_columns(&Rows::empty(count, rows.rows()), false);
        Self {
            x: original.x.with_columns(columns, stay_dense),
            rows: [a, c, penalty.as_ref()].map(|rows| rows.map(widened)),
            bounds: [
                padded(original.lower, f64::NEG_INFINITY, 0.0),
                padded(original.upper, f64::INFINITY, f64::INFINITY),
            ],
            factors: penalty.is_none().then(|| padded(original.penalty_factor, 1.0, 0.0)),
            centre: if_given(original.penalty_centre.filter(|_| penalty.is_none()), 0.0),
            scale: if_given(original.scale, 1.0),
            origin: if_given(original.origin, 0.0),
            linear,
            original,
        }
    }

    pub fn problem(&self) -> Problem<'_> {
        let original = self.original;
        let [a, c, penalty] = self.rows.each_ref().map(|rows| rows.as_ref().map(Matrix::view));
        let rows = |matrix: Option<_>, given: &Option<Constraint<'a>>| {
            Some(Constraint { matrix: matrix?, bound: given.as_ref()?.bound })
        };
        Problem {
            x: self.x.view(),
            equalities: rows(a, &original.equalities),
            inequalities: rows(c, &original.inequalities),
            lower: Some(&self.bounds[0]),
            upper: Some(&self.bounds[1]),
            penalty,
            penalty_factor: self.factors.as_deref().or(original.penalty_factor),
            penalty_centre: self.centre.as_deref().or(original.penalty_centre),
            scale: self.scale.as_deref(),
            origin: self.origin.as_deref(),
            linear: self.linear.as_deref(),
            ridged: original.ridged.min(original.x.columns()),
            ..*original
        }
    }
}
