//! `pfail run`: the analysis.

use super::heartbeat::{Heartbeat, State};
use super::progress::Meter;
use super::study_args::StudyArgs;
use super::{Error, cluster, report, terminal};
use crate::analysis::{Estimate, Model};
use crate::coordinator::{Ledger, Progress, RunOptions, Sequence, WorkFolder};
use crate::decisions::{self, Analyses, Case, Decision};
use crate::report::{Answer, Background, summary};
use crate::study::Study;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  pfail run study.toml
  pfail run study.toml --jobs 8 --method subset
  pfail run study.toml --method monte-carlo --set analysis.samples=1000 --json
  pfail run study.toml --set execution.launcher=slurm --jobs 50 --detach

The same command resumes: no run that has finished is made again.

Exit codes:
  0 converged   1 could not finish   2 wrong study or command line
  3 not converged, or out of budget   4 detached   129, 130, 143 interrupted")]
pub(super) struct Args {
    #[command(flatten)]
    study: StudyArgs,
    /// Print the result as JSON instead of a summary
    #[arg(long)]
    json: bool,
    /// Run again the points that failed before
    #[arg(long)]
    retry_failed: bool,
    /// Leave once the runs are with the scheduler; the same command goes on later
    #[arg(long)]
    detach: bool,
    /// Print the job script for the scheduler, and submit nothing
    #[arg(long, conflicts_with_all = ["detach", "json"])]
    dry_run: bool,
}

impl Args {
    pub fn run(&self) -> Result<(), Error> {
        let study = self.study.load()?;
        if self.dry_run {
            return cluster::dry_run(&study);
        }
        if self.detach {
            cluster::check_can_detach(&study)?;
        }
        for note in &study.notes {
            tracing::info!("note: {note}");
        }
        for warning in &study.warnings {
            tracing::warn!("{}", warning.message);
        }
        let folder = WorkFolder::take(&study.work_dir)?;
        let mut heartbeat = Heartbeat::start(&folder, &study);
        let ended = self.analyse(&study, &folder, &mut heartbeat);
        let state = match &ended {
            Ok(()) => State::Finished,
            Err(Error::NotConverged) => State::NotConverged,
            Err(Error::Interrupted { .. }) => State::Interrupted,
            Err(Error::Detached) => State::Detached,
            Err(error) => {
                heartbeat.status.error = Some(error.to_string());
                State::Failed
            }
        };
        heartbeat.end(state);
        ended
    }

    fn analyse(
        &self,
        study: &Study,
        folder: &WorkFolder,
        heartbeat: &mut Heartbeat,
    ) -> Result<(), Error> {
        let advice = (study.method).advice(&study.problem, study.execution.solver_jobs());
        let options = RunOptions {
            retry_failed: self.retry_failed,
            detach: self.detach,
        };
        let (decision, limit_state, ledger) = decide(study, folder, options, heartbeat)?;
        // What is reported of a design is that design.
        let design = decision.findings.design.as_ref();
        let study = &study.variant(&design.map(|it| Case::at(&it.values)).unwrap_or_default())?;
        let mut answer = Answer::new(study.method_name, &study.problem, decision, &ledger);
        answer.title.clone_from(&study.title);
        answer
            .outcome
            .warnings
            .extend(study.warnings.iter().cloned());
        heartbeat.status.progress.estimate = answer.outcome.pf.map(|pf| Estimate {
            evaluations: answer.evaluations.total,
            pf,
            interval: answer.outcome.interval,
        });

        // The answer is shown even if the disk has no room for it.
        let background = Background::new(study, &answer, &ledger, limit_state);
        let saved = report::save(folder, study, &answer, background);
        if self.json {
            terminal::print(&answer.to_json())?;
        } else {
            answer.outcome.notes.extend(advice);
            terminal::print(&summary::render(&answer, &study.units()))?;
        }
        let page = saved.map_err(|error| Error::Unsaved(error.to_string()))?;
        let here = std::env::current_dir().unwrap_or_default();
        if !self.json {
            let page = page.strip_prefix(here).unwrap_or(&page);
            let table = match answer.findings.sweep.is_empty() {
                true => String::new(),
                false => format!(
                    "Table: {}\n",
                    page.with_file_name(report::SWEEP_FILE).display()
                ),
            };
            terminal::print(&format!("\n{table}Report: {}\n", page.display()))?;
        }
        if answer.converged {
            Ok(())
        } else {
            Err(Error::NotConverged)
        }
    }
}

/// Gives the limit state of an answer at no runs, where the method leaves such a model.
type FreeModel = Option<Box<dyn Model>>;

/// Makes the study's analyses, with progress on standard error.
fn decide(
    study: &Study,
    folder: &WorkFolder,
    options: RunOptions,
    heartbeat: &mut Heartbeat,
) -> Result<(Decision, FreeModel, Ledger), Error> {
    let mut meter = Meter::start();
    let mut watch = |progress: &Progress| {
        meter.show(progress);
        heartbeat.update(progress);
    };
    let mut sequence = Sequence::start(study, folder, options, &mut watch)?;
    let decided = decisions::decide(&study.decisions.plan, &mut sequence);
    let case = decided.as_ref().ok().and_then(|it| it.case.clone());
    let model = decided.as_ref().ok().and_then(|decision| {
        let case = decision.case.as_ref()?;
        let problem = sequence.problem(case)?;
        match &decision.outcome.fitted {
            Some(fitted) => Some(fitted.0.model(&problem, None)? as Box<dyn Model>),
            None => sequence.free_model(case, None),
        }
    });
    let (decision, ledger) = sequence.finish(decided, case.as_ref())?;
    let decision = decision.ok_or_else(|| Error::Failed("internal error: no decision".into()))?;
    Ok((decision, model, ledger))
}
