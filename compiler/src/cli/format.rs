//! `effc fmt`.

use std::fs;
use std::io::{self, IsTerminal, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use effc_base::source::{self, FileSystem, Sources};
use effc_io::files::replace::{Owner, replace};
use effc_syntax as syntax;

use super::arguments::Format;
use super::disk::Disk;
use super::report::{self, Stop, reason};
use super::{project, standard};

/// Goes on after a file that it cannot format.
pub fn format(arguments: &Format) -> Result<ExitCode, Stop> {
    let paths = if arguments.paths.is_empty() { &[usual_path()?] } else { &arguments.paths[..] };
    if paths == [Path::new("-")] {
        return standard_input(arguments.check).map(|()| ExitCode::SUCCESS);
    }
    let mut files = Vec::new();
    for path in paths {
        gather(path, &mut files).map_err(|error| unreadable(path, &reason(&error)))?;
    }
    let failures = files.iter().filter_map(|path| file(path, arguments.check).err());
    Ok(failures.fold(ExitCode::SUCCESS, |_, stop| stop.finish()))
}

/// The project, or outside one, standard input.
fn usual_path() -> Result<PathBuf, Stop> {
    let Some(root) = project::root_around(Path::new("")) else { return Ok("-".into()) };
    // Whoever gives text expects it back, and might put an empty answer in its place.
    let is_fed = !io::stdin().is_terminal()
        && rustix::io::ioctl_fionread(io::stdin()).is_ok_and(|bytes| bytes > 0);
    if is_fed {
        return Err(Stop::message(
            "in a project, say `effc fmt -` to format standard input, or `effc fmt .` for the files",
        ));
    }
    Ok(project::openable(&root).into())
}

/// In a folder, links and hidden names are passed over.
fn gather(path: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if !fs::metadata(path)?.is_dir() {
        files.push(path.into());
        return Ok(());
    }
    let mut entries = fs::read_dir(path)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in
        entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
    {
        let (kind, path) = (entry.file_type()?, entry.path());
        if kind.is_dir() || kind.is_file() && has_extension(&path, &["eff", "effi"]) {
            gather(&path, files)?;
        }
    }
    Ok(())
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|each| own == *each))
}

fn file(path: &Path, only_checks: bool) -> Result<(), Stop> {
    if has_extension(path, &["ml", "mli"]) {
        return Err(Stop::message(format!(
            "`{}` is OCaml, which is left to `ocamlformat`",
            path.display()
        )));
    }
    let old = Disk.read(path).map_err(|reason| unreadable(path, &reason))?;
    let new = formatted(path, &old, only_checks)?;
    if new.as_bytes() == old {
        return Ok(());
    }
    let write = || {
        if fs::metadata(path)?.permissions().readonly() {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        replace(path.as_os_str().as_bytes(), new.as_bytes(), Owner::MustStay)
            .map_err(|errno| io::Error::from_raw_os_error(errno.raw_os_error()))
    };
    write().map_err(|error| {
        Stop::message(format!("cannot write `{}`: {}", path.display(), reason(&error)))
    })
}

fn standard_input(only_checks: bool) -> Result<(), Stop> {
    let (path, mut old) = (Path::new("<input>"), Vec::new());
    let mut input = standard::input().take(effc_base::limits::SOURCE_BYTES as u64 + 1);
    input.read_to_end(&mut old).map_err(|error| unreadable(path, &reason(&error)))?;
    let new = formatted(path, &old, only_checks)?;
    if only_checks { Ok(()) } else { report::to_stdout(new.as_bytes()) }
}

fn formatted(path: &Path, old: &[u8], must_be_same: bool) -> Result<String, Stop> {
    let (text, mut sources) =
        (source::decode(old).map_err(|reason| unreadable(path, &reason))?, Sources::default());
    let id = sources.add(path.into(), &text, false);
    match syntax::format(id, &text, has_extension(path, &["effi"])).map(|new| source::encode(&new))
    {
        Ok(new) if must_be_same && new.as_bytes() != old => {
            Err(Stop::message(format!("`{}` is not formatted", path.display())))
        }
        Ok(new) => Ok(new),
        Err(error) => {
            report::diagnostics(&[error], &sources);
            Err(Stop::Rejected)
        }
    }
}

fn unreadable(path: &Path, reason: &str) -> Stop {
    Stop::message(format!("cannot read `{}`: {reason}", path.display()))
}
