//! Fits the squared loss at given values of rho.

use crate::active_set::Solver;
use crate::admm::{Admm, Split};
use crate::certificate::{Certificate, Certified, Yardstick};
use crate::concave::{Descent, Step};
use crate::context::Context;
use crate::elastic::widen_range;
use crate::error::Result;
use crate::linalg::vector::{axpy, max_abs};
use crate::model::Model;
use crate::plan::{Shortcuts, interpolates, reduction_for_fit};
use crate::prepare::Prepared;
use crate::problem::{Concavity, Problem};
use crate::qp::{self, Estimate};
use crate::report::{Outcome, Report};
use crate::settings::{Control, Grid, Method};
use crate::solution::{Solution, Status};

/// Down to this share of the largest useful rho, a guess finds the squared loss's basis at once.
const FIRST_WAYPOINT: f64 = 0.04;

/// Once the data are fitted exactly, a fainter ridge than this pulls too little to release
/// anything.
const VISIBLE_RIDGE: f64 = 1e-5;

/// Below this share of the gradient's size, a penalty hardly moves the observed values.
const FAINT_PENALTY: f64 = 1e-7;

/// A residual above this is worth a more stable face, though it may be within the tolerance.
const COARSE: f64 = 1e-10;

/// Where and how to fit, and coefficients that may suggest the first basis.
#[derive(Clone, Copy)]
pub struct Fit<'a> {
    pub grid: Grid<'a>,
    pub method: Method,
    pub start: Option<&'a [f64]>,
}

impl<'a> Fit<'a> {
    pub fn exact(grid: Grid<'a>) -> Self {
        Self { grid, method: Method::Auto, start: None }
    }
}

pub fn fit_squared_loss(
    cx: &Context,
    problem: &Problem,
    fit: Fit,
    control: &Control,
) -> Result<Solution> {
    let prepared = Prepared::new(cx, problem, reduction_for_fit(&problem.x, fit.grid, fit.method))?;
    Ok(least_squares(&prepared, prepared.least_squares(), fit, control)?.0)
}

/// Fits `model`, and hands it back with the cross-products that it has gained.
pub fn least_squares<'a>(
    prepared: &'a Prepared,
    model: Model<'a>,
    Fit { grid, method, start }: Fit,
    control: &Control,
) -> Result<(Solution, Model<'a>)> {
    // Only the exact solver's own face can finish another method, or follow a concave penalty.
    let is_plain = method == Method::Auto && prepared.problem.concavity.is_none();
    let shortcuts = is_plain.then(|| Shortcuts::of(control));
    let solver = Solver::with_shortcuts(&prepared.terms, model, control.face, shortcuts)?;
    let mut job =
        LeastSquares { control, prepared, solver, report: Report::for_fit(prepared, control) };
    job.begin(grid, method, start)?;
    job.run(grid, method)?;
    Ok((
        Solution { plan: Some(job.solver.plan.summary()), ..job.report.solution },
        job.solver.model,
    ))
}

/// A fit of the squared loss. Its methods take the user's `rho` and the share `l1` of it.
struct LeastSquares<'a, 'c> {
    control: &'c Control<'c>,
    prepared: &'a Prepared<'a>,
    solver: Solver<'a>,
    report: Report<'a>,
}

impl LeastSquares<'_, '_> {
    fn begin(&mut self, grid: Grid, method: Method, start: Option<&[f64]>) -> Result<()> {
        let solver = &mut self.solver;
        if grid.relative {
            let search = solver.find_rho_max();
            self.report.note_top(solver.rho(), search.is_ok());
            self.report.verdict(search)?;
            let (prepared, control) = (self.prepared, self.control.for_inner_fits());
            widen_range(&mut self.report.solution, grid, prepared, &solver.model, |grid| {
                Ok(least_squares(prepared, prepared.least_squares(), Fit::exact(grid), &control)?.0)
            })?;
        } else if let Some((start, rho)) =
            start.filter(|start| start.len() == solver.terms.width()).zip(grid.rho.first())
        {
            solver.resume_at(self.prepared.problem.alpha * rho, &solver.terms.scaled(start))?;
        }
        // Only the exact solver can tell which constraints conflict.
        if !grid.relative && (method != Method::Auto || solver.has_faint_demand()) {
            self.report.verdict(solver.find_feasible())?;
        }
        solver.pivot_limit =
            self.control.max_iter.filter(|_| method == Method::Auto).unwrap_or(solver.pivot_limit);
        Ok(())
    }

    fn run(&mut self, grid: Grid, method: Method) -> Result<()> {
        let prepared @ Prepared { cx, problem, .. } = self.prepared;
        let split = (method == Method::Admm).then(|| Split::new(&prepared.terms));
        let admm = split.as_ref().map(|split| Admm::new(prepared, split, self.control));
        let mut admm = admm.transpose()?.map(|admm| admm.starting_at(self.solver.beta()));
        // The point that found `rho_max` is the solution there, with its zeros beyond doubt.
        let is_at_top = self.report.solution.rho_max.is_some() && grid.starts_at_top();
        let values = self.report.values(grid, self.solver.rho());
        for (at, &rho) in values.iter().enumerate() {
            cx.report(at as f64 / values.len() as f64);
            self.solver.set_ridge(prepared.ridge(rho));
            let l1 = problem.alpha * rho;
            if let Some(concavity) = problem.concavity {
                self.concavely(concavity, rho, l1)?;
                continue;
            }
            match &mut admm {
                Some(admm) => self.by_admm(admm, rho, l1)?,
                None if method == Method::Qp => self.by_qp(rho, l1)?,
                None if at == 0 && is_at_top && l1 == rho => match self.certify() {
                    top if top.1.kkt <= self.control.tol => self.keep(top, rho, 0, None)?,
                    _ => self.exactly(rho, l1)?,
                },
                None => self.exactly(rho, l1)?,
            }
        }
        Ok(())
    }

    fn exactly(&mut self, rho: f64, l1: f64) -> Result<()> {
        self.solver.pivots = 0;
        self.approach(rho, l1)?;
        let (certified, verdict) = self.solve(l1, true)?;
        self.keep(certified, rho, self.solver.pivots, verdict)
    }

    /// Descends from the lasso's solution and then goes back to it, so that an answer does not
    /// depend on the other values of the grid.
    fn concavely(&mut self, concavity: Concavity, rho: f64, l1: f64) -> Result<()> {
        let (prepared, Control { tol, max_iter, .. }) = (self.prepared, *self.control);
        self.solver.pivots = 0;
        self.approach(rho, l1)?;
        let (mut certified, mut verdict) = self.solve(l1, true)?;
        let (lasso, mut pivots) = (certified.0.beta.clone(), 0);
        let mut descent = Descent::new(prepared, concavity, l1, (tol, max_iter));
        loop {
            pivots += std::mem::take(&mut self.solver.pivots);
            let next = descent.next(&mut self.solver, &certified, verdict.is_some())?;
            self.solver.model.linear = prepared.linear();
            axpy(1.0, &next.tilt, &mut self.solver.model.linear);
            match next.step {
                Step::Solve => (certified, verdict) = self.solve(l1, false)?,
                Step::Stop => break,
                Step::GiveUp => {
                    verdict = Some(Status::IterationLimit);
                    break;
                }
            }
        }
        let (answer, model) = (certified.0, &self.solver.model);
        let certificate = Certificate::of(model, self.solver.terms, &answer);
        let values = certificate.nearest.clone();
        self.keep((answer, certificate), rho, pivots, verdict)?;
        descent.relieve(&values, &mut self.report.solution);
        self.solver.model.linear = prepared.linear();
        self.solver.start_at(l1, &lasso)
    }

    /// The certificate's pass over the design also prices the coefficients that were not watched.
    fn solve(&mut self, l1: f64, mut afresh: bool) -> Result<(Certified, Option<Status>)> {
        loop {
            let outcome = self.solver.solve_priced(l1, std::mem::take(&mut afresh));
            let (is_solved, certified) = (outcome.is_ok(), self.certify());
            let verdict = self.report.verdict(outcome)?;
            let has_missed = is_solved && self.solver.price_all(Some(&certified.1.multiplier))?;
            let aim = self.solver.aim(COARSE);
            let is_coarse = verdict.is_none() && certified.1.kkt > self.control.tol.min(aim);
            if !(has_missed || (is_coarse && self.solver.stabilise_face())) {
                return Ok((certified, verdict));
            }
        }
    }

    /// Passes through larger penalties, where the solution's basis is easier to tell.
    fn approach(&mut self, rho: f64, l1: f64) -> Result<()> {
        let (prepared, model) = (self.prepared, &self.solver.model);
        let boost = VISIBLE_RIDGE * model.stiffness / max_abs(&model.ridge);
        if l1 == 0.0 && interpolates(model) && boost > 1.0 && boost.is_finite() {
            self.solver.set_ridge(model.ridge.iter().map(|ridge| boost * ridge).collect());
            self.report.verdict(self.solver.solve(0.0))?;
        }
        // Without a penalty a gap could take any value. It keeps the one that the penalty leads it
        // to.
        if l1 == 0.0 && self.solver.model.has_gaps() && self.solver.terms.heaviest > 0.0 {
            let faint = FAINT_PENALTY * self.solver.model.scale / self.solver.terms.heaviest;
            self.report.verdict(self.solver.solve(faint))?;
        }
        for waypoint in self.solver.waypoints(l1, FIRST_WAYPOINT) {
            self.solver.set_ridge(prepared.ridge(waypoint / prepared.problem.alpha));
            let outcome = self.solver.solve(waypoint);
            if self.report.verdict(outcome)?.is_some() || !self.solver.plan.has_waypoints {
                break;
            }
        }
        self.solver.set_ridge(prepared.ridge(rho));
        Ok(())
    }

    fn by_qp(&mut self, rho: f64, l1: f64) -> Result<()> {
        let estimate = qp::solve(&self.solver.model, self.solver.terms, l1, self.control.max_iter)?;
        if self.control.polish {
            let verdict = self.polish(&estimate)?;
            return self.keep(self.certify(), rho, estimate.iterations, verdict);
        }
        let outcome = self.describe(rho, &estimate)?;
        let certificate = Certificate::of(&self.solver.model, self.solver.terms, &estimate.answer);
        self.report.add(&estimate.answer, &certificate, outcome)
    }

    fn by_admm(&mut self, admm: &mut Admm, rho: f64, l1: f64) -> Result<()> {
        let estimate = admm.solve(l1, &self.solver.model.ridge)?;
        if self.control.polish {
            let verdict = self.polish(&estimate)?;
            // A caller's projection may hold constraints that the exact solver was not told of.
            if admm.admits(&self.solver.answer())? {
                return self.keep(self.certify(), rho, estimate.iterations, verdict);
            }
        }
        let outcome = self.describe(rho, &estimate)?;
        let Solver { model, terms, .. } = &self.solver;
        let mut slope = model.slope(&estimate.answer.beta, &model.all);
        admm.add_unexplained_normal(&mut slope.gradient);
        let certificate = Certificate::new(Yardstick::of(model), terms, &estimate.answer, slope);
        self.report.add(&estimate.answer, &certificate, outcome)
    }

    /// Solves exactly from an estimate. The answer then owes nothing to how the estimate ended, but
    /// a limit that the caller set is still reported.
    fn polish(&mut self, estimate: &Estimate) -> Result<Option<Status>> {
        self.solver.pivots = 0;
        self.solver.start_from(&estimate.answer)?;
        let limited = estimate.status == Status::IterationLimit && self.control.max_iter.is_some();
        let verdict = self.report.verdict(self.solver.solve_nearby())?;
        Ok(verdict.or(limited.then_some(Status::IterationLimit)))
    }

    /// An estimate as it is, with the degrees of freedom of the face that it is near.
    fn describe(&mut self, rho: f64, estimate: &Estimate) -> Result<Outcome> {
        self.solver.start_from(&estimate.answer)?;
        Ok(Outcome::new(rho, self.solver.freedom()?, estimate.iterations, Some(estimate.status)))
    }

    fn certify(&self) -> Certified {
        let answer = self.solver.answer();
        let certificate = Certificate::of(&self.solver.model, self.solver.terms, &answer);
        (answer, certificate)
    }

    /// Reports the solver's answer, once it has taken any descent that its multipliers hide.
    fn keep(
        &mut self,
        mut certified: Certified,
        rho: f64,
        iterations: usize,
        mut verdict: Option<Status>,
    ) -> Result<()> {
        let precision = &self.prepared.precision;
        let hidden = if verdict.is_none() { self.solver.hidden_descent(precision)? } else { None };
        if let Some(descent) = hidden {
            verdict = match self.solver.descend_flats(descent, precision) {
                Ok(descent) => self.report.missed(descent),
                Err(stop) => self.report.verdict(Err(stop))?.or(Some(Status::Inaccurate)),
            };
            certified = self.certify();
        }
        let freedom = match self.control.needs_details {
            true => self.solver.freedom()?,
            false => self.solver.freedom_at_most(),
        };
        let outcome = Outcome::new(rho, freedom, iterations, verdict);
        self.report.add(&certified.0, &certified.1, outcome)
    }
}
