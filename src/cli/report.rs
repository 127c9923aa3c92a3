//! `pfail report`: the page for a result that is already there.

use std::fs;
use std::path::{Path, PathBuf};

use super::study_args::Place;
use super::{Error, terminal};
use crate::coordinator::WorkFolder;
use crate::coordinator::work_folder::{RESULT_FILE, read_json};
use crate::report::{Answer, Answers, Background, page, sweep_csv};
use crate::study::{Source, Study};

const REPORT_FILE: &str = "report.html";
pub(super) const SWEEP_FILE: &str = "sweep.csv";
const ANSWERS_FILE: &str = "answers.json";
const BACKGROUND_FILE: &str = "background.json";

#[derive(clap::Args)]
#[command(after_help = "Example:\n  pfail report study.toml --output for-review.html")]
pub(super) struct Args {
    #[command(flatten)]
    place: Place,
    /// Where to write it [default: report.html in the work folder]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// Writes the result with its page, and tells where that is.
pub(super) fn save(
    folder: &WorkFolder,
    study: &Study,
    answer: &Answer,
    mut background: Background,
) -> Result<PathBuf, Error> {
    // Those of an earlier analysis must not stand beside this result if the disk fills up.
    for stale in [BACKGROUND_FILE, REPORT_FILE, SWEEP_FILE] {
        let _ = fs::remove_file(folder.path().join(stale));
    }
    folder.write(RESULT_FILE, &answer.to_json())?;
    if let Some(table) = sweep_csv::render(&answer.findings.sweep) {
        folder.write(SWEEP_FILE, &table)?;
    }
    let mut answers: Answers = read_json(folder.path(), ANSWERS_FILE).unwrap_or_default();
    background.comparison = answers.add(study, answer);
    folder.write_json(ANSWERS_FILE, &answers)?;
    folder.write_json(BACKGROUND_FILE, &background)?;
    folder.write(
        REPORT_FILE,
        &page::render(answer, &background).map_err(Error::Failed)?,
    )?;
    Ok(folder.path().join(REPORT_FILE))
}

impl Args {
    pub fn run(&self) -> Result<(), Error> {
        let work_dir = self.place.work_dir();
        let source = Source::read(&self.place.study, Vec::new())?;
        let answer = read_answer(&work_dir.join(RESULT_FILE))?;
        let background = match read_json::<Background>(&work_dir, BACKGROUND_FILE) {
            Some(background) => {
                if background.study_text != source.text {
                    tracing::warn!(
                        "the study has changed since this result; the report shows it as it was"
                    );
                }
                background
            }
            None => {
                tracing::warn!(
                    "{BACKGROUND_FILE} is lost, so the report shows the study as it is now"
                );
                Background::of_study(&Study::load(source, &work_dir)?, &Default::default())
            }
        };
        let page = page::render(&answer, &background).map_err(Error::Failed)?;
        let path = self
            .output
            .clone()
            .unwrap_or_else(|| work_dir.join(REPORT_FILE));
        fs::write(&path, page).map_err(|error| Error::cannot_write(&path, &error))?;
        terminal::print(&format!("{}\n", path.display()))
    }
}

fn read_answer(path: &Path) -> Result<Answer, Error> {
    if !path.exists() {
        return Err(Error::Failed(format!(
            "there is no {} yet; `pfail run` writes it",
            path.display()
        )));
    }
    let text = pfail_adapters::text::read(path).map_err(|error| error.to_string());
    text.and_then(|text| Answer::from_json(&text))
        .map_err(|why| Error::Failed(format!("cannot read {}: {why}", path.display())))
}
