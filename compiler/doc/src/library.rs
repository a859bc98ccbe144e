//! The standard library's modules, as a program that opens them all finds them.

use std::path::{Path, PathBuf};

use effc_base::source::{FileSystem, Language, Sources};
use effc_front::infer::{self, Main};
use effc_front::library::{self, Part};
use effc_front::pipeline::{Options, Purpose};
use effc_front::types::Dialect;

use crate::extract::Reader;
use crate::{Module, Origin};

pub fn library() -> Vec<Module> {
    let mut all = read(Dialect::Eff5, library::PRELUDE, library::MODULES);
    let last_of_prelude = all.partition_point(|module| module.origin == Origin::Prelude);
    all.splice(last_of_prelude..last_of_prelude, read(Dialect::Eff3, library::EFF3_PRELUDE, &[]));
    all
}

fn read(dialect: Dialect, prelude: &[Part], modules: &[Part]) -> Vec<Module> {
    let text: String = modules.iter().map(|part| format!("open {}\n", part.name)).collect();
    let mut sources = Sources::default();
    let id = sources.add(PathBuf::new(), &text, false);
    let tree = effc_syntax::parse(id, &text, Language::Eff);
    let options =
        Options { check_interfaces: true, purpose: Purpose::Document, ..Options::default() };
    let main = Main { id, tree: tree.as_ref(), file_system: &NoFiles, options: &options };
    let checked = infer::check(main, sources, dialect);
    let reader = Reader::new(&checked);
    let prelude = prelude.iter().map(|part| (part, Origin::Prelude));
    let parts = prelude.chain(modules.iter().map(|part| (part, Origin::Library)));
    let read = parts.filter_map(|(part, origin)| {
        let (path, _) = part.interface()?;
        let (id, _) = checked.sources.iter().find(|(_, file)| file.path == path)?;
        Some(Module { origin, ..reader.module(part.name, id)? })
    });
    read.filter(|module| !module.entries.is_empty()).collect()
}

struct NoFiles;

impl FileSystem for NoFiles {
    fn read(&self, _: &Path) -> Result<Vec<u8>, String> {
        Err("there is no such file".into())
    }

    fn identify(&self, _: &Path) -> Option<PathBuf> {
        None
    }
}
