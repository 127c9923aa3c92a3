//! Single variables, against mpmath and against themselves.

use proptest::prelude::*;
use serde::Deserialize;

use super::{assert_close, parse, seeded, single, u, x};
use crate::probability::{Moments, normal};

#[derive(Deserialize)]
struct Reference {
    u: Vec<f64>,
    case: Vec<Case>,
}

#[derive(Deserialize)]
struct Case {
    table: String,
    x: Vec<f64>,
    /// dx/du at the middle four levels.
    slope: Vec<f64>,
    moments: Option<[f64; 2]>,
}

fn reference() -> Reference {
    toml::from_str(include_str!("reference.toml")).unwrap()
}

#[test]
fn quantiles_match_mpmath_out_to_twelve_standard_deviations() {
    let reference = reference();
    for case in &reference.case {
        let joint = single(&case.table);
        // These formulas have constants other than 1 to cancel, which leaves 32 digits.
        let reach = if ["atan", "0.3*"]
            .iter()
            .any(|part| case.table.contains(part))
        {
            8.0
        } else {
            12.0
        };
        for (&level, &expected) in reference
            .u
            .iter()
            .zip(&case.x)
            .filter(|(u, _)| u.abs() <= reach)
        {
            let what = format!("{} at {level}", case.table);
            assert_close(
                joint.to_physical(&u(&[level]))[0],
                expected,
                2e-10 * expected.abs(),
                &what,
            );
            // The float nearest to x may be a long way off in u, close to an end of the support.
            let [below, above] = [-1e-14, 1e-14]
                .map(|share| joint.to_standard(&x(&[expected + share * expected.abs()]))[0]);
            assert!(
                below - 1e-9 <= level && level <= above + 1e-9,
                "{what}: {below} to {above}"
            );
        }
    }
}

#[test]
fn slopes_and_densities_match_mpmath() {
    let reference = reference();
    for case in &reference.case {
        let joint = single(&case.table);
        for ((&level, &value), &slope) in reference.u[2..].iter().zip(&case.x[2..]).zip(&case.slope)
        {
            let what = format!("{} at {level}", case.table);
            assert_close(joint.jacobian(&u(&[level]))[0], slope, 1e-7 * slope, &what);
            assert_close(
                joint.log_density(&x(&[value])),
                (normal::pdf(level) / slope).ln(),
                1e-7,
                &what,
            );
        }
    }
}

#[test]
fn summaries_have_the_moments_after_truncation() {
    for case in reference().case {
        let Some(expected) = case.moments else {
            continue;
        };
        let summary = &single(&case.table).summaries(&[normal::cdf(-3.0)])[0];
        assert!(case.table.contains(&format!("'{}'", summary.family)));
        assert_eq!(summary.truncated, case.table.contains("truncate"));
        assert_close(
            summary.quantiles[0],
            case.x[2],
            1e-9 * case.x[2].abs(),
            &case.table,
        );
        for (found, expected) in [summary.mean, summary.std].into_iter().zip(expected) {
            assert_eq!(found.is_none(), expected.is_nan(), "{}", case.table);
            if let Some(found) = found {
                assert_close(found, expected, 1e-7 * expected.abs() + 1e-12, &case.table);
            }
        }
    }
}

#[test]
fn a_custom_formula_has_the_tails_of_the_family_that_it_spells_out() {
    for (cdf, support, named) in [
        (
            "0.5*(1 + erf(x/sqrt(2)))",
            "-inf, inf",
            "'normal', mean = 0, std = 1",
        ),
        (
            "0.5 + 0.5*erf(ln(x)/sqrt(8))",
            "0, inf",
            "'lognormal', median = 1, log_std = 2",
        ),
        (
            "1 - exp(-(x/3e8)^40)",
            "0, inf",
            "'weibull', shape = 40, scale = 3e8",
        ),
        (
            "1 - exp(-(x/1e-9)^0.5)",
            "0, inf",
            "'weibull', shape = 0.5, scale = 1e-9",
        ),
        (
            "1 - (1 + x)*exp(-x)",
            "0, inf",
            "'gamma', shape = 2, scale = 1",
        ),
        ("1 - (1 - x)^2.5", "0, 1", "'beta', alpha = 1, beta = 2.5"),
        (
            "0.5 + x/(2*sqrt(2 + x^2))",
            "-inf, inf",
            "'student-t', dof = 2",
        ),
        (
            "tanh(x/2)/(1 + tanh(x/2))*2",
            "0, inf",
            "'exponential', rate = 1",
        ),
        (
            "if(x < 0, 0, 1 - exp(-x^2/2))",
            "-inf, inf",
            "'rayleigh', scale = 1",
        ),
        (
            "exp(-exp(-(x - 1e5)/50))",
            "-inf, inf",
            "'gumbel', location = 1e5, scale = 50",
        ),
    ] {
        let custom = single(&format!(
            "dist = 'custom', cdf = '{cdf}', support = [{support}]"
        ));
        let named = single(&format!("dist = {named}"));
        for level in [-10.0, -8.0, -1.0, 0.3, 5.0, 8.0, 10.0] {
            let expected = named.to_physical(&u(&[level]))[0];
            assert_close(
                custom.to_physical(&u(&[level]))[0],
                expected,
                1e-7 * expected.abs(),
                cdf,
            );
        }
    }
}

#[test]
fn the_normal_quantile_inverts_the_distribution_function() {
    for step in 0..=3700 {
        let level = -0.01 * f64::from(step);
        assert_close(
            normal::quantile(normal::cdf(level)),
            level,
            1e-15 * (1.0 - level),
            "u",
        );
    }
    assert_close(normal::cdf(-9.0), 1.128_588e-19, 1e-25, "Φ(-9)");
    assert_close(
        normal::quantile(0.975),
        1.959_963_984_540_054,
        1e-15,
        "Φ⁻¹(0.975)",
    );
    assert_eq!(
        [0.0, 0.5, 1.0].map(normal::quantile),
        [f64::NEG_INFINITY, 0.0, f64::INFINITY]
    );
    assert!(
        [-0.1, 1.1, f64::NAN]
            .map(normal::quantile)
            .iter()
            .all(|u| u.is_nan())
    );
}

#[test]
fn values_stay_finite_and_ordered_at_any_distance() {
    for case in reference().case {
        let joint = single(&case.table);
        let values = [-100.0, -30.0, -20.0, 0.0, 20.0, 30.0, 100.0]
            .map(|level| joint.to_physical(&u(&[level]))[0]);
        assert!(
            values.is_sorted() && values.iter().all(|x| x.is_finite()),
            "{}: {values:?}",
            case.table
        );
        assert!(
            joint.to_physical(&u(&[f64::NAN]))[0].is_nan(),
            "{}",
            case.table
        );
        assert!(
            joint.to_standard(&x(&[f64::NAN]))[0].is_nan(),
            "{}",
            case.table
        );
    }
}

#[test]
fn outside_the_support_there_is_no_density() {
    for table in [
        "dist = 'lognormal', mean = 1, std = 1",
        "dist = 'normal', mean = 1, std = 1, truncate = [0, 2]",
        "dist = 'custom', cdf = 'x^2', support = [0, 1]",
    ] {
        assert_eq!(single(table).log_density(&x(&[-0.5])), f64::NEG_INFINITY);
        assert_eq!(single(table).to_standard(&x(&[-0.5]))[0], f64::NEG_INFINITY);
    }
}

#[test]
fn other_moments_keep_the_family_and_the_truncation() {
    for rest in [
        "'weibull', location = 1",
        "'gumbel', truncate = [3, 9]",
        "'beta', upper = 12",
        "'gev', shape = 0.1",
    ] {
        let changed = single(&format!("dist = {rest}, mean = 5, std = 1"))
            .with_moments(&[(
                0,
                Moments {
                    mean: 6.0,
                    std: 2.0,
                },
            )])
            .unwrap();
        let expected =
            single(&format!("dist = {rest}, mean = 6, std = 2")).to_physical(&u(&[2.0]))[0];
        assert_close(changed.to_physical(&u(&[2.0]))[0], expected, 1e-12, rest);
    }
    let negative = Moments {
        mean: -1.0,
        std: 1.0,
    };
    assert!(
        single("dist = 'lognormal', mean = 1, std = 1")
            .with_moments(&[(0, negative)])
            .is_none()
    );
    assert!(single("dist = 'student-t', dof = 2").moments(0).is_none());
}

const BY_MOMENTS: [&str; 15] = [
    "'normal'",
    "'lognormal'",
    "'uniform'",
    "'gumbel'",
    "'gumbel-min'",
    "'weibull'",
    "'frechet'",
    "'gev', shape = -0.1",
    "'pareto'",
    "'exponential'",
    "'gamma'",
    "'beta', upper = 'top'",
    "'triangular'",
    "'rayleigh'",
    "'student-t', dof = 7",
];

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn any_family_has_the_moments_asked_for_and_maps_both_ways(
        family in proptest::sample::select(&BY_MOMENTS[..]),
        log_mean in -6.0..11.0,
        log_cov in -3.0..0.2,
        level in -8.0..8.0,
    ) {
        let (mean, cov) = (10f64.powf(log_mean), 10f64.powf(log_cov));
        let text = format!("[variables]\ntop = {:e}\nx = {{ dist = {family}, mean = {mean:e}, cov = {cov} }}", 9.0 * mean);
        let joint = parse(&text).unwrap();
        let moments = joint.moments(0).unwrap();
        assert_close(moments.mean, mean, 1e-12 * mean, &text);
        assert_close(moments.std, mean * cov, 1e-9 * mean * cov, &text);
        let value = joint.to_physical(&u(&[level]))[0];
        let [below, above] = [-1e-14, 1e-14].map(|share| joint.to_standard(&x(&[value + share * value.abs()]))[0]);
        prop_assert!(below - 1e-9 <= level && level <= above + 1e-9, "{below} to {above}");
    }

    #[test]
    fn gamma_and_beta_are_inverted_for_any_shape(log_a in -1.2..6.0, log_b in -1.2..6.0, level in -8.0..8.0) {
        let (a, b) = (10f64.powf(log_a), 10f64.powf(log_b));
        for table in [format!("dist = 'gamma', shape = {a}, scale = 1"), format!("dist = 'beta', alpha = {a}, beta = {b}"), format!("dist = 'student-t', dof = {}", a + 0.5)] {
            let joint = single(&table);
            let value = joint.to_physical(&u(&[level]))[0];
            let [below, above] = [-1e-14, 1e-14].map(|share| joint.to_standard(&x(&[value + share * value.abs()]))[0]);
            prop_assert!(below - 1e-8 <= level && level <= above + 1e-8, "{table}: {below} to {above}");
        }
    }

    #[test]
    fn extreme_parameters_are_refused_or_computed_without_a_panic(
        keys in proptest::sample::select(&[("mean", "std"), ("mean", "cov"), ("shape", "scale"), ("alpha", "beta"), ("dof", "scale"), ("lower", "upper")][..]),
        family in proptest::sample::select(&BY_MOMENTS[..]),
        values in proptest::array::uniform2(proptest::sample::select(&["0", "-1", "1", "1e-320", "1e-200", "1e-9", "1e7", "1e300", "inf", "nan"][..])),
    ) {
        let family = family.split(',').next().unwrap();
        let text = format!("variables.x = {{ dist = {family}, {} = {}, {} = {} }}", keys.0, values[0], keys.1, values[1]);
        if let Ok(joint) = parse(&text) {
            let values = [-3.0, 0.0, 3.0].map(|level| joint.to_physical(&u(&[level]))[0]);
            prop_assert!(values.is_sorted(), "{text}: {values:?}");
        }
    }
}
