//! Reliability over the values of one or two constants.

use super::assessment::{Assessment, Assessor};
use super::case::{Analyses, Case, Constants, Stage, in_words};
use super::findings::{Findings, SweepPoint, Update, finite_index};
use super::plan::{Sweep, Target};
use super::{Decision, design, target};
use crate::analysis::words::counted;
use crate::analysis::{Code, Halt, Outcome, Stop, Warning};
use crate::probability::UPoint;

/// What is kept of one value's assessment. Its samples would fill the memory.
struct Done {
    point: SweepPoint,
    stop: Stop,
    warnings: Vec<Warning>,
    design_point: Option<UPoint>,
    update: Option<Update>,
}

pub(super) fn run<A: Analyses>(
    sweep: &Sweep,
    assessor: &mut Assessor<A>,
) -> Result<Decision, Halt> {
    let mut done: Vec<Option<Done>> = (0..sweep.len()).map(|_| None).collect();
    let mut outcome = Outcome::stopped(Stop::Converged);
    for (count, row) in order(sweep).into_iter().enumerate() {
        let at = sweep.constants(row);
        assessor.stage = Stage {
            label: format!("value {} of {}, {}", count + 1, sweep.len(), in_words(&at)),
            done: count,
            of: Some(sweep.len()),
        };
        assessor.announce("");
        let neighbour = nearest(sweep, row, &done);
        let is_follow_up = depth(sweep, row) > 0 && neighbour.is_some();
        if let Some(neighbour) = neighbour.filter(|it| is_follow_up && it.point.design.is_none()) {
            anchor(neighbour, &at, assessor.analyses)?;
        }
        let assessment = design::at(&at, is_follow_up, assessor)?;
        if count == 0 {
            outcome.details.chosen = assessment.outcome.details.chosen.clone();
        }
        done[row] = Some(Done::new(at, assessment));
    }
    let done: Vec<Done> = done.into_iter().flatten().collect();

    let stops = || done.iter().map(|it| it.stop);
    outcome.stop = (stops().find(|stop| *stop == Stop::Budget))
        .or(stops().find(|stop| *stop != Stop::Converged))
        .unwrap_or(Stop::Converged);
    outcome.warnings = grouped_warnings(&done);
    let evidence = common_update(&done);
    let points: Vec<SweepPoint> = done.into_iter().map(|it| it.point).collect();
    let plan = assessor.plan;
    let findings = Findings {
        target_beta: plan.target.clone(),
        verdict: points.iter().filter_map(|point| point.verdict).min(),
        crossings: match (&plan.target, &plan.design) {
            (Some(target), None) => crossings(sweep, &points, target),
            _ => Vec::new(),
        },
        evidence,
        sweep: points,
        ..Findings::default()
    };
    Ok(Decision {
        outcome,
        findings,
        case: None,
    })
}

impl Done {
    fn new(at: Constants, assessment: Assessment) -> Self {
        let (verdict, outcome) = (assessment.verdict(), assessment.outcome);
        let mut codes: Vec<Code> = Vec::new();
        for warning in &outcome.warnings {
            codes.extend(Some(warning.code).filter(|code| !codes.contains(code)));
        }
        Self {
            point: SweepPoint {
                at,
                pf: outcome.pf,
                beta: finite_index(outcome.pf),
                interval: outcome.interval,
                converged: outcome.stop == Stop::Converged,
                verdict,
                targets: target::by_limit_state(&assessment.checks),
                prior_pf: assessment.update.as_ref().and_then(|it| it.prior_pf),
                design: assessment.design,
                cdf: outcome.cdf,
                warnings: codes,
            },
            stop: outcome.stop,
            warnings: outcome.warnings,
            design_point: (outcome.design_points.first()).map(|it| UPoint(it.location())),
            update: assessment.update,
        }
    }
}

/// How many halvings of the sorted values it takes to reach this row's: none for the extremes.
fn depth(sweep: &Sweep, row: usize) -> u32 {
    let along = |(values, at): (&Vec<f64>, usize)| {
        let rank = values.iter().filter(|other| **other < values[at]).count();
        let (mut low, mut high, mut depth) = (0, values.len() - 1, 0);
        while rank != low && rank != high {
            let middle = low.midpoint(high);
            *if rank < middle { &mut high } else { &mut low } = middle;
            depth += 1;
        }
        depth
    };
    let axes = sweep.0.values().zip(sweep.positions(row));
    axes.map(along).max().unwrap_or(0)
}

/// The extremes first and then ever finer, so that a surrogate only has to interpolate, and a sweep
/// that is cut short still spans its range.
fn order(sweep: &Sweep) -> Vec<usize> {
    let mut rows: Vec<usize> = (0..sweep.len()).collect();
    rows.sort_by_cached_key(|&row| depth(sweep, row));
    rows
}

/// The converged value that is the fewest steps away.
fn nearest<'a>(sweep: &Sweep, row: usize, done: &'a [Option<Done>]) -> Option<&'a Done> {
    let own = sweep.positions(row);
    let steps = |other: usize| -> usize {
        let pairs = sweep.positions(other).into_iter().zip(&own);
        pairs.map(|(other, own)| other.abs_diff(*own)).sum()
    };
    let known = done.iter().enumerate();
    let known = known.filter_map(|(row, done)| Some((row, done.as_ref()?)));
    let converged = known.filter(|(_, done)| done.point.converged);
    Some(converged.min_by_key(|(row, _)| steps(*row))?.1)
}

/// Where the solver reads the constant, makes one run at the neighbour's design point. A surrogate
/// would otherwise take a straight line between two values for the truth, and miss a resonance.
fn anchor(neighbour: &Done, at: &Constants, analyses: &mut impl Analyses) -> Result<(), Halt> {
    let case = Case::at(at);
    let change = analyses.change(&Case::at(&neighbour.point.at), &case);
    let problem = analyses.problem(&case);
    let Some(problem) = problem.filter(|_| change.solver && analyses.shares_runs(&case)) else {
        return Ok(());
    };
    let point = neighbour.design_point.clone();
    let point = point.filter(|point| point.len() == problem.dimension());
    let point = point.unwrap_or_else(|| UPoint::origin(problem.dimension()));
    match analyses.run_at(&case, vec![point]) {
        Err(Halt::Budget) => Ok(()),
        ran => ran,
    }
}

/// One for each code, in the words of the first value that drew it.
fn grouped_warnings(done: &[Done]) -> Vec<Warning> {
    let mut grouped: Vec<Warning> = Vec::new();
    for first in done {
        for Warning { code, message } in &first.warnings {
            if grouped.iter().any(|it| it.code == *code) {
                continue;
            }
            let values = done.iter().filter(|it| it.point.warnings.contains(code));
            let others = match values.count() as u64 - 1 {
                0 => String::new(),
                count => format!(" and {}", counted(count, "other value")),
            };
            let at = in_words(&first.point.at);
            grouped.push(Warning::new(*code, format!("At {at}{others}: {message}")));
        }
    }
    grouped
}

/// The posteriors, if they are the same at every value.
fn common_update(done: &[Done]) -> Option<Update> {
    let mut updates = done.iter().filter_map(|it| it.update.as_ref());
    let first = updates.next()?;
    Some(match updates.all(|it| it.posterior == first.posterior) {
        true => Update {
            prior_pf: None,
            prior_interval: None,
            ..first.clone()
        },
        false => Update::default(),
    })
}

/// Where β passes its target along the first constant, by linear interpolation.
fn crossings(sweep: &Sweep, points: &[SweepPoint], target: &Target) -> Vec<Constants> {
    let surplus = |point: &SweepPoint| match target {
        Target::System(target) => Some(point.beta? - target),
        Target::ByLimitState(_) => (point.targets.values())
            .filter_map(|check| Some(check.beta? - check.target_beta))
            .reduce(f64::min),
    };
    let mut found = Vec::new();
    for curve in points.chunks(sweep.0[0].len()) {
        let known = curve.iter().filter(|point| point.converged);
        let mut known: Vec<_> = known.filter_map(|it| Some((it, surplus(it)?))).collect();
        known.sort_by(|a, b| a.0.at[0].total_cmp(&b.0.at[0]));
        for (&(before, from), &(after, to)) in known.iter().zip(known.iter().skip(1)) {
            if (from < 0.0) != (to < 0.0) {
                let mut at = before.at.clone();
                at[0] += (after.at[0] - before.at[0]) * from / (from - to);
                found.push(at);
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extremes_come_first_however_the_values_are_listed() {
        let values = vec![20.0, 50.0, 0.0, 10.0, 30.0];
        let sweep = Sweep([("t".to_owned(), values.clone())].into());
        let order: Vec<f64> = order(&sweep).into_iter().map(|row| values[row]).collect();
        assert_eq!(order, [50.0, 0.0, 20.0, 10.0, 30.0]);
    }

    #[test]
    fn a_value_lists_each_code_once() {
        let mut outcome = Outcome::stopped(Stop::Converged);
        let codes = [Code::NoFailures, Code::NotRandom, Code::NoFailures];
        outcome.warnings = codes.map(|code| Warning::new(code, "")).into();
        let at = Constants::new();
        let done = Done::new(at.clone(), Assessment::new(&at, outcome));
        assert_eq!(done.point.warnings, codes[..2]);
    }
}
