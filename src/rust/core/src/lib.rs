//! Exact solvers for the constrained lasso. This crate knows nothing of R.
//!
//! A [`Problem`] is sent to its solver (`route`), scaled and turned into *terms* (`prepare`), and
//! solved by pivoting (`active_set`) on the `face` that its `plan` chooses, with help from the QP,
//! ADMM or Newton's method if asked or needed. It is checked (`certificate`) before it becomes a
//! [`Solution`] in the user's units (`report`).

#![forbid(unsafe_code)]

mod active_set;
mod admm;
mod centre;
mod certificate;
mod concave;
mod context;
mod each;
mod elastic;
mod error;
mod face;
mod fit;
pub mod genlasso;
mod guess;
pub mod infer;
mod linalg;
mod linear_program;
mod loss;
mod methods;
mod model;
mod newton;
mod norms;
mod path;
mod plan;
mod pool;
mod prepare;
mod problem;
mod qp;
mod quantile;
mod report;
mod route;
mod settings;
mod signal;
mod slacks;
mod solution;
mod subset;
mod terms;
mod tolerance;

pub use context::Context;
pub use error::{Conflict, Error, NoSubset, Relaxation, Side};
pub use methods::{FaceKind, GuessKind, PlanSummary, PricingRule, SignalMethod};
pub use newton::losses;
pub use problem::{Concavity, Constraint, Family, Matrix, Norms, Problem, Quantiles, Survival};
pub use route::{Task, each, fit, many, path, path_events, read_path, subsets};
pub use settings::{
    Control, Grid, Method, PathEnd, PathStart, Projection, RowFunction, RowLoss, Subsets,
};
pub use signal::{Event, Events, Limit};
pub use solution::{
    Changes, Diagnosis, Ending, Kink, Multipliers, Point, Search, Sheet, Solution, SparseVector,
    Status,
};
