//! Small helpers for printers and messages.

use std::fmt::Display;

/// The items with `separator` between them.
pub fn join<T: Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

pub fn commas<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    join(items, ", ")
}

/// `1 argument`, `2 arguments`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The bytes as an Eff literal between `quote`s.
pub fn quoted(bytes: &[u8], quote: u8) -> String {
    let mut text = Vec::new();
    effc_abi::text::add_quoted(&mut text, bytes, quote);
    String::from_utf8(text).expect("all but ASCII is escaped")
}

/// An indented outline, one node to a line: the printed form of the two front-end trees.
#[derive(Default)]
pub struct Outline {
    text: String,
    depth: usize,
}

impl Outline {
    /// Deeper nodes are not indented further, so that the text stays linear in the tree.
    const MAX_INDENT: usize = 60;

    pub fn leaf(&mut self, label: impl Display) {
        self.text.push_str(&"  ".repeat(self.depth.min(Self::MAX_INDENT)));
        self.text.push_str(&label.to_string());
        self.text.push('\n');
    }

    pub fn node(&mut self, label: impl Display, children: impl FnOnce(&mut Self)) {
        self.leaf(label);
        self.depth += 1;
        children(self);
        self.depth -= 1;
    }

    pub fn finish(self) -> String {
        self.text
    }
}
