//! What a job does beside solving: options, limits, interrupts and bad input.

use conlasso_core::{
    Constraint, Context, Control, Ending, Error, Grid, Matrix, Method, PathEnd, Problem, Status,
    fit, genlasso, path,
};
use fastrand::Rng;

use crate::case::{Case, inner};
use crate::oracle::{self, at_most, largest};
use crate::runner::{CONTROL, certified, fit_at, fit_by, for_seeds, whole_path};

const WHOLE: PathEnd = PathEnd { rho: 0.0, relative: false, max_df: f64::INFINITY };

fn noise(seed: u64, count: usize) -> Vec<f64> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(|_| rng.f64() - 0.5).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    largest(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
}

#[test]
fn the_svd_route_reaches_the_same_objective() {
    for_seeds(400, &[], |seed| {
        let drawn = Case::draw(seed << 1, true);
        let (p, free, rows) = (drawn.width(), f64::INFINITY, drawn.penalty_rows());
        let case = Case {
            weights: vec![1.0; drawn.y.len()],
            lower: vec![-free; p],
            upper: vec![free; p],
            factor: vec![1.0; rows.len()],
            penalty: Some(rows),
            x: drawn.x,
            y: drawn.y,
            ..Case::default()
        };
        let problem = case.problem();
        let t = genlasso::transform(
            &Context::default(),
            &problem.x,
            &case.y,
            problem.penalty.as_ref().unwrap(),
        )
        .unwrap();
        let dense = |m: &genlasso::Dense| {
            Matrix::dense(
                m.nrows(),
                m.ncols(),
                m.col_iter().flat_map(|c| c.iter().copied()).collect::<Vec<_>>(),
            )
        };
        let zeros = vec![0.0; t.a.nrows()];
        let equalities = Some(Constraint { matrix: dense(&t.a), bound: &zeros });
        let alpha =
            certified(fit_at(&Problem { equalities, ..Problem::new(dense(&t.x), &t.y) }, &[0.7]))?;
        let alpha = alpha.points[0].beta.to_dense(t.x.ncols());
        let row = |j: usize| t.map.row(j).iter().copied().collect::<Vec<_>>();
        let beta: Vec<f64> = (0..p).map(|j| t.shift[j] + inner(&row(j), &alpha)).collect();
        let direct = certified(fit_at(&problem, &[0.7]))?.points[0].objective;
        at_most(
            (oracle::objective(&case, 0.7, &beta, 0.0) - direct).abs(),
            1e-9 * direct.max(1.0),
            "the gap",
        )
    });
}

#[test]
fn a_relative_grid_starts_where_the_path_does() {
    for_seeds(500, &[4431], |seed| {
        let case = Case::draw(seed, true);
        let top = certified(whole_path(&case.problem()))?.points.remove(0);
        let (grid, start) = (Grid { rho: &[1.0, 0.5], relative: true }, noise(seed, case.width()));
        let start = (seed % 3 == 0).then_some(&start[..]);
        let first = certified(fit(
            &Context::default(),
            &case.problem(),
            grid,
            Method::Auto,
            start,
            &CONTROL,
        ))?
        .points
        .remove(0);
        at_most((first.rho - top.rho).abs(), 1e-9 * top.rho, "the error in rho_max")?;
        at_most((first.objective - top.objective).abs(), 1e-9 * top.objective.max(1.0), "the gap")
    });
}

#[test]
fn the_elastic_net_on_an_identity_design_is_a_shrunken_threshold() {
    let y = [3.0, -2.0, 0.25];
    let problem = Problem { alpha: 0.5, ..Problem::new(Matrix::identity(3), &y) };
    let point = fit_at(&problem, &[2.0]).unwrap().points.remove(0);
    assert!(distance(&point.beta.to_dense(3), &[1.0, -0.5, 0.0]) < 1e-15);
    assert!((point.df - 1.0).abs() < 1e-15);
    let kinks: Vec<f64> = whole_path(&problem).unwrap().points.iter().map(|it| it.rho).collect();
    assert_eq!(kinks.len(), 4);
    assert!(distance(&kinks, &[6.0, 4.0, 0.5, 0.0]) < 1e-8);
}

#[test]
fn large_means_cost_no_accuracy() {
    for n in [20, 400] {
        let (x, y) = (noise(1, n * 6), noise(2, n));
        let shifted: Vec<f64> = x.iter().map(|x| x + 1e6).collect();
        let centred: Vec<f64> = shifted.iter().map(|x| x - 1e6).collect();
        let [near, far] = [centred, shifted].map(|x| {
            let problem = Problem {
                intercept: true,
                standardize: true,
                ..Problem::new(Matrix::dense(n, 6, x), &y)
            };
            certified(fit_at(&problem, &[0.1])).unwrap().points[0].beta.to_dense(6)
        });
        assert!(largest(&near) > 0.0 && distance(&near, &far) < 1e-9);
    }
}

#[test]
fn nearly_equal_columns_do_not_square_the_error() {
    let (mut x, truth) = (noise(1, 30 * 4), [1.0, -2.0, 0.5, 3.0]);
    (0..30).for_each(|i| x[90 + i] = x[i] + 1e-7 * x[90 + i]);
    let y: Vec<f64> = (0..30).map(|i| (0..4).map(|j| x[30 * j + i] * truth[j]).sum()).collect();
    let problem =
        Problem { penalty_factor: Some(&[0.0; 4]), ..Problem::new(Matrix::dense(30, 4, x), &y) };
    assert!(
        distance(&certified(fit_at(&problem, &[0.0])).unwrap().points[0].beta.to_dense(4), &truth)
            < 1e-7
    );
}

#[test]
fn admm_obeys_a_projection_that_the_problem_does_not_state() {
    let y = [3.0, -4.0];
    let on_disc = |v: &[f64]| Ok(v.iter().map(|z| z / inner(v, v).sqrt().max(1.0)).collect());
    let control = Control { projection: Some(&on_disc), abs_tol: 1e-10, rel_tol: 1e-10, ..CONTROL };
    let problem = Problem::new(Matrix::identity(2), &y);
    let point = fit_by(&problem, &[0.0], Method::Admm, &control).unwrap().points.remove(0);
    assert!(distance(&point.beta.to_dense(2), &[0.6, -0.8]) < 1e-8 && point.kkt < 1e-8);
    let failing = Control { projection: Some(&|_| Ok(vec![f64::NAN; 2])), ..CONTROL };
    assert_eq!(fit_by(&problem, &[0.0], Method::Admm, &failing).unwrap_err(), Error::Projection);
}

#[test]
fn a_path_ends_where_it_is_told_to() {
    let y = [5.0, -4.0, 3.0, 2.0];
    let problem = Problem::new(Matrix::identity(4), &y);
    let run = |end: PathEnd, control: &Control| {
        let solution = path(&Context::default(), &problem, end, control).unwrap();
        (solution.points.iter().map(|point| point.rho).collect::<Vec<_>>(), solution.ending)
    };
    assert_eq!(
        run(PathEnd { max_df: 2.0, ..WHOLE }, &CONTROL),
        (vec![5.0, 4.0, 3.0], Ending::MaxDf)
    );
    assert_eq!(
        run(PathEnd { rho: 0.7, relative: true, ..WHOLE }, &CONTROL),
        (vec![5.0, 4.0, 3.5], Ending::Complete)
    );
    assert_eq!(run(PathEnd { rho: 9.0, ..WHOLE }, &CONTROL), (vec![9.0], Ending::Complete));
    let limited = Control { max_iter: Some(2), ..CONTROL };
    assert_eq!(run(WHOLE, &limited), (vec![5.0, 4.0, 3.0], Ending::IterationLimit));
    assert_eq!(
        fit_by(&problem, &[1.0], Method::Auto, &limited).unwrap().points[0].status,
        Status::IterationLimit
    );
}

#[test]
fn threads_do_not_change_the_path() {
    for (n, p) in [(400, 4000), (30_000, 40)] {
        let (x, y) = (noise(1, n * p), noise(2, n));
        let problem = Problem::new(Matrix::dense(n, p, x), &y);
        let [one, two] = [1, 2].map(|threads| {
            let cx = Context::new(threads, f64::INFINITY, &|_| false);
            let points =
                path(&cx, &problem, PathEnd { max_df: 200.0, ..WHOLE }, &CONTROL).unwrap().points;
            points.iter().map(|point| point.rho).collect::<Vec<_>>()
        });
        assert!(one.len() == two.len() && distance(&one, &two) < 1e-10);
    }
}

#[test]
fn a_job_stops_when_interrupted_or_too_large() {
    let (x, y) = (noise(1, 50 * 80), noise(2, 50));
    let problem = Problem::new(Matrix::dense(50, 80, x), &y);
    let interrupted = Context::new(1, f64::INFINITY, &|_| true);
    // The first look for an interrupt comes a tenth of a second after the start.
    std::thread::sleep(std::time::Duration::from_millis(120));
    assert_eq!(path(&interrupted, &problem, WHOLE, &CONTROL).unwrap_err(), Error::Interrupted);
    assert!(matches!(
        path(&Context::new(1, 1e4, &|_| false), &problem, WHOLE, &CONTROL),
        Err(Error::Size { .. })
    ));
}

#[test]
fn bad_matrices_are_reported() {
    for n in [5, 100] {
        let (mut x, y) = (noise(1, n * 3), noise(2, n));
        x[n + 2] = f64::NAN;
        let error = fit_at(&Problem::new(Matrix::dense(n, 3, x), &y), &[1.0]).unwrap_err();
        assert_eq!(error, Error::NonFinite { argument: "x", row: 2, column: 1 });
    }
    for (starts, index) in
        [([1, 1, 2], [0, 1]), ([0, 1, 3], [0, 1]), ([0, 1, 2], [0, 2]), ([0, 2, 2], [1, 1])]
    {
        let matrix = Matrix::sparse("x", (2, 2), &starts[..], &index[..], &[1.0, 1.0][..]);
        assert!(matches!(matrix, Err(Error::Malformed { .. })));
    }
}
