//! The whole path of a signal, stored as its changes.
//!
//! The path is first found without the nodes' own terms, upwards from its end. Bounds then only
//! clip the values. A penalty on the values is linear on each side of zero, so the positive and the
//! negative parts are two such paths, or *sheets*.

mod events;
mod history;
mod kinks;
mod merges;
mod queue;
mod splits;

pub use events::{Event, Events, Limit, events};
use history::History;

use super::graph::{Node, Signal};
use super::{KEPT_STORAGE, Method, Solver};
use crate::context::Context;
use crate::error::Result;
use crate::methods::SignalMethod;
use crate::plan::stores_changes;
use crate::settings::{Control, PathEnd};
use crate::solution::{Changes, Ending, Kink, Point, Sheet, Solution, Status};
use crate::terms::Term;
use crate::tolerance::ROUNDOFF;

/// Counted from the top, each kink that is certified in full is this many times further on than the
/// last.
const SPREAD: usize = 8;

/// The numbers that a sheet takes for each node, while it is found and in both copies.
const SHEET_STORAGE: f64 = 50.0;

/// The sign that the penalty takes on each sheet, and the sheet's range; `None` if the nodes' terms
/// differ in more than their weights.
fn sides(signal: &Signal) -> Option<Vec<(f64, (f64, f64))>> {
    let (terms, Term { lower, upper, .. }) =
        (|| (0..signal.len()).map(|j| signal.node(j).term), signal.node(0).term);
    let penalised = terms().filter(|term| term.weight > 0.0).count();
    if signal.ridge > 0.0 || terms().any(|term| (term.lower, term.upper) != (lower, upper)) {
        return None;
    }
    match penalised {
        0 => Some(vec![(0.0, (lower, upper))]),
        _ if lower >= 0.0 => Some(vec![(1.0, (lower, upper))]),
        _ if upper <= 0.0 => Some(vec![(-1.0, (lower, upper))]),
        _ if penalised == signal.len() => Some(vec![(1.0, (0.0, upper)), (-1.0, (lower, 0.0))]),
        _ => None,
    }
}

impl Solver<'_> {
    /// If this is a chain whose groups cannot split, the rate at which the penalty moves every
    /// value.
    fn common_drift(&self) -> Option<f64> {
        let Method::Chain(chain) = &self.method else { return None };
        let mut links = chain.slopes().iter().filter(|slopes| slopes.0 != slopes.1);
        let nodes = || (0..self.signal.len()).map(|j| self.signal.node(j));
        let drift = nodes().find(|node| node.weight > 0.0).map(|it| it.term.weight / it.weight)?;
        let is_alike = |node: Node| {
            (node.term.weight - drift * node.weight).abs() <= ROUNDOFF * node.term.weight
        };
        let first = links.next();
        (links.all(|slopes| Some(slopes) == first) && nodes().all(is_alike)).then_some(drift)
    }

    /// The history from `rho` of the values without bounds, where the penalty has this `sign`.
    fn history(&mut self, sign: f64, rho: f64, drift: Option<f64>) -> Result<Option<History>> {
        let (cx, signal) = (self.cx, self.signal);
        let nodes = || (0..signal.len()).map(|j| signal.node(j));
        let faintest =
            nodes().map(|node| node.weight).filter(|&w| w > 0.0).fold(f64::MAX, f64::min);
        // The penalty can drive a gap away for good, and so beyond every value that is observed.
        let far =
            2.0 * (signal.size + rho * nodes().map(|it| it.term.weight).sum::<f64>() / faintest);
        let far = if far > 0.0 { far } else { 1.0 };
        let node = |j: usize| {
            let own = signal.node(j);
            let drift = if drift.is_some() { 0.0 } else { sign * own.term.weight };
            let reach = if own.weight == 0.0 && sign != 0.0 { far } else { f64::INFINITY };
            Node { drift, term: Term { weight: 0.0, lower: -reach, upper: reach }, ..own }
        };
        let (mut beta, groups) = self.solve(node, rho)?;
        if let (Method::Chain(chain), Some(_)) = (&self.method, drift) {
            return merges::history(cx, signal, chain.slopes(), (rho, &beta)).map(Some);
        }
        beta.iter_mut().filter(|v| v.abs() >= far).for_each(|v| *v *= f64::INFINITY);
        splits::history(cx, signal, node, (rho, &beta), groups)
    }

    /// The history of each sheet from `rho`.
    fn histories(&mut self, sides: &[(f64, (f64, f64))], rho: f64) -> Result<Option<Vec<History>>> {
        self.cx.afford(SHEET_STORAGE * (sides.len() * self.signal.len()) as f64, "the path")?;
        let (drift, mut histories) = (self.common_drift(), Vec::<History>::new());
        for &(sign, range) in sides {
            let shared = histories.first().filter(|_| drift.is_some()).cloned();
            let history = if shared.is_some() { shared } else { self.history(sign, rho, drift)? };
            let Some(mut history) = history else { return Ok(None) };
            history.sheet.range = range;
            histories.push(history);
        }
        for (history, &(sign, _)) in histories.iter_mut().zip(sides) {
            let Some(rate) = drift.map(|drift| sign * drift).filter(|&rate| rate != 0.0) else {
                break;
            };
            for (slope, life) in history.sheet.slope.to_mut().iter_mut().zip(&history.lives) {
                let is_still = life.weight == 0.0 || (*slope - rate).abs() <= ROUNDOFF * rate.abs();
                *slope = if is_still { 0.0 } else { *slope - rate };
            }
        }
        Ok(Some(histories))
    }

    /// A rho from which the path upwards covers everything down to `floor` or to `max_df`.
    fn start(&mut self, floor: f64, max_df: f64) -> Result<f64> {
        let is_worth = max_df < self.signal.len() as f64 && self.common_drift().is_none();
        let mut rho = if is_worth { self.rho_max()?.unwrap_or(0.0) } else { 0.0 };
        let least = floor.max(ROUNDOFF * rho);
        while rho > least {
            rho /= 2.0;
            let (beta, groups) = self.solve(self.signal.nodes(), rho)?;
            if groups.freedom(self.signal.nodes(), &beta) > max_df {
                return Ok(rho.max(floor));
            }
        }
        Ok(floor)
    }

    /// `rho_max`, from the whole path if there is no quicker way.
    fn first_kink(&mut self, sides: &[(f64, (f64, f64))]) -> Result<Option<f64>> {
        if let Some(rho) = self.rho_max()? {
            return Ok(Some(rho));
        }
        let histories = self.histories(sides, 0.0)?;
        Ok(histories.map(|all| kinks::kinks(&all, self.signal.tolerance())[0].rho))
    }

    fn values(&self, sheets: &[Sheet], rho: f64) -> Vec<f64> {
        let mut beta = vec![0.0; self.signal.len()];
        sheets.iter().for_each(|sheet| sheet.add_values(rho, self.signal.tolerance(), &mut beta));
        beta
    }

    /// The certified point of a path at `rho`.
    fn read(&mut self, sheets: &[Sheet], rho: f64, tol: f64) -> Result<Point> {
        self.cx.check_interrupt()?;
        Ok(self.prove(self.signal.nodes(), self.values(sheets, rho), rho, true)?.point(
            f64::NAN,
            tol,
            false,
        ))
    }

    /// Certifies a spread of the kinks, or all of them if they are few, and returns those points.
    /// That also gives the kinks their loss, objective and residual.
    fn certify(&mut self, changes: &mut Changes, tol: f64) -> Result<Option<Vec<Point>>> {
        let Changes { kinks, certified, sheets } = changes;
        let (last, is_long) = (kinks.len() - 1, stores_changes(kinks.len(), self.signal.len()));
        let next = |&at: &usize| Some(if is_long { (SPREAD * at).max(1) } else { at + 1 });
        certified
            .extend(std::iter::successors(Some(0), next).take_while(|&at| at < last).chain([last]));
        let mut points = Vec::new();
        for &at in certified.iter() {
            let mut point = self.read(sheets, kinks[at].rho, tol)?;
            (point.df, point.df_below, point.iterations) = (kinks[at].df, kinks[at].df_below, at);
            points.push(if is_long { Point { beta: Default::default(), ..point } } else { point });
        }
        let (least, bottom) =
            (self.penalty(&self.values(sheets, kinks[0].rho)), &points[points.len() - 1]);
        let (base, size) =
            (bottom.loss - kinks[last].loss, self.signal.size.max(f64::MIN_POSITIVE));
        for (at, kink) in kinks.iter_mut().enumerate() {
            let after = certified.partition_point(|&other| other < at);
            let before = after - usize::from(certified[after] > at);
            kink.kkt = (kink.kkt / size).max(points[before].kkt).max(points[after].kkt);
            kink.loss += base;
            kink.penalty += least;
        }
        let is_sound = kinks.iter().all(|kink| kink.kkt <= tol && kink.objective().is_finite());
        Ok(is_sound.then(|| if is_long { Vec::new() } else { points }))
    }
}

/// The path, if its structure suits and it is certified. It has its points only if they are few.
pub fn path(
    cx: &Context,
    signal: &Signal,
    end: PathEnd,
    control: &Control,
) -> Result<Option<Solution>> {
    let Some(sides) = sides(signal).filter(|_| !end.relative) else { return Ok(None) };
    let mut solver = Solver::new(cx, signal)?;
    let start = solver.start(end.rho, end.max_df)?;
    let Some(histories) = solver.histories(&sides, start)? else { return Ok(None) };
    let mut kinks = kinks::kinks(&histories, signal.tolerance());
    let is_above = kinks.len() == 1 && start > 0.0;
    let rho_max = if is_above { solver.first_kink(&sides)? } else { Some(kinks[0].rho) };
    let Some(rho_max) = rho_max else { return Ok(None) };
    if rho_max == 0.0 && start > 0.0 {
        // A solution that never moves is given at zero.
        return path(cx, signal, PathEnd { rho: 0.0, max_df: f64::INFINITY, ..end }, control);
    }
    let is_full = |kink: &Kink| kink.df >= end.max_df.floor() || kink.df_below > end.max_df;
    let full = kinks[..kinks.len() - 1].iter().position(is_full);
    kinks.truncate(full.map_or(usize::MAX, |at| at + 1));
    let sheets = histories.into_iter().map(|history| history.sheet).collect();
    let mut changes = Changes { kinks, certified: Vec::new(), sheets };
    let is_limited = control.max_iter.is_some_and(|limit| changes.kinks.len() > limit);
    let points = solver.certify(&mut changes, control.tol)?;
    Ok(points.filter(|_| !is_limited).map(|points| Solution {
        points,
        ending: if full.is_some() { Ending::MaxDf } else { Ending::Complete },
        method: Some(SignalMethod::for_path(solver.common_drift().is_some())),
        rho_max: Some(rho_max),
        changes: Some(changes),
        ..Solution::default()
    }))
}

/// The points of a stored path at each `rho`, with their certificates but no degrees of freedom.
pub fn read(
    cx: &Context,
    signal: &Signal,
    sheets: &[Sheet],
    rho: &[f64],
    tol: f64,
) -> Result<Solution> {
    sheets.iter().try_for_each(|sheet| sheet.check(signal.len()))?;
    let (mut solver, mut points, mut stored) = (Solver::new(cx, signal)?, Vec::new(), 0);
    for (at, &value) in rho.iter().enumerate() {
        cx.report(at as f64 / rho.len() as f64);
        let mut point = solver.read(sheets, value, tol)?;
        if point.status != Status::Optimal {
            point = Point { multipliers: Default::default(), ..solver.point(value, tol)? };
        }
        stored += point.stored();
        cx.afford(KEPT_STORAGE * stored as f64, "the coefficients so far")?;
        points.push(point);
    }
    Ok(Solution { points, ..Solution::default() })
}
