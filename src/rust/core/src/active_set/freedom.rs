//! Degrees of freedom: the dimension of the face on which every tight term stays tight, less the
//! ridge's shrinkage.
//!
//! The basis gives that at once unless some loose terms are tight too. Those that depend on the
//! basis do not move along a random direction of the face; the rest are taken out one at a time.

use super::Solver;
use super::state::State;
use crate::error::Result;
use crate::linalg::vector::{axpy, max_abs};

/// A tight term moves along a probe if its rate is this many times the noise in a row.
const MOVES: f64 = 30.0;

/// So many tight terms can be taken out of the count for the cost of holding one.
const NARROWINGS_PER_UPDATE: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Freedom {
    pub dimension: usize,
    pub shrinkage: f64,
}

impl Freedom {
    pub fn df(&self) -> f64 {
        (self.dimension as f64 - self.shrinkage).max(0.0)
    }
}

/// The face, narrowed by some loose terms.
struct Narrowed {
    freedom: Freedom,
    /// A direction in general position on the narrowed face, and the size of its rounding.
    probe: Option<(Vec<f64>, f64)>,
    /// Each term taken out, with a direction that changes it by one and no earlier one at all.
    removed: Vec<(usize, Vec<f64>)>,
}

impl Solver<'_> {
    /// The loose terms that stand at a corner.
    pub fn tight(&self) -> Vec<usize> {
        let tightness = self.tightness();
        self.watched()
            .filter(|&k| !self.basis.is_held(k) && self.corner(k, &tightness).is_some())
            .collect()
    }

    /// Those of `tight` that the narrowed face can still move.
    fn movable(&self, narrowed: &mut Narrowed, tight: &[usize]) -> Vec<(usize, f64)> {
        if tight.is_empty() || narrowed.freedom.dimension == 0 {
            return Vec::new();
        }
        let (probe, size) = narrowed.probe.get_or_insert_with(|| {
            let probe = self.factor.face().sample(0);
            let size = max_abs(&probe);
            (probe, size)
        });
        let rates = tight.iter().map(|&k| (k, self.terms.value(k, probe)));
        rates.filter(|(_, rate)| rate.abs() > MOVES * self.row_noise() * *size).collect()
    }

    fn narrow(&self, narrowed: &mut Narrowed, tight: &[usize]) {
        let mut movable = self.movable(narrowed, tight);
        while let Some(&(k, rate)) = movable.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
            narrowed.freedom.dimension -= 1;
            let mut direction = match self.factor.shrinkage() {
                Some(_) => self.factor.conjugate(&self.model, self.terms, k),
                None => self.factor.face().sample(1 + narrowed.removed.len() as u64),
            };
            for (earlier, unit) in &narrowed.removed {
                axpy(-self.terms.value(*earlier, &direction), unit, &mut direction);
            }
            if self.factor.shrinkage().is_some() {
                narrowed.freedom.shrinkage -= self.model.ridge_share(self.terms, k, &direction);
            }
            let own = self.terms.value(k, &direction);
            direction.iter_mut().for_each(|z| *z /= own);
            if let Some((probe, size)) = &mut narrowed.probe {
                axpy(-rate, &direction, probe);
                *size = size.max(max_abs(probe));
            }
            narrowed.removed.push((k, direction));
            let others: Vec<usize> = movable.iter().map(|&(j, _)| j).filter(|&j| j != k).collect();
            movable = self.movable(narrowed, &others);
        }
    }

    fn whole_face(&self) -> Narrowed {
        let (dimension, shrinkage) = (self.factor.face().dimension(), self.factor.shrinkage());
        let freedom = Freedom { dimension, shrinkage: shrinkage.unwrap_or(0.0) };
        Narrowed { freedom, probe: None, removed: Vec::new() }
    }

    /// The freedom at a kink and on the piece below it, along which the `leaving` terms cease to be
    /// tight and the `staying` ones do not.
    pub(super) fn freedom_at_kink(&self, staying: &[usize], leaving: &[usize]) -> [Freedom; 2] {
        let mut narrowed = self.whole_face();
        self.narrow(&mut narrowed, staying);
        let below = narrowed.freedom;
        if leaving.len() == 1 && self.factor.shrinkage().is_none() {
            return [Freedom { dimension: below.dimension.saturating_sub(1), ..below }, below];
        }
        self.narrow(&mut narrowed, leaving);
        [narrowed.freedom, below]
    }

    /// Takes the tight terms into the basis if so many can move that one reset is the cheaper way.
    pub(super) fn hold_tight_terms(&mut self) -> Result<()> {
        let (tight, tightness) = (self.tight(), self.tightness());
        let movable = self.movable(&mut self.whole_face(), &tight).len();
        if movable <= NARROWINGS_PER_UPDATE * self.factor.face().updates_per_reset() {
            return Ok(());
        }
        let held = |&k: &usize| Some((k, State::Held { at: self.corner(k, &tightness)? }));
        self.change_basis(tight.iter().filter_map(held).collect())
    }

    /// No less than the freedom, and at no cost.
    pub fn freedom_at_most(&self) -> Freedom {
        let whole = || Freedom { dimension: self.factor.face().dimension(), shrinkage: 0.0 };
        self.guessed_freedom().unwrap_or_else(whole)
    }

    /// The freedom at the present point.
    pub fn freedom(&mut self) -> Result<Freedom> {
        if let Some(freedom) = self.guessed_freedom() {
            return Ok(freedom);
        }
        self.update_factor()?;
        self.hold_tight_terms()?;
        self.confirm_factor()?;
        self.factor.track_shrinkage(&self.model, true)?;
        let freedom = self.freedom_at_kink(&self.tight(), &[])[0];
        self.factor.track_shrinkage(&self.model, false).map(|()| freedom)
    }
}
