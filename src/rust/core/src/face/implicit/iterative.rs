//! The inverse for a sparse design: conjugate gradients on the free columns themselves, scaled to
//! unit length, with the held rows projected out.
//!
//! Nothing is factorised, so the rank needs a proof of its own. A random direction can be recovered
//! from its product with the Hessian only if no part of it is flat.

use super::{Curvature, Inverse};
use crate::error::{Error, Result};
use crate::linalg::krylov::conjugate_gradients;
use crate::linalg::vector::{axpy, difference, dot, jitter, largest, max_abs, norm};
use crate::model::Model;
use crate::model::scaled::ScaledHessian;
use crate::tolerance::{FINE_NOISE, NOISE, REFINED, SAME_POINT};

/// A flat direction that is not a repeated column escapes the proof with about this probability.
const RECOVERED: f64 = 1e-6;

/// Each digit costs as many iterations as any other, and these are far more than a certificate
/// needs.
const SOLVE_NOISE: f64 = 1e-10;

/// A face that needs more iterations than this is cheaper to factorise.
const MOST_ITERATIONS: usize = 4000;

/// In exact arithmetic one iteration for each column would do. Rounding is allowed so many.
const ITERATIONS_PER_COLUMN: usize = 4;

/// A face with next to no columns still gets so many.
const SPARE_ITERATIONS: usize = 10;

pub struct Iterative {
    hessian: ScaledHessian,
    /// An orthonormal basis of the held rows, in the scaled coordinates.
    normals: Vec<Vec<f64>>,
}

impl Default for Iterative {
    fn default() -> Self {
        Self { hessian: ScaledHessian::empty(), normals: Vec::new() }
    }
}

fn noise(seed: u64, count: usize) -> Vec<f64> {
    (0..count as u64).map(|at| 2.0 * jitter((seed << 32) | at) - 1.0).collect()
}

impl Iterative {
    fn flatten(&self, mut v: Vec<f64>) -> Vec<f64> {
        self.normals.iter().for_each(|normal| axpy(-dot(normal, &v), normal, &mut v));
        v
    }

    /// The Hessian along the face, and the identity across it.
    fn apply(&self, model: &Model, v: &[f64]) -> Vec<f64> {
        if self.normals.is_empty() {
            return self.hessian.apply(model, v);
        }
        let along = self.flatten(v.to_vec());
        let mut curved = self.flatten(self.hessian.apply(model, &along));
        axpy(1.0, &difference(v, &along), &mut curved);
        curved
    }

    fn run(
        &self,
        model: &Model,
        force: Vec<f64>,
        is_done: impl Fn(&[f64], &[f64]) -> bool,
    ) -> (Vec<f64>, bool) {
        let limit = MOST_ITERATIONS
            .min(ITERATIONS_PER_COLUMN * self.hessian.among.len() + SPARE_ITERATIONS);
        conjugate_gradients(model.cx, force, limit, |v| self.apply(model, v), is_done)
    }

    /// The coefficients whose columns, in the design and the held rows, are zero or multiples of
    /// others. Sparse data have many, and each would cost a search of its own.
    fn repeats(&self, model: &Model) -> Vec<usize> {
        let [first, second] = [1, 2].map(|seed| {
            let (mut probe, mut marks) = (noise(seed, model.design.height()), Vec::new());
            model.metric.pull_back(&mut probe);
            model.correlate(&self.hessian.among, &probe, |_, dot| marks.push(dot));
            let (mut marks, weights) =
                (self.hessian.rescale(&marks), noise(seed + 2, self.normals.len()));
            self.normals.iter().zip(weights).for_each(|(normal, by)| axpy(by, normal, &mut marks));
            marks
        });
        let (zero, others): (Vec<usize>, Vec<usize>) =
            (0..first.len()).partition(|&at| first[at].hypot(second[at]) <= NOISE);
        let mut angles: Vec<(f64, usize)> =
            others.iter().map(|&at| ((first[at] / second[at]).atan(), at)).collect();
        angles.sort_by(|a, b| a.0.total_cmp(&b.0));
        let later = angles.chunk_by(|a, b| b.0 - a.0 <= REFINED).flat_map(|alike| &alike[1..]);
        later.map(|&(_, at)| at).chain(zero).map(|at| self.hessian.among[at]).collect()
    }
}

impl Inverse for Iterative {
    const NOISE: f64 = SOLVE_NOISE;

    fn prepare(
        &mut self,
        model: &Model,
        free: Vec<usize>,
        normals: Vec<Vec<f64>>,
    ) -> Result<Curvature> {
        (self.hessian, self.normals) = (ScaledHessian::new(model, free), Vec::new());
        for normal in normals {
            let rest = self.flatten(self.flatten(self.hessian.gather(&normal)));
            let length = norm(&rest);
            self.normals.push(rest.iter().map(|m| m / length).collect());
        }
        let repeats = self.repeats(model);
        Ok(if repeats.is_empty() { Curvature::Likely } else { Curvature::Flat(repeats) })
    }

    fn check(&self, model: &Model) -> Curvature {
        let truth = self.flatten(self.flatten(noise(0, self.hessian.among.len())));
        let force = self.apply(model, &truth);
        // The diagonal is one, so a force far below the direction is itself rounding.
        let least = FINE_NOISE * max_abs(&force).max(max_abs(&truth));
        let is_done = |x: &[f64], rest: &[f64]| {
            max_abs(rest) <= least || norm(&difference(&truth, x)) <= RECOVERED
        };
        let lost = difference(&truth, &self.run(model, force, is_done).0);
        if norm(&lost) <= RECOVERED {
            return Curvature::Positive;
        }
        let mut image = model.design.combine(&self.hessian.among, &self.hessian.rescale(&lost));
        model.metric.whiten(&mut image);
        match largest(&lost).filter(|_| norm(&image) <= SAME_POINT * norm(&lost)) {
            Some(at) => Curvature::Flat(vec![self.hessian.among[at]]),
            None => Curvature::Doubtful,
        }
    }

    fn solve(&self, model: &Model, force: &[f64], enough: f64) -> Vec<f64> {
        let load = self.hessian.gather(force);
        // What the rows bear leaves its rounding across the face, where no step can answer it.
        let (rounding, load) = (FINE_NOISE * max_abs(&load), self.flatten(self.flatten(load)));
        let least_scale = self.hessian.scale.iter().copied().fold(f64::INFINITY, f64::min);
        let enough = (enough * least_scale).max(NOISE * max_abs(&load)).max(rounding);
        let (solution, is_solved) = self.run(model, load, |_, rest| max_abs(rest) <= enough);
        let mut response = vec![0.0; force.len()];
        // A failed solve can be far out along a flat direction. Without it, refinement sees the
        // failure.
        if !is_solved {
            return response;
        }
        self.hessian
            .among
            .iter()
            .zip(self.hessian.rescale(&solution))
            .for_each(|(&j, by)| response[j] = by);
        response
    }

    fn shrinkage(&self, _: &Model) -> Result<f64> {
        Err(Error::Unsupported("The iterative face does not serve a ridge."))
    }
}
