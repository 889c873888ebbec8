//! The SQLite database: opening it, owning it, and keeping its schema current.

mod read;
#[cfg(test)]
mod tests;
mod write;

use std::{
    fs::{self, File, TryLockError},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use rusqlite::{Connection, OpenFlags};

/// Marks a file as Kedge's: "KDGE".
const APPLICATION_ID: i32 = 0x4B44_4745;

/// Step `i` takes a database from version `i` to `i + 1`. A released step never changes.
const MIGRATIONS: [&str; 1] = [include_str!("schema-1.sql")];

/// A study's row, which tells it from an earlier study of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct StudyKey(pub i64);

#[derive(Debug, thiserror::Error)]
#[error("database {}: {cause}", path.display())]
pub struct StoreError {
    path: PathBuf,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error("another coordinator is using it; stop that one, or choose another `database`")]
    Locked,
    #[error("this is not a Kedge database; choose another file")]
    Foreign,
    #[error("it has schema version {0}, from a later release; upgrade Kedge to open it")]
    Newer(usize),
    #[error("it is damaged: {0}; restore it from a backup")]
    Damaged(String),
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl From<serde_json::Error> for Cause {
    fn from(error: serde_json::Error) -> Self {
        Self::Damaged(error.to_string())
    }
}

impl Cause {
    fn at(self, path: &Path) -> StoreError {
        let code = match &self {
            Self::Sqlite(error) => error.sqlite_error_code(),
            _ => None,
        };
        let cause = match code {
            Some(rusqlite::ErrorCode::NotADatabase) => Self::Foreign,
            Some(rusqlite::ErrorCode::DatabaseCorrupt) => Self::Damaged(self.to_string()),
            _ => self,
        };
        let path = path.to_owned();
        StoreError { path, cause }
    }
}

#[derive(Debug)]
pub struct Store {
    connection: Connection,
    path: PathBuf,
    /// Held by the one writer. The kernel frees it when the process ends, however that happens.
    lock: Option<File>,
}

impl Store {
    /// Opens or creates the database, as its only writer.
    pub fn open(path: &Path) -> Result<Self, StoreError> {
        Self::open_writer(path).map_err(|cause| cause.at(path))
    }

    /// Opens the database for reading, beside a coordinator or without one.
    pub fn open_read_only(path: &Path) -> Result<Self, StoreError> {
        Self::open_reader(path).map_err(|cause| cause.at(path))
    }

    fn open_writer(path: &Path) -> Result<Self, Cause> {
        fs::create_dir_all(path.parent().unwrap_or(Path::new(".")))?;
        let mut connection = Connection::open(path)?;
        let lock = lock(path)?;
        let version = version(&connection)?;

        let journal = if let Some(filesystem) = network_filesystem(path) {
            tracing::warn!(
                "database {} is on {filesystem}, where locks and syncs are slow and can be \
                 unreliable; a local disk is safer",
                path.display()
            );
            // A write-ahead log needs memory shared between all who open the file.
            "TRUNCATE"
        } else {
            "WAL"
        };
        connection.pragma_update(None, "journal_mode", journal)?;
        connection.pragma_update(None, "synchronous", "FULL")?;
        connection.pragma_update(None, "foreign_keys", true)?;

        let transaction = connection.transaction()?;
        for step in &MIGRATIONS[version..] {
            transaction.execute_batch(step)?;
            transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
            transaction.pragma_update(None, "user_version", MIGRATIONS.len() as i64)?;
        }
        transaction.commit()?;
        Ok(Self {
            connection,
            path: path.to_owned(),
            lock: Some(lock),
        })
    }

    fn open_reader(path: &Path) -> Result<Self, Cause> {
        // SQLite would say only "unable to open database file".
        File::open(path)?;
        let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        if version(&connection)? == 0 {
            return Err(Cause::Foreign);
        }
        Ok(Self {
            connection,
            path: path.to_owned(),
            lock: None,
        })
    }

    /// Names this database on this machine, the same in every run.
    pub fn identity(&self) -> io::Result<String> {
        let file = fs::metadata(&self.path)?;
        Ok(format!("{:x}-{:x}", file.dev(), file.ino()))
    }
}

impl Drop for Store {
    /// Leaves one self-contained file, which can be copied or read from a read-only folder.
    fn drop(&mut self) {
        if self.lock.is_some() {
            // With a reader attached this fails, and the log stays; nothing is lost.
            let _ = self.connection.busy_timeout(Duration::ZERO);
            let _ = (self.connection).pragma_update(None, "journal_mode", "DELETE");
        }
    }
}

/// Locks a file beside the database, since on NFS a lock on the database would block SQLite's.
fn lock(database: &Path) -> Result<File, Cause> {
    let mut path = fs::canonicalize(database)?.into_os_string();
    path.push(".lock");
    let file = File::options().create(true).append(true).open(path)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Cause::Locked),
        Err(TryLockError::Error(error)) if error.kind() == io::ErrorKind::Unsupported => {
            tracing::warn!("this filesystem has no locks: never start two coordinators on it");
            Ok(file)
        }
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

/// The schema's version, which is 0 for an empty file.
fn version(connection: &Connection) -> Result<usize, Cause> {
    let number = |query| connection.query_row(query, [], |row| row.get::<_, i32>(0));
    if number("SELECT count(*) FROM sqlite_schema")? == 0 {
        return Ok(0);
    }
    if number("PRAGMA application_id")? != APPLICATION_ID {
        return Err(Cause::Foreign);
    }
    match number("PRAGMA user_version")? as usize {
        version if version > MIGRATIONS.len() => Err(Cause::Newer(version)),
        version => Ok(version),
    }
}

#[cfg(target_os = "linux")]
fn network_filesystem(path: &Path) -> Option<&'static str> {
    let filesystem = nix::sys::statfs::statfs(path).ok()?;
    network_filesystem_named(filesystem.filesystem_type().0 as u32)
}

#[cfg(not(target_os = "linux"))]
fn network_filesystem(_: &Path) -> Option<&'static str> {
    None
}

/// Reads the magic number of `statfs(2)`.
#[cfg(target_os = "linux")]
fn network_filesystem_named(magic: u32) -> Option<&'static str> {
    Some(match magic {
        0x6969 => "NFS",
        0x0BD0_0BD0 => "Lustre",
        0x4750_4653 => "GPFS",
        0x1983_0326 => "BeeGFS",
        0x00C3_6400 => "CephFS",
        0x517B | 0xFF53_4D42 | 0xFE53_4D42 => "SMB",
        _ => return None,
    })
}

fn milliseconds(span: Duration) -> i64 {
    span.as_millis() as i64
}

fn timestamp(time: SystemTime) -> i64 {
    milliseconds((time.duration_since(SystemTime::UNIX_EPOCH)).unwrap_or_default())
}

fn span(milliseconds: i64) -> Duration {
    Duration::from_millis(milliseconds.max(0) as u64)
}

fn time(timestamp: i64) -> SystemTime {
    SystemTime::UNIX_EPOCH + span(timestamp)
}
