//! Paths for every loss and for the elastic net, against single fits.

use conlasso_core::{
    Context, Control, Ending, Family, Grid, PathEnd, Point, Problem, Solution, Status,
};
use fastrand::Rng;

use crate::case::{Case, inner};
use crate::families::{KINDS, Response};
use crate::losses::{is_forced_far_out, predictions};
use crate::oracle::{Verdict, at_most, largest};
use crate::runner::{CONTROL, certified, fit_at, fit_by, for_seeds};

const END: PathEnd = PathEnd { rho: 0.01, relative: true, max_df: f64::INFINITY };

/// Which penalised values are zero, and which constraints bind, class by class.
fn tight(case: &Case, point: &Point) -> Vec<bool> {
    let betas = point.beta.to_dense(case.width() * point.intercept.len());
    let tolerance = 1e-11 * largest(&betas).max(1.0);
    let of_class = |beta: &[f64]| {
        let penalised = case
            .penalised(beta)
            .into_iter()
            .zip(&case.factor)
            .map(|(v, w)| if *w > 0.0 { v } else { 1.0 });
        let slacks = case.c.iter().zip(&case.d).map(|(row, d)| inner(row, beta) - d);
        let bounds =
            (0..beta.len()).flat_map(|j| [beta[j] - case.lower[j], beta[j] - case.upper[j]]);
        penalised
            .chain(slacks)
            .chain(bounds)
            .map(|value| value.abs() <= tolerance)
            .collect::<Vec<_>>()
    };
    betas.chunks(case.width()).flat_map(of_class).collect()
}

fn distance(a: &Point, b: &Point, width: usize) -> f64 {
    let [a, b] = [a, b].map(|point| point.beta.to_dense(width * point.intercept.len()));
    largest(&a.iter().zip(&b).map(|(a, b)| a - b).collect::<Vec<_>>()) / largest(&a).max(1.0)
}

/// Every point of the path is a single fit. Between two, all single fits have one face, on which
/// both lie; and just across a point the face is the next one.
fn misses_no_event(
    case: &Case,
    problem: &Problem,
    control: &Control,
    path: &Solution,
    seed: u64,
) -> Verdict {
    let (mut rng, sharp) = (Rng::with_seed(seed), Control { tol: 1e-12, ..*control });
    let fit = |rho: &[f64]| {
        fit_by(problem, rho, Default::default(), &sharp).map_err(|error| format!("{error:?}"))
    };
    let is_straight = problem.alpha == 1.0
        && matches!(problem.family, Family::Huber { .. } | Family::SquaredHinge);
    let mut last = None;
    for pair in path.points.windows(2) {
        let (above, below) = (pair[0].rho, pair[1].rho);
        at_most(below, above * (1.0 - f64::EPSILON / 2.0), "the next rho")?;
        let between = |share: f64| above + share * (below - above);
        let rho = [
            above,
            between(0.001),
            between(0.01 + 0.48 * rng.f64()),
            between(0.5),
            between(0.51 + 0.48 * rng.f64()),
            between(0.999),
        ];
        if above - below < 1e-4 * above {
            last = None;
            continue;
        }
        let points = fit(&rho)?.points;
        // Where a straight path jumps, every point on the way is a solution.
        let excess = (pair[0].objective / points[0].objective - 1.0).abs();
        if !(is_straight && excess < 1e-13) {
            let error = distance(&pair[0], &points[0], case.width());
            at_most(error, 1e-6, &format!("the error at rho = {above:e}"))?;
        }
        let face = tight(case, &points[3]);
        if let Some(other) = points[1..].iter().find(|point| tight(case, point) != face) {
            return Err(format!("an event between {above:e} and {below:e}, by {:e}", other.rho));
        }
        for end in pair {
            let lies_on_face = tight(case, end).iter().zip(&face).all(|(own, face)| *own || !face);
            at_most(f64::from(!lies_on_face), 0.0, &format!("a late event at {:e}", end.rho))?;
        }
        if problem.alpha == 1.0 && case.ridge == 0.0 {
            at_most(
                (pair[0].df_below - points[3].df).abs(),
                0.0,
                &format!("the error in df below {above:e}"),
            )?;
        }
        if is_straight {
            let [a, b, middle] =
                [&pair[0], &pair[1], &points[3]].map(|point| predictions(case, point).remove(0));
            let errors: Vec<f64> = (0..a.len()).map(|i| (a[i] + b[i]) / 2.0 - middle[i]).collect();
            at_most(largest(&errors), 1e-7, "the error of a chord")?;
        } else if last.replace(face.clone()) == Some(face) {
            return Err(format!("no event at {above:e}"));
        }
    }
    Ok(())
}

fn pose<T>(
    case: &Case,
    response: &Response,
    alpha: f64,
    job: impl FnOnce(&Problem, &Control) -> T,
) -> T {
    response.pose(case, &CONTROL, |problem, control| {
        job(&Problem { alpha, ..problem.clone() }, control)
    })
}

fn alpha_for(case: &Case, seed: u64) -> f64 {
    if case.penalty.is_none() && (seed % KINDS == 10 || seed / KINDS % 3 == 1) { 0.5 } else { 1.0 }
}

/// These have one solution at each rho.
#[test]
fn curved_paths_have_every_event() {
    for_seeds(220, &[350, 361, 453, 811, 818, 1013, 3807, 4770], |seed| {
        let (mut case, mut rng) =
            (Case::sized(seed / KINDS, 50, 3 + (seed / KINDS % 7) as usize), Rng::with_seed(seed));
        case.x = (0..50).map(|_| (0..case.width()).map(|_| rng.f64() - 0.5).collect()).collect();
        (case.y, case.weights) = (
            case.x.iter().map(|row| 3.0 * row[0] + rng.f64().powi(-2).min(9.0) / 2.0).collect(),
            vec![1.0; 50],
        );
        if is_forced_far_out(&case) {
            return Ok(());
        }
        // Classes share a flat direction wherever the penalty does not hold it.
        case.ridge = if seed % KINDS == 3 { 0.1 } else { case.ridge };
        let response = Response::draw(&mut case, seed, seed % KINDS);
        pose(&case, &response, alpha_for(&case, seed), |problem, control| {
            let path = certified(conlasso_core::path(&Context::default(), problem, END, control))?;
            misses_no_event(&case, problem, control, &path, seed)
        })
    });
}

#[test]
fn degenerate_paths_are_optimal_or_say_that_they_separate() {
    for_seeds(
        330,
        &[
            409, 442, 484, 607, 631, 634, 678, 679, 805, 862, 865, 1049, 1168, 2278, 3328, 3531,
            3606, 5329, 6817,
        ],
        |seed| {
            let mut case = Case::draw(seed / KINDS, true);
            let response = Response::draw(&mut case, seed, seed % KINDS);
            pose(&case, &response, alpha_for(&case, seed), |problem, control| {
                let end = PathEnd { rho: if seed / KINDS % 2 == 0 { 0.0 } else { 0.01 }, ..END };
                let path = match conlasso_core::path(&Context::default(), problem, end, control) {
                    Err(conlasso_core::Error::Unsupported(_))
                        if problem.family == Family::Poisson =>
                    {
                        return Ok(());
                    }
                    path => path.map_err(|error| format!("{error:?}"))?,
                };
                let last = &path.points[path.points.len() - 1];
                if ![Ending::Complete, Ending::Separation].contains(&path.ending)
                    && last.loss < 1e12
                    && !is_forced_far_out(&case)
                {
                    return Err(format!(
                        "kind {}: ended {:?} at {:e} of {:e}",
                        seed % KINDS,
                        path.ending,
                        last.rho,
                        path.points[0].rho
                    ));
                }
                let points: Vec<&Point> =
                    path.points.iter().filter(|point| point.status == Status::Optimal).collect();
                let rho: Vec<f64> = points.iter().map(|point| point.rho).collect();
                let fits = fit_by(problem, &rho, Default::default(), control)
                    .map_err(|error| format!("{error:?}"))?;
                points.iter().zip(&fits.points).try_for_each(|(own, fit)| {
                    at_most(
                        own.objective - fit.objective,
                        1e-7 * fit.objective.abs().max(1.0),
                        "the objective's excess",
                    )
                })
            })
        },
    );
}

/// The face is the same up to a relative 1e-8 from each event, and another as far beyond it.
#[test]
fn events_are_located_to_eight_digits() {
    for_seeds(20, &[], |seed| {
        let mut rng = Rng::with_seed(seed);
        let x = (0..40).map(|_| (0..60).map(|_| rng.f64() - 0.5).collect()).collect();
        let (lower, upper) = (vec![f64::NEG_INFINITY; 60], vec![1.5; 60]);
        let (y, weights, factor) = (vec![0.0; 40], vec![1.0; 40], vec![1.0; 60]);
        let mut case = Case {
            x,
            y,
            weights,
            factor,
            lower,
            upper,
            a: vec![vec![1.0; 60]],
            b: vec![0.0],
            ..Case::default()
        };
        let response = Response::draw(&mut case, seed, [0, 1, 8, 9][seed as usize % 4]);
        pose(&case, &response, 1.0, |problem, control| {
            let path = certified(conlasso_core::path(
                &Context::default(),
                problem,
                PathEnd { rho: 0.1, ..END },
                control,
            ))?;
            path.points[..path.points.len() - 1].iter().try_for_each(|point| {
                let rho = [1.0 + 1e-8, 1.0 - 1e-8].map(|factor| factor * point.rho);
                let sides =
                    fit_by(problem, &rho, Default::default(), &Control { tol: 1e-13, ..*control })
                        .unwrap()
                        .points;
                let is_event = tight(&case, &sides[0]) != tight(&case, &sides[1]);
                at_most(f64::from(!is_event), 0.0, &format!("a miss at {:e}", point.rho))
            })
        })
    });
}

/// On a simplex the lasso's penalty is constant, and the quadratic part leads to equal weights.
#[test]
fn the_elastic_net_has_a_range_on_a_simplex() {
    for_seeds(40, &[], |seed| {
        let (mut rng, p) = (Rng::with_seed(seed), 3 + seed as usize % 6);
        let mut case = Case {
            x: (0..50).map(|_| (0..p).map(|_| rng.f64() - 0.5).collect()).collect(),
            y: (0..50).map(|_| rng.f64() - 0.5).collect(),
            weights: vec![1.0; 50],
            factor: vec![1.0; p],
            lower: vec![0.0; p],
            upper: vec![f64::INFINITY; p],
            a: vec![vec![1.0; p]],
            b: vec![1.0],
            ..Case::default()
        };
        let response = Response::draw(&mut case, seed, [0, 1, 10][seed as usize % 3]);
        let alpha = [0.0, 0.1, 0.5, 0.99][seed as usize % 4];
        pose(&case, &response, alpha, |problem, control| {
            let (cx, grid) = (Context::default(), Grid { rho: &[1.0, 0.1], relative: true });
            let fit = conlasso_core::fit(&cx, problem, grid, Default::default(), None, control);
            let (fit, free) = (certified(fit)?, certified(fit_at(problem, &[0.0]))?);
            let (limit, free) = (vec![1.0 / p as f64; p], free.points[0].beta.to_dense(p));
            let gap = |a: &[f64], b: &[f64]| (0..p).map(|j| (a[j] - b[j]).powi(2)).sum::<f64>();
            for (point, end) in fit.points.iter().zip([&limit, &free]) {
                let share = (gap(&point.beta.to_dense(p), end) / gap(&limit, &free)).sqrt();
                at_most(share, 0.011, &format!("the share of the move beyond {:e}", point.rho))?;
            }
            let path = certified(conlasso_core::path(&cx, problem, END, control))?;
            at_most(2.0, path.points.len() as f64, "the least number of points")?;
            misses_no_event(&case, problem, control, &path, seed)
        })
    });
}
