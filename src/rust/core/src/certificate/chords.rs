//! A run of answers, seen from the chords between a few of them.
//!
//! The *anchors* have their gradients computed from the data. An answer in between is a point on
//! the chord of two anchors plus a small detour `d`, and its gradient is the chord's plus `X'X d`.
//! Where that product is not computed it is at most `|x_j| |X d|`.

use super::{Answer, SparseAnswer};
use crate::error::Result;
use crate::linalg::product::Scattered;
use crate::linalg::vector::{between, difference, dot, gather, max_abs, support, worse};
use crate::model::{Model, Slope};
use crate::solution::SparseVector;
use crate::terms::Terms;
use crate::tolerance::FINE_NOISE;

/// One pass over the design serves this many anchors.
pub const ANCHORS: usize = 4;

/// Scaling leaves no column longer than this.
const LONGEST_COLUMN: f64 = 1.42;

pub struct Chords {
    /// The position of each anchor among the answers, and the anchor with all its coefficients.
    anchors: Vec<(usize, Answer)>,
    slopes: Vec<Slope>,
    /// For each answer, its chord and how far along that it is.
    places: Vec<(usize, f64)>,
}

/// The detours of all the answers.
pub struct Detours {
    /// The coefficients that move, and their steps at their slots of the cross-products.
    moved: Vec<usize>,
    steps: Scattered,
    /// The coefficients in which `changes` has each answer's `X'X d`.
    pub exact: Vec<usize>,
    pub changes: Vec<Vec<f64>>,
    pub losses: Vec<f64>,
    /// For each answer, a bound on every entry of `X'X d`.
    pub radii: Vec<f64>,
}

impl Chords {
    pub fn new(model: &Model, answers: &[&SparseAnswer]) -> Result<Self> {
        let last = answers.len() - 1;
        let spacing = last.div_ceil(ANCHORS - 1);
        let anchor = |at: usize| (at, answers[at].to_dense(model.all.len()));
        let anchors: Vec<_> = (0..last).step_by(spacing).chain([last]).map(anchor).collect();
        let points: Vec<&[f64]> = anchors.iter().map(|(_, anchor)| &anchor.beta[..]).collect();
        let place = |(at, answer): (usize, &&SparseAnswer)| {
            let chord = (at / spacing).min(anchors.len() - 2);
            let [from, to] = [chord, chord + 1].map(|end| anchors[end].1.rho);
            (chord, if from > to { (from - answer.rho) / (from - to) } else { 0.0 })
        };
        let places = answers.iter().enumerate().map(place).collect();
        Ok(Self { slopes: model.slopes(&points)?, anchors, places })
    }

    /// What is linear along the chords and has `ends(anchor)` at their ends, at answer `at`.
    fn interpolate<'e>(&self, at: usize, ends: impl Fn(usize) -> &'e [f64]) -> Vec<f64> {
        let (chord, t) = self.places[at];
        between(ends(chord), ends(chord + 1), t)
    }

    /// How far answer `at` is from its chord in these `values`, which every answer has.
    fn detour<'v>(&self, at: usize, values: impl Fn(usize) -> &'v [f64]) -> Vec<f64> {
        difference(values(at), &self.interpolate(at, |end| values(self.anchors[end].0)))
    }

    pub fn gradient(&self, at: usize) -> Vec<f64> {
        self.interpolate(at, |end| &self.slopes[end].gradient)
    }

    /// Each answer's gradient on its chord, in the `wanted` coefficients.
    pub fn gradients(&self, wanted: &[usize]) -> Vec<Vec<f64>> {
        let ends: Vec<_> = self.slopes.iter().map(|end| gather(&end.gradient, wanted)).collect();
        (0..self.places.len()).map(|at| self.interpolate(at, |end| &ends[end])).collect()
    }

    /// Each answer's loss on its chord.
    fn losses(&self) -> Vec<f64> {
        let bend = |from: usize| {
            let step = difference(&self.anchors[from + 1].1.beta, &self.anchors[from].1.beta);
            dot(&self.slopes[from + 1].gradient, &step) - dot(&self.slopes[from].gradient, &step)
        };
        let bends: Vec<f64> = (0..self.anchors.len() - 1).map(bend).collect();
        let loss = |&(chord, t): &(usize, f64)| {
            let [from, to] = [chord, chord + 1].map(|end| self.slopes[end].loss);
            from + t * (to - from) - t * (1.0 - t) * bends[chord] / 2.0
        };
        self.places.iter().map(loss).collect()
    }

    /// Whether each coefficient that stands still could reach a limit at some answer. Along a chord
    /// its excess is convex, and so greatest at an anchor.
    pub fn at_risk(&self, terms: &Terms, answers: &[&SparseAnswer], radii: &[f64]) -> Vec<bool> {
        let excess = |((_, anchor), slope): (&(usize, Answer), &Slope)| {
            let multiplier = terms.multipliers(slope.gradient.clone(), &anchor.rows);
            terms.excess(anchor.rho, &anchor.beta, &multiplier)
        };
        let excess: Vec<Vec<f64>> = self.anchors.iter().zip(&self.slopes).map(excess).collect();
        let mut at_risk = vec![false; terms.width()];
        for (chord, ends) in excess.windows(2).enumerate() {
            let (mut radius, mut swings) = (0.0_f64, vec![0.0_f64; terms.rows.len()]);
            for at in (0..answers.len()).filter(|&at| self.places[at].0 == chord) {
                radius = worse(radius, radii[at]);
                let detour = self.detour(at, |other| &answers[other].rows);
                swings.iter_mut().zip(detour).for_each(|(most, u)| *most = most.max(u.abs()));
            }
            let mut reach = vec![radius; terms.width()];
            for i in support(&swings) {
                terms.rows.entries(i).for_each(|(j, m)| reach[j] += swings[i] * m.abs());
            }
            for (j, at_risk) in at_risk.iter_mut().enumerate() {
                let is_clear = ends[0][j].max(ends[1][j]) + reach[j] < 0.0;
                *at_risk |= !is_clear;
            }
        }
        at_risk
    }
}

impl Detours {
    /// For answers that are zero outside the `used` coefficients. The gradient is made exact in
    /// those of them that move or are cached.
    pub fn new(
        model: &mut Model,
        chords: &Chords,
        used: &[usize],
        answers: &[&SparseAnswer],
    ) -> Result<Self> {
        let betas: Vec<Vec<f64>> =
            SparseVector::gather_all(answers.iter().map(|it| &it.beta), used);
        let steps: Vec<Vec<f64>> =
            (0..betas.len()).map(|at| chords.detour(at, |other| &betas[other])).collect();
        let (moving, still): (Vec<usize>, Vec<usize>) =
            (0..used.len()).partition(|&at| steps.iter().any(|step| step[at] != 0.0));
        let steps: Vec<Vec<f64>> = steps.iter().map(|step| gather(step, &moving)).collect();
        let moved = gather(used, &moving);
        model.cache(&moved)?;
        let cached = still.iter().map(|&at| used[at]).filter(|&j| model.gram.contains(j));
        let slots: Vec<usize> = moved.iter().map(|&j| model.gram.slot(j)).collect();
        let mut detours = Self {
            exact: moved.iter().copied().chain(cached).collect(),
            steps: Scattered::new(&slots, &steps),
            moved,
            changes: Vec::new(),
            losses: chords.losses(),
            radii: Vec::new(),
        };
        detours.changes = detours.curve(model, &detours.exact)?;
        let steepest = chords.slopes.iter().map(|end| max_abs(&end.gradient)).fold(0.0, f64::max);
        for (at, gradient) in chords.gradients(&detours.moved).iter().enumerate() {
            let (step, size) = (&steps[at], max_abs(&steps[at]));
            let square =
                detours.changes.get(at).map_or(0.0, |change| dot(step, &change[..step.len()]));
            detours.losses[at] += dot(gradient, step) + square / 2.0;
            let rounding = FINE_NOISE * step.len() as f64 * size * (size + steepest);
            detours.radii.push(LONGEST_COLUMN * (square.max(0.0) + rounding).sqrt());
        }
        Ok(detours)
    }

    /// Each answer's `X'X d` in the `wanted` coefficients, which must be cached.
    pub fn curve(&self, model: &Model, wanted: &[usize]) -> Result<Vec<Vec<f64>>> {
        model.cx.check_interrupt()?;
        let rows: Vec<&[f64]> = wanted.iter().map(|&j| model.gram.row(j)).collect();
        let (steps, count) = (&self.steps, self.losses.len());
        let flops = 2.0 * (wanted.len() * self.moved.len() * count) as f64;
        let share = rows.len().div_ceil(model.cx.threads_for(flops)).max(1);
        let parts = model.cx.map(flops, rows.chunks(share).collect(), |rows| steps.products(rows));
        let join = |mut all: Vec<Vec<f64>>, part: Vec<Vec<f64>>| {
            all.iter_mut().zip(part).for_each(|(all, part)| all.extend(part));
            all
        };
        Ok(parts.into_iter().reduce(join).unwrap_or_default())
    }
}
