//! What a released pfail wrote stays usable.

use std::fs;

use serde_json::Value;

use crate::support::{Folder, Ran, assert_near, number, repository};

fn from_fixture(name: &str) -> Folder {
    let fixture = repository().join("tests/fixtures").join(name);
    let folder = Folder::new();
    for file in fs::read_dir(fixture).unwrap().map(Result::unwrap) {
        let name = file.file_name().into_string().unwrap();
        let is_work = name.starts_with("cache.sqlite") || name == "result.json";
        let place = if is_work {
            format!("study.pfail/{name}")
        } else {
            name
        };
        folder.write(&place, fs::read(file.path()).unwrap());
    }
    folder
}

/// What the released version gave, or would have given had it not been killed.
fn result_then(folder: &Folder) -> Value {
    serde_json::from_str(&folder.read("study.pfail/result.json")).unwrap()
}

/// Checks that the study needs no run, and gives the result that it gave then.
#[track_caller]
fn assert_replays(folder: &Folder) {
    let then = result_then(folder);
    let mut command = folder.run_command(&[]);
    let search_path = format!(
        "{}/tests/fixtures/format-1:/usr/bin:/bin",
        repository().display()
    );
    let now = Ran::from(command.env("PATH", search_path)).result();
    assert_eq!(now["evaluations"]["run"], 0);
    for field in [
        "/format",
        "/method",
        "/pf",
        "/beta",
        "/interval",
        "/evaluations/total",
        "/evaluations/failed",
    ] {
        assert_eq!(now.pointer(field), then.pointer(field), "{field}");
    }
}

#[test]
fn a_cache_of_format_1_answers_every_point() {
    assert_replays(&from_fixture("format-1"));
}

/// Of the `active` fixtures, by 2e7 samples with NumPy.
const BARS_PF: f64 = 1.113e-3;

#[test]
fn a_finished_active_keeps_its_report_and_costs_a_few_runs_once() {
    let folder = from_fixture("active-finished");
    folder.pfail(&["report", "study.toml"]).exits(0);
    assert!(
        folder
            .read("study.pfail/report.html")
            .contains("85: 85 run")
    );
    let result = folder.run(&[]).result();
    assert_near(number(&result, "/pf") / BARS_PF, 1.0, 0.1);
    assert_eq!(result["reused_runs"], 85);
    assert!(number(&result, "/evaluations/run") <= 10.0, "{result}");
    assert_eq!(folder.run(&[]).result()["evaluations"]["run"], 0);
}

#[test]
fn a_killed_active_goes_on_from_the_runs_in_its_log() {
    let result = from_fixture("active-killed").run(&[]).result();
    assert_near(number(&result, "/pf") / BARS_PF, 1.0, 0.1);
    assert_eq!(result["reused_runs"], 25);
}

#[test]
fn a_killed_sampler_ends_as_it_would_have() {
    let folder = from_fixture("subset-killed");
    let (then, now) = (result_then(&folder), folder.run(&[]).json());
    assert_eq!(now["pf"], then["pf"]);
    assert_eq!(
        number(&now, "/evaluations/run"),
        number(&then, "/evaluations/run") - 80.0
    );
}

#[test]
fn a_result_of_format_1_makes_a_report() {
    let folder = from_fixture("format-1");
    folder.pfail(&["report", "study.toml"]).exits(0);
    assert!(
        folder
            .read("study.pfail/report.html")
            .contains("24: 24 run")
    );
}
