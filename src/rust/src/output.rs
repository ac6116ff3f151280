//! Writes results and failures as plain R lists, with positions counted from one.

use conlasso_core::genlasso::{Dense, Transformed};
use conlasso_core::{
    Conflict, Diagnosis, Ending, Error, Point, Relaxation, Search, Side, Solution, SparseVector,
    Status,
};
use extendr_api::prelude::{Attributes, List, Robj, list};

use crate::changes;
use crate::guard::{new_integers, new_reals};

/// One vector of each point, as zero-based compressed columns.
pub fn columns<T>(points: &[T], of: impl Fn(&T) -> &SparseVector) -> Result<List, Error> {
    let total: usize = points.iter().map(|point| of(point).index.len()).sum();
    if i32::try_from(total).is_err() {
        return Err(Error::Size {
            bytes: 12.0 * total as f64,
            what: "a sparse matrix too long for R",
        });
    }
    let vectors = || points.iter().map(&of);
    let index = new_integers(total, |out| {
        let mut rest = out.iter_mut();
        for vector in vectors() {
            vector.index.iter().zip(&mut rest).for_each(|(&i, out)| *out = i as i32);
        }
    })?;
    let mut starts = vec![0];
    let values = new_reals(total, |out| {
        for vector in vectors() {
            let from = starts[starts.len() - 1] as usize;
            out[from..from + vector.values.len()].copy_from_slice(&vector.values);
            starts.push((from + vector.values.len()) as i32);
        }
    })?;
    Ok(list!(i = index, p = starts, x = values))
}

fn positions(of: &[usize]) -> Vec<i32> {
    of.iter().map(|&at| at as i32 + 1).collect()
}

/// The parts of a plan, by the names of their variants.
fn plan(solution: &Solution) -> Robj {
    let Some(plan) = &solution.plan else {
        return solution.method.map_or(().into(), |it| list!(method = format!("{it:?}")).into());
    };
    let guesses: Vec<String> = plan.guesses.iter().map(|guess| format!("{guess:?}")).collect();
    let (face, pricing) = (format!("{:?}", plan.face), format!("{:?}", plan.pricing));
    match plan.shortcut.map(|guess| format!("{guess:?}")) {
        Some(by) => list!(face = face, guesses = guesses, pricing = pricing, shortcut = by).into(),
        None => list!(face = face, guesses = guesses, pricing = pricing).into(),
    }
}

fn conflict(rows: &Conflict) -> List {
    list!(
        A = positions(&rows.equalities),
        C = positions(&rows.inequalities),
        lower = positions(&rows.lower),
        upper = positions(&rows.upper)
    )
}

fn searches(all: &[Search]) -> List {
    let each = |of: fn(&Search) -> f64| all.iter().map(of).collect::<Vec<f64>>();
    list!(
        bound = each(|search| search.bound),
        is_proved = all.iter().map(|search| search.is_proved).collect::<Vec<bool>>(),
        is_cut_short = all.iter().map(|it| it.is_cut_short).collect::<Vec<bool>>(),
        nodes = each(|search| search.nodes as f64)
    )
}

fn relaxation(changes: &[Relaxation]) -> List {
    let side = |change: &Relaxation| match change.side {
        Side::Equality => "A",
        Side::Inequality => "C",
        Side::Lower => "lower",
        Side::Upper => "upper",
    };
    list!(
        side = changes.iter().map(side).collect::<Vec<&str>>(),
        index = changes.iter().map(|change| change.index as i32 + 1).collect::<Vec<i32>>(),
        to = changes.iter().map(|change| change.to).collect::<Vec<f64>>()
    )
}

pub fn copy(values: &[f64]) -> Result<Robj, Error> {
    new_reals(values.len(), |out| out.copy_from_slice(values))
}

fn ending(ending: Ending) -> &'static str {
    match ending {
        Ending::Complete => "complete",
        Ending::MaxDf => "max_df",
        Ending::IterationLimit => "iteration_limit",
        Ending::Inaccurate => "inaccurate",
        Ending::Separation => "separation",
    }
}

fn diagnosis(diagnosis: &Diagnosis) -> List {
    list!(
        runaway = positions(&diagnosis.runaway),
        is_penalised = diagnosis.is_penalised,
        collinear = positions(&diagnosis.collinear),
        lost_rho_max = diagnosis.lost_rho_max
    )
}

/// Solutions of one point each, as one `solution` with a point for each. `doubts` has the ending
/// and the diagnosis of those that have any to speak of.
pub fn solutions(all: Vec<Solution>) -> Result<List, Error> {
    let is_plain =
        |one: &Solution| one.ending == Ending::Complete && one.diagnosis == Diagnosis::default();
    let doubt = |(at, one): (usize, &Solution)| {
        list!(
            response = at as i32 + 1,
            ending = ending(one.ending),
            diagnosis = diagnosis(&one.diagnosis)
        )
    };
    let doubts: Vec<List> =
        all.iter().enumerate().filter(|(_, one)| !is_plain(one)).map(doubt).collect();
    let (plan, method) = (all[0].plan.clone(), all[0].method);
    let mut merged = Solution { scale: all[0].scale.clone(), plan, method, ..Solution::default() };
    merged.points = all.into_iter().flat_map(|one| one.points).collect();
    Ok(list!(error = (), solution = solution(&merged)?, doubts = List::from_values(doubts)))
}

pub fn separate(all: &[Solution]) -> Result<List, Error> {
    let solutions = all.iter().map(solution).collect::<Result<Vec<_>, _>>()?;
    Ok(list!(error = (), solutions = List::from_values(solutions)))
}

pub fn solution(solution: &Solution) -> Result<List, Error> {
    let points = &solution.points[..];
    let long = solution.changes.as_ref().filter(|_| points.is_empty());
    let each = |of: fn(&Point) -> f64| points.iter().map(of).collect::<Vec<f64>>();
    let status = |point: &Point| match point.status {
        Status::Optimal => "optimal",
        Status::Inaccurate => "inaccurate",
        Status::IterationLimit => "iteration_limit",
    };
    let multipliers = list!(
        equality = columns(points, |point| &point.multipliers.equality)?,
        inequality = columns(points, |point| &point.multipliers.inequality)?,
        lower = columns(points, |point| &point.multipliers.lower)?,
        upper = columns(points, |point| &point.multipliers.upper)?,
        penalty = columns(points, |point| &point.multipliers.penalty)?
    );
    Ok(list!(
        error = (),
        rho = each(|point| point.rho),
        df = each(|point| point.df),
        df_below = each(|point| point.df_below),
        objective = each(|point| point.objective),
        loss = each(|point| point.loss),
        kkt = each(|point| point.kkt),
        status = points.iter().map(status).collect::<Vec<&str>>(),
        iterations = points
            .iter()
            .map(|point| point.iterations.min(i32::MAX as usize) as i32)
            .collect::<Vec<i32>>(),
        intercept = points.iter().flat_map(|point| point.intercept.clone()).collect::<Vec<f64>>(),
        beta = columns(points, |point| &point.beta)?,
        multipliers = multipliers,
        ending = ending(solution.ending),
        diagnosis = diagnosis(&solution.diagnosis),
        plan = plan(solution),
        changes = long.map(changes::write).transpose()?.map_or(().into(), Robj::from),
        searches = Some(&solution.searches)
            .filter(|all| !all.is_empty())
            .map_or(().into(), |all| Robj::from(searches(all))),
        rho_max = solution.rho_max,
        scale = copy(&solution.scale)?
    ))
}

fn matrix(dense: &Dense) -> Result<Robj, Error> {
    let (rows, columns) = dense.shape();
    let mut values = new_reals(rows * columns, |out| {
        (0..columns).for_each(|j| out[j * rows..][..rows].copy_from_slice(dense.col_as_slice(j)));
    })?;
    values
        .set_attrib("dim", [rows as i32, columns as i32])
        .map_err(|_| Error::Unsupported("R refused the shape of a matrix."))?;
    Ok(values)
}

pub fn transformed(problem: &Transformed) -> Result<List, Error> {
    Ok(list!(
        error = (),
        x = matrix(&problem.x)?,
        y = copy(&problem.y)?,
        A = matrix(&problem.a)?,
        map = matrix(&problem.map)?,
        shift = copy(&problem.shift)?,
        rank = problem.rank as i32,
        null_df = problem.null_df as i32
    ))
}

pub fn failure(error: &Error) -> List {
    let error = match *error {
        Error::NonFinite { argument, row, column } => {
            list!(
                kind = "non_finite",
                argument = argument,
                row = row as i32 + 1,
                column = column as i32 + 1
            )
        }
        Error::Malformed { argument, message } => {
            list!(kind = "malformed", argument = argument, message = message)
        }
        Error::Infeasible(ref rows) => list!(
            kind = "infeasible",
            rows = conflict(rows),
            relaxation = relaxation(&rows.relaxation)
        ),
        Error::NoSubset(ref none) => list!(
            kind = "no_subset",
            size = none.size as f64,
            is_proved = none.is_proved,
            least_size = none.least_size as f64,
            rows = conflict(&none.reasons)
        ),
        Error::Size { bytes, what } => list!(kind = "size", bytes = bytes, message = what),
        Error::Unsupported(message) => list!(kind = "unsupported", message = message),
        Error::Projection => list!(kind = "projection"),
        Error::Interrupted => list!(kind = "jump"),
    };
    list!(error = error)
}

pub fn defect(message: &str) -> List {
    list!(error = list!(kind = "internal", message = message))
}
