//! Reads and fills the templates in `tests/random/forms`, whose notation is in `docs/testing.md`.

use super::Generator;
use super::mix::weighted;
use super::scope::{Binding, Variable};
use crate::tree::Node;
use crate::types::{Substitution, Type, UNIT};

/// About how often the body of a loop runs.
const TURNS: usize = 4;

/// The forms in one file.
macro_rules! forms {
    ($name:literal) => {{
        static FORMS: std::sync::LazyLock<$crate::generate::forms::Forms> =
            std::sync::LazyLock::new(|| {
                $crate::generate::forms::Forms::parse(include_str!(concat!(
                    "../forms/",
                    $name,
                    ".forms"
                )))
            });
        &*FORMS
    }};
}
pub(super) use forms;

pub struct Forms(Vec<Form>);

struct Form {
    weight: usize,
    /// Whether it is only for programs that may stop with an error.
    fails: bool,
    is_only_eff: bool,
    kind: Kind,
    /// Variables that must be in scope already.
    given: Vec<Binding>,
    template: String,
}

enum Kind {
    Expression(Type),
    /// With the lowest level at which it may stand, and what it brings into scope.
    Definition(Level, Vec<Binding>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Local,
    Top,
}

/// What the names and type variables of a form stand for, this time.
#[derive(Default)]
struct Use {
    types: Substitution,
    given: Vec<(String, String)>,
    suffix: String,
}

impl Forms {
    pub fn parse(text: &str) -> Self {
        let lines: Vec<&str> = text.lines().filter(|line| !line.starts_with('#')).collect();
        // A line that is indented goes on with the form above it.
        let forms = lines.chunk_by(|_, next| next.starts_with(' ')).map(|lines| lines.join("\n"));
        Self(forms.filter(|form| !form.is_empty()).map(|form| Form::parse(&form)).collect())
    }
}

impl Form {
    fn parse(text: &str) -> Self {
        let (head, template) = text.split_once("::=").expect("a form has a `::=`");
        let (head, given) = head.split_once(" given ").unwrap_or((head, ""));
        let weighted =
            head.split_once(' ').and_then(|(first, rest)| Some((first.parse().ok()?, rest)));
        let (weight, head) = weighted.unwrap_or((1, head));
        let (is_only_eff, head) =
            head.strip_prefix("eff ").map_or((false, head), |rest| (true, rest));
        let (fails, head) =
            head.strip_prefix("failing ").map_or((false, head), |rest| (true, rest));
        let kind = match head.split_once(' ') {
            Some(("definition", bound)) => Kind::Definition(Level::Local, bindings(bound)),
            Some(("item", bound)) => Kind::Definition(Level::Top, bindings(bound)),
            _ => Kind::Expression(ty(head)),
        };
        Self {
            weight,
            fails,
            is_only_eff,
            kind,
            given: bindings(given),
            template: template.trim().into(),
        }
    }
}

fn ty(text: &str) -> Type {
    Type::parse(text).unwrap_or_else(|| panic!("a form has the bad type `{text}`"))
}

/// `name : type; name : type`
fn bindings(text: &str) -> Vec<Binding> {
    let binding = |text: &str| {
        let (name, written) = text.rsplit_once(" : ").expect("a form gives each name a type");
        (name.trim().into(), ty(written))
    };
    text.split(';').filter(|text| !text.trim().is_empty()).map(binding).collect()
}

impl Use {
    /// Turns each `%name` into a given variable or a fresh name, and `%%` into `%`.
    fn rename(&self, text: &str) -> String {
        let named = |piece: &str| {
            let end = piece.find(|each: char| !each.is_alphanumeric() && each != '_');
            let (name, rest) = piece.split_at(end.unwrap_or(piece.len()));
            let given = self.given.iter().find(|(own, _)| own[1..] == *name);
            given.map_or_else(|| name.to_string() + &self.suffix, |(_, name)| name.clone()) + rest
        };
        let part = |part: &str| {
            let mut pieces = part.split('%');
            pieces.next().map(String::from).into_iter().chain(pieces.map(named)).collect::<String>()
        };
        text.split("%%").map(part).collect::<Vec<_>>().join("%")
    }
}

impl Generator {
    pub fn written_expression(
        &mut self,
        forms: &Forms,
        wanted: Option<&Type>,
        size: usize,
    ) -> Option<Node> {
        let fitting = forms.0.iter().filter_map(|form| {
            let Kind::Expression(ty) = &form.kind else { return None };
            let none = Substitution::new();
            Some((
                form,
                ty,
                wanted.map_or(Some(Substitution::new()), |wanted| self.fit(ty, wanted, &none))?,
            ))
        });
        let fitting: Vec<_> = fitting.collect();
        (0..3).find_map(|_| {
            let (form, ty, types) = weighted(&mut self.random, &fitting, |(form, ..)| form.weight)?;
            let mut using = self.start(form, types.clone())?;
            let (template, children) = self.fill_form(form, &mut using, size);
            Some(Node::new(&self.instantiate(ty, &mut using.types), template + " ", children))
        })
    }

    /// Its variables are then in scope. They are polymorphic in what no hole has decided.
    pub fn written_definition(&mut self, forms: &Forms, level: Level, size: usize) -> Option<Node> {
        let form = weighted(&mut self.random, &forms.0, |form| form.weight)?;
        let Kind::Definition(lowest, bound) = &form.kind else { return None };
        let mut using = (*lowest <= level).then(|| self.start(form, Substitution::new()))??;
        let before = self.steps;
        let (template, children) = self.fill_form(form, &mut using, size);
        let steps = (self.steps - before) / self.place.repeats;
        for (name, ty) in bound {
            let variable = Variable::new(using.rename(name), ty.substituted(&using.types));
            let steps = if ty.head() == "->" { steps } else { 0 };
            self.variables.push(Variable { steps, ..variable });
        }
        Some(Node::optional(template, children))
    }

    /// Finds the variables that the form is given.
    fn start(&mut self, form: &Form, types: Substitution) -> Option<Use> {
        if (form.fails && !self.mix.may_fail) || (form.is_only_eff && self.in_ocaml()) {
            return None;
        }
        let (mut using, mut found) =
            (Use { types, suffix: self.name(""), ..Use::default() }, Vec::new());
        for (name, ty) in &form.given {
            let fit = |this: &Self, each: &Variable| {
                let is_simple = !each.is_polymorphic() && !each.name.starts_with('(');
                is_simple.then(|| this.fit(ty, &each.ty, &using.types)).flatten()
            };
            let at = self.find_variable(|this, each| fit(this, each).is_some())?;
            using.types = fit(self, &self.variables[at])?;
            using.given.push((name.clone(), self.variables[at].name.clone()));
            found.push(at);
        }
        found.into_iter().for_each(|at| _ = self.mention(at));
        Some(using)
    }

    fn fill_form(&mut self, form: &Form, using: &mut Use, size: usize) -> (String, Vec<Node>) {
        let text = using.rename(&self.choose_alternatives(&form.template));
        let mut pieces = text.split("<<");
        let (mut template, mut children) =
            (pieces.next().unwrap_or_default().to_string(), Vec::new());
        for (piece, size) in pieces.zip(self.shares(size, text.matches("<<").count())) {
            let (hole, rest) = piece.split_once(">>").expect("a hole is closed");
            children.push(self.hole(hole, &mut using.types, size));
            template += &format!("${rest}");
        }
        self.steps += text.len() / 8 * self.place.repeats;
        (template, children)
    }

    /// Replaces each `{{a // b}}` by one of its parts, the innermost first.
    fn choose_alternatives(&mut self, template: &str) -> String {
        let mut text = template.to_string();
        while let Some(start) = text.rfind("{{") {
            let end = start + text[start..].find("}}").expect("a choice is closed");
            let options: Vec<&str> = text[start + 2..end].split("//").collect();
            let chosen = self.choose(&options).trim().to_string();
            text.replace_range(start..end + 2, &chosen);
        }
        text
    }

    fn hole(&mut self, hole: &str, types: &mut Substitution, size: usize) -> Node {
        let (hole, bound) = hole.split_once(" with ").unwrap_or((hole, ""));
        let mut typed = |this: &mut Self, text| -> Vec<Binding> {
            bindings(text)
                .into_iter()
                .map(|(name, ty)| (name, this.instantiate(&ty, types)))
                .collect()
        };
        if let Some(shown) = hole.strip_prefix("show ") {
            let (name, ty) = typed(self, shown).remove(0);
            return self.observe(&name, &ty).unwrap_or(Node::leaf(&UNIT, "()"));
        }
        let bound = typed(self, bound);
        let (turns, written) = hole.strip_prefix("loop ").map_or((1, hole), |rest| (TURNS, rest));
        let ty = self.instantiate(&ty(written), types);
        // A loop with an empty body tests little.
        let size = if turns > 1 && self.place.repeats < TURNS * TURNS { size + 2 } else { size };
        self.within(|place| place.repeats *= turns, |this| this.expr_with(&bound, &ty, size))
    }
}
