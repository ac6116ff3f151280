//! The solution as rho falls. While the basis stays, it is constant, or straight under a ridge. At
//! the end of such a *stretch* the simplex method solves just beyond, and the solution may jump.

use super::simplex::{Outcome, Simplex};
use super::standing::Prices;
use super::station::Station;
use crate::error::Result;
use crate::linalg::vector::{axpy, difference, gather, max_abs};
use crate::report::Report;
use crate::solution::{Ending, Status};
use crate::tolerance::{LEAST_SCALE, ROUNDOFF, SAME_POINT, ZERO};

/// The search for a rho above every kink grows by this factor, for so many trials.
const TRIAL_GROWTH: f64 = 8.0;
const MOST_TRIALS: usize = 40;

/// After so many kinks that move nothing, the top is bracketed to this ratio by bisection.
const KINKS_BEFORE_BISECTION: usize = 20;
const BRACKET: f64 = 1.0001;

/// What changes as rho moves one way from an optimal basis, per unit of that move.
struct Stretch {
    start: Station,
    sign: f64,
    unknowns: Vec<f64>,
    multipliers: Vec<f64>,
    /// How far the basis stays optimal, and how far rho must move for the solver to see that.
    length: f64,
    beyond: f64,
    /// The term that then reaches this corner, if that is what ends the stretch.
    blocker: Option<(usize, f64)>,
}

impl Simplex<'_> {
    fn stretch(&self, sign: f64) -> Stretch {
        let (program, standing) = (self.program, &self.standing);
        let mut multipliers = standing.slopes(true);
        multipliers.iter_mut().for_each(|rate| *rate *= sign);
        let mut push: Vec<f64> = standing.push().into_iter().map(|rate| sign * rate).collect();
        let mut unknowns = self.curvature.response(&push);
        let mut resisted = self.curvature.times(&unknowns);
        if max_abs(&resisted) <= ZERO * max_abs(&push) {
            unknowns.fill(0.0);
            resisted.fill(0.0);
        }
        axpy(1.0, &resisted, &mut push);
        let (start, shares) = (self.station(0), self.basis.express(push));
        let now = gather(&start.multipliers, &self.basis.holders);
        let (tolerance, least_rate) =
            (self.least_excess(&now), ZERO * program.prepared.terms.heaviest);
        let (mut length, mut beyond, mut blocker) = (f64::INFINITY, f64::INFINITY, None);
        for ((&k, u), share) in self.basis.holders.iter().zip(now).zip(shares) {
            multipliers[k] -= share;
            for side in [-1.0, 1.0].into_iter().filter(|_| standing.is_held(k)) {
                let ([limit, rate], scale) =
                    (standing.slope_beyond(k, side > 0.0), program.lengths[k]);
                let (room, speed) =
                    (side * (limit - u) * scale, side * (-share - sign * rate) * scale);
                if speed > least_rate && (room + 2.0 * tolerance) / speed < beyond {
                    (length, beyond) = (room.max(0.0) / speed, (room + 2.0 * tolerance) / speed);
                }
            }
        }
        let least = SAME_POINT * max_abs(&unknowns);
        let rates = if least > 0.0 { program.rates(&unknowns) } else { Vec::new() };
        for (k, rate) in
            rates.into_iter().enumerate().filter(|&(k, it)| it.abs() > least * program.lengths[k])
        {
            let end = standing.ends()[usize::from(rate > 0.0)][k];
            let step = ((end - standing.values[k]) / rate).max(0.0);
            if step < length {
                (length, beyond, blocker) = (step, step, Some((k, end)));
            }
        }
        Stretch { start, sign, unknowns, multipliers, length, beyond, blocker }
    }

    /// The station at another `rho` on the same stretch.
    fn station_along(&self, stretch: &Stretch, rho: f64, df: usize) -> Station {
        let (mut station, step) = (stretch.start.clone(), stretch.sign * (rho - self.rho()));
        axpy(step, &stretch.unknowns, &mut station.unknowns);
        axpy(step, &stretch.multipliers, &mut station.multipliers);
        station.snap(self.program, self.least_gap());
        Station { rho, df, ..station }
    }

    /// Solves just beyond the end of a stretch downwards, but no lower than the `floor`.
    fn pass(&mut self, stretch: &Stretch, floor: f64) -> Result<Outcome> {
        let (end, pivots) = (self.rho() - stretch.length, self.pivots);
        let mut nudge = (stretch.beyond - stretch.length).max(ZERO * end);
        if let Some((k, at)) = stretch.blocker {
            axpy(stretch.length, &self.program.rates(&stretch.unknowns), &mut self.standing.values);
            self.block(k, at, None);
            self.pivots += 1;
        }
        loop {
            let outcome = self.settle((end - nudge).max(floor))?;
            if outcome != Outcome::Solved || self.pivots > pivots || self.rho() == floor {
                return Ok(outcome);
            }
            nudge *= TRIAL_GROWTH;
        }
    }

    /// Below this, rho is zero but for rounding.
    fn least_rho(&self) -> f64 {
        SAME_POINT * self.program.scale / self.program.prepared.terms.heaviest
    }

    fn penalty(&self) -> f64 {
        self.program.prepared.terms.penalty(&self.unknowns()[..self.program.width()])
    }

    /// Solves at a rho above which the solution no longer changes.
    fn rise(&mut self) -> Result<Outcome> {
        let terms = &self.program.prepared.terms;
        let mut rho = self.program.scale / terms.heaviest;
        if terms.demand == 0.0 {
            let mut frozen =
                self.restarted(f64::INFINITY, self.standing.values.clone(), &self.held_corners())?;
            frozen.settle(f64::INFINITY)?;
            for (&k, u) in frozen.basis.holders.iter().zip(frozen.multipliers()) {
                let weight = self.program.shapes[k].term.weight;
                rho = if weight > 0.0 { rho.max(2.0 * u.abs() / weight) } else { rho };
            }
            *self =
                frozen.restarted(rho, frozen.standing.values.clone(), &frozen.held_corners())?;
        }
        for _ in 0..MOST_TRIALS {
            let (outcome, stretch) = (self.settle(rho)?, self.stretch(1.0));
            if outcome != Outcome::Solved
                || (stretch.length.is_infinite() && max_abs(&stretch.unknowns) == 0.0)
            {
                return Ok(outcome);
            }
            rho =
                TRIAL_GROWTH * rho + if stretch.length.is_finite() { stretch.length } else { 0.0 };
        }
        Ok(Outcome::PivotLimit)
    }

    /// Solves at the rho below which the solution first changes, or at zero if it never does.
    pub fn find_top(&mut self) -> Result<Outcome> {
        if self.program.prepared.terms.heaviest == 0.0 {
            return self.settle(0.0);
        }
        let outcome = self.rise()?;
        let (least, size) =
            (self.penalty(), self.program.prepared.terms.heaviest * self.least_gap());
        let has_moved = |it: &Self| it.penalty() > least * (1.0 + SAME_POINT) + size / LEAST_SCALE;
        for count in (1..).take_while(|_| outcome == Outcome::Solved) {
            let stretch = self.stretch(-1.0);
            let (end, mut below) = (self.rho() - stretch.length, self.clone());
            if end <= self.least_rho() {
                return self.settle(0.0);
            }
            let outcome = below.pass(&stretch, 0.0)?;
            if outcome != Outcome::Solved {
                return Ok(outcome);
            } else if has_moved(&below) || max_abs(&below.stretch(-1.0).unknowns) > 0.0 {
                self.reprice(Prices { rho: end, ..self.standing.prices });
                break;
            }
            *self = below;
            let mut low = 0.0;
            while count == KINKS_BEFORE_BISECTION
                && self.rho() > (BRACKET * low).max(self.least_rho())
            {
                let (mut trial, rho) = (self.clone(), self.rho().midpoint(low));
                match trial.settle(rho)? == Outcome::Solved && !has_moved(&trial) {
                    true if max_abs(&trial.stretch(-1.0).unknowns) == 0.0 => *self = trial,
                    _ => low = rho,
                }
            }
        }
        Ok(outcome)
    }

    /// Reports each kink from the top, where the solver must stand, down to the `floor`. A jump is two
    /// kinks that differ only by rounding.
    pub fn trace(&mut self, report: &mut Report, floor: f64, max_df: f64) -> Result<Ending> {
        let (top, mut stretch, mut df) = (self.rho(), self.stretch(-1.0), self.freedom());
        let mut kink = self.station(df);
        loop {
            self.program.prepared.cx.report(1.0 - self.rho() / top);
            let outcome = self.pass(&stretch, floor)?;
            let (below, df_below) = (self.stretch(-1.0), self.freedom());
            let after = self.station_along(&below, kink.rho, df_below);
            let blur = ZERO * kink.rho * (max_abs(&below.unknowns) + max_abs(&stretch.unknowns));
            let has_jumped = max_abs(&difference(&after.unknowns, &kink.unknowns))
                > blur + self.least_gap() / LEAST_SCALE;
            let turn = max_abs(&difference(&below.unknowns, &stretch.unknowns));
            let is_last = outcome != Outcome::Solved || df as f64 >= max_df;
            if has_jumped
                || turn > SAME_POINT * max_abs(&below.unknowns)
                || df_below != df
                || kink.rho == top
                || is_last
            {
                let is_sound = self.add_kink(&kink, df_below, report)?;
                match outcome {
                    Outcome::PivotLimit => return Ok(Ending::IterationLimit),
                    Outcome::Solved if is_sound && is_last => return Ok(Ending::MaxDf),
                    Outcome::Solved if is_sound && !has_jumped => {}
                    Outcome::Solved if is_sound && self.add_landing(after, &below, report)? => {}
                    _ => return Ok(Ending::Inaccurate),
                }
            }
            (stretch, df) = (below, df_below);
            let end = self.rho() - stretch.length;
            if end <= floor.max(self.least_rho()) * (1.0 + ZERO) {
                let is_sound =
                    self.add_kink(&self.station_along(&stretch, floor, df), df, report)?;
                return Ok(if is_sound { Ending::Complete } else { Ending::Inaccurate });
            }
            kink = self.station_along(&stretch, end, df);
        }
    }

    /// Adds the kink `after` a jump. Under a faint ridge, other kinks may lie too near it to be told
    /// apart, and the jump then lands where the solver stands.
    fn add_landing(&self, after: Station, below: &Stretch, report: &mut Report) -> Result<bool> {
        let (step, df) = (ROUNDOFF * after.rho, after.df);
        Ok(self.add_kink(&Station { rho: after.rho - step, ..after }, df, report)?
            || self.add_kink(&self.station_along(below, self.rho() + step, df), df, report)?)
    }

    /// Says whether the kink is certified. One that is not is left out, unless it is the first.
    pub fn add_kink(&self, kink: &Station, df_below: usize, report: &mut Report) -> Result<bool> {
        kink.report(self, report, (kink.rho, None))?;
        let points = &mut report.solution.points;
        let (count, last) = (points.len(), points.len() - 1);
        points[last].df_below = df_below as f64;
        let is_sound = points[last].status == Status::Optimal;
        points.truncate(if is_sound { count } else { last.max(1) });
        Ok(is_sound)
    }
}
