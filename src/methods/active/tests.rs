use super::correction::CorrectionSample;
use super::exploration::{Exploration, Subspace};
use super::*;
use crate::analysis::Code;
use crate::analysis::testing::{Function, problem};
use crate::kriging::emulator::Emulator;
use crate::kriging::learning::{Misclassification, population};
use crate::kriging::piecewise;
use crate::kriging::surrogate::{Prediction, Surrogate};
use crate::numerics::design::simplex;
use crate::probability::Joint;
use crate::probability::normal::cdf;

fn fitted(
    dimension: usize,
    designs: usize,
    function: fn(&[f64]) -> f64,
    rng: &mut Rng,
) -> Surrogate {
    let problem = problem(Joint::standard(dimension));
    let mut runs = Runs::new(&problem);
    for skipped in (0..designs).map(|design| design.min(1)) {
        runs.evaluate(
            &mut Function::new(function),
            &simplex(dimension, rng)[skipped..],
        )
        .unwrap();
    }
    Emulator::new(&problem, Event::Failure, piecewise::Effort::Smooth).update(&runs, false, rng)
}

fn run(dimension: usize, function: impl FnMut(&[f64]) -> f64) -> (Outcome, usize) {
    let mut model = Function::new(function);
    let outcome = Active::default()
        .run(&problem(Joint::standard(dimension)), &mut model)
        .unwrap();
    (outcome, model.evaluations)
}

#[track_caller]
fn assert_right(outcome: &Outcome, exact: f64) {
    let (pf, [low, high]) = (outcome.pf.unwrap(), outcome.interval.unwrap());
    assert_eq!(outcome.stop, Stop::Converged);
    assert!(
        (pf / exact - 1.0).abs() < 0.1 && low < exact && exact < high,
        "{pf} in {low}..{high}, not {exact}"
    );
}

#[test]
fn the_next_points_lie_near_the_design_point_and_apart() {
    let mut rng = Rng::new(1, "test");
    let surrogate = fitted(2, 2, |u| 3.0 - u[0] + 0.1 * libm::sin(u[1]), &mut rng);
    let population = population(&surrogate, 2000, None, &mut rng);
    let points = Misclassification::new(&surrogate, &population, 1.0, &[], &mut rng).best_points(3);
    assert!(
        points
            .iter()
            .all(|point| (point[0] - 3.0).abs() < 0.7 && point[1].abs() < 3.0),
        "{points:?}"
    );
    assert!((points[0][1] - points[1][1]).abs() > 0.3);
}

#[test]
fn a_safe_run_rules_out_the_arc_that_geometry_says_and_probes_the_rest() {
    let mut rng = Rng::new(1, "test");
    let surrogate = fitted(2, 3, |u| 30.0 - u[0], &mut rng);
    // At twice the distance of the modes, a run lies in the half-planes within 60° of it.
    let space = Subspace {
        surrogate: &surrogate,
        axes: &[0, 1],
    };
    let mut exploration = Exploration::new(space, 0.0, &mut rng);
    exploration.rule_out(&[vec![0.0, 8.0]]);
    assert!((exploration.unseen() - 2.0 / 3.0).abs() < 0.02);
    let probes = exploration.probes(4, 0.0, &mut rng);
    assert!(probes.len() >= 3 && probes.iter().all(|probe| probe[1] < 4.0));
}

#[test]
fn a_far_failure_is_followed_up_along_the_slope_unless_that_is_no_news() {
    let mut rng = Rng::new(1, "test");
    let surrogate = fitted(2, 3, |u| 6.0 - 0.6 * u[0] - 0.8 * u[1], &mut rng);
    let space = Subspace {
        surrogate: &surrogate,
        axes: &[0, 1],
    };
    // Modes are looked for at β = 4 where no failure is known, and at 6.5 at most.
    let (near, far) = [0.0, 1e-12]
        .map(|pf| Exploration::new(space, pf, &mut rng))
        .into();
    let point = near.likeliest_mode(&[9.0, 1.0], &[]).unwrap();
    assert!(
        (point[0] - 0.6 * 4.1).abs() < 0.05 && (point[1] - 0.8 * 4.1).abs() < 0.05,
        "{point:?}"
    );
    assert_eq!(near.likeliest_mode(&[9.0, 1.0], &[vec![2.0, 3.0]]), None);
    assert_eq!(far.likeliest_mode(&[9.0, 1.0], &[]), None);
}

#[test]
fn a_sample_of_true_runs_corrects_a_surrogate_that_is_off() {
    let mut rng = Rng::new(1, "test");
    let surrogate = fitted(3, 1, |u| 2.0 - u[0], &mut rng);
    let population = population(&surrogate, 10_000, None, &mut rng);
    let sample = CorrectionSample::plan(&population, 2000, 1.5, &mut rng).unwrap();
    let correction =
        sample.correction(&sample.points.iter().map(|u| u[0] > 2.2).collect::<Vec<_>>());
    let needed = cdf(-2.2) / population.expectation(Prediction::failure);
    assert!(
        needed < 0.8
            && (correction.factor - needed).abs() < 0.08
            && correction.standard_error < 0.05,
        "{correction:?} {needed}"
    );
}

#[test]
fn a_plane_takes_few_runs_however_rare_and_in_any_unit() {
    for (beta, unit) in [(-1.0, 1.0), (3.0, 1e-9), (9.0, 1e9)] {
        let (outcome, runs) = run(2, |u| unit * (beta - 0.6 * u[0] - 0.8 * u[1]));
        assert_right(&outcome, cdf(-beta));
        assert!(runs < 20, "{runs}");
        let point = &outcome.design_points[0];
        assert!(
            (point.beta - beta).abs() < 0.03 && (point.importance["x2"] - 0.64).abs() < 0.03,
            "{point:?}"
        );
    }
}

#[test]
fn a_steep_mode_behind_a_shallow_one_is_found() {
    let (outcome, _) = run(3, |u| (3.0 - u[0]).min(200.0 * (3.0 + u[2])));
    assert_right(&outcome, 1.0 - cdf(3.0) * cdf(3.0));
    assert_eq!(outcome.design_points.len(), 2);
}

#[test]
fn a_jump_without_a_warning_slope_is_found() {
    assert_right(
        &run(2, |u| if u[0] < -2.8 { -1.0 } else { 6.0 - 0.2 * u[1] }).0,
        cdf(-2.8),
    );
}

#[test]
fn failure_ends_again_beyond_a_resonance() {
    // The amplitude exceeds 0.9 within a third of a width of the peak.
    let amplitude = |u: f64| 1.0 / (1.0 + (u - 2.0) * (u - 2.0) / 0.36);
    let (outcome, _) = run(2, |u| 0.9 - amplitude(0.6 * u[0] + 0.8 * u[1]));
    assert_right(&outcome, cdf(-1.8) - cdf(-2.2));
}

#[test]
fn a_margin_that_is_clipped_at_zero_fails_there() {
    assert_right(
        &run(2, |u| (2.8 - 0.6 * u[0] - 0.8 * u[1]).max(0.0)).0,
        cdf(-2.8),
    );
}

#[test]
fn noise_counts_as_the_randomness_that_it_is() {
    let mut rng = Rng::new(2, "noise");
    let (outcome, _) = run(2, |u| 2.5 - u[0] + 0.05 * rng.normal_vector(1)[0]);
    assert_right(&outcome, cdf(-2.5 / 1.0025_f64.sqrt()));
}

#[test]
fn a_model_that_never_fails_gets_no_number() {
    for function in [(|_| 1.0) as fn(&[f64]) -> f64, |u| 2.0 + u[0] * u[0]] {
        let (outcome, runs) = run(2, function);
        assert_eq!((outcome.pf, outcome.stop), (None, Stop::Stalled));
        assert!(
            outcome.warnings[0].code == Code::NoFailureFound && runs < 150,
            "{runs}"
        );
    }
}

#[test]
fn a_model_that_always_fails_has_probability_one() {
    for value in [0.0, -3.0] {
        assert!(run(2, |_| value).0.pf.unwrap() > 0.98);
    }
}
