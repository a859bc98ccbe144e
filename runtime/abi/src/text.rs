//! The text of error messages.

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
