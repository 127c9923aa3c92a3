use super::basis::Basis;
use super::*;
use crate::analysis::testing::{Function, problem};
use crate::analysis::{Code, OnFailure};
use crate::probability::{Joint, normal};

type LimitState = fn(&[f64]) -> f64;

// The three formulas of Chowdhury and Rao (2011).
const PARABOLA: LimitState = |u| 7.0 - u[0].powi(2) - u[1];
const CUBIC: LimitState = |u| 5.0 + 0.5 * (u[0] + 2.0).powi(3) - 1.5 * (u[0] + 2.0).powi(2) - u[1];
const QUARTIC: LimitState = |u| 3.0 + 2.0 * (u[0] - 0.1).powi(4) - (u[0] - 0.1).powi(2) - u[1];
/// Two failure regions, which lean opposite ways along the second axis.
const SKEWED: LimitState = |u| 7.0 - u[0].powi(2) - u[0] * u[1];

fn run(method: &dyn Method, problem: &Problem, g: impl FnMut(&[f64]) -> f64) -> (Outcome, usize) {
    let mut model = Function::new(g);
    (method.run(problem, &mut model).unwrap(), model.evaluations)
}

fn plane() -> Problem {
    problem(Joint::standard(2))
}

fn error(outcome: &Outcome, exact: f64) -> f64 {
    (outcome.pf.unwrap() / exact - 1.0).abs()
}

fn warns(outcome: &Outcome, code: Code) -> bool {
    outcome.warnings.iter().any(|warning| warning.code == code)
}

#[test]
fn the_papers_formulas_take_its_runs() {
    for (g, points, scheme, exact, runs) in [
        (PARABOLA, 5, Scheme::Ff, 9.580e-3, 21),
        (PARABOLA, 5, Scheme::Fs, 9.580e-3, 45),
        (PARABOLA, 5, Scheme::Sf, 9.580e-3, 33),
        (CUBIC, 7, Scheme::Ff, 6.849e-4, 22),
        (CUBIC, 7, Scheme::Fs, 6.849e-4, 52),
        (QUARTIC, 7, Scheme::Ff, 9.625e-4, 22),
    ] {
        let (outcome, spent) = run(
            &Multicut {
                scheme,
                points,
                ..Multicut::default()
            },
            &plane(),
            g,
        );
        assert!(error(&outcome, exact) < 0.05, "{scheme:?}: {outcome:?}");
        assert_eq!(
            (spent, outcome.interval, warns(&outcome, Code::PoorFit)),
            (runs, None, false)
        );
    }
}

#[test]
fn blending_follows_an_interaction_that_one_cut_cannot_see() {
    // By quadrature over the first variable: the mean of Φ((u² - 7) / |u|).
    let density = |u: f64| normal::pdf(u) * normal::cdf((u * u - 7.0) / u);
    let exact = 2.0
        * (1..8000)
            .map(|step| density(f64::from(step) * 1e-3) * 1e-3)
            .sum::<f64>();
    let (single, _) = run(&Hdmr::default(), &plane(), SKEWED);
    let (blended, _) = run(&Multicut::default(), &plane(), SKEWED);
    let (pairs, runs) = run(
        &Hdmr {
            order: 2,
            ..Hdmr::default()
        },
        &plane(),
        SKEWED,
    );
    // The paper's blend of 7 - x² ∓ 3y about (±3, 0), integrated on a fine grid with NumPy.
    assert!(error(&blended, 0.01174) < 0.05, "{:?}", blended.pf);
    assert!(error(&blended, exact) < 0.6 * error(&single, exact));
    assert!(warns(&blended, Code::PoorFit));
    assert!(error(&pairs, exact) < 0.05 && runs == 49 + pairs.details.checking_runs.unwrap_or(0));
}

#[test]
fn the_blend_is_the_papers_weighted_mean() {
    let (problem, cuts) = (plane(), Cuts::new(2, 5, false));
    let centres = [2, -2].map(|step| Node::origin().moved(0, step));
    let mut lattice = Lattice::new(&problem);
    lattice
        .evaluate(&mut Function::new(SKEWED), cuts, &centres)
        .unwrap();
    let fit = |centre| Expansion::fit(&lattice, cuts, Interpolation::Lagrange, centre).unwrap();
    let blend = Blend::new(
        &lattice,
        cuts,
        Interpolation::Lagrange,
        centres.iter().map(fit).collect(),
    );
    // At (2, 3) the expansions are 3 ∓ 6, and their centres 3 and 5 away.
    assert!(
        (blend.at(&[2.0, 3.0], f64::INFINITY)[0] - (5.0 * -3.0 + 3.0 * 9.0) / 8.0).abs() < 1e-12
    );
    assert!((blend.at(&[-2.0, 0.0], f64::INFINITY)[0] - 3.0).abs() < 1e-12);
}

#[test]
fn moving_least_squares_hit_the_points_and_keep_parabolas() {
    let nodes: Vec<f64> = (-3..=3).map(f64::from).collect();
    let basis = Basis::new(Interpolation::Mls, nodes.clone());
    let at = |place: f64, f: fn(f64) -> f64| {
        let mut weights = [0.0; 7];
        basis.weights(place, &mut weights);
        weights
            .iter()
            .zip(&nodes)
            .map(|(weight, &node)| weight * f(node))
            .sum::<f64>()
    };
    assert!(
        nodes
            .iter()
            .all(|&node| (at(node, f64::sin) - node.sin()).abs() < 1e-9)
    );
    assert!(
        [0.4, 2.7, -5.0]
            .iter()
            .all(|&x| (at(x, |x| x * x - x) - (x * x - x)).abs() < 1e-7)
    );
}

#[test]
fn failure_beyond_the_cuts_draws_a_warning() {
    let (short, _) = run(
        &Hdmr {
            points: 5,
            ..Hdmr::default()
        },
        &plane(),
        PARABOLA,
    );
    let (long, _) = run(&Hdmr::default(), &plane(), PARABOLA);
    assert!(warns(&short, Code::Extrapolation) && long.warnings.is_empty());
}

#[test]
fn the_policy_decides_near_a_failed_run() {
    let crashing = |u: &[f64]| if u[0] < -2.5 { f64::NAN } else { 2.0 - u[1] };
    let (bound, _) = run(&Hdmr::default(), &plane(), crashing);
    let (safe, _) = run(
        &Hdmr::default(),
        &Problem {
            on_failure: OnFailure::Safe,
            ..plane()
        },
        crashing,
    );
    let (fails, crashes) = (normal::cdf(-2.0), normal::cdf(-2.5));
    assert!(error(&safe, fails) < 0.05 && error(&bound, fails + crashes) < 0.05);
    assert!(bound.interval.unwrap()[0] < fails * 1.02);
}

#[test]
fn variables_without_effect_add_no_reference_points() {
    let (outcome, _) = run(&Multicut::default(), &problem(Joint::standard(4)), |u| {
        0.2 - u[0]
    });
    assert_eq!(outcome.details.reference_points.as_ref().unwrap().len(), 1);
    assert!(error(&outcome, normal::cdf(-0.2)) < 0.05);
}
