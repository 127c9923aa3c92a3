//! Load patterns.

use nalgebra::{Vector2, Vector3};

use super::records::{Database, Named, Names, Record};
use crate::member::{Member, SpanLoad};
use crate::model::{Loads, Model};

pub(super) struct Pattern {
    pub name: String,
    pub loads: Loads,
}

pub(super) fn patterns(
    database: &mut Database,
    model: &Model,
    joints: &Names,
    members: &Names,
) -> Result<Named<Pattern>, String> {
    let mut patterns = Named::new();
    let keys = "LoadPat DesignType SelfWtMult AutoLoad NotBasePat NotRatio NotDir Notes";
    for record in database.take_only("LOAD PATTERN DEFINITIONS", keys)? {
        record.require("AutoLoad", &["None"])?;
        record.require_zero(&["NotRatio"], "notional loads")?;
        let pattern = Pattern {
            name: record.text("LoadPat")?.into(),
            loads: self_weight(model, record.number_or("SelfWtMult", 0.0)?),
        };
        patterns.define(record, "LoadPat", pattern)?;
    }
    let keys = "Joint LoadPat CoordSys F1 F2 F3 M1 M2 M3";
    for record in database.take_only("JOINT LOADS - FORCE", keys)? {
        let loads = &mut patterns.items[patterns.names.find(record, "LoadPat")?].loads;
        loads.on_joints[joints.find(record, "Joint")?] += joint_load(record, model)?;
    }
    type Read = fn(Record, &Member) -> Result<SpanLoad, String>;
    let on_members: [(_, _, Read); 2] = [
        ("FRAME LOADS - POINT", "RelDist AbsDist Force", point_load),
        (
            "FRAME LOADS - DISTRIBUTED",
            "RelDistA RelDistB AbsDistA AbsDistB FOverLA FOverLB",
            distributed_load,
        ),
    ];
    for (table, keys, read) in on_members {
        let keys = format!("Frame LoadPat CoordSys Type Dir DistType {keys}");
        for record in database.take_only(table, &keys)? {
            record.require("Type", &["Force"])?;
            let loads = &mut patterns.items[patterns.names.find(record, "LoadPat")?].loads;
            let at = members.find(record, "Frame")?;
            loads.on_members[at].push(read(record, &model.members[at])?);
        }
    }
    Ok(patterns)
}

fn self_weight(model: &Model, multiplier: f64) -> Loads {
    let mut loads = Loads::none(model);
    for (loads, member) in loads.on_members.iter_mut().zip(&model.members) {
        let weight = multiplier * member.section.weight_per_length;
        if weight != 0.0 {
            let intensity = member.to_local(-Vector2::y()) * weight;
            loads.push(SpanLoad::Linear([0.0, member.length], [intensity; 2]));
        }
    }
    loads
}

fn joint_load(record: Record, model: &Model) -> Result<Vector3<f64>, String> {
    record.require("CoordSys", &["GLOBAL", "Local"])?;
    record.require_zero(&["F2", "M1", "M3"], "a load out of the X-Z plane")?;
    for (key, is_active) in ["F1", "F3", "M2"].into_iter().zip(model.active) {
        if !is_active {
            record.require_zero(&[key], "a load on a degree of freedom that is not active")?;
        }
    }
    let number = |key| record.number_or(key, 0.0);
    Ok(Vector3::new(number("F1")?, number("F3")?, -number("M2")?))
}

fn point_load(record: Record, member: &Member) -> Result<SpanLoad, String> {
    let force = direction(record, member)? * record.number("Force")?;
    Ok(SpanLoad::Point(distance(record, member, "")?, force))
}

fn distributed_load(record: Record, member: &Member) -> Result<SpanLoad, String> {
    let span = [
        distance(record, member, "A")?,
        distance(record, member, "B")?,
    ];
    if span[0] >= span[1] {
        return Err(record.error("the load must start (A) before it ends (B)"));
    }
    let direction = direction(record, member)?;
    let ends = [record.number("FOverLA")?, record.number("FOverLB")?];
    Ok(SpanLoad::Linear(span, ends.map(|end| direction * end)))
}

/// A unit load, in the member's axes.
fn direction(record: Record, member: &Member) -> Result<Vector2<f64>, String> {
    record.require("CoordSys", &["GLOBAL", "Local"])?;
    let name = record.text("Dir")?;
    let is_local = record.is("CoordSys", "Local");
    Ok(match (name.to_lowercase().as_str(), is_local) {
        ("1", true) => Vector2::x(),
        ("2", true) => Vector2::y() * member.axis_2,
        ("x", false) => member.to_local(Vector2::x()),
        ("z", false) => member.to_local(Vector2::y()),
        ("gravity", false) => member.to_local(-Vector2::y()),
        _ => {
            return Err(record.refusal(format!(
                "Dir={name}, only X, Z or Gravity, or 1 or 2 with CoordSys=Local"
            )));
        }
    })
}

/// Both kinds of distance are stored, and `DistType` says which one counts.
fn distance(record: Record, member: &Member, end: &str) -> Result<f64, String> {
    record.require("DistType", &["RelDist", "AbsDist"])?;
    let (key, unit) = if record.is("DistType", "AbsDist") {
        (format!("AbsDist{end}"), 1.0)
    } else {
        (format!("RelDist{end}"), member.length)
    };
    let distance = record.number(&key)? * unit;
    if !(0.0..=member.length * (1.0 + 1e-6)).contains(&distance) {
        return Err(record.error(format!("{key} lies outside frame {}", member.name)));
    }
    Ok(distance.min(member.length))
}
