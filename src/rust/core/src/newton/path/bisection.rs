//! Crosses a stretch that the tangents cannot follow, because the loss is all but straight there or
//! ties keep recurring. Fits show whether the face has changed, and bisection finds where.

use super::step::{PRECISION, TOGETHER};
use super::{Station, Tracer};
use crate::active_set::Freedom;
use crate::error::Result;
use crate::solution::Ending;

/// The share of rho that is first crossed at once. It doubles while tangents fail.
const FIRST_CROSSING: f64 = 0.01;

/// No more than this is crossed at once, since events that undo each other would be missed.
const WIDEST_CROSSING: f64 = 0.1;

/// The curve is not being followed if so many steps find no event and cover less than a crossing.
const PATIENCE: usize = 40;

/// Tangents that have just failed get fewer steps.
const PATIENCE_AFTER_CROSSING: usize = 8;

/// Where the last progress was made.
pub struct Progress {
    rho: f64,
    kinks: usize,
    waited: usize,
    /// The last crossing's share, if no tangent has got anywhere since.
    crossed: Option<f64>,
}

impl Progress {
    pub fn new(rho: f64) -> Self {
        Self { rho, kinks: 0, waited: 0, crossed: None }
    }

    /// Notes a step, and returns the share of rho to cross by fits if that is due.
    pub fn crossing(&mut self, rho: f64, kinks: usize, is_stuck: bool) -> Option<f64> {
        if kinks > self.kinks || rho < (1.0 - WIDEST_CROSSING) * self.rho {
            let crossed = self.crossed.filter(|_| self.waited == 0);
            *self = Self { rho, kinks, waited: 0, crossed };
        }
        self.waited += 1;
        let patience = if self.crossed.is_some() { PATIENCE_AFTER_CROSSING } else { PATIENCE };
        if !is_stuck && self.waited <= patience {
            return None;
        }
        let share = self.crossed.map_or(FIRST_CROSSING, |last| (2.0 * last).min(WIDEST_CROSSING));
        (self.waited, self.crossed) = (0, Some(share));
        Some(share)
    }
}

/// A fit, and its face.
struct Probe {
    station: Station,
    pattern: u64,
    freedom: Freedom,
}

impl Tracer<'_, '_> {
    /// Moves the station down by a `share` of rho, or to the first event on the way. Returns the
    /// ending if the path ends here.
    pub(super) fn cross_by_fits(
        &mut self,
        share: f64,
        floor: f64,
        max_dimension: usize,
    ) -> Result<Option<Ending>> {
        let first = (self.station.rho * (1.0 - 2.0 * TOGETHER)).max(floor);
        let Some(mut above) = self.probe(first)? else { return Ok(Some(Ending::Inaccurate)) };
        if self.pattern.replace(above.pattern) != Some(above.pattern) {
            if above.freedom.dimension > max_dimension {
                return Ok(Some(Ending::MaxDf));
            }
            self.record(above.freedom, None)?;
        }
        let last = (first * (1.0 - share)).max(floor);
        let Some(mut below) = self.probe(last)? else { return Ok(Some(Ending::Inaccurate)) };
        let has_event = below.pattern != above.pattern;
        while has_event && above.station.rho > (1.0 + TOGETHER) * below.station.rho {
            let middle = self.probe(above.station.rho.midpoint(below.station.rho))?;
            let Some(middle) = middle else { return Ok(Some(Ending::Inaccurate)) };
            let side = if middle.pattern == above.pattern { &mut above } else { &mut below };
            *side = middle;
        }
        // The event itself is on the smaller face.
        self.rho = below.station.rho;
        let is_above = has_event && above.freedom.dimension < below.freedom.dimension;
        self.station = if is_above { above.station } else { below.station };
        (self.share, self.nudge, self.steps) = (share, PRECISION, self.steps + 1);
        self.newton.station_at(self.rho, self.report)?;
        self.newton.solver.set_precision(0.0);
        self.newton.renew_at(self.rho).map(|()| None)
    }

    fn probe(&mut self, rho: f64) -> Result<Option<Probe>> {
        let (mut station, verdict) = self.newton.station_at(rho, self.report)?;
        if verdict.is_some() {
            return Ok(None);
        }
        if self.newton.solver.model.has_ridge() {
            self.newton.renew_at(rho)?;
        }
        let (freedom, pattern) = (self.newton.solver.freedom()?, self.newton.solver.pattern());
        station.freedom = Some(freedom);
        Ok(Some(Probe { station, pattern, freedom }))
    }
}
