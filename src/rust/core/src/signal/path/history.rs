//! The groups of a path as rho rises, each with its straight line, and what became of each.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::linalg::vector::next_up;
use crate::solution::Sheet;
use crate::tolerance::REFINED;

/// Events within this fraction of rho of one another happen together.
pub const TIE: f64 = REFINED;

/// A group is born this fraction of rho before or after its event, which is well within a tie.
pub const BIRTH_MARGIN: f64 = TIE / 4.0;

/// What is no group's number.
const NONE: i32 = -1;

/// The value `level + slope * rho` of a group.
#[derive(Clone, Copy)]
pub struct Course {
    pub level: f64,
    pub slope: f64,
}

/// What the count of a path's kinks needs to know of a group, beside its course.
#[derive(Clone, Copy)]
pub struct Life {
    pub weight: f64,
    /// How many connected and observed parts it has.
    pub parts: u32,
    /// The moment of its birth, and whether it already exists at that very rho.
    pub moment: u32,
    pub is_early: bool,
}

/// A rho at which something may happen, and the largest difference of the values that are joined
/// there.
#[derive(Clone, Copy)]
pub struct Moment {
    pub rho: f64,
    pub mismatch: f64,
}

/// A sheet in the making. Invariant: the moments rise, from the start of the path.
#[derive(Clone)]
pub struct History {
    pub sheet: Sheet<'static>,
    pub lives: Vec<Life>,
    pub moments: Vec<Moment>,
}

impl Course {
    #[inline]
    pub fn at(self, rho: f64) -> f64 {
        if self.slope == 0.0 { self.level } else { self.level + self.slope * rho }
    }

    /// How far from a value at `rho` another may be and still be equal, given the data's
    /// `tolerance`.
    #[inline]
    pub fn play(self, rho: f64, tolerance: f64) -> f64 {
        if rho.is_finite() { tolerance + TIE * rho * self.slope.abs() } else { tolerance }
    }

    /// The course of its excess over `other`.
    #[inline]
    pub fn above(self, other: Self) -> Self {
        Self { level: self.level - other.level, slope: self.slope - other.slope }
    }
}

impl History {
    pub fn new(rho: f64, first: impl Iterator<Item = u32>) -> Self {
        let sheet = Sheet { first: first.map(|group| group as i32).collect(), ..Sheet::default() };
        Self { sheet, lives: Vec::new(), moments: vec![Moment { rho, mismatch: 0.0 }] }
    }

    pub fn now(&self) -> f64 {
        self.moments[self.moments.len() - 1].rho
    }

    pub fn is_due(&self, rho: f64) -> bool {
        rho <= (1.0 + TIE) * self.now()
    }

    pub fn move_on(&mut self, rho: f64) {
        self.moments.push(Moment { rho, mismatch: 0.0 });
    }

    pub fn note_mismatch(&mut self, mismatch: f64) {
        let last = self.moments.len() - 1;
        self.moments[last].mismatch = self.moments[last].mismatch.max(mismatch.abs());
    }

    /// Adds a group that is born now: just before this rho if it is `early`, and else just after.
    pub fn add(&mut self, course: Course, weight: f64, parts: u32, is_early: bool) -> u32 {
        let (rho, margin) = (self.now(), BIRTH_MARGIN);
        let born = if is_early { rho - margin * rho } else { next_up(rho + margin * rho) };
        self.sheet.born.to_mut().push(born);
        self.sheet.level.to_mut().push(course.level);
        self.sheet.slope.to_mut().push(course.slope);
        self.sheet.heir.to_mut().push(NONE);
        self.lives.push(Life { weight, parts, moment: self.moments.len() as u32 - 1, is_early });
        self.lives.len() as u32 - 1
    }

    pub fn bequeath(&mut self, group: u32, heir: u32) {
        self.sheet.heir.to_mut()[group as usize] = heir as i32;
    }

    pub fn move_nodes(&mut self, nodes: &[u32], group: u32) {
        self.sheet.moved.to_mut().extend(nodes.iter().map(|&j| j as i32));
        self.sheet.moved_to.to_mut().extend(nodes.iter().map(|_| group as i32));
    }
}

impl Sheet<'_> {
    #[inline]
    pub(super) fn course(&self, group: usize) -> Course {
        Course { level: self.level[group], slope: self.slope[group] }
    }

    #[inline]
    pub(super) fn heir(&self, group: usize) -> Option<usize> {
        usize::try_from(self.heir[group]).ok()
    }

    /// Refuses a sheet that could not be read for so many nodes.
    pub(super) fn check(&self, nodes: usize) -> Result<()> {
        let groups = self.born.len();
        let are_below = |list: &[i32], end: usize| list.iter().all(|&at| (at as usize) < end);
        let is_later = |(at, &heir): (usize, &i32)| {
            heir == NONE || (at + 1..groups).contains(&(heir as usize))
        };
        let is_sound = [self.level.len(), self.slope.len(), self.heir.len()] == [groups; 3]
            && (self.first.len(), self.moved.len()) == (nodes, self.moved_to.len())
            && are_below(&self.first, groups)
            && are_below(&self.moved_to, groups)
            && are_below(&self.moved, nodes)
            && self.heir.iter().enumerate().all(is_later);
        let message = "the changes that its path stores do not fit together";
        if is_sound { Ok(()) } else { Err(Error::Malformed { argument: "object", message }) }
    }

    /// The value of a group at `rho`, which is an end of the range if it is within rounding of
    /// that.
    pub(super) fn value(&self, group: usize, rho: f64, tolerance: f64) -> f64 {
        let (course, (lower, upper)) = (self.course(group), self.range);
        match (course.at(rho), course.play(rho, tolerance)) {
            (value, play) if value <= lower + play => lower,
            (value, play) if value >= upper - play => upper,
            (value, _) => value,
        }
    }

    /// Adds the values at `rho` to `beta`.
    pub(super) fn add_values(&self, rho: f64, tolerance: f64, beta: &mut [f64]) {
        let count = self.born.iter().rposition(|&born| born <= rho).map_or(0, |last| last + 1);
        let mut values = vec![f64::NAN; count];
        for group in (0..count).rev() {
            values[group] = match self.heir(group).filter(|&heir| self.born[heir] <= rho) {
                Some(heir) => values[heir],
                None => self.value(group, rho, tolerance),
            };
        }
        let mut groups = Cow::Borrowed(&self.first[..]);
        for (&j, &group) in self.moved.iter().zip(&self.moved_to[..]) {
            if self.born[group as usize] <= rho {
                groups.to_mut()[j as usize] = group;
            }
        }
        let value = |&group: &i32| values.get(group as usize).copied().unwrap_or(f64::NAN);
        beta.iter_mut().zip(groups.iter().map(value)).for_each(|(beta, value)| *beta += value);
    }
}
