//! The runs, which all lie at whole numbers of u, so that cuts which cross share them.

use indexmap::{IndexMap, IndexSet};
use nalgebra::DMatrix;

use crate::analysis::{Halt, Model, Problem};
use crate::probability::UBatch;

/// The axes on which a point is not zero, ascending, each with its coordinate.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Node(pub Vec<(usize, i32)>);

impl Node {
    pub fn origin() -> Self {
        Self(Vec::new())
    }

    pub fn along(&self, axis: usize) -> i32 {
        self.0
            .iter()
            .find(|(own, _)| *own == axis)
            .map_or(0, |(_, at)| *at)
    }

    pub fn moved(&self, axis: usize, step: i32) -> Self {
        let mut parts: Vec<_> = self
            .0
            .iter()
            .copied()
            .filter(|(own, _)| *own != axis)
            .collect();
        parts.extend(Some((axis, self.along(axis) + step)).filter(|(_, at)| *at != 0));
        parts.sort_unstable();
        Self(parts)
    }

    pub fn coordinates(&self, dimension: usize) -> Vec<f64> {
        (0..dimension).map(|axis| self.along(axis).into()).collect()
    }

    /// Its squared distance from `u`, less that of the origin.
    pub fn remoteness(&self, u: &[f64]) -> f64 {
        self.0
            .iter()
            .map(|&(axis, at)| f64::from(at) * (f64::from(at) - 2.0 * u[axis]))
            .sum()
    }
}

/// The lines through a reference point, and perhaps the planes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cuts {
    pub dimension: usize,
    /// Points on each side of the reference point.
    pub reach: i32,
    has_planes: bool,
}

impl Cuts {
    pub fn new(dimension: usize, points: usize, has_planes: bool) -> Self {
        Self {
            dimension,
            reach: (points / 2) as i32,
            has_planes,
        }
    }

    pub fn steps(self) -> std::ops::RangeInclusive<i32> {
        -self.reach..=self.reach
    }

    pub fn planes(self) -> impl Iterator<Item = (usize, usize)> {
        let axes = if self.has_planes { self.dimension } else { 0 };
        (0..axes).flat_map(move |first| (first + 1..axes).map(move |second| (first, second)))
    }

    pub fn count(self) -> u64 {
        let (axes, others) = (self.dimension as u64, 2 * self.reach as u64);
        1 + axes * others + u64::from(self.has_planes) * axes * (axes - 1) / 2 * others * others
    }

    /// With repeats where cuts cross.
    fn nodes(self, centre: &Node) -> impl Iterator<Item = Node> {
        let line = move |from: Node, axis| self.steps().map(move |step| from.moved(axis, step));
        let lines = (0..self.dimension).flat_map(move |axis| line(centre.clone(), axis));
        let planes = self.planes().flat_map(move |(first, second)| {
            line(centre.clone(), first).flat_map(move |from| line(from, second))
        });
        [centre.clone()].into_iter().chain(lines).chain(planes)
    }
}

pub(super) struct Lattice<'a> {
    pub problem: &'a Problem,
    /// The limit states and then the response, if any, at each run.
    pub values: IndexMap<Node, Vec<f64>>,
}

impl<'a> Lattice<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            values: IndexMap::new(),
        }
    }

    /// Runs, in one batch, the points of the cuts through `centres` that are not known yet.
    pub fn evaluate(
        &mut self,
        model: &mut dyn Model,
        cuts: Cuts,
        centres: &[Node],
    ) -> Result<(), Halt> {
        let nodes = centres.iter().flat_map(|centre| cuts.nodes(centre));
        let nodes: IndexSet<Node> = nodes
            .filter(|node| !self.values.contains_key(node))
            .collect();
        if nodes.is_empty() {
            return Ok(());
        }
        model.expect((self.values.len() + nodes.len()) as u64);
        let points = DMatrix::from_fn(nodes.len(), cuts.dimension, |row, axis| {
            nodes[row].along(axis).into()
        });
        let values = model.evaluate(&UBatch(points), self.problem.quantity())?;
        if values.wanted.values.len() < nodes.len() {
            return Err(Halt::Budget);
        }
        let first = if values.limit_states.is_empty() {
            std::slice::from_ref(&values.wanted)
        } else {
            &values.limit_states
        };
        for (row, node) in nodes.into_iter().enumerate() {
            let columns = first.iter().chain(&values.response);
            self.values
                .insert(node, columns.map(|column| column.values[row]).collect());
        }
        Ok(())
    }

    /// `None` unless the run gave every value.
    pub fn known(&self, node: &Node) -> Option<&[f64]> {
        let values = self.values.get(node)?;
        values
            .iter()
            .all(|value| value.is_finite())
            .then_some(values)
    }

    pub fn has_gaps(&self) -> bool {
        self.values.keys().any(|node| self.known(node).is_none())
    }

    /// The system's g.
    pub fn margin(&self, node: &Node) -> Option<f64> {
        self.known(node)
            .map(|values| self.problem.system.margin(&mut |index| values[index]))
    }
}
