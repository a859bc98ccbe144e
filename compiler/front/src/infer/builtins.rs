//! The types that exist before any source is read.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::tree::Name;

use super::Typer;
use super::scope::{TYPES, TypeName};
use crate::types::declarations::{
    Constructor, ConstructorId, Data, DataId, DataKind, Operation, OperationId,
};
use crate::types::store::{Former, Type};

impl Typer<'_> {
    /// `span` is where they count as declared.
    pub fn declare_builtin_types(&mut self, span: Span) {
        let builtins = [
            (DataId::INT, "int", 0),
            (DataId::FLOAT, "float", 0),
            (DataId::STRING, "string", 0),
            (DataId::CHAR, "char", 0),
            (DataId::BYTES, "bytes", 0),
            (DataId::ARRAY, "array", 1),
            (DataId::EMPTY, "empty", 0),
            (DataId::BOOL, "bool", 0),
            (DataId::LIST, "list", 1),
            (DataId::INT64, "int64", 0),
            (DataId::EXN, "exn", 0),
        ];
        for (id, name, arity) in builtins {
            let data = Data::new(
                name.into(),
                (0..arity).map(|_| self.types().add(Type::Generic)).collect(),
            );
            let (parameters, is_abstract) =
                (data.parameters.clone(), matches!(id, DataId::BYTES | DataId::INT64));
            assert_eq!(self.program.declarations.data.push(Data { is_abstract, ..data }), id);
            let body = self.types().composite(Former::Data(id), parameters.clone());
            let meaning = TypeName { parameters, body, data: Some(id) };
            self.declare(&TYPES, &Name { text: name.into(), span }, meaning);
        }
        let unit = TypeName { parameters: Rc::new([]), body: self.types().unit(), data: None };
        self.declare(&TYPES, &Name { text: "unit".into(), span }, unit);

        let element = self.declarations().data[DataId::LIST].parameters[0];
        let list = self.types().composite(Former::Data(DataId::LIST), [element]);
        let pair = self.types().composite(Former::Tuple, [element, list]);
        let [exn, empty] = [DataId::EXN, DataId::EMPTY].map(|data| self.types().simple(data));
        let any = Operation::new(&Name { text: "exn".into(), span }, Rc::new([]), exn, empty);
        assert_eq!(self.program.declarations.operations.push(any), OperationId::ANY_EXCEPTION);
        let bools = [(ConstructorId::FALSE, "false", None), (ConstructorId::TRUE, "true", None)];
        let lists = [(ConstructorId::NIL, "[]", None), (ConstructorId::CONS, "::", Some(pair))];
        let variants: [(DataId, &[_]); 4] = [
            (DataId::EMPTY, &[]),
            (DataId::EXN, &[]),
            (DataId::BOOL, &bools),
            (DataId::LIST, &lists),
        ];
        let declarations = &mut self.program.declarations;
        for (data, all) in variants {
            for (index, &(id, name, argument)) in all.iter().enumerate() {
                let constructor =
                    Constructor::new(&Name { text: name.into(), span }, data, index, argument);
                let constructor = Constructor { has_tuple: argument.is_some(), ..constructor };
                assert_eq!(declarations.constructors.push(constructor), id);
            }
            declarations.data[data].kind = DataKind::Variant(all.iter().map(|it| it.0).collect());
        }
    }
}
