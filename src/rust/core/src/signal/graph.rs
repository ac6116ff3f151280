//! A problem seen as values on the nodes of a graph, whose links are the rows that compare two of
//! them.

use std::borrow::Cow;

use crate::linalg::vector::{difference, max_abs};
use crate::problem::{Family, Matrix, Problem};
use crate::terms::Term;
use crate::tolerance::FINE_NOISE;

/// Within this range, sums of products of the data neither overflow nor underflow.
const ORDINARY: std::ops::Range<f64> = 1e-60..1e60;

const ABSENT: u32 = u32::MAX;

/// A row that is `factor * (beta[ends[1]] - beta[ends[0]])`. In a row with one entry the second end
/// is absent, and in an empty row both are.
#[derive(Clone, Copy)]
pub struct Link {
    pub ends: [u32; 2],
    pub factor: f64,
}

impl Link {
    pub fn is_pair(&self) -> bool {
        self.ends[1] != ABSENT
    }

    /// The node of a row with one entry, and that entry.
    pub fn single(&self) -> Option<(usize, f64)> {
        (self.ends[0] != ABSENT && !self.is_pair()).then_some((self.ends[0] as usize, -self.factor))
    }

    #[inline]
    pub fn rise(&self, beta: &[f64]) -> f64 {
        beta[self.ends[1] as usize] - beta[self.ends[0] as usize]
    }
}

/// The cost `(weight * (v - y)^2 + ridge * v^2) / 2 + rho * drift * v`, and a term.
#[derive(Clone, Copy)]
pub struct Node {
    pub y: f64,
    pub weight: f64,
    pub ridge: f64,
    pub drift: f64,
    pub term: Term,
}

impl Node {
    #[inline]
    pub fn curvature(&self) -> f64 {
        self.weight + self.ridge
    }

    #[inline]
    pub fn gradient(&self, v: f64, rho: f64) -> f64 {
        self.weight * (v - self.y) + (self.ridge * v + rho * self.drift)
    }

    /// The node as it is for values of this `sign`, where its penalty is linear.
    #[inline]
    pub fn on_side(self, sign: f64) -> Self {
        let side = |bound: f64| if sign * bound > 0.0 { bound } else { 0.0 };
        let term = Term { weight: 0.0, lower: side(self.term.lower), upper: side(self.term.upper) };
        Self { drift: self.drift + sign * self.term.weight, term, ..self }
    }
}

/// The nodes of a signal, or a variation on them.
pub trait Nodes: Fn(usize) -> Node + Copy {}

impl<F: Fn(usize) -> Node + Copy> Nodes for F {}

pub struct Signal<'a> {
    y: Cow<'a, [f64]>,
    weights: Option<&'a [f64]>,
    /// The weight of each node's own penalty, and its bounds; absent if none has any.
    own: Option<Cow<'a, [f64]>>,
    bounds: [Option<&'a [f64]>; 2],
    pub ridge: f64,
    /// The rows of `D`, of which there are `penalties`, and then those of `C`.
    pub links: Vec<Link>,
    pub penalties: usize,
    penalty_factor: Option<&'a [f64]>,
    /// The size of a value that the data or the bounds call for.
    pub size: f64,
}

/// An iterator of its own, since the adapters of one are not inlined and take longer than the work.
#[derive(Clone)]
pub struct Edges<'e> {
    signal: &'e Signal<'e>,
    next: usize,
}

impl Iterator for Edges<'_> {
    type Item = (usize, Link, Term);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (k, link) = (self.next, *self.signal.links.get(self.next)?);
            let term = self.signal.term(k);
            self.next += 1;
            if link.is_pair() && (k >= self.signal.penalties || term.weight > 0.0) {
                return Some((k, link, term));
            }
        }
    }
}

/// Appends the rows of `matrix`, unless one is neither a difference nor a single entry.
fn read_links(matrix: &Matrix, links: &mut Vec<Link>) -> Option<()> {
    let first = links.len();
    links.resize(first + matrix.rows(), Link { ends: [ABSENT; 2], factor: 0.0 });
    for j in 0..matrix.columns() {
        let (values, index) = matrix.column(j);
        for (at, &value) in values.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            let link = &mut links[first + index.map_or(at, |index| index[at] as usize)];
            match link.ends {
                [ABSENT, _] if ORDINARY.contains(&value.abs()) => {
                    *link = Link { ends: [j as u32, ABSENT], factor: -value }
                }
                [_, ABSENT] if value == link.factor => link.ends[1] = j as u32,
                _ => return None,
            }
        }
    }
    Some(())
}

fn is_ordinary(values: &[f64]) -> bool {
    values.iter().fold(true, |all, v| all & (*v == 0.0 || ORDINARY.contains(&v.abs())))
}

impl<'a> Signal<'a> {
    /// The signal, if the problem is one: the squared loss on the identity, with bounds, orderings
    /// and penalties on single values or on differences, and nothing else.
    pub fn of(problem: &'a Problem) -> Option<Self> {
        let Problem { x, equalities, inequalities, penalty, .. } = problem;
        let is_plain = problem.family == Family::Gaussian
            && !(problem.intercept || problem.standardize)
            && (problem.alpha, problem.scale) == (1.0, None)
            && problem.concavity.is_none()
            && (problem.linear, problem.constant, problem.norms.len()) == (None, 0.0, 0)
            && (problem.origin.is_none() || problem.ridge == 0.0)
            && equalities.as_ref().is_none_or(|rows| rows.bound.is_empty())
            && inequalities.as_ref().is_none_or(|rows| max_abs(rows.bound) == 0.0);
        if !(is_plain && x.is_identity()) {
            return None;
        }
        let mut links = Vec::new();
        penalty.iter().try_for_each(|rows| read_links(rows, &mut links))?;
        let penalties = links.len();
        inequalities.iter().try_for_each(|rows| read_links(&rows.matrix, &mut links))?;
        let y = problem.offset.map_or(problem.y.into(), |by| Cow::from(difference(problem.y, by)));
        let closed = |bounds: &&[f64]| bounds.iter().any(|bound| bound.is_finite());
        let mut signal = Self {
            y,
            weights: problem.weights,
            own: None,
            bounds: [problem.lower.filter(closed), problem.upper.filter(closed)],
            ridge: problem.ridge,
            links,
            penalties,
            penalty_factor: problem.penalty_factor,
            size: 0.0,
        };
        signal.own = match penalty {
            Some(_) => signal.singles().map(Cow::from),
            None => Some(problem.penalty_factor.map_or(vec![1.0; x.rows()].into(), Cow::from)),
        };
        signal.own.take_if(|own| max_abs(own) == 0.0);
        let reach =
            |node: Node| node.term.clamp(if node.weight > 0.0 { node.y } else { 0.0 }).abs();
        let observed = |node: Node| if node.weight > 0.0 { node.y.abs() } else { 0.0 };
        let sizes = (0..x.rows()).map(|j| signal.node(j)).map(|it| reach(it).max(observed(it)));
        signal.size = sizes.fold(0.0, |most, size| if size > most { size } else { most });
        let sizes = [signal.size, signal.ridge];
        let factors = [signal.weights, signal.penalty_factor, Some(&sizes)];
        let is_sound = factors.into_iter().flatten().all(is_ordinary)
            && signal.links[penalties..].iter().all(|link| link.single().is_none())
            && !matches!(signal.bounds, [Some(l), Some(u)] if l.iter().zip(u).any(|(l, u)| l > u));
        is_sound.then_some(signal)
    }

    /// The weights that rows of `D` with one entry give their nodes, if there are such rows.
    fn singles(&self) -> Option<Vec<f64>> {
        let mut own = None;
        for (k, link) in self.links[..self.penalties].iter().enumerate() {
            if let Some((j, _)) = link.single() {
                own.get_or_insert_with(|| vec![0.0; self.len()])[j] += self.term(k).weight;
            }
        }
        own
    }

    pub fn len(&self) -> usize {
        self.y.len()
    }

    #[inline(always)]
    pub fn node(&self, j: usize) -> Node {
        let term = Term {
            weight: self.own.as_ref().map_or(0.0, |own| own[j]),
            lower: self.bounds[0].map_or(f64::NEG_INFINITY, |lower| lower[j]),
            upper: self.bounds[1].map_or(f64::INFINITY, |upper| upper[j]),
        };
        let weight = self.weights.map_or(1.0, |weights| weights[j]);
        Node { y: self.y[j], weight, ridge: self.ridge, drift: 0.0, term }
    }

    pub fn nodes(&self) -> impl Nodes {
        #[inline(always)]
        |j: usize| self.node(j)
    }

    /// The same if they differ in `y` alone. Code that is compiled for these has few branches left.
    pub fn plain_nodes(&self) -> Option<impl Nodes> {
        let own = self.own.as_deref().unwrap_or(&[0.0]);
        let is_plain = self.weights.is_none()
            && self.ridge == 0.0
            && self.bounds == [None; 2]
            && own.iter().fold(true, |all, &weight| all & (weight == own[0]));
        let (y, weight) = (&*self.y, *own.first()?);
        is_plain.then_some(
            #[inline(always)]
            move |j: usize| Node {
                y: y[j],
                weight: 1.0,
                ridge: 0.0,
                drift: 0.0,
                term: Term { weight, ..Term::FREE },
            },
        )
    }

    pub fn has_gaps(&self) -> bool {
        self.ridge == 0.0 && self.weights.is_some_and(|weights| weights.contains(&0.0))
    }

    /// The term on the rise of link `k`.
    #[inline(always)]
    pub fn term(&self, k: usize) -> Term {
        let factor = self.links[k].factor;
        match k < self.penalties {
            true => {
                let weight = self.penalty_factor.map_or(1.0, |w| w[k]) * factor.abs();
                Term { weight, ..Term::FREE }
            }
            false if factor > 0.0 => Term { upper: 0.0, ..Term::FREE },
            false => Term { lower: 0.0, ..Term::FREE },
        }
    }

    /// The links that join two nodes by a penalty or an ordering, with their numbers and terms.
    pub fn edges(&self) -> Edges<'_> {
        Edges { signal: self, next: 0 }
    }

    /// Whether every edge joins neighbours.
    pub fn is_chain(&self) -> bool {
        self.edges().all(|(_, link, _)| link.ends[1] == link.ends[0] + 1)
    }

    /// Values that differ by no more than this are equal but for rounding.
    pub fn tolerance(&self) -> f64 {
        FINE_NOISE * self.size
    }

    /// A force that no optimum needs to exceed at `rho`.
    pub fn force_bound(&self, rho: f64) -> f64 {
        let own = |node: Node| 4.0 * node.curvature() * self.size + rho * node.term.weight;
        let nodes: f64 = (0..self.len()).map(|j| own(self.node(j))).sum();
        2.0 * (nodes + rho * self.edges().map(|edge| edge.2.weight).sum::<f64>())
    }
}
