//! The variants, records and effect types that a program can name: the library's, and its own.

use std::collections::BTreeMap;

use effc_base::text::{commas, join};

use crate::types::{Substitution, Type};

#[derive(Clone, Default)]
pub struct DataTypes(pub BTreeMap<String, Data>);

#[derive(Clone)]
pub struct Data {
    pub parameters: Vec<String>,
    pub shape: Shape,
}

#[derive(Clone)]
pub enum Shape {
    /// At least one constructor is not recursive.
    Variant(Vec<Constructor>),
    Record(Vec<(String, Type)>),
    /// With the name of a function from an integer to a new instance.
    Instance(String),
}

#[derive(Clone)]
pub struct Constructor {
    pub name: String,
    pub argument: Option<Type>,
    pub is_recursive: bool,
}

impl DataTypes {
    /// With the type's arguments in place of its parameters.
    pub fn shape(&self, ty: &Type) -> Option<Shape> {
        let Data { parameters, shape } = self.0.get(ty.head())?;
        let known: Substitution = parameters.iter().cloned().zip(ty.parts().to_vec()).collect();
        let mut shape = shape.clone();
        let members: Vec<&mut Type> = match &mut shape {
            Shape::Variant(all) => all.iter_mut().flat_map(|each| &mut each.argument).collect(),
            Shape::Record(fields) => fields.iter_mut().map(|(_, field)| field).collect(),
            Shape::Instance(_) => Vec::new(),
        };
        members.into_iter().for_each(|member| *member = member.substituted(&known));
        Some(shape)
    }

    /// Whether `=` and `to_string` see all of a value: it has no function, instance or abstract part.
    pub fn is_plain(&self, ty: &Type) -> bool {
        self.is_plain_within(ty, &mut Vec::new())
    }

    fn is_plain_within<'a>(&'a self, ty: &'a Type, entered: &mut Vec<&'a str>) -> bool {
        let members: Vec<&Type> = match self.0.get(ty.head()).map(|data| &data.shape) {
            _ if ty.is_variable() || entered.contains(&ty.head()) => Vec::new(),
            _ if ty.is_rigid() => return ty.head().starts_with("''"),
            Some(Shape::Variant(all)) => all.iter().flat_map(|each| &each.argument).collect(),
            Some(Shape::Record(fields)) => fields.iter().map(|(_, field)| field).collect(),
            None if ty.is_scalar() || ["string", "*", "list", "array"].contains(&ty.head()) => {
                Vec::new()
            }
            Some(Shape::Instance(_)) | None => return false,
        };
        entered.push(ty.head());
        ty.parts().iter().chain(members).all(|part| self.is_plain_within(part, entered))
    }

    /// A short value that names no variable, if the type has one.
    pub fn simplest(&self, ty: &Type) -> Option<String> {
        Some(match (ty.head(), ty.parts()) {
            ("int", _) => "1".into(),
            ("bool", _) => "true".into(),
            ("float", _) => "1.5".into(),
            ("char", _) => "'a'".into(),
            ("string", _) => "\"a\"".into(),
            ("list", _) => "[]".into(),
            ("array", _) => "[||]".into(),
            ("ref", [contents]) => format!("(ref {})", self.simplest(contents)?),
            ("->", [_, result]) => format!("(fun _ -> {})", self.simplest(result)?),
            ("=>", [_, result]) => format!("(handler _ -> {})", self.simplest(result)?),
            ("*", parts) => {
                let parts = parts.iter().map(|part| self.simplest(part));
                format!("({})", commas(parts.collect::<Option<Vec<_>>>()?))
            }
            _ => match self.shape(ty)? {
                Shape::Variant(all) => match all.into_iter().find(|each| !each.is_recursive)? {
                    Constructor { name, argument: Some(argument), .. } => {
                        format!("({name} {})", self.simplest(&argument)?)
                    }
                    Constructor { name, .. } => name,
                },
                Shape::Record(fields) => {
                    let fields = fields
                        .iter()
                        .map(|(name, ty)| Some(format!("{name} = {}", self.simplest(ty)?)));
                    format!("{{ {} }}", join(fields.collect::<Option<Vec<_>>>()?, "; "))
                }
                Shape::Instance(maker) => format!("({maker} 1)"),
            },
        })
    }
}
