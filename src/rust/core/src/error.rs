//! Why a job gave no answer.

/// A minimal set of the user's constraints that cannot hold together, by zero-based position.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Conflict {
    pub equalities: Vec<usize>,
    pub inequalities: Vec<usize>,
    pub lower: Vec<usize>,
    pub upper: Vec<usize>,
    /// The least changes that let all the constraints hold; empty if none were found in time.
    pub relaxation: Vec<Relaxation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Equality,
    Inequality,
    Lower,
    Upper,
}

/// A new right-hand side for one of the user's constraints.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relaxation {
    pub side: Side,
    pub index: usize,
    pub to: f64,
}

/// No subset of this `size` was found that meets the constraints.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NoSubset {
    pub size: usize,
    /// Whether there is none.
    pub is_proved: bool,
    /// The size that these constraints need at least, by counting.
    pub least_size: usize,
    pub reasons: Conflict,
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
    NoSubset(Box<NoSubset>),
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
