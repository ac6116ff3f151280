//! From the user's rows to scaled terms, and back.
//!
//! Every scale factor is a power of two, so the round trip changes no digit: a bound that holds in
//! the solver's units holds exactly in the user's.

use crate::context::Context;
use crate::error::{Conflict, Error, Result};
use crate::linalg::rows::Rows;
use crate::linalg::vector::{SHORT, norm, power_of_two};
use crate::problem::{Matrix, Problem};
use crate::solution::{Multipliers, SparseVector};
use crate::terms::{Term, Terms};
use crate::tolerance::FINE_NOISE;

/// The power of two nearest to `1 / size`.
pub fn reciprocal_unit(size: f64) -> f64 {
    power_of_two(size).recip()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Equality,
    Inequality,
    Lower,
    Upper,
    Penalty,
}

/// The user's row behind a term: its value is `factor` times the term's.
#[derive(Clone, Copy, Debug)]
struct Source {
    kind: Kind,
    index: usize,
    factor: f64,
}

/// A penalised quantity of the user's, which is a multiple of the value of one `term`.
#[derive(Clone, Copy, Debug)]
pub struct Penalised {
    pub term: usize,
    /// Its part of the term's weight.
    pub weight: f64,
    /// The size of the scaled quantity when the term's value is 1.
    pub scale: f64,
    /// Its place among the rows of `D`, class after class, and that row's value at the same point.
    pub row: Option<(usize, f64)>,
}

/// The user's rows, before they are scaled.
pub struct UserRows([Option<Rows>; 3]);

impl UserRows {
    pub fn read(cx: &Context, problem: &Problem) -> Result<Self> {
        let read = |matrix: Option<&Matrix>, name| {
            cx.check_interrupt()?;
            matrix.map(|matrix| Ok(matrix.compress(name)?.transposed())).transpose()
        };
        Ok(Self([
            read(problem.equalities.as_ref().map(|rows| &rows.matrix), "A")?,
            read(problem.inequalities.as_ref().map(|rows| &rows.matrix), "C")?,
            read(problem.penalty.as_ref(), "D")?,
        ]))
    }

    /// Whether each coefficient shares a row with another.
    pub fn coupled(&self, width: usize) -> Vec<bool> {
        let mut coupled = vec![false; width];
        for rows in self.0.iter().flatten() {
            let general = (0..rows.len()).map(|i| rows.row(i).0).filter(|index| index.len() > 1);
            general.flatten().for_each(|&j| coupled[j as usize] = true);
        }
        coupled
    }
}

/// Where the terms of one class came from. All classes have the same.
pub struct Origin {
    /// For each coefficient, the rows behind its lower and upper bounds.
    bounds: Vec<[Source; 2]>,
    rows: Vec<Source>,
    /// Rows of `D` with one entry: the row, its coefficient, and its weight there.
    singles: Vec<(Source, usize, f64)>,
    /// The numbers of rows in `A`, `C` and `D`.
    counts: [usize; 3],
}

/// Builds the terms, with coefficient `j` in units of `unit[j]` and its own penalty scaled by
/// `spread[j]`.
pub fn presolve(
    problem: &Problem,
    user: &UserRows,
    unit: &[f64],
    spread: &[f64],
) -> Result<(Terms, Origin)> {
    let factor = |k: usize| problem.penalty_factor.map_or(1.0, |w| w[k]);
    let own = |j: usize| Term {
        weight: if problem.penalty.is_some() { 0.0 } else { factor(j) * spread[j] * unit[j] },
        lower: problem.lower.map_or(f64::NEG_INFINITY, |lower| lower[j] / unit[j]),
        upper: problem.upper.map_or(f64::INFINITY, |upper| upper[j] / unit[j]),
    };
    let sides = |j: usize| {
        [Kind::Lower, Kind::Upper].map(|kind| Source { kind, index: j, factor: unit[j] })
    };
    let mut list: Vec<Term> = (0..unit.len()).map(own).collect();
    let mut rows = Rows::new(unit.len());
    let mut origin = Origin {
        bounds: (0..unit.len()).map(sides).collect(),
        rows: Vec::new(),
        singles: Vec::new(),
        counts: user.0.each_ref().map(|rows| rows.as_ref().map_or(0, Rows::len)),
    };
    let mut scaled = Vec::new();
    for (kind, given) in [Kind::Equality, Kind::Inequality, Kind::Penalty].into_iter().zip(&user.0)
    {
        let Some(given) = given else { continue };
        for index in 0..given.len() {
            let term = match (kind, &problem.equalities, &problem.inequalities) {
                (Kind::Equality, Some(a), _) => {
                    Term { weight: 0.0, lower: a.bound[index], upper: a.bound[index] }
                }
                (Kind::Inequality, _, Some(c)) => Term { upper: c.bound[index], ..Term::FREE },
                _ => Term { weight: factor(index), ..Term::FREE },
            };
            scaled.clear();
            scaled.extend(given.entries(index).map(|(j, value)| value * unit[j]));
            let source = |factor| Source { kind, index, factor };
            match *given.row(index).0 {
                _ if term == Term::FREE => {}
                [] if term.lower > 0.0 || term.upper < 0.0 => {
                    return Err(infeasible([source(1.0)]));
                }
                [] => {}
                [j] => origin.merge(&mut list[j as usize], j as usize, term, source(scaled[0])),
                _ => {
                    let shrink = reciprocal_unit(norm(&scaled));
                    list.push(divided(term, 1.0 / shrink));
                    push_filled(&mut rows, given.row(index).0, &scaled, shrink);
                    origin.rows.push(source(1.0 / shrink));
                }
            }
        }
    }
    for (term, sources) in list.iter_mut().zip(&origin.bounds) {
        if term.lower > term.upper {
            // Bounds that cross by less are one bound, rounded in two ways.
            if term.lower - term.upper >= FINE_NOISE * term.lower.abs() {
                return Err(infeasible(*sources));
            }
            let exact = if sources[0].kind == Kind::Lower { term.lower } else { term.upper };
            (term.lower, term.upper) = (exact, exact);
        }
    }
    Ok((repeated(list, rows, unit, problem.classes()), origin))
}

/// The term on `v` that equals `term` on `factor * v`.
fn divided(term: Term, factor: f64) -> Term {
    // Adding zero turns a negative zero into zero.
    let (a, b) = (term.lower / factor + 0.0, term.upper / factor + 0.0);
    Term { weight: term.weight * factor.abs(), lower: a.min(b), upper: a.max(b) }
}

/// Appends a row, storing its zeros too if it has so few that a dense product is faster.
fn push_filled(rows: &mut Rows, index: &[u32], values: &[f64], factor: f64) {
    let (first, last) = (index[0] as usize, index[index.len() - 1] as usize);
    let entries = index.iter().zip(values).map(|(&j, value)| (j as usize, value * factor));
    if index.len() < SHORT || 2 * index.len() <= last - first {
        return rows.push(entries);
    }
    let mut filled = vec![0.0; last + 1 - first];
    entries.for_each(|(j, value)| filled[j - first] = value);
    rows.push((first..).zip(filled));
}

/// The terms of every class: all coefficients, then all rows.
fn repeated(list: Vec<Term>, rows: Rows, unit: &[f64], classes: usize) -> Terms {
    if classes == 1 {
        return Terms::new(list, rows, unit.to_vec());
    }
    let width = unit.len();
    let mut all = Rows::new(width * classes);
    for class in 0..classes {
        (0..rows.len())
            .for_each(|i| all.push(rows.entries(i).map(|(j, value)| (j + class * width, value))));
    }
    let list = [list[..width].repeat(classes), list[width..].repeat(classes)].concat();
    Terms::new(list, all, unit.repeat(classes))
}

fn infeasible(sources: impl IntoIterator<Item = Source>) -> Error {
    let mut sources: Vec<Source> = sources.into_iter().collect();
    sources.sort_by_key(|source| source.index);
    let of = |kind| {
        sources.iter().filter(|source| source.kind == kind).map(|source| source.index).collect()
    };
    Error::Infeasible(Conflict {
        equalities: of(Kind::Equality),
        inequalities: of(Kind::Inequality),
        lower: of(Kind::Lower),
        upper: of(Kind::Upper),
        relaxation: Vec::new(),
    })
}

impl Origin {
    /// Folds a row with one entry into the term of its coefficient `j`.
    fn merge(&mut self, own: &mut Term, j: usize, row: Term, source: Source) {
        let row = divided(row, source.factor);
        if row.weight > 0.0 {
            own.weight += row.weight;
            self.singles.push((source, j, row.weight));
        }
        if row.lower > own.lower {
            (own.lower, self.bounds[j][0]) = (row.lower, source);
        }
        if row.upper < own.upper {
            (own.upper, self.bounds[j][1]) = (row.upper, source);
        }
    }

    /// The class of term `k`, and the row behind its upper or lower side.
    fn source(&self, terms: &Terms, k: usize, upper: bool) -> (usize, Source) {
        match k.checked_sub(terms.width()) {
            None => (k / self.bounds.len(), self.bounds[k % self.bounds.len()][usize::from(upper)]),
            Some(row) => (row / self.rows.len(), self.rows[row % self.rows.len()]),
        }
    }

    /// The rows of `D` in every class, given the `scale` of each.
    pub fn penalised_rows(&self, terms: &Terms, scale: Option<&[f64]>) -> Vec<Penalised> {
        let width = self.bounds.len();
        let penalised = |class: usize, source: Source, term: usize, weight: f64| Penalised {
            term,
            weight,
            scale: source.factor.abs() * scale.map_or(1.0, |scale| scale[source.index]),
            row: Some((class * self.counts[2] + source.index, source.factor)),
        };
        let general = (terms.width()..terms.len()).filter_map(|k| {
            let (class, source) = self.source(terms, k, true);
            (source.kind == Kind::Penalty)
                .then(|| penalised(class, source, k, terms.list[k].weight))
        });
        let singles = (0..terms.width() / width).flat_map(|class| {
            let single =
                move |&(source, j, weight)| penalised(class, source, class * width + j, weight);
            self.singles.iter().map(single)
        });
        general.chain(singles).collect()
    }

    /// The error for terms whose sides (`true` for the upper) cannot all hold.
    pub fn conflict(&self, terms: &Terms, sides: &[(usize, bool)]) -> Error {
        infeasible(sides.iter().map(|&(k, upper)| self.source(terms, k, upper).1))
    }

    /// Splits each term's multiplier among the user's rows, given where the term stands.
    pub fn multipliers(
        &self,
        terms: &Terms,
        rho: f64,
        at: &[f64],
        multiplier: &[f64],
    ) -> Multipliers {
        let mut out = Multipliers::default();
        let width = self.bounds.len();
        let mut give = |(class, source): (usize, Source), amount: f64| {
            let (vector, count, sign): (&mut SparseVector, _, _) = match source.kind {
                Kind::Equality => (&mut out.equality, self.counts[0], 1.0),
                Kind::Inequality => (&mut out.inequality, self.counts[1], 1.0),
                Kind::Penalty => (&mut out.penalty, self.counts[2], 1.0),
                Kind::Lower => (&mut out.lower, width, -1.0),
                Kind::Upper => (&mut out.upper, width, 1.0),
            };
            vector.push(class * count + source.index, sign * amount / source.factor);
        };
        let penalty_part = |k: usize| {
            let (least, most) =
                Term { weight: terms.list[k].weight, ..Term::FREE }.range(at[k], rho);
            multiplier[k].max(least).min(most)
        };
        let is_row_or_bound = |(k, term): &(usize, &Term)| {
            *k >= terms.width() || at[*k] >= term.upper || at[*k] <= term.lower
        };
        for (k, term) in terms.list.iter().enumerate().filter(is_row_or_bound) {
            let rest = multiplier[k] - penalty_part(k);
            if k >= terms.width() && term.weight > 0.0 {
                give(self.source(terms, k, true), multiplier[k]);
            } else if (rest > 0.0 && at[k] >= term.upper) || (rest < 0.0 && at[k] <= term.lower) {
                give(self.source(terms, k, rest > 0.0), rest);
            }
        }
        for class in 0..terms.width() / width {
            for &(source, j, weight) in &self.singles {
                let k = class * width + j;
                give((class, source), penalty_part(k) * weight / terms.list[k].weight);
            }
        }
        for vector in [&mut out.equality, &mut out.inequality, &mut out.penalty] {
            vector.sort();
        }
        out
    }
}
