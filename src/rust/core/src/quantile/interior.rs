//! A start for the simplex method from an interior point, which costs about as much as a few hundred
//! pivots.
//!
//! On a tall design it sees only some rows: first a sample, and then those near the sample's fit, while
//! the others keep their side (Portnoy and Koenker, 1997).

use super::program::Program;
use super::simplex::Simplex;
use crate::error::Result;
use crate::guess::interior::{Form, Normal, System, guess_about};
use crate::linalg::rows::Rows;
use crate::linalg::vector::{jitter, nearest};
use crate::model::Model;
use crate::model::design::Design;
use crate::model::metric::{Metric, Root};
use crate::problem::{Intercepts, Matrix};
use crate::terms::{Term, Terms};

/// The system is factorised as a sparse matrix if there are so many unknowns under many rows, as in
/// a trend, and a row of the design has no more entries than this. Otherwise it is dense, and may
/// have this order.
const MANY_UNKNOWNS: usize = 200;
const FEW_ENTRIES: usize = 12;
const MOST_DENSE_ORDER: usize = 4000;

/// It is tried once a solve has taken so many pivots on all the rows.
const PIVOT_BUDGET: f64 = 120.0;

/// A sample has this multiple of `(n p)^(2/3)` rows, and is taken if that is at most this share.
const SAMPLE: f64 = 0.5;
const MOST_SHARE: f64 = 0.25;

/// Rows that have changed sides are added so many times, before all rows are taken.
const MOST_ROUNDS: usize = 3;

/// The corner of each observation's terms moves at random by about this share of a typical value.
/// With ties broken so, the tight terms form a basis whose multipliers are in range.
const DISPLACEMENT: f64 = 1e-6;

/// A point, and the terms that stand at a corner there.
struct Start {
    unknowns: Vec<f64>,
    tight: Vec<(usize, f64)>,
}

fn is_sparse(program: &Program) -> bool {
    let design = program.prepared.design.rows();
    program.unknowns >= MANY_UNKNOWNS
        && program.first_datum - program.unknowns >= program.unknowns / 3
        && design.stored() <= FEW_ENTRIES * design.len()
}

/// The share of the observations that the interior point sees.
fn share(program: &Program) -> f64 {
    let x = &program.prepared.design.x;
    let share = SAMPLE * ((x.columns() + 1).pow(2) as f64 / x.rows() as f64).cbrt();
    if share <= MOST_SHARE && x.rows() > MOST_DENSE_ORDER { share } else { 1.0 }
}

/// After how many pivots an interior point is worth its cost, if ever.
pub fn pivot_budget(program: &Program) -> Option<usize> {
    let order = program.unknowns.min(program.len() - program.unknowns);
    let budget = (PIVOT_BUDGET * (2.0 * share(program)).min(1.0)) as usize;
    match is_sparse(program) {
        true => Some(budget),
        false => (order <= MOST_DENSE_ORDER).then_some(budget + order / 4),
    }
}

fn displacement(program: &Program, k: usize) -> f64 {
    let share = if k < program.first_datum { 0.0 } else { DISPLACEMENT * jitter(!(k as u64)) };
    share * program.reach * program.lengths[k]
}

/// Leaves the simplex as it is if the interior point fails, or is the worse of the two.
pub fn restart(simplex: &mut Simplex) -> Result<()> {
    let start = match screened(simplex)? {
        None => solve(simplex, |_| 1.0, &[])?,
        start => start,
    };
    let Some(Start { unknowns, tight }) = start else { return Ok(()) };
    let mut values = simplex.program.values(&unknowns);
    values.iter_mut().enumerate().for_each(|(k, it)| *it -= displacement(simplex.program, k));
    let mut other = simplex.restarted(simplex.rho(), values, &tight)?;
    other.recompute();
    if simplex.standing.trespasses() || other.objective() < simplex.objective() {
        *simplex = other;
    }
    Ok(())
}

fn screened(simplex: &Simplex) -> Result<Option<Start>> {
    let (program, share) = (simplex.program, share(simplex.program));
    let sampled = |k: usize| f64::from(jitter(program.observation(k).0 as u64) < share) / share;
    let Some(pilot) = (share < 1.0).then(|| solve(simplex, sampled, &[])).transpose()?.flatten()
    else {
        return Ok(None);
    };
    let (values, rows) = (program.values(&pilot.unknowns), program.first_datum..program.len());
    let distance = |k: usize| {
        let gap = if program.is_datum(k) { values[k].abs() } else { (-values[k]).max(0.0) };
        (gap / program.lengths[k].max(f64::MIN_POSITIVE), k)
    };
    let mut is_seen = vec![false; program.len()];
    let count = (2.0 * share * (program.first_crossing - program.first_datum) as f64) as usize;
    nearest(rows.clone().map(distance), count).into_iter().for_each(|k| is_seen[k] = true);
    for _ in 0..MOST_ROUNDS {
        let side = |k: usize| program.shapes[k].slopes[usize::from(values[k] > 0.0)];
        let slopes: Vec<f64> =
            (0..program.len()).map(|k| if is_seen[k] { 0.0 } else { side(k) }).collect();
        let Some(start) = solve(simplex, |k| f64::from(is_seen[k]), &program.pull(&slopes))? else {
            break;
        };
        let found = program.values(&start.unknowns);
        let has_moved = |k: &usize| !is_seen[*k] && found[*k] * values[*k] < 0.0;
        let moved: Vec<usize> = rows.clone().filter(has_moved).collect();
        if moved.len() <= program.unknowns / 4 {
            return Ok(Some(start));
        }
        let moved = nearest(moved.into_iter().map(distance), count);
        moved.into_iter().for_each(|k| is_seen[k] = true);
    }
    Ok(None)
}

/// The optimum, if each term of an observation `counts` so many times and there is a further `force`.
fn solve(simplex: &Simplex, counts: impl Fn(usize) -> f64, force: &[f64]) -> Result<Option<Start>> {
    let (program, standing) = (simplex.program, &simplex.standing);
    let (count, cx) = (program.unknowns, program.prepared.cx);
    // A term with two slopes is a symmetric one, and a linear part.
    let (mut list, mut centres, mut rows) = (Vec::new(), Vec::new(), Rows::new(count));
    let (mut linear, mut kept) = (simplex.linear.clone(), Vec::new());
    linear.iter_mut().zip(force).for_each(|(linear, force)| *linear += force);
    for k in 0..program.len() {
        let (shape, length) = (standing.shape(k), program.lengths[k]);
        let times = if k < program.first_datum { 1.0 } else { counts(k) };
        let [left, right] = shape.slopes.map(|slope| times * slope);
        let pull = if shape.term.weight > 0.0 { simplex.rho() * shape.term.weight } else { 0.0 };
        let term = Term { weight: pull + length * (right - left) / 2.0, ..shape.term };
        if k < count || (term != Term::FREE && times * length > 0.0) {
            program.add_normal(k, left.midpoint(right), &mut linear);
            list.push(term);
            centres.push((program.centre(k) + displacement(program, k)) / length);
            kept.push(k);
        }
    }
    let normals = program.normals(kept[count..].iter().copied());
    for (i, &k) in kept[count..].iter().enumerate() {
        rows.push(normals.entries(i).map(|(j, x)| (j, x / program.lengths[k])));
    }
    let terms = Terms::new(list, rows, vec![1.0; count]);
    let design =
        Design::new(Matrix::from_columns(&Rows::empty(count, 1)), vec![0.0; count], 1, true);
    let metric = Metric::new(Root::Identity, 1, Intercepts::default());
    let mut model = Model::new(cx, &design, metric, &[0.0], simplex.curvature.ridge.clone());
    (model.linear, model.scale, model.stiffness) =
        (linear, program.scale, program.scale / program.reach);
    let guess = match is_sparse(program) {
        true => System::new(&mut model, &terms, Form::Separable)?
            .map(|system| guess_about(&model, &terms, &centres, 1.0, system)),
        false => Normal::new(&model, &terms)
            .map(|system| guess_about(&model, &terms, &centres, 1.0, system)),
    };
    Ok(guess.transpose()?.flatten().map(|guess| {
        let corner = |(at, &k): (usize, &usize)| {
            let value = guess.value[at] - centres[at];
            terms.list[at].is_corner(value).then_some((k, value))
        };
        let tight = kept.iter().enumerate().filter_map(corner).collect();
        Start { unknowns: guess.value[..count].to_vec(), tight }
    }))
}
