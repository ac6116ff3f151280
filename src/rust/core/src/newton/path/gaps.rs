//! Where the first term reaches a limit, from a parabola through what is known of each gap.

/// A dip counts as near a limit if it comes within this share of its own bend, which allows for the cubic
/// term. It is looked at if it lies between these fractions of the step.
const NEAR_MISS: f64 = 0.2;
const INSIDE: [f64; 2] = [0.05, 0.95];

/// A term's distance from one of its limits after a step `t`: `start + rate * t + bend * t^2`.
#[derive(Clone, Copy)]
pub struct Gap {
    start: f64,
    rate: f64,
    bend: f64,
    noise: f64,
}

/// How far to go, and the term whose upper or lower limit is there.
#[derive(Clone, Copy)]
pub struct Aim {
    pub step: f64,
    pub limit: Option<(usize, bool)>,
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
        let is_inside = |bottom: &f64| (INSIDE[0] * step..INSIDE[1] * step).contains(bottom);
        self.bottom()
            .filter(is_inside)
            .filter(|&bottom| self.at(bottom) < margin && margin > self.noise)
    }
}

impl Aim {
    /// Brings the aim forward if this gap closes earlier.
    pub fn consider(&mut self, limit: (usize, bool), gap: &Gap, horizon: f64) {
        if let Some(step) = gap.root(horizon).filter(|&step| step < self.step) {
            *self = Self { step, limit: Some(limit) };
        }
    }
}
