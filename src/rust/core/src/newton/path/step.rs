//! One step along the curve on one face: to the next event, or as far as the curve can be foreseen.
//!
//! The tangent predicts, and Newton's method corrects the point and the length of the step
//! together. It keeps an old Hessian for as long as that converges quickly.

use super::gaps::{Aim, Gap};
use crate::active_set::{Direction, Rate};
use crate::certificate::Certified;
use crate::error::Result;
use crate::linalg::vector::{axpy, difference, max_abs};
use crate::model::metric::Metric;
use crate::newton::Newton;
use crate::newton::iterate::Iterate;
use crate::tolerance::{FINE_NOISE, HALF_PRECISION, LEAST_SCALE, NOISE};

/// Events are located to this fraction of rho.
pub const PRECISION: f64 = 3e-10;

/// Events within this fraction of rho cannot be told apart.
pub const TOGETHER: f64 = 4.0 * PRECISION;

/// A tangent is refined until it changes by no more than this fraction.
const TANGENT_PRECISION: f64 = 2e-3;

/// The Hessian is renewed when an iteration leaves more than this fraction of the error.
const CONTRACTION: f64 = 0.1;

/// A step changes the predictor by at most this many of the loss's units, and is given up if its
/// prediction leaves this residual.
const LONGEST_STRIDE: f64 = 1.0;
const FAR_OFF: f64 = 0.1;

const MOST_ITERATIONS: i32 = 40;

/// A step may at first grow by this multiple of itself, and by half as much in each later
/// iteration.
const FIRST_REGROWTH: f64 = 4.0;

/// The corrector aims this many times below the tolerance, so that the certificate passes.
const TOL_MARGIN: f64 = 10.0;

/// A residual this small that a fresh Hessian does not halve is rounding.
const STUCK_RESIDUAL: f64 = 10.0 * NOISE;

/// The corrector's error counts the step's own change too, so it may fall more slowly before the
/// Hessian is renewed.
const STALE_CONTRACTION: f64 = 3.0 * CONTRACTION;

/// A point on the curve, and how things change there for each unit that rho falls.
pub struct Anchor {
    pub rho: f64,
    pub direction: Direction,
    point: Iterate,
    /// The rates of the coefficients, and of the loss's gradient in the predictor.
    velocity: Vec<f64>,
    pull: Vec<f64>,
    /// The largest rate of the predictor, in the loss's unit.
    speed: f64,
    gaps: Vec<[f64; 2]>,
    /// Known for the watched terms.
    rates: Vec<[f64; 2]>,
}

pub enum Arrival {
    /// With the share by which the tangent missed it.
    At(Aim, Certified, f64),
    /// An event is due at once.
    Tie,
    /// The iteration failed for a step of this length.
    Lost(f64),
}

impl Newton<'_> {
    /// Gives the model the undamped curvature at the present point, and the ridge of `rho`.
    pub(super) fn renew_at(&mut self, rho: f64) -> Result<()> {
        let ridge = self.setting.prepared.ridge(rho);
        self.solver.remodel(self.setting.model(&self.point, HALF_PRECISION, ridge));
        self.aim();
        self.solver.stay_on_face(self.setting.prepared.problem.alpha * rho)
    }

    /// Gives the model the gradient at the present point and at `rho`, whatever ridge it has.
    pub(super) fn aim_at(&mut self, rho: f64) {
        let (prepared, model) = (self.setting.prepared, &mut self.solver.model);
        if prepared.problem.alpha < 1.0 {
            model.linear = prepared.linear();
            axpy(
                1.0,
                &ridge_force(&difference(&prepared.ridge(rho), &model.ridge), &self.point.beta),
                &mut model.linear,
            );
        }
        self.aim();
    }

    /// The anchor at the present point. Unless the model is `fresh`, it only helps to find the
    /// tangent.
    pub(super) fn anchor(&mut self, rho: f64, mut is_fresh: bool) -> Result<Anchor> {
        let (setting, prepared) = (self.setting, self.setting.prepared);
        let (rho_rate, ridge) = (-prepared.problem.alpha, prepared.ridge(rho));
        let fading =
            ridge_force(&difference(&prepared.ridge(0.0), &prepared.ridge(1.0)), &self.point.beta);
        let root = setting.loss.curvature(&self.point.eta, HALF_PRECISION);
        let metric = Metric::new(root, self.point.eta.len(), setting.intercepts);
        let (mut force, mut velocity, mut last) =
            (fading.clone(), vec![0.0; ridge.len()], f64::INFINITY);
        loop {
            let direction = self.solver.tangent(rho_rate, &force);
            let earlier = std::mem::replace(&mut velocity, vec![0.0; ridge.len()]);
            direction.coefficients.iter().for_each(|rate| velocity[rate.term] = rate.value);
            let mut pull = prepared.design.predict(&velocity);
            let speed = setting.length_with_intercepts(&metric, pull.clone());
            metric.weigh(&mut pull);
            let change = max_abs(&difference(&velocity, &earlier));
            if is_fresh || change <= TANGENT_PRECISION * max_abs(&velocity) {
                let mut rates = vec![[0.0; 2]; self.solver.terms.len()];
                direction
                    .rates()
                    .for_each(|rate| rates[rate.term] = self.solver.gap_rates(rate, rho_rate));
                let gaps = (0..rates.len()).map(|k| self.solver.gaps(k)).collect();
                return Ok(Anchor {
                    rho,
                    direction,
                    point: self.point.clone(),
                    velocity,
                    pull,
                    speed,
                    gaps,
                    rates,
                });
            }
            force.clone_from(&fading);
            if change > CONTRACTION * std::mem::replace(&mut last, change) {
                self.renew_at(rho)?;
                is_fresh = true;
                continue;
            }
            let (model, priced) = (&self.solver.model, self.solver.priced());
            model.correlate(priced, &pull, |k, dot| force[k] += dot + ridge[k] * velocity[k]);
            model.subtract_curvature(&velocity, priced, &mut force);
        }
    }

    /// Each gap of these terms, as seen from the anchor and from a `step` beyond it.
    fn gaps(
        &self,
        anchor: &Anchor,
        step: f64,
        terms: impl Iterator<Item = usize>,
    ) -> Vec<((usize, bool), Gap)> {
        let (noise, mut gaps) = (self.solver.gap_noise(), Vec::new());
        for k in terms {
            let now = self.solver.gaps(k);
            let gap = |side: usize| {
                Gap::new(anchor.gaps[k][side], anchor.rates[k][side], (step, now[side]), noise(k))
            };
            gaps.extend((0..2).filter_map(|side| Some(((k, side == 1), gap(side)?))));
        }
        gaps
    }

    /// The first event within `reach` among the watched terms, after a `step`.
    fn next_aim(&self, anchor: &Anchor, step: f64, reach: f64) -> Aim {
        let horizon = if step > 0.0 { 2.0 * step } else { reach };
        let gaps = self.gaps(anchor, step, self.solver.watched());
        Aim::first(&gaps, reach.min(horizon), horizon, TOGETHER * anchor.rho)
    }

    /// Follows the curve from the anchor by at most `reach`.
    pub(super) fn advance(
        &mut self,
        anchor: &mut Anchor,
        mut reach: f64,
        tol: f64,
    ) -> Result<Arrival> {
        let (setting, alpha) = (self.setting, self.setting.prepared.problem.alpha);
        let (mut step, mut last, mut is_fresh) = (0.0, f64::INFINITY, false);
        let (basis, mut first) = (self.solver.fingerprint(), FAR_OFF);
        reach = reach.min(LONGEST_STRIDE / anchor.speed);
        for iteration in 0..MOST_ITERATIONS {
            setting.prepared.cx.check_interrupt()?;
            if reach <= PRECISION * anchor.rho {
                return Ok(Arrival::Tie);
            }
            let aim = self.next_aim(anchor, step, reach);
            if !aim.limits.is_empty() && aim.step <= PRECISION * anchor.rho {
                return Ok(Arrival::Tie);
            }
            let (shift, rho) =
                (aim.step - std::mem::replace(&mut step, aim.step), anchor.rho - aim.step);
            // A dip that proves harmless must not draw the step back and forth.
            reach = reach.min(step * (1.0 + FIRST_REGROWTH * 0.5_f64.powi(iteration)));
            self.solver.slide(&anchor.direction, shift, alpha * rho);
            let beta = self.solver.beta_with(&aim.limits);
            self.point = setting.propose(&self.solver.model, &self.point, beta);
            if !self.point.loss.is_finite() || self.solver.fingerprint() != basis {
                break;
            }
            self.aim_at(rho);
            let ([residual, distance], pull) =
                (self.residuals(), anchor.rho * self.solver.terms.heaviest);
            let aimed = (PRECISION * alpha * pull / self.solver.model.scale)
                .clamp(FINE_NOISE, tol / TOL_MARGIN);
            let error = (residual / aimed).max(shift.abs() / (PRECISION * anchor.rho));
            let is_stuck = is_fresh && error > last / 2.0 && residual <= aimed.max(STUCK_RESIDUAL);
            if distance > first.max(LEAST_SCALE) {
                break;
            }
            first = if iteration == 0 { distance } else { first };
            if error <= 1.0 || is_stuck {
                match self.arrive(anchor, step)? {
                    Ok(certified) if certified.1.kkt > tol => break,
                    Ok(certified) => {
                        return Ok(Arrival::At(aim, certified, self.deviation(anchor, step)));
                    }
                    Err(sooner) => (reach, last) = (reach.min(sooner), f64::INFINITY),
                }
            } else if iteration > 1 && error > STALE_CONTRACTION * last {
                self.renew_at(rho)?;
                (is_fresh, last) = (true, error);
            } else {
                last = error;
            }
            self.solver.stay_on_face(alpha * rho)?;
        }
        Ok(Arrival::Lost(step))
    }

    /// The certificate after a `step`, unless a term that was not watched may have had an event, or
    /// any came near one. Then it is the longest step that is still in question.
    fn arrive(&mut self, anchor: &mut Anchor, step: f64) -> Result<Result<Certified, f64>> {
        let (prepared, terms) = (self.setting.prepared, self.solver.terms);
        let (mut gradient, mut pulls) = (vec![0.0; terms.width()], vec![0.0; terms.width()]);
        let vectors = [&self.point.gradient[..], &anchor.pull];
        prepared.design.correlate(prepared.cx, &self.solver.model.all, vectors, |k, dots| {
            [gradient[k], pulls[k]] = dots
        });
        let certified = self.certify_with(gradient, prepared.problem.alpha * (anchor.rho - step));
        self.solver.take_unpriced(&certified.1.multiplier);
        let rows: Vec<f64> = anchor.direction.rows.iter().map(|rate| rate.multiplier).collect();
        terms.rows.add_transposed(1.0, &rows, &mut pulls);
        let unpriced: Vec<usize> = self.solver.unpriced().collect();
        for &term in &unpriced {
            let fading = (prepared.ridge_of(term, 0.0) - prepared.ridge_of(term, 1.0))
                * self.point.beta[term];
            let rate = Rate { term, value: 0.0, multiplier: -pulls[term] - fading };
            anchor.rates[term] = self.solver.gap_rates(&rate, -prepared.problem.alpha);
        }
        // A gap that stays above its own change has room for any bend that the step allows.
        let is_near = |&k: &usize| {
            let (now, then, rates) = (self.solver.gaps(k), anchor.gaps[k], anchor.rates[k]);
            (0..2).any(|side| now[side].min(then[side]) <= step * rates[side].abs())
        };
        let gaps = self.gaps(anchor, step, unpriced.into_iter().filter(is_near));
        let is_due = |gap: &Gap| gap.root(step).or(gap.near_miss(step)).is_some();
        let due: Vec<usize> =
            gaps.iter().filter(|(_, gap)| is_due(gap)).map(|(limit, _)| limit.0).collect();
        let watched = self.gaps(anchor, step, self.solver.watched());
        let dips = gaps.iter().chain(&watched).filter_map(|(_, gap)| gap.near_miss(step));
        let sooner = dips.fold(f64::INFINITY, f64::min);
        self.solver.price(due.iter().copied())?;
        Ok(if due.is_empty() && sooner.is_infinite() { Ok(certified) } else { Err(sooner) })
    }

    /// By what share of a `step` the tangent has missed the present point.
    fn deviation(&self, anchor: &Anchor, step: f64) -> f64 {
        let mut missed = difference(&self.point.beta, &anchor.point.beta);
        axpy(-step, &anchor.velocity, &mut missed);
        let least =
            LEAST_SCALE * LEAST_SCALE * (max_abs(&self.point.beta) + self.solver.model.reach());
        max_abs(&missed) / (step * max_abs(&anchor.velocity)).max(least)
    }

    /// Goes back to the anchor.
    pub(super) fn retreat(&mut self, anchor: &Anchor) -> Result<()> {
        self.point = anchor.point.clone();
        self.renew_at(anchor.rho)?;
        self.solver.update_unpriced();
        Ok(())
    }
}

fn ridge_force(ridge: &[f64], beta: &[f64]) -> Vec<f64> {
    ridge.iter().zip(beta).map(|(ridge, beta)| ridge * beta).collect()
}
