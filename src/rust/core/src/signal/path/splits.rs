//! The path on any graph. As rho rises, groups merge when they meet, and split when the links
//! inside can no longer bear the forces (Hoefling, 2010).
//!
//! The values of rho at which a group holds together are an interval. So one maximum flow at its
//! next meeting clears it until then, and otherwise the minimum cuts lead back to the rho of its
//! split. Flows are per unit of rho, which keeps their limits constant.

use super::history::{Course, History, TIE};
use super::queue::Queue;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::flow::Network;
use crate::linalg::total::Total;
use crate::signal::cuts::network;
use crate::signal::graph::{Nodes, Signal};
use crate::signal::groups::Groups;
use crate::tolerance::{FINE_NOISE, ROUNDOFF};

/// A path may always make so many groups.
const LEAST_GROUP_LIMIT: usize = 1000;

/// More than so many further groups for each node mean that rounding has caused a cycle.
const GROUPS_PER_NODE: usize = 200;

/// The numbers that are kept for each group, here and in the caller's copy.
const GROUP_STORAGE: usize = 20;

/// A group, which has no nodes once it is gone.
#[derive(Default)]
struct Members {
    nodes: Vec<u32>,
    /// Up to which rho it is known to hold together, and the nodes that then rise, if it splits
    /// there.
    horizon: f64,
    rising: Option<Vec<u32>>,
}

/// Invariant: the arcs between groups are frozen at their capacity from the higher to the lower.
struct Tracer<'t, N> {
    cx: &'t Context<'t>,
    signal: &'t Signal<'t>,
    node: N,
    network: Network,
    /// The limits of each arc's flow while it is within a group.
    limits: Vec<(f64, f64)>,
    labels: Vec<u32>,
    members: Vec<Members>,
    history: History,
    queue: Queue,
    is_marked: Vec<bool>,
}

/// The history from `rho`, where the solution is `beta`, unless rounding gets in its way. A gap
/// that the penalty drives away for good has an infinite value.
pub fn history(
    cx: &Context,
    signal: &Signal,
    node: impl Nodes,
    (rho, beta): (f64, &[f64]),
    groups: Groups,
) -> Result<Option<History>> {
    let (mut network, arcs) = network(cx, signal)?;
    let mut limits = vec![(0.0, 0.0); 2 * arcs.len()];
    for ((_, link, term), a) in signal.edges().zip(arcs.into_iter().map(|a| a as usize)) {
        let (least, most) = term.slopes(0.0);
        (limits[a], limits[network.sister(a)]) = ((least, most), (-most, -least));
        let [from, to] = link.ends.map(|j| groups.labels[j as usize]);
        network.set(a, term.slopes(if from == to { 0.0 } else { link.rise(beta) }), 0.0);
        if from != to {
            let force = term.weight.copysign(link.rise(beta));
            network.set(a, (force, force), force);
        }
    }
    let mut lists = vec![Vec::new(); groups.count];
    groups.labels.iter().enumerate().for_each(|(j, &label)| lists[label as usize].push(j as u32));
    let mut tracer = Tracer {
        history: History::new(rho, groups.labels.iter().copied()),
        labels: groups.labels,
        members: Vec::new(),
        queue: Queue::new(),
        is_marked: vec![false; signal.len()],
        cx,
        signal,
        node,
        network,
        limits,
    };
    for nodes in lists {
        tracer.add(beta[nodes[0] as usize], nodes, true);
    }
    Ok(tracer.run()?.then_some(tracer.history))
}

impl<N: Nodes> Tracer<'_, N> {
    /// Follows the groups until none will change again, and says whether it got there.
    fn run(&mut self) -> Result<bool> {
        let (mut due, mut is_early): (Vec<u32>, _) =
            ((0..self.members.len() as u32).collect(), true);
        let first = due.len();
        loop {
            // Everything that touches is one group at this very rho, whatever it does next.
            if is_early {
                due = due.into_iter().map(|group| self.merge(group, true)).collect();
            }
            due.sort_unstable();
            due.dedup();
            for group in due.drain(..) {
                let group = if is_early { group } else { self.merge(group, false) };
                self.schedule(group)?;
            }
            let count = self.members.len();
            self.cx.afford(
                (GROUP_STORAGE * count + self.history.sheet.moved.len()) as f64,
                "the path",
            )?;
            self.cx.report(count as f64 / first as f64 - 1.0);
            if count > LEAST_GROUP_LIMIT + GROUPS_PER_NODE * self.labels.len() {
                return Ok(false);
            }
            let exists = |group: u32| !self.members[group as usize].nodes.is_empty();
            let Some((rho, group)) = self.queue.pop(f64::INFINITY, exists) else { return Ok(true) };
            is_early = !self.history.is_due(rho);
            due.push(group);
            if is_early {
                self.history.move_on(rho);
                let ties = std::iter::from_fn(|| self.queue.pop((1.0 + TIE) * rho, exists));
                due.extend(ties.map(|(_, group)| group));
            }
        }
    }

    /// Makes a group of `nodes`, whose arcs to others are frozen. Without weight it stays at
    /// `value`.
    fn add(&mut self, value: f64, nodes: Vec<u32>, is_early: bool) -> u32 {
        let [mut weight, mut sum, mut pull] = [Total::default(); 3];
        let (group, mut size) = (self.members.len() as u32, 0.0);
        for &j in &nodes {
            let node = (self.node)(j as usize);
            weight.add(node.weight);
            sum.add(node.weight * node.y);
            let frozen = self.network.arcs(j).iter().filter(|arc| arc.is_frozen());
            for force in frozen.map(|arc| arc.flow()).chain([node.drift]) {
                pull.add(force);
                size += force.abs();
            }
            self.labels[j as usize] = group;
        }
        let (weight, pull) =
            (weight.value(), Some(pull.value()).filter(|f| f.abs() > ROUNDOFF * size));
        let course = match weight > 0.0 {
            true => Course { level: sum.value() / weight, slope: -pull.unwrap_or(0.0) / weight },
            false => Course { level: value, slope: 0.0 },
        };
        let parts = self.count_parts(&nodes);
        self.members.push(Members { nodes, horizon: self.history.now(), rising: None });
        self.history.add(course, weight, parts, is_early)
    }

    /// How many connected parts of a group have weight.
    fn count_parts(&mut self, nodes: &[u32]) -> u32 {
        let mut parts = 0;
        for &j in nodes {
            if !self.is_marked[j as usize] && (self.node)(j as usize).weight > 0.0 {
                let part = self.network.closure(vec![j], |arc| !arc.is_frozen());
                part.iter().for_each(|&j| self.is_marked[j as usize] = true);
                parts += 1;
            }
        }
        nodes.iter().for_each(|&j| self.is_marked[j as usize] = false);
        parts
    }

    fn course(&self, group: u32) -> Course {
        self.history.sheet.course(group as usize)
    }

    /// The group across each arc that leaves `group`, and the course of the higher above the lower.
    fn gaps(&self, group: u32) -> impl Iterator<Item = (u32, Course)> {
        let (own, nodes) = (self.course(group), &self.members[group as usize].nodes);
        let arcs = nodes.iter().flat_map(|&j| self.network.leaving(j));
        arcs.filter(|&a| self.network.arc(a).is_frozen()).map(move |a| {
            let other = self.labels[self.network.arc(a).head as usize];
            let (theirs, is_higher) =
                (self.course(other), self.network.capacity(a) == self.limits[a].1);
            let gap = if is_higher { own.above(theirs) } else { theirs.above(own) };
            let is_parallel = gap.slope.abs() <= FINE_NOISE * own.slope.abs();
            (other, Course { slope: if is_parallel { 0.0 } else { gap.slope }, ..gap })
        })
    }

    fn touches(&self, gap: Course) -> bool {
        let now = self.history.now();
        gap.at(now) <= gap.play(now, self.signal.tolerance())
    }

    /// Merges a group with the neighbours that it touches, and returns the result. Unless this is
    /// `early`, it merges with one alone, which is not leaving it.
    fn merge(&mut self, group: u32, is_early: bool) -> u32 {
        let (mut joined, mut done, now) = (vec![group], 0, self.history.now());
        while let Some(&member) = joined.get(done).filter(|_| is_early || done == 0) {
            let meets =
                |(_, gap): &(u32, Course)| self.touches(*gap) && (is_early || gap.slope <= 0.0);
            let met = self.gaps(member).filter(meets).take(if is_early { usize::MAX } else { 1 });
            for (other, gap) in met.collect::<Vec<_>>() {
                self.history.note_mismatch(gap.at(now));
                joined.extend((!joined.contains(&other)).then_some(other));
            }
            done += 1;
        }
        if joined.len() == 1 {
            return group;
        }
        let taken = joined.iter().map(|&old| std::mem::take(&mut self.members[old as usize]).nodes);
        let nodes: Vec<u32> = taken.flatten().collect();
        nodes.iter().for_each(|&j| self.labels[j as usize] = group);
        for a in nodes.iter().flat_map(|&j| self.network.leaving(j)).collect::<Vec<_>>() {
            let arc = self.network.arc(a);
            if arc.is_frozen() && self.labels[arc.head as usize] == group {
                self.network.set(a, self.limits[a], arc.flow());
            }
        }
        let heir = self.add(self.course(group).at(now), nodes, is_early);
        joined.into_iter().for_each(|old| self.history.bequeath(old, heir));
        heir
    }

    /// Splits a group as far as it must split now, and puts the next event of each part in the
    /// queue.
    fn schedule(&mut self, group: u32) -> Result<()> {
        let mut pending = vec![group];
        while let Some(group) = pending.pop() {
            self.cx.check_interrupt()?;
            let (mut meeting, mut is_meeting) = (f64::INFINITY, false);
            for (_, gap) in self.gaps(group).filter(|(_, gap)| gap.slope <= 0.0) {
                match self.touches(gap) {
                    true => is_meeting = true,
                    false if gap.slope < 0.0 => meeting = meeting.min(-gap.level / gap.slope),
                    false => {}
                }
            }
            self.look_ahead(group, meeting)?;
            let Members { horizon, rising, .. } = &self.members[group as usize];
            match rising.as_ref().map(|_| *horizon) {
                Some(split) if self.history.is_due(split) => pending.extend(self.split(group)),
                _ if is_meeting => self.queue.push(self.history.now(), group),
                split => self.queue.push(split.unwrap_or(meeting).min(meeting), group),
            }
        }
        Ok(())
    }

    /// Finds out whether a group holds together up to `rho`, and if not, where and how it splits.
    fn look_ahead(&mut self, group: u32, mut rho: f64) -> Result<()> {
        let Members { nodes, horizon, rising } = &self.members[group as usize];
        let weight = self.history.lives[group as usize].weight;
        if nodes.len() < 2 || rising.is_some() || rho <= *horizon || weight == 0.0 {
            return Ok(());
        }
        let (nodes, course, mut rising) = (nodes.clone(), self.course(group), None);
        while !self.history.is_due(rho) {
            let mut size: f64 = 0.0;
            for &j in &nodes {
                let (node, outflow) = ((self.node)(j as usize), self.network.outflow(j));
                let rate = (node.y - course.level) / rho - course.slope;
                self.network.excess[j as usize] = node.weight * rate - node.drift - outflow;
                size = size.max((node.weight * rate).abs() + node.drift.abs() + outflow.abs());
            }
            self.network.balance(self.cx, &nodes)?;
            let side = self.network.cut::<true>(&nodes, FINE_NOISE * size);
            let Some(earlier) = self.breaking_point(&nodes, &side, course, rho) else { break };
            (rho, rising) = (earlier, Some(side));
        }
        self.members[group as usize] = Members { nodes, horizon: rho, rising };
        Ok(())
    }

    /// The rho at which the links from `side` to the rest of its group's `nodes` reach their
    /// limits, if they are beyond them at `rho`.
    fn breaking_point(
        &mut self,
        nodes: &[u32],
        side: &[u32],
        course: Course,
        rho: f64,
    ) -> Option<f64> {
        side.iter().for_each(|&j| self.is_marked[j as usize] = true);
        let is_observed = |&&j: &&u32| (self.node)(j as usize).weight > 0.0;
        let observed = [nodes, side].map(|list| list.iter().filter(is_observed).count());
        // The excess of the side over what its links can bear is `level + slope * rho`.
        let ([mut level, mut slope], mut sizes) = ([Total::default(); 2], [0.0; 2]);
        for &j in side {
            let node = (self.node)(j as usize);
            level.add(node.weight * (node.y - course.level));
            sizes[0] += node.weight * self.signal.size;
            let leaves = |&a: &usize| !self.is_marked[self.network.arc(a).head as usize];
            let borne = self.network.leaving(j).filter(leaves).map(|a| self.network.capacity(a));
            for force in borne.chain([node.drift, node.weight * course.slope]) {
                slope.add(-force);
                sizes[1] += force.abs();
            }
        }
        side.iter().for_each(|&j| self.is_marked[j as usize] = false);
        let (level, slope, now) = (level.value(), slope.value(), self.history.now());
        let is_beyond = level / rho + slope > FINE_NOISE * (sizes[0] / rho + sizes[1]);
        let is_now = level + slope * now >= -FINE_NOISE * (sizes[0] + sizes[1] * now);
        (is_beyond && slope > 0.0 && (1..observed[0]).contains(&observed[1]))
            .then(|| if is_now { now } else { -level / slope })
    }

    /// Splits a group where it was found to break, and returns the two parts.
    fn split(&mut self, group: u32) -> [u32; 2] {
        let Members { nodes: mut rest, rising, .. } =
            std::mem::take(&mut self.members[group as usize]);
        let (rising, value) =
            (rising.unwrap_or_default(), self.course(group).at(self.history.now()));
        rising.iter().for_each(|&j| self.is_marked[j as usize] = true);
        for a in rising.iter().flat_map(|&j| self.network.leaving(j)).collect::<Vec<_>>() {
            if !self.is_marked[self.network.arc(a).head as usize] {
                self.network.freeze(a);
            }
        }
        rest.retain(|&j| !self.is_marked[j as usize]);
        rising.iter().for_each(|&j| self.is_marked[j as usize] = false);
        let (larger, smaller) =
            if rising.len() > rest.len() { (rising, rest) } else { (rest, rising) };
        let heir = self.add(value, larger, false);
        self.history.bequeath(group, heir);
        self.history.move_nodes(&smaller, heir + 1);
        [heir, self.add(value, smaller, false)]
    }
}
