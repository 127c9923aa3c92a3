//! Random fields in a result. Methods see a field's terms as variables of their own, and a reader
//! sees one variable.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::words::{counted, percent};
use super::{DesignPoint, Outcome, Problem, Sensitivity};
use crate::probability::Summary;
use crate::probability::field::Field;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FieldSummary {
    pub points: usize,
    pub terms: usize,
    pub variance_kept: f64,
}

/// A field at a design point.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FieldValues {
    /// The length of its part of u.
    pub u: f64,
    pub min: f64,
    /// The label of that point.
    pub min_at: String,
    pub max: f64,
    pub max_at: String,
    /// In the order of its points.
    pub values: Vec<f64>,
}

impl FieldSummary {
    pub fn of(field: &Field) -> Self {
        Self {
            points: field.labels.len(),
            terms: field.axes.len(),
            variance_kept: field.variance_kept(),
        }
    }

    pub fn sentence(&self, name: &str) -> String {
        format!(
            "The field `{name}` has {} and {}, with {} of its variance.",
            counted(self.points as u64, "point"),
            counted(self.terms as u64, "term"),
            percent(self.variance_kept)
        )
    }
}

impl FieldValues {
    fn at(point: &DesignPoint, field: &Field) -> Option<Self> {
        let terms = field.term_names().map(|term| point.u.get(&term).copied());
        let terms: Vec<f64> = terms.collect::<Option<_>>()?;
        let values = field.values(&terms);
        let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
        let rows = 0..values.len();
        let (lowest, highest) = (rows.clone().min_by(order)?, rows.max_by(order)?);
        values.iter().all(|it| it.is_finite()).then(|| Self {
            u: crate::numerics::dot(&terms, &terms).sqrt(),
            min: values[lowest],
            min_at: field.labels.key(lowest).to_owned(),
            max: values[highest],
            max_at: field.labels.key(highest).to_owned(),
            values,
        })
    }
}

impl Problem {
    /// Something for each axis, with what `of_field` gives in place of each field's terms.
    pub fn by_variable<T>(
        &self,
        mut by_axis: Vec<T>,
        of_field: impl Fn(&Field) -> Vec<T>,
    ) -> Vec<T> {
        for field in self.fields.iter().rev() {
            by_axis.splice(field.axes.clone(), of_field(field));
        }
        by_axis
    }

    /// The random variables as the study names them.
    pub fn variable_names(&self) -> Vec<String> {
        let names = self.variables.names().to_vec();
        self.by_variable(names, |field| vec![field.name.clone()])
    }

    /// For each of [`Problem::variable_names`]. A field's is that of its value at one point.
    pub fn summaries(&self, probabilities: &[f64]) -> Vec<Summary> {
        let by_axis = self.variables.summaries(probabilities);
        self.by_variable(by_axis, |field| field.marginal.summaries(probabilities))
    }

    /// Replaces the entries of each field's terms by one that `merge` makes of them.
    fn merge_terms<T>(
        &self,
        by_name: &mut IndexMap<String, T>,
        merge: impl Fn(&Field, Vec<T>) -> T,
    ) {
        for field in &self.fields {
            let first = field.term_names().find_map(|it| by_name.get_index_of(&it));
            let terms = field
                .term_names()
                .filter_map(|it| by_name.shift_remove(&it));
            let terms = terms.collect();
            if let Some(first) = first {
                by_name.shift_insert(first, field.name.clone(), merge(field, terms));
            }
        }
    }
}

impl Outcome {
    /// Gives each field one importance factor and one pair of sensitivities. It comes last, since
    /// their positions are then no longer axes.
    pub fn gather_fields(&mut self, problem: &Problem) {
        for point in &mut self.design_points {
            problem.merge_terms(&mut point.importance, |_, shares| shares.iter().sum());
            for field in &problem.fields {
                let values = FieldValues::at(point, field);
                point
                    .fields
                    .extend(values.map(|it| (field.name.clone(), it)));
            }
        }
        for point in self.details.level_points.iter_mut().flatten() {
            problem.merge_terms(&mut point.importance, |_, shares| shares.iter().sum());
        }
        problem.merge_terms(&mut self.sensitivities, sensitivity);
        for field in &problem.fields {
            let (name, summary) = (&field.name, FieldSummary::of(field));
            self.notes.push(summary.sentence(name));
            self.fields.insert(name.clone(), summary);
            if self
                .sensitivities
                .get(name)
                .is_some_and(|it| it.mean.is_none())
            {
                self.notes.push(format!(
                    "`{name}` has no sensitivities. A field has them if it is normal or lognormal, \
                     and its terms can move all its points alike."
                ));
            }
        }
    }
}

/// To the moments of the whole field, from those to the moments of its terms.
fn sensitivity(field: &Field, terms: Vec<Sensitivity>) -> Sensitivity {
    let chain = |by_mean, by_std| {
        let (shifts, stretch) = field.change_of_terms(by_mean, by_std)?;
        let each = terms.iter().zip(shifts);
        each.map(|(term, shift)| Some(term.mean? * shift + term.std? * stretch))
            .sum()
    };
    Sensitivity {
        mean: chain(1.0, 0.0),
        std: chain(0.0, 1.0),
    }
}
