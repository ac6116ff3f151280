//! The whole path, from `rho_max` down.
//!
//! The pivot loop runs ahead on the priced coefficients for a batch of kinks. The batch is then
//! certified against all the data at once, which is a matrix product. At the first kink that fails,
//! the solver steps back, and prices what it had missed or factorises more carefully.

pub use super::kink::Kink;
use super::kink::Piece;
use super::pivot::{Motion, TIE, Then};
use super::{Solver, Stop};
use crate::certificate::{Answer, Certificate, certify, certify_between, certify_run};
use crate::error::Result;
use crate::linalg::vector::max_abs;
use crate::solution::Ending;

/// An unpriced coefficient counts as missed from this relative residual on.
const MISSED: f64 = 1e-12;

/// After this many failures at one place, the point is refined against the data at every kink.
const LAST_RESORT: usize = 4;

pub struct Plan {
    pub floor: f64,
    pub max_dimension: usize,
    pub tol: f64,
}

type Certified = (Kink, Certificate);

struct Walk<'w, 'a> {
    solver: &'w mut Solver<'a>,
    plan: Plan,
    top: f64,
    piece: Option<Piece>,
    /// The last certified kink, kept back in case the next one ties with it.
    last: Option<Certified>,
    /// The rho of the last kink handed over.
    emitted: f64,
    batch_size: usize,
    /// How many held coefficients to price, for each kink of a batch.
    margin: f64,
    /// The residual above which a kink is computed again, and how often that has now happened.
    strictness: f64,
    setbacks: usize,
    stepped_back: bool,
}

/// Follows the path from the solver's rho, where it must be solved, handing over each kink.
pub fn trace(
    solver: &mut Solver,
    plan: Plan,
    mut emit: impl FnMut(Kink, Certificate) -> Result<()>,
) -> Result<Ending> {
    solver.tighten()?;
    solver.track_shrinkage()?;
    let (top, strictness) = (solver.rho, plan.tol.min(1e-10));
    let mut walk = Walk {
        solver,
        plan,
        top,
        piece: None,
        last: None,
        emitted: f64::INFINITY,
        batch_size: 16,
        margin: 2.5,
        strictness,
        setbacks: 0,
        stepped_back: false,
    };
    walk.screen(None)?;
    let ending = loop {
        let start = walk.solver.rho;
        let (batch, ending) = walk.run_ahead()?;
        if let Some(ending) = walk.review(batch, start, ending, &mut emit)? {
            break ending;
        }
    };
    let (kink, certificate) = match walk.last {
        Some(last) => last,
        None => {
            walk.solver.refresh();
            let kink = walk.solver.kink(None);
            let certificate =
                certify(walk.solver.cx, &walk.solver.model, walk.solver.terms, &[&kink.answer])?
                    .remove(0);
            (kink, certificate)
        }
    };
    emit(kink, certificate)?;
    Ok(ending)
}

impl Walk<'_, '_> {
    /// Pivots until the batch is full, or to the ending returned.
    fn run_ahead(&mut self) -> Result<(Vec<Kink>, Option<Ending>)> {
        let (mut batch, mut ending) = (Vec::new(), None);
        self.solver.journal = Some(Vec::new());
        // At the top, the point is better as it is than recomputed on a face that has just grown.
        let at_top = self.last.is_none() && self.setbacks == 0 && !self.stepped_back;
        let outcome = if at_top { Ok(()) } else { self.solver.resume() }.and_then(|()| {
            self.solver.follow(
                &mut Motion::of_rho(self.solver.rho, self.plan.floor),
                |solver, direction| {
                    let piece = solver.piece(direction);
                    if self.piece.as_ref().is_some_and(|earlier| !piece.bends_from(earlier)) {
                        return Ok(Then::GoOn);
                    }
                    if self.setbacks == LAST_RESORT {
                        solver.refresh();
                    }
                    let kink = solver.kink(Some(&piece));
                    if kink.freedom.dimension >= self.plan.max_dimension
                        || kink.below.dimension > self.plan.max_dimension
                    {
                        ending = Some(Ending::MaxDf);
                    }
                    let depth = |rho: f64| (self.top / rho.max(1e-4 * self.top)).ln();
                    solver.cx.report(depth(solver.rho) / depth(self.plan.floor));
                    batch.push(kink);
                    self.piece = Some(piece);
                    Ok(if ending.is_some() || batch.len() >= self.batch_size {
                        Then::Pause
                    } else {
                        Then::GoOn
                    })
                },
            )
        });
        let ending = match outcome {
            Ok(()) if self.solver.rho > self.plan.floor => return Ok((batch, ending)),
            Ok(()) => Some(Ending::Complete),
            Err(Stop::PivotLimit) => Some(Ending::IterationLimit),
            Err(Stop::Failed(error)) => return Err(error),
            Err(_) => Some(Ending::Inaccurate),
        };
        self.solver.refresh();
        batch.push(self.solver.kink(None));
        Ok((batch, ending))
    }

    /// Accepts the batch as far as it is certified, and readies the solver to go on from there.
    fn review(
        &mut self,
        mut batch: Vec<Kink>,
        start: f64,
        ending: Option<Ending>,
        emit: &mut impl FnMut(Kink, Certificate) -> Result<()>,
    ) -> Result<Option<Ending>> {
        if let (Some((last, _)), Some(first)) = (&self.last, batch.first_mut())
            && last.answer.rho == first.answer.rho
            && (self.setbacks == 0 || self.coincide(&last.answer, &first.answer))
        {
            first.answer = last.answer.clone();
        }
        let solver = &mut *self.solver;
        let answers: Vec<_> = batch.iter().map(|kink| &kink.answer).collect();
        let certificates =
            certify_run(solver.cx, &mut solver.model, solver.terms, &solver.priced, &answers)?;
        let (good, missed) = self.judge(&batch, &certificates);
        let (back, sound) = (
            good.checked_sub(1).map(|at| (batch[at].mark, batch[at].answer.rho)),
            good == batch.len(),
        );
        let earlier = batch
            .get(good / 2)
            .map(|kink| (kink.answer.rho, certificates[good / 2].multiplier.clone()));
        for certified in batch.into_iter().zip(certificates).take(good) {
            self.accept(certified, emit)?;
        }
        if sound && ending != Some(Ending::Inaccurate) {
            if ending.is_none() {
                self.batch_size =
                    (2 * self.batch_size).min(64).min(4 + 2_000_000 / self.solver.terms.len());
                self.margin = (0.85 * self.margin).max(2.5);
                self.screen(earlier)?;
            }
            return Ok(ending);
        }
        let (mark, rho) = back.unwrap_or((0, start));
        self.solver.step_back(mark, rho)?;
        (self.piece, self.stepped_back) = (None, true);
        if !missed.is_empty() {
            self.margin = (1.3 * self.margin).min(16.0);
            // With a new kink to screen from, the prices are due for renewal anyway.
            if good > 1 {
                self.screen(earlier)?;
            }
            self.solver.price(&missed)?;
            return Ok(None);
        }
        self.setbacks += 1;
        self.batch_size = 2;
        match self.setbacks {
            1 => self.solver.mend(false)?,
            2 => self.solver.mend(true)?,
            3 => self.strictness = self.plan.tol,
            LAST_RESORT => {}
            _ => {
                return Ok(Some(
                    ending
                        .filter(|&ending| ending == Ending::IterationLimit)
                        .unwrap_or(Ending::Inaccurate),
                ));
            }
        }
        Ok(None)
    }

    /// How many kinks stand, and the unpriced coefficients that the others needed.
    fn judge(&self, batch: &[Kink], certificates: &[Certificate]) -> (usize, Vec<usize>) {
        let solver = &*self.solver;
        let missed_at = |at: usize| {
            let Certificate { kkt, multiplier, scale, .. } = &certificates[at];
            let excess = |j: usize| {
                let (least, most) =
                    solver.terms.list[j].range(batch[at].answer.beta[j], batch[at].answer.rho);
                (least - multiplier[j]).max(multiplier[j] - most) / scale
            };
            let suspects = solver.unpriced().take_while(|_| *kkt > MISSED).map(|j| (-excess(j), j));
            crate::linalg::vector::nearest(
                suspects.filter(|&(slack, _)| slack < -MISSED),
                16 + self.batch_size,
            )
        };
        let joins = |at: usize| {
            let above = match at.checked_sub(1) {
                Some(above) => Some((&batch[above].answer, &certificates[above])),
                None => self.last.as_ref().map(|(kink, certificate)| (&kink.answer, certificate)),
            };
            let below = (&batch[at].answer, &certificates[at]);
            above.is_none_or(|above| {
                certify_between(&solver.model, solver.terms, above, below) <= self.strictness
            })
        };
        let stands = |at: usize| {
            certificates[at].kkt <= self.strictness && missed_at(at).is_empty() && joins(at)
        };
        let good = (0..batch.len()).take_while(|&at| stands(at)).count();
        let first = if good < batch.len() { missed_at(good) } else { Vec::new() };
        let later = (good + 1..batch.len())
            .rev()
            .step_by(8)
            .filter(|_| !first.is_empty())
            .flat_map(missed_at);
        (good, later.chain(first.iter().copied()).collect())
    }

    fn coincide(&self, a: &Answer, b: &Answer) -> bool {
        let tolerance = 100.0 * TIE * max_abs(&a.beta).max(self.solver.model.reach());
        a.beta.iter().zip(&b.beta).all(|(a, b)| (a - b).abs() <= tolerance)
    }

    fn accept(
        &mut self,
        next: Certified,
        emit: &mut impl FnMut(Kink, Certificate) -> Result<()>,
    ) -> Result<()> {
        let Some((mut kink, certificate)) = self.last.replace(next) else { return Ok(()) };
        let (above, below) = (&kink.answer, &self.last.as_ref().expect("just stored").0.answer);
        let near = above.rho - below.rho <= (TIE * above.rho).max(self.solver.least_rho());
        if near && self.coincide(above, below) {
            return Ok(());
        }
        // On a face with next to no curvature, the solution can jump within one unit of rounding.
        if below.rho >= above.rho {
            kink.answer.rho = below.rho.next_up();
        }
        if kink.answer.rho >= self.emitted {
            return Ok(());
        }
        self.emitted = kink.answer.rho;
        self.setbacks = if near { self.setbacks } else { 0 };
        emit(kink, certificate)
    }

    /// Prices the held coefficients that will be due soonest, if their multipliers go on as they
    /// have since `earlier`.
    fn screen(&mut self, earlier: Option<(f64, Vec<f64>)>) -> Result<()> {
        let solver = &mut *self.solver;
        solver.unprice();
        if let Some((_, certificate)) = &self.last {
            solver.take_unpriced(&certificate.multiplier);
        }
        let earlier = earlier.filter(|(rho, _)| *rho > solver.rho);
        let trend = |solver: &Solver, j: usize| {
            earlier
                .as_ref()
                .map_or(0.0, |(rho, old)| (solver.multiplier[j] - old[j]) / (rho - solver.rho))
        };
        // Near saturation the multipliers swing far faster than rho falls, and soon change course.
        let swing = solver.unpriced().map(|j| trend(solver, j).abs()).sum::<f64>()
            / solver.unpriced().count().max(1) as f64;
        solver.price_nearest((self.margin * self.batch_size as f64) as usize, |solver, j| {
            let ((u, least, most), weight) = (solver.standing(j), solver.terms.list[j].weight);
            let trend = trend(solver, j);
            let unforeseen = 0.5 * weight + 1e-3 * solver.terms.heaviest + 2.0 * swing;
            let (left, right) = solver.terms.list[j].slopes(solver.value[j]);
            let due = |slack: f64, closing: f64| {
                if slack.is_finite() { slack / (closing.max(0.0) + unforeseen) } else { slack }
            };
            due(most - u, trend + right).min(due(u - least, -trend - left))
        })
    }
}

impl Solver<'_> {
    /// Recomputes the point before a batch, and repairs the basis if rounding has led it astray.
    fn resume(&mut self) -> Result<(), Stop> {
        self.refresh();
        self.leniency = 100.0;
        let astray = !self.violated(self.watched()).is_empty();
        self.leniency = 1.0;
        if astray { self.settle() } else { Ok(()) }
    }

    /// Returns to the basis that the solver had at `rho`, when its journal had `mark` entries.
    fn step_back(&mut self, mark: usize, rho: f64) -> Result<()> {
        let mut undone = self.journal.take().unwrap_or_default().split_off(mark);
        undone.sort_by_key(|&(k, _)| k);
        undone.dedup_by_key(|&mut (k, _)| k);
        self.rho = rho;
        self.impose(undone)
    }
}
