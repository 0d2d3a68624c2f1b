//! The choice of vector instructions, and the operations on plain vectors.

use std::sync::OnceLock;

use pulp::{Arch, Simd, WithSimd};

/// The vector paths that this processor has, by name, the widest first.
pub(super) fn paths() -> Vec<(&'static str, Arch)> {
    let mut paths = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        paths.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
        paths.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
    }
    #[cfg(target_arch = "aarch64")]
    paths.extend(pulp::aarch64::Neon::try_new().map(|simd| ("neon", Arch::Neon(simd))));
    paths.push(("portable", Arch::Scalar));
    paths
}

/// What a test runs on: a real path, or plain code in the shapes of one that the processor may lack.
#[cfg(test)]
#[derive(Clone, Copy)]
pub(super) enum Forced {
    Real(Arch),
    LikeNeon,
    LikeAvx512,
}

#[cfg(test)]
thread_local! {
    pub(super) static FORCED: std::cell::Cell<Option<Forced>> = const { std::cell::Cell::new(None) };
}

/// Whether the path has 32 vector registers, or stands in for one that has.
pub(super) const fn has_many_registers<S: Simd>() -> bool {
    S::REGISTER_COUNT >= 32 || (cfg!(test) && matches!(size_of::<S::f64s>(), 16 | 64))
}

/// The most rows of a tile whose sums fit in the registers.
pub(super) const fn tallest<S: Simd>() -> usize {
    if has_many_registers::<S>() { 8 } else { 4 }
}

#[inline]
fn chosen() -> &'static (&'static str, Arch) {
    static CHOSEN: OnceLock<(&str, Arch)> = OnceLock::new();
    CHOSEN.get_or_init(|| {
        let paths = paths();
        let asked = std::env::var("GCANO_SIMD").unwrap_or_default();
        *paths.iter().find(|(name, _)| *name == asked).unwrap_or(&paths[0])
    })
}

/// The name of the path in use: the widest, unless the variable `GCANO_SIMD` names another.
#[cfg(feature = "python")]
pub fn vector_path() -> &'static str {
    chosen().0
}

#[inline(always)]
pub(super) fn dispatch<Work: WithSimd>(work: Work) -> Work::Output {
    #[cfg(test)]
    match FORCED.get() {
        Some(Forced::Real(arch)) => return arch.dispatch(work),
        Some(Forced::LikeNeon) => return work.with_simd(pulp::Scalar128b),
        Some(Forced::LikeAvx512) => return work.with_simd(pulp::Scalar512b),
        None => {}
    }
    chosen().1.dispatch(work)
}

/// Runs `work` with the vector instructions enabled. Mark the closure `#[inline(always)]`.
#[inline]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    dispatch(work)
}

/// Defines a function whose body is compiled once for each vector path, with `$simd` in scope.
macro_rules! dispatched {
    ($(#[$doc:meta])* $vis:vis fn $name:ident($simd:ident; $($arg:ident: $kind:ty),*) -> $output:ty $body:block) => {
        $(#[$doc])*
        #[inline(never)]
        $vis fn $name<'a>($($arg: $kind),*) -> $output {
            struct Call<'a> { $($arg: $kind),* }
            impl WithSimd for Call<'_> {
                type Output = $output;
                #[inline(always)]
                #[allow(clippy::unused_unit)]
                fn with_simd<S: Simd>(self, $simd: S) -> $output {
                    let Self { $($arg),* } = self;
                    $body
                }
            }
            $crate::linalg::kernels::simd::dispatch(Call { $($arg),* })
        }
    };
}
pub(super) use dispatched;

#[inline(always)]
pub(super) fn dot_with<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let (a, a_tail) = S::as_simd_f64s(a);
    let (b, b_tail) = S::as_simd_f64s(b);
    let mut even = simd.splat_f64s(0.0);
    let mut odd = simd.splat_f64s(0.0);
    for (&x, &y) in a.iter().zip(b) {
        (even, odd) = (odd, simd.mul_add_e_f64s(x, y, even));
    }
    let tail: f64 = a_tail.iter().zip(b_tail).map(|(x, y)| x * y).sum();
    simd.reduce_sum_f64s(simd.add_f64s(even, odd)) + tail
}

#[inline(always)]
pub(super) fn add_scaled_with<S: Simd>(simd: S, target: &mut [f64], factor: f64, x: &[f64]) {
    let (target, target_tail) = S::as_mut_simd_f64s(target);
    let (x, x_tail) = S::as_simd_f64s(x);
    let factors = simd.splat_f64s(factor);
    for (y, &x) in target.iter_mut().zip(x) {
        *y = simd.mul_add_e_f64s(factors, x, *y);
    }
    for (y, x) in target_tail.iter_mut().zip(x_tail) {
        *y += factor * x;
    }
}

dispatched! {
    /// The inner product of two vectors of one length.
    pub fn dot(simd; a: &'a [f64], b: &'a [f64]) -> f64 { dot_with(simd, a, b) }
}

dispatched! {
    /// `target += factor * x`, for vectors of one length.
    pub fn add_scaled(simd; target: &'a mut [f64], factor: f64, x: &'a [f64]) -> () {
        add_scaled_with(simd, target, factor, x)
    }
}

/// Asks for `values` to be brought into the cache.
#[inline(always)]
pub fn prefetch<T>(values: &[T]) {
    (0..size_of_val(values) + 56)
        .step_by(64)
        .for_each(|offset| prefetch_line(values.as_ptr().wrapping_byte_add(offset)));
}

/// [`prefetch`] for values that start on a cache line, or whose last line comes with the next ones.
#[inline(always)]
pub(super) fn prefetch_aligned(row: &[f64]) {
    for line in row.chunks(8) {
        prefetch_line(line.as_ptr());
    }
}

/// Into the second cache.
#[inline(always)]
pub(super) fn prefetch_line<T>(address: *const T) {
    prefetch_to::<2, T>(address);
}

/// Into the first cache.
#[inline(always)]
pub(super) fn prefetch_near<T>(address: *const T) {
    prefetch_to::<3, T>(address);
}

#[inline(always)]
fn prefetch_to<const HINT: i32, T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint, and faults at no address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<HINT>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The output function of SplitMix64: a bijection that scatters nearby words.
#[inline(always)]
pub fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}
