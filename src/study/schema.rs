//! A JSON Schema of the study file, for editors. The doc comments of the options are its help.

use pfail_adapters::launch::cluster::{self, ClusterConfig};
use pfail_adapters::{files, socket, umbridge};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema};
use serde_json::{Map, Value, json};

use crate::analysis::OnFailure;
use crate::methods;
use crate::probability::{DependenceConfig, DistributionConfig};

pub(crate) fn schema() -> Value {
    // The draft that editors know best.
    let generator = &mut SchemaSettings::draft07().into_generator();
    let formulas = |help: &str| json!({ "description": help, "type": "object", "additionalProperties": { "type": ["string", "number"] } });
    let text = |help: &str| json!({ "description": help, "type": "string" });
    let numbers =
        |help: &str| json!({ "description": help, "type": "array", "items": { "type": "number" } });

    let mut variable = with_keys(
        DistributionConfig::json_schema(generator),
        json!({
            "unit": text("Shown beside its values."),
            "description": text("Shown in the report."),
            "data": { "description": "Observations to fit the family to: a list, or a CSV or .xlsx file.", "type": ["array", "string"], "items": { "type": "number" } },
            "column": { "description": "The column of `data`: its header, or its position from 1.", "type": ["string", "integer"] },
            "sheet": text("The sheet of `data`, in a workbook with several."),
            "field": generator.subschema_for::<super::fields::FieldConfig>(),
            "files": generator.subschema_for::<super::choices::ChoiceFiles>(),
        }),
    );
    for (name, help) in super::uncertainty::KEYS {
        variable["properties"][name] =
            json!({ "description": help, "type": "number", "minimum": 0 });
    }
    let solver = |options: Schema, kinds: &[&str]| {
        let retries = json!({ "description": "Further attempts after a failed run.", "type": "integer", "minimum": 0 });
        with_keys(
            options,
            json!({ "kind": { "description": "How the solver is coupled.", "enum": kinds }, "retries": retries }),
        )
    };
    let solvers = [
        solver(files::FileConfig::json_schema(generator), files::KINDS),
        solver(socket::SocketConfig::json_schema(generator), &["socket"]),
        solver(
            socket::Sap2000Config::json_schema(generator),
            &["sap2000-api"],
        ),
        solver(
            umbridge::UmBridgeConfig::json_schema(generator),
            &["umbridge"],
        ),
    ];
    let execution = with_keys(
        ClusterConfig::json_schema(generator),
        json!({
            "jobs": { "description": "How many solver runs at a time.", "type": "integer", "minimum": 1 },
            "launcher": { "description": "Where the runs execute.", "enum": ([&["local"], cluster::NAMES].concat()) },
        }),
    );
    let mut analysis = json!({
        "method": { "description": "By default `auto`.", "enum": Vec::from_iter(methods::all().map(|entry| entry.name)) },
        "seed": { "description": "Of the random numbers. By default 1.", "type": "integer", "minimum": 0 },
        "max_evaluations": { "description": "The budget, cached points included.", "type": "number", "minimum": 1 },
        "on_failure": generator.subschema_for::<OnFailure>(),
        "response": text("A formula whose distribution is wanted."),
        "levels": numbers("Values of the response whose probabilities are wanted."),
        "probabilities": numbers("Probabilities at which the response is wanted."),
    });
    for (name, meanings) in method_options(generator) {
        analysis[name] = match <[Value; 1]>::try_from(meanings) {
            Ok([only]) => only,
            Err(several) => json!({ "anyOf": several }),
        };
    }
    let mut study = table(json!({
        "title": text("The heading of the result."),
        "folder": text("What the study's paths are relative to. By default its own folder."),
        "variables": {
            "description": "Random variables, in the order of the axes, and constants.",
            "type": "object",
            "additionalProperties": { "anyOf": [{ "type": ["number", "string"] }, variable] },
        },
        "dependence": DependenceConfig::json_schema(generator),
        "define": formulas("Named formulas of variables, solver outputs and each other."),
        "solvers": { "type": "object", "additionalProperties": { "anyOf": solvers } },
        "limit_states": formulas("Formulas that are at most zero where the structure fails."),
        "system": table(json!({ "failure": text("Limit states joined by `and`, `or`, `then` and `at_least(k, ...)`.") })),
        "analysis": table(analysis),
        "execution": execution,
    }));
    super::decisions::schema::add_to(&mut study, generator);
    study["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    study["title"] = "pfail study".into();
    study["definitions"] = generator.take_definitions(true).into();
    study
}

fn table(keys: Value) -> Value {
    json!({ "type": "object", "properties": keys, "additionalProperties": false })
}

/// Adds the keys that the study takes out of a table before its owner reads it.
fn with_keys(table: Schema, keys: Value) -> Value {
    let mut table = table.to_value();
    for (name, key) in keys.as_object().into_iter().flatten() {
        table["properties"][name] = key.clone();
    }
    table
}

/// Each option, with the distinct meanings that the methods give it.
fn method_options(
    generator: &mut schemars::SchemaGenerator,
) -> indexmap::IndexMap<String, Vec<Value>> {
    let mut options = indexmap::IndexMap::<String, Vec<Value>>::new();
    for entry in methods::all() {
        let schema = (entry.schema)(generator);
        let keys = schema.get("properties").and_then(Value::as_object);
        for (name, meaning) in keys.into_iter().flat_map(Map::iter) {
            let meanings = options.entry(name.clone()).or_default();
            if !meanings.contains(meaning) {
                meanings.push(meaning.clone());
            }
        }
    }
    options
}
