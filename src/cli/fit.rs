//! `pfail fit`: which families suit some observations, and how much the choice matters.

use std::path::PathBuf;

use serde::Serialize;

use super::{Error, terminal};
use crate::analysis::words::{counted, percent, significant};
use crate::expr::is_name;
use crate::probability::{Fit, normal};
use crate::report::summary;
use crate::report::table::{Table, or_blank};
use crate::study::observations::{Column, Observations, Place};

/// Design values lie near 1e-3 of a strength and 0.999 of a yearly load, and characteristic values
/// at 0.05 and 0.98.
const PROBABILITIES: [f64; 7] = [1e-5, 1e-3, 0.05, 0.5, 0.98, 0.999, 0.999_99];
/// The positions of the design values in that list.
const DESIGN_VALUES: [usize; 2] = [1, 5];
/// Up to this AIC above the best, a family keeps over an eighth of the best one's Akaike weight.
const PLAUSIBLE: f64 = 4.0;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  pfail fit cores.csv
  pfail fit tests.xlsx --sheet 2024 --column fc")]
pub(super) struct Args {
    /// A CSV file or a workbook (.xlsx) with the observations in one column
    file: PathBuf,
    /// Its header, or its position from 1, where several columns hold numbers
    #[arg(long, value_parser = |text: &str| Ok::<_, String>(column(text)))]
    column: Option<Column>,
    /// The sheet, in a workbook with several
    #[arg(long)]
    sheet: Option<String>,
    /// Print the comparison as JSON
    #[arg(long)]
    json: bool,
}

fn column(text: &str) -> Column {
    text.parse()
        .map_or_else(|_| Column::Header(text.to_owned()), Column::Position)
}

#[derive(Serialize)]
struct Comparison {
    count: usize,
    mean: f64,
    std: f64,
    probabilities: [f64; 7],
    /// By rising AIC.
    families: Vec<Candidate>,
    /// Why each other family is left out.
    unsuited: Vec<String>,
    line: String,
}

#[derive(Serialize)]
struct Candidate {
    dist: &'static str,
    log_likelihood: f64,
    aic: f64,
    parameters: indexmap::IndexMap<&'static str, f64>,
    /// At [`PROBABILITIES`], of the predictive distribution and of the maximum-likelihood fit.
    predictive: Vec<f64>,
    fitted: Vec<f64>,
}

impl Candidate {
    fn new(fit: &Fit) -> Option<Self> {
        let places = PROBABILITIES.map(normal::quantile).into_iter();
        Some(Self {
            dist: fit.family(),
            log_likelihood: fit.log_likelihood()?,
            aic: fit.aic()?,
            parameters: fit.parameters().into_iter().collect(),
            predictive: (places.clone().map(|u| fit.predictive_at(u))).collect::<Option<_>>()?,
            fitted: (places.map(|u| fit.most_likely_at(u))).collect::<Option<_>>()?,
        })
    }
}

impl Args {
    pub fn run(&self) -> Result<(), Error> {
        let comparison = self.compare();
        let comparison =
            comparison.map_err(|why| Error::Usage(format!("{}: {why}", self.file.display())))?;
        terminal::print(&match self.json {
            true => format!("{:#}\n", serde_json::json!(comparison)),
            false => comparison.to_text(),
        })
    }

    fn compare(&self) -> Result<Comparison, String> {
        let place = Place {
            sheet: self.sheet.clone(),
            column: self.column.clone(),
        };
        let Observations {
            values,
            lines,
            header,
        } = Observations::read(&self.file, &place, None)?;
        let (mut families, mut unsuited) = (Vec::new(), Vec::new());
        for fit in Fit::of_each_family(&values) {
            match fit {
                Ok(fit) => families.extend(Candidate::new(&fit)),
                Err(error) => unsuited.push(match error.index {
                    Some(index) => format!("line {}: {}", lines[index], error.message),
                    None => error.message,
                }),
            }
        }
        families.sort_by(|a, b| a.aic.total_cmp(&b.aic));
        let Some(best) = families.first() else {
            return Err(unsuited.into_iter().next().unwrap_or_default());
        };
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|x| (x - mean) * (x - mean)).sum();
        Ok(Comparison {
            count: values.len(),
            mean,
            std: (squares / (count - 1.0)).sqrt(),
            probabilities: PROBABILITIES,
            line: self.line(&header, best.dist),
            families,
            unsuited,
        })
    }

    /// The variable as a study writes it.
    fn line(&self, header: &str, dist: &str) -> String {
        let word = header.split([' ', '[', '(']).next();
        let name = word.filter(|word| is_name(word)).unwrap_or("x");
        let quoted = |text: &str| toml::Value::from(text).to_string();
        let mut keys = format!(
            "dist = \"{dist}\", data = {}",
            quoted(&self.file.to_string_lossy())
        );
        if let Some(sheet) = &self.sheet {
            keys += &format!(", sheet = {}", quoted(sheet));
        }
        match &self.column {
            Some(Column::Header(header)) => keys += &format!(", column = {}", quoted(header)),
            Some(Column::Position(position)) => keys += &format!(", column = {position}"),
            None => {}
        }
        format!("{name} = {{ {keys} }}")
    }
}

impl Comparison {
    fn to_text(&self) -> String {
        let (best, number) = (self.families[0].aic, |value| significant(value, 4));
        let cov = Some(self.std / self.mean.abs()).filter(|cov| *cov < 10.0);
        let mut text = format!(
            "{}, with mean {} and standard deviation {}{}\n",
            counted(self.count as u64, "value"),
            number(self.mean),
            number(self.std),
            or_blank(cov, |cov| format!(" ({})", percent(cov)))
        );
        let rows = self.families.iter().map(|family| {
            let parameters = family.parameters.iter();
            let parameters =
                parameters.map(|(key, &value)| format!("{key} = {}", significant(value, 6)));
            vec![
                family.dist.to_owned(),
                format!("{:.2}", family.log_likelihood),
                format!("{:.2}", family.aic),
                format!("{:.2}", family.aic - best),
                Vec::from_iter(parameters).join(", "),
            ]
        });
        let header = ["dist", "log-likelihood", "AIC", "above best", "parameters"];
        text +=
            &Table::new("Maximum-likelihood fits, best first", &header, rows).to_text(usize::MAX);

        let rows = self.families.iter().map(|family| {
            let values = family.predictive.iter().copied().map(number);
            [family.dist.to_owned()].into_iter().chain(values).collect()
        });
        let probabilities = PROBABILITIES.map(|p| p.to_string());
        let header = Vec::from_iter(
            ["dist"]
                .into_iter()
                .chain(probabilities.iter().map(|p| &**p)),
        );
        let title = "Predictive values, by the probability of a lower one";
        text += &Table::new(title, &header, rows).to_text(usize::MAX);
        text += &summary::list("How far the tails disagree", &[self.disagreement()]);
        text += &summary::list("Not fitted", &self.unsuited);
        text + &format!(
            "\nFor [variables], with the path as seen from the study:\n{}\n",
            self.line
        )
    }

    fn disagreement(&self) -> String {
        let best = &self.families[0];
        let plausible = self
            .families
            .iter()
            .take_while(|family| family.aic <= best.aic + PLAUSIBLE);
        let mut plausible: Vec<&Candidate> = plausible.collect();
        if plausible.len() == 1 {
            return format!(
                "Every other family's AIC is more than {PLAUSIBLE} above that of `{}`. The data \
                 still say nothing of the tails beyond them.",
                best.dist
            );
        }
        let [low, high] = DESIGN_VALUES.map(|at| {
            plausible.sort_by(|a, b| a.predictive[at].total_cmp(&b.predictive[at]));
            let [from, to] = [plausible[0], plausible[plausible.len() - 1]].map(|family| {
                format!(
                    "{} (`{}`)",
                    significant(family.predictive[at], 4),
                    family.dist
                )
            });
            format!(
                "the value at {} lies from {from} to {to}",
                PROBABILITIES[at]
            )
        });
        format!(
            "The data hardly tell the first {} families apart, whose AIC is within {PLAUSIBLE} of \
             the best. Among them {low}, and {high}. Choose by what the quantity is, and run the \
             study with the least favourable one too.",
            plausible.len()
        )
    }
}
