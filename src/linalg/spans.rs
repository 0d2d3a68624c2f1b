//! Splits work at places that do not depend on the number of threads, so that sums round alike.

use std::ops::Range;

/// Consecutive pieces of `whole`, each at most `step` long.
pub(crate) fn spans(whole: Range<usize>, step: usize) -> impl Iterator<Item = Range<usize>> {
    let (end, step) = (whole.end, step.max(1));
    whole.step_by(step).map(move |start| start..end.min(start.saturating_add(step)))
}

/// The ranges that pieces of the given lengths take up, laid end to end.
pub(crate) fn offsets(lengths: impl IntoIterator<Item = usize>) -> Vec<Range<usize>> {
    let mut end = 0;
    let place = |length| {
        end += length;
        end - length..end
    };
    lengths.into_iter().map(place).collect()
}

/// Halves `whole` down to pieces of at most `leaf`, maps them in parallel and merges in order.
pub(crate) fn fold_spans<T: Send>(
    whole: Range<usize>,
    leaf: usize,
    map: &(impl Fn(Range<usize>) -> T + Sync),
    merge: &(impl Fn(T, T) -> T + Sync),
) -> T {
    if whole.len() <= leaf.max(1) {
        return map(whole);
    }
    let middle = whole.start + whole.len() / 2;
    let (first, second) = rayon::join(
        || fold_spans(whole.start..middle, leaf, map, merge),
        || fold_spans(middle..whole.end, leaf, map, merge),
    );
    merge(first, second)
}
