//! One model on a server: its name, the sizes of its vectors, and the requests that run it.

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{QUESTION_TIMEOUT, UmBridge};
use crate::{Cause, Failure, did_you_mean};

pub(super) struct Model {
    name: String,
    input_sizes: Vec<usize>,
    output_sizes: Vec<usize>,
    pub has_gradients: bool,
}

fn mismatch(message: String) -> Failure {
    Failure::new(Cause::Environment, message)
}

fn field<T: DeserializeOwned>(reply: &Value, key: &str) -> Result<T, Failure> {
    let wrong = |_| mismatch(format!("the server's reply has no valid `{key}`"));
    T::deserialize(&reply[key]).map_err(wrong)
}

/// `numbers` with NaN for what is not finite, if there are `count` of them.
fn counted(
    numbers: impl IntoIterator<Item = Option<f64>>,
    count: usize,
) -> Result<Vec<f64>, Failure> {
    let numbers = Vec::from_iter(numbers.into_iter().map(|it| it.unwrap_or(f64::NAN)));
    if numbers.len() == count {
        return Ok(numbers);
    }
    let message = format!("the model returned {} numbers, not {count}", numbers.len());
    Err(Failure::new(Cause::Solver, message))
}

impl Model {
    /// Asks the server, and checks its answers against the study.
    pub async fn discover(solver: &UmBridge) -> Result<Self, Failure> {
        let ask = async |path, body| {
            let reply = solver.server.ask(path, body, Some(QUESTION_TIMEOUT)).await;
            reply.map_err(|failure| mismatch(failure.message))
        };
        let info = ask("Info", None).await?;
        let protocol: f64 = field(&info, "protocolVersion")?;
        if protocol.trunc() != 1.0 {
            let message = format!("the server speaks UM-Bridge {protocol}, and pfail 1.0");
            return Err(mismatch(message));
        }
        let names: Vec<String> = field(&info, "models")?;
        let name = match (&solver.name, names.as_slice()) {
            (Some(name), _) if names.contains(name) => name.clone(),
            (None, [only]) => only.clone(),
            (wanted, _) => {
                let hint = wanted.as_ref().map(|name| did_you_mean(name, &names));
                let hint = hint.unwrap_or_default().escape_debug().to_string();
                let message = format!("set `model` to one that the server has: {names:?}{hint}");
                return Err(mismatch(message));
            }
        };
        let about = json!({ "name": name, "config": solver.options });
        let support = ask("ModelInfo", Some(json!({ "name": name }))).await?;
        if support["support"]["Evaluate"] != true {
            return Err(mismatch(format!("{name:?} does not support Evaluate")));
        }
        let model = Self {
            input_sizes: field(&ask("InputSizes", Some(about.clone())).await?, "inputSizes")?,
            output_sizes: field(&ask("OutputSizes", Some(about)).await?, "outputSizes")?,
            has_gradients: support["support"]["Gradient"] == true,
            name,
        };
        for (key, sizes, listed) in [
            ("inputs", &model.input_sizes, solver.inputs.len()),
            ("outputs", &model.output_sizes, solver.outputs.len()),
        ] {
            let total = sizes.iter().copied().fold(0, usize::saturating_add);
            if total != listed {
                return Err(mismatch(format!(
                    "{:?} has {total} {key} (vectors of {sizes:?}), but the study gives {listed}; \
                     list them in order in `{key}`",
                    model.name
                )));
            }
        }
        Ok(model)
    }

    fn request(&self, solver: &UmBridge, inputs: &[f64]) -> Value {
        let mut rest = inputs.iter();
        let vector = |&size: &usize| Vec::from_iter(rest.by_ref().take(size));
        let vectors = Vec::from_iter(self.input_sizes.iter().map(vector));
        json!({ "name": self.name, "input": vectors, "config": solver.options })
    }

    pub async fn evaluate(&self, solver: &UmBridge, inputs: &[f64]) -> Result<Vec<f64>, Failure> {
        let request = Some(self.request(solver, inputs));
        let reply = solver.server.ask("Evaluate", request, solver.timeout);
        let vectors: Vec<Vec<Option<f64>>> = field(&reply.await?, "output")?;
        counted(vectors.concat(), solver.outputs.len())
    }

    /// A row for each output. It takes a request for each output and each input vector.
    pub async fn gradients(
        &self,
        solver: &UmBridge,
        inputs: &[f64],
    ) -> Result<Vec<Vec<f64>>, Failure> {
        let mut request = self.request(solver, inputs);
        let mut rows = Vec::new();
        for (vector, &size) in self.output_sizes.iter().enumerate() {
            for output in 0..size {
                request["outWrt"] = vector.into();
                request["sens"] = (0..size).map(|at| f64::from(at == output)).collect();
                let mut row = Vec::new();
                for (vector, &size) in self.input_sizes.iter().enumerate() {
                    request["inWrt"] = vector.into();
                    let request = Some(request.clone());
                    let reply = solver.server.ask("Gradient", request, solver.timeout);
                    let slopes: Vec<Option<f64>> = field(&reply.await?, "output")?;
                    row.extend(counted(slopes, size)?);
                }
                rows.push(row);
            }
        }
        Ok(rows)
    }
}
