//! Branch and bound. A node has put some candidates out and counted some as members, and its bound
//! is the best fit in which all the others are free.

use super::members::{Candidate, OUT};
use super::pivots::Outcome;
use super::tableau::{Range, Tableau};
use crate::error::Result;

/// No branch is deeper than this, which the stack of any thread can bear.
const MOST_DEPTH: usize = 1500;

/// Of the candidates for which there is no room, so many get a bound of their own.
const RUNNERS_UP: usize = 3;

/// A search stops after so many more nodes, or when the system's work reaches the deadline.
#[derive(Clone, Copy)]
pub struct Budget {
    pub nodes: f64,
    pub deadline: f64,
}

pub struct Tree<'t, 's> {
    candidates: &'t [Candidate],
    best: &'t mut Option<Tableau<'s>>,
    budget: Budget,
    /// The candidates that the present node counts as members, and how many more it may have.
    is_counted: Vec<bool>,
    room: usize,
    depth: usize,
    deepest: usize,
    pub nodes: usize,
    /// The least bound of the nodes that were left open.
    pub open: f64,
    /// Whether the budget left any open, and not only rounding.
    pub is_cut_short: bool,
}

impl<'t, 's> Tree<'t, 's> {
    /// Searches below the `root`, whose objective is at least `bound`, for a subset of this `size`
    /// that is better than the `best`.
    pub fn search(
        (root, bound): (&Tableau<'s>, f64),
        candidates: &'t [Candidate],
        size: usize,
        best: &'t mut Option<Tableau<'s>>,
        budget: Budget,
    ) -> Result<Self> {
        let is_counted: Vec<bool> = candidates.iter().map(|it| !it.can_leave).collect();
        let room = size.checked_sub(is_counted.iter().filter(|&&is_counted| is_counted).count());
        let (depth, deepest, nodes, open) = (0, 0, 0, f64::INFINITY);
        let mut tree = Self {
            candidates,
            best,
            budget,
            is_counted,
            room: 0,
            depth,
            deepest,
            nodes,
            open,
            is_cut_short: false,
        };
        if let Some(room) = room {
            tree.room = room;
            tree.visit(root.clone(), bound)?;
        }
        Ok(tree)
    }

    fn cutoff(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, Tableau::cutoff)
    }

    /// The root is visited whatever the budget.
    fn is_spent(&self, node: &Tableau) -> bool {
        self.nodes as f64 > self.budget.nodes
            || node.system.work() > self.budget.deadline
            || self.depth > MOST_DEPTH
    }

    /// Searches the child that `change` makes of a node, unless its `bound` rules it out.
    fn branch_to(
        &mut self,
        parent: &Tableau<'s>,
        bound: f64,
        change: impl FnOnce(&mut [Range], &Self),
    ) -> Result<()> {
        if bound >= self.cutoff() {
            return Ok(());
        }
        if self.is_spent(parent) {
            (self.open, self.is_cut_short) = (self.open.min(bound), true);
            return Ok(());
        }
        let mut child = parent.clone();
        change(&mut child.range, self);
        self.depth += 1;
        if self.depth > self.deepest {
            self.deepest = self.depth;
            let stored = (self.depth * child.stored()) as f64;
            child.system.model.cx.afford(stored, "the nodes of the search")?;
        }
        self.visit(child, bound)?;
        self.depth -= 1;
        Ok(())
    }

    fn visit(&mut self, mut node: Tableau<'s>, inherited: f64) -> Result<()> {
        self.nodes += 1;
        node.spend();
        let outcome = node.solve(self.cutoff())?;
        let bound = match outcome {
            Outcome::Beaten => return Ok(()),
            Outcome::Optimal => node.objective().max(inherited),
            Outcome::Doubtful | Outcome::Unfinished => inherited,
        };
        let (rounding, is_exact) = (node.least_value(), outcome == Outcome::Optimal);
        let value = |c: usize| node.value(self.candidates[c].column);
        // Where the fit is in doubt, so are its zeros.
        let is_used =
            |c: &usize| node.has(&self.candidates[*c]) && (!is_exact || value(*c).abs() > rounding);
        let all = 0..self.candidates.len();
        let undecided: Vec<usize> =
            all.clone().filter(|c| !self.is_counted[*c] && is_used(c)).collect();
        if undecided.len() > self.room {
            return self.branch_on_size(&node, undecided, bound, is_exact);
        }
        let is_small = |c: &usize| {
            (self.is_counted[*c] || is_used(c)) && !self.candidates[*c].admits(value(*c), rounding)
        };
        let gap = |c: usize| value(c).abs().min(self.candidates[c].least - value(c).abs());
        if let Some(c) =
            all.filter(|c| is_exact && is_small(c)).max_by(|&a, &b| gap(a).total_cmp(&gap(b)))
        {
            return self.branch_on_side(&node, c, bound);
        }
        node.prune(self.candidates);
        if let Some(better) = node.commit(self.candidates, self.cutoff())? {
            *self.best = Some(better);
        }
        if bound < self.cutoff() {
            self.open = self.open.min(bound);
        }
        Ok(())
    }

    /// Of the candidates that would cost most to lose, each child counts the first few and puts out
    /// the next. The one that counts as many as there is room for puts out all the others.
    fn branch_on_size(
        &mut self,
        node: &Tableau<'s>,
        undecided: Vec<usize>,
        bound: f64,
        is_exact: bool,
    ) -> Result<()> {
        let column = |c: usize| self.candidates[c].column;
        let estimated = |c: usize| (bound, node.cost_on_face(column(c)), c);
        let mut order: Vec<_> = undecided.into_iter().map(estimated).collect();
        order.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
        order.truncate(self.room + RUNNERS_UP);
        if is_exact {
            let costs = node.least_costs(order.iter().map(|it| column(it.2)));
            order
                .iter_mut()
                .zip(costs)
                .for_each(|(it, by)| it.0 = bound.max(node.objective() + by));
            order.sort_by(|a, b| b.0.total_cmp(&a.0));
        }
        let room = self.room;
        order[..room].iter().for_each(|it| self.is_counted[it.2] = true);
        for counted in (0..=room).rev() {
            let (bound, _, leaver) = order[counted];
            (self.is_counted[leaver], self.room) = (false, room - counted);
            self.branch_to(node, bound, |range, tree| {
                let candidates = tree.candidates;
                for it in order[..counted].iter().map(|it| &candidates[it.2]) {
                    range[it.column] = it.member_hull().unwrap_or(OUT);
                }
                range[candidates[leaver].column] = OUT;
                if counted == room {
                    let others = candidates.iter().zip(&tree.is_counted).filter(|it| !it.1);
                    others.for_each(|(it, _)| range[it.column] = OUT);
                }
            })?;
        }
        Ok(())
    }

    /// A candidate that is too small for a member takes each of its options, the nearest first.
    fn branch_on_side(&mut self, node: &Tableau<'s>, c: usize, bound: f64) -> Result<()> {
        let (candidate, was_counted) = (self.candidates[c], self.is_counted[c]);
        let value = node.value(candidate.column);
        let mut options: Vec<Range> =
            candidate.options().filter(|&range| range != OUT || !was_counted).collect();
        let distance = |range: &Range| (value.clamp(range[0], range[1]) - value).abs();
        options.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        for option in options {
            let joins = usize::from(option != OUT && !was_counted);
            (self.is_counted[c], self.room) = (option != OUT, self.room - joins);
            self.branch_to(node, bound, |range, _| range[candidate.column] = option)?;
            (self.is_counted[c], self.room) = (was_counted, self.room + joins);
        }
        Ok(())
    }
}
