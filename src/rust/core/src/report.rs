//! Collects certified answers into a solution in the user's units.

use crate::active_set::path::Kink;
use crate::active_set::{Freedom, HiddenDescent, Stop};
use crate::certificate::{Answer, Certificate, SparseAnswer};
use crate::error::Result;
use crate::prepare::Prepared;
use crate::settings::{Control, Grid};
use crate::solution::{Multipliers, Point, Solution, Status};

/// What is known about an answer beside its certificate.
pub struct Outcome {
    /// The user's rho, of which the answer's is the l1 share.
    pub rho: f64,
    pub freedom: Freedom,
    pub iterations: usize,
    /// The solver's verdict, where the certificate is not to decide.
    pub verdict: Option<Status>,
    /// The intercepts for the design, and how many of them are free, unless the loss is squared.
    pub intercepts: Option<(Vec<f64>, usize)>,
}

impl Outcome {
    /// For the squared loss.
    pub fn new(rho: f64, freedom: Freedom, iterations: usize, verdict: Option<Status>) -> Self {
        Self { rho, freedom, iterations, verdict, intercepts: None }
    }
}

pub struct Report<'r> {
    prepared: &'r Prepared<'r>,
    tol: f64,
    keeps_multipliers: bool,
    stored: usize,
    pub solution: Solution,
}

impl<'r> Report<'r> {
    pub fn new(prepared: &'r Prepared<'r>, tol: f64) -> Self {
        let solution = Solution { scale: prepared.spread.clone(), ..Solution::default() };
        Self { prepared, tol, keeps_multipliers: true, stored: 0, solution }
    }

    pub fn for_fit(prepared: &'r Prepared<'r>, control: &Control) -> Self {
        Self { keeps_multipliers: control.needs_details, ..Self::new(prepared, control.tol) }
    }

    /// Adds a point of a fit, with its multipliers.
    pub fn add(&mut self, answer: &Answer, proof: &Certificate, outcome: Outcome) -> Result<()> {
        let Prepared { origin, terms, .. } = self.prepared;
        let split = || origin.multipliers(terms, answer.rho, &proof.nearest, &proof.multiplier);
        let multipliers = self.keeps_multipliers.then(split).unwrap_or_default();
        self.store(Point { multipliers, ..self.point(&answer.to_sparse(), proof, outcome) })
    }

    /// Adds a kink of a path.
    pub fn add_kink(&mut self, kink: &Kink, proof: &Certificate) -> Result<()> {
        let outcome = Outcome::new(kink.answer.rho, kink.freedom, kink.pivots, None);
        let df_below = kink.below.df() + self.prepared.intercept_count() as f64;
        self.store(Point { df_below, ..self.point(&kink.answer, proof, outcome) })
    }

    /// Adds a point of a curved path, with the freedom on the stretch `below` it.
    pub fn add_bend(
        &mut self,
        answer: &Answer,
        proof: &Certificate,
        outcome: Outcome,
        below: Freedom,
    ) -> Result<()> {
        let df_below = below.df() + self.prepared.problem.intercepts().free() as f64;
        self.store(Point { df_below, ..self.point(&answer.to_sparse(), proof, outcome) })
    }

    pub fn tol(&self) -> f64 {
        self.tol
    }

    fn point(&self, answer: &SparseAnswer, certificate: &Certificate, outcome: Outcome) -> Point {
        let prepared = self.prepared;
        let mut beta = answer.beta.clone();
        let loss = certificate.loss + prepared.linear_part(beta.entries());
        let (mut intercept, free) = outcome
            .intercepts
            .unwrap_or((vec![prepared.mean_response], prepared.intercept_count()));
        let (width, mut ridged) = (prepared.centre.len(), prepared.ridge_shift(beta.entries()));
        for (&k, value) in beta.index.iter().zip(&mut beta.values) {
            let k = k as usize;
            ridged += prepared.ridge_of(k, outcome.rho) * value.powi(2) / 2.0;
            *value *= prepared.terms.unit[k];
            let (class, j) = if k < width { (0, k) } else { (k / width, k % width) };
            intercept[class] -= prepared.centre[j] * *value;
        }
        // Several classes are blind to a common shift, which is fixed by a sum of zero.
        if prepared.problem.intercepts().are_relative {
            let mean = intercept.iter().sum::<f64>() / intercept.len() as f64;
            intercept.iter_mut().for_each(|intercept| *intercept -= mean);
        }
        if prepared.intercept_count() == 0 {
            intercept.fill(0.0);
        }
        let certified =
            if certificate.kkt <= self.tol { Status::Optimal } else { Status::Inaccurate };
        Point {
            rho: outcome.rho,
            beta,
            intercept,
            df: outcome.freedom.df() + free as f64,
            df_below: f64::NAN,
            loss,
            objective: loss + answer.rho * certificate.penalty + ridged,
            kkt: certificate.kkt,
            status: outcome.verdict.unwrap_or(certified),
            iterations: outcome.iterations,
            multipliers: Multipliers::default(),
        }
    }

    fn store(&mut self, point: Point) -> Result<()> {
        self.stored += point.stored();
        // Twelve bytes an entry, here and again in the caller's copy.
        self.prepared.cx.afford(3.0 * self.stored as f64, "the solutions so far")?;
        self.solution.points.push(point);
        self.prepared.cx.check_interrupt()
    }

    /// Notes a descent that the answer has missed, which is a verdict against it.
    pub fn missed(&mut self, descent: Option<HiddenDescent>) -> Option<Status> {
        self.solution.diagnosis.collinear = descent?.coefficients;
        Some(Status::Inaccurate)
    }

    /// The values of `grid`. If `rho_max` was lost, they start where its search `reached`.
    pub fn values(&self, grid: Grid, reached: f64) -> Vec<f64> {
        let Solution { rho_max, rho_foot, .. } = self.solution;
        grid.values(rho_max.unwrap_or(reached), rho_foot, self.prepared.problem.alpha)
    }

    /// Notes how the search for `rho_max` ended, at `rho`.
    pub fn note_top(&mut self, rho: f64, found: bool) {
        self.solution.rho_max = found.then_some(rho);
        self.solution.diagnosis.lost_rho_max = !found;
    }

    /// Sorts a solver's result into an error, a verdict against its answer, or neither.
    pub fn verdict(&self, result: Result<(), Stop>) -> Result<Option<Status>> {
        match result {
            Err(Stop::Failed(error)) => Err(error),
            Err(Stop::Conflict(sides)) => {
                Err(self.prepared.origin.conflict(&self.prepared.terms, &sides))
            }
            Err(Stop::PivotLimit) => Ok(Some(Status::IterationLimit)),
            Ok(()) | Err(Stop::Stalled | Stop::Unpriced(_)) => Ok(None),
        }
    }
}
