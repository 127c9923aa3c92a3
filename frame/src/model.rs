//! A structure in the X-Z plane. Triples are along X, along Z, and a rotation from X towards Z,
//! which is opposite to SAP2000's R2.

use nalgebra::Vector3;

use crate::member::{Member, SpanLoad};

pub(crate) struct Model {
    pub joints: Vec<Joint>,
    pub members: Vec<Member>,
    /// The degrees of freedom that the analysis has at all.
    pub active: [bool; 3],
    pub cases: Vec<Case>,
}

pub(crate) struct Joint {
    pub name: String,
    pub x: f64,
    pub z: f64,
    pub restrained: [bool; 3],
    pub springs: Vector3<f64>,
}

/// A load case or a combination.
pub(crate) struct Case {
    pub name: String,
    /// As the `CaseType` of the results.
    pub kind: &'static str,
    pub loads: Loads,
}

#[derive(Clone)]
pub(crate) struct Loads {
    pub on_joints: Vec<Vector3<f64>>,
    pub on_members: Vec<Vec<SpanLoad>>,
}

impl Loads {
    pub fn none(model: &Model) -> Self {
        Self {
            on_joints: vec![Vector3::zeros(); model.joints.len()],
            on_members: vec![Vec::new(); model.members.len()],
        }
    }

    pub fn add(&mut self, other: &Self, factor: f64) {
        for (sum, load) in self.on_joints.iter_mut().zip(&other.on_joints) {
            *sum += load * factor;
        }
        for (sum, loads) in self.on_members.iter_mut().zip(&other.on_members) {
            sum.extend(loads.iter().map(|load| load.scaled(factor)));
        }
    }
}
