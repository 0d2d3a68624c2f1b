//! Reads the statistics of a stage from its cross-products.

use super::readout::{Readout, Readouts};
use crate::linalg::kernels::{
    Factor, Gram, Panel, SecondEigenvalue, TopEigenvalue, add_scaled, dot, multiply_vector, padded,
};
use crate::linalg::spans;

/// The largest singular value of one block, through the Gram matrix of its shorter side.
pub(crate) struct Paired {
    /// Whether the second set is the shorter side, so that `block` is the transpose.
    flipped: bool,
    block: Panel,
    gram: Panel,
    packed: Gram,
    top: TopEigenvalue,
    image: Vec<f64>,
}

impl Paired {
    /// For sets of `first` and `second` columns.
    pub(crate) fn new(first: usize, second: usize) -> Self {
        let long = first.max(second);
        let short = first.min(second);
        let block = Panel::zeros(long, short);
        let gram = Panel::zeros(short, short);
        let image = vec![0.0; padded(short)];
        Self {
            flipped: second < first,
            block,
            gram,
            packed: Gram::new(short, long),
            top: TopEigenvalue::new(short),
            image,
        }
    }

    /// Takes the block, which has a row for each column of the second set.
    pub(crate) fn load(&mut self, block: Factor) {
        self.block.copy_from(if self.flipped { block.transposed() } else { block });
    }

    /// Sorts what belongs to the first and the second set into the long side and the short.
    fn sides<'v>(&self, first: &'v [f64], second: &'v [f64]) -> (&'v [f64], &'v [f64]) {
        if self.flipped { (first, second) } else { (second, first) }
    }

    /// Multiplies the sets' columns by factors, and gives the sum of squares.
    fn scale(&mut self, first: &[f64], second: &[f64]) -> f64 {
        let (long, short) = self.sides(first, second);
        self.block.scale(long, short)
    }

    fn project_off(&mut self, first: &[f64], second: &[f64]) {
        let (long, short) = self.sides(first, second);
        multiply_vector(&mut self.image, long, &self.block);
        for (i, weight) in long.iter().enumerate() {
            let row = self.block.row_mut(i);
            add_scaled(row, -weight, &self.image[..short.len()]);
            add_scaled(row, -dot(row, short), short);
        }
    }

    pub(crate) fn largest(&mut self) -> f64 {
        self.gram.values_mut().fill(0.0);
        for rows in spans(0..self.block.rows(), Gram::DEPTH) {
            self.packed.load(&self.block, rows, None);
            self.packed.add_to(&mut self.gram, &[]);
        }
        self.gram.mirror_lower();
        self.top.of(&self.gram).max(0.0).sqrt()
    }

    /// The unit singular vectors of the last [`Self::largest`].
    fn top_vectors(&mut self, first: &mut [f64], second: &mut [f64]) {
        let (long, short) = if self.flipped { (first, second) } else { (second, first) };
        short.copy_from_slice(&self.top.vector()[..short.len()]);
        long.iter_mut().enumerate().for_each(|(i, x)| *x = dot(self.block.row(i), short));
        for side in [long, short] {
            let unit = dot(side, side).sqrt().recip();
            side.iter_mut().for_each(|x| *x *= unit);
        }
    }
}

/// The largest eigenvalue of E − I.
struct Symmetric {
    matrix: Panel,
    top: TopEigenvalue,
    image: Vec<f64>,
}

impl Symmetric {
    /// Gives the sum of squares of the blocks under the diagonal.
    fn load(&mut self, products: Factor, readouts: &Readouts, factors: &[f64]) -> f64 {
        self.matrix.symmetric_from(products, &readouts.sets);
        let squares = self.matrix.scale(factors, factors) / 2.0;
        if readouts.adds_own_blocks() {
            factors.iter().enumerate().for_each(|(j, factor)| self.matrix.row_mut(j)[j] = factor * factor);
        }
        squares
    }

    /// Restricts the matrix to the complement of `vector`, which gets the eigenvalue `-depth`.
    /// It cannot simply get 0, because all that remain may be negative.
    fn project_off(&mut self, vector: &[f64], depth: f64) {
        multiply_vector(&mut self.image, vector, &self.matrix);
        let image = &mut self.image[..vector.len()];
        add_scaled(image, (depth - dot(image, vector)) / 2.0, vector);
        for i in 0..vector.len() {
            add_scaled(self.matrix.row_mut(i), -vector[i], image);
            add_scaled(self.matrix.row_mut(i), -image[i], vector);
        }
    }
}

enum Form {
    Paired(Paired),
    Symmetric(Symmetric),
}

pub(super) struct Spectrum<'a> {
    readouts: &'a Readouts,
    form: Form,
    second: Option<SecondEigenvalue>,
}

impl<'a> Spectrum<'a> {
    pub(super) fn new(readouts: &'a Readouts) -> Self {
        let size = readouts.size();
        let form = if readouts.is_paired() {
            Form::Paired(Paired::new(readouts.sets[0].len(), readouts.sets[1].len()))
        } else {
            Form::Symmetric(Symmetric {
                matrix: Panel::zeros(size, size),
                top: TopEigenvalue::new(size),
                image: vec![0.0; padded(size)],
            })
        };
        Self { readouts, form, second: None }
    }

    /// One that can give [`Self::top_vector`], and finds only about half the digits.
    pub(super) fn with_vectors(readouts: &'a Readouts) -> Self {
        let mut spectrum = Self::new(readouts);
        let (Form::Paired(Paired { top, .. }) | Form::Symmetric(Symmetric { top, .. })) = &mut spectrum.form;
        top.find_rough_vectors();
        spectrum
    }

    /// The eigenvector of E − I for the last value that was read, with any length.
    pub(super) fn top_vector(&mut self, vector: &mut [f64]) {
        match &mut self.form {
            Form::Paired(paired) => {
                let (first, second) = vector.split_at_mut(self.readouts.sets[1].start);
                paired.top_vectors(first, second);
            }
            Form::Symmetric(symmetric) => vector.copy_from_slice(&symmetric.top.vector()[..vector.len()]),
        }
    }

    /// Whether the last value that was read, `top`, is surely the only one above the positive `bound`.
    pub(super) fn has_one_above(&mut self, bound: f64, top: f64) -> bool {
        let (matrix, solver, bound, top) = match &mut self.form {
            Form::Paired(paired) => (&paired.gram, &mut paired.top, bound * bound, top * top),
            Form::Symmetric(symmetric) => (&symmetric.matrix, &mut symmetric.top, bound, top),
        };
        let second = self.second.get_or_insert_with(|| SecondEigenvalue::new(matrix.rows()));
        let vector = solver.vector();
        vector.iter_mut().for_each(|x| *x *= top.sqrt());
        second.is_below(matrix, vector, bound)
    }

    /// Fills the wanted columns of `row`, from the blocks under the diagonal of `products`.
    pub(super) fn read(&mut self, products: Factor, wanted: &impl Fn(usize) -> bool, row: &mut [f64]) {
        let split = self.readouts.sets[1].start;
        for Readout { factors, earlier, columns, overall } in &self.readouts.by_ridge {
            let squares = match &mut self.form {
                Form::Paired(paired) => {
                    paired.load(products.skip(split, 0));
                    paired.scale(&factors[..split], &factors[split..])
                }
                Form::Symmetric(symmetric) => symmetric.load(products, self.readouts, factors),
            };
            if let Some(column) = *overall {
                row[column] = squares;
            }
            for (a, column) in columns.iter().enumerate() {
                if let Some(column) = column.filter(|&column| wanted(column)) {
                    row[column] = match &mut self.form {
                        Form::Paired(paired) => paired.largest(),
                        Form::Symmetric(symmetric) => symmetric.top.of(&symmetric.matrix),
                    };
                }
                match (earlier.get(a), &mut self.form) {
                    (Some(vector), Form::Paired(paired)) => paired.project_off(&vector[..split], &vector[split..]),
                    (Some(vector), Form::Symmetric(symmetric)) => symmetric.project_off(vector, (2.0 * squares).sqrt()),
                    (None, _) => {}
                }
            }
        }
    }
}
