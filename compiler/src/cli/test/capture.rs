//! What a test has written: all of it, or its start and its end.

use std::collections::VecDeque;

const FIRST_BYTES: usize = 8 << 10;
const LAST_BYTES: usize = 32 << 10;
const FIRST_LINES: usize = 50;
const LAST_LINES: usize = 250;

#[derive(Default)]
pub struct Capture {
    first: Vec<u8>,
    last: VecDeque<u8>,
    left_out: usize,
}

impl Capture {
    pub fn add(&mut self, bytes: &[u8]) {
        let (first, rest) = bytes.split_at(bytes.len().min(FIRST_BYTES - self.first.len()));
        self.first.extend(first);
        self.last.extend(rest);
        let excess = self.last.len().saturating_sub(LAST_BYTES);
        self.last.drain(..excess);
        self.left_out += excess;
    }

    /// With no character that could take over a terminal.
    pub fn text(self) -> String {
        let (cut, all) = (self.first.len(), [self.first, self.last.into()].concat());
        let line_ends = || (1..=all.len()).filter(|&end| all[end - 1] == b'\n');
        let mut end_of_first = line_ends().nth(FIRST_LINES - 1).unwrap_or(all.len());
        let mut start_of_last = line_ends().nth_back(LAST_LINES).unwrap_or(0);
        if self.left_out > 0 {
            (end_of_first, start_of_last) = (end_of_first.min(cut), start_of_last.max(cut));
        }
        match self.left_out + start_of_last.saturating_sub(end_of_first) {
            0 => printable(&all),
            count => {
                let [first, last] = [&all[..end_of_first], &all[start_of_last..]].map(printable);
                format!("{}\n… {count} bytes are left out …\n{last}", first.trim_end_matches('\n'))
            }
        }
    }
}

pub fn printable(bytes: &[u8]) -> String {
    let mut text = String::new();
    for each in String::from_utf8_lossy(bytes).chars() {
        match each {
            '\n' | '\t' => text.push(each),
            _ if each.is_control() => text.extend(each.escape_default()),
            _ => text.push(each),
        }
    }
    text
}
