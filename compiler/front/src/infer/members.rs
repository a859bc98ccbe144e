//! Checks that one type repeats the constructors or fields of another, and makes them stand for those.

use effc_syntax::tree::TypeDeclaration;
use rustc_hash::FxHashSet;

use super::Typer;
use super::scope::TypeName;
use crate::types::declarations::{ConstructorId, DataId, DataKind};
use crate::types::store::{Former, TypeId};

/// The types that one signature has made, which stand for their representations while it is matched.
pub type Hidden = FxHashSet<DataId>;

impl Typer<'_> {
    /// Whether a type of the signature is the module's, once the hidden types are seen through.
    pub fn agrees(&mut self, specified: TypeId, actual: TypeId, hidden: &Hidden) -> bool {
        self.unveiled(|typer| {
            let mut both = [typer.seen_through(specified, hidden), actual];
            for around in typer.unit.revealed.clone() {
                both = both.map(|ty| typer.seen_through(ty, &around));
            }
            typer.types().unify(both[0], both[1]).is_ok()
        })
    }

    fn seen_through(&mut self, ty: TypeId, hidden: &Hidden) -> TypeId {
        let data = &self.program.declarations.data;
        let definition = |id: DataId| {
            let meaning = data[id].representation.filter(|_| hidden.contains(&id))?;
            Some((data[id].parameters.clone(), meaning))
        };
        self.program.types.expand(ty, &definition)
    }

    pub fn unveiled<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let veil = std::mem::take(&mut self.types().veil);
        let result = check(self);
        self.types().veil = veil;
        result
    }

    /// For the types of a functor's parameter, which no type before `first` mentions.
    pub fn make_synonyms(&mut self, hidden: &mut Hidden, first: TypeId) {
        let all = hidden.drain().filter_map(|id| {
            let data = &mut self.program.declarations.data[id];
            let meaning = data.representation?;
            // Nothing may look behind one that is abstract.
            data.representation.take_if(|_| matches!(data.kind, DataKind::Primitive));
            Some((id, (data.parameters.clone(), meaning)))
        });
        self.program.types.add_synonyms(all.collect(), first);
    }

    pub fn represent(&mut self, data: DataId, ty: TypeId) {
        self.program.declarations.data[data].representation = Some(self.closed_over(data, ty));
    }

    /// For `type t = M.t = A | B`: checks the members as `written` has them, and declares `M.t`'s.
    pub fn repeat_members(
        &mut self,
        declaration: &TypeDeclaration,
        written: DataId,
        meaning: &TypeName,
        hidden: &mut Hidden,
    ) {
        let own = self.declarations().data[written].parameters.clone();
        let ty = self.types().substitute(meaning.body, &meaning.parameters, &own);
        self.represent(written, ty);
        match self.program.types.data_of(ty).filter(|_| self.link_members(written, hidden)) {
            Some(data) => self.declare_members(data, written),
            None => {
                let title =
                    format!("this does not repeat the definition of `{}`", self.writer().write(ty));
                self.refuse(declaration.name.span, title);
            }
        }
    }

    /// Makes each constructor of `view` stand for that of its representation. Gives whether the two
    /// types have the same members.
    pub fn link_members(&mut self, view: DataId, hidden: &mut Hidden) -> bool {
        let Some(ty) = self.declarations().data[view].representation else { return false };
        let Some(data) = self.program.types.data_of(ty) else { return false };
        let arguments =
            self.program.types.parts(ty, Former::Data(data)).cloned().unwrap_or_default();
        let kinds = [view, data].map(|id| &self.program.declarations.data[id].kind);
        match kinds {
            [DataKind::Variant(mine), DataKind::Variant(theirs)]
                if mine.len() == theirs.len() && data != DataId::EXN =>
            {
                let pairs: Vec<_> = mine.iter().copied().zip(theirs.clone()).collect();
                pairs.into_iter().all(|(mine, theirs)| {
                    let argument = self.declarations().constructors[theirs].argument;
                    let argument =
                        argument.map(|ty| self.program.member_type(data, ty, &arguments));
                    self.link_constructor(mine, theirs, argument, hidden)
                })
            }
            [DataKind::Record(mine), DataKind::Record(theirs)] if mine.len() == theirs.len() => {
                let names =
                    mine.iter().zip(theirs).map(|(one, other)| (one.name.span, other.name.span));
                self.index.twins.extend(names);
                let pairs = mine.iter().zip(theirs).map(|(mine, theirs)| {
                    let is_alike =
                        mine.name.text == theirs.name.text && mine.is_mutable == theirs.is_mutable;
                    (is_alike && self.may_name(theirs.name.span), mine.ty, theirs.ty)
                });
                pairs.collect::<Vec<_>>().into_iter().all(|(is_alike, mine, theirs)| {
                    let theirs = self.program.member_type(data, theirs, &arguments);
                    is_alike && self.link_field(mine, theirs, hidden)
                })
            }
            [DataKind::Effect(mine), DataKind::Effect(theirs)] => {
                let operations = &self.program.declarations.operations;
                mine.len() == theirs.len()
                    && mine.iter().zip(theirs).all(|(&mine, &theirs)| {
                        let theirs = &operations[theirs];
                        operations[mine].name == theirs.name && self.may_name(theirs.span)
                    })
            }
            _ => false,
        }
    }

    /// `argument` is the type that the original takes, in the view's terms.
    pub fn link_constructor(
        &mut self,
        view: ConstructorId,
        original: ConstructorId,
        argument: Option<TypeId>,
        hidden: &mut Hidden,
    ) -> bool {
        let [mine, theirs] =
            [view, original].map(|id| self.declarations().constructors[id].clone());
        self.program.declarations.constructors[view].original = theirs.original.or(Some(original));
        self.index.twins.extend((mine.name == theirs.name).then_some((mine.span, theirs.span)));
        let is_alike = mine.name == theirs.name || theirs.exception.is_some();
        if !is_alike || mine.has_record != theirs.has_record || !self.may_name(theirs.span) {
            return false;
        }
        let Some((specified, actual)) = mine.argument.zip(argument) else {
            return mine.argument.is_none() && argument.is_none();
        };
        let Some(record) = self.program.types.data_of(specified).filter(|_| mine.has_record) else {
            return self.agrees(specified, actual, hidden);
        };
        // The record has the parameters of its variant, under other names for the hidden ones.
        let given =
            self.program.types.parts(specified, Former::Data(record)).cloned().unwrap_or_default();
        let given: Vec<_> = given.iter().map(|&ty| self.program.types.find(ty)).collect();
        let own = self.declarations().data[record].parameters.clone();
        self.program.declarations.data[record].representation =
            Some(self.types().substitute(actual, &given, &own));
        hidden.insert(record);
        self.link_members(record, hidden)
    }
}
