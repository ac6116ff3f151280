//! Takes a point that nearly meets the rows onto them, and keeps its zeros and its bounds.
//!
//! Each free coefficient moves in proportion to its distance from a corner, so that few reach one.

use faer::Mat;

use crate::linalg::cholesky::semidefinite_root;
use crate::linalg::vector::max_abs;
use crate::terms::Terms;
use crate::tolerance::{FINE_NOISE, HALF_PRECISION, ZERO};

/// Each round but the last few takes some coefficient to a corner, or makes another row tight.
const MOST_ROUNDS: usize = 8;

/// `value` has the coefficients, and then where each row is to rest if that is at a bound. On
/// success it is the point and its rows, and the rank of the tight rows is returned.
pub fn project(terms: &Terms, free: &[usize], value: &mut [f64]) -> Option<usize> {
    let width = terms.width();
    let mut moved = value.to_vec();
    let mut rank = 0;
    for _ in 0..MOST_ROUNDS {
        let (beta, rests) = moved.split_at_mut(width);
        let size = max_abs(beta);
        let (mut tight, mut misses) = (Vec::new(), Vec::new());
        for (i, (term, rest)) in terms.list[width..].iter().zip(rests).enumerate() {
            let reached = terms.rows.dot(i, beta);
            *rest = if term.is_corner(*rest) { *rest } else { term.clamp(reached) };
            if term.is_corner(*rest) {
                tight.push(i);
                misses.push(*rest - reached);
            }
        }
        if max_abs(&misses) <= FINE_NOISE * size {
            value.copy_from_slice(&moved);
            return Some(rank.min(tight.len()));
        }
        rank = step(terms, free, &tight, misses, beta);
    }
    None
}

/// Changes the `tight` rows by their `misses`, as far as the corners allow. Returns their rank.
fn step(
    terms: &Terms,
    free: &[usize],
    tight: &[usize],
    mut misses: Vec<f64>,
    beta: &mut [f64],
) -> usize {
    let (size, mut slots) = (max_abs(beta), vec![None; terms.rows.len()]);
    tight.iter().enumerate().for_each(|(slot, &i)| slots[i] = Some(slot));
    let entries = |j: usize| terms.columns.entries(j).filter_map(|(i, m)| Some((slots[i]?, m)));
    let room =
        |j: usize, at: f64| terms.list[j].corners().map(|it| (at - it).abs()).fold(size, f64::min);
    let mut products = Mat::zeros(tight.len(), tight.len());
    for &j in free {
        for (a, entry) in entries(j) {
            let (column, weighted) = (products.col_as_slice_mut(a), room(j, beta[j]) * entry);
            entries(j).for_each(|(b, other)| column[b] += weighted * other);
        }
    }
    let least: Vec<f64> = (0..tight.len()).map(|a| ZERO * products[(a, a)]).collect();
    let (root, pivots) = semidefinite_root(products, &least);
    let mut forces = vec![0.0; tight.len()];
    for &a in &pivots {
        forces[a] = misses[a] / root[(a, a)];
        (a + 1..tight.len()).for_each(|b| misses[b] -= root[(b, a)] * forces[a]);
    }
    for &a in pivots.iter().rev() {
        let later: f64 = (a + 1..tight.len()).map(|b| root[(b, a)] * forces[b]).sum();
        forces[a] = (forces[a] - later) / root[(a, a)];
    }
    for &j in free {
        let (room, (from, to, _)) = (room(j, beta[j]), terms.list[j].side(beta[j], true));
        let next = beta[j] + room * entries(j).map(|(a, entry)| entry * forces[a]).sum::<f64>();
        let reached =
            [from, to].into_iter().find(|end| (next - end).abs() <= HALF_PRECISION * room);
        beta[j] = reached.unwrap_or(next.max(from).min(to));
    }
    pivots.len()
}
