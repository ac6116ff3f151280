//! Decides which face, steps and pricing rule suit a problem, from its structure and from how many
//! coefficients are free. No other module chooses among methods, and the choice never changes what
//! is optimal.

mod chosen;
mod forms;
mod shortcuts;
mod steps;

pub use chosen::Plan;
pub use forms::{
    interior_form, keeps_slacks_dense, reduction_for_fit, reduction_for_path, renewal_steps,
    stores_changes,
};
pub use shortcuts::Shortcuts;
use steps::*;
pub use steps::{Action, Distance, Step, Survey};

use crate::guess::{chain, knots, pursuit, spline, sweeps};
use crate::methods::{FaceKind, PricingRule, SignalMethod};
use crate::model::Model;
use crate::terms::Terms;

/// Dense factors are cheap up to this many coefficients, whatever the problem's structure.
const SMALL_WIDTH: usize = 1500;

/// The sparse face refactorises every row that a pivot touches, which is slow for more long rows.
const FEW_LONG_ROWS: usize = 8;

/// With more terms than this, a pivot on the sparse face costs as much as a jump to a new basis.
const MANY_TERMS: usize = 2000;

/// A round of block pivots on the sparse face then costs about this many single ones.
const SPARSE_PIVOT_BUDGET: usize = 32;

/// An interior point costs about this many pivots on the LU face, and two more for each dimension
/// that the face can have.
const LU_PIVOT_BUDGET: usize = 100;

/// Long rows make a dense block, which stays cheap while it has an entry for at most every so many
/// coefficients.
const WIDTH_PER_BLOCK_ENTRY: usize = 4;

/// Beyond this many coefficients, dense factors are worse than any number of long rows.
const HUGE_WIDTH: usize = FEW_LONG_ROWS * SMALL_WIDTH;

/// With a row for every so many coefficients, the rows take most of the time of a pivot.
const WIDTH_PER_ROW: usize = 3;

/// A trend with no more points than this needs no guess.
const SHORT_TREND: usize = 40;

/// With no more coefficients than this, neither partial pricing nor the dual face saves what it
/// costs.
const FEW_COEFFICIENTS: usize = 40;

/// With more than this, partial pricing is needed to save memory even where rows take most of the
/// time.
const MANY_COEFFICIENTS: usize = 3000;

/// The implicit faces pay a solve for each held row and each coefficient without a ridge. For the
/// dual face they may also be one for every so many free coefficients beyond the observations.
const FEW_CORRECTIONS: usize = 24;
const SURPLUS_PER_CORRECTION: usize = 8;

/// Cut pursuit pays once the columns outnumber the observations by this factor.
const PURSUIT_ASPECT: usize = 2;

/// Up to this many columns, the whole problem is cheap enough without it.
const PURSUIT_WIDTH: usize = 400;

/// It also pays on a graph with so many edges for each vertex, and so many in all. Most pivots
/// there would only lead multipliers around its cycles.
const DENSE_DEGREE: usize = 12;
const DENSE_EDGES: usize = 400;

/// Each of its small problems has all the rows that are no edges, so they must be no more than
/// this.
const MOST_OTHER_ROWS: usize = 100;

/// A tableau pays up to this many terms.
const TABLEAU_TERMS: usize = 64;

/// Below this ridge, relative to a column's square, Woodbury's identity cancels too many digits.
const LEAST_DUAL_RIDGE: f64 = 1e-6;

/// Conjugate gradients win once the cube of the dense factor's order is this many times the entries
/// of the free columns.
const ITERATIVE_BREAK_EVEN: usize = 10_000;

/// A column costs them at least as much as so many entries.
const LEAST_COLUMN_COST: usize = 16;

/// The break-even holds for this root of the condition number, which grows as the free coefficients
/// come to fill the observations.
const USUAL_ROOT_CONDITION: f64 = 6.0;

/// That estimate is infinite at saturation, and so is cut off here.
const WORST_ROOT_CONDITION: f64 = 100.0;

/// A sparse LU factorisation is worth its larger rounding from this many rows and coefficients on.
const LEAST_LU_ORDER: usize = 100;

/// The rows must then fill no more than one entry in so many.
const LU_SPARSITY: usize = 8;

impl SignalMethod {
    pub(crate) fn for_fit(is_chain: bool) -> Self {
        if is_chain { Self::DynamicProgram } else { Self::MinimumCuts }
    }

    pub(crate) fn for_path(only_merges: bool) -> Self {
        if only_merges { Self::Merges } else { Self::MergesAndSplits }
    }
}

/// What stays the same while the solver runs.
pub struct Planner {
    /// The face for the rows, which gives way to an implicit one only if it is the dense face.
    by_structure: FaceKind,
    wanted: Option<FaceKind>,
    is_chain: bool,
    /// Whether all but a few rows are the edges of a graph, which is dense or has a wide design.
    suits_pursuit: bool,
    is_dense_graph: bool,
    /// Whether most coefficients lie on long trends or shapes.
    suits_knots: bool,
    suits_sweeps: bool,
    shortcuts: Option<Shortcuts>,
    /// Whether the rows are the differences of a trend.
    is_trend: bool,
    penalises_coefficients: bool,
    /// Whether the rows are at most one band of differences and a few others, as in a signal.
    is_banded: bool,
    has_penalty_rows: bool,
    shuns_implicit: bool,
    is_following: bool,
}

impl FaceKind {
    /// Whether this face can serve at all.
    fn serves(self, model: &Model, terms: &Terms) -> bool {
        match self {
            Self::Dense | Self::Lu => true,
            // A trace of curvature stands in for none, at a cost in accuracy.
            Self::Sparse => {
                let is_flat = |j: usize| model.diagonal(j) == 0.0 && terms.is_coupled(j);
                model.separable.is_some()
                    && (terms.width() > SMALL_WIDTH || !(0..terms.width()).any(is_flat))
            }
            Self::Dual => {
                let is_faint =
                    |&ridge: &f64| ridge > 0.0 && ridge < LEAST_DUAL_RIDGE * model.stiffness;
                model.has_ridge() && !model.has_tall_root() && !model.ridge.iter().any(is_faint)
            }
            Self::Iterative => !model.has_ridge() && !model.has_tall_root(),
        }
    }

    fn by_structure(model: &Model, terms: &Terms) -> Self {
        let (width, rows) = (terms.width(), &terms.rows);
        let long = (0..rows.len()).filter(|&i| rows.is_long(i)).count();
        let has_few_long_rows = match width {
            ..=SMALL_WIDTH => long <= FEW_LONG_ROWS,
            _ => WIDTH_PER_BLOCK_ENTRY * long * long <= width || width > HUGE_WIDTH,
        };
        if has_few_long_rows && Self::Sparse.serves(model, terms) {
            Self::Sparse
        } else if rows.len().min(width) >= LEAST_LU_ORDER
            && LU_SPARSITY * rows.stored() <= rows.len() * width
        {
            Self::Lu
        } else {
            Self::Dense
        }
    }
}

/// Whether the design can fit any response, so that only the penalty and the ridge choose the fit.
pub(crate) fn interpolates(model: &Model) -> bool {
    model.all.len() >= model.design.height() && model.separable.is_none()
}

/// Whether conjugate gradients on so many `free` columns cost less than a dense factor of this
/// `order`.
fn suits_iteration(model: &Model, free: usize, order: usize) -> bool {
    let (x, usual) = (&model.design.x, USUAL_ROOT_CONDITION);
    let filled = (free as f64 / model.design.height() as f64).sqrt();
    let root = if model.has_ridge() { usual } else { (1.0 + filled) / (1.0 - filled).max(0.0) };
    let entries = free * (x.stored() / x.columns()).max(LEAST_COLUMN_COST);
    let cost =
        ITERATIVE_BREAK_EVEN as f64 * entries as f64 * root.clamp(usual, WORST_ROOT_CONDITION)
            / usual;
    !x.is_dense() && (order as f64).powi(3) > cost
}

impl Planner {
    /// The `wanted` face is taken wherever it can serve.
    pub fn new(model: &Model, terms: &Terms, wanted: Option<FaceKind>) -> Self {
        let wanted = wanted.filter(|&face| face != FaceKind::Sparse || face.serves(model, terms));
        let (own, rows) = terms.list.split_at(terms.width());
        let is_trend = model.separable.is_some()
            && own.len() > SHORT_TREND
            && spline::band_of(terms).is_some();
        let others =
            rows.iter().filter(|row| !row.bends_at_zero_alone() || row.lower == row.upper).count();
        let by_structure =
            wanted.map_or_else(|| FaceKind::by_structure(model, terms), |_| FaceKind::Dense);
        let is_wide = own.len() > (PURSUIT_ASPECT * model.design.height()).max(PURSUIT_WIDTH);
        let is_dense = terms.links.len() >= (DENSE_DEGREE * own.len()).max(DENSE_EDGES);
        let is_chain = chain::suits(terms);
        let may_have_knots = match by_structure {
            FaceKind::Sparse => terms.len() > MANY_TERMS && !is_trend && !is_chain,
            face => face == FaceKind::Lu,
        };
        Self {
            by_structure,
            wanted,
            is_chain,
            suits_pursuit: (is_dense
                || (model.separable.is_none() && (wanted.is_some() || is_wide)))
                && pursuit::other_rows(terms) <= MOST_OTHER_ROWS.min(rows.len() / 2),
            is_dense_graph: is_dense,
            suits_knots: may_have_knots && knots::suits(model, terms),
            suits_sweeps: sweeps::suits(model, terms),
            shortcuts: None,
            is_trend,
            penalises_coefficients: own.iter().any(|term| term.weight > 0.0),
            is_banded: terms.rows.len() < terms.width() + FEW_LONG_ROWS && others <= FEW_LONG_ROWS,
            has_penalty_rows: terms.has_penalty_rows(),
            shuns_implicit: false,
            is_following: false,
        }
    }

    /// After this `face` has proved too coarse: keeps to the faces that factorise if it does not,
    /// and to orthogonal factors if they are cheap.
    pub fn prefer_stability(&mut self, face: FaceKind, terms: &Terms) {
        self.shuns_implicit |= matches!(face, FaceKind::Dual | FaceKind::Iterative);
        if terms.width() <= SMALL_WIDTH {
            self.wanted.take_if(|face| *face == FaceKind::Lu);
            if self.by_structure == FaceKind::Lu {
                self.by_structure = FaceKind::Dense;
            }
        }
    }

    /// While rho moves by single pivots, the dual face is too slow unless it is wanted, and the
    /// iterative one too coarse to tell ties apart.
    pub fn set_following(&mut self, is_following: bool) {
        self.is_following = is_following;
    }

    /// The plan for a basis with about this many `free` coefficients.
    pub fn plan(&self, model: &Model, terms: &Terms, free: usize) -> Plan {
        let (x, width, height) = (&model.design.x, terms.width(), model.design.height());
        let corrections = FEW_CORRECTIONS.max(free.saturating_sub(height) / SURPLUS_PER_CORRECTION);
        let is_dual = free > height.max(FEW_COEFFICIENTS)
            && model.separable.is_none()
            && terms.rows.len() <= corrections
            && model.ridge.iter().filter(|&&ridge| ridge == 0.0).count() <= corrections;
        let iterates = terms.rows.len() <= FEW_CORRECTIONS
            && model.separable.is_none()
            && suits_iteration(model, free, if is_dual { height } else { free });
        let implicit = [is_dual.then_some(FaceKind::Dual), iterates.then_some(FaceKind::Iterative)];
        let can_serve = |face: &FaceKind| match face {
            FaceKind::Iterative if self.is_following => false,
            FaceKind::Dual if self.is_following && self.wanted.is_none() => false,
            FaceKind::Dual | FaceKind::Iterative => {
                !self.shuns_implicit && face.serves(model, terms)
            }
            _ => true,
        };
        let face = [self.wanted]
            .into_iter()
            .chain(implicit)
            .flatten()
            .find(can_serve)
            .unwrap_or(self.by_structure);
        let least_width = if WIDTH_PER_ROW * terms.rows.len() >= width {
            MANY_COEFFICIENTS
        } else {
            FEW_COEFFICIENTS
        };
        let is_partial = model.separable.is_none()
            && self.wanted.unwrap_or(self.by_structure) != FaceKind::Lu
            && width > least_width;
        let is_small = !is_partial && terms.len() <= TABLEAU_TERMS.min(height);
        let steps: &[Step] = match face {
            FaceKind::Sparse if self.suits_knots => &[KNOTS, SHAPE, INTERIOR],
            FaceKind::Sparse => self.sparse_steps(terms),
            FaceKind::Lu if self.suits_pursuit => &[PURSUIT, INTERIOR],
            FaceKind::Lu if self.suits_knots && knots::is_short(terms) => &[COLD_KNOTS, INTERIOR],
            FaceKind::Lu if self.suits_knots => &[KNOTS, INTERIOR],
            FaceKind::Dense if self.suits_pursuit && self.is_dense_graph => &[PURSUIT],
            FaceKind::Lu => &[INTERIOR],
            // The descent is then cheaper than the face's own solve, however near the start is.
            _ if iterates || face == FaceKind::Iterative => const { &[always(SUBSPACE)] },
            FaceKind::Dual => &[SUBSPACE],
            // Coordinate descent cannot move a group that penalty rows have fused.
            _ if model.separable.is_some() || self.has_penalty_rows => &[],
            _ if is_small => &[TABLEAU],
            _ => &[DESCENT],
        };
        Plan {
            face,
            pricing: if is_partial { PricingRule::Partial } else { PricingRule::Full },
            survey: match face {
                FaceKind::Dense => Survey::Coefficients,
                FaceKind::Sparse if self.is_pure_trend() => Survey::Skipped,
                FaceKind::Sparse => Survey::AtOptimum,
                _ => Survey::Terms,
            },
            steps,
            shortcut: self.shortcut(model, face, steps),
            pivot_budget: match face {
                FaceKind::Lu => LU_PIVOT_BUDGET + 2 * height.min(width),
                FaceKind::Sparse if terms.len() > MANY_TERMS => SPARSE_PIVOT_BUDGET,
                _ => usize::MAX,
            },
            has_waypoints: face == FaceKind::Dense && is_partial && 2 * width > height,
            is_implicit: match face {
                FaceKind::Dense | FaceKind::Sparse => false,
                FaceKind::Dual | FaceKind::Iterative => true,
                FaceKind::Lu => {
                    width * width > 2 * x.stored() * model.design.classes
                        && model.separable.is_none()
                }
            },
        }
    }

    /// The search among splines then costs less than a look at the present basis.
    fn is_pure_trend(&self) -> bool {
        self.is_trend && !self.penalises_coefficients
    }

    /// The guess for the rows' pattern, and among many terms an interior point where that fails.
    fn sparse_steps(&self, terms: &Terms) -> &'static [Step] {
        let is_large = terms.len() > MANY_TERMS;
        let steps: &[Step] = match self {
            _ if self.is_pure_trend() => const { &[always(SPLINE), INTERIOR] },
            Self { is_trend: true, .. } => &[SPLINE, INTERIOR],
            Self { is_chain: true, .. } => &[CHAIN, INTERIOR],
            Self { is_banded: false, .. } if is_large => &[INTERIOR, NEAR_ROUNDS],
            _ => &[SHAPE, INTERIOR],
        };
        if is_large { steps } else { &steps[..1] }
    }
}
