//! The primal simplex method for the quantile loss. Each slot of the basis has a term that is held,
//! unless a ridge leaves it *open*. A step releases the term whose multiplier is furthest out of its
//! range, and holds the one at which the line search halts.
//!
//! The point need not meet the constraints at first: a term beyond its bounds has a steep slope,
//! which grows until none is.

use super::basis::Basis;
use super::curvature::Curvature;
use super::line_search::{Halt, Ray, Shadows};
use super::program::Program;
use super::standing::{Piece, Prices, Standing};
use crate::error::Result;
use crate::linalg::vector::{axpy, difference, dot, gather, max_abs};
use crate::tolerance::{FINE_NOISE, LEAST_SCALE, REFINED, ZERO};

/// The basis is factorised again, and the point recomputed, after so many changes.
const MOST_CHANGES: usize = 40;

/// A rate below this share of the largest is rounding.
const LEAST_PIVOT: f64 = 1e-10;

/// A move that gains nothing needs this share. Otherwise the rounding in a direction that changes
/// nothing, as of collinear columns, would end it, and very far away.
const LEAST_LEVEL_PIVOT: f64 = 1e-5;

/// A held term is at its value if it is nearer than this share of the least gap.
const EXACT_SHARE: f64 = 0.01;

/// The slope beyond a bound starts at this multiple of the forces, and grows by this factor, up to so
/// many times.
const TRESPASS_GROWTH: f64 = 30.0;
const MOST_GROWTHS: usize = 9;

/// If recomputing the point spoils its optimum so many times, the solver leaves it to be judged.
const MOST_SETBACKS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Solved,
    Infeasible,
    PivotLimit,
}

#[derive(Clone)]
pub struct Simplex<'p> {
    pub program: &'p Program<'p>,
    pub standing: Standing<'p>,
    pub basis: Basis,
    pub curvature: Curvature,
    /// What is added to the gradient beside the slopes and the ridge.
    pub linear: Vec<f64>,
    /// The normals of the terms that are not held, times their slopes.
    force: Vec<f64>,
    shadows: Shadows,
    /// For each term, an estimate of the squared length of the rates along its edge (Harris's Devex).
    weights: Vec<f64>,
    /// The terms whose release leads nowhere.
    idle: Vec<usize>,
    /// Those whose release has gained only rounding, since the point last moved.
    futile: Vec<usize>,
    pub pivots: usize,
    /// No solve goes on beyond this count of `pivots`.
    pub limit: usize,
}

impl<'p> Simplex<'p> {
    /// Starts near these `values` of the terms, with as many of the `tight` terms as possible at their corners.
    pub fn new(
        program: &'p Program<'p>,
        rho: f64,
        values: Vec<f64>,
        tight: &[(usize, f64)],
    ) -> Result<Self> {
        let prices = Prices { rho, trespass: 0.0 };
        let mut standing = Standing::new(program, prices, values);
        let basis = Basis::new(program, tight.iter().map(|it| it.0))?;
        tight.iter().for_each(|&(k, corner)| standing.values[k] = corner);
        (0..program.len()).for_each(|k| standing.place(k, 0.0));
        for &k in &basis.holders {
            standing.values[k] = standing.shape(k).term.clamp(standing.values[k]);
            standing.set(k, Piece::Held);
        }
        let mut linear = program.prepared.linear();
        linear.resize(program.unknowns, 0.0);
        let weight = |k: usize| if program.is_datum(k) { program.lengths[k].powi(-2) } else { 1.0 };
        Ok(Self {
            curvature: Curvature::new(vec![0.0; program.unknowns]),
            force: Vec::new(),
            shadows: Shadows::new(program.len()),
            weights: (0..program.len()).map(weight).collect(),
            idle: Vec::new(),
            futile: Vec::new(),
            pivots: 0,
            limit: usize::MAX,
            program,
            standing,
            basis,
            linear,
        })
    }

    /// The same problem from another start. An infinite `rho` changes what is a bound.
    pub fn restarted(&self, rho: f64, values: Vec<f64>, tight: &[(usize, f64)]) -> Result<Self> {
        let Self { linear, pivots, limit, .. } = self;
        let (new, curvature) = (
            Self::new(self.program, rho, values, tight)?,
            Curvature::new(self.curvature.ridge.clone()),
        );
        Ok(Self { linear: linear.clone(), pivots: *pivots, limit: *limit, curvature, ..new })
    }

    pub fn unknowns(&self) -> &[f64] {
        &self.standing.values[..self.program.unknowns]
    }

    pub fn rho(&self) -> f64 {
        self.standing.prices.rho
    }

    /// The terms that stand at a corner and are held there.
    pub fn held_corners(&self) -> Vec<(usize, f64)> {
        let held = self.basis.holders.iter().map(|&k| (k, self.standing.values[k]));
        held.filter(|&(k, at)| self.standing.is_held(k) && self.program.shapes[k].is_corner(at))
            .collect()
    }

    /// The free directions belong to one ridge, so their terms are held where they are.
    pub fn set_ridge(&mut self, mut ridge: Vec<f64>) {
        ridge.resize(self.program.unknowns, 0.0);
        if ridge != self.curvature.ridge {
            self.close_slots(ridge);
        }
    }

    fn close_slots(&mut self, ridge: Vec<f64>) {
        self.curvature = Curvature::new(ridge);
        for &k in &self.basis.holders {
            self.standing.values[k] = self.standing.shape(k).term.clamp(self.standing.values[k]);
            self.standing.set(k, Piece::Held);
        }
        self.force.clear();
        self.idle.clear();
    }

    /// Per unit of a term's length, the distance from a corner that is rounding.
    pub fn least_gap(&self) -> f64 {
        REFINED * (max_abs(self.unknowns()) + LEAST_SCALE * self.program.reach)
    }

    /// The same for a multiplier times that length.
    pub fn least_excess(&self, multipliers: &[f64]) -> f64 {
        let held = self.basis.holders.iter().zip(multipliers);
        let largest =
            held.fold(0.0, |most: f64, (&k, u)| most.max(u.abs() * self.program.lengths[k]));
        ZERO * self.program.scale + FINE_NOISE * largest.max(max_abs(&self.force))
    }

    /// It leaves out the price of any term beyond its bounds.
    pub fn objective(&self) -> f64 {
        let (program, unknowns) = (self.program, self.unknowns());
        let penalty = program.prepared.terms.penalty(&unknowns[..program.width()]);
        program.loss(&self.standing.values)
            + if self.rho().is_finite() { self.rho() * penalty } else { 0.0 }
            + dot(unknowns, &self.linear)
            + dot(unknowns, &self.curvature.times(unknowns)) / 2.0
    }

    pub fn gradient(&self) -> Vec<f64> {
        let mut gradient = self.curvature.times(self.unknowns());
        axpy(1.0, &self.force, &mut gradient);
        axpy(1.0, &self.linear, &mut gradient);
        gradient
    }

    /// The multiplier in each slot.
    pub fn multipliers(&self) -> Vec<f64> {
        self.basis.express(self.gradient().into_iter().map(|slope| -slope).collect())
    }

    /// Solves at `rho` with no more than so many pivots.
    pub fn solve(&mut self, rho: f64, most_pivots: usize) -> Result<Outcome> {
        let limit = self.pivots.saturating_add(most_pivots).min(self.limit);
        let forces = self.program.scale
            + max_abs(&self.linear)
            + max_abs(&self.curvature.times(self.unknowns()));
        let pull = if rho.is_finite() { rho * self.program.prepared.terms.heaviest } else { 0.0 };
        let longest = (self.program.len() - self.program.first_datum) as f64;
        self.reprice(Prices { rho, trespass: TRESPASS_GROWTH * (forces + pull) * longest.sqrt() });
        self.futile.clear();
        let (mut growths, mut setbacks) = (0, 0);
        loop {
            let before = self.pivots;
            while self.step()? {
                if self.pivots >= limit {
                    return Ok(Outcome::PivotLimit);
                }
            }
            if self.pivots > before && setbacks < MOST_SETBACKS {
                setbacks += 1;
                self.recompute();
            } else if !self.standing.trespasses() {
                return Ok(Outcome::Solved);
            } else if growths == MOST_GROWTHS {
                return Ok(Outcome::Infeasible);
            } else {
                (growths, setbacks) = (growths + 1, 0);
                self.reprice(Prices {
                    rho,
                    trespass: TRESPASS_GROWTH * self.standing.prices.trespass,
                });
            }
        }
    }

    /// A small change of rho alone is added to the force, with little rounding.
    pub fn reprice(&mut self, prices: Prices) {
        let change = prices.rho - std::mem::replace(&mut self.standing.prices, prices).rho;
        if change.abs() < prices.rho && !self.force.is_empty() && !self.standing.trespasses() {
            axpy(change, &self.standing.push(), &mut self.force);
        } else {
            self.recompute();
        }
    }

    /// Takes the held terms to their values, and the others from the unknowns. A term that is then
    /// off its piece gets another.
    pub fn recompute(&mut self) {
        let (program, holders) = (self.program, &self.basis.holders);
        let wanted: Vec<f64> = holders.iter().map(|&k| self.standing.values[k]).collect();
        let (mut values, rounding) =
            (program.values(self.unknowns()), EXACT_SHARE * self.least_gap());
        for _ in 0..2 {
            let misses = difference(&wanted, &gather(&values, holders));
            let is_met = |(miss, &k): (&f64, &usize)| miss.abs() <= rounding * program.lengths[k];
            if misses.iter().zip(holders).all(is_met) {
                break;
            }
            values.truncate(program.unknowns);
            axpy(1.0, &self.basis.solve(misses), &mut values);
            // So a zero stays exactly zero, and costs nothing.
            let own = holders.iter().zip(&wanted).filter(|it| *it.0 < program.unknowns);
            own.for_each(|(&j, &value)| values[j] = value);
            values = program.values(&values);
        }
        self.standing.values = values;
        holders.iter().zip(wanted).for_each(|(&k, value)| self.standing.values[k] = value);
        let tolerance = self.least_gap();
        for k in 0..program.len() {
            if !self.standing.is_held(k) {
                self.standing.place(k, tolerance * program.lengths[k]);
            }
        }
        self.force = program.pull(&self.standing.slopes(false));
    }

    /// Factorises the basis again. If it has become singular, some of its rows give way to unknowns.
    fn refactor(&mut self) -> Result<()> {
        let basis = Basis::new(self.program, self.basis.holders.iter().copied())?;
        let sorted = |basis: &Basis| {
            let mut holders = basis.holders.clone();
            holders.sort_unstable();
            holders
        };
        let old = std::mem::replace(&mut self.basis, basis);
        if sorted(&old) != sorted(&self.basis) {
            old.holders.iter().for_each(|&k| self.standing.place(k, 0.0));
            self.close_slots(self.curvature.ridge.clone());
        }
        self.recompute();
        Ok(())
    }

    /// One step towards the optimum, unless this is it.
    fn step(&mut self) -> Result<bool> {
        self.program.prepared.cx.check_interrupt()?;
        if self.basis.age() >= MOST_CHANGES {
            self.refactor()?;
        }
        let multipliers = self.multipliers();
        let tolerance = self.least_excess(&multipliers);
        let is_unbalanced = |(&k, u): (&usize, &f64)| {
            !self.standing.is_held(k) && u.abs() * self.program.lengths[k] > tolerance
        };
        if self.basis.holders.iter().zip(&multipliers).any(is_unbalanced) {
            let direction = self.curvature.response(&self.gradient());
            if self.advance(&direction, None, true, tolerance) == Some(true) {
                return Ok(true);
            }
        }
        let Some((slot, upwards)) = self.most_violated(&multipliers, tolerance) else {
            return Ok(false);
        };
        let open = self.basis.holders.iter().filter(|&&k| !self.standing.is_held(k)).count();
        self.program
            .prepared
            .cx
            .afford((open * self.program.unknowns) as f64, "the free directions")?;
        let k = self.basis.holders[slot];
        // A term that is held off any corner may find one on either side.
        let is_pinned = !self.program.shapes[k].is_corner(self.standing.values[k]);
        if !(self.release(slot, upwards, tolerance)
            || is_pinned && self.release(slot, !upwards, tolerance))
        {
            self.idle.push(k);
        }
        Ok(true)
    }

    /// The slot whose term gains most for the length of its edge, and whether it is to rise. If none
    /// gains, it is one whose term is held off any corner, so that the answer is a vertex.
    fn most_violated(&self, multipliers: &[f64], tolerance: f64) -> Option<(usize, bool)> {
        let (mut worst, mut most) = (None, -1.0);
        for (slot, (&k, &u)) in self.basis.holders.iter().zip(multipliers).enumerate() {
            let [below, above] =
                [false, true].map(|upwards| self.standing.slope_beyond(k, upwards)[0]);
            let excess = (u - above).max(below - u);
            let score = match excess * self.program.lengths[k] > tolerance {
                true => excess * excess / self.weights[k],
                false
                    if below == above
                        && !self.standing.shape(k).is_corner(self.standing.values[k]) =>
                {
                    0.0
                }
                false => continue,
            };
            let is_useless = || self.idle.contains(&k) || self.futile.contains(&k);
            if score > most && self.standing.is_held(k) && !is_useless() {
                (worst, most) = (Some((slot, u > above)), score);
            }
        }
        worst
    }

    /// Lets the term in `slot` leave its value, and says whether anything ended that move.
    fn release(&mut self, slot: usize, upwards: bool, tolerance: f64) -> bool {
        let k = self.basis.holders[slot];
        let mut direction = self.basis.edge(slot);
        direction.iter_mut().for_each(|entry| *entry *= if upwards { 1.0 } else { -1.0 });
        self.standing.set(k, self.standing.piece_from(k, self.standing.values[k], upwards));
        self.program.add_normal(k, self.standing.slope(k), &mut self.force);
        let is_curved = self.curvature.add(&mut direction);
        let has_halted = self.advance(&direction, Some(slot), is_curved, tolerance).is_some();
        if !has_halted {
            self.hold(k, self.standing.values[k]);
        }
        has_halted
    }

    fn hold(&mut self, k: usize, at: f64) {
        self.program.add_normal(k, -self.standing.slope(k), &mut self.force);
        self.standing.values[k] = at;
        self.standing.set(k, Piece::Held);
    }

    /// Moves to the least objective along a `direction`, which may be the edge of a `released` slot.
    /// Says whether anything has changed, unless nothing ends the move.
    fn advance(
        &mut self,
        direction: &[f64],
        released: Option<usize>,
        is_curved: bool,
        tolerance: f64,
    ) -> Option<bool> {
        let (program, size) = (self.program, max_abs(direction));
        let mut rates = program.rates(direction);
        let held = self.basis.holders.iter().filter(|&&k| self.standing.is_held(k));
        held.for_each(|&k| rates[k] = 0.0);
        let slope = dot(&self.gradient(), direction);
        let is_level = !is_curved && slope.abs() <= 2.0 * tolerance * size;
        if is_level && !self.standing.nears_a_corner(&rates, LEAST_LEVEL_PIVOT * size) {
            return None;
        }
        let ray = Ray {
            rates: &rates,
            slope,
            curvature: if is_curved {
                dot(direction, &self.curvature.times(direction))
            } else {
                0.0
            },
            least_rate: LEAST_PIVOT * size,
            least_gap: self.least_gap(),
            least_slope: LEAST_SCALE * tolerance * size,
        };
        let force = &mut self.force;
        let crossed = |k: usize, change: f64| program.add_normal(k, change, force);
        let Halt { step, blocker } = self.shadows.search(&mut self.standing, &ray, crossed)?;
        let has_moved = step * size > ray.least_gap && slope < -ray.least_slope;
        let is_change = released.is_some() || blocker.is_some() || has_moved;
        if has_moved {
            self.futile.clear();
        } else if blocker.is_none() {
            self.futile.extend(released.map(|slot| self.basis.holders[slot]));
        }
        self.pivots += usize::from(is_change);
        if let Some(slot) = released {
            self.weights[self.basis.holders[slot]] = dot(&rates, &rates);
        }
        if let Some((k, at)) = blocker {
            self.block(k, at, (!is_curved).then_some(direction));
        }
        Some(is_change)
    }

    /// Holds term `k` in an open slot, after a step that may have been along a `flat` direction.
    pub fn block(&mut self, k: usize, at: f64, flat: Option<&[f64]>) {
        let (program, holders) = (self.program, &self.basis.holders);
        let mut normal = vec![0.0; program.unknowns];
        program.add_normal(k, 1.0, &mut normal);
        self.curvature.narrow(&normal, flat);
        let expressed = self.basis.express(normal);
        let size = |slot: usize| expressed[slot].abs() * program.lengths[holders[slot]];
        let open = (0..holders.len()).filter(|&slot| !self.standing.is_held(holders[slot]));
        let own = holders.iter().position(|&holder| holder == k);
        let Some(slot) = own.or(open.max_by(|&a, &b| size(a).total_cmp(&size(b)))) else { return };
        let weight = self.weights[holders[slot]] / expressed[slot].powi(2);
        for (&holder, entry) in holders.iter().zip(&expressed) {
            self.weights[holder] = self.weights[holder].max(entry * entry * weight);
        }
        self.weights[k] = weight;
        self.basis.replace(slot, k, expressed);
        self.hold(k, at);
        self.idle.retain(|&idle| program.prepared.design.gain.get(idle) == Some(&0.0));
    }
}
