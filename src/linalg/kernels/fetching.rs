//! What a product asks to have in the cache for later. The pointers here are never read through.

use super::Panel;

/// One cache line of each of some rows: what one tile fetches.
#[derive(Clone, Copy)]
pub struct Lines<'a> {
    pub(super) first: *const f64,
    pub(super) stride: usize,
    pub(super) rows: &'a [u32],
}

impl<'a> Lines<'a> {
    pub(super) const NONE: Self = Self { first: std::ptr::null(), stride: 0, rows: &[] };

    /// All lines of the listed rows of `source`.
    pub fn of(source: &Panel, rows: &'a [u32]) -> impl Iterator<Item = Self> + use<'a> {
        let start = source.values().as_ptr();
        let stride = source.stride();
        let columns = if rows.is_empty() { 0 } else { source.columns() };
        (0..columns).step_by(8).map(move |column| Self { first: start.wrapping_add(column), stride, rows })
    }
}
