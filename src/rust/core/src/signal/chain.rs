//! A signal whose edges all join neighbours: the values by dynamic programming, and the forces by
//! running sums.

use super::graph::{Node, Nodes, Signal};
use crate::linalg::dynamic::{Line, Stage, least_cost};
use crate::terms::Term;
use crate::tolerance::ROUNDOFF;

pub struct Chain<'s> {
    signal: &'s Signal<'s>,
    /// The slopes of the cost of a fall and of a rise from each node to the next, per unit of rho.
    slopes: Vec<(f64, f64)>,
}

/// The forces that are optimal at a `rise`, given the slopes of the link.
#[inline(always)]
fn force_range((fall, ascent): (f64, f64), rise: f64, rho: f64) -> (f64, f64) {
    let scaled = |slope: f64| if slope.is_finite() { slope * rho } else { slope };
    let is_allowed = |slope: f64| slope.is_finite();
    match (scaled(fall), scaled(ascent)) {
        (_, most) if rise > 0.0 && is_allowed(most) => (most, most),
        (least, _) if rise < 0.0 && is_allowed(least) => (least, least),
        range => range,
    }
}

#[inline(always)]
fn within(x: f64, (least, most): (f64, f64)) -> f64 {
    let raised = if x > least { x } else { least };
    if raised < most { raised } else { most }
}

impl<'s> Chain<'s> {
    pub fn new(signal: &'s Signal) -> Self {
        let mut slopes = vec![(0.0, 0.0); signal.len()];
        for (_, link, term) in signal.edges() {
            let ((fall, rise), sum) = (term.slopes(0.0), &mut slopes[link.ends[0] as usize]);
            *sum = (sum.0 + fall, sum.1 + rise);
        }
        Self { signal, slopes }
    }

    pub fn slopes(&self) -> &[(f64, f64)] {
        &self.slopes
    }

    /// The optimal values, up to the rounding of long sums. Which values are above a level depends
    /// on the slopes at that level alone, so the positive and negative parts are separate problems.
    pub fn values(&self, node: impl Nodes, rho: f64) -> Vec<f64> {
        let mut terms = (0..self.slopes.len()).map(|j| node(j).term);
        if rho == 0.0 || terms.all(|term| term.weight == 0.0) {
            return self.smooth_values(node, rho);
        }
        let [mut values, negative] =
            [1.0, -1.0].map(|sign| self.smooth_values(|j| node(j).on_side(sign), rho));
        values.iter_mut().zip(negative).for_each(|(value, negative)| *value += negative);
        values
    }

    /// The same without the nodes' own penalties.
    fn smooth_values(&self, node: impl Nodes, rho: f64) -> Vec<f64> {
        least_cost(
            self.slopes.len(),
            #[inline(always)]
            |j| {
                let node @ Node { term: Term { lower, upper, .. }, .. } = node(j);
                let derivative =
                    Line { intercept: node.gradient(0.0, rho), slope: node.curvature() };
                let link = force_range(self.slopes[j], 0.0, rho);
                Stage { derivative, bounds: (lower, upper), link }
            },
        )
    }

    /// A force for each link that balances the nodes at `beta`, as nearly as any can.
    ///
    /// A forward pass finds the forces that the nodes before each link allow, and a backward pass
    /// chooses among them. Each node may take up its own rounding, so that none gets a whole
    /// group's.
    pub fn forces(&self, node: impl Nodes, beta: &[f64], rho: f64) -> Vec<f64> {
        let (signal, tolerance) = (self.signal, 2.0 * self.signal.tolerance());
        let (mut totals, mut highest) = (vec![0.0; beta.len()], vec![0.0; beta.len()]);
        let (mut least, mut most) = (0.0_f64, 0.0_f64);
        for (j, pair) in beta.windows(2).enumerate() {
            let node = node(j);
            let (gradient, own) = (node.gradient(pair[0], rho), node.term.range(pair[0], rho));
            let play = tolerance * node.curvature();
            let allowed = force_range(self.slopes[j], pair[1] - pair[0], rho);
            least = within(least + (gradient + own.0 - play) - ROUNDOFF * least.abs(), allowed);
            most = within(most + (gradient + own.1 + play) + ROUNDOFF * most.abs(), allowed);
            (totals[j], highest[j]) = (least, most);
        }
        let mut force = 0.0;
        for j in (1..beta.len()).rev() {
            let node = node(j);
            let pull = node.gradient(beta[j], rho) + within(0.0, node.term.range(beta[j], rho));
            force = within(force - pull, (totals[j - 1], highest[j - 1]));
            totals[j - 1] = force;
        }
        let mut forces = highest;
        forces.clear();
        forces.resize(signal.links.len(), 0.0);
        // Penalties come first, and leave to an ordering on the same link only what they cannot
        // bear.
        for (k, link, term) in signal.edges() {
            let left = &mut totals[link.ends[0] as usize];
            forces[k] = within(*left, term.range(term.clamp(link.rise(beta)), rho));
            *left -= forces[k];
        }
        forces
    }
}
