//! What commands reach without the study naming it: imported modules, scripts behind a variable,
//! data by an absolute path.

mod batch;
mod python;
mod scripts;

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::path::{Path, PathBuf};

use self::scripts::is_script;
use super::command::{Program, Variables};
use super::model::Model;
use super::source::{Fingerprint, Source};
use crate::paths::inside_folder;
use crate::{Coverage, Digest, Failure, Outside, os, text};

/// Modules and scripts. More would be a library's, and not the model's.
const MOST_FOUND: usize = 2000;
const MOST_OUTSIDE: usize = 200;
const LONGEST_SCRIPT: u64 = 4 << 20;
const SYSTEM_FOLDERS: [&str; 9] = [
    "/bin", "/dev", "/etc", "/lib", "/proc", "/run", "/sbin", "/sys", "/usr",
];
/// Variables that tell where a job runs, and not what it solves. A last `_` stands for any rest.
const SESSION_VARIABLES: [&str; 19] = [
    "HOME", "HOSTNAME", "JOB_ID", "LOGNAME", "LSB_", "NCPUS", "NSLOTS", "OLDPWD", "OMP_", "PATH",
    "PBS_", "PWD", "SGE_", "SHLVL", "SLURM_", "TMP", "TMPDIR", "USER", "_",
];

#[derive(Debug)]
pub(crate) struct Dependencies {
    pub fingerprint: Digest,
    pub coverage: Coverage,
    /// Read where they lie, so an edit must stop the analysis.
    sources: Vec<Source>,
}

impl Dependencies {
    /// `declared` is the fingerprint of what the study names, and `written` are the results.
    pub fn find(
        declared: Digest,
        programs: &[Program],
        model: &Model,
        written: &[&str],
        environment: &BTreeMap<String, String>,
        study_dir: &Path,
    ) -> Self {
        let named = programs.iter().flat_map(Program::sources);
        let mut search = Search {
            study_dir,
            model,
            written,
            variables: Variables::new(environment),
            copied: (model.origins())
                .map(|(path, is_as_it_is)| (resolved(path), is_as_it_is))
                .collect(),
            seen: (named.clone().chain(model.sources()))
                .map(|source| resolved(source.path()))
                .collect(),
            scripts: named.map(|source| resolved(source.path())).collect(),
            module_folders: Vec::new(),
            found: Vec::new(),
            guarded: Vec::new(),
            outside: Vec::new(),
        };
        for (name, value) in environment {
            search.follow_assignment(name, value);
        }
        programs.iter().for_each(|it| search.follow_command(it));
        search.follow_copied_python();
        search.follow_scripts();
        for contents in model.texts() {
            for path in scripts::absolute_paths(&text::decode(contents)) {
                search.note_path(Path::new(path));
            }
        }
        search.finish(declared, programs)
    }

    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// See [`Program::revision`].
    pub fn revision(&self) -> Result<u64, Failure> {
        self.sources.iter().map(Source::revision).sum()
    }
}

struct Search<'a> {
    study_dir: &'a Path,
    model: &'a Model,
    written: &'a [&'a str],
    variables: Variables,
    /// The originals of the files in a run's folder, and whether each is copied as it is.
    copied: HashMap<PathBuf, bool>,
    seen: HashSet<PathBuf>,
    /// Still to be read.
    scripts: VecDeque<PathBuf>,
    /// Where Python looks for modules.
    module_folders: Vec<PathBuf>,
    found: Vec<Source>,
    /// In the fingerprint already, but a script may read the original and not the copy.
    guarded: Vec<Source>,
    outside: Vec<Outside>,
}

fn resolved(path: &Path) -> PathBuf {
    os::canonical(path).unwrap_or_else(|_| path.to_owned())
}

impl Search<'_> {
    fn follow_command(&mut self, program: &Program) {
        let words = program.config().words();
        for (at, word) in words.iter().enumerate() {
            if at > 0 && words[at - 1].text == "-m" {
                let modules = python::main_module(&word.text, &self.module_folders);
                modules.iter().for_each(|module| self.add_code(module));
            }
            let expansion = self.variables.expand(word);
            for name in expansion.inherited {
                self.note_variable(name);
            }
            let Some(text) = expansion.text else { continue };
            match text.split_once('=') {
                Some((name, value)) if word.is_assignment => {
                    self.variables.set(name, value);
                    self.follow_assignment(name, value);
                }
                _ => self.follow_word(&text, word.is_program),
            }
        }
    }

    fn follow_assignment(&mut self, name: &str, value: &str) {
        for path in std::env::split_paths(value) {
            match name {
                "PATH" => {}
                "PYTHONPATH" if path.is_absolute() => self.module_folders.push(resolved(&path)),
                "PYTHONPATH" => {}
                _ => self.follow_word(&path.to_string_lossy(), false),
            }
        }
    }

    /// A path may be the whole word, follow `=` or `@`, or be glued to an option as in `-i/data`.
    fn follow_word(&mut self, word: &str, is_program: bool) {
        let glued = word.strip_prefix('-').into_iter().flat_map(|option| {
            let after_letters = option.trim_start_matches(|c: char| c.is_ascii_alphabetic());
            let absolute = Some(after_letters).filter(|rest| Path::new(rest).is_absolute());
            option.get(1..).into_iter().chain(absolute)
        });
        let parts = word.split(['=', '@', ',']);
        for name in [word].into_iter().chain(parts).chain(glued) {
            let path = Path::new(name);
            if !path.is_absolute() {
                // It means the run's folder, unless a script looks for it beside itself.
                let beside = self.study_dir.join(path);
                let is_held =
                    |name: String| self.model.holds(&name) || self.written.contains(&&*name);
                if !is_program && !inside_folder(name).is_some_and(is_held) && beside.exists() {
                    self.note_path(&beside);
                }
            } else if let Some(program) = is_program.then(|| os::program_at(path)).flatten() {
                self.add_code(&program);
            } else if (is_program || is_script(path)) && path.is_file() {
                self.add_code(path);
            } else {
                self.note_path(path);
            }
        }
    }

    /// A script in the run's folder, such as a template, imports from elsewhere only by a path.
    fn follow_copied_python(&mut self) {
        let copied = self.model.origins().map(|(path, _)| path);
        let mut scripts = Vec::from_iter(copied.filter(|it| python::is_python(it, "")));
        scripts.sort_unstable();
        for script in scripts {
            let text = text::read(script).unwrap_or_default();
            let mut folders = self.module_folders.clone();
            folders.extend(python::absolute_folders(&text));
            for module in python::imports(Path::new(""), &text, &folders) {
                self.add_code(&module);
            }
        }
    }

    fn follow_scripts(&mut self) {
        while let Some(script) = self.scripts.pop_front() {
            let is_short = script.metadata().is_ok_and(|it| it.len() <= LONGEST_SCRIPT);
            let text = is_short.then(|| text::read(&script).ok()).flatten();
            let Some(text) = text.filter(|text| is_script(&script) || text.starts_with("#!"))
            else {
                continue;
            };
            if python::is_python(&script, &text) {
                python::add_folders(&script, &text, &mut self.module_folders);
                for module in python::imports(&script, &text, &self.module_folders) {
                    self.add_code(&module);
                }
            }
            let text = match batch::is_batch(&script) {
                true => batch::as_in_sh(&text),
                false => text,
            };
            for mention in scripts::mentions(&script, &text, &self.variables) {
                match mention.is_loaded {
                    true => self.add_code(&mention.path),
                    false => self.note_path(&mention.path),
                }
            }
            // Whatever the language, listed code may be loaded from beside the script.
            let folder = script.parent().unwrap_or(&script);
            let listed = self.copied.iter().filter(|(path, is_as_it_is)| {
                **is_as_it_is
                    && !self.seen.contains(*path)
                    && is_script(path)
                    && path.starts_with(folder)
            });
            for path in Vec::from_iter(listed.map(|(path, _)| path.clone())) {
                self.add_code(&path);
            }
        }
    }

    /// A file that is surely part of the model.
    fn add_code(&mut self, path: &Path) {
        let path = resolved(path);
        if is_of_system(&path) || self.found.len() >= MOST_FOUND || !self.seen.insert(path.clone())
        {
            return;
        }
        if let Ok(source) = Source::open(path.clone()) {
            match self.copied.get(&path) {
                Some(true) => self.guarded.push(source),
                Some(false) => {}
                None => self.found.push(source),
            }
            self.scripts.push_back(path);
        }
    }

    /// A file or folder that may be.
    fn note_path(&mut self, path: &Path) {
        let path = resolved(path);
        let is_too_wide = resolved(self.study_dir).starts_with(&path)
            || resolved(&std::env::temp_dir()) == path
            || std::env::home_dir().is_some_and(|home| home == path);
        let could_appear = path.parent().is_some_and(Path::is_dir);
        if is_too_wide || is_of_system(&path) || !could_appear || self.seen.contains(&path) {
            return;
        }
        match self.copied.get(&path) {
            Some(true) => {
                self.guarded.extend(Source::open(path.clone()));
                self.seen.insert(path);
            }
            Some(false) => {}
            None => self.note(Outside::Path(path)),
        }
    }

    fn note_variable(&mut self, name: String) {
        let is_of_session = SESSION_VARIABLES.iter().any(|known| {
            name == *known || known.len() > 1 && known.ends_with('_') && name.starts_with(known)
        });
        // Of a path it is the contents that count, so that a model may move.
        let value = PathBuf::from(std::env::var_os(&name).unwrap_or_default());
        if !is_of_session && !value.is_absolute() {
            self.note(Outside::Variable(name));
        }
    }

    fn note(&mut self, outside: Outside) {
        if self.outside.len() < MOST_OUTSIDE && !self.outside.contains(&outside) {
            self.outside.push(outside);
        }
    }

    fn finish(mut self, declared: Digest, programs: &[Program]) -> Dependencies {
        let is_covered = |it: &Outside| matches!(it, Outside::Path(p) if self.seen.contains(p));
        self.outside.retain(|it| !is_covered(it));
        let in_place = self.found.iter().map(|it| (it.path(), it.digest));
        let mut found: Vec<_> = self.model.found().chain(in_place).collect();
        found.sort_by_key(|(_, digest)| digest.0);
        let mut fingerprint = Fingerprint::default();
        fingerprint.add("declared", declared.0);
        for (_, digest) in &found {
            fingerprint.add("found", digest.0);
        }
        let named = programs.iter().flat_map(Program::sources);
        let in_place = named.chain(self.model.sources()).chain(&self.found);
        let mut files = Vec::from_iter(self.model.copies().chain(in_place.map(Source::identity)));
        files.sort_by(|a, b| a.0.cmp(&b.0));
        files.dedup();
        Dependencies {
            fingerprint: match found.is_empty() {
                true => declared,
                false => fingerprint.finish(),
            },
            coverage: Coverage {
                declared,
                found: found.iter().map(|(path, _)| path.to_path_buf()).collect(),
                outside: self.outside,
                files,
            },
            sources: self.found.into_iter().chain(self.guarded).collect(),
        }
    }
}

fn is_of_system(path: &Path) -> bool {
    let windows = std::env::var_os("SystemRoot").filter(|_| cfg!(windows));
    if windows.is_some_and(|folder| path.starts_with(resolved(folder.as_ref()))) {
        return true;
    }
    // Containers often keep a project in /usr/src.
    SYSTEM_FOLDERS.iter().any(|it| path.starts_with(it)) && !path.starts_with("/usr/src")
}
