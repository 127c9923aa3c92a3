//! Failure as a tree of "at least k of these" over leaves. It holds the study's fault tree, and
//! below that the rows, branches and jumps within a limit state.

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Node {
    /// Fails where the leaf at this position, times the sign, is at most zero.
    Leaf(usize, f64),
    /// Has this margin everywhere.
    Constant(f64),
    AtLeast(usize, Vec<Node>),
    /// The same event, broken down by the branches of one output or of another. The view in which
    /// it is nearest to changing decides.
    Views(Vec<Node>),
}

impl Node {
    pub fn any(members: Vec<Self>) -> Self {
        Self::AtLeast(1, members)
    }

    pub fn all(members: Vec<Self>) -> Self {
        Self::AtLeast(members.len(), members)
    }

    /// Two sides of a jump, with a `gate` that is negative on the second.
    pub fn jump(gate: usize, first: Self, second: Self) -> Self {
        let side = |sign: f64, piece: &Self| Self::all(vec![Self::Leaf(gate, sign), piece.clone()]);
        // Where both sides fail it does not matter which one a point is on.
        Self::any(vec![
            side(-1.0, &first),
            side(1.0, &second),
            Self::all(vec![first, second]),
        ])
    }

    /// Fails where it does not.
    pub fn complement(&self) -> Self {
        let each = |members: &[Self]| members.iter().map(Self::complement).collect();
        match self {
            Self::Leaf(index, sign) => Self::Leaf(*index, -sign),
            Self::Constant(margin) => Self::Constant(if *margin == 0.0 { 1.0 } else { -margin }),
            Self::AtLeast(count, members) => {
                Self::AtLeast(members.len() + 1 - count, each(members))
            }
            Self::Views(views) => Self::Views(each(views)),
        }
    }

    /// The margin that decides, given that of each leaf and sign, and the leaf that it comes from.
    pub fn decide(&self, leaf: &impl Fn(usize, f64) -> f64) -> (f64, Option<usize>) {
        let nowhere = (f64::INFINITY, None);
        match self {
            Self::Leaf(index, sign) => (leaf(*index, *sign), Some(*index)),
            Self::Constant(margin) if *margin <= 0.0 => (f64::NEG_INFINITY, None),
            Self::Constant(_) => nowhere,
            Self::Views(views) => {
                let nearer = |a: (f64, _), b: (f64, _)| {
                    let both_fail = a.0 <= 0.0 && b.0 <= 0.0;
                    if (b.0 < a.0) != both_fail { b } else { a }
                };
                let margins = views.iter().map(|view| view.decide(leaf));
                margins.reduce(nearer).unwrap_or(nowhere)
            }
            Self::AtLeast(count, members) => {
                let margins = members.iter().map(|member| member.decide(leaf));
                let order = |a: &(f64, _), b: &(f64, _)| a.0.total_cmp(&b.0);
                let deciding = match *count {
                    1 => margins.min_by(order),
                    count if count == members.len() => margins.max_by(order),
                    count => {
                        let mut margins: Vec<_> = margins.collect();
                        margins.sort_by(order);
                        margins.get(count - 1).copied()
                    }
                };
                deciding.unwrap_or(nowhere)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_deciding_leaf_is_the_one_that_tips_the_count() {
        let margins = [3.0, -1.0, 2.0];
        let leaves = || {
            (0..3)
                .map(|index| Node::Leaf(index, 1.0))
                .collect::<Vec<_>>()
        };
        let decide = |node: Node| node.decide(&|index, sign| sign * margins[index]);
        assert_eq!(decide(Node::any(leaves())), (-1.0, Some(1)));
        assert_eq!(decide(Node::AtLeast(2, leaves())), (2.0, Some(2)));
        assert_eq!(decide(Node::all(leaves())), (3.0, Some(0)));
        assert_eq!(
            decide(Node::all(vec![Node::Leaf(0, -1.0), Node::Constant(0.0)])),
            (-3.0, Some(0))
        );
        assert_eq!(
            decide(Node::AtLeast(1, leaves()).complement()),
            (1.0, Some(1))
        );
        assert_eq!(
            decide(Node::AtLeast(2, leaves()).complement()),
            (-2.0, Some(2))
        );
    }
}
