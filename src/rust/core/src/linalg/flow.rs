//! Maximum flows in a part of a network, starting from the flows that it has: the push-relabel
//! method (Goldberg and Tarjan, 1988). No crate that we know starts warm or keeps to a part.

use std::collections::VecDeque;
use std::ops::Range;

use crate::context::Context;
use crate::error::Result;

const UNREACHED: u32 = u32::MAX;

/// Distances are measured anew after a relabelling for every other node, and so many more.
const SPARE_RELABELS: usize = 2;

/// One direction of an edge. Invariant: its sister has the opposite flow and limits.
#[derive(Clone, Copy, Default)]
pub struct Arc {
    pub head: u32,
    sister: u32,
    flow: f64,
    least: f64,
    most: f64,
}

impl Arc {
    pub fn flow(&self) -> f64 {
        self.flow
    }

    /// Whether the flow is fixed, so that the edge joins nothing.
    pub fn is_frozen(&self) -> bool {
        self.least == self.most
    }

    /// How much more can go `FORWARD` along the arc, or else backward.
    #[inline(always)]
    fn room<const FORWARD: bool>(&self) -> f64 {
        if FORWARD { self.most - self.flow } else { self.flow - self.least }
    }

    #[inline(always)]
    fn room_against<const FORWARD: bool>(&self) -> f64 {
        if FORWARD { self.room::<false>() } else { self.room::<true>() }
    }
}

/// A *part* is a set of nodes whose arcs to all others are frozen. Invariant: between calls every
/// node is `UNREACHED`.
pub struct Network {
    starts: Vec<u32>,
    arcs: Vec<Arc>,
    distance: Vec<u32>,
    /// What each node has to pass on; negative if it can take something in.
    pub excess: Vec<f64>,
}

impl Network {
    /// With every flow frozen at zero. Also returns the arc of each edge, from its first node.
    pub fn new(nodes: usize, edges: impl Iterator<Item = [u32; 2]> + Clone) -> (Self, Vec<u32>) {
        let mut starts = vec![0_u32; nodes + 1];
        edges.clone().flatten().for_each(|j| starts[j as usize + 1] += 1);
        (0..nodes).for_each(|j| starts[j + 1] += starts[j]);
        let (mut next, mut arcs) = (starts.clone(), vec![Arc::default(); starts[nodes] as usize]);
        let place = |[tail, head]: [u32; 2]| {
            let [own, sister] = [tail, head].map(|j| next[j as usize]);
            [tail, head].iter().for_each(|&j| next[j as usize] += 1);
            arcs[own as usize] = Arc { head, sister, ..Arc::default() };
            arcs[sister as usize] = Arc { head: tail, sister: own, ..Arc::default() };
            own
        };
        let placed = edges.map(place).collect();
        let (distance, excess) = (vec![UNREACHED; nodes], vec![0.0; nodes]);
        (Self { starts, arcs, distance, excess }, placed)
    }

    /// The numbers of the arcs that leave node `j`.
    #[inline(always)]
    pub fn leaving(&self, j: u32) -> Range<usize> {
        self.starts[j as usize] as usize..self.starts[j as usize + 1] as usize
    }

    #[inline(always)]
    pub fn arcs(&self, j: u32) -> &[Arc] {
        &self.arcs[self.leaving(j)]
    }

    #[inline(always)]
    pub fn arc(&self, a: usize) -> &Arc {
        &self.arcs[a]
    }

    pub fn sister(&self, a: usize) -> usize {
        self.arcs[a].sister as usize
    }

    pub fn outflow(&self, j: u32) -> f64 {
        self.arcs(j).iter().map(Arc::flow).sum()
    }

    /// The most that arc `a` can carry.
    pub fn capacity(&self, a: usize) -> f64 {
        self.arcs[a].most
    }

    /// Gives arc `a` new limits, and the flow within them that is nearest to `flow`.
    pub fn set(&mut self, a: usize, (least, most): (f64, f64), flow: f64) {
        let (flow, sister) = (flow.max(least).min(most), self.sister(a));
        self.arcs[a] = Arc { flow, least, most, ..self.arcs[a] };
        self.arcs[sister] = Arc { flow: -flow, least: -most, most: -least, ..self.arcs[sister] };
    }

    /// Fixes the flow of arc `a` at its capacity.
    pub fn freeze(&mut self, a: usize) {
        let Arc { flow, most, .. } = self.arcs[a];
        let full = if most.is_finite() { most } else { flow };
        self.set(a, (full, full), full);
    }

    /// Cancels as much of the excess in a `part` against its deficits as the arcs allow. Moving the
    /// more scattered kind towards the other gathers it on the way, which takes far fewer pushes.
    pub fn balance(&mut self, cx: &Context, part: &[u32]) -> Result<()> {
        let rich = part.iter().filter(|&&j| self.excess[j as usize] > 0.0).count();
        let poor = part.iter().filter(|&&j| self.excess[j as usize] < 0.0).count();
        if rich >= poor { self.route::<true>(cx, part) } else { self.route::<false>(cx, part) }
    }

    /// Passes each node's excess or deficit towards the root of a spanning forest, as far as its
    /// arcs allow. Roots are taken in the order of `nodes`. On a tree with room, that leaves
    /// nothing to route.
    pub fn gather(&mut self, nodes: impl Iterator<Item = u32>) {
        let mut order = Vec::with_capacity(self.excess.len());
        for root in nodes {
            if self.distance[root as usize] == UNREACHED {
                let mut tree = vec![root];
                self.search(&mut tree, |arc| !arc.is_frozen());
                order.append(&mut tree);
            }
        }
        for &j in order.iter().rev() {
            for a in self.leaving(j) {
                let Arc { head, flow, least, most, .. } = self.arcs[a];
                if self.distance[head as usize] < self.distance[j as usize] {
                    let amount = self.excess[j as usize].max(least - flow).min(most - flow);
                    self.set(a, (least, most), flow + amount);
                    self.excess[j as usize] -= amount;
                    self.excess[head as usize] += amount;
                }
            }
        }
        order.iter().for_each(|&j| self.distance[j as usize] = UNREACHED);
    }

    /// Moves the excess in a `part` `FORWARD` to the deficits, or else the deficits back to the
    /// excess.
    pub fn route<const FORWARD: bool>(&mut self, cx: &Context, part: &[u32]) -> Result<()> {
        let sign = if FORWARD { 1.0 } else { -1.0 };
        let mut order = Vec::with_capacity(part.len());
        loop {
            order.clear();
            order.extend(part.iter().filter(|&&j| sign * self.excess[j as usize] < 0.0));
            self.search(&mut order, |arc| arc.room_against::<FORWARD>() > 0.0);
            let is_active = |j: &&u32| sign * self.excess[**j as usize] > 0.0;
            let active: Vec<u32> = order.iter().rev().filter(is_active).copied().collect();
            let is_done = active.is_empty() || self.discharge::<FORWARD>(&order, active);
            order.iter().for_each(|&j| self.distance[j as usize] = UNREACHED);
            if is_done {
                return Ok(());
            }
            cx.check_interrupt()?;
        }
    }

    /// Extends `order` by the nodes that `usable` arcs lead to, breadth first, and notes their
    /// distances.
    #[inline(always)]
    fn search(&mut self, order: &mut Vec<u32>, usable: impl Fn(&Arc) -> bool) {
        order.iter().for_each(|&j| self.distance[j as usize] = 0);
        let mut done = 0;
        while let Some(&j) = order.get(done) {
            let further = self.distance[j as usize] + 1;
            for arc in &self.arcs[self.leaving(j)] {
                let distance = &mut self.distance[arc.head as usize];
                if *distance == UNREACHED && usable(arc) {
                    *distance = further;
                    order.push(arc.head);
                }
            }
            done += 1;
        }
    }

    /// Pushes and relabels until the distances are stale, or no node is active, which it then says.
    fn discharge<const FORWARD: bool>(&mut self, order: &[u32], active: Vec<u32>) -> bool {
        let (sign, limit) = (if FORWARD { 1.0 } else { -1.0 }, order.len() as u32);
        let (mut queue, mut relabels) = (VecDeque::from(active), 0);
        // One sweep from the furthest node inwards gathers everything that has a way.
        for &j in order.iter().rev() {
            if sign * self.excess[j as usize] > 0.0 {
                self.push::<FORWARD>(j, |_| ());
            }
        }
        queue.clear();
        queue.extend(order.iter().rev().filter(|&&j| sign * self.excess[j as usize] > 0.0));
        while let Some(j) = queue.pop_front() {
            let nearest = self.push::<FORWARD>(j, |other| queue.push_back(other));
            if sign * self.excess[j as usize] > 0.0 {
                let is_stuck = nearest >= limit;
                self.distance[j as usize] = if is_stuck { UNREACHED } else { nearest + 1 };
                queue.extend((!is_stuck).then_some(j));
                relabels += 1;
                if relabels > order.len() / 2 + SPARE_RELABELS {
                    return false;
                }
            }
        }
        true
    }

    /// Pushes what node `j` has to nearer nodes, and names those that this `activates`. Returns the
    /// least distance of a neighbour that could still take some.
    #[inline(always)]
    fn push<const FORWARD: bool>(&mut self, j: u32, mut activates: impl FnMut(u32)) -> u32 {
        let (sign, own) = (if FORWARD { 1.0 } else { -1.0 }, self.distance[j as usize]);
        let (mut left, mut nearest) = (sign * self.excess[j as usize], UNREACHED);
        for a in self.leaving(j) {
            let arc = self.arcs[a];
            let (room, distance) = (arc.room::<FORWARD>(), self.distance[arc.head as usize]);
            if room > 0.0 && distance >= own {
                nearest = nearest.min(distance);
            } else if room > 0.0 {
                let amount = room.min(left);
                let full = if FORWARD { arc.most } else { arc.least };
                let flow = if amount < room { arc.flow + sign * amount } else { full };
                (self.arcs[a].flow, self.arcs[arc.sister as usize].flow) = (flow, -flow);
                let theirs = &mut self.excess[arc.head as usize];
                let was_idle = sign * *theirs <= 0.0;
                *theirs += sign * amount;
                if was_idle && sign * *theirs > 0.0 {
                    activates(arc.head);
                }
                left -= amount;
                if left <= 0.0 {
                    break;
                }
            }
        }
        self.excess[j as usize] = sign * left;
        nearest
    }

    /// After routing, the nodes that an excess of more than `dust` can still reach `FORWARD`, or
    /// else such a deficit backward: one side of a minimum cut.
    pub fn cut<const FORWARD: bool>(&mut self, part: &[u32], dust: f64) -> Vec<u32> {
        let sign = if FORWARD { 1.0 } else { -1.0 };
        let seeds = part.iter().copied().filter(|&j| sign * self.excess[j as usize] > dust);
        self.closure(seeds.collect(), |arc| arc.room::<FORWARD>() > 0.0)
    }

    /// `nodes`, and all that `usable` arcs lead to from them.
    pub fn closure(&mut self, mut nodes: Vec<u32>, usable: impl Fn(&Arc) -> bool) -> Vec<u32> {
        self.search(&mut nodes, usable);
        nodes.iter().for_each(|&j| self.distance[j as usize] = UNREACHED);
        nodes
    }
}
