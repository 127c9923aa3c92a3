use std::process::{Command, Stdio};

use crate::core::adder;
use crate::support::{Folder, Ran, repository};

#[test]
fn verbose_logs_each_run_and_quiet_nothing() {
    let loud = adder().run(&["-v"]).exits(0).stderr;
    assert_eq!(loud.matches("debug: run adder-").count(), 40);
    assert_eq!(adder().run(&["-q", "--method", "form"]).exits(0).stderr, "");
}

#[test]
fn a_log_gets_plain_progress_lines() {
    let folder = adder();
    folder.write(
        "hook",
        r#"until grep -q done "$STUDY_DIR/log"; do sleep 0.1; done"#,
    );
    let log = std::fs::File::create(folder.path("log")).unwrap();
    Ran::from(
        folder
            .command(&["run", "study.toml"])
            .env_remove("NO_COLOR")
            .stderr(log),
    )
    .exits(0);
    let log = folder.read("log");
    assert!(
        log.contains("0 of 40 done, 1 running, 0 cached, 0 failed"),
        "{log}"
    );
    assert!(!log.contains(['\r', '\x1b']));
}

#[test]
fn a_closed_pipe_loses_nothing() {
    let folder = adder();
    for args in [
        &["run", "study.toml"][..],
        &["cache", "export", "study.toml"],
        &["schema"],
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::from(folder.command(args).stdout(writer).stderr(Stdio::piped())).exits(0);
        assert!(!ran.stderr.contains("panic"));
    }
    assert!(
        folder
            .read("study.pfail/result.json")
            .contains("\"converged\": true")
    );
}

#[test]
fn the_completions_are_a_script_that_bash_accepts() {
    let folder = Folder::new();
    let script = folder
        .pfail(&["completions", "bash"])
        .exits(0)
        .prints(&["--retry-failed"])
        .stdout;
    folder.write("pfail.bash", script);
    Ran::from(
        Command::new("bash")
            .arg("-n")
            .arg(folder.path("pfail.bash")),
    )
    .exits(0);
}

#[test]
#[ignore = "needs Python with jsonschema"]
fn the_schema_accepts_every_example_and_refuses_a_slip() {
    const VALIDATE: &str = r#"
import json, pathlib, sys, tomllib, jsonschema
schema = json.load(open(sys.argv[1]))
jsonschema.Draft7Validator.check_schema(schema)
validator = jsonschema.Draft7Validator(schema)
for path in [*pathlib.Path("examples").glob("*/*.toml"), *pathlib.Path("benchmarks/problems").rglob("*.toml")]:
    validator.validate(tomllib.loads(path.read_text()))
    print(path)
assert not validator.is_valid({"variables": {"x": {"dist": "normal", "sdt": 1}}})
assert not validator.is_valid({"analysis": {"sampels": 1}})
"#;
    let folder = Folder::new();
    folder.write("schema.json", folder.pfail(&["schema"]).exits(0).stdout);
    let mut python = Command::new("python3");
    python
        .args(["-c", VALIDATE])
        .arg(folder.path("schema.json"))
        .current_dir(repository());
    Ran::from(&mut python)
        .exits(0)
        .prints(&["ten-bar-truss", "rp8"]);
}
