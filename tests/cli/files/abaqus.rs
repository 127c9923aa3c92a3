//! Abaqus cannot be installed here, so scripts stand in for it.

use std::process::Command;

use super::{FORM, beta, lognormal_beta};
use crate::support::{Folder, Ran, assert_near, repository};

/// Solves the hanger and prints it as Abaqus would, with five digits.
const STAND_IN: &str = r#"#!/bin/sh
[ "$1" = python ] && shift && PYTHONPATH="$STUDY_DIR/modules" exec python3 -B "$@"
[ "$*" = "job=hanger input=hanger.inp cpus=1 interactive ask_delete=OFF" ] || exit 9
LC_ALL=C awk -F, '
    last ~ /^\*ELASTIC/ { E = $1 }
    last ~ /^\*SOLID/ { A = $1 }
    last ~ /^\*CLOAD/ { P = $3 }
    { last = $0 }
    END {
        sag = P * 5000 / (2 * 0.8 ^ 2 * E * A)
        printf "%.17g\n", sag > "hanger.odb"
        print "                   N O D E   O U T P U T\n\n"
        print " THE FOLLOWING TABLE IS PRINTED FOR NODES BELONGING TO NODE SET HOOK\n"
        print "    NODE FOOT-  U1          U2          U3\n         NOTE\n"
        printf "       3       0.000      %.4E   0.000\n\n\n", sag
        print "          THE ANALYSIS HAS BEEN COMPLETED"
    }' hanger.inp > hanger.dat
echo ' THE ANALYSIS HAS COMPLETED SUCCESSFULLY' > hanger.sta
"#;

const CONSTANTS: &str = "DOUBLE_PRECISION, MAGNITUDE, MISES = range(3)";
const ODB_ACCESS: &str = r#"
from types import SimpleNamespace as Object

def openOdb(path, readOnly):
    sag = float(open(path).read())
    hook = Object(
        precision=None, data=(0.0, sag, 0.0), magnitude=-sag, instance=Object(name="PART-1-1"),
        nodeLabel=3, elementLabel=None, integrationPoint=None, sectionPoint=None)
    field = Object(componentLabels=("U1", "U2", "U3"), validInvariants=(1,), values=[hook])
    region = Object(historyOutputs={"U2": Object(data=((0.0, 0.0), (1.0, sag)))})
    step = Object(frames=[None, Object(fieldOutputs={"U": field})], historyRegions={"Node 3": region})
    return Object(steps={"Step-1": step}, close=lambda: None)
"#;

pub(super) fn exact() -> f64 {
    let variables = [(100e3, 0.2, 1.0), (210e3, 0.05, -1.0), (500.0, 0.05, -1.0)];
    lognormal_beta(5000.0 / (2.0 * 0.8 * 0.8), 6.0, &variables)
}

fn pfail(folder: &Folder, study: &str, stand_in: &str) -> Command {
    folder.script("bin/abaqus", stand_in);
    let mut command = folder.command(&[&["run", study, "--json"], &FORM[..]].concat());
    let path = std::env::var("PATH").unwrap();
    command.env("PATH", format!("{}:{path}", folder.path("bin").display()));
    command
}

#[test]
fn the_example_gives_the_closed_form() {
    let folder = Folder::with_example("abaqus");
    let result = Ran::from(&mut pfail(&folder, "study.toml", STAND_IN)).result();
    assert_near(beta(&result), exact(), 5e-3);
}

#[test]
#[ignore = "needs python3"]
fn the_odb_script_exports_fields_and_histories() {
    let folder = Folder::with_example("abaqus");
    folder.write("modules/abaqusConstants.py", CONSTANTS);
    folder.write("modules/odbAccess.py", ODB_ACCESS);
    let fields = folder.read("odb.toml");
    let history = fields.replace("\"U\"]", "'--history', '--step', 'Step-1']");
    let history = history.replace(
        r#""U.csv", where = { node = 3 }, column = "U2""#,
        "'history.csv', where = { variable = 'U2' }, column = 'value', reduce = 'last'",
    );
    for study in [fields, history] {
        folder.write("odb.toml", study);
        let result = Ran::from(&mut pfail(&folder, "odb.toml", STAND_IN)).result();
        assert_near(beta(&result), exact(), 2e-3);
    }
}

#[test]
#[ignore = "reads ../shared/samples"]
fn a_real_aborted_job_fails_although_it_exits_with_0() {
    let folder = Folder::with_example("abaqus");
    let replay = r#"#!/bin/sh
        cp "$SAMPLES/aborted_2016.dat" hanger.dat && cp "$SAMPLES/aborted_2016.sta" hanger.sta"#;
    let mut command = pfail(&folder, "study.toml", replay);
    command.env("SAMPLES", repository().join("../shared/samples/abaqus"));
    let ran = Ran::from(&mut command).exits(1);
    ran.says("THE ANALYSIS HAS NOT BEEN COMPLETED");
}
