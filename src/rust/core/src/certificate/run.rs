//! Certifies a run of nearby answers without computing the whole gradient at each.
//!
//! A few of the answers are *anchors*, with their gradients computed from the data. An answer in
//! between is a point on the chord of two anchors plus a small detour `d`, and its gradient is the
//! chord's plus `X'X d`. That product is computed for the coefficients that are near a limit. For
//! the rest it is at most `|x_j| |X d|`, which proves them clear of theirs.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::{Answer, Certificate, Yardstick, certify};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::vector::{between, dot, max_abs};
use crate::problem::model::{Model, Slope};
use crate::problem::terms::Terms;

/// One pass over the design serves this many anchors.
const ANCHORS: usize = 4;

/// Scaling leaves no column longer than this.
const LONGEST_COLUMN: f64 = 1.42;

/// An answer seen from its chord.
struct Detour {
    /// The loss and the gradient on the chord.
    slope: Slope,
    step: Vec<f64>,
}

impl Detour {
    fn new(answer: &Answer, [from, to]: [(&Answer, &Slope); 2]) -> Self {
        let t = if from.0.rho > to.0.rho {
            (from.0.rho - answer.rho) / (from.0.rho - to.0.rho)
        } else {
            0.0
        };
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
    cx: &Context,
    model: &mut Model,
    terms: &Terms,
    priced: &[usize],
    answers: &[&Answer],
) -> Result<Vec<Certificate>> {
    if answers.len() <= 2 * ANCHORS
        || model.separable.is_some()
        || model.has_ridge()
        || terms.width() < 100
    {
        return certify(cx, model, terms, answers);
    }
    let last = answers.len() - 1;
    let spacing = last.div_ceil(ANCHORS - 1);
    let anchors: Vec<usize> = (0..last).step_by(spacing).chain([last]).collect();
    let exact =
        model.slopes(cx, &anchors.iter().map(|&at| &answers[at].beta[..]).collect::<Vec<_>>())?;
    let detour = |at: usize| {
        let span = (at / spacing).min(anchors.len() - 2);
        Detour::new(answers[at], [span, span + 1].map(|end| (answers[anchors[end]], &exact[end])))
    };
    // An elementwise pass over a vector takes as long as some hundred operations on each entry.
    let passes = 200.0 * (answers.len() * terms.width()) as f64;
    let mut detours = cx.map(passes, (0..=last).collect(), detour);
    let moved: Vec<usize> = priced
        .iter()
        .copied()
        .filter(|&j| detours.iter().any(|detour| detour.step[j] != 0.0))
        .collect();
    let steps =
        Mat::from_fn(detours.len(), moved.len(), |answer, at| detours[answer].step[moved[at]]);
    let along = |detour: &Detour| dot(&detour.slope.gradient, &detour.step);
    let on_chord: Vec<f64> = detours.iter().map(along).collect();
    correct(cx, model, priced, &moved, &steps, &mut detours)?;

    let mut doubtful = vec![false; terms.width()];
    for ((detour, on_chord), answer) in detours.iter_mut().zip(on_chord).zip(answers) {
        let square = along(detour) - on_chord;
        detour.slope.loss += on_chord + square / 2.0;
        let rounding = 1e-14
            * moved.len() as f64
            * max_abs(&detour.step)
            * (max_abs(&detour.step) + max_abs(&detour.slope.gradient));
        let radius = LONGEST_COLUMN * (square.max(0.0) + rounding).sqrt();
        let mut multiplier: Vec<f64> = detour.slope.gradient.iter().map(|slope| -slope).collect();
        terms.rows.add_transposed(-1.0, &answer.rows, &mut multiplier);
        let excess = terms.excess(answer.rho, &answer.beta, &multiplier);
        doubtful
            .iter_mut()
            .zip(excess)
            .for_each(|(doubtful, excess)| *doubtful |= excess > -radius);
    }
    priced.iter().for_each(|&j| doubtful[j] = false);
    let doubtful: Vec<usize> = (0..terms.width()).filter(|&j| doubtful[j]).collect();
    let uncached = doubtful.iter().filter(|&&j| !model.gram.contains(j)).count();
    // Filling the cache is a matrix product, and so several times faster than a pass over the design.
    if uncached * (model.gram.members.len() + uncached) > 4 * answers.len() * terms.width() {
        return certify(cx, model, terms, answers);
    }
    model.cache(cx, &doubtful)?;
    correct(cx, model, &doubtful, &moved, &steps, &mut detours)?;
    let data = Yardstick::of(model);
    Ok(cx.map(passes, answers.iter().zip(detours).collect(), |(answer, detour)| {
        Certificate::new(data, terms, answer, detour.slope)
    }))
}

/// Makes the gradient exact in the `wanted` coefficients.
fn correct(
    cx: &Context,
    model: &Model,
    wanted: &[usize],
    moved: &[usize],
    steps: &Mat<f64>,
    detours: &mut [Detour],
) -> Result<()> {
    const PANEL: usize = 96;
    cx.check_interrupt()?;
    let slots: Vec<usize> = moved.iter().map(|&j| model.gram.slot(j)).collect();
    let rows: Vec<&[f64]> = wanted.iter().map(|&j| model.gram.row(j)).collect();
    let flops = 2.0 * (wanted.len() * moved.len() * detours.len()) as f64;
    let changes = cx.map(flops, rows.chunks(PANEL).collect(), |rows| {
        let mut block = Vec::with_capacity(slots.len() * rows.len());
        rows.iter().for_each(|row| block.extend(slots.iter().map(|&slot| row[slot])));
        let block = faer::MatRef::from_column_major_slice(&block, slots.len(), rows.len());
        let mut changes = Mat::<f64>::zeros(steps.nrows(), rows.len());
        matmul(&mut changes, Accum::Replace, steps, block, 1.0, Par::Seq);
        changes
    });
    for (panel, changes) in wanted.chunks(PANEL).zip(changes) {
        for (answer, detour) in detours.iter_mut().enumerate() {
            panel
                .iter()
                .enumerate()
                .for_each(|(at, &j)| detour.slope.gradient[j] += changes[(answer, at)]);
        }
    }
    Ok(())
}
