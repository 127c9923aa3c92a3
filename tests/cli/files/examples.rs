use super::{FORM, beta, form, lognormal_beta};
use crate::support::{Folder, assert_near, number, repository};

/// L³ / 3I of the column.
const FLEXIBILITY: f64 = 216.0 / (3.0 * 0.00025);
const MODULUS: (f64, f64, f64) = (210e6, 0.05, -1.0);

#[test]
#[ignore = "needs python3"]
fn the_script_example_gives_the_closed_form() {
    let variables = [(2000.0, 0.25, 1.0), (11e9, 0.15, -1.0), (0.2, 0.02, -3.0)];
    let exact = lognormal_beta(4.0 * 8.0 / 0.1, 0.015, &variables);
    assert_near(beta(&form(&Folder::with_example("script"))), exact, 2e-3);
}

#[test]
fn the_sap2000_example_gives_the_closed_form_with_either_decimal_mark() {
    let exact = lognormal_beta(FLEXIBILITY, 0.04, &[(15.0, 0.3, 1.0), MODULUS]);
    let folder = Folder::with_example("sap2000");
    assert_near(beta(&form(&folder)), exact, 2e-3);

    let model = folder.read("column.s2k").replace("=0.", "=0,");
    let model = format!("\u{feff}{}", model.replace('\n', "\r\n"));
    let utf16: Vec<_> = model.encode_utf16().flat_map(u16::to_le_bytes).collect();
    folder.write("column.s2k", utf16);
    let comma = ["--set", "solvers.column.decimal_comma=true"];
    let result = folder.run(&[FORM, comma].concat()).result();
    assert_near(beta(&result), exact, 2e-3);
}

#[test]
#[ignore = "reads ../shared/samples"]
fn a_real_sap2000_log_decides_the_run() {
    let folder = Folder::with_example("sap2000");
    let command =
        "solvers.column.command='cp sample column.LOG; pfail frame column.s2k results.s2k'";
    let run_with = |log: &str| {
        let samples = repository().join("../shared/samples/sap2000");
        folder.write("sample", std::fs::read(samples.join(log)).unwrap());
        folder.run(&[FORM, ["--set", command]].concat())
    };
    run_with("frame2d.LOG").exits(0);
    run_with("unstable.LOG").exits(1).says("UNSTABLE");
}

#[test]
fn one_solvers_output_fills_anothers_template() {
    let variables = [(28.0, 0.15, 2.0), (1.8, 0.1, 1.0), MODULUS];
    let exact = lognormal_beta(0.01 * FLEXIBILITY, 0.04, &variables);
    let folder = Folder::with_example("chain");
    assert_near(beta(&form(&folder)), exact, 2e-3);
    assert_eq!(number(&form(&folder), "/evaluations/run"), 0.0);
}

#[test]
fn a_slip_in_a_template_is_shown_in_its_line() {
    let folder = Folder::with_example("sap2000");
    let model = folder.read("column.s2k").replace("{{H}}", "{{h}}");
    folder.write("column.s2k", model);
    let ran = folder.run(&[]).exits(2);
    ran.says("column.s2k:35").says("did you mean `H`?");
}

#[test]
#[ignore = "reads ../shared/samples"]
fn a_real_nastran_deck_keeps_its_fields_and_its_results_are_read() {
    let samples = crate::support::repository().join("../shared/samples/nastran");
    let deck = std::fs::read_to_string(samples.join("static.bdf")).unwrap();
    let folder = Folder::new();
    folder.write("static.bdf", deck.replace("2.9+7", "{{E}}"));
    let replay =
        "#!/bin/sh\ngrep ^MAT1 \"$1\" >\"$STUDY_DIR/card\"; cp \"$STUDY_DIR/real\" static.f06";
    folder.script("nastran", replay);
    std::fs::copy(samples.join("static.f06"), folder.path("real")).unwrap();
    folder.pfail(&["init", "static.bdf"]).exits(0);
    let rule = "solvers.model.outputs.tip={ table = 'displacement', where = { point = 13, subcase = 1 }, column = 'T3' }";
    let check = folder.check(&["--set", rule]);
    check.exits(0).prints(&["0.002766774", "includes geom.inc"]);
    assert!(
        folder
            .read("card")
            .starts_with("MAT1     1      .99503721.1+7   .32 ")
    );
}
