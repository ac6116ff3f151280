//! The bridge between R and the solver: conversion only, borrowing R's memory.
//!
//! Failures travel to R as data, because extendr would use an error's text as a format string.

mod changes;
mod guard;
mod input;
mod output;
mod session;

use conlasso_core::{Grid, Method, PathEnd, each, fit, genlasso, path, path_events, read_path};
use extendr_api::prelude::*;

use changes::Sheets;
use input::{Fields, matrix, numbers};
use session::run;

#[extendr]
fn core_path(problem: List, rho_end: f64, relative: bool, max_df: f64, control: List) -> List {
    run(&Fields::new(&control), |cx, control| {
        let end = PathEnd { rho: rho_end, relative, max_df };
        output::solution(&path(cx, &Fields::new(&problem).problem()?, end, control)?)
    })
}

#[extendr]
fn core_read(problem: List, sheets: List, rho: Robj, control: List) -> List {
    run(&Fields::new(&control), |cx, control| {
        let (problem, sheets) = (Fields::new(&problem), Sheets::new(&sheets)?);
        let rho = numbers(&rho, "rho")?;
        output::solution(&read_path(cx, &problem.problem()?, &sheets.read()?, rho, control)?)
    })
}

#[extendr]
fn core_events(problem: List, sheets: List, kinks: Robj, control: List) -> List {
    run(&Fields::new(&control), |cx, _| {
        let (problem, sheets) = (Fields::new(&problem), Sheets::new(&sheets)?);
        let kinks = numbers(&kinks, "rho")?;
        changes::events(&path_events(cx, &problem.problem()?, &sheets.read()?, kinks)?)
    })
}

#[extendr]
fn core_fit(
    problem: List,
    rho: Robj,
    relative: bool,
    method: &str,
    start: Robj,
    control: List,
) -> List {
    let method = match method {
        "qp" => Method::Qp,
        "admm" => Method::Admm,
        _ => Method::Auto,
    };
    run(&Fields::new(&control), |cx, control| {
        let (grid, start) = (Grid { rho: numbers(&rho, "rho")?, relative }, guard::reals(&start)?);
        output::solution(&fit(cx, &Fields::new(&problem).problem()?, grid, method, start, control)?)
    })
}

#[extendr]
fn core_each(problem: List, responses: Robj, rho: Robj, control: List) -> List {
    run(&Fields::new(&control), |cx, control| {
        let fields = Fields::new(&problem);
        let (problem, responses, rho) =
            (fields.problem()?, numbers(&responses, "y")?, numbers(&rho, "rho")?);
        if responses.len() != problem.y.len() * rho.len() || rho.is_empty() {
            return Err(input::malformed("y"));
        }
        output::solutions(each(cx, &problem, responses, rho, control)?)
    })
}

#[extendr]
fn core_genlasso(x: Robj, y: Robj, penalty: Robj, control: List) -> List {
    run(&Fields::new(&control), |cx, _| {
        let (x, penalty) = (input::Operand::new(x), input::Operand::new(penalty));
        let y = numbers(&y, "y")?;
        let x = matrix(&x, "x", Some(y.len()), None)?
            .unwrap_or_else(|| conlasso_core::Matrix::identity(y.len()));
        let penalty =
            matrix(&penalty, "D", None, Some(x.columns()))?.ok_or(input::malformed("D"))?;
        output::transformed(&genlasso::transform(cx, &x, y, &penalty)?)
    })
}

extendr_module! {
    mod conlasso;
    fn core_path;
    fn core_read;
    fn core_events;
    fn core_fit;
    fn core_each;
    fn core_genlasso;
}
