//! The problem with one coefficient for each group.

use std::collections::{BTreeMap, HashMap};

use super::Graph;
use crate::error::Result;
use crate::guess::{Guess, Start};
use crate::linalg::rows::Rows;
use crate::linalg::vector::{dot, max_abs, norm, power_of_two, scramble};
use crate::model::Model;
use crate::model::design::Design;
use crate::model::metric::{Metric, Root};
use crate::problem::{Intercepts, Matrix};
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
}

/// A group's column of the whitened design, and the rest of its share in the model.
struct Column {
    image: Vec<f64>,
    /// The user's coefficients are this many times the group's.
    unit: f64,
    linear: f64,
    ridge: f64,
    term: Term,
}

/// Keeps the columns of the last partition, by a fingerprint of their members.
pub struct Coarse<'c> {
    model: &'c Model<'c>,
    graph: &'c Graph<'c>,
    columns: HashMap<u64, Column>,
}

/// The term of `v` that is the sum of these terms, each of its own multiple of `v`.
fn sum_of<'t>(parts: impl IntoIterator<Item = (&'t Term, f64)>) -> Term {
    parts.into_iter().fold(Term::FREE, |sum, (term, times)| {
        let ends = [term.lower / times, term.upper / times];
        Term {
            weight: sum.weight + term.weight * times.abs(),
            lower: sum.lower.max(ends[0].min(ends[1])),
            upper: sum.upper.min(ends[0].max(ends[1])),
        }
    })
}

impl Column {
    fn new(model: &Model, terms: &Terms, members: &[usize]) -> Self {
        let mut moves: Vec<f64> = members.iter().map(|&j| terms.unit[j].recip()).collect();
        let mut image = model.design.combine(members, &moves);
        let tilt = model.tilt.as_ref().map_or(0.0, |tilt| dot(tilt, &image));
        model.metric.whiten(&mut image);
        // Columns that nearly cancel must not be blown up.
        let unit = power_of_two(norm(&image).max(max_abs(&moves))).recip();
        image.iter_mut().chain(&mut moves).for_each(|entry| *entry *= unit);
        let parts = || members.iter().copied().zip(moves.iter().copied());
        Self {
            image,
            unit,
            linear: unit * tilt + parts().map(|(j, by)| by * model.linear[j]).sum::<f64>(),
            ridge: parts().map(|(j, by)| by * by * model.ridge[j]).sum(),
            term: sum_of(parts().map(|(j, by)| (&terms.list[j], by))),
        }
    }
}

impl<'c> Coarse<'c> {
    pub fn new(model: &'c Model<'c>, graph: &'c Graph<'c>) -> Self {
        Self { model, graph, columns: HashMap::new() }
    }

    /// Moves the values of `guess`, and the multipliers of the rows that are no edges, to the
    /// optimum on which each group is equal. Says whether there is one.
    pub fn solve(&mut self, partition: &Partition, at: &Start, guess: &mut Guess) -> Result<bool> {
        let keys = self.gather(partition)?;
        let columns: Vec<&Column> = keys.iter().map(|key| &self.columns[key]).collect();
        let (fine, others) = (self.graph.terms, &self.graph.others);
        let terms = self.terms(partition, &columns);
        if terms.list.iter().any(|term| term.lower > term.upper) {
            return Ok(false);
        }
        let (height, count) = (self.model.response.len(), columns.len());
        let images: Vec<&[f64]> = columns.iter().map(|column| &column.image[..]).collect();
        let x = Matrix::dense(height, count, images.concat());
        let design = Design::new(x, vec![1.0; count], 1, false);
        let metric = Metric::new(Root::Identity, height, Intercepts::single(false));
        let ridge = columns.iter().map(|column| column.ridge).collect();
        let mut model = Model::new(self.model.cx, &design, metric, &self.model.response, ridge);
        model.linear = columns.iter().map(|column| column.linear).collect();
        let own = |(members, unit): (&Vec<usize>, &f64)| {
            guess.value[members[0]] * fine.unit[members[0]] / unit
        };
        let start: Vec<f64> = partition.members.iter().zip(&terms.unit).map(own).collect();
        let Some(answer) = (at.exact)(&terms, model, at.rho, &start)? else { return Ok(false) };
        let user = terms.unscaled(&answer.beta);
        let beta: Vec<f64> = partition.group.iter().map(|&group| user[group]).collect();
        guess.value = self.graph.values(&fine.scaled(&beta));
        for (&row, &u) in others.iter().zip(&answer.rows) {
            let (k, rounding) = (fine.width() + row, NOISE * max_abs(&guess.value));
            let corner = fine.list[k].corners().find(|at| (guess.value[k] - at).abs() <= rounding);
            guess.value[k] = corner.unwrap_or(fine.list[k].clamp(guess.value[k]));
            guess.multiplier[k] = u;
        }
        Ok(true)
    }

    /// Has a column for each group and for no other, and returns their keys.
    fn gather(&mut self, partition: &Partition) -> Result<Vec<u64>> {
        let (model, mut old) = (self.model, std::mem::take(&mut self.columns));
        let size = (model.response.len() * partition.members.len()) as f64;
        model.cx.afford(2.0 * size, "the columns of the fused groups")?;
        let keep = |members: &Vec<usize>| {
            let key = members.iter().fold(0, |key, &j| scramble(key ^ (j as u64 + 1)));
            let new = || Column::new(model, self.graph.terms, members);
            self.columns.insert(key, old.remove(&key).unwrap_or_else(new));
            key
        };
        Ok(partition.members.iter().map(keep).collect())
    }

    /// The rows that are no edges come first, and then one for all the edges between two groups.
    fn terms(&self, partition: &Partition, columns: &[&Column]) -> Terms {
        let (fine, group) = (self.graph.terms, &partition.group);
        let term_of = |row: usize| &fine.list[fine.width() + row];
        let unit: Vec<f64> = columns.iter().map(|column| column.unit).collect();
        let mut list: Vec<Term> = columns.iter().map(|column| column.term).collect();
        let mut rows = Rows::new(unit.len());
        for &row in &self.graph.others {
            let mut sums = vec![[0.0; 2]; unit.len()];
            for (j, entry) in fine.rows.entries(row) {
                let (part, [sum, size]) = (entry * unit[group[j]] / fine.unit[j], sums[group[j]]);
                sums[group[j]] = [sum + part, size + part.abs()];
            }
            let kept = sums.iter().enumerate().filter(|(_, [sum, size])| sum.abs() > NOISE * size);
            rows.push(kept.map(|(group, [sum, _])| (group, *sum)));
            list.push(*term_of(row));
        }
        let mut between: BTreeMap<[usize; 2], Vec<(&Term, f64)>> = BTreeMap::new();
        for edge in &self.graph.edges {
            let [a, b] = edge.ends.map(|j| group[j]);
            if a != b {
                let times = self.graph.gain(edge) * unit[a].max(unit[b]);
                let part = (term_of(edge.row), if a < b { times } else { -times });
                between.entry([a.min(b), a.max(b)]).or_default().push(part);
            }
        }
        for ([a, b], parts) in between {
            let larger = unit[a].max(unit[b]);
            rows.push([(a, unit[a] / larger), (b, -unit[b] / larger)]);
            list.push(sum_of(parts));
        }
        Terms::new(list, rows, unit)
    }
}
