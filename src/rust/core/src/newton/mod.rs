//! Proximal Newton for the other losses. Each step minimises a quadratic model under the same
//! penalty and constraints with the exact solver, which keeps its basis from step to step.

mod iterate;

use iterate::{Iterate, Setting};

use crate::active_set::{Solver, Stop};
use crate::certificate::{Answer, Certificate, Yardstick};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::linalg::vector::{axpy, dot, leaders, max_abs, sum, worse};
use crate::problem::Problem;
use crate::problem::model::Slope;
use crate::problem::prepared::Prepared;
use crate::report::{Outcome, Report};
use crate::settings::{Control, Grid};
use crate::solution::{Ending, Status};

const MAX_ITER: usize = 500;

/// The curvature is computed anew when a step shrinks the residual by less than this.
const CONTRACTION: f64 = 0.1;

/// Near a finite optimum, steps shrink with the gradient. This many long ones, with no
/// gradient left and no penalty to pay, mean that the loss falls for ever.
const RUNAWAY_STEPS: usize = 4;
const LONG_STRIDE: f64 = 1e-2;

#[derive(Clone, Copy)]
enum Goal {
    /// The solution for large rho, and with it `rho_max`.
    Top,
    At(f64),
}

struct Newton<'a> {
    cx: &'a Context<'a>,
    setting: &'a Setting<'a>,
    control: &'a Control<'a>,
    solver: Solver<'a>,
    point: Iterate,
    /// Whether `point` meets the constraints; the first step makes it so.
    feasible: bool,
    damping: f64,
    /// Whether the model's curvature should be computed anew.
    stale: bool,
    separated: bool,
    /// The last long step that cost nothing, in the coefficients, up to the proof of separation.
    drift: Vec<f64>,
    /// Whether the exact solver stalled on the last model.
    stalled: bool,
    iterations: usize,
}

pub fn fit(
    cx: &Context,
    problem: &Problem,
    prepared: &Prepared,
    grid: Grid,
    control: &Control,
    report: &mut Report,
) -> Result<()> {
    let weights = problem.weights.map_or_else(|| vec![1.0; problem.x.rows()], <[f64]>::to_vec);
    let loss = crate::loss::of_family(problem.family, problem.y, &weights);
    let loss = loss.ok_or(Error::Unsupported("The squared loss needs no Newton steps."))?;
    let offset =
        problem.offset.map_or_else(|| vec![0.0; prepared.design.height()], <[f64]>::to_vec);
    let intercepts = prepared.intercept_count() * problem.classes();
    let setting = Setting { prepared, loss: &*loss, weights: &weights, offset, intercepts };
    let mut newton = Newton::new(cx, &setting, control)?;
    if grid.relative {
        let ((_, certificate), verdict) = newton.converge(Goal::Top, report)?;
        let converged = verdict.is_none() && (newton.separated || certificate.kkt <= control.tol);
        report.note_top(newton.solver.rho, converged && !newton.stalled);
    }
    let values = grid.values(newton.solver.rho, problem.alpha);
    for (at, &rho) in values.iter().enumerate() {
        cx.report(at as f64 / values.len() as f64);
        newton.solver.set_ridge(prepared.ridge(rho))?;
        let l1 = problem.alpha * rho;
        let at_top = (at == 0 && grid.starts_at_top())
            .then(|| newton.certify(l1))
            .filter(|(_, top)| top.kkt <= 0.1 * control.tol);
        let ((answer, certificate), verdict) = match at_top {
            Some(certified) => (certified, None),
            None => newton.converge(Goal::At(l1), report)?,
        };
        let verdict = if newton.separated { Some(Status::Inaccurate) } else { verdict };
        let verdict = match verdict {
            None => report.missed(newton.solver.hidden_descent(&prepared.precision)?),
            verdict => verdict,
        };
        let (freedom, iterations) = (newton.freedom()?, newton.iterations);
        let mut values = newton.point.intercepts.clone();
        values.resize(problem.classes(), 0.0);
        let intercepts = Some((values, intercepts - usize::from(intercepts > 1)));
        report.add(
            &answer,
            &certificate,
            Outcome { rho, freedom, iterations, verdict, intercepts },
        )?;
    }
    if newton.separated {
        let (terms, drift) = (&prepared.terms, &newton.drift);
        let diagnosis = &mut report.solution.diagnosis;
        diagnosis.runaway = leaders(drift, LONG_STRIDE);
        diagnosis.is_penalised =
            terms.penalty(drift) > LONG_STRIDE * terms.heaviest * max_abs(drift);
        report.solution.ending = Ending::Separation;
    }
    Ok(())
}

impl<'a> Newton<'a> {
    fn new(cx: &'a Context, setting: &'a Setting, control: &'a Control) -> Result<Self> {
        let design = &setting.prepared.design;
        let point =
            setting.with_first_intercepts(vec![0.0; design.width()], vec![0.0; design.height()]);
        if !point.loss.is_finite() {
            return Err(Error::Unsupported("The offset is so large that the loss overflows."));
        }
        let mut model = setting.model(&point, 1.0, setting.prepared.ridge(0.0));
        setting.aim(&mut model, &point, &[]);
        let mut solver = Solver::new(cx, &setting.prepared.terms, model, None)?;
        solver.model.scale = solver.model.scale.max(setting.least_scale(&solver.model, &point));
        let feasible = solver.terms.list.iter().all(|term| term.prox(0.0, 0.0) == 0.0);
        Ok(Self {
            cx,
            setting,
            control,
            solver,
            point,
            feasible,
            damping: 1.0,
            stale: false,
            separated: false,
            drift: Vec::new(),
            stalled: false,
            iterations: 0,
        })
    }

    /// Takes steps until the certificate holds or no more can be done.
    fn converge(
        &mut self,
        goal: Goal,
        report: &Report,
    ) -> Result<((Answer, Certificate), Option<Status>)> {
        let (mut last, mut drifting, mut runaway, mut idle) = (f64::INFINITY, 0, 0, 0);
        let (limit, target) =
            (self.control.max_iter.unwrap_or(MAX_ITER), 0.1 * self.control.tol.max(1e-12));
        for iteration in 1..=limit {
            self.iterations = iteration;
            let fresh = self.update_model()?;
            let result = self.minimise_model(goal, iteration == 1);
            self.stalled = result.is_err();
            report.verdict(result)?;
            let (proposal, surprise) =
                self.setting.propose(&self.solver.model, &self.point, self.solver.answer().beta);
            let (residual, stride) =
                (self.residual(&surprise), self.setting.stride(&self.point, &proposal));
            let rho = if let Goal::At(rho) = goal { rho } else { 0.0 };
            let is_free = self.cost(&proposal, rho)
                <= (1.0 + 1e-6) * self.cost(&self.point, rho) + self.rounding(rho);
            let drifts = fresh && stride > LONG_STRIDE && is_free;
            if drifts && !self.separated {
                self.drift.clone_from(&proposal.beta);
                axpy(-1.0, &self.point.beta, &mut self.drift);
            }
            let whole = self.search_line(proposal, rho)?;
            if !whole {
                // The step may have been poor for want of a coefficient that is not priced.
                self.solver.survey()?;
            }
            self.damping = if whole {
                (0.1 * self.damping).max(1e-8)
            } else {
                (100.0 * self.damping).min(1.0)
            };
            self.stale = !whole || residual > CONTRACTION * last || runaway > 0;
            drifting += usize::from(drifts && residual <= target.sqrt());
            runaway += usize::from(drifts && residual <= target);
            self.separated |= runaway >= RUNAWAY_STEPS;
            idle = if fresh && stride < 1e-8 && residual > 0.5 * last { idle + 1 } else { 0 };
            last = residual;
            if (whole && residual <= target && (stride <= LONG_STRIDE || self.separated))
                || idle >= 3
            {
                let certified = self.certify(self.solver.rho);
                if !self.solver.survey_with(&certified.1.multiplier)? {
                    // A drift can outrun double precision before the gradient has quite vanished.
                    self.separated |=
                        drifting >= RUNAWAY_STEPS && certified.1.kkt > self.control.tol;
                    return Ok((certified, None));
                }
                last = f64::INFINITY;
            }
        }
        Ok((self.certify(self.solver.rho), Some(Status::IterationLimit)))
    }

    /// Aims the model at the present point, and says whether its curvature is from there too.
    fn update_model(&mut self) -> Result<bool> {
        self.cx.check_interrupt()?;
        let stale = std::mem::take(&mut self.stale);
        if stale {
            self.solver.remodel(self.setting.model(
                &self.point,
                self.damping,
                self.solver.model.ridge.clone(),
            ))?;
        }
        self.setting.aim(&mut self.solver.model, &self.point, &self.solver.priced);
        Ok(stale)
    }

    fn minimise_model(&mut self, goal: Goal, first: bool) -> Result<(), Stop> {
        self.solver.pivots = 0;
        match goal {
            Goal::Top => self.solver.find_rho_max().map(drop),
            Goal::At(rho) => self.solver.solve_priced(rho, first),
        }
    }

    /// The relative KKT residual that an unforeseen gradient causes among the priced coefficients.
    fn residual(&self, surprise: &[f64]) -> f64 {
        let mut most = self.setting.intercept_gradient(surprise);
        self.setting
            .prepared
            .design
            .correlate(&self.solver.priced, surprise, |_, dot| most = worse(most, dot.abs()));
        if sum(surprise).is_finite() { most / self.solver.model.scale } else { f64::INFINITY }
    }

    /// The objective less the loss.
    fn cost(&self, point: &Iterate, rho: f64) -> f64 {
        let ridged: f64 = point
            .beta
            .iter()
            .zip(&self.solver.model.ridge)
            .map(|(beta, ridge)| ridge * beta * beta)
            .sum();
        rho * self.solver.terms.penalty(&point.beta) + ridged / 2.0
    }

    /// The change of the objective that rounding the present point could cause.
    fn rounding(&self, rho: f64) -> f64 {
        let model = &self.solver.model;
        let size = max_abs(&self.point.beta) + max_abs(&self.point.eta) + 1e-3 * model.reach();
        1e-13 * size * (model.scale + rho * self.solver.terms.heaviest)
    }

    /// Moves towards `proposal` as far as the objective falls enough, and says if that is all the way.
    fn search_line(&mut self, proposal: Iterate, rho: f64) -> Result<bool> {
        if !std::mem::replace(&mut self.feasible, true) {
            self.point = self.setting.with_first_intercepts(proposal.beta, proposal.fitted);
            if !self.point.loss.is_finite() {
                return Err(Error::Unsupported(
                    "The constraints force a linear predictor so large that the loss overflows.",
                ));
            }
            return Ok(false);
        }
        let (from, cost) = (&self.point, self.cost(&self.point, rho));
        let mut step = proposal.eta.clone();
        axpy(-1.0, &from.eta, &mut step);
        let slope = dot(&from.gradient, &step);
        let promise = slope + self.cost(&proposal, rho) - cost;
        // Every row adds its rounding to the loss, and equal rows add the same.
        let rows = from.eta.len() as f64;
        let summing = f64::EPSILON * rows * (from.loss.abs() + self.setting.natural_loss());
        let rounding = 1e-13 * (from.loss.abs() + cost) + self.rounding(rho);
        let falls = |to: &Iterate, t: f64| {
            let allowed = cost - self.cost(to, rho) + 1e-4 * t * promise.min(0.0) + rounding;
            // Where the losses cannot tell, the slopes at both ends still can (Hager and Zhang).
            let by_slopes = || t * (slope + dot(&to.gradient, &step)) / 2.0;
            let rise = to.loss - from.loss;
            rise <= allowed || (rise <= allowed + summing && by_slopes() <= allowed)
        };
        let whole = falls(&proposal, 1.0);
        let shorter = || {
            (1..60)
                .map(|halvings| 0.5_f64.powi(halvings))
                .map(|t| (self.setting.between(from, &proposal, t), t))
        };
        let accepted = if whole { None } else { shorter().find(|(to, t)| falls(to, *t)) };
        match accepted {
            Some((point, _)) => self.point = point,
            None if whole => self.point = proposal,
            None => {}
        }
        Ok(whole)
    }

    /// Measures the present point against the true loss.
    fn certify(&self, rho: f64) -> (Answer, Certificate) {
        let (model, Iterate { beta, loss, gradient: on_eta, .. }) =
            (&self.solver.model, &self.point);
        let mut gradient =
            model.design.correlate_many(self.cx, &model.all, [on_eta]).into_flattened();
        gradient
            .iter_mut()
            .zip(beta.iter().zip(&model.ridge))
            .for_each(|(slope, (beta, ridge))| *slope += ridge * beta);
        let answer =
            Answer { rho, beta: beta.clone(), rows: self.solver.row_multipliers().to_vec() };
        let mut certificate = Certificate::new(
            Yardstick::of(model),
            self.solver.terms,
            &answer,
            Slope { loss: *loss, gradient },
        );
        certificate.kkt =
            worse(certificate.kkt, self.setting.intercept_gradient(on_eta) / certificate.scale);
        (answer, certificate)
    }

    /// A ridge's shrinkage depends on the curvature, which must then be that at the solution.
    fn freedom(&mut self) -> Result<crate::active_set::Freedom> {
        if self.solver.model.has_ridge() {
            self.stale = true;
            self.update_model()?;
        }
        self.solver.freedom()
    }
}
