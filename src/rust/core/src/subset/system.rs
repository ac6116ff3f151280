//! The KKT system that every tableau of a search starts from, and the count of the search's work.

use std::cell::{Cell, OnceCell};

use crate::error::Result;
use crate::model::Model;
use crate::prepare::Prepared;
use crate::terms::Terms;
use crate::tolerance::{REFINED, SAME_POINT};

/// All the cross-products are made at once, by a matrix product, if that takes no more
/// multiplications than this.
const MOST_AT_ONCE: f64 = 1e10;

/// One pass over a design is bound by memory, and costs so much work for each entry.
const WORK_PER_ENTRY: f64 = 3.0;

/// The Hessian, bordered by the rows. Its own rows are made when they are first needed.
pub struct System<'a> {
    pub terms: &'a Terms,
    pub model: Model<'a>,
    /// The gradient and the objective at zero.
    pub gradient: Vec<f64>,
    pub at_zero: f64,
    /// What the objective has beside the model's value.
    pub shift: f64,
    rows: Vec<OnceCell<Vec<f64>>>,
    made: Cell<usize>,
    work: Cell<f64>,
}

impl<'a> System<'a> {
    pub fn new(prepared: &'a Prepared) -> Result<Self> {
        let (terms, mut model) = (&prepared.terms, prepared.least_squares());
        let (width, x) = (terms.width() as f64, &prepared.design.x);
        if (x.stored() as f64 + width * width) * width <= MOST_AT_ONCE {
            model.cache_products(&model.all.clone())?;
        }
        let slope = model.slope(&vec![0.0; terms.width()], &model.all);
        model.calibrate(&slope.gradient, terms.demand);
        let shift = prepared.problem.constant + prepared.ridge_shift(std::iter::empty());
        Ok(Self {
            gradient: slope.gradient,
            at_zero: slope.loss + shift,
            rows: vec![OnceCell::new(); terms.len()],
            made: Cell::new(0),
            work: Cell::new(0.0),
            shift,
            terms,
            model,
        })
    }

    pub fn row(&self, k: usize) -> Result<&[f64]> {
        if self.rows[k].get().is_none() {
            self.made.set(self.made.get() + 1);
            let size = self.made.get() as f64 * self.terms.len() as f64;
            self.model.cx.afford(size, "the cross-products of the columns that were tried")?;
        }
        Ok(self.rows[k].get_or_init(|| self.make_row(k)))
    }

    fn make_row(&self, k: usize) -> Vec<f64> {
        let (Self { terms, model, .. }, width) = (self, self.terms.width());
        let mut row = vec![0.0; terms.len()];
        if k >= width {
            terms.rows.add_to(k - width, 1.0, &mut row);
            return row;
        }
        if model.gram.contains(k) {
            (0..width).for_each(|j| row[j] = model.gram.row(k)[model.gram.slot(j)]);
        } else if model.design.gain[k] != 0.0 {
            let mut column = model.design.combine(&[k], &[1.0]);
            model.metric.weigh(&mut column);
            model.correlate(&model.all, &column, |j, product| row[j] = product);
            self.spend(WORK_PER_ENTRY * model.design.x.stored() as f64);
        }
        row[k] += model.ridge[k];
        terms.columns.add_to(k, 1.0, &mut row[width..]);
        row
    }

    pub fn diagonal(&self, k: usize) -> f64 {
        if k < self.terms.width() { self.model.measured_diagonal(k) } else { 0.0 }
    }

    /// Objectives near this one are equal if they differ by no more than this.
    pub fn tie(&self, objective: f64) -> f64 {
        let parts =
            (objective - self.at_zero).abs() + self.model.scale.max(self.terms.demand).powi(2);
        SAME_POINT * objective.abs() + REFINED * parts
    }

    /// Work is counted in multiplications, and not by a clock, so that a search is repeatable.
    pub fn spend(&self, work: f64) {
        self.work.set(self.work.get() + work);
    }

    pub fn work(&self) -> f64 {
        self.work.get()
    }
}
