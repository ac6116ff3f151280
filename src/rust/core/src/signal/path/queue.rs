//! Events in the order of their rho, which never falls: a radix heap on the bits of a positive
//! number.

/// Invariant: bucket `b` holds the keys whose highest bit that differs from `last` is bit `b - 1`.
pub struct Queue {
    last: u64,
    buckets: Vec<Vec<(u64, u32)>>,
}

impl Queue {
    pub fn new() -> Self {
        Self { last: 0, buckets: vec![Vec::new(); u64::BITS as usize + 1] }
    }

    fn place(&mut self, event: (u64, u32)) {
        self.buckets[(u64::BITS - (event.0 ^ self.last).leading_zeros()) as usize].push(event);
    }

    /// Adds an event unless it never comes. One that is overdue is the next.
    pub fn push(&mut self, rho: f64, label: u32) {
        if rho < f64::INFINITY {
            self.place(((rho.max(0.0) + 0.0).to_bits().max(self.last), label));
        }
    }

    /// The next event that is still `valid`, unless it comes after `limit`.
    pub fn pop(&mut self, limit: f64, valid: impl Fn(u32) -> bool) -> Option<(f64, u32)> {
        loop {
            if f64::from_bits(self.last) > limit {
                return None;
            }
            while let Some((_, label)) = self.buckets[0].pop() {
                if valid(label) {
                    return Some((f64::from_bits(self.last), label));
                }
            }
            let next = self.buckets.iter().position(|bucket| !bucket.is_empty())?;
            let least = self.buckets[next].iter().map(|event| event.0).min()?;
            if f64::from_bits(least) > limit {
                return None;
            }
            let mut events = std::mem::take(&mut self.buckets[next]);
            self.last = least;
            events.drain(..).for_each(|event| self.place(event));
            self.buckets[next] = events;
        }
    }
}
