//! A running sum that keeps its rounding errors (Knuth's two-sum).

#[derive(Clone, Copy, Debug, Default)]
pub struct Total {
    sum: f64,
    lost: f64,
}

impl Total {
    #[inline]
    pub fn add(&mut self, x: f64) {
        let sum = self.sum + x;
        let taken = sum - self.sum;
        self.lost += (self.sum - (sum - taken)) + (x - taken);
        self.sum = sum;
    }

    #[inline]
    pub fn absorb(&mut self, other: Self) {
        self.add(other.sum);
        self.lost += other.lost;
    }

    pub fn subtract(&mut self, other: Self) {
        self.absorb(Self { sum: -other.sum, lost: -other.lost });
    }

    #[inline]
    pub fn value(self) -> f64 {
        self.sum + self.lost
    }

    pub fn of(values: impl Iterator<Item = f64>) -> f64 {
        let mut total = Self::default();
        values.for_each(|x| total.add(x));
        total.value()
    }
}
