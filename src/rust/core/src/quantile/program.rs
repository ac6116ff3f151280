//! The quantile problem as one list of terms, each a convex, piecewise linear function of one value.
//!
//! The *unknowns* are the coefficients of every level, and then the intercepts. Their terms come
//! first. Those of the prepared rows follow, then one for each observation at each level, whose value
//! is the fit less the response, and last those that keep neighbouring levels from crossing.

use crate::linalg::rows::Rows;
use crate::linalg::vector::{max_abs, norm, power_of_two};
use crate::prepare::Prepared;
use crate::problem::Quantiles;
use crate::terms::Term;

/// A term, to which the loss adds these `slopes` on either side of zero.
#[derive(Clone, Copy)]
pub struct Shape {
    pub term: Term,
    pub slopes: [f64; 2],
}

impl Shape {
    pub fn bends(&self) -> bool {
        self.term.weight > 0.0 || self.slopes[0] < self.slopes[1]
    }

    pub fn is_corner(&self, value: f64) -> bool {
        value == self.term.lower || value == self.term.upper || (value == 0.0 && self.bends())
    }
}

pub struct Program<'a> {
    pub prepared: &'a Prepared<'a>,
    levels: &'a [f64],
    weights: Vec<f64>,
    /// The response, less the offset and the `shift` that the intercepts take back.
    response: Vec<f64>,
    shift: f64,
    /// The entries of an intercept's column, or zero if there is none.
    unit: f64,
    pub shapes: Vec<Shape>,
    /// The length of each term's normal.
    pub lengths: Vec<f64>,
    pub unknowns: usize,
    pub first_datum: usize,
    pub first_crossing: usize,
    /// The size of a gradient, and that of an unknown.
    pub scale: f64,
    pub reach: f64,
}

impl<'a> Program<'a> {
    pub fn new(prepared: &'a Prepared<'a>, Quantiles { levels, may_cross }: Quantiles<'a>) -> Self {
        let (problem, terms, rows) = (prepared.problem, &prepared.terms, prepared.design.rows());
        let (weights, mut response) = (problem.row_weights(), problem.y.to_vec());
        response.iter_mut().zip(problem.offset.unwrap_or(&[])).for_each(|(y, offset)| *y -= offset);
        let (shift, unit) = match problem.intercept {
            true => (
                weighted_quantile(&response, &weights, 0.5),
                power_of_two(weights.iter().sum::<f64>().sqrt()).recip(),
            ),
            false => (0.0, 0.0),
        };
        response.iter_mut().for_each(|y| *y -= shift);
        let plain = |term: &Term| Shape { term: *term, slopes: [0.0; 2] };
        let (own, general) = terms.list.split_at(terms.width());
        let intercepts = vec![Term::FREE; prepared.intercept_count() * levels.len()];
        let mut shapes: Vec<Shape> =
            [own, &intercepts, general].concat().iter().map(plain).collect();
        let (first_datum, mut lengths) = (shapes.len(), vec![1.0; shapes.len()]);
        for level in levels {
            let slopes = |weight: &f64| [-weight * level, weight * (1.0 - level)];
            shapes.extend(weights.iter().map(|it| Shape { term: Term::FREE, slopes: slopes(it) }));
        }
        let first_crossing = shapes.len();
        let upper = |&weight: &f64| if weight > 0.0 { 0.0 } else { f64::INFINITY };
        for _ in 1..if may_cross { 1 } else { levels.len() } {
            shapes.extend(weights.iter().map(|it| plain(&Term { upper: upper(it), ..Term::FREE })));
        }
        let own: Vec<f64> = (0..rows.len()).map(|i| norm(rows.row(i).1).hypot(unit)).collect();
        lengths.extend(own.iter().cycle().take(shapes.len() - first_datum));
        let mut totals = vec![0.0; rows.width() + 1];
        for (i, weight) in weights.iter().enumerate() {
            rows.entries(i).for_each(|(j, x)| totals[j] += weight * x.abs());
            totals[rows.width()] += weight * unit;
        }
        let needed: Vec<f64> = response.iter().zip(&own).map(|(y, own)| (y / own).abs()).collect();
        let counted = |(needed, weight): (&f64, &f64)| weight * f64::from(needed.is_normal());
        let counted: Vec<f64> = needed.iter().zip(&weights).map(counted).collect();
        // At an extreme level, nearly all rows have the gentler slope.
        let balance = levels.iter().map(|level| 4.0 * level * (1.0 - level)).fold(1.0, f64::min);
        let or_one = |size: f64| if size.is_normal() { size } else { 1.0 };
        Self {
            scale: or_one(balance * max_abs(&totals)),
            reach: or_one(weighted_quantile(&needed, &counted, 0.5).max(terms.demand)),
            unknowns: terms.width() + intercepts.len(),
            prepared,
            levels,
            weights,
            response,
            shift,
            unit,
            shapes,
            lengths,
            first_datum,
            first_crossing,
        }
    }

    pub fn len(&self) -> usize {
        self.shapes.len()
    }

    /// The number of coefficients, without the intercepts.
    pub fn width(&self) -> usize {
        self.prepared.terms.width()
    }

    pub fn is_datum(&self, k: usize) -> bool {
        (self.first_datum..self.first_crossing).contains(&k)
    }

    /// What the value of term `k` is less than its normal times the unknowns.
    pub fn centre(&self, k: usize) -> f64 {
        if self.is_datum(k) {
            self.response[(k - self.first_datum) % self.weights.len()]
        } else {
            0.0
        }
    }

    /// The observation behind term `k`, and each level that it involves with its sign.
    pub fn observation(&self, k: usize) -> (usize, impl Iterator<Item = (usize, f64)> + Clone) {
        let is_datum = self.is_datum(k);
        let at = k - if is_datum { self.first_datum } else { self.first_crossing };
        let (level, i) = (at / self.weights.len(), at % self.weights.len());
        (i, [(level, 1.0), (level + 1, -1.0)].into_iter().take(if is_datum { 1 } else { 2 }))
    }

    /// The normals of these terms, as rows.
    pub fn normals(&self, terms: impl Iterator<Item = usize>) -> Rows {
        let (mut rows, design) = (Rows::new(self.unknowns), self.prepared.design.rows());
        for k in terms {
            if k < self.unknowns {
                rows.push([(k, 1.0)]);
            } else if k < self.first_datum {
                rows.push(self.prepared.terms.rows.entries(k - self.unknowns));
            } else {
                let (i, levels) = self.observation(k);
                let own = levels.clone().flat_map(|(level, sign)| {
                    design.entries(i).map(move |(j, x)| (level * design.width() + j, sign * x))
                });
                let intercepts =
                    levels.map(|(level, sign)| (self.width() + level, sign * self.unit));
                rows.push(own.chain(intercepts.filter(|entry| entry.1 != 0.0)));
            }
        }
        rows
    }

    /// Adds a multiple of the normal of term `k` to `out`.
    pub fn add_normal(&self, k: usize, by: f64, out: &mut [f64]) {
        if k < self.unknowns {
            return out[k] += by;
        } else if k < self.first_datum {
            return self.prepared.terms.rows.add_to(k - self.unknowns, by, out);
        }
        let ((i, levels), design) = (self.observation(k), self.prepared.design.rows());
        for (level, sign) in levels {
            design.add_to(i, sign * by, &mut out[level * design.width()..]);
            out.get_mut(self.width() + level)
                .into_iter()
                .for_each(|it| *it += sign * by * self.unit);
        }
    }

    /// The sum of the normals, each times its term's entry of `by`.
    pub fn pull(&self, by: &[f64]) -> Vec<f64> {
        let (Prepared { cx, design, terms, .. }, n) = (self.prepared, self.weights.len());
        let mut sum = by[..self.unknowns].to_vec();
        terms.rows.add_transposed(1.0, &by[self.unknowns..self.first_datum], &mut sum);
        let mut on_rows = by[self.first_datum..self.first_crossing].to_vec();
        for (at, by) in by[self.first_crossing..].iter().enumerate() {
            on_rows[at] += by;
            on_rows[at + n] -= by;
        }
        let all: Vec<usize> = (0..self.width()).collect();
        design.correlate(cx, &all, [&on_rows], |j, [product]| sum[j] += product);
        for (sum, own) in sum[self.width()..].iter_mut().zip(on_rows.chunks(n)) {
            *sum += self.unit * crate::linalg::vector::sum(own);
        }
        sum
    }

    /// How fast each term's value changes along a `direction` of the unknowns.
    pub fn rates(&self, direction: &[f64]) -> Vec<f64> {
        let (Prepared { design, terms, .. }, n) = (self.prepared, self.weights.len());
        let (own, intercepts) = direction.split_at(self.width());
        let mut rates = Vec::with_capacity(self.len());
        rates.extend(direction);
        rates.extend((0..terms.rows.len()).map(|i| terms.rows.dot(i, own)));
        rates.extend(design.predict(own));
        for (fitted, intercept) in rates[self.first_datum..].chunks_mut(n).zip(intercepts) {
            fitted.iter_mut().for_each(|fitted| *fitted += self.unit * intercept);
        }
        for k in self.first_datum..self.first_datum + self.len() - self.first_crossing {
            rates.push(rates[k] - rates[k + n]);
        }
        rates
    }

    /// The value of every term.
    pub fn values(&self, unknowns: &[f64]) -> Vec<f64> {
        let mut values = self.rates(unknowns);
        let fitted = values[self.first_datum..self.first_crossing].iter_mut();
        fitted.zip(self.response.iter().cycle()).for_each(|(fitted, y)| *fitted -= y);
        values
    }

    pub fn loss(&self, values: &[f64]) -> f64 {
        let data = self.shapes.iter().zip(values).take(self.first_crossing).skip(self.first_datum);
        let losses = data.map(|(shape, value)| shape.slopes[usize::from(*value > 0.0)] * value);
        crate::linalg::vector::sum(&losses.collect::<Vec<f64>>())
    }

    /// These coefficients, with the best intercept for each level.
    pub fn with_intercepts(&self, mut beta: Vec<f64>) -> Vec<f64> {
        beta.resize(self.unknowns, 0.0);
        let values = self.values(&beta);
        let misses = values[self.first_datum..].chunks(self.weights.len()).zip(self.levels);
        for (intercept, (misses, level)) in beta[self.width()..].iter_mut().zip(misses) {
            *intercept = -weighted_quantile(misses, &self.weights, 1.0 - level) / self.unit;
        }
        beta
    }

    /// The intercepts for the design, in the units of the response.
    pub fn intercepts(&self, unknowns: &[f64]) -> Vec<f64> {
        let own =
            |level: usize| unknowns.get(self.width() + level).map_or(0.0, |it| it * self.unit);
        (0..self.levels.len()).map(|level| self.shift + own(level)).collect()
    }
}

/// The least value up to which lies this share of the weight, or zero if there is no weight.
fn weighted_quantile(values: &[f64], weights: &[f64], level: f64) -> f64 {
    let pairs = values.iter().copied().zip(weights.iter().copied());
    let mut all: Vec<(f64, f64)> = pairs.filter(|pair| pair.1 > 0.0).collect();
    let total = |part: &[(f64, f64)]| part.iter().map(|pair| pair.1).sum::<f64>();
    let (mut wanted, mut part) = (level * total(&all), &mut all[..]);
    while part.len() > 1 {
        let middle = part.len() / 2;
        part.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
        let (below, above) = part.split_at_mut(middle);
        let weight = total(below);
        (wanted, part) = if weight >= wanted { (wanted, below) } else { (wanted - weight, above) };
    }
    part.first().map_or(0.0, |pair| pair.0)
}
