//! The packed product and its ways in, on every path, against plain sums.

use ndarray::{Array1, Array2, Axis, aview1, s};

use super::{Gram, Intake};
use crate::linalg::kernels::tests::{matrix, on_each_path};
use crate::linalg::kernels::{Panel, mix, padded};
use crate::linalg::{offsets, product};

/// Checks that `gram` adds the cross-products of `rows` to what the sums held.
fn assert_adds(gram: &Gram, rows: &Array2<f64>, path: &str) {
    let before = matrix(rows.ncols(), rows.ncols(), 5);
    let mut sums = Panel::copy_of(&before);
    let expected = product(&rows.t(), rows) + &before;
    gram.add_to(&mut sums, &[&[0.0; 20]]);
    for ((i, j), x) in expected.indexed_iter().filter(|((i, j), _)| j <= i) {
        assert!((sums.row(i)[j] - x).abs() < 1e-12, "({i}, {j}) of {:?} on {path}", rows.dim());
    }
}

fn weighted(rows: &Array2<f64>) -> (Vec<f64>, Array2<f64>) {
    let weights: Vec<f64> = (0..rows.nrows()).map(|i| (i % 5) as f64 / 2.0).collect();
    let scaled = rows * &aview1(&weights).mapv(f64::sqrt).insert_axis(Axis(1));
    (weights, scaled)
}

#[test]
fn loaded_rows_of_every_size_and_depth() {
    let depths = (0..=9).chain([Gram::DEPTH - 1, Gram::DEPTH]).map(|depth| (17, depth));
    let shapes: Vec<_> = (0..=34).chain([57, 101]).map(|size| (size, 6)).chain(depths).collect();
    on_each_path(|path| {
        for &(size, depth) in &shapes {
            let x = matrix(depth + 3, size, 1);
            let mut gram = Gram::new(size, depth + 3);
            let mut source = Panel::zeros(depth + 3, size);
            // Neither the padding nor the rows of an earlier load may reach the sums.
            source.values_mut().fill(f64::NAN);
            gram.load(&source, 0..Gram::DEPTH.min(depth + 3), None);
            source.view_mut().assign(&x);
            let rows = x.slice(s![3..;-1, ..]).to_owned();
            gram.load(&source, (3..depth + 3).rev(), None);
            assert_adds(&gram, &rows, path);
            let (weights, scaled) = weighted(&rows);
            gram.load(&source, (3..depth + 3).rev(), Some(&weights));
            assert_adds(&gram, &scaled, path);
        }
    });
}

#[test]
fn taken_cells_are_shifted_and_enter_the_checksums() {
    on_each_path(|path| {
        for (depth, widths) in [(0, [4, 1, 9]), (3, [8, 0, 5]), (4, [1, 2, 3]), (23, [5, 14, 3]), (128, [3, 4, 10])] {
            let blocks = offsets(widths);
            let ones = widths.iter().sum();
            let x = matrix(depth, ones, 1);
            let shift = Array1::linspace(-1.0, 2.0, ones);
            let row_keys: Vec<u64> = (0..200).map(mix).collect();
            let mut gram = Gram::new(ones + 1, depth);
            let mut checksums = vec![u64::MAX - 7; ones];
            gram.hold(depth);
            let mut intake =
                Intake { shift: shift.as_slice().unwrap(), checksums: &mut checksums, row_keys: &row_keys };
            for block in blocks.into_iter().rev() {
                gram.take(block.clone(), &x.slice(s![.., block]).iter().copied().collect::<Vec<_>>(), &mut intake);
            }
            gram.column_mut(ones).for_each(|x| *x = 1.0);

            for (column, found) in x.columns().into_iter().zip(checksums) {
                let bits = column.iter().map(|x| x.to_bits());
                let terms = bits.zip(&row_keys).map(|(bits, &key)| (bits ^ (bits >> 32)).wrapping_mul(key));
                assert_eq!(found, terms.fold(u64::MAX - 7, u64::wrapping_add), "{widths:?} on {path}");
            }
            let mut rows = Array2::ones((depth, ones + 1));
            let mut copy = vec![0.0; padded(ones + 1)];
            rows.slice_mut(s![.., ..ones]).assign(&(&x - &shift));
            for (i, row) in rows.rows().into_iter().enumerate() {
                gram.copy_row(i, &mut copy);
                assert_eq!(aview1(&copy[..=ones]), row, "{widths:?} on {path}");
            }
            assert_adds(&gram, &rows, path);
            let (weights, scaled) = weighted(&rows);
            gram.weigh(&weights);
            assert_adds(&gram, &scaled, path);
        }
    });
}
