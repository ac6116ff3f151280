//! Which terms are held and which are loose.

use std::collections::HashSet;

use super::state::State;

/// Invariant: the fingerprint and the count of free coefficients depend on the states alone, and
/// undoing the journal from its end restores the states that it was started with.
pub struct Basis {
    states: Vec<State>,
    /// The number of coefficients, and of those that are loose.
    width: usize,
    free: usize,
    fingerprint: u64,
    journal: Option<Vec<(usize, State)>>,
    /// Terms whose events the face has shown to be rounding.
    ignored: HashSet<usize>,
}

impl std::ops::Index<usize> for Basis {
    type Output = State;

    #[inline]
    fn index(&self, k: usize) -> &State {
        &self.states[k]
    }
}

impl Basis {
    pub fn new(states: Vec<State>, width: usize) -> Self {
        let free = states[..width].iter().filter(|state| !state.is_held()).count();
        Self { states, width, free, fingerprint: 0, journal: None, ignored: HashSet::new() }
    }

    pub fn states(&self) -> &[State] {
        &self.states
    }

    #[inline]
    pub fn is_held(&self, k: usize) -> bool {
        self.states[k].is_held()
    }

    pub fn free(&self) -> usize {
        self.free
    }

    pub fn held(&self) -> Vec<bool> {
        self.states.iter().map(State::is_held).collect()
    }

    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    pub fn set(&mut self, k: usize, state: State) {
        let old = std::mem::replace(&mut self.states[k], state);
        if k < self.width {
            self.free = self.free + usize::from(old.is_held()) - usize::from(state.is_held());
        }
        self.fingerprint ^= old.fingerprint(k) ^ state.fingerprint(k);
        self.journal.iter_mut().for_each(|journal| journal.push((k, old)));
    }

    /// The changes that lead to `states`.
    pub fn changes_to(&self, states: impl IntoIterator<Item = State>) -> Vec<(usize, State)> {
        states.into_iter().enumerate().filter(|&(k, state)| state != self.states[k]).collect()
    }

    pub fn start_journal(&mut self) {
        self.journal = Some(Vec::new());
    }

    /// A place in the journal, to come back to.
    pub fn mark(&self) -> usize {
        self.journal.as_ref().map_or(0, Vec::len)
    }

    /// Closes the journal, and returns the changes that lead back to `mark`.
    pub fn changes_back_to(&mut self, mark: usize) -> Vec<(usize, State)> {
        let mut undone = self.journal.take().unwrap_or_default().split_off(mark);
        undone.sort_by_key(|&(k, _)| k);
        undone.dedup_by_key(|&mut (k, _)| k);
        undone
    }

    pub fn ignore(&mut self, k: usize) {
        self.ignored.insert(k);
    }

    pub fn ignores(&self, k: usize) -> bool {
        self.ignored.contains(&k)
    }

    /// Heeds the `held` or the loose terms again. Holding a term can give others curvature, and
    /// releasing one can make others independent.
    pub fn reconsider(&mut self, held: bool) {
        self.ignored.retain(|&k| self.states[k].is_held() != held);
    }

    pub fn reconsider_all(&mut self) {
        self.ignored.clear();
    }
}
