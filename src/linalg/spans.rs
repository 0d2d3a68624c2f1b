//! Splits work at places that do not depend on the number of threads, so that sums round alike.
//!
//! rayon sees only trait objects. Compiling it anew for each closure made a seventh of the library.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Consecutive pieces of `whole`, each at most `step` long.
pub(crate) fn spans(whole: Range<usize>, step: usize) -> impl Iterator<Item = Range<usize>> {
    let end = whole.end;
    let step = step.max(1);
    whole.step_by(step).map(move |start| start..end.min(start.saturating_add(step)))
}

/// As few pieces of `0..count` as are at most `longest` long, and of about one length.
pub(crate) fn even_spans(count: usize, longest: usize) -> impl Iterator<Item = Range<usize>> {
    spans(0..count, count.div_ceil(count.div_ceil(longest).max(1)))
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

/// Maps `pieces` in parallel, and collects the results in their order.
pub(crate) fn map_pieces<P: Send, T: Send, C: FromIterator<T>>(
    pieces: impl IntoIterator<Item = P>,
    map: impl Fn(P) -> T + Sync,
) -> C {
    let slots: Vec<_> = pieces.into_iter().map(|piece| Mutex::new((Some(piece), None))).collect();
    for_each_index(slots.len(), &|index| {
        let (piece, result) = &mut *slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        *result = piece.take().map(&map);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner).1).collect()
}

/// Runs `work` on each of `pieces`, in parallel.
pub(crate) fn for_each_piece<P: Send>(pieces: impl IntoIterator<Item = P>, work: impl Fn(P) + Sync) {
    map_pieces(pieces, work)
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
    let (first, second) =
        both(|| fold_spans(whole.start..middle, leaf, map, merge), || fold_spans(middle..whole.end, leaf, map, merge));
    merge(first, second)
}

/// Computes two things in parallel.
pub(crate) fn both<A: Send, B: Send>(first: impl Fn() -> A + Sync, second: impl Fn() -> B + Sync) -> (A, B) {
    let mut a = None;
    let mut b = None;
    join(&mut || a = Some(first()), &mut || b = Some(second()));
    a.zip(b).expect("both have run")
}

fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(work);
}

fn join(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}
