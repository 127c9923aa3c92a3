//! Replay: the budget, the cache and the number of jobs.

use super::{SAMPLERS, run};
use crate::core::{adder, starts};
use crate::support::{Folder, answer, has_warning, number};

#[test]
fn a_run_cut_short_by_the_budget_is_taken_up_without_a_run_lost() {
    for method in SAMPLERS {
        let (folder, options) = (adder(), "samples=20 round_samples=50");
        let cut = run(&folder, method, &format!("{options} max_evaluations=15"))
            .exits(3)
            .json();
        assert!(
            has_warning(&cut, "budget") && starts(&folder) <= 15,
            "{cut}"
        );
        let resumed = run(&folder, method, options).json();
        assert!(
            starts(&folder) as f64 <= number(&resumed, "/evaluations/total"),
            "{method}"
        );

        let parallel = [
            "-m",
            method,
            "--jobs=7",
            "--set=analysis.samples=20",
            "--set=analysis.round_samples=50",
        ];
        assert_eq!(
            answer(resumed),
            answer(adder().run(&parallel).json()),
            "{method}"
        );
    }
}

#[test]
fn a_larger_sample_pays_only_for_what_is_new() {
    for (method, larger) in [
        ("monte-carlo", 50),
        ("latin-hypercube", 80),
        ("importance", 50),
    ] {
        let folder = adder();
        run(&folder, method, "").result();
        let extended = run(&folder, method, &format!("samples={larger}")).result();
        assert_eq!(extended["evaluations"]["run"], larger - 40, "{method}");
    }
}

#[test]
fn formulas_give_the_same_bits_on_any_number_of_threads() {
    let folder = Folder::with_problem("rp8");
    for (method, samples) in [
        ("monte-carlo", 300_000),
        ("importance", 30_000),
        ("subset", 1000),
    ] {
        let samples = format!("--set=analysis.samples={samples}");
        let [one, many] = ["1", "4"].map(|jobs| {
            folder
                .run(&["-m", method, &samples, "--jobs", jobs])
                .result()
        });
        assert_eq!(one, many);
    }
}
