//! Where each module and each entry is in the site, and which of them a name means.

use effc_front::library::REST_OF_PRELUDE;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use rustc_hash::{FxHashMap, FxHashSet};

use super::noun;
use crate::{Entry, Kind, Mention, Module, Origin, Place};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'_').remove(b'-');

#[derive(Default)]
pub struct Addresses {
    files: Vec<String>,
    by_place: FxHashMap<Place, String>,
    /// With the page. The subject's come first, since they hide the library's.
    by_path: FxHashMap<(String, Kind), Vec<(usize, String)>>,
}

/// A module, or a module inside it.
#[derive(Clone)]
pub struct Scope {
    page: usize,
    /// The path of the page's module, and the rest. Each is empty or ends in a dot.
    outer: String,
    inner: String,
}

impl Scope {
    pub fn top(page: usize, module: &Module) -> Self {
        let is_open = module.origin == Origin::Prelude
            || module.origin == Origin::Library && module.name == REST_OF_PRELUDE;
        Self {
            page,
            outer: if is_open { String::new() } else { format!("{}.", module.name) },
            inner: String::new(),
        }
    }

    /// Where the entry's members stand.
    pub fn inside(&self, entry: &Entry) -> Self {
        match entry.kind {
            Kind::Module | Kind::Signature => {
                Self { inner: format!("{}{}.", self.inner, entry.name), ..self.clone() }
            }
            _ => self.clone(),
        }
    }

    pub fn path_of(&self, name: &str) -> String {
        format!("{}{}{name}", self.outer, self.inner)
    }

    pub fn anchor(&self, entry: &Entry) -> String {
        format!("{}-{}{}", noun(entry.kind), self.inner, entry.name)
    }

    pub fn fragment(&self, entry: &Entry) -> String {
        format!("#{}", utf8_percent_encode(&self.anchor(entry), ESCAPED))
    }
}

impl Addresses {
    pub fn of(modules: &[&Module]) -> Self {
        let (mut addresses, mut taken) = (Self::default(), FxHashSet::default());
        for (page, module) in modules.iter().enumerate() {
            let prefix = match module.origin {
                Origin::Program => "",
                Origin::Prelude => "prelude.",
                Origin::Library => "std.",
            };
            // A file can have any name, and two folders can each have it.
            let mut name =
                module.name.replace(|each: char| !each.is_ascii_alphanumeric() && each != '.', "_");
            while !name.starts_with(char::is_uppercase) || !taken.insert((prefix, name.clone())) {
                name.insert(0, 'M');
            }
            addresses.files.push(format!("{prefix}{name}.html"));
            if module.origin != Origin::Prelude {
                addresses.add_path(module.name.clone(), Kind::Module, page, addresses.page(page));
            }
            addresses.add(&module.entries, &Scope::top(page, module));
        }
        addresses
    }

    fn add(&mut self, entries: &[Entry], scope: &Scope) {
        for entry in entries {
            if !entry.name.is_empty() {
                let address = self.entry(scope, entry);
                for place in &entry.places {
                    self.by_place.entry(place.clone()).or_insert_with(|| address.clone());
                }
                self.add_path(scope.path_of(&entry.name), entry.kind, scope.page, address);
            }
            self.add(&entry.members, &scope.inside(entry));
        }
    }

    fn add_path(&mut self, path: String, kind: Kind, page: usize, address: String) {
        self.by_path.entry((path, kind)).or_default().push((page, address));
    }

    pub fn file(&self, page: usize) -> &str {
        &self.files[page]
    }

    pub fn page(&self, page: usize) -> String {
        self.files[page].clone()
    }

    pub fn entry(&self, scope: &Scope, entry: &Entry) -> String {
        self.page(scope.page) + &scope.fragment(entry)
    }

    /// A name that is not documented itself, as in a module that a functor has made, leads to its module.
    pub fn of_mention(&self, scope: &Scope, mention: &Mention) -> Option<&str> {
        let Mention { place, path, is_absolute, kinds } = mention;
        let from = if *is_absolute { String::new() } else { scope.path_of("") };
        let exact = match place {
            Some(place) if let Some(address) = self.by_place.get(place) => Some(&**address),
            // It is private or a functor's parameter, and so is not whatever else has its name.
            Some(_) if !path.contains('.') => None,
            _ => self.find(scope, &from, path, kinds),
        };
        exact.or_else(|| self.find(scope, &from, path.rsplit_once('.')?.0, &[Kind::Module]))
    }

    /// What a comment means by a name in backquotes. A bare word is more often a parameter than the prelude's.
    pub fn of_code(&self, scope: &Scope, code: &str) -> Option<&str> {
        use Kind::{Constructor, Effect, Exception, Module, Signature, Type, Value};
        let kinds = [Value, Type, Effect, Exception, Constructor, Module, Signature];
        let address = self.find(scope, &scope.path_of(""), code, &kinds)?;
        (code.starts_with(char::is_uppercase) || address.starts_with(self.file(scope.page)))
            .then_some(address)
    }

    /// Looks in the module `from`, and then in each around it.
    fn find(&self, scope: &Scope, from: &str, path: &str, kinds: &[Kind]) -> Option<&str> {
        let ends = from.rmatch_indices('.').map(|(dot, _)| dot + 1).chain([0]);
        ends.flat_map(|end| {
            kinds.iter().map(move |&kind| (format!("{}{path}", &from[..end]), kind))
        })
        .find_map(|key| {
            let all = self.by_path.get(&key)?;
            Some(&*all.iter().find(|(page, _)| *page == scope.page).unwrap_or(&all[0]).1)
        })
    }
}
