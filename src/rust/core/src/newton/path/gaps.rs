//! Where the first term reaches a limit, from a parabola through what is known of each gap.

/// A dip counts as near a limit if it comes within this share of its own bend, which allows for the
/// cubic term.
const NEAR_MISS: f64 = 0.2;

/// A dip is looked at if it lies within this part of the step. One at an end shows there.
const INSIDE: std::ops::Range<f64> = 0.05..0.95;

/// A term's distance from one of its limits after a step `t`: `start + rate * t + bend * t^2`.
#[derive(Clone, Copy)]
pub struct Gap {
    start: f64,
    rate: f64,
    bend: f64,
    noise: f64,
}

/// How far to go, and the terms whose upper or lower limits are there, the first foremost.
pub struct Aim {
    pub step: f64,
    pub limits: Vec<(usize, bool)>,
}

impl Gap {
    /// The gap, if it is finite, given its value after a `step`. Without a step it is straight.
    pub fn new(start: f64, rate: f64, (step, now): (f64, f64), noise: f64) -> Option<Self> {
        let bend = if step > 0.0 { (now - start - rate * step) / (step * step) } else { 0.0 };
        (start + bend + noise).is_finite().then_some(Self {
            start: start.max(0.0),
            rate,
            bend,
            noise,
        })
    }

    fn at(&self, t: f64) -> f64 {
        self.start + (self.rate + self.bend * t) * t
    }

    /// The step to the bottom of its dip, if it has one.
    fn bottom(&self) -> Option<f64> {
        (self.bend > 0.0 && self.rate < 0.0).then(|| -self.rate / (2.0 * self.bend))
    }

    /// The step at which it closes, if by the `horizon` it is beyond zero by more than rounding.
    pub fn root(&self, horizon: f64) -> Option<f64> {
        let lowest = self.at(self.bottom().map_or(horizon, |bottom| bottom.min(horizon)));
        (lowest < -self.noise).then(|| {
            let spread = (self.rate * self.rate - 4.0 * self.bend * self.start).max(0.0).sqrt();
            match self.rate < 0.0 {
                true => 2.0 * self.start / (spread - self.rate),
                false => -(self.rate + spread) / (2.0 * self.bend),
            }
        })
    }

    /// The bottom of a dip within `step` that could hide a crossing.
    pub fn near_miss(&self, step: f64) -> Option<f64> {
        let margin = NEAR_MISS * self.bend * step * step;
        let is_inside = |bottom: &f64| (INSIDE.start * step..INSIDE.end * step).contains(bottom);
        self.bottom()
            .filter(is_inside)
            .filter(|&bottom| self.at(bottom) < margin && margin > self.noise)
    }
}

impl Aim {
    /// The first of the `gaps` to close within `reach`, and those that close within `tie` of it.
    pub fn first(gaps: &[((usize, bool), Gap)], reach: f64, horizon: f64, tie: f64) -> Self {
        let root = |(limit, gap): &((usize, bool), Gap)| Some((gap.root(horizon)?, *limit));
        let mut roots: Vec<_> =
            gaps.iter().filter_map(root).filter(|root| root.0 < reach).collect();
        roots.sort_by(|a, b| a.0.total_cmp(&b.0));
        let step = roots.first().map_or(reach, |root| root.0);
        Self {
            step,
            limits: roots.iter().take_while(|it| it.0 <= step + tie).map(|it| it.1).collect(),
        }
    }
}
