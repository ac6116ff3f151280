//! Cut pursuit (Landrieu and Obozinski, 2017), for coefficients that are linked by
//! differences. It solves the small problem with one coefficient for each group of equal ones, and
//! then splits the groups that a minimum cut shows to be strained. A round passes over the design a
//! few times, as a single pivot on the whole problem would.

mod coarse;
mod cuts;

use coarse::Partition;
use cuts::Cuts;

use super::{Guess, Start};
use crate::error::Result;
use crate::linalg::vector::max_abs;
use crate::model::Model;
use crate::terms::{Link, Terms};
use crate::tolerance::ZERO;

/// Groups about double in each round, and then settle in a few more.
const MOST_ROUNDS: usize = 60;

/// The links that can tie their ends together, and the other rows.
struct Graph<'t> {
    terms: &'t Terms,
    edges: Vec<Link>,
    others: Vec<usize>,
}

/// How many rows are no edges of the graph.
pub fn other_rows(terms: &Terms) -> usize {
    Graph::new(terms).others.len()
}

impl<'t> Graph<'t> {
    fn new(terms: &'t Terms) -> Self {
        let can_tie = |link: &Link| {
            let term = &terms.list[terms.width() + link.row];
            term.bends_at_zero_alone() && term.is_corner(0.0)
        };
        let edges: Vec<Link> = terms.links.iter().copied().filter(can_tie).collect();
        let mut is_edge = vec![false; terms.rows.len()];
        edges.iter().for_each(|edge| is_edge[edge.row] = true);
        Self { terms, edges, others: (0..is_edge.len()).filter(|&i| !is_edge[i]).collect() }
    }

    /// An edge's row is this many times the difference of its ends in the user's units.
    fn gain(&self, edge: &Link) -> f64 {
        self.terms.rows.row(edge.row).1[0] / self.terms.unit[edge.ends[0]]
    }

    /// The value of each term, with the edges that are zero but for rounding made so.
    fn values(&self, beta: &[f64]) -> Vec<f64> {
        let (mut value, noise) = (self.terms.values(beta), ZERO * max_abs(beta));
        for edge in &self.edges {
            let value = &mut value[beta.len() + edge.row];
            *value = if value.abs() <= noise { 0.0 } else { *value };
        }
        value
    }

    /// The groups that tight edges join, but for those between nodes with different `sides`.
    fn partition(&self, value: &[f64], sides: &[i8]) -> Partition {
        let joins = |edge: &&Link| {
            value[sides.len() + edge.row] == 0.0 && sides[edge.ends[0]] == sides[edge.ends[1]]
        };
        Partition::new(sides.len(), self.edges.iter().filter(joins))
    }

    /// The groups of `partition`, each split between nodes with different `sides`.
    fn refinement(&self, partition: &Partition, sides: &[i8]) -> Partition {
        let joins =
            |edge: &&Link| partition.joins(edge) && sides[edge.ends[0]] == sides[edge.ends[1]];
        Partition::new(sides.len(), self.edges.iter().filter(joins))
    }
}

/// The guess, unless the groups at the start cannot meet the constraints.
pub fn guess(model: &Model, terms: &Terms, start: Start) -> Result<Option<Guess>> {
    let (graph, width) = (Graph::new(terms), terms.width());
    let shrink = start.from.filter(|&from| from > start.rho).map_or(1.0, |from| start.rho / from);
    let multiplier = start.multiplier.iter().map(|u| shrink * u).collect();
    let mut guess = Guess::new(graph.values(&start.value[..width]), multiplier);
    let mut cuts = Cuts::new(&graph);
    let (whole, mut last, mut were_fused) = (vec![0; width], None, None);
    let mut partition = graph.partition(&guess.value, &whole);
    for _ in 0..MOST_ROUNDS {
        if !partition.solve(model, &graph, &start, &mut guess)? {
            return Ok(last.map(|_| Guess { df: None, ..guess }));
        }
        let gradient = model.slope(&guess.value[..width], &model.all).gradient;
        let sides = cuts.balance(model.cx, start.rho, gradient, &mut guess)?;
        let fused = graph.partition(&guess.value, &whole);
        // Other rows can keep a cut from opening. It then only tells more of their multipliers, and
        // must be kept, or the next round would forget that.
        let split = match !graph.others.is_empty() && were_fused.as_ref() == Some(&fused) {
            true => graph.refinement(&partition, &sides),
            false => graph.partition(&guess.value, &sides),
        };
        let is_settled = split == fused || sides == whole;
        if is_settled || split == partition || last.as_ref() == Some(&split) {
            return Ok(Some(guess));
        }
        (last, were_fused) = (Some(std::mem::replace(&mut partition, split)), Some(fused));
    }
    Ok(Some(Guess { df: None, ..guess }))
}
