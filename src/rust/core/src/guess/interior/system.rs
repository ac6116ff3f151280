//! The linear system of an interior-point step, by faer's sparse `L D L'` factorisation.
//!
//! It asks for `H z + sum(y_k a_k) = force` and `a_k'z - compliance_k y_k = shift_k` for every term
//! `k`. With a trace of curvature and of compliance added it is quasi-definite, and so can be
//! factorised in any order.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{Argsort, Pair, SparseColMat, SymbolicSparseColMat};
use faer::{Conj, Mat, MatMut, Par, Side};

use super::Steps;
use crate::error::Result;
use crate::linalg::cholesky::cholesky;
use crate::linalg::product::gram;
use crate::linalg::triangle::Triangle;
use crate::linalg::vector::{axpy, max_abs};
use crate::model::Model;
use crate::terms::Terms;
use crate::tolerance::HALF_PRECISION;

/// The trace that is added, relative to the stiffness, and what replaces a pivot of the wrong sign.
pub const TRACE: f64 = 1e-10;
const REPAIRED_PIVOT: f64 = 1e-7;

const MOST_REFINEMENTS: usize = 3;

/// How the model's Hessian enters.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// A diagonal, and one more unknown for an intercept.
    Separable,
    /// One more unknown for each observation of a sparse design.
    Observations,
    /// All its entries.
    Entries,
    /// Not at all: a wide dense design corrects the solves afterwards, by Woodbury's identity.
    LowRank,
}

type Entry = (usize, usize, f64);

pub struct System<'s> {
    terms: &'s Terms,
    form: Form,
    /// The entries of the upper triangle that never change.
    fixed: Vec<Entry>,
    /// The unknown of each row, unless it is folded into the coefficients' block.
    nodes: Vec<Option<usize>>,
    signs: Vec<i8>,
    compliance: Vec<f64>,
    factor: Option<Factor>,
}

struct Factor {
    matrix: SparseColMat<usize, f64>,
    order: Argsort<usize>,
    symbolic: Arc<SymbolicCholesky<usize>>,
    values: Vec<f64>,
    /// For the low-rank form, the root of `I + X K^-1 X'`.
    capacitance: Triangle,
}

impl<'s> System<'s> {
    /// `None` if it would not fit in memory.
    pub fn new(model: &mut Model, terms: &'s Terms, form: Form) -> Result<Option<Self>> {
        let (width, height) = (terms.width(), model.design.height());
        let dense = match form {
            Form::Entries => 12 * width * width,
            Form::LowRank => 3 * height * (terms.len() + height),
            _ => 12 * model.design.x.stored(),
        };
        if model.cx.afford((dense + 12 * terms.rows.stored()) as f64, "").is_err() {
            return Ok(None);
        }
        let (nodes, compliance) = (Vec::new(), vec![1.0; terms.len()]);
        let mut system = Self {
            terms,
            form,
            fixed: Vec::new(),
            nodes,
            signs: vec![1; width],
            compliance,
            factor: None,
        };
        system.add_hessian(model)?;
        for (i, term) in terms.list[width..].iter().enumerate() {
            let is_folded =
                form == Form::LowRank && !terms.rows.is_long(i) && term.lower < term.upper;
            let node = (!is_folded).then(|| system.add_unknown(-1, terms.rows.entries(i)));
            system.nodes.push(node);
        }
        system.factor = system.analyse(model);
        Ok(system.factor.is_some().then_some(system))
    }

    fn add_unknown(&mut self, sign: i8, entries: impl Iterator<Item = (usize, f64)>) -> usize {
        let node = self.signs.len();
        self.fixed
            .extend(entries.filter(|entry| entry.1 != 0.0).map(|(j, value)| (j, node, value)));
        self.signs.push(sign);
        node
    }

    fn add_hessian(&mut self, model: &mut Model) -> Result<()> {
        let (width, trace) = (self.terms.width(), TRACE * model.stiffness);
        self.fixed.extend((0..width).map(|j| (j, j, model.ridge[j] + trace)));
        if let Some(parts) = &model.separable {
            self.fixed.extend((0..width).map(|j| (j, j, parts.diagonal[j])));
            if let Some(shared) = &parts.shared {
                let node = self.add_unknown(1, shared.iter().copied().enumerate());
                self.fixed.push((node, node, 1.0));
            }
        } else if self.form == Form::Entries {
            model.cache_products(&model.all.clone())?;
            let entry = |j: usize, k: usize| (j, k, model.gram.row(k)[model.gram.slot(j)]);
            self.fixed.extend((0..width).flat_map(|k| (0..=k).map(move |j| entry(j, k))));
        } else if self.form == Form::Observations {
            let intercept = model
                .metric
                .basis
                .first()
                .map(|basis| (self.add_unknown(1, [].into_iter()), basis));
            self.fixed.extend(intercept.map(|(node, _)| (node, node, trace)));
            for (i, weight) in model.metric.weights().iter().enumerate() {
                let entries = model.design.rows().entries(i).map(|(j, x)| (j, x * weight.sqrt()));
                let node = self.add_unknown(
                    -1,
                    entries.chain(intercept.map(|(node, basis)| (node, basis[i]))),
                );
                self.fixed.push((node, node, -1.0));
            }
        }
        Ok(())
    }

    /// Calls `keep` with each entry, always in the same order. Entries at one place add up.
    fn for_entries(&self, mut keep: impl FnMut(Entry)) {
        let (rows, (own, compliance)) =
            (&self.terms.rows, self.compliance.split_at(self.terms.width()));
        self.fixed.iter().copied().for_each(&mut keep);
        own.iter().enumerate().for_each(|(j, compliance)| keep((j, j, compliance.recip())));
        for (i, (node, compliance)) in self.nodes.iter().zip(compliance).enumerate() {
            match *node {
                Some(node) => keep((node, node, -compliance.min(f64::MAX.sqrt()))),
                None => rows.entries(i).for_each(|(k, b)| {
                    rows.entries(i)
                        .take_while(|entry| entry.0 <= k)
                        .for_each(|(j, a)| keep((j, k, a * b / compliance)));
                }),
            }
        }
    }

    fn analyse(&self, model: &Model) -> Option<Factor> {
        let (size, mut places) = (self.signs.len(), Vec::new());
        self.for_entries(|(row, col, _)| places.push(Pair { row, col }));
        let (pattern, order) =
            SymbolicSparseColMat::try_new_from_indices(size, size, &places).ok()?;
        let mut params = CholeskySymbolicParams::default();
        if self.form == Form::LowRank {
            params.supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SIMPLICIAL;
        }
        let symbolic = factorize_symbolic_cholesky(
            pattern.as_ref(),
            Side::Upper,
            SymmetricOrdering::Amd,
            params,
        )
        .ok()?;
        model.cx.afford(2.0 * symbolic.len_val() as f64, "").ok()?;
        let (zeros, values) = (vec![0.0; pattern.compute_nnz()], vec![0.0; symbolic.len_val()]);
        let (matrix, symbolic) = (SparseColMat::new(pattern, zeros), Arc::new(symbolic));
        Some(Factor { matrix, order, symbolic, values, capacitance: Triangle::default() })
    }
}

impl Steps for System<'_> {
    fn factorise(&mut self, model: &Model, compliance: Vec<f64>) -> Result<bool> {
        model.cx.check_interrupt()?;
        self.compliance = compliance.iter().map(|given| given + TRACE / model.stiffness).collect();
        let (mut entries, signs) = (Vec::new(), self.signs.clone());
        self.for_entries(|entry| entries.push(entry.2));
        let Some(factor) = self.factor.take() else { return Ok(false) };
        let flops = (factor.values.len() as f64).powi(2) / signs.len() as f64;
        self.factor = model.cx.run_whole(flops, move || factor.with_entries(&entries, &signs))?;
        match &mut self.factor {
            Some(factor) if self.form == Form::LowRank => factor.add_design(model),
            factor => Ok(factor.is_some()),
        }
    }

    fn solve(&self, model: &Model, mut force: Vec<f64>, shifts: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (terms, width) = (self.terms, self.terms.width());
        let node = |k: usize| k.checked_sub(width).and_then(|i| self.nodes[i]);
        force.resize(self.signs.len(), 0.0);
        for (k, (shift, compliance)) in shifts.iter().zip(&self.compliance).enumerate() {
            match node(k) {
                Some(node) => force[node] = *shift,
                None => terms.entries(k).for_each(|(j, a)| force[j] += a * shift / compliance),
            }
        }
        let mut x = self
            .factor
            .as_ref()
            .map_or(force.clone(), |factor| factor.solve_refined(model, &force));
        let folded = |k: usize| (terms.value(k, &x) - shifts[k]) / self.compliance[k];
        let y =
            (0..terms.len()).map(|k| node(k).map_or_else(|| folded(k), |node| x[node])).collect();
        x.truncate(width);
        (x, y)
    }
}

impl Factor {
    fn with_entries(mut self, entries: &[f64], signs: &[i8]) -> Option<Self> {
        self.matrix =
            SparseColMat::new_from_argsort(self.matrix.into_parts().0, &self.order, entries)
                .ok()?;
        let repair = LdltRegularization {
            dynamic_regularization_signs: Some(signs),
            dynamic_regularization_delta: REPAIRED_PIVOT,
            dynamic_regularization_epsilon: f64::EPSILON * f64::EPSILON,
        };
        let mut memory = MemBuffer::new(
            self.symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()),
        );
        let (stack, matrix) = (MemStack::new(&mut memory), self.matrix.as_ref());
        self.symbolic
            .factorize_numeric_ldlt(
                &mut self.values,
                matrix,
                Side::Upper,
                repair,
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        Some(self)
    }

    /// Forms `W = X L^-T`, a whole column of the design at a time, and factorises `I + W D^-1 W'`.
    fn add_design(&mut self, model: &Model) -> Result<bool> {
        let (SymbolicCholeskyRaw::Simplicial(lower), Some(order)) =
            (self.symbolic.raw(), self.symbolic.perm())
        else {
            return Ok(false);
        };
        let (size, height, starts) = (self.matrix.ncols(), model.design.height(), lower.col_ptr());
        let (mut plain, mut scaled) = (Mat::zeros(height, size), Mat::zeros(height, size));
        for (t, &node) in order.arrays().0.iter().enumerate() {
            let column = scaled.col_as_slice_mut(t);
            if node < model.all.len() {
                model.design.add_column(node, 1.0, column);
                model.metric.whiten_in_place(column);
            }
            axpy(1.0, plain.col_as_slice(t), column);
            plain.col_as_slice_mut(t).copy_from_slice(column);
            for at in starts[t] + 1..starts[t + 1] {
                axpy(-self.values[at], column, plain.col_as_slice_mut(lower.row_idx()[at]));
            }
            let compliance = self.values[starts[t]].recip();
            column.iter_mut().for_each(|entry| *entry *= compliance);
        }
        let mut matrix = gram(model.cx, plain.transpose(), scaled.transpose())?;
        (0..height).for_each(|i| matrix[(i, i)] += 1.0);
        Ok(cholesky(model.cx, matrix)?.map(|factor| self.capacitance = factor).is_some())
    }

    fn is_low_rank(&self) -> bool {
        !self.capacitance.rows().is_empty()
    }

    fn solve_sparse(&self, mut x: Vec<f64>) -> Vec<f64> {
        let mut memory = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let (size, stack) = (x.len(), MemStack::new(&mut memory));
        let column = MatMut::from_column_major_slice_mut(&mut x, size, 1);
        LdltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            stack,
        );
        x
    }

    /// Subtracts `X' image` from the coefficients' part of `force`.
    fn less_pull(model: &Model, force: &[f64], mut image: Vec<f64>) -> Vec<f64> {
        let mut rest = force.to_vec();
        model.metric.pull_back(&mut image);
        model.correlate(&model.all, &image, |j, dot| rest[j] -= dot);
        rest
    }

    fn solve(&self, model: &Model, force: &[f64]) -> Vec<f64> {
        let x = self.solve_sparse(force.to_vec());
        if !self.is_low_rank() {
            return x;
        }
        let mut image = model.image(&x);
        self.capacitance.solve_transposed(0, &mut image);
        self.capacitance.solve(&mut image);
        self.solve_sparse(Self::less_pull(model, force, image))
    }

    fn solve_refined(&self, model: &Model, force: &[f64]) -> Vec<f64> {
        let mut x = self.solve(model, force);
        for _ in 0..MOST_REFINEMENTS {
            let mut rest = if self.is_low_rank() {
                Self::less_pull(model, force, model.image(&x))
            } else {
                force.to_vec()
            };
            for entry in self.matrix.triplet_iter() {
                rest[entry.row] -= entry.val * x[entry.col];
                rest[entry.col] -= entry.val * x[entry.row] * f64::from(entry.row != entry.col);
            }
            let correction = self.solve(model, &rest);
            let change = max_abs(&correction) / max_abs(&x);
            axpy(1.0, &correction, &mut x);
            if change <= HALF_PRECISION.sqrt() {
                break;
            }
        }
        x
    }
}
