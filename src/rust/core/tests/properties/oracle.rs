//! Checks answers from the definitions, with plain loops and microlp. It shares no code with the
//! solver.

use conlasso_core::{Conflict, Multipliers};
use microlp::{ComparisonOp, OptimizationDirection, Problem};

use crate::case::{Case, Table, inner, unit_row};

/// A failed check, in words.
pub type Verdict = Result<(), String>;

pub fn at_most(value: f64, limit: f64, what: &str) -> Verdict {
    if value <= limit { Ok(()) } else { Err(format!("{what} is {value:e}, limit {limit:e}")) }
}

pub fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { most.max(value.abs()) })
}

pub fn predictions(case: &Case, beta: &[f64], intercept: f64) -> Vec<f64> {
    case.x.iter().map(|row| inner(row, beta) + intercept).collect()
}

/// The gradient of the squared loss in the predictions.
pub fn squared_slopes(case: &Case, beta: &[f64], intercept: f64) -> Vec<f64> {
    let fitted = predictions(case, beta, intercept);
    (0..fitted.len()).map(|i| case.weights[i] * (fitted[i] - case.y[i])).collect()
}

pub fn penalty(case: &Case, beta: &[f64]) -> f64 {
    case.penalised(beta).iter().zip(&case.factor).map(|(value, w)| w * value.abs()).sum()
}

pub fn objective(case: &Case, rho: f64, beta: &[f64], intercept: f64) -> f64 {
    let fitted = predictions(case, beta, intercept);
    let loss: f64 =
        (0..fitted.len()).map(|i| case.weights[i] * (fitted[i] - case.y[i]).powi(2)).sum();
    (loss + case.ridge * inner(beta, beta)) / 2.0 + rho * penalty(case, beta)
}

pub fn is_feasible(case: &Case, beta: &[f64], tol: f64) -> Verdict {
    let tol = tol * largest(beta).max(1.0);
    case.a
        .iter()
        .zip(&case.b)
        .try_for_each(|(row, b)| at_most((inner(row, beta) - b).abs(), tol, "equality error"))?;
    case.c
        .iter()
        .zip(&case.d)
        .try_for_each(|(row, d)| at_most(inner(row, beta) - d, tol, "inequality excess"))?;
    (0..beta.len()).try_for_each(|j| {
        at_most((case.lower[j] - beta[j]).max(beta[j] - case.upper[j]), 0.0, "bound excess")
    })
}

/// The KKT conditions for one class, given the loss's `slopes` in its predictions. Any multipliers
/// that pass prove `beta` optimal, wherever they came from.
pub fn is_optimal(
    case: &Case,
    rho: f64,
    beta: &[f64],
    slopes: &[f64],
    witness: &Multipliers,
    class: usize,
    tol: f64,
) -> Verdict {
    is_feasible(case, beta, tol)?;
    let p = case.width();
    let of = |vector: &conlasso_core::SparseVector, length: usize| {
        let entry =
            |at: usize| vector.index.iter().position(|&i| i as usize == class * length + at);
        (0..length).map(|at| entry(at).map_or(0.0, |at| vector.values[at])).collect::<Vec<f64>>()
    };
    let mut force: Vec<f64> = (0..p).map(|j| case.ridge * beta[j]).collect();
    let mut push = |rows: &Table, by: &[f64]| {
        rows.iter()
            .zip(by)
            .for_each(|(row, u)| force.iter_mut().zip(row).for_each(|(force, m)| *force += u * m));
    };
    let (size, dual_tol) =
        (largest(beta).max(1.0), tol * (largest(&case.y) * case.y.len() as f64).max(rho).max(1.0));
    let (mu, lower, upper) =
        (of(&witness.inequality, case.c.len()), of(&witness.lower, p), of(&witness.upper, p));
    push(&case.x, slopes);
    push(&case.a, &of(&witness.equality, case.a.len()));
    push(&case.c, &mu);
    let slacks = (0..mu.len()).map(|i| (mu[i], case.d[i] - inner(&case.c[i], beta)));
    let slacks =
        slacks.chain((0..p).flat_map(|j| {
            [(lower[j], beta[j] - case.lower[j]), (upper[j], case.upper[j] - beta[j])]
        }));
    for (u, slack) in slacks {
        at_most(-u, 0.0, "negative multiplier")?;
        at_most(
            if slack > tol * size { u } else { 0.0 },
            dual_tol,
            "multiplier of a slack constraint",
        )?;
    }
    let subgradient = |value: f64, zero: f64, u: f64, w: f64| match value.abs() <= zero {
        true => at_most(u.abs() - rho * w, dual_tol, "subgradient excess"),
        false => at_most((u - rho * w * value.signum()).abs(), dual_tol, "subgradient error"),
    };
    if let Some(rows) = &case.penalty {
        let u = of(&witness.penalty, rows.len());
        push(rows, &u);
        (0..rows.len()).try_for_each(|k| {
            subgradient(inner(&rows[k], beta) - case.centre_of(k), tol * size, u[k], case.factor[k])
        })?;
    }
    for j in 0..p {
        let w = if case.penalty.is_some() { 0.0 } else { case.factor[j] };
        let centre = if case.penalty.is_some() { 0.0 } else { case.centre_of(j) };
        subgradient(beta[j] - centre, 0.0, lower[j] - upper[j] - force[j], w)?;
    }
    at_most(
        if case.intercept { slopes.iter().sum::<f64>().abs() } else { 0.0 },
        dual_tol,
        "intercept's gradient",
    )
}

/// An orthonormal basis of the span of `rows`, extending `basis`.
pub fn span(mut basis: Table, rows: &[Vec<f64>]) -> Table {
    for row in rows {
        let mut rest = row.clone();
        for known in basis.iter().chain(&basis) {
            let overlap = inner(known, &rest);
            rest.iter_mut().zip(known).for_each(|(rest, known)| *rest -= overlap * known);
        }
        let length = inner(&rest, &rest).sqrt();
        if length > 1e-8 * inner(row, row).sqrt() {
            basis.push(rest.iter().map(|m| m / length).collect());
        }
    }
    basis
}

/// The trace of the hat matrix on the face of all tight rows, where the design has full rank.
pub fn degrees_of_freedom(case: &Case, beta: &[f64]) -> Option<f64> {
    let (p, tol) = (case.width(), 1e-10 * largest(beta).max(1.0));
    let mut tight = case.a.clone();
    tight.extend(
        case.c
            .iter()
            .zip(&case.d)
            .filter(|(row, d)| (inner(row, beta) - *d).abs() < tol)
            .map(|(row, _)| row.clone()),
    );
    let penalised = case.penalty_rows().into_iter().zip(&case.factor).zip(case.penalised(beta));
    tight.extend(penalised.filter(|((_, w), v)| **w > 0.0 && v.abs() < tol).map(|row| row.0.0));
    tight.extend(
        (0..p)
            .filter(|&j| beta[j] == case.lower[j] || beta[j] == case.upper[j])
            .map(|j| unit_row(p, j)),
    );
    let identity: Table = (0..p).map(|j| unit_row(p, j)).collect();
    let normals = span(Vec::new(), &tight);
    let face = span(normals.clone(), &identity).split_off(normals.len());
    let images = |directions: &Table| -> Table {
        let image = |z: &[f64], shift: f64| -> Vec<f64> {
            let fitted =
                case.x.iter().zip(&case.weights).map(|(row, w)| w.sqrt() * (inner(row, z) + shift));
            fitted.chain(z.iter().map(|z| case.ridge.sqrt() * z)).collect()
        };
        let constant = case.intercept.then(|| image(&vec![0.0; p], 1.0));
        constant.into_iter().chain(directions.iter().map(|z| image(z, 0.0))).collect()
    };
    let has_full_rank =
        span(Vec::new(), &images(&identity)).len() == p + usize::from(case.intercept);
    let leverage = |q: &Vec<f64>| inner(&q[..case.y.len()], q);
    has_full_rank.then(|| span(Vec::new(), &images(&face)).iter().map(leverage).sum())
}

/// The least penalty under the constraints, or `None` if they conflict.
pub fn least_penalty(case: &Case) -> Result<Option<f64>, microlp::Error> {
    let mut program = Problem::new(OptimizationDirection::Minimize);
    let parts: Vec<_> = (0..case.width())
        .map(|_| [(); 2].map(|()| program.add_var(0.0, (0.0, f64::INFINITY))))
        .collect();
    let mut add = |row: &[f64], weight: Option<f64>, op: ComparisonOp, bound: f64| {
        let mut entries: Vec<_> = parts
            .iter()
            .zip(row)
            .flat_map(|([plus, minus], &m)| [(*plus, m), (*minus, -m)])
            .collect();
        entries.retain(|entry| entry.1 != 0.0);
        for sign in [1.0, -1.0] {
            // A column of zeros gives every row an entry.
            let variable = weight.map_or((0.0, 0.0), |w| (w, f64::INFINITY));
            entries.push((program.add_var(variable.0, (0.0, variable.1)), sign));
        }
        program.add_constraint(&entries[..], op, bound);
    };
    for (row, &b) in case.a.iter().zip(&case.b) {
        add(row, None, ComparisonOp::Le, b);
        add(row, None, ComparisonOp::Ge, b);
    }
    case.c.iter().zip(&case.d).for_each(|(row, &d)| add(row, None, ComparisonOp::Le, d));
    for (op, bounds) in [(ComparisonOp::Ge, &case.lower), (ComparisonOp::Le, &case.upper)] {
        (0..case.width())
            .filter(|&j| bounds[j].is_finite())
            .for_each(|j| add(&unit_row(case.width(), j), None, op, bounds[j]));
    }
    case.penalty_rows()
        .iter()
        .zip(&case.factor)
        .for_each(|(row, &w)| add(row, Some(w), ComparisonOp::Eq, 0.0));
    match program.solve() {
        Ok(outcome) => Ok(outcome.solution().map(microlp::Solution::objective)),
        Err(microlp::Error::Infeasible) => Ok(None),
        Err(other) => Err(other),
    }
}

/// Whether the rows named conflict, and no longer do without any one of them.
pub fn is_minimal(case: &Case, conflict: &Conflict) -> Verdict {
    let lists = [&conflict.equalities, &conflict.inequalities, &conflict.lower, &conflict.upper];
    let members: Vec<(usize, usize)> =
        (0..4).flat_map(|kind| lists[kind].iter().map(move |&at| (kind, at))).collect();
    for left_out in members.iter().map(Some).chain([None]) {
        let (free, p) = (f64::INFINITY, case.width());
        let mut part = Case {
            lower: vec![-free; p],
            upper: vec![free; p],
            factor: vec![0.0; p],
            ..Case::default()
        };
        for &(kind, at) in members.iter().filter(|&member| Some(member) != left_out) {
            match kind {
                0 => (part.a.push(case.a[at].clone()), part.b.push(case.b[at])).1,
                1 => (part.c.push(case.c[at].clone()), part.d.push(case.d[at])).1,
                2 => part.lower[at] = case.lower[at],
                _ => part.upper[at] = case.upper[at],
            }
        }
        if least_penalty(&part).is_ok_and(|least| least.is_some() != left_out.is_some()) {
            return Err(format!(
                "{conflict:?} is not a minimal conflict: leaving out {left_out:?}"
            ));
        }
    }
    Ok(())
}
