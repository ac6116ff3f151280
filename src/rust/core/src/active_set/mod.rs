//! The exact solver: one pivoting method for paths, single fits, feasibility and Newton steps.
//!
//! Each term is *held* at a value while its multiplier is solved for, or *loose* on a segment where
//! its multiplier is known. The held terms form a basis, as in the simplex method. [`pivot`] keeps
//! the basis optimal while the problem changes along a straight line: rho falls ([`path`]), or a
//! perturbation that made a guess optimal fades away ([`settle`]).

mod answer;
mod blocks;
mod exchange;
mod flat;
mod freedom;
mod kink;
mod leap;
pub mod path;
mod pivot;
mod pricing;
mod response;
mod settle;
mod start;
mod state;

pub use flat::HiddenDescent;
pub use freedom::Freedom;
use state::State;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::face::{Face, new_face, prefers_sparse};
use crate::linalg::vector::max_abs;
use crate::problem::model::Model;
use crate::problem::terms::Terms;

/// Why the solver stopped short of its goal.
#[derive(Debug)]
pub enum Stop {
    Failed(Error),
    /// These sides of these terms (`true` for the upper) cannot all hold, and no fewer conflict.
    Conflict(Vec<(usize, bool)>),
    /// Only coefficients that are not being priced, these, can restore feasibility.
    Starved(Vec<usize>),
    /// Rounding keeps the pivots from making progress.
    Stalled,
    PivotLimit,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub struct Solver<'a> {
    cx: &'a Context<'a>,
    pub terms: &'a Terms,
    pub model: Model<'a>,
    face: Box<dyn Face + 'a>,
    sparse: bool,
    pub rho: f64,
    state: Vec<State>,
    /// Changes with `state`, and returns to its old value when that does.
    fingerprint: u64,
    /// The value and the multiplier of each term. The multiplier of a coefficient that is not
    /// priced dates from the last survey.
    value: Vec<f64>,
    multiplier: Vec<f64>,
    /// The free coefficients, and the held ones that are watched for release.
    pub priced: Vec<usize>,
    is_priced: Vec<bool>,
    /// Terms whose events the face has shown to be rounding.
    muted: Vec<bool>,
    /// Multiplies the tolerances; raised when rounding makes the pivots cycle.
    leniency: f64,
    /// Earlier states, for stepping back. Kept only along a path.
    journal: Option<Vec<(usize, State)>>,
    /// The face's `shrinkage`, while it is tracked from pivot to pivot.
    shrinkage: Option<f64>,
    pub pivots: usize,
    pub pivot_limit: usize,
}

/// The sizes that tolerances are relative to.
#[derive(Clone, Copy)]
struct Sizes {
    value: f64,
    multiplier: f64,
}

impl<'a> Solver<'a> {
    /// A solver at the point where the penalty is least, term by term. `max_pivots` applies to each
    /// solve.
    pub fn new(
        cx: &'a Context<'a>,
        terms: &'a Terms,
        mut model: Model<'a>,
        max_pivots: Option<usize>,
    ) -> Result<Self> {
        let sparse = prefers_sparse(&model, terms);
        if sparse {
            model.pad_curvature(|j| terms.columns.entries(j).len() > 0);
        }
        let mut solver = Self {
            cx,
            terms,
            model,
            face: new_face(terms, sparse),
            sparse,
            rho: 0.0,
            state: Vec::new(),
            fingerprint: 0,
            value: vec![0.0; terms.len()],
            multiplier: vec![0.0; terms.len()],
            priced: Vec::new(),
            is_priced: vec![false; terms.width()],
            muted: vec![false; terms.len()],
            leniency: 1.0,
            journal: None,
            shrinkage: None,
            pivots: 0,
            pivot_limit: max_pivots.unwrap_or(20_000 + 500 * terms.len()),
        };
        solver.begin()?;
        Ok(solver)
    }

    pub fn beta(&self) -> &[f64] {
        &self.value[..self.terms.width()]
    }

    pub fn row_multipliers(&self) -> &[f64] {
        &self.multiplier[self.terms.width()..]
    }

    /// The terms that can have events.
    fn watched(&self) -> impl Iterator<Item = usize> {
        self.priced.iter().copied().chain(self.terms.width()..self.terms.len())
    }

    /// The sizes of a point or a direction, and of the rounding in what is computed from it.
    fn sizes(&self, value: &[f64], multiplier: &[f64]) -> Sizes {
        let width = self.terms.width();
        let value = max_abs(&value[..width]);
        Sizes { value, multiplier: value * self.model.stiffness + max_abs(&multiplier[width..]) }
    }

    /// The rounding in the present values and multipliers.
    fn tolerances(&self) -> Sizes {
        let sizes = self.sizes(&self.value, &self.multiplier);
        self.rounding(Sizes {
            value: sizes.value + 1e-3 * self.model.reach(),
            multiplier: sizes.multiplier + self.model.scale,
        })
    }

    fn rounding(&self, sizes: Sizes) -> Sizes {
        Sizes {
            value: self.leniency * self.face.noise() * sizes.value,
            multiplier: self.leniency * pivot::DUAL_NOISE * sizes.multiplier,
        }
    }

    fn set_state(&mut self, k: usize, state: State) {
        let old = std::mem::replace(&mut self.state[k], state);
        self.fingerprint ^= old.fingerprint(k) ^ state.fingerprint(k);
        if let Some(journal) = &mut self.journal {
            journal.push((k, old));
        }
        match state {
            State::Held { at } => self.value[k] = at,
            State::Loose(segment) => self.multiplier[k] = segment.multiplier(self.rho),
        }
    }

    /// Factorises the present basis from scratch, after a change of model or a loss of accuracy.
    /// A row that proves dependent keeps its multiplier, and a coefficient without curvature its
    /// value.
    pub fn refactor(&mut self) -> Result<()> {
        let free: Vec<usize> =
            (0..self.terms.width()).filter(|&j| !self.state[j].is_held()).collect();
        self.price(&free)?;
        let mut held: Vec<bool> = self.state.iter().map(State::is_held).collect();
        self.face.reset(self.cx, &self.model, &mut held)?;
        for (k, held) in held.into_iter().enumerate() {
            match self.state[k] {
                State::Held { at } if !held => {
                    self.set_state(
                        k,
                        State::idle(&self.terms.list[k], at, self.multiplier[k], self.rho),
                    );
                }
                State::Loose(segment) if held => {
                    self.set_state(k, State::Held { at: segment.clamp(self.value[k]) })
                }
                _ => {}
            }
        }
        self.muted.fill(false);
        if self.shrinkage.is_some() {
            self.track_shrinkage()?;
        }
        Ok(())
    }

    /// Changes to another basis, given by the terms in which it differs.
    fn impose(&mut self, changes: Vec<(usize, State)>) -> Result<()> {
        let mut flips: Vec<usize> = Vec::new();
        for (k, state) in changes {
            if state.is_held() != self.state[k].is_held() {
                flips.push(k);
            }
            self.set_state(k, state);
        }
        self.muted.fill(false);
        if flips.len() <= self.face.updates_per_reset() {
            let free: Vec<usize> =
                flips.iter().copied().filter(|&k| k < self.terms.width()).collect();
            self.price(&free)?;
            flips.sort_by_key(|&k| !self.state[k].is_held());
            let mut pending = usize::MAX;
            while flips.len() < pending {
                pending = flips.len();
                flips.retain(|&k| !self.flip(k, self.state[k].is_held()));
            }
        }
        if flips.is_empty() { Ok(()) } else { self.refactor() }
    }

    /// Holds or releases term `k` in the face, if the face can stand it.
    fn flip(&mut self, k: usize, hold: bool) -> bool {
        let lost = if hold { self.shrinkage_along(k) } else { 0.0 };
        let done = if hold { self.face.hold(k) } else { self.face.release(&self.model, k) };
        if done {
            let gained = if hold { 0.0 } else { self.shrinkage_along(k) };
            self.shrinkage = self.shrinkage.map(|shrinkage| shrinkage + gained - lost);
        }
        done
    }

    /// Puts a new model in place of the old one, keeping the basis.
    pub fn remodel(&mut self, model: Model<'a>) -> Result<()> {
        let (scale, terms) = (self.model.scale, self.terms);
        self.model = model;
        self.model.scale = scale;
        if self.sparse {
            self.model.pad_curvature(|j| terms.columns.entries(j).len() > 0);
        }
        self.model.cache(self.cx, &self.priced)?;
        self.refactor()
    }

    pub fn set_ridge(&mut self, ridge: Vec<f64>) -> Result<()> {
        if ridge == self.model.ridge {
            return Ok(());
        }
        self.model.ridge = ridge;
        self.refactor()
    }
}
