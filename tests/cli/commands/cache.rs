use std::fs;
use std::process::Command;

use crate::core::{ADDER, adder, points, starts, where_a_is_large};
use crate::support::{Folder, Ran, answer};

fn exported(folder: &Folder) -> Vec<csv::StringRecord> {
    let text = folder.cache("export", &[]).exits(0).stdout;
    csv::Reader::from_reader(text.as_bytes())
        .records()
        .map(Result::unwrap)
        .collect()
}

/// With 40 runs, of which the returned number failed.
fn with_failures() -> (Folder, usize) {
    let folder = adder();
    folder.write(
        "hook",
        where_a_is_large("echo '=cmd, \"diverged\"'; exit 1"),
    );
    folder.run(&[]).result();
    let failed = points(&folder).iter().filter(|(a, _)| *a > 1.0).count();
    (folder, failed)
}

#[test]
fn an_export_imported_elsewhere_saves_every_successful_run() {
    let (folder, failed) = with_failures();
    folder.cache("export", &["-o", "runs.csv"]).exits(0);
    let rows = exported(&folder);
    assert_eq!(
        rows.iter()
            .filter(|row| row[7].contains("=cmd, \"diverged\""))
            .count(),
        failed
    );

    let other = adder();
    other.write("runs.csv", folder.read("runs.csv"));
    let imported = other.cache("import", &["runs.csv"]).exits(0).stdout;
    assert_eq!(
        imported,
        format!("{} runs added, 0 already there\n", 40 - failed)
    );
    assert_eq!(
        other.run(&[]).result()["pf"],
        adder().run(&[]).result()["pf"]
    );
    assert_eq!(starts(&other), failed);
}

#[test]
fn csv_is_imported_as_spreadsheets_save_it() {
    let clean = "a,b,sum\n0.5,1.25,1.75\n-2,0.125,-1.875\n";
    let utf16 = |text: &str| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    };
    let variants: [Vec<u8>; 5] = [
        clean.into(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        utf16(&clean.replace(',', "\t")),
        b"Essais r\xe9els;;;\r\n;;;\r\nSUM;Note;A;B\r\n1,75;d\xe9j\xe0;0,5;1,25\r\n;;;\r\n-1,875;;-2;0,125\r\n".into(),
        clean.to_uppercase().replace(',', " , ").into(),
    ];
    for bytes in variants {
        let folder = adder();
        folder.write("runs.csv", &bytes);
        folder.cache("import", &["runs.csv"]).exits(0);
        let numbers: Vec<String> = exported(&folder)
            .iter()
            .map(|row| [&row[3], &row[4], &row[5]].join(" "))
            .collect();
        assert_eq!(numbers, ["0.5 1.25 1.75", "-2.0 0.125 -1.875"]);
    }
}

#[test]
fn a_faulty_import_names_the_cause_and_adds_nothing() {
    let folder = adder();
    for (text, cause) in [
        ("a,b,sum\n1,2,3\n1,3,#DIV/0!\n", "line 3: `sum`"),
        ("a,b,sum\n1,2,3\n1,,4\n", "line 3: `b`"),
        ("a,sum\n1,2\n", "no column for `b`"),
    ] {
        folder.write("runs.csv", text);
        folder.cache("import", &["runs.csv"]).exits(2).says(cause);
        assert!(exported(&folder).is_empty());
    }
    folder.write("runs.csv", "a,b,sum\n1,2,3\n1,2,4\n");
    folder
        .cache("import", &["runs.csv"])
        .exits(0)
        .says("other values for 1 run");
}

#[test]
fn a_merge_fills_gaps_and_replaces_failures() {
    let (folder, failed) = with_failures();
    let laptop = adder();
    let larger = ["--set", "analysis.samples=50"];
    let expected = answer(laptop.run(&larger).result());
    let source = laptop.path("study.pfail/cache.sqlite");
    let before = fs::read(&source).unwrap();

    let merged = folder
        .cache("merge", &[laptop.path("study.pfail").to_str().unwrap()])
        .exits(0);
    assert_eq!(
        merged.stdout,
        format!(
            "{} runs added, {} already there\n",
            10 + failed,
            40 - failed
        )
    );
    assert_eq!(answer(folder.run(&larger).result()), expected);
    assert_eq!(starts(&folder), 40);
    assert!(fs::read(source).unwrap() == before);
    folder
        .cache("merge", &["study.toml"])
        .exits(1)
        .says("study.toml is not a pfail cache");
}

#[test]
fn forgetting_removes_only_what_was_named() {
    let (folder, failed) = with_failures();
    let forget = |args: &[&str]| folder.cache("forget", args).exits(0).stdout;
    folder.cache("forget", &[]).exits(2);
    assert_eq!(
        forget(&["--all", "--dry-run"]),
        "40 runs would be forgotten\n"
    );
    assert_eq!(forget(&["--stale"]), "0 runs forgotten\n");
    assert_eq!(forget(&["--failed"]), format!("{failed} runs forgotten\n"));
    assert_eq!(forget(&[&exported(&folder)[0][0]]), "1 run forgotten\n");
    assert_eq!(folder.run(&[]).result()["evaluations"]["run"], failed + 1);

    folder.script("adder", &format!("{ADDER}# edited\n"));
    let summary = folder.cache("summary", &[]).exits(0).stdout;
    assert!(
        summary.contains("(present)  0 ") && summary.contains("(stale)    40 "),
        "{summary}"
    );
    assert_eq!(forget(&["--stale"]), "40 runs forgotten\n");
}

#[test]
fn a_reproduced_run_gives_the_cached_value_by_hand() {
    let folder = adder();
    let command = "templates = [\"deck.sh\"]\ncommand = [\"sh\", \"deck.sh\"]";
    folder.edit(r#"command = ["./adder", "{{a}}", "{{b}}"]"#, command);
    folder.write(
        "deck.sh",
        "awk 'BEGIN { printf \"sum = %.12e\", {{a}} + {{b}} }'",
    );
    folder.run(&[]).result();
    let run = &exported(&folder)[7];
    let script = folder
        .cache("reproduce", &[&run[0], "by hand"])
        .exits(0)
        .stdout;
    let printed = Ran::from(Command::new("sh").args(["-c", &script])).stdout;
    assert_eq!(printed["sum = ".len()..].parse::<f64>(), run[5].parse());
    folder
        .cache("reproduce", &[&run[0], "by hand"])
        .exits(2)
        .says("not empty");
    folder
        .cache("reproduce", &["xyz"])
        .exits(2)
        .says("no run `xyz`");
}

#[test]
fn a_run_is_found_by_the_start_of_its_exported_id() {
    let folder = adder();
    folder.run(&[]).result();
    let rows = exported(&folder);
    let start = |row: usize| &rows[row][0][.."adder-".len() + 8];
    let forgotten = folder
        .cache("forget", &[start(0), &start(1)["adder-".len()..]])
        .exits(0);
    assert_eq!(forgotten.stdout, "2 runs forgotten\n");
    assert_eq!(exported(&folder), rows[2..]);
    folder
        .cache("forget", &["adder-"])
        .exits(2)
        .says("several runs");
}

#[test]
fn a_run_that_failed_only_under_another_rule_is_not_forgotten_as_failed() {
    let folder = adder();
    folder.run(&[]).result();
    let negative = points(&folder).iter().filter(|(a, b)| a + b < 0.0).count();
    let unsigned = ["--set", r"solvers.adder.outputs.sum.regex='sum = (\d\S+)'"];
    assert_eq!(
        folder.run(&unsigned).json()["evaluations"]["failed"],
        negative
    );
    let forget = |rule: &[&str]| {
        let args = [rule, &["--failed", "--dry-run"]].concat();
        folder.cache("forget", &args).exits(0).stdout
    };
    assert_eq!(
        forget(&unsigned),
        format!("{negative} runs would be forgotten\n")
    );
    assert_eq!(forget(&[]), "0 runs would be forgotten\n");
    let summary = folder.cache("summary", &[]).exits(0).stdout;
    assert!(!summary.contains("Failed runs"), "{summary}");
}
