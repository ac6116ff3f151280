//! The path of a smooth loss or of the elastic net. On each face the solution is a smooth curve in
//! rho (Zhou and Wu, 2014), which is followed from event to event.

mod bisection;
mod gaps;
mod step;

use bisection::Progress;
use step::{Anchor, Arrival, PRECISION};

use super::{Newton, Setting};
use crate::active_set::{Freedom, Stretch};
use crate::certificate::Certified;
use crate::error::Result;
use crate::linalg::vector::next_up;
use crate::report::{Outcome, Report};
use crate::settings::{Control, Grid, PathEnd};
use crate::solution::{Ending, Solution, Status};
use crate::tolerance::{HALF_PRECISION, LEAST_SCALE};

/// The curve is taken up this many times above the top of the default grid, clear of its first
/// event.
const HEADROOM: f64 = 1.02;

/// If the elastic net still moves it there, it is taken up where next to none of the move is left.
const MOVING_HEADROOM: f64 = 1e4;

/// Steps are sized so that a tangent misses its end by this share.
const AIMED_DEVIATION: f64 = 0.08;

/// A step that is missed by more could hide an event, and is halved.
const MOST_DEVIATION: f64 = 0.25;

/// If a step of this share of rho is lost too, the curve is taken to jump.
const SHORTEST_STEP: f64 = 1e-7;

/// Below this share of the top, events are lost in the rounding of the gradient.
const DEEPEST: f64 = 1e-8;

/// Where the quadratic part sets the top, the loss's own events can lie deeper than that. They are
/// followed down to this share of the least rho that matters.
const BELOW_FOOT: f64 = 1e-4;

/// Tied events are passed by a step of a few times the precision, which grows by this factor for as
/// long as they recur.
const NUDGE_GROWTH: f64 = 8.0;

/// Ties that outlast a step of this share of rho are left to bisection.
const LONGEST_NUDGE: f64 = 1e-5;

/// By default a path may always take so many steps.
const LEAST_STEP_LIMIT: usize = 5000;

/// Each term can bring events, and so adds this many.
const STEPS_PER_TERM: usize = 100;

/// The first step may cover this share of rho.
const FIRST_SHARE: f64 = 0.5;

/// A step that lost the curve is tried again this many times shorter.
const LOST_SHRINKAGE: f64 = 4.0;

/// A certified point of the curve.
struct Station {
    rho: f64,
    certified: Certified,
    intercepts: Vec<f64>,
    /// Known once the stretch below has been seen.
    freedom: Option<Freedom>,
}

struct Tracer<'t, 'a> {
    newton: &'t mut Newton<'a>,
    report: &'t mut Report<'a>,
    control: &'t Control<'t>,
    /// The last point reached, and the rho that the solver stands at, which may be just below.
    station: Station,
    rho: f64,
    /// The last stretch that was followed.
    pattern: Option<u64>,
    /// The longest step, as a share of rho.
    share: f64,
    nudge: f64,
    steps: usize,
}

/// The solution at every rho where its face changes, and at both ends. The outcome of the search
/// for `rho_max` may be `known`.
pub fn path<'a>(
    setting: &'a Setting<'a>,
    end: PathEnd,
    known: Option<Solution>,
    control: &Control,
) -> Result<Solution> {
    let (prepared, alpha) = (setting.prepared, setting.prepared.problem.alpha);
    let mut report = Report::new(prepared, control.tol);
    let mut newton = Newton::new(setting, &Control { max_iter: None, ..*control }, None)?;
    let at_top = Grid { rho: &[1.0], relative: true };
    match known {
        Some(Solution { rho_max, rho_foot, .. }) => {
            report.note_top(rho_max.unwrap_or(0.0), rho_max.is_some());
            report.solution.rho_foot = rho_foot;
        }
        None => newton.find_top(&mut report, at_top, control)?,
    }
    let top = report.values(at_top, newton.solver.rho())[0];
    let below_foot = report.solution.rho_foot.map_or(f64::INFINITY, |foot| BELOW_FOOT * foot);
    let deepest = below_foot.min(DEEPEST * top);
    let floor = if end.relative { end.rho * top } else { end.rho };
    let is_moving = alpha < 1.0 && (alpha == 0.0 || prepared.terms.demand > 0.0);
    let has_curve =
        report.solution.rho_max.is_some() && top > 0.0 && newton.monitor.runaway().is_none();
    let headroom = if is_moving { MOVING_HEADROOM } else { HEADROOM };
    let rho = if has_curve { floor.max(top * headroom) } else { top };
    let (station, verdict) = newton.station_at(rho, &mut report)?;
    let (newton, report) = (&mut newton, &mut report);
    let (share, nudge) = (FIRST_SHARE, PRECISION);
    let mut tracer =
        Tracer { newton, report, control, station, rho, pattern: None, share, nudge, steps: 0 };
    let ending = match verdict {
        None if has_curve && rho > floor => tracer.trace(floor.max(deepest), floor, end.max_df)?,
        Some(Status::IterationLimit) => Ending::IterationLimit,
        None if tracer.report.solution.rho_max.is_some() => Ending::Complete,
        _ => Ending::Inaccurate,
    };
    tracer.finish(ending, floor, verdict)
}

impl Newton<'_> {
    /// The solution at `rho`, by the iteration that fits use.
    fn station_at(&mut self, rho: f64, report: &mut Report) -> Result<(Station, Option<Status>)> {
        let prepared = self.setting.prepared;
        self.solver.set_ridge(prepared.ridge(rho));
        self.solver.model.linear = prepared.linear();
        self.monitor.outdate_curvature();
        let (certified, verdict) = self.solve(prepared.problem.alpha * rho, None, report)?;
        let verdict = verdict.or((certified.1.kkt > report.tol()).then_some(Status::Inaccurate));
        Ok((self.station(rho, certified), verdict))
    }

    fn station(&self, rho: f64, certified: Certified) -> Station {
        Station { rho, certified, intercepts: self.point.intercepts.clone(), freedom: None }
    }
}

impl Tracer<'_, '_> {
    /// Follows the curve down to `floor`, unless it gets below `deepest` first.
    fn trace(&mut self, deepest: f64, floor: f64, max_df: f64) -> Result<Ending> {
        let prepared = self.newton.setting.prepared;
        let limit = self
            .control
            .max_iter
            .unwrap_or(LEAST_STEP_LIMIT + STEPS_PER_TERM * prepared.terms.len());
        let max_dimension = (max_df - self.newton.setting.intercepts.free() as f64) as usize;
        let (top, mut is_fresh) = (self.rho, true);
        self.newton.solver.set_precision(0.0);
        self.newton.solver.begin_following()?;
        self.newton.renew_at(self.rho)?;
        let mut progress = Progress::new(self.rho);
        while self.rho > floor * (1.0 + PRECISION) {
            if self.steps >= limit {
                return Ok(Ending::IterationLimit);
            }
            if self.rho <= deepest {
                return Ok(Ending::Inaccurate);
            }
            let kinks = self.report.solution.points.len();
            if let Some(share) = progress.crossing(self.rho, kinks, self.nudge > LONGEST_NUDGE) {
                if let Some(ending) = self.cross_by_fits(share, floor, max_dimension)? {
                    return Ok(ending);
                }
                is_fresh = true;
                continue;
            }
            prepared.cx.report((self.rho / top).ln() / (floor.max(LEAST_SCALE * top) / top).ln());
            // A ridge's shrinkage depends on the curvature, which must then be that at the station.
            if !is_fresh && self.newton.solver.model.has_ridge() {
                self.newton.renew_at(self.rho)?;
                is_fresh = true;
            }
            self.newton.solver.reprice()?;
            self.newton.solver.stay_on_face(prepared.problem.alpha * self.rho)?;
            let mut anchor = self.newton.anchor(self.rho, is_fresh)?;
            let stretch = self.newton.solver.stretch(&mut anchor.direction)?;
            let at_station = *self.station.freedom.get_or_insert(stretch.freedom[0]);
            let is_bend = self.pattern.is_some_and(|pattern| pattern != stretch.pattern);
            if is_bend
                && (at_station.dimension >= max_dimension
                    || stretch.freedom[1].dimension > max_dimension)
            {
                return Ok(Ending::MaxDf);
            }
            is_fresh = self.step(&mut anchor, stretch, floor)?;
            self.steps += 1;
        }
        Ok(Ending::Complete)
    }

    /// Takes one step from the anchor, and says whether the model is then fresh.
    fn step(&mut self, anchor: &mut Anchor, stretch: Stretch, floor: f64) -> Result<bool> {
        let reach = (self.share * self.rho).min(self.rho - floor);
        match self.newton.advance(anchor, reach, self.control.tol)? {
            Arrival::At(aim, certified, missed)
                if missed <= MOST_DEVIATION || aim.step <= LEAST_SCALE * self.rho =>
            {
                let is_moving = anchor.direction.speed() > 0.0;
                if self
                    .pattern
                    .replace(stretch.pattern)
                    .map_or(is_moving, |last| last != stretch.pattern)
                {
                    self.record(stretch.freedom[1], None)?;
                }
                let wanted = (aim.step / self.rho * AIMED_DEVIATION / missed).max(LEAST_SCALE);
                self.share = wanted.min(2.0 * self.share).min(1.0);
                self.rho = if aim.step < self.rho - floor { self.rho - aim.step } else { floor };
                (self.station, self.nudge) = (self.newton.station(self.rho, certified), PRECISION);
                if self.newton.solver.cross_all(&aim.limits) {
                    self.land()?;
                }
                Ok(false)
            }
            Arrival::Tie => {
                self.newton.retreat(anchor)?;
                self.pass_tie(floor).map(|()| true)
            }
            Arrival::At(aim, ..) => {
                self.share = aim.step / self.rho / 2.0;
                self.newton.retreat(anchor).map(|()| true)
            }
            Arrival::Lost(step) => {
                self.share = (step / self.rho / LOST_SHRINKAGE).max(SHORTEST_STEP);
                self.newton.retreat(anchor)?;
                if self.share == SHORTEST_STEP {
                    self.pass_tie(floor)?;
                }
                Ok(true)
            }
        }
    }

    /// Moves the station exactly onto the rows, after a term has been held that they depend on.
    fn land(&mut self) -> Result<()> {
        let (setting, newton) = (self.newton.setting, &mut *self.newton);
        let rho = setting.prepared.problem.alpha * self.rho;
        newton.solver.stay_on_face(rho)?;
        newton.point =
            setting.propose(&newton.solver.model, &newton.point, newton.solver.answer().beta);
        newton.aim_at(self.rho);
        let certified = newton.certify(rho);
        if certified.1.kkt <= self.control.tol {
            self.station = newton.station(self.rho, certified);
        }
        Ok(())
    }

    /// Lets the pivot loop sort out events that come together, by solving just below them. Where
    /// the curve is all but vertical, that takes the iteration that fits use.
    fn pass_tie(&mut self, floor: f64) -> Result<()> {
        let (setting, newton) = (self.newton.setting, &mut *self.newton);
        self.nudge *= NUDGE_GROWTH;
        self.rho = (self.rho * (1.0 - self.nudge)).max(next_up(floor));
        newton.renew_at(self.rho)?;
        let outcome = newton.solver.solve_by_pivots(setting.prepared.problem.alpha * self.rho);
        self.report.verdict(outcome)?;
        let moved =
            setting.propose(&newton.solver.model, &newton.point, newton.solver.answer().beta);
        if moved.loss.is_finite() && setting.stride(&newton.point, &moved) <= HALF_PRECISION.sqrt()
        {
            newton.point = moved;
        } else if newton.station_at(self.rho, self.report)?.1.is_some() {
            self.nudge = f64::INFINITY;
        }
        newton.solver.set_precision(0.0);
        newton.renew_at(self.rho)
    }

    /// Adds the station to the path, with the freedom on the stretch `below`.
    fn record(&mut self, below: Freedom, verdict: Option<Status>) -> Result<()> {
        let Station { rho, certified: (answer, proof), intercepts, freedom } = &self.station;
        if self.report.solution.points.last().is_some_and(|last| last.rho <= *rho) {
            return Ok(());
        }
        let intercepts = Some(self.newton.setting.reported(intercepts));
        let (freedom, iterations) = (freedom.unwrap_or(below), self.steps);
        self.report.add_bend(
            answer,
            proof,
            Outcome { rho: *rho, freedom, iterations, verdict, intercepts },
            below,
        )
    }

    /// Records the end of the path. If the curve was lost on its way to `floor`, the solution there
    /// either ends the path or shows that there is none.
    fn finish(
        mut self,
        mut ending: Ending,
        floor: f64,
        verdict: Option<Status>,
    ) -> Result<Solution> {
        let is_deep = self
            .report
            .solution
            .points
            .first()
            .is_some_and(|top| self.rho <= 2.0 * DEEPEST * top.rho);
        self.record_last(verdict)?;
        // Passing ties can take the solver to the floor, and leave the last station behind.
        let is_short = ending == Ending::Complete
            && self.rho < self.station.rho
            && self.station.rho > floor * (1.0 + PRECISION);
        if is_short || (ending == Ending::Inaccurate && verdict.is_none() && self.rho > floor) {
            let (station, verdict) = self.newton.station_at(floor, self.report)?;
            ending = Ending::Inaccurate;
            if verdict.is_none() && (is_deep || is_short) {
                (self.station, ending) = (station, Ending::Complete);
                self.record_last(None)?;
            }
        }
        self.report.solution.ending = ending;
        self.newton.note_separation(self.report);
        let solution = std::mem::take(&mut self.report.solution);
        Ok(Solution { plan: Some(self.newton.solver.plan.summary()), ..solution })
    }

    fn record_last(&mut self, verdict: Option<Status>) -> Result<()> {
        if self.station.freedom.is_none() {
            if self.newton.solver.model.has_ridge() {
                self.newton.renew_at(self.station.rho)?;
            }
            self.station.freedom = Some(self.newton.solver.freedom()?);
        }
        self.record(self.station.freedom.unwrap_or_default(), verdict)
    }
}
