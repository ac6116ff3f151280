//! Changes many terms at a time, on a face where that costs little more than one pivot.
//!
//! Each round holds the loose terms that have left their segments or, once none has, releases the
//! held terms that are violated more than their neighbours. Nothing proves that this ends, so it
//! stops when the objective no longer falls, and leaves the rest to the pivot loop.

use super::Solver;
use super::state::{Segment, State};
use crate::error::Result;
use crate::terms::Groups;

/// How many rounds may pass without progress.
const PATIENCE: usize = 24;

/// Wrong signs are not worth a round of their own while this many times as many changes are due.
const FEW_SIGNS: usize = 8;

/// So many rounds of releases are taken to lead down.
const TRUSTED_ROUNDS: usize = 2;

/// New knots in one run of rows are at least this far apart.
const SHORTEST_PIECE: usize = 16;

/// A round after the objective has risen counts as so many more, since few of them help.
const UPHILL_ROUNDS: usize = PATIENCE / 4;

impl Solver<'_> {
    /// Ends at the best basis that it met, and returns how many changes were still due there.
    pub(super) fn pivot_in_blocks(&mut self) -> Result<usize> {
        let (mut best, mut lowest, mut due, mut waited) = (Vec::new(), f64::INFINITY, 0, 0);
        // The values at the last point that was within its segments, once a round has gone uphill.
        let mut careful_from: Option<Vec<f64>> = None;
        let (mut rounds, mut last) = (0, None);
        self.update_factor()?;
        self.tolerances.set_leniency(1.0);
        // A round that the face has undone would only be repeated.
        while waited < PATIENCE
            && last.replace(self.basis.fingerprint()) != Some(self.basis.fingerprint())
        {
            self.model.cx.check_interrupt()?;
            let is_refined = self.refine();
            self.follow_signs();
            let (held, mut chosen): (Vec<usize>, Vec<usize>) =
                self.violated(self.watched()).into_iter().partition(|&k| self.basis.is_held(k));
            let within_bounds = |&k: &usize| {
                self.terms.list[k].clamp(self.point.values()[k]) == self.point.values()[k]
            };
            let few = !best.is_empty()
                && FEW_SIGNS * chosen.len() <= due
                && chosen.iter().all(within_bounds);
            if chosen.is_empty() || (few && careful_from.is_none()) {
                chosen.extend(self.worst_nearby(held));
                if chosen.is_empty() {
                    return Ok(usize::from(!is_refined));
                }
                // Most solves end within a few rounds, and need no objective.
                rounds += 1;
                let objective = if rounds <= TRUSTED_ROUNDS {
                    f64::MAX / rounds as f64
                } else {
                    self.objective()
                };
                if careful_from.is_some() || objective >= lowest {
                    waited += UPHILL_ROUNDS;
                    careful_from = Some(self.point.values().to_vec());
                }
                if objective < lowest {
                    (best, lowest, due, waited) =
                        (self.basis.states().to_vec(), objective, chosen.len(), 0);
                }
            } else if let Some(from) = &careful_from {
                chosen = self.first_nearby(&chosen, from);
            } else if best.is_empty() && (waited == 0 || chosen.len() < due) {
                (due, waited) = (chosen.len(), 0);
            }
            waited += 1;
            self.change_basis(chosen.into_iter().map(|k| (k, self.flipped(k))).collect())?;
        }
        self.change_basis(self.basis.changes_to(best))?;
        Ok(due.max(1))
    }

    /// Without a penalty, a value can change its sign at no cost to the rest.
    pub(super) fn follow_signs(&mut self) {
        for k in self.watched().take_while(|_| self.rho() == 0.0).collect::<Vec<_>>() {
            let (term, value) = (&self.terms.list[k], self.point.values()[k]);
            let is_inside = term.lower < value && value < term.upper;
            if is_inside && self.slack(k) < 0.0 && !self.basis.is_held(k) && term.weight > 0.0 {
                self.set_state(k, State::Loose(Segment::beside(term, value, true)));
            }
        }
    }

    /// The state that a violated term asks for.
    fn flipped(&self, k: usize) -> State {
        let (term, (x, _, most)) = (&self.terms.list[k], self.standing(k));
        match self.basis[k] {
            State::Held { at } => State::Loose(Segment::beside(term, at, x > most)),
            State::Loose(_) if self.rho() == 0.0 => State::at(term, term.clamp(x)),
            State::Loose(segment) => State::Held { at: segment.clamp(x) },
        }
    }

    fn objective(&self) -> f64 {
        let terms = self.terms.list.iter().zip(self.point.values());
        let penalty: f64 = terms.map(|(term, value)| term.weight * value.abs()).sum();
        self.model.value(self.beta()) + self.rho() * penalty
    }

    /// The violated terms, with only the worst of each run of rows that share coefficients. Next to
    /// a knot that is missing a whole run is violated, and releasing one row mends it.
    fn worst_nearby(&self, violated: Vec<usize>) -> Vec<usize> {
        let (rows, width) = (&self.terms.rows, self.terms.width());
        let (mut chosen, mut violated): (Vec<usize>, Vec<usize>) =
            violated.into_iter().partition(|&k| k < width);
        let first = |k: usize| rows.row(k - width).0[0] as usize;
        let mut runs = Groups::new(width);
        for &k in &violated {
            for (j, _) in rows.entries(k - width) {
                runs.merge([first(k), j]);
            }
        }
        violated.sort_by_cached_key(|&k| runs.root(first(k)));
        let roots: Vec<usize> = (0..width).map(|j| runs.root(j)).collect();
        let worst = |part: &[usize]| {
            part.iter().copied().min_by(|&a, &b| self.slack(a).total_cmp(&self.slack(b)))
        };
        for run in violated.chunk_by(|&a, &b| roots[first(a)] == roots[first(b)]) {
            // A run that is far beyond its limits lacks many knots.
            let limit = |k: usize| self.rho() * self.terms.list[k].weight;
            let overshoot =
                worst(run).filter(|&k| limit(k) > 0.0).map_or(0.0, |k| -self.slack(k) / limit(k));
            let parts = (overshoot.sqrt().sqrt() as usize).clamp(1, 1 + run.len() / SHORTEST_PIECE);
            chosen.extend(run.chunks(run.len().div_ceil(parts)).filter_map(worst));
        }
        chosen
    }

    /// The violated loose terms, with only the first to leave its segment, on the way `from`
    /// earlier values, of each series of rows. Holding one knot can set its neighbours right.
    fn first_nearby(&self, violated: &[usize], from: &[f64]) -> Vec<usize> {
        let leaves_at = |k: usize| {
            let (value, least, most) = self.standing(k);
            (value.max(least).min(most) - from[k]) / (value - from[k])
        };
        let width = self.terms.width();
        let follows =
            |&a: &usize, &b: &usize| a >= width && (a + 1..b).all(|k| self.basis.is_held(k));
        let first = |series: &[usize]| {
            series.iter().copied().min_by(|&a, &b| leaves_at(a).total_cmp(&leaves_at(b)))
        };
        violated.chunk_by(follows).filter_map(first).collect()
    }
}
