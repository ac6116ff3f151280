//! Cox's partial likelihood, with strata, late entry, and Breslow's or Efron's treatment of ties.
//!
//! Each risk set is built by unions of pools, and each part of a union has some share of its total
//! risk. The loss, its gradient and a root of its exact Hessian all follow from those shares, and
//! nothing overflows or cancels.

mod pools;

use pools::{Pools, Subjects};

use super::{LEAST_CURVATURE, Loss};
use crate::linalg::vector::sum;
use crate::model::metric::{Mixing, Root};
use crate::problem::Survival;
use crate::tolerance::HALF_PRECISION;

/// Where one part of a union has all the risk, the loss is all but straight. Full damping gives it
/// the curvature of a subject who is expected to have this many events, and the least gives none.
const DAMPED_EVENTS: f64 = 0.02;

pub struct Cox<'a> {
    event: &'a [f64],
    weights: &'a [f64],
    /// The subjects that have weight, stratum by stratum.
    strata: Vec<Vec<usize>>,
    pools: Pools,
    constant: f64,
    mean_weight: f64,
}

/// Risks whose logarithms span no more than this can be added as they are.
const PLAIN_RANGE: f64 = 300.0;

/// The risks at one predictor.
struct Risks {
    /// The sum over the events of the logarithm of their risk set's total.
    log_totals: f64,
    /// For each pool, the events that are expected in it.
    expected: Vec<f64>,
    /// For each union, the shares of its two parts.
    shares: Vec<[f64; 2]>,
}

impl<'a> Cox<'a> {
    pub fn new(stop: &[f64], survival: Survival<'a>, weights: &'a [f64]) -> Self {
        let Survival { event, start, strata, efron } = survival;
        let label = |i: usize| strata.map_or(0.0, |strata| strata[i]);
        let mut order: Vec<usize> = (0..stop.len()).filter(|&i| weights[i] > 0.0).collect();
        order.sort_by(|&a, &b| label(a).total_cmp(&label(b)));
        let strata: Vec<Vec<usize>> =
            order.chunk_by(|&a, &b| label(a) == label(b)).map(<[usize]>::to_vec).collect();
        let (data, mut pools) = (Subjects { start, stop, event, weights }, Pools::new(stop.len()));
        let constant = strata.iter().map(|members| pools.add_stratum(data, members, efron)).sum();
        let mean_weight = sum(weights) / order.len() as f64;
        Self { event, weights, strata, pools, constant, mean_weight }
    }

    /// The first and the last field of `Risks`, unless some risk would be near to underflow.
    fn add_plainly(&self, eta: &[f64]) -> Option<(f64, Vec<[f64; 2]>)> {
        let present =
            || eta.iter().zip(self.weights).filter(|(_, w)| **w > 0.0).map(|(eta, _)| *eta);
        let top = present().fold(f64::NEG_INFINITY, f64::max);
        present().all(|eta| top - eta <= PLAIN_RANGE).then_some(())?;
        let risk = |(eta, w): (&f64, &f64)| w / self.mean_weight * (eta - top).min(0.0).exp();
        let mut totals = Vec::with_capacity(self.pools.deaths.len());
        totals.extend(eta.iter().zip(self.weights).map(risk));
        let join = |union: &pools::Union| {
            let (a, b) = (totals[union.parts[0]], totals[union.parts[1]] * union.fraction);
            totals.push(a + b);
            [a / (a + b), b / (a + b)]
        };
        let (shares, level) =
            (self.pools.unions.iter().map(join).collect(), top + self.mean_weight.ln());
        let sum = self.over_events(|pool| level + totals[pool].ln());
        sum.is_finite().then_some((sum, shares))
    }

    fn over_events(&self, of_pool: impl Fn(usize) -> f64) -> f64 {
        let sets = self.pools.deaths.iter().enumerate().filter(|(_, deaths)| **deaths > 0.0);
        sets.map(|(pool, deaths)| deaths * of_pool(pool)).sum()
    }

    fn add_logarithms(&self, eta: &[f64]) -> (f64, Vec<[f64; 2]>) {
        let mut log_totals: Vec<f64> =
            eta.iter().zip(self.weights).map(|(eta, w)| eta + w.ln()).collect();
        let mut shares = Vec::with_capacity(self.pools.unions.len());
        for union in &self.pools.unions {
            let (a, b) =
                (log_totals[union.parts[0]], log_totals[union.parts[1]] + union.fraction.ln());
            let ratio = (-(a - b).abs()).exp();
            let (larger, smaller) = (1.0 / (1.0 + ratio), ratio / (1.0 + ratio));
            log_totals.push(a.max(b) + ratio.ln_1p());
            shares.push(if a >= b { [larger, smaller] } else { [smaller, larger] });
        }
        (self.over_events(|pool| log_totals[pool]), shares)
    }

    fn risks(&self, eta: &[f64]) -> Risks {
        let (log_totals, shares) =
            self.add_plainly(eta).unwrap_or_else(|| self.add_logarithms(eta));
        let mut expected = self.pools.deaths.clone();
        for (at, (union, shares)) in self.pools.unions.iter().zip(&shares).enumerate().rev() {
            let whole = expected[eta.len() + at];
            (0..2).for_each(|side| expected[union.parts[side]] += whole * shares[side]);
        }
        Risks { log_totals, expected, shares }
    }
}

impl Loss for Cox<'_> {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let Risks { log_totals, expected, .. } = self.risks(eta);
        let mut loss = self.constant + log_totals;
        for (i, (event, weight)) in self.event.iter().zip(self.weights).enumerate() {
            gradient[i] = expected[i] - weight * event;
            loss -= weight * event * eta[i];
        }
        loss
    }

    fn curvature(&self, eta: &[f64], damping: f64) -> Root {
        let Risks { mut expected, shares, .. } = self.risks(eta);
        let unions = self.pools.unions.iter().zip(shares).zip(&expected[eta.len()..]);
        let contrast = |((union, [rest, share]), expected): ((&pools::Union, [f64; 2]), &f64)| {
            let floor =
                (damping - HALF_PRECISION) * (expected / 4.0).min(DAMPED_EVENTS * self.mean_weight);
            let root = ((share * rest).max(LEAST_CURVATURE) * expected).max(floor).sqrt();
            Contrast { parts: union.parts, share, root }
        };
        let list = unions.map(contrast).collect();
        expected.truncate(eta.len());
        Root::Mixing(Box::new(Contrasts { list, expected }))
    }

    fn first_intercepts(&self, _: &[f64]) -> Vec<f64> {
        vec![0.0]
    }

    fn centre(&self, change: &mut [f64]) {
        for members in &self.strata {
            let first = change[members[0]];
            members.iter().for_each(|&i| change[i] -= first);
        }
    }
}

/// The difference between the means of a union's parts, of which the second has this `share`.
struct Contrast {
    parts: [usize; 2],
    share: f64,
    root: f64,
}

/// A risk set's variance is a sum of squares of the contrasts of its unions, so the Hessian is too.
struct Contrasts {
    list: Vec<Contrast>,
    /// The events expected of each subject.
    expected: Vec<f64>,
}

impl Mixing for Contrasts {
    fn diagonal(&self) -> Vec<f64> {
        self.expected.clone()
    }

    fn apply(&self, v: &mut Vec<f64>) {
        let (subjects, mut means) = (self.expected.len(), std::mem::take(v));
        means.reserve(self.list.len());
        v.extend(self.list.iter().map(|Contrast { parts, share, root }| {
            let (first, distance) = (means[parts[0]], means[parts[1]] - means[parts[0]]);
            means.push(first + share * distance);
            root * distance
        }));
        v.resize(subjects.max(self.list.len()), 0.0);
    }

    fn apply_transposed(&self, v: &mut Vec<f64>) {
        let subjects = self.expected.len();
        let mut on_means = vec![0.0; subjects + self.list.len()];
        for (at, Contrast { parts, share, root }) in self.list.iter().enumerate().rev() {
            let on_mean = on_means[subjects + at];
            let on_distance = root * v[at] + share * on_mean;
            on_means[parts[0]] += on_mean - on_distance;
            on_means[parts[1]] += on_distance;
        }
        on_means.truncate(subjects);
        *v = on_means;
    }
}
