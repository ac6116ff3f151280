//! Cox's partial likelihood, with Breslow's treatment of ties.
//!
//! Going back in time, each subject joins the risk set with some share of its total risk. The loss,
//! its gradient and a root of its exact Hessian all follow from those shares in linear time, and
//! nothing overflows.

use super::{LEAST_CURVATURE, Loss};
use crate::model::metric::{Mixing, Root};

pub struct Cox<'a> {
    event: &'a [f64],
    weights: &'a [f64],
    /// The subjects that have weight, latest first.
    order: Vec<usize>,
    /// The weight of the events whose risk set is complete once that subject has joined.
    deaths: Vec<f64>,
}

/// A subject joining the risk set.
#[derive(Clone, Copy)]
struct Arrival {
    subject: usize,
    /// Its share of the total risk, and that of the earlier arrivals.
    share: f64,
    rest: f64,
    log_total: f64,
    /// The events expected among the arrivals so far.
    expected: f64,
}

impl<'a> Cox<'a> {
    pub fn new(time: &[f64], event: &'a [f64], weights: &'a [f64]) -> Self {
        let mut order: Vec<usize> = (0..time.len()).filter(|&i| weights[i] > 0.0).collect();
        order.sort_by(|&a, &b| time[b].total_cmp(&time[a]));
        let mut deaths = Vec::new();
        for tied in order.chunk_by(|&a, &b| time[a] == time[b]) {
            deaths.extend(std::iter::repeat_n(0.0, tied.len() - 1));
            deaths.push(tied.iter().map(|&i| weights[i] * event[i]).sum());
        }
        Self { event, weights, order, deaths }
    }

    fn arrivals(&self, eta: &[f64]) -> Vec<Arrival> {
        let mut before = f64::NEG_INFINITY;
        let arrive = |&subject: &usize| {
            let own = eta[subject] + self.weights[subject].ln();
            let log_total = own.max(before) + (-(own - before).abs()).exp().ln_1p();
            let rest = (std::mem::replace(&mut before, log_total) - log_total).exp();
            Arrival { subject, share: (own - log_total).exp(), rest, log_total, expected: 0.0 }
        };
        let mut arrivals: Vec<Arrival> = self.order.iter().map(arrive).collect();
        let mut carried = 0.0;
        for (arrival, deaths) in arrivals.iter_mut().zip(&self.deaths).rev() {
            arrival.expected = deaths + carried;
            carried = arrival.expected * arrival.rest;
        }
        arrivals
    }
}

impl Loss for Cox<'_> {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        let mut loss = 0.0;
        for (arrival, deaths) in self.arrivals(eta).iter().zip(&self.deaths) {
            let (i, own) =
                (arrival.subject, self.weights[arrival.subject] * self.event[arrival.subject]);
            gradient[i] = arrival.share * arrival.expected - own;
            loss += deaths * arrival.log_total - own * eta[i];
        }
        loss
    }

    fn curvature(&self, eta: &[f64], _: f64) -> Root {
        let arrivals = self.arrivals(eta);
        let roots =
            arrivals.iter().map(|a| ((a.share * a.rest).max(LEAST_CURVATURE) * a.expected).sqrt());
        let roots = roots.enumerate().map(|(at, root)| if at == 0 { 0.0 } else { root }).collect();
        let absent = (0..eta.len()).filter(|&i| self.weights[i] <= 0.0).collect();
        Root::Mixing(Box::new(Contrasts { arrivals, roots, absent }))
    }

    fn first_intercepts(&self, _: &[f64]) -> Vec<f64> {
        vec![0.0]
    }

    fn centre(&self, change: &mut [f64]) {
        let first = self.order.first().map_or(0.0, |&i| change[i]);
        change.iter_mut().for_each(|change| *change -= first);
    }
}

/// A risk set's variance is a sum of squares of each arrival's distance from the mean of those
/// before it, so the Hessian is too.
struct Contrasts {
    arrivals: Vec<Arrival>,
    roots: Vec<f64>,
    absent: Vec<usize>,
}

impl Mixing for Contrasts {
    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.arrivals.len() + self.absent.len()];
        self.arrivals
            .iter()
            .for_each(|arrival| diagonal[arrival.subject] = arrival.share * arrival.expected);
        diagonal
    }

    fn apply(&self, v: &mut [f64]) {
        let mut mean = 0.0;
        for (arrival, root) in self.arrivals.iter().zip(&self.roots) {
            let distance = v[arrival.subject] - mean;
            mean += arrival.share * distance;
            v[arrival.subject] = root * distance;
        }
        self.absent.iter().for_each(|&i| v[i] = 0.0);
    }

    fn apply_transposed(&self, v: &mut [f64]) {
        let mut on_mean = 0.0;
        for (arrival, root) in self.arrivals.iter().zip(&self.roots).rev() {
            let on_distance = root * v[arrival.subject] + arrival.share * on_mean;
            on_mean -= on_distance;
            v[arrival.subject] = on_distance;
        }
        self.absent.iter().for_each(|&i| v[i] = 0.0);
    }
}
