//! Degrees of freedom: the dimension of the face on which every tight term stays tight, less the
//! ridge's shrinkage.
//!
//! The basis gives that at once unless some loose terms are tight too. Those that depend on the
//! basis do not move along a random direction of the face; the rest are taken out one at a time.

use super::Solver;
use super::state::State;
use crate::error::Result;
use crate::linalg::vector::{axpy, max_abs};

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
    /// From here on, keeps the shrinkage up to date in every pivot.
    pub(super) fn track_shrinkage(&mut self) -> Result<()> {
        self.shrinkage = self
            .model
            .has_ridge()
            .then(|| self.face.shrinkage(self.cx, &self.model))
            .transpose()?;
        Ok(())
    }

    /// The shrinkage that holding term `k` would take away, if it is tracked.
    pub(super) fn shrinkage_along(&mut self, k: usize) -> f64 {
        if self.shrinkage.is_none() {
            return 0.0;
        }
        let direction = self.conjugate(k);
        self.ridge_share(k, &direction)
    }

    /// The direction along the face that changes term `k` at the least cost.
    fn conjugate(&mut self, k: usize) -> Vec<f64> {
        let mut direction = vec![0.0; self.terms.width()];
        self.face.project(&self.terms.normal(k), None, &mut direction);
        direction
    }

    fn ridge_share(&self, k: usize, conjugate: &[f64]) -> f64 {
        let ridged: f64 =
            conjugate.iter().zip(&self.model.ridge).map(|(z, ridge)| ridge * z * z).sum();
        ridged / self.terms.value(k, conjugate)
    }

    /// The loose terms that stand at a corner.
    pub(super) fn tight(&self) -> Vec<usize> {
        let tightness = self.tightness();
        self.watched()
            .filter(|&k| !self.state[k].is_held() && self.corner(k, &tightness).is_some())
            .collect()
    }

    /// Those of `tight` that the narrowed face can still move.
    fn movable(&self, narrowed: &mut Narrowed, tight: &[usize]) -> Vec<(usize, f64)> {
        if tight.is_empty() || narrowed.freedom.dimension == 0 {
            return Vec::new();
        }
        let (probe, size) = narrowed.probe.get_or_insert_with(|| {
            let probe = self.face.sample(0);
            let size = max_abs(&probe);
            (probe, size)
        });
        let rates = tight.iter().map(|&k| (k, self.terms.value(k, probe)));
        rates.filter(|(_, rate)| rate.abs() > 300.0 * self.face.noise() * *size).collect()
    }

    fn narrow(&mut self, narrowed: &mut Narrowed, tight: &[usize]) {
        let mut movable = self.movable(narrowed, tight);
        while let Some(&(k, rate)) = movable.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
            narrowed.freedom.dimension -= 1;
            let mut direction = match self.shrinkage {
                Some(_) => self.conjugate(k),
                None => self.face.sample(1 + narrowed.removed.len() as u64),
            };
            for (earlier, unit) in &narrowed.removed {
                axpy(-self.terms.value(*earlier, &direction), unit, &mut direction);
            }
            if self.shrinkage.is_some() {
                narrowed.freedom.shrinkage -= self.ridge_share(k, &direction);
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
        let freedom =
            Freedom { dimension: self.face.dimension(), shrinkage: self.shrinkage.unwrap_or(0.0) };
        Narrowed { freedom, probe: None, removed: Vec::new() }
    }

    /// The freedom at a kink and on the piece below it, along which the `leaving` terms cease to be
    /// tight and the `staying` ones do not.
    pub(super) fn freedom_at_kink(
        &mut self,
        staying: &[usize],
        leaving: &[usize],
    ) -> (Freedom, Freedom) {
        let mut narrowed = self.whole_face();
        self.narrow(&mut narrowed, staying);
        let below = narrowed.freedom;
        if leaving.len() == 1 && self.shrinkage.is_none() {
            return (Freedom { dimension: below.dimension.saturating_sub(1), ..below }, below);
        }
        self.narrow(&mut narrowed, leaving);
        (narrowed.freedom, below)
    }

    /// Takes the tight terms into the basis if so many can move that one reset is the cheaper way.
    pub(super) fn tighten(&mut self) -> Result<()> {
        let tight = self.tight();
        if self.movable(&mut self.whole_face(), &tight).len() > 4 * self.face.updates_per_reset() {
            let tightness = self.tightness();
            for k in tight {
                self.set_state(
                    k,
                    State::Held { at: self.corner(k, &tightness).unwrap_or(self.value[k]) },
                );
            }
            self.refactor()?;
        }
        Ok(())
    }

    /// The freedom at the present point.
    pub fn freedom(&mut self) -> Result<Freedom> {
        self.tighten()?;
        let tracked = self.shrinkage.is_some();
        if !tracked {
            self.track_shrinkage()?;
        }
        let freedom = self.freedom_at_kink(&self.tight(), &[]).0;
        self.shrinkage = self.shrinkage.filter(|_| tracked);
        Ok(freedom)
    }
}
