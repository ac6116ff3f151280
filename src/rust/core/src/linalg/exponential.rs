//! The exponential of a number that is not positive, in a form that the compiler can vectorise.
//! The standard one is a call, which takes several times as long in a loop over many rows.

use std::f64::consts::LOG2_E;

/// The logarithm of two, in a part whose multiples are exact and the rest.
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];

/// Adding this rounds a number to a whole one, and leaves that in the last bits.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// Below this the result is taken as zero, a little before it would underflow.
const LEAST: f64 = -708.0;

/// The terms of Taylor's series that reach full precision for half the logarithm of two.
const DEGREE: usize = 13;

const RECIPROCAL_FACTORIALS: [f64; DEGREE + 1] = {
    let (mut table, mut k) = ([1.0; DEGREE + 1], 1);
    while k <= DEGREE {
        table[k] = table[k - 1] / k as f64;
        k += 1;
    }
    table
};

#[inline(always)]
pub fn exp_of_negative(x: f64) -> f64 {
    let shifted = x * LOG2_E + ROUNDER;
    let power = shifted - ROUNDER;
    let rest = x - power * LN_2[0] - power * LN_2[1];
    let mut series = 0.0;
    for factor in RECIPROCAL_FACTORIALS.iter().rev() {
        series = series * rest + factor;
    }
    let scale = f64::from_bits((shifted.to_bits() << 52).wrapping_add(1.0_f64.to_bits()));
    if x < LEAST { 0.0 } else { series * scale }
}
