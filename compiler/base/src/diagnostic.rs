//! Errors and warnings as plain data, and their rendering. Only this module knows `ariadne`.

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};

use crate::source::{Sources, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// What has gone wrong, as far as any code needs to tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Syntax,
    /// A syntax error that more text could mend.
    Unfinished,
    /// A name that is not in scope.
    Unknown,
    Mismatch,
    /// A mismatch between a function and something else that is expected.
    Unapplied,
    InfiniteType,
    /// What is no function, or no longer one, is given an argument.
    Applied,
    /// A type has the wrong number of arguments.
    Arity,
    Other,
}

impl Kind {
    pub fn code(self) -> Option<&'static str> {
        Some(match self {
            Self::Syntax | Self::Unfinished => "syntax",
            Self::Unknown => "unknown-name",
            Self::Mismatch | Self::Unapplied => "type-mismatch",
            Self::InfiniteType => "infinite-type",
            Self::Applied => "too-many-arguments",
            Self::Arity => "type-arity",
            Self::Other => return None,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub kind: Kind,
    pub title: String,
    pub span: Span,
    /// What to say under the span.
    pub label: String,
    /// Other places that explain this one.
    pub related: Vec<(Span, String)>,
    pub hints: Vec<String>,
    /// What to write where, if the first hint is exact.
    pub fix: Option<Box<(Span, String)>>,
}

impl Diagnostic {
    pub fn error(span: Span, title: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            kind: Kind::Other,
            fix: None,
            title: title.into(),
            span,
            label: "here".into(),
            related: Vec::new(),
            hints: Vec::new(),
        }
    }

    pub fn warning(span: Span, title: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, title) }
    }

    pub fn kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    pub fn related(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related.push((span, label.into()));
        self
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        self.hint_if_any(Some(hint.into()))
    }

    pub fn hint_if_any(mut self, hint: Option<String>) -> Self {
        self.hints.extend(hint);
        self
    }

    /// Offers a name in the place of the one at `span`.
    pub fn suggestion(self, span: Span, name: Option<&str>) -> Self {
        let Some(name) = name else { return self };
        Self {
            fix: Some(Box::new((span, name.into()))),
            ..self.hint(format!("did you mean `{name}`?"))
        }
    }

    pub fn replace_hints(&mut self, hint: impl Into<String>) {
        (self.hints, self.fix) = (vec![hint.into()], None);
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let (kind, tint) = match self.severity {
            Severity::Error => (ReportKind::Error, Color::Red),
            Severity::Warning => (ReportKind::Warning, Color::Yellow),
        };
        let mut labels = vec![(self.span, &self.label, tint)];
        labels.extend(self.related.iter().map(|(span, label)| (*span, label, Color::Blue)));
        if !labels.iter().all(|(span, ..)| fits_on_screen(sources, *span)) {
            return self.render_without_source(sources, kind);
        }
        let place = |span: Span| (sources[span.file].name(), first_lines(sources, span));
        let config = Config::new().with_color(colour).with_index_type(IndexType::Byte);
        let mut report = Report::build(kind, place(self.span)).with_config(config);
        report.set_message(&self.title);
        for (order, &(span, label, tint)) in labels.iter().enumerate() {
            let label = Label::new(place(span)).with_message(label).with_color(tint);
            report.add_label(label.with_order(order as i32));
        }
        report.with_helps(&self.hints);
        let files = labels.iter().map(|(span, ..)| &sources[span.file]);
        let cache = ariadne::sources(files.map(|file| (file.name(), printable(&file.text))));
        let mut output = Vec::new();
        match report.finish().write(cache, &mut output) {
            Ok(()) => String::from_utf8_lossy(&output).into_owned(),
            Err(_) => self.render_without_source(sources, kind),
        }
    }

    fn render_without_source(&self, sources: &Sources, kind: ReportKind<'_>) -> String {
        let mut text = format!("{kind}: {}\n", self.title);
        text += &format!("  {}: {}\n", sources.position(self.span), self.label);
        for (span, label) in &self.related {
            text += &format!("  {}: {label}\n", sources.position(*span));
        }
        for hint in &self.hints {
            text += &format!("  Help: {hint}\n");
        }
        text
    }
}

/// A generated file may be one line of a million characters, which is no use to quote.
fn fits_on_screen(sources: &Sources, span: Span) -> bool {
    const LONGEST_LINE: usize = 1000;
    let file = &sources[span.file];
    let range = first_lines(sources, span);
    let (_, before) = file.locate(range.start);
    let after = file.text[range.end..].lines().next().unwrap_or("");
    !file.text.is_empty() && before.len() + range.len() + after.len() <= LONGEST_LINE
}

/// The span, cut to its first line if it has many.
fn first_lines(sources: &Sources, span: Span) -> std::ops::Range<usize> {
    const MOST_LINES: usize = 6;
    let (text, range) = (sources.text(span), span.range());
    match text.split_once('\n') {
        Some((first, _)) if text.lines().count() > MOST_LINES => {
            range.start..range.start + first.len()
        }
        _ => range,
    }
}

/// Hides what a terminal would obey or `ariadne` would count as a line break, keeping offsets.
fn printable(text: &str) -> String {
    let replace = |character: char| match character {
        '\n' | '\t' => character,
        '\u{2028}' | '\u{2029}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_ascii_control() => '?',
        _ if character.is_control() => '¿',
        _ => character,
    };
    text.chars().map(replace).collect()
}

/// The candidate that `name` may be a misspelling of.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let tolerance = (name.len() / 3).clamp(1, 3).min(name.len().saturating_sub(1));
    let plausible = |candidate: &&str| candidate.len().abs_diff(name.len()) <= tolerance;
    let scored = candidates.into_iter().filter(plausible).filter(|candidate| candidate.len() < 100);
    let best = scored.map(|candidate| (strsim::osa_distance(name, candidate), candidate)).min()?;
    (best.0 <= tolerance).then_some(best.1)
}
