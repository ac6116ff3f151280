//! Weighted least squares for a discrete spline with given knots, at a cost that depends only on
//! their number.
//!
//! The *state* at a point is the divided differences there, which are the coefficients of its
//! polynomial in Newton's form. A knot changes the last of them. The least cost from a point
//! onwards is a quadratic in its state, and is carried backwards from piece to piece (Riccati's
//! recursion).

use std::array::from_fn;
use std::ops::Range;

type Square<const M: usize> = [[f64; M]; M];

/// `s' curvature s / 2 - pull' s`.
#[derive(Clone, Copy)]
pub struct Quadratic<const M: usize> {
    curvature: Square<M>,
    pull: [f64; M],
}

/// The loss of some points as a function of the state at the first, and the map to the state after
/// them.
#[derive(Clone)]
pub struct Piece<const M: usize> {
    pub points: Range<usize>,
    loss: Quadratic<M>,
    carry: Square<M>,
}

/// The loss `sum(curvatures * beta^2 / 2 - pulls * beta)` of values at `positions`.
pub struct Points<'p> {
    pub positions: &'p [f64],
    pub curvatures: Vec<f64>,
    pub pulls: Vec<f64>,
}

fn inner<const M: usize>(a: &[f64; M], b: &[f64; M]) -> f64 {
    (0..M).map(|r| a[r] * b[r]).sum()
}

impl<const M: usize> Quadratic<M> {
    pub const ZERO: Self = Self { curvature: [[0.0; M]; M], pull: [0.0; M] };

    pub fn gradient(&self, state: &[f64; M]) -> [f64; M] {
        from_fn(|r| inner(&self.curvature[r], state) - self.pull[r])
    }

    /// The change of entry `r` of the state that is best if it costs `price` a unit.
    pub fn best_step(&self, r: usize, state: &[f64; M], price: f64) -> f64 {
        (self.pull[r] - price - inner(&self.curvature[r], state)) / self.curvature[r][r]
    }

    /// What is left once that change is made.
    pub fn with_free(&self, r: usize, price: f64) -> Self {
        let (own, pivot) = (self.curvature[r], self.curvature[r][r].recip());
        let rest = |a: usize, b: usize| self.curvature[a][b] - own[a] * own[b] * pivot;
        let pull = |a: usize| self.pull[a] - own[a] * (self.pull[r] - price) * pivot;
        Self {
            curvature: from_fn(|a| from_fn(|b| if a == r || b == r { 0.0 } else { rest(a, b) })),
            pull: from_fn(|a| if a == r { price } else { pull(a) }),
        }
    }

    pub fn minimiser(&self) -> [f64; M] {
        let mut rests = [*self; M];
        (1..M).rev().for_each(|r| rests[r - 1] = rests[r].with_free(r, 0.0));
        let mut state = [0.0; M];
        (0..M).for_each(|r| state[r] = rests[r].best_step(r, &state, 0.0));
        state
    }
}

impl<const M: usize> Piece<M> {
    pub fn after(&self, state: &[f64; M]) -> [f64; M] {
        from_fn(|r| inner(&self.carry[r], state))
    }

    /// The cost from this piece on, given that from the next.
    pub fn before(&self, later: &Quadratic<M>) -> Quadratic<M> {
        let column = |b: usize| -> [f64; M] { from_fn(|r| self.carry[r][b]) };
        let curved: Square<M> = from_fn(|b| from_fn(|r| inner(&later.curvature[r], &column(b))));
        let entry = |a: usize, b: usize| self.loss.curvature[a][b] + inner(&column(a), &curved[b]);
        Quadratic {
            curvature: from_fn(|a| from_fn(|b| entry(a.min(b), a.max(b)))),
            pull: from_fn(|a| self.loss.pull[a] + inner(&column(a), &later.pull)),
        }
    }
}

impl Points<'_> {
    /// Newton's polynomials from point `first`, at point `j`.
    #[inline(always)]
    fn basis<const M: usize>(&self, first: usize, j: usize) -> [f64; M] {
        let (mut basis, nodes) = ([1.0; M], &self.positions[first..first + M]);
        (1..M).for_each(|r| basis[r] = basis[r - 1] * (self.positions[j] - nodes[r - 1]));
        basis
    }

    pub fn piece<const M: usize>(&self, points: Range<usize>) -> Piece<M> {
        let mut loss = Quadratic::<M>::ZERO;
        for j in points.clone() {
            let basis: [f64; M] = self.basis(points.start, j);
            for a in 0..M {
                let weighted = self.curvatures[j] * basis[a];
                loss.curvature[a] = from_fn(|b| loss.curvature[a][b] + weighted * basis[b]);
                loss.pull[a] += self.pulls[j] * basis[a];
            }
        }
        // Each of Newton's polynomials is the last times a linear factor, in the new form too.
        let (old, new) = (&self.positions[points.start..], &self.positions[points.end..]);
        let mut carry = [[0.0; M]; M];
        carry[0][0] = 1.0;
        for (b, r) in (1..M).flat_map(|b| (0..=b).map(move |r| (b, r))) {
            let raised = if r > 0 { carry[r - 1][b - 1] } else { 0.0 };
            carry[r][b] = raised + (new[r] - old[b - 1]) * carry[r][b - 1];
        }
        Piece { points, loss, carry }
    }

    /// Writes a piece's values for this `state`, and at each point the derivative of the cost in a
    /// knot just after it, given the `gradient` in the state after the piece. Returns the
    /// derivative in a knot just before the piece.
    pub fn evaluate<const M: usize>(
        &self,
        piece: &Piece<M>,
        [state, mut gradient]: [[f64; M]; 2],
        [values, derivatives]: [&mut [f64]; 2],
    ) -> f64 {
        for j in piece.points.clone().rev() {
            (values[j], derivatives[j]) =
                (inner(&self.basis(piece.points.start, j), &state), gradient[M - 1]);
            let x = &self.positions[j..j + M];
            (1..M).rev().for_each(|r| gradient[r] += (x[r] - x[0]) * gradient[r - 1]);
            gradient[0] += self.curvatures[j] * values[j] - self.pulls[j];
        }
        gradient[M - 1]
    }
}
