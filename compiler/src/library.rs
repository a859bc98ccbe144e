//! The standard library's sources, embedded in the compiler.

use std::path::PathBuf;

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

/// Read only by programs that name them.
pub const MODULES: &[Part] = parts! { "modules":
    "List" = "list",
    "String" = "string",
    "Char" = "char",
    "Array" = "array",
    "Buffer" = "buffer",
    "Option" = "option",
    "Result" = "result",
    "Map" = "map",
    "Set" = "set",
    "Hashtbl" = "hashtbl",
    "Queue" = "queue",
    "Float" = "float",
    "Random" = "random",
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

pub fn module(name: &str) -> Option<&'static Part> {
    MODULES.iter().find(|module| module.name == name)
}
