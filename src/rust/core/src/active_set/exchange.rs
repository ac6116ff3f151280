//! Pivots that the face refuses, made possible by letting a second term go the other way.

use super::state::{Segment, State};
use super::{Solver, Stop};
use crate::linalg::vector::{axpy, max_abs};

/// Rates below this fraction of the largest are rounding, and never chosen to pivot on.
const NEGLIGIBLE: f64 = 1e-10;

/// Constraints conflict if they miss each other by more than this, relative to their bounds.
const CONFLICT: f64 = 1e-11;

/// A term that would reach the end of its room, moving at `rate`.
#[derive(Clone, Copy)]
struct Blocker {
    term: usize,
    rate: f64,
    room: f64,
}

impl Blocker {
    fn step(&self) -> f64 {
        self.room.max(0.0) / self.rate.abs()
    }
}

/// Among the blockers that come first within `tolerance`, the fastest (Harris's ratio test).
fn first_blocker(blockers: &[Blocker], tolerance: f64) -> Option<Blocker> {
    let reach = blockers
        .iter()
        .map(|b| (b.room.max(0.0) + tolerance) / b.rate.abs())
        .fold(f64::INFINITY, f64::min);
    let early = blockers.iter().filter(|b| b.room.is_finite() && b.step() <= reach);
    early.max_by(|a, b| a.rate.abs().total_cmp(&b.rate.abs())).copied()
}

impl Solver<'_> {
    /// Loose term `k` has reached `at` but is a combination of held terms. Its multiplier grows and
    /// theirs make up for it, until one of them can be released. If none can, they conflict.
    pub(super) fn exchange_dependent(
        &mut self,
        k: usize,
        at: f64,
        upper: bool,
    ) -> Result<bool, Stop> {
        let (terms, sign) = (self.terms, if upper { 1.0 } else { -1.0 });
        let mut rates: Vec<f64> = self.express(terms.normal(k)).iter().map(|c| -sign * c).collect();
        (0..terms.len()).filter(|&j| !self.state[j].is_held()).for_each(|j| rates[j] = 0.0);
        rates[k] = sign;
        let least_rate = NEGLIGIBLE * max_abs(&rates);
        let (mut blockers, mut excess, mut size) = (Vec::new(), 0.0, 0.0);
        for j in (0..terms.len()).filter(|&j| j == k || rates[j].abs() > least_rate) {
            let (rate, at) =
                (rates[j], if let State::Held { at } = self.state[j] { at } else { at });
            let (least, most) = terms.list[j].range(at, self.rho);
            let room =
                if rate > 0.0 { most - self.multiplier[j] } else { self.multiplier[j] - least };
            blockers.push(Blocker { term: j, rate, room });
            (excess, size) = (excess - rate * at, size + (rate * at).abs());
        }
        // `excess` is how far the held terms push term `k` beyond `at` once any drift is gone.
        if excess <= CONFLICT * size + 1e-15 * self.model.reach() {
            return Ok(false);
        }
        let (priced, unpriced): (Vec<Blocker>, Vec<Blocker>) =
            blockers.iter().partition(|b| self.is_priced.get(b.term) != Some(&false));
        let Some(blocker) = first_blocker(&priced, self.tolerances().multiplier) else {
            let mut able: Vec<Blocker> =
                unpriced.into_iter().filter(|b| b.room.is_finite()).collect();
            able.sort_by(|a, b| {
                a.step().total_cmp(&b.step()).then(b.rate.abs().total_cmp(&a.rate.abs()))
            });
            return Err(match able.is_empty() {
                true => Stop::Conflict(blockers.iter().map(|b| (b.term, b.rate > 0.0)).collect()),
                false => Stop::Starved(able.iter().map(|b| b.term).collect()),
            });
        };
        axpy(blocker.step(), &rates, &mut self.multiplier);
        let j = blocker.term;
        let from = if let State::Held { at } = self.state[j] { at } else { at };
        let released = (j, State::Loose(Segment::beside(&terms.list[j], from, blocker.rate > 0.0)));
        self.impose(if j == k { vec![released] } else { vec![released, (k, State::Held { at })] })?;
        Ok(true)
    }

    /// Held term `k` should leave `at`, but the model is flat that way. The point slides along that
    /// direction until some term blocks it and is held instead.
    pub(super) fn exchange_flat(&mut self, k: usize, at: f64, upper: bool) -> Result<bool, Stop> {
        let mut moves = vec![0.0; self.terms.len()];
        moves[k] = if upper { 1.0 } else { -1.0 };
        let rates = self.respond(vec![0.0; self.terms.width()], Some(moves), None).value;
        let own = Segment::beside(&self.terms.list[k], at, upper);
        let segment = |j: usize| match self.state[j] {
            State::Loose(segment) => Some(segment),
            State::Held { .. } => (j == k).then_some(own),
        };
        let least_rate = NEGLIGIBLE * max_abs(&rates);
        let blocker = |j: usize| {
            let (rate, end) = (rates[j], segment(j)?.end(rates[j] > 0.0));
            (j == k || rate.abs() > least_rate).then(|| Blocker {
                term: j,
                rate,
                room: (end - self.value[j]) * rate.signum(),
            })
        };
        let blockers: Vec<Blocker> = self.watched().filter_map(blocker).collect();
        // The objective is bounded below, so only rounding can make it fall without end.
        let Some(blocker) = first_blocker(&blockers, self.tolerances().value) else {
            return Ok(false);
        };
        let j = blocker.term;
        let held = (j, State::Held { at: segment(j).unwrap_or(own).end(blocker.rate > 0.0) });
        axpy(blocker.step(), &rates, &mut self.value);
        self.impose(if j == k { vec![held] } else { vec![held, (k, State::Loose(own))] })?;
        Ok(true)
    }
}
