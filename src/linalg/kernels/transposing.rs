//! Turns columns that lie together into rows.

/// The columns that are moved at a time: a cache line of each row.
const BAND: usize = 8;

/// Writes `column(j)`, converted, down column j of `target`, whose rows lie `stride` apart.
pub fn transpose<'a, T: Copy + 'a>(
    target: &mut [f64],
    stride: usize,
    columns: usize,
    column: impl Fn(usize) -> &'a [T],
    convert: impl Fn(T) -> f64,
) {
    let whole = columns / BAND * BAND;
    for first in (0..whole).step_by(BAND) {
        let rows = column(first).len();
        let band: [&[T]; BAND] = std::array::from_fn(|j| &column(first + j)[..rows]);
        for i in 0..rows {
            let row = &mut target[i * stride + first..][..BAND];
            row.copy_from_slice(&band.map(|column| convert(column[i])));
        }
    }
    for j in whole..columns {
        column(j).iter().enumerate().for_each(|(i, &x)| target[i * stride + j] = convert(x));
    }
}
