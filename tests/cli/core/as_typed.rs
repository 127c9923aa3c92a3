//! Studies as people type them, or paste them from elsewhere.

use crate::support::{Folder, assert_near, has_warning, number};

const STUDY: &str = "
[variables]
R = { dist = 'Normal', mean = 5, std = 1 }
S = { dist = 'NORMAL', mean = 2, std = 1 }
[limit_states]
g = 'R - S'
[analysis]
method = 'SORM'
fit = 'Point'
on_failure = 'Stop'
[execution]
launcher = 'Local'
";

#[test]
fn the_letter_case_of_a_choice_does_not_matter() {
    let folder = Folder::with_study(STUDY);
    let result = folder.run(&[]).result();
    assert_near(number(&result, "/beta"), 3.0 / 2f64.sqrt(), 1e-4);
    folder
        .run(&["--set", "analysis.design_points='All'"])
        .result();

    let solver = "[solvers.m]
        kind = 'Command'
        command = 'printf \"a\\n{{R}}\\n\"'
        outputs.r = { format = 'CSV', column = 'a', reduce = 'Max' }
        [limit_states]
        g = 'r - S'";
    folder.write(
        "study.toml",
        STUDY.replace("[limit_states]\ng = 'R - S'", solver),
    );
    folder.check(&[]).exits(0);
}

#[test]
fn an_invisible_character_is_named() {
    for (character, words) in [("\u{a0}", "non-breaking space"), ("\u{200b}", "zero-width")] {
        for place in ["mean =", "g =", "std = 1"] {
            let study = STUDY.replace(place, &format!("{place}{character}"));
            Folder::with_study(&study).run(&[]).exits(2).says(words);
        }
    }
}

#[test]
fn control_characters_do_not_reach_the_terminal() {
    let title = "title = \"a\\u001b]0;b\\u0007\\u009b2J\\rc\"";
    let folder = Folder::with_study(&format!("{title}{STUDY}"));
    let printed = folder.pfail(&["run", "study.toml"]).exits(0).stdout;
    assert!(
        !printed.contains(|c: char| c.is_control() && c != '\n'),
        "{printed:?}"
    );
    assert_eq!(
        folder.run(&[]).result()["title"],
        "a\u{1b}]0;b\u{7}\u{9b}2J\rc"
    );
}

#[test]
fn more_points_than_memory_holds_are_refused() {
    let variable = |at| format!("x{at} = {{ dist = 'normal', mean = 0, std = 1 }}\n");
    let variables: String = (0..5000).map(variable).collect();
    let study = format!("[variables]\n{variables}[limit_states]\ng = '3 - x0'");
    let folder = Folder::with_study(&study);
    for method in ["subset", "cross-entropy"] {
        let ran = folder.run(&["-m", method, "--set", "analysis.samples=1e6"]);
        ran.exits(2).says("in memory");
    }
}

#[test]
fn a_point_that_may_group_thousands_is_read_as_decimal_with_a_warning() {
    let folder = Folder::with_study(
        r#"variables.R = { dist = "normal", mean = 5, std = 1 }
        limit_states.g = "R - N"
        analysis.method = "form"
        [solvers.m]
        command = "printf 'case;N\\nw;1.250\\nx;980\\n' > f.csv # {{R}}"
        outputs.N = { file = "f.csv", column = "N", where = { case = "w" } }"#,
    );
    let result = folder.run(&[]).result();
    assert_near(number(&result, "/beta"), 3.75, 1e-3);
    assert!(has_warning(&result, "doubtful-reading"), "{result}");
}
