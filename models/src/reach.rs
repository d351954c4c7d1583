//! What can be reached in a directed graph.

/// For each of `count` vertices, whether it is among `starts` or can be reached from them.
pub(crate) fn flood<Next: IntoIterator<Item = usize>>(
    count: usize,
    starts: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> Next,
) -> Vec<bool> {
    let mut is_reached = vec![false; count];
    let mut open: Vec<usize> = starts.into_iter().collect();
    while let Some(at) = open.pop() {
        if !std::mem::replace(&mut is_reached[at], true) {
            open.extend(next(at));
        }
    }
    is_reached
}
