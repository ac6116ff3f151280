//! What every solver returns, in the user's units.

use crate::linalg::vector::{gather, support};
use crate::plan::Plan;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Optimal,
    Inaccurate,
    IterationLimit,
}

/// Why a job ended where it did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    #[default]
    Complete,
    MaxDf,
    IterationLimit,
    /// Double precision could not certify the path any further.
    Inaccurate,
    /// The loss has no finite minimiser at the last values of rho.
    Separation,
}

/// What is known about why a job's answers are not all certified. Coefficients are numbered class
/// after class, and listed with the most involved first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Diagnosis {
    /// The coefficients that grow without end under separation.
    pub runaway: Vec<usize>,
    /// Whether the penalty grows with them, so that a positive rho stops them.
    pub is_penalised: bool,
    /// Coefficients whose columns are too nearly collinear to be told apart, though that matters.
    pub collinear: Vec<usize>,
    /// Whether the search for `rho_max` stalled, so that a relative grid starts elsewhere.
    pub lost_rho_max: bool,
}

/// The non-zero entries of a vector.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SparseVector {
    pub index: Vec<u32>,
    pub values: Vec<f64>,
}

impl SparseVector {
    pub(crate) fn push(&mut self, index: usize, value: f64) {
        if value != 0.0 {
            self.index.push(index as u32);
            self.values.push(value);
        }
    }

    pub(crate) fn of(dense: &[f64]) -> Self {
        let support = support(dense);
        Self {
            values: gather(dense, &support),
            index: support.iter().map(|&at| at as u32).collect(),
        }
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.index.iter().zip(&self.values).map(|(&at, &value)| (at as usize, value))
    }

    /// The entries at these `positions`, which are in order and cover the non-zeros.
    pub(crate) fn gather(&self, positions: &[usize]) -> Vec<f64> {
        if positions.last().is_none_or(|last| last + 1 == positions.len()) {
            return self.to_dense(positions.len());
        }
        let (mut dense, mut at) = (vec![0.0; positions.len()], 0);
        for (index, value) in self.entries() {
            at += positions[at..].iter().take_while(|&&position| position < index).count();
            dense[at] = value;
        }
        dense
    }

    pub(crate) fn sort(&mut self) {
        if !self.index.is_sorted() {
            let mut entries: Vec<(u32, f64)> =
                self.index.drain(..).zip(self.values.drain(..)).collect();
            entries.sort_by_key(|entry| entry.0);
            (self.index, self.values) = entries.into_iter().unzip();
        }
    }

    pub fn to_dense(&self, length: usize) -> Vec<f64> {
        let mut dense = vec![0.0; length];
        self.index.iter().zip(&self.values).for_each(|(&at, &value)| dense[at as usize] = value);
        dense
    }
}

/// `gradient + rho * subgradient + A' equality + C' inequality - lower + upper = 0`. With a penalty
/// matrix, the subgradient's part is `D' penalty`. Several classes follow one another.
#[derive(Clone, Debug, Default)]
pub struct Multipliers {
    pub equality: SparseVector,
    pub inequality: SparseVector,
    pub lower: SparseVector,
    pub upper: SparseVector,
    pub penalty: SparseVector,
}

/// The solution at one rho.
#[derive(Clone, Debug)]
pub struct Point {
    pub rho: f64,
    pub beta: SparseVector,
    /// One for each class; zero without an intercept.
    pub intercept: Vec<f64>,
    pub df: f64,
    /// On a path, the degrees of freedom between this point and the next.
    pub df_below: f64,
    pub loss: f64,
    pub objective: f64,
    pub kkt: f64,
    pub status: Status,
    pub iterations: usize,
    /// Empty on a path, where they can bend between kinks.
    pub multipliers: Multipliers,
}

#[derive(Clone, Debug, Default)]
pub struct Solution {
    /// In decreasing order of rho.
    pub points: Vec<Point>,
    pub ending: Ending,
    pub diagnosis: Diagnosis,
    pub plan: Option<Plan>,
    /// The lasso's `rho_max`, if the job had to find it.
    pub rho_max: Option<f64>,
    /// What multiplied each coefficient in the penalty.
    pub scale: Vec<f64>,
}
