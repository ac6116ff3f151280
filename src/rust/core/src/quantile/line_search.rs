//! The least objective along a direction, which may lie beyond many corners (Barrodale and Roberts,
//! 1973).
//!
//! Where terms tie, a step can have no length. Each tied term is then given a random *shadow*
//! distance from its corner, and the step is taken among the shadows. Their objective falls at every
//! such step, so no basis comes back.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::standing::Standing;
use crate::linalg::vector::{axpy, jitter};

/// A direction, with the rate of each term and of the objective along it.
pub struct Ray<'r> {
    pub rates: &'r [f64],
    pub slope: f64,
    pub curvature: f64,
    /// Per unit of a term's length: the rate and the distance that are rounding.
    pub least_rate: f64,
    pub least_gap: f64,
    /// A slope that is this near to zero gains nothing more.
    pub least_slope: f64,
}

/// Where a step ends. A `blocker` stands at this end of its piece there.
pub struct Halt {
    pub step: f64,
    pub blocker: Option<(usize, f64)>,
}

#[derive(Clone)]
pub struct Shadows {
    offsets: Vec<f64>,
    seed: u64,
}

/// When a term reaches the end of its piece. Among the shadows comes before any true step, and the
/// bits of positive numbers have their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival {
    key: u64,
    term: usize,
}

impl Arrival {
    const TRUE: u64 = 1 << 63;

    fn new(term: usize, is_true: bool, step: f64) -> Self {
        Self { key: step.abs().to_bits() | if is_true { Self::TRUE } else { 0 }, term }
    }

    /// The true step, and that among the shadows.
    fn steps(self) -> (f64, f64) {
        let step = f64::from_bits(self.key & !Self::TRUE);
        if self.key & Self::TRUE == 0 { (0.0, step) } else { (step, 0.0) }
    }
}

/// Most terms lie far beyond the end of a step. They are looked at in batches, the nearest first.
struct Horizon {
    /// No term arrives before its entry here.
    soonest: Vec<f64>,
    /// The terms that may arrive by this step have been handed out, in so many batches.
    step: f64,
    batches: u32,
}

impl Horizon {
    /// A batch ends at a quantile of one term in so many, and is so many times as large as the last.
    const STRIDE: usize = 61;
    const GROWTH: usize = 6;

    fn new(standing: &Standing, ray: &Ray) -> Self {
        let ([lower, upper], mut soonest) = (standing.ends(), standing.program.lengths.clone());
        let terms = ray.rates.iter().zip(&standing.values).zip(lower.iter().zip(upper));
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (length, ((&rate, value), (lower, upper))) in soonest.iter_mut().zip(terms) {
                    let gap = if rate > 0.0 { upper - value } else { value - lower };
                    *length = (gap - ray.least_gap * *length).max(0.0) / rate.abs();
                }
            },
        );
        Self { soonest, step: -1.0, batches: 0 }
    }

    /// Whether a term that has not been handed out may arrive before the `next` one.
    fn hides(&self, next: Option<Arrival>) -> bool {
        self.step < next.map_or(f64::INFINITY, |it| it.steps().0).min(f64::MAX)
    }

    fn widen(&mut self) -> impl Iterator<Item = usize> {
        let sample = self.soonest.iter().step_by(Self::STRIDE).filter(|it| it.is_finite());
        let (mut sample, from): (Vec<f64>, _) = (sample.copied().collect(), self.step);
        self.batches += 1;
        self.step = match Self::GROWTH.pow(self.batches) / 2 {
            rank if rank < sample.len() => *sample.select_nth_unstable_by(rank, f64::total_cmp).1,
            _ => f64::MAX,
        };
        let (steps, to) = (self.soonest.iter().enumerate(), self.step);
        steps.filter(move |&(_, &step)| (step <= to) & (step > from)).map(|it| it.0)
    }
}

impl Shadows {
    pub fn new(count: usize) -> Self {
        Self { offsets: vec![0.0; count], seed: 0 }
    }

    /// Takes the step, and moves the terms that it passes to their next pieces. `crossed` is told of
    /// each change of a slope. There is no halt if nothing ends the step.
    pub fn search(
        &mut self,
        standing: &mut Standing,
        ray: &Ray,
        mut crossed: impl FnMut(usize, f64),
    ) -> Option<Halt> {
        let (mut horizon, mut arrivals) = (Horizon::new(standing, ray), BinaryHeap::new());
        let (mut slope, mut passed) = (ray.slope, Vec::new());
        let halt = loop {
            while horizon.hides(arrivals.peek().map(|it: &Reverse<Arrival>| it.0)) {
                let more = horizon.widen().filter_map(|k| self.arrival(standing, ray, k));
                arrivals.extend(more.map(Reverse));
            }
            let next = arrivals.pop().map(|it| it.0);
            let step = next.map_or(f64::INFINITY, |it| it.steps().0);
            if ray.curvature > 0.0 && slope + ray.curvature * step > 0.0 {
                break Halt { step: (-slope / ray.curvature).max(0.0), blocker: None };
            }
            let Some(arrival @ Arrival { term: k, .. }) = next else {
                passed.into_iter().rev().for_each(|(k, piece, _)| standing.set(k, piece));
                return None;
            };
            let (rate, upwards) = (ray.rates[k], ray.rates[k] > 0.0);
            let piece = standing.next_piece(k, upwards);
            let change = piece.map(|piece| standing.slope_on(k, piece)[0] - standing.slope(k));
            slope += change.map_or(f64::INFINITY, |change| change * rate);
            match piece.zip(change).filter(|_| slope + ray.curvature * step < -ray.least_slope) {
                Some((piece, change)) => {
                    passed.push((k, standing.piece(k), change));
                    standing.set(k, piece);
                    let later = self.arrival(standing, ray, k).map(|it| it.key.max(arrival.key));
                    arrivals.extend(later.map(|key| Reverse(Arrival { key, term: k })));
                }
                None => {
                    axpy(arrival.steps().1, ray.rates, &mut self.offsets);
                    break Halt {
                        step,
                        blocker: Some((k, standing.ends()[usize::from(upwards)][k])),
                    };
                }
            }
        };
        passed.into_iter().for_each(|(k, _, change)| crossed(k, change));
        axpy(halt.step, ray.rates, &mut standing.values);
        Some(halt)
    }

    #[inline(always)]
    fn arrival(&mut self, standing: &Standing, ray: &Ray, k: usize) -> Option<Arrival> {
        let (rate, length) = (ray.rates[k], standing.program.lengths[k]);
        let gap = standing.ends()[usize::from(rate > 0.0)][k] - standing.values[k];
        if !(gap.is_finite() & (rate.abs() > ray.least_rate * length)) {
            return None;
        }
        if gap * rate.signum() > ray.least_gap * length {
            return Some(Arrival::new(k, true, gap / rate));
        }
        if self.offsets[k] * rate >= 0.0 {
            self.seed += 1;
            self.offsets[k] = -(length * (1.0 + jitter(self.seed))).copysign(rate);
        }
        Some(Arrival::new(k, false, self.offsets[k] / rate))
    }
}
