//! The HTML pages, all in one folder. They need no server, and load nothing from outside it.

mod addresses;
mod module;
mod prose;

use maud::{DOCTYPE, Markup, html};

use crate::{Entry, Kind, Module, as_written};
use addresses::{Addresses, Scope};

/// A package or the standard library: one section of the front page.
pub struct Group {
    pub title: String,
    pub description: Option<String>,
    pub modules: Vec<Module>,
}

pub struct File {
    pub name: String,
    pub text: String,
}

pub const FRONT_PAGE: &str = "index.html";

/// The first group is the subject, and the others are what it may refer to.
pub fn files(groups: &[Group]) -> Vec<File> {
    let modules: Vec<&Module> = groups.iter().flat_map(|group| &group.modules).collect();
    let site = Site {
        title: groups.first().map_or("", |it| &it.title),
        addresses: Addresses::of(&modules),
        modules,
    };
    let fixed = [
        (FRONT_PAGE, site.front_page(groups).into_string()),
        ("style.css", include_str!("../../web/style.css").into()),
        ("search.js", include_str!("../../web/search.js").into()),
        ("names.js", site.names()),
    ];
    let pages = (0..site.modules.len())
        .map(|at| (site.addresses.file(at), site.module_page(at).into_string()));
    fixed.into_iter().chain(pages).map(|(name, text)| File { name: name.into(), text }).collect()
}

struct Site<'a> {
    title: &'a str,
    /// A page is known by its module's position here.
    modules: Vec<&'a Module>,
    addresses: Addresses,
}

impl Site<'_> {
    fn page(&self, title: &str, contents: Markup, main: Markup) -> Markup {
        html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (title) }
                    link rel="icon" href="data:,";
                    link rel="stylesheet" href="style.css";
                    script defer src="names.js" {}
                    script defer src="search.js" {}
                }
                body {
                    header {
                        a href=(FRONT_PAGE) { (self.title) }
                        search {
                            input #search type="search" placeholder="Search, or press /" aria-label="Search"
                                autocomplete="off" autocapitalize="off" spellcheck="false";
                            div #results hidden {}
                        }
                    }
                    main { (main) }
                    nav aria-label="Contents" { (contents) }
                }
            }
        }
    }

    fn front_page(&self, groups: &[Group]) -> Markup {
        let mut pages = 0..;
        let main = html! {
            @for (at, group) in groups.iter().enumerate() {
                @if at == 0 { h1 #group-0 { (group.title) } } @else { h2 id={ "group-" (at) } { (group.title) } }
                @if let Some(description) = &group.description { p { (description) } }
                dl.modules {
                    @for (module, page) in group.modules.iter().zip(&mut pages) {
                        dt { a href=(self.addresses.page(page)) { (module.title()) } }
                        dd { (prose::summary_markup(module.comment.as_deref().unwrap_or_default())) }
                    }
                }
            }
        };
        let contents = html! {
            h2 { "Packages" }
            @for (at, group) in groups.iter().enumerate() { a href={ "#group-" (at) } { (group.title) } }
        };
        self.page(self.title, contents, main)
    }

    /// What `search.js` looks through. A page that is read from the disk may load a script, but no other data.
    fn names(&self) -> String {
        let mut rows = Vec::new();
        for (page, module) in self.modules.iter().enumerate() {
            let summary = prose::summary(module.comment.as_deref().unwrap_or_default());
            rows.push([module.name.clone(), "module".into(), summary, self.addresses.page(page)]);
            self.add_names(&module.entries, &Scope::top(page, module), &mut rows);
        }
        format!("var NAMES = {};\n", serde_json::Value::from_iter(rows.into_iter().map(Vec::from)))
    }

    fn add_names(&self, entries: &[Entry], scope: &Scope, rows: &mut Vec<[String; 4]>) {
        for entry in entries {
            if !entry.name.is_empty() {
                let code = as_written(&entry.code);
                let detail = match code.split_once(" : ") {
                    Some((_, ty)) if entry.kind == Kind::Value => ty.into(),
                    _ => noun(entry.kind).into(),
                };
                let summary = prose::summary(entry.comment.as_deref().unwrap_or_default());
                rows.push([
                    scope.path_of(&entry.name),
                    detail,
                    summary,
                    self.addresses.entry(scope, entry),
                ]);
            }
            self.add_names(&entry.members, &scope.inside(entry), rows);
        }
    }
}

fn noun(kind: Kind) -> &'static str {
    match kind {
        Kind::Value => "val",
        Kind::Type => "type",
        Kind::Effect => "effect",
        Kind::Exception => "exception",
        Kind::Module => "module",
        Kind::Signature => "signature",
        Kind::Constructor => "constructor",
        Kind::Field => "field",
        Kind::Operation => "operation",
        Kind::Include => "include",
        Kind::Prose => "prose",
    }
}
