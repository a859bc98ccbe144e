//! Which dialect a file is in.

use std::path::Path;

use effc_base::diagnostic::Diagnostic;
use effc_base::source::Span;
use effc_syntax::tree::{File, ItemKind, Language};

use super::Loader;
use crate::dialect::Dialect;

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
    /// `#dialect`, in any file of the program.
    pub fn require_dialect(&self, stated: Dialect, span: Span) -> Option<Diagnostic> {
        let [own, program] = [stated, self.dialect].map(|dialect| dialect.profile().name);
        let title =
            format!("this file is in the dialect {own}, but the program is read as {program}");
        (stated != self.dialect).then(|| Diagnostic::error(span, title).hint(stated.statement()))
    }

    pub fn mixes_dialects(&self, main: &File) -> bool {
        main.uses_instances && self.is_beyond_eff3
    }

    pub(super) fn note_features(&mut self, file: &File) {
        self.is_beyond_eff3 |= file.uses_static_effects || !file.modules.is_empty();
    }
}
