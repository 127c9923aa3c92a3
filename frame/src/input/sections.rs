//! Sections and materials. Only those in use are checked.

use super::records::{Database, Named, Record};
use crate::member::Section;

pub(super) struct Library<'a> {
    sections: Named<Record<'a>>,
    materials: Named<Record<'a>>,
    kinds: Named<Record<'a>>,
}

impl<'a> Library<'a> {
    pub fn new(database: &mut Database<'a>) -> Result<Self, String> {
        let mut table = |name, key| Named::by(key, database.take(name));
        Ok(Self {
            sections: table("FRAME SECTION PROPERTIES 01 - GENERAL", "SectionName")?,
            materials: table(
                "MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES",
                "Material",
            )?,
            kinds: table("MATERIAL PROPERTIES 01 - GENERAL", "Material")?,
        })
    }

    /// What a record of "FRAME SECTION ASSIGNMENTS" gives its frame.
    pub fn section(&self, assignment: Record, bends: bool) -> Result<Section, String> {
        let section = *self.sections.find(assignment, "AnalSect")?;
        let [area, inertia, shear_area] = geometry(section, bends)?;
        section.require_zero(&["I23", "EccV2", "EccV3"], "an unsymmetric section")?;
        let material = if assignment.get("MatProp").is_none() || assignment.is("MatProp", "Default")
        {
            *self.materials.find(section, "Material")?
        } else {
            *self.materials.find(assignment, "MatProp")?
        };
        if let Ok(kind) = self.kinds.find(material, "Material") {
            kind.require("SymType", &["Isotropic"])?;
            kind.require("TempDepend", &["No"])?;
        }
        let modulus = material.positive("E1")?;
        let modifier = |key| section.not_negative_or(key, 1.0);
        let shear_area = shear_area * modifier("A2Mod")?;
        let has_shear = bends && shear_area > 0.0;
        Ok(Section {
            ea: modulus * area * modifier("AMod")?,
            ei: modulus * inertia * modifier("I3Mod")?,
            ga: if has_shear {
                shear_modulus(material)? * shear_area
            } else {
                0.0
            },
            weight_per_length: material.not_negative_or("UnitWeight", 0.0)?
                * area
                * modifier("WMod")?,
        })
    }
}

/// The area, moment of inertia and shear area. Beside the dimensions of a shape these are only
/// copies, which go stale when a template changes the dimensions.
fn geometry(section: Record, bends: bool) -> Result<[f64; 3], String> {
    if section.is("Shape", "Rectangular") {
        let depth = section.positive("t3")?;
        let area = depth * section.positive("t2")?;
        return Ok([area, area * depth * depth / 12.0, area * 5.0 / 6.0]);
    }
    section
        .require("Shape", &["General", "Rectangular"])
        .map_err(|why| why + "; with Shape=General it takes Area, I33 and AS2 as they stand")?;
    let inertia = if bends { section.positive("I33")? } else { 0.0 };
    Ok([
        section.positive("Area")?,
        inertia,
        section.not_negative_or("AS2", 0.0)?,
    ])
}

/// Likewise, G12 is a copy wherever Poisson's ratio is given.
fn shear_modulus(material: Record) -> Result<f64, String> {
    if material.get("U12").is_none() {
        return material.positive("G12");
    }
    match material.number("U12")? {
        ratio if ratio > -1.0 && ratio <= 0.5 => Ok(material.number("E1")? / (2.0 + 2.0 * ratio)),
        ratio => Err(material.error(format!("U12 must lie between -1 and 0.5, but is {ratio}"))),
    }
}
