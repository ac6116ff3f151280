//! Proximal Newton for the other losses. Each step minimises a quadratic model under the same
//! penalty and constraints with the exact solver, which keeps its basis from step to step.

mod barrier;
mod concave;
mod edge;
mod iterate;
mod jobs;
mod line_search;
mod monitor;
mod path;
mod tall;
mod trail;

use edge::Edges;
use iterate::{Iterate, Setting};
use jobs::fit_grid;
pub use jobs::{fit, losses, path};
use line_search::Objective;
use monitor::{Monitor, Step};

use crate::active_set::{Solver, Stop};
use crate::certificate::{Answer, Certificate, Certified, Yardstick};
use crate::elastic::widen_range;
use crate::error::{Error, Result};
use crate::linalg::vector::{difference, dot, leaders, max_abs, worse};
use crate::model::Slope;
use crate::plan::Shortcuts;
use crate::prepare::Prepared;
use crate::report::Report;
use crate::settings::{Control, Grid};
use crate::solution::{Ending, Status};
use crate::terms::{Term, Terms};
use crate::tolerance::NOISE;

const MAX_ITER: usize = 500;

/// A goal that takes so many steps may need what only a factorised face can tell.
const SHORTCUT_STEPS: usize = 16;

/// A small rho is approached from this share of the largest useful one.
const FIRST_WAYPOINT: f64 = 0.25;

/// A waypoint is left after so many steps, or after a whole one with no longer a stride than this.
const WAYPOINT_STEPS: usize = 6;
const WAYPOINT_STRIDE: f64 = 1.0;

/// The waypoints are given up after so many steps that would have left the valid predictors, since
/// more would only jam the point against their edge.
const WAYPOINT_BLOCKS: usize = 2;

#[derive(Clone, Copy)]
enum Goal {
    /// The solution for large rho, and with it `rho_max`.
    Top,
    At(f64),
}

struct Newton<'a> {
    setting: &'a Setting<'a>,
    limit: usize,
    solver: Solver<'a>,
    point: Iterate,
    /// Whether `point` meets the constraints; the first step makes it so.
    feasible: bool,
    /// Whether its predictor is only a valid start, or on the way from one, and not the design's.
    is_outside: bool,
    /// Until the first step, a point whose model suits that step better.
    entry: Option<Iterate>,
    monitor: Monitor,
    edges: Edges,
    /// What a concave penalty's pulls add to the gradient, or nothing.
    tilt: Vec<f64>,
}

/// Whether the penalty grows in the end along `drift`, even if it stays level for a while. A
/// concave penalty gives back this `relief` of it.
fn is_penalised(terms: &Terms, drift: &[f64], relief: f64) -> bool {
    terms.penalty(drift) - relief > monitor::LONG_STRIDE * terms.heaviest * max_abs(drift)
}

impl<'a> Newton<'a> {
    fn new(setting: &'a Setting, control: &Control, shortcuts: Option<Shortcuts>) -> Result<Self> {
        let Prepared { design, terms, .. } = setting.prepared;
        let point =
            setting.with_first_intercepts(vec![0.0; design.width()], vec![0.0; design.height()]);
        let is_outside = !point.loss.is_finite();
        let point = if is_outside { setting.outside_start() } else { Some(point) };
        let point = point.filter(|point| point.loss.is_finite());
        let point =
            point.ok_or(Error::Unsupported("The offset is so large that the loss overflows."))?;
        let needs_entry = terms.demand > 0.0
            && max_abs(&setting.offset) > 0.0
            && setting.loss.valid_predictor().is_none();
        let entry = needs_entry.then(|| setting.levelled(&point));
        let mut model =
            setting.model(entry.as_ref().unwrap_or(&point), 1.0, setting.prepared.ridge(0.0));
        setting.aim(&mut model, &point, &[]);
        if is_outside {
            model.forget_expansion();
        }
        let mut solver = Solver::with_shortcuts(terms, model, control.face, shortcuts)?;
        solver.model.scale = solver.model.scale.max(setting.least_scale(&solver.model, &point));
        // Far from the empty model the gradient can be so steep that any residual would pass.
        solver.model.scale = solver.model.scale.min(setting.scale_at_origin());
        let (limit, monitor) = (control.max_iter.unwrap_or(MAX_ITER), Monitor::new(control.tol));
        Ok(Self {
            setting,
            limit,
            solver,
            point,
            feasible: terms.demand == 0.0 && !is_outside,
            is_outside,
            entry,
            monitor,
            edges: Edges::default(),
            tilt: Vec::new(),
        })
    }

    /// Starts from `beta`, the solution at some rho near this one, unless it is not feasible.
    fn resume_at(&mut self, rho: f64, beta: Vec<f64>) -> Result<()> {
        let (terms, fitted) = (self.solver.terms, self.setting.prepared.design.predict(&beta));
        let meets = |(term, value): (&Term, f64)| {
            (term.clamp(value) - value).abs() <= NOISE * max_abs(&beta)
        };
        let is_feasible = terms.list.iter().zip(terms.values(&beta)).all(meets);
        let point = self.setting.with_first_intercepts(beta, fitted);
        if is_feasible && point.loss.is_finite() {
            (self.point, self.entry, self.feasible, self.is_outside) = (point, None, true, false);
            self.monitor.outdate_curvature();
            self.renew_model()?;
            self.solver.resume_at(rho, &self.point.beta)?;
            self.aim();
        }
        Ok(())
    }

    /// Goes to the solution for large rho, and notes `rho_max`.
    fn find_top(&mut self, report: &mut Report, grid: Grid, control: &Control) -> Result<()> {
        let ((_, certificate), verdict) = self.converge(Goal::Top, report)?;
        let is_exact = self.monitor.runaway().is_some() || certificate.kkt <= report.tol();
        report
            .note_top(self.solver.rho(), verdict.is_none() && is_exact && !self.monitor.stalled());
        let (setting, control) = (self.setting, control.for_inner_fits());
        widen_range(&mut report.solution, grid, setting.prepared, &self.solver.model, |grid| {
            fit_grid(setting, grid, &control)
        })?;
        // The lasso's drift is no separation where the quadratic part has been seen to stop it.
        if report.solution.rho_foot.is_some() && self.monitor.runaway().is_some() {
            self.monitor = Monitor::new(control.tol);
            self.monitor.outdate_curvature();
        }
        Ok(())
    }

    fn note_separation(&self, report: &mut Report) {
        if let Some(drift) = self.monitor.runaway() {
            let diagnosis = &mut report.solution.diagnosis;
            diagnosis.runaway = leaders(drift, monitor::LONG_STRIDE);
            diagnosis.is_penalised = is_penalised(self.solver.terms, drift, 0.0);
            report.solution.ending = Ending::Separation;
        }
    }

    /// Takes the first proposal that meets the constraints, or else as much of it as keeps the
    /// predictor valid. Says whether it took all.
    fn enter(&mut self, proposal: Iterate) -> bool {
        let setting = self.setting;
        let restarted =
            setting.with_first_intercepts(proposal.beta.clone(), proposal.fitted.clone());
        let is_final =
            |point: &Iterate| point.loss.is_finite() || setting.loss.valid_predictor().is_none();
        if let Some(point) = [&restarted, &proposal].into_iter().find(|point| is_final(point)) {
            (self.point, self.is_outside) = (point.clone(), false);
            return true;
        }
        let shorter = line_search::shorter_steps(setting, &self.point, &proposal);
        let point = shorter.map(|t| setting.between(&self.point, &proposal, t)).find(is_final);
        point.into_iter().for_each(|point| self.point = point);
        false
    }

    /// Passes loosely through the waypoints above `rho`, so that the models stay near the loss.
    /// Returns the steps that this took.
    fn approach(&mut self, rho: f64, report: &Report) -> Result<usize> {
        let (prepared, mut steps, mut blocked) = (self.setting.prepared, 0, 0);
        if self.edges.held_last_goal() {
            return Ok(0);
        }
        for waypoint in self
            .solver
            .waypoints(rho, FIRST_WAYPOINT)
            .into_iter()
            .take(self.limit.saturating_sub(1))
        {
            self.solver.set_ridge(prepared.ridge(waypoint / prepared.problem.alpha));
            self.monitor.restart();
            self.monitor.outdate_curvature();
            while self.monitor.steps() < WAYPOINT_STEPS {
                let step = self.step(Goal::At(waypoint), report)?;
                blocked += usize::from(step.is_blocked);
                let is_near = step.is_whole && step.stride <= WAYPOINT_STRIDE;
                let has_ended = self.monitor.has_ended_with(step) || is_near;
                if blocked >= WAYPOINT_BLOCKS {
                    return Ok(steps + self.monitor.steps());
                }
                if has_ended && !self.solver.price_all(None)? {
                    break;
                }
            }
            steps += self.monitor.steps();
        }
        Ok(steps)
    }

    /// The answer at `rho`, unless it is `known`, and any verdict against it.
    fn solve(
        &mut self,
        rho: f64,
        known: Option<Certified>,
        report: &mut Report,
    ) -> Result<(Certified, Option<Status>)> {
        let (certified, verdict) = match known {
            Some(certified) => (certified, None),
            None => self.converge(Goal::At(rho), report)?,
        };
        if let Some(status) = self.monitor.runaway().map(|_| Status::Inaccurate).or(verdict) {
            return Ok((certified, Some(status)));
        }
        let descent = self.solver.hidden_descent(&self.setting.prepared.precision)?;
        if descent.is_some() && self.solver.stabilise_face() {
            return self.solve(rho, None, report);
        }
        Ok((certified, report.missed(descent)))
    }

    /// Takes steps until the certificate holds or no more can be done.
    fn converge(&mut self, goal: Goal, report: &Report) -> Result<(Certified, Option<Status>)> {
        self.monitor.restart();
        let mut has_slid = false;
        while self.monitor.steps() < self.limit {
            let may_slide = self.edges.held_last_goal() || self.monitor.suspects_edge();
            if may_slide && !std::mem::replace(&mut has_slid, true) {
                if self.slide_along_edges(goal, report)? {
                    return Ok(self.stop_at_edge(report));
                }
                continue;
            }
            if self.feasible && self.monitor.is_jammed() {
                return Ok(self.stop_at_edge(report));
            }
            if self.monitor.steps() == SHORTCUT_STEPS && self.solver.plan.shortcut.is_some() {
                self.solver.forgo_shortcuts();
            }
            let step = self.step(goal, report)?;
            if self.monitor.has_ended_with(step) {
                self.check_inside()?;
                let certified = self.certify(self.solver.rho());
                let has_missed = self.solver.price_all(Some(&certified.1.multiplier))?;
                // Constraints can force a gradient so large that it hides a coarse solve.
                let excess = certified.1.scale / self.solver.model.scale;
                let is_coarse = self.monitor.falls_short(excess * certified.1.kkt);
                if !has_missed && is_coarse && self.solver.stabilise_face() {
                    // The rows were met only coarsely, and the line search would refuse the repair.
                    self.feasible = false;
                } else if !has_missed {
                    self.monitor.conclude(certified.1.kkt);
                    return Ok((certified, None));
                }
                self.monitor.forget_residual();
            }
        }
        self.check_inside()?;
        Ok((self.certify(self.solver.rho()), Some(Status::IterationLimit)))
    }

    /// The certificate knows nothing of an edge, so it holds only if the loss is level there.
    fn stop_at_edge(&self, report: &Report) -> (Certified, Option<Status>) {
        let certified = self.certify(self.solver.rho());
        let verdict = (certified.1.kkt > report.tol()).then_some(Status::Inaccurate);
        (certified, verdict)
    }

    fn check_inside(&self) -> Result<()> {
        let is_lost = !self.feasible && self.setting.loss.valid_predictor().is_some();
        let message = "No coefficients were found that meet the constraints and keep the linear \
                       predictor valid for this link.";
        if is_lost { Err(Error::Unsupported(message)) } else { Ok(()) }
    }

    fn step(&mut self, goal: Goal, report: &Report) -> Result<Step> {
        let is_fresh = self.renew_model()?;
        self.solver.pivots = 0;
        if let Some(entry) = self.entry.take() {
            let priced = self.solver.priced().to_vec();
            self.setting.aim(&mut self.solver.model, &entry, &priced);
            self.monitor.outdate_curvature();
        }
        let is_exact = matches!(goal, Goal::Top) || self.setting.barrier.borrow().is_raised();
        let precision =
            self.solver.set_precision(if is_exact { 0.0 } else { self.monitor.precision() });
        let (rho, outcome): (f64, Result<(), Stop>) = match goal {
            Goal::Top => (0.0, self.solver.find_rho_max()),
            Goal::At(rho) => (rho, self.solver.solve_priced(rho, self.monitor.steps() == 0)),
        };
        let stalled = outcome.is_err();
        report.verdict(outcome)?;
        let (setting, model) = (self.setting, &self.solver.model);
        let proposal = setting.propose(model, &self.point, self.solver.answer().beta);
        let (objective, stride) = (
            Objective { setting, model, rho, tilt: &self.tilt },
            setting.stride(&self.point, &proposal),
        );
        let free_move = objective
            .is_free(&self.point, &proposal)
            .then(|| difference(&proposal.beta, &self.point.beta));
        // A move that the penalty must stop in the end is no sign of separation, however long.
        let relief = |step: &[f64]| -dot(&self.tilt, &step[..self.tilt.len()]) / rho;
        let is_bounded =
            |step: &[f64]| rho > 0.0 && is_penalised(self.solver.terms, step, relief(step));
        let is_bounded = free_move.as_deref().is_some_and(is_bounded);
        let stride = if is_bounded { stride.min(monitor::LONG_STRIDE) } else { stride };
        let is_blocked = !proposal.loss.is_finite() && setting.loss.valid_predictor().is_some();
        setting.barrier.borrow_mut().follow(&self.point.eta, &proposal.eta);
        let is_whole = if self.feasible {
            objective.search_line(&mut self.point, proposal)
        } else {
            self.feasible = self.enter(proposal);
            false
        };
        if !self.point.loss.is_finite() {
            return Err(Error::Unsupported(
                "The constraints force a linear predictor so large that the loss overflows.",
            ));
        }
        if !is_whole {
            // The step may have been poor for want of a coefficient that is not priced.
            self.solver.price_all(None)?;
        }
        self.aim();
        let residual = self.residuals()[0].max(precision);
        Ok(Step { is_fresh, is_whole, is_blocked, stalled, residual, stride, free_move })
    }

    /// Gives the model the curvature at the present point if that is due, and says whether it was.
    fn renew_model(&mut self) -> Result<bool> {
        self.solver.model.cx.check_interrupt()?;
        if !self.solver.plan.gains_from_old_curvature() {
            self.monitor.outdate_curvature();
        }
        let Some(damping) = self.monitor.take_renewal() else { return Ok(false) };
        let ridge = self.solver.model.ridge.clone();
        let point = self.entry.as_ref().unwrap_or(&self.point);
        let mut model = self.setting.model(point, damping, ridge);
        model.linear.iter_mut().zip(&self.tilt).for_each(|(slope, by)| *slope += by);
        self.solver.remodel(model);
        self.aim();
        Ok(true)
    }

    /// Gives the model the gradient at the present point.
    fn aim(&mut self) {
        let priced = self.solver.priced().to_vec();
        self.setting.aim(&mut self.solver.model, &self.point, &priced);
        if self.is_outside {
            self.solver.model.forget_expansion();
        }
    }

    /// The relative KKT residual among the priced coefficients, with the last model's multipliers;
    /// and what it would be if the columns were centred.
    fn residuals(&self) -> [f64; 2] {
        let intercepts = self.setting.intercept_gradient(&self.point.gradient);
        // Large multipliers cancel one another, and leave a rounding that no step removes.
        let rounding = NOISE * max_abs(self.solver.row_multipliers());
        let own = self.solver.imbalance(&self.point.beta) - rounding;
        // An intercept's gradient reaches a column that is not centred through its mean.
        [self.setting.prepared.precision.longest(), 1.0]
            .map(|reach| worse(reach * intercepts, own) / self.solver.model.scale)
    }

    /// Measures the present point against the true loss.
    fn certify(&self, rho: f64) -> Certified {
        let (model, mut gradient) = (&self.solver.model, vec![0.0; self.point.beta.len()]);
        match &self.point.slopes {
            Some(slopes) => gradient.clone_from(slopes),
            None => model.correlate(&model.all, &self.point.gradient, |k, dot| gradient[k] = dot),
        }
        self.certify_with(gradient, rho)
    }

    /// The same, given the loss's `gradient` in the coefficients.
    fn certify_with(&self, mut gradient: Vec<f64>, rho: f64) -> Certified {
        let (Solver { model, terms, .. }, point) = (&self.solver, &self.point);
        let own = |k: usize| model.linear[k] + model.ridge[k] * point.beta[k];
        gradient.iter_mut().enumerate().for_each(|(k, slope)| *slope += own(k));
        let answer =
            Answer { rho, beta: point.beta.clone(), rows: self.solver.row_multipliers().to_vec() };
        let slope = Slope { loss: point.loss, gradient };
        let mut certificate = Certificate::new(Yardstick::of(model), terms, &answer, slope);
        let on_intercepts = self.setting.intercept_gradient(&point.gradient) / certificate.scale;
        certificate.kkt = worse(certificate.kkt, on_intercepts);
        (answer, certificate)
    }
}
