//! Problems that are large enough for the plan to choose its special faces and guesses by itself.

use conlasso_core::{
    Context, Control, FaceKind, Family, Grid, GuessKind, Method, PathEnd, Problem,
};
use fastrand::Rng;

use crate::case::{Case, differences};
use crate::oracle::{Verdict, at_most};
use crate::runner::{CONTROL, certified, fit_at, fit_by, for_seeds};
use crate::{fits, paths};

/// A zero-sum problem in which an entry of the design is a small integer with this `density`, and a
/// few columns repeat others.
fn zero_sum(seed: u64, n: usize, p: usize, density: f64) -> Case {
    let mut rng = Rng::with_seed(seed);
    let mut entry = |density: f64| f64::from(rng.f64() < density) * f64::from(rng.i8(-3..=3));
    let mut x: Vec<Vec<f64>> = (0..n).map(|_| (0..p).map(|_| entry(density)).collect()).collect();
    x.iter_mut().for_each(|row| row.copy_within(..3, p - 3));
    let signal =
        |row: &Vec<f64>| row[..p / 4].iter().sum::<f64>() - row[p / 4..p / 2].iter().sum::<f64>();
    Case {
        y: x.iter().map(|row| signal(row) + entry(1.0)).collect(),
        x,
        weights: vec![1.0; n],
        intercept: seed % 2 == 0,
        a: vec![vec![1.0; p]],
        b: vec![0.0],
        lower: vec![f64::NEG_INFINITY; p],
        upper: vec![f64::INFINITY; p],
        factor: vec![1.0; p],
        sparse: density < 0.5,
        ..Case::default()
    }
}

fn runs_exactly(case: &Case, rho: &[f64], face: FaceKind, guess: GuessKind) -> Verdict {
    let fit = certified(fit_at(&case.problem(), rho))?;
    match fit.plan {
        Some(plan) if plan.face == face && plan.guesses.contains(&guess) => {
            fit.points.iter().try_for_each(|point| fits::is_optimal(case, point))
        }
        plan => Err(format!("the plan was {plan:?}")),
    }
}

#[test]
fn a_wide_ridge_takes_the_dual_face() {
    for_seeds(6, &[], |seed| {
        let case = Case { ridge: 20.0, ..zero_sum(seed, 20, 100, [1.0, 0.3][seed as usize % 2]) };
        runs_exactly(&case, &[8.0, 6.0, 4.5, 1.0, 0.0], FaceKind::Dual, GuessKind::Subspace)
    });
}

#[test]
fn a_large_sparse_design_takes_the_iterative_face() {
    for_seeds(1, &[], |seed| {
        let case = zero_sum(seed, 1500, 700, 0.008);
        runs_exactly(&case, &[2.0, 1.5, 1.2], FaceKind::Iterative, GuessKind::Subspace)?;
        let strict = Control { tol: 1e-13, ..CONTROL };
        certified(fit_by(&case.problem(), &[1.5], Method::Auto, &strict)).map(drop)
    });
}

#[test]
fn fused_coefficients_take_the_lu_face() {
    for_seeds(6, &[], |seed| {
        let rows = [differences(110, 1 + seed as usize % 2), differences(110, 0)].concat();
        let rows = rows[..if seed % 3 == 0 { rows.len() } else { 108 }].to_vec();
        let plain = zero_sum(seed, [30, 200][seed as usize / 3 % 2], 110, 1.0);
        let case = Case { factor: vec![1.0; rows.len()], penalty: Some(rows), ..plain };
        runs_exactly(&case, &[10.0, 8.0, 0.5], FaceKind::Lu, GuessKind::InteriorPoint)
    });
}

#[test]
fn trends_and_convex_fits_start_from_a_spline() {
    for_seeds(60, &[], |seed| {
        let (p, order, mut rng) = (60, 2 + seed as usize % 3, Rng::with_seed(seed));
        let mut at = 0.0;
        let gap = |_| {
            at += if seed % 2 == 0 { 1.0 } else { 0.5 + rng.f64() };
            at
        };
        let x: Vec<f64> = (0..p).map(gap).collect();
        let row = |i: usize| {
            let others = |j: usize| (i..=i + order).filter(move |&l| l != j);
            let entry = |j: usize| others(j).map(|l| x[j] - x[l]).product::<f64>().recip();
            (0..p).map(|j| if (i..=i + order).contains(&j) { entry(j) } else { 0.0 }).collect()
        };
        let (rows, plain) = ((0..p - order).map(row).collect(), Case::signal(seed, p));
        let plain = Case { a: vec![], b: vec![], lower: vec![f64::NEG_INFINITY; p], ..plain };
        let (case, rho) = match seed % 5 {
            0 => (
                Case {
                    c: rows,
                    d: vec![0.0; p - order],
                    penalty: None,
                    factor: vec![1.0; p],
                    ..plain
                },
                &[0.0][..],
            ),
            _ => (
                Case {
                    c: vec![],
                    d: vec![],
                    penalty: Some(rows),
                    factor: vec![1.0; p - order],
                    ..plain
                },
                &[300.0, 20.0, 15.0, 0.5][..],
            ),
        };
        let case = Case { weights: case.weights.iter().map(|w| w.max(0.01)).collect(), ..case };
        runs_exactly(&case, rho, FaceKind::Sparse, GuessKind::Spline)
    });
}

#[test]
fn a_few_coefficients_start_from_a_tableau() {
    for_seeds(60, &[], |seed| {
        let mut case = zero_sum(seed, 60, 20, 1.0);
        if seed % 3 == 0 {
            (case.lower, case.b) = (vec![0.0; 20], vec![1.0]);
        }
        runs_exactly(
            &case,
            &[[0.0, 5.0][seed as usize / 2 % 2]],
            FaceKind::Dense,
            GuessKind::Tableau,
        )
    });
}

/// Most coefficients are then outside the scope of the certificates.
#[test]
fn very_wide_paths_are_optimal() {
    for_seeds(4, &[], |seed| {
        let mut case = zero_sum(seed, 50, 600, [1.0, 0.1][seed as usize / 2 % 2]);
        case.lower[7] = 0.5 * (seed % 2) as f64;
        let end = PathEnd { rho: 0.05, relative: true, max_df: f64::INFINITY };
        let path = conlasso_core::path(&Context::default(), &case.problem(), end, &CONTROL);
        paths::are_optimal(&case, &paths::stations(&certified(path)?.points, 600), 1e-9)
    });
}

#[test]
fn wide_fused_paths_need_no_cross_products() {
    for_seeds(2, &[], |seed| {
        let case = Case {
            penalty: Some(differences(120, 1)),
            factor: vec![1.0; 119],
            ..zero_sum(seed, 20, 120, 1.0)
        };
        let points = certified(crate::runner::whole_path(&case.problem()))?.points;
        paths::are_optimal(&case, &paths::stations(&points, 120), 1e-9)
    });
}

#[test]
fn one_small_rho_agrees_with_a_grid_that_ends_there() {
    for_seeds(6, &[], |seed| {
        let case = zero_sum(seed, 30, 120, 1.0);
        let counts: Vec<f64> = case.y.iter().map(|y| (7.0 + y / 15.0).exp().round()).collect();
        let (family, y, top) = match seed % 2 {
            0 => (Family::Poisson, &counts, 1e5),
            _ => (Family::Gaussian, &case.y, 1e3),
        };
        let problem = Problem { family, y, ..case.problem() };
        let grid: Vec<f64> = (0..40).map(|at| top * 0.8_f64.powi(at)).collect();
        let [long, single] = [&grid[..], &grid[39..]].map(|rho| certified(fit_at(&problem, rho)));
        let (wanted, found) = (long?.points[39].objective, single?.points[0].objective);
        at_most((found - wanted).abs(), 1e-9 * wanted.abs(), "the difference in the objective")
    });
}

#[test]
fn each_response_gets_the_solution_that_it_has_alone() {
    for_seeds(300, &[3790, 5714], |seed| {
        let (case, mut rng) = (Case::draw(seed, true), Rng::with_seed(seed));
        let (n, rho) = (case.y.len(), [0.0, 2.0, 0.5]);
        let responses: Vec<f64> = (0..3 * n).map(|_| f64::from(rng.i8(-4..=4))).collect();
        let all = conlasso_core::each(
            &Context::default(),
            &case.problem(),
            &responses,
            None,
            &rho,
            &CONTROL,
        );
        for (k, solution) in all.map_err(|error| format!("{error:?}"))?.into_iter().enumerate() {
            let alone = Case { y: responses[k * n..][..n].to_vec(), ..case.clone() };
            let wanted = certified(fit_by(&alone.problem(), &rho[k..=k], Method::Auto, &CONTROL))?;
            let (found, wanted) = (&certified(Ok(solution))?.points[0], wanted.points[0].objective);
            fits::is_optimal(&alone, found)?;
            at_most(
                (found.objective - wanted).abs(),
                1e-9 * wanted.max(1.0),
                "the objective's error",
            )?;
        }
        Ok(())
    });
}

#[test]
fn a_wide_graph_starts_from_cut_pursuit() {
    for_seeds(8, &[], |seed| {
        let (p, mut rng) = (410, Rng::with_seed(seed));
        let mut rows = differences(p, 1);
        let edge =
            |i: usize, j: usize| (0..p).map(|k| f64::from(k == i) - f64::from(k == j)).collect();
        rows.extend((0..p * (seed as usize % 2) / 2).map(|_| edge(rng.usize(..p), rng.usize(..p))));
        rows.extend(differences(p, 0).into_iter().filter(|_| seed / 2 % 2 == 1));
        let plain = zero_sum(seed, 25, p, [1.0, 0.2][seed as usize / 4 % 2]);
        let case = Case { factor: vec![1.0; rows.len()], penalty: Some(rows), ..plain };
        runs_exactly(&case, &[3.0, 2.8, 0.3], FaceKind::Lu, GuessKind::Pursuit)?;
        let grid = Grid { rho: &[1.0, 0.999], relative: true };
        let top = certified(conlasso_core::fit(
            &Context::default(),
            &case.problem(),
            grid,
            Method::Auto,
            None,
            &CONTROL,
        ))?;
        let [above, at] =
            [2.0, 1.0].map(|times| fit_at(&case.problem(), &[times * top.points[0].rho]).unwrap());
        let losses = [&above.points[0], &at.points[0], &top.points[1]].map(|point| point.loss);
        at_most((losses[0] - losses[1]).abs(), 1e-9 * losses[0], "the fall above rho_max")?;
        at_most(losses[2], (1.0 - 1e-9) * losses[0], "the loss below rho_max")
    });
}

/// Sums over neighbouring runs depend on the differences, and hold many cuts shut.
#[test]
fn cut_pursuit_leaves_few_pivots_under_many_sums() {
    for_seeds(4, &[], |seed| {
        let (p, sums) = (900, [15, 30][seed as usize % 2]);
        let sum = |run: usize| (0..p).map(|j| f64::from(j * sums / p == run)).collect();
        let case = Case {
            a: (0..sums).map(sum).collect(),
            b: vec![0.0; sums],
            penalty: Some(differences(p, 1)),
            factor: vec![1.0; p - 1],
            ..zero_sum(seed, 25, p, 1.0)
        };
        let rho = [1e5, 3e3, 2e3, 1e3];
        runs_exactly(&case, &rho, FaceKind::Lu, GuessKind::Pursuit)?;
        let points = certified(fit_at(&case.problem(), &rho))?.points;
        let pivots: usize = points.iter().map(|point| point.iterations).sum();
        at_most(pivots as f64, sums as f64, "the number of pivots")
    });
}

/// Plain faces are taken from the tableau as they are, and those with a repeated column are not.
#[test]
fn many_responses_on_few_columns_are_optimal() {
    for_seeds(300, &[], |seed| {
        let (mut case, mut rng) = (zero_sum(seed, 40, 12, 1.0), Rng::with_seed(seed));
        if seed % 2 == 0 {
            (case.lower, case.b) = (vec![0.0; 12], vec![1.0]);
        }
        case.x.iter_mut().flatten().for_each(|x| *x += f64::from(seed % 3 > 0) * rng.f64());
        let responses: Vec<f64> = (0..120).map(|i| case.y[i % 40] + rng.f64()).collect();
        let all = conlasso_core::each(
            &Context::default(),
            &case.problem(),
            &responses,
            None,
            &[0.0, 0.3, 9.0],
            &CONTROL,
        );
        for (fit, y) in
            all.map_err(|error| format!("{error:?}"))?.into_iter().zip(responses.chunks(40))
        {
            case.y = y.to_vec();
            fits::is_optimal(&case, &certified(Ok(fit))?.points[0])?;
        }
        Ok(())
    });
}
