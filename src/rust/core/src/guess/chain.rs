//! Dynamic programming for orthogonal columns whose rows all link neighbours: isotonic regression
//! and the fused lasso, in linear time (Johnson, 2013, with unequal slopes on the two sides).
//!
//! The coefficients' own terms are applied afterwards, which is exact when they are all alike.

use std::collections::VecDeque;

use super::Guess;
use crate::model::Model;
use crate::terms::{Term, Terms};

/// `intercept + slope * t`.
#[derive(Clone, Copy)]
struct Line {
    intercept: f64,
    slope: f64,
}

impl Line {
    fn at(self, t: f64) -> f64 {
        self.intercept + self.slope * t
    }

    fn plus(self, sign: f64, other: Self) -> Self {
        let intercept = self.intercept + sign * other.intercept;
        Self { intercept, slope: self.slope + sign * other.slope }
    }
}

/// An increasing piecewise linear function: its two outer pieces, and what is added at each knot.
struct Derivative {
    ends: [Line; 2],
    knots: VecDeque<(f64, Line)>,
}

impl Derivative {
    /// Flattens the function beyond `level`, on the left (0) or right (1), and returns from where.
    fn clip(&mut self, side: usize, level: f64) -> f64 {
        if level.is_infinite() {
            return level;
        }
        let inwards = if side == 0 { 1.0 } else { -1.0 };
        let mut line = self.ends[side];
        loop {
            let knot = if side == 0 { self.knots.front() } else { self.knots.back() };
            let Some(&(_, change)) = knot.filter(|(t, _)| inwards * (line.at(*t) - level) < 0.0)
            else {
                break;
            };
            line = line.plus(inwards, change);
            _ = if side == 0 { self.knots.pop_front() } else { self.knots.pop_back() };
        }
        let (t, flat) =
            ((level - line.intercept) / line.slope, Line { intercept: level, slope: 0.0 });
        self.ends[side] = flat;
        match side {
            0 => self.knots.push_front((t, line.plus(-1.0, flat))),
            _ => self.knots.push_back((t, flat.plus(-1.0, line))),
        }
        t
    }
}

/// Whether every row links neighbours, and bends only where they are equal.
pub fn suits(terms: &Terms) -> bool {
    !terms.links.is_empty()
        && terms.links.len() == terms.rows.len()
        && terms.links.iter().all(|link| link.ends[1] == link.ends[0] + 1)
        && terms.list[terms.width()..].iter().all(Term::bends_at_zero_alone)
}

/// The guess, unless it overflows. An intercept is taken as fixed at its value for `beta`.
pub fn guess(model: &Model, terms: &Terms, rho: f64, beta: &[f64]) -> Option<Guess> {
    let (width, unit) = (terms.width(), &terms.unit);
    // The range of the force between each coefficient and the next, in the user's units.
    let mut limits = vec![(0.0, 0.0); width];
    let factor = |row: usize, right: usize| terms.rows.row(row).1[1] / unit[right];
    for link in &terms.links {
        let (least, most) = terms.list[width + link.row].range(0.0, rho);
        let (a, b) =
            (least * factor(link.row, link.ends[1]), most * factor(link.row, link.ends[1]));
        let limit = &mut limits[link.ends[0]];
        *limit = (limit.0 + a.min(b), limit.1 + a.max(b));
    }
    let gradient = model.slope(beta, &model.all).gradient;
    let own = |j: usize| {
        let curvature = model.diagonal(j).max(f64::MIN_POSITIVE);
        let intercept = (gradient[j] - curvature * beta[j]) / unit[j];
        Line { intercept, slope: curvature / (unit[j] * unit[j]) }
    };
    let mut derivative =
        Derivative { ends: [Line { intercept: 0.0, slope: 0.0 }; 2], knots: VecDeque::new() };
    let mut spans = Vec::with_capacity(width);
    for (j, &(least, most)) in limits.iter().enumerate() {
        derivative.ends = derivative.ends.map(|end| end.plus(1.0, own(j)));
        let from = derivative.clip(0, least);
        if least == most {
            derivative = Derivative { ends: [derivative.ends[0]; 2], knots: VecDeque::new() };
        }
        spans.push((from, if least == most { from } else { derivative.clip(1, most) }));
    }
    let mut fit = vec![0.0_f64; width + 1];
    (0..width).rev().for_each(|j| fit[j] = fit[j + 1].max(spans[j].0).min(spans[j].1));
    let mut forces: Vec<f64> = (0..width).map(|j| own(j).at(fit[j])).collect();
    (1..width).for_each(|j| forces[j] += forces[j - 1]);
    let shrunk: Vec<f64> =
        (0..width).map(|j| terms.list[j].prox(fit[j] / unit[j], rho / model.diagonal(j))).collect();
    let mut guess = Guess { value: terms.values(&shrunk), multiplier: vec![0.0; terms.len()] };
    for link in &terms.links {
        let (k, [left, right]) = (width + link.row, link.ends);
        guess.multiplier[k] = forces[left] / factor(link.row, right);
        guess.value[k] =
            if fit[left] == fit[right] { 0.0 } else { terms.list[k].clamp(guess.value[k]) };
    }
    guess.value.iter().all(|value| value.is_finite()).then_some(guess)
}
