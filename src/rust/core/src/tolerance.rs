//! The tolerances that several modules share, all relative. One that a single module needs is named
//! at the top of that module.

/// The error of a multiplier, a dense solve or an objective: some hundreds of roundings.
pub const NOISE: f64 = 1e-13;

/// The error of a short sum or of a sparse solve: some tens of roundings.
pub const FINE_NOISE: f64 = 1e-14;

/// The error of a single operation on numbers that were themselves rounded.
pub const ROUNDOFF: f64 = 4.0 * f64::EPSILON;

/// Iterative refinement reaches this residual unless the factorisation is at fault.
pub const REFINED: f64 = 1e-12;

/// What counts as zero in a yes-or-no decision: a tie, a dependent row, a flat direction or a
/// conflict. It stands a hundred times clear of `NOISE`.
pub const ZERO: f64 = 1e-11;

/// Points that differ by no more than this are one point, reached by way of tied events.
pub const SAME_POINT: f64 = 100.0 * ZERO;

/// Half of the digits: a second-order effect of a change this small is rounding.
pub const HALF_PRECISION: f64 = 1e-8;

/// Below this fraction of the data's size, a quantity's own size no longer sets its rounding.
pub const LEAST_SCALE: f64 = 1e-3;

/// Coefficients below this fraction of the data's reach are too small to measure a residual
/// against.
pub const LEAST_YARDSTICK: f64 = 1e-6;
