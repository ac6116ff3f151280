//! Decides which face, first guesses and pricing rule suit a problem, from its structure and size.
//! No other module chooses among methods, and the choice never changes an answer.

use crate::face::{DenseFace, Face, SparseFace};
use crate::guess::{GuessKind, chain};
use crate::model::Model;
use crate::terms::Terms;

/// Dense factors are cheap up to this many coefficients, whatever the problem's structure.
const SMALL_WIDTH: usize = 1500;

/// The sparse face refactorises every row that a pivot touches, which is slow for more long rows.
const FEW_LONG_ROWS: usize = 8;

/// With more terms than this, a pivot on the sparse face costs as much as a jump to a new basis.
const MANY_TERMS: usize = 2000;

/// With no more coefficients than the first, partial pricing saves less than it costs. With more
/// than the second, it is needed to save memory even where rows take most of the time.
const PARTIAL_PRICING: [usize; 2] = [40, 3000];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaceKind {
    Dense,
    Sparse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PricingRule {
    /// Every held coefficient is watched in every pivot.
    Full,
    /// Only those that are near a limit; the certificate checks the rest.
    Partial,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    pub face: FaceKind,
    /// Tried in this order, each only while the basis is far from the solution.
    pub guesses: Vec<GuessKind>,
    pub pricing: PricingRule,
    /// Whether a guess is followed by rounds that change many terms at a time.
    pub(crate) block_pivots: bool,
    /// How many single pivots to spend before trying such rounds again.
    pub(crate) pivot_budget: usize,
}

impl FaceKind {
    pub const ALL: [Self; 2] = [Self::Dense, Self::Sparse];

    /// Whether this face can serve at all.
    pub(crate) fn serves(self, model: &Model, terms: &Terms) -> bool {
        match self {
            Self::Dense => true,
            Self::Sparse => {
                let is_flat = |j: usize| model.diagonal(j) == 0.0 && terms.is_coupled(j);
                // A trace of curvature stands in for none, at a cost in accuracy.
                model.separable.is_some()
                    && (terms.width() > SMALL_WIDTH || !(0..terms.width()).any(is_flat))
            }
        }
    }

    fn fastest(model: &Model, terms: &Terms) -> Self {
        let width = terms.width();
        let long = (0..terms.rows.len()).filter(|&i| terms.rows.is_long(i)).count();
        let has_few_long_rows = match width {
            ..=SMALL_WIDTH => long <= FEW_LONG_ROWS,
            _ => 4 * long * long <= width || width > FEW_LONG_ROWS * SMALL_WIDTH,
        };
        if has_few_long_rows && Self::Sparse.serves(model, terms) {
            Self::Sparse
        } else {
            Self::Dense
        }
    }
}

impl Plan {
    /// Takes the `wanted` face if it can serve, and otherwise the fastest.
    pub(crate) fn choose(model: &Model, terms: &Terms, wanted: Option<FaceKind>) -> Self {
        let wanted = wanted.filter(|face| face.serves(model, terms));
        let face = wanted.unwrap_or_else(|| FaceKind::fastest(model, terms));
        let (width, rows) = (terms.width(), terms.rows.len());
        let is_partial =
            model.separable.is_none() && width > PARTIAL_PRICING[usize::from(3 * rows >= width)];
        let pricing = if is_partial { PricingRule::Partial } else { PricingRule::Full };
        let (guesses, block_pivots, pivot_budget) = (Vec::new(), false, usize::MAX);
        let mut plan = Self { face, guesses, pricing, block_pivots, pivot_budget };
        match face {
            // Coordinate descent cannot move a group that penalty rows have fused.
            FaceKind::Dense if model.separable.is_some() || terms.has_penalty_rows() => {}
            FaceKind::Dense => plan.guesses.push(GuessKind::Descent),
            FaceKind::Sparse => {
                plan.block_pivots = true;
                let is_chain = chain::suits(terms);
                plan.guesses.push(if is_chain { GuessKind::Chain } else { GuessKind::Shape });
                if terms.len() > MANY_TERMS {
                    plan.guesses.push(GuessKind::InteriorPoint);
                    plan.pivot_budget = 32;
                }
            }
        }
        plan
    }

    /// Whether a guess costs less than the pivots that would put right `violations` terms.
    pub(crate) fn is_worth(&self, guess: GuessKind, violations: usize, dimension: usize) -> bool {
        violations
            > match guess {
                GuessKind::Descent => 24 + dimension / 4,
                GuessKind::Chain | GuessKind::Shape => 8,
                GuessKind::InteriorPoint => 50,
            }
    }

    /// Readies a model for the face.
    pub(crate) fn adapt(&self, model: &mut Model, terms: &Terms) {
        if self.face == FaceKind::Sparse {
            model.pad_curvature(|j| terms.is_coupled(j));
        }
    }

    pub(crate) fn new_face<'a>(&self, terms: &'a Terms) -> Box<dyn Face + 'a> {
        match self.face {
            FaceKind::Dense => Box::new(DenseFace::new(terms)),
            FaceKind::Sparse => Box::new(SparseFace::new(terms)),
        }
    }
}
