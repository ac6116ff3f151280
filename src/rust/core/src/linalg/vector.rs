//! Vector kernels, with the instruction set chosen at run time.

use std::array::from_fn;
use std::ops::Range;

use pulp::{Arch, Simd, WithSimd, as_arrays};

/// Below this length, choosing an instruction set costs more than it saves.
pub const SHORT: usize = 12;

/// Sums of squares in this range have neither overflowed nor lost digits to underflow.
pub const SAFE_SQUARES: Range<f64> = 1e-280..1e280;

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < SHORT {
        return a.iter().zip(b).map(|(a, b)| a * b).sum();
    }
    dots([a], b)[0]
}

/// `y += a * x`.
#[inline]
pub fn axpy(a: f64, x: &[f64], y: &mut [f64]) {
    if x.len() < SHORT {
        return y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
    }
    axpys([a], [x], y);
}

/// `y += a * x * w`, entry by entry.
pub fn add_products(a: f64, x: &[f64], w: &[f64], y: &mut [f64]) {
    Arch::new().dispatch(
        #[inline(always)]
        || y.iter_mut().zip(x.iter().zip(w)).for_each(|(y, (x, w))| *y += a * x * w),
    );
}

/// The sums of `part` over `0..length`, a block at a time and then pairwise. Many equal numbers in
/// a row all round the same way, so one running sum would lose as many digits as `length` has.
#[inline]
pub fn pairwise<const N: usize>(
    length: usize,
    part: &impl Fn(Range<usize>) -> [f64; N],
) -> [f64; N] {
    // A sum of so many entries loses few digits, and longer ones are halved.
    const BLOCK: usize = 2048;
    fn halves<const N: usize>(
        span: Range<usize>,
        part: &impl Fn(Range<usize>) -> [f64; N],
    ) -> [f64; N] {
        if span.len() <= BLOCK {
            return part(span);
        }
        let middle = span.start + (span.len() / 2).next_multiple_of(BLOCK / 2);
        let (left, right) = (halves(span.start..middle, part), halves(middle..span.end, part));
        from_fn(|r| left[r] + right[r])
    }
    if length <= BLOCK { part(0..length) } else { halves(0..length, part) }
}

pub fn sum(x: &[f64]) -> f64 {
    let block = |span: Range<usize>| {
        let (groups, rest) = as_arrays::<8, _>(&x[span]);
        let add = |sums: [f64; 8], group: &[f64; 8]| from_fn(|at| sums[at] + group[at]);
        [groups.iter().fold([0.0; 8], add).iter().chain(rest).sum()]
    };
    pairwise(x.len(), &block)[0]
}

/// The product of each of `rows` with `x`, reading `x` once.
#[inline]
pub fn dots<const N: usize>(rows: [&[f64]; N], x: &[f64]) -> [f64; N] {
    pairwise(x.len(), &|span| short_dots(rows.map(|row| &row[span.clone()]), &x[span]))
}

#[inline]
fn short_dots<const N: usize>(rows: [&[f64]; N], x: &[f64]) -> [f64; N] {
    struct Kernel<'a, const N: usize>([&'a [f64]; N], &'a [f64]);
    impl<const N: usize> WithSimd for Kernel<'_, N> {
        type Output = [f64; N];
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> [f64; N] {
            let Self(rows, x) = self;
            let pairs = as_arrays::<2, _>(S::as_simd_f64s(x).0).0;
            let done = size_of_val(pairs) / size_of::<f64>();
            let mut heads = [pairs; N];
            for r in 0..N {
                heads[r] = &as_arrays::<2, _>(S::as_simd_f64s(rows[r]).0).0[..pairs.len()];
            }
            let mut sums = [[simd.splat_f64s(0.0); 2]; N];
            for (i, x) in pairs.iter().enumerate() {
                for r in 0..N {
                    sums[r][0] = simd.mul_add_e_f64s(heads[r][i][0], x[0], sums[r][0]);
                    sums[r][1] = simd.mul_add_e_f64s(heads[r][i][1], x[1], sums[r][1]);
                }
            }
            let mut out = [0.0; N];
            for r in 0..N {
                out[r] = simd.reduce_sum_f64s(simd.add_f64s(sums[r][0], sums[r][1]));
                for (a, b) in rows[r][done..].iter().zip(&x[done..]) {
                    out[r] += a * b;
                }
            }
            out
        }
    }
    Arch::new().dispatch(Kernel(rows, x))
}

/// Adds `a[r] * rows[r]` to `y` for every `r`, writing `y` once.
#[inline]
pub fn axpys<const N: usize>(a: [f64; N], rows: [&[f64]; N], y: &mut [f64]) {
    struct Kernel<'a, const N: usize>([f64; N], [&'a [f64]; N], &'a mut [f64]);
    impl<const N: usize> WithSimd for Kernel<'_, N> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(a, rows, y) = self;
            let length = y.len();
            let (head, tail) = S::as_mut_simd_f64s(y);
            let mut heads = [&[] as &[S::f64s]; N];
            let mut factors = [simd.splat_f64s(0.0); N];
            for r in 0..N {
                heads[r] = &S::as_simd_f64s(rows[r]).0[..head.len()];
                factors[r] = simd.splat_f64s(a[r]);
            }
            for (i, y) in head.iter_mut().enumerate() {
                let mut sum = *y;
                for r in 0..N {
                    sum = simd.mul_add_e_f64s(factors[r], heads[r][i], sum);
                }
                *y = sum;
            }
            let done = length - tail.len();
            for r in 0..N {
                tail.iter_mut().zip(&rows[r][done..]).for_each(|(y, x)| *y += a[r] * x);
            }
        }
    }
    Arch::new().dispatch(Kernel(a, rows, y));
}

/// Adds every `a * row` of `parts` to `y`.
pub fn combine<'a>(parts: impl Iterator<Item = (f64, &'a [f64])>, y: &mut [f64]) {
    let (mut a, mut rows, mut count) = ([0.0; 4], [&[] as &[f64]; 4], 0);
    for part in parts.filter(|part| part.0 != 0.0) {
        (a[count], rows[count]) = part;
        count += 1;
        if count == 4 {
            axpys(a, rows, y);
            count = 0;
        }
    }
    (0..count).for_each(|r| axpy(a[r], rows[r], y));
}

/// Calls `keep` with each of `labels` and the product of its `row` with `x`.
pub fn dot_each<'a>(
    labels: &[usize],
    row: impl Fn(usize) -> &'a [f64],
    x: &[f64],
    mut keep: impl FnMut(usize, f64),
) {
    let (groups, rest) = as_arrays::<4, _>(labels);
    for group in groups {
        let products = dots(group.map(&row), x);
        group.iter().zip(products).for_each(|(&label, product)| keep(label, product));
    }
    rest.iter().for_each(|&label| keep(label, dot(row(label), x)));
}

pub fn gather<T: Copy>(x: &[T], positions: &[usize]) -> Vec<T> {
    positions.iter().map(|&at| x[at]).collect()
}

/// `a - b`.
pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The positions of the entries that are not zero.
pub fn support(x: &[f64]) -> Vec<usize> {
    // So many entries are tested for zero at once.
    const RUN: usize = 16;
    let mut found = Vec::new();
    for (run, entries) in x.chunks(RUN).enumerate() {
        // Whole runs of zeros are passed over at the speed of memory. In others, always writing and
        // advancing only on a non-zero spares a branch that cannot be foreseen.
        if entries.iter().fold(0, |bits, x| bits | x.to_bits()) << 1 != 0 {
            let (mut positions, mut count) = ([0; RUN + 1], 0);
            for (at, &x) in entries.iter().enumerate() {
                positions[count] = run * RUN + at;
                count += usize::from(x != 0.0);
            }
            found.extend(&positions[..count]);
        }
    }
    found
}

/// The point a fraction `t` of the way from `a` to `b`; exactly `a` where they agree.
pub fn between(a: &[f64], b: &[f64], t: f64) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + t * (b - a)).collect()
}

/// The largest magnitude, passing over NaN.
pub fn max_abs(x: &[f64]) -> f64 {
    let larger = |most: f64, x: &f64| if x.abs() > most { x.abs() } else { most };
    let (groups, rest) = as_arrays::<16, _>(x);
    if groups.is_empty() {
        return rest.iter().fold(0.0, larger);
    }
    let mut most = [0.0; 16];
    Arch::new().dispatch(
        #[inline(always)]
        || groups.iter().for_each(|group| most = from_fn(|at| larger(most[at], &group[at]))),
    );
    most.iter().chain(rest).fold(0.0, larger)
}

/// The position of the largest magnitude.
pub fn largest(x: &[f64]) -> Option<usize> {
    let most = max_abs(x);
    x.iter().position(|x| x.abs() == most)
}

/// The positions of the entries that are not small beside the largest or `size`, largest first.
pub fn leaders(x: &[f64], size: f64) -> Vec<usize> {
    // An entry below this share of the largest is not worth naming to the user.
    const SMALL: f64 = 1e-2;
    let least = SMALL * max_abs(x).max(size);
    let mut leaders: Vec<usize> = (0..x.len()).filter(|&at| x[at].abs() > least).collect();
    leaders.sort_by(|&a, &b| x[b].abs().total_cmp(&x[a].abs()));
    leaders
}

/// The larger of two numbers; unlike `f64::max`, infinite if either is NaN.
pub fn worse(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::INFINITY } else { a.max(b) }
}

/// The Euclidean norm, also of numbers whose squares are out of range.
pub fn norm(x: &[f64]) -> f64 {
    let squares = dot(x, x);
    if squares.is_nan() || SAFE_SQUARES.contains(&squares) {
        return squares.sqrt();
    }
    let most = max_abs(x);
    if most == 0.0 { 0.0 } else { most * x.iter().map(|x| (x / most).powi(2)).sum::<f64>().sqrt() }
}

/// A number in `[0, 1)` that depends on `seed` with no pattern (the SplitMix64 finaliser).
pub fn jitter(seed: u64) -> f64 {
    (scramble(seed) >> 11) as f64 / (1u64 << 53) as f64
}

pub fn scramble(seed: u64) -> u64 {
    let mut z = seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// A plane rotation.
#[derive(Clone, Copy, Debug)]
pub struct Rotation {
    cos: f64,
    sin: f64,
}

impl Rotation {
    /// The rotation that takes `(a, b)` to `(r, 0)`.
    #[inline]
    pub fn zeroing(a: f64, b: f64) -> Self {
        let squares = a * a + b * b;
        let r = if SAFE_SQUARES.contains(&squares) { squares.sqrt() } else { a.hypot(b) };
        if r == 0.0 { Self { cos: 1.0, sin: 0.0 } } else { Self { cos: a / r, sin: b / r } }
    }

    #[inline]
    pub fn inverse(self) -> Self {
        Self { cos: self.cos, sin: -self.sin }
    }

    #[inline(always)]
    pub fn of(self, a: f64, b: f64) -> (f64, f64) {
        (self.cos * a + self.sin * b, self.cos * b - self.sin * a)
    }

    /// As `apply`, for the rotation that zeroes the first entry of `b`, which is dropped in the
    /// same pass.
    pub fn eliminate(self, a: &mut [f64], b: &mut Vec<f64>) {
        let length = b.len() - 1;
        a[0] = self.of(a[0], b[0]).0;
        let (rest, shifted) = (&mut a[1..=length], &mut b[..=length]);
        Arch::new().dispatch(
            #[inline(always)]
            || {
                (0..length)
                    .for_each(|at| (rest[at], shifted[at]) = self.of(rest[at], shifted[at + 1]))
            },
        );
        b.pop();
    }

    pub fn apply(self, a: &mut [f64], b: &mut [f64]) {
        Arch::new().dispatch(
            #[inline(always)]
            || a.iter_mut().zip(b).for_each(|(a, b)| (*a, *b) = self.of(*a, *b)),
        );
    }
}

/// The `count` labels with the least finite distances, in increasing order of label.
pub fn nearest(distances: impl Iterator<Item = (f64, usize)>, count: usize) -> Vec<usize> {
    let mut ranked: Vec<(f64, usize)> =
        distances.filter(|(distance, _)| *distance < f64::INFINITY).collect();
    if count < ranked.len() {
        ranked.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        ranked.truncate(count);
    }
    let mut labels: Vec<usize> = ranked.into_iter().map(|(_, label)| label).collect();
    labels.sort_unstable();
    labels
}

/// The power of two nearest to `size`, or 1 for zero. Scaling by it is exact.
pub fn power_of_two(size: f64) -> f64 {
    if size > 0.0 { size.log2().round().clamp(-1000.0, 1000.0).exp2() } else { 1.0 }
}

/// The next number above a positive `x`.
pub fn next_up(x: f64) -> f64 {
    f64::from_bits(x.abs().to_bits() + 1)
}
