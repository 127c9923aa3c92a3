//! Load cases and their combinations, each as a sum of load patterns.

use nalgebra::DVector;

use super::loads::Pattern;
use super::records::{Database, Named, Record};
use crate::model::{Case, Loads, Model};

struct Sum<'a> {
    definition: Record<'a>,
    /// One for each pattern. `None` if the case is not run.
    factors: Option<DVector<f64>>,
}

pub(super) fn read(
    database: &mut Database,
    model: &Model,
    patterns: &Named<Pattern>,
) -> Result<Vec<Case>, String> {
    let mut sums = load_cases(database, patterns)?;
    let load_cases = sums.items.len();
    add_combinations(database, &mut sums, patterns.items.len())?;
    let mut cases = Vec::new();
    for (at, sum) in sums.items.iter().enumerate() {
        let Some(factors) = &sum.factors else {
            continue;
        };
        let mut loads = Loads::none(model);
        for (pattern, &factor) in patterns.items.iter().zip(factors) {
            if factor != 0.0 {
                loads.add(&pattern.loads, factor);
            }
        }
        let (key, kind) = if at < load_cases {
            ("Case", "LinStatic")
        } else {
            ("ComboName", "Combination")
        };
        cases.push(Case {
            name: sum.definition.text(key)?.into(),
            kind,
            loads,
        });
    }
    if sums.items.is_empty() {
        cases.extend(patterns.items.iter().map(|pattern| Case {
            name: pattern.name.clone(),
            kind: "LinStatic",
            loads: pattern.loads.clone(),
        }));
    }
    if cases.is_empty() {
        return Err("the model has no linear static load case that is set to run".into());
    }
    Ok(cases)
}

fn load_cases<'a>(
    database: &mut Database<'a>,
    patterns: &Named<Pattern>,
) -> Result<Named<Sum<'a>>, String> {
    let mut sums = Named::new();
    for definition in database.take("LOAD CASE DEFINITIONS") {
        // Every new SAP2000 model has a modal case, and no static result depends on it.
        let runs = definition.flag_or("RunCase", true)? && !definition.is("Type", "LinModal");
        if runs {
            definition.require("Type", &["LinStatic"])?;
            definition.require("InitialCond", &["Zero"])?;
        }
        let factors = runs.then(|| DVector::zeros(patterns.items.len()));
        sums.define(
            definition,
            "Case",
            Sum {
                definition,
                factors,
            },
        )?;
    }
    let mut is_loaded = vec![false; sums.items.len()];
    for record in database.take("CASE - STATIC 1 - LOAD ASSIGNMENTS") {
        let at = sums.names.find(record, "Case")?;
        if let Some(factors) = &mut sums.items[at].factors {
            record.require("LoadType", &["Load pattern"])?;
            factors[patterns.names.find(record, "LoadName")?] += record.number("LoadSF")?;
            is_loaded[at] = true;
        }
    }
    for (sum, is_loaded) in sums.items.iter().zip(is_loaded) {
        if sum.factors.is_some() && !is_loaded {
            let message = "this case has no record in \"CASE - STATIC 1 - LOAD ASSIGNMENTS\"";
            return Err(sum.definition.error(message));
        }
    }
    Ok(sums)
}

fn add_combinations<'a>(
    database: &mut Database<'a>,
    sums: &mut Named<Sum<'a>>,
    patterns: usize,
) -> Result<(), String> {
    let records = database.take("COMBINATION DEFINITIONS");
    for terms in records.chunk_by(|a, b| a.get("ComboName") == b.get("ComboName")) {
        let mut total = DVector::zeros(patterns);
        for &term in terms {
            term.require("ComboType", &["Linear Add"])?;
            let factors = sums.find(term, "CaseName")?.factors.as_ref();
            let factors =
                factors.ok_or_else(|| term.error("this combines a case that is not run"))?;
            total += factors * term.number("ScaleFactor")?;
        }
        let definition = terms[0];
        sums.define(
            definition,
            "ComboName",
            Sum {
                definition,
                factors: Some(total),
            },
        )?;
    }
    Ok(())
}
