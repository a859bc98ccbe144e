//! Calls to the program's functions and the library's, which are both known by their types.

use super::Generator;
use super::effects::Effect;
use super::scope::Variable;
use crate::library::Export;
use crate::tree::{Node, holes};
use crate::types::{INT, Substitution, Type, UNIT};

/// About how many a function of the library takes.
const LIBRARY_STEPS: usize = 30;

impl Generator {
    pub fn call(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        let at = self.find_variable(|this, each| {
            each.ty.head() == "->" && this.arity_for(&each.ty, wanted).is_some_and(|(n, _)| n > 0)
        })?;
        let call = self.apply(&self.variables[at].clone(), wanted, size)?;
        self.mention(at);
        Some(call)
    }

    /// How many arguments make a function give what is wanted.
    fn arity_for(&self, ty: &Type, wanted: Option<&Type>) -> Option<(usize, Substitution)> {
        let (all, none) = (ty.uncurried().0.len(), Substitution::new());
        let Some(wanted) = wanted else { return Some((all, none)) };
        (0..=all).rev().find_map(|count| Some((count, self.fit(ty.after(count), wanted, &none)?)))
    }

    pub fn apply(&mut self, callee: &Variable, wanted: Option<&Type>, size: usize) -> Option<Node> {
        let (mut count, mut known) = self.arity_for(&callee.ty, wanted)?;
        if wanted.is_none() && count > 1 && callee.needs.is_empty() && self.one_in(8) {
            count = 1 + self.below(count - 1);
        }
        let parameters = &callee.ty.uncurried().0[..count];
        // Types are chosen so that the variables in scope can be the arguments.
        for parameter in parameters.iter().filter(|each| !each.is_variable()) {
            let fit = |this: &Self, each: &Variable| {
                (!each.is_polymorphic()).then(|| this.fit(parameter, &each.ty, &known)).flatten()
            };
            if let Some(at) = self.find_variable(|this, each| fit(this, each).is_some()) {
                known = fit(self, &self.variables[at])?;
            }
        }
        let types: Vec<Type> =
            parameters.iter().map(|ty| self.instantiate(ty, &mut known)).collect();
        let result = self.instantiate(callee.ty.after(count), &mut known);
        if !types.iter().all(|ty| self.can_make(ty)) {
            return None;
        }
        let shares = self.shares(size, count);
        let arguments = parameters.iter().zip(&types).zip(shares);
        let arguments = arguments.map(|((declared, ty), size)| match ty.head() {
            "int" if callee.takes_small_ints && !declared.is_variable() => self.small_int(size),
            // A function that handles effects is given something that performs them.
            "->" if !callee.provides.is_empty() => {
                self.under(&callee.provides, |this| this.lambda(ty, size + 6))
            }
            "->" if self.place.closures_perform && !self.one_in(4) => self.lambda(ty, size + 2),
            _ => self.expr(ty, size),
        });
        let template = callee.name.clone() + &" $".repeat(count);
        Some(Node::new(&result, template, arguments.collect::<Vec<_>>()))
    }

    fn small_int(&mut self, size: usize) -> Node {
        if self.one_in(2) {
            return Node::leaf(&INT, self.below(4).to_string());
        }
        self.fill(&INT, "$ land 3", &[INT], size)
    }

    /// A function of one of the program's modules.
    pub fn library_call(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        let module = self.choose(&self.mix.modules.clone());
        let call = |this: &mut Self, wanted| {
            this.library_call_where(|each| each.module == module, wanted, size)
        };
        // Most of a module's functions give types that nothing asks for.
        match wanted {
            Some(ty) if !module.is_empty() && self.one_in(2) => {
                call(self, None).map(|call| self.convert(call, ty))
            }
            _ => call(self, wanted),
        }
    }

    /// Several calls into one module, each of which can be given the results of those before.
    pub fn library_tour(&mut self) -> Node {
        let (module, mark) = (self.choose(&self.mix.modules.clone()), self.variables.len());
        self.scoped(&[], |this| {
            let mut children = Vec::new();
            for _ in 0..3 + this.below(4) {
                if let Some(call) = this.library_call_where(|each| each.module == module, None, 3) {
                    let Node { template, children: values, .. } = this.definition_of(vec![call]);
                    children.push(Node::optional(template + " in\n", values));
                }
            }
            children.extend(this.showings(mark));
            Node::new(&UNIT, format!(" {}()", "$".repeat(children.len())), children)
        })
    }

    pub fn library_call_where(
        &mut self,
        test: impl Fn(&Export) -> bool,
        wanted: Option<&Type>,
        size: usize,
    ) -> Option<Node> {
        let exports: Vec<&Export> = self.library.values.iter().filter(|each| test(each)).collect();
        (0..4).find_map(|_| {
            let export = *self.random.choice(&exports)?;
            // Such a function fits everywhere, and would crowd out the others.
            let is_declined = wanted.is_some() && export.ty.uncurried().1.is_variable();
            let needs_handler = !export.failures.is_empty() && !self.mix.has_handlers;
            if (export.stops && !self.mix.may_fail)
                || ((is_declined || needs_handler) && !self.one_in(3))
            {
                return None;
            }
            self.call_export(export, wanted, size)
        })
    }

    /// With a handler for its failures, unless there is one already or the program may fail.
    fn call_export(&mut self, export: &Export, wanted: Option<&Type>, size: usize) -> Option<Node> {
        let callee = Variable::from(export);
        let (count, _) = self.arity_for(&callee.ty, wanted)?;
        let is_partial = count < callee.ty.uncurried().0.len();
        if !self.can_use(&callee) || (is_partial && !export.is_total()) {
            return None;
        }
        self.steps += LIBRARY_STEPS * self.place.repeats;
        let call = self.apply(&callee, wanted, size)?;
        let is_handled = |name: &String| {
            let mut handled = self.place.handled.iter();
            handled.any(|each| matches!(each, Effect::Operation(it) if it.name == *name))
        };
        if export.failures.iter().all(is_handled) || (self.mix.may_fail && self.one_in(4)) {
            return Some(call);
        }
        let ty = call.ty.clone();
        if (wanted.is_none() && ty.head() == "->") || !self.can_make(&ty) {
            return export.ty.uncurried().0.iter().all(|each| **each == INT).then_some(call);
        }
        if self.in_ocaml() {
            let template = "try $ with problem -> print_string (Printexc.to_string problem); $";
            return Some(Node::new(&ty, template, [call, self.leaf(&ty)]));
        }
        let clause = |name: &String| format!("| effect ({name} _) _ -> $ ");
        let clauses: String = export.failures.iter().map(clause).collect();
        let fallbacks = self.exprs(&vec![ty.clone(); export.failures.len()], 0);
        Some(Node::new(&ty, format!("handle $ with {clauses}"), [vec![call], fallbacks].concat()))
    }

    /// The functions of the library that can give this abstract type.
    pub fn makers(&self, ty: &Type) -> Vec<&'static Export> {
        let fits =
            |each: &&Export| self.fit(each.ty.uncurried().1, ty, &Substitution::new()).is_some();
        self.library.makers(ty).filter(fits).collect()
    }

    pub fn abstract_value(&mut self, ty: &Type, size: usize) -> Option<Node> {
        let maker = self.random.choice(self.makers(ty))?;
        let mut callee = Variable::from(maker);
        // Each leaf would otherwise bring several more.
        callee.provides.retain(|_| size > 0);
        self.apply(&callee, Some(ty), size)
    }

    /// Shows an operation on numbers for a run of values of one operand, while the others are
    /// constants. Compilers have special code for those.
    pub fn tabulation(&mut self, wanted: Option<&Type>, _size: usize) -> Option<Node> {
        let is_arithmetic = |each: &&Export| {
            let (parameters, result) = each.ty.uncurried();
            let is_number = |ty: &Type| ["int", "float"].contains(&ty.head());
            let is_binary = parameters.len() == 2 && parameters.iter().all(|ty| is_number(ty));
            is_binary && is_number(result) && each.is_total()
        };
        wanted.is_none_or(|ty| *ty == UNIT).then_some(())?;
        let export = self
            .random
            .choice(self.library.values.iter().filter(is_arithmetic).collect::<Vec<_>>())?;
        let ((parameters, result), varied) = (export.ty.uncurried(), self.below(2));
        let rows = (0..3).map(|_| {
            let mut operands = ["operand"; 2];
            operands[1 - varied] = self.any_literal(parameters[1 - varied])?;
            self.observe(&format!("({} {})", export.name, operands.join(" ")), result)
        });
        let mut children: Vec<Node> = rows.collect::<Option<_>>()?;
        let values = (0..8).map(|_| self.any_literal(parameters[varied]));
        let values = values.collect::<Option<Vec<_>>>()?.join("; ");
        let template = format!("iter (fun operand -> {}) $", holes(children.len(), "; "));
        children.push(Node::leaf(
            &Type::new("list", [parameters[varied].clone()]),
            format!("[{values}]"),
        ));
        Some(Node::new(&UNIT, template, children))
    }
}

impl From<&Export> for Variable {
    fn from(export: &Export) -> Self {
        let (parameters, result) = export.ty.uncurried();
        let is_arithmetic = parameters.iter().chain([&result]).all(|ty| ty.is_scalar());
        Self {
            needs: export.needs.iter().copied().map(Effect::Library).collect(),
            provides: export.provides.iter().copied().map(Effect::Library).collect(),
            takes_small_ints: !is_arithmetic || !export.needs.is_empty(),
            steps: LIBRARY_STEPS,
            ..Self::new(&export.name, export.ty.clone())
        }
    }
}
