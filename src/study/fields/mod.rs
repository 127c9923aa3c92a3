//! `field` on a variable: a random field, whose terms take the variable's place.

mod deck;
mod points;
mod remarks;

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use pfail_adapters::VectorInput;
use serde::Deserialize;
use toml::{Table, Value};

pub(super) use remarks::warnings;

use super::constants;
use super::file::{FormulaText, StudyFile};
use super::graph::Step;
use super::mistake::{Mistake, take};
use super::variables::{Label, Variables};
use crate::expr::{Formula, Names, Shape};
use crate::probability::field::{Coordinate, Field, Kernel, Layout, Truncation};
use points::{At, Points};

const MOST_TERMS: usize = 1000;
/// Points times `terms`. The modes then take 800 MB.
const MOST_NUMBERS: usize = 100_000_000;

/// Makes the variable a random field, with this distribution at each of its points.
#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct FieldConfig {
    /// A CSV file with `x`, and optionally `y`, `z` and `id`; a list of coordinates; or
    /// { elements = "SET" }, the centroids in a CalculiX or Abaqus template.
    at: At,
    /// The correlation length of the underlying normal field, or a list with one for each axis.
    length: Lengths,
    /// How the correlation falls with distance.
    #[serde(default)]
    kernel: Kernel,
    /// The share of the variance that the terms should keep. By default 0.99.
    variance: Option<f64>,
    /// The most terms. By default 200.
    terms: Option<usize>,
}

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(
    untagged,
    expecting = "expected a length, or a list with one for each axis"
)]
enum Lengths {
    One(Length),
    ByAxis(Vec<Length>),
}

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(untagged)]
enum Length {
    Number(f64),
    /// Of constants.
    Formula(String),
}

/// The fields of a study, in the order of the file.
#[derive(Default)]
pub(super) struct Fields {
    pub all: Vec<Arc<Field>>,
    labels: Vec<Label>,
}

/// What a field may refer to.
struct Scope<'a> {
    file: &'a StudyFile,
    study_dir: &'a Path,
    constants: IndexMap<String, f64>,
}

impl Fields {
    /// Replaces each field in `[variables]` by its terms.
    pub fn take(file: &mut StudyFile, study_dir: &Path) -> Result<Self, Mistake> {
        let mut fields = Self::default();
        if !file.variables.values().any(|it| it.get("field").is_some()) {
            return Ok(fields);
        }
        let scope = Scope {
            file,
            study_dir,
            constants: constants::evaluate(&file.variables)?,
        };
        let standard = Value::from(toml::toml! { dist = "normal" mean = 0 std = 1 });
        let (mut variables, mut axes) = (Table::new(), 0);
        for (name, value) in &file.variables {
            let mut table = value.as_table().cloned().unwrap_or_default();
            let Some(config) = take(&["variables", name], &mut table, "field")? else {
                axes += usize::from(value.is_table());
                variables.insert(name.clone(), value.clone());
                continue;
            };
            let (field, label) = scope.field(name, &config, table, axes)?;
            axes = field.axes.end;
            variables.extend(field.term_names().map(|term| (term, standard.clone())));
            fields.all.push(Arc::new(field));
            fields.labels.push(label);
        }
        file.variables = variables;
        Ok(fields)
    }

    fn named(&self, name: &str) -> Option<&Field> {
        self.all.iter().map(|it| &**it).find(|it| it.name == name)
    }

    /// The terms among the random variables, and the fields as the first definitions. There are
    /// `variables` names before those.
    pub fn rename(&self, written: Names, variables: usize) -> Names {
        let mut names = Names::default();
        for name in written.iter().take(variables) {
            match self.named(name) {
                Some(field) => names.extend(field.term_names()),
                None => drop(names.insert(name.clone())),
            }
        }
        names.extend(self.formulas().map(|(name, _)| name));
        names.extend(written.into_iter().skip(variables));
        names
    }

    /// For each field `k`: itself, `k.x`, `k.y` and `k.z`.
    fn formulas(&self) -> impl Iterator<Item = (String, Formula)> {
        self.all.iter().flat_map(|field| {
            let coordinates = (0..).zip(["x", "y", "z"]).map(|(axis, letter)| {
                let name = format!("{}.{letter}", field.name);
                let field = field.clone();
                (
                    name,
                    Formula::expanding(0..0, Arc::new(Coordinate { field, axis })),
                )
            });
            let values = Formula::expanding(field.axes.clone(), field.clone());
            [(field.name.clone(), values)]
                .into_iter()
                .chain(coordinates)
        })
    }

    pub fn definitions(&self, names: &Names) -> impl Iterator<Item = Step> {
        self.formulas().filter_map(|(name, formula)| {
            let slot = names.get_index_of(&name)?;
            Some(Step::Define { slot, formula })
        })
    }

    /// The names whose rows are known before any run: the fields, and the definitions made from them.
    pub fn vectors(&self, shapes: Vec<Shape>, names: &Names) -> IndexMap<String, VectorInput> {
        let vector = |(name, shape): (&String, Shape)| {
            let Shape::Vector(Some(labels)) = shape else {
                return None;
            };
            let field = self.all.iter().find(|it| Arc::ptr_eq(&it.labels, &labels));
            let points = field.map(|field| field.layout.points.clone());
            Some((name.clone(), VectorInput { labels, points }))
        };
        names.iter().zip(shapes).filter_map(vector).collect()
    }

    /// Each field's label in place of those of its terms.
    pub fn relabel(&self, by_axis: IndexMap<String, Label>) -> IndexMap<String, Label> {
        let mut labels = Vec::from_iter(by_axis);
        for (field, label) in self.all.iter().zip(&self.labels).rev() {
            labels.splice(field.axes.clone(), [(field.name.clone(), label.clone())]);
        }
        labels.into_iter().collect()
    }

    /// For a mistake in the other variables or their dependence, to which a field is unknown.
    pub fn explain(&self, mut mistake: Mistake) -> Mistake {
        let quoted = mistake.message.split('`').nth(1);
        if let Some(field) = quoted.and_then(|name| self.named(name)) {
            mistake.message = format!(
                "`{}` is a random field, which is independent of the other variables; combine it \
                 with them in [define]",
                field.name
            );
        }
        mistake
    }
}

impl Scope<'_> {
    fn field(
        &self,
        name: &str,
        config: &FieldConfig,
        distribution: Table,
        first_axis: usize,
    ) -> Result<(Field, Label), Mistake> {
        let refuse = |key, why: String| Mistake::in_value(&["variables", name, "field", key], why);
        let mut marginal = self.marginal(name, distribution)?;
        let truncation = Truncation {
            variance: config.variance.unwrap_or(0.99),
            terms: config.terms.unwrap_or(200),
        };
        if !(truncation.variance > 0.0 && truncation.variance <= 1.0) {
            let why = "expected a share above 0 and at most 1, such as 0.99";
            return Err(refuse("variance", why.to_owned()));
        }
        if !(1..=MOST_TERMS).contains(&truncation.terms) {
            return Err(refuse("terms", format!("expected 1 to {MOST_TERMS} terms")));
        }
        let points = Points::read(&config.at, self).map_err(|why| refuse("at", why))?;
        let count = points.positions.len();
        if count * truncation.terms > MOST_NUMBERS {
            let most = MOST_NUMBERS / count;
            let why = format!("a field on {count} points may have {most} terms; lower `terms`");
            return Err(refuse("at", why));
        }
        let lengths = self.lengths(&config.length, &points);
        let layout = Layout {
            lengths: lengths.map_err(|why| refuse("length", why))?,
            points: points.positions.into(),
            kernel: config.kernel,
            truncation,
        };
        let label = marginal.labels.swap_remove(name).unwrap_or_default();
        let field = Field::new(name, first_axis, points.labels, layout, marginal.joint);
        let overflow = || refuse("length", "the points are too many lengths apart".to_owned());
        Ok((field.ok_or_else(overflow)?, label))
    }

    /// The distribution at a point, as the only variable of a study.
    fn marginal(&self, name: &str, distribution: Table) -> Result<Variables, Mistake> {
        let key = ["variables", name];
        let constants = self.constants.iter();
        let mut table: Table = constants
            .map(|(name, &it)| (name.clone(), it.into()))
            .collect();
        table.insert(name.to_owned(), distribution.into());
        let explain = |mut mistake: Mistake| {
            let unknown = mistake.message.strip_prefix("unknown name `");
            let unknown = unknown.and_then(|rest| rest.split('`').next());
            if let Some(other) = unknown.filter(|&it| self.file.variables.contains_key(it)) {
                mistake.message = format!(
                    "a field's parameters are constants, and `{other}` is random; multiply or add \
                     the two in [define]"
                );
            }
            mistake
        };
        let marginal =
            Variables::new(&table, &Default::default(), self.study_dir).map_err(explain)?;
        if marginal.joint.discrete(0).is_some() {
            return Err(Mistake::in_key(
                &key,
                "a field needs a continuous distribution",
            ));
        }
        if !marginal.uncertain.is_empty() {
            let why = "a field's moments cannot be uncertain; multiply it in [define] by a \
                       variable that stands for that uncertainty";
            return Err(Mistake::in_key(&key, why));
        }
        Ok(marginal)
    }

    fn lengths(&self, lengths: &Lengths, points: &Points) -> Result<[f64; 3], String> {
        let listed = match lengths {
            Lengths::One(length) => return Ok([self.length(length)?; 3]),
            Lengths::ByAxis(listed) => listed,
        };
        let first = points.positions[0];
        let varies = |&axis: &usize| points.positions.iter().any(|it| it[axis] != first[axis]);
        let varying: Vec<usize> = (0..3).filter(varies).collect();
        // Either x, y and z in turn, or only the axes along which the points differ.
        let axes = match listed.len() {
            count if count == varying.len() => varying,
            count @ ..=3 if varying.iter().all(|&axis| axis < count) => (0..count).collect(),
            _ => {
                let names = Vec::from_iter(varying.iter().map(|&axis| ["x", "y", "z"][axis]));
                return Err(format!(
                    "the points differ in {}, so give one length for each, or one for all",
                    names.join(" and ")
                ));
            }
        };
        let mut lengths = [f64::INFINITY; 3];
        for (axis, length) in axes.into_iter().zip(listed) {
            lengths[axis] = self.length(length)?;
        }
        Ok(lengths)
    }

    fn length(&self, length: &Length) -> Result<f64, String> {
        let value = match length {
            Length::Number(value) => *value,
            Length::Formula(text) => {
                let names = self.constants.keys().cloned().collect();
                let formula = FormulaText(text.clone()).compile(&[], &names);
                let formula =
                    formula.map_err(|it| format!("{}; only constants will do", it.message))?;
                formula.evaluate_with(|slot| self.constants[slot])
            }
        };
        match value > 0.0 {
            true => Ok(value),
            false => Err(format!("a correlation length is above zero, not {value}")),
        }
    }
}
