//! Every message of the protocol.

use std::time::Duration;

use indexmap::IndexMap;
use rmpv::ValueRef;

use crate::PROTOCOL;
use crate::fields::{Fields, Malformed, Map, flag, number, text, whole};

/// Numbers by name.
pub type Numbers = IndexMap<String, f64>;

/// For each output, its derivative with respect to each input.
pub type Gradients = IndexMap<String, Numbers>;

/// What a coordinator sends.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ToWorker {
    Evaluate(Point),
    /// Only for a worker that offered batches.
    Batch(Vec<Point>),
    /// With `error` when the worker is turned away.
    Shutdown {
        error: Option<String>,
    },
}

/// What a worker sends.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum FromWorker {
    Hello(Hello),
    Result { id: u64, answer: Answer },
    Failure { id: u64, message: String },
    Heartbeat,
}

/// Who a worker is and what it offers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hello {
    pub protocol: u64,
    pub token: String,
    /// The version of its model.
    pub version: Option<String>,
    /// The most points that it takes in one message.
    pub batch: Option<u64>,
    /// How often it sends a heartbeat.
    pub heartbeat: Option<Duration>,
    pub gradients: bool,
}

/// One set of inputs to evaluate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    pub id: u64,
    pub inputs: Numbers,
    /// Whether the answer should hold gradients.
    pub gradients: bool,
}

/// What a model gave for a point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// When read, without the entries that were not numbers.
    pub outputs: Numbers,
    pub gradients: Option<Gradients>,
    /// When read, the outputs that came as 32-bit floats, and so have only 7 digits.
    pub single_precision: Vec<String>,
}

impl ToWorker {
    /// The message with its header.
    pub fn to_frame(&self) -> Vec<u8> {
        match self {
            Self::Evaluate(point) => point.write(Map::message("evaluate")),
            Self::Batch(points) => {
                let points = points.iter().map(|point| point.write(Map::default()));
                Map::message("batch").with("points", points.collect::<ValueRef<'_>>())
            }
            Self::Shutdown { error } => Map::message("shutdown").maybe("error", error.as_deref()),
        }
        .into_frame()
    }

    /// `None` for a type of message that this version does not know.
    pub fn from_body(body: &[u8]) -> Result<Option<Self>, Malformed> {
        Fields::of_message(body, |kind, fields| {
            Ok(Some(match kind {
                "evaluate" => Self::Evaluate(Point::read(fields)?),
                "batch" => {
                    let points: Vec<_> = fields.required("points", "a list of maps", |list| {
                        list.as_array()?.iter().map(Fields::of).collect()
                    })?;
                    let points = points.into_iter().map(Point::read);
                    Self::Batch(points.collect::<Result<_, _>>()?)
                }
                "shutdown" => Self::Shutdown {
                    error: fields.optional("error", "text", text)?.map(Into::into),
                },
                _ => return Ok(None),
            }))
        })
    }
}

impl FromWorker {
    /// The message with its header.
    pub fn to_frame(&self) -> Vec<u8> {
        match self {
            Self::Hello(hello) => hello.write(),
            Self::Result { id, answer } => answer.write(Map::message("result").with("id", *id)),
            Self::Failure { id, message } => Map::message("failure")
                .with("id", *id)
                .with("message", message.as_str()),
            Self::Heartbeat => Map::message("heartbeat"),
        }
        .into_frame()
    }

    /// `None` for a type of message that this version does not know.
    pub fn from_body(body: &[u8]) -> Result<Option<Self>, Malformed> {
        Fields::of_message(body, |kind, fields| {
            Ok(Some(match kind {
                "hello" => Self::Hello(Hello::read(fields)?),
                "result" => Self::Result {
                    id: read_id(fields)?,
                    answer: Answer::read(fields)?,
                },
                "failure" => Self::Failure {
                    id: read_id(fields)?,
                    message: (fields.get("message").and_then(text))
                        .map_or_else(String::new, Into::into),
                },
                "heartbeat" => Self::Heartbeat,
                _ => return Ok(None),
            }))
        })
    }
}

impl Hello {
    /// From a worker that offers nothing optional.
    pub fn new(token: impl Into<String>) -> Self {
        Self {
            protocol: PROTOCOL,
            token: token.into(),
            version: None,
            batch: None,
            heartbeat: None,
            gradients: false,
        }
    }

    fn write(&self) -> Map<'_> {
        Map::message("hello")
            .with("protocol", self.protocol)
            .with("token", self.token.as_str())
            .maybe("version", self.version.as_deref())
            .maybe("batch", self.batch)
            .maybe("heartbeat", self.heartbeat.map(|gap| gap.as_secs_f64()))
            .flag("gradients", self.gradients)
    }

    fn read(fields: Fields<'_>) -> Result<Self, Malformed> {
        // An offer in a form that this version does not know is simply not taken up.
        let seconds = fields.get("heartbeat").and_then(number);
        let heartbeat = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let version = fields.optional("version", "text", |value| {
            let digits = || Some(number(value)?.to_string());
            text(value).map(Into::into).or_else(digits)
        })?;
        Ok(Self {
            protocol: fields.required("protocol", "a whole number", whole)?,
            token: fields.required("token", "text", text)?.into(),
            version,
            batch: fields.get("batch").and_then(whole).filter(|&most| most > 0),
            heartbeat: heartbeat.filter(|gap| !gap.is_zero()),
            gradients: fields.get("gradients").and_then(flag).unwrap_or(false),
        })
    }
}

impl Point {
    pub fn new(id: u64, inputs: Numbers, gradients: bool) -> Self {
        Self {
            id,
            inputs,
            gradients,
        }
    }

    /// The input `name`, or a message fit for a `failure`.
    pub fn input(&self, name: &str) -> Result<f64, String> {
        let missing = || format!("the model needs the input `{name}`, which was not sent");
        self.inputs.get(name).copied().ok_or_else(missing)
    }

    fn write<'a>(&'a self, map: Map<'a>) -> Map<'a> {
        map.with("id", self.id)
            .with("inputs", write_numbers(&self.inputs))
            .flag("gradients", self.gradients)
    }

    fn read(fields: Fields<'_>) -> Result<Self, Malformed> {
        Ok(Self {
            id: read_id(fields)?,
            inputs: read_numbers(fields.required("inputs", "a map", Fields::of)?),
            gradients: fields.get("gradients").and_then(flag).unwrap_or(false),
        })
    }
}

impl Answer {
    pub fn new<N: Into<String>>(outputs: impl IntoIterator<Item = (N, f64)>) -> Self {
        Self {
            outputs: named(outputs),
            gradients: None,
            single_precision: Vec::new(),
        }
    }

    /// Adds the derivatives of `output` with respect to every input.
    #[must_use]
    pub fn with_gradient<N: Into<String>>(
        mut self,
        output: &str,
        derivatives: impl IntoIterator<Item = (N, f64)>,
    ) -> Self {
        let gradients = self.gradients.get_or_insert_default();
        gradients.insert(output.to_owned(), named(derivatives));
        self
    }

    fn write<'a>(&'a self, map: Map<'a>) -> Map<'a> {
        let gradients = self.gradients.as_ref().map(|gradients| {
            let row = |(output, derivatives)| (output, write_numbers(derivatives));
            gradients.iter().map(row).collect::<Map<'_>>()
        });
        map.with("outputs", write_numbers(&self.outputs))
            .maybe("gradients", gradients)
    }

    fn read(fields: Fields<'_>) -> Result<Self, Malformed> {
        let outputs = fields.required("outputs", "a map", Fields::of)?;
        let gradients = fields.get("gradients").and_then(Fields::of).map(|rows| {
            rows.entries()
                .filter_map(|(name, row)| Some((name.into(), read_numbers(Fields::of(row)?))))
                .collect()
        });
        let single_precision = outputs
            .entries()
            .filter(|(_, value)| matches!(value, ValueRef::F32(_)))
            .map(|(name, _)| name.into())
            .collect();
        Ok(Self {
            outputs: read_numbers(outputs),
            gradients,
            single_precision,
        })
    }
}

fn named<N: Into<String>>(numbers: impl IntoIterator<Item = (N, f64)>) -> Numbers {
    let entry = |(name, value): (N, f64)| (name.into(), value);
    numbers.into_iter().map(entry).collect()
}

fn read_id(fields: Fields<'_>) -> Result<u64, Malformed> {
    fields.required("id", "a whole number", whole)
}

fn read_numbers(fields: Fields<'_>) -> Numbers {
    let entries = fields.entries();
    named(entries.filter_map(|(name, value)| Some((name, number(value)?))))
}

fn write_numbers(numbers: &Numbers) -> Map<'_> {
    numbers.iter().map(|(name, &value)| (name, value)).collect()
}
