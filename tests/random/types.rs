//! Types as the generator sees them, read from and written in Eff's notation.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use effc_base::text::{commas, join};

pub const INT: Type = Type::simple("int");
pub const BOOL: Type = Type::simple("bool");
pub const FLOAT: Type = Type::simple("float");
pub const CHAR: Type = Type::simple("char");
pub const STRING: Type = Type::simple("string");
pub const EMPTY: Type = Type::simple("empty");
pub const UNIT: Type = Type::simple("*");

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    /// Stands for any type. With two quotes, as in `''a`, it stands for any that can be compared.
    Variable(String),
    /// The head is a type's name, `*`, `->` or `=>`. Inside a polymorphic function it may also be
    /// the name of one of that function's variables, which is *rigid* there.
    Built(Cow<'static, str>, Vec<Type>),
}

pub type Substitution = BTreeMap<String, Type>;

impl Type {
    const fn simple(name: &'static str) -> Self {
        Self::Built(Cow::Borrowed(name), Vec::new())
    }

    pub fn new(head: impl Into<Cow<'static, str>>, parts: impl Into<Vec<Self>>) -> Self {
        Self::Built(head.into(), parts.into())
    }

    pub fn function(parameters: &[Self], result: Self) -> Self {
        parameters.iter().rfold(result, |result, each| Self::new("->", [each.clone(), result]))
    }

    /// `None` if the text is not a type that the generator knows how to read.
    pub fn parse(text: &str) -> Option<Self> {
        let spaced = ["(", ")", ","]
            .iter()
            .fold(text.to_string(), |text, mark| text.replace(mark, &format!(" {mark} ")));
        let mut parser = Parser { tokens: spaced.split_whitespace().rev().collect() };
        parser.arrow().filter(|_| parser.tokens.is_empty())
    }

    pub fn head(&self) -> &str {
        match self {
            Self::Variable(name) => name,
            Self::Built(head, _) => head,
        }
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Variable(_) => &[],
            Self::Built(_, parts) => parts,
        }
    }

    pub fn is_variable(&self) -> bool {
        matches!(self, Self::Variable(_))
    }

    pub fn is_rigid(&self) -> bool {
        !self.is_variable() && self.head().starts_with('\'')
    }

    pub fn is_scalar(&self) -> bool {
        [INT, BOOL, FLOAT, CHAR].contains(self)
    }

    /// Whether it is a function that is given functions, perhaps inside data.
    pub fn is_higher_order(&self) -> bool {
        self.uncurried().0.iter().any(|each| each.mentions(&|part| part.head() == "->"))
    }

    /// Whether the test holds of this type or of one that it is written with.
    pub fn mentions(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.mentions(test))
    }

    /// The parameters of a curried function, and its result.
    pub fn uncurried(&self) -> (Vec<&Self>, &Self) {
        let (mut parameters, mut result) = (Vec::new(), self);
        while let ("->", [parameter, rest]) = (result.head(), result.parts()) {
            parameters.push(parameter);
            result = rest;
        }
        (parameters, result)
    }

    /// What a function gives for so many arguments.
    pub fn after(&self, arguments: usize) -> &Self {
        (0..arguments).fold(self, |ty, _| &ty.parts()[1])
    }

    /// Extends the substitution so that it turns this type into `target`, which has no variables.
    pub fn matched(&self, target: &Self, known: &Substitution) -> Option<Substitution> {
        match self {
            Self::Variable(name) => match known.get(name) {
                Some(ty) => (ty == target).then(|| known.clone()),
                None => Some(
                    known.clone().into_iter().chain([(name.clone(), target.clone())]).collect(),
                ),
            },
            Self::Built(head, parts)
                if head == target.head() && parts.len() == target.parts().len() =>
            {
                let mut pairs = parts.iter().zip(target.parts());
                pairs.try_fold(known.clone(), |known, (part, target)| part.matched(target, &known))
            }
            Self::Built(..) => None,
        }
    }

    /// With each outermost part for which `replace` has an answer replaced by it.
    pub fn rewritten(&self, replace: &mut dyn FnMut(&Self) -> Option<Self>) -> Self {
        replace(self).unwrap_or_else(|| match self {
            Self::Variable(_) => self.clone(),
            Self::Built(head, parts) => Self::Built(
                head.clone(),
                parts.iter().map(|part| part.rewritten(replace)).collect(),
            ),
        })
    }

    pub fn substituted(&self, substitution: &Substitution) -> Self {
        self.rewritten(&mut |ty| substitution.get(ty.head()).filter(|_| ty.is_variable()).cloned())
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.head(), self.parts()) {
            ("*", []) => write!(f, "unit"),
            (operator @ ("*" | "->" | "=>"), parts) => {
                write!(f, "({})", join(parts, &format!(" {operator} ")))
            }
            (name, []) => write!(f, "{name}"),
            (name, [only]) => write!(f, "{only} {name}"),
            (name, parts) => write!(f, "({}) {name}", commas(parts)),
        }
    }
}

struct Parser<'a> {
    /// The next is last.
    tokens: Vec<&'a str>,
}

impl Parser<'_> {
    fn skip(&mut self, token: &str) -> bool {
        self.tokens.pop_if(|next| *next == token).is_some()
    }

    fn separated(
        &mut self,
        separator: &str,
        part: fn(&mut Self) -> Option<Type>,
    ) -> Option<Vec<Type>> {
        let mut parts = vec![part(self)?];
        while self.skip(separator) {
            parts.push(part(self)?);
        }
        Some(parts)
    }

    fn arrow(&mut self) -> Option<Type> {
        let mut factors = self.separated("*", Self::applied)?;
        let left = if factors.len() == 1 { factors.remove(0) } else { Type::new("*", factors) };
        match ["->", "=>"].into_iter().find(|arrow| self.skip(arrow)) {
            Some(arrow) => Some(Type::new(arrow, [left, self.arrow()?])),
            None => Some(left),
        }
    }

    fn applied(&mut self) -> Option<Type> {
        let mut arguments = Vec::new();
        if self.skip("(") {
            arguments = self.separated(",", Self::arrow).filter(|_| self.skip(")"))?;
        }
        let is_name = |token: &mut &str| {
            token.chars().all(|each| each.is_alphanumeric() || "'_.".contains(each))
        };
        while let Some(name) = self.tokens.pop_if(is_name) {
            arguments = vec![match name {
                "unit" => UNIT,
                _ if name.starts_with('\'') => Type::Variable(name.into()),
                _ => Type::new(name.to_string(), arguments),
            }];
        }
        arguments.pop().filter(|_| arguments.is_empty())
    }
}
