//! A straight prismatic Timoshenko beam, exact for loads at points and linearly varying loads.
//!
//! It is worked as a simply supported beam with three forces: tension and the two end moments.
//! Local pairs are along the member and across it, a quarter turn from X towards Z.

use nalgebra::{Matrix3, Matrix3x6, Matrix6, Vector2, Vector3, Vector6};

pub(crate) struct Member {
    pub name: String,
    pub joints: [usize; 2],
    pub length: f64,
    /// The unit vector from the first joint to the second.
    pub direction: Vector2<f64>,
    /// 1 if SAP2000's local axis 2 points across the member as defined here, otherwise -1.
    pub axis_2: f64,
    pub hinged: [bool; 2],
    pub section: Section,
    /// How many equal parts lie between the stations of the results.
    pub segments: usize,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Section {
    pub ea: f64,
    pub ei: f64,
    /// Zero leaves shear deformation out.
    pub ga: f64,
    pub weight_per_length: f64,
}

/// Places are distances from the first joint, and forces are local.
#[derive(Clone, Copy)]
pub(crate) enum SpanLoad {
    Point(f64, Vector2<f64>),
    Linear([f64; 2], [Vector2<f64>; 2]),
}

impl SpanLoad {
    pub fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Point(at, force) => Self::Point(at, force * factor),
            Self::Linear(span, ends) => Self::Linear(span, ends.map(|end| end * factor)),
        }
    }

    /// Point loads with the same effect as the part before `limit`. Three Gauss points are exact,
    /// since no effect of a point load is more than cubic in its place.
    fn points_before(self, limit: f64) -> Vec<(f64, Vector2<f64>)> {
        match self {
            Self::Point(at, force) if at < limit => vec![(at, force)],
            Self::Linear([start, end], [first, last]) if start < limit.min(end) => {
                let half = (limit.min(end) - start) / 2.0;
                let outer = 0.6_f64.sqrt();
                let points = [(-outer, 5.0), (0.0, 8.0), (outer, 5.0)].map(|(node, ninths)| {
                    let at = start + half * (1.0 + node);
                    let intensity = first.lerp(&last, (at - start) / (end - start));
                    (at, intensity * half * ninths / 9.0)
                });
                points.into()
            }
            _ => Vec::new(),
        }
    }
}

impl Member {
    pub fn to_local(&self, global: Vector2<f64>) -> Vector2<f64> {
        Vector2::new(self.direction.dot(&global), self.direction.perp(&global))
    }

    fn to_global(&self, local: Vector2<f64>) -> Vector2<f64> {
        self.direction * local.x + Vector2::new(-self.direction.y, self.direction.x) * local.y
    }

    pub fn stiffness(&self) -> Matrix6<f64> {
        let deformation = self.deformation();
        deformation.transpose()
            * self.unit_stiffness()
            * Matrix3::from_diagonal(&self.rigidities())
            * deformation
    }

    /// What the joints exert on the member, in global axes.
    pub fn end_forces(&self, displacements: &Vector6<f64>, loads: &[SpanLoad]) -> Vector6<f64> {
        let length = self.length;
        // The deformation of the simply supported beam, times the rigidities.
        let mut free = Vector3::zeros();
        let (mut first, mut last) = (Vector2::zeros(), Vector2::zeros());
        for (a, force) in loads.iter().flat_map(|it| it.points_before(f64::INFINITY)) {
            let b = length - a;
            let turn = force.y * a * b / (6.0 * length);
            free += Vector3::new(force.x * a, turn * (length + b), -turn * (length + a));
            first -= Vector2::new(force.x, force.y * b / length);
            last -= Vector2::new(0.0, force.y * a / length);
        }
        let (first, last) = (self.to_global(first), self.to_global(last));
        let deformation = self.deformation();
        let imposed = (deformation * displacements).component_mul(&self.rigidities());
        deformation.transpose() * (self.unit_stiffness() * (imposed - free))
            + Vector6::new(first.x, first.y, 0.0, last.x, last.y, 0.0)
    }

    /// P, V2 and M3 at each station, with SAP2000's signs. The place of a point load is listed
    /// twice: just before the load and just after it.
    pub fn internal_forces(
        &self,
        end_forces: &Vector6<f64>,
        loads: &[SpanLoad],
    ) -> Vec<(f64, [f64; 3])> {
        let regular = (0..=self.segments).map(|at| at as f64 / self.segments as f64 * self.length);
        let mut stations = Vec::from_iter(regular.map(|at| (at, at)));
        for load in loads {
            if let SpanLoad::Point(at, _) = *load {
                stations.extend([(at, at), (at, at.next_up())]);
            }
        }
        stations.sort_by(|a, b| a.1.total_cmp(&b.1));
        stations.dedup();
        let at_joint = (0.0, self.to_local(end_forces.xy()));
        let forces = stations.into_iter().map(|(station, limit)| {
            let before = loads.iter().flat_map(|load| load.points_before(limit));
            let (mut force, mut moment) = (Vector2::zeros(), -end_forces[2]);
            for (at, load) in before.chain([at_joint]) {
                force -= load;
                moment += load.y * (station - at);
            }
            (
                station,
                [force.x, self.axis_2 * force.y, self.axis_2 * moment],
            )
        });
        forces.collect()
    }

    /// From the joints' displacements to the elongation and the end rotations against the chord.
    fn deformation(&self) -> Matrix3x6<f64> {
        let (cos, sin) = (self.direction.x, self.direction.y);
        let (c, s) = (cos / self.length, sin / self.length);
        let rows = [
            [-cos, -sin, 0.0, cos, sin, 0.0],
            [-s, c, 1.0, s, -c, 0.0],
            [-s, c, 0.0, s, -c, 1.0],
        ];
        Matrix3x6::from_row_slice(rows.as_flattened())
    }

    fn rigidities(&self) -> Vector3<f64> {
        Vector3::new(self.section.ea, self.section.ei, self.section.ei)
    }

    /// The stiffness per unit of rigidity, which a bar without bending stiffness has too.
    fn unit_stiffness(&self) -> Matrix3<f64> {
        let Section { ei, ga, .. } = self.section;
        let shear = if ga > 0.0 {
            12.0 * ei / (ga * self.length.powi(2))
        } else {
            0.0
        };
        let (near, far) = ((4.0 + shear) / (1.0 + shear), (2.0 - shear) / (1.0 + shear));
        let propped = 12.0 / (4.0 + shear);
        let (first, coupling, last) = match self.hinged {
            [false, false] => (near, far, near),
            [false, true] => (propped, 0.0, 0.0),
            [true, false] => (0.0, 0.0, propped),
            [true, true] => (0.0, 0.0, 0.0),
        };
        Matrix3::new(1.0, 0.0, 0.0, 0.0, first, coupling, 0.0, coupling, last) / self.length
    }
}
