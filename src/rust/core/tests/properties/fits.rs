//! Fits at given values of rho, by every method.

use conlasso_core::{Control, Method, Point};

use crate::case::Case;
use crate::oracle::{self, Verdict, at_most};
use crate::runner::{CONTROL, certified, fit_at, fit_by, for_seeds};

pub fn is_optimal(case: &Case, point: &Point) -> Verdict {
    let (beta, intercept) = (point.beta.to_dense(case.width()), point.intercept[0]);
    let slopes = oracle::squared_slopes(case, &beta, intercept);
    oracle::is_optimal(case, point.rho, &beta, &slopes, &point.multipliers, 0, 1e-9)?;
    let objective = oracle::objective(case, point.rho, &beta, intercept);
    // The oracle's penalty has the rounding of the rows that are zero.
    at_most(
        (objective - point.objective).abs(),
        1e-9 * objective.max(1.0) + 1e-14 * point.rho * oracle::largest(&beta),
        "the error in the reported objective",
    )?;
    if case.width() > 100 {
        return Ok(());
    }
    let error = oracle::degrees_of_freedom(case, &beta)
        .filter(|_| point.rho > 0.0)
        .map_or(0.0, |df| (df - point.df).abs());
    at_most(error, 1e-6, "the error in df")
}

#[test]
fn a_cold_start_is_exact() {
    for_seeds(3000, &[14138, 14383, 19431, 49031], |seed| {
        let case = Case::draw(seed, true);
        let rho = [0.0, 1e-3, 0.25, 0.5, 1.0, 2.0, 3.0, 8.0, 1e3][(seed % 9) as usize];
        is_optimal(&case, &certified(fit_at(&case.problem(), &[rho]))?.points[0])
    });
}

#[test]
fn long_signals_are_exact() {
    for_seeds(6, &[], |seed| {
        let case = Case::signal(seed, 1600);
        certified(fit_at(&case.problem(), &[50.0, 0.5, 0.0]))?
            .points
            .iter()
            .try_for_each(|point| is_optimal(&case, point))
    });
}

#[test]
fn polished_answers_are_exact() {
    for_seeds(400, &[4298], |seed| {
        let case = Case::draw(seed >> 1, true);
        let method = if seed % 2 == 0 { Method::Qp } else { Method::Admm };
        let fit = fit_by(&case.problem(), &[4.0, 0.5], method, &CONTROL)
            .map_err(|error| format!("{error:?}"))?;
        fit.points.iter().try_for_each(|point| is_optimal(&case, point))
    });
}

#[test]
fn unpolished_answers_are_close() {
    for_seeds(400, &[7004, 9972], |seed| {
        let case = Case::draw(seed & !1, true);
        let (method, tol) = if seed % 2 == 0 { (Method::Qp, 1e-6) } else { (Method::Admm, 1e-4) };
        let control = Control { polish: false, abs_tol: 1e-8, rel_tol: 1e-8, ..CONTROL };
        let own = fit_by(&case.problem(), &[1.0], method, &control)
            .map_err(|error| format!("{error:?}"))?
            .points
            .remove(0);
        let beta = own.beta.to_dense(case.width());
        // The residual is relative to the coefficients, so it says little when they all vanish.
        let residual = own.kkt * oracle::largest(&beta).min(1.0);
        if own.status != conlasso_core::Status::Optimal {
            // Either method may miss its stopping rule if it says so, but not by much.
            return at_most(residual, 1e-2, "the residual at the limit");
        }
        let exact = certified(fit_at(&case.problem(), &[1.0]))?.points[0].objective;
        oracle::is_feasible(&case, &beta, tol)?;
        at_most(residual, 100.0 * tol, "the reported residual")?;
        at_most(
            (oracle::objective(&case, 1.0, &beta, own.intercept[0]) - exact).abs(),
            tol * exact.max(1.0),
            "the objective gap",
        )
    });
}
