//! A study with `stand_in.sh` as its scheduler.

use std::os::unix::fs::symlink;

use super::Site;

const VERBS: [&str; 8] = [
    "qsub", "qstat", "qdel", "qselect", "bsub", "bjobs", "bkill", "bparams",
];

impl Site {
    pub(super) fn stand_in(launcher: &str, samples: usize, keys: &str) -> Self {
        let mut site = Self::new(Vec::new(), launcher, samples, keys);
        site.folder
            .script("queue/stand_in", include_str!("stand_in.sh"));
        site.folder.write("queue/calls", "");
        for verb in VERBS {
            symlink("stand_in", site.folder.path("queue").join(verb)).unwrap();
        }
        let (queue, path) = (site.folder.path("queue"), std::env::var("PATH").unwrap());
        site.entry = vec!["env".to_owned(), format!("PATH={}:{path}", queue.display())];
        site
    }

    /// The calls of the scheduler's command `verb`.
    pub(super) fn calls(&self, verb: &str) -> Vec<String> {
        let log = self.folder.read("queue/calls");
        let calls = log.lines().filter(|line| line.starts_with(verb));
        calls.map(str::to_owned).collect()
    }

    /// Shell code that each of the scheduler's commands runs first.
    pub(super) fn misbehave(&self, code: &str) {
        self.folder.write("queue/draft", code);
        self.shell("mv queue/draft queue/hook");
    }

    pub(super) fn hold_queue(&self) {
        self.folder.write("queue/held", "");
    }

    pub(super) fn release_queue(&self) {
        self.shell("rm queue/held");
    }
}
