//! The exact solution at one rho, from any basis.
//!
//! Shifting each term's corners and slopes makes any basis optimal. The pivot loop then carries it
//! along while the shifts fade. The shifts are irregular, so ties are rare on the way, and the basis
//! need not be feasible to begin with: this is also the feasibility phase.

use super::pivot::{DUAL_NOISE, Motion, Then};
use super::response::Direction;
use super::state::State;
use super::{Solver, Stop};
use crate::error::Result;
use crate::linalg::vector::jitter;

/// If refinement leaves a larger relative residual, the factorisation is at fault.
const REFINED: f64 = 1e-12;

impl Solver<'_> {
    /// Solves at `rho`, starting from the present basis.
    pub fn solve(&mut self, rho: f64) -> Result<(), Stop> {
        self.rho = rho;
        self.leap()?;
        self.solve_nearby()
    }

    /// Solves at `rho` among the priced coefficients, chosen `afresh` or as they are.
    pub fn solve_priced(&mut self, rho: f64, afresh: bool) -> Result<(), Stop> {
        self.rho = rho;
        self.leap()?;
        if afresh {
            self.screen_afresh()?;
        }
        self.settle()
    }

    /// Solves at the present rho by pivots alone.
    pub fn solve_nearby(&mut self) -> Result<(), Stop> {
        self.screen_afresh()?;
        loop {
            self.settle()?;
            if !self.survey()? {
                return Ok(());
            }
        }
    }

    /// Solves at the present rho among the priced coefficients.
    pub(super) fn settle(&mut self) -> Result<(), Stop> {
        self.leniency = 1.0;
        self.muted.fill(false);
        let (mut round, mut restarted) = (0, false);
        // Only on a large sparse face does a pivot cost as much as a jump to a new basis.
        let mut budget = if self.sparse && self.terms.len() > 2000 { 32 } else { usize::MAX };
        loop {
            if self.refresh() > REFINED {
                self.mend(round > 0)?;
            }
            let overflowed = !self.beta().iter().sum::<f64>().is_finite();
            if (overflowed || (round > 1 && self.is_wild()))
                && !std::mem::replace(&mut restarted, true)
            {
                self.loosen_rows()?;
            }
            let (leniency, pivots) = (self.leniency, self.pivots);
            let Some(mut motion) = self.relax(round) else { return Ok(()) };
            let within_budget = |solver: &mut Self, _: &mut Direction| {
                Ok(if solver.pivots - pivots < budget { Then::GoOn } else { Then::Pause })
            };
            match self.follow(&mut motion, within_budget) {
                Ok(()) if motion.left > 0.0 => {
                    self.pivot_in_blocks()?;
                    budget *= 4;
                    continue;
                }
                Err(Stop::Starved(able)) => {
                    self.price(&able[..able.len().min(32 + self.priced.len() / 2)])?;
                    continue;
                }
                Ok(()) if self.pivots == pivots => {
                    self.refresh();
                    return Ok(());
                }
                Ok(()) | Err(Stop::Stalled) => {}
                Err(stop) => return Err(stop),
            }
            // One round is enough in exact arithmetic, so what later ones find is likely rounding.
            round += 1;
            self.leniency = if round > 2 { 4.0 * leniency } else { leniency };
            match round {
                4 => self.mend(true)?,
                10 => {
                    self.refresh();
                    return Err(Stop::Stalled);
                }
                _ => {}
            }
        }
    }

    /// Refactorises and refines, changing to the stabler factorisation if told to or if that fails.
    pub(super) fn mend(&mut self, sharpen: bool) -> Result<()> {
        if sharpen {
            self.face.sharpen();
        }
        self.refactor()?;
        if self.refresh() > REFINED && !sharpen { self.mend(true) } else { Ok(()) }
    }

    /// A held term's multiplier or a loose term's value, and the limits that it must keep to.
    pub(super) fn standing(&self, k: usize) -> (f64, f64, f64) {
        match self.state[k] {
            State::Held { at } => {
                let (least, most) = self.terms.list[k].range(at, self.rho);
                (self.multiplier[k], least, most)
            }
            State::Loose(segment) => (self.value[k], segment.from, segment.to),
        }
    }

    /// How far term `k` is within its limits; negative beyond them.
    pub(super) fn slack(&self, k: usize) -> f64 {
        let (x, least, most) = self.standing(k);
        (x - least).min(most - x)
    }

    /// Those of `terms` that are beyond their limits by more than rounding.
    pub(super) fn violated(&self, terms: impl Iterator<Item = usize>) -> Vec<usize> {
        let tolerances = self.tolerances();
        let tolerance = |k: usize| match self.state[k] {
            State::Held { .. } => tolerances.multiplier + DUAL_NOISE * self.multiplier[k].abs(),
            State::Loose(_) => tolerances.value,
        };
        terms.filter(|&k| !self.muted[k] && self.slack(k) < -2.0 * tolerance(k)).collect()
    }

    /// Shifts every term that is beyond or near a limit to well within it, and returns the motion
    /// that undoes the shifts; or `None` if the basis is optimal as it is.
    fn relax(&mut self, round: u64) -> Option<Motion> {
        let violated = self.violated(self.watched());
        if violated.is_empty() {
            return None;
        }
        let worst = |held: bool| {
            let alike = violated.iter().filter(|&&k| self.state[k].is_held() == held);
            alike.fold(0.0, |worst: f64, &k| worst.max(-self.slack(k)))
        };
        let (loose, held, stiffness) = (worst(false), worst(true), self.model.stiffness);
        let margins = [loose.max(1e-3 * held / stiffness), held.max(1e-3 * loose * stiffness)];
        let mut drift = Direction {
            value: vec![0.0; self.terms.len()],
            multiplier: vec![0.0; self.terms.len()],
        };
        for k in self.watched().collect::<Vec<_>>() {
            let ((x, least, most), is_held) = (self.standing(k), self.state[k].is_held());
            let margin = margins[usize::from(is_held)].min((most - least) / 2.0);
            let margin = margin * (1.0 - 0.05 * jitter(round << 40 | k as u64));
            let within = x.max(least + margin).min(most - margin);
            let (shift, shifted) = match is_held {
                true => (&mut drift.multiplier[k], &mut self.multiplier[k]),
                false => (&mut drift.value[k], &mut self.value[k]),
            };
            (*shift, *shifted) = (x - within, within);
        }
        Some(Motion { left: 1.0, rho_end: self.rho, rho_rate: 0.0, drift: Some(drift) })
    }
}
