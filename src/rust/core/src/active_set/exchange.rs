//! Pivots that the face refuses, made possible by letting a second term go the other way.

use super::direction::{Direction, Rate};
use super::ratio::Event;
use super::state::{Segment, State};
use super::{Solver, Stop};
use crate::linalg::vector::max_abs;
use crate::tolerance::{ROUNDOFF, ZERO};

/// Rates below this fraction of the largest are rounding, and never chosen to pivot on.
const LEAST_PIVOT: f64 = 1e-10;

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

    fn precedence(&self, other: &Self) -> std::cmp::Ordering {
        self.step().total_cmp(&other.step()).then(other.rate.abs().total_cmp(&self.rate.abs()))
    }
}

/// Among the blockers that come first within `tolerance`, the fastest.
fn harris_ratio_test(blockers: &[Blocker], tolerance: f64) -> Option<Blocker> {
    let reach =
        blockers.iter().map(|b| b.step() + tolerance / b.rate.abs()).fold(f64::INFINITY, f64::min);
    let early = blockers.iter().filter(|b| b.room.is_finite() && b.step() <= reach);
    early.max_by(|a, b| a.rate.abs().total_cmp(&b.rate.abs())).copied()
}

impl Solver<'_> {
    /// A loose term has reached `at` but is a combination of held terms. Its multiplier grows and
    /// theirs make up for it, until one of them can be released. If none can, they conflict.
    pub(super) fn exchange_dependent(&mut self, event: Event, at: f64) -> Result<bool, Stop> {
        let Event { term: k, upper, .. } = event;
        let (terms, sign) = (self.terms, if upper { 1.0 } else { -1.0 });
        let (mut rates, mut rows) = (terms.normal(k), vec![0.0; terms.rows.len()]);
        self.factor.face().balance(&rates, &mut rows);
        terms.rows.add_transposed(-1.0, &rows, &mut rates);
        rates.extend(rows);
        (0..terms.len()).for_each(|j| rates[j] *= if self.basis.is_held(j) { -sign } else { 0.0 });
        rates[k] = sign;
        let corner = |j: usize| if let State::Held { at } = self.basis[j] { at } else { at };
        let least_rate = LEAST_PIVOT * max_abs(&rates);
        let (mut blockers, mut excess, mut size) = (Vec::new(), 0.0, 0.0);
        for j in (0..terms.len()).filter(|&j| j == k || rates[j].abs() > least_rate) {
            let (rate, u) = (rates[j], self.point.multipliers()[j]);
            let (least, most) = terms.list[j].range(corner(j), self.rho());
            blockers.push(Blocker {
                term: j,
                rate,
                room: if rate > 0.0 { most - u } else { u - least },
            });
            (excess, size) = (excess - rate * corner(j), size + (rate * corner(j)).abs());
        }
        // `excess` is how far the held terms push term `k` beyond `at` once any drift is gone.
        if excess <= ZERO * size + ROUNDOFF * self.model.reach() {
            return Ok(false);
        }
        let (priced, mut unpriced): (Vec<Blocker>, Vec<Blocker>) =
            blockers.iter().partition(|b| self.pricing.watches(b.term));
        let Some(blocker) = harris_ratio_test(&priced, self.rounding().multiplier) else {
            unpriced.retain(|b| b.room.is_finite());
            unpriced.sort_by(Blocker::precedence);
            return Err(match unpriced.is_empty() {
                true => Stop::Conflict(blockers.iter().map(|b| (b.term, b.rate > 0.0)).collect()),
                false => Stop::Unpriced(unpriced.iter().map(|b| b.term).collect()),
            });
        };
        let j = blocker.term;
        let released =
            (j, State::Loose(Segment::beside(&terms.list[j], corner(j), blocker.rate > 0.0)));
        self.point.trade_multipliers(&rates, blocker.step());
        self.change_basis(if j == k {
            vec![released]
        } else {
            vec![released, (k, State::Held { at })]
        })?;
        Ok(true)
    }

    /// The direction in which the event's held term leaves its corner.
    pub(super) fn ray(&mut self, event: Event) -> Direction {
        let sign = if event.upper { 1.0 } else { -1.0 };
        self.respond(Some(0.0), |_, j| if j == event.term { sign } else { 0.0 })
    }

    /// Whether that direction moves an idle row whose multiplier does not scale with rho.
    pub(super) fn meets_fixed_force(&mut self, event: Event) -> bool {
        let is_fixed =
            |state: &State| matches!(state, State::Loose(segment) if segment.offset != 0.0);
        self.basis.states().iter().any(is_fixed) && {
            let ray = self.ray(event);
            let least = LEAST_PIVOT * ray.speed();
            ray.rates().any(|rate| rate.value.abs() > least && is_fixed(&self.basis[rate.term]))
        }
    }

    /// A held term should move on to segment `own`, but the model is flat that way. The point
    /// slides along that direction until some term blocks it and is held instead.
    pub(super) fn exchange_flat(&mut self, event: Event, own: Segment) -> Result<bool, Stop> {
        let (k, ray) = (event.term, self.ray(event));
        let end = |j: usize, rate: f64| match self.basis[j] {
            State::Loose(segment) => segment.end(rate > 0.0),
            State::Held { .. } => own.end(rate > 0.0),
        };
        let least_rate = LEAST_PIVOT * ray.speed();
        let blocker = |&Rate { term, value: rate, .. }: &Rate| {
            let room = (end(term, rate) - self.point.values()[term]) * rate.signum();
            (term == k || rate.abs() > least_rate).then_some(Blocker { term, rate, room })
        };
        let blockers: Vec<Blocker> = ray.rates().filter_map(blocker).collect();
        // The objective is bounded below, so only rounding can make it fall without end.
        let Some(first) = harris_ratio_test(&blockers, self.rounding().value) else {
            return Ok(false);
        };
        let held = (first.term, State::Held { at: end(first.term, first.rate) });
        self.point.slide_values(&ray, first.step());
        self.change_basis(if first.term == k {
            vec![held]
        } else {
            vec![held, (k, State::Loose(own))]
        })?;
        Ok(true)
    }
}
