//! How the optimum on the present face responds to a change.

use super::{Sizes, Solver};
use crate::face::Load;
use crate::linalg::vector::max_abs;

/// How fast a term's value and multiplier change.
#[derive(Clone, Copy)]
pub struct Rate {
    pub term: usize,
    pub value: f64,
    pub multiplier: f64,
}

/// A sparse direction: rates for the terms that can have events, coefficients before rows. The
/// other terms stand still, and nothing that reads a direction visits them.
pub struct Direction {
    pub coefficients: Vec<Rate>,
    pub rows: Vec<Rate>,
}

fn largest<'r>(rates: impl IntoIterator<Item = &'r Rate>, of: impl Fn(&Rate) -> f64) -> f64 {
    let sizes = rates.into_iter().map(|rate| of(rate).abs());
    sizes.fold(0.0, |most, size| if size > most { size } else { most })
}

impl Direction {
    pub fn rates(&self) -> impl Iterator<Item = &Rate> {
        self.coefficients.iter().chain(&self.rows)
    }

    pub fn rates_mut(&mut self) -> impl Iterator<Item = &mut Rate> {
        self.coefficients.iter_mut().chain(&mut self.rows)
    }

    /// The rate of the value that changes fastest.
    pub fn speed(&self) -> f64 {
        largest(self.rates(), |rate| rate.value)
    }

    pub fn sizes(&self, stiffness: f64) -> Sizes {
        let row_multiplier = largest(&self.rows, |rate| rate.multiplier);
        Sizes::new(largest(&self.coefficients, |rate| rate.value), row_multiplier, stiffness)
    }
}

/// A force and two steps in the coefficients. Invariant: all are zero between uses, so that a solve
/// costs only the entries that it touches.
#[derive(Default)]
pub struct Workspace([Vec<f64>; 3]);

impl Workspace {
    pub fn new(width: usize) -> Self {
        Self([(); 3].map(|()| vec![0.0; width]))
    }
}

impl Solver<'_> {
    /// The direction in which each held term's value and each loose term's multiplier changes by
    /// its `load`. A face may leave `enough` of the load. Without that, the load is exact, and
    /// moves nothing if the held rows bear it up to rounding.
    pub(super) fn respond(
        &mut self,
        enough: Option<f64>,
        load: impl Fn(&Self, usize) -> f64,
    ) -> Direction {
        let Workspace([mut force, mut shift, mut step]) = std::mem::take(&mut self.workspace);
        let (terms, model, face, priced) =
            (self.terms, &self.model, self.factor.face(), self.priced());
        let loaded = |term: usize| match self.basis.is_held(term) {
            true => Rate { term, value: load(self, term), multiplier: 0.0 },
            false => Rate { term, value: 0.0, multiplier: load(self, term) },
        };
        let mut coefficients: Vec<Rate> = priced.iter().copied().map(loaded).collect();
        let mut rows: Vec<Rate> = (terms.width()..terms.len()).map(loaded).collect();
        let (mut target, mut u): (Vec<f64>, Vec<f64>) =
            rows.iter().map(|rate| (rate.value, rate.multiplier)).unzip();
        for rate in &coefficients {
            (force[rate.term], shift[rate.term]) = (-rate.multiplier, rate.value);
            terms.columns.add_to(rate.term, -rate.value, &mut target);
        }
        terms.subtract_pull(&u, priced, &mut force);
        if max_abs(&target) > 0.0 || coefficients.iter().any(|rate| rate.value != 0.0) {
            face.reach(&target, &mut shift);
            model.subtract_curvature(&shift, priced, &mut force);
        }
        let kind =
            enough.map_or(Load::Exact { size: max_abs(&u) }, |enough| Load::Approximate { enough });
        face.project(model, &force, kind, &mut step);
        if priced.iter().any(|&j| step[j] != 0.0) {
            let wanted: Vec<usize> = priced.iter().copied().filter(|&j| !face.spans(j)).collect();
            model.subtract_curvature(&step, &wanted, &mut force);
        }
        u.fill(0.0);
        face.balance(&force, &mut u);
        terms.subtract_pull(&u, priced, &mut force);
        for rate in &mut coefficients {
            let j = rate.term;
            step[j] += std::mem::take(&mut shift[j]);
            let borne = std::mem::take(&mut force[j]);
            if self.basis.is_held(j) { rate.multiplier = borne } else { rate.value = step[j] }
        }
        for (i, rate) in rows.iter_mut().enumerate() {
            if self.basis.is_held(rate.term) {
                rate.multiplier = u[i]
            } else {
                rate.value = terms.rows.dot(i, &step)
            }
        }
        priced.iter().for_each(|&j| step[j] = 0.0);
        self.workspace = Workspace([force, shift, step]);
        Direction { coefficients, rows }
    }
}
