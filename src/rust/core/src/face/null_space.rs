//! A basis `Z` for the directions along a face, by variable reduction.
//!
//! Each held row determines one *basic* coefficient. The other free coefficients *span* the face:
//! column `q` of `Z` moves `spanning[q]` by one and the basic coefficients as the rows require.

use crate::linalg::square_qr::SquareQr;
use crate::linalg::vector::{axpy, combine, dot, largest, max_abs, norm};
use crate::terms::Terms;
use crate::tolerance::ZERO;

const ABSENT: usize = usize::MAX;

/// A term is dependent if its rate along the face is zero beside the combination of held rows that
/// would reproduce it. Above this rate that combination is not worth computing.
const SURELY_INDEPENDENT: f64 = 1e-6;

pub struct NullSpace<'a> {
    terms: &'a Terms,
    pub spanning: Vec<usize>,
    pub basic: Vec<usize>,
    /// The rows of `Z` for the basic coefficients.
    pub table: Vec<Vec<f64>>,
    pub spans: Vec<bool>,
    rows: Vec<usize>,
    row_slots: Vec<usize>,
    /// The held rows on the basic coefficients.
    qr: SquareQr,
}

/// How the columns of `Z` changed: `weights[j]` times column `pivot` was added to column `j`.
pub struct Elimination {
    pub pivot: usize,
    pub weights: Vec<f64>,
}

impl<'a> NullSpace<'a> {
    /// The face on which `free` are free and no row is held.
    pub fn new(terms: &'a Terms, free: Vec<usize>) -> Self {
        let mut spans = vec![false; terms.width()];
        free.iter().for_each(|&j| spans[j] = true);
        let row_slots = vec![ABSENT; terms.rows.len()];
        let (basic, table, rows, qr) = Default::default();
        Self { terms, spanning: free, basic, table, spans, rows, row_slots, qr }
    }

    pub fn free(&self) -> Vec<usize> {
        [&self.spanning[..], &self.basic].concat()
    }

    /// `Z'v`.
    pub fn reduce(&self, v: &[f64]) -> Vec<f64> {
        let mut reduced: Vec<f64> = self.spanning.iter().map(|&j| v[j]).collect();
        combine(self.basic.iter().zip(&self.table).map(|(&j, row)| (v[j], &row[..])), &mut reduced);
        reduced
    }

    /// `step += a * Z w`, where `w` may stop short of the last columns.
    pub fn expand(&self, a: f64, w: &[f64], step: &mut [f64]) {
        self.spanning.iter().zip(w).for_each(|(&j, w)| step[j] += a * w);
        let basic = self.basic.iter().zip(&self.table);
        basic.for_each(|(&j, row)| step[j] += a * dot(&row[..w.len()], w));
    }

    pub fn reach(&self, target: &[f64], step: &mut [f64]) {
        let moves = self.qr.solve(&self.rows.iter().map(|&i| target[i]).collect::<Vec<_>>());
        self.basic.iter().zip(moves).for_each(|(&j, by)| step[j] += by);
    }

    fn combination(&self, force: &[f64]) -> Vec<f64> {
        self.qr.solve_transposed(self.basic.iter().map(|&j| force[j]).collect())
    }

    pub fn balance(&self, force: &[f64], u: &mut [f64]) {
        self.rows.iter().zip(self.combination(force)).for_each(|(&i, value)| u[i] = value);
    }

    /// Column `j` of the held rows.
    fn column(&self, j: usize) -> Vec<f64> {
        let mut column = vec![0.0; self.rows.len()];
        for (i, value) in self.terms.columns.entries(j) {
            if let Some(entry) = column.get_mut(self.row_slots[i]) {
                *entry = value;
            }
        }
        column
    }

    /// The rate of a loose term along each column of `Z`, unless it is dependent.
    pub fn rates(&self, k: usize) -> Option<Vec<f64>> {
        let normal = self.terms.normal(k);
        let rates = self.reduce(&normal);
        let most = max_abs(&rates);
        let independent =
            || most > SURELY_INDEPENDENT || most > ZERO * (1.0 + norm(&self.combination(&normal)));
        (most > ZERO && independent()).then_some(rates)
    }

    /// The direction that moves held term `k` alone, scaled so that some coefficient moves by one:
    /// that coefficient and the moves of the basic ones.
    pub fn opening(&self, k: usize) -> (usize, Vec<f64>) {
        let Some(row) = k.checked_sub(self.terms.width()) else {
            return (k, self.qr.solve(&self.column(k)).iter().map(|z| -z).collect());
        };
        let moves =
            self.qr.solve(&self.rows.iter().map(|&i| f64::from(i == row)).collect::<Vec<_>>());
        let lead = largest(&moves).unwrap_or(0);
        (self.basic[lead], moves.iter().map(|z| z / moves[lead]).collect())
    }

    pub fn push(&mut self, j: usize, basic_moves: &[f64]) {
        self.spanning.push(j);
        self.spans[j] = true;
        self.table.iter_mut().zip(basic_moves).for_each(|(row, &z)| row.push(z));
    }

    pub fn remove(&mut self, q: usize) {
        self.spans[self.spanning.remove(q)] = false;
        for row in &mut self.table {
            row.remove(q);
        }
    }

    /// Moves column `q` to the end, where it is cheap to remove.
    pub fn move_last(&mut self, q: usize, rates: &mut [f64]) -> usize {
        let last = self.spanning.len() - 1;
        self.spanning.swap(q, last);
        self.table.iter_mut().for_each(|row| row.swap(q, last));
        rates.swap(q, last);
        last
    }

    /// Recombines the columns so that only column `pivot` changes a term with these `rates`.
    fn eliminate(&mut self, pivot: usize, rates: &[f64]) -> Elimination {
        let mut weights: Vec<f64> = rates.iter().map(|rate| -rate / rates[pivot]).collect();
        weights[pivot] = 0.0;
        for row in self.table.iter_mut().filter(|row| row[pivot] != 0.0) {
            axpy(row[pivot], &weights, row);
        }
        Elimination { pivot, weights }
    }

    /// Holds `row`; column `pivot` leaves, and its coefficient becomes basic.
    pub fn hold_row(&mut self, row: usize, pivot: usize, rates: &[f64]) -> Elimination {
        let (j, normal) = (self.spanning[pivot], self.terms.normal(self.terms.width() + row));
        let elimination = self.eliminate(pivot, rates);
        self.basic.push(j);
        self.table.push(elimination.weights.clone());
        self.qr.grow(&self.column(j), self.basic.iter().map(|&b| normal[b]).collect());
        self.row_slots[row] = self.rows.len();
        self.rows.push(row);
        self.remove(pivot);
        elimination
    }

    /// Releases `row`, whose `opening` was just pushed.
    pub fn release_row(&mut self, row: usize) -> Elimination {
        let pivot = self.spanning.len() - 1;
        let lead = self.spanning[pivot];
        let b = self.basic.iter().position(|&j| j == lead).expect("a basic coefficient leads");
        self.basic.remove(b);
        let rates = self.table.remove(b);
        let slot = std::mem::replace(&mut self.row_slots[row], ABSENT);
        self.qr.shrink(slot, b);
        self.rows.remove(slot);
        self.rows[slot..].iter().for_each(|&i| self.row_slots[i] -= 1);
        self.eliminate(pivot, &rates)
    }

    /// Swaps the roles of basic coefficient `b` and spanning coefficient `pivot`. After the
    /// elimination, column `pivot` is multiplied by the factor returned.
    pub fn exchange(&mut self, b: usize, pivot: usize) -> (Elimination, f64) {
        let (rates, entering) = (self.table.remove(b), self.spanning[pivot]);
        let (elimination, factor) = (self.eliminate(pivot, &rates), 1.0 / rates[pivot]);
        self.table.push(elimination.weights.clone());
        self.table.last_mut().expect("just pushed")[pivot] = 1.0;
        self.table.iter_mut().for_each(|row| row[pivot] *= factor);
        self.spanning[pivot] = self.basic.remove(b);
        self.basic.push(entering);
        (self.spans[entering], self.spans[self.spanning[pivot]]) = (false, true);
        self.qr.replace(b, &self.column(entering));
        (elimination, factor)
    }
}
