//! The groups of nodes that edges join at equal values: the face of a signal.

use super::graph::{Nodes, Signal};
use crate::linalg::total::Total;

/// Rounding is taken out at most this many times, each of which may join more groups.
const MOST_POLISHES: usize = 4;

/// Invariant: groups are numbered in the order of their first nodes.
pub struct Groups {
    pub labels: Vec<u32>,
    pub count: usize,
}

/// What is summed over a group.
#[derive(Clone, Copy, Default)]
struct Balance {
    value: f64,
    is_pinned: bool,
    gradient: Total,
    curvature: f64,
}

impl Groups {
    /// Joins the ends of each edge whose values are within `tolerance`.
    pub fn new(signal: &Signal, beta: &[f64], tolerance: f64) -> Self {
        let mut labels: Vec<u32> = (0..beta.len() as u32).collect();
        let root = |labels: &mut [u32], mut j: u32| {
            while labels[j as usize] != j {
                labels[j as usize] = labels[labels[j as usize] as usize];
                j = labels[j as usize];
            }
            j
        };
        for (_, link, _) in signal.edges().filter(|edge| edge.1.rise(beta).abs() <= tolerance) {
            let (a, b) = (root(&mut labels, link.ends[0]), root(&mut labels, link.ends[1]));
            labels[a.max(b) as usize] = a.min(b);
        }
        let mut count = 0;
        for j in 0..labels.len() {
            let leader = labels[j] as usize;
            labels[j] = if leader == j { count } else { labels[leader] };
            count += u32::from(leader == j);
        }
        Self { labels, count: count as usize }
    }

    /// Makes values that are optimal but for rounding exactly equal, zero or at their bounds, and
    /// gives every other group the value that balances it.
    pub fn polish(signal: &Signal, node: impl Nodes, rho: f64, beta: &mut [f64]) -> Self {
        let tolerance = signal.tolerance();
        let mut groups = Self::new(signal, beta, tolerance);
        for _ in 0..MOST_POLISHES {
            let is_near = |rise: f64| rise != 0.0 && rise.abs() <= tolerance;
            groups.balance(signal, node, rho, beta);
            if !signal.edges().any(|(_, link, _)| is_near(link.rise(beta))) {
                break;
            }
            groups = Self::new(signal, beta, tolerance);
        }
        groups
    }

    fn balance(&self, signal: &Signal, node: impl Nodes, rho: f64, beta: &mut [f64]) {
        let (mut sums, tolerance) = (Vec::<Balance>::with_capacity(self.count), signal.tolerance());
        for (j, (&label, &value)) in self.labels.iter().zip(&*beta).enumerate() {
            if label as usize == sums.len() {
                sums.push(Balance { value, ..Balance::default() });
            }
            let (sum, node) = (&mut sums[label as usize], node(j));
            sum.gradient
                .add(node.gradient(sum.value, rho) + rho * node.term.weight.copysign(value));
            sum.curvature += node.curvature();
            let is_near = |corner: f64| (value - corner).abs() <= tolerance;
            if is_near(node.term.lower) || is_near(node.term.upper) || is_near(0.0) {
                let corner = node.term.corners().find(|&corner| is_near(corner));
                (sum.value, sum.is_pinned) =
                    corner.map_or((sum.value, sum.is_pinned), |c| (c, true));
            }
        }
        for (_, link, term) in signal.edges() {
            let (from, to) =
                (self.labels[link.ends[0] as usize], self.labels[link.ends[1] as usize]);
            if from != to {
                let force = rho * term.weight.copysign(link.rise(beta));
                sums[from as usize].gradient.add(-force);
                sums[to as usize].gradient.add(force);
            }
        }
        for sum in sums.iter_mut().filter(|sum| !sum.is_pinned && sum.curvature > 0.0) {
            sum.value -= sum.gradient.value() / sum.curvature;
        }
        for (j, (value, &label)) in beta.iter_mut().zip(&self.labels).enumerate() {
            *value = node(j).term.clamp(sums[label as usize].value) + 0.0;
        }
    }

    /// The trace of the hat matrix: each group that is observed and not at a corner counts for the
    /// share of its curvature that is not the ridge's.
    pub fn freedom(&self, node: impl Nodes, beta: &[f64]) -> f64 {
        let mut sums = vec![(0.0, 0.0, false); self.count];
        for (j, (&label, &value)) in self.labels.iter().zip(beta).enumerate() {
            let ((weight, curvature, is_pinned), node) = (&mut sums[label as usize], node(j));
            (*weight, *curvature) = (*weight + node.weight, *curvature + node.curvature());
            *is_pinned |= node.term.is_corner(value);
        }
        let free = sums.iter().filter(|&&(weight, _, is_pinned)| weight > 0.0 && !is_pinned);
        free.map(|(weight, curvature, _)| weight / curvature).sum::<f64>() + 0.0
    }
}
