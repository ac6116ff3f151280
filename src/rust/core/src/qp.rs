//! The paper's quadratic program, solved by Clarabel's interior-point method.
//!
//! A penalised value `v` is split into positive and negative parts `(t + v) / 2` and `(t - v) / 2`,
//! with `t` their sum as the variable. The residuals are variables too, so that the design enters
//! as it is and its cross-products are never formed.

use std::sync::atomic::Ordering;

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{NonnegativeConeT, ZeroConeT};
use clarabel::solver::{
    DefaultInfo, DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, SolverStatus,
};

use crate::certificate::Answer;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::linalg::rows::Rows;
use crate::linalg::vector::max_abs;
use crate::model::Model;
use crate::solution::Status;
use crate::terms::{Term, Terms};
use crate::tolerance::{HALF_PRECISION, ZERO};

const MAX_ITER: u32 = 200;

/// A unit below the data's size makes the objective large, which Clarabel then measures relatively.
const UNIT: f64 = 1e-2;

/// Longer steps than this fraction can bounce between two walls of the feasible set for ever.
const CAUTIOUS_STEP: f64 = 0.8;

/// Clarabel's own threshold for a dense row.
const DENSE_ROW: usize = 15;

/// A residual's row has fewer than so many entries beyond the coefficients.
const ROW_MARGIN: usize = 4;

/// Idle variables cost more than they save unless the design has so many entries for each.
const ENTRIES_PER_IDLE: usize = 4;

/// An answer from an iterative method, with that method's own verdict.
pub struct Estimate {
    pub answer: Answer,
    pub status: Status,
    pub iterations: usize,
}

/// Minimise `z'Pz / 2 + q'z` subject to `rows * z <= bounds`, the first `equalities` with equality.
struct Program {
    /// The columns of the upper triangle of `P`.
    p: Rows,
    q: Vec<f64>,
    rows: Rows,
    bounds: Vec<f64>,
    equalities: usize,
    /// For each row, the term whose multiplier it adds to, and with which sign.
    owners: Vec<Option<(usize, f64)>>,
}

impl Program {
    /// The program with coefficients in units of `size`, so that Clarabel's absolute tolerances are
    /// relative ones.
    fn new(model: &Model, terms: &Terms, rho: f64, size: f64) -> Self {
        let width = terms.width();
        let penalised: Vec<usize> =
            (0..terms.len()).filter(|&k| rho * terms.list[k].weight > 0.0).collect();
        let extra = model.metric.basis.len()
            + if model.separable.is_some() { 0 } else { model.design.height() };
        let idle = idle_variables(model);
        let count = width + extra + penalised.len() + idle;
        let (p, rows) = (Rows::new(count), Rows::new(count));
        let mut program =
            Self { p, q: Vec::new(), rows, bounds: Vec::new(), equalities: 0, owners: Vec::new() };
        program.add_loss(model, size);
        let mut add = |k: usize, sign: f64, sum: Option<usize>, bound: f64| {
            let entries = terms.entries(k).map(|(j, m)| (j, sign * m));
            program.rows.push(entries.chain(sum.map(|t| (t, -1.0))));
            program.bounds.push(sign * bound / size);
            program.owners.push(Some((k, sign)));
            program.bounds.len()
        };
        let (fixed, others): (Vec<usize>, Vec<usize>) =
            (0..terms.len()).partition(|&k| terms.list[k].lower == terms.list[k].upper);
        let equalities = fixed.iter().map(|&k| add(k, 1.0, None, terms.list[k].upper)).last();
        for k in others {
            for (sign, bound) in [(1.0, terms.list[k].upper), (-1.0, terms.list[k].lower)] {
                if bound.is_finite() {
                    add(k, sign, None, bound);
                }
            }
        }
        for (at, &k) in penalised.iter().enumerate() {
            add(k, 1.0, Some(width + extra + at), 0.0);
            add(k, -1.0, Some(width + extra + at), 0.0);
        }
        program.equalities = equalities.unwrap_or(program.equalities);
        penalised.iter().for_each(|_| program.p.push([]));
        program.q.extend(penalised.iter().map(|&k| rho * terms.list[k].weight / size));
        (count - idle..count).for_each(|j| program.p.push([(j, 1.0)]));
        program.q.resize(count, 0.0);
        program
    }

    /// Adds the coefficients, then any intercept, then any residuals.
    fn add_loss(&mut self, model: &Model, size: f64) {
        let (design, width) = (model.design, model.design.width());
        if let Some(separable) = &model.separable {
            (0..width).for_each(|j| self.p.push([(j, model.diagonal(j))]));
            let at_zero = model.slope(&vec![0.0; width], &model.all).gradient;
            self.q.extend(at_zero.iter().map(|slope| slope / size));
            if let Some(shared) = &separable.shared {
                self.p.push(shared.iter().copied().chain([1.0]).enumerate());
                self.q.push(0.0);
            }
            return;
        }
        let mut roots = vec![1.0; design.height()];
        model.metric.root.apply(&mut roots);
        let mut columns = Rows::new(design.height());
        (0..width).for_each(|j| {
            columns.push(design.x.entries(j).map(|(i, x)| (i, x * design.gain[j] * roots[i])))
        });
        model.metric.basis.iter().for_each(|basis| columns.push(basis.iter().copied().enumerate()));
        let (first, rows) = (columns.len(), columns.transposed());
        (0..first).for_each(|j| self.p.push(model.ridge.get(j).map(|&ridge| (j, ridge))));
        for (i, y) in model.response.iter().enumerate() {
            self.p.push([(first + i, 1.0)]);
            self.rows.push(rows.entries(i).chain([(first + i, -1.0)]));
            self.bounds.push(y / size);
            self.owners.push(None);
        }
        self.q = model.linear.iter().map(|slope| slope / size).collect();
        self.q.resize(self.p.len(), 0.0);
        self.equalities = self.bounds.len();
    }
}

/// Clarabel's ordering sets aside any row longer than `DENSE_ROW * sqrt(size)` as dense. For a residual's
/// row that hides each coefficient's true degree, and makes the factorisation several times slower.
/// Variables that take part in nothing raise the size until no such row qualifies.
fn idle_variables(model: &Model) -> usize {
    let x = &model.design.x;
    let is_dense = model.separable.is_none() && x.stored() > x.rows() * x.columns() / 2;
    let needed = ((x.columns() + ROW_MARGIN).pow(2) / DENSE_ROW.pow(2)).saturating_sub(x.columns());
    if is_dense && needed < x.stored() / ENTRIES_PER_IDLE { needed } else { 0 }
}

/// The matrix whose columns are the rows of `columns`.
fn compressed(columns: &Rows) -> CscMatrix {
    let (mut starts, mut index, mut values) = (vec![0], Vec::new(), Vec::new());
    for j in 0..columns.len() {
        for (i, value) in columns.entries(j).filter(|&(_, value)| value != 0.0) {
            index.push(i);
            values.push(value);
        }
        starts.push(index.len());
    }
    CscMatrix::new(columns.width(), columns.len(), starts, index, values)
}

/// Solves a least-squares model, or any model with orthogonal columns.
pub fn solve(model: &Model, terms: &Terms, rho: f64, max_iter: Option<usize>) -> Result<Estimate> {
    let (cx, x) = (model.cx, &model.design.x);
    let fill = if model.separable.is_some() { 0 } else { x.rows().min(x.columns()).pow(2) };
    let stored = (x.stored() + terms.rows.stored()) as f64;
    cx.afford(12.0 * stored + fill as f64, "the quadratic program")?;
    let size = (UNIT * max_abs(&model.response).max(model.scale).max(terms.demand))
        .max(f64::MIN_POSITIVE.sqrt());
    let program = Program::new(model, terms, rho, size);
    let outcome = run(cx, &program, max_iter)?;
    let width = terms.width();
    let mut rows = vec![0.0; terms.rows.len()];
    for (owner, z) in program.owners.iter().zip(&outcome.z) {
        if let Some((k, sign)) = owner.filter(|&(k, _)| k >= width) {
            rows[k - width] += sign * z * size;
        }
    }
    let within = |(z, term): (&f64, &Term)| term.clamp(if z.is_finite() { z * size } else { 0.0 });
    let beta = outcome.x[..width].iter().zip(&terms.list).map(within).collect();
    rows.iter_mut().filter(|u| !u.is_finite()).for_each(|u| *u = 0.0);
    let (status, iterations) = (verdict(outcome.status), outcome.iterations as usize);
    Ok(Estimate { answer: Answer { rho, beta, rows }, status, iterations })
}

fn verdict(status: SolverStatus) -> Status {
    match status {
        SolverStatus::Solved | SolverStatus::AlmostSolved => Status::Optimal,
        SolverStatus::MaxIterations => Status::IterationLimit,
        _ => Status::Inaccurate,
    }
}

fn run(cx: &Context, program: &Program, max_iter: Option<usize>) -> Result<DefaultSolution<f64>> {
    let (p, a) = (compressed(&program.p), compressed(&program.rows.transposed()));
    let (q, b) = (program.q.clone(), program.bounds.clone());
    let cones = [ZeroConeT(program.equalities), NonnegativeConeT(b.len() - program.equalities)];
    // Clarabel aims higher than it does by default, and may fall back to its default accuracy.
    let (aim, enough) = (ZERO, HALF_PRECISION);
    let settings = DefaultSettings {
        verbose: false,
        max_iter: max_iter.map_or(MAX_ITER, |limit| limit.min(u32::MAX as usize) as u32),
        tol_gap_abs: aim,
        tol_gap_rel: aim,
        tol_feas: aim,
        reduced_tol_gap_abs: enough,
        reduced_tol_gap_rel: enough,
        reduced_tol_feas: enough,
        ..DefaultSettings::default()
    };
    let solution = cx.detach(move |abandoned| {
        let attempt = |settings: DefaultSettings<f64>| {
            let mut solver = DefaultSolver::new(&p, &q, &a, &b, &cones, settings).ok()?;
            let abandoned = abandoned.clone();
            solver.set_termination_callback(move |_: &DefaultInfo<f64>| {
                abandoned.load(Ordering::Relaxed)
            });
            solver.solve();
            Some(solver.solution)
        };
        let first = attempt(settings.clone())?;
        if max_iter.is_some()
            || verdict(first.status) == Status::Optimal
            || abandoned.load(Ordering::Relaxed)
        {
            return Some(first);
        }
        attempt(DefaultSettings { max_step_fraction: CAUTIOUS_STEP, ..settings })
    })?;
    solution
        .flatten()
        .ok_or(Error::Unsupported("Clarabel could not set up this quadratic program."))
}
