use super::{FORM, beta, form};
use crate::support::{Folder, assert_near, number};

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
    let study = folder
        .read("study.toml")
        .replace("\"abaqus\"", "'calculix'");
    let study = study
        .replace("tokens", "# tokens")
        .replace("\"U2\"", "'vy'");
    folder.write("study.toml", study.replace("\"node\"", "'displacements'"));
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
