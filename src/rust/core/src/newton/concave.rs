//! A concave penalty's descent, in which each solve is Newton's method.

use super::Newton;
use super::iterate::Iterate;
use crate::certificate::Certified;
use crate::concave::{Descent, Step};
use crate::error::Result;
use crate::report::Report;
use crate::solution::Status;

impl Newton<'_> {
    /// From the lasso's solution at `l1` to a stationary point. Also returns the steps taken
    /// before the last solve.
    pub(super) fn descend(
        &mut self,
        descent: &mut Descent,
        (mut certified, mut verdict): (Certified, Option<Status>),
        report: &mut Report,
    ) -> Result<(Certified, Option<Status>, usize)> {
        let (l1, mut steps) = (certified.0.rho, 0);
        loop {
            let next = descent.next(&mut self.solver, &certified, verdict.is_some())?;
            self.set_tilt(next.tilt);
            match next.step {
                Step::Solve => steps += self.monitor.steps(),
                Step::Stop => return Ok((self.certify(l1), verdict, steps)),
                Step::GiveUp => return Ok((self.certify(l1), Some(Status::IterationLimit), steps)),
            }
            (certified, verdict) = self.solve(l1, None, report)?;
        }
    }

    /// Goes back to the `lasso`'s solution. Separation under the concave penalty is none under the
    /// lasso's, nor at the next rho, so it is forgotten once it has been reported.
    pub(super) fn resume_lasso(&mut self, lasso: Iterate, report: &mut Report) -> Result<()> {
        self.note_separation(report);
        self.monitor.forget_separation();
        self.monitor.outdate_curvature();
        self.set_tilt(Vec::new());
        self.point = lasso;
        self.renew_model()?;
        self.solver.start_at(self.solver.rho(), &self.point.beta)
    }

    fn set_tilt(&mut self, tilt: Vec<f64>) {
        self.solver.model.linear = self.setting.prepared.linear();
        self.tilt = tilt;
        self.solver.model.linear.iter_mut().zip(&self.tilt).for_each(|(slope, by)| *slope += by);
    }
}
