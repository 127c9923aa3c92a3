use super::{FORM, beta, form};
use crate::support::{Folder, Ran, assert_near, has_warning, number};

#[test]
#[ignore = "needs ccx"]
fn the_ten_bar_truss_gives_the_published_index() {
    let folder = Folder::with_example("calculix-truss");
    let result = form(&folder);
    assert_near(beta(&result), 1.3642, 0.002);
    assert!(number(&result, "/evaluations/run") <= 80.0, "{result:#}");
    assert_eq!(number(&form(&folder), "/evaluations/run"), 0.0);
}

#[test]
#[ignore = "needs ccx"]
fn a_broken_deck_never_gives_a_number() {
    for (right, wrong, words) in [
        ("*CLOAD", "*CLOUD", "did not understand"),
        ("*END STEP", "", "truss"),
        ("-100000.0", "NaN", "not a finite number"),
        ("MATERIAL=ALUMINIUM", "MATERIAL=TIN", "CalculiX reports"),
        ("{{A", "-{{A", "exited with code"),
        (
            "*STEP\n*STATIC",
            "*STEP, NLGEOM, INC=2\n*STATIC, DIRECT\n0.1, 1.0",
            "code 201",
        ),
    ] {
        let folder = Folder::with_example("calculix-truss");
        folder.write("truss.inp", folder.read("truss.inp").replace(right, wrong));
        folder.run(&FORM).exits(1).says(words);
    }
}

#[test]
#[ignore = "needs ccx"]
fn the_abaqus_examples_deck_gives_the_closed_form_in_calculix() {
    let folder = Folder::with_example("abaqus");
    folder.edit("\"abaqus\"", "'calculix'");
    folder.edit("tokens", "# tokens");
    folder.edit("\"U2\"", "'vy'");
    folder.edit("\"node\"", "'displacements'");
    assert_near(beta(&form(&folder)), super::abaqus::exact(), 2e-3);
}

#[test]
#[ignore = "needs ccx"]
fn a_long_number_is_not_cut_whatever_the_kind() {
    let folder = Folder::with_example("abaqus");
    // So small a load has 17 digits and an exponent, and the deck puts a sign before it.
    let deck = folder.read("hanger.inp").replace("{{P}}", "{{tiny}}");
    folder.write("hanger.inp", deck);
    let study = folder.read("study.toml");
    let (variables, _) = study.split_once("[solvers").unwrap();
    let rest = "[define]
        tiny = 'P / 3e10'
        [solvers.hanger]
        templates = ['hanger.inp']
        command = ['ccx', 'hanger']
        outputs.sag = { file = 'hanger.dat', where = { node = 3 }, column = 'vy' }
        [limit_states]
        deflection = '6 + 3e10 * sag'";
    folder.write("study.toml", format!("{variables}{rest}"));
    assert_near(beta(&form(&folder)), super::abaqus::exact(), 2e-3);
}

#[test]
#[ignore = "needs ccx"]
fn a_parameter_that_is_not_recognised_warns_from_the_cache_too() {
    let folder = Folder::with_example("calculix-truss");
    assert!(!has_warning(&form(&folder), "ignored-input"));
    folder.write(
        "truss.inp",
        folder.read("truss.inp").replace("*STEP", "*STEP, NLGEMO"),
    );
    for _ in 0..2 {
        folder.check(&[]).exits(0).prints(&["`NLGEMO` on *STEP"]);
    }
}

/// The collapse example at its medians, with `step` in place of its own.
fn check_column(step: &str, rule: &str, accept: &str) -> Ran {
    let folder = Folder::with_example("collapse");
    if step.contains("*BUCKLE") {
        // CalculiX 2.20 crashes on a plastic material there.
        let elastic = folder
            .read("column.inc")
            .replace("*PLASTIC\n{{fy}}, 0\n", "");
        folder.write("column.inc", elastic);
    }
    folder.write(
        "load.inp",
        format!("*INCLUDE, INPUT=column.inc\n{step}\n*END STEP\n"),
    );
    let rule = format!("solvers.column.outputs.capacity={{ {rule} }}");
    let accept = format!("solvers.column.accept=[{accept}]");
    folder.pfail(&["check", "load.toml", "--set", &rule, "--set", &accept])
}

#[test]
#[ignore = "needs ccx"]
fn a_buckling_factor_found_under_too_high_a_load_warns() {
    // Euler's load is 3.0 MN, so 9 MN hides the first mode.
    for (load, warns) in [("9e6", true), ("1e3", false)] {
        let step = format!("*STEP\n*BUCKLE\n1\n*CLOAD\n101, 3, -{load}");
        let rule = "table = 'buckling', where = { mode = 1 }, column = 'factor'";
        let printed = check_column(&step, rule, "").exits(0).stdout;
        assert_eq!(
            printed.contains("buckling factor below"),
            warns,
            "{printed}"
        );
    }
}

#[test]
#[ignore = "needs ccx"]
fn only_a_collapse_is_accepted() {
    let check = |parameters: &str, increments: &str, load: &str, accept| {
        let step = format!(
            "*STEP, NLGEOM{parameters}\n*STATIC\n{increments}\n{load}\n\
             *NODE PRINT, NSET=FOOT, TOTALS=ONLY\nRF"
        );
        let rule = "table = 'total force', where = { time = '*' }, column = 'fz', reduce = 'peak'";
        check_column(&step, rule, accept)
    };
    let (fine, load, accept) = (
        "0.2, 1, 0.01, 0.2",
        "*CLOAD\n101, 3, -4e6",
        "'no-convergence'",
    );
    check("", fine, load, accept).exits(0);
    check("", fine, load, "")
        .exits(1)
        .says("smaller than minimum");
    check(", INC=2", fine, load, accept)
        .exits(1)
        .says("increments reached");
    check("", "1, 1, 0.9, 1", load, accept)
        .exits(1)
        .says("too few increments");
    check("", fine, "*CLOAD\n101, 3, -1e6", accept)
        .exits(1)
        .says("has not peaked");
    check("", fine, &format!("{load}\n*CLOUD"), accept)
        .exits(1)
        .says("did not understand");
}

#[test]
#[ignore = "needs ccx"]
fn the_column_collapses_alike_under_load_and_displacement_control() {
    let folder = Folder::with_example("collapse");
    let [by_displacement, by_load] = ["study.toml", "load.toml"].map(|study| {
        let result = folder
            .pfail(&["run", study, "--json", "--jobs", "2"])
            .result();
        println!(
            "{study}: {} {} {}",
            result["pf"], result["interval"], result["evaluations"]
        );
        assert!(number(&result, "/evaluations/run") <= 40.0, "{result:#}");
        assert_eq!(number(&result, "/evaluations/failed"), 0.0);
        number(&result, "/pf")
    });
    assert_near(by_load / by_displacement, 1.0, 0.1);
}
