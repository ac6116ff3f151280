//! The quantile loss, against microlp. Under a ridge or a concave penalty, the program is the one with
//! the smooth part replaced by its tangent at the answer, which has the same optimum.

use conlasso_core::{Concavity, Context, Error, Family, Grid, Method, Point, Problem, Quantiles};
use fastrand::Rng;
use microlp::{ComparisonOp, OptimizationDirection, Variable};

use crate::case::{Case, differences, inner};
use crate::losses::predictions;
use crate::norms::Limits;
use crate::oracle::{self, Verdict, at_most, largest};
use crate::runner::{CONTROL, certified, fit_at, for_seeds, whole_path};

#[derive(Clone)]
struct Fan {
    case: Case,
    levels: Vec<f64>,
    may_cross: bool,
}

impl Fan {
    fn around(case: Case, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed ^ 0xfa9);
        let choices: [&[f64]; 6] =
            [&[0.5], &[0.5], &[0.25], &[0.93], &[0.4, 0.5], &[0.1, 0.5, 0.75]];
        let levels = choices[rng.usize(..if case.width() > 40 { 5 } else { 6 })].to_vec();
        let case = Case { intercept: case.intercept || rng.bool(), ..case };
        Self {
            case: if seed % 3 == 0 { case.centred(seed) } else { case },
            levels,
            may_cross: rng.u8(..5) == 0,
        }
    }

    fn draw(seed: u64) -> Self {
        Self::around(Case::draw(seed, true), seed)
    }

    fn problem(&self) -> Problem<'_> {
        let quantiles = Quantiles { levels: &self.levels, may_cross: self.may_cross };
        Problem { family: Family::Quantile(quantiles), ..self.case.problem() }
    }

    fn betas(&self, point: &Point) -> Vec<Vec<f64>> {
        let all = point.beta.to_dense(self.case.width() * self.levels.len());
        all.chunks(self.case.width()).map(<[f64]>::to_vec).collect()
    }

    fn loss(&self, point: &Point) -> f64 {
        let of_level = |(fitted, level): (&Vec<f64>, &f64)| -> f64 {
            let residuals = self.case.y.iter().zip(fitted).map(|(y, fitted)| y - fitted);
            residuals
                .zip(&self.case.weights)
                .map(|(r, w)| w * r * (level - f64::from(r < 0.0)))
                .sum()
        };
        predictions(&self.case, point).iter().zip(&self.levels).map(of_level).sum()
    }

    /// The least loss and penalty, with these `slopes` of each level's coefficients.
    fn least(&self, rho: f64, slopes: &[Vec<f64>]) -> Option<f64> {
        // Rounding can break microlp on a long program, and other units round differently.
        [1.0, 3.0, 0.37, 11.0].into_iter().find_map(|unit| self.least_in(unit, rho, slopes))
    }

    fn least_in(&self, unit: f64, rho: f64, slopes: &[Vec<f64>]) -> Option<f64> {
        let (case, far) = (&self.case, f64::INFINITY);
        let mut program = microlp::Problem::new(OptimizationDirection::Minimize);
        let require = |program: &mut microlp::Problem,
                       mut row: Vec<(Variable, f64)>,
                       op,
                       bound: f64,
                       costs: [f64; 2]| {
            row.retain(|entry| entry.1 != 0.0);
            for (sign, cost) in [1.0, -1.0].into_iter().zip(costs) {
                let (cost, room) = if cost.is_finite() { (cost, far) } else { (0.0, 0.0) };
                row.push((program.add_var(cost, (0.0, room)), sign));
            }
            program.add_constraint(row.iter().map(|&(z, m)| (z, unit * m)), op, unit * bound);
        };
        let mut lower_fits: Vec<Vec<(Variable, f64)>> = Vec::new();
        for (level, slopes) in self.levels.iter().zip(slopes) {
            let mut signed = |slope: f64, room: f64| {
                [slope, -slope].map(|cost| program.add_var(cost, (0.0, room)))
            };
            let beta: Vec<[Variable; 2]> = slopes.iter().map(|&slope| signed(slope, far)).collect();
            let intercept = signed(0.0, if case.intercept { far } else { 0.0 });
            let times = |row: &[f64]| -> Vec<(Variable, f64)> {
                beta.iter()
                    .zip(row)
                    .flat_map(|(parts, &m)| [(parts[0], m), (parts[1], -m)])
                    .collect()
            };
            let identity = differences(case.width(), 0);
            let limits = [
                (&case.a, &case.b, ComparisonOp::Eq),
                (&case.c, &case.d, ComparisonOp::Le),
                (&identity, &case.lower, ComparisonOp::Ge),
                (&identity, &case.upper, ComparisonOp::Le),
            ];
            for (rows, bounds, op) in limits {
                for (row, &bound) in rows.iter().zip(bounds).filter(|it| it.1.is_finite()) {
                    require(&mut program, times(row), op, bound, [far; 2]);
                }
            }
            for (k, row) in case.penalty_rows().iter().enumerate() {
                require(
                    &mut program,
                    times(row),
                    ComparisonOp::Eq,
                    case.centre_of(k),
                    [rho * case.factor[k]; 2],
                );
            }
            let fit = |row: &Vec<f64>| {
                [times(row), vec![(intercept[0], 1.0), (intercept[1], -1.0)]].concat()
            };
            let fits: Vec<_> = case.x.iter().map(fit).collect();
            for (i, &w) in case.weights.iter().enumerate().filter(|it| *it.1 > 0.0) {
                require(
                    &mut program,
                    fits[i].clone(),
                    ComparisonOp::Eq,
                    case.y[i],
                    [w * level, w * (1.0 - level)],
                );
                if let Some(below) = lower_fits.get(i).filter(|_| !self.may_cross) {
                    let gap = fits[i].iter().copied().chain(below.iter().map(|&(z, m)| (z, -m)));
                    require(&mut program, gap.collect(), ComparisonOp::Ge, 0.0, [far; 2]);
                }
            }
            lower_fits = fits;
        }
        program.solve().ok()?.solution().map(microlp::Solution::objective)
    }

    fn is_feasible(&self, point: &Point) -> Verdict {
        self.betas(point)
            .iter()
            .try_for_each(|beta| oracle::is_feasible(&self.case, beta, 1e-9))?;
        predictions(&self.case, point).windows(2).filter(|_| !self.may_cross).try_for_each(|pair| {
            let counted = (0..self.case.y.len()).filter(|&i| self.case.weights[i] > 0.0);
            let crossing = counted.map(|i| pair[0][i] - pair[1][i]).fold(0.0, f64::max);
            at_most(crossing, 1e-9 * largest(&pair[0]).max(1.0), "the crossing")
        })
    }

    /// `relief` is the slope that a concave penalty takes from each of these coefficients.
    fn is_stationary(&self, point: &Point, relief: impl Fn(&[f64]) -> Vec<f64>) -> Verdict {
        self.is_feasible(point)?;
        let (betas, case) = (self.betas(point), &self.case);
        let tangent = |beta: &Vec<f64>| {
            beta.iter().zip(relief(beta)).map(|(z, by)| case.ridge * z - by).collect()
        };
        let slopes: Vec<Vec<f64>> = betas.iter().map(tangent).collect();
        let rest = |(beta, slopes): (&Vec<f64>, &Vec<f64>)| {
            point.rho * oracle::penalty(case, beta) + inner(beta, slopes)
        };
        let own = self.loss(point) + betas.iter().zip(&slopes).map(rest).sum::<f64>();
        // A tangent program can be unbounded by rounding, and then tells nothing.
        let Some(least) = self.least(point.rho, &slopes) else {
            return at_most(
                -largest(slopes.iter().flatten()),
                -f64::MIN_POSITIVE,
                "microlp's failure",
            );
        };
        let tolerance = 1e-8 * (least.abs() + 1.0 + point.rho * 1e-4);
        at_most(own - least, tolerance, &format!("at rho = {:e}, the excess", point.rho))
    }

    fn is_optimal(&self, point: &Point) -> Verdict {
        self.is_stationary(point, |beta| vec![0.0; beta.len()])
    }

    /// For a program that is beyond microlp. Small steps in rho take another way to the optimum.
    fn is_reached_by_steps(&self, point: &Point) -> Verdict {
        self.is_feasible(point)?;
        self.has_its_figures(point)?;
        let steps: Vec<f64> = (0..60).rev().map(|k| point.rho * 1.2_f64.powi(k)).collect();
        let reached = certified(fit_at(&self.problem(), &steps))?.points[59].objective;
        at_most((reached - point.objective).abs(), 1e-9 * (reached + 1.0), "the difference")
    }

    fn has_its_figures(&self, point: &Point) -> Verdict {
        let (loss, case) = (self.loss(point), &self.case);
        let rest = |beta: &Vec<f64>| {
            point.rho * oracle::penalty(case, beta) + case.ridge * inner(beta, beta) / 2.0
        };
        let objective = loss + self.betas(point).iter().map(rest).sum::<f64>();
        let error = (loss - point.loss).abs() + (objective - point.objective).abs();
        at_most(error, 1e-9 * (objective + 1.0 + point.rho), "the error in the objective")?;
        let is_exact = |(fitted, y): (&f64, &f64)| {
            (fitted - y).abs() <= 1e-8 * (1.0 + largest(&point.beta.values))
        };
        let count =
            |fitted: &Vec<f64>| fitted.iter().zip(&case.y).filter(|&it| is_exact(it)).count();
        at_most(point.df, predictions(case, point).iter().map(count).sum::<usize>() as f64, "df")
    }
}

#[test]
fn fits_are_optimal() {
    for_seeds(700, &[], |seed| {
        let fan = Fan::draw(seed);
        let rho: &[f64] =
            if seed % 2 == 0 { &[4.0, 0.5, 0.0] } else { &[[1.0, 0.25, 0.0][seed as usize % 3]] };
        certified(fit_at(&fan.problem(), rho))?.points.iter().try_for_each(|point| {
            fan.is_optimal(point)?;
            fan.has_its_figures(point)
        })
    });
}

#[test]
fn a_relative_grid_starts_where_the_solution_first_moves() {
    for_seeds(400, &[], |seed| {
        let fan = Fan::draw(seed);
        let grid = Grid { rho: &[1.0, 0.999], relative: true };
        let fit = conlasso_core::fit(
            &Context::default(),
            &fan.problem(),
            grid,
            Method::Auto,
            None,
            &CONTROL,
        );
        let points = certified(fit)?.points;
        fan.is_optimal(&Point { rho: 50.0 * points[0].rho + 1.0, ..points[0].clone() })?;
        points.iter().try_for_each(|point| fan.is_optimal(point))?;
        let penalty = |point| {
            fan.betas(point).iter().map(|beta| oracle::penalty(&fan.case, beta)).sum::<f64>()
        };
        points
            .get(1)
            .map_or(Ok(()), |next| at_most(penalty(&points[0]) - penalty(next), -1e-13, "the move"))
    });
}

/// The point at this share of the way between two kinks.
fn between(fan: &Fan, pair: &[Point], share: f64) -> Point {
    let mix = |a: &[f64], b: &[f64]| -> Vec<f64> {
        a.iter().zip(b).map(|(a, b)| a + share * (b - a)).collect()
    };
    let values = mix(&fan.betas(&pair[0]).concat(), &fan.betas(&pair[1]).concat());
    let beta = conlasso_core::SparseVector { index: (0..values.len() as u32).collect(), values };
    let rho = mix(&[pair[0].rho], &[pair[1].rho])[0];
    Point { rho, beta, intercept: mix(&pair[0].intercept, &pair[1].intercept), ..pair[0].clone() }
}

#[test]
fn paths_are_optimal_at_and_between_their_kinks() {
    for_seeds(400, &[571, 879, 2081, 2597, 9610], |seed| {
        let fan = Fan::draw(seed);
        let points = certified(whole_path(&fan.problem()))?.points;
        at_most(points[points.len() - 1].rho, 0.0, "the end")?;
        points.windows(2).try_for_each(|pair| {
            at_most(f64::from_bits(pair[1].rho.to_bits() + 1), pair[0].rho, "the next rho")
        })?;
        // A long path is checked at some of its kinks.
        points.windows(2).step_by(1 + 2 * (points.len() / 16)).try_for_each(|pair| {
            fan.has_its_figures(&pair[0])?;
            [0.0, 0.4].into_iter().try_for_each(|share| fan.is_optimal(&between(&fan, pair, share)))
        })
    });
}

#[test]
fn concave_penalties_end_at_stationary_points() {
    for_seeds(300, &[], |seed| {
        let (fan, rho) = (Fan::draw(seed), 0.8);
        let (case, onset) = (&fan.case, (seed % 2) as f64);
        let (gamma, total_weight) = (3.0, case.weights.iter().sum::<f64>());
        let concavity = Some(Concavity { gamma, onset, total_weight, row_scale: None });
        let point =
            certified(fit_at(&Problem { concavity, ..fan.problem() }, &[rho]))?.points.remove(0);
        fan.is_stationary(&point, |beta| {
            let mut relief = vec![0.0; beta.len()];
            for ((row, value), factor) in
                case.penalty_rows().iter().zip(case.penalised(beta)).zip(&case.factor)
            {
                let pull = (total_weight * value.abs() - onset * rho * factor) / (gamma - onset);
                let pull = pull.clamp(0.0, rho * factor).copysign(value);
                relief.iter_mut().zip(row).for_each(|(relief, m)| *relief += pull * m);
            }
            relief
        })
    });
}

#[test]
fn norms_and_conflicts_are_those_of_the_constraints() {
    for_seeds(400, &[], |seed| {
        let fan = Fan::around(Case::draw(seed, seed % 2 == 0), seed);
        let limits = Limits::draw(seed, fan.case.width());
        let whole = Fan { case: limits.written_out(&fan.case), ..fan.clone() };
        let is_feasible =
            !matches!(fit_at(&whole.case.problem(), &[1.0]), Err(Error::Infeasible(_)));
        match fit_at(&limits.on(fan.problem()), &[0.6]) {
            Err(Error::Infeasible(_)) if !is_feasible => Ok(()),
            fit => whole.is_optimal(&certified(fit)?.points[0]),
        }
    });
}

#[test]
fn fits_do_not_depend_on_units() {
    for_seeds(400, &[], |seed| {
        let case = Case { ridge: 0.0, ..Case::draw(seed, true) };
        let fan = Fan { case: case.clone(), ..Fan::around(case.clone(), seed) };
        let (case, _, response) = case.rescaled(seed);
        let objective = |fan: &Fan| {
            Ok::<_, String>(certified(fit_at(&fan.problem(), &[0.7]))?.points[0].objective)
        };
        let (plain, scaled) = (objective(&fan)?, objective(&Fan { case, ..fan })?);
        at_most(
            (scaled / response - plain).abs(),
            1e-7 * (plain + 1.0),
            "the change of the objective",
        )
    });
}

/// These are long enough for the interior point, and the tall ones have hundreds of tied rows.
#[test]
fn long_signals_and_tall_designs_are_optimal() {
    for_seeds(8, &[], |seed| {
        let case = if seed % 4 < 2 { Case::signal(seed, 220) } else { Case::sized(seed, 400, 5) };
        let fan = Fan { levels: vec![[0.5, 0.8][seed as usize % 2]], ..Fan::around(case, seed) };
        let flat = [vec![0.0; fan.case.width()]];
        certified(fit_at(&fan.problem(), &[6.0, 0.4]))?.points.iter().try_for_each(
            |point| match fan.least(point.rho, &flat) {
                Some(_) => fan.is_optimal(point),
                None => fan.is_reached_by_steps(point),
            },
        )
    });
}

/// These take the dense interior point in both its forms. The tallest are screened.
#[test]
fn large_dense_designs_are_optimal() {
    for_seeds(6, &[], |seed| {
        let (n, p) = [(50, 90), (120, 30), (6000, 4)][seed as usize % 3];
        let fan = Fan::around(Case::sized(seed, n, p), seed);
        let point = certified(fit_at(&fan.problem(), &[0.05]))?.points.remove(0);
        if n * fan.levels.len() < 300 {
            return fan.is_optimal(&point);
        }
        fan.is_reached_by_steps(&point)
    });
}
