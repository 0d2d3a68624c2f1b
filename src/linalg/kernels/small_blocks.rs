//! The largest singular values of several small blocks at once, one in each lane of a vector.
//!
//! Alone, so small a problem waits on its divisions and roots. No lane's result depends on the others.

use std::ops::{Add, Mul, Sub};

use super::{Factor, vectorized};

/// The blocks that are solved at once.
pub const BLOCKS_AT_ONCE: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Lanes([f64; BLOCKS_AT_ONCE]);

impl Lanes {
    #[inline(always)]
    fn with(mut self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..BLOCKS_AT_ONCE {
            self.0[lane] = f(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn map(self, f: impl Fn(f64) -> f64) -> Self {
        self.with(self, |x, _| f(x))
    }
}

macro_rules! by_lane {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(other, f64::$method)
            }
        }
    )*};
}
by_lane!(Add add, Sub sub, Mul mul);

/// Keeps a loop's steps apart. With AVX-512 the compiler would run eight at once, by slow gathers.
#[inline(always)]
fn step_by_step() {
    std::hint::black_box(());
}

#[inline(always)]
fn dot(a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut sum = Lanes::default();
    for (&a, &b) in a.iter().zip(b) {
        sum = sum + a * b;
    }
    sum
}

/// The workspace.
#[derive(Default)]
pub struct SmallBlocks {
    /// The blocks, with a row for each line of their shorter side.
    block: Vec<Lanes>,
    /// The lower triangle of the Gram matrices, in rows of full length.
    gram: Vec<Lanes>,
    /// The squares of the off-diagonal. Entry i joins rows i and i − 1.
    couplings: Vec<Lanes>,
    image: Vec<Lanes>,
}

impl SmallBlocks {
    /// The largest singular value of each of the `rows` × `columns` blocks that stand side by side in `blocks`.
    pub fn largest(&mut self, blocks: Factor, rows: usize, columns: usize) -> [f64; BLOCKS_AT_ONCE] {
        let short = rows.min(columns);
        let long = rows.max(columns);
        self.block.resize(short * long, Lanes::default());
        let (row_step, column_step) = if rows < columns { (long, 1) } else { (1, long) };
        for row in 0..rows {
            let values = blocks.row(row, BLOCKS_AT_ONCE * columns);
            for column in 0..columns {
                let lanes = &mut self.block[row * row_step + column * column_step].0;
                lanes.iter_mut().enumerate().for_each(|(lane, x)| *x = values[lane * columns + column]);
            }
        }
        vectorized(
            #[inline(always)]
            || {
                let trace = self.unit_gram(short, long);
                self.tridiagonalize(short);
                (self.top_root(short) * trace).map(f64::sqrt).0
            },
        )
    }

    /// Forms the Gram matrices with a trace of 1, so that nothing underflows later. Gives their traces.
    #[inline(always)]
    fn unit_gram(&mut self, size: usize, length: usize) -> Lanes {
        let trace = dot(&self.block, &self.block);
        let unit = trace.map(|x| x.max(f64::MIN_POSITIVE).recip());
        self.gram.resize(size * size, Lanes::default());
        for (i, own) in self.block.chunks_exact(length).enumerate() {
            for (j, other) in self.block.chunks_exact(length).take(i + 1).enumerate() {
                self.gram[i * size + j] = dot(own, other) * unit;
            }
        }
        trace
    }

    /// Householder's reduction, from the last row up.
    #[inline(always)]
    fn tridiagonalize(&mut self, size: usize) {
        self.couplings.resize(size, Lanes::default());
        self.image.resize(size, Lanes::default());
        for k in (1..size).rev() {
            let (above, rest) = self.gram.split_at_mut(k * size);
            let mirror = &mut rest[..k];
            let image = &mut self.image[..k];
            let squares = dot(mirror, mirror);
            let last = mirror[k - 1];
            self.couplings[k] = squares;
            let length = squares.map(f64::sqrt).with(last, f64::copysign);
            mirror[k - 1] = last + length;
            let weight = (squares + last * length).map(|x| if x > 1e-200 { x.recip() } else { 0.0 });
            for (i, row) in above.chunks_exact(size).enumerate() {
                image[i] = dot(&row[..=i], mirror);
                for j in 0..i {
                    image[j] = image[j] + row[j] * mirror[i];
                    step_by_step();
                }
            }
            let along = (dot(image, mirror) * weight).map(|x| x / 2.0);
            for (y, &x) in image.iter_mut().zip(&*mirror) {
                *y = (*y - along * x) * weight;
                step_by_step();
            }
            for (i, row) in above.chunks_exact_mut(size).enumerate() {
                for j in 0..i + 1 {
                    row[j] = row[j] - mirror[i] * image[j] - image[i] * mirror[j];
                    step_by_step();
                }
            }
        }
    }

    /// Laguerre's method, as in `Tridiagonal`. From above it passes the largest root only by rounding.
    #[inline(always)]
    fn top_root(&self, size: usize) -> Lanes {
        let zero = Lanes::default();
        let n = size as f64;
        let mut squares = zero;
        for (&a, &b) in self.gram.iter().step_by(size + 1).zip(&self.couplings) {
            squares = squares + a * a + b + b;
        }
        let mut x = squares.map(f64::sqrt);
        let mut open = [true; BLOCKS_AT_ONCE];
        while open.contains(&true) {
            let mut reciprocal = zero;
            let mut slope = zero;
            let mut bend = zero;
            let mut sum = zero;
            let mut sum_of_squares = zero;
            let mut least = x;
            for (&a, &b) in self.gram.iter().step_by(size + 1).zip(&self.couplings) {
                let coupling = b * reciprocal;
                let pivot = x - a - coupling;
                least = least.with(pivot, |least, pivot| if pivot < least { pivot } else { least });
                reciprocal = pivot.map(f64::recip);
                bend = coupling * (bend - (slope + slope) * slope) * reciprocal;
                slope = (coupling * slope).map(|x| 1.0 + x) * reciprocal;
                (sum, sum_of_squares) = (sum + slope, sum_of_squares + slope * slope - bend);
            }
            // Where all roots nearly coincide the difference cancels, so the step is kept a little short.
            let step = sum.with(sum_of_squares, |sum, squares| {
                n / (sum + ((n - 1.0) * (n * (1.0 + 1e-14) * squares - sum * sum)).abs().sqrt())
            });
            for (lane, open) in open.iter_mut().enumerate() {
                *open &= least.0[lane] > 0.0 && step.0[lane] > 2e-16 * x.0[lane];
                x.0[lane] -= if *open { step.0[lane] } else { 0.0 };
            }
        }
        x
    }
}
