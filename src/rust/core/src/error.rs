//! Why a job gave no answer.

/// A minimal set of the user's constraints that cannot hold together, by zero-based position.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Conflict {
    pub equalities: Vec<usize>,
    pub inequalities: Vec<usize>,
    pub lower: Vec<usize>,
    pub upper: Vec<usize>,
}

/// A failure that the caller must report. Running out of iterations or of accuracy is not one:
/// those are the `Status` of an answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    NonFinite {
        argument: &'static str,
        row: usize,
        column: usize,
    },
    Malformed {
        argument: &'static str,
        message: &'static str,
    },
    Infeasible(Conflict),
    /// `what` would take `bytes`, which is more than the limit.
    Size {
        bytes: f64,
        what: &'static str,
    },
    Unsupported(&'static str),
    /// The caller's projection failed.
    Projection,
    Interrupted,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;
