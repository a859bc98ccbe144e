//! Recognises what the author of a mistake probably meant, from the text around the error.
//!
//! The parser and the checker know only what they cannot accept. A habit from another language shows in
//! the text, wherever the error is then noticed.

mod habits;

use effc_base::diagnostic::{Diagnostic, Kind};
use effc_base::source::{Language, Span};
use effc_syntax::KEYWORDS;
use regex_lite::Regex;

use habits::{Habit, IN_EFF, IN_EVERY_DIALECT, NAMES};

/// How many bytes of its line, on each side of an error, are looked at.
const REACH: usize = 200;

/// Replaces the error's hints, if its cause is a known one. `text` is that of its file.
pub fn advise(error: &mut Diagnostic, text: &str, language: Language) {
    let Some(written) = text.get(error.span.range()).filter(|_| error.kind != Kind::Other) else {
        return;
    };
    let line = marked_line(text, error.span);
    let habits = IN_EFF.iter().filter(|_| language == Language::Eff).chain(IN_EVERY_DIALECT);
    let advice = (defined_later(error, written, text))
        .or_else(|| habits.into_iter().find_map(|habit| recognise(habit, error.kind, &line)))
        .or_else(|| foreign_name(error.kind, written))
        .or_else(|| reserved_word(error.kind, written, &line));
    if let Some(Advice { hint, replacement }) = advice {
        error.replace_hints(hint);
        error.fix = replacement.map(|text| Box::new((error.span, text)));
    }
}

struct Advice {
    hint: String,
    /// For the error's span, if there is no doubt of it.
    replacement: Option<String>,
}

/// The line where the span starts, with the span between `‹` and `›`.
fn marked_line(text: &str, span: Span) -> String {
    let range = span.range();
    let before = &text[text.ceil_char_boundary(range.start.saturating_sub(REACH))..range.start];
    let inside = &text[range.start..text.floor_char_boundary(range.end.min(range.start + REACH))];
    let after = &text[range.end..text.floor_char_boundary(range.end + REACH)];
    let (before, after) = (before.rsplit('\n').next(), after.split('\n').next());
    format!("{}‹{inside}›{}", before.unwrap_or_default(), after.unwrap_or_default())
}

fn recognise(habit: &Habit, kind: Kind, line: &str) -> Option<Advice> {
    let is_syntax = |kind| matches!(kind, Kind::Syntax | Kind::Unfinished);
    habit.kinds.iter().find(|&&own| own == kind || is_syntax(own) && is_syntax(kind))?;
    let found =
        Regex::new(habit.pattern).expect("the habits' patterns are valid").captures(line)?;
    let fill = |template: &str| {
        let mut text = String::new();
        found.expand(template, &mut text);
        text.replace(['‹', '›'], "")
    };
    Some(Advice { hint: fill(habit.hint), replacement: habit.replacement.map(fill) })
}

fn defined_later(error: &Diagnostic, name: &str, text: &str) -> Option<Advice> {
    let defines = |line: &str| {
        let words: Vec<_> = line.split_whitespace().take(3).collect();
        !line.starts_with(' ')
            && matches!(words[..], ["let", "rec", own] | ["let", own, _] if own == name)
    };
    let later = text.get(error.span.end as usize..).filter(|_| error.kind == Kind::Unknown)?;
    let remedy = "move it up, or join the two with `let rec … and`";
    let hint = format!("`{name}` is defined further down: {remedy}");
    later.lines().skip(1).any(defines).then_some(Advice { hint, replacement: None })
}

fn foreign_name(kind: Kind, written: &str) -> Option<Advice> {
    let (_, own) = NAMES.iter().find(|(name, _)| kind == Kind::Unknown && *name == written)?;
    Some(Advice { hint: format!("this is written `{own}`"), replacement: Some((*own).into()) })
}

fn reserved_word(kind: Kind, written: &str, line: &str) -> Option<Advice> {
    // Where only a name could stand: among those that a `let` or a `fun` binds, or as a field.
    const BINDER: &str = r"(\b(let|fun)( +[a-z_][\w']*)* +|[{;] *)‹\w+›.*(=|->|:)";
    let is_named = kind == Kind::Syntax
        && KEYWORDS.contains(&written)
        && Regex::new(BINDER).ok()?.is_match(line);
    let hint = format!("`{written}` is a reserved word: choose another name, such as `{written}_`");
    is_named.then_some(Advice { hint, replacement: None })
}

#[test]
fn every_pattern_is_valid() {
    for habit in IN_EFF.iter().chain(IN_EVERY_DIALECT) {
        assert!(Regex::new(habit.pattern).is_ok(), "{}", habit.pattern);
    }
}
