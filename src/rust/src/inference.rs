//! The results of the jobs for inference, as plain R lists. Intervals are listed one after another,
//! each with the number of its `owner`, counted from one.

use conlasso_core::Error;
use conlasso_core::infer::{Corrector, PredictionSet, Truncation};
use extendr_api::prelude::{List, list};

use crate::output::columns;

fn owners<T>(items: &[T], count: impl Fn(&T) -> usize) -> Vec<i32> {
    items.iter().zip(1..).flat_map(|(item, at)| vec![at; count(item)]).collect()
}

pub fn truncations(found: Option<Vec<Truncation>>) -> List {
    let Some(found) = found else { return list!(error = (), is_unique = false) };
    let intervals = || found.iter().flat_map(|one| &one.intervals);
    list!(
        error = (),
        is_unique = true,
        estimate = found.iter().map(|one| one.estimate).collect::<Vec<f64>>(),
        spread = found.iter().map(|one| one.spread).collect::<Vec<f64>>(),
        is_certified = found.iter().map(|one| one.is_certified).collect::<Vec<bool>>(),
        owner = owners(&found, |one| one.intervals.len()),
        lower = intervals().map(|interval| interval.0[0]).collect::<Vec<f64>>(),
        upper = intervals().map(|interval| interval.0[1]).collect::<Vec<f64>>(),
        keeps_signs = intervals().map(|interval| interval.1).collect::<Vec<bool>>()
    )
}

pub fn prediction_sets(sets: &[PredictionSet]) -> List {
    let intervals = || sets.iter().flat_map(|set| &set.intervals);
    list!(
        error = (),
        is_certified = sets.iter().map(|set| set.is_certified).collect::<Vec<bool>>(),
        owner = owners(sets, |set| set.intervals.len()),
        lower = intervals().map(|interval| interval[0]).collect::<Vec<f64>>(),
        upper = intervals().map(|interval| interval[1]).collect::<Vec<f64>>()
    )
}

pub fn correctors(found: &[Corrector]) -> Result<List, Error> {
    Ok(list!(
        error = (),
        directions = columns(found, |one| &one.direction)?,
        gamma = found.iter().map(|one| one.gamma).collect::<Vec<f64>>()
    ))
}
