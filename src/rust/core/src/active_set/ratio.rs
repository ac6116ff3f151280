//! The ratio test: which term reaches a limit first.

use super::direction::{Direction, Rate};
use super::pivot::Motion;
use super::state::{Segment, State};
use super::{Sizes, Solver};

/// After `step`, a loose term's value or a held term's multiplier reaches its upper or lower end.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub term: usize,
    pub upper: bool,
    pub step: f64,
}

impl Solver<'_> {
    /// The first event.
    ///
    /// A term has an event only if, left alone, it would end the motion beyond its limit by more
    /// than rounding. That passes over dependent rows and duplicate columns, which stay at their
    /// limits without ever crossing them.
    pub(super) fn ratio_test(&self, direction: &Direction, motion: &Motion) -> Option<Event> {
        let (now, rho) = (self.rounding(), self.rho());
        let rates = self.tolerances.rounding(direction.sizes(self.model.stiffness));
        let unit = self.tolerances.rounding(Sizes { value: 1.0, multiplier: 1.0 });
        let (mut first, mut first_key) = (None, (motion.left, f64::NEG_INFINITY));
        // `noise` is that of the slack and of its rate.
        let mut consider = |term: usize, upper: bool, slack: f64, rate: f64, noise: [f64; 2]| {
            let crosses = (rate - noise[1]) * motion.left > slack.max(0.0) + noise[0];
            if crosses && slack <= noise[0] + rate * first_key.0 {
                let step = if slack <= noise[0] { 0.0 } else { slack / rate };
                let rank = match self.basis[term] {
                    _ if motion.least_index => term as f64,
                    State::Held { .. } => rate.recip(),
                    State::Loose(_) => -rate,
                };
                if (step, rank) < first_key && !self.basis.ignores(term) {
                    (first, first_key) = (Some(Event { term, upper, step }), (step, rank));
                }
            }
        };
        direction.rates().for_each(|&Rate { term: k, value, multiplier }| match self.basis[k] {
            State::Loose(Segment { from, to, .. }) => {
                let slack = if value > 0.0 {
                    to - self.point.values()[k]
                } else {
                    self.point.values()[k] - from
                };
                consider(k, value > 0.0, slack, value.abs(), [now.value, rates.value]);
            }
            State::Held { at } => {
                let (least, most) = self.terms.list[k].slopes(at);
                for (sign, slope) in [(-1.0, least), (1.0, most)] {
                    let own = unit.multiplier * slope.abs();
                    if slope.is_finite() {
                        let slack = sign * (slope * rho - self.point.multipliers()[k]);
                        let rate = sign * (multiplier - slope * motion.rho_rate);
                        let rate_noise = rates.multiplier + own * motion.rho_rate.abs();
                        let noise = [now.multiplier + own * rho, rate_noise];
                        consider(k, sign > 0.0, slack, rate, noise);
                    }
                }
            }
        });
        first
    }
}
