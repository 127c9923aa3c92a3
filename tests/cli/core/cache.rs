//! No run is paid for twice, and no stale value is returned.

use std::fs;

use super::{ADDER, adder, starts};
use crate::support::{Folder, answer, number};

fn runs(folder: &Folder, args: &[&str]) -> usize {
    let before = starts(folder);
    let result = folder.run(args).result();
    let made = starts(folder) - before;
    assert_eq!(result["evaluations"]["run"], made);
    made
}

#[test]
fn a_larger_sample_costs_only_the_difference() {
    let folder = adder();
    assert_eq!(
        runs(&folder, &["--set", "analysis.samples=200", "-j", "4"]),
        200
    );
    assert_eq!(
        runs(&folder, &["--set", "analysis.samples=240", "-j", "4"]),
        40
    );
}

#[test]
fn another_limit_state_costs_nothing() {
    let folder = adder();
    let strict = folder.run(&["--set", "limit_states.g=-1 - sum"]).result();
    assert_eq!(runs(&folder, &[]), 0);
    assert!(number(&folder.run(&[]).result(), "/pf") < number(&strict, "/pf"));
}

#[test]
fn an_edit_to_the_script_reruns_everything_and_undoing_it_nothing() {
    let folder = adder();
    let first = folder.run(&[]).result();
    folder.script("adder", &ADDER.replacen("$1 + $2", "$1 + $2 + 9", 1));
    assert_eq!(runs(&folder, &[]), 40);
    assert_eq!(folder.run(&[]).json()["pf"], 1.0);
    folder.script("adder", ADDER);
    assert_eq!(runs(&folder, &[]), 0);
    assert_eq!(answer(folder.run(&[]).result()), answer(first));
}

#[test]
fn an_edit_to_the_template_reruns_everything_and_undoing_it_nothing() {
    let folder = adder();
    let command = "templates = [\"deck.sh\"]\ncommand = [\"sh\", \"deck.sh\"]";
    folder.edit(r#"command = ["./adder", "{{a}}", "{{b}}"]"#, command);
    let deck = "\"$STUDY_DIR/adder\" {{a}} {{b}}\n";
    for (text, expected) in [(deck, 40), (&format!("{deck}# edited\n"), 40), (deck, 0)] {
        folder.write("deck.sh", text);
        assert_eq!(runs(&folder, &[]), expected);
    }
}

#[test]
fn a_new_rule_costs_runs_unless_their_files_were_kept() {
    let twice = ["--set", r"solvers.adder.outputs.sum.regex='twice = (\S+)'"];
    let folder = adder();
    assert_eq!(
        [
            runs(&folder, &[]),
            runs(&folder, &twice),
            runs(&folder, &[])
        ],
        [40, 40, 0]
    );

    let kept = adder();
    kept.edit("[solvers.adder]", "[solvers.adder]\nkeep = true");
    assert_eq!([runs(&kept, &[]), runs(&kept, &twice)], [40, 0]);
    assert_eq!(
        answer(kept.run(&twice).result()),
        answer(folder.run(&twice).result())
    );
}

#[test]
fn the_cache_moves_with_its_folder() {
    let folder = adder();
    folder.run(&[]).result();
    let elsewhere = Folder::new();
    for name in ["study.toml", "adder", "study.pfail"] {
        fs::rename(folder.path(name), elsewhere.path(name)).unwrap();
    }
    assert_eq!(runs(&elsewhere, &[]), 0);
}

#[test]
fn a_cache_that_is_not_sound_is_refused_by_name_and_left_untouched() {
    let folder = adder();
    folder.run(&[]).result();
    let path = "study.pfail/cache.sqlite";
    let sound = fs::read(folder.path(path)).unwrap();
    let patched = |at: usize, bytes: &[u8]| {
        let mut copy = sound.clone();
        copy[at..at + bytes.len()].copy_from_slice(bytes);
        copy
    };
    let cases = [
        (Vec::new(), "is truncated"),
        (sound[..50].to_vec(), "is truncated"),
        (sound[..sound.len() / 2].to_vec(), "is truncated"),
        (b"my thesis".to_vec(), "is not a pfail cache"),
        (patched(68, b"GPKG"), "is not a pfail cache"),
        (
            patched(60, &[0, 0, 0, 3]),
            "has format 3, from a newer pfail",
        ),
        (patched(sound.len() - 1024, &[0xff; 1024]), "is damaged"),
    ];
    for (bytes, expected) in cases {
        folder.write(path, &bytes);
        folder
            .run(&[])
            .exits(1)
            .says(&format!("cache.sqlite {expected}"));
        assert!(fs::read(folder.path(path)).unwrap() == bytes, "{expected}");
    }
    assert_eq!(starts(&folder), 40);
}
