//! From a solver's numbers to a worker's inputs, and from its answer to readings.

use std::ops::Range;
use std::sync::Arc;

use pfail_protocol::{Answer, Array, Numbers, Point, frame};

use super::connection::Loss;
use crate::{
    Cause, ConfigError, Failure, Labels, NonScalars, Output, Reading, Reduction, Rows, Setting,
    Written, did_you_mean, named, row_name,
};

/// What a worker is sent.
pub(super) struct Inputs {
    /// See [`crate::Solver::inputs`].
    pub names: Vec<String>,
    /// Each name that the worker knows, with its positions in `names`.
    sent: Vec<(String, Range<usize>)>,
    non_scalars: Arc<NonScalars>,
}

impl Inputs {
    pub fn new(listed: Option<Vec<String>>, setting: &Setting) -> Result<Self, ConfigError> {
        let (mut names, mut sent) = (Vec::new(), Vec::new());
        for name in named::inputs(listed, setting)? {
            let first = names.len();
            names.extend(setting.non_scalars.rows_of(&name));
            sent.push((name, first..names.len()));
        }
        let inputs = Self {
            names,
            sent,
            non_scalars: setting.non_scalars.clone(),
        };
        if inputs.points_in_a_frame() == 0 {
            let count = inputs.names.len();
            let message = format!("{count} inputs do not fit in a message of 16 MiB");
            return Err(ConfigError::new(&["inputs"], message));
        }
        Ok(inputs)
    }

    pub fn points_in_a_frame(&self) -> usize {
        const BYTES_A_NUMBER: usize = 9;
        const BYTES_BESIDE_NAME: usize = 10;
        const BYTES_BESIDE_INPUTS: usize = 64;
        let bytes = |(name, rows): &(String, Range<usize>)| {
            let files = self.non_scalars.choices.get(name).into_iter();
            let paths = files
                .flat_map(|it| it.files())
                .map(|it| it.path.as_os_str().len());
            name.len() + BYTES_BESIDE_NAME + BYTES_A_NUMBER * rows.len() + paths.max().unwrap_or(0)
        };
        frame::MAX_BODY / (self.sent.iter().map(bytes).sum::<usize>() + BYTES_BESIDE_INPUTS)
    }

    /// The names of the rows of all arrays, in order. A worker knows them only by their positions.
    pub fn rows(&self) -> impl Iterator<Item = &String> {
        let arrays = (self.sent.iter()).filter(|(name, _)| self.is_array(name));
        arrays.flat_map(|(_, rows)| &self.names[rows.clone()])
    }

    fn is_array(&self, name: &str) -> bool {
        self.non_scalars.vectors.contains_key(name)
    }

    pub fn as_written(&self, values: &[f64]) -> Vec<Written> {
        let mut written = Vec::with_capacity(values.len());
        for (input, (name, &value)) in self.names.iter().zip(values).enumerate() {
            match self.non_scalars.choices.get(name) {
                Some(choice) => written.extend(choice.as_written(input, value)),
                None => written.push(Written::exact(input, value)),
            }
        }
        written
    }

    pub fn point(&self, id: u64, values: &[f64], gradients: bool) -> Point {
        let mut point = Point::new(id, Numbers::default(), gradients);
        for (name, rows) in &self.sent {
            let (name, values) = (name.clone(), &values[rows.clone()]);
            if self.is_array(&name) {
                point.arrays.insert(name, values.to_vec());
            } else if let Some(choice) = self.non_scalars.choices.get(&name) {
                let path = choice
                    .file(values[0])
                    .map(|it| it.path.display().to_string());
                point.texts.insert(name, path.unwrap_or_default());
            } else {
                point.inputs.insert(name, values[0]);
            }
        }
        point
    }

    /// Fails if a file that the worker was told to read has been edited.
    pub fn check_files(&self, values: &[f64]) -> Result<(), Failure> {
        for (name, rows) in &self.sent {
            if let Some(choice) = self.non_scalars.choices.get(name) {
                choice.file(values[rows.start])?.check()?;
            }
        }
        Ok(())
    }

    /// In the order of `names`, if all are there.
    fn gradient(&self, derivatives: &Numbers) -> Option<Vec<f64>> {
        let slope = |name: &str| derivatives.get(name).copied().filter(|it| it.is_finite());
        let mut gradient = Vec::with_capacity(self.names.len());
        for (name, rows) in &self.sent {
            if !self.is_array(name) {
                gradient.push(slope(name)?);
                continue;
            }
            for position in 1..=rows.len() {
                gradient.push(slope(&row_name(name, &position.to_string()))?);
            }
        }
        Some(gradient)
    }

    /// The outer error is the worker's fault, the inner one the point's.
    pub fn read(
        &self,
        outputs: &[Output],
        answer: &Answer,
    ) -> Result<Result<Vec<Reading>, Failure>, Loss> {
        let mut readings = Vec::with_capacity(outputs.len());
        for output in outputs {
            let name = &output.name;
            let precision = match answer.single_precision.contains(name) {
                true => f64::from(f32::EPSILON),
                false => 0.0,
            };
            if let Some(array) = answer.arrays.get(name) {
                readings.push(vector(output, array, precision));
                continue;
            }
            let &value = answer.outputs.get(name).ok_or_else(|| {
                let hint = did_you_mean(name, answer.outputs.keys().chain(answer.arrays.keys()));
                Loss::Invalid(format!("a result without a number for `{name}`{hint}"))
            })?;
            let derivatives = answer.gradients.as_ref().and_then(|rows| rows.get(name));
            readings.push(named::finite(output, value).map(|value| Reading {
                value,
                resolution: precision * value.abs(),
                gradient: derivatives.and_then(|it| self.gradient(it)),
                ..Reading::default()
            }));
        }
        Ok(readings.into_iter().collect())
    }
}

fn vector(output: &Output, array: &Array, precision: f64) -> Result<Reading, Failure> {
    let values = array
        .values
        .iter()
        .map(|&value| named::finite(output, value));
    let values = values.collect::<Result<Vec<f64>, _>>()?;
    let Some(value) = Reduction::Vector.of(values.iter().copied()) else {
        let message = format!("the model returned an empty array for `{}`", output.name);
        return Err(Failure::new(Cause::Output, message));
    };
    let printable = |label: &String| label.replace(char::is_control, " ");
    let labels = match &array.labels {
        Some(labels) => Labels::new(Vec::new(), labels.iter().map(printable)),
        None => Labels::numbered("row", values.len()),
    };
    Ok(Reading {
        value,
        resolution: precision * value.abs(),
        gradient: None,
        origin: Some(format!("the largest of {} rows", values.len())),
        rows: Some(Arc::new(Rows {
            labels: Arc::new(labels),
            resolutions: values.iter().map(|it| precision * it.abs()).collect(),
            values,
            components: None,
        })),
    })
}
