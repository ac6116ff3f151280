//! Best subsets, against a fit of every subset and every pattern of signs.

use conlasso_core::{Context, Error, Problem, Solution, Subsets};
use fastrand::Rng;

use crate::case::{Case, inner};
use crate::linear::boxed;
use crate::norms::Limits;
use crate::oracle::{self, Verdict, at_most};
use crate::runner::{CONTROL, certified, fit_at, for_seeds};

struct Puzzle {
    case: Case,
    limits: Limits,
    linear: Option<Vec<f64>>,
    min_abs: Vec<f64>,
}

impl Puzzle {
    /// Ties, repeated columns, few rows, negative bounds and unmet sizes are all common.
    fn draw(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed ^ 0x5eed);
        let (least, p) = ([0.0, 0.0, 0.5, 1.0, 0.3][rng.usize(..5)], rng.usize(1..=8));
        let p = if least > 0.0 { p.min(6) } else { p };
        let mut case = Case { penalty: None, ..Case::sized(seed, rng.usize(1..14), p) };
        case.factor = (0..p).map(|_| f64::from(rng.f64() < 0.85)).collect();
        if seed % 7 == 0 {
            (case.a, case.b, case.c, case.d) = (vec![vec![1.0; p]], vec![2.0], vec![], vec![]);
            case.lower = vec![[0.0, -0.5][rng.usize(..2)]; p];
            case.upper = vec![[2.0, 1.0, 0.7][rng.usize(..3)]; p];
        }
        let case = if seed % 3 == 0 { case.centred(seed) } else { case };
        let limits = if seed % 5 == 0 { Limits::draw(seed, p) } else { Limits::default() };
        let (tilted, linear) = boxed(case.clone(), seed);
        let (case, linear) = if seed % 11 < 2 { (tilted, Some(linear)) } else { (case, None) };
        Self {
            min_abs: (0..p).map(|_| least * f64::from(rng.u8(..6) > 0)).collect(),
            case,
            limits,
            linear,
        }
    }

    fn problem<'a>(&'a self, case: &'a Case) -> Problem<'a> {
        Problem { linear: self.linear.as_deref(), ..case.problem() }
    }

    fn search(&self, sizes: &[i32], max_nodes: Option<f64>) -> Result<Solution, Error> {
        let job = Subsets { sizes, min_abs: &self.min_abs, max_nodes, effort: 1.0 };
        let problem = self.limits.on(self.problem(&self.case));
        conlasso_core::subsets(&Context::default(), &problem, job, &CONTROL)
    }

    /// The least objective of each size, which is infinite where the constraints cannot be met.
    fn enumerate(&self) -> Vec<f64> {
        let mut cases = vec![(0, self.limits.written_out(&self.case))];
        for j in (0..self.case.width()).filter(|&j| self.case.factor[j] > 0.0) {
            let (centre, least, far) = (self.case.centre_of(j), self.min_abs[j], f64::INFINITY);
            let mut options = vec![(0, 0.0, 0.0)];
            match least > 0.0 {
                true => options.extend([(1, least, far), (1, -far, -least)]),
                false => options.push((1, -far, far)),
            }
            let narrowed = |(size, case): &(usize, Case),
                            (more, lower, upper): (usize, f64, f64)| {
                let mut case = case.clone();
                case.lower[j] = case.lower[j].max(centre + lower);
                case.upper[j] = case.upper[j].min(centre + upper);
                (case.lower[j] <= case.upper[j]).then_some((size + more, case))
            };
            let each = |case| options.iter().filter_map(move |&option| narrowed(case, option));
            cases = cases.iter().flat_map(each).collect();
        }
        let mut least = vec![f64::INFINITY; self.case.width() + 1];
        for (size, case) in &cases {
            let found = fit_at(&self.problem(case), &[0.0]);
            let objective = found.map_or(f64::INFINITY, |fit| fit.points[0].objective);
            least[*size..].iter_mut().for_each(|least| *least = least.min(objective));
        }
        least
    }

    /// Whether each point obeys the rules and has its own objective, and each bound is one.
    fn is_sound(&self, solution: &Solution, least: &[f64]) -> Verdict {
        solution.points.iter().zip(&solution.searches).try_for_each(|(point, search)| {
            let (case, beta) = (&self.case, point.beta.to_dense(self.case.width()));
            oracle::is_feasible(&self.limits.written_out(case), &beta, 1e-9)?;
            let moves = case.penalised(&beta).into_iter().enumerate();
            let members: Vec<_> =
                moves.filter(|&(j, by)| by != 0.0 && case.factor[j] > 0.0).collect();
            at_most(members.len() as f64, search.size as f64, "the size")?;
            for (j, by) in members {
                at_most(self.min_abs[j] - by.abs(), 1e-14, "the shortfall of a member")?;
            }
            let objective = oracle::objective(case, 0.0, &beta, point.intercept[0])
                + self.linear.as_ref().map_or(0.0, |linear| inner(linear, &beta));
            let (best, tolerance) = (least[search.size], 1e-8 * objective.abs().max(1.0));
            at_most((objective - point.objective).abs(), tolerance, "the objective's error")?;
            at_most(search.bound - best, tolerance, "the bound's excess")?;
            let excess = if search.is_proved { objective - best } else { 0.0 };
            at_most(excess, tolerance, "the excess of a proved subset")
        })
    }
}

#[test]
fn subsets_equal_enumeration_and_are_proved() {
    for_seeds(400, &[415, 433, 1445, 2495, 2778, 3086, 3277], |seed| {
        let puzzle = Puzzle::draw(seed);
        let least = puzzle.enumerate();
        let first = least.iter().position(|least| least.is_finite()).unwrap_or(least.len());
        for size in 0..first as i32 {
            match puzzle.search(&[size], None) {
                Err(Error::NoSubset(none)) if none.is_proved && none.least_size <= first => {}
                Err(Error::NoSubset(none)) if none.is_proved && first == least.len() => {}
                Err(Error::Infeasible(_)) if first == least.len() => {}
                other => return Err(format!("size {size} of at least {first}: {other:?}")),
            }
        }
        let sizes: Vec<i32> = (first as i32..least.len() as i32).collect();
        // A size alone has no help from the others.
        sizes.chunks(1).chain((sizes.len() > 1).then_some(&sizes[..])).try_for_each(|sizes| {
            let solution = certified(puzzle.search(sizes, None))?;
            puzzle.is_sound(&solution, &least)?;
            let open = solution.searches.iter().find(|search| !search.is_proved);
            open.map_or(Ok(()), |search| Err(format!("{search:?}")))
        })
    });
}

#[test]
fn a_search_that_is_cut_short_claims_no_more_than_it_knows() {
    for_seeds(150, &[], |seed| {
        let puzzle = Puzzle::draw(seed);
        let least = puzzle.enumerate();
        (0..least.len()).try_for_each(|size| {
            match puzzle.search(&[size as i32], Some((seed % 4) as f64)) {
                Err(Error::NoSubset(none)) if !none.is_proved => Ok(()),
                Err(Error::NoSubset(_) | Error::Infeasible(_)) if least[size].is_infinite() => {
                    Ok(())
                }
                found => puzzle.is_sound(&certified(found)?, &least),
            }
        })
    });
}

#[test]
fn subsets_do_not_depend_on_units() {
    for_seeds(200, &[3686], |seed| {
        let mut puzzle = Puzzle::draw(seed);
        (puzzle.limits, puzzle.linear, puzzle.case.centre) = (Limits::default(), None, Vec::new());
        let (least, size) = (puzzle.enumerate(), puzzle.case.width() / 2);
        let (case, growth, response) = puzzle.case.rescaled(seed);
        puzzle.min_abs.iter_mut().zip(growth).for_each(|(least, growth)| *least *= growth);
        puzzle.case = case;
        match puzzle.search(&[size as i32], None) {
            Err(Error::NoSubset(_) | Error::Infeasible(_)) if least[size].is_infinite() => Ok(()),
            Err(Error::NoSubset(none)) if !none.is_proved => Ok(()),
            found => {
                let search = found.map_err(|error| format!("{error:?}"))?.searches[0];
                let excess = search.bound / (response * response) - least[size];
                let error = if search.is_proved { excess.abs() } else { excess };
                at_most(error, 1e-7 * least[size].max(1.0), "the bound's error")
            }
        }
    });
}

/// Smooth curves at neighbouring points, as in spectra. The cross-products of many of them keep few
/// digits or none, while those of two or three are sound.
#[test]
fn nearly_collinear_columns_spoil_no_small_subset() {
    for_seeds(40, &[], |seed| {
        let mut rng = Rng::with_seed(seed);
        let (n, p, noise) = (rng.usize(6..40), rng.usize(10..22), 0.1_f64.powi(rng.i32(2..9)));
        let mut spectrum = |_| {
            let peaks: Vec<[f64; 2]> = (0..6).map(|_| [rng.f64(), 3.0 * rng.f64() - 1.0]).collect();
            let height =
                |at: f64| peaks.iter().map(|it| it[0] * (-(at - it[1]).powi(2)).exp()).sum::<f64>();
            (0..p).map(|j| height(j as f64 / p as f64) + noise * rng.f64()).collect::<Vec<f64>>()
        };
        let x: Vec<Vec<f64>> = (0..n).map(&mut spectrum).collect();
        let case = Case {
            y: x.iter().map(|row| 30.0 * (row[3] - row[6]) + rng.f64()).collect(),
            weights: vec![1.0; n],
            intercept: seed % 2 == 0,
            lower: vec![f64::NEG_INFINITY; p],
            upper: vec![f64::INFINITY; p],
            factor: vec![1.0; p],
            x,
            ..Case::default()
        };
        let mut least = vec![f64::INFINITY; 4];
        for members in (0..1_u32 << p).filter(|members| members.count_ones() < 4) {
            let mut case = case.clone();
            for j in (0..p).filter(|j| members >> j & 1 == 0) {
                (case.lower[j], case.upper[j]) = (0.0, 0.0);
            }
            let objective = certified(fit_at(&case.problem(), &[0.0]))?.points[0].objective;
            let size = members.count_ones() as usize;
            least[size] = least[size].min(objective);
        }
        let puzzle =
            Puzzle { case, limits: Limits::default(), linear: None, min_abs: vec![0.0; p] };
        let solution = certified(puzzle.search(&[1, 2, 3], Some(f64::INFINITY)))?;
        puzzle.is_sound(&solution, &least)?;
        let open = solution.searches.iter().find(|search| !search.is_proved);
        open.map_or(Ok(()), |search| Err(format!("{search:?}")))
    });
}
