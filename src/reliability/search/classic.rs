//! The searches of the literature, each with its own steps and its own stop rule:
//!
//! - HL-RF (Hasofer and Lind 1974; Rackwitz and Fiessler 1978), which can cycle for ever;
//! - improved HL-RF (Zhang and Der Kiureghian 1995), which adds a line search;
//! - gradient iteration, and the two [`reduced`] searches (Adhikari 2010).
//!
//! None can tell a saddle from a design point, so the default search takes over where they stop. At
//! a design point it only confirms.

use nalgebra::DVector;

use super::options::Algorithm;
use super::point::Ending;
use super::session::Session;
use super::sqp::Next;
use super::{reduced, start, tuning};
use crate::analysis::Halt;
use crate::probability::normal::FURTHEST;
use crate::reliability::gradient::Tangent;
use crate::reliability::limit_state::{LimitState, Sample};
use crate::reliability::line_search::Line;

/// Where the default search takes over from the chosen one, or how that ended.
pub(super) fn approach(
    session: &mut Session,
    g: &mut LimitState,
    mut sample: Sample,
) -> Result<Next, Halt> {
    let algorithm = session.options.search;
    if algorithm == Algorithm::Sqp {
        return Ok(Next::Evaluated(sample));
    }
    let mut kept = session.options.dominant_variables;
    let mut distance = f64::INFINITY;
    for _ in 0..session.options.max_iterations() {
        let tangent = match algorithm {
            Algorithm::GradientIteration => {
                g.tangent_with_step(&sample, tuning::GRADIENT_ITERATION_STEP)?
            }
            _ => g.tangent(&sample)?,
        };
        let Some(here) = tangent else {
            return Ok(Next::End(Ending::FailedRuns));
        };
        session.log(g, &here.u, here.value);
        if here.slope() == 0.0 || here.gap().abs() > FURTHEST {
            session.suspects_more |= here.u.norm() == 0.0;
            match start::leave_flat(g, &here)? {
                Some(better) => sample = better,
                None => return Ok(Next::End(Ending::NoCrossing)),
            }
            continue;
        }
        let is_reduced = matches!(
            algorithm,
            Algorithm::DominantGradient | Algorithm::RelativeImportance
        );
        if let Some(kept) = kept
            .filter(|_| is_reduced && distance.is_finite() && here.u.len() > tuning::FULL_HESSIAN)
        {
            return Ok(match reduced::finish(session, g, &here, kept)? {
                Some(point) => Next::End(Ending::Found(Box::new(point))),
                None => Next::Linearised(here),
            });
        }
        let step = here.alpha() * here.beta() - &here.u;
        let noise = g.noise_level() / here.slope() + g.input_digit(&here.u);
        if step.norm() <= (0.3 * session.tolerance).max(2.0 * (here.u.norm() * here.error + noise))
        {
            return Ok(Next::Evaluated(sample));
        }
        let next = match algorithm {
            Algorithm::Sqp | Algorithm::HlRf => hl_rf(g, &here, &step, false)?,
            Algorithm::ImprovedHlRf => hl_rf(g, &here, &step, true)?,
            Algorithm::GradientIteration => along_gradient(session, g, &here)?,
            Algorithm::DominantGradient | Algorithm::RelativeImportance => {
                let lump = algorithm == Algorithm::RelativeImportance;
                kept = kept.or_else(|| reduced::count_dominant(&here, lump));
                let Some(kept) = kept else {
                    return Ok(Next::Linearised(here));
                };
                reduced::within(session, g, &here, reduced::axes(&here, kept, lump))?
            }
        };
        let Some(next) = next else {
            return Ok(Next::End(Ending::Stuck));
        };
        if !matches!(algorithm, Algorithm::HlRf | Algorithm::ImprovedHlRf) {
            let gain = distance - next.u.norm();
            distance = next.u.norm();
            if gain < tuning::LEAST_GAIN {
                return Ok(Next::Evaluated(if gain < 0.0 { sample } else { next }));
            }
        }
        sample = next;
    }
    Ok(Next::End(Ending::Iterations))
}

/// The step to the nearest point of the tangent plane, halved while the run fails or, with
/// `line_search`, while it does not lower ½|u|² + c|g| by enough.
fn hl_rf(
    g: &mut LimitState,
    here: &Tangent,
    step: &DVector<f64>,
    line_search: bool,
) -> Result<Option<Sample>, Halt> {
    let weight = 2.0 * here.u.norm().max(here.beta().abs()) / here.slope();
    let merit = |u: &DVector<f64>, value: f64| 0.5 * u.norm_squared() + weight * value.abs();
    let start = merit(&here.u, here.value) + weight * g.noise_level();
    let descent = here.u.dot(step) - weight * here.value.abs();
    let mut fraction = 1.0;
    for _ in 0..tuning::HL_RF_HALVINGS {
        let trial = g.sample(&here.u + step * fraction)?;
        let lower = merit(&trial.u, trial.value) <= start + 0.1 * fraction * descent;
        if !trial.value.is_nan() && (lower || !line_search) {
            return Ok(Some(trial));
        }
        fraction *= 0.5;
    }
    Ok(None)
}

/// Where the line through the origin along the normal meets the limit state.
fn along_gradient(
    session: &Session,
    g: &mut LimitState,
    here: &Tangent,
) -> Result<Option<Sample>, Halt> {
    let tolerance = (g.noise_level() / here.slope() + g.input_digit(&here.u)).max(1e-5);
    let direction = here.alpha() * session.side;
    let slope = -session.side * here.slope();
    let mut line = Line::new(DVector::zeros(here.u.len()), direction, slope, FURTHEST);
    line.hint(0.0, session.origin.value);
    // g may rise on the way, so step outwards until it changes sign.
    let mut distance = here.beta().abs();
    while distance < FURTHEST {
        let sample = g.sample(line.point(distance))?;
        let short = session.side * sample.value > 0.0;
        line.add(distance, sample);
        if !short || line.root_within(0.1 * distance).is_some() {
            break;
        }
        distance = 1.5 * distance + 0.1;
    }
    Line::settle(g, std::slice::from_mut(&mut line), tolerance, 20)?;
    Ok(line.root_within(10.0 * tolerance).and(line.best().cloned()))
}
