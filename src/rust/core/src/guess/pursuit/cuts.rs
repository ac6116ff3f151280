//! The multipliers of edges and coefficients as flows in a network, in the user's units. A
//! coefficient's own term is an edge to one more node, the ground.

use super::Graph;
use crate::context::Context;
use crate::error::Result;
use crate::guess::Guess;
use crate::linalg::flow::Network;
use crate::linalg::vector::max_abs;
use crate::terms::Terms;
use crate::tolerance::ZERO;

/// Flows keep this share of their range from each limit where they can, so that the next small
/// change of the problem needs no pivot.
const MARGIN: f64 = 1e-4;

/// An excess of up to this many margins may be their doing.
const SLIGHT: f64 = 16.0;

/// A term, its arc, and the flow for each unit of its multiplier.
struct Channel {
    term: usize,
    arc: usize,
    gain: f64,
}

impl Channel {
    fn limits(&self, terms: &Terms, rho: f64, value: &[f64]) -> (f64, f64) {
        let (least, most) = terms.list[self.term].range(value[self.term], rho);
        let ends = [self.gain * least, self.gain * most];
        (ends[0].min(ends[1]), ends[0].max(ends[1]))
    }
}

pub struct Cuts<'c> {
    graph: &'c Graph<'c>,
    network: Network,
    channels: Vec<Channel>,
}

impl<'c> Cuts<'c> {
    pub fn new(graph: &'c Graph<'c>) -> Self {
        let (terms, ground) = (graph.terms, graph.terms.width());
        let own = (0..ground).map(|j| (j, [j, ground], terms.unit[j].recip()));
        let edges = graph.edges.iter().map(|edge| (ground + edge.row, edge.ends, graph.gain(edge)));
        let all = own.filter(|&(j, ..)| terms.list[j].corners().next().is_some()).chain(edges);
        let ends = all.clone().map(|(_, ends, _)| ends.map(|j| j as u32));
        let (network, arcs) = Network::new(ground + 1, ends);
        let channel = |((term, _, gain), arc)| Channel { term, arc: arc as usize, gain };
        Self { graph, network, channels: all.zip(arcs).map(channel).collect() }
    }

    /// Changes the multipliers of `guess` to bear as much of the `gradient` as they can. Returns 1
    /// for each coefficient that the rest would raise, -1 for those that it would lower, and else
    /// 0.
    pub fn balance(
        &mut self,
        cx: &Context,
        rho: f64,
        mut gradient: Vec<f64>,
        guess: &mut Guess,
    ) -> Result<Vec<i8>> {
        let (terms, width) = (self.graph.terms, gradient.len());
        for &row in &self.graph.others {
            terms.rows.add_to(row, guess.multiplier[width + row], &mut gradient);
        }
        let gradient = terms.scaled(&gradient);
        let (dust, nodes) = (ZERO * max_abs(&gradient), Vec::from_iter(0..=width as u32));
        let limits = |channel: &Channel| channel.limits(self.graph.terms, rho, &guess.value);
        let widest = self.channels.iter().map(limits).map(|(least, most)| most - least);
        let slight = SLIGHT * MARGIN * widest.filter(|room| room.is_finite()).fold(0.0, f64::max);
        for margin in [MARGIN, 0.0] {
            self.load(rho, margin, &gradient, guess);
            self.network.gather(nodes.iter().rev().copied());
            self.network.excess[width] = f64::NEG_INFINITY;
            self.network.route::<true>(cx, &nodes)?;
            self.network.excess[width] = f64::INFINITY;
            self.network.route::<false>(cx, &nodes)?;
            self.network.excess[width] = 0.0;
            for &Channel { term, arc, gain } in &self.channels {
                guess.multiplier[term] = self.network.arc(arc).flow() / gain;
            }
            if !(dust..slight).contains(&max_abs(&self.network.excess)) {
                break;
            }
        }
        let mut sides = vec![0; width + 1];
        self.network.cut::<true>(&nodes, dust).iter().for_each(|&j| sides[j as usize] = 1);
        self.network.cut::<false>(&nodes, dust).iter().for_each(|&j| sides[j as usize] = -1);
        sides.pop();
        Ok(sides)
    }

    /// Starts from the multipliers of `guess`, with this `margin` taken off each limit.
    fn load(&mut self, rho: f64, margin: f64, gradient: &[f64], guess: &Guess) {
        for channel in &self.channels {
            let (least, most) = channel.limits(self.graph.terms, rho, &guess.value);
            let inset = if (most - least).is_finite() { margin * (most - least) } else { 0.0 };
            let flow = channel.gain * guess.multiplier[channel.term];
            self.network.set(channel.arc, (least + inset, most - inset), flow);
        }
        for (j, slope) in gradient.iter().enumerate() {
            self.network.excess[j] = -slope - self.network.outflow(j as u32);
        }
    }
}
