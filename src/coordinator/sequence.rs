//! The analyses of one command, one after the other. They share the solvers' processes, the
//! launcher, the cache, the budget and the progress that is shown.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use super::formulas::FormulaModel;
use super::ledger::{Ledger, Progress, SharedLedger};
use super::scatter::Scatter;
use super::session::{Abort, Runtime, Session};
use super::solver_model::Coordinated;
use super::work_folder::WorkFolder;
use crate::analysis::{Fitted, Halt, Learning, Method, Model, OnFailure, Outcome, Problem, Stop};
use crate::decisions::{Analyses, Case, Change, Event, Stage};
use crate::study::Study;

/// A design's search goes to and fro between a few variants.
const VARIANTS_KEPT: usize = 4;

/// What a command chooses about its analyses.
#[derive(Clone, Copy)]
pub(crate) struct RunOptions {
    pub retry_failed: bool,
    /// Whether to leave once there is nothing to do but wait for a scheduler.
    pub detach: bool,
}

pub(crate) struct Sequence<'a> {
    study: &'a Study,
    folder: &'a WorkFolder,
    options: RunOptions,
    /// Called several times a second while an analysis runs.
    watch: &'a mut dyn FnMut(&Progress),
    runtime: Runtime,
    variants: VecDeque<(Case, Rc<Study>)>,
    /// The sum over the analyses that have ended.
    ledger: Ledger,
    /// Of the cases that the answer may describe.
    scatters: Vec<(Case, Scatter)>,
    stage: Stage,
    /// How many sessions there have been.
    count: u64,
    /// A variant whose solvers and launcher are still to be shut down.
    open: Option<Rc<Study>>,
    /// Why the last session answered [`Halt::Aborted`].
    abort: Option<Abort>,
}

impl<'a> Sequence<'a> {
    pub fn start(
        study: &'a Study,
        folder: &'a WorkFolder,
        options: RunOptions,
        watch: &'a mut dyn FnMut(&Progress),
    ) -> Result<Self, Abort> {
        Ok(Self {
            study,
            folder,
            options,
            watch,
            runtime: Runtime::start(
                study
                    .execution
                    .jobs
                    .filter(|_| study.decisions.solvers.is_empty()),
            )?,
            variants: VecDeque::new(),
            ledger: Ledger::default(),
            scatters: Vec::new(),
            stage: Stage::default(),
            count: 0,
            open: None,
            abort: None,
        })
    }

    /// Stops what is still running, and judges what has `ended`. The ledger's scatter is that of
    /// `shown`.
    pub fn finish<T>(
        mut self,
        ended: Result<T, Halt>,
        shown: Option<&Case>,
    ) -> Result<(Option<T>, Ledger), Abort> {
        if let Some(study) = self.open.take() {
            // It can only be interrupted, and then the solvers end with the process.
            let _ = self.session(&study, false, false, |_| Ok(()));
        }
        self.runtime.stop();
        if let Some(abort) = self.abort {
            return Err(abort);
        }
        let mut scatters = self.scatters.into_iter();
        let scatter = scatters.rfind(|(case, _)| Some(case) == shown);
        self.ledger.scatter = scatter.map(|(_, scatter)| scatter).unwrap_or_default();
        (self.ledger.close(&self.study.problem, ended)).map_err(Abort::Failed)
    }

    fn variant(&mut self, case: &Case) -> Result<Rc<Study>, String> {
        if let Some((_, known)) = self.variants.iter().find(|(known, _)| known == case) {
            return Ok(known.clone());
        }
        let study = Rc::new(self.study.variant(case).map_err(|it| it.to_string())?);
        self.variants.truncate(VARIANTS_KEPT - 1);
        self.variants.push_front((case.clone(), study.clone()));
        Ok(study)
    }

    fn halt(&mut self, abort: Abort) -> Halt {
        self.abort.get_or_insert(abort);
        Halt::Aborted
    }

    /// The variant as a session takes it. Formulas that do not count have no budget.
    fn posed(&mut self, case: &Case, learning: Learning, counts: bool) -> Result<Rc<Study>, Halt> {
        let variant = self.variant(case);
        let mut study = Study::clone(&*variant.map_err(|why| self.halt(Abort::Failed(why)))?);
        let problem = Arc::make_mut(&mut study.problem);
        problem.learning = learning;
        if !problem.has_solver && !counts {
            problem.max_evaluations = None;
        }
        if learning == Learning::FitOnly {
            // The same case is fitted again and again, each time to the runs that there were then.
            let (plan, mut digest) = (&self.study.decisions.plan, blake3::Hasher::new());
            let asked = ["design", "sweep"].map(|it| self.study.decisions.keys.get(it));
            digest.update(&serde_json::to_vec(&(&plan.target, asked)).unwrap_or_default());
            digest
                .update(&study.digest.0)
                .update(&self.count.to_le_bytes());
            study.digest = digest.finalize().into();
        }
        Ok(Rc::new(study))
    }

    /// Lets `work` evaluate points of one variant. Its estimates are shown if it `is_the_answer`.
    fn session<T: Send + 'static>(
        &mut self,
        study: &Rc<Study>,
        is_the_answer: bool,
        goes_on: bool,
        work: impl FnOnce(&mut dyn Coordinated) -> Result<T, Halt> + Send + 'static,
    ) -> Result<(Result<T, Halt>, Ledger), Halt> {
        self.count += 1;
        let is_sequence = self.study.decisions.plan.is_sequence();
        let is_shown = study.problem.has_solver || !self.has_solver();
        let (before, stage, show) = (&self.ledger.progress, &self.stage, &mut *self.watch);
        let mut watch = |own: &Progress| {
            let mut progress =
                before.plus(&Some(own.clone()).filter(|_| is_shown).unwrap_or_default());
            progress.estimate = own.estimate.filter(|_| is_the_answer);
            if is_sequence {
                // Judged by the values so far, once the dearest ones are done.
                let of = stage.of.filter(|_| stage.done > 2);
                progress.expected = of.map(|of| before.done * of as u64 / stage.done as u64);
                progress.stage = Some(stage.clone()).filter(|it| !it.label.is_empty());
            }
            show(&progress);
        };
        let session = Session {
            study,
            folder: self.folder,
            options: self.options,
            goes_on,
            watch: RefCell::new(&mut watch),
        };
        let ended = session.run(&mut self.runtime, self.ledger.next(goes_on), work);
        if study.problem.has_solver {
            self.open = goes_on.then(|| study.clone()).filter(|_| ended.is_ok());
        }
        ended.map_err(|abort| self.halt(abort))
    }

    /// Whether the counts are of solver runs, in which evaluations of formulas must not drown.
    fn has_solver(&self) -> bool {
        !self.study.decisions.solvers.is_empty()
    }

    /// Whether solvers may be needed after the first analysis.
    fn goes_on(&self) -> bool {
        let plan = &self.study.decisions.plan;
        plan.is_sequence() || plan.sensitivities.is_some()
    }

    /// One session, in which `work` has the study as it stands to itself.
    pub fn run_alone<T: Send + 'static>(
        mut self,
        work: impl FnOnce(&mut dyn Coordinated) -> Result<T, Halt> + Send + 'static,
    ) -> Result<(Option<T>, Ledger), Abort> {
        let ended = self
            .posed(&Case::default(), Learning::Validated, true)
            .and_then(|study| {
                let (ended, ledger) = self.session(&study, false, false, work)?;
                self.ledger = ledger;
                ended
            });
        self.finish(ended, None)
    }
}

impl Analyses for Sequence<'_> {
    fn problem(&mut self, case: &Case) -> Option<Arc<Problem>> {
        Some(self.variant(case).ok()?.problem.clone())
    }

    fn change(&mut self, from: &Case, to: &Case) -> Change {
        match (self.variant(from), self.variant(to)) {
            (Ok(from), Ok(to)) => from.change_to(&to),
            _ => Change::UNKNOWN,
        }
    }

    fn shares_runs(&mut self, case: &Case) -> bool {
        (self.variant(case)).is_ok_and(|study| study.method.shares_runs(&study.problem))
    }

    fn analyse(
        &mut self,
        case: &Case,
        learning: Learning,
        adapt: impl FnOnce(Arc<dyn Method>) -> Arc<dyn Method>,
    ) -> Result<Outcome, Halt> {
        let study = self.posed(case, learning, !self.has_solver())?;
        let (method, plan) = (adapt(study.method.clone()), &self.study.decisions.plan);
        let is_the_answer = plan.evidence.is_none() && case.limit_state.is_none();
        let work = move |model: &mut dyn Coordinated| model.analyse(&*method);
        let (mut ended, mut ledger) = self.session(&study, is_the_answer, self.goes_on(), work)?;
        if let Ok(outcome) = &mut ended {
            (ledger.outputs).add_to(&study.problem.variables, &mut outcome.design_points);
        }
        let is_kept = is_the_answer && plan.sweep.is_none() && learning != Learning::FitOnly;
        if is_kept && case.event == Event::Failure {
            let scatter = std::mem::take(&mut ledger.scatter);
            self.scatters.push((case.clone(), scatter));
        }
        if study.problem.has_solver || !self.has_solver() {
            self.ledger.add(ledger, *case == Case::default());
        }
        match ended {
            Err(Halt::Budget) => Ok(Outcome::stopped(Stop::Budget)),
            ended => ended,
        }
    }

    fn evaluate<T: Send + 'static>(
        &mut self,
        case: &Case,
        work: impl FnOnce(&Problem, &mut dyn Model) -> Result<T, Halt> + Send + 'static,
    ) -> Result<T, Halt> {
        let study = self.posed(case, Learning::Validated, false)?;
        let problem = study.problem.clone();
        let work = move |model: &mut dyn Coordinated| work(&problem, model);
        let (ended, ledger) = self.session(&study, false, self.goes_on(), work)?;
        if study.problem.has_solver {
            self.ledger.add(ledger, false);
        }
        ended
    }

    fn free_model(&mut self, case: &Case, surrogate: Option<&Fitted>) -> Option<Box<dyn Model>> {
        let study = self.variant(case).ok()?;
        if study.problem.has_solver {
            let surrogate = surrogate?;
            let formulas = study.graph.formulas(&study.problem.variables)?;
            return Some(
                surrogate
                    .0
                    .model(&study.problem, Some(Arc::new(formulas)))?,
            );
        }
        let problem = Arc::new(Problem {
            max_evaluations: None,
            on_failure: OnFailure::Bound,
            ..Problem::clone(&study.problem)
        });
        let model = FormulaModel::new(problem, study.graph.clone(), SharedLedger::default());
        Some(Box::new(model))
    }

    fn announce(&mut self, stage: Stage) {
        self.stage = stage;
    }
}
