//! The names that debuggers and profilers show: `Infer.smc`, and `Infer.smc.go` for a function inside that.
//!
//! Every copy of a function keeps its span, so the span tells which definition it is from.

use std::collections::BTreeMap;

use effc_base::source::{FileId, Sources, Span};
use effc_front::library::{PRELUDE, REST_OF_PRELUDE};
use effc_front::types::tree::{Item, Program};
use effc_middle::core::Function;

pub struct Names {
    /// The top-level definitions, by where they start.
    definitions: BTreeMap<(FileId, u32), Definition>,
    modules: Vec<String>,
}

struct Definition {
    end: u32,
    /// The `struct` that it is in, unless it is a functor's and so in several.
    nesting: Option<String>,
    name: String,
}

impl Names {
    pub fn of(program: &Program, sources: &Sources) -> Self {
        let mut definitions = BTreeMap::new();
        for item in &program.items {
            let Item::Define { definition, .. } = &**item else { continue };
            for (id, value) in definition.bindings().into_iter().zip(definition.values()) {
                let (binding, Span { file, start, end }) =
                    (&program.declarations.bindings[id], value.span);
                if !program.declarations.is_temporary(id) && binding.span.file == file {
                    let nesting = binding.module.as_deref().map(Into::into);
                    definitions
                        .entry((file, start))
                        .and_modify(|first: &mut Definition| first.nesting = None)
                        .or_insert(Definition { end, nesting, name: binding.name.to_string() });
                }
            }
        }
        let module = |(_, file): (_, &effc_base::source::SourceFile)| {
            let stem = file.path.file_stem().unwrap_or_default().to_string_lossy();
            let stem = stem.strip_prefix("ocaml_").filter(|_| file.is_library).unwrap_or(&stem);
            let mut letters =
                stem.chars().filter(|&letter| letter.is_alphanumeric() || letter == '_');
            match PRELUDE.iter().any(|part| part.path() == file.path) {
                true => REST_OF_PRELUDE.into(),
                false => {
                    letters.next().iter().flat_map(|it| it.to_uppercase()).chain(letters).collect()
                }
            }
        };
        Self { definitions, modules: sources.iter().map(module).collect() }
    }

    pub fn of_function(&self, Function { name, span, .. }: &Function) -> String {
        let module = &self.modules[span.file.0 as usize];
        let before = self.definitions.range((span.file, 0)..=(span.file, span.start)).next_back();
        let Some((_, around)) = before.filter(|(_, it)| span.start < it.end) else {
            return format!("{module}.{name}");
        };
        let path = match &around.nesting {
            Some(nesting) if nesting.split('.').any(|part| part == module) => nesting.clone(),
            Some(nesting) => format!("{module}.{nesting}"),
            None => module.clone(),
        };
        // What is made from a function has that one's name, and then its role.
        match name
            .strip_prefix(&around.name)
            .is_some_and(|role| role.is_empty() || role.starts_with('/'))
        {
            true => format!("{path}.{name}"),
            false => format!("{path}.{}.{name}", around.name),
        }
    }
}
