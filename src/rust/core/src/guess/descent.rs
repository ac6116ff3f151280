//! Coordinate descent on an augmented Lagrangian, over a growing set of coefficients.

use super::{Guess, Start};
use crate::error::Result;
use crate::linalg::vector::{axpy, max_abs, nearest};
use crate::model::Model;
use crate::terms::Terms;
use crate::tolerance::LEAST_SCALE;

const MAX_ROUNDS: usize = 12;
const MAX_SWEEPS: usize = 60;

/// A face that takes this share of the observations is too ill-conditioned for sweeps to improve.
const SATURATED: f64 = 0.8;

/// Sweeps end at steps of this fraction of a typical multiplier.
const PRECISION: f64 = 0.002;

/// They end sooner while violators wait outside, whose entry will move everything again.
const ROUGH_PRECISION: f64 = 0.03;

/// So few violators are left to the pivots, which cost less than another round.
const FEW_VIOLATORS: usize = 2;

/// A round costs more on a larger face, so one more is left for every so many free coefficients.
const FREE_PER_VIOLATOR: usize = 50;

/// So many coefficients join beyond the violators, as they may be the next.
const SPARES: usize = 8;

/// One more joins for every so many violators.
const VIOLATORS_PER_SPARE: usize = 8;

/// A round's intake is limited by the size of the face, but this many may always join.
const LEAST_INTAKE: usize = 32;

struct Descent<'d, 'a> {
    model: &'d mut Model<'a>,
    terms: &'d Terms,
    rho: f64,
    at: Guess,
    /// The coefficients being updated.
    members: Vec<usize>,
    is_member: Vec<bool>,
}

/// Improves `start`, whose multipliers must be those at its values.
pub fn guess(model: &mut Model, terms: &Terms, start: Start) -> Result<Option<Guess>> {
    if start.dimension as f64 > SATURATED * model.design.height() as f64 && !model.has_ridge() {
        return Ok(None);
    }
    let width = terms.width();
    let is_member: Vec<bool> =
        (0..width).map(|j| !terms.list[j].is_corner(start.value[j])).collect();
    let members = (0..width).filter(|&j| is_member[j]).collect();
    let at = Guess::new(start.value.to_vec(), start.multiplier.to_vec());
    let mut descent = Descent { model, terms, rho: start.rho, at, members, is_member };
    for round in 0..MAX_ROUNDS {
        let (violators, free) = (descent.violators(), descent.free());
        if (round > 0 && violators <= FEW_VIOLATORS + free / FREE_PER_VIOLATOR)
            || (free >= descent.model.design.height() && !descent.model.has_ridge())
        {
            break;
        }
        let count = (violators + violators / VIOLATORS_PER_SPARE + SPARES)
            .min(free.max(LEAST_INTAKE) + free / 2);
        descent.admit(count);
        descent.model.cache_products(&descent.members)?;
        descent.sweep(if violators > count { ROUGH_PRECISION } else { PRECISION })?;
        let (beta, rows) = (&descent.at.value[..width], &descent.at.multiplier[width..]);
        let gradient = descent.model.slope(beta, &descent.model.all).gradient;
        descent.at.multiplier = terms.multipliers(gradient, rows);
    }
    Ok(Some(descent.at))
}

impl Descent<'_, '_> {
    fn outsiders(&self) -> impl Iterator<Item = (f64, usize)> {
        let slack =
            |j: usize| self.terms.list[j].slack(self.at.value[j], self.rho, self.at.multiplier[j]);
        (0..self.terms.width()).filter(|&j| !self.is_member[j]).map(move |j| (slack(j), j))
    }

    fn violators(&self) -> usize {
        self.outsiders().filter(|&(slack, _)| slack < 0.0).count()
    }

    fn free(&self) -> usize {
        self.members.iter().filter(|&&j| !self.terms.list[j].is_corner(self.at.value[j])).count()
    }

    fn admit(&mut self, count: usize) {
        for j in nearest(self.outsiders(), count) {
            self.is_member[j] = true;
            self.members.push(j);
        }
    }

    /// Sweeps until no coefficient's step is worth more than `precision` of a typical multiplier.
    fn sweep(&mut self, precision: f64) -> Result<()> {
        let (terms, width, model) = (self.terms, self.terms.width(), &*self.model);
        let (beta, tight) = self.at.value.split_at_mut(width);
        let (own, u) = self.at.multiplier.split_at_mut(width);
        let slope = model.slope(beta, &self.members).gradient;
        let mut gradient: Vec<f64> =
            model.gram.members.iter().map(|&j| slope[j] - model.ridge[j] * beta[j]).collect();
        let mut values = terms.values(beta).split_off(width);
        let mut stiffness = vec![0.0; u.len()];
        let entries = self.members.iter().flat_map(|&j| terms.columns.entries(j));
        entries.for_each(|(i, m)| stiffness[i] += m * m);
        stiffness.iter_mut().for_each(|s| *s = 2.0 * model.stiffness / s.max(LEAST_SCALE));
        let curvature = |j: usize| {
            model.gram.row(j)[model.gram.slot(j)]
                + model.ridge[j]
                + terms.columns.entries(j).map(|(i, m)| stiffness[i] * m * m).sum::<f64>()
        };
        let curvatures: Vec<f64> = self.members.iter().map(|&j| curvature(j)).collect();
        let typical = self.members.iter().map(|&j| self.rho * terms.list[j].weight).sum::<f64>()
            / self.members.len() as f64;
        let enough = precision * typical.max(LEAST_SCALE * model.scale).min(max_abs(own));
        let rows = &terms.list[width..];
        let mut pulls = vec![0.0; u.len()];
        for _ in 0..MAX_SWEEPS {
            model.cx.check_interrupt()?;
            let pull = |i: usize, value: f64| {
                let shifted = value + u[i] / stiffness[i];
                stiffness[i] * (shifted - rows[i].prox(shifted, self.rho / stiffness[i]))
            };
            (0..u.len()).for_each(|i| pulls[i] = pull(i, values[i]));
            let mut largest: f64 = 0.0;
            for (&j, &curvature) in
                self.members.iter().zip(&curvatures).filter(|(_, curvature)| **curvature > 0.0)
            {
                let slope = gradient[model.gram.slot(j)]
                    + model.ridge[j] * beta[j]
                    + terms.columns.dot(j, &pulls);
                let next = terms.list[j].prox(beta[j] - slope / curvature, self.rho / curvature);
                let step = next - std::mem::replace(&mut beta[j], next);
                if step != 0.0 {
                    largest = largest.max(step.abs() * curvature);
                    axpy(step, model.gram.row(j), &mut gradient);
                    terms.columns.add_to(j, step, &mut values);
                    terms.columns.entries(j).for_each(|(i, _)| pulls[i] = pull(i, values[i]));
                }
            }
            u.copy_from_slice(&pulls);
            if largest <= enough {
                break;
            }
        }
        for (i, row) in rows.iter().enumerate() {
            tight[i] = row.prox(values[i] + u[i] / stiffness[i], self.rho / stiffness[i]);
        }
        Ok(())
    }
}
