//! Writes results and failures as plain R lists, with positions counted from one.

use conlasso_core::genlasso::Transformed;
use conlasso_core::{Ending, Error, Point, Solution, SparseVector, Status};
use extendr_api::prelude::{Doubles, Integers, List, RMatrix, Robj, list};

/// One vector of each point, as zero-based compressed columns.
fn columns(points: &[Point], of: impl Fn(&Point) -> &SparseVector) -> Result<List, Error> {
    let total: usize = points.iter().map(|point| of(point).index.len()).sum();
    if i32::try_from(total).is_err() {
        return Err(Error::Size {
            bytes: 12.0 * total as f64,
            what: "a sparse matrix too long for R",
        });
    }
    let (mut index, mut values) =
        (Robj::from(Integers::new(total)), Robj::from(Doubles::new(total)));
    let mut starts = vec![0];
    if let (Some(index), Some(values)) = (index.as_integer_slice_mut(), values.as_real_slice_mut())
    {
        for vector in points.iter().map(of) {
            let from = starts[starts.len() - 1] as usize;
            let to = from + vector.index.len();
            index[from..to].iter_mut().zip(&vector.index).for_each(|(out, &i)| *out = i as i32);
            values[from..to].copy_from_slice(&vector.values);
            starts.push(to as i32);
        }
    }
    Ok(list!(i = index, p = starts, x = values))
}

pub fn solution(solution: &Solution) -> Result<List, Error> {
    let points = &solution.points[..];
    let each = |of: fn(&Point) -> f64| points.iter().map(of).collect::<Vec<f64>>();
    let status = |point: &Point| match point.status {
        Status::Optimal => "optimal",
        Status::Inaccurate => "inaccurate",
        Status::IterationLimit => "iteration_limit",
    };
    let ending = match solution.ending {
        Ending::Complete => "complete",
        Ending::MaxDf => "max_df",
        Ending::IterationLimit => "iteration_limit",
        Ending::Inaccurate => "inaccurate",
        Ending::Separation => "separation",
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
        ending = ending,
        rho_max = solution.rho_max,
        scale = solution.scale.clone()
    ))
}

pub fn transformed(problem: &Transformed) -> List {
    let matrix = |dense: &conlasso_core::genlasso::Dense| -> Robj {
        RMatrix::new_matrix(dense.nrows(), dense.ncols(), |i, j| dense[(i, j)]).into()
    };
    list!(
        error = (),
        x = matrix(&problem.x),
        y = problem.y.clone(),
        A = matrix(&problem.a),
        map = matrix(&problem.map),
        shift = problem.shift.clone(),
        rank = problem.rank as i32,
        null_df = problem.null_df as i32
    )
}

pub fn failure(error: &Error) -> List {
    let positions = |of: &[usize]| of.iter().map(|&at| at as i32 + 1).collect::<Vec<i32>>();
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
            A = positions(&rows.equalities),
            C = positions(&rows.inequalities),
            lower = positions(&rows.lower),
            upper = positions(&rows.upper)
        ),
        Error::Size { bytes, what } => list!(kind = "size", bytes = bytes, message = what),
        Error::Unsupported(message) => list!(kind = "unsupported", message = message),
        Error::Projection => list!(kind = "projection"),
        Error::Interrupted => list!(kind = "interrupt"),
    };
    list!(error = error)
}

pub fn defect(message: &str) -> List {
    list!(error = list!(kind = "internal", message = message))
}
