//! The kinks of a path, with their degrees of freedom and objective, from the lives of its groups.
//!
//! A group counts while its value is within its sheet's range. Between kinks the penalty falls at
//! the rate `sum(weight * slope^2)` over those groups, and the loss rises at rho times that rate.

use super::history::{BIRTH_MARGIN, Course, History};
use crate::linalg::total::Total;
use crate::solution::Kink;

/// What changes at one rho, on the way up.
#[derive(Clone, Copy, Default)]
struct Change {
    rho: f64,
    /// In the number of free groups: on arriving, and on leaving.
    counts: [i32; 2],
    rate: Total,
    mismatch: f64,
    bends: bool,
}

impl Change {
    fn absorb(&mut self, other: &Self) {
        self.counts = [0, 1].map(|at| self.counts[at] + other.counts[at]);
        self.rate.absorb(other.rate);
        (self.mismatch, self.bends) = (self.mismatch.max(other.mismatch), self.bends | other.bends);
    }
}

/// Whether a value is below the range (-1), within it (0) or above it (1), at `rho`.
fn side(course: Course, rho: f64, (lower, upper): (f64, f64), tolerance: f64) -> i32 {
    let (value, play) = (course.at(rho), course.play(rho, tolerance));
    if value <= lower + play { -1 } else { i32::from(value >= upper - play) }
}

/// Appends the changes of one sheet: one for each moment, and one for each crossing of its range's
/// ends.
fn add_changes(history: &History, tolerance: f64, changes: &mut Vec<Change>) {
    let (History { sheet, lives, moments }, first) = (history, changes.len());
    let at_rest = Change::default();
    changes.extend(moments.iter().map(|at| Change {
        rho: at.rho,
        mismatch: at.mismatch,
        ..at_rest
    }));
    for (group, life) in lives.iter().enumerate() {
        let (course, heir) = (sheet.course(group), sheet.heir(group).map(|heir| &lives[heir]));
        let rho = |life: &super::history::Life| moments[life.moment as usize].rho;
        let span = [rho(life), heir.map_or(f64::INFINITY, rho)];
        let sides = span.map(|rho| side(course, rho, sheet.range, tolerance));
        if sides[0] == sides[1] && sides[0] != 0 {
            continue;
        }
        let bends = course.slope != 0.0 && span[0] < span[1];
        for (end, (event, sign)) in [(Some(life), 1), (heir, -1)].into_iter().enumerate() {
            let (at, phase) = match (sides[end], event) {
                (0, Some(event)) => (first + event.moment as usize, usize::from(!event.is_early)),
                (0, None) => continue,
                (side, _) => {
                    let edge = if side < 0 { sheet.range.0 } else { sheet.range.1 };
                    let is_there =
                        (course.at(span[end]) - edge).abs() <= course.play(span[end], tolerance);
                    let crossing = ((edge - course.level) / course.slope).max(span[0]).min(span[1]);
                    changes.push(Change {
                        rho: if is_there { span[end] } else { crossing },
                        ..at_rest
                    });
                    (changes.len() - 1, 1 - end)
                }
            };
            changes[at].counts[phase] += sign * life.parts as i32;
            changes[at].rate.add(f64::from(sign) * life.weight * course.slope * course.slope);
            changes[at].bends |= bends;
        }
    }
}

/// The kinks in decreasing order, down to the start of the histories. Their loss is the rise since
/// that start, their penalty the excess over that at the top, and their `kkt` the mismatch of the
/// values that meet there.
pub fn kinks(histories: &[History], tolerance: f64) -> Vec<Kink> {
    let mut changes = Vec::new();
    histories.iter().for_each(|history| add_changes(history, tolerance, &mut changes));
    changes.sort_by(|a, b| a.rho.total_cmp(&b.rho));
    changes.dedup_by(|next, kept| {
        let is_tied = next.rho <= (1.0 + BIRTH_MARGIN) * kept.rho;
        is_tied.then(|| kept.absorb(next)).is_some()
    });
    let (mut kinks, mut count) = (Vec::<Kink>::with_capacity(changes.len()), 0);
    for (at, change) in changes.iter().enumerate() {
        if change.bends || at == 0 {
            let (df, rho, kkt) = (f64::from(count + change.counts[0]), change.rho, change.mismatch);
            let df_below = if at == 0 { df } else { f64::from(count) };
            kinks.push(Kink { rho, df, df_below, kkt, ..Kink::default() });
        }
        count += change.counts[0] + change.counts[1];
    }
    // The rate is summed from the top, where it vanishes, and the loss from the bottom.
    let (mut rate, mut penalty, mut next) = (Total::default(), Total::default(), kinks.len() - 1);
    for change in changes[1..].iter().rev() {
        rate.subtract(change.rate);
        if change.bends {
            let (above, below) = (kinks[next].rho, kinks[next - 1].rho);
            penalty.add(rate.value() * (above - below));
            kinks[next].loss = rate.value() * (above - below) * (above + below) / 2.0;
            kinks[next - 1].penalty = penalty.value();
            next -= 1;
        }
    }
    let mut loss = Total::default();
    for kink in &mut kinks {
        loss.add(kink.loss);
        kink.loss = loss.value();
    }
    kinks.reverse();
    kinks
}
