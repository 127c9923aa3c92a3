//! What a study asks for beyond one probability.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::case::Constants;
use crate::expr::Formula;

#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    /// The names of those in the system.
    pub limit_states: Vec<String>,
    pub target: Option<Target>,
    pub sweep: Option<Sweep>,
    pub design: Option<Design>,
    pub evidence: Option<Evidence>,
    /// The constants that are plain numbers.
    pub constants: Constants,
    /// Those whose sensitivities are worth solver runs to the user.
    pub sensitivities: Option<Vec<String>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Target {
    System(f64),
    ByLimitState(IndexMap<String, f64>),
}

/// One reliability index that has a target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Requirement {
    /// `None` for the system.
    pub limit_state: Option<usize>,
    pub beta: f64,
}

impl Plan {
    pub(super) fn requirements(&self) -> Vec<Requirement> {
        match &self.target {
            None => Vec::new(),
            &Some(Target::System(beta)) => vec![Requirement {
                limit_state: None,
                beta,
            }],
            Some(Target::ByLimitState(targets)) => {
                let names = &self.limit_states;
                let position = |name| names.iter().position(|known| known == name);
                let requirement = |(name, &beta)| Requirement {
                    limit_state: position(name).filter(|_| names.len() > 1),
                    beta,
                };
                targets.iter().map(requirement).collect()
            }
        }
    }

    pub fn sweeps(&self, constant: &str) -> bool {
        self.sweep.iter().any(|it| it.0.contains_key(constant))
    }

    /// Whether the answer may rest on more than one analysis.
    pub fn is_sequence(&self) -> bool {
        let has_several = self
            .requirements()
            .iter()
            .any(|it| it.limit_state.is_some());
        has_several || self.sweep.is_some() || self.design.is_some() || self.evidence.is_some()
    }
}

/// The values of one or two constants.
#[derive(Clone, Debug)]
pub(crate) struct Sweep(pub IndexMap<String, Vec<f64>>);

impl Sweep {
    pub fn len(&self) -> usize {
        self.0.values().map(Vec::len).product()
    }

    /// The position of the grid's point `row` along each constant. The first changes fastest.
    pub(super) fn positions(&self, mut row: usize) -> Vec<usize> {
        let position = |values: &Vec<f64>| {
            let position = row % values.len();
            row /= values.len();
            position
        };
        self.0.values().map(position).collect()
    }

    pub fn constants(&self, row: usize) -> Constants {
        let axes = self.0.iter().zip(self.positions(row));
        axes.map(|((name, values), at)| (name.clone(), values[at]))
            .collect()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Design {
    /// By constant.
    pub bounds: IndexMap<String, [f64; 2]>,
    /// Without one there is a single constant, which is to meet the target exactly.
    pub objective: Option<Objective>,
}

/// A formula of constants.
#[derive(Clone, Debug)]
pub(crate) struct Objective {
    /// The slot and the study's value of each plain constant that it rests on.
    pub constants: Vec<(usize, String, f64)>,
    /// The named formulas between those and `formula`, each after the ones that it reads.
    pub steps: Vec<(usize, Formula)>,
    pub formula: Formula,
}

impl Objective {
    pub fn value(&self, changed: &Constants) -> f64 {
        let constants = self.constants.iter();
        let mut slots: IndexMap<usize, f64> = constants
            .map(|(slot, name, value)| (*slot, *changed.get(name).unwrap_or(value)))
            .collect();
        for (slot, formula) in &self.steps {
            let value = formula.evaluate_with(|slot| slots[&slot]);
            slots.insert(*slot, value);
        }
        self.formula.evaluate_with(|slot| slots[&slot])
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Evidence {
    pub measurements: usize,
    pub updating: Updating,
}

/// How the probability given the evidence is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Updating {
    /// The method runs as it is. All measurements are one limit state, with an auxiliary variable.
    Direct,
    /// For FORM. Each measurement's limit state is its error in standard deviations.
    Linearised,
}
