//! Runs a job on R's thread, with its interrupts, progress and callbacks.

use std::panic::{AssertUnwindSafe, catch_unwind};

use conlasso_core::{Context, Control, Error, Projection, RowLoss};
use extendr_api::prelude::{List, Rinternals};

use crate::input::{Fields, numbers};
use crate::{guard, output};

/// Gives `job` its resources and settings, and turns whatever stops it into data.
pub fn run(fields: &Fields, job: impl FnOnce(&Context, &Control) -> Result<List, Error>) -> List {
    let (progress, projection) = (fields.get("progress"), fields.get("projection"));
    let poll = |done: f64| {
        guard::check_interrupt().is_err()
            || (progress.is_function() && guard::call(progress, &[done]).is_err())
    };
    let project = |point: &[f64]| {
        let projected = guard::call(projection, point)?;
        guard::reals(&projected)?.map(<[f64]>::to_vec).ok_or(Error::Projection)
    };
    let rows = |name: &'static str| {
        move |eta: &[f64]| {
            let values = guard::call(fields.get(name), eta)?;
            Ok(guard::reals(&values)?.unwrap_or_default().to_vec())
        }
    };
    let (slope, curvature) = (rows("row_slope"), rows("row_curvature"));
    let loss = || {
        let start = numbers(fields.get("row_start"), "family")?;
        Ok::<_, Error>(RowLoss {
            slope: &slope,
            curvature: &curvature,
            start,
            unit: fields.number("row_unit")?,
        })
    };
    let attempt = || {
        let cx =
            Context::new(fields.number("threads")? as usize, fields.number("max_bytes")?, &poll);
        let control = Control {
            tol: fields.number("tol")?,
            max_iter: fields.optional_number("max_iter").map(|limit| limit as usize),
            polish: fields.flag("polish")?,
            needs_details: fields.get("needs_details").as_bool() != Some(false),
            tau: fields.optional_number("tau"),
            abs_tol: fields.number("abs_tol")?,
            rel_tol: fields.number("rel_tol")?,
            projection: projection.is_function().then_some(&project as Projection),
            loss: fields.get("row_slope").is_function().then(loss).transpose()?,
            face: None,
        };
        job(&cx, &control)
    };
    match catch_unwind(AssertUnwindSafe(attempt)) {
        Ok(Ok(result)) => result,
        Ok(Err(error)) => output::failure(&error),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            output::defect(
                text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("the solver panicked"),
            )
        }
    }
}
