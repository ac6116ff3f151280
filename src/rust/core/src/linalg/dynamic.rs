//! Dynamic programming along a chain, in linear time (Johnson, 2013, with bounds and with unequal
//! slopes on the two sides of a link).

use std::collections::VecDeque;

/// `intercept + slope * t`.
#[derive(Clone, Copy, Default)]
pub struct Line {
    pub intercept: f64,
    pub slope: f64,
}

/// One value of the chain.
pub struct Stage {
    /// The derivative of its own cost.
    pub derivative: Line,
    pub bounds: (f64, f64),
    /// The slopes of the cost of a fall and of a rise to the next value; infinite if it is
    /// forbidden.
    pub link: (f64, f64),
}

impl Line {
    #[inline]
    pub fn at(self, t: f64) -> f64 {
        self.intercept + self.slope * t
    }

    #[inline]
    fn plus(self, sign: f64, other: Self) -> Self {
        let intercept = self.intercept + sign * other.intercept;
        Self { intercept, slope: self.slope + sign * other.slope }
    }
}

/// The derivative of the least cost so far: a rising function with linear pieces, given by its two
/// outer pieces and by what is added at each knot. Invariant: the knots lie within `domain`, in
/// order.
struct Derivative {
    ends: [Line; 2],
    domain: [f64; 2],
    knots: VecDeque<(f64, Line)>,
}

impl Derivative {
    fn new() -> Self {
        let domain = [f64::NEG_INFINITY, f64::INFINITY];
        Self { ends: [Line::default(); 2], domain, knots: VecDeque::new() }
    }

    /// Drops knots from the left (0) or right (1) while they are `passed`, and returns the position
    /// of the last one dropped and of the next, or else the ends of the domain.
    #[inline(always)]
    fn advance<const SIDE: usize>(&mut self, passed: impl Fn(f64, Line) -> bool) -> (f64, f64) {
        let (mut line, mut from) = (self.ends[SIDE], self.domain[SIDE]);
        let to = loop {
            match if SIDE == 0 { self.knots.front() } else { self.knots.back() } {
                Some(&(t, change)) if passed(t, line) => {
                    (line, from) = (line.plus(if SIDE == 0 { 1.0 } else { -1.0 }, change), t);
                    _ = if SIDE == 0 { self.knots.pop_front() } else { self.knots.pop_back() };
                }
                Some(&(t, _)) => break t,
                // The other end has this piece without the rounding of the changes.
                None => {
                    line = self.ends[1 - SIDE];
                    break self.domain[1 - SIDE];
                }
            }
        };
        self.ends[SIDE] = line;
        (from, to)
    }

    #[inline(always)]
    fn restrict(&mut self, (lower, upper): (f64, f64)) {
        if lower > self.domain[0] {
            self.advance::<0>(|t, _| t <= lower);
            self.domain[0] = lower;
        }
        if upper < self.domain[1] {
            self.advance::<1>(|t, _| t >= upper);
            self.domain[1] = upper;
        }
    }

    /// Flattens the function beyond `level` on one side, and returns from where.
    #[inline(always)]
    fn clip<const SIDE: usize>(&mut self, level: f64) -> f64 {
        if level.is_infinite() {
            return self.domain[SIDE];
        }
        let is_beyond = |at: f64| if SIDE == 0 { at < level } else { at > level };
        let (from, to) = self.advance::<SIDE>(|t, line| is_beyond(line.at(t)));
        let (line, flat) = (self.ends[SIDE], Line { intercept: level, slope: 0.0 });
        let root = (level - line.intercept) / line.slope;
        let t = match line.slope > 0.0 {
            true if SIDE == 0 => root.max(from).min(to),
            true => root.min(from).max(to),
            false if is_beyond(line.intercept) && to.is_finite() => to,
            false => from,
        };
        if t.is_finite() {
            (self.ends[SIDE], self.domain[SIDE]) = (flat, [-f64::INFINITY, f64::INFINITY][SIDE]);
            match SIDE {
                // Nothing is left beyond the far end of the domain.
                _ if t == self.domain[1 - SIDE] => {
                    self.knots.clear();
                    self.ends = [flat; 2];
                }
                0 => self.knots.push_front((t, line.plus(-1.0, flat))),
                _ => self.knots.push_back((t, flat.plus(-1.0, line))),
            }
        }
        t
    }
}

/// The values of least cost, which must be bounded below. The last stage's link must be free.
pub fn least_cost(length: usize, stage: impl Fn(usize) -> Stage) -> Vec<f64> {
    let (mut derivative, mut highest) = (Derivative::new(), Vec::with_capacity(length));
    let mut values = Vec::with_capacity(length);
    for j in 0..length {
        let Stage { derivative: own, bounds, link: (fall, rise) } = stage(j);
        derivative.ends = derivative.ends.map(|end| end.plus(1.0, own));
        derivative.restrict(bounds);
        values.push(derivative.clip::<0>(fall));
        highest.push(derivative.clip::<1>(rise));
        if fall == rise {
            derivative.knots.clear();
            derivative = Derivative { knots: derivative.knots, ..Derivative::new() };
        }
    }
    let mut next = 0.0_f64;
    for (value, highest) in values.iter_mut().zip(highest).rev() {
        next = next.min(highest).max(*value);
        *value = next;
    }
    values
}
