//! Compiled modules and records of whole builds, kept on the disk.
//!
//! An entry is a file, named by a hash of its key and of the compiler, that starts with a checksum.
//! It is renamed into place, so builds need no lock. Whatever goes wrong is a miss.
//!
//! The entries are spread over shelves, each with an equal part of the size limit, so that adding an
//! entry means tidying only a few others.

use std::env;
use std::fs::{self, DirBuilder, File};
use std::hash::Hash;
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use effc::llvm::Target;
use serde::Serialize;
use serde::de::DeserializeOwned;
use siphasher::sip128::{Hasher128, SipHasher13};

use super::disk::user_folder;
use super::report::Stop;

const DEFAULT_BYTES: usize = 256 << 20;
const SHELVES: usize = 64;
// These end the name of each entry, and of each that is being written. No other file is ever removed.
const MODULE: &str = ".module";
const RECORD: &str = ".record";
/// A record is cut into entries of this size, since it may be too large for one shelf.
const PIECE_BYTES: usize = 256 << 10;

pub struct Cache {
    folder: PathBuf,
    compiler: u128,
    shelf_bytes: u64,
}

impl Cache {
    /// `None` if there is nowhere to keep one.
    pub fn open(target: Target) -> Result<Option<Self>, Stop> {
        let bytes = match env::var_os("EFFC_CACHE_SIZE").filter(|size| !size.is_empty()) {
            None => DEFAULT_BYTES,
            Some(size) if size == "0" => return Ok(None),
            Some(size) => effc_abi::parse_size(size.as_encoded_bytes()).ok_or_else(|| {
                Stop::message("EFFC_CACHE_SIZE must be a size, such as 200m or 2g, or 0")
            })?,
        };
        let folder = user_folder("XDG_CACHE_HOME", ".cache");
        Ok(folder.zip(compiler().ok()).map(|(folder, compiler)| Self {
            folder,
            compiler: hash((compiler, target.model())),
            shelf_bytes: (bytes / SHELVES) as u64,
        }))
    }

    /// Takes the place of the last record with this key.
    pub fn store(&self, key: u128, record: &impl Serialize) {
        let Ok(bytes) = postcard::to_allocvec(record) else { return };
        // It would push out the modules, which are worth more.
        if bytes.len() as u64 > self.shelf_bytes * SHELVES as u64 / 4 {
            return;
        }
        let whole = [&hash(&bytes).to_le_bytes()[..], &bytes].concat();
        // The last piece is known by being short.
        let pieces =
            whole.chunks(PIECE_BYTES).chain((whole.len() % PIECE_BYTES == 0).then_some(&[][..]));
        let _ = (0_u32..)
            .zip(pieces)
            .try_for_each(|(at, piece)| self.write(hash((key, at)), RECORD, piece));
    }

    pub fn load<T: DeserializeOwned>(&self, key: u128) -> Option<T> {
        let mut whole = Vec::new();
        for at in 0_u32.. {
            let piece = self.read(hash((key, at)), RECORD)?;
            whole.extend(&piece);
            if piece.len() < PIECE_BYTES {
                break;
            }
        }
        // Two builds may have written pieces at once.
        let (checksum, bytes) = whole.split_first_chunk()?;
        (*checksum == hash(bytes).to_le_bytes()).then(|| postcard::from_bytes(bytes).ok())?
    }

    /// The entry's shelf, and its path.
    fn locate(&self, key: u128, suffix: &str) -> (PathBuf, PathBuf) {
        let name = hash((self.compiler, key));
        let shelf = self.folder.join(format!("{:02x}", name as usize % SHELVES));
        let path = shelf.join(format!("{name:032x}{suffix}"));
        (shelf, path)
    }

    fn checksum(&self, key: u128, object: &[u8]) -> [u8; 16] {
        hash((self.compiler, key, object)).to_le_bytes()
    }

    fn write(&self, key: u128, suffix: &str, object: &[u8]) -> io::Result<()> {
        let (shelf, path) = self.locate(key, suffix);
        let entry = [&self.checksum(key, object), object].concat();
        // It would only push out all the others.
        if room_taken(entry.len() as u64) > self.shelf_bytes {
            return Ok(());
        }
        DirBuilder::new().recursive(true).mode(0o700).create(&shelf)?;
        let mut file = tempfile::Builder::new().suffix(suffix).tempfile_in(&shelf)?;
        file.write_all(&entry)?;
        file.persist(path)?;
        self.tidy(&shelf)
    }

    /// Keeps the entries that were used last, as far as they fit.
    fn tidy(&self, shelf: &Path) -> io::Result<()> {
        let is_own =
            |name: &[u8]| [MODULE, RECORD].iter().any(|end| name.ends_with(end.as_bytes()));
        let mut entries: Vec<_> = fs::read_dir(shelf)?
            .flatten()
            .filter(|entry| is_own(entry.file_name().as_encoded_bytes()))
            .filter_map(|entry| Some((entry.metadata().ok()?, entry.path())))
            .collect();
        entries.sort_by_key(|(facts, _)| facts.modified().ok());
        let mut total = 0;
        for (facts, path) in entries.iter().rev() {
            total += room_taken(facts.len());
            if total > self.shelf_bytes {
                // Another build may have got there first.
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }

    fn read(&self, key: u128, suffix: &str) -> Option<Vec<u8>> {
        let (path, mut bytes) = (self.locate(key, suffix).1, Vec::new());
        let facts = fs::symlink_metadata(&path).ok()?;
        // Another user must not get code into this one's programs.
        let is_own = facts.uid() == rustix::process::geteuid().as_raw();
        let is_plausible = is_own && facts.is_file() && facts.len() <= self.shelf_bytes;
        let mut file = is_plausible.then(|| File::open(&path))?.ok()?;
        file.read_to_end(&mut bytes).ok()?;
        let (checksum, object) = bytes.split_first_chunk()?;
        // It does not matter if the cache is read-only.
        let _ = file.set_modified(SystemTime::now());
        (*checksum == self.checksum(key, object)).then(|| object.to_vec())
    }
}

impl effc::llvm::Cache for Cache {
    fn get(&self, key: u128) -> Option<Vec<u8>> {
        self.read(key, MODULE)
    }

    fn put(&self, key: u128, object: &[u8]) {
        // The next build will just have more to do.
        let _ = self.write(key, MODULE, object);
    }
}

fn room_taken(bytes: u64) -> u64 {
    const DISK_BLOCK: u64 = 4096;
    bytes.max(1).next_multiple_of(DISK_BLOCK)
}

/// Tells apart any two builds of effc, or of the LLVM that it has loaded.
fn compiler() -> io::Result<u128> {
    let maps = fs::read("/proc/self/maps")?;
    let maps = String::from_utf8_lossy(&maps);
    let mapped = maps.lines().filter_map(|line| Some(&line[line.find('/')?..]));
    let files = mapped.filter(|path| path.contains("/libLLVM")).chain(["/proc/self/exe"]);
    let mut stamps = files.map(|path| stamp(path.as_ref())).collect::<io::Result<Vec<_>>>()?;
    stamps.dedup();
    Ok(hash(stamps))
}

/// Stands for the contents of an installed file. Hashing those would take longer than a small build, but
/// no file can change while all of these facts stay the same.
pub fn stamp(path: &Path) -> io::Result<u128> {
    let it = path.metadata()?;
    Ok(hash((it.ino(), it.len(), it.mtime(), it.mtime_nsec(), it.ctime(), it.ctime_nsec())))
}

pub fn hash(value: impl Hash) -> u128 {
    let mut hasher = SipHasher13::new();
    value.hash(&mut hasher);
    hasher.finish128().as_u128()
}
