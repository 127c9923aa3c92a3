//! The direct stiffness method, with one dense factorisation for all cases.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn, Vector6};

use crate::member::Member;
use crate::model::{Case, Model};

/// A pivot below this share of its diagonal is what rounding has left of a mechanism.
const SMALLEST_PIVOT: f64 = 1e-12;
/// The largest relative error of the displacements that is reported as a result.
const LARGEST_ERROR: f64 = 1e-5;

/// The answer to one case. Vectors have three entries for each joint.
pub(crate) struct Response {
    pub displacements: DVector<f64>,
    pub reactions: DVector<f64>,
    pub end_forces: Vec<Vector6<f64>>,
}

pub(crate) fn solve(model: &Model) -> Result<Vec<Response>, String> {
    let system = System::new(model)?;
    model
        .cases
        .iter()
        .map(|case| system.respond(case))
        .collect()
}

struct System<'a> {
    model: &'a Model,
    /// The degrees of freedom that are solved for.
    unknowns: Vec<usize>,
    /// Those that nothing is attached to, such as the rotation of a truss's joint.
    idle: Vec<usize>,
    /// Brings the diagonal to one, so that pivots mean the same in any units.
    scale: DVector<f64>,
    scaled: DMatrix<f64>,
    factors: Cholesky<f64, Dyn>,
}

impl<'a> System<'a> {
    fn new(model: &'a Model) -> Result<Self, String> {
        let springs = model
            .joints
            .iter()
            .flat_map(|joint| joint.springs.iter().copied());
        let size = 3 * model.joints.len();
        let mut stiffness = DMatrix::from_diagonal(&DVector::from_iterator(size, springs));
        let mut is_attached = vec![false; model.joints.len()];
        for member in &model.members {
            let (own, freedoms) = (member.stiffness(), freedoms(member));
            if !own.iter().all(|entry| entry.is_finite()) {
                return Err(format!("the stiffness of frame {} overflows", member.name));
            }
            for (i, &row) in freedoms.iter().enumerate() {
                is_attached[row / 3] = true;
                for (j, &column) in freedoms.iter().enumerate() {
                    stiffness[(row, column)] += own[(i, j)];
                }
            }
        }
        let (idle, unknowns): (Vec<_>, Vec<_>) = (0..size)
            .filter(|at| model.active[at % 3] && !model.joints[at / 3].restrained[at % 3])
            .partition(|&at| stiffness[(at, at)] == 0.0);
        if let Some(&at) = idle.iter().find(|&at| at % 3 < 2 && is_attached[at / 3]) {
            return Err(unstable(model, at));
        }
        let count = unknowns.len();
        let scale = DVector::from_fn(count, |i, _| {
            stiffness[(unknowns[i], unknowns[i])].sqrt().recip()
        });
        let scaled = DMatrix::from_fn(count, count, |i, j| {
            stiffness[(unknowns[i], unknowns[j])] * scale[i] * scale[j]
        });
        // The substitute lets the factorisation finish, so that the first bad pivot can be named.
        let factors = Cholesky::new_with_substitute(scaled.clone(), SMALLEST_PIVOT / 2.0)
            .ok_or("the structure is unstable")?;
        let is_sound = |i: usize| factors.l_dirty()[(i, i)].powi(2) > SMALLEST_PIVOT;
        match (0..count).find(|&i| !is_sound(i)) {
            Some(i) => Err(unstable(model, unknowns[i])),
            None => Ok(Self {
                model,
                unknowns,
                idle,
                scale,
                scaled,
                factors,
            }),
        }
    }

    fn respond(&self, case: &Case) -> Result<Response, String> {
        let model = self.model;
        let mut displacements = DVector::zeros(3 * model.joints.len());
        let loads = -self.response_to(displacements.clone(), case).reactions;
        if let Some(&at) = self.idle.iter().find(|&&at| loads[at] != 0.0) {
            return Err(unstable(model, at));
        }
        let loads = loads.select_rows(&self.unknowns).component_mul(&self.scale);
        let solution = self.factors.solve(&loads);
        let error = self.factors.solve(&(loads - &self.scaled * &solution));
        if error.norm() > LARGEST_ERROR * solution.norm() {
            return Err(unstable(model, self.unknowns[error.iamax()]));
        }
        for (i, &at) in self.unknowns.iter().enumerate() {
            displacements[at] = solution[i] * self.scale[i];
        }
        let mut response = self.response_to(displacements, case);
        for (at, reaction) in response.reactions.iter_mut().enumerate() {
            let joint = &model.joints[at / 3];
            if !(joint.restrained[at % 3] && model.active[at % 3]) {
                *reaction = -joint.springs[at % 3] * response.displacements[at];
            }
        }
        Ok(response)
    }

    /// With the reactions that would hold every joint at these displacements.
    fn response_to(&self, displacements: DVector<f64>, case: &Case) -> Response {
        let applied = case.loads.on_joints.iter().flatten().copied();
        let mut reactions = -DVector::from_iterator(displacements.len(), applied);
        let mut end_forces = Vec::new();
        for (member, loads) in self.model.members.iter().zip(&case.loads.on_members) {
            let freedoms = freedoms(member);
            let forces = member.end_forces(&freedoms.map(|at| displacements[at]).into(), loads);
            for (&at, force) in freedoms.iter().zip(&forces) {
                reactions[at] += force;
            }
            end_forces.push(forces);
        }
        Response {
            displacements,
            reactions,
            end_forces,
        }
    }
}

fn freedoms(member: &Member) -> [usize; 6] {
    std::array::from_fn(|at| 3 * member.joints[at / 3] + at % 3)
}

fn unstable(model: &Model, freedom: usize) -> String {
    format!(
        "the structure is unstable or ill-conditioned: next to nothing resists {} at joint {}; \
         check the restraints and releases",
        ["U1", "U3", "R2"][freedom % 3],
        model.joints[freedom / 3].name
    )
}
