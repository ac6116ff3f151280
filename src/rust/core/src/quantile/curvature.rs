//! Under a ridge, a solution need not be a vertex. These are the directions in which it is free.

use crate::linalg::vector::{axpy, combine, dot, largest, max_abs};
use crate::tolerance::ZERO;

/// Invariant: the directions are orthonormal under the ridge.
#[derive(Clone)]
pub struct Curvature {
    pub ridge: Vec<f64>,
    directions: Vec<Vec<f64>>,
}

impl Curvature {
    pub fn new(ridge: Vec<f64>) -> Self {
        Self { ridge, directions: Vec::new() }
    }

    pub fn is_flat(&self) -> bool {
        max_abs(&self.ridge) == 0.0
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().zip(&self.ridge).map(|(entry, ridge)| entry * ridge).collect()
    }

    /// The step within the free directions that balances a `force`.
    pub fn response(&self, force: &[f64]) -> Vec<f64> {
        let mut step = vec![0.0; force.len()];
        combine(self.directions.iter().map(|it| (-dot(it, force), &it[..])), &mut step);
        step
    }

    /// Makes a new `direction` conjugate to the others, and adds it unless it has no curvature.
    /// Says whether it was added.
    pub fn add(&mut self, direction: &mut [f64]) -> bool {
        if self.is_flat() {
            return false;
        }
        for _ in 0..2 {
            axpy(1.0, &self.response(&self.times(direction)), direction);
        }
        let least = ZERO * max_abs(direction);
        if direction.iter().zip(&self.ridge).all(|(it, &ridge)| ridge == 0.0 || it.abs() <= least) {
            return false;
        }
        let length = dot(direction, &self.times(direction)).sqrt();
        self.directions.push(direction.iter().map(|entry| entry / length).collect());
        true
    }

    /// Keeps to the directions that are orthogonal to a `normal`. If the last step was along a `flat`
    /// direction, that makes up for them, and otherwise one is lost.
    pub fn narrow(&mut self, normal: &[f64], flat: Option<&[f64]>) {
        let mut rates: Vec<f64> = self.directions.iter().map(|it| dot(it, normal)).collect();
        if let Some(flat) = flat {
            let own = dot(flat, normal);
            return self
                .directions
                .iter_mut()
                .zip(rates)
                .for_each(|(it, r)| axpy(-r / own, flat, it));
        }
        // Householder's reflection gathers the rates in one direction.
        let Some(pivot) = largest(&rates) else { return };
        rates[pivot] += dot(&rates, &rates).sqrt().copysign(rates[pivot]);
        let (mut mixed, factor) = (vec![0.0; normal.len()], -2.0 / dot(&rates, &rates));
        combine(rates.iter().copied().zip(self.directions.iter().map(|it| &it[..])), &mut mixed);
        self.directions
            .iter_mut()
            .zip(rates)
            .for_each(|(it, rate)| axpy(factor * rate, &mixed, it));
        self.directions.swap_remove(pivot);
    }
}
