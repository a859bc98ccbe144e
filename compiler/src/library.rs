//! The standard library's sources, embedded in the compiler.

use std::path::PathBuf;

use crate::types::Dialect;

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

/// Each part sees those before it. The last belongs to Eff 3 alone.
const PRELUDE: &[Part] = parts! { "prelude":
    "Primitives" = "primitives",
    "Basics" = "basics",
    "Numbers" = "numbers",
    "Text" = "text",
    "Lists" = "lists",
    "Console" = "console",
    "References" = "mutation",
    "Prompts" = "prompts",
    "Eff 3" = "eff3",
};

pub const LAST_SHARED_PART: &str = "Prompts";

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

pub fn prelude(dialect: Dialect) -> &'static [Part] {
    match dialect {
        Dialect::Eff3 => PRELUDE,
        Dialect::Eff5 => &PRELUDE[..PRELUDE.len() - 1],
    }
}

pub fn module(name: &str) -> Option<&'static Part> {
    MODULES.iter().find(|module| module.name == name)
}
