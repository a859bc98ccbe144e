//! Writes a type with its effects: `(unit ->{Ask, e} 'a) ->{Log, e} 'a`.
//!
//! An effect that the user of a value supplies is named only if it comes out again somewhere.

use std::collections::{BTreeMap, BTreeSet};

use effc_base::text::commas;

use super::filter::intersection;
use super::graph::Variable;
use super::scheme::Scheme;
use super::shape::{Latent, Shape};
use super::spread::Solution;
use crate::library::known::Known;
use crate::types::declarations::{DataKind, Operation, OperationId};
use crate::types::display::{Context, TypeWriter, assemble, part_context};
use crate::types::store::{Former, Type, TypeId};
use crate::types::tree::Program;

pub fn write(program: &Program, ty: TypeId, effects: Option<(&Scheme, &Solution)>) -> String {
    let mut types = TypeWriter::for_schemes(&program.types, &program.declarations);
    let Some((scheme, solution)) = effects else { return types.write(ty) };
    let mut places = Places { room: effc_base::limits::TYPE_SIZE, ..Places::default() };
    places.collect(&scheme.shape, false);
    if places.room == 0 {
        return types.write(ty);
    }
    let mut writer = Writer { program, types, solution, rows: BTreeMap::new() };
    writer.name_inputs(scheme, &places);
    writer.write(ty, &scheme.shape, false, Context::Top)
}

/// The name as it is written in a `let`; `None` for a variable that sugar introduced.
pub fn value_name(name: &str) -> Option<String> {
    const WORD_OPERATORS: [&str; 8] = ["mod", "or", "land", "lor", "lxor", "lsl", "lsr", "asr"];
    let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_');
    let is_operator = !is_word || WORD_OPERATORS.contains(&name);
    (name != "_").then(|| if is_operator { format!("( {name} )") } else { name.into() })
}

/// Where the variables of a shape are written.
#[derive(Default)]
struct Places {
    /// In order of appearance.
    inputs: Vec<Variable>,
    outputs: BTreeSet<Variable>,
    /// The input and the output of each handler.
    handlers: BTreeSet<(Variable, Variable)>,
    room: usize,
}

impl Places {
    fn collect(&mut self, shape: &Shape, is_input: bool) {
        self.room = self.room.saturating_sub(1);
        if self.room == 0 {
            return;
        }
        let latent = shape.latent();
        for (index, part) in shape.parts().iter().enumerate() {
            self.collect(part, is_input != latent.consumes(index));
        }
        match latent {
            Latent::Plain | Latent::Invariant(None) => {}
            Latent::Invariant(Some(effect)) | Latent::Function(effect) => {
                self.note(effect, is_input)
            }
            Latent::Handler(input, output) => {
                self.note(input, !is_input);
                self.note(output, is_input);
                self.handlers.insert((input, output));
            }
        }
    }

    fn note(&mut self, variable: Variable, is_input: bool) {
        if is_input {
            self.inputs.push(variable);
        } else {
            self.outputs.insert(variable);
        }
    }
}

struct Writer<'a> {
    program: &'a Program,
    types: TypeWriter<'a>,
    solution: &'a Solution,
    /// What to write for a variable as an input (`true`) or an output, beyond the solution.
    rows: BTreeMap<(Variable, bool), Vec<String>>,
}

impl Writer<'_> {
    fn name_inputs(&mut self, scheme: &Scheme, places: &Places) {
        let Some(summary) = &scheme.summary else { return };
        let mut paths: BTreeMap<Variable, Vec<(Variable, &[OperationId])>> = BTreeMap::new();
        for &input in places.inputs.iter().filter(|input| places.outputs.contains(input)) {
            paths.insert(input, vec![(input, &[])]);
        }
        for (input, output, filter) in &summary.paths {
            if places.outputs.contains(output) {
                paths.entry(*input).or_default().push((*output, filter.handled()));
            }
        }
        let mut named = 0;
        for input in &places.inputs {
            let Some(paths) = paths.remove(input) else { continue };
            let always = paths[0].1.to_vec();
            let always = paths.iter().fold(always, |all, (_, handled)| intersection(&all, handled));
            let mut row = self.names(&always);
            // That a handler lets the rest through goes without saying.
            if !matches!(paths[..], [(output, _)] if places.handlers.contains(&(*input, output))) {
                let name = if named == 0 { "e".into() } else { format!("e{named}") };
                named += 1;
                for (output, handled) in paths {
                    let mut also = handled.to_vec();
                    also.retain(|operation| always.binary_search(operation).is_err());
                    let text = [vec![name.clone()], self.names(&also)].concat().join(" - ");
                    self.rows.entry((output, false)).or_default().push(text);
                }
                row.push(name);
            }
            self.rows.insert((*input, true), row);
        }
    }

    fn write(&mut self, ty: TypeId, shape: &Shape, is_input: bool, context: Context) -> String {
        let Program { types, declarations, .. } = self.program;
        if let Type::Composite(former @ Former::Data(data), parts) = types.get(ty)
            && declarations.data[*data].representation.is_some()
        {
            let DataKind::Label { is_optional } = declarations.data[*data].kind else {
                return self.types.write_in(ty, context);
            };
            let inner = if is_optional { shape.part(0) } else { shape.clone() };
            let text = self.write(parts[0], &inner, is_input, Context::LeftOfArrow);
            return assemble(declarations, *former, vec![text], "", context);
        }
        let (Shape::Composite(latent, _), Type::Composite(former, parts)) = (shape, types.get(ty))
        else {
            return self.types.write_in(ty, context);
        };
        let texts = parts.iter().enumerate().map(|(index, &part)| {
            let context = part_context(*former, index, parts.len());
            self.write(part, &shape.part(index), is_input != latent.consumes(index), context)
        });
        let texts = texts.collect();
        let (arrow, suffix) = match *latent {
            Latent::Plain | Latent::Invariant(None) => (String::new(), String::new()),
            Latent::Invariant(Some(stored)) => (String::new(), self.row(stored, is_input)),
            Latent::Function(effect) => {
                (format!("->{}", self.row(effect, is_input)), String::new())
            }
            Latent::Handler(input, output) => {
                let (input, output) = (self.row(input, !is_input), self.row(output, is_input));
                (format!("{input}=>{output}"), String::new())
            }
        };
        assemble(declarations, *former, texts, &arrow, context) + &suffix
    }

    fn row(&self, variable: Variable, is_input: bool) -> String {
        let performed = self.solution.get(&variable).filter(|_| !is_input);
        let mut row = self.names(performed.map_or(&[], Vec::as_slice));
        row.extend(self.rows.get(&(variable, is_input)).into_iter().flatten().cloned());
        if row.is_empty() { String::new() } else { format!("{{{}}}", commas(row)) }
    }

    /// With its module, if another effect has the same name. The prelude's yields to the main file's.
    fn distinct_name(&self, id: OperationId) -> String {
        let declarations = &self.program.declarations;
        let own = &declarations.operations[id];
        let is_namesake = |(other, each): &(OperationId, &Operation)| {
            *other != id
                && each.name == own.name
                && each.original.is_none()
                && !declarations.private.contains(&each.span)
        };
        let namesakes: Vec<_> = declarations.operations.iter().filter(is_namesake).collect();
        let is_hidden = |(other, each): &(OperationId, &Operation)| {
            *other > id && each.path == own.path && each.span.file != own.span.file
        };
        match () {
            () if namesakes.is_empty() => own.name.to_string(),
            () if namesakes.iter().any(is_hidden) => format!("Stdlib.{}", own.path),
            () => own.path.to_string(),
        }
    }

    /// In alphabetical order, without the operations of references and the library's private ones.
    /// `exn` takes in every exception.
    fn names(&self, operations: &[OperationId]) -> Vec<String> {
        let declarations = &self.program.declarations;
        let names = operations.iter().filter_map(|&id| {
            let operation = &declarations.operations[id];
            match operation.owner {
                _ if declarations.private.contains(&operation.span) => None,
                _ if operation.exception.is_some()
                    && operations.contains(&OperationId::ANY_EXCEPTION) =>
                {
                    None
                }
                _ if operation.instance.is_some() => Some(self.distinct_name(id)),
                Some(owner) if *declarations.data[owner].name == *Known::Reference.name() => None,
                Some(_) => Some(format!("#{}", operation.name)),
                None => Some(self.distinct_name(id)),
            }
        });
        let mut names: Vec<_> = names.collect();
        names.sort();
        names.dedup();
        names
    }
}
