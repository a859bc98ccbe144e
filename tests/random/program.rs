//! A whole random program, and its text as one file or several.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};

use effc_base::source::FileSystem;
use effc_front::pipeline::{Checked, Options};
use effc_front::types::Dialect;
use serde::{Deserialize, Serialize};

use crate::data::DataTypes;
use crate::tree::{Node, replace_words, words};

pub fn main_file(dialect: Dialect) -> String {
    format!("main.{}", dialect.language().extension())
}

/// One declaration to a line. A program gets only the values that it names.
pub fn preamble(dialect: Dialect) -> impl Iterator<Item = &'static str> {
    let text = match dialect {
        Dialect::Eff3 | Dialect::Eff5 => include_str!("preamble.eff"),
        Dialect::OCaml => include_str!("preamble.ml"),
    };
    // In Eff 3, `exception` is a function.
    let is_ml =
        |line: &str| words(line).any(|word| ["exception", "exn", "mutable"].contains(&word));
    text.lines().filter(move |line| dialect != Dialect::Eff3 || !is_ml(line))
}

#[derive(Clone)]
pub struct Program {
    pub dialect: Dialect,
    pub data: DataTypes,
    pub preamble: Vec<&'static str>,
    pub items: Vec<Item>,
    /// How later files reach each file before the main one.
    pub modules: Vec<Access>,
}

#[derive(Clone)]
pub struct Item {
    pub node: Node,
    /// No two things in a program have the same name, so these can be qualified wherever they occur.
    pub declares: Vec<String>,
    /// Its place in `modules`. Any greater number means the main file.
    pub file: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Opened,
    Qualified,
    /// By `#use`, which only the main file does.
    Included,
}

/// A program as the compiler gets it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Files {
    #[serde(with = "DialectName")]
    pub dialect: Dialect,
    pub texts: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Dialect")]
enum DialectName {
    Eff3,
    Eff5,
    OCaml,
}

#[derive(Serialize, Deserialize)]
pub struct Line {
    pub file: String,
    /// From 1.
    pub number: usize,
}

impl Program {
    pub fn files(&self) -> Files {
        let mut bodies = vec![String::new(); self.modules.len() + 1];
        for item in self.items.iter().filter(|item| !item.node.template.is_empty()) {
            bodies[item.file.min(self.modules.len())] += &(item.node.text() + " ;;\n");
        }
        let (mut texts, mut header) = (BTreeMap::new(), self.preamble_for(&bodies.concat()));
        if self.dialect == Dialect::Eff3 {
            header.insert_str(0, "#dialect \"eff3\" ;;\n");
        }
        if !self.modules.is_empty() {
            texts.insert("preamble.eff".into(), header);
            header = "open Preamble ;;\n".into();
        }
        let mut qualified: HashMap<&str, String> = HashMap::new();
        for (file, body) in bodies.iter().enumerate() {
            let text = header.clone() + &replace_words(body, |word| qualified.get(word).cloned());
            let access = self.modules.get(file);
            texts.insert(self.file_name(file), text);
            match access {
                Some(Access::Opened) => header += &format!("open Part{file} ;;\n"),
                Some(Access::Included) => header += &format!("#use \"part{file}.eff\" ;;\n"),
                Some(Access::Qualified) => {
                    let own = self.items.iter().filter(|item| item.file == file);
                    let names = own.flat_map(|item| &item.declares);
                    qualified.extend(names.map(|name| (&**name, format!("Part{file}.{name}"))));
                }
                None => {}
            }
        }
        Files { dialect: self.dialect, texts }
    }

    fn file_name(&self, file: usize) -> String {
        if file < self.modules.len() { format!("part{file}.eff") } else { main_file(self.dialect) }
    }

    /// The item that has this line of [`Self::files`]. Items are the last thing in a file.
    pub fn item_at(&self, Line { file, number }: &Line) -> Option<usize> {
        let mut start = 1 + self.files().texts.get(file)?.lines().count();
        self.items.iter().rposition(|item| {
            if self.file_name(item.file) == *file {
                start -= item.node.text().split('\n').count();
            }
            start <= *number
        })
    }

    /// Makes an item do nothing. A definition gets the simplest values that it can, since much may
    /// depend on it.
    pub fn disarm(&mut self, at: usize) {
        let Item { node, declares, .. } = &mut self.items[at];
        let before = node.text();
        for value in node.children.iter_mut().filter(|_| !declares.is_empty()) {
            if let Some(simplest) = self.data.simplest(&value.ty) {
                *value = Node::leaf(&value.ty, simplest);
            }
        }
        if node.text() == before {
            self.remove(at);
        }
    }

    /// Removes an item, and the later ones that need it.
    fn remove(&mut self, at: usize) {
        let mut gone: HashSet<String> = self.items.remove(at).declares.into_iter().collect();
        self.items.retain(|item| {
            let is_kept = !words(&item.node.text()).any(|word| gone.contains(word));
            gone.extend(item.declares.iter().filter(|_| !is_kept).cloned());
            is_kept
        });
    }

    fn preamble_for(&self, code: &str) -> String {
        let mut named: HashSet<&str> = words(code).collect();
        let mut lines = Vec::new();
        for line in self.preamble.iter().rev() {
            if value_defined_by(line).is_none_or(|name| named.contains(name)) {
                named.extend(words(line));
                lines.push(format!("{line} ;;\n"));
            }
        }
        lines.into_iter().rev().collect()
    }
}

/// For a line of the preamble.
pub fn value_defined_by(line: &str) -> Option<&str> {
    let mut words = words(line).filter(|word| *word != "rec");
    words.next().filter(|first| ["let", "external"].contains(first)).and(words.next())
}

impl Files {
    pub fn lines(&self) -> usize {
        self.texts.values().map(|text| text.lines().count()).sum()
    }

    pub fn dialect_flag(&self) -> &'static str {
        match self.dialect {
            Dialect::Eff3 => "--dialect=eff3",
            Dialect::Eff5 => "--dialect=eff5",
            Dialect::OCaml => "--dialect=ocaml",
        }
    }

    /// All of them, each under its name if there are several.
    pub fn listing(&self) -> String {
        let titled = |(name, text): (&String, &String)| {
            if self.texts.len() == 1 { text.clone() } else { format!("(* {name} *)\n{text}") }
        };
        self.texts.iter().map(titled).collect()
    }

    /// The typed program, or its first error.
    pub fn checked(&self) -> Result<Checked, String> {
        let dialect = self.dialect;
        let parsed =
            effc_front::pipeline::parse(self, Path::new(&main_file(dialect)), Some(dialect))?;
        let options = Options { search_path: vec![PathBuf::new()], ..Default::default() };
        let checked = effc_front::pipeline::check(parsed, self, Some(dialect), &options);
        match checked.diagnostics.iter().find(|each| each.is_error()) {
            Some(error) => {
                let position = checked.sources.position(error.span);
                Err(format!("{position}: {}: {}", error.title, error.label))
            }
            None => Ok(checked),
        }
    }
}

impl FileSystem for Files {
    fn read(&self, path: &Path) -> Result<Vec<u8>, String> {
        let text = self.texts.get(&*path.to_string_lossy()).ok_or("there is no such file")?;
        Ok(text.clone().into_bytes())
    }

    fn identify(&self, path: &Path) -> Option<PathBuf> {
        self.texts.contains_key(&*path.to_string_lossy()).then(|| path.into())
    }
}
