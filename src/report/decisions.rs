//! Verdicts, designs, sweeps and evidence, in words and rounded numbers.

use super::result::Answer;
use super::table::{Table, or_blank};
use crate::analysis::DesignPoint;
use crate::analysis::words::{counted, interval, plain, probability, significant};
use crate::decisions::{Constants, SweepPoint, Target, Verdict, in_words, index, index_interval};

/// The decimals of β that an interval of the probability supports.
fn decimals(range: Option<[f64; 2]>) -> usize {
    let Some([lowest, highest]) = range.map(index_interval) else {
        return 3;
    };
    match 0.5 * (highest - lowest) {
        ..0.005 => 3,
        ..0.15 => 2,
        _ => 1,
    }
}

/// β with the digits that its interval supports, or the bound that stands in its place.
pub(super) fn beta(pf: Option<f64>, range: Option<[f64; 2]>) -> String {
    match (pf.map(index), range.map(index_interval)) {
        (Some(beta), _) if beta.is_finite() => format!("{beta:.*}", decimals(range)),
        (_, Some([lowest, f64::INFINITY])) if lowest.is_finite() => {
            format!("above {:.1}", (10.0 * lowest).floor() / 10.0)
        }
        _ => String::new(),
    }
}

/// Rounded outwards, unless that would carry an end across the `target`.
pub(super) fn beta_interval(range: [f64; 2], target: Option<f64>) -> String {
    let [lowest, highest] = index_interval(range);
    let rounded = |decimals: usize| {
        let unit = 10_f64.powi(decimals as i32);
        [
            (lowest * unit).floor() / unit,
            (highest * unit).ceil() / unit,
        ]
    };
    let keeps_sides = |decimals: &usize| {
        let [low, high] = rounded(*decimals);
        target.is_none_or(|it| (low >= it) == (lowest >= it) && (high < it) == (highest < it))
    };
    let decimals = (decimals(Some(range))..5).find(keeps_sides).unwrap_or(5);
    match rounded(decimals).map(|end| end.is_finite().then(|| format!("{end:.decimals$}"))) {
        [Some(low), Some(high)] => format!("{low} to {high}"),
        [Some(low), None] => format!("above {low}"),
        [None, Some(high)] => format!("below {high}"),
        [None, None] => String::new(),
    }
}

pub(super) fn system_target(answer: &Answer) -> Option<f64> {
    match answer.findings.target_beta {
        Some(Target::System(beta)) => Some(beta),
        _ => None,
    }
}

fn word(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Met => "met",
        Verdict::NotMet => "NOT MET",
        Verdict::Undecided => "UNDECIDED",
    }
}

/// The verdict with what it rests on.
fn verdict(answer: &Answer, verdict: Verdict) -> String {
    let (outcome, findings) = (&answer.outcome, &answer.findings);
    let count = |wanted| {
        let points = findings.sweep.iter();
        points.filter(|it| it.verdict == Some(wanted)).count()
    };
    if !findings.sweep.is_empty() {
        let parts = [Verdict::Met, Verdict::Undecided, Verdict::NotMet].into_iter();
        let parts = parts.filter(|&it| count(it) > 0);
        let parts =
            parts.map(|it| format!("{} at {}", word(it), counted(count(it) as u64, "value")));
        let mut points = findings.sweep.iter();
        let has_none = points.any(|it| it.pf.is_some() && it.interval.is_none());
        let caveat = if has_none {
            "; the method has no interval"
        } else {
            ""
        };
        return parts.collect::<Vec<_>>().join(", ") + caveat;
    }
    let reason = match (verdict, outcome.pf, outcome.interval) {
        (Verdict::Undecided, None, None) => "there is no number",
        (Verdict::Undecided, ..) if !answer.converged => "the analysis did not converge",
        (Verdict::Undecided, ..) => "the 95% interval holds the target",
        (_, _, None) => "by the estimate alone, as this method has no interval",
        _ => "over the whole 95% interval",
    };
    let joint = if verdict == Verdict::Undecided {
        ":"
    } else {
        ","
    };
    format!("{}{joint} {reason}", word(verdict))
}

fn rounded(at: &Constants) -> String {
    let mut at = at.clone();
    at[0] = significant(at[0], 3).parse().unwrap_or(at[0]);
    in_words(&at)
}

/// The names and values that follow the reliability index.
pub(super) fn facts(answer: &Answer) -> Vec<(&'static str, String)> {
    const MOST_CROSSINGS: usize = 6;
    let findings = &answer.findings;
    let prior = findings
        .evidence
        .as_ref()
        .filter(|it| it.prior_pf.is_some());
    let target = or_blank(findings.target_beta.as_ref(), |target| match target {
        Target::System(beta) => plain(*beta),
        Target::ByLimitState(targets) => {
            let each = targets
                .iter()
                .map(|(name, &it)| format!("{} for {name}", plain(it)));
            each.collect::<Vec<_>>().join(", ")
        }
    });
    let mut crossings: Vec<String> = findings.crossings.iter().map(rounded).collect();
    if crossings.len() > MOST_CROSSINGS {
        crossings.splice(MOST_CROSSINGS.., ["…".to_owned()]);
    }
    let design = findings.design.as_ref();
    vec![
        (
            "Without the evidence",
            or_blank(prior, |it| {
                let pf = or_blank(it.prior_pf, probability);
                format!("{pf}, or β = {}", beta(it.prior_pf, it.prior_interval))
            }),
        ),
        ("Design", or_blank(design, |it| in_words(&it.values))),
        (
            "Objective",
            or_blank(design.and_then(|it| it.objective), |it| significant(it, 5)),
        ),
        ("Target β", target),
        (
            "Verdict",
            or_blank(findings.verdict, |it| verdict(answer, it)),
        ),
        ("β passes the target at", crossings.join("; ")),
    ]
}

pub(super) fn targets(answer: &Answer) -> Table {
    let rows = answer.findings.targets.iter().map(|(name, check)| {
        vec![
            name.clone(),
            plain(check.target_beta),
            beta(check.pf, check.interval.filter(|it| it[0] > 0.0)),
            or_blank(check.interval, |it| {
                beta_interval(it, Some(check.target_beta))
            }),
            or_blank(check.pf, probability),
            word(check.verdict).to_owned(),
        ]
    });
    let header = [
        "limit state",
        "target β",
        "β",
        "95% interval",
        "Pf",
        "verdict",
    ];
    Table::new("Targets", &header, rows)
}

/// The names of what a design sets, then `objective`.
fn design_columns(values: Option<&Constants>) -> impl Iterator<Item = &str> {
    let names = values.into_iter().flat_map(|values| values.keys());
    names.map(String::as_str).chain(["objective"])
}

fn design_cells(
    values: Option<&Constants>,
    objective: Option<f64>,
) -> impl Iterator<Item = String> {
    let values = values.into_iter().flat_map(|values| values.values());
    (values.copied().map(plain)).chain([or_blank(objective, |it| significant(it, 5))])
}

pub(super) fn trials(answer: &Answer) -> Table {
    let design = answer.findings.design.as_ref();
    let rows = design.iter().flat_map(|it| &it.trials).map(|trial| {
        let rest = [
            or_blank(trial.beta, |beta| format!("{beta:.3}")),
            or_blank(trial.verdict, |it| word(it).to_owned()),
        ];
        (design_cells(Some(&trial.values), trial.objective).chain(rest)).collect()
    });
    let header = design_columns(design.map(|it| &it.values)).chain(["β", "verdict"]);
    Table::new("Designs analysed", &Vec::from_iter(header), rows)
}

pub(super) fn sweep(answer: &Answer) -> Table {
    let points = &answer.findings.sweep;
    let Some(first) = points.first() else {
        return Table::default();
    };
    let row = |point: &SweepPoint| {
        let design = point.design.as_ref();
        let own = point.targets.values().map(|it| beta(it.pf, it.interval));
        let figures = [
            or_blank(point.pf, probability),
            or_blank(point.interval, interval),
            beta(point.pf, point.interval),
        ];
        let rest = [
            or_blank(point.prior_pf, |pf| beta(Some(pf), point.interval)),
            or_blank(point.verdict, |it| word(it).to_owned()),
            if point.converged { "" } else { "NOT CONVERGED" }.to_owned(),
        ];
        (point.at.values().copied().map(plain))
            .chain(design_cells(
                design.map(|it| &it.values),
                design.and_then(|it| it.objective),
            ))
            .chain(figures)
            .chain(own)
            .chain(rest)
            .collect()
    };
    let own: Vec<String> = first
        .targets
        .keys()
        .map(|it| format!("β of {it}"))
        .collect();
    let header = (first.at.keys().map(String::as_str))
        .chain(design_columns(first.design.as_ref().map(|it| &it.values)))
        .chain(["Pf", "95% interval", "β"])
        .chain(own.iter().map(String::as_str))
        .chain(["β without evidence", "verdict", "state"]);
    Table::new("Sweep", &Vec::from_iter(header), points.iter().map(row))
}

/// The variables that the evidence moves most come first.
pub(super) fn posterior(answer: &Answer) -> Table {
    let update = answer.findings.evidence.iter();
    let mut variables: Vec<_> = update.flat_map(|it| &it.posterior).collect();
    variables.sort_by_cached_key(|(_, it)| {
        let prior = it.prior_mean.zip(it.prior_std);
        let change = prior.map_or(0.0, |(mean, std)| {
            (it.mean - mean).hypot(it.std - std) / std
        });
        // Less than a twentieth of a standard deviation may be the sample's error.
        -(20.0 * change) as i64
    });
    let rows = variables.into_iter().map(|(name, it)| {
        let cell = |value: Option<f64>, digits| or_blank(value, |it| significant(it, digits));
        // A mean has no digits below a hundredth of the spread.
        let unit = 10_f64.powf((0.01 * it.std).log10().ceil());
        let mean = |mean: f64| match unit.is_normal() {
            true => plain((mean / unit).round() * unit + 0.0),
            false => plain(mean),
        };
        vec![
            name.clone(),
            or_blank(it.prior_mean, mean),
            cell(it.prior_std, 2),
            mean(it.mean),
            cell(Some(it.std), 2),
        ]
    });
    let header = ["variable", "mean before", "std before", "mean", "std"];
    Table::new("The variables, given the evidence", &header, rows)
}

/// `place` tells the point from others, such as " at design point 2".
pub(super) fn partial_factors(answer: &Answer, point: &DesignPoint, place: &str) -> Table {
    let rows = point.partial_factors.iter().filter_map(|(name, &factor)| {
        let characteristic = *answer.findings.characteristic_values.get(name)?;
        let value = *point.x.get(name)?;
        let is_load = (factor * characteristic - value).abs() <= 1e-12 * value.abs();
        Some(vec![
            name.clone(),
            if is_load { "load" } else { "resistance" }.to_owned(),
            significant(characteristic, 4),
            significant(value, 4),
            format!("{factor:.2}"),
        ])
    });
    let header = [
        "variable",
        "acts as",
        "characteristic",
        "design value",
        "factor",
    ];
    Table::new(format!("Partial factors{place}"), &header, rows)
}

pub(super) fn outputs(point: &DesignPoint, place: &str) -> Table {
    let outputs = point.outputs.iter();
    let rows = outputs.map(|(name, &value)| vec![name.clone(), significant(value, 4)]);
    Table::new(format!("Solver outputs{place}"), &[], rows)
}

pub(super) fn constant_sensitivities(answer: &Answer) -> Table {
    let mut constants: Vec<_> = answer.findings.constant_sensitivities.iter().collect();
    constants.sort_by(|a, b| b.1.scaled.abs().total_cmp(&a.1.scaled.abs()));
    let rows = constants.into_iter().map(|(name, it)| {
        vec![
            name.clone(),
            plain(it.value),
            significant(it.beta, 3),
            format!("{:+.3}", 0.01 * it.value.abs() * it.beta),
        ]
    });
    let header = ["constant", "value", "dβ / dvalue", "β for 1% more"];
    Table::new("Sensitivities to constants", &header, rows)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::probability::normal;

    #[test]
    fn beta_has_the_digits_of_its_interval_and_never_seems_to_contradict_the_verdict() {
        let pf = |beta: f64| normal::cdf(-beta);
        let shown = |reach: f64| {
            beta(
                Some(pf(3.1234)),
                Some([3.1234 + reach, 3.1234 - reach].map(pf)),
            )
        };
        assert_eq!([0.002, 0.03, 0.4].map(shown), ["3.123", "3.12", "3.1"]);
        let range = [3.79955, 3.75125].map(pf);
        assert_eq!(beta_interval(range, None), "3.75 to 3.80");
        assert_eq!(beta_interval(range, Some(3.8)), "3.7512 to 3.7996");
    }
}
