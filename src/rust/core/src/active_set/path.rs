//! The whole path, from `rho_max` down.
//!
//! The pivot loop runs ahead on the priced coefficients for a batch of kinks. The batch is then
//! certified against all the data at once, which is a matrix product. At the first kink that fails,
//! the solver steps back, and prices what it had missed or factorises more carefully.

use std::ops::Range;

pub use super::kink::Kink;
use super::kink::Piece;
use super::lookahead::{Lookahead, Snapshot};
use super::pivot::Motion;
use super::{Solver, Stop};
use crate::certificate::{Certificate, Run, SparseAnswer};
use crate::error::Result;
use crate::linalg::vector::{max_abs, nearest, next_up};
use crate::solution::Ending;
use crate::tolerance::{REFINED, SAME_POINT, ZERO};

/// A kink with a larger residual is computed again, though it may be within the caller's tolerance.
const AIM: f64 = 1e-10;

/// After a step back, violations of up to this many times the rounding are left to the pivots.
const RESUMING_LENIENCY: f64 = 100.0;

/// Progress is reported on a log scale, down to this fraction of the top.
const PROGRESS_DEPTH: f64 = 1e-4;

/// After a miss, so many more coefficients are priced than a batch has kinks.
const MISSED_MARGIN: usize = 16;

/// Where a path ends, and the residual that its kinks may have.
#[derive(Clone, Copy)]
pub struct Limits {
    pub floor: f64,
    pub max_dimension: usize,
    pub tol: f64,
}

/// What has been done about a kink that fails its certificate, in the order tried.
#[derive(Clone, Copy, PartialEq)]
enum Remedy {
    None,
    Refactor,
    StableFactor,
    CallersTolerance,
    RefineEveryKink,
}

type Certified = (Kink, Certificate);

struct Tracer<'t, 'a> {
    solver: &'t mut Solver<'a>,
    emit: &'t mut dyn FnMut(Kink, Certificate) -> Result<()>,
    limits: Limits,
    top: f64,
    piece: Option<Piece>,
    /// The last certified kink, kept back in case the next one ties with it.
    last: Option<Certified>,
    /// The multipliers there.
    latest: Option<Vec<f64>>,
    /// The rho of the last kink handed over.
    emitted: f64,
    lookahead: Lookahead,
    /// The residual above which a kink is computed again.
    strictness: f64,
    remedy: Remedy,
}

/// Follows the path from the solver's rho, where it must be solved, handing over each kink.
pub fn trace(
    solver: &mut Solver,
    limits: Limits,
    emit: &mut dyn FnMut(Kink, Certificate) -> Result<()>,
) -> Result<Ending> {
    solver.planner.set_following(true);
    solver.hold_tight_terms()?;
    solver.confirm_factor()?;
    solver.factor.track_shrinkage(&solver.model, true)?;
    let (top, strictness, lookahead) = (solver.rho(), limits.tol.min(AIM), Lookahead::default());
    let (piece, last, latest, emitted, remedy) = (None, None, None, f64::INFINITY, Remedy::None);
    let mut tracer = Tracer {
        solver,
        emit,
        limits,
        top,
        piece,
        last,
        latest,
        emitted,
        lookahead,
        strictness,
        remedy,
    };
    tracer.reprice(None)?;
    // At the top, the point is better as it is than recomputed on a face that has just grown.
    let mut ending = tracer.trace_batch(false)?;
    while ending.is_none() {
        ending = tracer.trace_batch(true)?;
    }
    let Tracer { solver, emit, last, .. } = tracer;
    let (kink, certificate) = last.unwrap_or_else(|| {
        solver.refine();
        solver.certified_kink()
    });
    emit(kink, certificate)?;
    Ok(ending.unwrap_or_default())
}

impl Tracer<'_, '_> {
    /// Runs ahead, accepts the kinks as far as they are certified, and readies the solver to go on
    /// from there.
    fn trace_batch(&mut self, resumes: bool) -> Result<Option<Ending>> {
        let start = self.solver.rho();
        let (mut batch, ending) = self.run_ahead(resumes)?;
        if let (Some((last, _)), Some(first)) = (&self.last, batch.first_mut()) {
            let is_trusted = self.remedy == Remedy::None && !self.solver.model.can_jump;
            if last.answer.rho == first.answer.rho
                && (is_trusted || self.coincide(&last.answer, &first.answer))
            {
                first.answer = last.answer.clone();
            }
        }
        let Solver { model, terms, pricing, .. } = self.solver;
        // The run starts at the last kink, so that it covers the piece from there.
        let kinks = self.last.iter().map(|(kink, _)| kink).chain(&batch);
        let answers: Vec<_> = kinks.map(|kink| &kink.answer).collect();
        let (run, first) =
            (Run::new(model, terms, pricing.priced(), &answers)?, answers.len() - batch.len());
        let ((good, missed), scope) = (self.check(&run, first..answers.len()), run.size());
        let is_sound = good == batch.len() && ending != Some(Ending::Inaccurate);
        let multipliers = |at: usize| run.multipliers(self.solver.terms, first + at);
        let earlier = batch.get(good / 2).map(|kink| (kink.answer.rho, multipliers(good / 2)));
        self.latest = good.checked_sub(1).map(multipliers).or(self.latest.take());
        batch.truncate(good);
        let (mark, rho) = batch.last().map_or((0, start), |kink| (kink.mark, kink.answer.rho));
        let certificates = run.into_certificates().skip(first);
        batch.into_iter().zip(certificates).try_for_each(|certified| self.accept(certified))?;
        if is_sound {
            self.lookahead.after_success(scope, self.solver.terms.len());
            if ending.is_none() {
                self.reprice(earlier)?;
            }
            return Ok(ending);
        }
        let undone = self.solver.basis.changes_back_to(mark);
        self.solver.point.move_to(rho);
        self.piece = None;
        self.solver.change_basis(undone)?;
        if missed.is_empty() {
            return self.recover(ending);
        }
        self.lookahead.after_miss();
        // With a new kink to price from, the choice is due for renewal anyway.
        if good > 1 {
            self.reprice(earlier)?;
        }
        self.solver.price(missed).map(|()| None)
    }

    /// Tries the next remedy for an inaccurate kink, or ends the path if there is none.
    fn recover(&mut self, ending: Option<Ending>) -> Result<Option<Ending>> {
        self.lookahead.after_failure();
        self.remedy = match self.remedy {
            Remedy::None => self.solver.refactor_and_refine(false).map(|()| Remedy::Refactor)?,
            Remedy::Refactor => {
                self.solver.refactor_and_refine(true).map(|()| Remedy::StableFactor)?
            }
            Remedy::StableFactor => {
                self.strictness = self.limits.tol;
                Remedy::CallersTolerance
            }
            Remedy::CallersTolerance => Remedy::RefineEveryKink,
            Remedy::RefineEveryKink if ending == Some(Ending::IterationLimit) => return Ok(ending),
            Remedy::RefineEveryKink => return Ok(Some(Ending::Inaccurate)),
        };
        Ok(None)
    }

    /// Pivots until the batch is full, or to the ending returned.
    fn run_ahead(&mut self, resumes: bool) -> Result<(Vec<Kink>, Option<Ending>)> {
        let (mut batch, mut ending, Limits { floor, max_dimension, .. }) =
            (Vec::new(), None, self.limits);
        let mut zeros = vec![0.0; self.solver.terms.width()];
        let mut motion = Motion::of_rho(self.solver.rho(), floor);
        self.solver.basis.start_journal();
        let resumed = if resumes { self.solver.resume() } else { Ok(()) };
        let is_used = |&j: &usize| self.solver.pricing.watches(j) || self.solver.beta()[j] != 0.0;
        let used: Vec<usize> = (0..zeros.len()).filter(is_used).collect();
        let observe = |solver: &mut Solver, direction: &mut _, _| {
            let piece = solver.piece(direction);
            if self.piece.as_ref().is_none_or(|earlier| piece.bends_from(earlier, &mut zeros)) {
                if self.remedy == Remedy::RefineEveryKink {
                    solver.refine();
                }
                let kink = solver.kink(Some(self.piece.insert(piece)), &used);
                let is_full =
                    kink.freedom.dimension >= max_dimension || kink.below.dimension > max_dimension;
                let depth = |rho: f64| (rho / self.top).max(PROGRESS_DEPTH).ln();
                solver.model.cx.report(depth(solver.rho()) / depth(floor));
                batch.push(kink);
                ending = is_full.then_some(Ending::MaxDf);
            }
            ending.is_none() && batch.len() < self.lookahead.batch_size()
        };
        let ending = match resumed.and_then(|()| self.solver.follow(&mut motion, observe)) {
            Ok(()) if self.solver.rho() > floor => return Ok((batch, ending)),
            Ok(()) => Ending::Complete,
            Err(Stop::PivotLimit) => Ending::IterationLimit,
            Err(Stop::Failed(error)) => return Err(error),
            Err(_) => Ending::Inaccurate,
        };
        self.solver.refine();
        batch.push(self.solver.kink(None, &used));
        Ok((batch, Some(ending)))
    }

    /// How many of the run's `kinks` stand, and the unpriced coefficients that the others needed.
    fn check(&self, run: &Run, kinks: Range<usize>) -> (usize, Vec<usize>) {
        // Neighbouring kinks miss much the same coefficients, so a sample of the later ones will do.
        const SAMPLE_EVERY: usize = 8;
        let missed_at = |at: usize| {
            let Certificate { kkt, scale, .. } = run.certificate(at);
            let suspects = run.slacks(at).take_while(|_| *kkt > REFINED);
            let missed = suspects
                .filter(|&(slack, j)| slack < -REFINED * scale && !self.solver.pricing.watches(j));
            nearest(missed, MISSED_MARGIN + self.lookahead.batch_size())
        };
        let stands = |&at: &usize| {
            run.certificate(at).kkt <= self.strictness
                && missed_at(at).is_empty()
                && (at == 0 || run.residual_before(at) <= self.strictness)
        };
        let good = kinks.clone().take_while(stands).count();
        let first = kinks.clone().nth(good).map_or(Vec::new(), missed_at);
        let later = kinks.skip(good + 1).rev().step_by(SAMPLE_EVERY).filter(|_| !first.is_empty());
        (good, later.flat_map(missed_at).chain(first.iter().copied()).collect())
    }

    fn coincide(&self, a: &SparseAnswer, b: &SparseAnswer) -> bool {
        let [a, b] = [a, b].map(|answer| answer.beta.to_dense(self.solver.terms.width()));
        let tolerance = SAME_POINT * max_abs(&a).max(self.solver.model.reach());
        a.iter().zip(&b).all(|(a, b)| (a - b).abs() <= tolerance)
    }

    /// Hands over the kink before `next`, unless the two are one.
    fn accept(&mut self, next: Certified) -> Result<()> {
        let (earlier, below) = (self.last.take(), next.0.answer.rho);
        let ties = |above: f64| above - below <= (ZERO * above).max(self.solver.least_rho());
        let is_near = earlier.as_ref().is_some_and(|(kink, _)| ties(kink.answer.rho));
        let earlier =
            earlier.filter(|(kink, _)| !(is_near && self.coincide(&kink.answer, &next.0.answer)));
        self.last = Some(next);
        let Some((mut kink, certificate)) = earlier else { return Ok(()) };
        // On a face with next to no curvature, the solution can jump within one unit of rounding.
        kink.answer.rho = kink.answer.rho.max(next_up(below));
        if kink.answer.rho >= self.emitted {
            return Ok(());
        }
        self.emitted = kink.answer.rho;
        self.remedy = if is_near { self.remedy } else { Remedy::None };
        (self.emit)(kink, certificate)
    }

    fn reprice(&mut self, earlier: Option<Snapshot>) -> Result<()> {
        self.solver.price_ahead(self.lookahead.priced(), self.latest.as_deref(), earlier)
    }
}

impl Solver<'_> {
    /// Recomputes the point before a batch, and repairs the basis if rounding has led it astray.
    pub(super) fn resume(&mut self) -> Result<(), Stop> {
        self.refine();
        self.tolerances.set_leniency(RESUMING_LENIENCY);
        let is_astray = !self.violated(self.watched()).is_empty();
        self.tolerances.set_leniency(1.0);
        if is_astray { self.reoptimise() } else { Ok(()) }
    }

    /// The present point, as the end of a path.
    pub fn certified_kink(&self) -> Certified {
        let (kink, all) = (self.kink(None, &self.model.all), &self.model.all);
        let certificate =
            Certificate::of(&self.model, self.terms, &kink.answer.to_dense(all.len()));
        (kink, certificate)
    }
}
