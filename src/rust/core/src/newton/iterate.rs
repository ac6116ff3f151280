//! A point of the Newton iteration, and the quadratic models built on it.

use std::cell::RefCell;

use super::barrier::Barrier;
use crate::linalg::vector::{axpy, between, difference, dot, jitter, max_abs, norm, sum, worse};
use crate::loss::Loss;
use crate::model::Model;
use crate::model::metric::{Metric, Root};
use crate::prepare::Prepared;
use crate::problem::Intercepts;
use crate::tolerance::LEAST_SCALE;

/// A gradient's size is at least this fraction of what a unit change of the predictor would cause.
const LEAST_GRADIENT: f64 = 1e-5;

/// The function that is minimised. Only its barrier changes during a fit.
pub struct Setting<'a> {
    pub prepared: &'a Prepared<'a>,
    pub loss: &'a dyn Loss,
    pub weights: &'a [f64],
    pub offset: Vec<f64>,
    pub intercepts: Intercepts,
    /// Counts as part of the loss while it is raised, which it never is for a certificate.
    pub barrier: RefCell<Barrier>,
}

#[derive(Clone)]
pub struct Iterate {
    pub beta: Vec<f64>,
    pub intercepts: Vec<f64>,
    /// The design times `beta`.
    pub fitted: Vec<f64>,
    pub eta: Vec<f64>,
    pub loss: f64,
    /// The loss's gradient in `eta`.
    pub gradient: Vec<f64>,
    /// Its gradient in the coefficients, if that came at no cost.
    pub slopes: Option<Vec<f64>>,
}

impl<'a> Setting<'a> {
    /// Adds each class's intercept to its block of `eta`.
    pub fn shift(&self, intercepts: &[f64], eta: &mut [f64]) {
        for (block, intercept) in eta.chunks_mut(self.weights.len()).zip(intercepts) {
            block.iter_mut().for_each(|eta| *eta += intercept);
        }
    }

    pub fn at(&self, beta: Vec<f64>, intercepts: Vec<f64>, fitted: Vec<f64>) -> Iterate {
        let mut eta: Vec<f64> = fitted.iter().zip(&self.offset).map(|(a, b)| a + b).collect();
        self.shift(&intercepts, &mut eta);
        let mut gradient = vec![0.0; eta.len()];
        let loss = self.loss.evaluate(&eta, &mut gradient);
        let loss = loss + self.barrier.borrow().evaluate(&eta, &mut gradient);
        Iterate { beta, intercepts, fitted, eta, loss, gradient, slopes: None }
    }

    /// The same point, after a change of the barrier.
    pub fn again(&self, point: &Iterate) -> Iterate {
        self.at(point.beta.clone(), point.intercepts.clone(), point.fitted.clone())
    }

    /// A point to start from.
    pub fn with_first_intercepts(&self, beta: Vec<f64>, fitted: Vec<f64>) -> Iterate {
        let mut offset = fitted.clone();
        axpy(1.0, &self.offset, &mut offset);
        let mut intercepts = self.loss.first_intercepts(&offset);
        intercepts.truncate(self.intercepts.count);
        self.at(beta, intercepts, fitted)
    }

    /// A point at zero coefficients whose predictor is valid, though the design does not give it.
    pub fn outside_start(&self) -> Option<Iterate> {
        let fitted = difference(self.loss.valid_predictor()?, &self.offset);
        Some(self.at(
            vec![0.0; self.prepared.design.width()],
            vec![0.0; self.intercepts.count],
            fitted,
        ))
    }

    /// An intercept for each class, and how many of them are free.
    pub fn reported(&self, intercepts: &[f64]) -> (Vec<f64>, usize) {
        let mut values = intercepts.to_vec();
        values.resize(self.prepared.design.classes, 0.0);
        (values, self.intercepts.free())
    }

    /// The point a fraction `t` of the way from one to the other.
    pub fn between(&self, from: &Iterate, to: &Iterate, t: f64) -> Iterate {
        let mix = |a: &[f64], b: &[f64]| between(a, b, t);
        let (beta, fitted) = (mix(&from.beta, &to.beta), mix(&from.fitted, &to.fitted));
        self.at(beta, mix(&from.intercepts, &to.intercepts), fitted)
    }

    pub fn total_weight(&self) -> f64 {
        sum(self.weights)
    }

    /// The size of the parts of the loss, should they cancel in its sum.
    pub fn natural_loss(&self) -> f64 {
        self.total_weight() * self.loss.typical_curvature() * self.loss.unit().powi(2)
    }

    /// A model with the loss's curvature at `point`. It still has to be aimed.
    pub fn model(&self, point: &Iterate, damping: f64, ridge: Vec<f64>) -> Model<'a> {
        let design = &self.prepared.design;
        let mut root = self.loss.curvature(&point.eta, damping);
        let mut signs: Vec<f64> =
            (0..design.height() as u64).map(|i| (jitter(i) - 0.5).signum()).collect();
        root.apply(&mut signs);
        self.barrier.borrow().stiffen(&mut root, &point.eta);
        let metric = Metric::new(root, design.height(), self.intercepts);
        let mut model = Model::new(self.prepared.cx, design, metric, &point.fitted, ridge);
        model.linear = self.prepared.linear();
        // A loss can be flat, but what counts as small must not shrink with it.
        model.stiffness = (dot(&signs, &signs) / (self.total_weight() * design.classes as f64))
            .max(LEAST_SCALE * self.loss.typical_curvature());
        model
    }

    /// Gives `model` the loss's gradient at `point`, whatever point its curvature is from.
    pub fn aim(&self, model: &mut Model, point: &Iterate, priced: &[usize]) {
        model.response.clone_from(&point.fitted);
        model.metric.whiten(&mut model.response);
        let step = model.metric.intercept_step(&point.gradient);
        let tilt = match (&model.metric.root, &step[..]) {
            (_, []) => point.gradient.clone(),
            (Root::Diagonal(_), &[step]) => point
                .gradient
                .iter()
                .zip(model.metric.weights())
                .map(|(g, w)| g + step * w)
                .collect(),
            _ => {
                let mut tilt = vec![0.0; point.eta.len()];
                self.shift(&step, &mut tilt);
                model.metric.curve(&mut tilt);
                axpy(1.0, &point.gradient, &mut tilt);
                tilt
            }
        };
        let Some(mut slopes) = point.slopes.clone() else {
            return model.expand_at(&point.beta, tilt, priced);
        };
        axpy(sum(&step), model.column_sums(), &mut slopes);
        model.expand_with(&point.beta, tilt, slopes);
    }

    /// A stand-in for `point` whose model leads to a level predictor. The step onto the constraints
    /// has no line search, and the loss's own model at a large offset would fling some rows far
    /// out.
    pub fn levelled(&self, point: &Iterate) -> Iterate {
        let mut eta = vec![0.0; point.eta.len()];
        self.shift(&self.loss.first_intercepts(&eta), &mut eta);
        let (root, mut gradient) = (self.loss.curvature(&eta, 1.0), difference(&point.eta, &eta));
        root.apply(&mut gradient);
        root.apply_transposed(&mut gradient);
        Iterate { eta, gradient, slopes: None, ..point.clone() }
    }

    /// The size of a gradient in the coefficients, should that vanish at `point`.
    pub fn least_scale(&self, model: &Model, point: &Iterate) -> f64 {
        let mean_weight = self.total_weight() / self.weights.len() as f64;
        let natural = model.stiffness * self.loss.unit() * self.total_weight().sqrt();
        (LEAST_SCALE * norm(&point.gradient) / mean_weight.sqrt()).max(LEAST_GRADIENT * natural)
    }

    /// The size of the gradient at the empty model, if that is not at zero; else infinite.
    pub fn scale_at_origin(&self) -> f64 {
        let Prepared { problem, design, terms, .. } = self.prepared;
        let Some(origin) = problem.origin else { return f64::INFINITY };
        let beta = terms.scaled(&origin.repeat(design.classes));
        let point = self.with_first_intercepts(beta.clone(), design.predict(&beta));
        let mut model = self.model(&point, 1.0, self.prepared.ridge(0.0));
        // The loss may be flat there, but not at the solution, whose rounding counts.
        model.stiffness = model.stiffness.max(self.loss.typical_curvature());
        let mut scale = self.least_scale(&model, &point);
        model.correlate(&model.all, &point.gradient, |_, slope| scale = worse(scale, slope.abs()));
        scale
    }

    /// The point with coefficients `beta` and the model's best intercepts for them.
    pub fn propose(&self, model: &Model, from: &Iterate, beta: Vec<f64>) -> Iterate {
        if let Some(point) = self.propose_by_blocks(model, from, &beta) {
            return point;
        }
        let fitted = self.prepared.design.predict(&beta);
        if self.intercepts.count == 0 {
            return self.at(beta, Vec::new(), fitted);
        }
        let mut foreseen = difference(&fitted, &from.fitted);
        model.metric.curve(&mut foreseen);
        axpy(1.0, &from.gradient, &mut foreseen);
        let mut intercepts = model.metric.intercept_step(&foreseen);
        axpy(1.0, &from.intercepts, &mut intercepts);
        self.at(beta, intercepts, fitted)
    }

    /// The largest gradient in an intercept, scaled like that in a column of unit length.
    pub fn intercept_gradient(&self, gradient: &[f64]) -> f64 {
        let sums = gradient
            .chunks(self.weights.len())
            .take(self.intercepts.count)
            .map(|block| sum(block).abs());
        sums.fold(0.0, worse) / self.total_weight().sqrt()
    }

    /// The largest change of the predictor that the loss sees, in its own unit.
    pub fn stride(&self, from: &Iterate, to: &Iterate) -> f64 {
        self.length(difference(&to.eta, &from.eta))
    }

    /// The same for a `change` that the intercepts follow.
    pub fn length_with_intercepts(&self, metric: &Metric, mut change: Vec<f64>) -> f64 {
        let mut curved = change.clone();
        metric.curve(&mut curved);
        self.shift(&metric.intercept_step(&curved), &mut change);
        self.length(change)
    }

    fn length(&self, mut change: Vec<f64>) -> f64 {
        self.loss.centre(&mut change);
        let rows = change.iter_mut().zip(self.weights.iter().cycle());
        rows.filter(|(_, w)| **w <= 0.0).for_each(|(change, _)| *change = 0.0);
        max_abs(&change) / self.loss.unit()
    }
}
