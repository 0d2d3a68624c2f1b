//! Every vector path of this processor, the portable one, and the shapes of the others, against the same plain values.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, s};

use super::simd::{FORCED, Forced, paths};
use super::*;
use crate::linalg::{eigh, largest_magnitude, offsets, orthonormal_basis, product as plain, side_by_side, svd};

pub(super) fn on_each_path(check: impl Fn(&str)) {
    let real = paths().into_iter().map(|(name, arch)| (name, Forced::Real(arch)));
    for (name, path) in real.chain([("like neon", Forced::LikeNeon), ("like avx512", Forced::LikeAvx512)]) {
        FORCED.set(Some(path));
        check(name);
    }
}

pub(super) fn matrix(rows: usize, columns: usize, which: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(i, j)| generic_vector(which, i * columns + j))
}

fn with_spectrum(values: &[f64]) -> Array2<f64> {
    let basis = orthonormal_basis(&matrix(values.len(), values.len(), 7)).unwrap();
    plain(&(&basis * &ndarray::aview1(values)), &basis.t())
}

/// Matrices that are hard for Lanczos, and random ones of many sizes.
fn symmetric_cases() -> Vec<(String, Array2<f64>)> {
    let ramp = |n: usize, f: fn(f64) -> f64| with_spectrum(&(0..n).map(|i| f(i as f64)).collect::<Vec<_>>());
    let mut cases = vec![
        ("zero".into(), Array2::zeros((5, 5))),
        ("identity".into(), Array2::eye(30)),
        ("negative".into(), ramp(40, |i| -1.0 - i)),
        ("repeated top".into(), ramp(50, |i| if i < 3.0 { 2.0 } else { 1.0 / i })),
        ("close pair".into(), ramp(60, |i| if i < 2.0 { 1.0 - 1e-7 * i } else { 0.9 - 0.01 * i })),
        ("two tight clusters".into(), ramp(120, |i| if i < 40.0 { 2.0 - 1e-5 * i } else { -1.0 + 1e-5 * i })),
        (
            "three clusters".into(),
            ramp(117, |i| if i < 39.0 { 2.0 - 3e-5 * i * i } else { -1.0 + 1e-3 * (i % 39.0) * (i / 78.0).floor() }),
        ),
        ("one giant".into(), ramp(45, |i| if i == 0.0 { 1e6 } else { i })),
        ("giant below".into(), ramp(45, |i| if i == 0.0 { -1e3 } else { i })),
        ("small repeated".into(), ramp(12, |i| if i < 3.0 { 2.0 } else { -1.0 })),
        ("small close pair".into(), ramp(9, |i| if i < 2.0 { 1.0 - 1e-9 * i } else { -0.1 * i })),
        ("tiny".into(), ramp(20, |i| 1e-80 * i)),
    ];
    for size in (1..40).chain([64, 101, 200]) {
        let half = matrix(size, size, size);
        cases.push((format!("random {size}"), &half + &half.t()));
    }
    cases
}

#[test]
fn products_of_every_tile_shape() {
    on_each_path(|path| {
        for (rows, columns) in (1..20).flat_map(|rows| [1, 7, 8, 17, 25, 33, 70].map(|columns| (rows, columns))) {
            let a = matrix(rows, 11, 1);
            let b = matrix(11, columns, 2);
            let mut target = Panel::zeros(rows, columns);
            multiply(&mut target, 0, 0..rows, Factor::at(&Panel::copy_of(&a), 0, 0), &Panel::copy_of(&b));
            assert!(largest_magnitude(&(plain(&a, &b) - target.view())) < 1e-13, "{path}");
            let mut y = vec![0.0; padded(columns)];
            multiply_vector(&mut y, Panel::copy_of(&a).row(0), &Panel::copy_of(&b));
            assert_eq!(&y[..columns], target.row(0), "{path}");
        }
    });
}

#[test]
fn products_of_any_depth() {
    on_each_path(|path| {
        for depth in [0, 1, 160, 161, 333] {
            let a = matrix(depth, 5, 1);
            let b = matrix(depth, 13, 2);
            let mut target = Panel::copy_of(&matrix(5, 13, 3));
            multiply(&mut target, 0, 0..5, Factor::at(&Panel::copy_of(&a), 0, 0).transposed(), &Panel::copy_of(&b));
            assert!(largest_magnitude(&(plain(&a.t(), &b) - target.view())) < 1e-12, "{depth} on {path}");
        }
    });
}

#[test]
fn rows_times_a_vector() {
    on_each_path(|path| {
        for (rows, columns) in (0..10).flat_map(|rows| [1, 8, 21].map(|columns| (rows, columns))) {
            let a = matrix(rows, columns, 1);
            let x = matrix(1, columns, 2);
            let mut y = vec![f64::NAN; rows];
            Panel::copy_of(&a).times(Panel::copy_of(&x).values(), &mut y);
            assert!(y.iter().zip(&plain(&a, &x.t())).all(|(y, exact)| (y - exact).abs() < 1e-14), "{path}");
        }
    });
}

#[test]
fn copies_of_any_layout() {
    for (rows, columns) in [0, 1, 2, 8, 19].into_iter().flat_map(|rows| [0, 1, 7, 8, 19].map(|columns| (rows, columns)))
    {
        let whole = matrix(2 * columns, 2 * rows, 1);
        for view in [whole.t(), whole.slice(s![..columns, rows..]).reversed_axes(), whole.slice(s![..;-2, ..;2])] {
            assert_eq!(Panel::copy_of(&view).view(), view);
        }
    }
}

#[test]
fn gathered_staircases() {
    on_each_path(|path| {
        for widths in [vec![3, 4, 5], vec![20; 5], vec![1; 19], vec![400, 3, 300]] {
            let sets = offsets(widths);
            let size = sets[sets.len() - 1].end;
            let x = matrix(23, size, 3);
            let order = (0..23).rev().collect::<Vec<u32>>();
            let mut rows = Panel::for_gathering(23, size);
            for set in &sets {
                rows.gather(set.start, &Panel::copy_of(&x.slice(s![.., set.clone()])), &order);
            }
            assert_eq!(rows.view(), x.slice(s![..;-1, ..]));
            let expected = plain(&x.t(), &x) * 2.0;
            let stairs = Stairs::below(&sets);
            let mut sums = Panel::zeros(size, size);
            for fresh in [false, true, false] {
                stairs.add(&mut sums, &rows, 23, fresh, &[]);
            }
            for set in &sets {
                let part = s![set.clone(), ..set.start];
                assert!(largest_magnitude(&(&expected.slice(part) - &sums.view().slice(part))) < 1e-12, "{path}");
            }
        }
    });
}

/// Sets with their orders, and the exact cross-products between them, with 0 in the diagonal blocks.
fn shuffled_sets(rows: usize, sets: &[Range<usize>]) -> (Vec<Panel>, Vec<Vec<u32>>, Array2<f64>) {
    let x = matrix(rows, sets[sets.len() - 1].end, 3);
    let order = |set: usize| (0..rows).map(|i| (mix((set * rows + i) as u64) % rows as u64) as u32).collect();
    let mut orders: Vec<Vec<u32>> = (0..sets.len()).map(order).collect();
    // The first set keeps its order but for the end, since it is read in two ways.
    orders[0].iter_mut().zip(0..).take(rows * 19 / 20).for_each(|(row, i)| *row = i);
    let set_of = |j: usize| sets.iter().position(|set| set.contains(&j)).unwrap();
    let moved = Array2::from_shape_fn(x.dim(), |(i, j)| x[[orders[set_of(j)][i] as usize, j]]);
    let mut products = plain(&moved.t(), &moved);
    sets.iter().for_each(|set| products.slice_mut(s![set.clone(), set.clone()]).fill(0.0));
    (sets.iter().map(|set| Panel::copy_of(&x.slice(s![.., set.clone()]))).collect(), orders, products)
}

const SHAPES: [(usize, &[usize]); 8] = [
    (1, &[3, 4, 5]),
    (97, &[20; 5]),
    (23, &[100, 9]),
    (210, &[33, 26]),
    (110, &[3, 14]),
    (7, &[1; 19]),
    (200, &[5, 0, 61, 2, 37]),
    (96, &[0, 65, 1]),
];

#[test]
fn single_precision_stays_within_its_bound() {
    on_each_path(|path| {
        for (rows, widths) in SHAPES {
            let sets = offsets(widths.iter().copied());
            let (parts, orders, expected) = shuffled_sets(rows, &sets);
            let rounded = parts.iter().map(Rounded::new).collect::<Vec<_>>();
            let mut space = SingleProducts::new(&sets);
            let norms: Vec<f64> = (parts.iter().zip(&orders))
                .flat_map(|(part, order)| {
                    (0..part.columns())
                        .map(|j| order.iter().map(|&i| part.row(i as usize)[j].powi(2)).sum::<f64>().sqrt())
                })
                .collect();
            let mut found = Panel::zeros(norms.len(), norms.len());
            for _ in 0..2 {
                found.symmetric_from(space.of(&rounded, &orders), &sets);
            }
            for ((i, j), x) in expected.indexed_iter() {
                let bound = SingleProducts::error_bound(rows) * norms[i] * norms[j];
                assert!((found.row(i)[j] - x).abs() <= bound, "{widths:?} on {path}");
            }
        }
    });
}

#[test]
fn shuffled_sets_times_a_vector() {
    on_each_path(|path| {
        for (rows, widths) in SHAPES {
            let sets = offsets(widths.iter().copied());
            let (parts, orders, products) = shuffled_sets(rows, &sets);
            let x = matrix(products.nrows(), 1, 5);
            let mut space = ShuffledProduct::new(&parts);
            for (k, set) in sets.iter().enumerate() {
                space.vector.row_mut(k).iter_mut().zip(set.clone()).for_each(|(to, j)| *to = x[[j, 0]]);
            }
            (0..2).for_each(|_| space.apply(&parts, &orders));
            let found = sets.iter().enumerate().flat_map(|(k, set)| &space.image.row(k)[..set.len()]);
            assert!(found.zip(&plain(&products, &x)).all(|(x, y)| (x - y).abs() < 1e-11), "{widths:?} on {path}");
        }
    });
}

#[test]
fn singular_values_of_small_blocks() {
    on_each_path(|path| {
        let mut space = SmallBlocks::default();
        for (rows, columns) in [(1, 1), (1, 9), (7, 1), (2, 2), (30, 10), (5, 16), (16, 16)] {
            let with_values = |f: fn(f64) -> f64| {
                let found = svd(&matrix(rows, columns, 9)).unwrap();
                let values: Array1<f64> = (0..rows.min(columns)).map(|i| f(i as f64)).collect();
                plain(&(&found.u * &values), &found.v.t())
            };
            let blocks = [
                matrix(rows, columns, 1),
                matrix(rows, columns, 2) * 1e-90,
                Array2::zeros((rows, columns)),
                Array2::from_shape_fn((rows, columns), |(i, j)| if i == j { (1 + i % 5) as f64 } else { 0.0 }),
                with_values(|_| 1.0),
                with_values(|i| 1.0 - 1e-9 * i),
                with_values(|i| if i < 3.0 { 1.0 } else { 0.5 }),
                with_values(|i| if i < 1.0 { 1e6 } else { 0.0 }),
            ];
            let mut largest = |views: &[_]| {
                space.largest(Factor::at(&Panel::copy_of(&side_by_side(rows, views)), 0, 0), rows, columns)
            };
            for (block, found) in blocks.iter().zip(largest(&blocks.each_ref().map(|block| block.view()))) {
                let expected = svd(block).unwrap().s[0];
                assert!(
                    (found - expected).abs() <= 1e-13 * expected,
                    "{rows} × {columns} on {path}: {found}, {expected}"
                );
                assert_eq!(
                    largest(&[block.view(); BLOCKS_AT_ONCE]),
                    [found; BLOCKS_AT_ONCE],
                    "a lane must not depend on the others"
                );
            }
        }
    });
}

#[test]
fn top_eigenvalues() {
    let cases = symmetric_cases();
    on_each_path(|path| {
        for (name, a) in &cases {
            let found = TopEigenvalue::new(a.nrows()).of(&Panel::copy_of(a));
            let expected = eigh(a).unwrap().values[0];
            assert!((found - expected).abs() <= 1e-11 * expected.abs(), "{name} on {path}: {found}, {expected}");
        }
    });
}

#[test]
fn second_eigenvalues() {
    let cases: Vec<_> = symmetric_cases().into_iter().filter(|(_, a)| (2..=64).contains(&a.nrows())).collect();
    on_each_path(|path| {
        for (name, a) in &cases {
            let eigen = eigh(a).unwrap();
            let mut second = SecondEigenvalue::new(a.nrows());
            let size = largest_magnitude(&eigen.values).max(1e-100);
            let top = (&eigen.vectors.column(0) * (3.0 * size).sqrt()).to_vec();
            for side in [1.0, -1.0] {
                let bound = eigen.values[1] + side * 1e-11 * size;
                assert_eq!(second.is_below(&Panel::copy_of(a), &top, bound), side > 0.0, "{name} on {path}");
            }
        }
    });
}

#[test]
fn leading_eigenvectors() {
    let cases = symmetric_cases();
    on_each_path(|path| {
        for (name, a) in &cases {
            let size = a.nrows();
            let panel = Panel::copy_of(a);
            let expected = eigh(a).unwrap().values;
            let count = size.min(4);
            let tolerance = 1e-12 * largest_magnitude(&expected);
            let mut solver = LeadingEigen::default();
            solver.solve_dense(&panel, count);
            let vectors = Array2::from_shape_fn((size, count), |(i, j)| solver.vector(j)[i]);
            let values = expected.slice(s![..count]);
            assert!(largest_magnitude(&(&values - &ndarray::aview1(solver.values()))) <= tolerance, "{name} on {path}");
            assert!(largest_magnitude(&(plain(a, &vectors) - &vectors * &values)) <= tolerance, "{name} on {path}");
            assert!(largest_magnitude(&(plain(&vectors.t(), &vectors) - Array2::<f64>::eye(count))) < 1e-12);
        }
    });
}

#[test]
fn pair_counts() {
    on_each_path(|path| {
        for (rows, levels) in [(5, vec![2, 3]), (64, vec![1, 16, 5]), (1300, vec![5, 2, 9]), (700, vec![40, 3])] {
            let items = offsets(levels);
            let size = items[items.len() - 1].end;
            let code = |k: usize, i: usize| (mix((k * rows + i) as u64) % items[k].len() as u64) as u32;
            let codes: Vec<u32> = (0..items.len()).flat_map(|k| (0..rows).map(move |i| code(k, i))).collect();
            let mut indicators = Array2::zeros((rows, size));
            for (k, item) in items.iter().enumerate() {
                (0..rows).for_each(|i| indicators[[i, item.start + code(k, i) as usize]] = 1.0);
            }
            let counts: Vec<f64> = (0..rows).map(|i| (i % 4) as f64).collect();
            for weights in [None, Some(&counts[..])] {
                let mut table = Panel::zeros(size, size);
                PairCounter::new(items.clone()).add(&mut table, &codes, weights);
                table.mirror_lower();
                let weighted =
                    weights.map_or(indicators.clone(), |w| &indicators * &ndarray::aview1(w).insert_axis(Axis(1)));
                assert_eq!(table.view(), plain(&indicators.t(), &weighted), "{path}");
            }
        }
    });
}
