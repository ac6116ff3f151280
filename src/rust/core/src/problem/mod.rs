//! The problem as the caller states it.

mod matrix;
mod widened;

pub use matrix::Matrix;
pub(crate) use widened::Widened;

/// The loss, with whatever it needs beside `y`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Family<'a> {
    #[default]
    Gaussian,
    /// `y` holds proportions; the numbers of trials are part of the weights.
    Binomial,
    Poisson,
    /// `y` and the offset have one column for each class, and the rows of `y` sum to one. If it
    /// `has_reference`, what they leave belongs to one more class, whose predictor is zero.
    Multinomial {
        classes: usize,
        has_reference: bool,
    },
    /// `y` holds the times.
    Cox(Survival<'a>),
    /// Half the square of the margin's shortfall, for `y` of 0 or 1.
    SquaredHinge,
    /// The loss that comes with the job's `Control`.
    Custom,
    Huber {
        delta: f64,
    },
    Quantile(Quantiles<'a>),
}

/// Each level has coefficients of its own, as a class has. They share `y` and the offset.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantiles<'a> {
    /// One or more, in increasing order, and each between 0 and 1.
    pub levels: &'a [f64],
    /// Whether the fit of a higher level may lie below that of a lower one, in a row with weight.
    pub may_cross: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Survival<'a> {
    /// 1 for an event, and 0 for a censored time.
    pub event: &'a [f64],
    /// The time after which each row is at risk, which is before its own.
    pub start: Option<&'a [f64]>,
    /// A label for each row.
    pub strata: Option<&'a [f64]>,
    /// Whether tied events are treated by Efron's method, and not by Breslow's.
    pub efron: bool,
}

/// The intercepts of a linear predictor, each of which shifts one of its blocks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Intercepts {
    pub count: usize,
    /// Whether the loss is blind to a shift of all of them.
    pub are_relative: bool,
}

impl Intercepts {
    pub fn single(is_there: bool) -> Self {
        Self { count: usize::from(is_there), are_relative: false }
    }

    pub fn free(self) -> usize {
        self.count - usize::from(self.are_relative)
    }
}

/// MCP or SCAD in place of the lasso. For a scaled quantity `t` with factor `w`, and with
/// `lambda = rho * w / total_weight`, the penalty's slope is `rho * w` up to `|t| = onset * lambda`.
/// It then falls in a straight line, to zero at `|t| = gamma * lambda`.
#[derive(Clone, Copy, Debug)]
pub struct Concavity<'a> {
    pub gamma: f64,
    /// 0 for MCP, and 1 for SCAD.
    pub onset: f64,
    pub total_weight: f64,
    /// The scale of each row of `D`, by which `penalty_factor` has been multiplied; 1 if absent.
    pub row_scale: Option<&'a [f64]>,
}

/// Rows `matrix * beta`, compared with `bound`.
#[derive(Clone, Debug)]
pub struct Constraint<'a> {
    pub matrix: Matrix<'a>,
    pub bound: &'a [f64],
}

/// Limits on several norms, whose `centres` follow one another.
#[derive(Clone, Copy, Debug, Default)]
pub struct Norms<'a> {
    pub centres: &'a [f64],
    pub limits: &'a [f64],
}

impl<'a> Norms<'a> {
    pub(crate) fn len(&self) -> usize {
        self.limits.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.limits.is_empty()
    }

    pub(crate) fn get(&self, at: usize) -> Norm<'a> {
        let width = self.centres.len() / self.len();
        Norm { centre: &self.centres[at * width..][..width], limit: self.limits[at] }
    }
}

/// A limit on the sum of some coefficients' distances from their centres.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Norm<'a> {
    /// One for each coefficient, which is NaN if the sum leaves it out.
    pub centre: &'a [f64],
    pub limit: f64,
}

impl<'a> Norm<'a> {
    /// The coefficients in the sum, with their centres.
    pub(crate) fn centres(self) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        self.centre.iter().copied().enumerate().filter(|(_, centre)| !centre.is_nan())
    }

    pub(crate) fn of(&self, beta: &[f64]) -> f64 {
        self.centres().map(|(j, centre)| (beta[j] - centre).abs()).sum()
    }
}

/// Minimise `loss(beta) + rho * sum_k w_k |(D beta)_k| + ridge / 2 * |beta|^2` subject to
/// `A beta = b`, `C beta <= d`, `lower <= beta <= upper` and the `norms`.
///
/// The solvers check the matrices for NaN and infinities as they read them. The caller vouches for
/// the vectors: their lengths, finiteness and ranges.
#[derive(Clone, Debug)]
pub struct Problem<'a> {
    pub x: Matrix<'a>,
    pub y: &'a [f64],
    pub family: Family<'a>,
    pub weights: Option<&'a [f64]>,
    pub offset: Option<&'a [f64]>,
    pub intercept: bool,
    pub equalities: Option<Constraint<'a>>,
    pub inequalities: Option<Constraint<'a>>,
    /// In multipliers and conflicts, these are numbered after the inequalities.
    pub norms: Norms<'a>,
    pub lower: Option<&'a [f64]>,
    pub upper: Option<&'a [f64]>,
    /// `D`; the identity if absent.
    pub penalty: Option<Matrix<'a>>,
    pub penalty_factor: Option<&'a [f64]>,
    /// What the penalty measures each coefficient from, or each row of `D`; zero if absent.
    pub penalty_centre: Option<&'a [f64]>,
    pub concavity: Option<Concavity<'a>>,
    pub ridge: f64,
    /// The coefficients of the empty model, from which the ridge is measured; zero if absent.
    pub origin: Option<&'a [f64]>,
    /// The share of the penalty that is l1 in an elastic net.
    pub alpha: f64,
    /// Whether to penalise each coefficient times its column's standard deviation.
    pub standardize: bool,
    /// The standard deviations to use, where `x` is a summary that no longer shows them.
    pub scale: Option<&'a [f64]>,
    /// What each unit of each coefficient adds to the squared loss, and what is added at zero. The
    /// caller vouches that the objective is still bounded below.
    pub linear: Option<&'a [f64]>,
    pub constant: f64,
    /// No more than so many of the first coefficients have the ridge.
    pub ridged: usize,
    /// So many of the last coefficients are slacks, which have no degree of freedom.
    pub slacks: usize,
}

impl<'a> Problem<'a> {
    /// The plain lasso.
    pub fn new(x: Matrix<'a>, y: &'a [f64]) -> Self {
        Self {
            x,
            y,
            family: Family::Gaussian,
            weights: None,
            offset: None,
            intercept: false,
            equalities: None,
            inequalities: None,
            norms: Norms::default(),
            lower: None,
            upper: None,
            penalty: None,
            penalty_factor: None,
            penalty_centre: None,
            concavity: None,
            ridge: 0.0,
            origin: None,
            alpha: 1.0,
            standardize: false,
            scale: None,
            linear: None,
            constant: 0.0,
            ridged: usize::MAX,
            slacks: 0,
        }
    }

    /// The same problem, borrowed.
    pub(crate) fn view(&self) -> Problem<'_> {
        fn rows<'r>(rows: &'r Constraint) -> Constraint<'r> {
            Constraint { matrix: rows.matrix.view(), bound: rows.bound }
        }
        Problem {
            x: self.x.view(),
            equalities: self.equalities.as_ref().map(rows),
            inequalities: self.inequalities.as_ref().map(rows),
            penalty: self.penalty.as_ref().map(Matrix::view),
            ..*self
        }
    }

    pub(crate) fn classes(&self) -> usize {
        match self.family {
            Family::Multinomial { classes, .. } => classes,
            Family::Quantile(quantiles) => quantiles.levels.len(),
            _ => 1,
        }
    }

    pub(crate) fn row_weights(&self) -> Vec<f64> {
        self.weights.map_or_else(|| vec![1.0; self.x.rows()], <[f64]>::to_vec)
    }

    pub(crate) fn intercepts(&self) -> Intercepts {
        let is_symmetric = matches!(self.family, Family::Multinomial { has_reference: false, .. });
        let count = usize::from(self.intercept) * self.classes();
        Intercepts { count, are_relative: self.intercept && is_symmetric }
    }
}
