//! Looks for a fall of the objective that the multipliers are too coarse to show.
//!
//! Along a direction with next to no curvature, a slope as small as rounding can lead a long way
//! down. Raw powers of calendar years have such directions. Slope and curvature are therefore
//! measured on the design itself, where they keep their digits.

use super::state::{Segment, State};
use super::{Solver, Stop};
use crate::error::Result;
use crate::face::Load;
use crate::linalg::vector::{axpy, dot, jitter, leaders, max_abs, norm};
use crate::prepare::Precision;

/// A fall by less than this fraction of the loss does not matter. Nor then does a multiplier's
/// error that is this fraction of its term's penalty.
const NEGLIGIBLE_FALL: f64 = 1e-6;

/// An image below this fraction of its columns' lengths is rounding. That holds for their uncentred
/// lengths too if the data were written with 15 digits, unless the fall is beyond chance.
const WRITTEN_ROUNDING: f64 = 64.0 * f64::EPSILON;
const STORED_ROUNDING: f64 = 2.0 * f64::EPSILON;

/// A likelihood ratio statistic that a column of rounding errors does not reach.
const BEYOND_CHANCE: f64 = 28.0;

/// Each probe costs a few passes over the free columns, so more suspects than this share probes.
const MOST_PROBES: usize = 24;
const MOST_REFINEMENTS: usize = 6;

/// A way down from a point whose multipliers are within their limits but for rounding.
pub struct HiddenDescent {
    releases: Vec<(usize, State)>,
    /// The coefficients that it moves most.
    pub coefficients: Vec<usize>,
}

impl Solver<'_> {
    /// Takes a hidden descent, and any others that the face can bear. Returns one that is left.
    pub fn descend_flats(
        &mut self,
        mut descent: HiddenDescent,
        data: &Precision,
    ) -> Result<Option<HiddenDescent>, Stop> {
        for _ in 0..MOST_PROBES {
            let before = self.basis.fingerprint();
            self.change_basis(descent.releases.clone())?;
            self.solve_nearby()?;
            if self.basis.fingerprint() == before {
                break;
            }
            let Some(next) = self.hidden_descent(data)? else { return Ok(None) };
            descent = next;
        }
        Ok(Some(descent))
    }

    /// Goes back up the last piece of a path, to where the penalty outweighs any hidden slope, if
    /// that is `below` the piece's start.
    pub fn retreat_from_flats(&mut self, below: f64) -> bool {
        let rho = 2.0 * self.rounding().multiplier / (NEGLIGIBLE_FALL * self.terms.heaviest);
        let is_within = self.rho() < rho && rho < below;
        if is_within {
            self.point.move_to(rho);
            self.refine();
        }
        is_within
    }

    /// Tries the held terms whose multipliers are at a limit.
    pub fn hidden_descent(&mut self, data: &Precision) -> Result<Option<HiddenDescent>> {
        if self.model.separable.is_some() || self.is_rough() {
            return Ok(None);
        }
        let doubt = 2.0 * self.rounding().multiplier;
        let is_suspect = |&k: &usize| {
            NEGLIGIBLE_FALL * self.rho() * self.terms.list[k].weight < doubt
                && self.basis.is_held(k)
                && self.slack(k) <= doubt
        };
        let suspects: Vec<usize> = (0..self.terms.len()).filter(is_suspect).collect();
        if suspects.is_empty() {
            return Ok(None);
        }
        self.confirm_factor()?;
        let size = self.size() + self.model.reach();
        let misfit = self.model.misfit(self.beta());
        let rounding = self.model.stiffness * (self.factor.face().noise() * size).powi(2);
        if misfit <= rounding {
            return Ok(None);
        }
        for group in suspects.chunks(suspects.len().div_ceil(MOST_PROBES)) {
            self.model.cx.check_interrupt()?;
            let (fall, descent) = self.probe(group, data, misfit);
            if fall > NEGLIGIBLE_FALL * misfit + rounding {
                return Ok(Some(descent));
            }
        }
        Ok(None)
    }

    /// How far the objective falls along a direction that releases `group`.
    fn probe(&self, group: &[usize], data: &Precision, misfit: f64) -> (f64, HiddenDescent) {
        let (terms, width) = (self.terms, self.terms.width());
        let mut moves = vec![0.0; terms.len()];
        for &k in group {
            let (u, least, most) = self.standing(k);
            moves[k] = (1.0 + jitter(k as u64)) * if most - u <= u - least { 1.0 } else { -1.0 };
        }
        let mut target = moves.split_off(width);
        (0..width).for_each(|j| terms.columns.add_to(j, -moves[j], &mut target));
        self.factor.face().reach(&target, &mut moves);
        let (z, image) = self.flatten(moves);
        let ridged: Vec<f64> = z.iter().zip(&self.model.ridge).map(|(z, r)| z * r).collect();
        let curvature = dot(&image, &image) + dot(&z, &ridged);
        let (rates, slope) = (terms.values(&z), self.model.slope_along(self.beta(), &z, &image));
        let falls =
            [1.0, -1.0].map(|sign| self.fall_along(group, &rates, sign, [slope, curvature]));
        let sign = if falls[0] >= falls[1] { 1.0 } else { -1.0 };
        let release = |&k: &usize| {
            let segment =
                Segment::beside(&terms.list[k], self.point.values()[k], sign * rates[k] > 0.0);
            (k, State::Loose(segment))
        };
        let releases = group.iter().map(release).collect();
        let descent = HiddenDescent { releases, coefficients: leaders(&z, 0.0) };
        let (fall, length) = (falls[0].max(falls[1]), (curvature / self.model.stiffness).sqrt());
        let (spare, raw) =
            (data.rows.saturating_sub(self.factor.face().dimension()), data.raw_length(&z));
        // Each held row adds its rounding to the direction.
        let rows = self.basis.free().saturating_sub(self.factor.face().dimension());
        let own = WRITTEN_ROUNDING * (1 + rows) as f64 * norm(&z);
        let is_real = length > own.max(WRITTEN_ROUNDING * raw)
            || (length > own.max(STORED_ROUNDING * raw)
                && misfit - fall < misfit * (-BEYOND_CHANCE / spare as f64).exp());
        (if is_real { fall } else { 0.0 }, descent)
    }

    /// Takes out of `z` all that the face can fit, and returns the rest with its image.
    fn flatten(&self, mut z: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let mut image = self.model.image(&z);
        for _ in 0..MOST_REFINEMENTS {
            let curved = self.model.curved(&z, image.clone(), self.priced());
            let mut correction = vec![0.0; z.len()];
            self.factor.face().project(&self.model, &curved, Load::PLAIN, &mut correction);
            axpy(-1.0, &correction, &mut z);
            let length = norm(&std::mem::replace(&mut image, self.model.image(&z)));
            if 2.0 * norm(&image) >= length {
                break;
            }
        }
        (z, image)
    }

    /// The fall with the terms moving at `sign * rates`, as far as the first corner that counts.
    /// `model` is the model's slope and curvature along `rates`.
    fn fall_along(&self, group: &[usize], rates: &[f64], sign: f64, model: [f64; 2]) -> f64 {
        let [slope, curvature] = model;
        let (mut slope, mut room) = (sign * slope, f64::INFINITY);
        // A row that depends on the held ones moves by rounding alone.
        let still = self.factor.face().noise() * max_abs(&rates[..self.terms.width()]);
        let loose = self.watched().filter(|&k| !self.basis.is_held(k));
        for k in loose.chain(group.iter().copied()).filter(|&k| rates[k] != 0.0) {
            let (term, rate) = (&self.terms.list[k], sign * rates[k]);
            let segment = Segment::beside(term, self.point.values()[k], rate > 0.0);
            let bound = if rate > 0.0 { term.upper } else { term.lower };
            let end = if self.rho() > 0.0 { segment.end(rate > 0.0) } else { bound };
            slope += rate * segment.multiplier(self.rho());
            if rate.abs() > still {
                room = room.min((end - self.point.values()[k]) / rate);
            }
        }
        // The held rows move by rounding too, which their multipliers must answer for.
        let rows = self.terms.width()..self.terms.len();
        let held = rows.filter(|k| self.basis.is_held(*k) && group.binary_search(k).is_err());
        slope += held.map(|k| sign * rates[k] * self.point.multipliers()[k]).sum::<f64>();
        let step = (-slope / curvature).min(room).max(0.0);
        -step * (slope + step * curvature / 2.0)
    }
}
