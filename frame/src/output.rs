//! The result tables, as `Key=Value` records with every digit.

use crate::analysis::Response;
use crate::model::{Case, Model};

pub(crate) fn tables(model: &Model, responses: &[Response]) -> Result<String, String> {
    let [mut displacements, mut reactions, mut forces] = [const { String::new() }; 3];
    let cases = || model.cases.iter().zip(responses);
    for (at, joint) in model.joints.iter().enumerate() {
        let name = format!("Joint={}", quoted(&joint.name));
        let in_space = |all: &[f64]| {
            [
                all[3 * at],
                0.0,
                all[3 * at + 1],
                0.0,
                -all[3 * at + 2],
                0.0,
            ]
        };
        for (case, response) in cases() {
            let values = in_space(response.displacements.as_slice());
            displacements += &record(&name, case, ["U1", "U2", "U3", "R1", "R2", "R3"], values)?;
            if joint.restrained.contains(&true) || joint.springs.max() > 0.0 {
                let values = in_space(response.reactions.as_slice());
                reactions += &record(&name, case, ["F1", "F2", "F3", "M1", "M2", "M3"], values)?;
            }
        }
    }
    for (at, member) in model.members.iter().enumerate() {
        for (case, response) in cases() {
            let loads = &case.loads.on_members[at];
            for (station, [p, v2, m3]) in member.internal_forces(&response.end_forces[at], loads) {
                // Twelve digits, so that a rule can name the station at 0.3.
                let station = format!("{station:.11e}").parse().unwrap_or(station);
                let name = format!("Frame={}   Station={station}", quoted(&member.name));
                let values = [p, v2, 0.0, 0.0, 0.0, m3];
                forces += &record(&name, case, ["P", "V2", "V3", "T", "M2", "M3"], values)?;
            }
        }
    }
    Ok(format!(
        "Results of pfail frame, in the units of the model\n\n\
         TABLE:  \"JOINT DISPLACEMENTS\"\n{displacements}\n\
         TABLE:  \"JOINT REACTIONS\"\n{reactions}\n\
         TABLE:  \"ELEMENT FORCES - FRAMES\"\n{forces}\n\
         END TABLE DATA\n"
    ))
}

fn record(name: &str, case: &Case, keys: [&str; 6], values: [f64; 6]) -> Result<String, String> {
    let mut line = format!(
        "   {name}   OutputCase={}   CaseType={}",
        quoted(&case.name),
        case.kind
    );
    for (key, value) in keys.into_iter().zip(values) {
        if !value.is_finite() {
            return Err(format!("{key} overflows at {name} in case {}", case.name));
        }
        // Trailing zeros stay, since a reader takes the last digit for the resolution.
        line += &format!("   {key}={:.16E}", value + 0.0);
    }
    Ok(line + "\n")
}

fn quoted(name: &str) -> String {
    if name.contains(char::is_whitespace) {
        format!("\"{name}\"")
    } else {
        name.into()
    }
}
