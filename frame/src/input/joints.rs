//! Joints and their supports.

use nalgebra::Vector3;

use super::records::{Database, Named};
use crate::model::Joint;

/// The dense stiffness matrix then takes 72 MB, and seconds to factorise.
const MOST_JOINTS: usize = 1000;
const IN_PLANE: [&str; 3] = ["U1", "U3", "R2"];

pub(super) fn read(database: &mut Database) -> Result<Named<Joint>, String> {
    for record in database.take("COORDINATE SYSTEMS") {
        if record.is("Name", "GLOBAL") {
            let keys = ["X", "Y", "Z", "AboutX", "AboutY", "AboutZ"];
            record.require_zero(&keys, "a moved global system")?;
        }
    }
    let records = database.take("JOINT COORDINATES");
    let first = records
        .first()
        .ok_or("the table \"JOINT COORDINATES\" is missing or empty")?;
    if let Some(record) = records.get(MOST_JOINTS) {
        return Err(record.refusal(format!("more than {MOST_JOINTS} joints")));
    }
    let plane = first.number_or("Y", 0.0)?;
    let (mut joints, mut extent) = (Named::new(), 0.0_f64);
    for &record in &records {
        record.require("CoordSys", &["GLOBAL"])?;
        record.require("CoordType", &["Cartesian"])?;
        let joint = Joint {
            name: record.text("Joint")?.into(),
            x: record.number(if record.get("X").is_some() {
                "X"
            } else {
                "XorR"
            })?,
            z: record.number("Z")?,
            restrained: [false; 3],
            springs: Vector3::zeros(),
        };
        extent = extent.max(joint.x.abs()).max(joint.z.abs());
        joints.define(record, "Joint", joint)?;
    }
    for record in records {
        // SAP2000 leaves rounding errors in coordinates that were drawn with the mouse.
        if (record.number_or("Y", 0.0)? - plane).abs() > 1e-12 * extent {
            return Err(record.refusal("a joint outside the X-Z plane of the first"));
        }
    }

    let keys = "Joint CoordSys U1 U2 U3 R1 R2 R3";
    let restraints = database.take_only("JOINT RESTRAINT ASSIGNMENTS", keys)?;
    for (joint, record) in joints
        .items
        .iter_mut()
        .zip(joints.names.assign(restraints, "Joint")?)
    {
        let Some(record) = record else { continue };
        for (restrained, key) in joint.restrained.iter_mut().zip(IN_PLANE) {
            *restrained = record.flag_or(key, false)?;
        }
    }
    for record in database.take_only("JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED", keys)? {
        record.require("CoordSys", &["GLOBAL", "Local"])?;
        let joint = &mut joints.items[joints.names.find(record, "Joint")?];
        for (spring, key) in joint.springs.iter_mut().zip(IN_PLANE) {
            *spring += record.not_negative_or(key, 0.0)?;
        }
    }
    Ok(joints)
}

pub(super) fn active(database: &mut Database) -> Result<[bool; 3], String> {
    let mut active = [true; 3];
    for record in database.take_only("ACTIVE DEGREES OF FREEDOM", "UX UY UZ RX RY RZ")? {
        for (active, key) in active.iter_mut().zip(["UX", "UZ", "RY"]) {
            *active = record.flag_or(key, *active)?;
        }
    }
    Ok(active)
}
