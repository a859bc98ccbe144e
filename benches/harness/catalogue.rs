//! The benchmarks: each folder's `sizes.tsv` lists its programs, with sizes and results.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::measure::Missing;

const FOLDERS: &[&str] = &["suite", "workloads", "instances"];

pub struct Benchmark {
    pub folder: &'static str,
    pub name: String,
    pub size: String,
    pub result: String,
}

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../benches")
}

pub fn load(small: bool) -> io::Result<Vec<Benchmark>> {
    let mut benchmarks = Vec::new();
    for &folder in FOLDERS {
        for line in fs::read_to_string(root().join(folder).join("sizes.tsv"))?.lines().skip(1) {
            let columns: Vec<String> = line.split('\t').map(String::from).collect();
            let [name, small_size, small_result, size, result] =
                columns.try_into().map_err(|_| io::Error::other(format!("bad row: {line}")))?;
            let (size, result) = if small { (small_size, small_result) } else { (size, result) };
            benchmarks.push(Benchmark { folder, name, size, result });
        }
    }
    Ok(benchmarks)
}

impl Benchmark {
    pub fn label(&self) -> String {
        format!("{}/{}", self.folder, self.name)
    }

    pub fn source(&self, extension: &str) -> PathBuf {
        root().join(self.label()).with_extension(extension)
    }

    /// What the program is given on its command line.
    pub fn argument(&self, _scratch: &Path) -> Result<String, Missing> {
        Ok(self.size.clone())
    }

    pub fn accepts(&self, output: &[u8]) -> bool {
        output.trim_ascii_end() == self.result.as_bytes()
    }
}
