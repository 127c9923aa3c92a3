//! Puts what follows from other things in an order in which each finds its inputs ready.

use indexmap::IndexSet;

use super::Step;
use super::mistake::Mistake;
use crate::expr::Names;

/// The `roots` and all that they need, of `count` items, each after those that it `needs`. The
/// error is a circle, which ends with its first item.
pub(super) fn topological<I: Iterator<Item = usize>>(
    count: usize,
    roots: impl Iterator<Item = usize>,
    needs: impl Fn(usize) -> I,
) -> Result<Vec<usize>, Vec<usize>> {
    let (mut order, mut is_entered) = (IndexSet::new(), vec![false; count]);
    // Depth first with a stack of our own, as a chain can be very long.
    for root in roots {
        let mut path = vec![(root, needs(root))];
        while let Some((item, needed)) = path.last_mut() {
            is_entered[*item] = true;
            match needed.find(|next| !order.contains(next)) {
                Some(next) if is_entered[next] => {
                    let items = path.iter().map(|(item, _)| *item);
                    return Err(items.skip_while(|&it| it != next).chain([next]).collect());
                }
                Some(next) => path.push((next, needs(next))),
                None => {
                    order.insert(*item);
                    path.pop();
                }
            }
        }
    }
    Ok(order.into_iter().collect())
}

/// `key` leads to the first of the `chain`.
pub(super) fn circular(key: &[&str], chain: impl Iterator<Item = String>) -> Mistake {
    let chain = Vec::from_iter(chain).join("` needs `");
    Mistake::in_key(key, format!("circular definition: `{chain}`"))
}

pub(super) fn sort(steps: Vec<Step>, names: &Names) -> Result<Vec<Step>, Mistake> {
    let mut maker = vec![None; names.len()];
    for (index, step) in steps.iter().enumerate() {
        for &slot in step.outputs() {
            maker[slot] = Some(index);
        }
    }
    let needs = |index: usize| steps[index].inputs().iter().filter_map(|&slot| maker[slot]);
    let key = |index: usize| match &steps[index] {
        Step::Define { slot, .. } => ["define", names[*slot].as_str()],
        Step::Solve(node) => ["solvers", node.name.as_str()],
    };
    let order = topological(steps.len(), 0..steps.len(), needs)
        .map_err(|circle| circular(&key(circle[0]), circle.iter().map(|&it| key(it).join("."))))?;
    let mut steps: Vec<_> = steps.into_iter().map(Some).collect();
    let sorted = order.into_iter().filter_map(|index| steps[index].take());
    Ok(sorted.collect())
}
