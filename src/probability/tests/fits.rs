//! Fits to data, and their predictive distributions.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::{assert_close, mistakes::assert_refused, single, u, x};
use crate::numerics::{Stream, thin};
use crate::probability::{Joint, Moments, normal};

const CORES: [f64; 12] = [
    31.2, 28.4, 35.1, 33.0, 26.9, 30.5, 38.2, 29.7, 32.4, 27.8, 34.0, 31.9,
];
/// Yearly maxima of the sea level in metres, from Coles (2001).
const PORT_PIRIE: [f64; 65] = [
    4.03, 3.83, 3.65, 3.88, 4.01, 4.08, 4.18, 3.80, 4.36, 3.96, 3.98, 4.69, 3.85, 3.96, 3.85, 3.93,
    3.75, 3.63, 3.57, 4.25, 3.97, 4.05, 4.24, 4.22, 3.73, 4.37, 4.06, 3.71, 3.96, 4.06, 4.55, 3.79,
    3.89, 4.11, 3.85, 3.86, 3.86, 4.21, 4.01, 4.11, 4.24, 3.96, 4.21, 3.74, 3.85, 3.88, 3.66, 4.11,
    3.71, 4.18, 3.90, 3.78, 3.91, 3.72, 4.00, 3.66, 3.62, 4.33, 4.55, 3.75, 4.08, 3.90, 3.88, 3.94,
    4.33,
];

fn fitted(keys: &str, values: &[f64]) -> Joint {
    single(&format!("dist = {keys}, data = {values:?}"))
}

fn at(variable: &Joint, place: f64) -> f64 {
    variable.to_physical(&u(&[place]))[0]
}

fn sample(truth: &Joint, seed: u64, count: u64) -> Vec<f64> {
    let normals = Stream::new(seed, "data").normals(0..count, 1);
    truth.to_physical_batch(&normals).column(0).to_vec()
}

/// The mean, and the scale s √(1 + 1/n) of the predictive t distribution.
fn mean_and_scale(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (mean, (squares / (count - 1.0) * (1.0 + 1.0 / count)).sqrt())
}

#[test]
fn maximum_likelihood_agrees_with_scipy() {
    // The log-likelihood, and the values at 1% and 99%.
    for (keys, expected) in [
        ("'normal'", [-30.639_838, 24.358_471, 38.824_862]),
        ("'lognormal'", [-30.448_544, 25.070_984, 39.430_550]),
        ("'gumbel'", [-30.448_834, 26.051_736, 42.296_859]),
        ("'gumbel-min'", [-32.084_433, 18.282_101, 38.157_488]),
        (
            "'weibull', location = 20",
            [-30.758_219, 24.048_818, 38.718_529],
        ),
        ("'frechet'", [-30.619_991, 26.264_739, 44.653_888]),
        ("'gamma'", [-30.497_379, 24.865_939, 39.201_168]),
        (
            "'exponential', location = 25",
            [-34.629_675, 25.066_248, 55.355_747],
        ),
        (
            "'rayleigh', location = 25",
            [-30.277_783, 25.730_650, 40.640_177],
        ),
        ("'pareto'", [-31.082_702, 26.942_208, 55.176_199]),
        ("'uniform'", [-29.097_633, 27.013, 38.087]),
        (
            "'beta', lower = 20, upper = 45",
            [-30.492_216, 24.898_652, 38.665_999],
        ),
        (
            "'student-t', dof = 4",
            [-31.075_630, 21.583_413, 41.248_950],
        ),
        ("'gev'", [-30.331_649, 25.603_036, 39.834_019]),
    ] {
        let variable = fitted(&format!("{keys}, predictive = false"), &CORES);
        let [low, high] = [0.01, 0.99].map(|p| at(&variable, normal::quantile(p)));
        let found = [
            variable.fit(0).unwrap().log_likelihood().unwrap(),
            low,
            high,
        ];
        for (found, expected) in found.into_iter().zip(expected) {
            assert_close(found, expected, 2e-5, keys);
        }
    }
}

#[test]
fn the_sea_levels_of_port_pirie_give_the_known_fits() {
    for (keys, expected) in [
        (
            "'gev', predictive = false",
            &[3.874_75, 0.198_04, -0.050_11][..],
        ),
        ("'gumbel', predictive = false", &[3.869_44, 0.194_89]),
    ] {
        let parameters = fitted(keys, &PORT_PIRIE).fit(0).unwrap().parameters();
        assert_eq!(parameters.len(), expected.len());
        for ((name, found), expected) in parameters.into_iter().zip(expected) {
            assert_close(found, *expected, 1e-5, name);
        }
    }
}

#[test]
fn the_five_percent_values_are_those_of_en_1990_table_d1() {
    for (count, k) in [(3, 3.37), (5, 2.33), (10, 1.92), (30, 1.73)] {
        let values = &PORT_PIRIE[..count];
        let (mean, scale) = mean_and_scale(values);
        let std = scale / (1.0 + 1.0 / count as f64).sqrt();
        let found = fitted("'normal', fractile = 0.05", values).characteristic(0);
        assert_close((mean - found.unwrap()) / std, k, 0.006, "k");
    }
}

#[test]
fn normal_and_lognormal_data_predict_students_t() {
    let truth = single("dist = 'lognormal', mean = 30, cov = 0.15");
    // The last is long enough to be pooled.
    for count in [3, 6, 15, 3000] {
        let values = sample(&truth, 1, count);
        let logs: Vec<f64> = values.iter().map(|value| value.ln()).collect();
        let (normal, lognormal) = (fitted("'normal'", &logs), fitted("'lognormal'", &values));
        let (mean, scale) = mean_and_scale(&logs);
        let t = StudentsT::new(mean, scale, count as f64 - 1.0).unwrap();
        for place in [-7.0, -4.33, -1.05, 0.0, 2.5, 6.0] {
            let y = at(&normal, place);
            let tail = if place < 0.0 { t.cdf(y) } else { t.sf(y) };
            let what = format!("{count} values at {place}");
            assert_close(tail / normal::cdf(-place.abs()), 1.0, 2e-4, &what);
            if y.abs() < 10.0 {
                assert_close(at(&lognormal, place).ln(), y, 2e-4, &what);
            }
        }
    }
}

#[test]
fn exponential_and_uniform_data_predict_their_closed_forms() {
    let (count, sum) = (12.0, CORES.iter().sum::<f64>());
    let (exponential, uniform) = (fitted("'exponential'", &CORES), fitted("'uniform'", &CORES));
    for place in [2.0, 3.5, 5.0] {
        let tail = (1.0 + at(&exponential, place) / sum).powf(-count);
        assert_close(tail / normal::cdf(-place), 1.0, 1e-4, "exponential");
        let tail = ((at(&uniform, place) - 26.9) / 11.3).powf(1.0 - count) / (count + 1.0);
        assert_close(tail / normal::cdf(-place), 1.0, 0.03, "uniform");
    }
}

#[test]
fn predictive_values_agree_with_a_fine_grid_in_numpy() {
    let usual = [-3.0, 0.0, 2.0, 5.0];
    for (keys, places, expected, tolerance) in [
        (
            "'gumbel'",
            usual,
            [22.525_724, 31.095_794, 42.228_674, 102.764_31],
            2e-5,
        ),
        (
            "'gumbel', maximum_of = 50",
            usual,
            [33.843_155, 42.509_821, 57.547_724, 138.782_31],
            2e-5,
        ),
        (
            "'normal', maximum_of = 1e4",
            usual,
            [38.327_54, 44.456_996, 53.865_299, 103.568_36],
            1e-4,
        ),
        (
            "'weibull', minimum_of = 20",
            [-3.0, 0.0, 2.0, 5.0],
            [8.755_564, 23.183_011, 28.827_122, 34.448_754],
            2e-5,
        ),
        (
            "'gev'",
            [-2.0, 0.0, 2.0, 3.5],
            [24.967_892, 31.291_113, 44.612_16, 299.294],
            5e-3,
        ),
    ] {
        let variable = fitted(keys, &CORES);
        for (place, expected) in places.into_iter().zip(expected) {
            assert_close(at(&variable, place) / expected, 1.0, tolerance, keys);
        }
    }
}

#[test]
fn a_predictive_distribution_has_a_density_an_inverse_and_other_moments() {
    for keys in [
        "'lognormal'",
        "'gumbel', maximum_of = 50",
        "'beta', upper = 60",
        "'normal', truncate = [0, inf]",
    ] {
        let variable = fitted(keys, &CORES);
        for place in [-4.0, -0.37, 5.5] {
            let value = x(&[at(&variable, place)]);
            assert_close(variable.to_standard(&value)[0], place, 1e-8, keys);
            let slope = (at(&variable, place + 1e-5) - at(&variable, place - 1e-5)) / 2e-5;
            assert_close(
                variable.log_density(&value),
                normal::log_pdf(place) - slope.ln(),
                1e-5,
                keys,
            );
        }
        assert!(
            [-40.0, 40.0]
                .iter()
                .all(|&far| at(&variable, far).is_finite())
        );
    }
    // Other moments act as the same change of the data would.
    let variable = fitted("'gumbel'", &CORES);
    let Moments { mean, std } = variable.moments(0).unwrap();
    let moments = Moments {
        mean: 2.0 * mean + 1.0,
        std: 2.0 * std,
    };
    let moved = variable.with_moments(&[(0, moments)]).unwrap();
    let refitted = fitted("'gumbel'", &CORES.map(|value| 2.0 * value + 1.0));
    assert_close(at(&moved, 4.0), at(&refitted, 4.0), 1e-4, "moved");
}

/// How often a new value lies below the 0.1% value and above the 99.9% one, over 0.1%.
///
/// A few unluckily narrow data sets make up most of that. So of 20,000 sets only about `fits` are
/// fitted, picked with probabilities that favour those and weighted to make up for it.
fn exceedance(family: &str, truth: &str, count: u64, fits: usize) -> [f64; 2] {
    let truth = single(&format!("dist = {family}, {truth}"));
    let standard = Joint::standard(1);
    let narrowness = |seed: u64| {
        let (mean, scale) = mean_and_scale(&sample(&standard, seed, count));
        let reach = (3.0 + 11.0 / count as f64) * scale;
        (seed, 5e-4 + normal::cdf(mean.abs() - reach), mean > 0.0)
    };
    let mut sets = Vec::from_iter((0..20_000).map(narrowness));
    sets.sort_by(|a, b| a.2.cmp(&b.2).then(a.1.total_cmp(&b.1)));
    let odds = Vec::from_iter(sets.iter().map(|set| set.1));
    let usual = odds.iter().sum::<f64>() / odds.len() as f64;
    let mut ratios = [0.0; 2];
    for (set, share) in thin(&odds, fits) {
        let variable = fitted(family, &sample(&truth, sets[set].0, count));
        for (ratio, side) in ratios.iter_mut().zip([-1.0, 1.0]) {
            let value = at(&variable, -side * normal::quantile(1e-3));
            let beyond = normal::cdf(-side * truth.to_standard(&x(&[value]))[0]);
            *ratio += share * usual / odds[set] * beyond / 1e-3;
        }
    }
    ratios
}

/// `PFAIL_FITS` takes more sets, for the figures of the manual.
#[test]
#[ignore = "fits hundreds of data sets"]
fn new_values_exceed_the_predictive_quantiles_as_often_as_they_should() {
    let fits = std::env::var("PFAIL_FITS").map_or(60, |fits| fits.parse().unwrap());
    let mut all = Vec::new();
    for family in [
        "'normal'",
        "'lognormal'",
        "'gumbel'",
        "'weibull'",
        "'gamma'",
    ] {
        for count in [10, 40] {
            let ratios = exceedance(family, "mean = 30, cov = 0.2", count, fits);
            println!("{family}, {count} values: {ratios:.2?}");
            all.extend(ratios);
        }
    }
    assert!(all.iter().all(|ratio| (1.0 / 1.5..1.5).contains(ratio)));
}

#[test]
fn unfit_data_are_refused() {
    for (table, key, words) in [
        (
            "'normal', data = [1, 2]",
            "data",
            "at least 3 values, not 2",
        ),
        ("'gev', data = [1, 2, 4, 8]", "data", "at least 10"),
        ("'normal', data = [2, 2, 2]", "data", "no spread"),
        ("'normal', data = [1, nan, 2]", "data.1", "finite"),
        ("'normal', data = [1e200, 2e200, 0]", "data", "too extreme"),
        (
            "'lognormal', data = [1, 2, 0]",
            "data.2",
            "above `location` = 0, not 0",
        ),
        ("'beta', data = [0.1, 2, 0.3]", "data.1", "between `lower`"),
        (
            "'normal', data = [1, -2, 3], truncate = [0, inf]",
            "data.1",
            "outside `truncate`",
        ),
        (
            "'normal', data = [1, 2, 4], mean = 2",
            "mean",
            "takes no `mean`",
        ),
        (
            "'normal', data = [1, 2, 4], maximum_of = 'a'",
            "maximum_of",
            "`a` is random",
        ),
        ("'triangular', data = [1, 2, 4]", "dist", "cannot be fitted"),
        ("'student-t', data = [1, 2, 4]", "dist", "needs `dof`"),
        (
            "'normal', mean = 0, std = 1, predictive = true",
            "predictive",
            "goes with `data`",
        ),
        (
            "'gev', predictive = false, data = [1, 6, 8, 9, 9.5, 9.7, 9.9, 10, 10, 10]",
            "data",
            "no maximum",
        ),
    ] {
        let text = format!(
            "variables.a = {{ dist = 'normal', mean = 5, std = 1 }}\nvariables.x = {{ dist = {table} }}"
        );
        assert_refused(&text, &format!("variables.x.{key}"), words);
    }
}
