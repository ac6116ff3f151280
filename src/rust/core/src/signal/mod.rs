//! Signals: the identity design, with penalties and orderings that each compare two values.
//!
//! Their faces are groups of equal values, which need no factorisation, so they are recognised
//! before anything is scaled or copied. The answers face the same certificate as any other. Where
//! one fails it, the job is left to the general solver.

mod chain;
mod cuts;
mod graph;
mod groups;
mod path;
mod proof;

use chain::Chain;
use cuts::Cuts;
pub use graph::Signal;
use graph::{Node, Nodes};
use groups::Groups;
pub use path::{Event, Events, Limit, events, path, read};
use proof::Proof;

use crate::context::Context;
use crate::error::Result;
use crate::linalg::total::Total;
use crate::methods::SignalMethod;
use crate::settings::{Control, Grid};
use crate::solution::{Point, Solution, Status};
use crate::terms::Term;
use crate::tolerance::FINE_NOISE;

/// The search for `rho_max` converges faster than linearly, so this many steps mean rounding.
const MOST_STEPS: usize = 60;

/// The numbers that one solution takes for each node and link, while it is found and in both
/// copies.
const WORKING_STORAGE: f64 = 5.0;
const KEPT_STORAGE: f64 = 3.0;

enum Method<'s> {
    Chain(Chain<'s>),
    Cuts(Cuts<'s>),
}

struct Solver<'s> {
    cx: &'s Context<'s>,
    signal: &'s Signal<'s>,
    method: Method<'s>,
}

impl<'s> Solver<'s> {
    fn new(cx: &'s Context, signal: &'s Signal) -> Result<Self> {
        cx.afford(WORKING_STORAGE * (signal.len() + signal.links.len()) as f64, "the signal")?;
        let method = match SignalMethod::for_fit(signal.is_chain()) {
            SignalMethod::DynamicProgram => Method::Chain(Chain::new(signal)),
            _ => Method::Cuts(Cuts::new(cx, signal)?),
        };
        Ok(Self { cx, signal, method })
    }

    fn estimate(&mut self, node: impl Nodes, rho: f64) -> Result<Vec<f64>> {
        self.cx.check_interrupt()?;
        match &mut self.method {
            Method::Chain(chain) => Ok(chain.values(node, rho)),
            Method::Cuts(cuts) => cuts.values(node, rho),
        }
    }

    /// The optimal values and their groups. At `rho = 0` any value would do for a gap, and it gets
    /// one of least penalty, as it does in the limit.
    fn solve(&mut self, node: impl Nodes, rho: f64) -> Result<(Vec<f64>, Groups)> {
        let mut beta = self.estimate(node, rho)?;
        let groups = Groups::polish(self.signal, node, rho, &mut beta);
        if rho > 0.0 || !self.signal.has_gaps() {
            return Ok((beta, groups));
        }
        let fixed = |j: usize| match node(j) {
            own if own.weight == 0.0 => own,
            own => Node {
                y: beta[j],
                term: Term { lower: beta[j], upper: beta[j], ..own.term },
                ..own
            },
        };
        let mut filled = self.estimate(fixed, 1.0)?;
        let groups = Groups::polish(self.signal, fixed, 1.0, &mut filled);
        Ok((filled, groups))
    }

    /// Certifies values, which the last solve has found unless they are `foreign`.
    fn prove<N: Nodes>(
        &mut self,
        node: N,
        beta: Vec<f64>,
        rho: f64,
        foreign: bool,
    ) -> Result<Proof<'s, N>> {
        let forces = match &mut self.method {
            Method::Chain(chain) => chain.forces(node, &beta, rho),
            Method::Cuts(cuts) => {
                if foreign || (rho == 0.0 && self.signal.has_gaps()) {
                    cuts.balance(&beta, rho)?;
                }
                cuts.forces()
            }
        };
        Ok(Proof::new(self.signal, node, rho, beta, forces))
    }

    fn point(&mut self, rho: f64, tol: f64) -> Result<Point> {
        match self.signal.plain_nodes() {
            Some(node) => self.point_of(node, rho, tol),
            None => self.point_of(self.signal.nodes(), rho, tol),
        }
    }

    fn point_of(&mut self, node: impl Nodes, rho: f64, tol: f64) -> Result<Point> {
        let (beta, groups) = self.solve(node, rho)?;
        let (df, iterations) = (groups.freedom(node, &beta), groups.count);
        drop(groups);
        Ok(Point { iterations, ..self.prove(node, beta, rho, false)?.point(df, tol, true) })
    }

    fn penalty(&self, beta: &[f64]) -> f64 {
        let own = beta.iter().enumerate().map(|(j, v)| self.signal.node(j).term.weight * v.abs());
        let links = self.signal.edges().map(|(_, link, term)| term.weight * link.rise(beta).abs());
        Total::of(own.chain(links))
    }

    /// The least rho from which the solution stays the same, unless the constraints keep the
    /// penalty from vanishing there.
    ///
    /// Any feasible point gives a lower bound: the rho at which the way to it from the top stops
    /// being downhill. The solution at one bound gives the next (Dinkelbach's method).
    fn rho_max(&mut self) -> Result<Option<f64>> {
        let (signal, node) = (self.signal, self.signal.nodes());
        let own = (0..signal.len()).map(|j| node(j).term.weight);
        let weights = own.chain(signal.edges().map(|edge| edge.2.weight));
        let lightest = weights.filter(|&weight| weight > 0.0).fold(f64::INFINITY, f64::min);
        let top = self.solve(node, signal.force_bound(0.0) / lightest)?.0;
        let mut rho = 0.0;
        for _ in (0..MOST_STEPS).take_while(|_| self.penalty(&top) == 0.0).collect::<Vec<_>>() {
            let beta = self.solve(node, rho)?.0;
            let fall = |j: usize| node(j).gradient(top[j], 0.0) * (top[j] - beta[j]);
            let next = Total::of((0..beta.len()).map(fall)) / self.penalty(&beta);
            if !(next.is_finite() && next > (1.0 + FINE_NOISE) * rho) {
                return Ok(Some(rho));
            }
            rho = next;
        }
        Ok(None)
    }
}

/// The solution at each value of `grid`, if all of them are certified.
pub fn fit(
    cx: &Context,
    signal: &Signal,
    grid: Grid,
    control: &Control,
) -> Result<Option<Solution>> {
    let mut solver = Solver::new(cx, signal)?;
    let rho_max = if grid.relative { solver.rho_max()? } else { None };
    if grid.relative && rho_max.is_none() {
        return Ok(None);
    }
    let (values, mut points) = (grid.values(rho_max.unwrap_or(0.0), None, 1.0), Vec::new());
    let mut stored = 0;
    for (at, &rho) in values.iter().enumerate() {
        cx.report(at as f64 / values.len() as f64);
        let point = solver.point(rho, control.tol)?;
        if point.status != Status::Optimal || control.max_iter.is_some_and(|n| point.iterations > n)
        {
            return Ok(None);
        }
        stored += point.stored();
        cx.afford(KEPT_STORAGE * stored as f64, "the solutions so far")?;
        points.push(point);
    }
    let method = Some(SignalMethod::for_fit(matches!(solver.method, Method::Chain(_))));
    Ok(Some(Solution { points, rho_max, method, ..Solution::default() }))
}
