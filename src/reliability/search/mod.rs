//! Finding design points: the points of a limit state that are locally nearest to the origin.
//!
//! [`sqp`] is the local search, which [`classic`] searches may precede. [`multistart`] looks for
//! further points, and [`tuning`] holds the constants.

mod barrier;
mod classic;
mod edge;
mod hessian;
mod multistart;
mod options;
mod point;
mod probes;
mod reduced;
mod saddle;
mod session;
mod sqp;
mod start;
mod step;
mod tuning;
mod verdict;

use nalgebra::DVector;

pub(crate) use options::{Algorithm, Count, Search, with_search_options};
pub(crate) use point::{Found, Point};

use self::point::Ending;
use self::session::Session;
use self::sqp::{Next, Sqp};
use super::limit_state::{LimitState, Sample};
use crate::analysis::{Halt, Stop};
use crate::probability::UPoint;

impl Search {
    /// Finds as many design points as the options ask for, from `start` or else the origin.
    /// The end of the budget is reported in [`Found::stop`].
    pub fn find(&self, g: &mut LimitState, start: Option<&UPoint>) -> Result<Found, Halt> {
        g.fixed_step = self.difference_step.or(g.fixed_step);
        g.noise = self.noise.or(g.noise);
        let mut found = Found::default();
        match self.fill(&mut found, g, start) {
            Err(Halt::Budget) => found.stop = Stop::Budget,
            other => other?,
        }
        Ok(found)
    }

    fn fill(
        &self,
        found: &mut Found,
        g: &mut LimitState,
        start: Option<&UPoint>,
    ) -> Result<(), Halt> {
        let Some(origin) = start::at_or_near(g, DVector::zeros(g.dimension()))? else {
            verdict::explain(found, &Ending::FailedRuns, self);
            return Ok(());
        };
        let mut session = Session {
            options: self,
            tolerance: self.tolerance(),
            side: if origin.value < 0.0 { -1.0 } else { 1.0 },
            origin,
            horizon: f64::INFINITY,
            suspects_more: false,
            first_normal: None,
            searches: 0,
            found,
        };
        let start = match start.filter(|start| start.0 != session.origin.u) {
            Some(start) => start::at_or_near(g, start.0.clone())?,
            None => None,
        };
        match session.first(g, start.unwrap_or_else(|| session.origin.clone()))? {
            Ending::Found(point) => session.found.points.push(*point),
            ending => {
                verdict::explain(session.found, &ending, self);
                return Ok(());
            }
        }
        session.found.stop = Stop::Converged;
        if self.design_points == Count::Exactly(1) {
            multistart::check_for_twin(&mut session, g)?;
        } else {
            multistart::find_more(&mut session, g)?;
        }
        verdict::review(&mut session, g);
        Ok(())
    }
}

impl Session<'_> {
    /// The search from the user's start, and again from any nearer crossing that it came upon.
    fn first(&mut self, g: &mut LimitState, start: Sample) -> Result<Ending, Halt> {
        self.searches += 1;
        let next = classic::approach(self, g, start)?;
        if let Next::End(
            ending @ (Ending::FailedRuns | Ending::NoCrossing | Ending::Stuck | Ending::Iterations),
        ) = next
        {
            return Ok(ending);
        }
        let mut ending = Sqp::new(self, &[], tuning::FIRST_TRUST_RADIUS).run(g, next)?;
        for restart in 0..tuning::RESTARTS {
            let beyond = match &ending {
                Ending::Found(point) => {
                    if restart == 0 && point.beta.abs() > tuning::REMOTE_BETA {
                        start::look_aside(g, point)?;
                    }
                    self.nearer_crossing(g, point)
                }
                Ending::FarSide(u) => {
                    g.samples([0.5, 0.75, 0.95].map(|part| u * part).to_vec())?;
                    g.nearest_across(self.origin.value).cloned()
                }
                Ending::NoCrossing | Ending::Stuck | Ending::FailedRuns if restart == 0 => {
                    start::look_around(g, &self.origin)?;
                    g.nearest_across(self.origin.value).cloned()
                }
                _ => None,
            };
            let Some(beyond) = beyond else { break };
            let crossing = start::crossing(g, &self.origin, beyond)?;
            ending = match (self.search_again(g, crossing, &[], 0.5)?, ending) {
                (Ending::Found(new), Ending::Found(old))
                    if new.beta.abs() > old.beta.abs() - 0.01 =>
                {
                    return Ok(Ending::Found(old));
                }
                (Ending::Found(new), old) => {
                    self.suspects_more |= matches!(old, Ending::Found(_));
                    Ending::Found(new)
                }
                (_, Ending::Found(old)) => return Ok(Ending::Found(old)),
                (new, _) => new,
            };
        }
        Ok(ending)
    }
}
