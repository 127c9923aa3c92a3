//! Models saved by SAP2000 16, against what it printed for them.

use std::path::Path;

use pfail_adapters::results::{Row, Table, same_name};
use pfail_adapters::text::{self, Number};

use super::*;

fn sample(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/samples/sap2000");
    text::read(&folder.join(name)).unwrap()
}

fn cell<'a>(table: Table<'a>, row: Row<'a>, key: &str) -> Option<&'a str> {
    Some(row.cell(table.columns().iter().position(|it| it == key)?))
}

/// Checks every printed digit, and counts the rows.
fn rows_that_agree(model: &str, printout: &str) -> usize {
    let ours = read_sap2000(&pfail_frame::solve(model).unwrap()).unwrap();
    let printout = read_sap2000(&sample(printout)).unwrap();
    let place = |table, row| {
        let station =
            cell(table, row, "Station").map(|it| format!("{:.4}", it.parse::<f64>().unwrap()));
        (row.cell(0), cell(table, row, "OutputCase"), station)
    };
    let mut count = 0;
    for printed in printout.iter() {
        let table = ours
            .iter()
            .find(|it| same_name(it.name(), printed.name()))
            .unwrap();
        for row in table.rows() {
            let theirs = printed
                .rows()
                .find(|&it| place(printed, it) == place(table, row))
                .unwrap();
            for (at, key) in table.columns().iter().enumerate().rev().take(6) {
                let expected = Number::parse(cell(printed, theirs, key).unwrap()).unwrap();
                let actual = row.number(at).unwrap();
                assert!(
                    (actual - expected.value).abs() <= 0.5 * expected.resolution + 1e-11,
                    "{key} at line {}: {actual}, not {}",
                    theirs.line(),
                    expected.value
                );
            }
            count += 1;
        }
    }
    count
}

#[test]
#[ignore = "reads ../shared/samples"]
fn the_frame_agrees_to_every_printed_digit() {
    assert_eq!(
        rows_that_agree(&sample("frame2d.s2k"), "frame2d_results.txt"),
        18 + 4 + 2
    );
}

#[test]
#[ignore = "reads ../shared/samples"]
fn the_truss_agrees_to_every_printed_digit() {
    // The printout was made with the labels of two frames exchanged.
    let model = sample("truss2d.s2k")
        .replace("Frame=1 ", "Frame=? ")
        .replace("Frame=7 ", "Frame=1 ")
        .replace("Frame=? ", "Frame=7 ");
    assert_eq!(
        rows_that_agree(&model, "truss2d_results.txt"),
        10 * 9 + 16 * 3 + 12 + 2
    );
}

#[test]
#[ignore = "reads ../shared/samples"]
fn the_tables_of_a_new_version_26_model_are_no_obstacle() {
    let model = cantilever("F1=6")
        .replace(
            "TABLE: \"LOAD PATTERN DEFINITIONS\"\nLoadPat=P SelfWtMult=0\n",
            "",
        )
        .replace("LoadPat=P", "LoadPat=DEAD")
        .replace(
            "END TABLE DATA\n",
            sample("blank_v26.s2k").split_once('\n').unwrap().1,
        );
    assert_column(&model, "DISP", "U1", &[0.0, 6.0 * LENGTH / EA]);
}
