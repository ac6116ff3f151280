//! A plan once it is chosen, and what the solver may ask of it.

use super::MANY_TERMS;
use super::steps::{Action, ROUNDS, Step, Survey};
use crate::face::{
    Dual, Face, ImplicitFace, Iterative, LuSpace, ReducedFace, SparseFace, TableSpace,
};
use crate::methods::{FaceKind, GuessKind, PlanSummary, PricingRule};
use crate::model::Model;
use crate::prepare::Prepared;
use crate::settings::Control;
use crate::terms::Terms;

#[derive(Clone, Copy)]
pub struct Plan {
    pub face: FaceKind,
    pub pricing: PricingRule,
    pub(super) survey: Survey,
    /// Taken in this order, each only if it is due.
    pub steps: &'static [Step],
    /// A guess that comes before them, and whose answer may go straight to the certificate.
    pub shortcut: Option<GuessKind>,
    /// How many single pivots cost as much as rounds of block pivots, or else as the last guess.
    pub pivot_budget: usize,
    /// Whether a small rho is reached through larger ones. A jump would free far more coefficients
    /// than the observations can bear.
    pub has_waypoints: bool,
    /// Whether products with the Hessian go through the design, with no cross-products.
    pub(super) is_implicit: bool,
}

impl Plan {
    pub fn summary(&self) -> PlanSummary {
        let Self { face, pricing, shortcut, .. } = *self;
        PlanSummary { face, guesses: self.guesses().collect(), pricing, shortcut }
    }

    pub fn guesses(&self) -> impl Iterator<Item = GuessKind> + use<> {
        self.steps.iter().filter_map(|step| match step.action {
            Action::Guess(kind) | Action::GuessAndRounds(kind) => Some(kind),
            Action::Rounds => None,
        })
    }

    /// How to survey a basis that `is_first`, or that `is_current`: factorised, and solved at this
    /// rho.
    pub fn survey(&self, terms: &Terms, is_first: bool, is_current: bool) -> Survey {
        match self.survey {
            _ if is_first && self.skips_first_basis(terms) => Survey::Skipped,
            _ if self.pursues() && is_current => Survey::AtOptimum,
            _ if self.pursues() => Survey::Skipped,
            survey => survey,
        }
    }

    /// The steps that follow once the basis that the others left is priced and factorised.
    pub fn closing_steps(&self) -> &'static [Step] {
        if matches!(self.face, FaceKind::Dual | FaceKind::Iterative) { &[ROUNDS] } else { &[] }
    }

    /// Whether a round of block pivots costs little more than a single pivot.
    pub fn has_rounds(&self) -> bool {
        !matches!(self.face, FaceKind::Dense | FaceKind::Lu)
    }

    /// Whether the solution is likely to be nearer to the simplest shape than to the roughest.
    pub fn starts_simple(&self) -> bool {
        self.has_rounds() || self.guesses().any(|kind| kind == GuessKind::Knots)
    }

    /// An iterative solve keeps nothing of it, and nor does a guess that solves small problems.
    pub fn gains_from_old_curvature(&self) -> bool {
        !self.is_iterative() && (self.shortcut.is_none() || self.is_rough())
    }

    /// Whether a solve costs less if it may be less precise.
    pub fn is_iterative(&self) -> bool {
        self.face == FaceKind::Iterative
    }

    /// Whether a tableau can tell the degrees of freedom and leaves no ties to be made exact, and
    /// the caller has asked nothing of the exact solver.
    pub fn trusts_tableau(&self, prepared: &Prepared, model: &Model, control: &Control) -> bool {
        let has_ridge = model.has_ridge() || prepared.problem.alpha < 1.0;
        let is_steered = control.face.is_some() || control.max_iter.is_some();
        self.guesses().any(|kind| kind == GuessKind::Tableau)
            && prepared.terms.links.is_empty()
            && !has_ridge
            && !is_steered
    }

    /// Whether a guess costs no more than a few pivots.
    pub fn pursues(&self) -> bool {
        self.guesses().any(|kind| kind == GuessKind::Pursuit)
    }

    /// Whether the first basis, which is sure to be infeasible, is not worth factorising.
    pub fn skips_first_basis(&self, terms: &Terms) -> bool {
        terms.demand > 0.0
            && terms.len() > MANY_TERMS
            && self.guesses().eq([GuessKind::InteriorPoint])
    }

    /// Readies a model for the face.
    pub fn adapt(&self, model: &mut Model, terms: &Terms) {
        model.is_implicit = self.is_implicit;
        if self.face == FaceKind::Sparse {
            model.pad_curvature(|j| terms.is_coupled(j));
        }
    }

    pub fn new_face<'a>(&self, terms: &'a Terms) -> Box<dyn Face + 'a> {
        match self.face {
            FaceKind::Dense => Box::new(ReducedFace::new(TableSpace::new(terms), terms.width())),
            FaceKind::Sparse => Box::new(SparseFace::new(terms)),
            FaceKind::Lu => Box::new(ReducedFace::new(LuSpace::new(terms), terms.width())),
            FaceKind::Dual => Box::new(ImplicitFace::new(terms, Dual::default())),
            FaceKind::Iterative => Box::new(ImplicitFace::new(terms, Iterative::default())),
        }
    }
}
