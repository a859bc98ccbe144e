//! The files that the tools are run on. They are the same on every run.

use std::io::{self, Write};

type Maker = fn(&mut dyn Write, usize) -> io::Result<()>;

pub fn for_tool(name: &str) -> Option<Maker> {
    match name {
        "wordfreq" => Some(|out, bytes| repeat(out, bytes, ["", "\n", "\n"], sentence)),
        "json" => {
            Some(|out, bytes| repeat(out, bytes, ["[", ",\n", "]\n"], |random| value(random, 4)))
        }
        _ => None,
    }
}

fn repeat(
    out: &mut dyn Write,
    bytes: usize,
    [open, separator, close]: [&str; 3],
    piece: fn(&mut Lehmer) -> String,
) -> io::Result<()> {
    let (mut random, mut written) = (Lehmer(1), 0);
    while written < bytes {
        let text = piece(&mut random);
        write!(out, "{}{text}", if written == 0 { open } else { separator })?;
        written += text.len() + separator.len();
    }
    write!(out, "{close}").and_then(|()| out.flush())
}

/// The recorded results depend on the sequence, so it is not left to a library.
struct Lehmer(u64);

impl Lehmer {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0 * 48_271 % 0x7FFF_FFFF;
        self.0 % bound
    }
}

/// One of about 130,000 words, of which a few are far more common than the rest, as in real text.
fn word(random: &mut Lehmer) -> String {
    let magnitude = 1 + random.below(17);
    let mut letters = Lehmer(1 + random.below(1 << magnitude));
    (0..2 + letters.below(9)).map(|_| char::from(b'a' + letters.below(26) as u8)).collect()
}

fn sentence(random: &mut Lehmer) -> String {
    let words: Vec<String> = (0..3 + random.below(12)).map(|_| word(random)).collect();
    format!("{}{}.", words[0][..1].to_uppercase(), &words.join(" ")[1..])
}

fn value(random: &mut Lehmer, depth: u32) -> String {
    let parts = |random: &mut Lehmer, part: &dyn Fn(&mut Lehmer) -> String| {
        (0..random.below(7)).map(|_| part(random)).collect::<Vec<_>>().join(", ")
    };
    match random.below(if depth == 0 { 6 } else { 10 }) {
        0 => ["true", "false", "null"][random.below(3) as usize].into(),
        1 => random.below(100_000).to_string(),
        2 => format!("-{}.{}e{}", random.below(100), random.below(1000), random.below(9)),
        3 | 4 => format!("\"{}\"", word(random)),
        5 => format!("\"{}\\n\\u00e9\"", sentence(random)),
        6 => format!("[{}]", parts(random, &|random| value(random, depth - 1))),
        _ => format!(
            "{{{}}}",
            parts(random, &|random| format!("\"{}\": {}", word(random), value(random, depth - 1)))
        ),
    }
}
