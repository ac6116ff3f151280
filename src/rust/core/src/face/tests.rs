//! The suite that every face must pass: after random holds and releases it agrees with a fresh
//! dense solve, and it refuses exactly the changes that would break an invariant.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef};
use fastrand::Rng;

use super::{Face, Load};
use crate::context::Context;
use crate::linalg::rows::Rows;
use crate::linalg::tests::{assert_near, draw, times};
use crate::methods::FaceKind;
use crate::model::Model;
use crate::model::design::Design;
use crate::model::metric::{Metric, Root};
use crate::plan::Planner;
use crate::problem::Matrix;
use crate::terms::{Term, Terms};

const TOLERANCE: f64 = 1e-7;

/// Small whole numbers, so that columns and rows are often exactly dependent.
fn random_design(rng: &mut Rng, p: usize) -> Design<'static> {
    let (n, shape) = (rng.usize(2..2 * p + 2), rng.u8(..3));
    let owners: Vec<usize> = (0..n).map(|i| if i < p { i } else { rng.usize(..p) }).collect();
    let entry = |i: usize, j: usize| match shape {
        0 => f64::from(owners[i] == j) * f64::from(rng.i8(1..3)),
        1 => f64::from(rng.f64() < 0.3),
        _ => f64::from(rng.i8(-2..=2)),
    };
    let dense = Mat::from_fn(n, p, entry);
    let x = Matrix::dense(
        n,
        p,
        (0..p).flat_map(|j| dense.col_as_slice(j).to_vec()).collect::<Vec<_>>(),
    );
    let x = if shape < 2 { Matrix::from_columns(&x.compress("x").unwrap()) } else { x };
    let disjoint = x.has_disjoint_columns();
    Design::new(x, vec![0.5; p], 1, disjoint)
}

fn random_terms(rng: &mut Rng, p: usize) -> Terms {
    let (mut rows, most) = (Rows::new(p), [1, 3, 2 * p][rng.usize(..3)]);
    for _ in 0..rng.usize(..most) {
        let (i, j) = (rng.usize(..p - 2), rng.usize(p - 2..p));
        match rng.u8(..5) {
            0 => rows.push((0..p).map(|j| (j, 0.25))),
            1 => rows.push([(i, 0.5), (i + 1, -1.0), (i + 2, 0.5)]),
            2 => rows.push([(i, 1.0), (j, -1.0)]),
            _ => rows.push([(i, 1.0), (i + 1, -1.0)]),
        }
    }
    Terms::new(vec![Term { weight: 1.0, ..Term::FREE }; p + rows.len()], rows, vec![1.0; p])
}

/// An orthonormal basis of the null space.
fn null_space(matrix: MatRef<f64>) -> Mat<f64> {
    if matrix.nrows() == 0 || matrix.ncols() == 0 {
        return Mat::identity(matrix.ncols(), matrix.ncols());
    }
    let svd = matrix.svd().unwrap();
    let rank = svd.S().column_vector().iter().filter(|&&value| value > 1e-9).count();
    svd.V().get(.., rank..).to_owned()
}

/// What a face must answer, from singular value decompositions.
struct Truth {
    normals: Mat<f64>,
    along: Mat<f64>,
    /// The inverse of the Hessian along the face.
    inverse: Mat<f64>,
}

impl Truth {
    /// `None` if an invariant does not hold.
    fn of(model: &Model, terms: &Terms, held: &[bool]) -> Option<Self> {
        let (p, n) = (terms.width(), model.design.height());
        let normals: Vec<_> =
            (0..terms.len()).filter(|&k| held[k]).map(|k| terms.normal(k)).collect();
        let normals = Mat::from_fn(normals.len(), p, |i, j| normals[i][j]);
        let along = null_space(normals.as_ref());
        let images: Vec<_> = (0..p).map(|j| model.image(&terms.normal(j))).collect();
        let entry = |i: usize, j: usize| {
            if i < n { images[j][i] } else { f64::from(i == n + j) * model.ridge[j].sqrt() }
        };
        let root = Mat::from_fn(n + p, p, entry) * &along;
        let is_sound =
            along.ncols() + normals.nrows() == p && null_space(root.as_ref()).ncols() == 0;
        is_sound.then(|| {
            let reduced = (root.transpose() * &root).partial_piv_lu().inverse();
            Self { inverse: &along * reduced * along.transpose(), normals, along }
        })
    }
}

fn agrees(face: &dyn Face, model: &Model, terms: &Terms, held: &[bool], rng: &mut Rng) {
    let Truth { normals, along, inverse } = Truth::of(model, terms, held).expect("the invariants");
    let (p, m) = (terms.width(), terms.rows.len());
    assert_eq!(face.dimension(), along.ncols());
    let (force, mut step) = (draw(rng, p), vec![0.0; p]);
    face.project(model, &force, Load::PLAIN, &mut step);
    assert_near(&step, &times(inverse.as_ref(), &force), TOLERANCE);

    let masked = |v: Vec<f64>, from: usize, keep: bool| -> Vec<f64> {
        v.iter().zip(&held[from..]).map(|(&v, &held)| if held == keep { v } else { 0.0 }).collect()
    };
    let (target, mut reached) = (masked(draw(rng, m), p, true), vec![0.0; p]);
    face.reach(&target, &mut reached);
    assert_near(
        &masked(terms.values(&reached), 0, true),
        &[vec![0.0; p], target].concat(),
        TOLERANCE,
    );

    let (u, mut borne) = (masked(draw(rng, m), p, true), masked(draw(rng, p), 0, true));
    terms.rows.add_transposed(1.0, &u, &mut borne);
    let (mut found, mut still) = (vec![0.0; m], vec![0.0; p]);
    face.project(model, &borne, Load::Exact { size: 1.0 }, &mut still);
    assert_eq!(still, vec![0.0; p], "a force that the held terms bear moves nothing");
    (0..p).filter(|&j| face.spans(j)).for_each(|j| borne[j] = f64::NAN);
    face.balance(&borne, &mut found);
    assert_near(&found, &u, TOLERANCE);

    let sample = face.sample(rng.u64(..9));
    assert_near(&times(normals.as_ref(), &sample), &vec![0.0; normals.nrows()], TOLERANCE);
    let can_move = |j: usize| along.row(j).norm_l2() > TOLERANCE;
    assert!((0..p).all(|j| (sample[j].abs() > 1e-10) == can_move(j)), "general position");
    if model.has_ridge() {
        let trace = (0..p).map(|j| model.ridge[j] * inverse[(j, j)]).sum();
        assert_near(&[face.shrinkage(model).unwrap()], &[trace], TOLERANCE);
    }
}

/// Returns whether the face could serve.
fn exercise(kind: FaceKind, seed: u64) -> bool {
    let (cx, mut rng) = (Context::default(), Rng::with_seed(seed));
    let p = rng.usize(3..20);
    let (design, terms) = (random_design(&mut rng, p), random_terms(&mut rng, p));
    let n = design.height();
    let root = match rng.bool() {
        true => Root::Identity,
        false => Root::of_weights((0..n).map(|i| f64::from(rng.u8(u8::from(i == 0)..5)))),
    };
    let (metric, share) = (
        Metric::new(root, n, crate::problem::Intercepts::single(rng.usize(..2) == 1)),
        [0.0, 0.0, 0.8, 1.0][rng.usize(..4)],
    );
    let ridge = (0..p).map(|_| if rng.f64() < share { 0.1 + rng.f64() } else { 0.0 }).collect();
    let mut model = Model::new(&cx, &design, metric, &vec![0.0; n], ridge);
    let plan = Planner::new(&model, &terms, Some(kind)).plan(&model, &terms, 0);
    if plan.face != kind {
        return false;
    }
    plan.adapt(&mut model, &terms);
    model.cache(&model.all.clone()).unwrap();
    let mut face = plan.new_face(&terms);
    let mut held = Vec::new();
    for change in 0..40 {
        if change % 20 == 0 {
            let share = rng.f64();
            held = (0..terms.len()).map(|_| rng.f64() < share).collect();
            face.reset(&model, &mut held).unwrap();
            // An implicit face may give up where it finds many flat directions.
            if !face.confirm(&model, &mut held).unwrap() {
                return false;
            }
            if rng.bool() {
                face.prefer_stability();
            }
        } else {
            let k = rng.usize(..terms.len());
            held[k] = !held[k];
            let done = if held[k] { face.hold(&model, k) } else { face.release(&model, k) };
            assert_eq!(
                done,
                Truth::of(&model, &terms, &held).is_some(),
                "whether term {k} can flip"
            );
            held[k] ^= !done;
        }
        agrees(&*face, &model, &terms, &held, &mut rng);
    }
    true
}

#[test]
fn every_face_agrees_with_a_fresh_dense_solve() {
    for kind in FaceKind::ALL {
        let run = |&seed: &u64| {
            std::panic::catch_unwind(|| exercise(kind, seed))
                .unwrap_or_else(|_| panic!("{kind:?} failed on seed {seed}"))
        };
        assert!((0..600).filter(run).count() >= 50, "{kind:?} was hardly tried");
    }
}
