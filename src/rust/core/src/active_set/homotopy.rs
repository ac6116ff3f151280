//! The exact solution at one rho, from any basis.
//!
//! Perturbing each term's corners and slopes makes any basis optimal. The pivot loop then carries
//! it along while the perturbation fades. That is irregular, so ties are rare on the way, and the
//! basis need not be feasible to begin with: this is also the feasibility phase.

use super::pivot::Motion;
use super::recovery::{Recovery, Trouble};
use super::{Solver, Stop};
use crate::linalg::vector::jitter;
use crate::tolerance::LEAST_SCALE;

/// The margins of the perturbation differ by up to this fraction, which breaks their ties.
const IRREGULARITY: f64 = 0.05;

impl Solver<'_> {
    /// Solves at `rho`, starting from the present basis or from a guess.
    pub fn solve(&mut self, rho: f64) -> Result<(), Stop> {
        self.solve_priced(rho, true)?;
        while self.price_all(None)? {
            self.solve_priced(rho, false)?;
        }
        Ok(())
    }

    /// Solves at `rho` among the priced coefficients, chosen `afresh` or as they are.
    pub fn solve_priced(&mut self, rho: f64, afresh: bool) -> Result<(), Stop> {
        if self.crash(rho, afresh)? { Ok(()) } else { self.reoptimise() }
    }

    /// Solves at the present rho by pivots alone.
    pub fn solve_nearby(&mut self) -> Result<(), Stop> {
        self.reprice()?;
        self.reoptimise()?;
        while self.price_all(None)? {
            self.reoptimise()?;
        }
        Ok(())
    }

    /// Solves at the present rho among the priced coefficients.
    pub(super) fn reoptimise(&mut self) -> Result<(), Stop> {
        self.update_factor()?;
        self.drop_drift();
        self.basis.reconsider_all();
        let mut recovery = Recovery::new(&self.plan);
        while let Some(trouble) = self.attempt(&recovery)? {
            recovery.remedy(self, trouble)?;
        }
        Ok(())
    }

    /// One run of the homotopy, unless the basis is optimal or something is in the way.
    fn attempt(&mut self, recovery: &Recovery) -> Result<Option<Trouble>, Stop> {
        self.tolerances.set_leniency(recovery.leniency());
        if !self.refine() && recovery.may_refactor() {
            return Ok(Some(Trouble::InaccurateFactor));
        }
        if recovery.should_restart(self) {
            return Ok(Some(Trouble::SingularBasis));
        }
        self.follow_signs();
        if !self.factor.face().is_confirmed() && !self.violated(self.watched()).is_empty() {
            return Ok(Some(Trouble::UnconfirmedRank));
        }
        let Some(mut motion) = self.perturb(recovery.runs) else { return Ok(None) };
        let first = self.pivots;
        let outcome =
            self.follow(&mut motion, |solver, _, _| solver.pivots - first < recovery.budget);
        match outcome {
            Ok(()) if motion.left > 0.0 => Ok(Some(Trouble::SlowProgress)),
            // Every violation has proved to be rounding.
            Ok(()) if self.pivots == first => {
                self.refine();
                Ok(None)
            }
            Ok(()) | Err(Stop::Stalled) => Ok(Some(Trouble::Unverified)),
            Err(Stop::Unpriced(able)) => Ok(Some(Trouble::Unpriced(able))),
            Err(stop) => Err(stop),
        }
    }

    /// Shifts every term that is beyond or near a limit to well within it, and returns the motion
    /// that undoes the shifts; or `None` if the basis is optimal as it is.
    fn perturb(&mut self, seed: u64) -> Option<Motion> {
        let violated = Some(self.violated(self.watched())).filter(|terms| !terms.is_empty())?;
        let [loose, held] = [false, true].map(|held| {
            let alike = violated.iter().filter(|&&k| self.basis.is_held(k) == held);
            alike.fold(0.0, |worst: f64, &k| worst.max(-self.slack(k)))
        });
        let stiffness = self.model.stiffness;
        let margins =
            [loose.max(LEAST_SCALE * held / stiffness), held.max(LEAST_SCALE * loose * stiffness)];
        let mut drift = vec![[0.0; 2]; self.terms.len()];
        for k in self.watched().collect::<Vec<_>>() {
            let ((x, least, most), kind) = (self.standing(k), usize::from(self.basis.is_held(k)));
            let margin = margins[kind].min((most - least) / 2.0)
                * (1.0 - IRREGULARITY * jitter((seed << 40) | k as u64));
            let within = x.max(least + margin).min(most - margin);
            drift[k][kind] = x - within;
            self.point.set_unknown(k, &self.basis[k], within);
        }
        Some(Motion { left: 1.0, rho_rate: 0.0, drift, ..Motion::of_rho(0.0, self.rho()) })
    }
}
