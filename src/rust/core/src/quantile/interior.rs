//! A start for the simplex method from an interior point. With sparse rows, as in a signal or a
//! trend, that costs no more than a few hundred pivots.

use super::program::Program;
use super::simplex::Simplex;
use crate::error::Result;
use crate::guess::interior::{self, Form};
use crate::linalg::rows::Rows;
use crate::model::Model;
use crate::model::design::Design;
use crate::model::metric::{Metric, Root};
use crate::problem::{Intercepts, Matrix};
use crate::terms::{Term, Terms};

/// It pays from so many unknowns on, if a row of the design has no more entries than this.
const LEAST_UNKNOWNS: usize = 200;
const MOST_ROW_ENTRIES: usize = 12;

/// It is tried once a solve has taken so many pivots.
pub const PIVOT_BUDGET: usize = 150;

pub fn suits(program: &Program) -> bool {
    let design = program.prepared.design.rows();
    program.unknowns >= LEAST_UNKNOWNS
        && program.first_datum - program.unknowns >= program.unknowns / 3
        && design.stored() <= MOST_ROW_ENTRIES * design.len()
}

/// Leaves the simplex as it is if the interior point fails.
pub fn restart(simplex: &mut Simplex) -> Result<()> {
    let (program, standing) = (simplex.program, &simplex.standing);
    let (count, cx) = (program.unknowns, program.prepared.cx);
    // A term with two slopes is a symmetric one, and a linear part.
    let (mut list, mut centres, mut rows) = (Vec::new(), Vec::new(), Rows::new(count));
    let (mut linear, mut kept) = (simplex.linear.clone(), Vec::new());
    for k in 0..program.len() {
        let (shape, length) = (standing.shape(k), program.lengths[k]);
        let pull = if shape.term.weight > 0.0 { simplex.rho() * shape.term.weight } else { 0.0 };
        let term = Term {
            weight: pull + length * (shape.slopes[1] - shape.slopes[0]) / 2.0,
            ..shape.term
        };
        if k < count || (term != Term::FREE && length > 0.0) {
            program.add_normal(k, shape.slopes[0].midpoint(shape.slopes[1]), &mut linear);
            list.push(term);
            centres.push(program.centre(k) / length);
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
    let Some(guess) = interior::guess_about(&mut model, &terms, &centres, 1.0, Form::Separable)?
    else {
        return Ok(());
    };
    let corner = |(at, &k): (usize, &usize)| {
        let value = guess.value[at] - centres[at];
        terms.list[at].is_corner(value).then_some((k, value))
    };
    let tight: Vec<(usize, f64)> = kept.iter().enumerate().filter_map(corner).collect();
    *simplex = simplex.restarted(simplex.rho(), &guess.value[..count], &tight)?;
    Ok(())
}
