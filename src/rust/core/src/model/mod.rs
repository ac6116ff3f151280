//! The smooth part of the objective, as a quadratic.

pub mod design;
mod gram;
mod hessian;
pub mod metric;
mod products;
mod recent;
pub mod restricted;
pub mod scaled;

use std::cell::{Cell, OnceCell, RefCell};

use design::Design;
use gram::Gram;
use hessian::Separable;
use metric::Metric;
use recent::Recent;

use crate::context::Context;
use crate::error::Result;
use crate::linalg::vector::{difference, dot, max_abs, norm, support};
use crate::terms::Terms;
use crate::tolerance::LEAST_SCALE;

/// Cross-products of more columns than this are not kept from one response to the next.
const MOST_KEPT: usize = 3000;

/// `|T X beta - response|^2 / 2 + tilt' X beta + linear' beta + sum(ridge * beta^2) / 2`: the
/// squared loss itself, a Newton model of another loss, or a step of ADMM.
pub struct Model<'a> {
    pub cx: &'a Context<'a>,
    pub design: &'a Design<'a>,
    pub metric: Metric,
    pub response: Vec<f64>,
    pub tilt: Option<Vec<f64>>,
    pub linear: Vec<f64>,
    pub ridge: Vec<f64>,
    /// How many of the last coefficients are slacks.
    pub slacks: usize,
    /// Whether the loss can fall along a direction without curvature, so that a path jumps.
    pub can_jump: bool,
    /// The size of a gradient, which every dual tolerance is relative to.
    pub scale: f64,
    /// The size of a diagonal entry of the Hessian.
    pub stiffness: f64,
    pub gram: Gram,
    /// The Hessian without the ridge, if the columns are orthogonal but for the intercept.
    pub separable: Option<Separable>,
    /// Whether products with the Hessian go through the design, with no cross-products.
    pub is_implicit: bool,
    /// The `moments` of each column, or NaN where they have not been measured.
    moments: OnceCell<Vec<Cell<[f64; 2]>>>,
    column_sums: OnceCell<Vec<f64>>,
    expansion: Option<Expansion>,
    recent: RefCell<Recent>,
    /// Every coefficient, in order.
    pub all: Vec<usize>,
}

/// The gradient at `beta` without the ridge, or NaN where it has not been computed.
struct Expansion {
    beta: Vec<f64>,
    gradient: Vec<f64>,
}

/// The least-squares part of a model and the gradient of the whole, at one point.
pub struct Slope {
    pub loss: f64,
    pub gradient: Vec<f64>,
}

impl<'a> Model<'a> {
    /// The model with target `y`, before `metric`.
    pub fn new(
        cx: &'a Context,
        design: &'a Design<'a>,
        metric: Metric,
        y: &[f64],
        ridge: Vec<f64>,
    ) -> Self {
        let width = design.width();
        let mut response = y.to_vec();
        metric.whiten(&mut response);
        Self {
            separable: Separable::of(design, &metric),
            cx,
            design,
            metric,
            response,
            tilt: None,
            is_implicit: false,
            moments: OnceCell::new(),
            column_sums: OnceCell::new(),
            expansion: None,
            recent: RefCell::default(),
            linear: vec![0.0; width],
            ridge,
            slacks: 0,
            can_jump: false,
            scale: 0.0,
            stiffness: 1.0,
            gram: Gram::new(width),
            all: (0..width).collect(),
        }
    }

    /// Changes to another target, keeping the cross-products.
    pub fn retarget(&mut self, target: Vec<f64>) {
        self.response = target;
        self.metric.whiten(&mut self.response);
        if self.gram.members.len() > MOST_KEPT {
            self.gram = Gram::new(self.all.len());
        }
    }

    /// Sets `scale` from the gradient at zero. Where that nearly vanishes, the size comes from the
    /// response, or from how far the constraints `demand` that some term be from zero.
    pub fn calibrate(&mut self, at_zero: &[f64], demand: f64) {
        self.scale =
            max_abs(at_zero).max(LEAST_SCALE * norm(&self.response).max(demand * self.stiffness));
        // With neither, zero is optimal and any size will do.
        if self.scale == 0.0 {
            self.scale = self.stiffness;
        }
    }

    /// The size of a coefficient that the data could call for.
    pub fn reach(&self) -> f64 {
        self.scale / self.stiffness
    }

    /// Whether whitening makes a predictor longer.
    pub fn has_tall_root(&self) -> bool {
        self.response.len() > self.design.height()
    }

    /// Whether nothing but its own term depends on coefficient `j`.
    pub fn is_idle(&self, terms: &Terms, j: usize) -> bool {
        let is_observed = self.design.gain[self.design.locate(j).0] != 0.0;
        !is_observed && self.ridge[j] == 0.0 && !terms.is_coupled(j)
    }

    pub fn has_ridge(&self) -> bool {
        max_abs(&self.ridge) > 0.0
    }

    /// The ridge's part of the curvature along `step`.
    pub fn ridged(&self, step: &[f64]) -> f64 {
        step.iter().zip(&self.ridge).map(|(z, ridge)| ridge * z * z).sum()
    }

    /// The shrinkage that holding term `k` would take away, given its `conjugate` direction.
    pub fn ridge_share(&self, terms: &Terms, k: usize, conjugate: &[f64]) -> f64 {
        self.ridged(conjugate) / terms.value(k, conjugate)
    }

    /// Calls `keep` with each of `wanted` and the product of its column with `v`.
    pub fn correlate(&self, wanted: &[usize], v: &[f64], mut keep: impl FnMut(usize, f64)) {
        self.design.correlate(self.cx, wanted, [v], |k, [dot]| keep(k, dot));
    }

    /// Each column's product with the weights of a diagonal root.
    pub fn column_sums(&self) -> &[f64] {
        self.column_sums.get_or_init(|| {
            let mut sums = vec![0.0; self.all.len()];
            self.correlate(&self.all, self.metric.weights(), |k, sum| sums[k] = sum);
            sums
        })
    }

    /// `T X step`.
    pub fn image(&self, step: &[f64]) -> Vec<f64> {
        let mut image = self.design.predict(step);
        self.metric.whiten(&mut image);
        image
    }

    /// The derivative at `beta` along `step`, given its `image`. Its rounding is relative to that
    /// image, which can be far shorter than the step.
    pub fn slope_along(&self, beta: &[f64], step: &[f64], image: &[f64]) -> f64 {
        let residual = difference(&self.image(beta), &self.response);
        let tilted = self.tilt.as_ref().map_or(0.0, |tilt| dot(tilt, &self.design.predict(step)));
        let own = |k: usize| step[k] * (self.linear[k] + self.ridge[k] * beta[k]);
        dot(&residual, image) + tilted + (0..beta.len()).map(own).sum::<f64>()
    }

    /// The size of what is left to gain at `beta`: the loss, if this is a sum of squares.
    pub fn misfit(&self, beta: &[f64]) -> f64 {
        match self.tilt {
            Some(_) => self.scale * self.reach(),
            None => self.slope(beta, &[]).loss,
        }
    }

    /// Turns a predictor into the gradient with respect to it, and returns the least-squares part.
    fn differentiate(&self, eta: &mut Vec<f64>) -> f64 {
        self.metric.whiten(eta);
        eta.iter_mut().zip(&self.response).for_each(|(eta, y)| *eta -= y);
        let loss = dot(eta, eta) / 2.0;
        self.metric.pull_back(eta);
        eta.iter_mut().zip(self.tilt.iter().flatten()).for_each(|(eta, tilt)| *eta += tilt);
        loss
    }

    /// The gradient in the predictor at `beta`, or at zero if that is empty.
    pub fn predictor_gradient(&self, beta: &[f64]) -> Vec<f64> {
        let mut eta = match (&self.expansion, &self.tilt) {
            (Some(at), Some(tilt)) if at.beta == beta => return tilt.clone(),
            _ if beta.is_empty() => vec![0.0; self.design.height()],
            _ => self.recent.borrow_mut().predict(self.design, beta),
        };
        self.differentiate(&mut eta);
        eta
    }

    /// Lets `gradient` work from `beta`, where the gradient in the predictor is `tilt`, and from
    /// the cross-products near it. That spares passes over the design, but suits only a model that
    /// is itself a step of an iteration which corrects its errors.
    pub fn expand_at(&mut self, beta: &[f64], tilt: Vec<f64>, wanted: &[usize]) {
        let mut gradient = vec![f64::NAN; beta.len()];
        self.correlate(wanted, &tilt, |k, dot| gradient[k] = dot);
        self.expand_with(beta, tilt, gradient);
    }

    /// The same, given the columns' products with `tilt`.
    pub fn expand_with(&mut self, beta: &[f64], tilt: Vec<f64>, gradient: Vec<f64>) {
        (self.expansion, self.tilt) =
            (Some(Expansion { beta: beta.to_vec(), gradient }), Some(tilt));
    }

    pub fn forget_expansion(&mut self) {
        self.expansion = None;
    }

    /// Adds coefficients to the expansion, if there is one.
    fn expand_further(&mut self, wanted: &[usize]) {
        if let Some((mut at, tilt)) = self.expansion.take().zip(self.tilt.as_ref()) {
            let new: Vec<usize> =
                wanted.iter().copied().filter(|&k| at.gradient[k].is_nan()).collect();
            self.correlate(&new, tilt, |k, dot| at.gradient[k] = dot);
            self.expansion = Some(at);
        }
    }

    /// The gradient in the `wanted` coefficients, which must be cached.
    pub fn gradient(&self, beta: &[f64], wanted: &[usize]) -> Vec<f64> {
        let nearby = self.expansion.as_ref().and_then(|at| {
            let step = difference(beta, &at.beta);
            let moved = support(&step);
            let covered = moved.iter().all(|&k| self.gram.contains(k) && !self.is_implicit);
            let is_known = wanted.iter().all(|&k| !at.gradient[k].is_nan());
            (covered && is_known).then_some((at, step, moved))
        });
        let Some((at, step, moved)) = nearby else { return self.slope(beta, wanted).gradient };
        let mut gradient = vec![0.0; beta.len()];
        wanted
            .iter()
            .for_each(|&k| gradient[k] = at.gradient[k] + self.linear[k] + self.ridge[k] * beta[k]);
        if !moved.is_empty() {
            self.gram.apply(self.cx, &step, wanted, |k, change| gradient[k] += change);
        }
        gradient
    }

    pub fn value(&self, beta: &[f64]) -> f64 {
        let mut eta = self.design.predict(beta);
        let tilted = self.tilt.as_ref().map_or(0.0, |tilt| dot(tilt, &eta));
        self.differentiate(&mut eta) + tilted + dot(beta, &self.linear) + self.ridged(beta) / 2.0
    }

    /// The gradient in the `wanted` coefficients, from the design itself; zero in the others.
    pub fn slope(&self, beta: &[f64], wanted: &[usize]) -> Slope {
        if !Recent::suits(self.design) {
            let [slope] = self.slopes_at([beta], wanted);
            return slope;
        }
        let recent = &mut *self.recent.borrow_mut();
        let mut eta = recent.predict(self.design, beta);
        let (loss, mut gradient) = (self.differentiate(&mut eta), vec![0.0; beta.len()]);
        let dots = recent.correlate(self.cx, self.design, wanted, eta);
        wanted
            .iter()
            .for_each(|&k| gradient[k] = dots[k] + self.linear[k] + self.ridge[k] * beta[k]);
        Slope { loss, gradient }
    }

    fn slopes_at<const N: usize>(&self, points: [&[f64]; N], wanted: &[usize]) -> [Slope; N] {
        let mut etas = self.design.predict_many(points);
        let zeros = || vec![0.0; self.all.len()];
        let flat = |eta: &mut Vec<f64>| Slope { loss: self.differentiate(eta), gradient: zeros() };
        let mut slopes = etas.each_mut().map(flat);
        self.design.correlate(self.cx, wanted, etas.each_ref().map(Vec::as_slice), |k, dots| {
            for at in 0..N {
                slopes[at].gradient[k] = dots[at] + self.linear[k] + self.ridge[k] * points[at][k];
            }
        });
        slopes
    }

    /// The whole gradient at several points. A pass over the design is bound by memory traffic, so
    /// each serves four of them.
    pub fn slopes(&self, points: &[&[f64]]) -> Result<Vec<Slope>> {
        let (mut slopes, (groups, rest)) = (Vec::new(), pulp::as_arrays::<4, _>(points));
        for &group in groups {
            self.cx.check_interrupt()?;
            slopes.extend(self.slopes_at(group, &self.all));
        }
        match *rest {
            [a, b, c] => slopes.extend(self.slopes_at([a, b, c], &self.all)),
            _ => slopes.extend(rest.iter().map(|beta| self.slope(beta, &self.all))),
        }
        Ok(slopes)
    }
}
