//! The formatter refuses a file unless it keeps its tree and comments, and reaches a fixed point.

use effc_base::source::{FileId, Language};

use crate::generate::generate;

const PROGRAMS: u64 = 500;

pub fn check() -> Result<(), String> {
    for seed in 0..PROGRAMS {
        let files = generate(seed, None, None).files();
        for (name, text) in files.texts.iter().filter(|_| files.dialect.language() == Language::Eff)
        {
            let formatted = effc_syntax::format(FileId(0), text, name.ends_with(".effi"));
            formatted.map_err(|error| format!("seed {seed}, {name}: {}", error.title))?;
        }
    }
    Ok(())
}
