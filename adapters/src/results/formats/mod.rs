//! The layouts that hold tables, one file each.

mod abaqus;
mod abaqus_report;
mod ansys;
mod body;
mod calculix;
mod clock;
mod columns;
mod csv;
mod fields;
mod frd;
mod ls_dyna;
mod nastran;
mod sap2000;
mod sheet;
mod xlsx;

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use serde::Deserialize;

use super::tables::Tables;
use crate::text;
pub(super) use fields::has_exponent;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// One table, separated by commas, semicolons, tabs or bars.
    Csv,
    /// One table, separated by white space.
    Columns,
    /// An Excel workbook.
    Xlsx,
    /// What *NODE PRINT, *EL PRINT, *FREQUENCY and *BUCKLE write in CalculiX.
    CalculixDat,
    /// What *NODE FILE and *EL FILE write in CalculiX, as text or binary.
    CalculixFrd,
    /// What *NODE PRINT, *EL PRINT, *FREQUENCY and *BUCKLE write in Abaqus/Standard.
    AbaqusDat,
    /// Field and XY reports of Abaqus/CAE.
    AbaqusRpt,
    /// Listings of ANSYS, such as those of PRNSOL and PRRSOL.
    Ansys,
    /// Nastran's .f06 and .pch.
    Nastran,
    /// LS-DYNA's nodout and glstat.
    LsDyna,
    /// SAP2000 tables, printed or as Key=Value records.
    Sap2000,
}

/// What a result file holds.
pub(super) enum Content {
    Text(String),
    /// A workbook or a binary `.frd`.
    Binary(Arc<Vec<u8>>),
}

impl Content {
    pub fn read(path: &Path) -> io::Result<Self> {
        let bytes = text::read_bytes(path)?;
        Ok(match xlsx::is_workbook(&bytes) || frd::is_binary(&bytes) {
            true => Self::Binary(Arc::new(bytes)),
            false => Self::Text(text::from_bytes(bytes).0),
        })
    }

    /// Empty for a binary file.
    pub fn text(&self) -> &str {
        match self {
            Self::Text(text) => text,
            Self::Binary(_) => "",
        }
    }

    pub fn decoded(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Binary(bytes) => text::decode(bytes),
        }
    }
}

/// The one table of a CSV file or an `.xlsx` workbook. The header is found by the layout, or as the
/// first row that names `column`, which also chooses among several tables or worksheets.
pub fn read_sheet(path: &Path, column: Option<&str>) -> Result<Tables, String> {
    read_worksheet(path, None, column)
}

/// As [`read_sheet`], on the `worksheet` of that name.
pub fn read_worksheet(
    path: &Path,
    worksheet: Option<&str>,
    column: Option<&str>,
) -> Result<Tables, String> {
    match Content::read(path).map_err(|error| error.to_string())? {
        Content::Text(_) if worksheet.is_some() => {
            Err("it is no workbook, so it has no sheets".into())
        }
        Content::Text(text) => read_csv(&text, column),
        Content::Binary(bytes) => xlsx::parse(&bytes, worksheet, column)?.narrowed(column),
    }
}

/// As [`read_sheet`], for the text of a CSV file.
pub(super) fn read_csv(text: &str, column: Option<&str>) -> Result<Tables, String> {
    csv::parse(text, column)?.narrowed(column)
}

/// The tables of a SAP2000 model or result file, after [`crate::text::read`].
pub fn read_sap2000(text: &str) -> Result<Tables, String> {
    sap2000::parse(text)
}

impl Format {
    pub const ALL: [Self; 11] = [
        Self::Csv,
        Self::Columns,
        Self::Xlsx,
        Self::CalculixDat,
        Self::CalculixFrd,
        Self::AbaqusDat,
        Self::AbaqusRpt,
        Self::Ansys,
        Self::Nastran,
        Self::LsDyna,
        Self::Sap2000,
    ];

    /// As a study spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Columns => "columns",
            Self::Xlsx => "xlsx",
            Self::CalculixDat => "calculix-dat",
            Self::CalculixFrd => "calculix-frd",
            Self::AbaqusDat => "abaqus-dat",
            Self::AbaqusRpt => "abaqus-rpt",
            Self::Ansys => "ansys",
            Self::Nastran => "nastran",
            Self::LsDyna => "ls-dyna",
            Self::Sap2000 => "sap2000",
        }
    }

    /// This enters the text that the cache stores a rule under, so no extension can be added.
    pub(super) fn of_extension(file: &Path) -> Option<Self> {
        match file.extension()?.to_ascii_lowercase().to_str()? {
            "csv" | "tsv" => Some(Self::Csv),
            "s2k" | "$2k" => Some(Self::Sap2000),
            _ => None,
        }
    }

    /// By the first line that only one program writes.
    pub(super) fn detect(content: &Content) -> Self {
        let text = match content {
            Content::Binary(bytes) if xlsx::is_workbook(bytes) => return Self::Xlsx,
            Content::Binary(_) => return Self::CalculixFrd,
            Content::Text(text) if abaqus_report::is_xy(text) => return Self::AbaqusRpt,
            Content::Text(text) => text,
        };
        type Mark = fn(&str) -> bool;
        let marks: [(Mark, Self); 8] = [
            (calculix::is_mark, Self::CalculixDat),
            (abaqus::is_mark, Self::AbaqusDat),
            (|line| sap2000::title(line).is_some(), Self::Sap2000),
            (frd::is_mark, Self::CalculixFrd),
            (abaqus_report::is_mark, Self::AbaqusRpt),
            (ansys::is_mark, Self::Ansys),
            (nastran::is_mark, Self::Nastran),
            (ls_dyna::is_mark, Self::LsDyna),
        ];
        let marked = text.lines().find_map(|line| {
            let (mut marks, line) = (marks.iter(), with_plain_spaces(line));
            marks.find_map(|(is_mark, format)| is_mark(&line).then_some(*format))
        });
        match marked {
            Some(Self::Sap2000) | None if csv::is_delimited(text) => Self::Csv,
            _ => marked.unwrap_or(Self::Columns),
        }
    }

    /// Whether its tables have no names.
    pub(super) fn is_nameless(self) -> bool {
        matches!(self, Self::Csv | Self::Columns)
    }

    /// Whether a user's commands can write into such a file too.
    pub(super) fn is_printout(self) -> bool {
        matches!(self, Self::AbaqusRpt | Self::Ansys | Self::LsDyna)
    }

    /// `unconverged` tells that the job stopped in an increment that it could not solve.
    pub(super) fn read(
        self,
        content: &Content,
        column: Option<&str>,
        unconverged: bool,
    ) -> Result<Tables, String> {
        let text = match (self, content) {
            (_, Content::Text(text)) => text,
            (Self::Csv | Self::Xlsx, Content::Binary(bytes)) => {
                return xlsx::parse(bytes, None, column);
            }
            (Self::CalculixFrd, Content::Binary(bytes)) => {
                let mut tables = frd::parse(bytes, unconverged)?;
                tables.binary = bytes.clone();
                return Ok(tables);
            }
            _ => return Err(format!("it is a binary file, and `{self}` is text")),
        };
        let text = &match self {
            // These come in any locale, and some group digits with such a space.
            Self::Csv | Self::Columns | Self::Sap2000 => text.into(),
            _ => with_plain_spaces(text),
        };
        match self {
            Self::Csv => csv::parse(text, column),
            Self::Columns => Ok(columns::parse(text, column)),
            Self::Xlsx => Err("it is text, and not an Excel workbook".into()),
            Self::CalculixDat => Ok(calculix::parse(text)),
            Self::CalculixFrd => frd::parse(text.as_bytes(), unconverged),
            Self::AbaqusDat => Ok(abaqus::parse(text)),
            Self::AbaqusRpt => abaqus_report::parse(text),
            Self::Ansys => ansys::parse(text),
            Self::Nastran => nastran::parse(text),
            Self::LsDyna => ls_dyna::parse(text),
            Self::Sap2000 => read_sap2000(text),
        }
    }
}

/// Mail and word processors put non-breaking spaces into a printout, which would hide its titles.
fn with_plain_spaces(text: &str) -> Cow<'_, str> {
    match text.contains('\u{a0}') {
        true => text.replace('\u{a0}', " ").into(),
        false => text.into(),
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
