//! The face, with the ridge's shrinkage on it.

use crate::error::Result;
use crate::face::{Face, Load};
use crate::model::Model;
use crate::terms::Terms;

/// Invariant: the shrinkage, while it is tracked, is that of the face, and the face is for the
/// present model unless it is outdated.
pub struct Factor<'a> {
    face: Box<dyn Face + 'a>,
    shrinkage: Option<f64>,
    is_outdated: bool,
}

impl<'a> Factor<'a> {
    pub fn new(face: Box<dyn Face + 'a>) -> Self {
        Self { face, shrinkage: None, is_outdated: true }
    }

    pub fn face(&self) -> &dyn Face {
        &*self.face
    }

    pub fn is_outdated(&self) -> bool {
        self.is_outdated
    }

    pub fn outdate(&mut self) {
        self.is_outdated = true;
    }

    pub fn change_face(&mut self, face: Box<dyn Face + 'a>) {
        (self.face, self.is_outdated) = (face, true);
    }

    pub fn confirm(&mut self, model: &Model, held: &mut [bool]) -> Result<bool> {
        self.face.confirm(model, held)
    }

    pub fn shrinkage(&self) -> Option<f64> {
        self.shrinkage
    }

    /// Starts or stops keeping the shrinkage up to date in every pivot.
    pub fn track_shrinkage(&mut self, model: &Model, track: bool) -> Result<()> {
        self.shrinkage =
            (track && model.has_ridge()).then(|| self.face.shrinkage(model)).transpose()?;
        Ok(())
    }

    pub fn reset(&mut self, model: &Model, held: &mut [bool]) -> Result<()> {
        self.face.reset(model, held)?;
        self.is_outdated = false;
        self.track_shrinkage(model, self.shrinkage.is_some())
    }

    /// Holds or releases term `k`, if the face can stand it.
    pub fn flip(&mut self, model: &Model, terms: &Terms, k: usize, hold: bool) -> bool {
        let share = |factor: &Self, is_loose: bool| match factor.shrinkage {
            Some(_) if is_loose => model.ridge_share(terms, k, &factor.conjugate(model, terms, k)),
            _ => 0.0,
        };
        let lost = share(self, hold);
        let done = if hold { self.face.hold(model, k) } else { self.face.release(model, k) };
        if done {
            self.shrinkage = self.shrinkage.map(|shrinkage| shrinkage + share(self, !hold) - lost);
        }
        done
    }

    /// The direction along the face that changes loose term `k` at the least cost.
    pub fn conjugate(&self, model: &Model, terms: &Terms, k: usize) -> Vec<f64> {
        let mut direction = vec![0.0; terms.width()];
        self.face.project(model, &terms.normal(k), Load::PLAIN, &mut direction);
        direction
    }

    pub fn prefer_stability(&mut self) {
        self.face.prefer_stability();
    }
}
