//! Runs that fail because the structure does.

use super::{PF, STUDY, assert_covers, assert_right, with_solver};
use crate::support::{Folder, assert_near, has_warning, number};

const COUNTS: [&str; 2] = ["--set", "analysis.on_failure=failure"];

/// Its deflection steepens towards a limit point at a + b = 4, and `beyond` says what it does there.
fn with_limit_point(beyond: &str) -> Folder {
    with_solver(&format!(
        r#"if (a + b >= 4) {{ {beyond} }}; printf "%.12g\n", 3 - sqrt(4 - a - b)"#
    ))
}

#[test]
fn later_analyses_keep_the_runs_that_collapsed() {
    let folder = with_limit_point("exit 1");
    assert_right(&folder.run(&COUNTS).result(), PF);
    let second = folder
        .run(&[&COUNTS[..], &["--seed", "2"]].concat())
        .result();
    assert_right(&second, PF);
    assert!(number(&second, "/evaluations/run") <= 5.0, "{second}");
    // The deflection reaches 2.5 at a + b = 3.75: Φ(−3.75/√2).
    let tighter = [&COUNTS[..], &["--set", "limit_states.g='2.5 - total'"]].concat();
    assert_right(&folder.run(&tighter).result(), 4.004_971e-3);
}

#[test]
fn the_region_of_a_failed_probe_is_searched_for() {
    // As likely as the limit state, and on the other side.
    let folder = with_solver(r#"if (a - b > 4) exit 1; printf "%.12g\n", a + b"#);
    for seed in ["1", "2", "3"] {
        let result = folder
            .run(&["--seed", seed, "--set", "analysis.reuse=false"])
            .result();
        assert_covers(&result, 2.0 * PF - PF * PF);
    }
}

#[test]
fn a_band_of_failed_runs_that_is_hit_only_beyond_the_limit_state_counts() {
    let folder = with_solver(r#"if (a > 1 && a < 2.4) exit 1; printf "%.12g\n", b"#);
    let result = folder.run(&[&COUNTS[..], &["--seed", "2"]].concat()).json();
    // Φ(2.4) − Φ(1), and Φ(−4) of the rest.
    assert_covers(&result, 0.150_485);
}

#[test]
fn a_safe_run_beyond_the_failed_ones_draws_a_warning() {
    let folder = with_solver(r#"if (a > 1 && a < 2.4) exit 1; printf "%.12g\n", b"#);
    let result = folder.run(&COUNTS).json();
    assert!(has_warning(&result, "safe-beyond-failed-runs"), "{result}");
    assert!(!has_warning(
        &with_limit_point("exit 1").run(&COUNTS).result(),
        "safe-beyond-failed-runs"
    ));
}

#[test]
fn runs_that_converge_after_snap_through_do_not_disturb_the_fit() {
    let folder = with_limit_point("if (int((a + 20) * 1e5) % 3) exit 1; print 50 + a; exit");
    let result = folder.run(&COUNTS).result();
    assert_right(&result, PF);
    assert!(number(&result, "/evaluations/total") <= 50.0, "{result}");
}

#[test]
fn under_and_every_member_has_failed_where_the_solver_has() {
    let folder = with_solver(r#"if (a + b < -4) exit 1; printf "%.12g\n", a + b"#);
    let both = "first = '4 - total'\nsecond = '3 - total'\n[system]\nfailure = 'first and second'";
    folder.write("study.toml", STUDY.replace(r#"g = "4 - total""#, both));
    let result = folder.run(&COUNTS).result();
    assert_right(&result, 2.0 * PF);
    for name in ["first", "second"] {
        assert_near(
            number(&result, &format!("/components/{name}/share")),
            1.0,
            0.01,
        );
    }
}
