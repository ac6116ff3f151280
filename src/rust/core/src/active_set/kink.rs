//! Tells a kink of the path from a pivot that moves only multipliers.

use super::direction::Direction;
use super::state::State;
use super::{Freedom, Solver};
use crate::certificate::SparseAnswer;
use crate::linalg::vector::scramble;
use crate::tolerance::{HALF_PRECISION, ZERO};

/// The least relative change of slope that is a bend, if the terms that move have changed too.
const LEAST_BEND: f64 = 3.0 * ZERO;

/// A point where the path bends or ends.
pub struct Kink {
    pub answer: SparseAnswer,
    pub freedom: Freedom,
    /// The freedom on the open piece below.
    pub below: Freedom,
    pub pivots: usize,
    /// The basis's mark when the solver stood here.
    pub(super) mark: usize,
}

/// A straight piece of the path.
pub(super) struct Piece {
    /// A fingerprint of the terms that move along it, with their signs.
    pattern: u64,
    /// The coefficients that move, and how fast.
    rates: Vec<(usize, f64)>,
    speed: f64,
    /// The loose terms that are tight at its start, by whether they stay so.
    staying: Vec<usize>,
    leaving: Vec<usize>,
}

impl Piece {
    pub fn staying(&self) -> &[usize] {
        &self.staying
    }

    pub fn leaving(&self) -> &[usize] {
        &self.leaving
    }

    /// `zeros` has an entry for each coefficient, and is left as it was.
    pub fn bends_from(&self, earlier: &Self, zeros: &mut [f64]) -> bool {
        self.rates.iter().for_each(|&(j, rate)| zeros[j] = rate);
        earlier.rates.iter().for_each(|&(j, rate)| zeros[j] -= rate);
        let least =
            self.speed * if self.pattern == earlier.pattern { HALF_PRECISION } else { LEAST_BEND };
        let both = self.rates.iter().chain(&earlier.rates);
        both.filter(|&&(j, _)| std::mem::take(&mut zeros[j]).abs() > least).count() > 0
    }
}

impl Solver<'_> {
    /// The piece that starts here. Terms that stay tight along it get a rate of exactly zero.
    pub(super) fn piece(&self, direction: &mut Direction) -> Piece {
        let (tightness, speed) = (self.tightness(), direction.sizes(0.0).value);
        let still = self.row_noise() * speed;
        let (mut pattern, mut staying, mut leaving) = (0_u64, Vec::new(), Vec::new());
        for rate in direction.rates_mut() {
            let (k, moves) = (rate.term, rate.value.abs() > still);
            let State::Loose(segment) = self.basis[k] else { continue };
            if self.corner(k, &tightness).is_some() {
                if !moves || self.basis.ignores(k) {
                    rate.value = 0.0;
                    staying.push(k);
                    continue;
                }
                leaving.push(k);
            }
            if moves {
                pattern ^= scramble(2 * k as u64 + u64::from(segment.slope > 0.0));
            }
        }
        let moving = direction.coefficients.iter().filter(|rate| rate.value != 0.0);
        Piece {
            pattern,
            rates: moving.map(|rate| (rate.term, rate.value)).collect(),
            speed,
            staying,
            leaving,
        }
    }

    /// The present point as a kink, with the piece below it unless the path ends here. It is zero
    /// outside the coefficients `among`.
    pub(super) fn kink(&self, piece: Option<&Piece>, among: &[usize]) -> Kink {
        let [freedom, below] = match piece {
            Some(piece) => self.freedom_at_kink(&piece.staying, &piece.leaving),
            None => self.freedom_at_kink(&self.tight(), &[]),
        };
        let (answer, first) = (self.answer_among(among), self.terms.width() - self.model.slacks);
        let slacks = answer.beta.index.iter().filter(|&&j| j as usize >= first).count();
        let starting = |&&k: &&usize| (first..self.terms.width()).contains(&k);
        let more = piece.map_or(0, |piece| piece.leaving.iter().filter(starting).count());
        let less = |freedom: Freedom, count: usize| Freedom {
            dimension: freedom.dimension.saturating_sub(count),
            ..freedom
        };
        Kink {
            answer,
            freedom: less(freedom, slacks),
            below: less(below, slacks + more),
            pivots: self.pivots,
            mark: self.basis.mark(),
        }
    }
}
