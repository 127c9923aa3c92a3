//! The model that runs is the model in the fingerprint, and paid runs are kept.

use serde_json::Value;

use super::{FORM, beta, form};
use crate::support::{Background, Folder, Ran, assert_near, has_warning, number, wait_until};

const PRINT: &str = "LC_ALL=C awk -v c=\"$C\" '{ printf \"y = %.17g\\n\", c - $1 }' in.txt\n";

/// The limit state is C - x for a standard normal x, so β is the C that `script` sets.
fn study(solver: &str, script: &str) -> Folder {
    let folder = Folder::with_study(&format!(
        "[variables]
        x = {{ dist = 'normal', mean = 0, std = 1 }}
        [solvers.m]
        templates = ['in.txt']
        outputs.y = {{ regex = 'y = (\\S+)' }}
        {solver}
        [limit_states]
        g = 'y'"
    ));
    folder.write("in.txt", "{{x}}\n");
    folder.write("s.sh", format!("{script}\n{PRINT}"));
    folder
}

fn runs(result: &Value) -> f64 {
    number(result, "/evaluations/run")
}

#[test]
fn an_edit_of_a_file_that_a_script_loads_gives_the_new_answer() {
    let folder = study("command = 'sh \"$STUDY_DIR/s.sh\"'", ". \"${0%/*}/mat.sh\"");
    for (capacity, is_new) in [(3.0, true), (2.0, true), (3.0, false)] {
        folder.write("mat.sh", format!("C={capacity}"));
        let result = form(&folder);
        assert_near(beta(&result), capacity, 1e-6);
        assert_eq!(runs(&result) > 0.0, is_new);
        assert_eq!(result["warnings"], serde_json::json!([]));
    }
}

#[test]
fn a_cache_of_format_1_keeps_its_runs_for_the_model_that_first_finds_them() {
    let folder = Folder::new();
    let fixture = crate::support::repository().join("tests/fixtures/loaded-script");
    for name in ["study.toml", "s.sh", "mat.sh", "study.pfail/cache.sqlite"] {
        let bytes = std::fs::read(fixture.join(name.trim_start_matches("study.pfail/")));
        folder.write(name, bytes.unwrap());
    }
    let file = std::fs::File::options()
        .write(true)
        .open(folder.path("mat.sh"));
    file.unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    let copy = std::fs::read(folder.path("study.pfail/cache.sqlite")).unwrap();
    let result = form(&folder);
    assert_eq!(runs(&result), 0.0);
    assert!(!has_warning(&result, "model-changed"));

    folder.write("mat.sh", "C=2");
    assert_near(beta(&form(&folder)), 2.0, 1e-6);
    folder.write("mat.sh", "C=3\n");
    assert_eq!(runs(&form(&folder)), 0.0);

    // Here the edit came before this release saw the cache.
    folder.write("study.pfail/cache.sqlite", copy);
    folder.write("mat.sh", "C=2");
    let tomorrow = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1 << 32);
    let file = std::fs::File::options()
        .write(true)
        .open(folder.path("mat.sh"));
    file.unwrap().set_modified(tomorrow).unwrap();
    folder.run(&FORM).says("mat.sh");
    assert!(has_warning(&form(&folder), "model-changed"));
}

#[test]
fn a_change_outside_the_fingerprint_warns_until_the_version_changes() {
    let command = "command = 'sh s.sh \"-i$STUDY_DIR/data/c\" $EXTRA \"$STUDY_DIR/calls\"'";
    let folder = study(command, "echo run >>\"$3\"; C=$(($(cat \"${1#-i}\") + $2))");
    let run = |extra: &str, version: &str| {
        let version = format!("solvers.m.version='{version}'");
        let mut command = folder.run_command(&["--set", &version]);
        Ran::from(command.args(FORM).env("EXTRA", extra)).result()
    };
    let warnings = |result: Value| result["warnings"].to_string();
    folder.write("data/c", "3");
    assert_eq!(warnings(run("0", "a")), "[]");
    assert_eq!(
        warnings(run("0", "a")),
        "[]",
        "the log is no part of the model"
    );
    folder.write("data/c", "2");
    assert!(warnings(run("0", "a")).contains("data/c"));
    folder.write("data/c", "3");
    assert!(warnings(run("0", "a")).contains("data/c"));
    assert_eq!(warnings(run("0", "b")), "[]");
    assert!(warnings(run("1", "b")).contains("$EXTRA"));
}

#[test]
fn a_variable_that_nothing_uses_is_named() {
    let folder = study("command = 'sh s.sh'", "C=3");
    let others = "parent = { dist = 'normal', mean = 0, std = 1e-9 }
        lost = { dist = 'normal', mean = 0, std = 1 }
        x = { dist = 'normal', mean = 'parent'";
    folder.edit("x = { dist = 'normal', mean = 0", others);
    let result = folder.run(&FORM).says("uses `lost`.").result();
    assert!(has_warning(&result, "unused-variable"));
}

#[test]
fn a_corrected_rule_reads_the_first_runs_and_those_of_check() {
    let folder = study("command = 'sh s.sh'", "C=3; echo >>\"$STUDY_DIR/calls\"");
    let right = folder.read("study.toml");
    folder.write("study.toml", right.replace("'y = ", "'z = "));
    let sample = ["--method", "monte-carlo", "--set", "analysis.samples=5"];
    folder.check(&[]).exits(1);
    folder.run(&sample).exits(1);
    folder.write("study.toml", right);
    folder.check(&[]).exits(0);
    assert_eq!(number(&folder.run(&sample).json(), "/evaluations/run"), 2.0);
    assert_eq!(folder.count_lines("calls"), 6);
}

#[test]
fn the_cache_file_alone_holds_a_slow_run() {
    let script = "C=3; sleep 0.03; echo >>\"$STUDY_DIR/calls\"
        [ $(wc -l <\"$STUDY_DIR/calls\") = 2 ] && cp \"$STUDY_DIR/study.pfail/cache.sqlite\" \"$STUDY_DIR/backup\"";
    let folder = study("command = 'sh s.sh'", script);
    folder.run(&["--method", "monte-carlo", "--set", "analysis.samples=2"]);
    let merge = ["cache", "merge", "study.toml", "backup", "--workdir", "new"];
    folder.pfail(&merge).exits(0).prints(&["1 run added"]);
}

#[test]
fn what_a_solver_prints_when_a_shutdown_stops_it_is_not_kept() {
    let folder = study("command = ['sh', 's.sh']", "");
    // The second run sends the signal that a shutdown would send to pfail after the solver's.
    let script = "mkdir \"$STUDY_DIR/first\" && { sleep 1; echo y = 99; exit; }
        kill -TERM $(cat \"$STUDY_DIR/pid\"); sleep 60";
    folder.write("s.sh", script);
    let mut command = folder.command(&["run", "study.toml", "-m", "monte-carlo"]);
    let mut pfail = Background::logged(&mut command, &folder);
    folder.write("pid", pfail.0.id().to_string());
    wait_until("it has run", || folder.path("first").exists());
    pfail.finish(&folder).exits(143).says("is not kept");
    let export = folder.cache("export", &[]);
    assert!(!export.stdout.contains(",99"), "{}", export.stdout);
}

#[test]
fn status_shows_no_result_of_another_study_or_an_older_model() {
    let folder = study("command = 'sh s.sh'", "C=3");
    let status = |study| folder.pfail(&["status", study, "--workdir", "study.pfail"]);
    let assert_stale = |study, words| {
        let status = status(study).prints(&["no current result", words]);
        assert!(!status.stdout.contains("Pf"), "{}", status.stdout);
    };
    form(&folder);
    status("study.toml").prints(&["study.toml: finished", "Pf", "--method form"]);
    let study = folder.read("study.toml");
    folder.write("two.toml", study.replace("g = 'y'", "g = 'y - 1'"));
    assert_stale("two.toml", "another study");
    folder.write("in.txt", "{{x}} \n");
    assert_stale("study.toml", "in.txt has changed");
    folder.write("study.toml", folder.read("two.toml"));
    assert_stale("study.toml", "an earlier version");
}
