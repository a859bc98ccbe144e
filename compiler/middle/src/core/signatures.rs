//! What each operation and exit takes and gives. These are the checker's rules.

use effc_front::types::primitive::{MemoryOp, Service};

use super::{
    Callee, Definition, Exit, Function, FunctionId, Op, Prim, Program, RuntimeCall, Signature,
    Type, types,
};

impl Program {
    /// It can depend on the type of an array or a closure among the `operands` or the `results`. `None`
    /// if that is not one. A primitive whose types only the library declares takes what it is given.
    pub fn signature(&self, op: Op, operands: &[Type], results: &[Type]) -> Option<Signature> {
        let field = |shape, index: u32| self.shapes[shape].fields.get(index as usize).copied();
        let (params, results) = match op {
            Op::Prim(prim) => {
                let (params, result) = self.primitive(prim, operands, *results.first()?)?;
                (params, vec![result])
            }
            Op::Construct(shape) | Op::ConstructOpen(shape) => {
                (self.shapes[shape].fields.clone(), vec![Type::Case(shape)])
            }
            Op::Field(shape, index) => (vec![Type::Case(shape)], vec![field(shape, index)?]),
            Op::SetField(shape, index) => {
                (vec![Type::Case(shape), field(shape, index)?], Vec::new())
            }
            Op::Closure(code, _) => {
                (types(self.functions[code].params().get(..operands.len())?), results.into())
            }
            Op::GetGlobal(id) => (Vec::new(), vec![self.globals[id]]),
            Op::SetGlobal(id) => (vec![self.globals[id]], Vec::new()),
            Op::Position(_) => (Vec::new(), Vec::new()),
            Op::Call(Callee::Function(id)) => return Some(self.function_signature(id)),
            Op::Call(Callee::Closure(_)) => {
                let own = self.types.signature(*operands.first()?)?;
                ([&operands[..1], &own.params].concat(), own.results.clone())
            }
            Op::Call(Callee::Perform(id)) => {
                let operation = &self.operations[id];
                ([&operation.params[..], &[Type::POSITION]].concat(), vec![operation.result])
            }
            Op::Call(Callee::Handle(id)) => {
                let handler = &self.handlers[id];
                let body = types(self.functions[handler.body].params());
                let params = [&handler.environment[..], &handler.state, &body].concat();
                (params, self.functions[handler.value].results.clone())
            }
        };
        Some(Signature { params, results })
    }

    pub fn function_signature(&self, id: FunctionId) -> Signature {
        self.closure_signature(id, 0)
    }

    /// What an exit of the function takes.
    pub fn exit_params(
        &self,
        function: &Function,
        exit: &Exit,
        operands: &[Type],
    ) -> Option<Vec<Type>> {
        Some(match exit {
            Exit::Return(_) => function.results.clone(),
            Exit::TailCall(callee, _) => self.signature(Op::Call(*callee), operands, &[])?.params,
            Exit::Jump(target, _) => types(&function.blocks[*target].params),
            Exit::Leave(target, _) => types(self.functions[*target].params()),
            Exit::Switch(..) | Exit::Unreachable => operands.into(),
        })
    }

    fn primitive(&self, prim: Prim, operands: &[Type], result: Type) -> Option<(Vec<Type>, Type)> {
        use Type::{Big, Float, Int};
        let all = |ty: Type| vec![ty; operands.len()];
        let element = |array: Type, given: Type| match self.types.definition(array)? {
            Definition::Array(element) => Some(*element),
            Definition::FlatArray(_) => Some(given).filter(|field| !field.may_point()),
            Definition::Data(..) | Definition::Closure(_) => None,
        };
        Some(match (prim, operands) {
            (Prim::Big(_), _) => (all(Big), Big),
            // An integer of Eff 3 is a word where that has been tested.
            (
                Prim::Int(_) | Prim::BigCompare(_) | Prim::IsLarge | Prim::IsIndex | Prim::Narrow,
                _,
            ) => (all(Big), Int),
            (Prim::FloatCompare(_) | Prim::IeeeCompare(_), _) => (all(Float), Int),
            (Prim::Array, _) => {
                (operands.iter().map(|&each| element(result, each)).collect::<Option<_>>()?, result)
            }
            (Prim::ArrayMake, &[_, given]) => (vec![Int, element(result, given)?], result),
            (Prim::Memory(MemoryOp::ArrayGet), &[array, _]) => {
                (vec![array, Int], element(array, result)?)
            }
            (Prim::ArraySet, &[array, _, given]) => (vec![array, Big, element(array, given)?], Int),
            (Prim::Runtime(RuntimeCall::Service(Service::ArrayBlit)), &[from, _, to, ..]) => {
                let is_alike = self.types.definition(from)? == self.types.definition(to)?;
                is_alike.then_some((operands.into(), result))?
            }
            _ => (operands.into(), result),
        })
    }
}
