//! Which dialect a file is in.

use std::path::Path;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::tree::{File, ItemKind, Language};

use super::{Loader, Located};
use crate::dialect::{Dialect, Profile};

impl Dialect {
    /// The dialect of a file for which none was asked: the one that it states, or else the likelier.
    pub fn of(file: &File) -> Self {
        Self::stated_in(file).unwrap_or(match file.language {
            Language::OCaml => Self::OCaml,
            Language::Eff => Self::eff(file.uses_instances && !file.uses_static_effects),
        })
    }

    pub fn stated_in(file: &File) -> Option<Self> {
        file.items.iter().find_map(|item| match item.kind {
            ItemKind::Dialect { is_eff3 } => Some(Self::eff(is_eff3)),
            _ => None,
        })
    }

    /// The dialect of the files in a language, in a program or a package of this one.
    pub fn for_language(self, language: Language) -> Self {
        match language {
            Language::Eff => Self::eff(self == Self::Eff3),
            Language::OCaml => Self::OCaml,
        }
    }

    pub fn eff(is_eff3: bool) -> Self {
        if is_eff3 { Self::Eff3 } else { Self::Eff5 }
    }

    /// How a program says that it is in this dialect.
    pub fn statement(self) -> String {
        let name = self.profile().flag;
        format!("start the main file with `#dialect \"{name}\";;`, or pass `--dialect {name}`")
    }

    /// How to read a main file: as was asked, or else by its extension.
    pub fn language_of(asked: Option<Self>, path: &Path) -> Language {
        let by_name =
            path.extension().filter(|it| it.eq_ignore_ascii_case("ml")).map(|_| Self::OCaml);
        asked.or(by_name).map_or(Language::Eff, Self::language)
    }
}

impl Loader<'_> {
    /// That of the program's files in a language.
    pub fn profile(&self, language: Language) -> &'static Profile {
        self.dialect.for_language(language).profile()
    }

    /// `#dialect`, in any file of the program.
    pub fn require_dialect(&self, stated: Dialect, span: Span) -> Option<Diagnostic> {
        let actual = self.dialect.for_language(self.language_of(span.file));
        let [own, program] = [stated, actual].map(|dialect| dialect.profile().name);
        let title =
            format!("this file is in the dialect {own}, but the program is read as {program}");
        let hint = match self.site_of(span.file).package() {
            Some(_) => format!("write `dialect = \"{}\"` in `eff.toml`", stated.profile().flag),
            None => stated.statement(),
        };
        (stated != actual).then(|| Diagnostic::error(span, title).hint(hint))
    }

    /// Refuses a file whose values would not be those of the rest of the program.
    pub(super) fn admit_dialect(&self, file: &Located, mention: Span) -> Result<(), Diagnostic> {
        // The main file's package is read as the main file is.
        let package = file.site.package().filter(|&package| package > 0);
        let own = package
            .map_or(self.dialect, |it| self.packages[it].dialect)
            .for_language(file.language);
        if (own == Dialect::Eff3) == (self.dialect == Dialect::Eff3) {
            return Ok(());
        }
        let [own, program] = [own, self.dialect].map(|dialect| dialect.profile().name);
        let error = Diagnostic::error(
            mention,
            format!("a program in {program} cannot have a module in {own}"),
        );
        Err(error
            .label(format!("this is `{}`", file.path.display()))
            .hint("Eff 3 has its own integers and comparison, so it mixes with no other dialect"))
    }

    pub fn mixes_dialects(&self, main: &File) -> bool {
        main.uses_instances && self.is_beyond_eff3
    }

    pub(super) fn note_features(&mut self, file: &File) {
        self.is_beyond_eff3 |= file.uses_static_effects || !file.modules.is_empty();
    }
}
