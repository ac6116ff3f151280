//! The knots of a trend or of a convex fit on orthogonal columns, by an active-set search among
//! discrete splines (Tibshirani, 2022).
//!
//! A round passes over the points once, and adds a knot at the peak of each run of violated rows.
//! Knots of the wrong sign then leave as in Lawson and Hanson's method, one at a time from each
//! neighbourhood. Those steps cost nothing for the points between the knots.

mod pieces;

use pieces::{Piece, Points, Quadratic};

use super::{Guess, Start};
use crate::error::Result;
use crate::linalg::vector::max_abs;
use crate::model::Model;
use crate::terms::{Band, Term, Terms};
use crate::tolerance::{HALF_PRECISION, NOISE, ZERO};

const MOST_ROUNDS: usize = 250;

/// At first, knots that are more than so many apart leave at the same time. That can lead uphill.
const FIRST_REACH: usize = 5;

/// So the reach doubles after every so many rounds, until the knots leave one at a time.
const ROUNDS_PER_DOUBLING: usize = 32;

/// A row that may change the state by `jump`, which has this `sign` and costs `price` a unit.
#[derive(Clone, Copy)]
struct Knot {
    row: usize,
    sign: f64,
    price: f64,
    jump: f64,
    is_free: bool,
}

/// Invariant: there is a piece before each knot and one after the last.
struct Search<'s, const M: usize> {
    points: Points<'s>,
    /// The slopes of the cost of a negative and of a positive jump at each row.
    prices: Vec<(f64, f64)>,
    knots: Vec<Knot>,
    pieces: Vec<Piece<M>>,
    values: Vec<f64>,
    derivatives: Vec<f64>,
}

/// The band, if it has all the rows and coefficients, its pieces slope, and there are no bounds.
pub fn band_of(terms: &Terms) -> Option<&Band> {
    let [band] = terms.bands() else { return None };
    let is_open = |own: &Term| Term { weight: 0.0, ..*own } == Term::FREE;
    let is_whole = (band.gains.len(), band.coefficients.len()) == (terms.rows.len(), terms.width());
    (is_whole && band.order > 1 && terms.list[..terms.width()].iter().all(is_open)).then_some(band)
}

/// The guess, unless the coefficients are penalised too. An intercept is taken as fixed.
pub fn guess(model: &Model, terms: &Terms, start: Start) -> Result<Option<Guess>> {
    let is_penalised = terms.list[..terms.width()].iter().any(|own| start.rho * own.weight > 0.0);
    // Without its penalty a trend has a knot at every point.
    let is_free = start.rho == 0.0 && terms.has_penalty_rows();
    match band_of(terms).filter(|_| !is_penalised && !is_free) {
        Some(band @ Band { order: 2, .. }) => search::<2>(model, terms, band, start),
        Some(band @ Band { order: 3, .. }) => search::<3>(model, terms, band, start),
        Some(band) => search::<4>(model, terms, band, start),
        None => Ok(None),
    }
}

fn search<const M: usize>(
    model: &Model,
    terms: &Terms,
    band: &Band,
    start: Start,
) -> Result<Option<Guess>> {
    let (width, unit, beta) = (terms.width(), &terms.unit, &start.value[..terms.width()]);
    let gradient = model.slope(beta, &model.all).gradient;
    let points = Points {
        positions: &band.positions,
        curvatures: (0..width).map(|j| model.diagonal(j) / (unit[j] * unit[j])).collect(),
        pulls: (0..width).map(|j| (model.diagonal(j) * beta[j] - gradient[j]) / unit[j]).collect(),
    };
    let price = |(row, gain): (usize, &f64)| {
        let (least, most) = terms.list[width + row].range(0.0, start.rho);
        if *gain > 0.0 { (least * gain, most * gain) } else { (most * gain, least * gain) }
    };
    let prices = band.gains.iter().enumerate().map(price).collect();
    let (values, derivatives) = (vec![0.0; width], vec![0.0; width]);
    let mut search =
        Search::<M> { points, prices, knots: vec![], pieces: vec![], values, derivatives };
    let jump =
        |row: usize| terms.list[width + row].clamp(start.value[width + row]) / band.gains[row];
    let mut new: Vec<Knot> = (0..band.gains.len())
        .filter(|&row| jump(row) != 0.0)
        .map(|row| Knot { jump: jump(row), ..search.knot(row, jump(row).signum()) })
        .collect();
    for round in 0..MOST_ROUNDS {
        model.cx.check_interrupt()?;
        let reach = FIRST_REACH << (round / ROUNDS_PER_DOUBLING);
        if !search.descend(new, reach) && round > 0 && reach >= search.knots.len() {
            break;
        }
        new = search.violated(NOISE * model.scale, &band.gains);
        if new.is_empty() {
            break;
        }
    }
    let mut guess = Guess::new(terms.scaled(&search.values), vec![0.0; width]);
    guess.value.resize(terms.len(), 0.0);
    search.knots.iter().for_each(|it| guess.value[width + it.row] = it.jump * band.gains[it.row]);
    guess
        .multiplier
        .extend(search.derivatives.iter().zip(&band.gains).map(|(slope, gain)| -slope / gain));
    // A tie leaves a jump of rounding. But on a long curve a true one can be as small.
    let (size, reach) = (max_abs(&search.values), band.positions[width].powi(M as i32 - 1));
    let is_true = |it: &&Knot| it.jump.abs() * reach > HALF_PRECISION * size;
    guess.df =
        (!model.has_ridge()).then(|| (M + search.knots.iter().filter(is_true).count()) as f64);
    let is_finite = guess.value.iter().chain(&guess.multiplier).all(|x| x.is_finite());
    Ok((is_finite && !search.pieces.is_empty()).then_some(guess))
}

impl<const M: usize> Search<'_, M> {
    fn knot(&self, row: usize, sign: f64) -> Knot {
        let price = if sign > 0.0 { self.prices[row].1 } else { self.prices[row].0 };
        Knot { row, sign, price, jump: 0.0, is_free: true }
    }

    /// The peak of each run of rows whose multipliers are beyond their limits by more than `noise`.
    fn violated(&self, noise: f64, gains: &[f64]) -> Vec<Knot> {
        let (mut found, mut peak, mut sign_before) = (Vec::<Knot>::new(), 0.0, 0.0);
        let mut knots = self.knots.iter().map(|knot| knot.row).peekable();
        for (row, (&(least, most), slope)) in self.prices.iter().zip(&self.derivatives).enumerate()
        {
            let (excess, sign) =
                if -slope > most { (-slope - most, 1.0) } else { (least + slope, -1.0) };
            let is_knot = knots.next_if_eq(&row).is_some();
            if is_knot || excess <= noise * gains[row].abs() + ZERO * slope.abs() {
                sign_before = 0.0;
            } else if std::mem::replace(&mut sign_before, sign) != sign {
                found.push(self.knot(row, sign));
                peak = excess;
            } else if excess > peak {
                found.pop();
                found.push(self.knot(row, sign));
                peak = excess;
            }
        }
        found
    }

    /// Adds the `new` knots and goes to the best spline whose jumps all have their signs. Says
    /// whether any of the new knots is left.
    fn descend(&mut self, new: Vec<Knot>, reach: usize) -> bool {
        self.knots.extend(&new);
        self.knots.sort_by_key(|knot| knot.row);
        let mut known = std::mem::take(&mut self.pieces).into_iter().peekable();
        let mut first = 0;
        for end in self.knots.iter().map(|knot| knot.row + 1).chain([self.values.len()]) {
            while known.next_if(|piece| piece.points.start < first).is_some() {}
            let piece = known.next_if(|piece| piece.points == (first..end));
            self.pieces.push(piece.unwrap_or_else(|| self.points.piece(first..end)));
            first = end;
        }
        let mut costs = vec![Quadratic::ZERO; self.pieces.len()];
        let (mut states, mut jumps) = (Vec::new(), Vec::new());
        let mut stale = self.pieces.len();
        while stale > 0 {
            self.solve(stale, &mut costs, &mut states, &mut jumps);
            stale = self.step_towards(&jumps, reach);
        }
        self.evaluate(&costs, &states);
        self.knots.retain(|knot| knot.is_free);
        new.iter().any(|new| self.knots.binary_search_by_key(&new.row, |knot| knot.row).is_ok())
    }

    /// Writes the values and the derivatives. At a knot the derivative is known from its price, and
    /// its rounding there is taken out along the pieces on both sides.
    fn evaluate(&mut self, costs: &[Quadratic<M>], states: &[[f64; M]]) {
        let mut wanted_after = 0.0;
        for (at, piece) in self.pieces.iter().enumerate().rev() {
            let after = costs.get(at + 1).map_or([0.0; M], |cost| cost.gradient(&states[at + 1]));
            let outputs = [&mut self.values[..], &mut self.derivatives];
            let before = self.points.evaluate(piece, [states[at], after], outputs);
            let wanted = match at.checked_sub(1).map(|earlier| &self.knots[earlier]) {
                Some(knot) if knot.is_free => -knot.price,
                Some(_) => before,
                None => 0.0,
            };
            let (error, places) = (before - wanted, &self.points.positions[piece.points.start..]);
            let rate =
                (after[M - 1] - wanted_after - error) / (places[piece.points.len()] - places[0]);
            for (derivative, place) in
                self.derivatives[piece.points.clone()].iter_mut().zip(&places[1..])
            {
                *derivative -= error + rate * (place - places[0]);
            }
            wanted_after = wanted;
        }
    }

    /// The best state for each piece and jump for each knot, whatever their signs. The `costs` from
    /// each piece on are up to date, but for the first that are `stale`.
    fn solve(
        &self,
        stale: usize,
        costs: &mut [Quadratic<M>],
        states: &mut Vec<[f64; M]>,
        jumps: &mut Vec<f64>,
    ) {
        for at in (0..stale).rev() {
            costs[at] = self.pieces[at].before(&match self.knots.get(at) {
                Some(knot) if knot.is_free => costs[at + 1].with_free(M - 1, knot.price),
                Some(_) => costs[at + 1],
                None => Quadratic::ZERO,
            });
        }
        *states = vec![costs[0].minimiser()];
        jumps.clear();
        for (at, knot) in self.knots.iter().enumerate() {
            let mut state = self.pieces[at].after(&states[at]);
            jumps.push(if knot.is_free {
                costs[at + 1].best_step(M - 1, &state, knot.price)
            } else {
                0.0
            });
            state[M - 1] += jumps[at];
            states.push(state);
        }
    }

    /// Moves each jump towards the `wanted` one until a knot within `reach` of it closes. Returns
    /// how many costs that makes stale.
    fn step_towards(&mut self, wanted: &[f64], reach: usize) -> usize {
        let closes_at = |knot: &Knot, wanted: f64| {
            (knot.is_free && knot.sign * wanted <= 0.0)
                .then(|| (knot.jump / (knot.jump - wanted)).max(0.0))
        };
        let first_in = |(knots, wanted): (&[Knot], &[f64])| {
            knots
                .iter()
                .zip(wanted)
                .filter_map(|(knot, &to)| closes_at(knot, to))
                .fold(1.0, f64::min)
        };
        let firsts: Vec<f64> =
            self.knots.chunks(reach).zip(wanted.chunks(reach)).map(first_in).collect();
        let mut stale = 0;
        for (at, (knot, &to)) in self.knots.iter_mut().zip(wanted).enumerate() {
            let nearby = (at / reach).saturating_sub(1)..firsts.len().min(at / reach + 2);
            let step = firsts[nearby].iter().copied().fold(1.0, f64::min);
            if closes_at(knot, to).is_some_and(|time| time <= step) {
                (knot.is_free, knot.jump, stale) = (false, 0.0, at + 1);
            } else {
                knot.jump += step * (to - knot.jump);
            }
        }
        stale
    }
}
