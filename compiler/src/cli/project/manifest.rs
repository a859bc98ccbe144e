//! `eff.toml`. Every later effc must read what this one does.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use effc_base::diagnostic::{Diagnostic, closest};
use effc_front::types::Dialect;

use super::document::{Document, Field, Text, shown};
use super::git::{Reference, is_commit};
use super::paths::joined;

pub struct Manifest {
    pub name: Text,
    pub dialect: Dialect,
    pub description: Option<String>,
    pub dependencies: Vec<Dependency>,
    pub c: C,
}

pub struct Dependency {
    pub name: Text,
    /// A folder, or the address of a repository.
    pub place: Text,
    /// What to take from a repository. A folder has none.
    pub reference: Option<(Reference, Text)>,
}

/// A package's C code. The paths start where the package's root does.
#[derive(Debug, Default)]
pub struct C {
    pub sources: Vec<PathBuf>,
    pub header_folders: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    pub libraries: Vec<String>,
    pub library_folders: Vec<PathBuf>,
}

impl Manifest {
    pub fn read(document: &Document, root: &Path) -> Result<Self, Diagnostic> {
        let fields = document.fields()?;
        if let Some(Field { key, .. }) = fields.get("package") {
            let error = Diagnostic::error(key.span, "unknown key `package`");
            return Err(error.hint("`name` stands at the top of the file, under no heading"));
        }
        let [name, version, description, dialect, dependencies, c] =
            fields.only(["name", "version", "description", "dialect", "dependencies", "c"])?;
        let nameless = || {
            Diagnostic::error(document.start(), "this package has no name")
                .hint("start the file with `name = \"…\"`")
        };
        let name = package_name(name.ok_or_else(nameless)?.text()?)?;
        version.map(|field| field.text()).transpose()?;
        let dependencies = dependencies.map(|field| field.fields()).transpose()?;
        Ok(Self {
            name,
            dialect: dialect.map_or(Ok(Dialect::Eff5), |field| read_dialect(&field.text()?))?,
            description: description.map(|field| field.text()).transpose()?.map(|text| text.value),
            dependencies: dependencies
                .iter()
                .flat_map(|all| &all.0)
                .map(dependency)
                .collect::<Result<_, _>>()?,
            c: c.map_or_else(|| Ok(C::default()), |field| C::read(&field, root))?,
        })
    }
}

/// Why a package cannot have this name, and what to do.
pub fn name_problem(name: &str) -> Option<(String, String)> {
    let is_allowed = |each: char| each.is_ascii_lowercase() || each.is_ascii_digit() || each == '_';
    let is_valid = |name: &str| {
        name.starts_with(|first: char| first.is_ascii_lowercase()) && name.chars().all(is_allowed)
    };
    let mended = name.to_lowercase().replace(['-', ' ', '.'], "_");
    let rule = "a name is a module's too, so it has only `a` to `z`, digits and `_`, and starts with a letter";
    let advice = match name {
        "main" | "stdlib" => "that module has a meaning of its own".into(),
        _ if is_valid(name) => return None,
        _ if is_valid(&mended) && name_problem(&mended).is_none() => {
            format!("{rule}, as `{mended}` does")
        }
        _ => rule.into(),
    };
    Some((format!("a package cannot be called {}", shown(name)), advice))
}

fn package_name(name: Text) -> Result<Text, Diagnostic> {
    match name_problem(&name.value) {
        Some((title, advice)) => Err(Diagnostic::error(name.span, title).hint(advice)),
        None => Ok(name),
    }
}

fn read_dialect(Text { value, span }: &Text) -> Result<Dialect, Diagnostic> {
    let all = [Dialect::Eff5, Dialect::Eff3, Dialect::OCaml];
    all.into_iter().find(|each| each.profile().flag == value).ok_or_else(|| {
        let near = closest(&value.to_lowercase(), all.map(|each| each.profile().flag));
        Diagnostic::error(*span, format!("unknown dialect {}", shown(value)))
            .hint_if_any(near.map(|near| format!("did you mean `{near}`?")))
            .hint("the dialects are `eff5`, `eff3` and `ocaml`")
    })
}

fn dependency(field: &Field<'_>) -> Result<Dependency, Diagnostic> {
    let name = package_name(field.key.clone())?;
    let forms = format!(
        "write `{0} = {{ path = \"../{0}\" }}` or `{0} = {{ git = \"URL\", tag = \"v1\" }}`",
        name.value
    );
    let fields =
        field.fields().map_err(|error| error.hint(format!("there is no registry: {forms}")))?;
    let [path, git, tag, branch, commit] =
        fields.only(["path", "git", "tag", "branch", "commit"])?;
    let keys = |fields: &[&Option<Field<'_>>]| -> Vec<Text> {
        fields.iter().copied().flatten().map(|field| field.key.clone()).collect()
    };
    let rivals = if path.is_some() {
        keys(&[&path, &git, &tag, &branch, &commit])
    } else {
        keys(&[&tag, &branch, &commit])
    };
    if let [one, other, ..] = &rivals[..] {
        let title = format!("a dependency cannot have both `{}` and `{}`", one.value, other.value);
        return Err(Diagnostic::error(other.span, title).related(one.span, "and here"));
    }
    let is_folder = path.is_some();
    let nowhere = || {
        Diagnostic::error(field.span(), "a dependency needs a `path` or a `git` repository")
            .hint(forms)
    };
    let place = path.or(git).ok_or_else(nowhere)?.text()?.plain()?;
    let reference = match tag.or(branch).or(commit) {
        Some(field) => Some(reference(&field)?),
        None => (!is_folder).then(|| (Reference::Head, place.clone())),
    };
    Ok(Dependency { name, place, reference })
}

fn reference(field: &Field<'_>) -> Result<(Reference, Text), Diagnostic> {
    let text = field.text()?.plain()?;
    let reference = match &*field.key.value {
        "tag" => Reference::Tag(text.value.clone()),
        "branch" => Reference::Branch(text.value.clone()),
        _ => Reference::Commit(whole_commit(&text)?),
    };
    Ok((reference, text))
}

pub fn whole_commit(text: &Text) -> Result<String, Diagnostic> {
    let error = || {
        Diagnostic::error(text.span, "this is not the whole name of a commit")
            .hint("`git rev-parse` prints all 40 digits")
    };
    Some(text.value.to_ascii_lowercase()).filter(|commit| is_commit(commit)).ok_or_else(error)
}

impl C {
    fn read(field: &Field<'_>, root: &Path) -> Result<Self, Diagnostic> {
        let keys = ["sources", "header-folders", "defines", "libraries", "library-folders"];
        let [sources, header_folders, defines, libraries, library_folders] =
            field.fields()?.only(keys)?;
        let path = |text: &str| joined(root, text.as_ref());
        let paths = |texts: Vec<String>| texts.iter().map(|text| path(text)).collect();
        let source = |text: &str| match () {
            () if !text.ends_with(".c") => Some("the name of a C source ends in `.c`"),
            // gcc passes the bare name on to its parts, where `@` would name a file of options.
            () if !text.rsplit('/').next().is_some_and(|name| {
                name.starts_with(|first: char| first.is_alphanumeric() || first == '_')
            }) =>
            {
                Some("the name of a C source starts with a letter, a digit or `_`")
            }
            () => (!path(text).is_file()).then_some("there is no such file"),
        };
        let define = |text: &str| {
            let name = text.split('=').next().unwrap_or_default();
            (!is_word(name, "_") || name.starts_with(|first: char| first.is_ascii_digit()))
                .then_some("a definition is `NAME` or `NAME=VALUE`")
        };
        let library = |text: &str| {
            (!is_word(text, "_+.-"))
                .then_some("a library is named as it is after `-l`: `z` for `libz.so`")
        };
        Ok(Self {
            sources: paths(list(sources, source)?),
            header_folders: paths(list(header_folders, |_| None)?),
            defines: list(defines, define)?,
            libraries: list(libraries, library)?,
            library_folders: paths(list(library_folders, |_| None)?),
        })
    }

    /// What the C compiler needs to read the package's sources and headers.
    pub fn preprocessor_flags(&self) -> Vec<OsString> {
        let folders =
            self.header_folders.iter().map(|folder| crate::cli::link::folder_option("-I", folder));
        folders.chain(self.defines.iter().map(|define| format!("-D{define}").into())).collect()
    }
}

fn list(
    field: Option<Field<'_>>,
    problem: impl Fn(&str) -> Option<&'static str>,
) -> Result<Vec<String>, Diagnostic> {
    let check = |text: Text| {
        let Text { value, span } = text.plain()?;
        problem(&value).map_or(Ok(value), |title| Err(Diagnostic::error(span, title)))
    };
    field.map_or(Ok(Vec::new()), |field| field.texts()?.into_iter().map(check).collect())
}

/// It never starts as an option does.
fn is_word(text: &str, marks: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphanumeric() || first == '_')
        && text.chars().all(|each| each.is_ascii_alphanumeric() || marks.contains(each))
}
