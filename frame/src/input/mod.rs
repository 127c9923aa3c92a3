//! From SAP2000's tables to a [`Model`].

mod cases;
mod joints;
mod loads;
mod members;
mod records;
mod sections;

use pfail_adapters::results::read_sap2000;

use crate::model::Model;
use records::Database;

/// How the names begin of tables that have no bearing on a linear static analysis, or only through
/// a table that is refused. Any other table that is left unread is refused.
const HARMLESS: [&str; 30] = [
    "AREA SECTION PROPERT",
    "AUTO COMBINATION OPTION",
    "AUTO WAVE 3",
    "BRIDGE PREFERENCES",
    "CABLE SECTION DEFINITIONS",
    "CASE - ",
    "DATABASE ",
    "FRAME ADDED MASS",
    "FRAME DESIGN PROCEDURES",
    "FRAME LOAD TRANSFER OPTIONS",
    "FRAME SECTION PROPERTIES ",
    "FUNCTION - ",
    "GRID LINES",
    "GROUPS ",
    "JOINT ADDED MASS",
    "JOINT PATTERN ",
    "LINK PROPERTY DEFINITIONS",
    "MASS SOURCE",
    "MASSES ",
    "MATERIAL PROPERTIES ",
    "NAMED SETS",
    "OPTIONS - ",
    "OVERWRITES - ",
    "PREFERENCES - ",
    "PROGRAM CONTROL",
    "PROJECT INFORMATION",
    "REBAR SIZES",
    "SOLID PROPERTY DEFINITIONS",
    "TABLES AUTOMATICALLY SAVED",
    "TENDON SECTION DEFINITIONS",
];

pub(crate) fn read(text: &str) -> Result<Model, String> {
    let tables = read_sap2000(text)?;
    if tables.iter().next().is_none() {
        return Err("this is no SAP2000 text model: no line starts with `TABLE:`".into());
    }
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    if !lines.any(|line| line.eq_ignore_ascii_case("END TABLE DATA")) {
        return Err("the line `END TABLE DATA` is missing, so the model may be cut short".into());
    }
    if lines.any(|line| line.contains('=')) {
        return Err("there are records after `END TABLE DATA`; move that line to the end".into());
    }
    let mut database = Database::new(&tables)?;
    for record in database.take("ANALYSIS OPTIONS") {
        record.require("StiffCase", &["None"])?;
        record.require("GeomMod", &["No", "None"])?;
    }
    let joints = joints::read(&mut database)?;
    let members = members::read(&mut database, &joints)?;
    let mut model = Model {
        joints: joints.items,
        members: members.items,
        active: joints::active(&mut database)?,
        cases: Vec::new(),
    };
    let patterns = loads::patterns(&mut database, &model, &joints.names, &members.names)?;
    model.cases = cases::read(&mut database, &model, &patterns)?;
    database.refuse_rest(&HARMLESS)?;
    Ok(model)
}
