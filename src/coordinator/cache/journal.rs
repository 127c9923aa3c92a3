//! The stored journals of analyses.

use pfail_adapters::Digest;
use rusqlite::params;
use serde::{Deserialize, Serialize};

use super::record::{pack, unpack};
use super::{Cache, CacheError, Key, collect};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Entry {
    /// The runs that a method began with. Of these, `adopted` were paid for on a path that it could
    /// not follow again.
    Start { runs: Vec<Key>, adopted: usize },
    /// Points whose answers were used together.
    Batch {
        /// A hash of each point and of the quantity wanted there.
        points: Vec<u64>,
        /// The positions of those with a failed run, each with the step of its solver.
        failures: Vec<(usize, usize)>,
        /// The first run of each, for a method that can start from them.
        runs: Vec<Key>,
    },
    /// The method could get no further.
    Stalled,
}

impl Cache {
    pub fn journal(&self, analysis: Digest) -> Result<Vec<Entry>, CacheError> {
        if self.format < 2 {
            return Ok(Vec::new());
        }
        self.read(|sqlite| {
            let select = "SELECT entry FROM journal WHERE analysis = ? ORDER BY id";
            let entry = |row: &rusqlite::Row| unpack(&row.get::<_, Vec<u8>>(0)?);
            sqlite
                .prepare(select)?
                .query_and_then([analysis.0], entry)?
                .collect()
        })
    }

    pub fn extend_journal(&mut self, analysis: Digest, entry: &Entry) -> Result<(), CacheError> {
        self.write(|sqlite| {
            let mut insert = sqlite.prepare_cached("INSERT INTO journal VALUES (NULL, ?, ?)")?;
            insert.execute(params![analysis.0, pack(entry)?])?;
            Ok(())
        })
    }

    /// Call it within a transaction.
    pub fn replace_journal(
        &mut self,
        analysis: Digest,
        entries: &[Entry],
    ) -> Result<(), CacheError> {
        let delete = "DELETE FROM journal WHERE analysis = ?";
        self.write(|sqlite| Ok(sqlite.execute(delete, [analysis.0])?))?;
        (entries.iter()).try_for_each(|entry| self.extend_journal(analysis, entry))
    }

    /// Those that have a journal.
    pub fn analyses(&self) -> Result<Vec<Digest>, CacheError> {
        if self.format < 2 {
            return Ok(Vec::new());
        }
        let select = "SELECT DISTINCT analysis FROM journal";
        self.read(|sqlite| collect(sqlite, select, |row| Ok(Digest(row.get(0)?))))
    }
}
