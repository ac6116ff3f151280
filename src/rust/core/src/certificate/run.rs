//! Certifies a run of nearby answers without computing the whole gradient at each.
//!
//! A few of the answers are *anchors*, with their gradients computed from the data. An answer in
//! between is a point on the chord of two anchors plus a small detour `d`, and its gradient is the
//! chord's plus `X'X d`. That product is computed for the coefficients that are near a limit. For
//! the rest it is at most `|x_j| |X d|`, which proves them clear of theirs.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::{Answer, Certificate, Yardstick, certify};
use crate::error::Result;
use crate::linalg::vector::{between, dot, max_abs};
use crate::model::{Model, Slope};
use crate::terms::Terms;
use crate::tolerance::FINE_NOISE;

/// One pass over the design serves this many anchors.
const ANCHORS: usize = 4;

/// With fewer coefficients, the whole gradient costs less than the detours.
const LEAST_WIDTH: usize = 100;

/// Scaling leaves no column longer than this.
const LONGEST_COLUMN: f64 = 1.42;

/// The elementwise passes over a vector take as long as this many operations on each entry.
const FLOPS_PER_ENTRY: f64 = 200.0;

/// An answer seen from its chord.
struct Detour {
    /// The loss and the gradient on the chord.
    slope: Slope,
    step: Vec<f64>,
}

impl Detour {
    fn new(answer: &Answer, [from, to]: [(&Answer, &Slope); 2]) -> Self {
        let span = from.0.rho - to.0.rho;
        let t = if span > 0.0 { (from.0.rho - answer.rho) / span } else { 0.0 };
        let rise =
            |slope: &Slope| dot(&slope.gradient, &to.0.beta) - dot(&slope.gradient, &from.0.beta);
        let loss = from.1.loss + t * (to.1.loss - from.1.loss)
            - t * (1.0 - t) * (rise(to.1) - rise(from.1)) / 2.0;
        let mut step = between(&from.0.beta, &to.0.beta, t);
        step.iter_mut().zip(&answer.beta).for_each(|(step, beta)| *step = beta - *step);
        Self { slope: Slope { loss, gradient: between(&from.1.gradient, &to.1.gradient, t) }, step }
    }
}

/// Certifies answers to the squared loss that differ only in the `priced` coefficients.
pub fn certify_run(
    model: &mut Model,
    terms: &Terms,
    priced: &[usize],
    answers: &[&Answer],
) -> Result<Vec<Certificate>> {
    let is_short = answers.len() <= 2 * ANCHORS || terms.width() < LEAST_WIDTH;
    if is_short || model.separable.is_some() || model.has_ridge() {
        return certify(model, terms, answers);
    }
    let last = answers.len() - 1;
    let spacing = last.div_ceil(ANCHORS - 1);
    let anchors: Vec<usize> = (0..last).step_by(spacing).chain([last]).collect();
    let exact =
        model.slopes(&anchors.iter().map(|&at| &answers[at].beta[..]).collect::<Vec<_>>())?;
    let detour = |at: usize| {
        let span = (at / spacing).min(anchors.len() - 2);
        Detour::new(answers[at], [span, span + 1].map(|end| (answers[anchors[end]], &exact[end])))
    };
    let passes = FLOPS_PER_ENTRY * (answers.len() * terms.width()) as f64;
    let mut detours = model.cx.map(passes, (0..=last).collect(), detour);
    let moves = |&j: &usize| detours.iter().any(|detour| detour.step[j] != 0.0);
    let moved: Vec<usize> = priced.iter().copied().filter(moves).collect();
    let steps =
        Mat::from_fn(detours.len(), moved.len(), |answer, at| detours[answer].step[moved[at]]);
    let along = |detour: &Detour| dot(&detour.slope.gradient, &detour.step);
    let on_chord: Vec<f64> = detours.iter().map(along).collect();
    correct(model, priced, &moved, &steps, &mut detours)?;

    let mut doubtful = vec![false; terms.width()];
    for ((detour, on_chord), answer) in detours.iter_mut().zip(on_chord).zip(answers) {
        let square = along(detour) - on_chord;
        detour.slope.loss += on_chord + square / 2.0;
        let (size, steepest) = (max_abs(&detour.step), max_abs(&detour.slope.gradient));
        let rounding = FINE_NOISE * moved.len() as f64 * size * (size + steepest);
        let radius = LONGEST_COLUMN * (square.max(0.0) + rounding).sqrt();
        let multiplier = terms.multipliers(detour.slope.gradient.clone(), &answer.rows);
        let excess = terms.excess(answer.rho, &answer.beta, &multiplier);
        doubtful.iter_mut().zip(excess).for_each(|(doubt, excess)| *doubt |= excess > -radius);
    }
    priced.iter().for_each(|&j| doubtful[j] = false);
    let doubtful: Vec<usize> = (0..terms.width()).filter(|&j| doubtful[j]).collect();
    let uncached = doubtful.iter().filter(|&&j| !model.gram.contains(j)).count();
    // Filling the cache is a matrix product, and so several times faster than a pass over the design.
    if uncached * (model.gram.members.len() + uncached) > 4 * answers.len() * terms.width() {
        return certify(model, terms, answers);
    }
    model.cache(&doubtful)?;
    correct(model, &doubtful, &moved, &steps, &mut detours)?;
    let data = Yardstick::of(model);
    Ok(model.cx.map(passes, answers.iter().zip(detours).collect(), |(answer, detour)| {
        Certificate::new(data, terms, answer, detour.slope)
    }))
}

/// Makes the gradient exact in the `wanted` coefficients.
fn correct(
    model: &Model,
    wanted: &[usize],
    moved: &[usize],
    steps: &Mat<f64>,
    detours: &mut [Detour],
) -> Result<()> {
    const PANEL: usize = 96;
    model.cx.check_interrupt()?;
    let slots: Vec<usize> = moved.iter().map(|&j| model.gram.slot(j)).collect();
    let rows: Vec<&[f64]> = wanted.iter().map(|&j| model.gram.row(j)).collect();
    let flops = 2.0 * (wanted.len() * moved.len() * detours.len()) as f64;
    let changes = model.cx.map(flops, rows.chunks(PANEL).collect(), |rows| {
        let mut block = Vec::with_capacity(slots.len() * rows.len());
        rows.iter().for_each(|row| block.extend(slots.iter().map(|&slot| row[slot])));
        let block = faer::MatRef::from_column_major_slice(&block, slots.len(), rows.len());
        let mut changes = Mat::<f64>::zeros(steps.nrows(), rows.len());
        matmul(&mut changes, Accum::Replace, steps, block, 1.0, Par::Seq);
        changes
    });
    for (panel, changes) in wanted.chunks(PANEL).zip(changes) {
        for (answer, detour) in detours.iter_mut().enumerate() {
            let gradient = &mut detour.slope.gradient;
            panel.iter().enumerate().for_each(|(at, &j)| gradient[j] += changes[(answer, at)]);
        }
    }
    Ok(())
}
