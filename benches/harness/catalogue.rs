//! The benchmarks: each folder's `sizes.tsv` lists its programs, with sizes and results.

use std::cell::OnceCell;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::inputs;
use crate::measure::Missing;

/// The work of these programs grows in step with their sizes.
const SCALABLE_FOLDERS: &[&str] = &["unseen", "everyday", "weak"];
const OTHER_FOLDERS: &[&str] =
    &["suite", "workloads", "programs", "cliffs", "instances", "arrays", "tools"];

pub struct Benchmark {
    pub folder: &'static str,
    pub name: String,
    pub size: String,
    /// At a size for which none is listed, the first run gives it.
    pub result: OnceCell<String>,
}

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../benches")
}

pub fn load(small: bool) -> io::Result<Vec<Benchmark>> {
    let mut benchmarks = Vec::new();
    for &folder in SCALABLE_FOLDERS.iter().chain(OTHER_FOLDERS) {
        for line in fs::read_to_string(root().join(folder).join("sizes.tsv"))?.lines().skip(1) {
            let columns: Vec<String> = line.split('\t').map(String::from).collect();
            let [name, small_size, small_result, size, result] =
                columns.try_into().map_err(|_| io::Error::other(format!("bad row: {line}")))?;
            let (size, result) = if small { (small_size, small_result) } else { (size, result) };
            benchmarks.push(Benchmark { folder, name, size, result: result.into() });
        }
    }
    Ok(benchmarks)
}

impl Benchmark {
    pub fn label(&self) -> String {
        format!("{}/{}", self.folder, self.name)
    }

    /// The same program at so many times its size, unless it might then never finish.
    pub fn scaled(self, factor: u64) -> Option<Self> {
        let size = self.size.parse::<u64>().ok()?.saturating_mul(factor).to_string();
        let scaled = Self { size, result: OnceCell::new(), ..self };
        SCALABLE_FOLDERS.contains(&scaled.folder).then_some(scaled)
    }

    /// Where a folder has both kinds, those with effects are named so, and have a mean of their own.
    pub fn is_named_for_effects(&self) -> bool {
        self.name.starts_with("fx_")
    }

    pub fn is_only_in_ocaml(&self) -> bool {
        !self.source("eff").exists()
    }

    pub fn source(&self, extension: &str) -> PathBuf {
        if self.is_tool() && extension == "eff" {
            let folder = root().join("../examples").join(&self.name);
            let is_project = folder.join("eff.toml").exists();
            return folder.join(if is_project { "src/main.eff" } else { "main.eff" });
        }
        root().join(self.label()).with_extension(extension)
    }

    /// What the program is given on its command line.
    pub fn argument(&self, scratch: &Path) -> Result<String, Missing> {
        let Some(make) = inputs::for_tool(&self.name).filter(|_| self.is_tool()) else {
            return Ok(self.size.clone());
        };
        let (path, megabytes) =
            (scratch.join("input"), self.size.parse::<usize>().map_err(io::Error::other)?);
        make(&mut io::BufWriter::new(fs::File::create(&path)?), megabytes * 1_000_000)?;
        Ok(path.to_string_lossy().into())
    }

    /// A tool is one of the examples, run on a generated file. Its size is that of the file in
    /// megabytes, and its result is a hash of what it prints.
    pub fn is_tool(&self) -> bool {
        self.folder == "tools"
    }

    /// The result that a file of output amounts to.
    pub fn result_in(&self, output: &Path) -> io::Result<String> {
        if !self.is_tool() {
            return Ok(fs::read_to_string(output)?.trim_end().into());
        }
        let mut bytes = io::BufReader::new(fs::File::open(output)?).bytes();
        let fnv = |hash: u64, byte: io::Result<u8>| {
            byte.map(|byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3))
        };
        Ok(format!("{:016x}", bytes.try_fold(0xCBF2_9CE4_8422_2325, fnv)?))
    }
}
