//! The layouts that hold tables, one file each.

mod abaqus;
mod calculix;
mod columns;
mod csv;
mod fields;
mod sap2000;
mod sheet;

use std::fmt;
use std::path::Path;

use serde::Deserialize;

use super::tables::Tables;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// One table, separated by commas, semicolons, tabs or bars.
    Csv,
    /// One table, separated by white space.
    Columns,
    /// What *NODE PRINT, *EL PRINT, *FREQUENCY and *BUCKLE write in CalculiX.
    CalculixDat,
    /// What they write in Abaqus/Standard.
    AbaqusDat,
    /// SAP2000 tables, printed or as Key=Value records.
    Sap2000,
}

/// The one table of a spreadsheet's CSV, after [`crate::text::read`]. The header is found by the
/// layout, or as the first line that names `column`.
pub fn read_csv(text: &str, column: Option<&str>) -> Result<Tables, String> {
    csv::parse(text, column)
}

/// The tables of a SAP2000 model or result file, after [`crate::text::read`].
pub fn read_sap2000(text: &str) -> Result<Tables, String> {
    sap2000::parse(text)
}

impl Format {
    pub const ALL: [Self; 5] = [
        Self::Csv,
        Self::Columns,
        Self::CalculixDat,
        Self::AbaqusDat,
        Self::Sap2000,
    ];

    /// As a study spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Columns => "columns",
            Self::CalculixDat => "calculix-dat",
            Self::AbaqusDat => "abaqus-dat",
            Self::Sap2000 => "sap2000",
        }
    }

    pub(super) fn of_extension(file: &Path) -> Option<Self> {
        match file.extension()?.to_ascii_lowercase().to_str()? {
            "csv" | "tsv" => Some(Self::Csv),
            "s2k" | "$2k" => Some(Self::Sap2000),
            _ => None,
        }
    }

    /// For `.dat`, `.txt` and the like, which every program uses in its own way.
    pub(super) fn detect(text: &str) -> Self {
        let marked = text.lines().find_map(|line| {
            if calculix::is_mark(line) {
                Some(Self::CalculixDat)
            } else if abaqus::is_mark(line) {
                Some(Self::AbaqusDat)
            } else {
                sap2000::title(line).map(|_| Self::Sap2000)
            }
        });
        match marked {
            Some(Self::Sap2000) | None if csv::is_delimited(text) => Self::Csv,
            _ => marked.unwrap_or(Self::Columns),
        }
    }

    /// Whether it holds one table without a name.
    pub(super) fn is_sheet(self) -> bool {
        matches!(self, Self::Csv | Self::Columns)
    }

    pub(super) fn parse(self, text: &str, column: Option<&str>) -> Result<Tables, String> {
        match self {
            Self::Csv => read_csv(text, column),
            Self::Columns => Ok(columns::parse(text, column)),
            Self::CalculixDat => Ok(calculix::parse(text)),
            Self::AbaqusDat => Ok(abaqus::parse(text)),
            Self::Sap2000 => read_sap2000(text),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
