//! Turns a file's bytes into UTF-8 with `\n` line ends.

use encoding_rs::UTF_8;

use crate::limits;

/// Stands in the text for bytes that could not be decoded. No source file holds one of its own.
pub const UNDECODED: char = '\0';

/// The text of a source file, or why the bytes are not one, as the end of a sentence.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > limits::SOURCE_BYTES {
        return Err(format!("it is larger than the limit of {} MiB", limits::SOURCE_BYTES >> 20));
    }
    let (text, _, is_lossy) = UTF_8.decode(bytes);
    if text.contains(UNDECODED) {
        return Err("it holds NUL bytes, so it is a binary file or UTF-16 without a byte-order \
                    mark; save it as UTF-8"
            .into());
    }
    let text = text.replace("\r\n", "\n");
    Ok(if is_lossy {
        text.replace(char::REPLACEMENT_CHARACTER, &UNDECODED.to_string())
    } else {
        text
    })
}

/// What to save so that it decodes to the text. A CR before a line end must not pass for a part of it.
pub fn encode(text: &str) -> String {
    text.replace("\r\n", "\r\r\n")
}
