//! What every solver returns, in the user's units.

use std::borrow::Cow;

use crate::linalg::vector::{gather, support};
use crate::methods::{PlanSummary, SignalMethod};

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

impl Diagnosis {
    pub(crate) fn narrow(&mut self, layout: Layout) {
        for list in [&mut self.runaway, &mut self.collinear] {
            *list = list.iter().filter_map(|&k| layout.position(k)).collect();
        }
    }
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

    /// The same, in the memory of `values`.
    pub(crate) fn from_dense(mut values: Vec<f64>) -> Self {
        let count = values.iter().filter(|&&value| value != 0.0).count();
        if count == values.len() {
            return Self { index: (0..count as u32).collect(), values };
        }
        let mut index = Vec::with_capacity(count);
        index.extend((0..values.len() as u32).filter(|&at| values[at as usize] != 0.0));
        values.retain(|&value| value != 0.0);
        values.shrink_to_fit();
        Self { index, values }
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.index.iter().zip(&self.values).map(|(&at, &value)| (at as usize, value))
    }

    /// The entries of each vector at these `positions`, which are in order and cover the non-zeros.
    pub(crate) fn gather_all<'v>(
        vectors: impl Iterator<Item = &'v Self>,
        positions: &[usize],
    ) -> Vec<Vec<f64>> {
        let mut places = vec![0_u32; positions.last().map_or(0, |last| last + 1)];
        positions.iter().zip(0..).for_each(|(&position, at)| places[position] = at);
        let gather = |vector: &Self| {
            let mut dense = vec![0.0; positions.len()];
            vector.entries().for_each(|(index, value)| dense[places[index] as usize] = value);
            dense
        };
        vectors.map(gather).collect()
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

/// In each class, the caller's `own` entries are followed by some that were `added`.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub own: usize,
    pub added: usize,
}

impl Layout {
    /// The caller's number for an entry, unless it was added.
    pub fn position(self, k: usize) -> Option<usize> {
        let width = self.own + self.added;
        (k % width < self.own).then_some(k / width * self.own + k % width)
    }

    pub fn narrowed(self, all: &SparseVector) -> SparseVector {
        let mut own = SparseVector::default();
        let entries = all.entries().filter_map(|(k, value)| Some((self.position(k)?, value)));
        entries.for_each(|(k, value)| own.push(k, value));
        own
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

impl Point {
    /// How many entries its vectors have.
    pub(crate) fn stored(&self) -> usize {
        let Multipliers { equality, inequality, lower, upper, penalty } = &self.multipliers;
        let vectors = [&self.beta, equality, inequality, lower, upper, penalty];
        vectors.iter().map(|vector| vector.index.len()).sum()
    }
}

/// The path of a signal, stored as its changes.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    /// In decreasing order. The `kkt` of each is the largest of the mismatch at its own event and
    /// of the residuals at the nearest kinks that are `certified` in full.
    pub kinks: Vec<Kink>,
    pub certified: Vec<usize>,
    pub sheets: Vec<Sheet<'static>>,
}

/// A point where a long path bends or ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct Kink {
    pub rho: f64,
    pub df: f64,
    /// The degrees of freedom between this kink and the next.
    pub df_below: f64,
    pub loss: f64,
    /// The sum that rho multiplies.
    pub penalty: f64,
    pub kkt: f64,
}

impl Kink {
    pub fn objective(&self) -> f64 {
        self.loss + self.rho * self.penalty
    }
}

/// Values that follow their groups' lines, and are then kept within `range`. The
/// coefficients are the sum of one or two sheets.
///
/// A node starts in its `first` group. When a group is `born`, it takes over every group whose
/// `heir` it is, and the nodes that are `moved` to it. Heirs have larger numbers.
#[derive(Clone, Debug, Default)]
pub struct Sheet<'a> {
    pub range: (f64, f64),
    pub first: Cow<'a, [i32]>,
    pub born: Cow<'a, [f64]>,
    pub level: Cow<'a, [f64]>,
    pub slope: Cow<'a, [f64]>,
    pub heir: Cow<'a, [i32]>,
    pub moved: Cow<'a, [i32]>,
    pub moved_to: Cow<'a, [i32]>,
}

/// How the search for the best subset of one size ended.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    pub size: usize,
    /// No subset of that size has a smaller objective.
    pub bound: f64,
    pub is_proved: bool,
    /// Whether a larger budget would take the search further.
    pub is_cut_short: bool,
    pub nodes: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Solution {
    /// In decreasing order of rho, or else one for each of the `searches`.
    pub points: Vec<Point>,
    pub searches: Vec<Search>,
    pub ending: Ending,
    pub diagnosis: Diagnosis,
    /// The general solver's last plan, or the method for a signal.
    pub plan: Option<PlanSummary>,
    pub method: Option<SignalMethod>,
    /// The path of a signal, which stands in for the points if it is long.
    pub changes: Option<Changes>,
    /// The l1 share of the largest rho that matters, if the job had to find it. It is zero only if
    /// rho has no effect.
    pub rho_max: Option<f64>,
    /// The least rho that matters, where the elastic net's quadratic part has set the range.
    pub rho_foot: Option<f64>,
    /// What multiplied each coefficient in the penalty; nothing for a signal, where it is 1.
    pub scale: Vec<f64>,
}
