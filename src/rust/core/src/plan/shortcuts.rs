//! Which guess may stand as the answer, without a factorisation of its face.

use super::{Action, Distance, Plan, Planner, Step};
use crate::methods::{FaceKind, GuessKind};
use crate::model::Model;
use crate::settings::Control;

/// Coordinate descent is slower than the exact solver at reaching a smaller residual than this.
const LEAST_ROUGHNESS: f64 = 1e-6;

/// A sweep leaves a smaller residual than its steps were, so at first those may be this multiple.
const FIRST_SHARPNESS: f64 = 2.5;

/// After the certificate has refused their answer, sweeps end at this share of their last steps.
const SHARPENING: f64 = 0.6;

/// They are given up once that has come to this share of the residual that is allowed.
const SHARPEST: f64 = 1e-2;

/// What a caller accepts in place of the exact solver's own answer. Exact guesses always will do.
#[derive(Clone, Copy)]
pub struct Shortcuts {
    /// The residual that a rough answer may have.
    roughness: Option<f64>,
    /// The share of that at which its steps end.
    sharpness: f64,
}

impl Shortcuts {
    pub fn of(control: &Control) -> Self {
        let is_rough = !control.polish && control.tol >= LEAST_ROUGHNESS;
        Self { roughness: is_rough.then_some(control.tol), sharpness: FIRST_SHARPNESS }
    }
}

impl Planner {
    pub fn with_shortcuts(self, shortcuts: Option<Shortcuts>) -> Self {
        Self { shortcuts, ..self }
    }

    pub fn forgo_shortcuts(&mut self) {
        self.shortcuts = None;
    }

    pub fn roughness(&self) -> Option<f64> {
        self.shortcuts?.roughness.filter(|_| self.suits_sweeps && !self.is_following)
    }

    pub fn sweep_precision(&self) -> Option<f64> {
        Some(self.roughness()? * self.shortcuts?.sharpness)
    }

    /// Asks more of the `plan`'s shortcut, and says whether that can help.
    pub fn sharpen_shortcut(&mut self, plan: &Plan) -> bool {
        let Some(shortcuts) = self.shortcuts.as_mut().filter(|_| plan.is_rough()) else {
            return false;
        };
        shortcuts.sharpness *= SHARPENING;
        shortcuts.sharpness >= SHARPEST
    }

    pub(super) fn shortcut(
        &self,
        model: &Model,
        face: FaceKind,
        steps: &[Step],
    ) -> Option<GuessKind> {
        self.shortcuts.filter(|_| !self.is_following)?;
        // The search among splines takes an intercept as fixed, and leaves it undetermined.
        let is_determined = model.separable.as_ref().is_some_and(|parts| parts.shared.is_none());
        match steps.first().map(|step| step.action) {
            Some(Action::Guess(kind @ (GuessKind::Pursuit | GuessKind::Knots))) => Some(kind),
            _ if face == FaceKind::Sparse && self.is_pure_trend() && is_determined => {
                Some(GuessKind::Spline)
            }
            _ => self.roughness().map(|_| GuessKind::Sweeps),
        }
    }
}

impl Plan {
    /// Whether the shortcut is worth taking from a solution at a rho that is near, but not the
    /// same.
    pub fn suits_small_changes(&self) -> bool {
        let far = Distance { violations: usize::MAX, dimension: 0, is_warm: true };
        self.shortcut != Some(GuessKind::Knots) || (self.steps[0].is_due)(far)
    }

    pub fn is_rough(&self) -> bool {
        self.shortcut == Some(GuessKind::Sweeps)
    }
}
