//! The caller's problem in the solver's units: a design, terms, and the way back.

mod columns;
mod presolve;
mod tall;

use columns::Columns;
pub use presolve::Penalised;
use presolve::{Origin, UserRows, presolve, reciprocal_unit};

use crate::context::Context;
use crate::error::Result;
use crate::linalg::vector::{axpy, difference, dot, max_abs};
use crate::model::Model;
use crate::model::design::Design;
use crate::model::metric::{Metric, Root};
use crate::problem::{Family, Intercepts, Matrix, Problem};
use crate::terms::Terms;

/// A column whose mean is more than this many standard deviations is centred in a copy: taking the
/// mean out of its products instead would lose as many digits.
const LARGEST_MEAN: f64 = 100.0;

/// A curved path locates its events by those last digits, and has none to spare.
const LARGEST_MEAN_ON_CURVES: f64 = 3.0;

/// Columns that share rows get units within this factor of their median, so that no row has
/// entries too small to pivot on.
pub const UNIT_RANGE: f64 = 1e4;

/// Whether a tall least-squares problem is reduced to a square one, for its own response.
#[derive(Clone, Copy, PartialEq)]
pub enum Reduction {
    Never,
    ToSquare,
}

/// What tells a weak direction of the design from the rounding of the caller's data.
pub struct Precision {
    /// The length of each scaled column before centring, to which its rounding is relative.
    raw_lengths: Vec<f64>,
    /// How many rows have weight.
    pub rows: usize,
}

impl Precision {
    pub fn of_unit_columns(rows: usize) -> Self {
        Self { raw_lengths: vec![1.0], rows }
    }

    pub fn longest(&self) -> f64 {
        max_abs(&self.raw_lengths)
    }

    /// The length that the image of `step` would have if nothing cancelled.
    pub fn raw_length(&self, step: &[f64]) -> f64 {
        let parts = step.iter().zip(self.raw_lengths.iter().cycle());
        parts.map(|(step, length)| (step * length).powi(2)).sum::<f64>().sqrt()
    }
}

/// Coefficients are scaled so that columns have about unit length, and then rows likewise.
pub struct Prepared<'a> {
    pub cx: &'a Context<'a>,
    pub problem: &'a Problem<'a>,
    pub design: Design<'a>,
    pub terms: Terms,
    pub origin: Origin,
    /// What multiplies each coefficient in the penalty: 1, or its column's standard deviation.
    pub spread: Vec<f64>,
    pub precision: Precision,
    /// The user's intercept is the design's minus `centre' beta`.
    pub centre: Vec<f64>,
    /// The design's intercept for the squared loss.
    pub mean_response: f64,
    /// For the squared loss, the target and the weights that go with `design`.
    target: Vec<f64>,
    weights: Option<&'a [f64]>,
    projects_intercept: bool,
    /// Per coefficient, the ridge and the quadratic part of the elastic net at `rho = 1`.
    quadratic: Vec<(f64, f64)>,
}

impl<'a> Prepared<'a> {
    pub fn new(cx: &'a Context, problem: &'a Problem<'a>, reduction: Reduction) -> Result<Self> {
        Self::with_means_up_to(LARGEST_MEAN, cx, problem, reduction)
    }

    pub fn for_curves(cx: &'a Context, problem: &'a Problem<'a>) -> Result<Self> {
        Self::with_means_up_to(LARGEST_MEAN_ON_CURVES, cx, problem, Reduction::Never)
    }

    fn with_means_up_to(
        largest: f64,
        cx: &'a Context,
        problem: &'a Problem<'a>,
        reduction: Reduction,
    ) -> Result<Self> {
        let (n, p) = (problem.x.rows(), problem.x.columns());
        let gaussian = problem.family == Family::Gaussian;
        let disjoint = problem.x.has_disjoint_columns();
        let mut target = problem.y.to_vec();
        target.iter_mut().zip(problem.offset.unwrap_or(&[])).for_each(|(y, offset)| *y -= offset);
        let (mut weights, mut projects_intercept) = (problem.weights, problem.intercept);
        let (mut x, columns, mean_response);
        if gaussian && !disjoint && reduction == Reduction::ToSquare {
            let reduced = tall::reduce(cx, problem, &target)?;
            (x, target, columns, mean_response) =
                (reduced.x, reduced.y, reduced.columns, reduced.mean_response);
            (weights, projects_intercept) = (None, false);
        } else {
            x = if disjoint {
                Matrix::from_columns(&problem.x.compress("x")?)
            } else {
                problem.x.view()
            };
            columns =
                Columns::measure(cx, &x, weights, ignores_shifts(problem) || problem.standardize)?;
            mean_response = if gaussian && problem.intercept {
                centre_response(cx, &mut target, weights)?
            } else {
                0.0
            };
        }
        let centred = ignores_shifts(problem);
        let length =
            |j: usize| if centred { columns.length[j] } else { columns.uncentred_length(j) };
        let mut centre = vec![0.0; p];
        let far = |j: usize| length(j) > 0.0 && columns.uncentred_length(j) > largest * length(j);
        if x.rows() == n && x.is_dense() && (0..p).any(far) {
            cx.afford(x.stored() as f64, "a centred copy of x")?;
            centre.clone_from(&columns.mean);
            let values = (0..p).flat_map(|j| problem.x.column(j).0.iter().map(move |x| (x, j)));
            x = Matrix::dense(n, p, values.map(|(x, j)| x - centre[j]).collect::<Vec<f64>>());
        }
        let spread = match problem.scale {
            Some(scale) => scale.to_vec(),
            None if problem.standardize => columns.deviations(),
            None => vec![1.0; p],
        };
        let user = UserRows::read(cx, problem)?;
        let ridge = |j: usize| if j < problem.ridged { problem.ridge } else { 0.0 };
        let lengths = (0..p).map(|j| length(j).hypot(ridge(j).sqrt())).collect();
        let unit = units(lengths, &user.coupled(p));
        let (terms, origin) = presolve(problem, &user, &unit, &spread)?;
        let factors = problem.penalty_factor.filter(|_| problem.penalty.is_none());
        let share = |j: usize| (1.0 - problem.alpha) * factors.map_or(1.0, |w| w[j]);
        let elastic = |j: usize| share(j) * spread[j] * unit[j] * (spread[j] * unit[j]);
        let quadratic = (0..terms.width())
            .map(|k| (ridge(k % p) * unit[k % p] * unit[k % p], elastic(k % p)))
            .collect();
        let gain = (0..p).map(|j| if length(j) > 0.0 { unit[j] } else { 0.0 }).collect();
        // The squared loss centres every column implicitly, and a constant column has no gain.
        (0..p).filter(|&j| gaussian || length(j) == 0.0).for_each(|j| centre[j] = columns.mean[j]);
        let design = Design::new(x, gain, problem.classes(), disjoint);
        Ok(Self {
            mean_response,
            cx,
            problem,
            terms,
            origin,
            spread,
            precision: Precision {
                raw_lengths: (0..p)
                    .map(|j| (columns.uncentred_length(j) * design.gain[j]).max(1.0))
                    .collect(),
                rows: problem.weights.map_or(n, |w| w.iter().filter(|&&w| w > 0.0).count()),
            },
            design,
            centre,
            target,
            weights,
            projects_intercept,
            quadratic,
        })
    }

    /// Each coefficient, or each row of `D`, in every class.
    pub fn penalised(&self) -> Vec<Penalised> {
        let Self { problem, terms, spread, .. } = self;
        if problem.penalty.is_some() {
            return self
                .origin
                .penalised_rows(terms, problem.concavity.and_then(|it| it.row_scale));
        }
        let own = |term: usize| {
            let scale = spread[term % spread.len()] * terms.unit[term];
            Penalised { term, weight: terms.list[term].weight, scale, row: None }
        };
        (0..terms.width()).map(own).collect()
    }

    /// How many rows `D` has in all the classes.
    pub fn penalty_rows(&self) -> usize {
        self.problem.penalty.as_ref().map_or(0, Matrix::rows) * self.problem.classes()
    }

    /// What multiplies `beta[k]^2 / 2` at `rho`.
    pub fn ridge_of(&self, k: usize, rho: f64) -> f64 {
        self.quadratic[k].0 + rho * self.quadratic[k].1
    }

    pub fn ridge(&self, rho: f64) -> Vec<f64> {
        (0..self.quadratic.len()).map(|k| self.ridge_of(k, rho)).collect()
    }

    /// What each unit of rho adds to the ridge.
    pub fn elastic_rates(&self) -> Vec<f64> {
        self.quadratic.iter().map(|parts| parts.1).collect()
    }

    /// The origin of the ridge in the coefficients that have one, or nothing if it is zero.
    fn ridge_origin(&self) -> &[f64] {
        self.problem.origin.map_or(&[], |origin| &origin[..origin.len().min(self.problem.ridged)])
    }

    /// What the ridge's origin and the linear part of the loss add to the gradient.
    pub fn linear(&self) -> Vec<f64> {
        let mut pull = vec![0.0; self.centre.len()];
        axpy(-self.problem.ridge, self.ridge_origin(), &mut pull[..self.ridge_origin().len()]);
        pull.iter_mut().zip(self.problem.linear.unwrap_or(&[])).for_each(|(pull, by)| *pull += by);
        self.terms.unit.iter().zip(pull.iter().cycle()).map(|(unit, pull)| unit * pull).collect()
    }

    /// What the linear part adds to the loss, given the entries of the coefficients.
    pub fn linear_part(&self, beta: impl Iterator<Item = (usize, f64)>) -> f64 {
        let sum = |slopes: &[f64]| beta.map(|(k, z)| z * self.terms.unit[k] * slopes[k]).sum();
        self.problem.constant + self.problem.linear.map_or(0.0, sum)
    }

    /// What the ridge's origin adds to the objective, likewise.
    pub fn ridge_shift(&self, beta: impl Iterator<Item = (usize, f64)>) -> f64 {
        let centre = self.ridge_origin();
        if centre.is_empty() {
            return 0.0;
        }
        let at = |k: usize| centre.get(k % self.centre.len()).unwrap_or(&0.0);
        let overlap: f64 = beta.map(|(k, z)| z * self.terms.unit[k] * at(k)).sum();
        self.problem.ridge * (self.design.classes as f64 * dot(centre, centre) / 2.0 - overlap)
    }

    /// The squared loss, with the ridge of `rho = 0`.
    pub fn least_squares(&self) -> Model<'_> {
        let root = self.weights.map_or(Root::Identity, |w| Root::of_weights(w.iter().copied()));
        let metric =
            Metric::new(root, self.target.len(), Intercepts::single(self.projects_intercept));
        let mut model = Model::new(self.cx, &self.design, metric, &self.target, self.ridge(0.0));
        (model.linear, model.slacks) = (self.linear(), self.problem.slacks);
        model.can_jump = self.problem.linear.is_some();
        model
    }

    /// The target for another response, and the mean that was taken out of it. The design must not
    /// have been reduced.
    pub fn target_for(&self, y: &[f64], offset: Option<&[f64]>) -> Result<(Vec<f64>, f64)> {
        let mut target = offset.map_or_else(|| y.to_vec(), |offset| difference(y, offset));
        let centre =
            self.problem.intercept.then(|| centre_response(self.cx, &mut target, self.weights));
        centre.transpose().map(|mean| (target, mean.unwrap_or(0.0)))
    }

    pub fn intercept_count(&self) -> usize {
        usize::from(self.problem.intercept)
    }
}

/// Whether adding a constant to a column leaves the best loss unchanged.
fn ignores_shifts(problem: &Problem) -> bool {
    problem.intercept || matches!(problem.family, Family::Cox(_))
}

/// Takes out the weighted mean and returns it. A constant response becomes exactly zero.
fn centre_response(cx: &Context, y: &mut [f64], weights: Option<&[f64]>) -> Result<f64> {
    let column = Columns::measure(cx, &Matrix::dense(y.len(), 1, &*y), weights, true)?;
    let varies = column.length[0] > 0.0;
    y.iter_mut().for_each(|y| *y = if varies { *y - column.mean[0] } else { 0.0 });
    Ok(column.mean[0])
}

fn units(lengths: Vec<f64>, coupled: &[bool]) -> Vec<f64> {
    let median = |only_coupled: bool| {
        let counts = |&j: &usize| lengths[j] > 0.0 && (coupled[j] || !only_coupled);
        let mut chosen: Vec<f64> = (0..lengths.len()).filter(counts).map(|j| lengths[j]).collect();
        let middle = chosen.len() / 2;
        (!chosen.is_empty()).then(|| *chosen.select_nth_unstable_by(middle, f64::total_cmp).1)
    };
    let typical = median(true).or_else(|| median(false)).unwrap_or(1.0);
    let unit = |(&length, &coupled): (&f64, &bool)| match length {
        0.0 => typical,
        _ if coupled => length.max(typical / UNIT_RANGE),
        _ => length,
    };
    lengths.iter().zip(coupled).map(unit).map(reciprocal_unit).collect()
}
