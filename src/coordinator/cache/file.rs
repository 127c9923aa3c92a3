//! Creating the cache's file, and refusing one that pfail must not write to.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use pfail_adapters::os;
use rusqlite::Connection;

use super::Trouble;

/// "pfai"
const APPLICATION_ID: u32 = 0x7066_6169;
pub(super) const FORMAT: u32 = 2;

/// The format of an open cache. The header's may lag behind the write-ahead log.
pub(super) fn format(connection: &Connection) -> Result<u32, Trouble> {
    match connection.query_row("PRAGMA user_version", [], |row| row.get(0))? {
        found if found > FORMAT => Err(Trouble::Newer(found)),
        found => Ok(found),
    }
}

/// Adds the tables that format 1 lacks, all or none.
pub(super) fn upgrade(connection: &Connection) -> Result<(), Trouble> {
    let transaction = connection.unchecked_transaction()?;
    transaction.execute_batch(include_str!("format-2.sql"))?;
    transaction.pragma_update(None, "user_version", FORMAT)?;
    Ok(transaction.commit()?)
}

pub(super) fn write_ahead_log(cache: &Path) -> PathBuf {
    with_suffix(cache, "-wal")
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The file appears whole or not at all, so a short one is always a damaged one.
pub(super) fn create(
    path: &Path,
    open: impl Fn(&Path) -> rusqlite::Result<Connection>,
) -> Result<(), Trouble> {
    let draft = with_suffix(path, ".new");
    // The log of a cache that was deleted would be replayed into the new one.
    for stale in [
        &draft,
        &write_ahead_log(path),
        &with_suffix(path, "-journal"),
    ] {
        match fs::remove_file(stale) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error.into()),
            _ => {}
        }
    }
    let connection = open(&draft)?;
    // Small pages, since every run rewrites at least one.
    connection.execute_batch(&format!(
        "PRAGMA page_size = 1024; PRAGMA journal_mode = OFF; BEGIN;
         PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT};
         {} {} COMMIT;",
        include_str!("schema.sql"),
        include_str!("format-2.sql")
    ))?;
    connection.close().map_err(|(_, error)| error)?;
    Ok(os::rename(&draft, path)?)
}

/// Reads the header itself, because SQLite may write to a file that it opens.
pub(super) fn check(path: &Path) -> Result<(), Trouble> {
    const MAGIC: &[u8] = b"SQLite format 3\0";
    let file = File::open(path)?;
    let length = file.metadata()?.len();
    let mut header = Vec::new();
    file.take(100).read_to_end(&mut header)?;
    if !header.starts_with(MAGIC) && !MAGIC.starts_with(&header) {
        return Err(Trouble::Foreign);
    }
    let Ok(header) = <[u8; 100]>::try_from(header) else {
        return Err(Trouble::Truncated);
    };
    let word = |at: usize| u32::from_be_bytes([0, 1, 2, 3].map(|byte| header[at + byte]));
    if word(68) != APPLICATION_ID {
        return Err(Trouble::Foreign);
    }
    if word(60) > FORMAT {
        return Err(Trouble::Newer(word(60)));
    }
    let page_size = match word(16) >> 16 {
        1 => 65_536,
        size => u64::from(size),
    };
    // After a kill in the middle of a checkpoint, the missing pages are in the log.
    let has_log = fs::metadata(write_ahead_log(path)).is_ok_and(|log| log.len() > 0);
    if length < page_size * u64::from(word(28)) && !has_log {
        return Err(Trouble::Truncated);
    }
    Ok(())
}
