//! A working set of knots, for trends and shapes behind any design.
//!
//! With its knots fixed a curve has few coefficients, and the exact solver does that small problem.
//! The multipliers of all the other rows then follow by summation, and each run of violated rows
//! gets new knots. A round passes over the design a few times, as a single pivot on the whole
//! problem would, but may move every knot a long way.

mod basis;
mod cells;
mod layout;

use basis::{Splines, bearing};
use cells::Cells;
use layout::{Curve, Layout};

use super::{Guess, Start};
use crate::error::Result;
use crate::linalg::rows::Rows;
use crate::linalg::vector::{difference, max_abs, norm, power_of_two};
use crate::model::Model;
use crate::model::restricted::Restricted;
use crate::terms::{Term, Terms};
use crate::tolerance::{NOISE, REFINED, SAME_POINT, ZERO};

const MOST_ROUNDS: usize = 60;

/// With more knots and other terms than this, the small problem is no longer cheap.
const MOST_TERMS: usize = 1000;

/// Nor is it with one of them for every so many coefficients of the curves.
const COVERED_PER_TERM: usize = 2;

/// Behind a design that mixes the curve's values, a series takes so many rounds that pivots are
/// faster. A design of indicators has no more entries in a row than this.
const SHORT_ROW: usize = 16;

/// A pivot passes over all the coefficients, which is dear from so many on.
const LONG_WIDTH: usize = 600;

/// A peak only halves the distance to a knot's true place. So a run gets up to so many more knots,
/// while all the runs together get no more than the second number.
const SPARES_PER_RUN: usize = 7;
const MOST_SPARES: usize = 56;

/// A short run gets fewer, one for every so many of its rows.
const ROWS_PER_SPARE: usize = 16;

struct Search<'s> {
    model: &'s Model<'s>,
    terms: &'s Terms,
    layout: &'s Layout<'s>,
    start: Start<'s>,
    /// For each curve, the places of its knots, in order.
    knots: Vec<Vec<usize>>,
    cells: Cells<'s>,
    at: Guess,
}

/// The rows of a small problem, each scaled to about unit length, and where they start.
struct SmallRows<'g> {
    gain: &'g [f64],
    rows: Rows,
    list: Vec<Term>,
    value: Vec<f64>,
    /// What each row was multiplied by.
    shrink: Vec<f64>,
}

impl Layout<'_> {
    fn capacity(&self) -> usize {
        MOST_TERMS.min(self.covered() / COVERED_PER_TERM)
    }
}

/// Whether most of the coefficients are on curves that the knots can serve. Those of a short curve
/// serve only a plain fit of the squared loss.
pub fn suits(model: &Model, terms: &Terms) -> bool {
    !terms.bands().is_empty() && {
        let layout = Layout::new(model, terms);
        let has_short_rows = model.design.x.stored() <= SHORT_ROW * model.design.x.rows();
        let serves = match is_short(terms) {
            true => model.tilt.is_none() && !layout.has_series(),
            false => has_short_rows || !layout.has_series(),
        };
        serves && 2 * layout.overhead() < layout.capacity()
    }
}

/// Whether pivots follow a small change of rho sooner than the knots do.
pub fn is_short(terms: &Terms) -> bool {
    terms.width() < LONG_WIDTH
}

/// The guess, unless there is a ridge or the first knots cannot meet the constraints.
pub fn guess(model: &Model, terms: &Terms, start: Start) -> Result<Option<Guess>> {
    // Once the penalty is gone, only the pivots leave a gap's value where it has led it.
    let has_free_gaps = start.rho == 0.0 && terms.has_penalty_rows() && model.has_gaps();
    if model.has_ridge() || has_free_gaps {
        return Ok(None);
    }
    let layout = &Layout::new(model, terms);
    let mut search = Search::new(model, terms, layout, start, start.from);
    if 2 * search.size() > layout.capacity() {
        search = Search::new(model, terms, layout, start, None);
    }
    for round in 0..MOST_ROUNDS {
        model.cx.check_interrupt()?;
        let is_small = search.size() <= layout.capacity();
        match if is_small { search.round()? } else { None } {
            Some(false) => {}
            Some(true) => return Ok(Some(search.at)),
            None if round == 0 => return Ok(None),
            None => break,
        }
    }
    // Cells that were still to be split may have left their members out of bounds.
    Ok((!layout.has_series()).then_some(Guess { df: None, ..search.at }))
}

impl<'s> Search<'s> {
    /// If the start is the solution `from` some rho, the terms that hold its multipliers in place
    /// are kept too.
    fn new(
        model: &'s Model,
        terms: &'s Terms,
        layout: &'s Layout,
        start: Start<'s>,
        from: Option<f64>,
    ) -> Self {
        let at = Guess::new(start.value.to_vec(), start.multiplier.to_vec());
        let from = from.filter(|_| layout.has_series());
        let is_knot = |(k, _): (usize, f64)| {
            let (term, u) = (&terms.list[k], at.multiplier[k]);
            let is_at_limit = |rho| u != 0.0 && term.slack(0.0, rho, u) <= SAME_POINT * u.abs();
            at.value[k] != 0.0 || from.is_some_and(is_at_limit)
        };
        let knots = |curve: &Curve| {
            let places = 0..curve.band().gains.len();
            places.filter(|&place| curve.terms_at(terms.width(), place).any(is_knot)).collect()
        };
        let knots = layout.curves.iter().map(knots).collect();
        let cells = Cells::new(&layout.members, &at, from.is_some());
        Self { model, terms, layout, start, knots, cells, at }
    }

    fn size(&self) -> usize {
        let knots: usize = self.knots.iter().map(Vec::len).sum();
        knots + self.layout.outside.len() + self.cells.list().len()
    }

    /// Solves with the present knots and cells, and changes them. Says whether that has solved the
    /// whole problem, unless the small one has no solution.
    fn round(&mut self) -> Result<Option<bool>> {
        let (terms, width, cells) = (self.terms, self.terms.width(), self.cells.list());
        let splines = |(curve, knots): (&Curve, &Vec<usize>)| Splines::new(curve.band(), knots);
        let splines: Vec<Splines> =
            self.layout.curves.iter().zip(&self.knots).map(splines).collect();
        let moves = self.moves(&splines);
        let restricted = Restricted::new(self.model, &moves)?;
        let gain = &restricted.design.gain[..];
        let mut small = self.small_problem(&splines, gain);
        let by_coefficient = if cells.is_empty() { Rows::new(0) } else { moves.transposed() };
        for cell in &cells {
            let row = self.cells.row(cell.clone(), terms, &by_coefficient);
            small.push(row, self.cells.term(cell.clone(), &self.at));
        }
        let SmallRows { rows, list, value, shrink, .. } = small;
        let (small, first) = (Terms::new(list, rows, gain.to_vec()), Guess::without_forces(value));
        let model = restricted.model(self.model);
        let Some(found) = (self.start.exact)(&small, model, self.start.rho, first)? else {
            return Ok(None);
        };
        let mut beta = vec![0.0; width];
        moves.add_transposed(1.0, &small.unscaled(&found.value[..gain.len()]), &mut beta);
        let rounding = NOISE * max_abs(&beta);
        let has_moved =
            max_abs(&difference(&beta, &self.at.value[..width])) > SAME_POINT * max_abs(&beta);
        self.at.value.fill(0.0);
        self.layout
            .members
            .iter()
            .for_each(|it| self.at.value[it.term] = terms.value(it.term, &beta));
        self.at.value[..width].copy_from_slice(&beta);
        let row = |(k, by): (usize, &f64)| (found.value[k] / by, found.multiplier[k] * by);
        let rows: Vec<(f64, f64)> = (gain.len()..).zip(&shrink).map(row).collect();
        let (jumps, means) = rows.split_at(rows.len() - cells.len());
        let mut is_solved = true;
        for (cell, &mean) in cells.into_iter().zip(means) {
            is_solved &= !self.cells.settle(cell, mean, (terms, rounding), &mut self.at);
        }
        is_solved &= self.price(jumps, has_moved);
        self.at.df = found.df.filter(|_| restricted.is_faithful);
        Ok(Some(is_solved))
    }

    /// The basis of each curve, and then each coefficient outside them.
    fn moves(&self, splines: &[Splines]) -> Rows {
        let mut moves = Rows::new(self.terms.width());
        for (curve, splines) in self.layout.curves.iter().zip(splines) {
            for function in &splines.functions {
                let entries =
                    curve.band().coefficients[function.first..].iter().zip(&function.values);
                moves.push(entries.map(|(&j, value)| (j, value / self.terms.unit[j])));
            }
        }
        self.layout.outside.iter().for_each(|&j| moves.push([(j, 1.0)]));
        moves
    }

    /// The terms of the moves and of the knots.
    fn small_problem<'g>(&self, splines: &[Splines], gain: &'g [f64]) -> SmallRows<'g> {
        let (terms, inside) = (self.terms, gain.len() - self.layout.outside.len());
        let (mut list, mut value) = (vec![Term::FREE; inside], vec![0.0; inside]);
        for (&j, &gain) in self.layout.outside.iter().zip(&gain[inside..]) {
            list.push(Term::sum([(&terms.list[j], gain)]));
            value.push(terms.list[j].clamp(self.at.value[j]) / gain);
        }
        let mut small =
            SmallRows { gain, rows: Rows::new(gain.len()), list, value, shrink: vec![] };
        let mut first = 0;
        for ((curve, knots), splines) in self.layout.curves.iter().zip(&self.knots).zip(splines) {
            for (a, (&place, stencil)) in knots.iter().zip(&splines.jumps).enumerate() {
                let term = curve.jump_term(terms, place);
                let jumps =
                    curve.terms_at(terms.width(), place).map(|(k, by)| self.at.value[k] / by);
                let jump = jumps.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
                small.push(
                    (first + a..).zip(stencil.iter().copied()).collect(),
                    (term, term.clamp(jump)),
                );
            }
            first += splines.functions.len();
        }
        small
    }

    /// Finds all the multipliers, given the value and the multiplier of each knot's jump, and
    /// chooses the next knots. One without a jump goes if the point `has_moved`. Says whether none
    /// is new.
    fn price(&mut self, mut jumps: &[(f64, f64)], has_moved: bool) -> bool {
        let (terms, width, rho) = (self.terms, self.terms.width(), self.start.rho);
        let gradient = self.model.slope(&self.at.value[..width], &self.model.all).gradient;
        let mut pull = gradient.clone();
        for member in &self.layout.members {
            let u = self.at.multiplier[member.term];
            terms.entries(member.term).for_each(|(j, entry)| pull[j] += u * entry);
        }
        let mut is_solved = true;
        for (curve, knots) in self.layout.curves.iter().zip(&mut self.knots) {
            let (band, own);
            (band, (own, jumps)) = (curve.band(), jumps.split_at(knots.len()));
            for (&place, &(jump, _)) in knots.iter().zip(own) {
                curve.terms_at(width, place).for_each(|(k, by)| self.at.value[k] = jump * by);
            }
            let force = band.coefficients.iter().map(|&j| -pull[j] / terms.unit[j]).collect();
            let mut excess =
                bearing(band, force, knots.iter().zip(own).map(|(&at, it)| (at, it.1)));
            let (noise, floor) = (ZERO * max_abs(&excess), REFINED * self.model.scale);
            for (place, rest) in excess.iter_mut().enumerate() {
                let mut least = noise;
                for (k, by) in curve.terms_at(width, place) {
                    let (lower, upper) = terms.list[k].range(self.at.value[k], rho);
                    self.at.multiplier[k] = (*rest / by).max(lower).min(upper);
                    (*rest, least) =
                        (*rest - self.at.multiplier[k] * by, least.max(floor * by.abs()));
                }
                // The certificate is to see any excess where it is, and not in the coefficients.
                curve
                    .terms_at(width, place)
                    .take(1)
                    .for_each(|(k, by)| self.at.multiplier[k] += *rest / by);
                *rest = if rest.abs() > least { *rest } else { 0.0 };
            }
            knots.iter().for_each(|&place| excess[place] = 0.0);
            let is_kept = |(place, (jump, u)): &(&usize, &(f64, f64))| {
                let slack = || curve.jump_term(terms, **place).slack(0.0, rho, *u);
                *jump != 0.0 || !has_moved || slack() <= SAME_POINT * u.abs()
            };
            let new = new_knots(&excess, band.order > 1);
            is_solved &= new.is_empty();
            *knots = knots.iter().zip(own).filter(is_kept).map(|it| *it.0).chain(new).collect();
            knots.sort_unstable();
            knots.dedup();
        }
        self.at.multiplier = terms.multipliers(gradient, &self.at.multiplier[width..]);
        is_solved
    }
}

/// The peak of each run of violated rows, and others across the run if it `has_spares`.
fn new_knots(excess: &[f64], has_spares: bool) -> Vec<usize> {
    let (mut runs, mut first) = (Vec::new(), 0);
    for run in excess.chunk_by(|a, b| a.partial_cmp(&0.0) == b.partial_cmp(&0.0)) {
        runs.extend((run[0] != 0.0).then_some(first..first + run.len()));
        first += run.len();
    }
    let spares = if has_spares { SPARES_PER_RUN.min(MOST_SPARES / runs.len().max(1)) } else { 0 };
    let knots = |run: &std::ops::Range<usize>| {
        let (first, length) = (run.start, run.len());
        let spares = spares.min(length / ROWS_PER_SPARE);
        let peak = run.clone().max_by(|&a, &b| excess[a].abs().total_cmp(&excess[b].abs()));
        (1..=spares).map(move |part| first + part * length / (spares + 1)).chain(peak)
    };
    runs.iter().flat_map(knots).collect()
}

impl SmallRows<'_> {
    /// Adds a row on the moves, with its term and its value.
    fn push(&mut self, mut row: Vec<(usize, f64)>, (term, value): (Term, f64)) {
        row.iter_mut().for_each(|(a, entry)| *entry *= self.gain[*a]);
        let length = power_of_two(norm(&row.iter().map(|entry| entry.1).collect::<Vec<_>>()));
        self.rows.push(row.into_iter().map(|(a, entry)| (a, entry / length)));
        self.list.push(Term::sum([(&term, length)]));
        self.value.push(value / length);
        self.shrink.push(length.recip());
    }
}
