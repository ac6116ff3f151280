//! Euclidean projection on the constraints, in the user's units.

use crate::active_set::Solver;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::rows::Rows;
use crate::linalg::vector::{difference, max_abs, norm};
use crate::model::Model;
use crate::model::design::Design;
use crate::model::metric::{Metric, Root};
use crate::problem::Matrix;
use crate::terms::{Term, Terms};

/// A problem's terms, divided between the two steps of ADMM.
pub struct Split {
    pub penalty: Terms,
    /// The number of all rows, and the positions among them of those in `penalty` and in
    /// `constraints`.
    pub rows: usize,
    pub penalty_rows: Vec<usize>,
    pub constraint_rows: Vec<usize>,
    /// In the user's units.
    constraints: Terms,
    shape: Shape,
}

enum Shape {
    Box,
    /// One equality and any bounds, of which the simplex is a case.
    Slice,
    /// Increasing coefficients if `sign` is 1 and decreasing if it is -1, with the same bounds on
    /// all.
    Monotone {
        sign: f64,
    },
    Dual(Box<Dual>),
}

/// The dual problem: least squares in the multipliers, with signs fixed for the inequalities. With
/// equalities alone no sign can change, and it is their closed form, factorised once.
struct Dual {
    /// Column `s` is the normal of side `s`, which belongs to a term and has a bound.
    design: Design<'static>,
    sides: Vec<(usize, f64)>,
    signs: Terms,
}

impl Split {
    pub fn new(terms: &Terms) -> Self {
        let (penalty, penalty_rows) =
            terms.restricted(|term| Term { weight: term.weight, ..Term::FREE });
        let (scaled, constraint_rows) = terms.restricted(|term| Term { weight: 0.0, ..term });
        let (mut list, mut rows) = (scaled.list, Rows::new(terms.width()));
        for (term, unit) in list.iter_mut().zip(&terms.unit) {
            (term.lower, term.upper) = (term.lower * unit, term.upper * unit);
        }
        (0..scaled.rows.len())
            .for_each(|i| rows.push(scaled.rows.entries(i).map(|(j, m)| (j, m / terms.unit[j]))));
        let constraints = Terms::new(list, rows, vec![1.0; terms.width()]);
        let (rows, shape) = (terms.rows.len(), Shape::of(&constraints));
        Self { penalty, rows, penalty_rows, constraint_rows, shape, constraints }
    }
}

impl Shape {
    fn of(terms: &Terms) -> Self {
        let (own, rows) = terms.list.split_at(terms.width());
        let sign = |row: usize| terms.rows.row(row).1[0].signum();
        let orders = |link: &crate::terms::Link| {
            link.ends == [link.row, link.row + 1]
                && rows[link.row] == Term { upper: 0.0, ..Term::FREE }
                && sign(link.row) == sign(0)
        };
        let is_chain = rows.len() + 1 == own.len()
            && terms.links.len() == rows.len()
            && terms.links.iter().all(orders);
        match rows {
            [] => Self::Box,
            [row] if row.lower == row.upper => Self::Slice,
            _ if is_chain && own.iter().all(|term| *term == own[0]) => {
                Self::Monotone { sign: sign(0) }
            }
            _ => Self::Dual(Box::new(Dual::new(terms))),
        }
    }
}

impl Dual {
    fn new(terms: &Terms) -> Self {
        let (mut normals, mut sides, mut signs, mut gain) =
            (Rows::new(terms.width()), Vec::new(), Vec::new(), Vec::new());
        for (k, term) in terms.list.iter().enumerate() {
            let (upper, lower) =
                (Term { lower: 0.0, ..Term::FREE }, Term { upper: 0.0, ..Term::FREE });
            let all = if term.lower == term.upper {
                vec![(term.upper, Term::FREE)]
            } else {
                vec![(term.upper, upper), (term.lower, lower)]
            };
            for (bound, sign) in all.into_iter().filter(|(bound, _)| bound.is_finite()) {
                normals.push(terms.entries(k));
                gain.push(norm(normals.row(sides.len()).1).recip());
                sides.push((k, bound));
                signs.push(sign);
            }
        }
        let design = Design::new(Matrix::from_columns(&normals), gain, 1, false);
        let signs = Terms::new(signs, Rows::new(sides.len()), vec![1.0; sides.len()]);
        Self { design, signs, sides }
    }
}

/// A projection, and the multipliers of the general rows there.
pub struct Projected {
    pub point: Vec<f64>,
    pub rows: Vec<f64>,
}

pub struct Projector<'a> {
    split: &'a Split,
    dual: Option<Solver<'a>>,
}

impl<'a> Projector<'a> {
    pub fn new(cx: &'a Context, split: &'a Split) -> Result<Self> {
        let Shape::Dual(dual) = &split.shape else { return Ok(Self { split, dual: None }) };
        let (height, width) = (dual.design.height(), dual.design.width());
        let metric = Metric::new(Root::Identity, height, Default::default());
        let mut model = Model::new(cx, &dual.design, metric, &vec![0.0; height], vec![0.0; width]);
        model.linear = (0..width).map(|side| dual.sides[side].1 * dual.design.gain[side]).collect();
        Ok(Self { split, dual: Some(Solver::new(&dual.signs, model, None)?) })
    }

    pub fn project(&mut self, v: &[f64]) -> Result<Projected> {
        let terms = &self.split.constraints;
        let Projected { point, rows } = match (&self.split.shape, &mut self.dual) {
            (Shape::Dual(dual), Some(solver)) => by_duality(terms, dual, solver, v)?,
            (Shape::Slice, _) => on_slice(terms, v),
            (&Shape::Monotone { sign }, _) => in_order(terms, sign, v),
            _ => Projected { point: v.to_vec(), rows: Vec::new() },
        };
        let point = point.iter().zip(&terms.list).map(|(&z, term)| term.clamp(z)).collect();
        Ok(Projected { point, rows })
    }
}

fn by_duality(terms: &Terms, dual: &Dual, solver: &mut Solver, v: &[f64]) -> Result<Projected> {
    solver.model.response = v.to_vec();
    solver.model.scale = norm(v) + max_abs(solver.beta());
    solver.pivots = 0;
    super::failure(solver.solve(0.0))?;
    let (multipliers, mut rows) = (solver.answer().beta, vec![0.0; terms.rows.len()]);
    for ((&(k, _), multiplier), gain) in dual.sides.iter().zip(&multipliers).zip(&dual.design.gain)
    {
        if let Some(row) = k.checked_sub(terms.width()) {
            rows[row] += multiplier * gain;
        }
    }
    Ok(Projected { point: difference(v, &dual.design.predict(&multipliers)), rows })
}

/// The row's value at `clamp(v - u * row)` falls with `u`, and is linear between the values of `u`
/// at which a coefficient meets a bound.
fn on_slice(terms: &Terms, v: &[f64]) -> Projected {
    let (row, target) =
        (terms.rows.entries(0).filter(|&(_, m)| m != 0.0), terms.list[v.len()].upper);
    let excess = |u: f64| {
        row.clone().map(|(j, m)| m * terms.list[j].clamp(v[j] - u * m)).sum::<f64>() - target
    };
    let meets = |(j, m): (usize, f64)| terms.list[j].corners().map(move |at| (v[j] - at) / m);
    let mut knots: Vec<f64> = row.clone().flat_map(meets).collect();
    knots.push(0.0);
    knots.sort_by(f64::total_cmp);
    let above = knots.partition_point(|&u| excess(u) > 0.0);
    let from = knots[above.saturating_sub(1)];
    let beyond = 1.0 + from.abs();
    let next = knots.get(above).map_or(from + beyond, |to| (from + to) / 2.0);
    let inside = if above == 0 { from - beyond } else { next };
    let is_free =
        |&(j, m): &(usize, f64)| terms.list[j].clamp(v[j] - inside * m) == v[j] - inside * m;
    let slope: f64 = row.clone().filter(is_free).map(|(_, m)| m * m).sum();
    let u = if slope > 0.0 { from + excess(from) / slope } else { from };
    let mut point = v.to_vec();
    terms.rows.add_to(0, -u, &mut point);
    Projected { point, rows: vec![u] }
}

/// Pools adjacent violators.
fn in_order(terms: &Terms, sign: f64, v: &[f64]) -> Projected {
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for &value in v {
        let (mut sum, mut count) = (value, 1);
        while let Some(&(more, size)) =
            pools.last().filter(|pool| sign * (pool.0 / pool.1 as f64 - sum / count as f64) > 0.0)
        {
            pools.pop();
            (sum, count) = (sum + more, count + size);
        }
        pools.push((sum, count));
    }
    let level = |&(sum, count): &(f64, usize)| std::iter::repeat_n(sum / count as f64, count);
    let point: Vec<f64> = pools.iter().flat_map(level).collect();
    let mut carried = 0.0;
    let multiplier = |j: usize| {
        carried += v[j] - point[j];
        carried / terms.rows.row(j).1[0]
    };
    Projected { rows: (0..v.len() - 1).map(multiplier).collect(), point }
}
