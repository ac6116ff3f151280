//! Runs a job on R's thread, with its interrupts, progress and callbacks.

use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use conlasso_core::{Context, Control, Error, Projection};
use extendr_api::prelude::{List, Operators, Rinternals, Robj, pairlist};

use crate::input::Fields;
use crate::output;

unsafe extern "C" {
    fn R_CheckUserInterrupt();
    fn R_ToplevelExec(run: extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
}

fn is_interrupted() -> bool {
    extern "C" fn check(_: *mut c_void) {
        // SAFETY: on an interrupt R jumps out of this frame, which owns nothing.
        unsafe { R_CheckUserInterrupt() }
    }
    // SAFETY: called on R's thread. `R_ToplevelExec` catches the jump, so it crosses no other Rust
    // frame.
    unsafe { R_ToplevelExec(check, std::ptr::null_mut()) == 0 }
}

/// Gives `job` its resources and settings, and turns whatever stops it into data.
pub fn run(fields: &Fields, job: impl FnOnce(&Context, &Control) -> Result<List, Error>) -> List {
    let (progress, projection) = (fields.get("progress"), fields.get("projection"));
    // R's callbacks raise nothing of their own, so a call fails only if an interrupt strikes in it.
    let poll = |done: f64| {
        is_interrupted() || (progress.is_function() && progress.call(pairlist!(done)).is_err())
    };
    let project = |point: &[f64]| {
        projection.call(pairlist!(Robj::from(point.to_vec()))).ok()?.as_real_vector()
    };
    let attempt = || {
        let cx =
            Context::new(fields.number("threads")? as usize, fields.number("max_bytes")?, &poll);
        let control = Control {
            tol: fields.number("tol")?,
            max_iter: fields.optional_number("max_iter").map(|limit| limit as usize),
            polish: fields.flag("polish")?,
            tau: fields.optional_number("tau"),
            abs_tol: fields.number("abs_tol")?,
            rel_tol: fields.number("rel_tol")?,
            projection: projection.is_function().then_some(&project as Projection),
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
