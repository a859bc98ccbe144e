//! The standard library's sources, embedded in the compiler.

pub mod known;

use std::path::PathBuf;

use effc_base::source::{Sources, Span};

use crate::dialect::Profile;

pub struct Part {
    pub name: &'static str,
    file: &'static str,
    pub text: &'static str,
    /// Without one, it hides nothing of its own.
    interface: Option<&'static str>,
}

impl Part {
    /// What stands for the file in messages.
    pub fn path(&self) -> PathBuf {
        format!("<library>/{}.eff", self.file).into()
    }

    /// What stands before its names in messages. That is one which a program can write, where it has public types.
    pub fn qualifier(&self) -> Option<&'static str> {
        match self.name {
            REST_OF_PRELUDE | "Positions" => None,
            "Arguments" => Some("Arg"),
            "Layout" => Some("Format"),
            "Scanning" => Some("Scanf"),
            name => Some(name),
        }
    }

    /// The path and the text.
    pub fn interface(&self) -> Option<(PathBuf, &'static str)> {
        Some((self.path().with_extension("effi"), self.interface?))
    }
}

/// A `whole` part has no interface.
macro_rules! parts {
    ($folder:literal: $($name:literal = $file:literal $($whole:ident)?,)*) => {
        &[$(Part {
            name: $name,
            file: $file,
            text: include_str!(concat!("../../../library/", $folder, "/", $file, ".eff")),
            interface: parts!(@interface $folder $file $($whole)?),
        },)*]
    };
    (@interface $folder:literal $file:literal whole) => { None };
    (@interface $folder:literal $file:literal) => {
        Some(include_str!(concat!("../../../library/", $folder, "/", $file, ".effi")))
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
    "Unwinding" = "unwinding",
    "Prompts" = "prompts",
};

pub const EFF3_PRELUDE: &[Part] = parts! { "prelude":
    "Eff 3" = "eff3",
};

pub const EFF3_LAYERS: &[Part] = parts! { "prelude":
    "Test" = "eff3_test" whole,
};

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
    "Uchar" = "uchar",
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
    "Dynarray" = "dynarray",
    "Queue" = "queue",
    "Stack" = "stack",
    "Weak" = "weak",
    "Ephemeron" = "ephemeron",
    "Bool" = "bool",
    "Int" = "int",
    "Int32" = "int32",
    "Int64" = "int64",
    "Float" = "float",
    "Random" = "random",
    "Printf" = "printf",
    "Format" = "format",
    "Scanf" = "scanf",
    "Printexc" = "printexc",
    "Digest" = "digest",
    "Arg" = "arg",
    "Filename" = "filename",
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
    "Task" = "task",
    "Clock" = "clock",
    "Channel" = "channel",
    "Semaphore" = "semaphore",
    "Mutex" = "mutex",
    "Flow" = "flow",
    "Net" = "net",
    "Process" = "process",
    "Signal" = "signal",
    "Folder" = "folder",
    "Open_file" = "open_file",
    "Simulation" = "simulation",
    "Io" = "io",
    "C" = "c",
    "Test" = "test",
};

/// What sugar and the modules are made of. No program can name these.
const SUPPORT: &[Part] = parts! { "support":
    "Formats" = "formats",
    "Effect" = "effects",
    "Binary" = "binary" whole,
    "Sorting" = "sorting" whole,
    "Weakness" = "weakness" whole,
    "Layout" = "layout",
    "Externals" = "externals" whole,
    "Scanning" = "scanning",
    "Number_text" = "number_text" whole,
    "Arguments" = "arguments" whole,
    "Ending" = "ending" whole,
    "Positions" = "positions" whole,
    "Ring" = "ring" whole,
    "Timers" = "timers" whole,
    "Scheduler" = "scheduler" whole,
    "Poller" = "poller" whole,
    "Scopes" = "scopes" whole,
    "Line" = "line" whole,
    "World" = "world" whole,
    "Disk" = "disk" whole,
    "Races" = "races" whole,
    "Calls" = "calls" whole,
    "Testing" = "testing" whole,
    "Shrinking" = "shrinking" whole,
};

pub const OCAML_LAYERS: &[Part] = parts! { "ocaml":
    "Stdlib" = "ocaml_stdlib" whole,
    "List" = "ocaml_list" whole,
    "String" = "ocaml_string" whole,
    "Char" = "ocaml_char" whole,
    "Bytes" = "ocaml_bytes" whole,
    "Array" = "ocaml_array" whole,
    "Buffer" = "ocaml_buffer" whole,
    "Printexc" = "ocaml_printexc" whole,
    "Option" = "ocaml_option" whole,
    "Result" = "ocaml_result" whole,
    "Map" = "ocaml_map" whole,
    "Set" = "ocaml_set" whole,
    "Hashtbl" = "ocaml_hashtbl" whole,
    "Int" = "ocaml_int" whole,
    "Bool" = "ocaml_bool" whole,
    "Unit" = "ocaml_unit" whole,
    "Format" = "ocaml_format" whole,
    "Arg" = "ocaml_arg" whole,
    "Filename" = "ocaml_filename" whole,
    "Int32" = "ocaml_int32" whole,
    "Int64" = "ocaml_int64" whole,
    "Nativeint" = "ocaml_nativeint" whole,
    "Random" = "ocaml_random" whole,
    "Sys" = "ocaml_sys" whole,
    "In_channel" = "ocaml_in_channel" whole,
    "Out_channel" = "ocaml_out_channel" whole,
    "Effect" = "ocaml_effect" whole,
    "Multicont" = "ocaml_multicont" whole,
    "Atomic" = "ocaml_atomic",
    "Gc" = "ocaml_gc" whole,
    "Float" = "ocaml_float" whole,
    "Lexing" = "ocaml_lexing" whole,
    "Mutex" = "ocaml_mutex" whole,
    "Semaphore" = "ocaml_semaphore" whole,
    "Uchar" = "ocaml_uchar" whole,
    "Complex" = "ocaml_complex" whole,
    "Digest" = "ocaml_digest" whole,
    "Printf" = "ocaml_printf" whole,
    "ListLabels" = "ocaml_list_labels" whole,
    "ArrayLabels" = "ocaml_array_labels" whole,
    "StringLabels" = "ocaml_string_labels" whole,
    "BytesLabels" = "ocaml_bytes_labels" whole,
    "StdLabels" = "ocaml_std_labels" whole,
};

/// The modules that an OCaml program does not have. Its `Thread` would be another.
#[rustfmt::skip]
pub const EFF_MODULES: &[&str] = &[
    "State", "Exception", "Generator", "Search", "Coroutine", "Thread",
];

/// The files that tell `Simulation.explore` themselves what they touch, or touch nothing that is shared.
#[rustfmt::skip]
const SCHEDULING: &[&str] = &[
    "ring", "timers", "scheduler", "poller", "scopes", "line", "world", "races", "task", "clock", "channel", "semaphore",
    "mutex", "flow", "net", "signal", "simulation", "unwinding", "sorting",
];

pub fn is_scheduling(sources: &Sources, span: Span) -> bool {
    let file = &sources[span.file];
    file.is_library
        && file.path.file_stem().is_some_and(|stem| SCHEDULING.iter().any(|name| stem == *name))
}

/// An OCaml program must not see these, since an `open` would hide its own names with them.
pub const EFF_NAMES: &str = include_str!("../../../library/ocaml/only_in_eff.txt");

/// OCaml's own names that its modules lack here, in the same form.
pub const LEFT_OUT_OF_OCAML: &str = include_str!("../../../library/ocaml/left_out.txt");

/// The names on the module's lines of such a list.
pub fn listed_under(list: &'static str, module: &str) -> Vec<&'static str> {
    let names = |line: &'static str| line.strip_prefix(module)?.strip_prefix(' ');
    list.lines().filter_map(names).flat_map(str::split_ascii_whitespace).collect()
}

/// A module as the library itself sees it.
pub fn module(name: &str) -> Option<&'static Part> {
    MODULES.iter().chain(SUPPORT).find(|module| module.name == name)
}

impl Profile {
    /// The modules that a program can name, some of them twice.
    pub fn offered(&self) -> impl Iterator<Item = &'static Part> {
        MODULES.iter().filter(|it| !self.missing_modules.contains(&it.name)).chain(self.layers)
    }

    pub fn offered_module(&self, name: &str) -> Option<&'static Part> {
        self.offered().find(|module| module.name == name)
    }

    /// One layer names another by its file, since the plain name means the module beneath.
    pub fn layer_in(&self, file: &str) -> Option<&'static Part> {
        self.layers.iter().find(|layer| layer.file.eq_ignore_ascii_case(file))
    }

    pub fn missing_from(&self, module: &str) -> Vec<&'static str> {
        listed_under(self.missing_names, module)
    }
}
