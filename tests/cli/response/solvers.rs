//! Behind a solver: rounded output, the cache, the budget and failed runs.

use super::{analyse, assert_ratio, cdf, index, phi, runs, standard};
use crate::support::{Folder, answer, assert_near, has_warning, number};

/// A solver `name` that prints an awk `expression` of x and y to five digits, and logs its inputs.
fn solver(name: &str, expression: &str) -> String {
    format!(
        r#"[solvers.{name}]
command = '''echo {{{{x}}}} {{{{y}}}} | tee -a "$STUDY_DIR/{name}.log" | awk '{{ x = $1; y = $2; printf "out %.4e\n", {expression} }}' '''
outputs.{name} = {{ regex = 'out (\S+)' }}
"#
    )
}

fn exponential() -> Folder {
    let wanted = "analysis = { response = 'z', levels = [0.5], probabilities = [0.999] }\n";
    standard(
        "xy",
        &format!("{wanted}{}", solver("z", "exp(0.18*x + 0.24*y)")),
    )
}

#[test]
fn rounded_output_will_do_and_a_second_command_runs_nothing() {
    for method in ["mv", "amv", "amv+", "form"] {
        let folder = exponential();
        let first = analyse(&folder, method, &[]).result();
        for (level, probability) in cdf(&first).into_iter().filter(|_| method != "mv") {
            assert_near(index(probability), level.ln() / 0.3, 0.03);
        }
        let second = analyse(&folder, method, &[]).result();
        assert_eq!(second["evaluations"]["run"], 0);
        assert_eq!(answer(first), answer(second));
    }
}

#[test]
fn a_budget_ends_the_analysis_and_a_larger_one_resumes_it() {
    for method in ["mv", "amv", "amv+", "form"] {
        let whole = analyse(&exponential(), method, &[]).result();
        let (folder, budget) = (exponential(), runs(&whole) - 1.0);
        let cut = analyse(&folder, method, &[&format!("max_evaluations={budget}")])
            .exits(3)
            .json();
        assert_eq!((&cut["stop"], runs(&cut)), (&"budget".into(), budget));
        assert!(method.len() < 4 || cdf(&cut).len() == 1);
        let resumed = analyse(&folder, method, &[]).result();
        assert!(number(&resumed, "/evaluations/run") <= 1.0);
        assert_eq!(answer(resumed), answer(whole));
    }
}

#[test]
fn a_failed_run_costs_its_own_point_or_stops_everything() {
    let folder = standard(
        "xy",
        "analysis = { response = 'x + y + 0*sqrt(x + 1)', probabilities = [0.001, 0.9] }",
    );
    for method in ["amv", "amv+", "form"] {
        let result = analyse(&folder, method, &[]).exits(3).json();
        assert!(
            has_warning(&result, "level-not-found")
                && has_warning(&result, "undefined-limit-state")
        );
        assert_eq!(cdf(&result).len(), 1);
        assert_ratio(&result, "/cdf/0/level", 2_f64.sqrt() * index(0.9), 1e-6);
        analyse(&folder, method, &["on_failure=stop"]).exits(1);
    }
}

#[test]
fn amv_plus_steps_back_from_a_failed_run() {
    let folder = standard("x", "limit_states.g = 'sqrt(2.5 - x) - 0.3'");
    assert_near(
        number(&analyse(&folder, "amv+", &[]).result(), "/beta"),
        2.41,
        0.01,
    );
}

#[test]
fn one_run_serves_all_limit_states_and_a_system_resumes() {
    let study =
        "limit_states = { a = '12 - z', b = '12 - z + x - y' }\nsystem.failure = 'a and b'\n";
    let folder = standard("xy", &format!("{study}{}", solver("z", "10 + x")));
    let cut = analyse(&folder, "form", &["max_evaluations=12"])
        .exits(3)
        .json();
    assert!(cut["pf"].is_null() && cut["stop"] == "budget");
    let result = analyse(&folder, "form", &[]).result();
    assert_ratio(&result, "/pf", phi(-2.0).powi(2), 0.01);
    let log = folder.read("z.log");
    let points: std::collections::HashSet<&str> = log.lines().collect();
    assert!(points.len() == log.lines().count() && (points.len() as f64) < runs(&result));
    let budget = format!("max_evaluations={}", runs(&result) - 1.0);
    assert!(analyse(&folder, "form", &[&budget]).exits(3).json()["pf"].is_null());
}

#[test]
fn a_later_configuration_runs_only_where_the_earlier_one_is_failing() {
    let study =
        "limit_states = { a = '13 - intact', b = '11 - damaged' }\nsystem.failure = 'a then b'\n";
    let solvers = solver("intact", "10 + x") + &solver("damaged", "10 + y");
    let folder = standard("xy", &format!("{study}{solvers}"));
    assert_ratio(
        &analyse(&folder, "form", &[]).result(),
        "/pf",
        phi(-3.0) * phi(-1.0),
        0.01,
    );
    for line in folder.read("damaged.log").lines() {
        assert!(
            line.split(' ').next().unwrap().parse::<f64>().unwrap() > 2.8,
            "{line}"
        );
    }
}
