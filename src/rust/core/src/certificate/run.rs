//! Certifies a run of nearby answers, at a cost that does not grow with the coefficients that stay
//! far from their limits. [`Chords`] prove those clear, and the others are the run's *scope*.

use std::borrow::Cow;

use super::chords::{ANCHORS, Chords, Detours};
use super::{Answer, Certificate, Certified, SparseAnswer, Yardstick, residual};
use crate::error::Result;
use crate::linalg::vector::{between, gather};
use crate::model::{Model, Slope};
use crate::solution::SparseVector;
use crate::terms::Terms;

/// With fewer coefficients, the whole gradient costs less than the detours.
const LEAST_WIDTH: usize = 100;

/// The elementwise passes over a vector take as long as this many operations on each entry.
const FLOPS_PER_ENTRY: f64 = 200.0;

/// Filling the cache is a matrix product, and so this many times faster than a pass over the
/// design.
const PRODUCT_SPEED: usize = 4;

/// Invariant: the coefficients outside the scope are zero and strictly within their limits, at
/// every answer and between them. All vectors in `certified` are for `terms`.
pub struct Run<'t> {
    scope: Vec<usize>,
    /// The terms of the scope's coefficients, and all the rows.
    terms: Cow<'t, Terms>,
    data: Yardstick,
    certified: Vec<Certified>,
    chords: Option<Chords>,
}

impl<'t> Run<'t> {
    /// Certifies answers to the squared loss, in the order of their rho.
    pub fn new(
        model: &mut Model,
        terms: &'t Terms,
        priced: &[usize],
        answers: &[&SparseAnswer],
    ) -> Result<Self> {
        let (scope, data, terms) = (model.all.clone(), Yardstick::of(model), Cow::Borrowed(terms));
        let mut run = Self { scope, terms, data, certified: Vec::new(), chords: None };
        let is_short = answers.len() <= 2 * ANCHORS || run.scope.len() < LEAST_WIDTH;
        let has_products = model.separable.is_none() && !model.is_implicit && !model.has_ridge();
        let detours =
            (has_products && !is_short).then(|| run.narrow(model, priced, answers)).transpose()?;
        let betas = SparseVector::gather_all(answers.iter().map(|it| &it.beta), &run.scope);
        let narrowed: Vec<Answer> =
            answers.iter().zip(betas).map(|(it, beta)| it.with(beta)).collect();
        let by_chords = detours.map(|detours| run.slopes_by_chords(model, &detours, &narrowed));
        let slopes = match by_chords.transpose()?.flatten() {
            Some(slopes) => slopes,
            None => run.slopes_from_data(model, answers, &narrowed)?,
        };
        let (flops, terms) = (FLOPS_PER_ENTRY * (answers.len() * run.size()) as f64, &*run.terms);
        let certify = |(answer, slope): (Answer, Slope)| {
            let certificate = Certificate::new(data, terms, &answer, slope);
            (answer, certificate)
        };
        run.certified = model.cx.map(flops, narrowed.into_iter().zip(slopes).collect(), certify);
        Ok(run)
    }

    /// Keeps only the coefficients that are priced, not zero or at risk.
    fn narrow(
        &mut self,
        model: &mut Model,
        priced: &[usize],
        answers: &[&SparseAnswer],
    ) -> Result<Detours> {
        let mut is_used = vec![false; self.scope.len()];
        priced.iter().for_each(|&j| is_used[j] = true);
        let supports = answers.iter().flat_map(|answer| &answer.beta.index);
        supports.for_each(|&j| is_used[j as usize] = true);
        let used: Vec<usize> = (0..is_used.len()).filter(|&j| is_used[j]).collect();
        let chords = self.chords.insert(Chords::new(model, answers)?);
        let detours = Detours::new(model, chords, &used, answers)?;
        let at_risk = chords.at_risk(&self.terms, answers, &detours.radii);
        self.scope.retain(|&j| is_used[j] || at_risk[j]);
        self.terms = Cow::Owned(self.terms.of_coefficients(&self.scope));
        Ok(detours)
    }

    /// The gradients, exact wherever that could matter; `None` if passes over the design cost less.
    fn slopes_by_chords(
        &self,
        model: &mut Model,
        detours: &Detours,
        answers: &[Answer],
    ) -> Result<Option<Vec<Slope>>> {
        let Some(chords) = &self.chords else { return Ok(None) };
        let mut gradients = chords.gradients(&self.scope);
        let mut doubtful = vec![false; self.scope.len()];
        for ((answer, gradient), radius) in answers.iter().zip(&gradients).zip(&detours.radii) {
            let multiplier = self.terms.multipliers(gradient.clone(), &answer.rows);
            let excess = self.terms.excess(answer.rho, &answer.beta, &multiplier);
            doubtful.iter_mut().zip(excess).for_each(|(doubt, excess)| *doubt |= excess > -radius);
        }
        let position = |j: &usize| self.scope.partition_point(|other| other < j);
        let exact: Vec<usize> = detours.exact.iter().map(position).collect();
        exact.iter().for_each(|&at| doubtful[at] = false);
        let doubtful: Vec<usize> = (0..doubtful.len()).filter(|&at| doubtful[at]).collect();
        let wanted = gather(&self.scope, &doubtful);
        let new = wanted.iter().filter(|&&j| !model.gram.contains(j)).count();
        if new * (model.gram.members.len() + new) > PRODUCT_SPEED * answers.len() * model.all.len()
        {
            return Ok(None);
        }
        model.cache(&wanted)?;
        let more = detours.curve(model, &wanted)?;
        for (positions, changes) in [(exact, &detours.changes), (doubtful, &more)] {
            for (gradient, changes) in gradients.iter_mut().zip(changes) {
                positions.iter().zip(changes).for_each(|(&at, change)| gradient[at] += change);
            }
        }
        let slope = |(gradient, &loss): (Vec<f64>, &f64)| Slope { loss, gradient };
        Ok(Some(gradients.into_iter().zip(&detours.losses).map(slope).collect()))
    }

    fn slopes_from_data(
        &self,
        model: &Model,
        answers: &[&SparseAnswer],
        narrowed: &[Answer],
    ) -> Result<Vec<Slope>> {
        if self.scope.len() == model.all.len() {
            return model.slopes(&narrowed.iter().map(|it| &it.beta[..]).collect::<Vec<_>>());
        }
        let mut slopes = Vec::new();
        for group in answers.chunks(ANCHORS) {
            let betas: Vec<_> = group.iter().map(|it| it.beta.to_dense(model.all.len())).collect();
            let whole = model.slopes(&betas.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
            let narrow = |it: Slope| Slope { gradient: gather(&it.gradient, &self.scope), ..it };
            slopes.extend(whole.into_iter().map(narrow));
        }
        Ok(slopes)
    }

    /// How many terms each certificate covers.
    pub fn size(&self) -> usize {
        self.terms.len()
    }

    pub fn certificate(&self, at: usize) -> &Certificate {
        &self.certified[at].1
    }

    pub fn into_certificates(self) -> impl Iterator<Item = Certificate> {
        self.certified.into_iter().map(|(_, certificate)| certificate)
    }

    /// The residual halfway from answer `at` back to the one before, where everything is their
    /// average.
    pub fn residual_before(&self, at: usize) -> f64 {
        let ((a, above), (b, below)) = (&self.certified[at - 1], &self.certified[at]);
        let data = Yardstick { scale: above.scale.max(below.scale), ..self.data };
        let mut values = between(&above.nearest, &below.nearest, 0.5);
        let multiplier = between(&above.multiplier, &below.multiplier, 0.5);
        residual(data, &self.terms, (a.rho + b.rho) / 2.0, &mut values, &multiplier)
    }

    /// Each coefficient of the scope, after how far its multiplier is within its range at answer
    /// `at`.
    pub fn slacks(&self, at: usize) -> impl Iterator<Item = (f64, usize)> {
        let (answer, certificate) = &self.certified[at];
        self.scope.iter().enumerate().map(|(k, &j)| {
            (self.terms.list[k].slack(answer.beta[k], answer.rho, certificate.multiplier[k]), j)
        })
    }

    /// The multipliers of all the `terms` at answer `at`; estimates for those that are clear.
    pub fn multipliers(&self, terms: &Terms, at: usize) -> Vec<f64> {
        let (answer, Certificate { multiplier, .. }) = &self.certified[at];
        let Some(chords) = &self.chords else { return multiplier.clone() };
        let mut all = terms.multipliers(chords.gradient(at), &answer.rows);
        self.scope.iter().zip(multiplier).for_each(|(&j, &u)| all[j] = u);
        all
    }
}
