//! Guesses that stand as the answer: the exact ones, and the rough one that a caller may allow.

use conlasso_core::{
    Context, Control, Family, GuessKind, Method, PathEnd, PathStart, Solution, Task, many,
};
use fastrand::Rng;

use crate::case::{Case, Table, differences, unit_row};
use crate::oracle::{self, Verdict, at_most};
use crate::runner::{CONTROL, certified, fit_at, fit_by, for_seeds, whole_path};
use crate::{fits, losses, paths};

const ROUGH: Control = Control { tol: 1e-3, polish: false, ..CONTROL };

fn shortcut(fit: &Solution) -> Option<GuessKind> {
    fit.plan.as_ref()?.shortcut
}

/// Divided differences of this `order` on the first `length` of `p` coefficients.
fn band(positions: &[f64], order: usize, p: usize) -> Table {
    let row = |i: usize| {
        let others = |j: usize| (i..=i + order).filter(move |&l| l != j);
        let entry = |j: usize| others(j).map(|l| positions[j] - positions[l]).product::<f64>();
        (0..p).map(|j| if (i..=i + order).contains(&j) { entry(j).recip() } else { 0.0 }).collect()
    };
    (0..positions.len() - order).map(row).collect()
}

/// A long curve beside two other columns, behind indicators or a dense design. The seed picks the
/// order, and a shape, bounds, a sum or a lasso on the values to go with the curve's own penalty.
fn curve(seed: u64, length: usize) -> Case {
    let (p, order, mut rng) = (length + 2, 1 + seed as usize % 3, Rng::with_seed(seed));
    let is_dense = seed / 3 % 2 == 0;
    let mut at = 0.0;
    let mut step = |_| {
        at += if seed % 2 == 0 { 1.0 } else { 0.2 + rng.f64() };
        at
    };
    let positions: Vec<f64> = (0..length).map(&mut step).collect();
    let row = |_| {
        let mut row = unit_row(p, rng.usize(..length));
        row[if is_dense { 0 } else { length }..].fill_with(|| rng.f64() - 0.5);
        row
    };
    let x: Table = (0..if is_dense { 70 } else { 2 * length }).map(row).collect();
    let truth: Vec<f64> = (0..p).map(|j| (5.0 * j as f64 / p as f64).sin()).collect();
    let y = x.iter().map(|row| crate::case::inner(row, &truth) + rng.f64() - 0.5).collect();
    let mut rows = [band(&positions, order, p), vec![unit_row(p, length)]].concat();
    let (lower, upper) = (vec![f64::NEG_INFINITY; p], vec![f64::INFINITY; p]);
    let weights = x.iter().map(|_| f64::from(rng.u8(..4))).collect();
    let mut case = Case { x, y, weights, lower, upper, sparse: !is_dense, ..Case::default() };
    match seed / 6 % 6 {
        0 => case.intercept = true,
        1 => case.c = band(&positions, order, p),
        2 => case.c = band(&positions, 1, p),
        3 => case.upper[..length].fill(0.6),
        4 => (case.a, case.b) = (vec![vec![1.0; p]], vec![0.0]),
        _ => rows.extend((0..length).map(|j| unit_row(p, j).iter().map(|m| m / 20.0).collect())),
    }
    Case { d: vec![0.0; case.c.len()], factor: vec![1.0; rows.len()], penalty: Some(rows), ..case }
}

#[test]
fn short_curves_are_solved_by_a_working_set_of_knots() {
    for_seeds(36, &[], |seed| {
        let (case, rho) = (curve(seed, 130), [3000.0, 200.0, 150.0, 20.0]);
        let fit = certified(fit_at(&case.problem(), &rho))?;
        fit.points.iter().try_for_each(|point| fits::is_optimal(&case, point))?;
        let by_face = Control { face: Some(conlasso_core::FaceKind::Dense), ..CONTROL };
        let wanted = certified(fit_by(&case.problem(), &rho, Method::Auto, &by_face))?;
        for (found, wanted) in fit.points.iter().zip(&wanted.points) {
            at_most((found.loss - wanted.loss).abs(), 1e-7 * wanted.loss, "the loss's error")?;
            // Where some value is not observed, the solution and its face need not be unique.
            let error = if case.sparse { 0.0 } else { (found.df - wanted.df).abs() };
            at_most(error, 0.0, "the error in df")?;
        }
        let first = certified(fit_at(&case.problem(), &rho[..1]))?;
        let is_plain = [0, 1, 4].contains(&(seed / 6 % 6));
        match shortcut(&first) {
            other if is_plain && other != Some(GuessKind::Knots) => Err(format!("took {other:?}")),
            _ => Ok(()),
        }
    });
}

/// A long curve behind indicators, on which every kind takes the knots.
fn long_curve(seed: u64) -> Case {
    curve(6 * seed + 3 + seed % 3, 600)
}

#[test]
fn so_are_long_ones_with_any_other_terms() {
    for_seeds(12, &[], |seed| {
        let (case, top) = (long_curve(seed + seed / 6), 10.0 * 30_f64.powi(seed as i32 % 3));
        let fit = certified(fit_at(&case.problem(), &[top, 0.9 * top, 0.2 * top]))?;
        let has_knots = fit.plan.as_ref().is_some_and(|it| it.guesses.contains(&GuessKind::Knots));
        has_knots.then_some(()).ok_or(format!("{:?}", fit.plan))?;
        fit.points.iter().try_for_each(|point| fits::is_optimal(&case, point))
    });
}

#[test]
fn and_those_of_other_losses() {
    // An even seed gives a grid from `rho_max`, on which the knots are few.
    for_seeds(5, &[], |seed| {
        losses::is_optimal_or_separates(long_curve(seed / 5 * 6 + seed % 2), 2 * seed, &CONTROL)
    });
}

#[test]
fn all_pairs_are_solved_by_cut_pursuit() {
    for_seeds(12, &[], |seed| {
        let (p, mut rng) = (32, Rng::with_seed(seed));
        let pair = |i, j| (0..p).map(|k| f64::from(k == i) - f64::from(k == j)).collect();
        let rows: Table = (1..p).flat_map(|i| (1..i).map(move |j| pair(i, j))).collect();
        let mut x: Table = (0..200).map(|_| unit_row(p, rng.usize(1..p))).collect();
        x.iter_mut().for_each(|row| row[0] = rng.f64());
        let y = x.iter().map(|row| row[..p / 2].iter().sum::<f64>() + rng.f64()).collect();
        let (lower, upper) = (vec![f64::NEG_INFINITY; p], vec![f64::INFINITY; p]);
        let (factor, weights, sparse) = (vec![1.0; rows.len()], vec![1.0; 200], seed % 2 == 0);
        let ridge = [0.0, 0.5][seed as usize / 2 % 2];
        let plain = Case { x, y, weights, lower, upper, factor, sparse, ridge, ..Case::default() };
        let case = Case { penalty: Some(rows), intercept: seed % 3 == 0, ..plain };
        let fit = certified(fit_at(&case.problem(), &[0.3, 0.05, 0.01]))?;
        fit.points.iter().try_for_each(|point| fits::is_optimal(&case, point))?;
        (shortcut(&fit) == Some(GuessKind::Pursuit)).then_some(()).ok_or(format!("{:?}", fit.plan))
    });
}

/// A rough answer meets its constraints to rounding, and its objective is near the least.
fn is_roughly_optimal(case: &Case, family: Family, rho: &[f64]) -> Result<Solution, String> {
    let problem = conlasso_core::Problem { family, ..case.problem() };
    let (rough, exact) = (
        certified(fit_by(&problem, rho, Method::Auto, &ROUGH))?,
        certified(fit_at(&problem, rho))?,
    );
    let size: f64 = case.y.iter().zip(&case.weights).map(|(y, w)| w * y * y).sum();
    for (found, wanted) in rough.points.iter().zip(&exact.points) {
        oracle::is_feasible(case, &found.beta.to_dense(case.width()), 1e-11)?;
        let (excess, size) = (found.objective - wanted.objective, size + wanted.objective.abs());
        at_most(-excess, 1e-9 * size.max(1.0), "the gain over the optimum")?;
        at_most(excess, 2e-2 * size.max(1.0), "the excess of the objective")?;
    }
    Ok(rough)
}

#[test]
fn rough_answers_are_feasible_and_nearly_optimal() {
    for_seeds(2000, &[], |seed| {
        let rho = &[8.0, 3.0, 2.5, 2.0, 0.25][(seed % 5) as usize..];
        is_roughly_optimal(&Case::draw(seed, true), Family::Gaussian, rho).map(drop)
    });
}

fn wide(seed: u64) -> Case {
    let (n, p, mut rng) = (60, 150, Rng::with_seed(seed));
    let density = [1.0, 0.15][seed as usize % 2];
    let mut entry = |_| f64::from(rng.f64() < density) * (rng.f64() - 0.5);
    let x: Table = (0..n).map(|_| (0..p).map(&mut entry).collect()).collect();
    let y = x.iter().map(|row| f64::from(row[0] - row[1] + row[2] + rng.f64() > 0.5)).collect();
    let (lower, upper) = (vec![f64::NEG_INFINITY; p], vec![f64::INFINITY; p]);
    let (weights, factor) = ((0..n).map(|i| (i % 3) as f64).collect(), vec![1.0; p]);
    let mut case = Case { x, y, weights, lower, upper, factor, ..Case::default() };
    (case.sparse, case.intercept, case.ridge) = (density < 1.0, true, 0.3 * (seed / 2 % 2) as f64);
    match seed / 4 % 3 {
        0 => (case.a, case.b) = (vec![vec![1.0; p]], vec![0.0]),
        1 => (case.c, case.d) = (differences(p, 0)[..1].to_vec(), vec![0.1]),
        _ => (case.a, case.b, case.lower) = (vec![vec![1.0; p]], vec![1.0], vec![0.0; p]),
    }
    case
}

#[test]
fn wide_designs_take_the_rough_way_if_allowed() {
    for seed in [0, 2, 4] {
        let dense = is_roughly_optimal(&wide(seed), Family::Gaussian, &[2.0, 1.8]).unwrap();
        assert_eq!(shortcut(&dense), Some(GuessKind::Sweeps));
    }
    for_seeds(24, &[], |seed| {
        let (case, family) =
            (wide(seed), [Family::Gaussian, Family::Binomial][seed as usize / 12 % 2]);
        let rough = is_roughly_optimal(&case, family, &[2.0, 1.8, 1.6, 1.4])?;
        let is_sparse = |point: &conlasso_core::Point| point.beta.index.len() < case.width() / 2;
        match shortcut(&rough) {
            Some(GuessKind::Sweeps) if rough.points.iter().all(is_sparse) => Ok(()),
            // A cold start can take more sweeps than a dense design is worth.
            None if !case.sparse => Ok(()),
            other => Err(format!("took {other:?}")),
        }
    });
}

#[test]
fn polished_answers_are_exact_whatever_the_tolerance() {
    for_seeds(12, &[], |seed| {
        let (case, control) = (wide(seed), Control { polish: true, ..ROUGH });
        let problem = conlasso_core::Problem { family: Family::Binomial, ..case.problem() };
        let fit = certified(fit_by(&problem, &[2.0, 0.5], Method::Auto, &control))?;
        fit.points.iter().try_for_each(|point| at_most(point.kkt, 1e-8, "the residual"))
    });
}

fn goes_on_from_a_start(case: &Case) -> Verdict {
    let (p, cx) = (case.width(), Context::new(2, f64::INFINITY, &|_| false));
    let beta = certified(fit_at(&case.problem(), &[3.0]))?.points[0].beta.to_dense(p);
    let end = PathEnd { rho: 0.5, relative: false, max_df: f64::INFINITY };
    let path = Task::Path { start: Some(PathStart { rho: 2.5, beta: &beta }), end };
    let fit = Task::Fit { rho: &[2.0, 0.5], method: Method::Auto, start: Some(&beta) };
    let found = many(&cx, &[(case.problem(), path), (case.problem(), fit)], &CONTROL);
    let [path, fit] = found.map_err(|error| format!("{error:?}"))?.try_into().map_err(|_| "two")?;
    let (path, whole) =
        (certified(Ok(path))?.points, certified(whole_path(&case.problem()))?.points);
    paths::are_optimal(case, &paths::stations(&path, p)[1..], 1e-9)?;
    at_most(whole[0].rho.min(2.5), path[0].rho * (1.0 + 1e-9), "the start of the path")?;
    certified(Ok(fit))?.points.iter().try_for_each(|point| fits::is_optimal(case, point))
}

#[test]
fn paths_and_fits_go_on_from_a_start_on_several_threads() {
    for_seeds(1000, &[], |seed| goes_on_from_a_start(&Case::draw(seed, true)));
}
