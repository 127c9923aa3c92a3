//! Looks for ways to fail that the surrogate has no sign of.
//!
//! Suppose a hidden mode fills the half-space beyond some distance, in an unknown direction. A safe
//! run rules out every direction whose half-space it lies in, and the farther out it is, the more.
//! Probes are placed to rule out as many as they can, and what is left is reported.

use super::tuning::{CLEARLY, MATTERS, OVERSHOOT};
use crate::kriging::surrogate::Surrogate;
use crate::numerics::Rng;
use crate::numerics::design::across;
use crate::numerics::matrix::{Matrix, add_scaled, dot, length, squared_distance, with_length};
use crate::probability::normal;

const DIRECTIONS: usize = 4000;
const CANDIDATES: usize = 48;
const NARROWEST_GAP: f64 = 0.5;

/// The axes of u along which a mode can hide. The formulas hide none, so where they are applied
/// exactly, these are only the axes that reach a solver. The others stay at their medians.
#[derive(Clone, Copy)]
pub(super) struct Subspace<'a> {
    pub surrogate: &'a Surrogate,
    pub axes: &'a [usize],
}

impl Subspace<'_> {
    pub fn project(&self, point: &[f64]) -> Vec<f64> {
        self.axes.iter().map(|&axis| point[axis]).collect()
    }

    pub fn lift(&self, point: &[f64]) -> Vec<f64> {
        let mut lifted = vec![0.0; self.surrogate.dimension];
        self.axes
            .iter()
            .zip(point)
            .for_each(|(&axis, &value)| lifted[axis] = value);
        lifted
    }

    pub fn margins(&self, points: &Matrix) -> Vec<f64> {
        let mut lifted = Matrix::zeros(self.surrogate.dimension, points.columns());
        for (row, &axis) in self.axes.iter().enumerate() {
            lifted.row_mut(axis).copy_from_slice(points.row(row));
        }
        self.surrogate.margins(&self.surrogate.failure, &lifted)
    }

    pub fn matrix(&self, points: &[Vec<f64>]) -> Matrix {
        Matrix::from_points(self.axes.len(), points)
    }
}

/// Where to look for a closed pocket of failure.
#[derive(Clone, Copy, Debug)]
pub(super) enum Gaps {
    /// Among the points that have the probability.
    Near,
    /// So far out that any two variables reach the distance of interest: a pocket is usually
    /// closed in only a few directions.
    Far,
}

/// The hidden modes that are still possible. All its points lie in its subspace.
#[derive(Clone)]
pub(super) struct Exploration<'a> {
    space: Subspace<'a>,
    /// The distance of the modes looked for.
    pub beta: f64,
    /// Their unit normals.
    open: Matrix,
    /// How many there were at first.
    possible: usize,
}

impl<'a> Exploration<'a> {
    /// With every direction in which the surrogate does not fail at that distance anyway.
    pub fn new(space: Subspace<'a>, pf: f64, rng: &mut Rng) -> Self {
        let beta = if pf > 0.0 {
            (-normal::quantile(MATTERS * pf.min(0.5))).min(6.5)
        } else {
            4.0
        };
        Self::among(space, beta, &rng.directions(space.axes.len(), DIRECTIONS))
    }

    fn among(space: Subspace<'a>, beta: f64, directions: &Matrix) -> Self {
        let margins = space.margins(&directions.clone().scaled(beta));
        let possible =
            Vec::from_iter((0..margins.len()).filter(|&direction| margins[direction] > 0.0));
        Self {
            space,
            beta,
            open: directions.select(&possible),
            possible: possible.len(),
        }
    }

    /// The share of the possible directions that have not been ruled out.
    pub fn unseen(&self) -> f64 {
        self.open.columns() as f64 / self.possible.max(1) as f64
    }

    pub fn rule_out(&mut self, safe: &[Vec<f64>]) {
        let reaches = self.open.transposed().times(&self.space.matrix(safe));
        let is_open = |direction: &usize| {
            reaches
                .row(*direction)
                .iter()
                .all(|reach| *reach < self.beta)
        };
        self.open = self
            .open
            .select(&Vec::from_iter((0..reaches.rows()).filter(is_open)));
    }

    /// Up to `most` probes, until no more than `tolerated` is unseen. It takes them all to be safe.
    pub fn probes(&mut self, most: usize, tolerated: f64, rng: &mut Rng) -> Vec<Vec<f64>> {
        let mut probes = Vec::new();
        while probes.len() < most && self.unseen() > tolerated {
            let Some(probe) = self.best_probe(rng) else {
                break;
            };
            self.rule_out(std::slice::from_ref(&probe));
            probes.push(probe);
        }
        probes
    }

    fn best_probe(&self, rng: &mut Rng) -> Option<Vec<f64>> {
        let aim = |_| self.open.column(rng.below(self.open.columns()));
        let mut aims: Vec<Vec<f64>> = (0..CANDIDATES).map(aim).collect();
        let mut best = (0.0, None);
        for _ in 0..3 {
            let candidates = self.place(&aims);
            let mut covered = candidates.transposed().times(&self.open);
            for (candidate, aim) in aims.iter_mut().enumerate() {
                let covered = covered.row_mut(candidate);
                covered
                    .iter_mut()
                    .for_each(|reach| *reach = f64::from(*reach > self.beta));
                let count: f64 = covered.iter().sum();
                if count > best.0 {
                    best = (count, Some(candidates.column(candidate)));
                }
                if count > 0.0 {
                    *aim = self.open.apply(covered);
                }
            }
        }
        best.1
    }

    fn clamped(&self, point: Vec<f64>) -> Vec<f64> {
        let widest = self.beta + OVERSHOOT;
        point
            .into_iter()
            .map(|u| u.clamp(-widest, widest))
            .collect()
    }

    /// The farthest point towards each aim that should be safe.
    fn place(&self, aims: &[Vec<f64>]) -> Matrix {
        // With more variables, a direction has less in common with any other.
        let radius = self.beta * (0.7 + 0.65 * (self.space.axes.len() as f64).sqrt());
        let far = |aim: &Vec<f64>| self.clamped(with_length(aim.clone(), radius));
        let mut points: Vec<Vec<f64>> = aims.iter().map(far).collect();
        for _ in 0..14 {
            let margins = self.space.margins(&self.space.matrix(&points));
            if margins.iter().all(|margin| *margin > CLEARLY) {
                break;
            }
            for (point, _) in points
                .iter_mut()
                .zip(margins)
                .filter(|(_, margin)| *margin <= CLEARLY)
            {
                point.iter_mut().for_each(|u| *u *= 0.88);
            }
        }
        self.space.matrix(&points)
    }

    /// A `failed` run without its part `towards` the known failure domain. What made it fail may lie
    /// in the rest, and then begins far nearer. `None` if that point is too remote or is no news.
    pub fn across_failure(
        &self,
        failed: &[f64],
        towards: Vec<f64>,
        outside: &[Vec<f64>],
    ) -> Option<Vec<f64>> {
        let along = with_length(towards, 1.0);
        let (part, point) = (dot(failed, &along), across(failed.to_vec(), &[along]));
        let is_apart = |run: &Vec<f64>| squared_distance(run, &point).sqrt() > NARROWEST_GAP;
        let is_news = part > NARROWEST_GAP && outside.iter().all(is_apart);
        (is_news && length(&point) < self.beta).then_some(point)
    }

    /// The design point of the likeliest mode that could hold a `failed` run, which faces the way in
    /// which the surrogate falls there. `None` if the surrogate fails at that point anyway, or one of
    /// `runs` lies by it.
    pub fn likeliest_mode(&self, failed: &[f64], runs: &[Vec<f64>]) -> Option<Vec<f64>> {
        let stencil = Matrix::from_fn(failed.len(), failed.len() + 1, |axis, point| {
            failed[axis] - if point == axis { NARROWEST_GAP } else { 0.0 }
        });
        let mut descent = self.space.margins(&stencil);
        let own = descent.pop()?;
        descent.iter_mut().for_each(|margin| *margin -= own);
        // Just beyond the modes looked for, so that a safe run rules this one out.
        let point = with_length(descent, self.beta + 0.1);
        let margins = self
            .space
            .margins(&self.space.matrix(std::slice::from_ref(&point)));
        let is_apart = |run: &Vec<f64>| squared_distance(run, &point).sqrt() > 2.0 * NARROWEST_GAP;
        (margins[0] > 0.0 && runs.iter().all(is_apart)).then_some(point)
    }

    /// A point nearer than a `failed` run, which lies in many of the modes that could hold that run.
    /// If it fails too, it takes that run's place; if not, it rules those modes out. `None` once no
    /// such mode is left, or the run is about as near as they are.
    pub fn nearer_failure(
        &self,
        failed: &[f64],
        safe: &[Vec<f64>],
        rng: &mut Rng,
    ) -> Option<Vec<f64>> {
        let (size, radius) = (failed.len(), length(failed));
        if radius < self.beta + NARROWEST_GAP {
            return None;
        }
        let (along, least) = (with_length(failed.to_vec(), 1.0), self.beta / radius);
        let normals = rng.normals(size, DIRECTIONS / 4);
        let holding = |index: usize| {
            // Most of a cap of the sphere lies near its rim.
            let cosine = least + (1.0 - least) * libm::pow(rng.uniform(), 0.5 * size as f64);
            let sideways = across(normals.column(index), std::slice::from_ref(&along));
            let mut direction = with_length(sideways, (1.0 - cosine * cosine).sqrt());
            add_scaled(&mut direction, cosine, &along);
            with_length(direction, 1.0)
        };
        let open = self
            .space
            .matrix(&Vec::from_iter((0..normals.columns()).map(holding)));
        let mut modes = Self::among(self.space, self.beta, &open);
        modes.possible = open.columns();
        modes.rule_out(safe);
        if modes.unseen() < 0.01 {
            return None;
        }
        // Towards the middle of all, and towards some on their own in case the middle has been tried.
        let count = modes.open.columns();
        let middle = modes.open.apply(&vec![1.0; count]);
        let aims = (0..CANDIDATES).map(|_| modes.open.column(rng.below(count)));
        let mut best = (0, None);
        let distance = 0.5 * (self.beta + radius).max(1.7 * radius);
        for aim in aims.chain([middle]) {
            let point = self.clamped(with_length(aim, distance));
            let inside = modes
                .open
                .weighted_rows(&point)
                .into_iter()
                .filter(|reach| *reach > self.beta);
            let inside = inside.count();
            if inside > best.0 {
                best = (inside, Some(point));
            }
        }
        best.1
    }

    /// Points that should be safe, in the widest gaps between `runs`. None if there are no wide gaps.
    pub fn gaps(&self, kind: Gaps, runs: &[Vec<f64>], rng: &mut Rng) -> Vec<Vec<f64>> {
        let dimension = self.space.axes.len();
        let size = dimension as f64;
        let (outermost, count) = match kind {
            Gaps::Near => (
                (self.beta * self.beta + size - 1.0).sqrt(),
                (16 + 4 * dimension).min(32),
            ),
            Gaps::Far => (
                (self.beta + 0.8) * (0.5 * size).sqrt(),
                (35 * (dimension - 1)).min(120),
            ),
        };
        let directions = rng.directions(dimension, DIRECTIONS);
        let inside = |point: usize| {
            let radius = outermost * libm::pow(rng.uniform(), 1.0 / size);
            self.clamped(with_length(directions.column(point), radius))
        };
        let candidates: Vec<Vec<f64>> = (0..DIRECTIONS).map(inside).collect();
        let margins = self.space.margins(&self.space.matrix(&candidates));
        let gap = |point: &[f64]| {
            runs.iter()
                .map(|run| squared_distance(run, point))
                .fold(f64::MAX, f64::min)
        };
        let safe = candidates
            .iter()
            .zip(margins)
            .filter(|(_, margin)| *margin > 0.0);
        let mut candidates: Vec<(&Vec<f64>, f64)> =
            safe.map(|(point, _)| (point, gap(point))).collect();
        let mut chosen = Vec::new();
        while chosen.len() < count {
            // Nearer the origin, a smaller pocket holds as much probability.
            let worth =
                |(point, gap): &(&Vec<f64>, f64)| gap.sqrt() * (2.0 * outermost - length(point));
            let wide = candidates
                .iter()
                .filter(|(_, gap)| *gap > NARROWEST_GAP * NARROWEST_GAP);
            let Some(&(point, _)) = wide.max_by(|a, b| worth(a).total_cmp(&worth(b))) else {
                break;
            };
            candidates
                .iter_mut()
                .for_each(|(other, gap)| *gap = gap.min(squared_distance(other, point)));
            chosen.push(point.clone());
        }
        chosen
    }
}
