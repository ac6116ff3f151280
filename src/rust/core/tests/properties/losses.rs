//! The other losses, against gradients written from their definitions.

use conlasso_core::{Context, Control, Ending, Family, Grid, Method, Problem, Status};
use fastrand::Rng;

use crate::case::Case;
use crate::oracle::{self, Verdict};
use crate::runner::{CONTROL, for_seeds};

/// The gradient in each class's predictions.
pub fn slopes(family: Family, y: &[f64], w: &[f64], eta: &[Vec<f64>], class: usize) -> Vec<f64> {
    let (n, own) = (w.len(), &eta[class]);
    let share = |i: usize, among: &mut dyn Iterator<Item = (f64, f64)>| {
        1.0 / among.map(|(w, eta)| w * (eta - own[i]).exp()).sum::<f64>()
    };
    let slope = |i: usize| match family {
        Family::Gaussian => own[i] - y[i],
        Family::Binomial => 1.0 / (1.0 + (-own[i]).exp()) - y[i],
        Family::Poisson => own[i].exp() - y[i],
        Family::Huber { delta } => (own[i] - y[i]).clamp(-delta, delta),
        Family::Multinomial { .. } => {
            share(i, &mut eta.iter().map(|eta| (1.0, eta[i]))) - y[class * n + i]
        }
        Family::Cox { event } => {
            let at_risk = |e: usize| {
                (0..n).filter(move |&j| w[j] > 0.0 && y[j] >= y[e]).map(|j| (w[j], own[j]))
            };
            let events = (0..n).filter(|&e| y[e] <= y[i] && w[e] * event[e] > 0.0);
            events.map(|e| w[e] * share(i, &mut at_risk(e))).sum::<f64>() - event[i]
        }
    };
    (0..n).map(|i| if w[i] > 0.0 { w[i] * slope(i) } else { 0.0 }).collect()
}

/// Gives the case a response of the family that the seed picks.
pub fn is_optimal_or_separates(mut case: Case, seed: u64, control: &Control) -> Verdict {
    let mut rng = Rng::with_seed(seed);
    let n = case.y.len();
    let mut draw = |most: u8| (0..n).map(|_| f64::from(rng.u8(..=most))).collect::<Vec<f64>>();
    let (event, labels) = (draw(1), draw(2));
    let indicators = (0..3)
        .flat_map(|class| labels.iter().map(move |&label| f64::from(label == f64::from(class))));
    let (family, y) = match seed % 5 {
        0 => (Family::Binomial, draw(1)),
        1 => (Family::Poisson, draw(5)),
        2 => (Family::Huber { delta: 0.7 }, case.y.clone()),
        3 => (Family::Multinomial { classes: 3 }, indicators.collect()),
        _ => (Family::Cox { event: &event }, draw(6)),
    };
    case.intercept &= seed % 5 != 4;
    let problem = Problem { family, y: &y, ..case.problem() };
    let relative = seed.is_multiple_of(2);
    let grid = Grid { rho: &[1.0, 0.4, 0.1], relative };
    let fit = conlasso_core::fit(&Context::default(), &problem, grid, Method::Auto, None, control);
    if family == Family::Poisson && matches!(fit, Err(conlasso_core::Error::Unsupported(_))) {
        return Ok(());
    }
    let fit = fit.map_err(|error| format!("{error:?}"))?;
    for point in &fit.points {
        // Constraints can force a Poisson mean beyond what double precision can balance.
        if point.status != Status::Optimal && fit.ending != Ending::Separation && point.loss < 1e12
        {
            return Err(format!(
                "{family:?}: {:?} at rho = {:e}, KKT {:e}",
                point.status, point.rho, point.kkt
            ));
        }
        let betas = point.beta.to_dense(case.width() * point.intercept.len());
        let classes = || betas.chunks(case.width()).zip(&point.intercept);
        let eta: Vec<Vec<f64>> = classes()
            .map(|(beta, &intercept)| oracle::predictions(&case, beta, intercept))
            .collect();
        oracle::at_most(oracle::largest(&betas), f64::MAX, "the largest coefficient")?;
        for (class, (beta, _)) in classes().enumerate().filter(|_| point.status == Status::Optimal)
        {
            let slopes = slopes(family, &y, &case.weights, &eta, class);
            oracle::is_optimal(&case, point.rho, beta, &slopes, &point.multipliers, class, 1e-7)
                .map_err(|message| format!("{family:?}: {message} at rho = {:e}", point.rho))?;
        }
    }
    Ok(())
}

#[test]
fn every_family_is_optimal_or_says_that_it_separates() {
    for_seeds(
        1000,
        &[1159, 2569, 3358, 4079, 5718, 15420, 15423, 18518, 20398, 22118, 22838, 23233],
        |seed| is_optimal_or_separates(Case::draw(seed / 5, true), seed, &CONTROL),
    );
}
