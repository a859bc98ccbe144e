//! The standard library as its own sources describe it, so that a new function is called without
//! anyone saying so here.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use effc_base::source::{FileId, Language};
use effc_front::infer::scope::Scope;
use effc_front::library::{MODULES, REST_OF_PRELUDE};
use effc_front::pipeline::Checked;
use effc_front::types::declarations::{ConstructorId, DataId, DataKind, OperationId};
use effc_front::types::display::TypeWriter;
use effc_front::types::primitive::{Primitive, Service};
use effc_front::types::{Dialect, tree};
use effc_middle::core::{Prim, Purity, RuntimeCall};

use crate::data::{Constructor, Data, DataTypes, Shape};
use crate::program::{Files, main_file, preamble, value_defined_by};
use crate::reach::{Reach, Reaches};
use crate::types::Type;

/// Left to written forms: a power in Eff 3 can be huge, a prompt must be pushed before its use, and
/// a sequence can be endless.
const NEEDS_CARE: &[&str] = &[
    "( ** )",
    "new_prompt",
    "Seq.cycle",
    "Seq.forever",
    "Seq.ints",
    "Seq.iterate",
    "Seq.of_dispenser",
    "Seq.repeat",
    "Seq.unfold",
];

/// Parts of the names of functions whose results, or the order of whose calls, OCaml leaves open.
#[rustfmt::skip]
const UNSPECIFIED_IN_OCAML: &[&str] = &[
    // A table may be changed while these go through it.
    "Hashtbl.iter", "Hashtbl.fold", "Hashtbl.filter_map_inplace", "Hashtbl.to_seq",
    // What these give, or say of a bad index, depends on how much room there is to spare.
    "capacity", "Dynarray.get", "Dynarray.set",
    "Sys.", "randomize",
    "sort", "memq", "assq", "==", "!=", "shift_", "Float.to_int", ".of_float", "truncate", "unsafe_",
    "Bytes.create", "Bytes.extend", "create_float", "bits_of_float", "copy_sign", "copysign", "sign_bit",
    "ativeint", "nativebits", "product", "transpose", "string_of_float", "print_float", "prerr_float", "Float.to_string",
    "|>", "@@", "Gc.", "Arg.", "Format.",
    // The generator would give these an `int`, which `Uchar.t` is here and not in OCaml.
    "uchar", "Uchar.",
    // What a backtrace holds depends on how the program was built.
    "backtrace", "callstack", "_slot", "_entr",
    // OCaml has no such modules.
    "File.", "Task.", "Clock.", "Channel.", "Flow.", "Net.", "Process.", "Signal.", "Folder.", "Open_file.", "Simulation.", "Io.",
];

pub struct Library {
    /// All that can safely be called with any arguments of the right types.
    pub values: Vec<Export>,
    pub data: DataTypes,
}

pub struct Export {
    /// Empty for the prelude.
    pub module: &'static str,
    pub name: String,
    pub ty: Type,
    /// The effects by which it fails.
    pub failures: Vec<String>,
    /// Whether it can fail in a way that no handler sees.
    pub stops: bool,
    /// The operations that only another function of the library handles, and those that this one does.
    pub needs: Vec<OperationId>,
    pub provides: Vec<OperationId>,
}

impl Library {
    pub fn of(dialect: Dialect) -> &'static Self {
        static EFF3: LazyLock<Library> = LazyLock::new(|| Library::read(Dialect::Eff3));
        static EFF5: LazyLock<Library> = LazyLock::new(|| Library::read(Dialect::Eff5));
        static OCAML: LazyLock<Library> = LazyLock::new(|| Library::read(Dialect::OCaml));
        match dialect {
            Dialect::Eff3 => &EFF3,
            Dialect::Eff5 => &EFF5,
            Dialect::OCaml => &OCAML,
        }
    }

    fn read(dialect: Dialect) -> Self {
        let (alone, whole) = (opening(dialect, &[]), every_module(dialect));
        let [alone, whole] = [&alone, &whole].map(|files| files.checked().expect("it is valid"));
        let scopes = scopes(&alone, &whole);
        let reader = Reader::new(&whole.program, &scopes);
        let mut values: Vec<Export> =
            scopes.iter().flat_map(|(module, scope)| reader.exports(module, scope)).collect();
        let hidden: Vec<&str> = preamble(dialect).filter_map(value_defined_by).collect();
        values.retain(|each| !hidden.iter().chain(NEEDS_CARE).any(|name| each.name == *name));
        // These stop a program that is no property.
        values.retain(|each| each.module != "Test");
        // The reference machine has no C memory, so these have forms with models.
        values.retain(|each| each.module != "C");
        if dialect == Dialect::OCaml {
            values.retain(|each| !UNSPECIFIED_IN_OCAML.iter().any(|part| each.name.contains(part)));
        }
        values.sort_by(|a, b| a.name.cmp(&b.name));
        let ids = whole.program.declarations.data.ids();
        Self { values, data: DataTypes(ids.filter_map(|id| reader.data(id)).collect()) }
    }

    /// The values that give an abstract type from nothing but built-in ones, and cannot fail.
    pub fn makers(&self, ty: &Type) -> impl Iterator<Item = &Export> {
        let is_opaque = |ty: &Type| !ty.is_variable() && !is_built_in(ty);
        self.values.iter().filter(|each| each.is_total()).filter(move |each| {
            let (parameters, result) = each.ty.uncurried();
            result.head() == ty.head()
                && result.parts().iter().all(Type::is_variable)
                && !parameters.iter().any(|parameter| parameter.mentions(&is_opaque))
        })
    }

    /// The functions that tell something of an abstract type, given nothing else.
    pub fn viewers(&self, ty: &Type) -> impl Iterator<Item = &Export> {
        self.values.iter().filter(|each| each.is_total()).filter(move |each| {
            let (parameters, result) = each.ty.uncurried();
            matches!(parameters[..], [only] if only.head() == ty.head())
                && ["list", "string", "int"].contains(&result.head())
        })
    }
}

impl Export {
    pub fn is_total(&self) -> bool {
        self.failures.is_empty() && self.needs.is_empty() && !self.stops
    }
}

pub fn is_built_in(ty: &Type) -> bool {
    ty.is_scalar() || ["string", "*", "->", "=>", "list", "array", "ref"].contains(&ty.head())
}

/// A program that loads the whole library, and does nothing.
pub fn every_module(dialect: Dialect) -> Files {
    opening(dialect, &dialect.profile().offered().map(|module| module.name).collect::<Vec<_>>())
}

fn opening(dialect: Dialect, modules: &[&str]) -> Files {
    let text = modules.iter().map(|name| format!("let () = let open {name} in ()\n")).collect();
    Files { dialect, texts: [(main_file(dialect), text)].into() }
}

/// The prelude is read first, so its identifiers are the same in both programs.
fn scopes(alone: &Checked, whole: &Checked) -> Vec<(&'static str, Scope)> {
    let prelude = alone.index.visible.flattened();
    let module = |name: &'static str| {
        let mut scope = whole.index.visible.module(name)?.clone();
        if name == REST_OF_PRELUDE {
            scope.values.retain(|name, _| !prelude.values.contains_key(name));
            scope.effects.retain(|name, _| !prelude.effects.contains_key(name));
        }
        Some((name, scope))
    };
    let modules = MODULES.iter().filter_map(|each| module(each.name));
    [("", prelude.clone())].into_iter().chain(modules).collect()
}

fn qualified(module: &str, name: &str) -> String {
    let is_operator = effc_syntax::parse(FileId(0), name, Language::Eff).is_err();
    let name = if is_operator { format!("( {name} )") } else { name.into() };
    if module.is_empty() { name } else { format!("{module}.{name}") }
}

/// Whether it could change a file, or give another answer on another run.
fn reaches_outside(primitive: &Primitive) -> bool {
    match *primitive {
        Primitive::Service(Service::Write | Service::Fail) => false,
        Primitive::Service(
            Service::BytesBlit | Service::BytesFill | Service::BytesFreeze | Service::ArrayBlit,
        ) => false,
        Primitive::Service(service) => {
            Prim::Runtime(RuntimeCall::Service(service)).purity() == Purity::Acts
        }
        _ => false,
    }
}

struct Reader<'a> {
    program: &'a tree::Program,
    reaches: Reaches<'a>,
    effect_names: BTreeMap<OperationId, String>,
    constructors: BTreeSet<ConstructorId>,
    with_resources: BTreeSet<OperationId>,
}

impl<'a> Reader<'a> {
    fn new(program: &'a tree::Program, scopes: &[(&str, Scope)]) -> Self {
        let reaches = Reaches::of(program);
        let effect_names = scopes.iter().flat_map(|(module, scope)| {
            scope.effects.iter().map(|(name, entry)| (entry.meaning, qualified(module, name)))
        });
        let with_resources =
            reaches.bindings.values().flat_map(|each| each.answers.clone()).collect();
        let constructors = scopes.iter().flat_map(|(_, scope)| scope.constructors.values());
        let constructors = constructors.map(|entry| entry.meaning).collect();
        let effect_names = effect_names.collect();
        Self { program, effect_names, constructors, with_resources, reaches }
    }

    fn writer(&self) -> TypeWriter<'_> {
        TypeWriter::for_schemes(&self.program.types, &self.program.declarations)
    }

    fn exports(&self, module: &'static str, scope: &Scope) -> Vec<Export> {
        let export =
            |(name, entry): (&effc_syntax::tree::Symbol, &effc_front::infer::scope::Entry<_>)| {
                let reach: &Reach = self.reaches.bindings.get(&entry.meaning)?;
                let written =
                    self.writer().write(self.program.declarations.bindings[entry.meaning].ty);
                if written.contains("'_")
                    || written.contains("exn")
                    || written.contains("format4")
                    || reach.primitives.iter().any(reaches_outside)
                {
                    return None;
                }
                let quotes = if reach.compares_generics { "''" } else { "'" };
                let performs = reach.performs.iter().copied();
                let (failures, others): (Vec<_>, _) = performs.partition(|&id| self.is_failure(id));
                let is_needed =
                    |id: &OperationId| !reach.handles.contains(id) && !self.has_answer(*id);
                Some(Export {
                    module,
                    name: qualified(module, name),
                    ty: Type::parse(&written.replace('\'', quotes))?,
                    failures: failures.iter().map(|id| self.failure_name(*id)).collect(),
                    stops: reach.primitives.contains(&Primitive::Service(Service::Fail)),
                    needs: others.into_iter().filter(is_needed).collect(),
                    provides: reach.handles.iter().copied().collect(),
                })
            };
        scope.values.iter().filter_map(export).collect()
    }

    fn never_returns(&self, id: OperationId) -> bool {
        let result = self.program.declarations.operations[id].result;
        self.program.types.data_of(result) == Some(DataId::EMPTY)
    }

    fn is_failure(&self, id: OperationId) -> bool {
        let is_ocaml = self.program.uncaught.is_some();
        self.never_returns(id) && (is_ocaml || self.effect_names.contains_key(&id))
    }

    /// In OCaml it may have none.
    fn failure_name(&self, id: OperationId) -> String {
        self.effect_names.get(&id).cloned().unwrap_or_default()
    }

    /// Whether the program goes on if no handler takes the operation.
    fn has_answer(&self, id: OperationId) -> bool {
        let has_default = self.program.declarations.operations[id].default.is_some();
        (has_default || self.with_resources.contains(&id)) && !self.never_returns(id)
    }

    /// For a variant with public constructors that are made of built-in types.
    fn data(&self, id: DataId) -> Option<(String, Data)> {
        let declarations = &self.program.declarations;
        let data = &declarations.data[id];
        let DataKind::Variant(ids) = &data.kind else { return None };
        if data.is_abstract
            || data.representation.is_some()
            || id <= DataId::EXN
            || !ids.iter().all(|id| self.constructors.contains(id))
        {
            return None;
        }
        let module = data.name.rsplit_once('.').map_or("", |(module, _)| module);
        let mut writer = self.writer();
        let parameters = data.parameters.iter().map(|&ty| writer.write(ty)).collect();
        let constructor = |&id| {
            let declared = &declarations.constructors[id];
            let argument = match declared.argument {
                Some(ty) => Some(Type::parse(&writer.write(ty)).filter(|ty| {
                    !ty.mentions(&|part| !part.is_variable() && !is_built_in(part))
                })?),
                None => None,
            };
            let name = [module, &declared.name].join(".").trim_start_matches('.').into();
            Some(Constructor { name, argument, is_recursive: false })
        };
        let shape = Shape::Variant(ids.iter().map(constructor).collect::<Option<_>>()?);
        Some((data.name.to_string(), Data { parameters, shape }))
    }
}
