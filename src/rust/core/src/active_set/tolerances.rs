//! How much of a value or a multiplier is rounding.

use crate::tolerance::NOISE;

/// Each cycle that least-index pivots cannot break makes the tolerances this much wider, up to a
/// limit beyond which the answer would not be certified anyway.
const WIDENING: f64 = 8.0;
const WIDEST: f64 = 1e4;

/// One number for the values and one for the multipliers.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub value: f64,
    pub multiplier: f64,
}

impl Sizes {
    /// From the largest coefficient and row multiplier of a point or a direction.
    pub fn new(coefficient: f64, row_multiplier: f64, stiffness: f64) -> Self {
        Self { value: coefficient, multiplier: coefficient * stiffness + row_multiplier }
    }
}

/// Invariant: every tolerance is the same multiple, at least 1, of the noise in its quantity.
pub struct Tolerances {
    face_noise: f64,
    leniency: f64,
    /// The error in the multipliers that an outer iteration can bear.
    precision: f64,
}

impl Tolerances {
    pub fn new(face_noise: f64) -> Self {
        Self { face_noise, leniency: 1.0, precision: 0.0 }
    }

    /// The rounding in what is computed from numbers of these sizes.
    pub fn rounding(&self, sizes: Sizes) -> Sizes {
        let value = self.leniency * self.face_noise * sizes.value;
        Sizes { value, multiplier: self.leniency * self.multiplier_noise() * sizes.multiplier }
    }

    pub fn multiplier_noise(&self) -> f64 {
        self.face_noise.max(NOISE)
    }

    pub fn precision(&self) -> f64 {
        self.precision
    }

    pub fn set_precision(&mut self, precision: f64) {
        self.precision = precision;
    }

    pub fn set_face_noise(&mut self, face_noise: f64) {
        self.face_noise = face_noise;
    }

    pub fn set_leniency(&mut self, leniency: f64) {
        self.leniency = leniency.max(1.0);
    }

    /// Widens the tolerances after a cycle, and says whether they are still of any use.
    pub fn widen(&mut self) -> bool {
        self.leniency *= WIDENING;
        self.leniency <= WIDEST
    }
}
