//! The default search: sequential quadratic programming (SQP) for min ½|u|² subject to g(u) = 0.
//!
//! Each iteration linearises g, updates a quasi-Newton Hessian ([`hessian`]), and takes a normal
//! step to the tangent plane plus a tangential step within a trust radius ([`step`]). At a
//! stationary point it checks the second-order condition ([`saddle`]). It takes a handful of
//! gradients, and finds a local minimum of the distance, which need not be the nearest.

use nalgebra::DVector;

use super::hessian::{Curvature, Sr1};
use super::point::{Ending, Point};
use super::saddle::Measured;
use super::session::Session;
use super::step::Step;
use super::{edge, hessian, saddle, start, step, tuning};
use crate::analysis::Halt;
use crate::probability::normal::FURTHEST;
use crate::reliability::gradient::Tangent;
use crate::reliability::limit_state::{LimitState, Sample};

/// What a search does next.
pub(super) enum Next {
    Evaluated(Sample),
    /// The gradient is known there too.
    Linearised(Tangent),
    End(Ending),
}

pub(super) struct Sqp<'s, 'a> {
    session: &'s mut Session<'a>,
    /// Design points that are not to be found again.
    known: &'s [Point],
    hessian: Sr1,
    /// The latest tangent planes, oldest first.
    planes: Vec<Tangent>,
    /// The longest tangential step.
    trust_radius: f64,
    /// Whether the saddle check needs no further perturbation.
    perturbed: bool,
    /// The iterations beyond the tolerance that the perturbation may still take to decay.
    spare: usize,
    /// The smallest distance so far, and the smallest tangential part of u.
    best: (f64, f64),
    /// Iterations in a row that improved neither.
    idle: usize,
    recoveries: usize,
}

impl Session<'_> {
    /// A further local search, which ends early if it heads for one of the `known` points.
    pub fn search_again(
        &mut self,
        g: &mut LimitState,
        start: Sample,
        known: &[Point],
        trust_radius: f64,
    ) -> Result<Ending, Halt> {
        self.searches += 1;
        Sqp::new(self, known, trust_radius).run(g, Next::Evaluated(start))
    }
}

impl<'s, 'a> Sqp<'s, 'a> {
    pub fn new(session: &'s mut Session<'a>, known: &'s [Point], trust_radius: f64) -> Self {
        Self {
            session,
            known,
            hessian: Sr1::default(),
            planes: Vec::new(),
            trust_radius,
            perturbed: false,
            spare: 0,
            best: (f64::INFINITY, f64::INFINITY),
            idle: 0,
            recoveries: 0,
        }
    }

    pub fn run(mut self, g: &mut LimitState, mut next: Next) -> Result<Ending, Halt> {
        self.perturbed = g.dimension() <= tuning::FULL_HESSIAN;
        for _ in 0..self.session.options.max_iterations() {
            let here = match next {
                Next::End(ending) => return Ok(ending),
                Next::Linearised(tangent) => tangent,
                Next::Evaluated(sample) if self.is_known(&sample.u) => return Ok(Ending::Known),
                Next::Evaluated(sample) => match g.tangent(&sample)? {
                    Some(tangent) => tangent,
                    None => return Ok(Ending::FailedRuns),
                },
            };
            self.session.log(g, &here.u, here.value);
            if here.slope() == 0.0 || here.gap().abs() > FURTHEST {
                next = self.leave_flat(g, &here)?;
                self.planes.clear();
                continue;
            }
            if here.beta().abs() > FURTHEST && here.u.norm() > 0.5 * FURTHEST {
                return Ok(Ending::NoCrossing);
            }
            self.session
                .first_normal
                .get_or_insert_with(|| here.alpha());
            if let Some(previous) = self.planes.last() {
                self.hessian.update(previous, &here);
            }
            next = self.iterate(g, &here)?;
            if self.planes.len() == tuning::CUTTING_PLANES {
                self.planes.remove(0);
            }
            self.planes.push(here);
        }
        Ok(match next {
            Next::End(ending) => ending,
            _ => Ending::Iterations,
        })
    }

    fn iterate(&mut self, g: &mut LimitState, here: &Tangent) -> Result<Next, Halt> {
        // The quadratic subproblem.
        let principal = self.hessian.curvatures(here);
        let (tangential, correction) =
            hessian::tangential_step(here, &principal, self.multiplier(here), self.trust_radius);
        let (gap, off_axis) = (here.gap().abs(), here.along(&here.u).norm());
        let noise = g.noise_level() / here.slope();
        let tolerance = self.tolerance(here);

        let target = &here.u + &tangential + here.alpha() * (here.gap() + correction);
        if self.is_known(&target) && (gap < 0.5 || self.lies_on_known_plane(here)) {
            return Ok(Next::End(Ending::Known));
        }
        if gap < 0.1 && off_axis < 0.2 && here.beta().abs() > self.session.horizon {
            return Ok(Next::End(Ending::Known));
        }

        // The first-order conditions: g is zero, and u is parallel to its gradient.
        let digit = self.input_digit(g, here);
        let on_surface = gap <= self.session.tolerance.max(2.0 * noise).max(digit);
        let aligned = off_axis <= tolerance.max(digit) * here.u.norm().max(1.0);
        if on_surface && aligned && tangential.norm() <= tolerance.max(digit) {
            if !self.perturbed {
                return self.perturb(g, here, &here.u, None);
            }
            // The perturbation must have decayed, or it could hide a shallow saddle.
            let left = off_axis
                > (tuning::PERTURBATION_LEFT * self.session.tolerance)
                    .max(2.0 * here.u.norm() * here.error)
                    .max(digit);
            if left && self.spare > 0 {
                self.spare -= 1;
            } else if let Some(next) = self.conclude(g, here, &principal)? {
                return Ok(next);
            }
        }
        if gap < 0.2 && self.has_stalled(here, off_axis) {
            return self.recover(g, here);
        }

        let slack = here.u.norm() * (2.0 * noise + 1e-6) + 10.0 * (noise * noise + digit * digit);
        // Far from the limit state there are no useful curvatures, but cutting planes prevent a
        // zigzag.
        let cut = edge::cutting_plane_step(here, &self.planes, &target, self.session.side);
        let (tangential, correction) = match cut.filter(|_| gap > 0.03) {
            Some(target) => (
                here.along(&(target - &here.u))
                    .cap_magnitude(self.trust_radius.max(3.0 * gap)),
                0.0,
            ),
            None => (tangential, correction),
        };

        // The line search, and the update of the trust radius.
        let length = tangential.norm();
        let Some((sample, fraction)) = step::advance(
            g,
            here,
            Step {
                tangential,
                correction,
                slack,
            },
        )?
        else {
            return self.recover(g, here);
        };
        self.trust_radius = if fraction < 1.0 && length > gap {
            (2.0 * fraction * length).max(tuning::SMALLEST_TRUST_RADIUS)
        } else {
            self.trust_radius
                .max(2.0 * length)
                .min(tuning::LARGEST_TRUST_RADIUS)
        };
        if let Some(point) = self.confirm_linear(g, here, &sample)? {
            return Ok(Next::End(Ending::Found(Box::new(point))));
        }
        if !self.perturbed && (sample.value / here.slope()).abs() < 0.3 && self.known.is_empty() {
            return self.perturb(g, here, &sample.u.clone(), Some(sample));
        }
        Ok(Next::Evaluated(sample))
    }

    /// Recognises a linear limit state, which saves a gradient and the curvatures: g is exactly
    /// zero at the nearest point of the tangent plane, and at a generic point of that plane too.
    fn confirm_linear(
        &mut self,
        g: &mut LimitState,
        here: &Tangent,
        landed: &Sample,
    ) -> Result<Option<Point>, Halt> {
        let is_zero = |value: f64| (value / here.slope()).abs() < tuning::EXACT_ZERO;
        let nearest = here.alpha() * here.beta();
        let hit = is_zero(landed.value)
            && (&landed.u - &nearest).norm() < tuning::EXACT_ZERO
            && is_zero(g.noise_level());
        if !hit || here.u.len() <= 2 || here.beta() * self.session.side < 0.0 {
            return Ok(None);
        }
        let beside = g.values(&[&nearest + saddle::perturbation(here)], &here.gradient)?;
        self.session.log(g, &landed.u, landed.value);
        Ok(is_zero(beside[0]).then(|| Point::new(nearest, here, self.session.side, 0.0)))
    }

    /// Checks the curvatures at a stationary point and takes the last step. `None` when the point
    /// turns out to need another iteration.
    fn conclude(
        &mut self,
        g: &mut LimitState,
        here: &Tangent,
        estimated: &[Curvature],
    ) -> Result<Option<Next>, Halt> {
        let beta = here.beta();
        let noise = g.noise_level() / here.slope();
        if beta * self.session.side < -(1e-3 + 2.0 * noise) {
            return Ok(Some(Next::End(Ending::FarSide(here.u.clone()))));
        }
        let Some(measured) = saddle::measure(g, here, estimated)? else {
            return Ok(Some(Next::End(Ending::FailedRuns)));
        };
        if let Some(lower) = self.leave_saddle(g, here, &measured)? {
            return Ok(Some(Next::Evaluated(lower)));
        }
        let full = g.dimension() <= tuning::FULL_HESSIAN;
        let principal = if full { &measured.principal } else { estimated };
        let (tangential, correction) =
            hessian::tangential_step(here, principal, beta, self.trust_radius);
        if full
            && tangential.norm() > 2.0 * self.tolerance(here).max(self.input_digit(g, here))
            && self.idle < 2
        {
            self.hessian.replace_by(&measured.principal);
            let slack = beta.abs() * (2.0 * noise + 1e-6);
            if let Some((sample, _)) = step::advance(
                g,
                here,
                Step {
                    tangential,
                    correction,
                    slack,
                },
            )? {
                self.idle += 1;
                return Ok(Some(Next::Evaluated(sample)));
            }
            return Ok(None);
        }

        let last_step = tangential + here.alpha() * (here.gap() + correction);
        let mut u = &here.u + &last_step;
        for (part, slope) in u.iter_mut().zip(&here.gradient) {
            if *slope == 0.0 && part.abs() < self.session.tolerance {
                *part = 0.0;
            }
        }
        // Rounding can keep a step from moving at all, and a tiny one needs no confirmation.
        if last_step.norm() > 1e-3 {
            let value = g.values(std::slice::from_ref(&u), &here.gradient)?[0];
            let gap = value / here.slope();
            if gap.abs() > (0.1 * self.session.tolerance).max(2.0 * noise) {
                return Ok(None);
            }
            // If that run fails, the point stands on the previous one.
            if !gap.is_nan() {
                u += here.alpha() * gap;
                self.session.log(g, &u, value);
            }
        }
        let mut point = Point::new(u, here, self.session.side, noise);
        point.rough_curvatures = measured.all;
        let softest = hessian::softest(measured.principal.iter().chain(estimated), beta);
        point.softest = softest.map(|(_, axis)| axis.clone());
        Ok(Some(Next::End(Ending::Found(Box::new(point)))))
    }

    /// A step along a direction of negative 1 + βκ, if there is one: the point is then a saddle.
    fn leave_saddle(
        &mut self,
        g: &mut LimitState,
        here: &Tangent,
        measured: &Measured,
    ) -> Result<Option<Sample>, Halt> {
        let beta = here.beta();
        let Some((curvature, axis)) = hessian::softest(&measured.principal, beta) else {
            return Ok(None);
        };
        if 1.0 + beta * curvature > -tuning::SADDLE_MARGIN - 0.5 * beta.abs() * measured.error {
            return Ok(None);
        }
        let length = (0.4 * beta.abs()).clamp(0.3, 1.5);
        let downhill = -length.copysign(axis.dot(&here.u));
        for length in [downhill, -downhill] {
            let escape = Step {
                tangential: axis * length,
                correction: (0.5 * curvature * length * length).clamp(-beta.abs(), beta.abs()),
                slack: -beta.abs() * (g.noise_level() / here.slope() + 1e-6)
                    - 5.0 * here.gap().powi(2),
            };
            if let Some((sample, _)) = step::advance(g, here, escape)? {
                self.session.suspects_more = true;
                self.hessian = Sr1::default();
                self.trust_radius = self.trust_radius.max(length.abs());
                self.reset_progress();
                return Ok(Some(sample));
            }
        }
        Ok(None)
    }

    fn leave_flat(&mut self, g: &mut LimitState, here: &Tangent) -> Result<Next, Halt> {
        self.recoveries += 1;
        if self.recoveries > tuning::RECOVERIES || !self.known.is_empty() {
            return Ok(Next::End(Ending::NoCrossing));
        }
        self.session.suspects_more |= here.u.norm() == 0.0;
        Ok(start::leave_flat(g, here)?.map_or(Next::End(Ending::NoCrossing), Next::Evaluated))
    }

    fn perturb(
        &mut self,
        g: &mut LimitState,
        here: &Tangent,
        from: &DVector<f64>,
        otherwise: Option<Sample>,
    ) -> Result<Next, Halt> {
        self.perturbed = true;
        self.spare = 2;
        self.reset_progress();
        let offset = saddle::perturbation(here);
        self.trust_radius = self.trust_radius.max(1.5 * offset.norm());
        let perturbed = step::displace(g, here, from, &offset)?;
        Ok(perturbed
            .or(otherwise)
            .map_or(Next::End(Ending::FailedRuns), Next::Evaluated))
    }

    /// After a stall, tests for its usual causes: a ridge at the origin, noise, or an edge.
    fn recover(&mut self, g: &mut LimitState, here: &Tangent) -> Result<Next, Halt> {
        self.recoveries += 1;
        self.hessian = Sr1::default();
        self.reset_progress();
        let again = Next::Evaluated(Sample {
            u: here.u.clone(),
            value: here.value,
            resolution: g.resolution.unwrap_or(0.0),
            solution: None,
        });
        if here.u == self.session.origin.u && self.recoveries == 1 {
            // On a ridge, one-sided differences need not point downhill at all.
            if let Next::Evaluated(better) = self.leave_flat(g, here)? {
                return Ok(Next::Evaluated(better));
            }
        }
        if g.measure_noise(&here.u, &here.gradient)? {
            self.trust_radius = self.trust_radius.max(1.0);
            self.planes.clear();
            return Ok(again);
        }
        if let Some(point) = edge::find(self.session, g, here)? {
            return Ok(Next::End(Ending::Found(Box::new(point))));
        }
        if here.gap().abs() > 0.5 {
            return Ok(Next::End(Ending::NoCrossing));
        }
        self.planes.clear();
        Ok(
            if self.recoveries < tuning::RECOVERIES && self.known.is_empty() {
                Next::Linearised(here.clone())
            } else {
                Next::End(Ending::Stuck)
            },
        )
    }

    fn has_stalled(&mut self, here: &Tangent, off_axis: f64) -> bool {
        let distance = here.u.norm() + self.session.side * here.gap();
        if distance < self.best.0 - tuning::LEAST_PROGRESS || off_axis < 0.5 * self.best.1 {
            self.idle = 0;
        } else {
            self.idle += 1;
        }
        self.best = (self.best.0.min(distance), self.best.1.min(off_axis));
        self.idle >= tuning::STALL_ITERATIONS
    }

    fn reset_progress(&mut self) {
        self.best = (f64::INFINITY, f64::INFINITY);
        self.idle = 0;
    }

    /// The Lagrange multiplier of the normalised constraint: β, or zero while the plane faces away
    /// from the origin.
    fn multiplier(&self, here: &Tangent) -> f64 {
        let side = self.session.side;
        side * (side * here.beta()).clamp(0.0, here.u.norm() + 1.0)
    }

    fn tolerance(&self, here: &Tangent) -> f64 {
        self.session.tolerance.max(2.0 * here.u.norm() * here.error)
    }

    /// How near to a chosen point the solver's input fields let a run be.
    fn input_digit(&self, g: &LimitState, here: &Tangent) -> f64 {
        g.input_digit(&here.u) * 0.5 * (here.u.len() as f64).sqrt()
    }

    fn is_known(&self, u: &DVector<f64>) -> bool {
        self.known.iter().any(|point| point.is_at(u))
    }

    fn lies_on_known_plane(&self, here: &Tangent) -> bool {
        self.known
            .iter()
            .any(|point| (here.alpha() - &point.alpha).norm() < 0.02)
    }
}
