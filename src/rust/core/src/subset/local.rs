//! The local search: backward elimination, the best additions and swaps, and random restarts from
//! near the best subset. The tableau estimates each move, and a move that looks good is then solved.

use super::members::{Candidate, OUT};
use super::tableau::Tableau;
use crate::error::Result;
use crate::linalg::vector::jitter;
use crate::tolerance::{SAME_POINT, ZERO};

/// Of the moves from one subset, no more than so many are solved.
const MOST_TRIES: usize = 24;

/// Where inequalities bind, an estimate can be too high. So many moves are tried all the same.
const DOUBTED_TRIES: usize = 6;

/// A restart replaces up to so many members, and lets so many times as many candidates compete.
const MOST_REPLACED: usize = 4;
const RIVALS: usize = 2;

/// The restarts end when so many in a row have found nothing better.
const PATIENCE: usize = 150;

/// They go on from a subset that is worse than the best by up to this share of a member's worth.
const DRIFT: f64 = 0.3;

/// Estimating one move costs so much work.
const WORK_PER_MOVE: f64 = 6.0;

/// One candidate joins and one member leaves, or only one of the two happens.
#[derive(Clone, Copy)]
struct Move<'c> {
    joins: Option<&'c Candidate>,
    leaves: Option<&'c Candidate>,
    change: f64,
}

pub struct LocalSearch<'c> {
    pub candidates: &'c [Candidate],
    pub size: usize,
}

impl<'c> LocalSearch<'c> {
    fn members(&self, subset: &Tableau) -> Vec<&'c Candidate> {
        self.candidates.iter().filter(|it| subset.has(it)).collect()
    }

    fn outsiders(&self, subset: &Tableau) -> Vec<&'c Candidate> {
        self.candidates.iter().filter(|it| !subset.has(it) && it.member_hull().is_some()).collect()
    }

    /// Drops the member that costs least, until the size is met or none can leave.
    pub fn shrink<'s>(&self, mut subset: Tableau<'s>) -> Result<Tableau<'s>> {
        'drops: loop {
            subset.prune(self.candidates);
            let members = self.members(&subset);
            if members.len() <= self.size {
                return Ok(subset);
            }
            let cost = |it: &'c Candidate| (subset.cost_on_face(it.column), it);
            let mut costs: Vec<_> =
                members.into_iter().filter(|it| it.can_leave).map(cost).collect();
            costs.sort_by(|a, b| a.0.total_cmp(&b.0));
            for (_, member) in costs {
                if let Some(smaller) = subset.with_range(member.column, OUT, f64::INFINITY)? {
                    subset = smaller;
                    continue 'drops;
                }
            }
            return Ok(subset);
        }
    }

    /// The subset near this one that no move improves, if any meets all the rules.
    pub fn improve<'s>(&self, start: Tableau<'s>) -> Result<Option<Tableau<'s>>> {
        let start = self.shrink(start)?.commit(self.candidates, f64::INFINITY)?;
        let Some(mut subset) = start.filter(|it| self.members(it).len() <= self.size) else {
            return Ok(None);
        };
        'moves: loop {
            for Move { joins, leaves, .. } in self.moves(&subset)? {
                let mut moved = subset.clone();
                joins.inspect(|it| moved.admit(it));
                leaves.inspect(|it| moved.range[it.column] = OUT);
                if let Some(better) = moved.commit(self.candidates, subset.cutoff())? {
                    subset = better;
                    continue 'moves;
                }
            }
            return Ok(Some(subset));
        }
    }

    /// The moves that are worth solving, the most promising first.
    fn moves(&self, subset: &Tableau) -> Result<Vec<Move<'c>>> {
        let (members, outsiders) = (self.members(subset), self.outsiders(subset));
        let (slope, curvature) = (subset.computed(), subset.diagonal());
        let enough = subset.cutoff() - subset.objective();
        let (mut moves, mut doubted) = (Vec::new(), Vec::new());
        if members.len() < self.size {
            let joining = outsiders.iter().map(|&it| Move {
                joins: Some(it),
                leaves: None,
                change: best_change(it, slope[it.column], curvature[it.column]),
            });
            moves.extend(joining.filter(|it| it.change < enough));
        }
        let is_bound = subset.has_binding_inequality();
        // An addition that helps is never worse than the same with a member dropped.
        let leavers = if moves.is_empty() || is_bound { &members[..] } else { &[] };
        for &member in leavers.iter().filter(|it| it.can_leave) {
            let (row, value) = (subset.row(member.column)?, subset.value(member.column));
            let (step, stiffness) = match subset.is_held(member.column) {
                true => (-value, 0.0),
                false => {
                    let stiffness = (-row[member.column]).max(SAME_POINT).recip();
                    (value * stiffness, stiffness)
                }
            };
            let cost = match subset.is_held(member.column) {
                true => subset.cost_on_face(member.column),
                false => value * step / 2.0,
            };
            let mut best = Move { joins: None, leaves: Some(member), change: cost };
            for &joiner in &outsiders {
                let (j, rate) = (joiner.column, row[joiner.column]);
                let (slope, curvature) =
                    (slope[j] + rate * step, curvature[j] + rate * rate * stiffness);
                // Most joiners would gain too little even without their bounds.
                if slope * slope > 2.0 * curvature * (cost - best.change.max(enough)) {
                    let change = cost + best_change(joiner, slope, curvature);
                    let swap = Move { joins: Some(joiner), change, ..best };
                    moves.extend((change < enough).then_some(swap));
                    best = if change < best.change { swap } else { best };
                }
            }
            match best.change < enough {
                true => moves.extend(best.joins.is_none().then_some(best)),
                false => doubted.extend(is_bound.then_some(best)),
            }
            subset.system.spend(WORK_PER_MOVE * outsiders.len() as f64);
        }
        Ok([best_of(moves, MOST_TRIES), best_of(doubted, DOUBTED_TRIES)].concat())
    }

    /// Restarts from near the `best` subset, or from near `start` while there is none, until the
    /// patience runs out or the system's work reaches the `deadline`.
    pub fn restart<'s>(
        &self,
        start: &Tableau<'s>,
        best: &mut Option<Tableau<'s>>,
        deadline: f64,
    ) -> Result<()> {
        let mut current = best.as_ref().unwrap_or(start).clone();
        let (mut seed, mut failures) = (0, 0);
        let mut draw = |count: usize| {
            seed += 1;
            (jitter(seed) * count as f64) as usize
        };
        while failures < PATIENCE && start.system.work() < deadline {
            failures += 1;
            let Some(shaken) = self.shaken(&current, &mut draw)? else { continue };
            let shaken = self.shrink(shaken)?;
            if best.is_none() && self.members(&shaken).len() <= self.members(&current).len() {
                current = shaken.clone();
            }
            let Some(found) = self.improve(shaken)? else { continue };
            if best.as_ref().is_none_or(|best| found.objective() < best.cutoff()) {
                (*best, failures) = (Some(found.clone()), 0);
            }
            let worth = self.members(&found).into_iter().map(|it| found.cost_on_face(it.column));
            let slack = DRIFT * worth.fold(f64::INFINITY, f64::min);
            if best.as_ref().is_some_and(|best| found.objective() <= best.objective() + slack) {
                current = found;
            }
        }
        Ok(())
    }

    /// The subset with some random candidates added, and then some random members dropped.
    fn shaken<'s>(
        &self,
        subset: &Tableau<'s>,
        draw: &mut impl FnMut(usize) -> usize,
    ) -> Result<Option<Tableau<'s>>> {
        let (mut members, outsiders) = (self.members(subset), self.outsiders(subset));
        let (mut shaken, count) = (subset.clone(), 1 + draw(MOST_REPLACED));
        subset.spend();
        members.iter().for_each(|it| shaken.admit(it));
        for _ in 0..(RIVALS * count).min(outsiders.len()) {
            shaken.admit(outsiders[draw(outsiders.len())]);
        }
        if !shaken.solve(f64::INFINITY)?.is_feasible() {
            return Ok(None);
        }
        members.retain(|it| it.can_leave);
        for _ in 0..count.min(members.len()) {
            let member = members.swap_remove(draw(members.len()));
            shaken = shaken.with_range(member.column, OUT, f64::INFINITY)?.unwrap_or(shaken);
        }
        Ok(Some(shaken))
    }
}

/// The least change of the objective if a candidate with this slope and curvature joins.
fn best_change(joiner: &Candidate, slope: f64, curvature: f64) -> f64 {
    let curvature = curvature.max(ZERO);
    let change = |[lower, upper]: [f64; 2]| {
        let value = (-slope / curvature).max(lower).min(upper);
        value * (slope + curvature * value / 2.0)
    };
    joiner.sides.into_iter().flatten().map(change).fold(f64::INFINITY, f64::min)
}

fn best_of(mut moves: Vec<Move>, count: usize) -> Vec<Move> {
    let order = |a: &Move, b: &Move| a.change.total_cmp(&b.change);
    if moves.len() > count {
        moves.select_nth_unstable_by(count, order);
        moves.truncate(count);
    }
    moves.sort_by(order);
    moves
}
