//! Signals on chains and graphs, with ties, gaps, disconnected parts, orderings and bounds.

use conlasso_core::{
    Context, Control, Ending, Event, FaceKind, Grid, Limit, Method, PathEnd, SignalMethod, Solution,
};
use fastrand::Rng;

use crate::case::{Case, Table, differences, inner, unit_row};
use crate::oracle::{self, Verdict, at_most};
use crate::runner::{CONTROL, certified, fit_at, for_seeds, whole_path};
use crate::{fits, paths};

/// Asking for a face leaves the job to the general solver.
const GENERAL: Control = Control { face: Some(FaceKind::Dense), ..CONTROL };

fn link(p: usize, from: usize, to: usize) -> Vec<f64> {
    (0..p).map(|k| f64::from(k == to) - f64::from(k == from)).collect()
}

/// A chain, a broken chain, a grid or a random graph.
fn edges(rng: &mut Rng, p: usize) -> Table {
    let side = p.isqrt();
    match rng.u8(..6) {
        0 | 1 => differences(p, 1),
        2 => differences(p, 1).into_iter().filter(|_| rng.f64() < 0.7).collect(),
        3 | 4 => (0..p)
            .flat_map(|j| [(j, j + 1, (j + 1) % side > 0), (j, j + side, true)])
            .filter(|&(_, to, is_inside)| is_inside && to < p)
            .map(|(from, to, _)| link(p, from, to))
            .collect(),
        _ => (0..rng.usize(..2 * p)).map(|_| link(p, rng.usize(..p), rng.usize(..p))).collect(),
    }
}

/// A signal of `p` values. Unless it is `uniform`, its nodes may differ in their bounds, and may
/// have a ridge or no penalty.
fn signal(seed: u64, p: usize, uniform: bool) -> Case {
    let mut rng = Rng::with_seed(seed);
    let noise = if rng.bool() { 0.0 } else { 1.0 };
    let y = (0..p).map(|_| f64::from(rng.i8(-3..=3)) + noise * rng.f64()).collect();
    let (rows, kind) = (edges(&mut rng, p), rng.u8(..8));
    let mut penalty = if kind < 2 { Vec::new() } else { rows.clone() };
    let c = match kind {
        0..=2 => rows,
        3 => rows.into_iter().filter(|_| rng.f64() < 0.3).collect(),
        _ => Vec::new(),
    };
    let mut varied = |count: usize, chance: f64, values: &[f64]| match rng.f64() < chance {
        true => (0..count).map(|_| values[rng.usize(..values.len())]).collect(),
        false => vec![1.0; count],
    };
    let mut factor: Vec<f64> = varied(penalty.len(), 0.4, &[0.0, 0.1, 0.5, 1.0, 2.0]);
    let mut weights = varied(p, 0.5, &[0.0, 0.0, 0.3, 1.0, 1.0, 2.0]);
    let own = varied(p, 0.3, &[if uniform { 0.2 } else { 0.0 }, 0.5, 1.0, 3.0]);
    weights[0] = 1.0;
    if penalty.is_empty() || rng.f64() < 0.4 {
        let sparsity = [0.1, -0.5, 1.0][rng.usize(..3)];
        let single = |j: usize| unit_row(p, j).iter().map(|m| sparsity * m).collect();
        penalty.extend((0..p).filter(|_| kind > 0).map(single));
        factor.extend(own);
    }
    let free = f64::INFINITY;
    let (lower, upper) =
        [(-free, free), (-free, free), (0.0, free), (-1.0, 2.0), (0.5, 2.5), (-free, -1.0)]
            [rng.usize(..6)];
    let share = if uniform || rng.bool() { 0.0 } else { 0.7 };
    let mut room = |_| if rng.f64() < share { [0.5, 1.0, free][rng.usize(..3)] } else { 0.0 };
    Case {
        x: differences(p, 0),
        lower: (0..p).map(&mut room).map(|room| lower - room).collect(),
        upper: (0..p).map(&mut room).map(|room| upper + room).collect(),
        d: vec![0.0; c.len()],
        penalty: (!penalty.is_empty()).then_some(penalty),
        ridge: if !uniform && rng.f64() < 0.1 { 0.5 } else { 0.0 },
        sparse: true,
        y,
        weights,
        c,
        factor,
        ..Case::default()
    }
}

fn small(seed: u64, uniform: bool) -> Case {
    let case = signal(seed, 1 + seed as usize % if seed % 7 == 0 { 37 } else { 13 }, uniform);
    if std::env::var_os("CONLASSO_SEED").is_some() {
        println!("{case:?}");
    }
    case
}

/// The solution, if one of the methods for signals found it.
fn by_signal(solution: Solution) -> Result<Solution, String> {
    solution.method.map(|_| solution).ok_or("the general solver ran".into())
}

fn agree(found: f64, wanted: f64, what: &str) -> Verdict {
    at_most((found - wanted).abs(), 1e-9 * wanted.abs().max(1.0), what)
}

#[test]
fn signal_fits_are_exact() {
    for_seeds(3000, &[], |seed| {
        let case = small(seed, false);
        let fit = by_signal(certified(fit_at(&case.problem(), &[8.0, 2.0, 1.0, 0.5, 0.1, 0.0]))?)?;
        fit.points.iter().try_for_each(|point| fits::is_optimal(&case, point))
    });
}

#[test]
fn the_top_and_the_freedom_of_a_signal_are_the_general_solvers() {
    for_seeds(1000, &[], |seed| {
        let (case, grid) = (small(seed, false), Grid { rho: &[1.0, 0.37], relative: true });
        let [own, general] = [&CONTROL, &GENERAL].map(|control| {
            let (cx, problem) = (Context::default(), case.problem());
            certified(conlasso_core::fit(&cx, &problem, grid, Method::Auto, None, control))
        });
        own?.points.iter().zip(&general?.points).try_for_each(|(own, general)| {
            agree(own.rho, general.rho, "the error in rho")?;
            agree(own.objective, general.objective, "the error in the objective")?;
            agree(own.df, if case.weights.contains(&0.0) { own.df } else { general.df }, "df")
        })
    });
}

#[test]
fn signal_paths_are_optimal_and_know_their_kinks() {
    for_seeds(3000, &[], |seed| {
        let case = small(seed, true);
        let path = by_signal(certified(whole_path(&case.problem()))?)?;
        let stations = paths::stations(&path.points, case.width());
        paths::are_optimal(&case, &stations, 1e-9)?;
        paths::has_right_freedom(&case, &stations)?;
        if !case.weights.contains(&0.0) {
            paths::bends_at_every_kink(&path.points, case.width())?;
        }
        path.changes.unwrap().kinks.iter().zip(&path.points).try_for_each(|(kink, point)| {
            let beta = point.beta.to_dense(case.width());
            agree(kink.loss, oracle::objective(&case, 0.0, &beta, 0.0), "the error in the loss")?;
            agree(
                kink.objective(),
                oracle::objective(&case, kink.rho, &beta, 0.0),
                "the objective's error",
            )
        })
    });
}

#[test]
fn the_events_of_a_path_are_those_of_its_points() {
    for_seeds(2000, &[], |seed| {
        let (mut case, end) = (small(seed, true), [0.0, 0.37][seed as usize % 2]);
        case.factor.iter_mut().for_each(|factor| *factor = factor.max(0.1));
        let (cx, problem, p) = (Context::default(), case.problem(), case.width());
        let end = PathEnd {
            rho: end,
            relative: false,
            max_df: [f64::INFINITY, 3.0][seed as usize / 2 % 2],
        };
        let path = conlasso_core::path(&cx, &problem, end, &CONTROL).unwrap();
        let Some(changes) = &path.changes else { return Ok(()) };
        let rho: Vec<f64> = path.points.iter().map(|point| point.rho).collect();
        let found = conlasso_core::path_events(&cx, &problem, &changes.sheets, &rho).unwrap();
        let loose = |at: usize| -> Vec<(Limit, usize)> {
            let beta = path.points[at].beta.to_dense(p);
            let off = |limit, values: Vec<f64>| {
                (0..values.len()).filter(move |&k| values[k] != 0.0).map(move |k| (limit, k))
            };
            let slack = |bounds: &[f64]| {
                let is_listed = |j: usize| bounds[j] != 0.0 || case.penalty.is_some();
                (0..p).map(|j| if is_listed(j) { beta[j] - bounds[j] } else { 0.0 }).collect()
            };
            off(Limit::Penalty, case.penalised(&beta))
                .chain(off(Limit::Inequality, case.c.iter().map(|row| inner(row, &beta)).collect()))
                .chain(off(Limit::Lower, slack(&case.lower)))
                .chain(off(Limit::Upper, slack(&case.upper)))
                .collect()
        };
        let mut count = 0;
        for at in 0..rho.len() {
            let nonzero = loose(at).iter().filter(|loose| loose.0 == Limit::Penalty).count();
            agree(found.nonzero[at] as f64, nonzero as f64, "the error in a count")?;
            let [above, below] = [at.saturating_sub(1), at + 1]
                .map(|other| [loose(at), loose(other.min(rho.len() - 1))].concat());
            let sides = [(&above, &below, false), (&below, &above, true)];
            for (own, other, is_below) in sides.into_iter().filter(|_| at + 1 < rho.len()) {
                let is_first = |(k, it): &(usize, &(Limit, usize))| !own[..*k].contains(it);
                for (_, &(limit, index)) in
                    own.iter().enumerate().filter(is_first).filter(|it| !other.contains(it.1))
                {
                    let is_it = |it: &Event| {
                        (it.kink, it.limit, it.index, it.is_loose_below)
                            == (at, limit, index, is_below)
                    };
                    found
                        .list
                        .iter()
                        .find(|it| is_it(it))
                        .ok_or(format!("no {limit:?} {index} at {at}"))?;
                    count += 1;
                }
            }
        }
        agree(found.list.len() as f64, f64::from(count), "the error in the number of events")
    });
}

#[test]
fn a_signal_path_ends_where_the_general_one_does() {
    for_seeds(1000, &[4172, 13573], |seed| {
        let mut case = small(seed, true);
        case.weights.iter_mut().for_each(|weight| *weight = weight.max(0.3));
        let max_df = [f64::INFINITY, 1.0, 2.0, 4.0][(seed / 3 % 4) as usize];
        let end = PathEnd { rho: [0.0, 0.37, 2.3][(seed % 3) as usize], relative: false, max_df };
        let [own, general] = [&CONTROL, &GENERAL].map(|control| {
            conlasso_core::path(&Context::default(), &case.problem(), end, control).unwrap()
        });
        let shape = |path: &Solution| (path.points.len(), path.ending == Ending::MaxDf);
        if shape(&own) != shape(&general) {
            return Err(format!("{:?} is not {:?}", shape(&own), shape(&general)));
        }
        agree(own.rho_max.unwrap(), general.rho_max.unwrap(), "the error in rho_max")?;
        own.points.iter().zip(&general.points).try_for_each(|(own, general)| {
            agree(own.rho, general.rho, "the error in a kink")?;
            agree(own.df, general.df, "the error in df")
        })
    });
}

#[test]
fn long_paths_are_read_from_their_changes() {
    for_seeds(24, &[], |seed| {
        let mut case = signal(seed, 500, true);
        case.y.iter_mut().zip(0..).for_each(|(y, j)| *y += (f64::from(j) / 7.0).sin());
        let (problem, mut rng) = (case.problem(), Rng::with_seed(seed));
        let path = by_signal(certified(whole_path(&problem))?)?;
        let is_chain_path = path.method == Some(SignalMethod::Merges);
        let changes = path.changes.unwrap();
        at_most(f64::from(is_chain_path && !changes.sheets[0].moved.is_empty()), 0.0, "a split")?;
        for _ in 0..4 {
            let kink = changes.kinks[rng.usize(..changes.kinks.len())];
            let rho = [kink.rho * 1.01 + 0.01, kink.rho];
            let read = conlasso_core::read_path(
                &Context::default(),
                &problem,
                &changes.sheets,
                &rho,
                &CONTROL,
            );
            let (read, fit) = (certified(read)?, certified(fit_at(&problem, &rho))?);
            fits::is_optimal(&case, &fit.points[0])?;
            agree(kink.objective(), fit.points[1].objective, "the error in the objective")?;
            for (read, fit) in read.points.iter().zip(&fit.points) {
                at_most(f64::from(read.df.is_finite()), 0.0, "a point that had to be solved for")?;
                let [read, fit] = [read, fit].map(|point| point.beta.to_dense(500));
                let mut observed = (0..500).filter(|&j| case.weights[j] > 0.0);
                observed.try_for_each(|j| agree(read[j], fit[j], "the error in a value"))?;
            }
        }
        Ok(())
    });
}
