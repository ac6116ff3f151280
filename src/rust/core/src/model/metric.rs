//! The curvature of a loss in the linear predictor, as a square root `T` with `T'T` the Hessian.

use std::cell::OnceCell;

use faer::Mat;

use crate::linalg::vector::{axpy, dot, norm, sum};
use crate::problem::Intercepts;

/// A square root that is not diagonal. It may have more rows than columns, but no fewer.
pub trait Mixing {
    fn apply(&self, v: &mut Vec<f64>);
    fn apply_transposed(&self, v: &mut Vec<f64>);

    /// About the Hessian's diagonal.
    fn diagonal(&self) -> Vec<f64>;
}

pub enum Root {
    Identity,
    Diagonal(Vec<f64>),
    Mixing(Box<dyn Mixing>),
}

fn scale(by: &[f64], v: &mut [f64]) {
    v.iter_mut().zip(by).for_each(|(v, by)| *v *= by);
}

fn through_copy(v: &mut [f64], change: impl FnOnce(&mut Vec<f64>)) {
    let mut copy = v.to_vec();
    change(&mut copy);
    v.copy_from_slice(&copy);
}

impl Root {
    pub fn of_weights(weights: impl Iterator<Item = f64>) -> Self {
        Self::Diagonal(weights.map(f64::sqrt).collect())
    }

    pub fn apply(&self, v: &mut Vec<f64>) {
        match self {
            Self::Identity => {}
            Self::Diagonal(roots) => scale(roots, v),
            Self::Mixing(mixing) => mixing.apply(v),
        }
    }

    pub fn apply_transposed(&self, v: &mut Vec<f64>) {
        match self {
            Self::Mixing(mixing) => mixing.apply_transposed(v),
            _ => self.apply(v),
        }
    }
}

/// A root followed by the projection that minimises over the intercepts, so that no solver sees
/// them.
pub struct Metric {
    pub root: Root,
    /// An orthonormal basis of what the intercepts can fit, after `root`.
    pub basis: Vec<Vec<f64>>,
    /// The intercepts that give each vector of `basis`.
    mixtures: Vec<Vec<f64>>,
    intercepts: usize,
    height: usize,
    weights: OnceCell<Vec<f64>>,
    pulled: OnceCell<Vec<Vec<f64>>>,
}

impl Metric {
    /// Intercept `k` shifts block `k` of a predictor of length `height`.
    pub fn new(root: Root, height: usize, intercepts: Intercepts) -> Self {
        let (free, intercepts) = (intercepts.free(), intercepts.count);
        let (basis, mixtures, weights, pulled) = Default::default();
        let mut metric = Self { root, basis, mixtures, intercepts, height, weights, pulled };
        for k in 0..free {
            let mut mixture: Vec<f64> =
                (0..intercepts).map(|class| f64::from(class == k)).collect();
            let mut column: Vec<f64> =
                mixture.iter().flat_map(|&a| vec![a; height / intercepts]).collect();
            metric.root.apply(&mut column);
            for _ in 0..2 {
                for (basis, earlier) in metric.basis.iter().zip(&metric.mixtures) {
                    let overlap = dot(basis, &column);
                    axpy(-overlap, basis, &mut column);
                    axpy(-overlap, earlier, &mut mixture);
                }
            }
            let length = norm(&column);
            if length > 0.0 {
                metric.basis.push(column.iter().map(|v| v / length).collect());
                metric.mixtures.push(mixture.iter().map(|v| v / length).collect());
            }
        }
        metric
    }

    /// The diagonal of `T'T`, with the intercepts left alone.
    pub fn weights(&self) -> &[f64] {
        self.weights.get_or_init(|| match &self.root {
            Root::Identity => vec![1.0; self.height],
            Root::Diagonal(roots) => roots.iter().map(|root| root * root).collect(),
            Root::Mixing(mixing) => mixing.diagonal(),
        })
    }

    /// `T'` times each vector of `basis`.
    pub fn pulled(&self) -> &[Vec<f64>] {
        self.pulled.get_or_init(|| {
            let mut pulled = self.basis.clone();
            pulled.iter_mut().for_each(|v| self.root.apply_transposed(v));
            pulled
        })
    }

    fn project(&self, v: &mut [f64]) {
        self.basis.iter().for_each(|basis| axpy(-dot(basis, v), basis, v));
    }

    pub fn whiten(&self, v: &mut Vec<f64>) {
        self.root.apply(v);
        self.project(v);
    }

    /// The transpose of `whiten`.
    pub fn pull_back(&self, v: &mut Vec<f64>) {
        self.project(v);
        self.root.apply_transposed(v);
    }

    /// Whitens a column of a matrix, for a square root.
    pub fn whiten_in_place(&self, v: &mut [f64]) {
        match &self.root {
            Root::Identity => {}
            Root::Diagonal(roots) => scale(roots, v),
            Root::Mixing(mixing) => through_copy(v, |copy| mixing.apply(copy)),
        }
        self.project(v);
    }

    /// `T M T'` for a symmetric `M` and a square root.
    pub fn whiten_both_sides(&self, matrix: &Mat<f64>) -> Mat<f64> {
        let (order, mut result) = (matrix.ncols(), Mat::zeros(matrix.nrows(), matrix.ncols()));
        for i in 0..order {
            result.col_as_slice_mut(i).copy_from_slice(matrix.col_as_slice(i));
            self.whiten_in_place(result.col_as_slice_mut(i));
        }
        if let Root::Mixing(_) = self.root {
            result = result.transpose().to_owned();
            (0..order).for_each(|i| self.whiten_in_place(result.col_as_slice_mut(i)));
            return result;
        }
        // On the right, the root scales whole columns, and the projection combines them.
        if let Root::Diagonal(roots) = &self.root {
            (0..order)
                .for_each(|i| result.col_as_slice_mut(i).iter_mut().for_each(|m| *m *= roots[i]));
        }
        for basis in &self.basis {
            let mut image = vec![0.0; order];
            (0..order).for_each(|i| axpy(basis[i], result.col_as_slice(i), &mut image));
            (0..order).for_each(|i| axpy(-basis[i], &image, result.col_as_slice_mut(i)));
        }
        result
    }

    /// Whitens and pulls back: the product with the Hessian in the predictor.
    pub fn weigh(&self, v: &mut [f64]) {
        if let Root::Mixing(_) = self.root {
            return through_copy(v, |copy| {
                self.whiten(copy);
                self.pull_back(copy);
            });
        }
        self.whiten_in_place(v);
        self.project(v);
        if let Root::Diagonal(roots) = &self.root {
            scale(roots, v);
        }
    }

    /// `v = T'T v`, with the intercepts left alone.
    pub fn curve(&self, v: &mut Vec<f64>) {
        if let Root::Diagonal(_) = self.root {
            return scale(self.weights(), v);
        }
        self.root.apply(v);
        self.root.apply_transposed(v);
    }

    /// Newton's step in the intercepts for a gradient in the predictor.
    pub fn intercept_step(&self, gradient: &[f64]) -> Vec<f64> {
        let mut step = vec![0.0; self.intercepts];
        if let Some(height) = gradient.len().checked_div(self.intercepts) {
            let blocks = gradient.chunks(height);
            let sums: Vec<f64> = blocks.map(sum).collect();
            self.mixtures.iter().for_each(|mixture| axpy(-dot(mixture, &sums), mixture, &mut step));
        }
        step
    }
}
