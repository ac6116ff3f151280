//! Two linear programs, solved by microlp's simplex method: the paper's start, and the least
//! relaxation of constraints that conflict.

use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Variable};

use crate::context::Context;
use crate::error::{Conflict, Error, Relaxation, Result, Side};
use crate::linalg::rows::Rows;
use crate::linalg::vector::max_abs;
use crate::problem::Problem;
use crate::terms::Terms;
use crate::tolerance::NOISE;

/// Neither program is essential: a relaxation only adds to an error that is already due, and the
/// start is a last resort.
const RELAXATION_TIME: Duration = Duration::from_secs(1);
const START_TIME: Duration = Duration::from_secs(60);

/// Relaxing a bound costs this much more than relaxing a row, which settles ties.
const BOUND_PREMIUM: f64 = 1.0 + 1e-6;

struct Program {
    program: microlp::Problem,
    beta: Vec<Variable>,
}

impl Program {
    fn new(bounds: impl Iterator<Item = (f64, f64)>, limit: Duration) -> Self {
        let mut program = microlp::Problem::new(OptimizationDirection::Minimize);
        program.set_time_limit(limit);
        Self { beta: bounds.map(|bounds| program.add_var(0.0, bounds)).collect(), program }
    }

    /// Asks that `row` compare with `bound` as `op` says. With a `price` it may miss, at that cost
    /// for each unit.
    fn require(&mut self, row: &[(usize, f64)], op: ComparisonOp, bound: f64, price: Option<f64>) {
        let size = row.iter().fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
        let size = if size > 0.0 { size } else { 1.0 };
        let mut entries: Vec<_> = row.iter().map(|&(j, m)| (self.beta[j], m / size)).collect();
        let (cost, room) = price.map_or((0.0, 0.0), |price| (price * size, f64::INFINITY));
        entries.extend([1.0, -1.0].map(|sign| (self.program.add_var(cost, (0.0, room)), sign)));
        self.program.add_constraint(&entries[..], op, bound / size);
    }

    /// The coefficients, unless microlp finds no optimum in time.
    fn solve(self, cx: &Context) -> Result<Option<Vec<f64>>> {
        let solved = cx.detach(move |_| {
            let outcome = self.program.solve().ok().filter(|outcome| outcome.is_optimal())?;
            let solution = outcome.solution()?;
            Some(self.beta.iter().map(|&variable| solution.var_value(variable)).collect())
        })?;
        Ok(solved.flatten())
    }
}

/// A vertex at which the penalty is least under the constraints.
pub fn least_penalty(cx: &Context, terms: &Terms) -> Result<Option<Vec<f64>>> {
    let bounds = terms.list[..terms.width()].iter().map(|term| (term.lower, term.upper));
    let mut program = Program::new(bounds, START_TIME);
    for (k, term) in terms.list.iter().enumerate() {
        let row: Vec<_> = terms.entries(k).collect();
        if term.weight > 0.0 {
            program.require(&row, ComparisonOp::Eq, 0.0, Some(term.weight / terms.heaviest));
        }
        for (op, bound) in [(ComparisonOp::Ge, term.lower), (ComparisonOp::Le, term.upper)] {
            if k >= terms.width() && bound.is_finite() {
                program.require(&row, op, bound, None);
            }
        }
    }
    program.solve(cx)
}

/// One of the caller's constraints, as it was written.
struct Limit {
    side: Side,
    index: usize,
    row: Vec<(usize, f64)>,
    bound: f64,
    conflicts: bool,
}

impl Limit {
    fn all(problem: &Problem, conflict: &Conflict) -> Result<Vec<Self>> {
        let mut limits = Vec::new();
        let mut add = |side: Side, rows: &Rows, bounds: &[f64], named: &[usize]| {
            for (index, &bound) in bounds.iter().enumerate().filter(|(_, bound)| bound.is_finite())
            {
                let (row, conflicts) =
                    (rows.entries(index).collect(), named.binary_search(&index).is_ok());
                limits.push(Self { side, index, row, bound, conflicts });
            }
        };
        let general = [
            (Side::Equality, &problem.equalities, &conflict.equalities),
            (Side::Inequality, &problem.inequalities, &conflict.inequalities),
        ];
        for (side, given, named) in general {
            if let Some(given) = given {
                add(
                    side,
                    &given.matrix.compress("the constraints")?.transposed(),
                    given.bound,
                    named,
                );
            }
        }
        let mut identity = Rows::new(problem.x.columns());
        (0..identity.width()).for_each(|j| identity.push([(j, 1.0)]));
        add(Side::Lower, &identity, problem.lower.unwrap_or_default(), &conflict.lower);
        add(Side::Upper, &identity, problem.upper.unwrap_or_default(), &conflict.upper);
        Ok(limits)
    }

    /// The bound that `beta` meets, unless this one will do.
    fn relaxed(&self, beta: &[f64]) -> Option<Relaxation> {
        let parts: Vec<f64> = self.row.iter().map(|&(j, m)| m * beta[j]).collect();
        let to: f64 = parts.iter().sum();
        let excess = match self.side {
            Side::Equality => (to - self.bound).abs(),
            Side::Inequality | Side::Upper => to - self.bound,
            Side::Lower => self.bound - to,
        };
        let is_missed =
            excess > NOISE * max_abs(&parts).max(self.bound.abs()).max(NOISE * max_abs(beta));
        is_missed.then_some(Relaxation { side: self.side, index: self.index, to })
    }
}

/// The changes of bounds, least in their sum, that let `limits` hold; only of those that conflict,
/// unless `any` may change.
fn least_relaxation(
    cx: &Context,
    width: usize,
    limits: &[Limit],
    any: bool,
) -> Result<Option<Vec<Relaxation>>> {
    let mut bounds = vec![(f64::NEG_INFINITY, f64::INFINITY); width];
    let mut rows = Vec::new();
    for limit in limits {
        let price = (any || limit.conflicts).then_some(1.0);
        match (limit.side, price) {
            (Side::Equality, _) => rows.push((limit, ComparisonOp::Eq, price)),
            (Side::Inequality, _) => rows.push((limit, ComparisonOp::Le, price)),
            (Side::Lower, None) => bounds[limit.index].0 = limit.bound,
            (Side::Upper, None) => bounds[limit.index].1 = limit.bound,
            (Side::Lower, _) => rows.push((limit, ComparisonOp::Ge, Some(BOUND_PREMIUM))),
            (Side::Upper, _) => rows.push((limit, ComparisonOp::Le, Some(BOUND_PREMIUM))),
        }
    }
    let mut program = Program::new(bounds.into_iter(), RELAXATION_TIME);
    rows.into_iter()
        .for_each(|(limit, op, price)| program.require(&limit.row, op, limit.bound, price));
    Ok(program
        .solve(cx)?
        .map(|beta| limits.iter().filter_map(|limit| limit.relaxed(&beta)).collect()))
}

/// Adds to a conflict the least relaxation that makes the whole problem feasible. That is one of
/// the conflicting rows alone, unless others conflict too. Any other error passes through.
pub fn add_relaxation(cx: &Context, problem: &Problem, error: Error) -> Error {
    let conflict = match error {
        Error::Infeasible(conflict) if conflict.relaxation.is_empty() => conflict,
        other => return other,
    };
    let search = || {
        let (width, limits) = (problem.x.columns(), Limit::all(problem, &conflict)?);
        match least_relaxation(cx, width, &limits, false)? {
            None => least_relaxation(cx, width, &limits, true),
            found => Ok(found),
        }
    };
    match search() {
        Ok(found) => {
            Error::Infeasible(Conflict { relaxation: found.unwrap_or_default(), ..conflict })
        }
        Err(error) => error,
    }
}
