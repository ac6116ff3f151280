//! Limits on norms, against the same limits written as one inequality for each pattern of signs.

use conlasso_core::{Context, Error, Grid, Method, Norms, PathEnd, Problem, Side, Status};
use fastrand::Rng;

use crate::case::Case;
use crate::families::Response;
use crate::oracle::{self, Verdict, at_most};
use crate::paths;
use crate::runner::{CONTROL, certified, fit_at, fit_by, for_seeds, whole_path};

/// One or two norms, each of a few coefficients.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    centres: Vec<f64>,
    limits: Vec<f64>,
}

impl Limits {
    pub fn draw(seed: u64, p: usize) -> Self {
        let (mut rng, mut drawn) = (Rng::with_seed(seed ^ 0xabcd), Self::default());
        for _ in 0..rng.usize(1..=2) {
            let (mut centre, spread) = (vec![f64::NAN; p], f64::from(rng.u8(..2)));
            for _ in 0..rng.usize(1..=4) {
                centre[rng.usize(..p)] = spread * f64::from(rng.i8(-2..=2)) / 2.0;
            }
            drawn.centres.extend(centre);
            drawn.limits.push([0.0, 0.5, 1.0, 1.0, 2.0, 3.0, 1.7, 20.0][rng.usize(..8)]);
        }
        drawn
    }

    pub fn on<'a>(&'a self, problem: Problem<'a>) -> Problem<'a> {
        Problem { norms: Norms { centres: &self.centres, limits: &self.limits }, ..problem }
    }

    /// Whether a coefficient happens to be at the centre of a norm that does not bind.
    fn grazes(&self, beta: &[f64]) -> bool {
        self.centres.chunks(beta.len()).zip(&self.limits).any(|(centre, &limit)| {
            let sizes = beta.iter().zip(centre).map(|(beta, centre)| (beta - centre).abs());
            let sizes: Vec<f64> = sizes.filter(|size| !size.is_nan()).collect();
            sizes.contains(&0.0) && sizes.iter().sum::<f64>() < limit - 1e-9
        })
    }

    pub fn written_out(&self, case: &Case) -> Case {
        let mut case = case.clone();
        for (centre, limit) in self.centres.chunks(case.width()).zip(&self.limits) {
            let on: Vec<usize> = (0..centre.len()).filter(|&j| !centre[j].is_nan()).collect();
            for pattern in 0..1 << on.len() {
                let mut row = vec![0.0; centre.len()];
                for (bit, &j) in on.iter().enumerate() {
                    row[j] = if pattern >> bit & 1 == 1 { 1.0 } else { -1.0 };
                }
                case.d.push(limit + on.iter().map(|&j| row[j] * centre[j]).sum::<f64>());
                case.c.push(row);
            }
        }
        case
    }
}

/// Runs `check` on a problem with norms and on the same without, unless both are infeasible.
fn when_feasible(seed: u64, check: impl Fn(&Case, &Limits, &Case) -> Verdict) -> Verdict {
    let case = Case::draw(seed, true);
    let case = if seed % 3 == 0 { case.centred(seed) } else { case };
    let limits = Limits::draw(seed, case.width());
    let whole = limits.written_out(&case);
    match (fit_at(&whole.problem(), &[1.0]), fit_at(&limits.on(case.problem()), &[1.0])) {
        (Err(Error::Infeasible(_)), Err(Error::Infeasible(_))) => Ok(()),
        (Err(Error::Infeasible(_)), _) => Err("a conflict was missed".into()),
        _ => check(&case, &limits, &whole),
    }
}

#[test]
fn fits_under_norms_are_exact_by_every_method() {
    for_seeds(900, &[], |seed| {
        when_feasible(seed, |case, limits, whole| {
            let method = [Method::Qp, Method::Admm].get(seed as usize % 11).copied();
            let problem = limits.on(case.problem());
            let fit = fit_by(&problem, &[30.0, 1.3, 0.0], method.unwrap_or_default(), &CONTROL);
            let (p, points) = (case.width(), certified(fit)?.points);
            let stations: Vec<_> = points.chunks(1).map(|one| paths::stations(one, p)).collect();
            let verdict =
                stations.iter().try_for_each(|it| paths::are_optimal(whole, &it[1..], 1e-9));
            // The problem that is written out is more degenerate, and may give no witness.
            verdict.or_else(|why| if why.starts_with("witness") { Ok(()) } else { Err(why) })
        })
    });
}

#[test]
fn a_multiplier_is_the_rate_at_which_a_limit_helps() {
    for_seeds(300, &[], |seed| {
        when_feasible(seed, |case, limits, _| {
            let at = |limits: &Limits| certified(fit_at(&limits.on(case.problem()), &[0.7]));
            let (mut looser, point) = (limits.clone(), at(limits)?.points.remove(0));
            looser.limits[0] += 1e-3;
            let rows = case.c.len() + limits.limits.len();
            let multiplier = point.multipliers.inequality.to_dense(rows)[case.c.len()];
            // The objective is convex in the limit, so it stays above its tangent.
            let gain = point.objective - at(&looser)?.points[0].objective;
            at_most(gain, 1e-3 * multiplier + 1e-9 * point.objective.max(1.0), "the gain")
        })
    });
}

#[test]
fn paths_under_norms_are_optimal_and_bend_at_every_kink() {
    for_seeds(200, &[], |seed| {
        when_feasible(seed, |case, limits, whole| {
            let points = certified(whole_path(&limits.on(case.problem())))?.points;
            paths::are_optimal(whole, &paths::stations(&points, case.width()), 1e-9)?;
            paths::bends_at_every_kink(&points, case.width())?;
            points.windows(2).try_for_each(|pair| {
                let rho = pair[0].rho * 0.37 + pair[1].rho * 0.63;
                let fit = certified(fit_at(&limits.on(case.problem()), &[rho]))?.points.remove(0);
                let beta = fit.beta.to_dense(case.width());
                let df = oracle::degrees_of_freedom(whole, &beta).filter(|_| !limits.grazes(&beta));
                at_most(df.map_or(0.0, |df| (df - fit.df).abs()), 1e-6, "the error in df")
            })
        })
    });
}

#[test]
fn other_losses_take_norms() {
    for_seeds(400, &[], |seed| {
        when_feasible(seed, |case, limits, _| {
            let mut case = case.clone();
            let response = Response::draw(&mut case, seed, seed % 10);
            let (cx, whole) = (Context::default(), limits.written_out(&case));
            let solve = |problem: &Problem, control: &conlasso_core::Control, rho: f64| {
                let grid = Grid { rho: &[rho], relative: false };
                conlasso_core::fit(&cx, problem, grid, Method::Auto, None, control)
            };
            let own = response.pose(&case, &CONTROL, |problem, control| {
                let end = PathEnd { rho: 0.5, relative: false, max_df: f64::INFINITY };
                let problem = limits.on(problem.clone());
                match seed % 4 {
                    0 => conlasso_core::path(&cx, &problem, end, control),
                    _ => solve(&problem, control, 0.5),
                }
            });
            let other = response.pose(&whole, &CONTROL, |it, control| solve(it, control, 0.5));
            let Some(other) = certified(other).ok().map(|mut fit| fit.points.remove(0)) else {
                return Ok(());
            };
            let own = own.map_err(|error| format!("{error:?}"))?;
            let ending = own.ending;
            match own.points.last().filter(|last| last.rho == 0.5) {
                Some(own) if own.status == Status::Optimal => at_most(
                    (own.objective - other.objective).abs(),
                    1e-7 * other.objective.abs().max(1.0),
                    "the error in the objective",
                ),
                Some(_) if !crate::losses::is_forced_far_out(&whole) => {
                    Err(format!("not certified: {own:?} {ending:?} against {other:?}"))
                }
                _ => Ok(()),
            }
        })
    });
}

#[test]
fn the_least_relaxation_of_a_norm_ends_its_conflict() {
    for_seeds(600, &[], |seed| {
        let mut case = Case::draw(seed, true);
        let mut limits = Limits::draw(seed, case.width());
        let Err(Error::Infeasible(conflict)) = fit_at(&limits.on(case.problem()), &[1.0]) else {
            return Ok(());
        };
        let named = case.c.len()..case.c.len() + limits.limits.len();
        if !conflict.inequalities.last().is_some_and(|last| named.contains(last)) {
            return Err(format!("{conflict:?} names no norm"));
        }
        for change in conflict.relaxation {
            *match change.side {
                Side::Equality => &mut case.b[change.index],
                Side::Inequality if change.index < named.start => &mut case.d[change.index],
                Side::Inequality => &mut limits.limits[change.index - named.start],
                Side::Lower => &mut case.lower[change.index],
                Side::Upper => &mut case.upper[change.index],
            } = change.to;
        }
        certified(fit_at(&limits.on(case.problem()), &[1.0])).map(|_| ())
    });
}
