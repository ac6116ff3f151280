//! The best subsets: the least squared loss with at most so many coefficients off their centre.
//!
//! A [`local`] search finds good subsets, and branch and bound in a [`tree`] proves or improves
//! them. Both pivot on a [`tableau`]. The exact solver then fits the members, and certifies that.

mod costs;
mod demand;
mod local;
mod members;
mod pivots;
mod system;
mod tableau;
mod tree;

pub use demand::least_size;
use local::LocalSearch;
use members::Candidate;
use pivots::Outcome;
use system::System;
use tableau::{Range, Tableau};
use tree::{Budget, Tree};

use crate::context::Context;
use crate::error::{Error, NoSubset, Result};
use crate::fit::{Fit, least_squares};
use crate::plan::reduction_for_fit;
use crate::prepare::Prepared;
use crate::problem::Problem;
use crate::settings::{Control, Grid, Method, Subsets};
use crate::solution::{Search, Solution, Status};
use crate::terms::{Term, Terms};

/// By default the tree of one size may take this much work, which is about a second's. Several sizes
/// each get that over the root of their number.
const TREE_WORK: f64 = 3e9;

/// The tree has a first trial with this share of that, which spares easy problems the restarts.
const TRIAL_SHARE: f64 = 0.01;

/// The restarts of one size may take this much work, and so may the fit with no limit on the size.
const RESTART_WORK: f64 = 2e8;
const ROOT_WORK: f64 = 3e9;

/// A certified fit may differ from the search's by this many times what counts as a tie.
const AGREEMENT: f64 = 10.0;

const UNPENALISED: Grid = Grid { rho: &[0.0], relative: false };

/// The best subset of one size, in the solver's units.
struct Found {
    range: Vec<Range>,
    beta: Vec<f64>,
    objective: f64,
    tie: f64,
    /// Whether the ranges rule out nothing, so that the exact solver's word is a proof.
    is_whole: bool,
    search: Search,
}

/// A point for each size, with its `Search`. No subset is smaller than `least_size`.
pub fn search(
    cx: &Context,
    problem: &Problem,
    job: Subsets,
    least_size: usize,
    control: &Control,
) -> Result<Solution> {
    let reduction = reduction_for_fit(&problem.x, UNPENALISED, Method::Auto);
    let mut prepared = Prepared::new(cx, problem, reduction)?;
    let all = Searcher::new(&prepared, &System::new(&prepared)?, job)?.run(least_size, control)?;
    let mut solution = Solution::default();
    for found in all {
        let Terms { rows, unit, .. } = &prepared.terms;
        let list = found.range.iter().map(|&[lower, upper]| Term { weight: 0.0, lower, upper });
        prepared.terms = Terms::new(list.collect(), rows.clone(), unit.clone());
        certify(&prepared, found, control, &mut solution)?;
    }
    Ok(solution)
}

/// Fits the members by the exact solver. A proof stands only if that agrees with the search.
fn certify(prepared: &Prepared, found: Found, control: &Control, all: &mut Solution) -> Result<()> {
    let (start, mut search) = (prepared.terms.unscaled(&found.beta), found.search);
    let job = Fit { start: Some(&start), ..Fit::exact(UNPENALISED) };
    let control = Control { needs_details: true, ..*control };
    let mut fit = match least_squares(prepared, prepared.least_squares(), job, &control) {
        Err(Error::Infeasible(_)) => return Err(no_subset(search.size, false)),
        other => other?.0,
    };
    let point = fit.points.remove(0);
    let excess = (point.objective - found.objective) / (AGREEMENT * found.tie);
    search.is_proved = point.status == Status::Optimal
        && (found.is_whole || search.is_proved && excess.abs() <= 1.0);
    if search.is_proved {
        search.bound = point.objective;
    } else if search.bound > point.objective + AGREEMENT * found.tie {
        search.bound = floor(prepared.problem);
    }
    all.searches.push(Search { bound: search.bound.min(point.objective), ..search });
    all.diagnosis.collinear.extend(fit.diagnosis.collinear);
    all.scale = fit.scale;
    all.points.push(point);
    Ok(())
}

fn no_subset(size: usize, is_proved: bool) -> Error {
    Error::NoSubset(Box::new(NoSubset { size, is_proved, ..NoSubset::default() }))
}

/// No objective is below this.
fn floor(problem: &Problem) -> f64 {
    if problem.linear.is_some() { f64::NEG_INFINITY } else { problem.constant }
}

struct Searcher<'s> {
    prepared: &'s Prepared<'s>,
    system: &'s System<'s>,
    job: Subsets<'s>,
    sizes: Vec<usize>,
    candidates: Vec<Candidate>,
    /// The range of each term before any candidate is put in or out.
    hulls: Vec<Range>,
}

impl<'s> Searcher<'s> {
    fn new(prepared: &'s Prepared<'s>, system: &'s System<'s>, job: Subsets<'s>) -> Result<Self> {
        let sizes: Vec<usize> = job.sizes.iter().map(|&size| size.max(0) as usize).collect();
        let candidates = Candidate::all(&prepared.terms, job.min_abs);
        let mut hulls: Vec<Range> =
            prepared.terms.list.iter().map(|term| [term.lower, term.upper]).collect();
        for candidate in &candidates {
            hulls[candidate.column] = candidate.hull().ok_or_else(|| no_subset(sizes[0], true))?;
        }
        Ok(Self { prepared, system, job, sizes, candidates, hulls })
    }

    fn run(&self, least_size: usize, control: &Control) -> Result<Vec<Found>> {
        let sizes = &self.sizes;
        let sparse = self.sparse_start(control)?;
        if sizes[0] < least_size {
            return Err(no_subset(sizes[0], true));
        }
        let root = self.root(&sparse)?;
        let mut shrunk = vec![root.as_ref().map_or(&sparse, |root| &root.0).clone()];
        for &size in sizes.iter().rev() {
            let larger = shrunk[shrunk.len() - 1].clone();
            self.prepared.cx.afford((shrunk.len() * larger.stored()) as f64, "the subsets")?;
            shrunk.push(self.local(size).shrink(larger)?);
        }
        let (mut all, mut smaller) = (Vec::<Found>::new(), sparse);
        for (&size, shrunk) in sizes.iter().zip(shrunk.into_iter().rev()) {
            self.prepared.cx.report(all.len() as f64 / sizes.len() as f64);
            let (best, search) = self.search_size(size, [shrunk, smaller], root.as_ref())?;
            let (range, beta, objective) =
                (self.filled(&best, search), best.beta(), best.objective());
            let is_whole = range == self.hulls;
            all.push(Found {
                range,
                beta,
                objective,
                tie: self.system.tie(objective),
                is_whole,
                search,
            });
            smaller = best;
        }
        // What bounds a larger size bounds a smaller one too.
        for at in (1..all.len()).rev() {
            all[at - 1].search.bound = all[at - 1].search.bound.max(all[at].search.bound);
        }
        Ok(all)
    }

    /// The ranges of the `best` subset. Without a proof, any room in it goes to the steepest of the
    /// others, which the exact solver may be able to use though the search could not.
    fn filled(&self, best: &Tableau, search: Search) -> Vec<Range> {
        let (members, mut others): (Vec<&Candidate>, _) =
            self.candidates.iter().partition(|it| best.has(it));
        let slope = |it: &Candidate| best.computed()[it.column].abs();
        others.retain(|it| it.least == 0.0 && !search.is_proved);
        others.sort_by(|a, b| slope(b).total_cmp(&slope(a)));
        let mut range = best.range.clone();
        for candidate in others.into_iter().take(search.size.saturating_sub(members.len())) {
            range[candidate.column] = self.hulls[candidate.column];
        }
        range
    }

    fn local(&self, size: usize) -> LocalSearch<'_> {
        LocalSearch { candidates: &self.candidates, size }
    }

    /// The subset at the top of the lasso's path. The exact solver reports any conflict here.
    fn sparse_start(&self, control: &Control) -> Result<Tableau<'s>> {
        let (prepared, terms) = (self.prepared, &self.prepared.terms);
        let mut beta = vec![0.0; terms.width()];
        if terms.demand > 0.0 {
            let top = Fit::exact(Grid { rho: &[1.0], relative: true });
            let control = Control { needs_details: false, ..control.for_inner_fits() };
            let fit = least_squares(prepared, prepared.least_squares(), top, &control)?.0;
            beta = terms.scaled(&fit.points[0].beta.to_dense(terms.width()));
        }
        let mut start = Tableau::at(self.system, &beta, self.hulls.clone())?;
        start.prune(&self.candidates);
        let mut solved = start.clone();
        Ok(if solved.solve(f64::INFINITY)?.is_feasible() { solved } else { start })
    }

    /// How many candidates must be put out before the others cannot fit any response exactly.
    fn surplus(&self) -> usize {
        let has_ridge = self.prepared.problem.ridge > 0.0;
        if has_ridge {
            0
        } else {
            self.candidates.len().saturating_sub(self.prepared.precision.rows)
        }
    }

    /// Whether a tree for this size would spend its budget among nodes that fit the data exactly.
    fn is_hopeless(&self, size: usize) -> bool {
        let (surplus, rows) = (self.surplus() as f64, self.prepared.precision.rows);
        let nodes: f64 = (1..=size.min(rows)).map(|k| (surplus + k as f64) / k as f64).product();
        self.job.max_nodes.is_none_or(|most| most < nodes)
            && nodes * (rows * self.hulls.len()) as f64 > TREE_WORK
    }

    /// The fit with no limit on the size, and a bound on its objective, unless that is too dear or
    /// would tell nothing.
    fn root(&self, sparse: &Tableau<'s>) -> Result<Option<(Tableau<'s>, f64)>> {
        let is_open = |it: &&Candidate| it.hull() == Some([f64::NEG_INFINITY, f64::INFINITY]);
        let is_wide = self.candidates.iter().filter(is_open).count() > self.prepared.precision.rows;
        let is_asked = self.job.max_nodes.is_some_and(|most| most > 0.0);
        if is_wide && !is_asked && self.surplus() > 0 && self.is_hopeless(self.sizes[0]) {
            return Ok(None);
        }
        let mut root = sparse.clone();
        root.range.clone_from(&self.hulls);
        let unsolved = root.clone();
        let work = if is_asked { f64::INFINITY } else { ROOT_WORK };
        match root.solve_within(f64::INFINITY, self.system.work() + work)? {
            Outcome::Optimal => Ok(Some((root.clone(), root.objective()))),
            Outcome::Doubtful => Ok(Some((root, floor(self.prepared.problem)))),
            Outcome::Unfinished if is_asked => Ok(Some((unsolved, floor(self.prepared.problem)))),
            Outcome::Beaten => Err(no_subset(self.sizes[0], true)),
            Outcome::Unfinished => Ok(None),
        }
    }

    /// The budget of the tree below this `root`.
    fn budget(&self, size: usize, root: &Tableau, share: f64) -> Budget {
        if let Some(nodes) = self.job.max_nodes {
            let work = if share < 1.0 { share * TREE_WORK } else { f64::INFINITY };
            return Budget { nodes, deadline: self.system.work() + work };
        }
        let used = self.candidates.iter().filter(|it| root.value(it.column) != 0.0).count();
        let is_flat = self.surplus() > 0 && 2 * used > self.prepared.precision.rows;
        let work = share * self.job.effort * TREE_WORK / (self.sizes.len() as f64).sqrt();
        let nodes = if is_flat && self.is_hopeless(size) { 0.0 } else { f64::INFINITY };
        Budget { nodes, deadline: self.system.work() + work }
    }

    fn search_size(
        &self,
        size: usize,
        starts: [Tableau<'s>; 2],
        root: Option<&(Tableau<'s>, f64)>,
    ) -> Result<(Tableau<'s>, Search)> {
        let (local, mut best) = (self.local(size), None::<Tableau>);
        for start in &starts {
            let is_better =
                |new: &Tableau| best.as_ref().is_none_or(|old| new.objective() < old.cutoff());
            best = local.improve(start.clone())?.filter(is_better).or(best);
        }
        let floor = floor(self.prepared.problem);
        let mut search =
            Search { size, bound: floor, is_proved: false, is_cut_short: true, nodes: 0 };
        for share in [TRIAL_SHARE, 1.0] {
            if share == 1.0 {
                let deadline = self.system.work() + self.job.effort.sqrt() * RESTART_WORK;
                local.restart(&starts[0], &mut best, deadline)?;
            }
            if let Some((root, bound)) = root {
                let mut budget = self.budget(size, root, share);
                budget.nodes -= search.nodes as f64;
                let tree = Tree::search((root, *bound), &self.candidates, size, &mut best, budget)?;
                (search.bound, search.nodes) =
                    (search.bound.max(tree.open), search.nodes + tree.nodes);
                search.is_cut_short = tree.is_cut_short;
            }
            search.is_proved = search.bound >= best.as_ref().map_or(f64::INFINITY, Tableau::cutoff);
            if search.is_proved {
                break;
            }
        }
        let best = best.ok_or_else(|| no_subset(size, search.is_proved))?;
        search.bound = search.bound.min(best.objective());
        Ok((best, search))
    }
}
