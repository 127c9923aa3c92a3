//! The columns of Nastran's tables. Their captions span several lines, or are missing altogether.

use crate::results::tables::Heading;

/// The columns of one kind of table, separated by spaces.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub keys: &'static str,
    pub values: &'static str,
}

const fn layout(keys: &'static str, values: &'static str) -> Layout {
    Layout { keys, values }
}

pub(super) const POINTS: Layout = layout("point", "type T1 T2 T3 R1 R2 R3");
pub(super) const BALANCE: Layout = layout("point element source", "T1 T2 T3 R1 R2 R3");
pub(super) const EIGENVALUES: Layout =
    layout("mode", "order eigenvalue omega frequency mass stiffness");
/// For a table that is there but is not read.
pub(super) const UNKNOWN: Layout = layout("", "");

/// The families of elements that print alike.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Rod,
    Bar,
    Beam,
    Shell,
    Laminate,
    Solid,
    Bush,
    Spring,
}

impl Family {
    /// `element` has no leading `C`.
    pub fn of(element: &str) -> Option<Self> {
        Some(match element {
            "ROD" | "CONROD" | "TUBE" => Self::Rod,
            "BAR" => Self::Bar,
            "BEAM" => Self::Beam,
            "QUAD4" | "QUAD8" | "QUADR" | "TRIA3" | "TRIA6" | "TRIAR" => Self::Shell,
            "HEXA" | "PENTA" | "TETRA" | "PYRAM" => Self::Solid,
            "BUSH" => Self::Bush,
            "ELAS1" | "ELAS2" | "ELAS3" | "ELAS4" => Self::Spring,
            _ => return None,
        })
    }

    /// For `stress`, `strain` or `force`. A last value that is `equivalent` is von Mises's or the
    /// largest shear, as the deck chose.
    pub fn layout(self, quantity: &str) -> Layout {
        match (self, quantity == "force") {
            (Self::Rod, true) => layout("element", "axial torque"),
            (Self::Rod, false) => layout("element", "axial torsional"),
            (Self::Bar, true) => layout(
                "element",
                "moment-a1 moment-a2 moment-b1 moment-b2 shear-1 shear-2 axial torque",
            ),
            (Self::Bar, false) => layout(
                "element",
                "sa1 sa2 sa3 sa4 axial sa-max sa-min sb1 sb2 sb3 sb4 sb-max sb-min",
            ),
            (Self::Beam, true) => layout(
                "element grid",
                "station moment-1 moment-2 shear-1 shear-2 axial torque warping",
            ),
            (Self::Beam, false) => layout("element grid", "station sxc sxd sxe sxf s-max s-min"),
            (Self::Shell, true) => layout("element grid", "fx fy fxy mx my mxy qx qy"),
            (Self::Shell, false) => layout(
                "element grid fiber",
                "distance normal-x normal-y shear-xy angle major minor equivalent",
            ),
            (Self::Laminate, false) => layout(
                "element ply",
                "normal-1 normal-2 shear-12 shear-1z shear-2z angle major minor equivalent",
            ),
            (Self::Solid, false) => layout(
                "element grid",
                "normal-x normal-y normal-z shear-xy shear-yz shear-zx pressure equivalent",
            ),
            (Self::Bush, true) => layout("element", "fx fy fz mx my mz"),
            (Self::Bush, false) => layout("element", "tx ty tz rx ry rz"),
            (Self::Spring, _) => layout("element", "value"),
            (Self::Laminate | Self::Solid, true) => UNKNOWN,
        }
    }
}

/// `CQUAD4` and `QUAD4` are one type.
pub(super) fn element_type(name: &str) -> &str {
    let name = name.trim_matches(['(', ')']);
    name.strip_prefix('C')
        .filter(|_| name != "CONROD")
        .unwrap_or(name)
}

impl Layout {
    pub fn key_count(self) -> usize {
        self.keys.split_whitespace().count()
    }

    pub fn value_count(self) -> usize {
        self.values.split_whitespace().count()
    }

    pub fn heading(
        self,
        name: &str,
        subcase: u32,
        element: Option<&str>,
        is_mises: bool,
    ) -> Heading {
        let columns = self
            .keys
            .split_whitespace()
            .chain(self.values.split_whitespace());
        let named = |name| match name {
            "equivalent" if is_mises => "mises",
            name => name,
        };
        let columns = columns.map(|name| named(name).into()).collect();
        let mut heading = Heading::new(name, columns, self.key_count());
        heading.labels.push(("subcase", subcase.to_string()));
        heading.labels.extend(element.map(|it| ("type", it.into())));
        if self.keys == POINTS.keys {
            for alias in ["id", "point id", "point id.", "node", "grid"] {
                heading.add_alias(alias, "point");
            }
        }
        for (alias, name) in [
            ("von mises", "mises"),
            ("cycles", "frequency"),
            ("radians", "omega"),
        ] {
            heading.add_alias(alias, name);
        }
        heading
    }
}
