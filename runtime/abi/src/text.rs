//! Text that is held as bytes.

use alloc::vec::Vec;
use core::fmt;

/// A `String` would bring in code that unwinds, which the runtime cannot link.
pub fn add(text: &mut Vec<u8>, value: impl fmt::Display) {
    fmt::write(&mut Bytes(text), format_args!("{value}")).expect("writing to memory cannot fail");
}

struct Bytes<'a>(&'a mut Vec<u8>);

impl fmt::Write for Bytes<'_> {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        self.0.extend_from_slice(piece.as_bytes());
        Ok(())
    }
}

/// Adds the bytes as an Eff literal between `quote`s.
pub fn add_quoted(text: &mut Vec<u8>, bytes: &[u8], quote: u8) {
    text.push(quote);
    for &byte in bytes {
        match byte {
            b'\n' => text.extend(b"\\n"),
            b'\t' => text.extend(b"\\t"),
            b'\r' => text.extend(b"\\r"),
            8 => text.extend(b"\\b"),
            _ if byte == quote || byte == b'\\' => text.extend([b'\\', byte]),
            b' '..=b'~' => text.push(byte),
            _ => add(text, format_args!("\\{byte:03}")),
        }
    }
    text.push(quote);
}

/// Gives `write` the message, with the letters themselves in place of the escapes that `to_string` makes
/// of their UTF-8. Control characters stay escaped.
pub fn legible(mut message: &[u8], mut write: impl FnMut(&[u8])) {
    while let Some(at) = message.iter().position(|&byte| byte == b'\\') {
        write(&message[..at]);
        message = &message[at..];
        let (mut bytes, mut count) = ([0; 4], 0);
        for (byte, escape) in bytes.iter_mut().zip(message.chunks_exact(4).map_while(escaped_byte))
        {
            (*byte, count) = (escape, count + 1);
        }
        let letter =
            bytes[..count].utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
        let length = match letter.filter(|letter| !letter.is_ascii() && !letter.is_control()) {
            Some(letter) => {
                write(&bytes[..letter.len_utf8()]);
                4 * letter.len_utf8()
            }
            // The backslash may escape another.
            None => {
                write(&message[..message.len().min(2)]);
                message.len().min(2)
            }
        };
        message = &message[length..];
    }
    write(message);
}

fn escaped_byte(escape: &[u8]) -> Option<u8> {
    str::from_utf8(escape.strip_prefix(b"\\")?).ok()?.parse().ok()
}

pub fn bad_index(text: &mut Vec<u8>, index: impl fmt::Display, length: i64) {
    add(text, format_args!("index out of bounds: the index is {index} and the length is {length}"));
}
