//! The SQLite file that remembers every run. `docs/cache.md` describes its format.

mod error;
mod file;
mod journal;
mod notes;
mod record;
mod vectors;

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use pfail_adapters::{Digest, Labels};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags, params};

pub(crate) use error::CacheError;
use error::Trouble;
pub(crate) use journal::Entry;
pub(crate) use record::{Id, Key, Layout, Model, Record, Rule, StoredReading};
use record::{pack, select_runs};

pub(crate) struct Cache {
    path: PathBuf,
    connection: Connection,
    /// The row of each run.
    index: HashMap<Key, i64>,
    pub models: BTreeMap<Id, Model>,
    pub layouts: BTreeMap<Id, Layout>,
    pub rules: BTreeMap<Id, Rule>,
    /// That of the file. Format 1 lacks the tables of `format-2.sql` until the first write.
    format: u32,
    notes: notes::Notes,
    has_vectors: bool,
    loaded_labels: RefCell<HashMap<Id, Arc<Labels>>>,
    /// Whether the write-ahead log is on. Only a write turns it on, so reading changes no byte.
    is_logging: bool,
    has_unsynced: bool,
    /// Until then, [`Self::sync_after_run`] has used up its share of the time.
    rests_until: Instant,
}

impl Cache {
    /// Opens or creates it. The caller holds the work folder's lock.
    pub fn open(path: &Path, file_locks_work: bool) -> Result<Self, CacheError> {
        let without_locks = if cfg!(windows) {
            "win32-none"
        } else {
            "unix-none"
        };
        let vfs = (!file_locks_work).then_some(without_locks);
        let connect = |path: &Path| {
            let flags = OpenFlags::default() - OpenFlags::SQLITE_OPEN_URI;
            match vfs {
                Some(vfs) => Connection::open_with_flags_and_vfs(path, flags, vfs),
                None => Connection::open_with_flags(path, flags),
            }
        };
        let open = || {
            if !path.try_exists()? {
                file::create(path, connect)?;
            }
            file::check(path)?;
            Self::load(path, connect(path)?)
        };
        open().map_err(|trouble: Trouble| trouble.at(path))
    }

    /// Opens a copy, made in `scratch`, of a cache that belongs to someone else.
    pub fn open_copy(path: &Path, scratch: &Path) -> Result<Self, CacheError> {
        let copy = scratch.join("copy.sqlite");
        let open = || {
            file::check(path)?;
            for (from, to) in [
                (path, &copy),
                (&file::write_ahead_log(path), &file::write_ahead_log(&copy)),
            ] {
                if from.exists() {
                    std::io::copy(
                        &mut std::fs::File::open(from)?,
                        &mut std::fs::File::create(to)?,
                    )?;
                }
            }
            Self::load(path, Connection::open(&copy)?)
        };
        open().map_err(|trouble: Trouble| trouble.at(path))
    }

    fn load(path: &Path, connection: Connection) -> Result<Self, Trouble> {
        // Until the file has proved sound, closing it must not write to it.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        // Exclusive locking needs no shared memory, which a network file system cannot give.
        connection
            .execute_batch("PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = NORMAL;")?;
        let format = file::format(&connection)?;
        let any_labels = "SELECT EXISTS (SELECT id FROM labels)";
        let has_vectors = format >= 2 && connection.query_row(any_labels, [], |row| row.get(0))?;
        let models = collect(
            &connection,
            "SELECT id, fingerprint, solver, offers_gradients FROM models",
            |row| {
                let model = Model {
                    fingerprint: Digest(row.get(1)?),
                    solver: row.get(2)?,
                    offers_gradients: row.get(3)?,
                };
                Ok((row.get(0)?, model))
            },
        )?;
        let layouts = collect(&connection, "SELECT id, names FROM layouts", |row| {
            let layout = serde_json::from_str(&row.get::<_, String>(1)?);
            Ok((
                row.get(0)?,
                layout.map_err(|why| Trouble::Damaged(why.to_string()))?,
            ))
        })?;
        let rules = collect(&connection, "SELECT id, rule, output FROM rules", |row| {
            Ok((
                row.get(0)?,
                Rule {
                    rule: row.get(1)?,
                    output: row.get(2)?,
                },
            ))
        })?;
        let index = collect(&connection, "SELECT key, id FROM runs", |row| {
            Ok((Key(row.get(0)?), row.get(1)?))
        })?;
        let notes = (format >= 2)
            .then(|| notes::load(&connection))
            .transpose()?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
        Ok(Self {
            path: path.to_owned(),
            connection,
            index,
            models,
            layouts,
            rules,
            format,
            notes: notes.unwrap_or_default(),
            has_vectors,
            loaded_labels: RefCell::default(),
            is_logging: false,
            has_unsynced: false,
            rests_until: Instant::now(),
        })
    }

    fn read<T>(
        &self,
        query: impl FnOnce(&Connection) -> Result<T, Trouble>,
    ) -> Result<T, CacheError> {
        query(&self.connection).map_err(|trouble| trouble.at(&self.path))
    }

    fn write<T>(
        &mut self,
        change: impl FnOnce(&Connection) -> Result<T, Trouble>,
    ) -> Result<T, CacheError> {
        if !self.is_logging {
            // Checkpoints wait for the disk, so they are left to `sync`.
            let start = "PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0;";
            self.read(|sqlite| Ok(sqlite.execute_batch(start)?))?;
            self.is_logging = true;
        }
        if self.format < file::FORMAT {
            self.read(file::upgrade)?;
            self.format = file::FORMAT;
        }
        self.has_unsynced = true;
        self.read(change)
    }

    /// Makes many changes at once, or none. After an error the cache must be opened anew.
    pub fn transaction<T, E: From<CacheError>>(
        &mut self,
        changes: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        self.write(|sqlite| Ok(sqlite.execute_batch("BEGIN")?))?;
        let outcome = changes(self);
        let ending = if outcome.is_ok() {
            "COMMIT"
        } else {
            "ROLLBACK"
        };
        let ended = self.write(|sqlite| Ok(sqlite.execute_batch(ending)?));
        outcome.and_then(|value| Ok(ended.map(|()| value)?))
    }

    /// A write survives the death of the process at once, and that of the machine after this.
    pub fn sync(&mut self) -> Result<(), CacheError> {
        if std::mem::take(&mut self.has_unsynced) {
            self.read(|sqlite| Ok(sqlite.execute_batch("PRAGMA wal_checkpoint;")?))?;
        }
        Ok(())
    }

    /// Syncs at once after a run that `took` long enough to be worth it, so that the cache's file
    /// holds it without the log. That takes at most a twentieth of the time, beyond a first burst.
    pub fn sync_after_run(&mut self, took: Duration) -> Result<(), CacheError> {
        const SHORTEST_RUN: Duration = Duration::from_millis(20);
        const BURST: Duration = Duration::from_secs(2);
        let start = Instant::now();
        if took >= SHORTEST_RUN && self.rests_until < start + BURST {
            self.sync()?;
            self.rests_until = self.rests_until.max(start) + 20 * start.elapsed();
        }
        Ok(())
    }

    pub fn find_model(&self, fingerprint: Digest) -> Option<Id> {
        position(&self.models, |model| model.fingerprint == fingerprint)
    }

    pub fn find_rule(&self, rule: &str) -> Option<Id> {
        position(&self.rules, |known| known.rule == rule)
    }

    /// Adds the model if it is new, and notes what it says about gradients.
    pub fn add_model(&mut self, model: &Model) -> Result<Id, CacheError> {
        let known = self.find_model(model.fingerprint);
        let offered = known.and_then(|id| self.models[&id].offers_gradients);
        if let Some(id) = known.filter(|_| model.offers_gradients.or(offered) == offered) {
            return Ok(id);
        }
        let id = self.insert(
            "REPLACE INTO models VALUES (?, ?, ?, ?)",
            params![
                known,
                model.fingerprint.0,
                model.solver,
                model.offers_gradients
            ],
        )?;
        self.models.insert(id, model.clone());
        Ok(id)
    }

    pub fn add_layout(&mut self, layout: &Layout) -> Result<Id, CacheError> {
        if let Some(id) = position(&self.layouts, |known| known == layout) {
            return Ok(id);
        }
        let names = serde_json::to_string(layout).unwrap_or_default();
        let id = self.insert("INSERT INTO layouts VALUES (NULL, ?)", params![names])?;
        self.layouts.insert(id, layout.clone());
        Ok(id)
    }

    pub fn add_rule(&mut self, rule: &Rule) -> Result<Id, CacheError> {
        if let Some(id) = self.find_rule(&rule.rule) {
            return Ok(id);
        }
        let id = self.insert(
            "INSERT INTO rules VALUES (NULL, ?, ?)",
            params![rule.rule, rule.output],
        )?;
        self.rules.insert(id, rule.clone());
        Ok(id)
    }

    fn insert(&mut self, sql: &str, values: impl rusqlite::Params) -> Result<i64, CacheError> {
        self.write(|sqlite| Ok(sqlite.prepare_cached(sql)?.insert(values)?))
    }

    pub fn get(&self, key: Key) -> Result<Option<Record>, CacheError> {
        let Some(row) = self.index.get(&key) else {
            return Ok(None);
        };
        self.read(|sqlite| {
            let mut select = sqlite.prepare_cached(select_runs!("WHERE id = ?"))?;
            let mut rows = select.query([row])?;
            rows.next()?.map(Record::read).transpose()
        })
    }

    /// Stores a run. Of an earlier record with its key, only readings under other rules stay.
    pub fn put(&mut self, mut record: Record) -> Result<(), CacheError> {
        if let Some(older) = self.get(record.key)? {
            record.inherit(older);
        }
        let known = self.index.get(&record.key).copied();
        let row = self.write(|sqlite| {
            let mut insert =
                sqlite.prepare_cached("REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
            Ok(insert.insert(params![
                known,
                record.key.0,
                record.model,
                record.layout,
                pack(&record.point)?,
                pack(&record.readings)?,
                record.failure,
                record.failed_rules.as_ref().map(pack).transpose()?,
                record.seconds,
                record.finished,
            ])?)
        })?;
        self.index.insert(record.key, row);
        Ok(())
    }

    pub fn remove(&mut self, key: Key) -> Result<(), CacheError> {
        let row = self.index.remove(&key);
        self.write(|sqlite| {
            Ok(sqlite
                .prepare_cached("DELETE FROM runs WHERE id = ?")?
                .execute([row])?)
        })?;
        self.remove_rows(key, None)
    }

    /// Shows `visit` every run in the order in which they were stored, until it fails.
    pub fn scan<E: From<CacheError>>(
        &self,
        mut visit: impl FnMut(Record) -> Result<(), E>,
    ) -> Result<(), E> {
        self.read(|sqlite| {
            let mut select = sqlite.prepare(select_runs!("ORDER BY id"))?;
            for record in select.query_and_then([], Record::read)? {
                if let Err(error) = visit(record?) {
                    return Ok(Err(error));
                }
            }
            Ok(Ok(()))
        })?
    }

    /// The `most` runs of `model` that were stored last.
    pub fn latest(&self, model: Id, most: u32) -> Result<Vec<Record>, CacheError> {
        self.read(|sqlite| {
            sqlite
                .prepare(select_runs!("WHERE model = ? ORDER BY id DESC LIMIT ?"))?
                .query_and_then(params![model, most], Record::read)?
                .collect()
        })
    }

    /// The numbers of a run's point, each with its name.
    pub fn named_point(&self, record: &Record) -> impl Iterator<Item = (&String, f64)> {
        let layout = self.layouts.get(&record.layout).into_iter();
        layout
            .flat_map(Layout::names)
            .zip(record.point.iter().copied())
    }
}

impl Drop for Cache {
    /// Leaves one file, which any SQLite can read. If that fails, the log still holds everything.
    fn drop(&mut self) {
        if self.is_logging {
            let _ = self
                .connection
                .execute_batch("PRAGMA journal_mode = DELETE;");
        }
    }
}

fn collect<T, C: FromIterator<T>>(
    connection: &Connection,
    select: &str,
    read: impl FnMut(&rusqlite::Row) -> Result<T, Trouble>,
) -> Result<C, Trouble> {
    connection
        .prepare(select)?
        .query_and_then([], read)?
        .collect()
}

fn position<T>(table: &BTreeMap<Id, T>, is_wanted: impl Fn(&T) -> bool) -> Option<Id> {
    table
        .iter()
        .find(|(_, row)| is_wanted(row))
        .map(|(&id, _)| id)
}
