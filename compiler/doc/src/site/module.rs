//! The page of one module.

use maud::{Markup, html};

use super::addresses::Scope;
use super::{Site, prose};
use crate::{Entry, Kind, Origin, Piece, Role};

impl Site<'_> {
    pub(super) fn module_page(&self, page: usize) -> Markup {
        let (module, scope) = (self.modules[page], Scope::top(page, self.modules[page]));
        let main = html! {
            h1 { (module.title()) }
            p.origin {
                @match module.origin {
                    Origin::Program => (module.path.display()),
                    Origin::Prelude => "Standard library. These names need no module.",
                    Origin::Library => "Standard library",
                }
                @if let Some(name) = &module.name_outside { " · Other packages call it " code { (name) } }
            }
            (self.comment(&scope, module.comment.as_deref()))
            (self.entries(&scope, &module.entries))
        };
        self.page(
            &format!("{} · {}", module.title(), self.title),
            contents(&scope, &module.entries),
            main,
        )
    }

    fn entries(&self, scope: &Scope, entries: &[Entry]) -> Markup {
        html! {
            @for entry in entries {
                @if entry.kind == Kind::Prose {
                    (self.comment(scope, entry.comment.as_deref()))
                } @else {
                    section id=[(!entry.name.is_empty()).then(|| scope.anchor(entry))] {
                        pre.declaration {
                            (self.code(scope, entry, &entry.code))
                            @if !entry.in_full.is_empty() { small { (self.code(scope, entry, &entry.in_full)) } }
                        }
                        (self.comment(&scope.inside(entry), entry.comment.as_deref()))
                        @if entry.kind == Kind::Type {
                            (self.members(scope, &entry.members))
                        } @else if !entry.members.is_empty() {
                            div.inner { (self.entries(&scope.inside(entry), &entry.members)) }
                        }
                    }
                }
            }
        }
    }

    /// The declaration shows them all, so only those with a comment are repeated.
    fn members(&self, scope: &Scope, members: &[Entry]) -> Markup {
        let (told, bare): (Vec<_>, Vec<_>) =
            members.iter().partition(|member| member.comment.is_some());
        html! {
            @for member in bare { span.anchor id=(scope.anchor(member)) {} }
            @if !told.is_empty() {
                dl.members {
                    @for member in told {
                        dt id=(scope.anchor(member)) { (self.code(scope, member, &member.code)) }
                        dd { (self.comment(scope, member.comment.as_deref())) }
                    }
                }
            }
        }
    }

    fn code(&self, scope: &Scope, entry: &Entry, code: &[Piece]) -> Markup {
        let piece = |Piece { text, role, .. }: &Piece| {
            html! {
                @match role {
                    Role::Plain => (text),
                    Role::Keyword => span.keyword { (text) },
                    Role::Name => a.name href=(scope.fragment(entry)) { (text) },
                    Role::Mention(mention) => {
                        @if let Some(address) = self.addresses.of_mention(scope, mention) {
                            a href=(address) { (text) }
                        } @else {
                            (text)
                        }
                    }
                }
            }
        };
        html! {
            @for run in code.chunk_by(|one, next| one.is_inferred == next.is_inferred) {
                @if run[0].is_inferred {
                    span.effects title="The effects that it may perform" { @for each in run { (piece(each)) } }
                } @else {
                    @for each in run { (piece(each)) }
                }
            }
        }
    }

    fn comment(&self, scope: &Scope, comment: Option<&str>) -> Markup {
        let address_of = |code: &str| self.addresses.of_code(scope, code).map(String::from);
        html! { @if let Some(comment) = comment { div.comment { (prose::markup(comment, &address_of)) } } }
    }
}

fn contents(scope: &Scope, entries: &[Entry]) -> Markup {
    let groups: [(&str, &[Kind]); 5] = [
        ("Types", &[Kind::Type]),
        ("Effects", &[Kind::Effect]),
        ("Exceptions", &[Kind::Exception]),
        ("Modules", &[Kind::Module, Kind::Signature]),
        ("Values", &[Kind::Value]),
    ];
    // What has no name, such as `type exn += …`, is listed by its members.
    let named = entries.iter().flat_map(|entry| {
        if entry.name.is_empty() { &entry.members[..] } else { std::slice::from_ref(entry) }
    });
    html! {
        @for (heading, kinds) in groups {
            @let listed = named.clone().filter(|entry| kinds.contains(&entry.kind) && !entry.name.is_empty());
            @if listed.clone().next().is_some() {
                h2 { (heading) }
                @for entry in listed { a href=(scope.fragment(entry)) { (entry.name) } }
            }
        }
    }
}
