//! What enters, leaves, binds and lets go along a stored path, without a visit to every value at
//! every kink. The path is replayed upwards, and only the rows of the nodes that something happens
//! to are read.

use crate::context::Context;
use crate::error::Result;
use crate::linalg::rows::Rows;
use crate::signal::graph::Signal;
use crate::solution::Sheet;

/// The checks of memory and for an interrupt cost nothing beside so many kinks.
const KINKS_PER_CHECK: usize = 1024;

/// What can be at its limit or off it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// A row of `D`, or a coefficient if there is none.
    Penalty,
    Inequality,
    Lower,
    Upper,
}

/// A difference between the two pieces that meet at a kink.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub kink: usize,
    pub limit: Limit,
    pub index: usize,
    pub is_loose_below: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Events {
    /// At each kink, how many penalised quantities are not zero.
    pub nonzero: Vec<usize>,
    /// In the order of the kinks.
    pub list: Vec<Event>,
}

/// A sheet up to some rho. Invariant: each node is listed in its slot, whose group is the node's
/// own.
struct Replay<'r> {
    sheet: &'r Sheet<'r>,
    slots: Vec<u32>,
    members: Vec<Vec<u32>>,
    group_of_slot: Vec<u32>,
    slot_of_group: Vec<u32>,
    /// The groups that each group takes over.
    forebears: Rows,
    /// How many groups have been born, and how many moves made.
    done: [usize; 2],
    /// The groups that reach or leave an end of the range, with the latest first.
    crossings: Vec<(f64, usize)>,
}

impl<'r> Replay<'r> {
    fn new(sheet: &'r Sheet, tolerance: f64) -> Self {
        let count = sheet.born.len();
        let (mut heirs, mut members) = (Rows::new(count), Vec::<Vec<u32>>::new());
        (0..count).for_each(|group| heirs.push(sheet.heir(group).map(|heir| (heir, 1.0))));
        members.resize(sheet.first.iter().max().map_or(0, |&last| last as usize + 1), Vec::new());
        sheet.first.iter().zip(0..).for_each(|(&group, j)| members[group as usize].push(j));
        let mut crossings = Vec::new();
        for group in (0..count).filter(|&group| sheet.slope[group] != 0.0) {
            let (course, born) = (sheet.course(group), sheet.born[group]);
            let gone = sheet.heir(group).map_or(f64::INFINITY, |heir| sheet.born[heir]);
            for edge in [sheet.range.0, sheet.range.1].into_iter().filter(|edge| edge.is_finite()) {
                let rho = ((edge - course.level) / course.slope).max(born).min(gone);
                let is_there = (course.at(rho) - edge).abs() <= 2.0 * course.play(rho, tolerance);
                crossings.extend(is_there.then_some((rho, group)));
            }
        }
        crossings.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        Self {
            slots: sheet.first.iter().map(|&group| group as u32).collect(),
            group_of_slot: (0..members.len() as u32).collect(),
            slot_of_group: (0..members.len() as u32).collect(),
            forebears: heirs.transposed(),
            done: [members.len(), 0],
            sheet,
            members,
            crossings,
        }
    }

    /// Goes on to `rho`, and lists the nodes that may have new neighbours in their groups.
    fn advance(&mut self, rho: f64, touched: &mut Vec<u32>) {
        while self.sheet.born.get(self.done[0]).is_some_and(|&born| born <= rho) {
            let group = self.done[0];
            let old =
                self.forebears.row(group).0.iter().map(|&old| self.slot_of_group[old as usize]);
            let largest = old.clone().max_by_key(|&slot| self.members[slot as usize].len());
            let (slot, first) = (largest.unwrap_or(self.members.len() as u32), touched.len());
            for other in old.filter(|&other| other != slot) {
                let listed = std::mem::take(&mut self.members[other as usize]);
                touched.extend(listed.into_iter().filter(|&j| self.slots[j as usize] == other));
            }
            while self.sheet.moved_to.get(self.done[1]) == Some(&(group as i32)) {
                touched.push(self.sheet.moved[self.done[1]] as u32);
                self.done[1] += 1;
            }
            self.members.resize(self.members.len().max(slot as usize + 1), Vec::new());
            self.group_of_slot.resize(self.members.len(), 0);
            for &j in &touched[first..] {
                if std::mem::replace(&mut self.slots[j as usize], slot) != slot {
                    self.members[slot as usize].push(j);
                }
            }
            self.group_of_slot[slot as usize] = group as u32;
            self.slot_of_group.push(slot);
            self.done[0] += 1;
        }
    }

    /// Lists the nodes of the groups that cross an end of the range up to `rho`, as far as they are
    /// born.
    fn cross(&mut self, rho: f64, touched: &mut Vec<u32>) {
        let is_due = |&&(at, group): &&(f64, usize)| at <= rho && group < self.done[0];
        while let Some(&(_, mut group)) = self.crossings.last().filter(is_due) {
            self.crossings.pop();
            while let Some(heir) = self.sheet.heir(group).filter(|&heir| heir < self.done[0]) {
                group = heir;
            }
            touched.extend(&self.members[self.slot_of_group[group] as usize]);
        }
    }

    fn value(&self, j: usize, rho: f64, tolerance: f64) -> f64 {
        self.sheet.value(self.group_of_slot[self.slots[j] as usize] as usize, rho, tolerance)
    }
}

/// Which quantities are off their limits: the links, and then each node's value, lower and upper
/// bound.
struct Standing<'s> {
    signal: &'s Signal<'s>,
    has_rows: bool,
    links_of_node: Rows,
    is_loose: Vec<bool>,
    nonzero: usize,
    /// The quantities that have changed, as often as they have.
    changed: Vec<usize>,
}

impl Standing<'_> {
    /// The limit behind a quantity, unless it has none to report. A bound at zero is a penalty's
    /// too.
    fn limit(&self, k: usize) -> Option<(Limit, usize)> {
        let Some(own) = k.checked_sub(self.signal.links.len()) else {
            let row = k.checked_sub(self.signal.penalties);
            return Some(row.map_or((Limit::Penalty, k), |row| (Limit::Inequality, row)));
        };
        let (j, term) = (own / 3, self.signal.node(own / 3).term);
        let (limit, bound) =
            [(Limit::Penalty, 0.0), (Limit::Lower, term.lower), (Limit::Upper, term.upper)]
                [own % 3];
        let is_reported = if own % 3 == 0 { !self.has_rows } else { self.has_rows || bound != 0.0 };
        is_reported.then_some((limit, j))
    }

    fn refresh(&mut self, replays: &[Replay], rho: f64, touched: &[u32]) {
        let (signal, tolerance) = (self.signal, self.signal.tolerance());
        let value =
            |j: u32| replays.iter().map(|it| it.value(j as usize, rho, tolerance)).sum::<f64>();
        for &j in touched {
            let (own, term) = (value(j), signal.node(j as usize).term);
            let other = |k: usize| match signal.links[k] {
                link if link.is_pair() => value(link.ends[usize::from(link.ends[0] == j)]),
                _ => 0.0,
            };
            // What has no penalty passes through zero unnoticed, unless it is pinned there.
            let is_pinned = term.is_corner(own);
            let can_rest = |k: usize| is_pinned || signal.term(k).is_corner(0.0);
            let links = self
                .links_of_node
                .entries(j as usize)
                .map(|(k, _)| (k, own != other(k) || !can_rest(k)));
            let limits = [0.0, term.lower, term.upper].map(|limit| own != limit || !is_pinned);
            for (k, is_loose) in links.chain((signal.links.len() + 3 * j as usize..).zip(limits)) {
                if std::mem::replace(&mut self.is_loose[k], is_loose) != is_loose {
                    let counts = usize::from(matches!(self.limit(k), Some((Limit::Penalty, _))));
                    self.nonzero =
                        if is_loose { self.nonzero + counts } else { self.nonzero - counts };
                    self.changed.push(k);
                }
            }
        }
    }
}

/// The events of the path with these `sheets` and `kinks`, in decreasing order. `has_rows` says
/// whether its penalty is on the rows of a `D`.
pub fn events(
    cx: &Context,
    signal: &Signal,
    has_rows: bool,
    sheets: &[Sheet],
    kinks: &[f64],
) -> Result<Events> {
    sheets.iter().try_for_each(|sheet| sheet.check(signal.len()))?;
    let mut replays: Vec<Replay> =
        sheets.iter().map(|it| Replay::new(it, signal.tolerance())).collect();
    let mut ends = Rows::new(signal.len());
    for link in &signal.links {
        ends.push(link.ends.iter().map(|&j| (j as usize, 1.0)).filter(|end| end.0 < signal.len()));
    }
    let (links_of_node, is_loose) = (ends.transposed(), vec![false; ends.len() + 3 * signal.len()]);
    let mut standing =
        Standing { signal, has_rows, links_of_node, is_loose, nonzero: 0, changed: vec![] };
    let (mut events, mut touched) = (Events::default(), (0..signal.len() as u32).collect());
    for (kink, &rho) in kinks.iter().enumerate().rev() {
        let above = if kink > 0 { rho.midpoint(kinks[kink - 1]) } else { rho };
        for (step, at) in [rho, above].into_iter().enumerate() {
            replays.iter_mut().for_each(|replay| replay.advance(at, &mut touched));
            let reach = if kink > 0 { above } else { f64::INFINITY };
            replays.iter_mut().for_each(|replay| replay.cross(reach, &mut touched));
            standing.refresh(&replays, at, &touched);
            events.nonzero.extend((step == 0).then_some(standing.nonzero));
        }
        standing.changed.sort_unstable();
        let lasting = standing.changed.chunk_by(|a, b| a == b).filter(|times| times.len() % 2 == 1);
        for k in lasting.map(|times| times[0]).filter(|_| kink + 1 < kinks.len()).rev() {
            let is_loose_below = !standing.is_loose[k];
            let event = |(limit, index)| Event { kink, limit, index, is_loose_below };
            events.list.extend(standing.limit(k).map(event));
        }
        standing.changed.clear();
        touched.clear();
        if kink % KINKS_PER_CHECK == 0 {
            cx.afford(8.0 * events.list.len() as f64, "the events of the path")?;
            cx.check_interrupt()?;
        }
    }
    events.nonzero.reverse();
    events.list.reverse();
    Ok(events)
}
