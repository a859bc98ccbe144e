//! Patterns for any type.

use std::collections::HashMap;

use super::Generator;
use super::scope::Binding;
use crate::data::Shape;
use crate::tree::replace_words;
use crate::types::{CHAR, Type};

/// What some patterns may be, and what they have bound.
pub struct Patterns {
    pub is_refutable: bool,
    pub bound: Vec<Binding>,
    /// An alternative's variables may have to become wildcards, and `p as _` is no pattern.
    is_alternative: bool,
}

impl Patterns {
    pub fn irrefutable() -> Self {
        Self { is_refutable: false, bound: Vec::new(), is_alternative: false }
    }

    pub fn refutable() -> Self {
        Self { is_refutable: true, ..Self::irrefutable() }
    }
}

impl Generator {
    /// Like [`Self::pattern`], but never a bare wildcard.
    pub fn naming_pattern(&mut self, ty: &Type, depth: usize, made: &mut Patterns) -> String {
        match self.pattern(ty, depth, made) {
            wildcard if wildcard == "_" => self.variable_pattern(ty, made),
            pattern => pattern,
        }
    }

    /// It needs no further parentheses.
    pub fn pattern(&mut self, ty: &Type, depth: usize, made: &mut Patterns) -> String {
        let special = match self.below(20) {
            0 if !made.is_alternative && depth > 0 => {
                let inner = self.pattern(ty, depth - 1, made);
                Some(format!("({inner} as {})", self.variable_pattern(ty, made)))
            }
            1 => self
                .written(ty)
                .map(|written| format!("({} : {written})", self.pattern(ty, depth, made))),
            2 | 3 if made.is_refutable && depth > 0 => Some(self.alternatives(ty, depth - 1, made)),
            4..=6 if made.is_refutable => None,
            _ => self.shape_pattern(ty, depth, made),
        };
        let odds_of_wildcard = if made.is_refutable { 2 } else { 8 };
        special.unwrap_or_else(|| {
            if self.one_in(odds_of_wildcard) { "_".into() } else { self.variable_pattern(ty, made) }
        })
    }

    pub fn variable_pattern(&mut self, ty: &Type, made: &mut Patterns) -> String {
        let name = self.name(if ty.head() == "ref" { "r" } else { "x" });
        made.bound.push((name.clone(), ty.clone()));
        name
    }

    fn shape_pattern(&mut self, ty: &Type, depth: usize, made: &mut Patterns) -> Option<String> {
        if made.is_refutable && *ty == CHAR && self.one_in(3) {
            return Some(self.choose(&["('a' .. 'z')", "('0' .. 'A')", "('b' .. '\\255')"]).into());
        }
        if made.is_refutable
            && let Some(literal) = self.literal_pattern(ty)
        {
            return Some(literal.into());
        }
        let depth = depth.checked_sub(1)?;
        let shape = self.data.shape(ty);
        let mut parts = |this: &mut Self, types: &[Type]| -> Vec<String> {
            types.iter().map(|ty| this.pattern(ty, depth, made)).collect()
        };
        Some(match (ty.head(), ty.parts(), shape) {
            ("*", types, _) => format!("({})", parts(self, types).join(", ")),
            (_, _, Some(Shape::Record(mut fields))) => {
                self.random.shuffle(&mut fields);
                fields.truncate(1 + self.below(fields.len() + 1));
                let field =
                    |(name, ty): (String, Type)| format!("{name} = {}", parts(self, &[ty])[0]);
                let fields: Vec<String> = fields.into_iter().map(field).collect();
                format!("{{ {}{} }}", fields.join("; "), self.choose(&["", "; _"]))
            }
            (_, _, Some(Shape::Variant(all))) if all.len() == 1 || made.is_refutable => {
                let chosen = self.choose(&all);
                match chosen.argument {
                    Some(ty) => format!("({} {})", chosen.name, self.pattern(&ty, depth + 1, made)),
                    None => chosen.name,
                }
            }
            ("list", [element], _) if made.is_refutable => {
                let (count, is_open) = (self.below(3), self.one_in(2));
                let mut each = |ty: &Type| self.pattern(ty, depth, made);
                if is_open {
                    format!("({} :: {})", each(element), each(ty))
                } else {
                    format!(
                        "[{}]",
                        (0..count).map(|_| each(element)).collect::<Vec<_>>().join("; ")
                    )
                }
            }
            _ => return None,
        })
    }

    /// Two patterns are made apart. Then their variables are paired by type, and the rest dropped.
    fn alternatives(&mut self, ty: &Type, depth: usize, made: &mut Patterns) -> String {
        let [(left, first), (right, mut second)] = [(); 2].map(|()| {
            let mut own = Patterns { is_alternative: true, ..Patterns::refutable() };
            (self.pattern(ty, depth + usize::from(depth == 0), &mut own), own.bound)
        });
        let mut names = HashMap::new();
        for (name, ty) in first {
            match second.iter().rposition(|(_, own)| *own == ty) {
                Some(at) => {
                    names.insert(second.remove(at).0, name.clone());
                    made.bound.push((name, ty));
                }
                None => _ = names.insert(name, "_".into()),
            }
        }
        names.extend(second.into_iter().map(|(name, _)| (name, "_".into())));
        replace_words(&format!("({left} | {right})"), |word| names.get(word).cloned())
    }

    /// A pattern for each way to build the type, which names every part. `None` if it has only one.
    pub fn constructor_patterns(&mut self, ty: &Type) -> Option<Vec<(String, Vec<Binding>)>> {
        let constructors = match (ty.head(), self.data.shape(ty)) {
            ("list", _) => {
                let parts =
                    vec![(self.name("x"), ty.parts()[0].clone()), (self.name("xs"), ty.clone())];
                let cons = format!("{} :: {}", parts[0].0, parts[1].0);
                return Some(vec![("[]".into(), Vec::new()), (cons, parts)]);
            }
            (_, Some(Shape::Variant(all))) => all,
            _ => return None,
        };
        let patterns = constructors.into_iter().map(|each| {
            let Some(argument) = each.argument else { return (each.name, Vec::new()) };
            let types = if argument.head() == "*" {
                argument.parts()
            } else {
                std::slice::from_ref(&argument)
            };
            let mut made = Patterns::irrefutable();
            let names: Vec<_> =
                types.iter().map(|ty| self.variable_pattern(ty, &mut made)).collect();
            (format!("{} ({})", each.name, names.join(", ")), made.bound)
        });
        Some(patterns.collect())
    }
}
