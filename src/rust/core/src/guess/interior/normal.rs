//! The linear system of an interior-point step as dense normal equations, for a Hessian that is
//! only a ridge and for long rows. They are in the coefficients or in the rows, whichever are fewer.

use faer::Mat;

use super::Steps;
use super::system::TRACE;
use crate::error::Result;
use crate::linalg::cholesky::cholesky;
use crate::linalg::product::gram;
use crate::linalg::rows::Rows;
use crate::linalg::triangle::Triangle;
use crate::linalg::vector::axpy;
use crate::model::Model;
use crate::terms::Terms;

/// So many vectors are multiplied at once.
const PANEL: usize = 256;

/// The diagonal grows by each of these shares in turn, until the matrix has a factor.
const REPAIRS: [f64; 3] = [1e-15, 1e-12, 1e-8];

/// Some vectors as columns, on the `places` where any of them has an entry.
struct Panel {
    places: Vec<usize>,
    vectors: Mat<f64>,
}

pub struct Normal<'s> {
    terms: &'s Terms,
    panels: Vec<Panel>,
    compliance: Vec<f64>,
    /// The diagonal of the coefficients' block.
    stiffness: Vec<f64>,
    factor: Triangle,
}

impl<'s> Normal<'s> {
    /// `None` if it would not fit in memory.
    pub fn new(model: &Model, terms: &'s Terms) -> Option<Self> {
        let (compliance, stiffness, factor) = Default::default();
        let mut normal = Self { terms, panels: Vec::new(), compliance, stiffness, factor };
        let vectors = if normal.is_wide() { &terms.columns } else { &terms.rows };
        let mut stored = 3 * vectors.width().pow(2);
        for first in (0..vectors.len()).step_by(PANEL) {
            let panel = Panel::new(vectors, first..vectors.len().min(first + PANEL));
            stored += panel.places.len() * PANEL;
            model.cx.afford(stored as f64, "").ok()?;
            normal.panels.push(panel);
        }
        Some(normal)
    }

    fn is_wide(&self) -> bool {
        self.terms.rows.len() < self.terms.width()
    }

    fn solve_factor(&self, vector: &mut [f64]) {
        self.factor.solve_transposed(0, vector);
        self.factor.solve(vector);
    }
}

impl Panel {
    fn new(all: &Rows, among: std::ops::Range<usize>) -> Self {
        let mut slots = vec![usize::MAX; all.width()];
        among.clone().for_each(|i| all.entries(i).for_each(|(j, _)| slots[j] = 0));
        let places: Vec<usize> = (0..slots.len()).filter(|&j| slots[j] == 0).collect();
        places.iter().enumerate().for_each(|(at, &j)| slots[j] = at);
        let mut vectors = Mat::zeros(places.len(), among.len());
        for (at, i) in among.enumerate() {
            let vector = vectors.col_as_slice_mut(at);
            all.entries(i).for_each(|(j, x)| vector[slots[j]] = x);
        }
        Self { places, vectors }
    }
}

impl Steps for Normal<'_> {
    fn factorise(&mut self, model: &Model, compliance: Vec<f64>) -> Result<bool> {
        self.compliance = compliance.iter().map(|given| given + TRACE / model.stiffness).collect();
        let (own, of_rows) = self.compliance.split_at(self.terms.width());
        let stiff = |(own, ridge): (&f64, &f64)| own.recip() + ridge + TRACE * model.stiffness;
        self.stiffness = own.iter().zip(&model.ridge).map(stiff).collect();
        let (diagonal, divisors) = match self.is_wide() {
            true => (of_rows, &self.stiffness[..]),
            false => (&self.stiffness[..], of_rows),
        };
        let mut matrix = Mat::zeros(diagonal.len(), diagonal.len());
        for (Panel { places, vectors }, divisors) in self.panels.iter().zip(divisors.chunks(PANEL))
        {
            let mut divided = Mat::zeros(places.len(), divisors.len());
            for (at, divisor) in divisors.iter().enumerate() {
                axpy(divisor.recip(), vectors.col_as_slice(at), divided.col_as_slice_mut(at));
            }
            let part = gram(model.cx, vectors.transpose(), divided.transpose())?;
            for (at, &j) in places.iter().enumerate() {
                let (sum, part) = (matrix.col_as_slice_mut(j), &part.col_as_slice(at)[at..]);
                places[at..].iter().zip(part).for_each(|(&i, entry)| sum[i] += entry);
            }
        }
        diagonal.iter().enumerate().for_each(|(j, entry)| matrix[(j, j)] += entry);
        for repair in REPAIRS {
            (0..diagonal.len()).for_each(|j| matrix[(j, j)] *= 1.0 + repair);
            if let Some(factor) = cholesky(model.cx, matrix.clone())? {
                self.factor = factor;
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn solve(&self, _: &Model, mut force: Vec<f64>, shifts: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (rows, width) = (&self.terms.rows, self.terms.width());
        let divided = |values: &[f64], by: &[f64]| -> Vec<f64> {
            values.iter().zip(by).map(|(value, by)| value / by).collect()
        };
        let misses =
            |x: &[f64]| (0..rows.len()).map(|i| rows.dot(i, x) - shifts[width + i]).collect();
        let pulls = divided(shifts, &self.compliance);
        axpy(1.0, &pulls[..width], &mut force);
        let (x, of_rows) = if self.is_wide() {
            let mut of_rows: Vec<f64> = misses(&divided(&force, &self.stiffness));
            self.solve_factor(&mut of_rows);
            rows.add_transposed(-1.0, &of_rows, &mut force);
            (divided(&force, &self.stiffness), of_rows)
        } else {
            rows.add_transposed(1.0, &pulls[width..], &mut force);
            self.solve_factor(&mut force);
            let of_rows = divided(&misses(&force), &self.compliance[width..]);
            (force, of_rows)
        };
        let own = (0..width).map(|j| (x[j] - shifts[j]) / self.compliance[j]);
        let y = own.chain(of_rows).collect();
        (x, y)
    }
}
