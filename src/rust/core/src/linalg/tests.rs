//! Each kernel and factor update, against plain loops and products.

use faer::Mat;
use fastrand::Rng;

use super::cholesky::{cholesky, invert};
use super::dynamic::{Line, Stage, least_cost};
use super::flow::Network;
use super::krylov::conjugate_gradients;
use super::product::{Scattered, product};
use super::rows::Rows;
use super::sparse_lu::SparseLu;
use super::sparse_qr::Builder;
use super::square_qr::SquareQr;
use super::total::Total;
use super::triangle::Triangle;
use super::vector::{self, Rotation};
use crate::context::Context;

pub fn draw(rng: &mut Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

pub fn times(matrix: faer::MatRef<f64>, x: &[f64]) -> Vec<f64> {
    matrix.row_iter().map(|row| row.iter().zip(x).map(|(m, x)| m * x).sum()).collect()
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let size = expected.iter().fold(1.0, |most: f64, x| most.max(x.abs()));
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance * size);
    assert!(is_near, "found {found:?}, expected {expected:?}");
}

#[test]
fn kernels_agree_with_loops_at_every_length() {
    let mut rng = Rng::with_seed(1);
    for length in (0..70).chain([2047, 2048, 2049, 9001]) {
        let [a, b, c] = [(); 3].map(|()| draw(&mut rng, length));
        let plain = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        assert_near(&vector::dots([&a, &b], &c), &[plain(&a, &c), plain(&b, &c)], 1e-12);
        let found = [vector::dot(&a, &b), vector::sum(&a), vector::norm(&a).powi(2)];
        assert_near(&found, &[plain(&a, &b), a.iter().sum(), plain(&a, &a)], 1e-12);
        assert_eq!(vector::max_abs(&a), a.iter().fold(0.0, |most: f64, x| most.max(x.abs())));
        let mut sum = c.clone();
        let parts = [(2.0, &a), (0.0, &c), (-1.0, &b), (1.0, &a), (0.5, &c), (3.0, &b)];
        vector::combine(parts.into_iter().map(|(by, row)| (by, &row[..])), &mut sum);
        let expected: Vec<f64> =
            (0..length).map(|i| 3.0 * a[i] + 2.0 * b[i] + 1.5 * c[i]).collect();
        assert_near(&sum, &expected, 1e-14);
    }
}

#[test]
fn long_sums_of_equal_numbers_keep_their_digits() {
    let tenths = vec![0.1; 4_000_000];
    assert_near(&[vector::sum(&tenths), vector::dot(&tenths, &tenths)], &[4e5, 4e4], 2e-14);
}

#[test]
fn norms_and_rotations_survive_extreme_sizes() {
    for size in [1e-200, 1.0, 1e200] {
        let (a, b) = (3.0 * size, -4.0 * size);
        let (length, zero) = Rotation::zeroing(a, b).of(a, b);
        let found = [vector::norm(&[a, b]) / size, length / size, zero / size];
        assert_near(&found, &[5.0, 5.0, 0.0], 1e-15);
    }
    assert_eq!(vector::worse(1.0, f64::NAN), f64::INFINITY);
}

#[test]
fn rankings_pass_over_what_is_small_or_infinite() {
    let distances = [(3.0, 0), (f64::INFINITY, 1), (-1.0, 2), (0.5, 3)];
    assert_eq!(vector::nearest(distances.into_iter(), 2), [2, 3]);
    assert_eq!(vector::nearest(distances.into_iter(), 9), [0, 2, 3]);
    assert_eq!(vector::leaders(&[1.0, 1e-9, -4.0], 0.0), [2, 0]);
}

#[test]
fn shared_products_equal_whole_ones() {
    let mut rng = Rng::with_seed(2);
    let [lhs, rhs] = [(); 2].map(|()| Mat::from_fn(301, 301, |_, _| rng.f64()));
    let cx = Context::new(2, f64::INFINITY, &|_| false);
    let out = product(&cx, lhs.as_ref(), rhs.as_ref()).unwrap();
    assert_near(out.col_as_slice(7), &times(lhs.as_ref(), rhs.col_as_slice(7)), 1e-13);
}

#[test]
fn sparse_rows_multiply_as_dense_ones() {
    let mut rng = Rng::with_seed(3);
    let dense = Mat::from_fn(9, 30, |i, _| if rng.usize(..8) < i { rng.f64() } else { 0.0 });
    let mut rows = Rows::new(30);
    (0..9).for_each(|i| rows.push(dense.row(i).iter().copied().enumerate().filter(|e| e.1 != 0.0)));
    let (x, u, columns) = (draw(&mut rng, 30), draw(&mut rng, 9), rows.transposed());
    let found: Vec<f64> = (0..9).map(|i| rows.dot(i, &x)).collect();
    assert_near(&found, &times(dense.as_ref(), &x), 1e-14);
    let mut pull = vec![0.0; 30];
    rows.add_transposed(1.0, &u, &mut pull);
    assert_near(&pull, &times(dense.transpose(), &u), 1e-14);
    assert_near(&(0..30).map(|j| columns.dot(j, &u)).collect::<Vec<_>>(), &pull, 1e-14);
}

#[test]
fn a_triangle_stays_a_factor_of_its_columns() {
    for seed in 0..50 {
        let mut rng = Rng::with_seed(seed);
        let order = rng.usize(2..24);
        let entry = |i: usize, j: usize| f64::from(i <= j) * (rng.f64() + 3.0 * f64::from(i == j));
        let upper = Mat::from_fn(order, order, entry);
        let mut columns: Vec<Vec<f64>> =
            (0..order).map(|j| upper.col_as_slice(j).to_vec()).collect();
        let mut factor = Triangle::default();
        (0..order).for_each(|j| factor.push_column(&columns[j][..=j]));
        let (k, mut weights, gone) =
            (rng.usize(..order), draw(&mut rng, order), rng.usize(..order));
        weights[k] = 0.0;
        factor.spread_column(k, &weights);
        let spread = columns[k].clone();
        (0..order).for_each(|j| vector::axpy(weights[j], &spread, &mut columns[j]));
        factor.scale_column(k, -2.0);
        columns[k].iter_mut().for_each(|entry| *entry *= -2.0);
        factor.remove_column(gone, |_, _, _| ());
        factor.remove_row(order - 1);
        columns.remove(gone);
        let gram = Mat::from_fn(order - 1, order - 1, |i, j| vector::dot(&columns[i], &columns[j]));
        let truth = draw(&mut rng, order - 1);
        let mut x = times(gram.as_ref(), &truth);
        let (mut resumed, known) = (x.clone(), rng.usize(..order));
        factor.solve_transposed(0, &mut x);
        resumed[..known].copy_from_slice(&x[..known]);
        factor.solve_transposed(known, &mut resumed);
        assert_near(&resumed, &x, 1e-12);
        factor.solve(&mut x);
        assert_near(&x, &truth, 1e-10);
    }
}

#[test]
fn a_square_qr_solves_after_any_changes() {
    for seed in 0..50 {
        let (mut rng, mut qr) = (Rng::with_seed(seed), SquareQr::default());
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for _ in 0..40 {
            let (order, choice) = (rows.len(), rng.u8(..4));
            let column = draw(&mut rng, order);
            if order < 2 || choice < 2 {
                rows.iter_mut().zip(&column).for_each(|(row, &entry)| row.push(entry));
                rows.push(draw(&mut rng, order + 1));
                qr.grow(&column, rows[order].clone());
            } else {
                let (i, j) = (rng.usize(..order), rng.usize(..order));
                rows.iter_mut().for_each(|row| _ = row.remove(j));
                if choice == 2 {
                    rows.remove(i);
                    qr.shrink(i, j);
                } else {
                    rows.iter_mut().zip(&column).for_each(|(row, &entry)| row.push(entry));
                    qr.replace(j, &column);
                }
            }
            let matrix = Mat::from_fn(rows.len(), rows.len(), |i, j| rows[i][j]);
            let x = draw(&mut rng, rows.len());
            assert_near(&times(matrix.as_ref(), &qr.solve(&x)), &x, 1e-9);
            assert_near(&times(matrix.transpose(), &qr.solve_transposed(x.clone())), &x, 1e-9);
        }
    }
}

#[test]
fn a_sparse_qr_solves_least_squares_and_finds_dependent_columns() {
    for seed in 0..50 {
        let mut rng = Rng::with_seed(seed);
        let (columns, repeats) = (rng.usize(2..10), seed % 2 == 0);
        let entry = |i, j| if i == j || rng.f64() < 0.3 { 1.0 + rng.f64() } else { 0.0 };
        let mut matrix = Mat::from_fn(columns + 4, columns, entry);
        if repeats {
            (0..columns + 4).for_each(|i| matrix[(i, columns - 1)] = 3.0 * matrix[(i, 0)]);
        }
        let mut builder = Builder::default();
        builder.start(columns);
        (0..columns + 4).for_each(|i| builder.add_row(i, (0..).zip(matrix.row(i).iter().copied())));
        assert_eq!(builder.dependent(|_| 1e-11), vec![columns - 1; usize::from(repeats)]);
        let Some(qr) = builder.finish().filter(|_| !repeats) else { continue };
        let y = draw(&mut rng, columns + 4);
        let mut v = y.clone();
        qr.rotate(&mut v);
        let mut back = v.clone();
        qr.rotate_back(&mut back);
        assert_near(&back, &y, 1e-14);
        qr.solve(&mut v);
        let beta: Vec<f64> = qr.pivots.iter().map(|&slot| v[slot as usize]).collect();
        let normal = times((matrix.transpose() * &matrix).as_ref(), &beta);
        assert_near(&normal, &times(matrix.transpose(), &y), 1e-10);
    }
}

/// A well-conditioned positive definite matrix.
fn definite(rng: &mut Rng, order: usize) -> Mat<f64> {
    let factor = Mat::from_fn(order, order, |_, _| rng.f64() - 0.5);
    factor.transpose() * &factor + Mat::<f64>::identity(order, order) * order as f64
}

#[test]
fn a_cholesky_factor_solves_and_inverts_or_is_refused() {
    let (mut rng, cx) = (Rng::with_seed(7), Context::default());
    for order in [0, 1, 5, 70] {
        let (matrix, truth) = (definite(&mut rng, order), draw(&mut rng, order));
        let factor = cholesky(&cx, matrix.clone()).unwrap().unwrap();
        let (mut x, inverse) = (times(matrix.as_ref(), &truth), invert(&cx, &factor).unwrap());
        assert_near(&times((&inverse * inverse.transpose()).as_ref(), &x), &truth, 1e-13);
        factor.solve_transposed(0, &mut x);
        factor.solve(&mut x);
        assert_near(&x, &truth, 1e-13);
    }
    assert!(cholesky(&cx, faer::mat![[1.0, 2.0], [2.0, 1.0]]).unwrap().is_none());
}

#[test]
fn shared_triangular_solves_equal_plain_ones() {
    let (mut rng, order) = (Rng::with_seed(8), 2600);
    let mut row = |i: usize| [vec![order as f64], draw(&mut rng, order - i - 1)].concat();
    let factor = Triangle::from_rows((0..order).map(&mut row).collect());
    let (cx, given) = (Context::new(2, f64::INFINITY, &|_| false), draw(&mut rng, order));
    let (mut plain, mut shared) = (given.clone(), given.clone());
    factor.solve_transposed(0, &mut plain);
    shared[..100].copy_from_slice(&plain[..100]);
    factor.solve_transposed_shared(&cx, 100, &mut shared);
    assert_near(&shared, &plain, 1e-17);
    (plain, shared) = (given.clone(), given);
    factor.solve(&mut plain);
    factor.solve_shared(&cx, &mut shared);
    assert_near(&shared, &plain, 1e-17);
}

#[test]
fn conjugate_gradients_solve_or_say_that_they_have_not() {
    let (mut rng, cx) = (Rng::with_seed(9), Context::default());
    let (matrix, truth) = (definite(&mut rng, 40), draw(&mut rng, 40));
    let apply = |v: &[f64]| times(matrix.as_ref(), v);
    let is_done = |_: &[f64], rest: &[f64]| vector::norm(rest) <= 1e-11;
    let (x, is_solved) = conjugate_gradients(&cx, apply(&truth), 40, apply, is_done);
    assert!(is_solved);
    assert_near(&x, &truth, 1e-12);
    assert!(!conjugate_gradients(&cx, apply(&truth), 2, apply, is_done).1);
    let flat = conjugate_gradients(&cx, vec![1.0], 5, |_| vec![0.0], is_done);
    assert_eq!(flat, (vec![0.0], false));
}

#[test]
fn a_sparse_lu_solves_and_leaves_out_dependent_rows() {
    for seed in 0..50 {
        let (mut rng, count, width) = (Rng::with_seed(seed), 12, 20);
        let mut entry = |i: usize, j: usize| match rng.f64() {
            _ if i == j => 2.0,
            chance => f64::from(chance < 0.15) * (rng.f64() - 0.5),
        };
        let mut dense = Mat::from_fn(count + 1, width, &mut entry);
        (0..width).for_each(|j| dense[(count, j)] = dense[(2, j)] - dense[(7, j)]);
        let mut rows = Rows::new(width);
        for row in dense.row_iter() {
            rows.push(row.iter().copied().enumerate().filter(|entry| entry.1 != 0.0));
        }
        let lu = SparseLu::new(&rows);
        assert_eq!((lu.rows.len(), lu.columns.len()), (count, count));
        let square = Mat::from_fn(count, count, |t, q| dense[(lu.rows[t], lu.columns[q])]);
        let truth = draw(&mut rng, count);
        let (mut x, mut y) = (times(square.as_ref(), &truth), times(square.transpose(), &truth));
        lu.solve(&mut x);
        lu.solve_transposed(&mut y);
        assert_near(&[x, y].concat(), &truth.repeat(2), 1e-12);
    }
}

#[test]
fn scattered_products_agree_with_loops() {
    let mut rng = Rng::with_seed(11);
    for (count, height) in [(1, 1), (3, 5), (9, 4), (20, 13)] {
        let mut slots: Vec<usize> = (0..30).collect();
        rng.shuffle(&mut slots);
        let vectors: Vec<Vec<f64>> = (0..count).map(|_| draw(&mut rng, 17)).collect();
        let rows: Vec<Vec<f64>> = (0..height).map(|_| draw(&mut rng, 30)).collect();
        let rows: Vec<&[f64]> = rows.iter().map(Vec::as_slice).collect();
        for (found, vector) in
            Scattered::new(&slots[..17], &vectors).products(&rows).iter().zip(&vectors)
        {
            let plain =
                |row: &&[f64]| vector.iter().zip(&slots).map(|(v, &slot)| v * row[slot]).sum();
            assert_near(found, &rows.iter().map(plain).collect::<Vec<f64>>(), 1e-14);
        }
    }
}

#[test]
fn a_total_keeps_what_a_plain_sum_loses() {
    assert_eq!(Total::of([1e16, 1.0, -1e16, 1e-3].into_iter()), 1.001);
}

/// The running sum of the derivatives is the force on each link, which must be in its
/// subdifferential.
#[test]
fn dynamic_programming_balances_every_link() {
    let mut rng = Rng::with_seed(12);
    for length in 1..40 {
        let (y, links) =
            (draw(&mut rng, length), [(-0.3, 0.3), (f64::NEG_INFINITY, 0.0), (-0.1, 0.6)]);
        let link =
            |j: usize| if j + 1 == length { (0.0, 0.0) } else { links[(length + j / 9) % 3] };
        let derivative = |j: usize| Line { intercept: -y[j], slope: 1.0 + (j % 2) as f64 };
        let bounds = (f64::NEG_INFINITY, f64::INFINITY);
        let values =
            least_cost(length, |j| Stage { derivative: derivative(j), bounds, link: link(j) });
        let mut force = 0.0;
        for (j, &value) in values.iter().enumerate() {
            force += derivative(j).at(value);
            let (rise, (fall_slope, rise_slope)) =
                (values.get(j + 1).map_or(0.0, |next| next - value), link(j));
            let least = if rise > 0.0 { rise_slope } else { fall_slope };
            let most = if rise < 0.0 { fall_slope } else { rise_slope };
            assert!(least - 1e-12 <= force && force <= most + 1e-12, "{force} at {j} of {length}");
        }
    }
}

/// What is left is the most by which any set's excess passes the capacity of the edges that leave
/// it.
#[test]
fn a_flow_leaves_only_what_a_cut_holds_back() {
    let (mut rng, nodes) = (Rng::with_seed(13), Vec::from_iter(0..8_u32));
    for round in 0..200 {
        let ends = |_| [rng.u32(..8), rng.u32(..8)];
        let edges: Vec<[u32; 2]> = (0..12).map(ends).filter(|[a, b]| a != b).collect();
        let (excess, capacities) = (draw(&mut rng, 8), draw(&mut rng, edges.len()));
        let (mut network, arcs) = Network::new(8, edges.iter().copied());
        arcs.iter()
            .zip(&capacities)
            .for_each(|(&a, c)| network.set(a as usize, (-c.abs(), c.abs()), 0.0));
        network.excess.clone_from(&excess);
        network.gather(nodes.iter().copied().take(round % 2 * 8));
        network.balance(&Context::default(), &nodes).unwrap();
        let held_back = |set: u32| {
            let has = |j: u32| (set >> j) & 1 == 1;
            let leaving = edges.iter().zip(&capacities).filter(|([a, b], _)| has(*a) != has(*b));
            let inside: f64 = (0..8).filter(|&j| has(j)).map(|j| excess[j as usize]).sum();
            inside - leaving.map(|(_, c)| c.abs()).sum::<f64>()
        };
        let most = (0..256).map(held_back).fold(0.0, f64::max);
        let cut = network.cut::<true>(&nodes, 0.0).iter().map(|j| 1 << j).sum();
        assert_near(
            &[network.excess.iter().map(|e| e.max(0.0)).sum(), held_back(cut)],
            &[most; 2],
            1e-12,
        );
        let kept = |&j: &u32| network.excess[j as usize] + network.outflow(j);
        assert_near(&nodes.iter().map(kept).collect::<Vec<_>>(), &excess, 1e-12);
    }
}

#[test]
fn the_exponential_has_the_digits_of_the_standard_one() {
    use super::exponential::exp_of_negative;
    for x in (0..70_000).map(|at| -0.010_1 * f64::from(at)).chain([-1e-300, -1e-9]) {
        assert!((exp_of_negative(x) / x.exp() - 1.0).abs() <= 2.0 * f64::EPSILON, "at {x}");
    }
    assert_eq!([0.0, -800.0, f64::NEG_INFINITY].map(exp_of_negative), [1.0, 0.0, 0.0]);
    assert!(exp_of_negative(f64::NAN).is_nan());
}
