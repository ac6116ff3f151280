//! The job of fitting at given values of rho.

use crate::active_set::Solver;
use crate::admm::{Admm, Split};
use crate::certificate::{Answer, Certificate, Yardstick, certify};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::linear_program::add_relaxation;
use crate::newton;
use crate::prepare::Prepared;
use crate::problem::{Family, Problem};
use crate::qp::{self, Estimate};
use crate::report::{Outcome, Report};
use crate::settings::{Control, Grid, Method};
use crate::solution::{Solution, Status};

/// The solution at each value of `grid`, warm-started from the last. For the squared loss on a grid
/// that is not relative, `start` suggests the first basis.
pub fn fit(
    cx: &Context,
    problem: &Problem,
    grid: Grid,
    method: Method,
    start: Option<&[f64]>,
    control: &Control,
) -> Result<Solution> {
    if problem.family != Family::Gaussian && method != Method::Auto {
        return Err(Error::Unsupported("The QP and ADMM methods solve the squared loss only."));
    }
    let job = || {
        let prepared = &Prepared::new(cx, problem, grid.rho.len() > 4 || method != Method::Auto)?;
        if problem.family != Family::Gaussian {
            return newton::fit(prepared, grid, control);
        }
        let solver = Solver::new(&prepared.terms, prepared.least_squares(), control.face)?;
        let report = Report::new(prepared, control.tol);
        let mut job = LeastSquares { control, prepared, solver, report, waiting: Vec::new() };
        job.begin(grid, method, start)?;
        job.run(grid, method)
    };
    job().map_err(|error| add_relaxation(cx, problem, error))
}

/// A fit of the squared loss. Its methods take the user's `rho` and the share `l1` of it.
struct LeastSquares<'a> {
    control: &'a Control<'a>,
    prepared: &'a Prepared<'a>,
    solver: Solver<'a>,
    report: Report<'a>,
    /// Answers to the present model that are still to be certified, which is cheaper in batches.
    waiting: Vec<(Answer, Outcome)>,
}

impl LeastSquares<'_> {
    fn begin(&mut self, grid: Grid, method: Method, start: Option<&[f64]>) -> Result<()> {
        let solver = &mut self.solver;
        if grid.relative {
            let search = solver.find_rho_max();
            self.report.note_top(solver.rho(), search.is_ok());
            self.report.verdict(search)?;
        } else if let Some((start, rho)) = start.zip(grid.rho.first())
            && start.len() == solver.terms.width()
        {
            solver.start_at(self.prepared.problem.alpha * rho, &solver.terms.scaled(start))?;
        }
        // Only the exact solver can tell which constraints conflict.
        if !grid.relative && (method != Method::Auto || solver.has_faint_demand()) {
            self.report.verdict(solver.find_feasible())?;
        }
        solver.pivot_limit =
            self.control.max_iter.filter(|_| method == Method::Auto).unwrap_or(solver.pivot_limit);
        Ok(())
    }

    fn run(mut self, grid: Grid, method: Method) -> Result<Solution> {
        let prepared @ Prepared { cx, problem, .. } = self.prepared;
        let split = (method == Method::Admm).then(|| Split::new(&prepared.terms));
        let admm = split.as_ref().map(|split| Admm::new(prepared, split, self.control));
        let mut admm = admm.transpose()?.map(|admm| admm.starting_at(self.solver.beta()));
        // The point that found `rho_max` is the solution there, with its zeros beyond doubt.
        let is_at_top = self.report.solution.rho_max.is_some() && grid.starts_at_top();
        let values = grid.values(self.solver.rho(), problem.alpha);
        for (at, &rho) in values.iter().enumerate() {
            cx.report(at as f64 / values.len() as f64);
            self.set_ridge(prepared.ridge(rho))?;
            let l1 = problem.alpha * rho;
            match &mut admm {
                Some(admm) => self.by_admm(admm, rho, l1)?,
                None if method == Method::Qp => self.by_qp(rho, l1)?,
                None if at == 0 && is_at_top && l1 == rho => self.keep_present(rho, 0, None)?,
                None => self.exactly(rho, l1)?,
            }
        }
        self.flush()?;
        Ok(Solution { plan: Some(self.solver.plan), ..self.report.solution })
    }

    fn set_ridge(&mut self, ridge: Vec<f64>) -> Result<()> {
        if ridge != self.solver.model.ridge {
            self.flush()?;
        }
        self.solver.set_ridge(ridge)
    }

    fn exactly(&mut self, rho: f64, l1: f64) -> Result<()> {
        self.solver.pivots = 0;
        let verdict = self.report.verdict(self.solver.solve(l1))?;
        self.keep_present(rho, self.solver.pivots, verdict)
    }

    fn by_qp(&mut self, rho: f64, l1: f64) -> Result<()> {
        let estimate = qp::solve(&self.solver.model, self.solver.terms, l1, self.control.max_iter)?;
        if self.control.polish {
            let verdict = self.polish(&estimate)?;
            return self.keep_present(rho, estimate.iterations, verdict);
        }
        let outcome = self.describe(rho, &estimate)?;
        self.keep(estimate.answer, outcome)
    }

    fn by_admm(&mut self, admm: &mut Admm, rho: f64, l1: f64) -> Result<()> {
        let estimate = admm.solve(l1, &self.solver.model.ridge)?;
        if self.control.polish {
            let verdict = self.polish(&estimate)?;
            // A caller's projection may hold constraints that the exact solver was not told of.
            if admm.admits(&self.solver.answer())? {
                return self.keep_present(rho, estimate.iterations, verdict);
            }
        }
        self.flush()?;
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

    fn keep_present(&mut self, rho: f64, iterations: usize, verdict: Option<Status>) -> Result<()> {
        let verdict = match verdict {
            None => match self.solver.descend_flats(&self.prepared.precision) {
                Ok(descent) => self.report.missed(descent),
                Err(stop) => self.report.verdict(Err(stop))?.or(Some(Status::Inaccurate)),
            },
            verdict => verdict,
        };
        let answer = self.solver.answer();
        let outcome = Outcome::new(rho, self.solver.freedom()?, iterations, verdict);
        self.keep(answer, outcome)
    }

    fn keep(&mut self, answer: Answer, outcome: Outcome) -> Result<()> {
        self.waiting.push((answer, outcome));
        if self.waiting.len() < 4 { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        let answers: Vec<&Answer> = self.waiting.iter().map(|(answer, _)| answer).collect();
        let certificates = certify(&self.solver.model, self.solver.terms, &answers)?;
        let mut certified = self.waiting.drain(..).zip(certificates);
        certified.try_for_each(|((answer, outcome), certificate)| {
            self.report.add(&answer, &certificate, outcome)
        })
    }
}
