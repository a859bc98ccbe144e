//! What a command works on: a file, which may be in a project, or a whole project.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use effc_base::diagnostic::closest;
use effc_base::text::commas;
use effc_front::pipeline::Options;
use effc_front::types::Dialect;

use super::arguments::{Input, Language};
use super::project::{self, Project};
use super::report::Stop;

/// A main file, and all that decides how it is read.
#[derive(Debug)]
pub struct Program {
    pub file: PathBuf,
    /// The main file's, if effc has written that and it is not on the disk.
    pub text: Option<String>,
    pub dialect: Option<Dialect>,
    pub options: Options,
    pub deny_warnings: bool,
    pub project: Option<Rc<Project>>,
}

pub enum Subject {
    One(Box<Program>),
    Project(Rc<Project>),
}

impl Subject {
    /// The argument is a file, a project's folder, or the name of one of this project's programs.
    pub fn of(input: &Input) -> Result<Self, Stop> {
        let around = |folder: &Path| Ok::<_, Stop>(Project::around(folder)?.map(Rc::new));
        let one =
            |file: &Path, project| Ok(Self::One(Program::new(file.into(), input, project).into()));
        let Some(path) = &input.file else {
            let advice = "name a file, or start a project with `effc new NAME`";
            return around(Path::new(""))?
                .map(Self::Project)
                .ok_or_else(|| project::not_in_project(advice));
        };
        let is_word =
            path.to_str().is_some_and(|word| !word.contains(['/', '.'])) && !path.is_file();
        if is_word
            && !path.join(project::MANIFEST).exists()
            && let Some(project) = around(Path::new(""))?
        {
            let programs = project.programs()?;
            match programs.iter().find(|(name, _)| path == name) {
                Some((_, file)) => return one(file, Some(project)),
                None if !path.is_dir() => {
                    return Err(unknown_program(&path.to_string_lossy(), &programs));
                }
                None => {}
            }
        }
        if path.is_dir()
            && let Some(project) = around(path)?
        {
            return Ok(Self::Project(project));
        }
        one(path, if path.is_file() { around(folder_of(path))? } else { None })
    }
}

impl Program {
    /// For a command that takes one program. That of a project is `src/main`, or else its only one.
    pub fn of(input: &Input) -> Result<Self, Stop> {
        match Subject::of(input)? {
            Subject::One(program) => Ok(*program),
            Subject::Project(project) => Self::main_of(project, input),
        }
    }

    pub fn main_of(project: Rc<Project>, input: &Input) -> Result<Self, Stop> {
        let (package, programs) = (&project.own().name, project.programs()?);
        let main = programs.iter().find(|(name, _)| name == package || programs.len() == 1);
        match main {
            Some((_, file)) => Ok(Self::new(file.clone(), input, Some(project))),
            None if programs.is_empty() => Err(Stop::message(format!(
                "`{package}` is a library: it has no `src/main.{}`, and no program in `bin`",
                project.own().dialect.language().extension()
            ))),
            None => Err(Stop::message(format!(
                "name one of the programs of `{package}`: {}",
                names(&programs)
            ))),
        }
    }

    pub fn new(file: PathBuf, input: &Input, project: Option<Rc<Project>>) -> Self {
        let (dialect, options) = reading(&input.language, &file, project.as_deref());
        let options = Options { echo: input.echo, ..options };
        Self { file, text: None, dialect, options, deny_warnings: input.deny_warnings, project }
    }

    /// A main file that effc has written. The `modules` run before it, named or not.
    pub fn generated(
        text: String,
        modules: Vec<PathBuf>,
        input: &Input,
        project: Rc<Project>,
    ) -> Self {
        let mut program = Self::new(project.own().root.join("<main>"), input, Some(project));
        (program.text, program.options.modules) = (Some(text), modules);
        program
    }

    /// Where its executable goes, if it is one of a project's programs.
    pub fn executable(&self) -> Option<PathBuf> {
        let (project, own) = (self.project.as_ref()?, self.file.canonicalize().ok());
        let (name, _) = project
            .programs()
            .ok()?
            .into_iter()
            .find(|(_, file)| file.canonicalize().ok() == own)?;
        Some(project.executable(&name))
    }
}

/// How a main file is read.
pub fn reading(
    language: &Language,
    file: &Path,
    project: Option<&Project>,
) -> (Option<Dialect>, Options) {
    let options = Options {
        search_path: [folder_of(file).into()]
            .into_iter()
            .chain(language.include.iter().cloned())
            .collect(),
        packages: project.map(Project::outline).unwrap_or_default(),
        ..Options::default()
    };
    (language.dialect.map(Into::into).or(project.map(|it| it.own().dialect_of(file))), options)
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

fn unknown_program(word: &str, programs: &[(String, PathBuf)]) -> Stop {
    let advice = match closest(word, programs.iter().map(|(name, _)| &**name)) {
        Some(near) => format!("did you mean `{near}`?"),
        None if programs.is_empty() => "this project has none".into(),
        None => format!(
            "this project has {}, and a program's own arguments follow `--`",
            names(programs)
        ),
    };
    Stop::message(format!("there is no file or program `{word}`: {advice}"))
}

fn names(programs: &[(String, PathBuf)]) -> String {
    commas(programs.iter().map(|(name, _)| format!("`{name}`")))
}
