//! A signal on any graph, by a sequence of minimum cuts (Hochbaum, 2001).
//!
//! A region of nodes is given the best value that it could share. A maximum flow then either proves
//! that optimal, or cuts off the nodes that belong above or below it, and each side is treated in
//! the same way. The flows are the forces on the links.

use super::graph::{Node, Nodes, Signal};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::flow::Network;
use crate::linalg::total::Total;
use crate::tolerance::ROUNDOFF;

/// The numbers that the method keeps for each node.
const NODE_STORAGE: usize = 8;

/// And for each link.
const LINK_STORAGE: usize = 10;

pub struct Cuts<'s> {
    cx: &'s Context<'s>,
    signal: &'s Signal<'s>,
    network: Network,
    /// For each edge, the arc from its second end to its first.
    arcs: Vec<u32>,
    /// The latest region of each node. Invariant: arcs between regions are frozen.
    regions: Vec<u32>,
    count: u32,
    rho: f64,
}

/// Connected nodes, whose values are known to lie in `range`.
struct Region {
    nodes: Vec<u32>,
    range: (f64, f64),
}

/// The nodes at one rho, with a slope of `steep` in place of each bound.
#[derive(Clone, Copy)]
struct Costs<N> {
    node: N,
    rho: f64,
    steep: f64,
}

/// The network of a signal's edges, and the arc from the second end of each to its first.
pub fn network(cx: &Context, signal: &Signal) -> Result<(Network, Vec<u32>)> {
    let numbers = NODE_STORAGE * signal.len() + LINK_STORAGE * signal.links.len();
    cx.afford(numbers as f64, "the flows along the links")?;
    Ok(Network::new(signal.len(), signal.edges().map(|(_, link, _)| [link.ends[1], link.ends[0]])))
}

impl<N: Nodes> Costs<N> {
    /// The slopes of node `j`'s term to the left and right of `t`.
    #[inline]
    fn own(&self, j: u32, t: f64) -> (f64, f64) {
        let term = (self.node)(j as usize).term;
        match term.range(t, self.rho) {
            _ if t < term.lower => (-self.steep, -self.steep),
            _ if t > term.upper => (self.steep, self.steep),
            (left, right) => (left.max(-self.steep), right.min(self.steep)),
        }
    }

    /// The best common value of a region that is pulled down by `pull` from outside.
    fn common_value(&self, region: &Region, pull: f64) -> f64 {
        let (mut at_zero, mut curvature, mut corners) =
            (Total::default(), Total::default(), vec![]);
        let mut last = None;
        for node in region.nodes.iter().map(|&j| (self.node)(j as usize)) {
            at_zero.add(node.gradient(0.0, self.rho));
            curvature.add(node.curvature());
            if last.replace(node.term) != Some(node.term) {
                corners.extend(node.term.corners());
            }
        }
        at_zero.add(pull);
        let (at_zero, curvature) = (at_zero.value(), curvature.value());
        corners.sort_unstable_by(f64::total_cmp);
        corners.dedup();
        let side = |t: f64, right: bool| {
            let slopes = region.nodes.iter().map(|&j| self.own(j, t));
            Total::of(slopes.map(|slopes| if right { slopes.1 } else { slopes.0 }))
        };
        let next = corners.partition_point(|&t| at_zero + curvature * t + side(t, true) < 0.0);
        let (from, to) = (next.checked_sub(1).map(|at| corners[at]), corners.get(next).copied());
        let own = to.map(|t| side(t, false)).or(from.map(|t| side(t, true))).unwrap_or(0.0);
        let (least, most) = region.range;
        let best = Some(-(at_zero + own) / curvature).filter(|best| !best.is_nan());
        let best = best.unwrap_or(0.0).max(from.unwrap_or(least)).min(to.unwrap_or(most));
        Some(best.max(least).min(most))
            .filter(|t| t.is_finite())
            .unwrap_or(0.0)
            .max(least)
            .min(most)
    }
}

impl<'s> Cuts<'s> {
    pub fn new(cx: &'s Context, signal: &'s Signal) -> Result<Self> {
        let ((network, arcs), regions) = (network(cx, signal)?, vec![0; signal.len()]);
        Ok(Self { cx, signal, network, arcs, regions, count: 0, rho: 0.0 })
    }

    /// The force on each link, as the last call has left it.
    pub fn forces(&self) -> Vec<f64> {
        let mut forces = vec![0.0; self.signal.links.len()];
        for ((k, _, _), &a) in self.signal.edges().zip(&self.arcs) {
            forces[k] = self.network.arc(a as usize).flow();
        }
        forces
    }

    /// Starts again at `rho`, from the last flows in proportion and with the `rise` of each link
    /// known or zero.
    fn reset<N: Nodes>(&mut self, node: N, rho: f64, beta: Option<&[f64]>) -> Costs<N> {
        let share = if rho > 0.0 && rho <= self.rho { rho / self.rho } else { 0.0 };
        for ((_, link, term), &a) in self.signal.edges().zip(&self.arcs) {
            let rise = term.clamp(beta.map_or(0.0, |beta| link.rise(beta)));
            let flow = share * self.network.arc(a as usize).flow();
            self.network.set(a as usize, term.range(rise, rho), flow);
        }
        self.regions.fill(0);
        (self.count, self.rho) = (0, rho);
        Costs { node, rho, steep: self.signal.force_bound(rho) }
    }

    /// The optimal values at `rho`.
    pub fn values(&mut self, node: impl Nodes, rho: f64) -> Result<Vec<f64>> {
        let (costs, mut beta) = (self.reset(node, rho, None), vec![0.0; self.signal.len()]);
        let (all, mut pending): (Vec<u32>, _) = ((0..beta.len() as u32).collect(), Vec::new());
        self.add_regions(&all, (f64::NEG_INFINITY, f64::INFINITY), &mut pending);
        while let Some(region) = pending.pop() {
            self.cx.check_interrupt()?;
            let t = costs.common_value(&region, self.pull(&region.nodes));
            let [below, level, above] = self.separate(costs, region.nodes, t)?;
            level.iter().for_each(|&j| beta[j as usize] = t);
            self.add_regions(&below, (region.range.0, t), &mut pending);
            self.add_regions(&above, (t, region.range.1), &mut pending);
        }
        Ok(beta)
    }

    /// Leaves the flows that balance the nodes at `beta`, as nearly as any can.
    pub fn balance(&mut self, beta: &[f64], rho: f64) -> Result<()> {
        let (costs, mut is_done) =
            (self.reset(self.signal.nodes(), rho, Some(beta)), vec![false; beta.len()]);
        for j in 0..beta.len() {
            if !is_done[j] {
                let group = self.network.closure(vec![j as u32], |arc| !arc.is_frozen());
                group.iter().for_each(|&j| is_done[j as usize] = true);
                if self.load(costs, &group, beta[j], true) {
                    self.network.route::<true>(self.cx, &group)?;
                    self.load(costs, &group, beta[j], false);
                    self.network.route::<false>(self.cx, &group)?;
                } else {
                    self.network.balance(self.cx, &group)?;
                }
            }
        }
        Ok(())
    }

    /// The flow out of a region.
    fn pull(&self, nodes: &[u32]) -> f64 {
        let arcs = nodes.iter().flat_map(|&j| self.network.arcs(j));
        Total::of(arcs.filter(|arc| arc.is_frozen()).map(|arc| arc.flow()))
    }

    /// Sets each node's excess at the value `t`, with the slope of its term to the `right` or left
    /// of that. Says whether those two differ anywhere.
    fn load(&mut self, costs: Costs<impl Nodes>, nodes: &[u32], t: f64, right: bool) -> bool {
        let mut has_corner = false;
        for &j in nodes {
            let (own, gradient) =
                (costs.own(j, t), (costs.node)(j as usize).gradient(t, costs.rho));
            has_corner |= own.0 != own.1;
            self.network.excess[j as usize] =
                -gradient - self.network.outflow(j) - if right { own.1 } else { own.0 };
        }
        has_corner
    }

    /// The nodes that belong below `t`, at it and above it. Without a corner at `t`, those at it
    /// are told only when they are all that is left.
    fn separate(
        &mut self,
        costs: Costs<impl Nodes>,
        mut nodes: Vec<u32>,
        t: f64,
    ) -> Result<[Vec<u32>; 3]> {
        if nodes.len() == 1 {
            return Ok([Vec::new(), nodes, Vec::new()]);
        }
        if !self.load(costs, &nodes, t, true) {
            self.network.balance(self.cx, &nodes)?;
            let above = self.cut_off::<true>(costs, &mut nodes);
            return Ok(if above.is_empty() {
                [above, nodes, vec![]]
            } else {
                [nodes, vec![], above]
            });
        }
        self.network.route::<true>(self.cx, &nodes)?;
        let above = self.cut_off::<true>(costs, &mut nodes);
        self.load(costs, &nodes, t, false);
        self.network.route::<false>(self.cx, &nodes)?;
        let is_rest = !above.is_empty();
        let mut below = self.cut_off::<false>(costs, &mut nodes);
        if is_rest && below.is_empty() && self.is_left::<false>(costs, &nodes) {
            below = std::mem::take(&mut nodes);
        }
        Ok([below, nodes, above])
    }

    /// Whether these nodes are left with more excess, if `UP`, or else deficit, than rounding.
    fn is_left<const UP: bool>(&self, costs: Costs<impl Nodes>, nodes: &[u32]) -> bool {
        let (mut left, mut size) = (0.0, 0.0);
        for &j in nodes {
            let (excess, node): (f64, Node) =
                (self.network.excess[j as usize], (costs.node)(j as usize));
            left += if UP { excess } else { -excess }.max(0.0);
            size += node.curvature() * self.signal.size + costs.rho * node.term.weight;
            size += self.network.arcs(j).iter().map(|arc| arc.flow().abs()).sum::<f64>();
        }
        left > ROUNDOFF * size
    }

    /// Takes the nodes that must go `UP`, or else down, out of `nodes`, unless they are none or
    /// all.
    fn cut_off<const UP: bool>(
        &mut self,
        costs: Costs<impl Nodes>,
        nodes: &mut Vec<u32>,
    ) -> Vec<u32> {
        let side = self.network.cut::<UP>(nodes, 0.0);
        if side.len() == nodes.len() || !self.is_left::<UP>(costs, &side) {
            return Vec::new();
        }
        let rest = self.regions[nodes[0] as usize];
        self.count += 1;
        side.iter().for_each(|&j| self.regions[j as usize] = self.count);
        for a in side.iter().flat_map(|&j| self.network.leaving(j)).collect::<Vec<_>>() {
            if self.regions[self.network.arc(a).head as usize] == rest {
                self.network.freeze(if UP { a } else { self.network.sister(a) });
            }
        }
        nodes.retain(|&j| self.regions[j as usize] == rest);
        side
    }

    /// Makes a region of each connected part of `nodes`, which are all in one region so far.
    fn add_regions(&mut self, nodes: &[u32], range: (f64, f64), pending: &mut Vec<Region>) {
        let Some(whole) = nodes.first().map(|&j| self.regions[j as usize]) else { return };
        for &j in nodes {
            if self.regions[j as usize] == whole {
                let mut part = self.network.closure(vec![j], |arc| !arc.is_frozen());
                // Neighbours in memory are then visited together.
                part.sort_unstable();
                self.count += 1;
                part.iter().for_each(|&j| self.regions[j as usize] = self.count);
                pending.push(Region { nodes: part, range });
            }
        }
    }
}
