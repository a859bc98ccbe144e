//! The types that exist before any source is read.

use std::rc::Rc;

use effc_base::source::Span;
use effc_syntax::tree::Name;

use super::Typer;
use super::scope::{TYPES, TypeName};
use crate::types::declarations::{
    Constructor, ConstructorId, Data, DataId, DataKind, Operation, OperationId,
};
use crate::types::store::{Former, Type, TypeId};

impl Typer<'_> {
    /// `span` is where they count as declared.
    pub(super) fn declare_builtin_types(&mut self, span: Span) {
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
            let parameters: Rc<[TypeId]> =
                (0..arity).map(|_| self.types().add(Type::Generic)).collect();
            let data = Data {
                name: name.into(),
                parameters: parameters.clone(),
                kind: DataKind::Primitive,
                is_abstract: matches!(id, DataId::BYTES | DataId::INT64),
                representation: None,
            };
            assert_eq!(self.program.declarations.data.push(data), id);
            let body = self.types().composite(Former::Data(id), parameters.clone());
            let meaning = TypeName { parameters, body, data: Some(id) };
            self.declare(&TYPES, &Name { text: name.into(), span }, meaning);
        }
        let unit = TypeName { parameters: Rc::new([]), body: self.types().unit(), data: None };
        self.declare(&TYPES, &Name { text: "unit".into(), span }, unit);

        let element = self.declarations().data[DataId::LIST].parameters[0];
        let list = self.types().composite(Former::Data(DataId::LIST), [element]);
        let pair = self.types().composite(Former::Tuple, [element, list]);
        self.builtin_variant(DataId::EMPTY, &[], span);
        self.builtin_variant(DataId::EXN, &[], span);
        let [exn, empty] = [DataId::EXN, DataId::EMPTY].map(|data| self.types().simple(data));
        let any = Operation::new(&Name { text: "exn".into(), span }, Rc::new([]), exn, empty);
        assert_eq!(self.program.declarations.operations.push(any), OperationId::ANY_EXCEPTION);
        self.builtin_variant(
            DataId::BOOL,
            &[(ConstructorId::FALSE, "false", None), (ConstructorId::TRUE, "true", None)],
            span,
        );
        self.builtin_variant(
            DataId::LIST,
            &[(ConstructorId::NIL, "[]", None), (ConstructorId::CONS, "::", Some(pair))],
            span,
        );
    }

    fn builtin_variant(
        &mut self,
        data: DataId,
        constructors: &[(ConstructorId, &str, Option<TypeId>)],
        span: Span,
    ) {
        let declarations = &mut self.program.declarations;
        for (index, &(id, name, argument)) in constructors.iter().enumerate() {
            let constructor =
                Constructor::new(&Name { text: name.into(), span }, data, index, argument);
            assert_eq!(declarations.constructors.push(constructor), id);
        }
        declarations.data[data].kind =
            DataKind::Variant(constructors.iter().map(|each| each.0).collect());
    }
}
