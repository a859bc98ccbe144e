//! Projects: a folder with an `eff.toml`, and the packages that it needs.
//!
//! ```text
//! eff.toml  eff.lock
//! src/      the package's modules; `main` is its program
//! bin/      further programs
//! tests/
//! build/    executables, and fetched packages in `.packages`
//! ```

mod address;
mod document;
mod fetch;
mod git;
mod lock;
mod manifest;
mod paths;
mod resolve;
mod store;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use effc_base::source::{FileSystem, Language};
use effc_front::pipeline::{self, is_module_name};
use effc_front::types::Dialect;

use super::disk::Disk;
use super::report::{self, Stop};
pub use fetch::Fetch;
pub use manifest::{C, name_problem};
pub use paths::openable;
pub use resolve::{Resolution, resolve};

pub const MANIFEST: &str = "eff.toml";
pub const LOCK: &str = "eff.lock";
const BUILD: &str = "build";

#[derive(Debug)]
pub struct Project {
    /// Its own, then all that it needs.
    pub packages: Vec<Package>,
}

#[derive(Debug)]
pub struct Package {
    pub name: String,
    /// As the user would write it from the current folder, for which it is empty.
    pub root: PathBuf,
    pub dialect: Dialect,
    pub description: Option<String>,
    /// Positions in the project's packages.
    pub dependencies: Vec<usize>,
    pub c: C,
}

impl Project {
    /// The project that a folder is in, with all that it needs fetched. Shows any errors.
    pub fn around(folder: &Path) -> Result<Option<Self>, Stop> {
        root_around(folder).map(|root| Self::open(&root, &Fetch::Missing)).transpose()
    }

    pub fn open(root: &Path, fetch: &Fetch) -> Result<Self, Stop> {
        let Resolution { project, errors, sources } = resolve(&Disk, root, fetch);
        report::diagnostics(&errors, &sources);
        if errors.is_empty() { Ok(project) } else { Err(Stop::Rejected) }
    }

    pub fn own(&self) -> &Package {
        &self.packages[0]
    }

    /// The name and the main file of each program, `src/main` first.
    pub fn programs(&self) -> Result<Vec<(String, PathBuf)>, Stop> {
        let Package { name, root, .. } = self.own();
        let stem =
            |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let mains =
            sources_in(&root.join("src")).filter(|path| matches!(&*stem(path), "main" | "Main"));
        let further = sources_in(&root.join("bin")).map(|path| (stem(&path), path));
        let mut programs: Vec<(String, PathBuf)> = Vec::new();
        for (name, path) in mains.map(|path| (name.clone(), path)).chain(further) {
            if let Some((_, first)) = programs.iter().find(|(other, _)| *other == name) {
                let [first, path] = [first, &path].map(|path| path.display());
                return Err(Stop::message(format!(
                    "both `{first}` and `{path}` would be the program `{name}`"
                )));
            }
            programs.push((name, path));
        }
        Ok(programs)
    }

    pub fn executable(&self, name: &str) -> PathBuf {
        self.own().root.join(BUILD).join(name)
    }

    pub fn modules(&self) -> Vec<PathBuf> {
        self.own().modules()
    }

    pub fn tests(&self) -> Vec<PathBuf> {
        sources_under(&self.own().root.join("tests"))
    }

    /// The files besides modules that a build reads.
    pub fn other_inputs(&self) -> impl Iterator<Item = PathBuf> {
        self.packages.iter().flat_map(|Package { root, c, .. }| {
            [root.join(MANIFEST), root.join(LOCK)].into_iter().chain(c.sources.iter().cloned())
        })
    }

    /// What the front end is told of it.
    pub fn outline(&self) -> Vec<pipeline::Package> {
        let outline = |package: &Package| pipeline::Package {
            name: package.name.clone(),
            sources: package.root.join("src"),
            dialect: package.dialect,
            dependencies: package.dependencies.clone(),
        };
        self.packages.iter().map(outline).collect()
    }

    /// Each package comes before those that it needs, as a linker wants its libraries.
    pub fn users_first(&self) -> Vec<&Package> {
        fn visit(project: &Project, at: usize, order: &mut Vec<usize>) {
            if !order.contains(&at) {
                project.packages[at]
                    .dependencies
                    .iter()
                    .for_each(|&next| visit(project, next, order));
                order.push(at);
            }
        }
        let mut order = Vec::new();
        visit(self, 0, &mut order);
        order.into_iter().rev().map(|at| &self.packages[at]).collect()
    }
}

impl Package {
    /// The files of its modules, which the main file is not.
    pub fn modules(&self) -> Vec<PathBuf> {
        let sources = self.root.join("src");
        let is_named = |part: &std::ffi::OsStr| part.to_str().is_some_and(is_module_name);
        let is_module = |path: &PathBuf| {
            let below = path.strip_prefix(&sources).unwrap_or(path).with_extension("");
            below.iter().all(is_named) && below != Path::new("main") && below != Path::new("Main")
        };
        sources_under(&sources).into_iter().filter(is_module).collect()
    }

    /// That of one of its files, which goes by the extension.
    pub fn dialect_of(&self, file: &Path) -> Dialect {
        self.dialect.for_language(Language::of_file(file).unwrap_or(self.dialect.language()))
    }
}

/// The nearest folder with a manifest, from this one upwards. Anyone can leave one in a folder such
/// as `/tmp`, so it must belong to this user, or to the owner of the folder that is asked about.
pub fn root_around(folder: &Path) -> Option<PathBuf> {
    let owner = fs::metadata(openable(folder)).ok()?.uid();
    let is_trusted = |uid| uid == owner || uid == rustix::process::geteuid().as_raw();
    paths::upwards(folder).find(|folder| {
        fs::symlink_metadata(folder.join(MANIFEST)).is_ok_and(|manifest| is_trusted(manifest.uid()))
    })
}

pub fn is_fetched(path: &Path) -> bool {
    store::Store::project_around(path).is_some()
}

pub fn not_in_project(otherwise: &str) -> Stop {
    Stop::Usage(format!("there is no `{MANIFEST}` in this folder or above it: {otherwise}"))
}

/// The `.eff` and `.ml` files in a folder, in order.
fn sources_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let is_source = |path: &PathBuf| {
        Language::ALL.iter().any(|it| path.extension().is_some_and(|own| own == it.extension()))
            && path.is_file()
    };
    let folder = folder.to_owned();
    Disk.list(&folder).into_iter().map(move |name| folder.join(name)).filter(is_source)
}

/// Also those of the folders in it, but not of links to folders, or of other projects.
pub fn sources_under(folder: &Path) -> Vec<PathBuf> {
    let inner = Disk.list(openable(folder)).into_iter().map(|name| folder.join(name));
    let inner =
        inner.filter(|path| path.is_dir() && !path.is_symlink() && !path.join(MANIFEST).exists());
    sources_in(folder).chain(inner.flat_map(|inner| sources_under(&inner))).collect()
}
