//! Generated code: text with holes, so that any part can be swapped for a simpler one.

use crate::types::{Type, UNIT};

#[derive(Clone)]
pub struct Node {
    pub ty: Type,
    /// Whether this is no expression but a statement, a case or an item, which could be left out.
    pub is_optional: bool,
    /// Each `$` stands for the next child.
    pub template: String,
    pub children: Vec<Node>,
}

impl Node {
    pub fn new(ty: &Type, template: impl Into<String>, children: impl Into<Vec<Self>>) -> Self {
        let (template, children) = (template.into(), children.into());
        Self { ty: ty.clone(), is_optional: false, template, children }
    }

    pub fn leaf(ty: &Type, text: impl Into<String>) -> Self {
        Self::new(ty, text, [])
    }

    pub fn optional(template: impl Into<String>, children: impl Into<Vec<Self>>) -> Self {
        Self { is_optional: true, ..Self::new(&UNIT, template, children) }
    }

    /// An expression is put in parentheses, unless it is one word or has brackets of its own.
    pub fn text(&self) -> String {
        let mut children = self.children.iter();
        let mut pieces = self.template.split('$');
        let mut text = pieces.next().unwrap_or_default().to_string();
        for piece in pieces {
            text += &children.next().expect("there is a child for each hole").text();
            text += piece;
        }
        if self.is_optional || !self.template.contains(' ') || is_bracketed(&self.template) {
            return text;
        }
        format!("({})", text.replace('\n', "\n  "))
    }

    /// Itself and everything below it, outermost first.
    pub fn descendants(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children.iter().flat_map(Self::descendants)).collect()
    }

    /// The node at a position in [`Self::descendants`].
    pub fn at(&mut self, mut position: usize) -> &mut Self {
        if position == 0 {
            return self;
        }
        position -= 1;
        for child in &mut self.children {
            match position.checked_sub(child.descendants().len()) {
                Some(rest) => position = rest,
                None => return child.at(position),
            }
        }
        unreachable!("the position is in range")
    }
}

/// Whether the text opens with a bracket that only its last character closes.
fn is_bracketed(text: &str) -> bool {
    let mut depths = text.bytes().scan(0, |depth, byte| {
        *depth += i32::from(b"([{".contains(&byte)) - i32::from(b")]}".contains(&byte));
        Some(*depth)
    });
    depths.position(|depth| depth == 0) == Some(text.len() - 1)
}

/// So many holes, with a separator between them.
pub fn holes(count: usize, separator: &str) -> String {
    vec!["$"; count].join(separator)
}

/// The names and numbers in some code.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|each| !is_in_word(each)).filter(|word| !word.is_empty())
}

/// The code, with each word for which `replace` has an answer replaced by it.
pub fn replace_words(text: &str, replace: impl Fn(&str) -> Option<String>) -> String {
    let piece = |piece: &str| {
        let word = piece.trim_end_matches(|each| !is_in_word(each));
        replace(word).map_or_else(|| piece.into(), |new| new + &piece[word.len()..])
    };
    text.split_inclusive(|each| !is_in_word(each)).map(piece).collect()
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}
