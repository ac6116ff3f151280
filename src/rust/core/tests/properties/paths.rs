//! Paths for the squared loss.

use conlasso_core::{Conflict, Error, Point, Side};

use crate::case::Case;
use crate::oracle::{self, Verdict, at_most, largest};
use crate::runner::{certified, fit_at, for_seeds, whole_path};

/// A kink, a midpoint, or a point above the path.
pub struct Station {
    rho: f64,
    beta: Vec<f64>,
    intercept: f64,
    df: f64,
}

pub fn stations(points: &[Point], p: usize) -> Vec<Station> {
    let kink = |at: &Point| Station {
        rho: at.rho,
        beta: at.beta.to_dense(p),
        intercept: at.intercept[0],
        df: at.df,
    };
    let mut stations =
        vec![Station { rho: 3.0 * points[0].rho + 1.0, ..kink(&points[0]) }, kink(&points[0])];
    for pair in points.windows(2) {
        let (a, b) = (kink(&pair[0]), kink(&pair[1]));
        let beta = a.beta.iter().zip(&b.beta).map(|(a, b)| (a + b) / 2.0).collect();
        stations.push(Station {
            rho: (a.rho + b.rho) / 2.0,
            beta,
            intercept: (a.intercept + b.intercept) / 2.0,
            df: pair[0].df_below,
        });
        stations.push(b);
    }
    stations
}

/// Checks each station against multipliers from a fit at its rho.
pub fn are_optimal(case: &Case, stations: &[Station], tol: f64) -> Verdict {
    let rho: Vec<f64> = stations.iter().map(|station| station.rho).collect();
    let witnesses = certified(fit_at(&case.problem(), &rho))
        .map_err(|message| format!("witness: {message}"))?;
    for (at, witness) in stations.iter().zip(&witnesses.points) {
        let slopes = oracle::squared_slopes(case, &at.beta, at.intercept);
        oracle::is_optimal(case, at.rho, &at.beta, &slopes, &witness.multipliers, 0, tol)
            .map_err(|message| format!("{message} at rho = {:e}", at.rho))?;
    }
    Ok(())
}

pub fn bends_at_every_kink(points: &[Point], p: usize) -> Verdict {
    let mut above = vec![0.0; p];
    for pair in points.windows(2) {
        at_most(pair[1].rho, pair[0].rho * (1.0 - 1e-13), "the next rho")?;
        let ends = pair[0].beta.to_dense(p).into_iter().zip(pair[1].beta.to_dense(p));
        let slope: Vec<f64> = ends.map(|(a, b)| (a - b) / (pair[0].rho - pair[1].rho)).collect();
        let change: Vec<f64> = slope.iter().zip(&above).map(|(new, old)| new - old).collect();
        if largest(&change) <= 1e-11 * largest(&slope) {
            return Err(format!("no bend at rho = {:e}", pair[0].rho));
        }
        above = slope;
    }
    Ok(())
}

#[test]
fn every_kink_and_midpoint_is_optimal() {
    for_seeds(
        3000,
        &[
            3620, 7679, 11495, 13647, 14383, 18505, 19431, 20903, 21775, 21823, 23695, 28343,
            28799, 44999, 54663, 55935, 57295, 69087,
        ],
        |seed| {
            let case = Case::draw(seed, true);
            let points = certified(whole_path(&case.problem()))?.points;
            at_most(points[points.len() - 1].rho, 0.0, "the last rho")?;
            are_optimal(&case, &stations(&points, case.width()), 1e-9)?;
            bends_at_every_kink(&points, case.width())
        },
    );
}

#[test]
fn wide_and_tall_paths_are_optimal() {
    for_seeds(40, &[92], |seed| {
        let case =
            if seed % 4 < 2 { Case::sized(seed, 60, 110) } else { Case::sized(seed, 150, 12) };
        let points = certified(whole_path(&case.problem()))?.points;
        for at in &points {
            let objective =
                oracle::objective(&case, at.rho, &at.beta.to_dense(case.width()), at.intercept[0]);
            at_most(
                (at.objective - objective).abs(),
                1e-8 * objective.max(1.0),
                "the error in the objective",
            )?;
        }
        are_optimal(&case, &stations(&points, case.width()), 1e-9)
    });
}

pub fn has_right_freedom(case: &Case, stations: &[Station]) -> Verdict {
    stations.iter().try_for_each(|at| {
        let error = oracle::degrees_of_freedom(case, &at.beta).map_or(0.0, |df| (df - at.df).abs());
        at_most(error, 1e-6, &format!("the error in df {} at rho = {:e}", at.df, at.rho))
    })
}

#[test]
fn degrees_of_freedom_are_the_trace_of_the_hat_matrix() {
    for_seeds(600, &[], |seed| {
        let case = Case::draw(seed << 1, true);
        let points = certified(whole_path(&case.problem()))?.points;
        has_right_freedom(&case, &stations(&points, case.width()))
    });
}

#[test]
fn units_do_not_matter() {
    for_seeds(1000, &[1671, 2009], |seed| {
        let case = Case::draw(seed, true);
        let (other, growth, factor) = case.rescaled(seed);
        let mut stations =
            stations(&certified(whole_path(&other.problem()))?.points, case.width()).split_off(1);
        for at in &mut stations {
            (at.rho, at.intercept) = (at.rho / factor, at.intercept / factor);
            for (j, beta) in at.beta.iter_mut().enumerate() {
                *beta = (*beta / growth[j]).clamp(case.lower[j], case.upper[j]);
            }
        }
        are_optimal(&case, &stations, 1e-7)
    });
}

/// The relaxation makes the problem feasible, and nine tenths of it do not.
fn relaxes_just_enough(case: &Case, conflict: &Conflict) -> Verdict {
    let relaxed = |share: f64| {
        let mut case = case.clone();
        for change in &conflict.relaxation {
            let bounds = match change.side {
                Side::Equality => &mut case.b,
                Side::Inequality => &mut case.d,
                Side::Lower => &mut case.lower,
                Side::Upper => &mut case.upper,
            };
            bounds[change.index] = change.to + (1.0 - share) * (bounds[change.index] - change.to);
        }
        fit_at(&case.problem(), &[1.0])
    };
    certified(relaxed(1.0)).map_err(|message| format!("after {conflict:?}: {message}"))?;
    relaxed(0.9).map_or(Ok(()), |_| Err(format!("{conflict:?} relaxes too much")))
}

#[test]
fn the_path_starts_at_the_linear_program_or_names_a_minimal_conflict() {
    for_seeds(1000, &[], |seed| {
        let case = Case::draw(seed << 1, false);
        // microlp gives up on a few degenerate programs.
        let Ok(least) = oracle::least_penalty(&case) else { return Ok(()) };
        match (whole_path(&case.problem()), least) {
            (Err(Error::Infeasible(conflict)), None) => {
                oracle::is_minimal(&case, &conflict)?;
                relaxes_just_enough(&case, &conflict)
            }
            (path, Some(least)) => {
                let top = certified(path)?.points[0].beta.to_dense(case.width());
                at_most(
                    (oracle::penalty(&case, &top) - least).abs(),
                    1e-7 * least.max(1.0),
                    "the excess penalty",
                )
            }
            _ => Err("no conflict was reported".into()),
        }
    });
}
