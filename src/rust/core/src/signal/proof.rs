//! The certificate of a signal's answer, and the answer in the user's terms.

use super::graph::{Link, Nodes, Signal};
use crate::certificate::{Residual, Yardstick};
use crate::linalg::total::Total;
use crate::linalg::vector::max_abs;
use crate::prepare::UNIT_RANGE;
use crate::solution::{Multipliers, Point, SparseVector, Status};
use crate::terms::Term;
use crate::tolerance::LEAST_SCALE;

/// Values, with a force on each link. Invariant: `own` is the multiplier that stationarity then
/// leaves to each node's term.
pub struct Proof<'p, N> {
    signal: &'p Signal<'p>,
    node: N,
    rho: f64,
    beta: Vec<f64>,
    forces: Vec<f64>,
    own: Vec<f64>,
}

/// The length of each node's column, by which values and multipliers are brought to one scale.
struct Lengths(Option<Vec<f64>>);

fn raise(most: &mut f64, x: f64) {
    *most = if x.abs() > *most { x.abs() } else { *most };
}

impl Lengths {
    fn new(count: usize, node: impl Nodes) -> Self {
        let all = || (0..count).map(|j| node(j).curvature());
        if all().all(|curvature| curvature == 1.0) {
            return Self(None);
        }
        let mut observed: Vec<f64> = all().filter(|&curvature| curvature > 0.0).collect();
        observed.push(observed.first().copied().unwrap_or(1.0));
        let middle = observed.len() / 2;
        let typical = observed.select_nth_unstable_by(middle, f64::total_cmp).1.sqrt();
        let length = |h: f64| if h > 0.0 { h.sqrt().max(typical / UNIT_RANGE) } else { typical };
        Self(Some(all().map(length).collect()))
    }

    #[inline]
    fn node(&self, j: usize) -> f64 {
        self.0.as_ref().map_or(1.0, |lengths| lengths[j])
    }

    #[inline]
    fn link(&self, link: Link) -> f64 {
        self.node(link.ends[0] as usize).min(self.node(link.ends[1] as usize))
    }
}

impl<'p, N: Nodes> Proof<'p, N> {
    pub fn new(signal: &'p Signal, node: N, rho: f64, beta: Vec<f64>, forces: Vec<f64>) -> Self {
        let pull = |(j, &value): (usize, &f64)| -node(j).gradient(value, rho);
        let mut own: Vec<f64> = beta.iter().enumerate().map(pull).collect();
        for (k, link, _) in signal.edges() {
            own[link.ends[0] as usize] += forces[k];
            own[link.ends[1] as usize] -= forces[k];
        }
        Self { signal, node, rho, beta, forces, own }
    }

    /// The sizes that the general certificate would measure against.
    fn residual(&self, lengths: &Lengths) -> Residual {
        let (mut size, mut at_zero, mut steepest, mut pull, mut squares) =
            (0.0, 0.0, 0.0, 0.0, 0.0);
        for (j, (&value, &own)) in self.beta.iter().zip(&self.own).enumerate() {
            let (node, length) = ((self.node)(j), lengths.node(j));
            let per_length = if lengths.0.is_some() { length.recip() } else { 1.0 };
            raise(&mut size, value * length);
            raise(&mut at_zero, node.weight * node.y * per_length);
            raise(&mut at_zero, LEAST_SCALE * node.term.clamp(0.0) * length);
            raise(&mut steepest, node.gradient(value, self.rho) * per_length);
            raise(&mut pull, own * per_length);
            squares += node.weight * node.y * node.y;
        }
        match lengths.0 {
            None => raise(&mut pull, max_abs(&self.forces)),
            Some(_) => self
                .signal
                .edges()
                .for_each(|(k, link, _)| raise(&mut pull, self.forces[k] / lengths.link(link))),
        }
        let scale = Some(at_zero.max(LEAST_SCALE * squares.sqrt())).filter(|&scale| scale > 0.0);
        let data = Yardstick::new(scale.unwrap_or(1.0)).beside(steepest, pull);
        Residual::new(data, size, self.rho)
    }

    /// The point, with its multipliers if they are `wanted`.
    pub fn point(self, df: f64, tol: f64, wanted: bool) -> Point {
        let (signal, lengths) = (self.signal, Lengths::new(self.beta.len(), self.node));
        let mut residual = self.residual(&lengths);
        let [mut loss, mut penalty] = [Total::default(); 2];
        let mut ridged = 0.0;
        for (j, (&value, &own)) in self.beta.iter().zip(&self.own).enumerate() {
            let node = (self.node)(j);
            residual.measure(&node.term, value, own, lengths.node(j));
            loss.add(node.weight * (value - node.y) * (value - node.y) / 2.0);
            if node.term.weight > 0.0 {
                penalty.add(node.term.weight * value.abs());
            }
            ridged += node.ridge * value * value / 2.0;
        }
        for (k, link, term) in signal.edges() {
            let rise = link.rise(&self.beta);
            residual.measure(&term, rise, self.forces[k], lengths.link(link));
            if rise != 0.0 {
                penalty.add(term.weight * rise.abs());
            }
        }
        let (rho, kkt) = (self.rho, residual.worst());
        let multipliers = if wanted { self.multipliers() } else { Multipliers::default() };
        let Self { beta, .. } = self;
        Point {
            rho,
            beta: SparseVector::from_dense(beta),
            intercept: vec![0.0],
            df,
            df_below: f64::NAN,
            loss: loss.value(),
            objective: loss.value() + rho * penalty.value() + ridged,
            kkt,
            status: if kkt <= tol { Status::Optimal } else { Status::Inaccurate },
            iterations: 0,
            multipliers,
        }
    }

    /// The part of node `j`'s multiplier that its penalty bears.
    fn penalty_part(&self, j: usize) -> f64 {
        let term = Term { weight: (self.node)(j).term.weight, ..Term::FREE };
        let (least, most) = term.range(self.beta[j], self.rho);
        self.own[j].max(least).min(most)
    }

    fn multipliers(&self) -> Multipliers {
        let (signal, mut out) = (self.signal, Multipliers::default());
        for (j, &value) in self.beta.iter().enumerate() {
            let term = (self.node)(j).term;
            if value == term.lower || value == term.upper {
                match self.own[j] - self.penalty_part(j) {
                    rest if rest > 0.0 && value == term.upper => out.upper.push(j, rest),
                    rest if rest < 0.0 && value == term.lower => out.lower.push(j, -rest),
                    _ => {}
                }
            }
        }
        let of_row = |k: usize| match (signal.links[k], signal.links[k].single()) {
            (link, _) if link.is_pair() => self.forces[k] / link.factor,
            (_, Some((j, entry))) if signal.term(k).weight > 0.0 => {
                self.penalty_part(j) * signal.term(k).weight / (self.node)(j).term.weight / entry
            }
            _ => 0.0,
        };
        out.penalty = SparseVector::from_dense((0..signal.penalties).map(of_row).collect());
        out.inequality =
            SparseVector::from_dense((signal.penalties..signal.links.len()).map(of_row).collect());
        out
    }
}
