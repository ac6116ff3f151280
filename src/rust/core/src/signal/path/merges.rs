//! The path of a chain whose links are all alike. As rho rises, neighbouring groups meet and merge.
//!
//! None ever splits: the force on an inner link changes at a weighted mean of the rates of the
//! forces at its group's two ends, and so no faster than its limit.

use super::history::{Course, History};
use super::queue::Queue;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::total::Total;
use crate::signal::graph::Signal;

const NONE: u32 = u32::MAX;

/// A report of progress costs nothing beside so many merges.
const MERGES_PER_CHECK: u32 = 1024;

/// A group that is still there.
#[derive(Clone, Copy)]
struct Run {
    weight: f64,
    /// The weighted sum of the responses.
    sum: Total,
    /// The forces per unit of rho on the links before and after it.
    forces: [f64; 2],
    /// The runs that are linked to it before and after, and whether the latter is higher.
    neighbours: [u32; 2],
    rises: bool,
    group: u32,
}

impl Run {
    fn course(&self) -> Course {
        let per_weight = self.weight.recip();
        let slope = (self.forces[1] - self.forces[0]) * per_weight;
        Course { level: self.sum.value() / self.weight, slope }
    }

    fn absorb(&mut self, next: &Self) {
        self.weight += next.weight;
        self.sum.absorb(next.sum);
        (self.forces[1], self.neighbours[1]) = (next.forces[1], next.neighbours[1]);
        self.rises = next.rises;
    }
}

/// The runs of equal values in `beta`, with each gap joined to a neighbour.
fn first_runs(signal: &Signal, slopes: &[(f64, f64)], beta: &[f64]) -> (Vec<Run>, Vec<u32>) {
    let (mut runs, mut labels) = (Vec::<Run>::new(), Vec::with_capacity(beta.len()));
    let mut value = 0.0;
    for (j, node) in (0..beta.len()).map(|j| (j, signal.node(j))) {
        let (fall, rise) = j.checked_sub(1).map_or((0.0, 0.0), |link| slopes[link]);
        let (count, is_linked) = (runs.len() as u32, fall != rise);
        let joins = |run: &Run| run.weight == 0.0 || node.weight == 0.0 || beta[j] == value;
        if !(is_linked && runs.last().is_some_and(joins)) {
            let rises = beta[j] > value;
            let (force, before) = (if rises { rise } else { fall }, count.wrapping_sub(1));
            if let Some(run) = runs.last_mut().filter(|_| is_linked) {
                (run.forces[1], run.neighbours[1], run.rises) = (force, count, rises);
            }
            let neighbours = [if is_linked { before } else { NONE }, NONE];
            let (sum, forces) = (Total::default(), [force, 0.0]);
            runs.push(Run { weight: 0.0, sum, forces, neighbours, rises, group: count });
        }
        let last = runs.len() - 1;
        runs[last].weight += node.weight;
        runs[last].sum.add(node.weight * node.y);
        value = if node.weight > 0.0 { beta[j] } else { value };
        labels.push(last as u32);
    }
    (runs, labels)
}

/// The history from `rho`, where the solution without the nodes' own terms is `beta`.
pub fn history(
    cx: &Context,
    signal: &Signal,
    slopes: &[(f64, f64)],
    (rho, beta): (f64, &[f64]),
) -> Result<History> {
    let (mut runs, labels) = first_runs(signal, slopes, beta);
    let (mut history, mut queue) = (History::new(rho, labels.into_iter()), Queue::new());
    for run in &runs {
        let course =
            if run.weight > 0.0 { run.course() } else { Course { level: 0.0, slope: 0.0 } };
        history.add(course, run.weight, u32::from(run.weight > 0.0), true);
    }
    // When each run meets the next.
    let mut due = vec![f64::INFINITY; runs.len()];
    let meeting = |runs: &[Run], at: usize, now: f64| {
        let (run, Some(next)) = (&runs[at], runs.get(runs[at].neighbours[1] as usize)) else {
            return f64::INFINITY;
        };
        let [low, high] = if run.rises { [run, next] } else { [next, run] };
        match high.course().above(low.course()) {
            gap if gap.at(now) <= gap.play(now, signal.tolerance()) => now,
            gap if gap.slope < 0.0 => -gap.level / gap.slope,
            _ => f64::INFINITY,
        }
    };
    for (at, due) in due.iter_mut().enumerate() {
        *due = meeting(&runs, at, rho);
        queue.push(*due, at as u32);
    }
    while let Some((time, at)) = queue.pop(f64::INFINITY, |at| due[at as usize].is_finite()) {
        let at = at as usize;
        if due[at] > time {
            continue;
        }
        if !history.is_due(time) {
            history.move_on(time);
        }
        let (now, next) = (history.now(), runs[at].neighbours[1] as usize);
        let (own, other) = (runs[at], runs[next]);
        history.note_mismatch(own.course().above(other.course()).at(now));
        runs[at].absorb(&other);
        let group = history.add(runs[at].course(), runs[at].weight, 1, true);
        [own.group, other.group].into_iter().for_each(|old| history.bequeath(old, group));
        (runs[at].group, due[next]) = (group, f64::INFINITY);
        if let Some(after) = runs.get_mut(other.neighbours[1] as usize) {
            after.neighbours[0] = at as u32;
        }
        for changed in [own.neighbours[0], at as u32].into_iter().filter(|&run| run != NONE) {
            due[changed as usize] = meeting(&runs, changed as usize, now);
            queue.push(due[changed as usize], changed);
        }
        if group % MERGES_PER_CHECK == 0 {
            cx.report(history.moments.len() as f64 / runs.len() as f64);
            cx.check_interrupt()?;
        }
    }
    Ok(history)
}
