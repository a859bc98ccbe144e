//! A document checked as far as it can be, and the way from an offset to what stands there.

use std::ops::Range;

use effc_base::source::{FileId, SourceFile, Sources, Span};
use effc_front::infer::index::Reference;
use effc_front::infer::scope::Meaning;
use effc_front::infer::{self, Main};
use effc_front::library;
use effc_front::pipeline::{self, Checked, Options, Parsed};
use effc_front::types::Dialect;
use effc_syntax::tree::{File, ItemKind};

use super::recover::{self, Broken};
use super::{Document, Place, outline};

pub struct Analysis {
    pub checked: Checked,
    /// The document, among the program's sources.
    pub file: FileId,
    pub broken: Vec<Broken>,
    /// Each `#use` file that the document names, by its file name in lower case.
    pub imports: Vec<(String, Span)>,
}

impl Analysis {
    pub fn of(document: &Document<'_>) -> Self {
        if document.is_library {
            return Self::of_library(document);
        }
        Self::of_text(document, document.text)
    }

    /// Checks another text in the document's place.
    pub fn of_text(document: &Document<'_>, text: &str) -> Self {
        let Document { file_system, dialect, ref options, .. } = *document;
        let mut sources = Sources::default();
        let id = sources.add(document.path.into(), text, false);
        let (tree, broken) = recover::parse(&mut sources, id, document.language());
        let imports = imports(&tree);
        let checked = if broken.is_empty() {
            pipeline::check(Parsed { sources, id, tree: Ok(tree) }, file_system, dialect, options)
        } else {
            // What the pipeline adds to type checking makes sense only for a whole program.
            let dialect = dialect.unwrap_or_else(|| Dialect::of(&tree));
            infer::check(Main { id, tree: Ok(&tree), file_system, options }, sources, dialect)
        };
        Self { checked, file: id, broken, imports }
    }

    /// The library uses names that programs cannot, so it is seen through a program that loads it.
    fn of_library(document: &Document<'_>) -> Self {
        let name = document.path.file_stem();
        let is_named = |part: &&library::Part| part.path().file_stem() == name;
        let is_ocaml =
            library::OCAML_PRELUDE.iter().chain(library::OCAML_LAYERS).any(|part| is_named(&part));
        let module = library::MODULES.iter().chain(library::OCAML_LAYERS).find(is_named);
        let program = module.map_or(String::new(), |module| format!("open {}", module.name));
        let dialect = match module {
            _ if is_ocaml => Dialect::OCaml,
            Some(_) => Dialect::Eff5,
            None => Dialect::Eff3,
        };
        let options = Options { check_interfaces: true, ..Default::default() };
        let loader = Document { dialect: Some(dialect), options, ..*document };
        let mut analysis = Self::of_text(&loader, &program);
        let is_it = |file: &SourceFile| file.is_library && *file.text == *document.text;
        let part = analysis.checked.sources.iter().find(|(_, file)| is_it(file));
        analysis.file = part.map_or(analysis.file, |(id, _)| id);
        analysis
    }

    pub fn text(&self) -> &str {
        &self.checked.sources[self.file].text
    }

    /// The span in text that somebody wrote, unless recovery invented it.
    pub fn written(&self, span: Span) -> Option<Span> {
        let mut drafts = self.broken.iter().filter_map(|broken| broken.draft);
        match drafts.find(|draft| draft.file == span.file) {
            Some(draft) => {
                (span.range().end <= draft.cut).then_some(Span { file: self.file, ..span })
            }
            None => Some(span),
        }
    }

    pub fn range_in_document(&self, span: Span) -> Option<Range<usize>> {
        self.written(span).filter(|span| span.file == self.file).map(Span::range)
    }

    pub fn place(&self, span: Span) -> Option<Place> {
        let span = self.written(span)?;
        let file = &self.checked.sources[span.file];
        let (path, text) = (file.path.clone(), file.text.clone());
        Some(Place { path, text, is_library: file.is_library, range: span.range() })
    }

    /// The name under the offset, or failing that the one that ends there.
    pub fn reference_at(&self, offset: usize) -> Option<(Range<usize>, &Reference)> {
        // The module of a file has no declaration.
        let is_file = |each: &Reference| {
            matches!(each.meaning, Meaning::Module) && each.declaration.range().is_empty()
        };
        let touching =
            self.checked.index.references.iter().filter(|each| !is_file(each)).filter_map(
                |reference| {
                    let range = self.range_in_document(reference.span)?;
                    (range.start <= offset && offset <= range.end).then_some((range, reference))
                },
            );
        touching.filter(|(range, _)| !range.is_empty()).max_by_key(|(range, _)| offset < range.end)
    }

    /// The start of the module whose name is under the offset.
    pub fn module_at(&self, offset: usize) -> Option<Place> {
        let Checked { index, sources, .. } = &self.checked;
        let is_here =
            |span: Span| self.range_in_document(span).is_some_and(|range| range.contains(&offset));
        if let Some((_, path)) = index.files.iter().find(|(span, _)| is_here(*span)) {
            return self.place(Span::new(
                sources.iter().find(|(_, file)| file.path == *path)?.0,
                0,
                0,
            ));
        }
        let word = outline::pieces(self.text()).into_iter().find(|piece| offset < piece.end())?;
        let scope =
            self.checked.index.visible.module(word.text).filter(|_| word.start <= offset)?;
        let values = scope.values.values().map(|entry| entry.span);
        let types = scope.types.values().map(|entry| entry.span);
        let effects = scope.effects.values().map(|entry| entry.span);
        // A module's own file is read before any that it takes in with `#use`.
        self.place(Span::new(values.chain(types).chain(effects).min()?.file, 0, 0))
    }
}

fn imports(tree: &File) -> Vec<(String, Span)> {
    let used = tree.items.iter().filter_map(|item| {
        let ItemKind::Use(path) = &item.kind else { return None };
        Some((String::from_utf8_lossy(path).rsplit('/').next()?.to_owned(), item.span))
    });
    used.map(|(name, span)| (name.to_lowercase(), span)).collect()
}
