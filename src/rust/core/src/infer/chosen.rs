//! The face on which every term that is tight at the solution stays tight.

use crate::active_set::{Leg, Solver};
use crate::error::Result;
use crate::face::{Face, Load};
use crate::linalg::vector::{axpy, between, difference, max_abs};
use crate::model::Model;
use crate::plan::Planner;
use crate::prepare::Prepared;
use crate::terms::{Term, Terms};
use crate::tolerance::{HALF_PRECISION, ZERO};

pub struct ChosenFace<'a> {
    terms: &'a Terms,
    rho: f64,
    corners: Vec<Option<f64>>,
    /// The loss alone, and the ridge that it leaves out.
    model: Model<'a>,
    ridge: Vec<f64>,
    face: Box<dyn Face + 'a>,
    free: Vec<usize>,
    /// The whitened residuals of the fit.
    pub residuals: Vec<f64>,
}

impl<'a> ChosenFace<'a> {
    pub fn new(prepared: &'a Prepared, solver: &Solver) -> Result<Self> {
        let (terms, mut model, corners) =
            (&prepared.terms, prepared.least_squares(), solver.corners());
        let mut held: Vec<bool> = corners.iter().map(Option::is_some).collect();
        let free: Vec<usize> = (0..terms.width()).filter(|&j| !held[j]).collect();
        model.ridge.fill(0.0);
        model.scale = solver.model.scale;
        let mut planner = Planner::new(&model, terms, None);
        planner.set_following(true);
        let plan = planner.plan(&model, terms, free.len());
        plan.adapt(&mut model, terms);
        model.cache(&free)?;
        let mut face = plan.new_face(terms);
        face.reset(&model, &mut held)?;
        let residuals = difference(&model.response, &model.image(&solver.answer().beta));
        let (rho, ridge) = (solver.rho(), solver.model.ridge.clone());
        Ok(Self { terms, rho, corners, model, ridge, face, free, residuals })
    }

    /// The terms, with each tight one made an equality.
    pub fn pinned(&self) -> Terms {
        let pin = |(term, corner): (&Term, &Option<f64>)| {
            corner.map_or(*term, |at| Term { lower: at, upper: at, ..*term })
        };
        let Terms { list, rows, unit, .. } = self.terms;
        Terms::new(list.iter().zip(&self.corners).map(pin).collect(), rows.clone(), unit.clone())
    }

    /// The whitened weights of the responses in the estimate of a `contrast`, if it has one.
    pub fn weights(&self, contrast: &[f64]) -> Option<Vec<f64>> {
        let Self { terms, model, face, free, .. } = self;
        let (mut z, size) = (vec![0.0; contrast.len()], max_abs(contrast));
        face.project(model, contrast, Load::Exact { size }, &mut z);
        let unborne = |z: &[f64]| difference(contrast, &model.curved(z, model.image(z), free));
        if max_abs(&z) > 0.0 {
            face.project(model, &unborne(&z), Load::PLAIN, &mut z);
        }
        // What is left must be borne by the tight terms, and not by one that pins a flat direction.
        let (mut rest, mut rows) = (unborne(&z), vec![0.0; terms.rows.len()]);
        face.balance(&rest, &mut rows);
        terms.rows.add_transposed(-1.0, &rows, &mut rest);
        let noise = HALF_PRECISION.sqrt() * size;
        let is_borne =
            rest.iter().zip(&self.corners).all(|(rest, at)| at.is_some() || rest.abs() <= noise);
        is_borne.then(|| model.image(&z))
    }

    /// The multipliers at `beta` of the tight terms, which must be independent, given the
    /// `gradient` of the loss and some `values` that put the other terms on their sides.
    fn multipliers(&self, beta: &[f64], mut gradient: Vec<f64>, values: &[f64]) -> Vec<f64> {
        let (terms, width) = (self.terms, beta.len());
        let fixed = |k: usize| match self.corners[k] {
            Some(_) => 0.0,
            None => self.rho * terms.list[k].side(values[k], true).2,
        };
        (0..width).for_each(|j| gradient[j] += self.ridge[j] * beta[j]);
        let mut rows: Vec<f64> = (width..terms.len()).map(fixed).collect();
        let mut force = terms.multipliers(gradient.clone(), &rows);
        force.truncate(width);
        (0..width).for_each(|j| force[j] -= fixed(j));
        self.face.balance(&force, &mut rows);
        terms.multipliers(gradient, &rows)
    }

    /// The part of a `leg` of the `pinned` problem on which the pins bear no more than their terms
    /// could, as the response moves by `shift`. There it solves the real problem too.
    pub fn unforced(&self, leg: &Leg, shift: &[f64]) -> Option<[f64; 2]> {
        let (model, [from, to]) = (&self.model, leg.span);
        let values = self.terms.values(&between(leg.ends[0], leg.ends[1], 0.5));
        let pull = model.curved(&vec![0.0; model.all.len()], shift.to_vec(), &model.all);
        let [start, end] = [0, 1].map(|end| {
            let mut gradient = model.slope(leg.ends[end], &model.all).gradient;
            axpy(-leg.span[end], &pull, &mut gradient);
            self.multipliers(leg.ends[end], gradient, &values)
        });
        let noise = leg.span.map(|t| ZERO * (model.scale + t * max_abs(&pull)));
        let (mut first, mut last) = (0.0_f64, 1.0_f64);
        for (k, at) in self.corners.iter().enumerate().filter_map(|(k, at)| Some((k, (*at)?))) {
            let ((least, most), change) =
                (self.terms.list[k].range(at, self.rho), end[k] - start[k]);
            if change.abs() > noise[1] {
                let shares = [least, most].map(|limit| (limit - start[k]) / change);
                (first, last) =
                    (first.max(shares[0].min(shares[1])), last.min(shares[0].max(shares[1])));
            } else if start[k] < least - noise[0] || start[k] > most + noise[0] {
                return None;
            }
        }
        let at = |share: f64| if share == 1.0 { to } else { from + share * (to - from) };
        (first < last).then(|| [at(first), at(last)])
    }
}
