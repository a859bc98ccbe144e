//! Asks the C compiler what the headers of a program's `external`s declare.
//!
//! Each declaration becomes a *probe*: a variable with the constant's value, or the function's address. Nothing is run.
//! The object file has the values, and its debugging information the types, so this works for any target.
//!
//! ```c
//! #include <zlib.h>
//! __typeof__(compress) *const eff_probe_0 = &compress;
//! const __typeof__(Z_OK) eff_probe_1 = Z_OK;
//! ```

mod object_file;
mod types;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use effc::llvm::Target;
use effc_base::diagnostic::Diagnostic;
use effc_base::source::{Sources, Span};
use effc_front::headers::{self, Handles};
use effc_front::pipeline::Checked;
use effc_front::types::foreign::{External, ExternalId};
use serde::{Deserialize, Serialize};

use super::cache::hash;
use super::link::{cannot_run, folder_option, linker};
use super::program::Program;
use super::report::{Stop, reason};

const PROBE: &str = "eff_probe_";
const FLAGS: &[&str] =
    &["-c", "-w", "-O0", "-gdwarf-4", "-fno-lto", "-pipe", "-D_GNU_SOURCE", "-x", "c", "-"];

#[derive(Serialize, Deserialize)]
struct Question {
    flags: Vec<OsString>,
    source: String,
}

/// Each question, with a hash of the object that answered it. To ask again is the only sure way to know that no
/// header, variable of the environment or compiler has changed.
#[derive(Default, Serialize, Deserialize)]
pub struct Testimony(Vec<(Question, u128)>);

impl Testimony {
    pub fn still_holds(&self, target: Target) -> bool {
        let answers = ask_all(self.0.iter().map(|(question, _)| question), target);
        let is_same = |(answer, (_, before)): (&Answer, &(_, u128))| {
            answer.as_ref().is_ok_and(|object| hash(object) == *before)
        };
        answers.is_ok_and(|answers| answers.iter().zip(&self.0).all(is_same))
    }
}

/// Completes each declaration that names a header. Gives the errors.
pub fn consult(
    program: &Program,
    checked: &mut Checked,
    target: Target,
) -> Result<(Testimony, Vec<Diagnostic>), Stop> {
    let externals = &mut checked.program.declarations.externals;
    let mut groups: BTreeMap<_, Vec<ExternalId>> = BTreeMap::new();
    for (id, external) in externals.iter().filter(|(_, each)| !each.is_complete) {
        let flags = flags_for(program, &checked.sources, external.span);
        groups.entry((external.headers.clone(), flags)).or_default().push(id);
    }
    let question = |((headers, flags), members): (&(Vec<_>, Vec<_>), &Vec<ExternalId>)| {
        let includes = headers.iter().map(|header| format!("#include <{header}>\n"));
        let probes = members.iter().enumerate().map(|(at, &id)| probe(at, &externals[id]));
        Question { flags: flags.clone(), source: includes.chain(probes).collect() }
    };
    let questions: Vec<_> = groups.iter().map(question).collect();
    let answers = ask_all(questions.iter(), target)?;
    let (mut testimony, mut errors, mut all) = (Vec::new(), Vec::new(), BTreeMap::new());
    for ((members, question), answer) in groups.values().zip(questions).zip(answers) {
        let object = match answer {
            Ok(object) => object,
            Err(complaint) => {
                let members = Vec::from_iter(members.iter().map(|&id| &externals[id]));
                errors.extend(locate(&complaint, &members));
                continue;
            }
        };
        let found = object_file::read(&object, members.len()).ok_or_else(|| {
            Stop::message("cannot read the debugging information that the C compiler has written")
        })?;
        all.extend(members.iter().copied().zip(found));
        testimony.push((question, hash(&object)));
    }
    let mut handles = Handles::default();
    for (id, found) in all {
        errors.extend(headers::apply(&mut externals[id], &found, &mut handles).err());
    }
    errors.sort_by_key(|error| error.span);
    Ok((Testimony(testimony), errors))
}

/// A header is looked for beside the file, in its package's folders, in those of `-I`, and then in the system's.
fn flags_for(program: &Program, sources: &Sources, span: Span) -> Vec<OsString> {
    let file = &sources[span.file].path;
    let include = |folder: &Path| folder_option("-I", &Path::new(".").join(folder));
    let packages = program.project.iter().flat_map(|project| &project.packages);
    let around = packages.filter(|package| file.starts_with(&package.root));
    let package = around.max_by_key(|package| package.root.components().count());
    let mut flags = Vec::from_iter(file.parent().map(include));
    flags.extend(package.iter().flat_map(|package| package.c.preprocessor_flags()));
    flags.extend(program.options.search_path.iter().map(|folder| include(folder)));
    flags
}

/// One line. The front end lets only names into a subject and a header, so neither can be anything else here.
fn probe(number: usize, external @ External { subject, .. }: &External) -> String {
    match external.is_constant() {
        true => format!("const __typeof__({subject}) {PROBE}{number} = {subject};\n"),
        false => format!("__typeof__({subject}) *const {PROBE}{number} = &{subject};\n"),
    }
}

/// The object, or what the compiler has said.
type Answer = Result<Vec<u8>, String>;

/// The files have no names, so an interruption leaves none behind.
fn ask_all<'q>(
    questions: impl ExactSizeIterator<Item = &'q Question>,
    target: Target,
) -> Result<Vec<Answer>, Stop> {
    if questions.len() == 0 {
        return Ok(Vec::new());
    }
    let compiler = linker(target, &std::env::temp_dir())?;
    let ask = |Question { flags, source }: &Question| {
        let [mut input, mut object] = [tempfile::tempfile()?, tempfile::tempfile()?];
        input.write_all(source.as_bytes()).and_then(|()| input.rewind())?;
        let mut command = std::process::Command::new(compiler.get_program());
        command.args(compiler.get_args()).args(flags).args(FLAGS).args(["-o", "/proc/self/fd/1"]);
        command.env("LC_ALL", "C").stdin(input).stdout(object.try_clone()?);
        let output = match command.output() {
            Ok(output) => output,
            Err(error) => return Ok(Err(cannot_run(&command, &error, target))),
        };
        let mut bytes = Vec::new();
        object.read_to_end(&mut bytes)?;
        let complaint = || String::from_utf8_lossy(&output.stderr).into();
        io::Result::Ok(Ok(output.status.success().then_some(bytes).ok_or_else(complaint)))
    };
    let unwritable =
        |error| Err(Stop::message(format!("cannot use a temporary file: {}", reason(&error))));
    questions.map(|question| ask(question).unwrap_or_else(unwritable)).collect()
}

/// Gives each error of the C compiler's to the declaration on whose line it is, or else to the first.
fn locate(complaint: &str, members: &[&External]) -> Vec<Diagnostic> {
    let headers = &members[0].headers;
    let lines = Vec::from_iter(complaint.lines());
    let member_at = |line: &&str| {
        let number: usize = line.strip_prefix("<stdin>:")?.split(':').next()?.parse().ok()?;
        number.checked_sub(headers.len() + 1).filter(|&at| at < members.len())
    };
    let mut blamed = BTreeMap::new();
    for (at, line) in lines.iter().enumerate() {
        let Some((_, message)) = line.split_once("error: ") else { continue };
        // Within a macro, a note that follows tells where that was used.
        let notes = lines[at + 1..].iter().take_while(|line| !line.contains("error: "));
        let member = member_at(line).or_else(|| notes.filter_map(member_at).next());
        blamed.entry(member).or_insert(if line.starts_with("<stdin>") { message } else { line });
    }
    let names = effc_base::text::commas(headers.iter().map(|header| format!("`{header}`")));
    if blamed.is_empty() || blamed.contains_key(&None) {
        let message = blamed.get(&None).copied().unwrap_or(complaint.trim_end());
        let error =
            Diagnostic::error(members[0].span, format!("the C compiler cannot read {names}"));
        let hint = "install the library's headers, or name their folder with `-I` or in `header-folders` of `eff.toml`";
        return vec![error.label(message).hint(hint)];
    }
    let error = |(member, message): (Option<usize>, &str)| {
        let external = members[member?];
        let kind = if external.is_constant() { "constant" } else { "function" };
        let title = format!("`{}` is not a {kind} of {names}", external.subject);
        Some(
            Diagnostic::error(external.span, title)
                .label(format!("the C compiler says: {message}")),
        )
    };
    blamed.into_iter().filter_map(error).collect()
}
