//! One form for penalties, constraints and bounds.
//!
//! A *term* is the function `rho * weight * |v|` on `lower <= v <= upper`, where `v` is a
//! coefficient or the product of a row with the coefficients. An equality is a term with
//! `lower == upper`. Terms `0..width` belong to the coefficients and never enter a matrix; the
//! general rows follow.

mod band;

use std::sync::OnceLock;

pub use band::Band;

use crate::linalg::rows::Rows;
use crate::linalg::vector::{dot, gather, max_abs};
use crate::tolerance::ROUNDOFF;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    pub weight: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Term {
    pub const FREE: Self = Self { weight: 0.0, lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// The term of `v` that is the sum of these terms, each of its own multiple of `v`.
    pub fn sum<'t>(parts: impl IntoIterator<Item = (&'t Self, f64)>) -> Self {
        parts.into_iter().fold(Self::FREE, |sum, (term, times)| {
            let ends = [term.lower / times, term.upper / times];
            Self {
                weight: sum.weight + term.weight * times.abs(),
                lower: sum.lower.max(ends[0].min(ends[1])),
                upper: sum.upper.min(ends[0].max(ends[1])),
            }
        })
    }

    /// The term's slopes to the left and right of `v`, per unit of rho; infinite at a bound.
    #[inline]
    pub fn slopes(&self, v: f64) -> (f64, f64) {
        let left = if v > 0.0 { self.weight } else { -self.weight };
        let right = if v >= 0.0 { self.weight } else { -self.weight };
        (
            if v <= self.lower { f64::NEG_INFINITY } else { left },
            if v >= self.upper { f64::INFINITY } else { right },
        )
    }

    /// The multipliers that are optimal at `v`.
    #[inline]
    pub fn range(&self, v: f64, rho: f64) -> (f64, f64) {
        let (left, right) = self.slopes(v);
        let scaled = |slope: f64| if slope.is_finite() { slope * rho } else { slope };
        (scaled(left), scaled(right))
    }

    /// The points where the slope jumps.
    pub fn corners(&self) -> impl Iterator<Item = f64> {
        let zero = self.weight > 0.0 && self.lower < 0.0 && self.upper > 0.0;
        [self.lower, if zero { 0.0 } else { f64::NAN }, self.upper]
            .into_iter()
            .filter(|v| v.is_finite())
    }

    pub fn bends_at_zero_alone(&self) -> bool {
        self.corners().all(|corner| corner == 0.0)
    }

    /// The ends and the slope of the straight piece next to `v`, upwards or downwards.
    pub fn side(&self, v: f64, upwards: bool) -> (f64, f64, f64) {
        match v > 0.0 || (v == 0.0 && upwards) {
            _ if self.weight == 0.0 => (self.lower, self.upper, 0.0),
            true => (self.lower.max(0.0), self.upper, self.weight),
            false => (self.lower, self.upper.min(0.0), -self.weight),
        }
    }

    #[inline]
    pub fn is_corner(&self, v: f64) -> bool {
        v == self.lower || v == self.upper || (v == 0.0 && self.weight > 0.0)
    }

    #[inline]
    pub fn clamp(&self, v: f64) -> f64 {
        v.max(self.lower).min(self.upper)
    }

    /// How far multiplier `u` is within the `range` at `v`; negative beyond it.
    #[inline]
    pub fn slack(&self, v: f64, rho: f64, u: f64) -> f64 {
        let (least, most) = self.range(v, rho);
        (u - least).min(most - u)
    }

    /// The minimiser of `(v - z)^2 / 2` plus the term at `rho`.
    #[inline]
    pub fn prox(&self, z: f64, rho: f64) -> f64 {
        let pull = rho * self.weight;
        self.clamp(z - z.max(-pull).min(pull))
    }
}

/// A row that is a multiple of the difference of two of the user's coefficients.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub row: usize,
    pub ends: [usize; 2],
}

#[derive(Clone, Debug)]
pub struct Terms {
    pub list: Vec<Term>,
    pub rows: Rows,
    /// The transpose of `rows`.
    pub columns: Rows,
    pub links: Vec<Link>,
    /// The user's coefficient is `unit` times the solver's.
    pub unit: Vec<f64>,
    /// The weights, lower bounds and upper bounds of `list`, for vector instructions.
    fields: [Vec<f64>; 3],
    /// How far from zero the bounds push any term.
    pub demand: f64,
    /// The largest weight.
    pub heaviest: f64,
    bands: OnceLock<Vec<Band>>,
}

impl Terms {
    pub fn new(list: Vec<Term>, rows: Rows, unit: Vec<f64>) -> Self {
        let link = |row: usize| match rows.row(row) {
            (&[i, j], &[a, b]) if a / unit[i as usize] == -b / unit[j as usize] => {
                Some(Link { row, ends: [i as usize, j as usize] })
            }
            _ => None,
        };
        let links = (0..rows.len()).filter_map(link).collect();
        let heaviest = list.iter().fold(0.0, |most: f64, term| most.max(term.weight));
        let field = |of: fn(&Term) -> f64| list.iter().map(of).collect();
        let fields =
            [field(|term| term.weight), field(|term| term.lower), field(|term| term.upper)];
        let demand = list.iter().fold(0.0, |most, term| term.clamp(0.0).abs().max(most));
        let (columns, bands) = (rows.transposed(), OnceLock::new());
        Self { demand, fields, list, columns, rows, links, unit, heaviest, bands }
    }

    pub fn bands(&self) -> &[Band] {
        self.bands.get_or_init(|| Band::all(self))
    }

    /// The number of coefficients.
    #[inline]
    pub fn width(&self) -> usize {
        self.rows.width()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Whether coefficient `j` is in any row.
    pub fn is_coupled(&self, j: usize) -> bool {
        self.columns.entries(j).len() > 0
    }

    pub fn has_penalty_rows(&self) -> bool {
        self.list[self.width()..].iter().any(|term| term.weight > 0.0)
    }

    /// Subtracts the rows, times their multipliers `u`, from the `wanted` entries of `force`.
    pub fn subtract_pull(&self, u: &[f64], wanted: &[usize], force: &mut [f64]) {
        if wanted.len() == self.width() {
            self.rows.add_transposed(-1.0, u, force);
        } else if max_abs(u) > 0.0 {
            wanted.iter().for_each(|&j| force[j] -= self.columns.dot(j, u));
        }
    }

    /// The value of term `k` at `beta`.
    #[inline]
    pub fn value(&self, k: usize, beta: &[f64]) -> f64 {
        if k < self.width() { beta[k] } else { self.rows.dot(k - self.width(), beta) }
    }

    /// `beta`, followed by the value of each row.
    pub fn values(&self, beta: &[f64]) -> Vec<f64> {
        beta.iter().copied().chain((0..self.rows.len()).map(|i| self.rows.dot(i, beta))).collect()
    }

    /// The multiplier of every term, from the gradient and those of the `rows`, by stationarity.
    pub fn multipliers(&self, mut gradient: Vec<f64>, rows: &[f64]) -> Vec<f64> {
        gradient.iter_mut().for_each(|slope| *slope = -*slope);
        self.rows.add_transposed(-1.0, rows, &mut gradient);
        gradient.reserve_exact(rows.len());
        gradient.extend(rows);
        gradient
    }

    /// Coefficients in the user's units.
    pub fn unscaled(&self, beta: &[f64]) -> Vec<f64> {
        beta.iter().zip(&self.unit).map(|(beta, unit)| beta * unit).collect()
    }

    /// Coefficients in the solver's units, or a gradient in the user's.
    pub fn scaled(&self, beta: &[f64]) -> Vec<f64> {
        beta.iter().zip(&self.unit).map(|(beta, unit)| beta / unit).collect()
    }

    /// The coefficients in term `k`, with their factors.
    pub fn entries(&self, k: usize) -> impl Iterator<Item = (usize, f64)> {
        let row = k.checked_sub(self.width()).map(|i| self.rows.entries(i));
        row.into_iter().flatten().chain((k < self.width()).then_some((k, 1.0)))
    }

    /// The gradient of term `k`'s value.
    pub fn normal(&self, k: usize) -> Vec<f64> {
        let mut normal = vec![0.0; self.width()];
        self.entries(k).for_each(|(j, m)| normal[j] = m);
        normal
    }

    /// How far the multiplier of each of the first terms is outside its `range`: negative inside,
    /// and infinite if the value is out of bounds or either is NaN.
    pub fn excess(&self, rho: f64, values: &[f64], multipliers: &[f64]) -> Vec<f64> {
        let mut excess = vec![0.0; values.len()];
        let [weights, lower, upper] = self.fields.each_ref().map(|field| &field[..values.len()]);
        let multipliers = &multipliers[..values.len()];
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (k, (excess, &v)) in excess.iter_mut().zip(values).enumerate() {
                    let (u, pull) = (multipliers[k], rho * weights[k]);
                    let left = if v > 0.0 { pull } else { -pull };
                    let right = if v >= 0.0 { pull } else { -pull };
                    let below = if v > lower[k] { left - u } else { f64::MIN };
                    let above = if v < upper[k] { u - right } else { f64::MIN };
                    let sound = (lower[k] <= v) & (v <= upper[k]) & ((u + v).abs() < f64::INFINITY);
                    let larger = if below > above { below } else { above };
                    *excess = if sound { larger } else { f64::INFINITY };
                }
            },
        );
        excess
    }

    /// The penalty at `beta`, per unit of rho. A row that is zero but for rounding costs nothing.
    pub fn penalty(&self, beta: &[f64]) -> f64 {
        let noise = ROUNDOFF * if self.rows.len() > 0 { max_abs(beta) } else { 0.0 };
        let (own, rows) = self.fields[0].split_at(self.width());
        let rows = rows.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
        let rows = rows
            .map(|(i, weight)| (weight, self.rows.dot(i, beta).abs()))
            .filter(|(_, size)| *size > noise);
        dot(own, &beta.iter().map(|beta| beta.abs()).collect::<Vec<_>>())
            + rows.map(|(weight, size)| weight * size).sum::<f64>()
    }

    /// The terms of these `coefficients` and all the rows, for when the others are zero.
    pub fn of_coefficients(&self, coefficients: &[usize]) -> Self {
        let mut columns = Rows::new(self.rows.len());
        coefficients.iter().for_each(|&j| columns.push(self.columns.entries(j)));
        let list = [&gather(&self.list, coefficients), &self.list[self.width()..]].concat();
        Self::new(list, columns.transposed(), gather(&self.unit, coefficients))
    }

    pub fn without_penalty(&self) -> Self {
        let list = self.list.iter().map(|&term| Term { weight: 0.0, ..term }).collect();
        Self::new(list, self.rows.clone(), self.unit.clone())
    }

    /// The same terms, changed by `change`, without the rows that then ask for nothing. Also
    /// returns the positions of the rows kept.
    pub fn restricted(&self, change: impl Fn(Term) -> Term) -> (Self, Vec<usize>) {
        let mut list: Vec<Term> = self.list[..self.width()].iter().copied().map(&change).collect();
        let (mut rows, mut kept) = (Rows::new(self.width()), Vec::new());
        for (row, term) in self.list[self.width()..].iter().copied().map(&change).enumerate() {
            if term != Term::FREE {
                list.push(term);
                rows.push(self.rows.entries(row));
                kept.push(row);
            }
        }
        (Self::new(list, rows, self.unit.clone()), kept)
    }
}

/// Disjoint sets of coefficients, merged one link at a time.
pub struct Groups(Vec<usize>);

impl Groups {
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    pub fn root(&mut self, mut j: usize) -> usize {
        while self.0[j] != j {
            self.0[j] = self.0[self.0[j]];
            j = self.0[j];
        }
        j
    }

    /// Returns whether the two were apart.
    pub fn merge(&mut self, [a, b]: [usize; 2]) -> bool {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b);
        a != b
    }
}
