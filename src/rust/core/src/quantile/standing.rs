//! Where each term stands: its value, and the straight piece that it is on unless it is held.

use super::program::{Program, Shape};
use crate::terms::Term;

/// A straight piece of a term. One beyond a bound has a steep slope, which stands in for none.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Piece {
    Below,
    Negative,
    Positive,
    Above,
    Held,
}

/// What the slopes depend on.
#[derive(Clone, Copy, PartialEq)]
pub struct Prices {
    /// If it is infinite, the penalised terms must be zero.
    pub rho: f64,
    /// The slope beyond a bound.
    pub trespass: f64,
}

#[derive(Clone)]
pub struct Standing<'p> {
    pub program: &'p Program<'p>,
    pub prices: Prices,
    pub values: Vec<f64>,
    pieces: Vec<Piece>,
    /// The lower and the upper end of each piece. A held term has none.
    ends: [Vec<f64>; 2],
}

impl<'p> Standing<'p> {
    /// With every term held, until it is placed.
    pub fn new(program: &'p Program<'p>, prices: Prices, values: Vec<f64>) -> Self {
        let ends = [-f64::INFINITY, f64::INFINITY].map(|end| vec![end; values.len()]);
        Self { pieces: vec![Piece::Held; values.len()], program, prices, values, ends }
    }

    pub fn shape(&self, k: usize) -> Shape {
        let shape = self.program.shapes[k];
        match self.prices.rho.is_infinite() && shape.term.weight > 0.0 {
            true => Shape { term: Term { weight: 0.0, lower: 0.0, upper: 0.0 }, ..shape },
            false => shape,
        }
    }

    pub fn piece(&self, k: usize) -> Piece {
        self.pieces[k]
    }

    pub fn is_held(&self, k: usize) -> bool {
        self.pieces[k] == Piece::Held
    }

    pub fn trespasses(&self) -> bool {
        self.pieces.iter().any(|piece| matches!(piece, Piece::Below | Piece::Above))
    }

    pub fn ends(&self) -> [&[f64]; 2] {
        self.ends.each_ref().map(Vec::as_slice)
    }

    /// Whether any term moves towards an end of its piece faster than `least` times its length.
    pub fn nears_a_corner(&self, rates: &[f64], least: f64) -> bool {
        rates.iter().zip(&self.program.lengths).enumerate().any(|(k, (&rate, length))| {
            rate.abs() > least * length && self.ends[usize::from(rate > 0.0)][k].is_finite()
        })
    }

    pub fn set(&mut self, k: usize, piece: Piece) {
        let (shape, far) = (self.shape(k), f64::INFINITY);
        let Term { lower, upper, .. } = shape.term;
        let bend = |open: f64| if shape.bends() { shape.term.clamp(0.0) } else { open };
        self.pieces[k] = piece;
        [self.ends[0][k], self.ends[1][k]] = match piece {
            Piece::Below => [-far, lower],
            Piece::Negative => [lower, bend(upper)],
            Piece::Positive => [bend(lower), upper],
            Piece::Above => [upper, far],
            Piece::Held => [-far, far],
        };
    }

    /// The piece within the bounds on which term `k` goes on from `value`, upwards or downwards.
    pub fn piece_from(&self, k: usize, value: f64, upwards: bool) -> Piece {
        let term = self.shape(k).term;
        let is_positive = match term.clamp(value) {
            0.0 if term.upper == 0.0 => false,
            0.0 => upwards || term.lower == 0.0,
            value => value > 0.0,
        };
        if is_positive { Piece::Positive } else { Piece::Negative }
    }

    /// Puts a term that is not held on a piece that has its value to within a `tolerance`. It keeps
    /// its own piece if that will do.
    pub fn place(&mut self, k: usize, tolerance: f64) {
        let (value, term) = (self.values[k], self.shape(k).term);
        let is_on = matches!(self.pieces[k], Piece::Negative | Piece::Positive)
            && (self.ends[0][k] - tolerance..=self.ends[1][k] + tolerance).contains(&value);
        if value < term.lower - tolerance {
            self.set(k, Piece::Below);
        } else if value > term.upper + tolerance {
            self.set(k, Piece::Above);
        } else if !is_on {
            self.set(k, self.piece_from(k, value, true));
        }
    }

    /// The slope of a piece, and its rate in rho.
    pub fn slope_on(&self, k: usize, piece: Piece) -> [f64; 2] {
        let Shape { term, slopes } = self.shape(k);
        let priced = |side: usize, rate: f64| match rate {
            0.0 => [slopes[side], 0.0],
            _ => [slopes[side] + self.prices.rho * rate, rate],
        };
        match piece {
            Piece::Below => [-self.prices.trespass, 0.0],
            Piece::Negative => priced(0, -term.weight),
            Piece::Positive => priced(1, term.weight),
            Piece::Above => [self.prices.trespass, 0.0],
            Piece::Held => [0.0; 2],
        }
    }

    pub fn slope(&self, k: usize) -> f64 {
        self.slope_on(k, self.pieces[k])[0]
    }

    /// The slope of every term, or else its `rate` in rho. A held term has zero.
    pub fn slopes(&self, rate: bool) -> Vec<f64> {
        let of = |(k, &piece): (usize, &Piece)| self.slope_on(k, piece)[usize::from(rate)];
        self.pieces.iter().enumerate().map(of).collect()
    }

    /// The rate in rho of the force, which is the sum of the normals times their slopes.
    pub fn push(&self) -> Vec<f64> {
        let mut push = vec![0.0; self.program.unknowns];
        for (k, &piece) in self.pieces[..self.program.first_datum].iter().enumerate() {
            self.program.add_normal(k, self.slope_on(k, piece)[1], &mut push);
        }
        push
    }

    /// The slope that a held term would meet on leaving its value, and its rate in rho.
    pub fn slope_beyond(&self, k: usize, upwards: bool) -> [f64; 2] {
        let (value, term) = (self.values[k], self.shape(k).term);
        match upwards {
            true if value >= term.upper => [f64::INFINITY, 0.0],
            false if value <= term.lower => [f64::NEG_INFINITY, 0.0],
            _ => self.slope_on(k, self.piece_from(k, value, upwards)),
        }
    }

    /// The piece that follows term `k`'s own in one direction, unless a bound is in the way.
    pub fn next_piece(&self, k: usize, upwards: bool) -> Option<Piece> {
        let (end, term) = (self.ends[usize::from(upwards)][k], self.shape(k).term);
        let is_within = matches!(self.pieces[k], Piece::Negative | Piece::Positive);
        let is_bound = is_within && end == if upwards { term.upper } else { term.lower };
        (!is_bound).then(|| self.piece_from(k, end, upwards))
    }

    /// The corner at which term `k` stands to within a `tolerance`, if any.
    pub fn corner(&self, k: usize, tolerance: f64) -> Option<f64> {
        let (value, shape) = (self.values[k], self.shape(k));
        let corners = [shape.term.lower, shape.term.upper, 0.0];
        corners.into_iter().find(|&at| (value - at).abs() <= tolerance && shape.is_corner(at))
    }
}
