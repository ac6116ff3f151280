//! Chooses, by its shape, the form in which a design, a linear system or a path is kept.

use crate::guess::interior::Form;
use crate::model::Model;
use crate::model::metric::Root;
use crate::prepare::Reduction;
use crate::problem::Matrix;
use crate::settings::{Grid, Method};

/// A design is worth reducing to a square one from this many rows to a column on.
const TALL_ASPECT: usize = 4;

/// The reduction of so few columns costs little even beside one fit.
const CHEAPLY_REDUCED: usize = 256;

/// A grid of no more values than this leaves most columns untouched.
const SHORT_GRID: usize = 4;

/// A signal's path keeps every coefficient at every kink up to this many of them.
const MOST_COEFFICIENTS_KEPT: usize = 100_000;

/// Dense columns are faster until there are this many slacks for each of them.
const DENSE_SLACKS: usize = 3;

/// So many observations fill one dense block in any order, unless the columns are nearly empty.
const FEW_OBSERVATIONS: usize = 1000;

/// A nearly empty column has no more entries than this.
const FEW_ENTRIES: usize = 4;

/// A design enters a system as it is if it, and its Hessian, have so many places for each of its
/// entries.
const PLACES_PER_ENTRY: usize = 4;

/// With more observations than this share of the columns, Woodbury's identity saves nothing.
const LOW_RANK_SHARE: f64 = 2.0 / 3.0;

/// New curvature costs so many Newton steps, and one more for every so many columns.
const LEAST_RENEWAL_STEPS: usize = 3;
const PRODUCTS_PER_STEP: usize = 12;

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

pub fn keeps_slacks_dense(x: &Matrix, slacks: usize) -> bool {
    x.is_dense() && slacks <= DENSE_SLACKS * x.columns()
}

/// How the Hessian enters the system of an interior-point step.
pub fn interior_form(model: &Model) -> Form {
    let (height, width, stored) =
        (model.design.height(), model.design.width(), model.design.x.stored());
    let is_sparse =
        PLACES_PER_ENTRY * stored < height * width && stored < width * width / PLACES_PER_ENTRY;
    match model.separable {
        Some(_) => Form::Separable,
        None if model.has_tall_root() => Form::Entries,
        None if height <= FEW_OBSERVATIONS.min(width / 2) && stored > FEW_ENTRIES * width => {
            Form::LowRank
        }
        None if is_sparse && !matches!(model.metric.root, Root::Mixing(_)) => Form::Observations,
        None if height as f64 > LOW_RANK_SHARE * width as f64 => Form::Entries,
        None => Form::LowRank,
    }
}

/// Whether a signal's path is stored as its changes alone.
pub fn stores_changes(kinks: usize, width: usize) -> bool {
    kinks > 2 && kinks.saturating_mul(width) > MOST_COEFFICIENTS_KEPT
}

/// About how many Newton steps cost as much as new cross-products of so many `priced` coefficients
/// and their factor.
pub fn renewal_steps(model: &Model, priced: usize) -> usize {
    let factorising = priced * priced / (PRODUCTS_PER_STEP * model.design.height());
    LEAST_RENEWAL_STEPS + priced / PRODUCTS_PER_STEP + factorising
}
