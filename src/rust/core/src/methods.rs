//! The names of the methods that a plan chooses among, as a result reports them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaceKind {
    /// Dense factors of the rows and of the Hessian along them.
    Dense,
    /// A sparse QR factorisation of the rows, for orthogonal columns.
    Sparse,
    /// A sparse LU factorisation of the rows, and a dense factor of the Hessian along them.
    Lu,
    /// A dense factor of the observations' order, for a ridge.
    Dual,
    /// Conjugate gradients, for a sparse design.
    Iterative,
}

impl FaceKind {
    pub const ALL: [Self; 5] = [Self::Dense, Self::Sparse, Self::Lu, Self::Dual, Self::Iterative];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PricingRule {
    /// Every held coefficient is watched in every pivot.
    Full,
    /// Only those that are near a limit; the certificate checks the rest.
    Partial,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GuessKind {
    Tableau,
    Descent,
    Subspace,
    Chain,
    Spline,
    Pursuit,
    Knots,
    Sweeps,
    /// Without a penalty to hold the coefficients, the simplest shape: all free, and all rows
    /// tight.
    Shape,
    InteriorPoint,
}

/// What the exact solver's plan had chosen when a job ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlanSummary {
    pub face: FaceKind,
    pub guesses: Vec<GuessKind>,
    pub pricing: PricingRule,
    /// The guess whose answers went straight to the certificate.
    pub shortcut: Option<GuessKind>,
}

/// The methods for a signal, whose faces are groups of equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignalMethod {
    DynamicProgram,
    MinimumCuts,
    Merges,
    MergesAndSplits,
}
