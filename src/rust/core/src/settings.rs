//! What a caller can ask of a job.

use crate::error::Result;
use crate::methods::FaceKind;

/// A ridge has no `rho_max`, so its grid starts where that of this elastic net does, as in glmnet.
pub(crate) const LEAST_ALPHA: f64 = 1e-3;

/// Maps a point to the nearest one in the constraint set, or fails.
pub type Projection<'a> = &'a dyn Fn(&[f64]) -> Result<Vec<f64>>;

/// Maps a linear predictor to values for its rows, or fails.
pub type RowFunction<'a> = &'a dyn Fn(&[f64]) -> Result<Vec<f64>>;

/// The loss of each row, before its weight, as a function of the linear predictor.
#[derive(Clone, Copy)]
pub struct RowLoss<'a> {
    /// The losses and then their derivatives; not finite where the predictor is not valid.
    pub slope: RowFunction<'a>,
    /// The second derivatives, or something positive in their place.
    pub curvature: RowFunction<'a>,
    /// A valid predictor near the data.
    pub start: &'a [f64],
    /// A change of the predictor that counts as large.
    pub unit: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The exact active-set solver.
    #[default]
    Auto,
    Qp,
    Admm,
}

#[derive(Clone, Copy)]
pub struct Control<'a> {
    /// The KKT residual up to which an answer is optimal.
    pub tol: f64,
    /// Limits the method's own iterations, for each rho of a fit and for a path as a whole.
    pub max_iter: Option<usize>,
    /// Whether answers are exact whatever `tol` is. The exact solver then finishes one of the QP or
    /// of ADMM.
    pub polish: bool,
    /// Whether a fit needs its multipliers and its exact degrees of freedom. If not, it has none of
    /// the first, and the second may be too high.
    pub needs_details: bool,
    /// ADMM's fixed step. Without one it starts at `1 / n` and adapts.
    pub tau: Option<f64>,
    pub abs_tol: f64,
    pub rel_tol: f64,
    pub projection: Option<Projection<'a>>,
    pub loss: Option<RowLoss<'a>>,
    /// For tests: a face to use wherever it can serve, in place of the plan's own choice.
    pub face: Option<FaceKind>,
}

/// Values of rho, given outright or as multiples of the largest that matters.
#[derive(Clone, Copy, Debug)]
pub struct Grid<'a> {
    /// In decreasing order.
    pub rho: &'a [f64],
    pub relative: bool,
}

/// Where a path stops.
#[derive(Clone, Copy, Debug)]
pub struct PathEnd {
    pub rho: f64,
    /// Whether `rho` is a multiple of `rho_max`.
    pub relative: bool,
    pub max_df: f64,
}

/// Where a path begins, if not at `rho_max`, with the solution at some rho nearby.
#[derive(Clone, Copy, Debug)]
pub struct PathStart<'a> {
    pub rho: f64,
    pub beta: &'a [f64],
}

/// The sizes of the best subsets, which count the penalised coefficients off their centre.
#[derive(Clone, Copy, Debug)]
pub struct Subsets<'a> {
    /// One or more, in increasing order.
    pub sizes: &'a [i32],
    /// How far from its centre each member must be. A missing entry is zero.
    pub min_abs: &'a [f64],
    /// The most nodes of branch and bound for each size. Without it, there is a limit on the work,
    /// which `effort` multiplies.
    pub max_nodes: Option<f64>,
    pub effort: f64,
}

impl Control<'_> {
    /// For the fits that only find the range of rho, which the caller's limits are not meant for.
    pub(crate) fn for_inner_fits(&self) -> Self {
        Self { max_iter: None, polish: true, ..*self }
    }
}

impl Grid<'_> {
    /// Whether the first value is `rho_max` itself.
    pub(crate) fn starts_at_top(&self) -> bool {
        self.relative && self.rho.first() == Some(&1.0)
    }

    /// The values. A relative grid starts from `rho_max`, and its logarithms are stretched if it
    /// would end above `foot`.
    pub(crate) fn values(&self, rho_max: f64, foot: Option<f64>, alpha: f64) -> Vec<f64> {
        if !self.relative {
            return self.rho.to_vec();
        }
        if rho_max == 0.0 {
            return vec![0.0];
        }
        let share = alpha.max(LEAST_ALPHA);
        let stretch = match foot.zip(self.rho.last()) {
            Some((foot, &last)) if last < 1.0 => (foot * share / rho_max).log(last).max(1.0),
            _ => 1.0,
        };
        self.rho.iter().map(|fraction| fraction.powf(stretch) * rho_max / share).collect()
    }
}
