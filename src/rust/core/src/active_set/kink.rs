//! Tells a kink of the path from a pivot that moves only multipliers.

use super::response::Direction;
use super::state::State;
use super::{Freedom, Solver};
use crate::certificate::Answer;
use crate::linalg::vector::{max_abs, scramble};

/// A point where the path bends or ends.
pub struct Kink {
    pub answer: Answer,
    pub freedom: Freedom,
    /// The freedom on the open piece below.
    pub below: Freedom,
    pub pivots: usize,
    /// The length of the journal when the solver stood here.
    pub(super) mark: usize,
}

/// A straight piece of the path.
pub(super) struct Piece {
    /// A fingerprint of the terms that move along it, with their signs.
    pattern: u64,
    rates: Vec<f64>,
    /// The loose terms that are tight at its start, by whether they stay so.
    staying: Vec<usize>,
    leaving: Vec<usize>,
}

impl Piece {
    pub fn bends_from(&self, earlier: &Self) -> bool {
        let change = self
            .rates
            .iter()
            .zip(&earlier.rates)
            .fold(0.0, |most, (new, old)| (new - old).abs().max(most));
        // A change of pattern vouches for a bend that could otherwise be rounding.
        change > max_abs(&self.rates) * if self.pattern == earlier.pattern { 1e-8 } else { 3e-11 }
    }
}

impl Solver<'_> {
    /// The piece that starts here. Terms that stay tight along it get a rate of exactly zero.
    pub(super) fn piece(&self, direction: &mut Direction) -> Piece {
        let (width, tightness) = (self.terms.width(), self.tightness());
        let still = 10.0 * self.face.noise() * max_abs(&direction.value[..width]);
        let (mut pattern, mut staying, mut leaving) = (0_u64, Vec::new(), Vec::new());
        for k in self.watched() {
            let State::Loose(segment) = self.state[k] else { continue };
            let moves = direction.value[k].abs() > still;
            if self.corner(k, &tightness).is_some() {
                if self.muted[k] || !moves {
                    direction.value[k] = 0.0;
                    staying.push(k);
                    continue;
                }
                leaving.push(k);
            }
            if moves {
                pattern ^= scramble(2 * k as u64 + u64::from(segment.slope > 0.0));
            }
        }
        Piece { pattern, rates: direction.value[..width].to_vec(), staying, leaving }
    }

    /// The present point as a kink, with the piece below it unless the path ends here.
    pub(super) fn kink(&mut self, piece: Option<&Piece>) -> Kink {
        let (freedom, below) = match piece {
            Some(piece) => self.freedom_at_kink(&piece.staying, &piece.leaving),
            None => self.freedom_at_kink(&self.tight(), &[]),
        };
        Kink {
            answer: self.answer(),
            freedom,
            below,
            pivots: self.pivots,
            mark: self.journal.as_ref().map_or(0, Vec::len),
        }
    }
}
