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
    let mut text = String::from(quote as char);
    for &byte in bytes {
        match byte {
            b'\n' => text.push_str("\\n"),
            b'\t' => text.push_str("\\t"),
            b'\r' => text.push_str("\\r"),
            8 => text.push_str("\\b"),
            _ if byte == quote || byte == b'\\' => text.extend(['\\', byte as char]),
            b' '..=b'~' => text.push(byte as char),
            _ => text.push_str(&format!("\\{byte:03}")),
        }
    }
    text.push(quote as char);
    text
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

/// The system's description of an error, without Rust's "(os error 2)".
pub fn reason(error: &std::io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().into()
}
