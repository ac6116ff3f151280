//! Decides which face, first guesses and pricing rule suit a problem, from its structure and from
//! how many coefficients are free. No other module chooses among methods, and the choice never
//! changes what is optimal.

use crate::face::{
    Dual, Face, ImplicitFace, Iterative, LuSpace, ReducedFace, SparseFace, TableSpace,
};
use crate::guess::{chain, pursuit, spline::Band};
use crate::methods::GuessKind::{
    self, Chain, Descent, Extrapolation, InteriorPoint, Pursuit, Shape, Spline, Subspace, Tableau,
};
use crate::methods::{FaceKind, PlanSummary, PricingRule, SignalMethod};
use crate::model::Model;
use crate::prepare::{Prepared, Reduction};
use crate::problem::Matrix;
use crate::settings::{Control, Grid, Method};
use crate::terms::Terms;

/// Dense factors are cheap up to this many coefficients, whatever the problem's structure.
const SMALL_WIDTH: usize = 1500;

/// The sparse face refactorises every row that a pivot touches, which is slow for more long rows.
const FEW_LONG_ROWS: usize = 8;

/// With more terms than this, a pivot on the sparse face costs as much as a jump to a new basis.
const MANY_TERMS: usize = 2000;

/// A round of block pivots on the sparse face then costs about this many single ones.
const SPARSE_PIVOT_BUDGET: usize = 32;

/// A trend with no more points than this needs no guess.
const SHORT_TREND: usize = 40;

/// With no more coefficients than the first, partial pricing saves less than it costs. With more
/// than the second, it is needed to save memory even where rows take most of the time.
const PARTIAL_PRICING: [usize; 2] = [40, 3000];

/// The implicit faces pay a solve for each held row and each coefficient without a ridge. For the
/// dual face they may also be one for every so many free coefficients beyond the observations.
const FEW_CORRECTIONS: usize = 24;
const SURPLUS_PER_CORRECTION: usize = 8;

/// Cut pursuit pays with more coefficients than the first number times the observations, and than
/// the second.
const WIDE_GRAPH: [usize; 2] = [2, 400];

/// Each of its small problems has all the rows that are no edges, so they must be no more than this.
const MOST_OTHER_ROWS: usize = 100;

/// A tableau pays up to this many terms.
const TABLEAU_TERMS: usize = 64;

/// Below this ridge, relative to a column's square, Woodbury's identity cancels too many digits.
const LEAST_DUAL_RIDGE: f64 = 1e-6;

/// Conjugate gradients win once the cube of the dense factor's order is this many times the entries
/// of the free columns, each of which counts as at least the second number.
const ITERATIVE_BREAK_EVEN: [usize; 2] = [10_000, 16];

/// That holds for this root of the condition number. It grows as the free coefficients come to fill
/// the observations, and is taken as at most the second number.
const ROOT_CONDITION: [f64; 2] = [6.0, 100.0];

/// A sparse factorisation is worth its larger rounding from this many rows and coefficients on, if
/// the rows fill less than one entry in so many.
const SPARSE_ROWS: [usize; 2] = [100, 8];

/// A design is worth reducing to a square one from this many rows to a column on.
const TALL_ASPECT: usize = 4;

/// The reduction of so few columns costs little even beside one fit.
const CHEAPLY_REDUCED: usize = 256;

/// A grid of no more values than this leaves most columns untouched.
const SHORT_GRID: usize = 4;

/// A signal's path keeps every coefficient at every kink up to this many of them.
const MOST_COEFFICIENTS_KEPT: usize = 100_000;

impl SignalMethod {
    pub(crate) fn for_fit(is_chain: bool) -> Self {
        if is_chain { Self::DynamicProgram } else { Self::MinimumCuts }
    }

    pub(crate) fn for_path(only_merges: bool) -> Self {
        if only_merges { Self::Merges } else { Self::MergesAndSplits }
    }
}

/// Whether a signal's path is stored as its changes alone.
pub(crate) fn stores_changes(kinks: usize, width: usize) -> bool {
    kinks > 2 && kinks.saturating_mul(width) > MOST_COEFFICIENTS_KEPT
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub face: FaceKind,
    /// Tried in this order, each only while the basis is far from the solution.
    pub guesses: &'static [GuessKind],
    pub pricing: PricingRule,
    /// Whether rounds that change many terms at a time come before single pivots.
    pub(crate) block_pivots: bool,
    /// How many single pivots cost as much as such rounds, or else as the last guess.
    pub(crate) pivot_budget: usize,
    /// Whether a small rho is reached through larger ones. A jump would free far more coefficients
    /// than the observations can bear.
    pub(crate) continues: bool,
    /// Whether products with the Hessian go through the design, with no cross-products.
    is_implicit: bool,
    /// Whether the first guess is cheaper than the face's own solve, however near the start is.
    always_guesses: bool,
}

/// How far the basis is from the solution.
#[derive(Clone, Copy)]
pub(crate) struct Distance {
    pub violations: usize,
    pub dimension: usize,
    /// Whether it is optimal for some problem nearby.
    pub is_warm: bool,
}

/// What stays the same while the solver runs.
pub(crate) struct Planner {
    /// The face for the rows, which gives way to an implicit one only if it is the dense face.
    by_structure: FaceKind,
    wanted: Option<FaceKind>,
    is_chain: bool,
    /// Whether the design is wide, and all but a few rows are the edges of a graph.
    is_wide_graph: bool,
    /// Whether the rows are the differences of a trend, and whether they are all that is penalised.
    is_trend: [bool; 2],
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
            _ => 4 * long * long <= width || width > FEW_LONG_ROWS * SMALL_WIDTH,
        };
        if has_few_long_rows && Self::Sparse.serves(model, terms) {
            Self::Sparse
        } else if rows.len().min(width) >= SPARSE_ROWS[0]
            && SPARSE_ROWS[1] * rows.stored() <= rows.len() * width
        {
            Self::Lu
        } else {
            Self::Dense
        }
    }
}

/// A path touches most columns, so it gains from a square design whenever the design is tall.
pub fn reduction_for_path(x: &Matrix) -> Reduction {
    // The intercept and the response are columns of the reduced design too.
    let is_tall = x.is_dense() && x.rows() >= TALL_ASPECT * (x.columns() + 2);
    if is_tall { Reduction::ToSquare } else { Reduction::Never }
}

/// So does a long fit. A short one gains only if the reduction is cheap.
pub fn reduction_for_fit(x: &Matrix, grid: Grid, method: Method) -> Reduction {
    let is_long = grid.rho.len() > SHORT_GRID || method != Method::Auto;
    if is_long || x.columns() <= CHEAPLY_REDUCED { reduction_for_path(x) } else { Reduction::Never }
}

/// Whether the design can fit any response, so that only the penalty and the ridge choose the fit.
pub(crate) fn interpolates(model: &Model) -> bool {
    model.all.len() >= model.design.height() && model.separable.is_none()
}

/// Whether conjugate gradients on so many `free` columns cost less than a dense factor of this
/// `order`.
fn suits_iteration(model: &Model, free: usize, order: usize) -> bool {
    let (x, [usual, most]) = (&model.design.x, ROOT_CONDITION);
    let filled = (free as f64 / model.design.height() as f64).sqrt();
    let root = if model.has_ridge() { usual } else { (1.0 + filled) / (1.0 - filled).max(0.0) };
    let entries = free * (x.stored() / x.columns()).max(ITERATIVE_BREAK_EVEN[1]);
    let cost = ITERATIVE_BREAK_EVEN[0] as f64 * entries as f64 * root.clamp(usual, most) / usual;
    !x.is_dense() && (order as f64).powi(3) > cost
}

impl Planner {
    /// The `wanted` face is taken wherever it can serve.
    pub fn new(model: &Model, terms: &Terms, wanted: Option<FaceKind>) -> Self {
        let wanted = wanted.filter(|&face| face != FaceKind::Sparse || face.serves(model, terms));
        let (own, rows) = terms.list.split_at(terms.width());
        let is_trend =
            model.separable.is_some() && own.len() > SHORT_TREND && Band::of(terms).is_some();
        let others =
            rows.iter().filter(|row| !row.bends_at_zero_alone() || row.lower == row.upper).count();
        Self {
            by_structure: wanted
                .map_or_else(|| FaceKind::by_structure(model, terms), |_| FaceKind::Dense),
            wanted,
            is_chain: chain::suits(terms),
            is_wide_graph: model.separable.is_none()
                && (wanted.is_some()
                    || own.len() > (WIDE_GRAPH[0] * model.design.height()).max(WIDE_GRAPH[1]))
                && pursuit::other_rows(terms) <= MOST_OTHER_ROWS.min(rows.len() / 2),
            is_trend: [is_trend, is_trend && own.iter().all(|term| term.weight == 0.0)],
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
        let is_dual = free > height.max(PARTIAL_PRICING[0])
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
        let is_partial = model.separable.is_none()
            && self.wanted.unwrap_or(self.by_structure) != FaceKind::Lu
            && width > PARTIAL_PRICING[usize::from(3 * terms.rows.len() >= width)];
        let mut plan = Plan {
            face,
            guesses: &[],
            pricing: if is_partial { PricingRule::Partial } else { PricingRule::Full },
            block_pivots: !matches!(face, FaceKind::Dense | FaceKind::Lu),
            pivot_budget: usize::MAX,
            continues: face == FaceKind::Dense && is_partial && 2 * width > height,
            is_implicit: matches!(face, FaceKind::Dual | FaceKind::Iterative),
            always_guesses: iterates || face == FaceKind::Iterative,
        };
        match face {
            FaceKind::Dense if iterates => plan.guesses = &[Extrapolation, Subspace],
            // Coordinate descent cannot move a group that penalty rows have fused.
            FaceKind::Dense if model.separable.is_some() || self.has_penalty_rows => {}
            FaceKind::Dense if !is_partial && terms.len() <= TABLEAU_TERMS.min(height) => {
                plan.guesses = &[Extrapolation, Tableau]
            }
            FaceKind::Dense => plan.guesses = &[Extrapolation, Descent],
            FaceKind::Dual | FaceKind::Iterative => plan.guesses = &[Extrapolation, Subspace],
            FaceKind::Lu => {
                plan.is_implicit = width * width > 2 * x.stored() * model.design.classes
                    && model.separable.is_none();
                (plan.guesses, plan.pivot_budget) = (&[InteriorPoint], 100 + 2 * height.min(width));
                if self.is_wide_graph {
                    plan.guesses = &[Pursuit, InteriorPoint];
                }
            }
            FaceKind::Sparse if self.is_trend[0] => {
                plan.always_guesses = self.is_trend[1];
                (plan.guesses, plan.pivot_budget) = match terms.len() {
                    ..=MANY_TERMS => (&[Spline][..], usize::MAX),
                    _ => (&[Spline, InteriorPoint][..], SPARSE_PIVOT_BUDGET),
                };
            }
            FaceKind::Sparse if terms.len() <= MANY_TERMS => {
                plan.guesses = if self.is_chain { &[Chain] } else { &[Shape] }
            }
            FaceKind::Sparse => {
                plan.pivot_budget = SPARSE_PIVOT_BUDGET;
                plan.guesses = match (self.is_chain, self.is_banded) {
                    (true, _) => &[Chain, InteriorPoint],
                    (_, true) => &[Shape, InteriorPoint],
                    _ => &[InteriorPoint],
                };
            }
        }
        plan
    }
}

impl Plan {
    pub fn summary(&self) -> PlanSummary {
        PlanSummary { face: self.face, guesses: self.guesses.to_vec(), pricing: self.pricing }
    }

    /// Whether a guess costs less than the pivots that it would save.
    pub(crate) fn is_worth(&self, guess: GuessKind, far: Distance) -> bool {
        match guess {
            Extrapolation => far.is_warm && far.violations > 4,
            Tableau => !far.is_warm && far.violations > 4,
            Descent => far.violations > 24 + far.dimension / 4,
            Subspace => self.always_guesses || (!far.is_warm && far.violations > 24),
            Spline => self.always_guesses || far.violations > 8,
            Pursuit => far.violations > 0,
            Chain | Shape => far.violations > 8,
            InteriorPoint => far.violations > 50 && !far.is_warm,
        }
    }

    /// Whether a solve costs less if it may be less precise.
    pub(crate) fn is_iterative(&self) -> bool {
        self.face == FaceKind::Iterative
    }

    /// Whether rounds of block pivots are so cheap that they follow every guess, and that
    /// violations are counted at the face's own optimum.
    pub(crate) fn has_cheap_rounds(&self) -> bool {
        self.face == FaceKind::Sparse
    }

    /// Whether a tableau can tell the degrees of freedom and leaves no ties to be made exact, and
    /// the caller has asked nothing of the exact solver.
    pub fn trusts_tableau(&self, prepared: &Prepared, model: &Model, control: &Control) -> bool {
        let has_ridge = model.has_ridge() || prepared.problem.alpha < 1.0;
        let is_steered = control.face.is_some() || control.max_iter.is_some();
        self.guesses.contains(&Tableau)
            && prepared.terms.links.is_empty()
            && !has_ridge
            && !is_steered
    }

    /// Whether a guess costs no more than a few pivots.
    pub(crate) fn pursues(&self) -> bool {
        self.guesses.contains(&Pursuit)
    }

    /// Whether the first guess is made without a look at the present basis.
    pub(crate) fn guesses_blindly(&self) -> bool {
        self.always_guesses && self.has_cheap_rounds()
    }

    /// Whether the first basis, which is sure to be infeasible, is not worth factorising.
    pub(crate) fn skips_first_basis(&self, terms: &Terms) -> bool {
        self.guesses == [InteriorPoint] && terms.demand > 0.0 && terms.len() > MANY_TERMS
    }

    /// Readies a model for the face.
    pub(crate) fn adapt(&self, model: &mut Model, terms: &Terms) {
        model.is_implicit = self.is_implicit;
        if self.face == FaceKind::Sparse {
            model.pad_curvature(|j| terms.is_coupled(j));
        }
    }

    pub(crate) fn new_face<'a>(&self, terms: &'a Terms) -> Box<dyn Face + 'a> {
        match self.face {
            FaceKind::Dense => Box::new(ReducedFace::new(TableSpace::new(terms), terms.width())),
            FaceKind::Sparse => Box::new(SparseFace::new(terms)),
            FaceKind::Lu => Box::new(ReducedFace::new(LuSpace::new(terms), terms.width())),
            FaceKind::Dual => Box::new(ImplicitFace::new(terms, Dual::default())),
            FaceKind::Iterative => Box::new(ImplicitFace::new(terms, Iterative::default())),
        }
    }
}
