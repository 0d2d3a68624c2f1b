//! Two inner loops for AVX2, which the compiler does not find from plain code.

use std::any::TypeId;
use std::arch::asm;
use std::arch::x86_64::*;
use std::ops::Range;

use pulp::Simd;
use pulp::bytemuck::cast;
use pulp::x86::{V3, V4};

use super::Gram;
use super::intake::{ROWS, Rows};
use crate::linalg::kernels::simd::{prefetch_near, tallest};

/// Whether the path `S` uses these loops. If so, and there is a value of `S`, the processor has AVX2 and FMA.
#[inline(always)]
pub(super) fn runs_on<S: Simd>() -> bool {
    let path = TypeId::of::<S>();
    let stands_in = cfg!(test) && path == TypeId::of::<pulp::Scalar512b>() && V3::is_available();
    path == TypeId::of::<V3>() || path == TypeId::of::<V4>() || stands_in
}

/// Takes the rows from `first` on, in columns that begin and end at multiples of four.
#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn take<S: Simd>(gram: &mut Gram, rows: &mut Rows, first: usize, part: Range<usize>, keys: &[u64; ROWS]) {
    let count = part.len() / 4;
    let mut cells = [&[][..]; ROWS];
    for (cells, row) in cells.iter_mut().zip(rows.part::<ROWS>(first, &part)) {
        *cells = &row.as_chunks::<4>().0[..count];
    }
    let shift = &rows.shift[part.clone()].as_chunks::<4>().0[..count];
    let checksums = &mut rows.checksums[part.clone()].as_chunks_mut::<4>().0[..count];
    let next = rows.cells.as_ptr().wrapping_add((first + ROWS) * rows.columns.len());
    let across = tallest::<S>();
    let stride = gram.strips.stride();
    let strips = gram.strips.values_mut();
    assert!((first + ROWS) * across <= stride && part.end.div_ceil(across) * stride <= strips.len());
    for j in 0..count {
        let column = part.start + 4 * j;
        let target = column / across * stride + first * across + column % across;
        // The next rows wait in the second cache, and are fetched at the pace at which these are read.
        prefetch_near(next.wrapping_add(4 * ROWS * j));
        prefetch_near(next.wrapping_add(4 * ROWS * j + 8));
        // AVX2 multiplies only halves of words: the low ones in full, and each low with the other's high.
        let mut low = cast(checksums[j]);
        let mut crossed = _mm256_setzero_si256();
        for i in 0..ROWS {
            let bits = cast(cells[i][j]);
            let key = keys[i];
            let shifted = _mm256_sub_pd(cast(bits), cast(shift[j]));
            // SAFETY: the strip exists and has room for these rows, as checked above.
            unsafe { _mm256_storeu_pd(strips.as_mut_ptr().add(target + i * across), shifted) };
            let folded = _mm256_xor_si256(bits, _mm256_srli_epi64::<32>(bits));
            low = _mm256_add_epi64(low, low_products(folded, cast([key; 4])));
            crossed = _mm256_add_epi32(crossed, _mm256_mullo_epi32(folded, cast([key.rotate_left(32); 4])));
        }
        let high = _mm256_slli_epi64::<32>(_mm256_add_epi32(crossed, _mm256_srli_epi64::<32>(crossed)));
        checksums[j] = cast(_mm256_add_epi64(low, high));
    }
}

/// `_mm256_mul_epu32`, which in a loop the compiler turns into five instructions.
#[target_feature(enable = "avx2")]
#[inline]
fn low_products(a: __m256i, b: __m256i) -> __m256i {
    let products;
    // SAFETY: it touches registers alone.
    unsafe {
        asm!(
            "vpmuludq {}, {}, {}", lateout(ymm_reg) products, in(ymm_reg) a, in(ymm_reg) b,
            options(pure, nomem, nostack),
        );
    }
    products
}

/// One row of the tile: a value of the left factor, at `$offset` bytes, times the three right vectors.
macro_rules! row {
    ($offset:expr, $($sum:literal $right:literal),*) => {
        concat!(
            "vbroadcastsd ymm15, [{left} + {at} + ", $offset, "]\n",
            $("vfmadd231pd ymm", $sum, ", ymm15, ymm", $right, "\n"),*
        )
    };
}

/// The step that lies `$offset` bytes ahead.
macro_rules! step {
    ($offset:literal) => {
        concat!(
            concat!("vmovupd ymm12, [{first} + {at} + ", $offset, "]\n"),
            concat!("vmovupd ymm13, [{second} + {at} + ", $offset, "]\n"),
            concat!("vmovupd ymm14, [{third} + {at} + ", $offset, "]\n"),
            row!($offset, 0 12, 1 13, 2 14),
            row!(concat!($offset, " + 8"), 3 12, 4 13, 5 14),
            row!(concat!($offset, " + 16"), 6 12, 7 13, 8 14),
            row!(concat!($offset, " + 24"), 9 12, 10 13, 11 14),
        )
    };
}

/// The cross-products of the strip `left` with three others, each a run of rows of four, summed in their order.
/// Meanwhile `ahead` is fetched at an even pace, since a burst would stall.
///
/// It needs all 16 registers. Written in Rust, it has a sum spilled and runs at half speed.
#[target_feature(enable = "avx2,fma")]
#[inline]
pub(super) fn tile(left: &[f64], right: &[&[f64]], ahead: &[f64]) -> [[__m256d; 3]; 4] {
    assert!(left.len().is_multiple_of(4) && right.iter().all(|strip| strip.len() == left.len()));
    let mut sums = [[_mm256_setzero_pd(); 3]; 4];
    let end = |strip: &[f64]| strip.as_ptr_range().end;
    // SAFETY: `at` runs from minus the strips' length up to 0, by whole rows, and only the strips are read.
    // A prefetch faults at no address.
    unsafe {
        asm!(
            // Single steps, until what is left divides by four.
            "jmp 3f",
            "2:", step!(0), "add {at}, 32",
            "3:", "test {at}, 127", "jnz 2b",
            "test {at}, {at}", "jz 5f",
            "4:", "prefetcht1 [{ahead}]", "add {ahead}, {pace}",
            step!(0), step!(32), step!(64), step!(96), "add {at}, 128", "jnz 4b",
            "5:",
            at = inout(reg) size_of_val(left).wrapping_neg() => _,
            ahead = inout(reg) ahead.as_ptr() => _, pace = in(reg) size_of_val(ahead).div_ceil((left.len() / 16).max(1)),
            left = in(reg) end(left),
            first = in(reg) end(right[0]), second = in(reg) end(right[1]), third = in(reg) end(right[2]),
            inout("ymm0") sums[0][0], inout("ymm1") sums[0][1], inout("ymm2") sums[0][2],
            inout("ymm3") sums[1][0], inout("ymm4") sums[1][1], inout("ymm5") sums[1][2],
            inout("ymm6") sums[2][0], inout("ymm7") sums[2][1], inout("ymm8") sums[2][2],
            inout("ymm9") sums[3][0], inout("ymm10") sums[3][1], inout("ymm11") sums[3][2],
            out("ymm12") _, out("ymm13") _, out("ymm14") _, out("ymm15") _,
            options(pure, readonly, nostack),
        );
    }
    sums
}
