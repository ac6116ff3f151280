//! Remedies that no known problem calls for, reached by making a face fail.

use std::cell::Cell;

use super::factor::Factor;
use super::{Solver, Stop};
use crate::context::Context;
use crate::error::Result;
use crate::face::{Face, Load};
use crate::linalg::tests::assert_near;
use crate::model::Model;
use crate::prepare::{Prepared, Reduction};
use crate::problem::{Constraint, Matrix, Problem};

/// A face that finds coefficient `shunned` flat, however often it is released, until it is given a
/// basis in which that coefficient and `partner` are both free. Pivots alone go round in circles.
struct Stubborn<'a> {
    face: Box<dyn Face + 'a>,
    shunned: usize,
    partner: usize,
    relented: &'a Cell<bool>,
}

impl Face for Stubborn<'_> {
    fn reset(&mut self, model: &Model, held: &mut [bool]) -> Result<()> {
        self.relented.set(self.relented.get() || !(held[self.shunned] || held[self.partner]));
        held[self.shunned] |= !self.relented.get();
        self.face.reset(model, held)
    }

    fn hold(&mut self, model: &Model, k: usize) -> bool {
        self.face.hold(model, k)
    }

    fn release(&mut self, model: &Model, k: usize) -> bool {
        self.relented.get() && self.face.release(model, k)
    }

    fn reach(&self, target: &[f64], step: &mut [f64]) {
        self.face.reach(target, step);
    }

    fn project(&self, model: &Model, force: &[f64], load: Load, step: &mut [f64]) {
        self.face.project(model, force, load, step);
    }

    fn balance(&self, force: &[f64], u: &mut [f64]) {
        self.face.balance(force, u);
    }

    fn spans(&self, j: usize) -> bool {
        self.face.spans(j)
    }

    fn sample(&self, seed: u64) -> Vec<f64> {
        self.face.sample(seed)
    }

    fn dimension(&self) -> usize {
        self.face.dimension()
    }

    fn shrinkage(&self, model: &Model) -> Result<f64> {
        self.face.shrinkage(model)
    }

    fn noise(&self) -> f64 {
        self.face.noise()
    }

    fn updates_per_reset(&self) -> usize {
        0
    }
}

/// Under `4 b0 + b1 + b2 = 8` and `b0 <= 1`, with `b2` dearer than `b1`, the least penalty is at
/// `(1, 4, 0)`; and `b3 - b2 = 1` then needs `b3`.
#[test]
fn a_stalled_start_is_made_again_from_the_linear_program() {
    let x = [1.0, 2.0, 0.0, 1.0, 0.0, 1.0, 1.0, 3.0, 2.0, 0.0, 1.0, 1.0, 1.0, 1.0, 3.0, 0.0];
    let rows = Matrix::dense(2, 4, vec![4.0, 0.0, 1.0, 0.0, 1.0, -1.0, 0.0, 1.0]);
    let problem = Problem {
        equalities: Some(Constraint { matrix: rows, bound: &[8.0, 1.0] }),
        upper: Some(&[1.0, 9.0, 9.0, 9.0]),
        penalty_factor: Some(&[1.0, 1.0, 2.0, 1.0]),
        ..Problem::new(Matrix::dense(4, 4, &x[..]), &[1.0, -2.0, 0.5, 1.0])
    };
    let (cx, relented) = (Context::default(), Cell::new(false));
    let prepared = Prepared::new(&cx, &problem, Reduction::Never).unwrap();
    let stubborn = || {
        let mut solver = Solver::new(&prepared.terms, prepared.least_squares(), None).unwrap();
        let face = solver.plan.new_face(solver.terms);
        solver.factor =
            Factor::new(Box::new(Stubborn { face, shunned: 3, partner: 1, relented: &relented }));
        solver.refactor().unwrap();
        solver
    };
    assert!(matches!(stubborn().solve(100.0), Err(Stop::Stalled)));
    let mut solver = stubborn();
    solver.find_rho_max().unwrap();
    assert!(relented.get());
    assert_near(&prepared.terms.unscaled(&solver.answer().beta), &[1.0, 4.0, 0.0, 1.0], 1e-12);
}
