//! The fewest members with which the constraints could hold, found by counting. A search could show
//! the same only by trying every subset.

use crate::error::{Conflict, Result};
use crate::linalg::rows::Rows;
use crate::problem::Problem;
use crate::tolerance::ZERO;

/// Bounds are tightened by so many passes over the rows.
const PASSES: usize = 3;

/// One side of a constraint: `sum(factor * move) <= limit`, for the moves from the centre.
struct Row {
    is_equality: bool,
    index: usize,
    entries: Vec<(usize, f64)>,
    limit: f64,
    rounding: f64,
}

/// A bound on a move, and the row that implies it unless it is the coefficient's own.
#[derive(Clone, Copy)]
struct Reach {
    value: f64,
    row: Option<usize>,
}

/// So many members are needed among these `columns`, for these reasons.
#[derive(Default)]
pub struct Demand {
    pub members: usize,
    pub reasons: Conflict,
    columns: Vec<usize>,
}

struct Counter<'c> {
    problem: &'c Problem<'c>,
    rows: Vec<Row>,
    /// The least and the greatest move of each coefficient.
    reach: Vec<[Reach; 2]>,
}

/// Demands on different columns add up.
pub fn least_size(problem: &Problem) -> Result<Demand> {
    let counter = Counter::new(problem)?;
    let mut demands: Vec<Demand> = (0..counter.rows.len()).map(|i| counter.of_row(i)).collect();
    for side in [None, Some(-1.0), Some(1.0)] {
        demands.extend((0..problem.norms.len()).map(|i| counter.of_norm(i, side)));
    }
    demands.retain(|demand| demand.members > 0);
    let narrow_first = |demand: &Demand| demand.columns.len() / demand.members;
    demands.sort_by_key(narrow_first);
    let by_width = counter.total(demands.iter());
    demands.sort_by_key(|demand| std::cmp::Reverse(demand.members));
    let by_size = counter.total(demands.iter());
    Ok(if by_width.members > by_size.members { by_width } else { by_size })
}

impl Demand {
    fn add(&mut self, other: &Self) {
        self.members += other.members;
        let (own, new) = (&mut self.reasons, &other.reasons);
        for (own, new) in [
            (&mut own.equalities, &new.equalities),
            (&mut own.inequalities, &new.inequalities),
            (&mut own.lower, &new.lower),
            (&mut own.upper, &new.upper),
        ] {
            own.extend(new);
            own.sort_unstable();
            own.dedup();
        }
    }

    /// The fewest of these `gains`, each of one column, that make up a `shortfall`.
    fn cover(&mut self, mut gains: Vec<(f64, usize)>, mut shortfall: f64) {
        gains.retain(|gain| gain.0 > 0.0);
        gains.sort_by(|a, b| b.0.total_cmp(&a.0));
        while shortfall > 0.0 && self.members < gains.len() {
            shortfall -= gains[self.members].0;
            self.members += 1;
        }
        self.columns = gains.into_iter().map(|gain| gain.1).collect();
    }
}

impl<'c> Counter<'c> {
    fn new(problem: &'c Problem<'c>) -> Result<Self> {
        let centre = |j: usize| problem.penalty_centre.map_or(0.0, |centre| centre[j]);
        let mut rows = Vec::new();
        let sides = [(&problem.equalities, 1.0), (&problem.equalities, -1.0)];
        for (side, (given, sign)) in
            sides.into_iter().chain([(&problem.inequalities, 1.0)]).enumerate()
        {
            let Some(given) = given else { continue };
            let matrix: Rows = given.matrix.compress("the constraints")?.transposed();
            for (index, bound) in given.bound.iter().enumerate() {
                let entries: Vec<_> = matrix.entries(index).map(|(j, m)| (j, sign * m)).collect();
                let parts = entries.iter().map(|&(j, m)| m * centre(j));
                let rounding = ZERO * parts.clone().fold(bound.abs(), |sum, part| sum + part.abs());
                let limit = sign * bound - parts.sum::<f64>();
                rows.push(Row { is_equality: side < 2, index, entries, limit, rounding });
            }
        }
        let own = |bounds: Option<&[f64]>, open: f64, j: usize| Reach {
            value: bounds.map_or(open, |bounds| bounds[j] - centre(j)),
            row: None,
        };
        let ends =
            |j| [own(problem.lower, -f64::INFINITY, j), own(problem.upper, f64::INFINITY, j)];
        let reach = (0..problem.x.columns()).map(ends).collect();
        let mut counter = Self { problem, rows, reach };
        (0..PASSES * counter.rows.len()).for_each(|at| counter.tighten(at % counter.rows.len()));
        Ok(counter)
    }

    /// The end of a move that makes a row least.
    fn helpful(&self, (j, factor): (usize, f64)) -> Reach {
        self.reach[j][usize::from(factor < 0.0)]
    }

    /// No move can take up more of a row than the others leave.
    fn tighten(&mut self, i: usize) {
        let row = &self.rows[i];
        let least: Vec<f64> = row.entries.iter().map(|&it| it.1 * self.helpful(it).value).collect();
        let rounding = row.rounding + ZERO * least.iter().map(|part| part.abs()).sum::<f64>();
        let spare = row.limit + rounding - least.iter().sum::<f64>();
        for (&(j, factor), least) in row.entries.iter().zip(least).filter(|_| spare.is_finite()) {
            let (value, end) =
                ((spare + least) / factor, &mut self.reach[j][usize::from(factor > 0.0)]);
            if (value - end.value) * factor < -2.0 * rounding {
                *end = Reach { value, row: Some(i) };
            }
        }
    }

    fn is_counted(&self, j: usize) -> bool {
        self.problem.penalty_factor.is_none_or(|factors| factors[j] > 0.0)
    }

    /// Whether its own bounds make a coefficient a member.
    fn is_forced(&self, j: usize) -> bool {
        let centre = self.problem.penalty_centre.map_or(0.0, |centre| centre[j]);
        self.is_counted(j)
            && (self.problem.lower.is_some_and(|lower| lower[j] > centre)
                || self.problem.upper.is_some_and(|upper| upper[j] < centre))
    }

    fn blame_row(&self, i: usize, reasons: &mut Conflict) {
        let Row { is_equality, index, .. } = self.rows[i];
        if is_equality { &mut reasons.equalities } else { &mut reasons.inequalities }.push(index);
    }

    fn of_row(&self, i: usize) -> Demand {
        let (row, mut demand) = (&self.rows[i], Demand::default());
        let (mut gains, mut shortfall) = (Vec::new(), -row.limit - row.rounding);
        self.blame_row(i, &mut demand.reasons);
        for &(j, factor) in &row.entries {
            let reach = self.helpful((j, factor));
            match self.is_counted(j) && !self.is_forced(j) {
                true => gains.push((-factor * reach.value, j)),
                false => shortfall += factor * reach.value,
            }
            shortfall -= ZERO
                * Some((factor * reach.value).abs()).filter(|it| it.is_finite()).unwrap_or(0.0);
            match reach.row {
                Some(other) => self.blame_row(other, &mut demand.reasons),
                None if reach.value.is_infinite() => {}
                None if factor < 0.0 => demand.reasons.upper.push(j),
                None => demand.reasons.lower.push(j),
            }
        }
        demand.cover(gains, shortfall);
        demand
    }

    /// A coefficient that is no member adds the distance between its two centres to a norm. Under a
    /// fixed sum of the same coefficients, those above and those below each have their own share.
    fn of_norm(&self, i: usize, side: Option<f64>) -> Demand {
        let (problem, mut demand) = (self.problem, Demand::default());
        let distance = |(j, at): (usize, f64)| {
            (problem.penalty_centre.map_or(0.0, |centre| centre[j]) - at, j)
        };
        let distances: Vec<(f64, usize)> = problem.norms.get(i).centres().map(distance).collect();
        let mut limit = problem.norms.limits[i];
        if let Some(sign) = side {
            let is_sum = |row: &Row| {
                row.is_equality
                    && row.entries.iter().map(|it| it.0).eq(distances.iter().map(|it| it.1))
                    && row.entries.iter().all(|it| it.1 == row.entries[0].1)
            };
            let Some(at) = self.rows.iter().position(is_sum) else { return demand };
            let moves = self.rows[at].limit / self.rows[at].entries[0].1;
            limit = limit.midpoint(sign * (moves + distances.iter().map(|it| it.0).sum::<f64>()));
            self.blame_row(at, &mut demand.reasons);
        }
        let counted = distances.iter().filter(|it| self.is_counted(it.1) && !self.is_forced(it.1));
        let gain =
            |&(by, j): &(f64, usize)| (side.map_or(by.abs(), |sign| (sign * by).max(0.0)), j);
        let rounding = ZERO * distances.iter().fold(limit.abs(), |sum, it| sum + it.0.abs());
        let gains: Vec<(f64, usize)> = counted.map(gain).collect();
        let shortfall = gains.iter().map(|gain| gain.0).sum::<f64>() - limit - rounding;
        demand.cover(gains, shortfall);
        let first = problem.inequalities.as_ref().map_or(0, |rows| rows.bound.len());
        demand.reasons.inequalities.push(first + i);
        demand
    }

    /// The forced members, and those of each demand that shares no column with an earlier one.
    fn total<'d>(&self, demands: impl Iterator<Item = &'d Demand>) -> Demand {
        let (mut total, mut is_taken) = (Demand::default(), vec![false; self.reach.len()]);
        for j in (0..self.reach.len()).filter(|&j| self.is_forced(j)) {
            let centre = self.problem.penalty_centre.map_or(0.0, |centre| centre[j]);
            let is_above = self.problem.lower.is_some_and(|lower| lower[j] > centre);
            if is_above { &mut total.reasons.lower } else { &mut total.reasons.upper }.push(j);
            total.members += 1;
        }
        for demand in demands {
            if demand.columns.iter().all(|&j| !is_taken[j]) {
                demand.columns.iter().for_each(|&j| is_taken[j] = true);
                total.add(demand);
            }
        }
        total
    }
}
