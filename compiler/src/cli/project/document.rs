//! Reads a TOML file value by value, so that each mistake in it has a place and a plain message.

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use effc_base::diagnostic::{Diagnostic, closest};
use effc_base::source::{self, FileId, FileSystem, Sources, Span};
use effc_base::text::commas;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub struct Document {
    file: FileId,
    text: Rc<str>,
}

/// A string, and where it is written.
#[derive(Clone, Debug)]
pub struct Text {
    pub value: String,
    pub span: Span,
}

/// A key and its value.
pub struct Field<'t> {
    pub key: Text,
    value: Spanned<DeValue<'t>>,
}

/// In the order in which they are written.
pub struct Fields<'t>(pub Vec<Field<'t>>);

impl Document {
    pub fn read(
        files: &dyn FileSystem,
        path: &Path,
        sources: &mut Sources,
    ) -> Result<Self, Diagnostic> {
        // Reading a pipe or a device might never end.
        let bytes = if path.exists() && !path.is_file() {
            Err("it is not a file".into())
        } else {
            files.read(path)
        };
        let text = bytes.and_then(|bytes| source::decode(&bytes));
        let file = sources.add(path.into(), text.as_deref().unwrap_or(""), false);
        let document = Self { file, text: sources[file].text.clone() };
        match text {
            Ok(_) => Ok(document),
            Err(reason) => Err(Diagnostic::error(
                document.start(),
                format!("cannot read `{}`", path.display()),
            )
            .label(reason)),
        }
    }

    pub fn start(&self) -> Span {
        Span::new(self.file, 0, 0)
    }

    pub fn fields(&self) -> Result<Fields<'_>, Diagnostic> {
        let table = DeTable::parse(&self.text).map_err(|error| {
            let Range { start, end } = error.span().unwrap_or_default();
            let span = Span::new(
                self.file,
                self.text.floor_char_boundary(start),
                self.text.ceil_char_boundary(end),
            );
            // Text from a web page or a word processor can have spaces and quotes that only look right.
            let line = self.text[..span.range().start].rfind('\n').map_or(0, |at| at + 1);
            let odd = self.text[line..]
                .lines()
                .next()
                .and_then(|line| line.chars().find(|each| !each.is_ascii()));
            let hint = odd.map(|odd| {
                format!(
                    "this line has U+{:04X}, which can stand only in a string or a comment",
                    odd as u32
                )
            });
            Diagnostic::error(span, "this is not valid TOML")
                .label(error.message())
                .hint_if_any(hint)
        })?;
        Ok(Fields::of(self.file, table.into_inner()))
    }
}

impl<'t> Fields<'t> {
    fn of(file: FileId, table: DeTable<'t>) -> Self {
        let field = |(key, value): (Spanned<toml::de::DeString<'t>>, _)| Field {
            key: Text { span: span(file, &key), value: key.into_inner().into() },
            value,
        };
        let mut fields: Vec<_> = table.into_iter().map(field).collect();
        fields.sort_by_key(|field| field.key.span);
        Self(fields)
    }

    pub fn get(&self, key: &str) -> Option<&Field<'t>> {
        self.0.iter().find(|field| field.key.value == key)
    }

    /// The field for each of the keys. There may be no other.
    pub fn only<const N: usize>(
        self,
        keys: [&str; N],
    ) -> Result<[Option<Field<'t>>; N], Diagnostic> {
        let mut found = keys.map(|_| None);
        for field in self.0 {
            let Text { value: key, span } = &field.key;
            let Some(at) = keys.iter().position(|known| known == key) else {
                let error = Diagnostic::error(*span, format!("unknown key {}", shown(key)));
                let error = error.suggestion(*span, closest(&key.to_lowercase(), keys));
                return Err(error.hint(format!("the keys here are {}", commas(keys.map(shown)))));
            };
            found[at] = Some(field);
        }
        Ok(found)
    }
}

impl<'t> Field<'t> {
    pub fn span(&self) -> Span {
        span(self.key.span.file, &self.value)
    }

    pub fn text(&self) -> Result<Text, Diagnostic> {
        self.text_in(&self.value, "a string")
    }

    pub fn texts(&self) -> Result<Vec<Text>, Diagnostic> {
        let wanted = "a list of strings";
        let items =
            self.value.get_ref().as_array().ok_or_else(|| self.wrong(&self.value, wanted))?;
        items.iter().map(|item| self.text_in(item, wanted)).collect()
    }

    pub fn number(&self) -> Result<u64, Diagnostic> {
        let number = self
            .value
            .get_ref()
            .as_integer()
            .and_then(|it| u64::from_str_radix(it.as_str(), it.radix()).ok());
        number.ok_or_else(|| self.wrong(&self.value, "a whole number"))
    }

    pub fn fields(&self) -> Result<Fields<'t>, Diagnostic> {
        let table =
            self.value.get_ref().as_table().ok_or_else(|| self.wrong(&self.value, "a table"))?;
        Ok(Fields::of(self.key.span.file, table.clone()))
    }

    fn text_in(&self, value: &Spanned<DeValue<'_>>, wanted: &str) -> Result<Text, Diagnostic> {
        let text = value.get_ref().as_str().ok_or_else(|| self.wrong(value, wanted))?;
        Ok(Text { value: text.into(), span: span(self.key.span.file, value) })
    }

    fn wrong(&self, value: &Spanned<DeValue<'_>>, wanted: &str) -> Diagnostic {
        let title = format!("{} must be {wanted}", shown(&self.key.value));
        let label = format!("this is of the type {}", value.get_ref().type_str());
        Diagnostic::error(span(self.key.span.file, value), title).label(label)
    }
}

impl Text {
    /// For what names a file or goes to another program.
    pub fn plain(self) -> Result<Self, Diagnostic> {
        match &self.value {
            text if text.is_empty() => Err(Diagnostic::error(self.span, "this cannot be empty")),
            text if text.contains(char::is_control) => {
                Err(Diagnostic::error(self.span, "this cannot have a control character")
                    .hint("`\\` starts an escape, and a path has `/` between its parts"))
            }
            _ => Ok(self),
        }
    }
}

fn span<T>(file: FileId, spanned: &Spanned<T>) -> Span {
    Span::new(file, spanned.span().start, spanned.span().end)
}

/// Between backquotes, and with nothing that a terminal would obey.
pub fn shown(text: &str) -> String {
    format!("`{}`", text.replace(char::is_control, "?"))
}
