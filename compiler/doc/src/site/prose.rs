//! A comment as HTML. It may come from anyone's package, so it can run nothing and load nothing.

use maud::{Markup, PreEscaped};
use pulldown_cmark::{CodeBlockKind, Event, HeadingLevel, LinkType, Options, Parser, Tag, TagEnd};

/// `address_of` gives the link for a name in backquotes.
pub fn markup(comment: &str, address_of: &dyn Fn(&str) -> Option<String>) -> Markup {
    let (mut events, mut links) = (Vec::new(), Vec::new());
    for event in harmless(comment) {
        match event {
            // An image is a link to it, and what leads nowhere on the web is only its text.
            Event::Start(
                Tag::Link { link_type, dest_url, title, id }
                | Tag::Image { link_type, dest_url, title, id },
            ) => {
                let is_kept = links.is_empty()
                    && (link_type == LinkType::Email
                        || ["https://", "http://", "mailto:", "#"]
                            .iter()
                            .any(|start| dest_url.starts_with(start)));
                events.extend(is_kept.then_some(Event::Start(Tag::Link {
                    link_type,
                    dest_url,
                    title,
                    id,
                })));
                links.push(is_kept);
            }
            Event::End(TagEnd::Link | TagEnd::Image) => {
                events.extend((links.pop() == Some(true)).then_some(Event::End(TagEnd::Link)));
            }
            Event::Code(ref code)
                if links.is_empty()
                    && let Some(address) = address_of(code) =>
            {
                let (link_type, title, id) = (LinkType::Inline, "".into(), "".into());
                let link = Tag::Link { link_type, dest_url: address.into(), title, id };
                events.extend([Event::Start(link), event, Event::End(TagEnd::Link)]);
            }
            _ => events.push(event),
        }
    }
    written(events.into_iter())
}

/// The first sentence.
pub fn summary(comment: &str) -> String {
    let texts = first_sentence(comment).into_iter().filter_map(|event| match event {
        Event::Text(text) | Event::Code(text) => Some(text),
        _ => None,
    });
    effc_base::text::join(texts, "")
}

pub fn summary_markup(comment: &str) -> Markup {
    written(first_sentence(comment).into_iter())
}

/// Only text and code.
fn first_sentence(comment: &str) -> Vec<Event<'_>> {
    let mut events = Vec::new();
    for event in harmless(comment) {
        let ends_sentence = matches!(events.last(), Some(Event::Text(text)) if text.ends_with('.'));
        match event {
            Event::Text(text) if let Some(end) = text.find(". ") => {
                events.push(Event::Text(text[..=end].to_owned().into()));
                break;
            }
            Event::Text(_) | Event::Code(_) => events.push(event),
            Event::SoftBreak | Event::HardBreak if !ends_sentence => {
                events.push(Event::Text(" ".into()))
            }
            Event::SoftBreak | Event::HardBreak | Event::Start(Tag::CodeBlock(_)) => break,
            Event::End(TagEnd::Paragraph | TagEnd::Heading(_) | TagEnd::Item) => break,
            _ => {}
        }
    }
    events
}

/// HTML becomes text, and headings go below the page's own.
fn harmless(comment: &str) -> impl Iterator<Item = Event<'_>> {
    let lower = |level| HeadingLevel::try_from(level as usize + 1).unwrap_or(HeadingLevel::H6);
    Parser::new_ext(comment, Options::ENABLE_TABLES).map(move |event| match event {
        Event::Html(text) | Event::InlineHtml(text) => Event::Text(text),
        Event::Start(Tag::HtmlBlock) => Event::Start(Tag::Paragraph),
        Event::End(TagEnd::HtmlBlock) => Event::End(TagEnd::Paragraph),
        Event::Start(Tag::CodeBlock(_)) => Event::Start(Tag::CodeBlock(CodeBlockKind::Indented)),
        Event::Start(Tag::Heading { level, id, classes, attrs }) => {
            Event::Start(Tag::Heading { level: lower(level), id, classes, attrs })
        }
        Event::End(TagEnd::Heading(level)) => Event::End(TagEnd::Heading(lower(level))),
        _ => event,
    })
}

fn written<'a>(events: impl Iterator<Item = Event<'a>>) -> Markup {
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events);
    PreEscaped(html)
}
