//! `effc new`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use effc_front::types::Dialect;

use super::arguments::New;
use super::project::{MANIFEST, name_problem};
use super::report::{self, Stop, reason};

const GREETING: &str =
    "(** What to say to someone. *)\nlet hello name = \"Hello, \" ^ name ^ \"!\"\n";
const TEST: &str = "let test_hello () = assert (Greeting.hello \"Ada\" = \"Hello, Ada!\")\n";

pub fn new(New { folder, name, dialect }: &New) -> Result<ExitCode, Stop> {
    let whole = folder.canonicalize().unwrap_or_else(|_| folder.clone());
    let own = folder.file_name().or(whole.file_name()).unwrap_or_default().to_string_lossy();
    let name = name.as_deref().unwrap_or(&own);
    if let Some((problem, advice)) = name_problem(name) {
        return Err(Stop::message(format!(
            "{problem}: {advice}\n`--name` gives a package another name than its folder's"
        )));
    }
    let files = files(name, (*dialect).into());
    let taken = |path: &Path| folder.join(path).symlink_metadata().is_ok();
    // A main file of the other language would be a second one.
    let others = ["src/main.eff", "src/main.ml"];
    if let Some(path) =
        files.iter().map(|(path, _)| &**path).chain(others).find(|path| taken(path.as_ref()))
    {
        let path = folder.join(path);
        return Err(Stop::message(format!(
            "`{}` already exists, so nothing was written",
            path.display()
        )));
    }
    let ignored = (!taken(".gitignore".as_ref())).then(|| (".gitignore".into(), "/build\n".into()));
    for (path, text) in ignored.into_iter().chain(files) {
        let path = folder.join(path);
        create(&path, &text).map_err(|error| {
            Stop::message(format!("cannot write `{}`: {}", path.display(), reason(&error)))
        })?;
    }
    let news = format!(
        "Made the project `{name}` in `{}`. There, try `effc run` and `effc test`.\n",
        folder.display()
    );
    report::to_stdout(news.as_bytes()).map(|()| ExitCode::SUCCESS)
}

fn files(name: &str, dialect: Dialect) -> [(String, String); 4] {
    let (flag, extension) = (dialect.profile().flag, dialect.language().extension());
    // Eff 3's `print_endline` puts a string in quotes.
    let print = if dialect == Dialect::Eff3 { "Printf.printf \"%s\\n\"" } else { "print_endline" };
    [
        (MANIFEST.into(), format!("name = \"{name}\"\ndialect = \"{flag}\"\n")),
        (format!("src/main.{extension}"), format!("let () = {print} (Greeting.hello \"world\")\n")),
        (format!("src/greeting.{extension}"), GREETING.into()),
        (format!("tests/greeting_test.{extension}"), TEST.into()),
    ]
}

fn create(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    File::create_new(path)?.write_all(text.as_bytes())
}
