//! Chooses types, and tells which have values that the generator can write.

use super::Generator;
use crate::library::is_built_in;
use crate::types::{BOOL, CHAR, FLOAT, INT, STRING, Substitution, Type, UNIT};

impl Generator {
    pub fn or_any(&mut self, wanted: Option<&Type>) -> Type {
        wanted.cloned().unwrap_or_else(|| self.any_type())
    }

    /// Mostly one that the program already uses.
    pub fn any_type(&mut self) -> Type {
        let chosen = match self.below(10) {
            0..=2 if !self.place.rigid.is_empty() => self.random.choice(&self.place.rigid).cloned(),
            0..=3 => Some(INT),
            4..=6 => self.random.choice(&self.mix.types).cloned(),
            7 | 8 => self
                .find_variable(|this, each| !each.is_polymorphic() && this.can_make(&each.ty))
                .map(|at| self.variables[at].ty.clone())
                .filter(|ty| self.depth_of(ty) < 4),
            _ => None,
        };
        chosen.unwrap_or_else(|| self.new_type(1))
    }

    /// One that can be compared.
    pub fn plain_type(&mut self) -> Type {
        let ty = self.any_type();
        if self.data.is_plain(&ty) { ty } else { self.base_type() }
    }

    pub fn base_type(&mut self) -> Type {
        self.choose(&[INT, INT, INT, FLOAT, FLOAT, BOOL, STRING, CHAR])
    }

    pub fn new_type(&mut self, depth: usize) -> Type {
        if depth == 0 {
            return match self.below(12) {
                0 => Some(UNIT),
                1..=6 => self.random.choice(&self.place.rigid).cloned(),
                7 | 8 => self.random.choice(&self.mix.types).cloned(),
                _ => None,
            }
            .unwrap_or_else(|| self.base_type());
        }
        let (head, count): (String, _) = match self.below(20) {
            0..=3 => return self.new_type(depth - 1),
            4..=6 => ("*".into(), self.width(2)),
            7..=9 => ("list".into(), 1),
            10 | 11 => ("ref".into(), 1),
            12 => ("array".into(), 1),
            13 => ("option".into(), 1),
            14 | 15 => ("->".into(), 2),
            16 if self.mix.has_handlers && self.one_in(3) => ("=>".into(), 2),
            16 | 17 => return self.library_type().unwrap_or(FLOAT),
            _ => {
                // The library's modules have types too, but naming one loads it.
                let own = self.data.0.iter().filter(|(name, _)| !name.contains('.'));
                let own: Vec<_> =
                    own.map(|(name, data)| (name.clone(), data.parameters.len())).collect();
                self.choose(&own)
            }
        };
        let part = |_| if count > 4 { self.base_type() } else { self.new_type(depth - 1) };
        Type::new(head, (0..count).map(part).collect::<Vec<_>>())
    }

    /// An abstract type of one of the program's modules.
    fn library_type(&mut self) -> Option<Type> {
        let module = self.choose(&self.mix.modules.clone());
        let exports = self.library.values.iter().filter(|each| each.module == module);
        let results = exports.map(|each| each.ty.uncurried().1);
        let abstract_types: Vec<_> = results.filter(|ty| ty.head().contains('.')).collect();
        let chosen = self.random.choice(abstract_types)?;
        let parts: Vec<Type> = chosen.parts().iter().map(|_| self.base_type()).collect();
        Some(Type::new(chosen.head().to_string(), parts)).filter(|ty| self.can_make(ty))
    }

    fn depth_of(&self, ty: &Type) -> usize {
        ty.parts().iter().map(|part| 1 + self.depth_of(part)).max().unwrap_or(0)
    }

    /// Whether [`Self::expr`] can give a value of the type, here or in any inner scope.
    pub fn can_make(&self, ty: &Type) -> bool {
        let from_parts = match (ty.head(), ty.parts()) {
            ("->" | "=>", [_, result]) => self.can_make(result),
            (head, parts) => {
                let is_concrete =
                    is_built_in(ty) || ty.is_rigid() || self.data.0.contains_key(head);
                parts.iter().all(|part| self.can_make(part))
                    && (is_concrete || !self.makers(ty).is_empty())
            }
        };
        from_parts || self.variables.iter().any(|each| each.ty == *ty && each.steps == 0)
    }

    /// Like [`Type::matched`], where a variable stands only for a type that it may.
    pub fn fit(&self, pattern: &Type, target: &Type, known: &Substitution) -> Option<Substitution> {
        let is_allowed = |(name, ty): (&String, &Type)| {
            self.can_make(ty) && (!name.starts_with("''") || self.data.is_plain(ty))
        };
        pattern.matched(target, known).filter(|found| found.iter().all(is_allowed))
    }

    /// Chooses a type for each variable that has none yet.
    pub fn instantiate(&mut self, ty: &Type, known: &mut Substitution) -> Type {
        ty.rewritten(&mut |part| {
            let Type::Variable(name) = part else { return None };
            let choose =
                || if name.starts_with("''") { self.plain_type() } else { self.any_type() };
            Some(known.entry(name.clone()).or_insert_with(choose).clone())
        })
    }

    /// The type as an annotation, if it has no variables, whose scope would differ.
    pub fn written(&self, ty: &Type) -> Option<String> {
        let alias = self.aliases.iter().find(|(_, own)| own == ty);
        let text = alias.map_or_else(|| ty.to_string(), |(name, _)| name.clone());
        (!ty.mentions(&Type::is_rigid)).then_some(text)
    }
}
