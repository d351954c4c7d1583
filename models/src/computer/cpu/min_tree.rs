//! The least of a fixed number of keys that change.

/// A tournament tree. Finding the least is free, and a change costs the logarithm of the number.
#[derive(Debug)]
pub(super) struct MinTree<K> {
    /// The second half holds the keys. Entry `n` of the first is the lesser of `2n` and `2n + 1`.
    nodes: Vec<K>,
}

impl<K: Copy + Ord> MinTree<K> {
    pub(super) fn new(keys: impl Iterator<Item = K>) -> MinTree<K> {
        let keys: Vec<K> = keys.collect();
        let mut nodes = keys.repeat(2);
        for node in (1..keys.len()).rev() {
            nodes[node] = nodes[2 * node].min(nodes[2 * node + 1]);
        }
        MinTree { nodes }
    }

    #[inline]
    pub(super) fn least(&self) -> K {
        self.nodes[1]
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> K {
        self.nodes[self.nodes.len() / 2 + index]
    }

    #[inline(always)]
    pub(super) fn set(&mut self, index: usize, key: K) {
        let node = self.nodes.len() / 2 + index;
        self.nodes[node] = key;
        if node > 1 {
            self.update_above(node, key);
        }
    }

    #[inline(never)]
    fn update_above(&mut self, mut node: usize, mut key: K) {
        while node > 1 {
            key = key.min(self.nodes[node ^ 1]);
            node /= 2;
            if std::mem::replace(&mut self.nodes[node], key) == key {
                break;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_is_that_of_a_search_for_any_number_of_keys() {
        for count in 1..20 {
            let mut keys: Vec<usize> = (0..count).map(|index| index * 7 % 11).collect();
            let mut tree = MinTree::new(keys.iter().copied());
            for step in 0..200 {
                assert_eq!(Some(&tree.least()), keys.iter().min());
                let (index, key) = (step * 5 % count, step * step % 23);
                keys[index] = key;
                tree.set(index, key);
                assert_eq!(tree.get(index), key);
            }
        }
    }
}
