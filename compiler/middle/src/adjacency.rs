//! The edges of a graph whose nodes are numbered, packed so that those from one node are a slice.

pub struct Adjacency<T> {
    /// Where each node's edges start, and where the last one's end.
    starts: Vec<u32>,
    edges: Vec<T>,
}

impl<T: Copy> Adjacency<T> {
    /// Each pair is a node and an edge from it. A node's edges stay in order.
    pub fn new(node_count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; node_count + 2];
        let mut edges = Vec::new();
        for (node, edge) in pairs.clone() {
            starts[node + 2] += 1;
            edges.push(edge);
        }
        (2..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        for (node, edge) in pairs {
            edges[starts[node + 1] as usize] = edge;
            starts[node + 1] += 1;
        }
        Self { starts, edges }
    }

    pub fn of(&self, node: usize) -> &[T] {
        &self.edges[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// Numbers the nodes that the `roots` reach, each above those that it reaches but for cycles.
    /// The others get zero.
    pub fn heights(
        &self,
        roots: impl Iterator<Item = usize>,
        target: impl Fn(T) -> usize,
    ) -> Vec<u32> {
        let (mut heights, mut finished, mut path) = (vec![0; self.starts.len() - 2], 0, Vec::new());
        for root in roots {
            let mut next = Some(root);
            loop {
                if let Some(node) = next.filter(|&node| heights[node] == 0) {
                    heights[node] = u32::MAX;
                    path.push((node, self.of(node).iter()));
                }
                let Some((node, edges)) = path.last_mut() else { break };
                next = edges.next().map(|&edge| target(edge));
                if next.is_none() {
                    finished += 1;
                    heights[*node] = finished;
                    path.pop();
                }
            }
        }
        heights
    }
}

impl Adjacency<usize> {
    /// Whether each node can be reached from one of the `pending`, through those that are `open`.
    pub fn reached(&self, mut pending: Vec<usize>, open: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut is_reached = vec![false; self.starts.len() - 2];
        while let Some(node) = pending.pop() {
            if open(node) && !std::mem::replace(&mut is_reached[node], true) {
                pending.extend(self.of(node));
            }
        }
        is_reached
    }
}
