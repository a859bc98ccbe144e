//! The standard library's sources, embedded in the compiler.

use std::path::PathBuf;

use crate::source::Language;

pub struct Part {
    pub name: &'static str,
    file: &'static str,
    pub text: &'static str,
}

impl Part {
    /// What stands for the file in messages.
    pub fn path(&self) -> PathBuf {
        format!("<library>/{}", self.file).into()
    }
}

macro_rules! parts {
    ($folder:literal: $($name:literal = $file:literal,)*) => {
        &[$(Part {
            name: $name,
            file: concat!($file, ".eff"),
            text: include_str!(concat!("../library/", $folder, "/", $file, ".eff")),
        },)*]
    };
}

/// Each part sees those before it.
pub const PRELUDE: &[Part] = parts! { "prelude":
    "Primitives" = "primitives",
    "Basics" = "basics",
    "Numbers" = "numbers",
    "Text" = "text",
    "Lists" = "lists",
    "Console" = "console",
    "References" = "mutation",
    "Prompts" = "prompts",
};

/// Follows the prelude in Eff 3. The library's modules do not see it.
pub const EFF3_PRELUDE: &[Part] = parts! { "prelude":
    "Eff 3" = "eff3",
};

/// Follows the prelude in OCaml. Only the layers see it.
pub const OCAML_PRELUDE: &[Part] = parts! { "ocaml":
    "OCaml" = "ocaml_prelude",
};

/// The module whose names need no qualifier. It is read only for a name that is found nowhere else.
pub const REST_OF_PRELUDE: &str = "Stdlib";

/// Read only by programs that name them.
pub const MODULES: &[Part] = parts! { "modules":
    "Stdlib" = "stdlib",
    "List" = "list",
    "String" = "string",
    "Char" = "char",
    "Bytes" = "bytes",
    "Array" = "array",
    "Buffer" = "buffer",
    "Option" = "option",
    "Result" = "result",
    "Either" = "either",
    "Seq" = "seq",
    "Lazy" = "lazy",
    "Fun" = "fun",
    "Map" = "map",
    "Set" = "set",
    "Hashtbl" = "hashtbl",
    "Queue" = "queue",
    "Stack" = "stack",
    "Bool" = "bool",
    "Int" = "int",
    "Int32" = "int32",
    "Int64" = "int64",
    "Float" = "float",
    "Random" = "random",
    "Printf" = "printf",
    "Printexc" = "printexc",
    "Sys" = "sys",
    "In_channel" = "in_channel",
    "Out_channel" = "out_channel",
    "File" = "file",
    "State" = "state",
    "Exception" = "exception",
    "Generator" = "generator",
    "Search" = "search",
    "Coroutine" = "coroutine",
    "Thread" = "thread",
};

/// What the type checker's sugar is made of. No program can name these.
const SUPPORT: &[Part] = parts! { "support":
    "Formats" = "formats",
    "Effect" = "effects",
    "Binary" = "binary",
    "Externals" = "externals",
};

/// What an OCaml program gets under these names, in place of any module above.
pub const OCAML_LAYERS: &[Part] = parts! { "ocaml":
    "Stdlib" = "ocaml_stdlib",
    "List" = "ocaml_list",
    "String" = "ocaml_string",
    "Char" = "ocaml_char",
    "Bytes" = "ocaml_bytes",
    "Array" = "ocaml_array",
    "Buffer" = "ocaml_buffer",
    "Printexc" = "ocaml_printexc",
    "Option" = "ocaml_option",
    "Result" = "ocaml_result",
    "Map" = "ocaml_map",
    "Set" = "ocaml_set",
    "Hashtbl" = "ocaml_hashtbl",
    "Int" = "ocaml_int",
    "Int64" = "ocaml_int64",
    "Nativeint" = "ocaml_nativeint",
    "Random" = "ocaml_random",
    "Sys" = "ocaml_sys",
    "Effect" = "ocaml_effect",
    "Atomic" = "ocaml_atomic",
    "Gc" = "ocaml_gc",
};

/// The modules that an OCaml program does not have.
const EFF_MODULES: &[&str] =
    &["File", "State", "Exception", "Generator", "Search", "Coroutine", "Thread"];

/// Each line is a module, and then those of its names that OCaml's lacks.
const EFF_NAMES: &str = include_str!("../library/ocaml/only_in_eff.txt");

/// A module as the library itself sees it.
pub fn module(name: &str) -> Option<&'static Part> {
    MODULES.iter().chain(SUPPORT).find(|module| module.name == name)
}

/// The modules that a program can name, some of them twice.
pub fn offered(language: Language) -> impl Iterator<Item = &'static Part> {
    let is_ocaml = language == Language::OCaml;
    let shared =
        MODULES.iter().filter(move |module| !is_ocaml || !EFF_MODULES.contains(&module.name));
    shared.chain(OCAML_LAYERS.iter().filter(move |_| is_ocaml))
}

pub fn ocaml_layer(name: &str) -> Option<&'static Part> {
    OCAML_LAYERS.iter().find(|layer| layer.name == name)
}

/// An OCaml program must not see these, since an `open` would hide its own names with them.
pub fn only_in_eff(module: &str) -> Vec<&'static str> {
    let lines = EFF_NAMES.lines().filter_map(|line| line.strip_prefix(module)?.strip_prefix(' '));
    lines.flat_map(str::split_ascii_whitespace).collect()
}
