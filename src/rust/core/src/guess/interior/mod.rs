//! A primal-dual interior-point method (Mehrotra's predictor and corrector), stopped once it is
//! clear which terms are tight.
//!
//! Clarabel serves `method = "qp"`, but cannot use the low rank of a wide dense design, take a
//! Newton model or stop at a basis. Here each term is `anchor + sum(sign * x)` over its linear
//! *parts* `0 <= x <= cap`, which are eliminated, so that a step is one solve with a [`System`].

mod normal;
mod system;

pub use normal::Normal;
pub use system::{Form, System};

use super::Guess;
use crate::error::Result;
use crate::linalg::vector::{axpy, max_abs};
use crate::model::Model;
use crate::terms::{Term, Terms};
use crate::tolerance::{LEAST_YARDSTICK, NOISE};

const MAX_ITER: usize = 100;

/// A step goes this fraction of the way to the boundary.
const STEP_FRACTION: f64 = 0.995;

/// A pair is decided when one side would keep less than this fraction of itself in a full step, and
/// the other more than one minus it (Tapia's indicators).
const DECIDED: f64 = 0.2;

/// The search may end once the gap has fallen by this factor and all but a few pairs are decided.
const NEAR_GAP: f64 = 1e-7;

/// It ends at this factor, where the gap is rounding.
const LEAST_GAP: f64 = NOISE * NOISE;

/// So few undecided pairs cost less as pivots than another iteration does.
const FEW_UNDECIDED: usize = 2;

/// The search also ends after `PATIENCE` iterations that do not shrink the gap by this factor.
const PROGRESS: f64 = 0.9;
const PATIENCE: usize = 5;

/// The corrector's second-order term counts in full once the predictor can go this far. Before that
/// it describes a step that is never taken.
const TRUSTED_REACH: f64 = 0.5;

/// A way to solve the linear system of a step, which [`system`] sets out.
pub trait Steps {
    /// Factorises with this `compliance` of each term, and says whether that worked.
    fn factorise(&mut self, model: &Model, compliance: Vec<f64>) -> Result<bool>;

    /// The step `z` in the coefficients and the multipliers `y` of the terms.
    fn solve(&self, model: &Model, force: Vec<f64>, shifts: &[f64]) -> (Vec<f64>, Vec<f64>);
}

/// A linear piece of a term.
struct Part {
    term: usize,
    sign: f64,
    cost: f64,
    cap: f64,
}

/// The distances of a part from zero and from its cap, and their multipliers. Without a cap the
/// second pair stays at `(inf, 0)`.
#[derive(Clone, Copy, Default)]
struct Pairs {
    x: [f64; 2],
    z: [f64; 2],
}

#[derive(Clone)]
struct Iterate {
    beta: Vec<f64>,
    /// The multiplier of each term.
    y: Vec<f64>,
    pairs: Vec<Pairs>,
}

struct Search<'s> {
    model: &'s Model<'s>,
    terms: &'s Terms,
    anchors: Vec<f64>,
    parts: Vec<Part>,
    /// How far each term yields to its multiplier, apart from its parts: infinitely if it is free.
    slackness: Vec<f64>,
}

/// The guess, unless the system is too large or breaks down at once.
pub fn guess(model: &mut Model, terms: &Terms, rho: f64, form: Form) -> Result<Option<Guess>> {
    let Some(system) = System::new(model, terms, form)? else { return Ok(None) };
    guess_about(model, terms, &[], rho, system)
}

/// The same, where a term with only one corner may have it moved by one of these `centres`.
pub fn guess_about(
    model: &Model,
    terms: &Terms,
    centres: &[f64],
    rho: f64,
    mut system: impl Steps,
) -> Result<Option<Guess>> {
    let mut search = Search::new(model, terms, rho);
    search.anchors.iter_mut().zip(centres).for_each(|(anchor, centre)| *anchor += centre);
    let Some(mut at) = search.start(&mut system)? else { return Ok(None) };
    let (first_gap, mut best, mut waited) = (search.gap(&at.pairs), None, 0);
    let (mut least_gap, mut fewest, mut were_undecided) = (f64::INFINITY, usize::MAX, 0);
    for _ in 0..MAX_ITER {
        let Some(predictor) =
            search.factorise(&mut system, &at)?.then(|| search.direction(&system, &at, |_, _| 0.0))
        else {
            break;
        };
        let (gap, undecided) = (search.gap(&at.pairs), search.undecided(&at, &predictor));
        if !(gap + max_abs(&predictor.beta)).is_finite() {
            break;
        }
        // Pairs can look decided for one iteration while the iterate is still far outside.
        // Where both sides of a pair vanish, it stays undecided however fast the gap falls.
        let is_stuck = undecided == were_undecided && gap < DECIDED * least_gap;
        let undecided = undecided.max(std::mem::replace(&mut were_undecided, undecided));
        let is_near = gap <= NEAR_GAP * first_gap;
        if !is_near || undecided <= fewest {
            best = Some(search.round(&at, &predictor));
            fewest = if is_near { undecided } else { fewest };
        }
        waited = if gap < PROGRESS * least_gap || !is_near { 0 } else { waited + 1 };
        least_gap = least_gap.min(gap);
        let is_clear = is_near && (undecided <= FEW_UNDECIDED || is_stuck);
        if is_clear || gap <= LEAST_GAP * first_gap || waited >= PATIENCE {
            break;
        }
        let reach = search.longest_steps(&at, &predictor);
        let aim = gap * (search.gap(&at.moved(&predictor, reach).pairs) / gap).min(1.0).powi(3);
        let trust = (reach[0].min(reach[1]) / TRUSTED_REACH).min(1.0);
        let centre = |r: usize, side: usize| {
            aim - trust * predictor.pairs[r].x[side] * predictor.pairs[r].z[side]
        };
        let corrector = search.direction(&system, &at, centre);
        at = at.moved(
            &corrector,
            search.longest_steps(&at, &corrector).map(|step| STEP_FRACTION * step),
        );
    }
    Ok(best)
}

impl Iterate {
    fn moved(&self, direction: &Self, [primal, dual]: [f64; 2]) -> Self {
        let mut moved = self.clone();
        axpy(primal, &direction.beta, &mut moved.beta);
        axpy(dual, &direction.y, &mut moved.y);
        for (pairs, by) in moved.pairs.iter_mut().zip(&direction.pairs) {
            axpy(primal, &by.x, &mut pairs.x);
            axpy(dual, &by.z, &mut pairs.z);
        }
        moved
    }
}

impl Pairs {
    /// How far the part yields to its term's multiplier.
    fn compliance(&self) -> f64 {
        (self.z[0] / self.x[0] + self.z[1] / self.x[1]).recip()
    }

    /// The fractions of a distance and of its multiplier that are left after a full step `by`.
    fn kept(&self, by: &Self, side: usize) -> [f64; 2] {
        [1.0 + by.x[side] / self.x[side], 1.0 + by.z[side] / self.z[side]]
    }
}

impl<'s> Search<'s> {
    fn new(model: &'s Model, terms: &'s Terms, rho: f64) -> Self {
        let (anchors, parts, slackness) = Default::default();
        let mut search = Self { model, terms, anchors, parts, slackness };
        for (k, term) in terms.list.iter().enumerate() {
            let (cost, Term { lower, upper, .. }) = (rho * term.weight, *term);
            let bound = [lower, upper].into_iter().find(|bound| bound.is_finite());
            let anchor = if cost > 0.0 { Some(term.clamp(0.0)) } else { bound };
            for (sign, cap) in
                anchor.map_or([(0.0, 0.0); 2], |at| [(1.0, upper - at), (-1.0, at - lower)])
            {
                search.parts.extend((cap > 0.0).then_some(Part { term: k, sign, cost, cap }));
            }
            search.anchors.push(anchor.unwrap_or(0.0));
            search.slackness.push(anchor.map_or(f64::INFINITY, |_| 0.0));
        }
        search
    }

    /// The pairs that exist, as a part and a side.
    fn sides(&self) -> impl Iterator<Item = (usize, usize)> {
        let count = |part: &Part| 1 + usize::from(part.cap.is_finite());
        self.parts
            .iter()
            .enumerate()
            .flat_map(move |(r, part)| (0..count(part)).map(move |side| (r, side)))
    }

    fn gap(&self, pairs: &[Pairs]) -> f64 {
        let products = self.sides().map(|(r, side)| pairs[r].x[side] * pairs[r].z[side]);
        products.sum::<f64>() / self.parts.len().max(1) as f64
    }

    /// Solves with every part as stiff as the model, and shifts the result into the interior.
    fn start(&self, system: &mut impl Steps) -> Result<Option<Iterate>> {
        let (terms, stiffness) = (self.terms, self.model.stiffness);
        let pairs = vec![Pairs { x: [0.0; 2], z: [0.0; 2] }; self.parts.len()];
        let (mut compliance, width) = (self.slackness.clone(), terms.width());
        self.parts.iter().for_each(|part| compliance[part.term] = stiffness.recip());
        if !system.factorise(self.model, compliance)? {
            return Ok(None);
        }
        let force = self
            .model
            .slope(&vec![0.0; width], &self.model.all)
            .gradient
            .iter()
            .map(|g| -g)
            .collect();
        let (beta, y) = system.solve(self.model, force, &self.anchors);
        let (mut at, values) = (Iterate { y, pairs, beta: beta.clone() }, terms.values(&beta));
        let x = |part: &Part| part.sign * (values[part.term] - self.anchors[part.term]);
        let z = |part: &Part| part.cost - part.sign * at.y[part.term];
        let count = self.parts.len().max(1) as f64;
        let shift = |of: &dyn Fn(&Part) -> f64, least: f64| {
            let typical = self.parts.iter().map(|part| of(part).abs()).sum::<f64>() / count;
            self.parts
                .iter()
                .fold(typical.max(LEAST_YARDSTICK * least), |most, part| most.max(-of(part)))
        };
        let (primal, dual) = (shift(&x, self.model.reach()), shift(&z, self.model.scale));
        for (pairs, part) in at.pairs.iter_mut().zip(&self.parts) {
            let margin = primal.min(part.cap / 2.0);
            let near = (x(part).max(0.0) + margin).min(part.cap - margin);
            let far = if part.cap.is_finite() { (-z(part)).max(0.0) + dual } else { 0.0 };
            *pairs = Pairs { x: [near, part.cap - near], z: [z(part).max(0.0) + dual, far] };
        }
        Ok(Some(at))
    }

    fn factorise(&self, system: &mut impl Steps, at: &Iterate) -> Result<bool> {
        let mut compliance = self.slackness.clone();
        self.parts
            .iter()
            .zip(&at.pairs)
            .for_each(|(part, pairs)| compliance[part.term] += pairs.compliance());
        system.factorise(self.model, compliance)
    }

    /// Newton's step towards feasibility, with the product of each pair aimed at `aim(part, side)`.
    fn direction(
        &self,
        system: &impl Steps,
        at: &Iterate,
        aim: impl Fn(usize, usize) -> f64,
    ) -> Iterate {
        let (terms, width) = (self.terms, self.terms.width());
        let mut force =
            terms.multipliers(self.model.slope(&at.beta, &self.model.all).gradient, &at.y[width..]);
        force.truncate(width);
        axpy(-1.0, &at.y[..width], &mut force);
        let mut shifts = crate::linalg::vector::difference(&self.anchors, &terms.values(&at.beta));
        let push = |r: usize| {
            let (Part { term, sign, cost, .. }, x) = (&self.parts[r], at.pairs[r].x);
            sign * at.y[*term] - cost + aim(r, 0) / x[0] - aim(r, 1) / x[1]
        };
        for (r, (part, pairs)) in self.parts.iter().zip(&at.pairs).enumerate() {
            shifts[part.term] += part.sign * (pairs.x[0] + pairs.compliance() * push(r));
        }
        let (beta, y) = system.solve(self.model, force, &shifts);
        let change = |(r, (part, pairs)): (usize, (&Part, &Pairs))| {
            let by = pairs.compliance() * (part.sign * y[part.term] + push(r));
            let x = [by, -by];
            Pairs {
                x,
                z: [0, 1].map(|side| {
                    (aim(r, side) - pairs.z[side] * x[side]) / pairs.x[side] - pairs.z[side]
                }),
            }
        };
        Iterate {
            pairs: self.parts.iter().zip(&at.pairs).enumerate().map(change).collect(),
            beta,
            y,
        }
    }

    /// The longest primal and dual steps, up to full ones, that keep every pair non-negative.
    fn longest_steps(&self, at: &Iterate, by: &Iterate) -> [f64; 2] {
        let kept = self.sides().map(|(r, side)| at.pairs[r].kept(&by.pairs[r], side));
        let least =
            kept.fold([0.0_f64; 2], |least, kept| [least[0].min(kept[0]), least[1].min(kept[1])]);
        least.map(|least| (1.0 - least).recip())
    }

    fn undecided(&self, at: &Iterate, by: &Iterate) -> usize {
        let kept = self.sides().map(|(r, side)| at.pairs[r].kept(&by.pairs[r], side));
        kept.filter(|[x, z]| x.min(*z).abs() > DECIDED).count()
    }

    /// Puts each part that is heading for an end there, also if its multiplier vanishes as fast.
    fn round(&self, at: &Iterate, by: &Iterate) -> Guess {
        let (terms, mut value) = (self.terms, self.terms.values(&at.beta));
        (0..terms.len())
            .filter(|&k| self.slackness[k] == 0.0)
            .for_each(|k| value[k] = self.anchors[k]);
        for ((part, pairs), by) in self.parts.iter().zip(&at.pairs).zip(&by.pairs) {
            let ([near, far], term) =
                ([0, 1].map(|side| pairs.kept(by, side)), &terms.list[part.term]);
            if part.cap.is_finite() && far[0] < far[1] && far[0] < near[0] {
                value[part.term] = if part.sign > 0.0 { term.upper } else { term.lower };
            } else if near[0] >= near[1] + DECIDED {
                value[part.term] = term.clamp(value[part.term] + part.sign * pairs.x[0]);
            }
        }
        Guess::new(value, at.y.clone())
    }
}
