//! Turns a file's bytes, however an editor saved them, into UTF-8 with `\n` line ends.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::Language;
use crate::limits;

/// OCaml's strings hold the bytes of the file, so one that is not UTF-8 is written as its escape.
pub fn decode_as(bytes: &[u8], language: Language) -> Result<String, String> {
    let text = decode(bytes)?;
    if language == Language::Eff || Encoding::for_bom(bytes).is_some() {
        return Ok(text);
    }
    let chunks = bytes.utf8_chunks().map(|chunk| {
        let escapes: String = chunk.invalid().iter().map(|byte| format!("\\{byte}")).collect();
        chunk.valid().replace("\r\n", "\n") + &escapes
    });
    Ok(chunks.collect())
}

/// The text of a source file, or why the bytes are not one, as the end of a sentence.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > limits::SOURCE_BYTES {
        return Err(format!("it is larger than the limit of {} MiB", limits::SOURCE_BYTES >> 20));
    }
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let bytes = &bytes[mark_length..];
    let text = if encoding == UTF_8 {
        utf8_or_legacy(bytes)
    } else {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
        text.ok_or("it starts with a UTF-16 mark but is not valid UTF-16")?.into_owned()
    };
    if text.contains('\0') {
        return Err("it holds NUL bytes, so it is a binary file or UTF-16 without a byte-order \
                    mark; save it as UTF-8"
            .into());
    }
    Ok(if text.contains('\n') { text.replace("\r\n", "\n") } else { text.replace('\r', "\n") })
}

/// Bytes that are not UTF-8 are read as Windows-1252, the usual superset of Latin-1.
fn utf8_or_legacy(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}
