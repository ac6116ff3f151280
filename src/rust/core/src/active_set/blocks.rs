//! Changes many terms at a time on a sparse face, where that costs little more than one pivot.
//!
//! Each round holds the loose terms that have left their segments or, once none has, releases the
//! held terms that are violated more than their neighbours. Nothing proves that this ends, so it
//! stops when the objective no longer falls, and leaves the rest to the pivot loop.

use super::Solver;
use super::state::{Segment, State};
use crate::error::Result;
use crate::problem::terms::Groups;

/// How many rounds may pass without progress.
const PATIENCE: usize = 24;

impl Solver<'_> {
    /// Ends at the best basis that it met, and returns how many changes were still due there.
    pub(super) fn pivot_in_blocks(&mut self) -> Result<usize> {
        let (mut best, mut lowest, mut due, mut waited) = (Vec::new(), f64::INFINITY, 0, 0);
        // The values at the last point that was within its segments, once a round has gone uphill.
        let mut careful_from: Option<Vec<f64>> = None;
        while waited < PATIENCE {
            self.cx.check_interrupt()?;
            self.refresh();
            let (held, mut chosen): (Vec<usize>, Vec<usize>) =
                self.violated(self.watched()).into_iter().partition(|&k| self.state[k].is_held());
            let within_bounds =
                |&k: &usize| self.terms.list[k].prox(self.value[k], 0.0) == self.value[k];
            // A few wrong signs among many changes are not worth a round of their own.
            let few =
                !best.is_empty() && 8 * chosen.len() <= due && chosen.iter().all(within_bounds);
            if chosen.is_empty() || (few && careful_from.is_none()) {
                chosen.extend(self.worst_nearby(held));
                if chosen.is_empty() {
                    return Ok(0);
                }
                let objective = self.objective();
                if careful_from.is_some() || objective >= lowest {
                    waited += PATIENCE / 4;
                    careful_from = Some(self.value.clone());
                }
                if objective < lowest {
                    (best, lowest, due, waited) = (self.state.clone(), objective, chosen.len(), 0);
                }
            } else if let Some(from) = &careful_from {
                chosen = self.first_nearby(&chosen, from);
            } else if best.is_empty() && (waited == 0 || chosen.len() < due) {
                (due, waited) = (chosen.len(), 0);
            }
            waited += 1;
            self.impose(chosen.into_iter().map(|k| (k, self.flipped(k))).collect())?;
        }
        self.impose(
            best.into_iter().enumerate().filter(|&(k, state)| state != self.state[k]).collect(),
        )?;
        Ok(due)
    }

    /// The state that a violated term asks for.
    fn flipped(&self, k: usize) -> State {
        let (term, (x, _, most)) = (&self.terms.list[k], self.standing(k));
        match self.state[k] {
            State::Held { at } => State::Loose(Segment::beside(term, at, x > most)),
            State::Loose(_) if self.rho == 0.0 => State::at(term, term.prox(x, 0.0)),
            State::Loose(segment) => State::Held { at: segment.clamp(x) },
        }
    }

    fn objective(&self) -> f64 {
        let loose =
            (0..self.terms.len()).filter(|&k| !self.state[k].is_held() || self.value[k] != 0.0);
        let penalty: f64 = loose.map(|k| self.terms.list[k].weight * self.value[k].abs()).sum();
        self.model.value(self.beta()) + self.rho * penalty
    }

    /// The violated terms, with only the worst of each run of rows that share coefficients. Next to a
    /// knot that is missing a whole run is violated, and releasing one row mends it.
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
            let limit = |k: usize| self.rho * self.terms.list[k].weight;
            let overshoot =
                worst(run).filter(|&k| limit(k) > 0.0).map_or(0.0, |k| -self.slack(k) / limit(k));
            let parts = (overshoot.powf(0.25) as usize).clamp(1, 1 + run.len() / 16);
            chosen.extend(run.chunks(run.len().div_ceil(parts)).filter_map(worst));
        }
        chosen
    }

    /// The violated loose terms, with only the first to leave its segment, on the way `from` earlier
    /// values, of each series of rows. Holding one knot can set its neighbours right.
    fn first_nearby(&self, violated: &[usize], from: &[f64]) -> Vec<usize> {
        let leaves_at = |k: usize| {
            let (value, least, most) = self.standing(k);
            (value.max(least).min(most) - from[k]) / (value - from[k])
        };
        let width = self.terms.width();
        let follows =
            |&a: &usize, &b: &usize| a >= width && (a + 1..b).all(|k| self.state[k].is_held());
        let first = |series: &[usize]| {
            series.iter().copied().min_by(|&a, &b| leaves_at(a).total_cmp(&leaves_at(b)))
        };
        violated.chunk_by(follows).filter_map(first).collect()
    }
}
