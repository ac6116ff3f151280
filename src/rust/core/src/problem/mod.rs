//! The problem as the caller states it.

mod matrix;

pub use matrix::Matrix;

/// The loss, with whatever it needs beside `y`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Family<'a> {
    #[default]
    Gaussian,
    /// `y` holds proportions; the numbers of trials are part of the weights.
    Binomial,
    Poisson,
    /// `y` and the offset have one column for each class, and the rows of `y` sum to one.
    Multinomial {
        classes: usize,
    },
    /// `y` holds the times, and `event` is 1 for an event and 0 for a censored time.
    Cox {
        event: &'a [f64],
    },
    Huber {
        delta: f64,
    },
}

/// Rows `matrix * beta`, compared with `bound`.
#[derive(Clone, Debug)]
pub struct Constraint<'a> {
    pub matrix: Matrix<'a>,
    pub bound: &'a [f64],
}

/// Minimise `loss(beta) + rho * sum_k w_k |(D beta)_k| + ridge / 2 * |beta|^2` subject to
/// `A beta = b`, `C beta <= d` and `lower <= beta <= upper`.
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
    pub lower: Option<&'a [f64]>,
    pub upper: Option<&'a [f64]>,
    /// `D`; the identity if absent.
    pub penalty: Option<Matrix<'a>>,
    pub penalty_factor: Option<&'a [f64]>,
    /// What the penalty measures each coefficient from, or each row of `D`; zero if absent.
    pub penalty_centre: Option<&'a [f64]>,
    pub ridge: f64,
    /// The coefficients of the empty model, from which the ridge is measured; zero if absent.
    pub origin: Option<&'a [f64]>,
    /// The share of the penalty that is l1 in an elastic net.
    pub alpha: f64,
    /// Whether to penalise each coefficient times its column's standard deviation.
    pub standardize: bool,
    /// The standard deviations to use, where `x` is a summary that no longer shows them.
    pub scale: Option<&'a [f64]>,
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
            lower: None,
            upper: None,
            penalty: None,
            penalty_factor: None,
            penalty_centre: None,
            ridge: 0.0,
            origin: None,
            alpha: 1.0,
            standardize: false,
            scale: None,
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
        if let Family::Multinomial { classes } = self.family { classes } else { 1 }
    }
}
