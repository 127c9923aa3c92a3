//! The studies that a decision is made of. Each is checked like any other, from edited keys, but
//! shares the solvers and the launcher of the original.

use std::sync::Arc;

use toml::{Table, Value};

use super::decisions::evidence::Observed;
use super::decisions::{Context, Decisions};
use super::fault_tree::all_of;
use super::mistake::Mistake;
use super::remarks::IDLE_SOLVER;
use super::{Study, StudyError};
use crate::analysis::{Code, FaultTree, Problem};
use crate::decisions::{Case, Change, Constants, Event, in_words};
use crate::probability::UPoint;
use crate::reliability::fault_tree::grafted;

impl Study {
    pub fn variant(&self, case: &Case) -> Result<Self, StudyError> {
        (self.edited(case)).map_err(|mistake| self.source.explain(mistake))
    }

    fn edited(&self, case: &Case) -> Result<Self, Mistake> {
        if *case == Case::default() {
            return Ok(self.clone());
        }
        let mut keys = Table::clone(&self.keys);
        for (name, &value) in &case.constants {
            section(&mut keys, "variables").insert(name.clone(), value.into());
        }
        let observed = self.decisions.observed.as_ref();
        let observed = observed.filter(|_| case.event != Event::Failure);
        let is_other_event = observed.is_some() || case.limit_state.is_some();
        let (system, own) = match is_other_event {
            true => self.pose(case, observed, &mut keys),
            false => (None, 0),
        };
        let names = keys.get("limit_states").and_then(Value::as_table);
        let names: Vec<String> = names.into_iter().flat_map(Table::keys).cloned().collect();
        let checked = Self::check(
            keys.into(),
            &self.source,
            &self.folder,
            self.work_dir.clone(),
            Some(self),
        );
        let study = checked.and_then(|study| study.with_system(system, case.event));
        study.map_err(|mut mistake| {
            if let (Some(observed), [table, name]) = (observed, &mistake.key[..])
                && table == "limit_states"
                && let Some(position) = names[own..].iter().position(|known| known == name)
            {
                let key = ["evidence", &observed.margins[position].key];
                mistake = Mistake::in_value(&key, mistake.message);
            }
            if !case.constants.is_empty() {
                mistake.message =
                    format!("with {}: {}", in_words(&case.constants), mistake.message);
            }
            mistake
        })
    }

    /// Writes the limit states of the case's event. Returns their fault tree, and how many of them
    /// are the study's own.
    fn pose(
        &self,
        case: &Case,
        observed: Option<&Observed>,
        keys: &mut Table,
    ) -> (Option<FaultTree>, usize) {
        let all = &self.problem.limit_states;
        let (own, failure) = match (case.event, case.limit_state) {
            (Event::Evidence, _) => (&all[..0], None),
            (_, Some(position)) => (&all[position..=position], Some(FaultTree::Event(0))),
            (_, None) => (&all[..], Some(self.problem.system.clone())),
        };
        keys.remove("system");
        section(keys, "analysis")
            .retain(|name, _| !["response", "levels", "probabilities"].contains(&name));
        let limit_states = section(keys, "limit_states");
        limit_states.retain(|name, _| own.iter().any(|own| own == name));
        let Some(observed) = observed else {
            return (failure, own.len());
        };
        for margin in &observed.margins {
            let mut name = margin.key.clone();
            while limit_states.contains_key(&name) {
                name.push('\'');
            }
            limit_states.insert(name, margin.text.clone().into());
        }
        if let Some(name) = &observed.auxiliary {
            let rayleigh = Table::from_iter([
                ("dist".to_owned(), "rayleigh".into()),
                ("scale".to_owned(), 1.0.into()),
            ]);
            section(keys, "variables").insert(name.clone(), rayleigh.into());
        }
        if observed.needs_subset {
            let analysis = section(keys, "analysis");
            analysis.remove("samples");
            analysis.insert("method".to_owned(), "subset".into());
        }
        let positions = own.len()..own.len() + observed.margins.len();
        let events: Vec<FaultTree> = positions.map(FaultTree::Event).collect();
        let seen = observed.conditions.iter().map(|it| grafted(it, &events));
        let system = match failure {
            Some(failure) if observed.comes_first => {
                FaultTree::Sequence(vec![all_of(seen.collect()), failure])
            }
            failure => all_of(failure.into_iter().chain(seen).collect()),
        };
        (Some(system), own.len())
    }

    /// The names of limit states may be any text, so their tree is not written as a key.
    fn with_system(mut self, system: Option<FaultTree>, event: Event) -> Result<Self, Mistake> {
        let Some(system) = system else {
            return Ok(self);
        };
        let mut digest = blake3::Hasher::new();
        digest.update(&self.digest.0);
        self.digest = (digest.update(format!("{system:?}").as_bytes()).finalize()).into();
        let mut problem = Problem {
            system,
            ..Problem::clone(&self.problem)
        };
        if event != Event::Failure {
            problem.uncertain.clear();
        }
        (self.method.check(&problem))
            .map_err(|error| Mistake::in_value(&["analysis", error.key], error.message))?;
        self.problem = Arc::new(problem);
        Ok(self)
    }

    /// How `other` differs, which is a variant for the same event with other constants.
    pub fn change_to(&self, other: &Self) -> Change {
        let (graph, variables) = (&*self.graph, &self.problem.variables);
        if graph.names != other.graph.names {
            return Change::UNKNOWN;
        }
        let points = [-2.5, -0.7, 0.4, 2.5].map(|u| UPoint(vec![u; graph.dimension].into()));
        let pairs =
            points.map(|u| [variables, &other.problem.variables].map(|it| it.to_physical(&u)));
        let moves = |axis: usize| pairs.iter().any(|[own, others]| own[axis] != others[axis]);
        // Values are compared, since a field has its parameters inside its definition.
        let [own, others] = [graph, &*other.graph].map(|graph| {
            let mut slots = graph.slots(pairs[2][0].iter().copied());
            graph.define(&mut slots);
            slots
        });
        let differs = |slot: usize| {
            let [rows, other_rows] = [&own, &others].map(|it| it.vector(slot).map(|it| &it.values));
            own[slot].to_bits() != others[slot].to_bits() || rows != other_rows
        };
        let reach = |is_source: &dyn Fn(usize) -> bool| {
            let is_changed = graph.downstream((0..graph.names.len()).filter(|&it| is_source(it)));
            move |slots: &[usize]| slots.iter().any(|&slot| is_changed[slot])
        };
        let directly = reach(&differs);
        let anyhow = reach(&|slot| differs(slot) || slot < graph.dimension && moves(slot));
        let mut formulas = graph.limit_states.iter().chain(&graph.response);
        Change {
            variables: (0..graph.dimension).any(moves),
            limit_states: formulas.any(|formula| anyhow(formula.slots())),
            solver: (graph.solvers_in_use()).any(|(_, node)| directly(&node.inputs)),
        }
    }

    /// Adds what was `asked`, and checks every variant that is known before any run.
    pub(super) fn with_decisions(mut self, asked: Table) -> Result<Self, Mistake> {
        let context = Context {
            keys: &self.keys,
            names: &self.graph.names,
            limit_states: &self.problem.limit_states,
            method_name: self.method_name,
        };
        self.decisions = Arc::new(Decisions::new(asked, &context)?);
        let mut graph = self.graph.clone();
        if let Some(needs_subset) = self.decisions.observed.as_ref().map(|it| it.needs_subset) {
            let both = self.edited(&Case {
                event: Event::FailureAndEvidence,
                ..Case::default()
            })?;
            // What only the evidence uses is not idle.
            (self.notes).retain(|it| !it.starts_with(IDLE_SOLVER) || both.notes.contains(it));
            self.warnings.retain(|it| it.code != Code::UnusedVariable);
            let new = both
                .warnings
                .into_iter()
                .filter(|it| !self.warnings.contains(it));
            self.warnings.extend(new.collect::<Vec<_>>());
            self.notes.extend(needs_subset.then(|| {
                format!(
                    "`{}` cannot follow the narrow band that a measurement leaves, so `subset` \
                     finds the probability given the evidence.",
                    self.method_name
                )
            }));
            graph = both.graph;
        }
        let solvers = graph.solvers_in_use().map(|(_, node)| node.name.clone());
        Arc::make_mut(&mut self.decisions).solvers = solvers.collect();
        let notes = self.check_values()?;
        self.notes.extend(notes);
        Ok(self)
    }

    /// Checks the values of a sweep and the bounds of a design, and returns notes on them.
    fn check_values(&self) -> Result<Vec<String>, Mistake> {
        let plan = &self.decisions.plan;
        let of_event = |event, constants: &Constants| {
            self.edited(&Case {
                event,
                ..Case::at(constants)
            })
        };
        let mut notes = Vec::new();
        if let Some(sweep) = &plan.sweep {
            (0..sweep.len())
                .try_for_each(|row| of_event(Event::Failure, &sweep.constants(row)).map(drop))?;
        }
        let swept = plan.sweep.iter().flat_map(|sweep| &sweep.0);
        let swept = swept.map(|(name, values)| (name, [values[0], values[values.len() - 1]]));
        let designed = plan.design.iter().flat_map(|design| &design.bounds);
        for (name, ends) in swept.chain(designed.map(|(name, bounds)| (name, *bounds))) {
            let ends = ends.map(|value| Constants::from([(name.clone(), value)]));
            let change = |event| {
                let [from, to] = ends.each_ref().map(|end| of_event(event, end));
                Ok::<_, Mistake>(from?.change_to(&to?))
            };
            // One end alone may be invalid where a grid's values hold only together.
            let of_failure = match change(Event::Failure) {
                Err(_) if plan.sweeps(name) => continue,
                change => change?,
            };
            let moves_evidence = plan.evidence.is_some() && change(Event::Evidence)?.limit_states;
            if moves_evidence {
                notes.push(format!(
                    "The evidence depends on `{name}`, so it counts as seen at each of its values. \
                     If it was seen at one value, give that a constant of its own."
                ));
            } else if !of_failure.limit_states && ends[0] != ends[1] {
                notes.push(format!("No limit state depends on `{name}`."));
            }
        }
        Ok(notes)
    }
}

fn section<'a>(keys: &'a mut Table, name: &str) -> &'a mut Table {
    let value = keys.entry(name).or_insert_with(|| Table::new().into());
    if !value.is_table() {
        *value = Table::new().into();
    }
    match value {
        Value::Table(table) => table,
        _ => unreachable!("it has just been made a table"),
    }
}
