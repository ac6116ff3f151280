//! The calls into R that can fail, by way of `guard.c`. This is the project's only `unsafe` code.
//!
//! R leaves a call by a jump, which must not cross Rust's frames. `guard.c` stops it, and it
//! arrives here as [`Error::Interrupted`]. The job must then return to R without another call
//! through this module, and R resumes the jump.

use std::ffi::{c_int, c_void};

use conlasso_core::Error;
use extendr_api::SEXP;
use extendr_api::prelude::{GetSexp, Length, Rinternals, Robj};

type Result<T> = std::result::Result<T, Error>;

// The lint objects to what `SEXP` points to, which is opaque and never read here.
#[allow(improper_ctypes)]
unsafe extern "C" {
    fn conlasso_check_interrupt() -> SEXP;
    fn conlasso_call(function: SEXP, argument: SEXP) -> SEXP;
    fn conlasso_allocate(is_real: c_int, length: usize) -> SEXP;
    fn conlasso_read_only(vector: SEXP) -> *const c_void;
}

/// Takes charge of what a guarded call has just returned.
///
/// # Safety
/// `result` is null or an R object, and R has allocated nothing since it was made.
unsafe fn adopt(result: SEXP) -> Result<Robj> {
    // SAFETY: the object cannot have been collected, and `from_sexp` protects it.
    (!result.is_null()).then(|| unsafe { Robj::from_sexp(result) }).ok_or(Error::Interrupted)
}

/// Lets R act on a pending interrupt or time limit.
pub fn check_interrupt() -> Result<()> {
    // SAFETY: the core calls back on R's thread alone.
    unsafe { adopt(conlasso_check_interrupt()) }.map(drop)
}

/// `function(numbers)`, under the condition handlers of the job's caller.
pub fn call(function: &Robj, numbers: &[f64]) -> Result<Robj> {
    let argument = new_reals(numbers.len(), |out| out.copy_from_slice(numbers))?;
    // SAFETY: both objects are protected by their owners for the length of the call.
    unsafe { adopt(conlasso_call(function.get(), argument.get())) }
}

pub fn new_reals(length: usize, fill: impl FnOnce(&mut [f64])) -> Result<Robj> {
    // SAFETY: any length is valid; R refuses one that it cannot grant.
    let mut vector = unsafe { adopt(conlasso_allocate(1, length)) }?;
    fill(vector.as_real_slice_mut().unwrap_or_default());
    Ok(vector)
}

pub fn new_integers(length: usize, fill: impl FnOnce(&mut [i32])) -> Result<Robj> {
    // SAFETY: as in `new_reals`.
    let mut vector = unsafe { adopt(conlasso_allocate(0, length)) }?;
    fill(vector.as_integer_slice_mut().unwrap_or_default());
    Ok(vector)
}

/// The entries of a double vector, in place; `None` for any other object.
pub fn reals(vector: &Robj) -> Result<Option<&[f64]>> {
    // SAFETY: the type has just been checked.
    vector.is_real().then(|| unsafe { entries(vector) }).transpose()
}

/// The entries of an integer vector, in place; `None` for any other object.
pub fn integers(vector: &Robj) -> Result<Option<&[i32]>> {
    // SAFETY: the type has just been checked.
    vector.is_integer().then(|| unsafe { entries(vector) }).transpose()
}

/// # Safety
/// `vector` is a double or an integer vector, and `T` is the type of its entries.
unsafe fn entries<T>(vector: &Robj) -> Result<&[T]> {
    if vector.is_empty() {
        return Ok(&[]);
    }
    // SAFETY: R never moves the entries of a live vector, nor changes those of a shared one.
    unsafe {
        let start = conlasso_read_only(vector.get()).cast::<T>();
        (!start.is_null())
            .then(|| std::slice::from_raw_parts(start, vector.len()))
            .ok_or(Error::Interrupted)
    }
}
