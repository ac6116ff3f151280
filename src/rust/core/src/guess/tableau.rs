//! Principal pivots on a dense tableau of the whole KKT system. For a few dozen terms, one costs
//! less than the bookkeeping of a pivot on a face.
//!
//! With a trace of curvature and of compliance, every principal pivot is possible. Each term has an
//! *unknown*, the coefficient or the row's multiplier, and a *response*, the pull on the
//! coefficient or the row's value. Its state fixes one of the two, and the tableau gives the other.

use super::{Guess, Start};
use crate::certificate::Answer;
use crate::linalg::vector::dot;
use crate::model::Model;
use crate::terms::Terms;
use crate::tolerance::HALF_PRECISION;

/// The trace that is added, relative to the stiffness.
const TRACE: f64 = 1e-7;

/// The search is given up after this many pivots for each term.
const PIVOTS_PER_TERM: usize = 4;

/// A face is plain if its terms keep this relative distance from their limits, and none responds to
/// its own change more than so steeply. So many refinements then remove the trace.
const CLEARANCE: f64 = 1e-6;
const STEEPEST: f64 = 1e3;
const REFINEMENTS: usize = 3;

/// Row `k` gives what is not fixed of term `k`, from what is fixed of every term and a constant.
#[derive(Clone)]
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
        dot(&self.entries[k * self.columns..][..self.columns], fixed)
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
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for part in [above, below] {
                    for row in part.chunks_exact_mut(own.len()) {
                        let factor = row[k];
                        row.iter_mut().zip(&*own).for_each(|(entry, own)| *entry += factor * own);
                        row[k] = factor * own[k];
                    }
                }
            },
        );
    }
}

impl Place {
    fn is_held(&self) -> bool {
        self.ends.0 == self.ends.1
    }

    /// How far a value is within the range.
    fn room(&self, value: f64) -> f64 {
        (value - self.ends.0).min(self.ends.1 - value)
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
    search.run(model)?;
    let (value, multiplier) = (0..terms.len()).map(|k| search.standing(k)).unzip();
    Some(Guess::new(value, multiplier))
}

/// The guess from the gradient `at_zero`, refined to full precision, and the dimension of its face;
/// unless that face is near a tie, a dependent row or a flat direction.
pub fn plain_answer(
    model: &Model,
    terms: &Terms,
    rho: f64,
    at_zero: &[f64],
) -> Option<(Answer, usize)> {
    let system = Tableau::new(model, terms, at_zero);
    let mut search = Search::new(system.clone(), terms, rho);
    search.run(model)?;
    let mut unknowns = search.is_plain(model).then(|| search.refined(model, &system))?;
    unknowns.pop();
    let held = search.places.iter().filter(|place| place.is_held()).count();
    let rows = unknowns.split_off(terms.width());
    // The trace can have kept a loose term off a corner that the held ones force it to.
    let is_clear = |(k, place): (usize, &Place)| {
        place.is_held() || place.room(terms.value(k, &unknowns)) > CLEARANCE * model.reach()
    };
    if !search.places.iter().enumerate().all(is_clear) {
        return None;
    }
    Some((Answer { rho, beta: unknowns, rows }, terms.width().checked_sub(held)?))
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

    /// Pivots until no term is beyond its limits, unless that takes too long.
    fn run(&mut self, model: &Model) -> Option<()> {
        for _ in 0..PIVOTS_PER_TERM * self.terms.len() {
            let Some((k, place)) = self.worst(model) else { return Some(()) };
            self.move_to(k, place);
        }
        None
    }

    /// Whether every term is well within its limits, and no diagonal entry is the trace's doing.
    fn is_plain(&self, model: &Model) -> bool {
        self.terms.list.iter().zip(&self.places).enumerate().all(|(k, (term, place))| {
            let ((value, u), own) =
                (self.standing(k), self.tableau.entries[k * (self.tableau.columns + 1)]);
            let (room, response) = match place.is_held() {
                true => (term.slack(value, self.rho, u) / model.scale, own / model.stiffness),
                false => (place.room(value) / model.reach(), own * model.stiffness),
            };
            room > CLEARANCE && response.abs() < STEEPEST
        })
    }

    /// The unknowns that solve the `system` without its trace, and then the constant.
    fn refined(&self, model: &Model, system: &Tableau) -> Vec<f64> {
        let width = self.terms.width();
        let is_solved = |k: &usize| self.places[*k].is_held() != (*k < width);
        let solved: Vec<usize> = (0..self.terms.len()).filter(is_solved).collect();
        let (mut unknowns, mut misses) = (self.fixed.clone(), vec![0.0; self.fixed.len()]);
        solved.iter().for_each(|&k| unknowns[k] = self.others[k]);
        for _ in 0..REFINEMENTS {
            for &k in &solved {
                let trace =
                    if k < width { TRACE * model.stiffness } else { -TRACE / model.stiffness };
                misses[k] = self.fixed[k] - system.evaluate(k, &unknowns) + trace * unknowns[k];
            }
            solved.iter().for_each(|&k| unknowns[k] += self.tableau.evaluate(k, &misses));
        }
        unknowns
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
                false => -place.room(value) / model.reach(),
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
