//! Crosses a stretch that the tangents cannot follow, because the loss is all but straight there or
//! ties keep recurring. Fits show whether the face has changed, and bisection finds where.

use super::step::PRECISION;
use super::{Station, Tracer};
use crate::active_set::Freedom;
use crate::error::Result;
use crate::solution::Ending;

/// The share of rho that is crossed at once. It doubles up to the second number while tangents
/// fail.
const CROSSING: [f64; 2] = [0.01, 0.1];

/// The curve is not being followed if so many steps find no event and cover less than the larger
/// share; the second number, after a crossing.
const PATIENCE: [usize; 2] = [40, 8];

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
        if kinks > self.kinks || rho < (1.0 - CROSSING[1]) * self.rho {
            let crossed = self.crossed.filter(|_| self.waited == 0);
            *self = Self { rho, kinks, waited: 0, crossed };
        }
        self.waited += 1;
        if !is_stuck && self.waited <= PATIENCE[usize::from(self.crossed.is_some())] {
            return None;
        }
        let share = self.crossed.map_or(CROSSING[0], |last| (2.0 * last).min(CROSSING[1]));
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
        let first = (self.station.rho * (1.0 - 8.0 * PRECISION)).max(floor);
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
        while has_event && above.station.rho > (1.0 + 4.0 * PRECISION) * below.station.rho {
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
