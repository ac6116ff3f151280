//! Where a term stands on the graph of its subdifferential.

use crate::linalg::vector::scramble;
use crate::terms::Term;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    /// The value is fixed: at a corner, or anywhere to pin a direction without curvature.
    Held { at: f64 },
    /// The multiplier is fixed.
    Loose(Segment),
}

/// Values `from..=to`, on which the multiplier is `slope * rho + offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    pub from: f64,
    pub to: f64,
    pub slope: f64,
    pub offset: f64,
}

impl Segment {
    /// The segment next to `v`, upwards or downwards.
    pub fn beside(term: &Term, v: f64, upwards: bool) -> Self {
        let (from, to, slope) = term.side(v, upwards);
        Self { from, to, slope, offset: 0.0 }
    }

    #[inline]
    pub fn multiplier(&self, rho: f64) -> f64 {
        self.slope * rho + self.offset
    }

    #[inline]
    pub fn end(&self, upper: bool) -> f64 {
        if upper { self.to } else { self.from }
    }

    #[inline]
    pub fn clamp(&self, v: f64) -> f64 {
        v.max(self.from).min(self.to)
    }

    /// The end that `v` is within `tolerance` of, or beyond.
    #[inline]
    pub fn touched(&self, v: f64, tolerance: f64) -> Option<f64> {
        let (below, above) = (v - self.from, self.to - v);
        (below.min(above) <= tolerance).then_some(if below <= above { self.from } else { self.to })
    }
}

impl State {
    /// Held if `v` is a corner, and loose around it otherwise.
    pub fn at(term: &Term, v: f64) -> Self {
        if term.is_corner(v) {
            Self::Held { at: v }
        } else {
            Self::Loose(Segment::beside(term, v, true))
        }
    }

    /// A row that is tight at `at` but depends on the held terms. It stays out of the basis, on a
    /// segment of length zero, with the multiplier nearest to `wanted` that is optimal there.
    pub fn idle(term: &Term, at: f64, wanted: f64, rho: f64) -> Self {
        let (least, most) = term.range(at, rho);
        if wanted <= least && least.is_finite() {
            return Self::Loose(Segment::beside(term, at, false));
        }
        if wanted >= most && most.is_finite() {
            return Self::Loose(Segment::beside(term, at, true));
        }
        let (slope, offset) =
            if term.weight > 0.0 && rho > 0.0 { (wanted / rho, 0.0) } else { (0.0, wanted) };
        Self::Loose(Segment { from: at, to: at, slope, offset })
    }

    /// The range of a held term's multiplier, or of a loose term's value.
    #[inline]
    pub fn limits(&self, term: &Term, rho: f64) -> (f64, f64) {
        match *self {
            Self::Held { at } => term.range(at, rho),
            Self::Loose(segment) => (segment.from, segment.to),
        }
    }

    pub fn fingerprint(&self, k: usize) -> u64 {
        match self {
            Self::Held { at } => scramble(scramble(k as u64) ^ at.to_bits()),
            Self::Loose(Segment { from, to, slope, offset }) => [from, to, slope, offset]
                .iter()
                .fold(!scramble(k as u64), |hash, field| scramble(hash ^ field.to_bits())),
        }
    }

    #[inline]
    pub fn is_held(&self) -> bool {
        matches!(self, Self::Held { .. })
    }
}
