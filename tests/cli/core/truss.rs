//! The ten-bar truss of Wei & Rahman (2007) through the built-in solver.

use crate::support::{Folder, answer, assert_near, number};

#[test]
fn form_finds_the_published_beta_and_a_second_time_runs_nothing() {
    let folder = Folder::with_example("ten-bar-truss");
    let first = folder.run(&["--method", "form"]).result();
    assert_near(number(&first, "/beta"), 1.3642, 0.002);
    assert!(number(&first, "/evaluations/total") <= 80.0);

    let again = folder.run(&["--method", "form", "--jobs", "8"]).result();
    assert_eq!(again["evaluations"]["run"], 0);
    assert_eq!(
        folder.read("study.pfail/result.json"),
        format!("{again:#}\n")
    );
    assert_eq!(answer(again), answer(first));

    let summary = folder.pfail(&["run", "study.toml", "-m", "form"]).exits(0);
    summary.prints(&[
        "Probability of failure",
        "0.086",
        "0 run",
        "importance",
        "in^2",
    ]);
}
