//! Rank correlation and copulas.

use super::{assert_close, mistakes::assert_refused, u, x};
use crate::numerics::Stream;
use crate::probability::{Joint, Moments, normal};

const FAMILIES: [&str; 6] = [
    "'clayton', tau = 0.5",
    "'gumbel', tau = 0.5",
    "'frank', tau = 0.5",
    "'frank', tau = -0.5",
    "'student-t', tau = 0.5, dof = 4",
    "'normal', tau = 0.5",
];

fn study(dependence: &str) -> String {
    let variable = |name| format!("{name} = {{ dist = 'normal', mean = 0, std = 1 }}\n");
    format!(
        "[variables]\n{}[dependence]\n{dependence}",
        ["a", "b", "c"].map(variable).concat()
    )
}

fn joined(family: &str) -> Joint {
    Joint::from_toml(&study(&format!(
        "copulas = [{{ family = {family}, variables = ['b', 'a'] }}]"
    )))
}

#[test]
fn conditional_distributions_and_densities_agree_with_openturns() {
    let points = [[-3.0, -2.5], [0.5, -1.0], [3.0, 3.5]];
    // At each point, Φ⁻¹ of the second variable's conditional probability, and ln c.
    let expected = [
        [
            [1.499_169_2, 3.012_673],
            [-2.270_175_6, -1.544_353],
            [3.196_369_6, 1.095_448],
        ],
        [
            [-1.076_703_2, 2.739_655],
            [-1.711_816_1, -0.887_502],
            [2.182_673_7, 4.805_885],
        ],
        [
            [-1.813_915_4, 1.707_221],
            [-1.917_853_2, -1.352_558],
            [3.005_081_8, 1.740_986],
        ],
        [
            [-3.676_343_3, -3.942_877],
            [-0.830_408_7, 0.445_723],
            [4.446_882_6, -3.977_162],
        ],
        [
            [0.155_702_9, 3.552_402],
            [-1.828_304_8, -1.060_644],
            [2.005_931_6, 4.963_867],
        ],
        [
            [-0.535_533_9, 3.328_175],
            [-1.914_213_6, -0.985_533],
            [1.949_747_5, 4.570_816],
        ],
    ];
    for (family, expected) in FAMILIES.into_iter().zip(expected) {
        let joint = joined(family);
        for ([a, b], [own, log_density]) in points.into_iter().zip(expected) {
            assert_close(joint.to_physical(&u(&[a, own, 0.0]))[1], b, 1e-6, family);
            let point = x(&[a, b, 0.0]);
            assert_close(joint.to_standard(&point)[1], own, 1e-6, family);
            let margins: f64 = point.iter().map(|&z| normal::log_pdf(z)).sum();
            assert_close(
                joint.log_density(&point) - margins,
                log_density,
                1e-5,
                family,
            );
        }
    }
}

#[test]
fn both_tails_keep_their_digits() {
    let extremes = [
        "'clayton', tau = 0.99",
        "'gumbel', tau = 0.99",
        "'gumbel', tau = 1e-6",
        "'frank', tau = 0.99",
        "'frank', tau = 1e-6",
        "'student-t', tau = -0.9, dof = 1",
    ];
    let places = [-12.0, -8.0, -0.3, 2.0, 8.0, 12.0];
    for family in FAMILIES.into_iter().chain(extremes) {
        let joint = joined(family);
        for (a, b) in places.into_iter().flat_map(|a| places.map(|b| (a, b))) {
            let back = joint.to_standard(&joint.to_physical(&u(&[a, b, 0.0])));
            assert_close(back[1], b, 1e-7, &format!("{family} at {a}"));
        }
        assert!(
            joint.to_physical(&u(&[50.0, -50.0, 0.0]))[1].is_finite(),
            "{family}"
        );
    }
    // Given one far value, the other is beyond it with half the coefficient of tail dependence.
    for (family, far, coefficient) in [(0, -9.0, 0.5_f64.sqrt()), (1, 9.0, 2.0 - 2.0_f64.sqrt())] {
        let own = joined(FAMILIES[family]).to_standard(&x(&[far, far, 0.0]))[1];
        assert_close(
            normal::cdf(-own * f64::signum(far)),
            0.5 * coefficient,
            1e-9,
            "tail",
        );
    }
}

fn chain() -> Joint {
    Joint::from_toml(
        "[variables]
        a = { dist = 'lognormal', mean = 5, cov = 0.3 }
        b = { dist = 'normal', mean = 10, std = 2 }
        c = { dist = 'gumbel', mean = 3, std = 1 }
        d = { dist = 'normal', mean = 1, std = 1 }
        [dependence]
        rank_correlation = [['a', 'b', 0.6]]
        copulas = [
            { family = 'clayton', variables = ['c', 'd'], tau = 0.3 },
            { family = 'gumbel', variables = ['b', 'c'], tau = '1/4' },
        ]",
    )
}

#[test]
fn the_jacobian_follows_a_chain_of_copulas() {
    let (joint, point) = (chain(), u(&[0.7, -1.2, 2.0, 0.4]));
    let jacobian = joint.jacobian(&point);
    for axis in 0..4 {
        let [below, above] = [-1e-4, 1e-4].map(|step| {
            let mut moved = point.clone();
            moved[axis] += step;
            joint.to_physical(&moved).0
        });
        assert!(((above - below) / 2e-4 - jacobian.column(axis)).amax() < 1e-6);
    }
    let back = joint.to_standard(&joint.to_physical(&point));
    assert!((back.0 - point.0).amax() < 1e-10);
}

#[test]
fn scores_under_copulas_are_the_slopes_of_the_log_density() {
    let joint = chain();
    let points = Stream::new(1, "scores").normals(0..1, 4);
    let (slopes, point) = (
        joint.moment_slopes(&points, &[1.0]),
        joint.to_physical(&points.point(0)),
    );
    for (axis, [by_mean, _]) in slopes.into_iter().enumerate() {
        let Moments { mean, std } = joint.moments(axis).unwrap();
        let [below, above] = [mean - 1e-3, mean + 1e-3].map(|mean| {
            joint
                .with_moments(&[(axis, Moments { mean, std })])
                .unwrap()
                .log_density(&point)
        });
        assert_close(by_mean.unwrap(), (above - below) / 2e-3, 1e-4, "score");
    }
}

#[test]
fn a_rank_correlation_is_that_of_the_probabilities() {
    let joint = Joint::from_toml(
        "variables.a = { dist = 'uniform', lower = 0, upper = 1 }
        variables.b = { dist = 'pareto', shape = 1, scale = 1 }
        dependence.rank_correlation = [['a', 'b', -0.7]]",
    );
    let count = 100_000;
    let sample = joint.to_physical_batch(&Stream::new(1, "ranks").normals(0..count, 2));
    let pairs = sample.column(0).iter().zip(sample.column(1));
    let sum: f64 = pairs.map(|(a, b)| (a - 0.5) * (0.5 - 1.0 / b)).sum();
    assert_close(12.0 * sum / count as f64, -0.7, 0.01, "Spearman");
}

#[test]
fn a_wrong_copula_is_refused() {
    let copula = |keys: &str| format!("copulas = [{{ {keys} }}]");
    let pair = "variables = ['a', 'c']";
    for (dependence, key, words) in [
        (
            copula(&format!("family = 'gumbel', {pair}, tau = -0.2")),
            "copulas.0.tau",
            "`frank`",
        ),
        (
            copula(&format!("family = 'frank', {pair}, tau = 1")),
            "copulas.0.tau",
            "to 0.99",
        ),
        (
            copula(&format!("family = 'student-t', {pair}, tau = 0.2")),
            "copulas.0.family",
            "`dof`",
        ),
        (
            copula("family = 'frank', variables = ['a', 'b', 'c'], tau = 0.2"),
            "copulas.0.variables",
            "two",
        ),
        (
            copula("family = 'frank', variables = ['a', 'z'], tau = 0.2"),
            "copulas.0.variables.1",
            "unknown",
        ),
        (
            copula(&format!("family = 'frank', {pair}, tau = 0.2"))
                + "\ncorrelation = [['b', 'c', 0.3]]",
            "copulas.0.variables",
            "move `c` above `a`",
        ),
        (
            "correlation = [['a', 'b', 0.3]]\nrank_correlation = [['b', 'a', 0.3]]".to_owned(),
            "rank_correlation.0",
            "already",
        ),
        (
            "rank_correlation = [['a', 'b', 1.5]]".to_owned(),
            "rank_correlation.0.2",
            "between",
        ),
    ] {
        assert_refused(&study(&dependence), &format!("dependence.{key}"), words);
    }
}
