//! Problems on which rounding can make a verdict untrue, in either direction.

use conlasso_core::{Control, Ending, Family, Method, Problem, Status};
use fastrand::Rng;

use crate::case::{Case, Table, differences, inner, unit_row};
use crate::families;
use crate::oracle::{self, at_most};
use crate::runner::{CONTROL, certified, fit_at, fit_by, for_seeds, whole_path};

fn unconstrained(x: Table, y: Vec<f64>) -> Case {
    let (p, free) = (x[0].len(), f64::INFINITY);
    Case {
        weights: vec![1.0; y.len()],
        intercept: true,
        lower: vec![-free; p],
        upper: vec![free; p],
        factor: vec![1.0; p],
        x,
        y,
        ..Case::default()
    }
}

#[test]
fn many_rows_of_indicators_fit_as_their_counts_do() {
    for_seeds(12, &[132, 297], |seed| {
        let mut rng = Rng::with_seed(seed);
        let (levels, rate) = (rng.usize(3..9), [0.005, 0.05, 0.5][rng.usize(..3)]);
        let family = if seed % 2 == 0 { Family::Poisson } else { Family::Binomial };
        let rates: Vec<f64> = (0..levels).map(|_| rate * (0.5 + rng.f64())).collect();
        let draw = |rng: &mut Rng| {
            let level = rng.usize(..levels);
            (level, rng.f64() < rates[level])
        };
        let mut rows: Vec<(usize, bool)> =
            (0..rng.usize(50_000..150_000)).map(|_| draw(&mut rng)).collect();
        // Sorted rows make every sum round the same way.
        if seed % 3 == 0 {
            rows.sort_unstable();
        }
        let case = |rows: &[(usize, bool)]| {
            let x = rows.iter().map(|row| unit_row(levels, row.0).split_off(1)).collect();
            let y = rows.iter().map(|row| f64::from(row.1)).collect();
            Case { sparse: seed % 4 < 2, ..unconstrained(x, y) }
        };
        let cells: Vec<_> = (0..levels).flat_map(|at| [(at, false), (at, true)]).collect();
        let count = |cell| rows.iter().filter(|&row| row == cell).count() as f64;
        let summed = Case { weights: cells.iter().map(count).collect(), ..case(&cells) };
        let long = case(&rows);
        // The oracle's limit ignores the counts, and so asks for more than the default tolerance.
        let (problem, control) =
            (Problem { family, ..long.problem() }, Control { tol: 1e-9, ..CONTROL });
        let fit = certified(fit_by(&problem, &[20.0, 2.0, 0.0], Method::Auto, &control))?;
        fit.points.iter().try_for_each(|point| {
            let beta = point.beta.to_dense(levels - 1);
            let eta = [oracle::predictions(&summed, &beta, point.intercept[0])];
            let slopes = families::slopes(family, &summed.y, &summed.weights, &eta, 0);
            oracle::is_optimal(&summed, point.rho, &beta, &slopes, &point.multipliers, 0, 1e-6)
        })
    });
}

/// The least sum of squares of a polynomial, by Gram-Schmidt on powers of the centred variable.
fn least_squares(t: &[f64], y: &[f64], degree: i32) -> f64 {
    let middle = t.iter().sum::<f64>() / t.len() as f64;
    let power = |k: i32| t.iter().map(|t| (t - middle).powi(k)).collect();
    let basis = oracle::span(Vec::new(), &(0..=degree).map(power).collect::<Table>());
    inner(y, y) - basis.iter().map(|q| inner(q, y).powi(2)).sum::<f64>()
}

#[test]
fn raw_powers_are_fitted_or_doubted() {
    for_seeds(300, &[], |seed| {
        let mut rng = Rng::with_seed(seed);
        let (n, degree) = (rng.usize(15..80), rng.i32(2..=7));
        let origin = [0.0, 100.0, 1950.0, 45_000.0][rng.usize(..4)];
        let t: Vec<f64> = (0..n).map(|i| origin + i as f64).collect();
        let y = (0..n).map(|i| (9.0 * i as f64 / n as f64).sin() + 0.2 * rng.f64()).collect();
        let x = t.iter().map(|t| (1..=degree).map(|k| t.powi(k)).collect()).collect();
        let mut case = unconstrained(x, y);
        let fit = match seed % 3 {
            0 => fit_at(&case.problem(), &[0.0]),
            1 => whole_path(&case.problem()),
            _ => {
                case.factor.fill(0.0);
                fit_at(&case.problem(), &[1.0])
            }
        };
        let fit = fit.map_err(|error| format!("{error:?}"))?;
        let last = &fit.points[fit.points.len() - 1];
        if last.status != Status::Optimal || fit.ending != Ending::Complete {
            let is_easy = seed % 3 != 1 && (degree == 2 || origin == 0.0);
            return if is_easy { Err("an easy fit was doubted".into()) } else { Ok(()) };
        }
        // What a power adds to the lower ones is Chebyshev's polynomial. Below the rounding of
        // written data, it is not in the column.
        let novelty = |k: i32| 2.0 * (n as f64 / 4.0 / (origin + n as f64)).powi(k);
        let stored = (1..=degree).take_while(|&k| novelty(k) > 1e-14).count() as i32;
        let margin = 1.0001 + 1e-14 / novelty(stored);
        at_most(2.0 * last.loss, margin * least_squares(&t, &case.y, stored), "the sum of squares")
    });
}

#[test]
fn columns_that_are_collinear_but_for_rounding_are_not_doubted() {
    for_seeds(300, &[5797], |seed| {
        let mut rng = Rng::with_seed(seed);
        let (n, mean) = (rng.usize(10..200), [0.0, 3.0, 30.0][rng.usize(..3)]);
        let row = |rng: &mut Rng| {
            let (a, b) = (mean + rng.f64(), mean + rng.f64());
            let written = |value: f64| format!("{value:.14e}").parse().unwrap();
            [a, b, 0.3 * a + 0.7 * b, rng.f64()].map(written).to_vec()
        };
        let x = (0..n).map(|_| row(&mut rng)).collect();
        let case = unconstrained(x, (0..n).map(|_| rng.f64()).collect());
        let df = certified(fit_at(&case.problem(), &[0.0]))?.points[0].df;
        at_most((df - 4.0).abs(), 0.0, "the error in df")
    });
}

#[test]
fn banded_inequalities_hold_on_widely_scaled_data() {
    for_seeds(40, &[], |seed| {
        let mut rng = Rng::with_seed(seed);
        let p = if seed % 40 == 39 { 1600 } else { rng.usize(20..300) };
        let (size, limit) = (10_f64.powi(rng.i32(0..=6)), 10_f64.powi(rng.i32(-2..=0)));
        let y = (0..p).map(|_| size * (rng.f64() - 0.5) / (0.01 + rng.f64())).collect();
        let negated = |rows: Table| -> Table {
            rows.iter().map(|row| row.iter().map(|m| -m).collect()).collect()
        };
        let steps = differences(p, 1);
        let mut case = Case {
            c: [steps.clone(), negated(differences(p, 2)), negated(steps)].concat(),
            d: [vec![limit; p - 1], vec![0.0; p - 2], vec![limit; p - 1]].concat(),
            intercept: false,
            sparse: true,
            ..unconstrained(differences(p, 0), y)
        };
        case.weights[0] = f64::from(rng.bool());
        let point = certified(fit_at(&case.problem(), &[0.0]))?.points.remove(0);
        let beta = point.beta.to_dense(p);
        let slopes = oracle::squared_slopes(&case, &beta, 0.0);
        oracle::is_optimal(&case, 0.0, &beta, &slopes, &point.multipliers, 0, 1e-9)
    });
}
