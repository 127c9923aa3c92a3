//! Vectors through `pfail cache`, and the step from format 1.

use std::fs;

use super::bars;
use crate::support::{Folder, answer, assert_near, number, repository};

const CACHE: &str = "study.pfail/cache.sqlite";

fn count(folder: &Folder, query: &str) -> i64 {
    let sqlite = rusqlite::Connection::open(folder.path(CACHE)).unwrap();
    sqlite.query_row(query, [], |row| row.get(0)).unwrap()
}

const SAMPLING: [&str; 4] = ["--method", "monte-carlo", "--set", "analysis.samples=8"];

#[test]
fn vectors_survive_export_import_and_merge() {
    let first = bars();
    let args = [&SAMPLING[..], &["--set", "variables.fy.mean=40"]].concat();
    let result = answer(first.run(&args).json());
    assert_eq!(count(&first, "SELECT count(*) FROM labels"), 2);
    let csv = first.cache("export", &[]).exits(0);
    let csv = csv.prints(&["P,fy,N[4],N[7],N[9],M[9],M[4],M[7],"]).stdout;

    let (imported, merged) = (bars(), bars());
    imported.write("runs.csv", &csv);
    imported
        .cache("import", &["runs.csv"])
        .prints(&["8 runs added"]);
    let other = first.path(CACHE).display().to_string();
    merged.cache("merge", &[&other]).prints(&["8 runs added"]);
    for folder in [&imported, &merged] {
        assert_eq!(answer(folder.run(&args).json()), result);
        assert_eq!(folder.count_lines("starts.log"), 0);
    }

    merged.cache("forget", &["--all"]).exits(0);
    let left = "SELECT (SELECT count(*) FROM labels) + (SELECT count(*) FROM vectors)";
    assert_eq!(count(&merged, left), 0);
}

#[test]
fn an_import_is_compared_and_refused_row_by_row() {
    let folder = bars();
    folder.check(&[]).exits(0);
    let import = |text: &str| {
        folder.write("runs.csv", text);
        folder.cache("import", &["runs.csv"])
    };
    let header = "P,N[4],N[7],N[9],M[4],M[7],M[9]\n";
    let same = import(&format!("{header}10,10,-30,20,20,10,40\n"));
    assert_eq!(same.prints(&["1 already there"]).stderr, "");
    import(&format!("{header}10,11,-30,20,20,10,40\n")).says("other values");
    let text = import(&format!("{header}11,1,n/a,1,1,1,1\n")).exits(2);
    text.says("line 2: `N[7]`");
    import("P,N,M\n11,1,1\n").exits(2).says("such as `N[1]`");
}

#[test]
fn a_sampler_stores_no_rows_of_a_reduced_output() {
    let folder = bars();
    folder.edit("\"none\"", "\"max-abs\"");
    assert_eq!(folder.run(&SAMPLING).json()["evaluations"]["run"], 8);
    assert_eq!(count(&folder, "SELECT count(*) FROM vectors"), 0);
}

#[test]
fn a_cache_of_format_1_gains_vectors_at_its_first_write_and_keeps_its_runs() {
    let folder = bars();
    let old = fs::read(repository().join("tests/fixtures/format-1/cache.sqlite")).unwrap();
    folder.write(CACHE, &old);
    let digest = "SELECT sum(length(point) + length(readings)) FROM runs WHERE model < 3";
    let before = count(&folder, digest);
    folder.cache("summary", &[]).prints(&["(stale)"]);
    assert_eq!(fs::read(folder.path(CACHE)).unwrap(), old);

    assert_near(number(&folder.run(&[]).result(), "/beta"), 3.0, 2e-3);
    assert_eq!(count(&folder, "PRAGMA user_version"), 2);
    assert_eq!(count(&folder, digest), before);
    assert_eq!(folder.run(&[]).result()["evaluations"]["run"], 0);
}
