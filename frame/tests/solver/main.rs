//! Models as a user writes them, and the result tables read back.
#![allow(clippy::unwrap_used)]

mod closed_forms;
mod real_models;
mod refusals;

use pfail_adapters::results::read_sap2000;

const EI: f64 = 200.0 * 3.0;
const EA: f64 = 200.0 * 2.0;
const LENGTH: f64 = 5.0;

const FIXED: &str = "U1=Yes U3=Yes R2=Yes";
const PINNED: &str = "U1=Yes U3=Yes";
const FREE: &str = "U1=No";

/// One frame along X, with these restraints at its ends and further tables.
fn beam([first, last]: [&str; 2], tables: &[(&str, &str)]) -> String {
    let tables = tables
        .iter()
        .map(|(name, records)| format!("TABLE: \"{name}\"\n{records}\n"));
    format!(
        r#"TABLE: "JOINT COORDINATES"
Joint=1 XorR=0 Y=0 Z=0
Joint=2 XorR=5 Y=0 Z=0
TABLE: "CONNECTIVITY - FRAME"
Frame=1 JointI=1 JointJ=2
TABLE: "FRAME SECTION ASSIGNMENTS"
Frame=1 AnalSect=S
TABLE: "FRAME SECTION PROPERTIES 01 - GENERAL"
SectionName=S Material=M Shape=General Area=2 I33=3 AS2=0
TABLE: "MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES"
Material=M E1=200 U12=0.25 UnitWeight=1.5
TABLE: "LOAD PATTERN DEFINITIONS"
LoadPat=P SelfWtMult=0
TABLE: "JOINT RESTRAINT ASSIGNMENTS"
Joint=1 {first}
Joint=2 {last}
{}END TABLE DATA
"#,
        String::from_iter(tables)
    )
}

fn cantilever(load: &str) -> String {
    beam(
        [FIXED, FREE],
        &[("JOINT LOADS - FORCE", &format!("Joint=2 LoadPat=P {load}"))],
    )
}

/// Compares a column of the results, from top to bottom.
#[track_caller]
fn assert_column(model: &str, table: &str, column: &str, expected: &[f64]) {
    let tables = read_sap2000(&pfail_frame::solve(model).unwrap()).unwrap();
    let table = tables.iter().find(|it| it.name().contains(table)).unwrap();
    let at = table.columns().iter().position(|it| it == column).unwrap();
    let actual = Vec::from_iter(table.rows().map(|row| row.number(at).unwrap()));
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-11 * (1.0 + b.abs());
    assert!(
        actual.len() == expected.len() && actual.iter().zip(expected).all(is_near),
        "{column} is {actual:?}, not {expected:?}"
    );
}
