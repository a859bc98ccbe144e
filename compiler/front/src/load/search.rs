//! Finds the file that a module's name or a `#use` stands for.

use std::path::{Path, PathBuf};

use effc_base::diagnostic::{Diagnostic, Kind, closest};
use effc_base::source::Span;
use effc_base::text::commas;
use effc_syntax::tree::Name;

use super::{Loader, Located};
use crate::dialect::Rules;
use crate::library::{self, Part};

pub enum Origin {
    /// A module of the library, with its private names.
    Library(&'static Part),
    /// A module of the library, as a program sees it.
    Offered(&'static Part),
    File(Located),
}

impl Loader<'_> {
    /// What a module's name means in the file where it is written, if that file does not define it.
    pub fn find_module(&self, name: &Name) -> Option<Origin> {
        let asker = &self.sources[name.span.file];
        if asker.is_library {
            let layer = self.dialect.profile().layer_in(&name.text).map(Origin::Offered);
            return layer.or_else(|| library::module(&name.text).map(Origin::Library));
        }
        let offered = self.dialect.profile().offered_module(&name.text);
        // A file called `list.eff` that says `List.map` means the library's.
        let asker = offered.and_then(|_| self.file_system.identify(&asker.path));
        let own = self.files_of(name).into_iter().find(|it| Some(&it.identity) != asker.as_ref());
        own.map(Origin::File).or(offered.map(Origin::Offered))
    }

    /// Eff resolves the path against the working directory; the file's own folder comes second.
    pub fn find_used(&self, path: &[u8], span: Span) -> Located {
        let written = PathBuf::from(&*String::from_utf8_lossy(path));
        let beside = self.sources[span.file].path.with_file_name(&written);
        let found = [written.clone(), beside].into_iter().find_map(|path| self.locate(path));
        found.unwrap_or(Located { identity: written.clone(), path: written })
    }

    /// The error for a module that is nowhere, the first time that it is missed.
    pub fn missing_module(&mut self, name: &Name) -> Option<Diagnostic> {
        self.missed.insert(name.text.clone()).then_some(())?;
        let folders = commas(self.folders_for(name).into_iter().map(|folder| {
            format!("`{}`", Path::new(".").join(folder).components().collect::<PathBuf>().display())
        }));
        let (module, file) = (&*name.text, self.file_name(&name.text));
        let error = Diagnostic::error(name.span, format!("unknown module `{module}`"))
            .kind(Kind::Unknown)
            .label(format!("there is no `{file}` in {folders} or in the standard library"));
        let profile = self.dialect.profile();
        let near = closest(module, profile.offered().map(|module| module.name));
        let letters = Span { end: name.span.start + module.len() as u32, ..name.span };
        Some(match near {
            _ if Rules::of(profile.language).unsupported_modules.contains(&module) => {
                error.hint(format!("{}'s `{module}` is not supported", profile.name))
            }
            Some(_) => error.suggestion(letters, near),
            None => error.hint("`-I FOLDER` adds a folder to search"),
        })
    }

    /// For a name that a module lacks, if that module is a file which hides one of the library's.
    pub fn hint_for_hidden_module(&self, name: &Name) -> Option<String> {
        let module = self.dialect.profile().offered_module(&name.text)?.name;
        let Origin::File(file) = self.find_module(name)? else { return None };
        let path = file.path.display();
        Some(format!("`{module}` is `{path}` here, which hides the standard library's module"))
    }

    fn locate(&self, path: PathBuf) -> Option<Located> {
        Some(Located { identity: self.file_system.identify(&path)?, path })
    }

    /// The files of the program that could be the module, in the order in which they are sought.
    fn files_of(&self, module: &Name) -> Vec<Located> {
        let (folders, name) = (self.folders_for(module), self.file_name(&module.text));
        folders.iter().filter_map(|folder| self.locate(folder.join(&name))).collect()
    }

    /// Beside the file that names the module comes first. The main file's folder is a library's last
    /// resort, so that nothing of the program's replaces what the library was written for.
    fn folders_for(&self, module: &Name) -> Vec<&Path> {
        let beside = self.sources[module.span.file].path.parent().unwrap_or(Path::new(""));
        let mut others: Vec<&Path> = self.search_path.iter().map(PathBuf::as_path).collect();
        if others.iter().position(|&folder| folder == beside).is_some_and(|at| at > 0) {
            let main = others.remove(0);
            let is_offered = self.dialect.profile().offered_module(&module.text).is_some();
            others.extend((!is_offered).then_some(main));
        }
        others.retain(|&folder| folder != beside);
        [vec![beside], others].concat()
    }

    fn file_name(&self, module: &str) -> String {
        let extension = self.dialect.language().extension();
        format!("{}{}.{extension}", module[..1].to_ascii_lowercase(), &module[1..])
    }
}
