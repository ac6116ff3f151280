//! Principal pivots on a dense tableau of the whole KKT system. For a few dozen terms, one costs
//! less than the bookkeeping of a pivot on a face.
//!
//! With a trace of curvature and of compliance, every principal pivot is possible. Each term has an
//! *unknown*, the coefficient or the row's multiplier, and a *response*, the pull on the coefficient
//! or the row's value. Its state fixes one of the two, and the tableau gives the other.

use super::{Guess, Start};
use crate::model::Model;
use crate::terms::Terms;
use crate::tolerance::HALF_PRECISION;

/// The trace that is added, relative to the stiffness.
const TRACE: f64 = 1e-7;

/// The search is given up after this many pivots for each term.
const PIVOTS_PER_TERM: usize = 4;

/// Row `k` gives what is not fixed of term `k`, from what is fixed of every term and a constant.
struct Tableau {
    entries: Vec<f64>,
    columns: usize,
}

/// The range of a term's value, which is a point if it is held, and its multiplier if it is loose.
#[derive(Clone, Copy)]
struct Place {
    ends: (f64, f64),
    multiplier: f64,
}

impl Tableau {
    /// With every unknown fixed.
    fn new(model: &Model, terms: &Terms, at_zero: &[f64]) -> Self {
        let (width, columns) = (terms.width(), terms.len() + 1);
        let mut entries = vec![0.0; terms.len() * columns];
        for (j, row) in entries.chunks_mut(columns).take(width).enumerate() {
            let products = model.gram.row(j);
            (0..width).for_each(|k| row[k] = products[model.gram.slot(k)]);
            row[j] += model.ridge[j] + TRACE * model.stiffness;
            terms.columns.add_to(j, 1.0, &mut row[width..]);
            row[columns - 1] = at_zero[j];
        }
        for (i, row) in entries.chunks_mut(columns).skip(width).enumerate() {
            terms.rows.add_to(i, 1.0, row);
            row[width + i] = -TRACE / model.stiffness;
        }
        Self { entries, columns }
    }

    fn evaluate(&self, k: usize, fixed: &[f64]) -> f64 {
        let row = &self.entries[k * self.columns..][..self.columns];
        row.iter().zip(fixed).map(|(entry, fixed)| entry * fixed).sum()
    }

    /// Changes what is fixed of term `k` by `step`, in the `others`.
    fn shift(&self, k: usize, step: f64, others: &mut [f64]) {
        let column = self.entries[k..].iter().step_by(self.columns);
        others.iter_mut().zip(column).for_each(|(other, entry)| *other += step * entry);
    }

    /// Lets what was fixed of term `k` change places with what was not.
    fn exchange(&mut self, k: usize) {
        let (above, rest) = self.entries.split_at_mut(k * self.columns);
        let (own, below) = rest.split_at_mut(self.columns);
        let scale = -std::mem::replace(&mut own[k], -1.0).recip();
        own.iter_mut().for_each(|entry| *entry *= scale);
        for row in above.chunks_exact_mut(own.len()).chain(below.chunks_exact_mut(own.len())) {
            let factor = std::mem::take(&mut row[k]);
            row.iter_mut().zip(&*own).for_each(|(entry, own)| *entry += factor * own);
        }
    }
}

impl Place {
    fn is_held(&self) -> bool {
        self.ends.0 == self.ends.1
    }
}

struct Search<'s> {
    terms: &'s Terms,
    rho: f64,
    tableau: Tableau,
    places: Vec<Place>,
    /// What is fixed of each term, and then the constant 1.
    fixed: Vec<f64>,
    others: Vec<f64>,
}

/// The guess, unless the pivots cycle. The model must have all its cross-products.
pub fn guess(model: &Model, terms: &Terms, start: Start) -> Option<Guess> {
    let (zeros, width) = (vec![0.0; terms.width()], terms.width());
    let at_zero = match start.from.is_none() && start.value[..width] == zeros {
        true => terms.multipliers(start.multiplier[..width].to_vec(), &start.multiplier[width..]),
        false => model.slope(&zeros, &model.all).gradient,
    };
    let mut search = Search::new(Tableau::new(model, terms, &at_zero), terms, start.rho);
    for _ in 0..PIVOTS_PER_TERM * terms.len() {
        match search.worst(model) {
            Some((k, place)) => search.move_to(k, place),
            None => {
                let (value, multiplier) = (0..terms.len()).map(|k| search.standing(k)).unzip();
                return Some(Guess { value, multiplier });
            }
        }
    }
    None
}

impl<'s> Search<'s> {
    /// Starts with each coefficient held as near to zero as it may be, and each row without force.
    fn new(tableau: Tableau, terms: &'s Terms, rho: f64) -> Self {
        let nearest = |k: usize| terms.list[k].clamp(0.0);
        let mut fixed: Vec<f64> = (0..terms.width()).map(nearest).collect();
        fixed.resize(terms.len(), 0.0);
        fixed.push(1.0);
        let others = (0..terms.len()).map(|k| tableau.evaluate(k, &fixed)).collect();
        let held = |k: usize| Place { ends: (nearest(k), nearest(k)), multiplier: 0.0 };
        let mut places: Vec<Place> = (0..terms.width()).map(held).collect();
        places.resize(terms.len(), Place { ends: (f64::MIN, f64::MAX), multiplier: 0.0 });
        let mut search = Self { terms, rho, tableau, places, fixed, others };
        (terms.width()..terms.len()).for_each(|k| search.move_to(k, held(k)));
        search
    }

    /// The value and the multiplier of term `k`.
    fn standing(&self, k: usize) -> (f64, f64) {
        let (place, other) = (&self.places[k], self.others[k]);
        match place.is_held() {
            true if k < self.terms.width() => (place.ends.0, -other),
            true => (place.ends.0, other),
            false => (other, place.multiplier),
        }
    }

    /// The term that is furthest beyond its limits, loose ones first, and where it should go.
    fn worst(&self, model: &Model) -> Option<(usize, Place)> {
        let (mut worst, mut most) = (None, (false, HALF_PRECISION));
        for (k, (term, place)) in self.terms.list.iter().zip(&self.places).enumerate() {
            let (value, u) = self.standing(k);
            let excess = match place.is_held() {
                true => -term.slack(value, self.rho, u) / model.scale,
                false => (place.ends.0 - value).max(value - place.ends.1) / model.reach(),
            };
            if excess > HALF_PRECISION && (!place.is_held(), excess) > most {
                (worst, most) = (Some(k), (!place.is_held(), excess));
            }
        }
        let k = worst?;
        let (term, Place { ends, .. }, (value, u)) =
            (&self.terms.list[k], self.places[k], self.standing(k));
        let (from, to, slope) = match self.places[k].is_held() {
            true => term.side(value, u > term.range(value, self.rho).1),
            false if value < ends.0 => (ends.0, ends.0, 0.0),
            false => (ends.1, ends.1, 0.0),
        };
        Some((k, Place { ends: (from, to), multiplier: slope * self.rho }))
    }

    /// Holds a loose term or releases a held one.
    fn move_to(&mut self, k: usize, place: Place) {
        self.tableau.exchange(k);
        std::mem::swap(&mut self.fixed[k], &mut self.others[k]);
        let sign = if k < self.terms.width() { -1.0 } else { 1.0 };
        let wanted = if place.is_held() { place.ends.0 } else { sign * place.multiplier };
        let step = wanted - std::mem::replace(&mut self.fixed[k], wanted);
        self.tableau.shift(k, step, &mut self.others);
        self.places[k] = place;
    }
}
