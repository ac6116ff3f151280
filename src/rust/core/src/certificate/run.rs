//! Certifies a run of nearby answers without computing the whole gradient at each.
//!
//! A few of the answers are *anchors*, with their gradients computed from the data. An answer in
//! between is a point on the chord of two anchors plus a small detour `d`, and its gradient is the
//! chord's plus `X'X d`. That product is computed for the coefficients that are near a limit. For
//! the rest it is at most `|x_j| |X d|`, which proves them clear of theirs.

use faer::Mat;

use super::{Answer, Certificate, certify};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::product::product;
use crate::linalg::vector::{dot, max_abs};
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

fn mix(a: &[f64], b: &[f64], t: f64) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + t * (b - a)).collect()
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
        let mut step = mix(&from.0.beta, &to.0.beta, t);
        step.iter_mut().zip(&answer.beta).for_each(|(step, beta)| *step = beta - *step);
        Self { slope: Slope { loss, gradient: mix(&from.1.gradient, &to.1.gradient, t) }, step }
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
    let mut detours: Vec<Detour> = (0..=last).map(detour).collect();
    let moved: Vec<usize> = priced
        .iter()
        .copied()
        .filter(|&j| detours.iter().any(|detour| detour.step[j] != 0.0))
        .collect();
    let steps =
        Mat::from_fn(moved.len(), detours.len(), |at, answer| detours[answer].step[moved[at]]);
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
        let mut pull = detour.slope.gradient.clone();
        terms.rows.add_transposed(1.0, &answer.rows, &mut pull);
        let at_rest = pull.iter().zip(&answer.beta).zip(&terms.at_zero);
        for (j, ((pull, &beta), &(left, right))) in at_rest.enumerate() {
            let clear =
                |(least, most): (f64, f64)| (least + radius <= -pull) & (radius - pull <= most);
            if !((beta == 0.0) & clear((left * answer.rho, right * answer.rho)))
                && !clear(terms.list[j].range(beta, answer.rho))
            {
                doubtful[j] = true;
            }
        }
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
    Ok(answers
        .iter()
        .zip(detours)
        .map(|(answer, detour)| Certificate::new(model, terms, answer, detour.slope))
        .collect())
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
    let slots: Vec<usize> = moved.iter().map(|&j| model.gram.slot(j)).collect();
    let (mut block, mut changes) =
        (Mat::zeros(moved.len(), PANEL), Mat::zeros(detours.len(), PANEL));
    for panel in wanted.chunks(PANEL) {
        for (at, &j) in panel.iter().enumerate() {
            let row = model.gram.row(j);
            block
                .col_as_slice_mut(at)
                .iter_mut()
                .zip(&slots)
                .for_each(|(entry, &slot)| *entry = row[slot]);
        }
        product(
            cx,
            changes.subcols_mut(0, panel.len()),
            steps.transpose(),
            block.subcols(0, panel.len()),
        )?;
        for (answer, detour) in detours.iter_mut().enumerate() {
            panel
                .iter()
                .enumerate()
                .for_each(|(at, &j)| detour.slope.gradient[j] += changes[(answer, at)]);
        }
    }
    Ok(())
}
