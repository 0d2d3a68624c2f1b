//! The inner loops on their own: `cargo bench --features bench-kernels`.
#![allow(missing_docs, reason = "criterion's macros write public functions")]

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use gcano::linalg::kernels::{PairCounter, Panel, Rounded, SingleProducts, Stairs, TopEigenvalue, generic_vector, mix};
use ndarray::Array2;

fn matrix(rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(i, j)| generic_vector(i, j))
}

/// Elements are floating-point operations.
fn cross_products(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("cross-products");
    for (sets, width) in [(2, 100), (5, 20), (3, 4)] {
        let places: Vec<_> = (0..sets).map(|set| set * width..(set + 1) * width).collect();
        let stairs = Stairs::below(&places);
        let source = Panel::copy_of(&matrix(1000, width));
        let order: Vec<u32> = (0..stairs.depth() as u64).map(|i| (mix(i) % 1000) as u32).collect();
        let mut rows = Panel::for_gathering(order.len(), sets * width);
        let mut sums = Panel::zeros(sets * width, sets * width);
        group.throughput(Throughput::Elements((order.len() * sets * (sets - 1) * width * width) as u64));
        group.bench_function(format!("{sets} sets of {width}"), |bench| {
            bench.iter(|| {
                places.iter().for_each(|place| rows.gather(place.start, &source, &order));
                stairs.add(black_box(&mut sums), &rows, order.len(), true, &[]);
            });
        });
    }
}

fn single_products(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("single-precision cross-products");
    for (sets, width) in [(2, 100), (5, 20)] {
        let places: Vec<_> = (0..sets).map(|set| set * width..(set + 1) * width).collect();
        let parts: Vec<_> = (0..sets).map(|_| Rounded::new(&Panel::copy_of(&matrix(1000, width)))).collect();
        let orders = vec![(0..1000).map(|i| (mix(i) % 1000) as u32).collect(); sets];
        let mut space = SingleProducts::new(&places);
        group.throughput(Throughput::Elements((1000 * sets * (sets - 1) * width * width) as u64));
        group.bench_function(format!("{sets} sets of {width}"), |bench| {
            bench.iter(|| _ = black_box(space.of(&parts, &orders)));
        });
    }
}

fn top_eigenvalue(criterion: &mut Criterion) {
    for size in [12, 100, 400] {
        let symmetric = Panel::copy_of(&(matrix(size, size) + matrix(size, size).t()));
        let mut solver = TopEigenvalue::new(size);
        criterion
            .bench_function(&format!("top eigenvalue/{size}"), |bench| bench.iter(|| solver.of(black_box(&symmetric))));
    }
}

fn pair_counts(criterion: &mut Criterion) {
    for levels in [5, 40] {
        let codes: Vec<u8> = (0..200_000).map(|i| (mix(i) % levels as u64) as u8).collect();
        let mut counter = PairCounter::new((0..20).map(|item| item * levels..(item + 1) * levels).collect());
        let mut table = Panel::zeros(20 * levels, 20 * levels);
        let name = format!("pair counts/20 items of {levels} levels");
        criterion.bench_function(&name, |bench| bench.iter(|| counter.add(&mut table, black_box(&codes), None)));
    }
}

criterion_group!(kernels, cross_products, single_products, top_eigenvalue, pair_counts);
criterion_main!(kernels);
