use crate::core::{ADDER, STUDY, adder, points, starts};
use crate::support::{Folder, Ran};

#[test]
fn one_run_at_the_medians_shows_each_output_and_the_cost() {
    let folder = adder();
    folder.write(
        "study.toml",
        STUDY.replacen(
            "\"normal\", mean = 0, std = 1",
            "\"lognormal\", median = 1.5, log_std = 0.2",
            1,
        ),
    );
    folder.check(&[]).exits(0).prints(&[
        "sum = 1.500000000000e+00",
        " 13 ",
        "-4.753",
        "safe",
        "Evaluations  40",
        "Time",
    ]);
    assert_eq!(points(&folder), [(1.5, 0.0)]);
    folder
        .check(&[])
        .exits(0)
        .prints(&["from the cache", "sum = 1.5"]);
    assert_eq!(starts(&folder), 1);
}

#[test]
fn it_warns_of_a_negative_stiffness_and_of_a_wrong_sign() {
    let folder = Folder::with_study(
        "variables.E = { dist = \"normal\", mean = 10, std = 3 }\n\
         variables.t = { dist = \"normal\", mean = 10, std = 3, truncate = [0.0, inf] }\n\
         variables.offset = { dist = \"normal\", mean = 0, std = 3 }\n\
         limit_states.g = \"offset - E * t\"",
    );
    folder
        .check(&[])
        .exits(0)
        .prints(&["- `E` can turn negative", "`g` already fails"]);
}

#[test]
fn a_failing_solver_is_shown_and_not_remembered() {
    let folder = adder();
    folder.write("hook", "echo no licence file; exit 3");
    folder.check(&[]).exits(1).says("no licence file");
    folder.write("hook", "");
    folder.check(&[]).exits(0);
}

#[test]
fn the_probe_finds_rounding_and_a_variable_without_effect() {
    let folder = adder();
    folder.edit(
        "b = {",
        "idle = { dist = \"normal\", mean = 0, std = 1 }\nb = {",
    );
    let clean = folder
        .check(&["--noise"])
        .exits(0)
        .prints(&["No effect near the medians: `idle`."]);
    assert!(!clean.stdout.contains("is noisy"));

    folder.script("adder", &ADDER.replace("%.12e", "%.2f"));
    let coarse = folder
        .check(&["--noise"])
        .exits(0)
        .prints(&["`g` is noisy"])
        .stdout;
    let suggested = coarse
        .split("noise =")
        .nth(1)
        .unwrap()
        .split_whitespace()
        .next()
        .unwrap();
    // Rounding to 0.01 is noise of 0.01 / √12; nine points tell it within a factor of three.
    let ratio = suggested.parse::<f64>().unwrap() / (0.01 / 12_f64.sqrt());
    assert!((0.33..3.0).contains(&ratio), "{coarse}");
}

#[test]
fn a_description_of_any_length_is_shown() {
    let description = "x".repeat(70_000);
    let folder = Folder::with_study(&format!(
        "variables.x = {{ dist = 'normal', mean = 0, std = 1, description = '{description}' }}\n\
         limit_states.g = '3 - x'"
    ));
    folder.check(&[]).exits(0).prints(&[&description]);
}

#[test]
fn a_formula_that_is_undefined_at_the_medians_is_not_said_to_be_so_everywhere() {
    let folder = Folder::with_study(
        "variables.x = { dist = 'normal', mean = 0, std = 1 }\nlimit_states.g = 'sqrt(x - 1)'",
    );
    folder
        .check(&[])
        .exits(1)
        .says("a formula is undefined at x = 0;");
}

#[test]
fn json_holds_the_outputs_the_effects_and_the_cost() {
    let found = adder().check(&["--json", "--noise"]).result();
    assert_eq!(found["variables"]["a"]["dist"], "normal");
    let solver = found["solvers"].as_object().unwrap().values().next();
    assert_eq!(solver.unwrap()["outputs"]["sum"]["value"], 0.0);
    // g = 2 - a - b
    assert_eq!(found["at_medians"]["g"], 2.0);
    assert_eq!(found["noise"]["g"]["effects"]["b"], -1.0);
    assert_eq!(found["cost"]["evaluations"][0], 40);
}

#[test]
fn with_json_every_error_is_one_json_object() {
    let folder = adder();
    let error = |ran: Ran, code: i32| {
        let error = ran.exits(code).says("error: ").json()["error"].clone();
        assert_eq!(error["exit_code"], code);
        error
    };
    let usage = error(folder.run(&["--no-such-flag"]), 2);
    assert_eq!(usage["kind"], "usage");
    assert!(usage["message"].as_str().unwrap().contains("no-such-flag"));

    folder.write("hook", "echo no licence file; exit 3");
    for ran in [folder.check(&["--json"]), folder.run(&[])] {
        let failed = error(ran, 1);
        assert_eq!(failed["kind"], "failed");
        assert!(failed["message"].as_str().unwrap().contains("no licence"));
    }

    folder.write(
        "study.toml",
        "variables.x = { dist = 'normal', mean = 0, std = 1 }\nlimit_states.'é' = 'x - y'",
    );
    let study = error(folder.run(&[]), 2);
    assert_eq!([&study["kind"], &study["file"]], ["study", "study.toml"]);
    assert_eq!([&study["line"], &study["column"]], [2, 25]);
}
