//! The problem with one coefficient for each group.

use std::collections::BTreeMap;

use super::Graph;
use crate::error::Result;
use crate::guess::{Guess, Start};
use crate::linalg::rows::Rows;
use crate::linalg::vector::max_abs;
use crate::model::Model;
use crate::model::restricted::Restricted;
use crate::terms::{Groups, Link, Term, Terms};
use crate::tolerance::NOISE;

/// Invariant: groups are numbered in the order of their first members, so equal partitions compare
/// equal.
#[derive(PartialEq)]
pub struct Partition {
    group: Vec<usize>,
    members: Vec<Vec<usize>>,
}

impl Partition {
    pub fn new<'e>(width: usize, edges: impl Iterator<Item = &'e Link>) -> Self {
        let (mut sets, mut group, mut members) = (Groups::new(width), vec![0; width], Vec::new());
        edges.for_each(|edge| _ = sets.merge(edge.ends));
        for j in 0..width {
            let root = sets.root(j);
            group[j] = if root == j { members.len() } else { group[root] };
            members.resize_with(members.len().max(group[j] + 1), Vec::new);
            members[group[j]].push(j);
        }
        Self { group, members }
    }

    pub fn joins(&self, edge: &Link) -> bool {
        self.group[edge.ends[0]] == self.group[edge.ends[1]]
    }

    /// Moves the values of `guess`, and the multipliers of the rows that are no edges, to the
    /// optimum on which each group is equal. Says whether there is one.
    pub fn solve(
        &self,
        model: &Model,
        graph: &Graph,
        at: &Start,
        guess: &mut Guess,
    ) -> Result<bool> {
        let (fine, mut moves) = (graph.terms, Rows::new(self.group.len()));
        for members in &self.members {
            moves.push(members.iter().map(|&j| (j, fine.unit[j].recip())));
        }
        let restricted = Restricted::new(model, &moves)?;
        let terms = self.terms(graph, restricted.design.gain.clone());
        if terms.list.iter().any(|term| term.lower > term.upper) {
            return Ok(false);
        }
        let own = |(members, unit): (&Vec<usize>, &f64)| {
            guess.value[members[0]] * fine.unit[members[0]] / unit
        };
        let start: Vec<f64> = self.members.iter().zip(&terms.unit).map(own).collect();
        let (model, start) = (restricted.model(model), Guess::at(&terms, &start));
        let Some(found) = (at.exact)(&terms, model, at.rho, start)? else { return Ok(false) };
        guess.df = found.df.filter(|_| restricted.is_faithful);
        let user = terms.unscaled(&found.value[..terms.width()]);
        let beta: Vec<f64> = self.group.iter().map(|&group| user[group]).collect();
        guess.value = graph.values(&fine.scaled(&beta));
        for (&row, &u) in graph.others.iter().zip(&found.multiplier[terms.width()..]) {
            let (k, rounding) = (fine.width() + row, NOISE * max_abs(&guess.value));
            let corner = fine.list[k].corners().find(|at| (guess.value[k] - at).abs() <= rounding);
            guess.value[k] = corner.unwrap_or(fine.list[k].clamp(guess.value[k]));
            guess.multiplier[k] = u;
        }
        Ok(true)
    }

    /// The user's coefficients are `unit` times the group's. The rows that are no edges come first,
    /// and then one for all the edges between two groups.
    fn terms(&self, graph: &Graph, unit: Vec<f64>) -> Terms {
        let (fine, group) = (graph.terms, &self.group);
        let term_of = |row: usize| &fine.list[fine.width() + row];
        let own = |(members, unit): (&Vec<usize>, &f64)| {
            Term::sum(members.iter().map(|&j| (&fine.list[j], unit / fine.unit[j])))
        };
        let mut list: Vec<Term> = self.members.iter().zip(&unit).map(own).collect();
        let mut rows = Rows::new(unit.len());
        for &row in &graph.others {
            let mut sums = vec![[0.0; 2]; unit.len()];
            for (j, entry) in fine.rows.entries(row) {
                let (part, [sum, size]) = (entry * unit[group[j]] / fine.unit[j], sums[group[j]]);
                sums[group[j]] = [sum + part, size + part.abs()];
            }
            let kept = sums.iter().enumerate().filter(|(_, [sum, size])| sum.abs() > NOISE * size);
            rows.push(kept.map(|(group, [sum, _])| (group, *sum)));
            list.push(*term_of(row));
        }
        let mut between: BTreeMap<[usize; 2], Term> = BTreeMap::new();
        for edge in &graph.edges {
            let [a, b] = edge.ends.map(|j| group[j]);
            if a != b {
                let times = graph.gain(edge) * unit[a].max(unit[b]);
                let part = (term_of(edge.row), if a < b { times } else { -times });
                let sum = between.entry([a.min(b), a.max(b)]).or_insert(Term::FREE);
                *sum = Term::sum([(&*sum, 1.0), part]);
            }
        }
        for ([a, b], term) in between {
            let larger = unit[a].max(unit[b]);
            rows.push([(a, unit[a] / larger), (b, -unit[b] / larger)]);
            list.push(term);
        }
        Terms::new(list, rows, unit)
    }
}
