//! Random well-typed expressions. Every recursion is bounded, and whatever could tie a knot through
//! a stored continuation first spends fuel, so they all end.

use crate::handlers::Effect;
use crate::tree::{Node, Type};

pub struct Generator {
    random: fastrand::Rng,
    variables: Vec<(String, Type)>,
    /// The top-level functions from `int -> int`, and the reusable handlers with what they take.
    functions: Vec<String>,
    pub wrappers: Vec<(String, Vec<Effect>)>,
    /// The few effects that this program is about, so that they meet often.
    pub palette: Vec<Effect>,
    /// Those whose clauses only resume as their last action. One clause of another kind would stop
    /// all the others for its operation from running in place.
    pub tame: Vec<Effect>,
    /// Those that the surrounding code handles, as far as can be seen.
    pub handled: Vec<Effect>,
    names: usize,
}

/// How to fill a hole: its type, and the variables that the template binds around it.
pub type Hole<'a> = (Type, &'a [(&'a str, Type)]);

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let palette: Vec<Effect> = (0..random.usize(2..=4))
            .map(|_| Effect::ALL[random.usize(..Effect::ALL.len())])
            .collect();
        let tame = palette.iter().copied().filter(|_| random.bool()).collect();
        let variables = vec![("shared".into(), Type::Ref)];
        Self {
            random,
            variables,
            functions: Vec::new(),
            wrappers: Vec::new(),
            palette,
            tame,
            handled: Vec::new(),
            names: 0,
        }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.random.usize(..bound)
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn choose<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    pub fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    pub fn any_type(&mut self) -> Type {
        if self.one_in(2) { Type::Int } else { self.choose(&Type::VALUES) }
    }

    pub fn variable(&mut self, ty: Type) -> Option<String> {
        let mut seen = std::collections::HashSet::new();
        let visible = self.variables.iter().rev().filter(|(name, _)| seen.insert(name));
        let names: Vec<String> =
            visible.filter(|(_, own)| *own == ty).map(|(name, _)| name.clone()).take(5).collect();
        (!names.is_empty()).then(|| self.choose(&names))
    }

    pub fn with_variables<T>(
        &mut self,
        variables: &[(&str, Type)],
        make: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mark = self.variables.len();
        self.variables.extend(variables.iter().map(|&(name, ty)| (name.into(), ty)));
        let made = make(self);
        self.variables.truncate(mark);
        made
    }

    /// A node whose holes share about `size` nodes between them.
    pub fn fill(&mut self, ty: Type, template: &str, holes: &[Hole<'_>], size: usize) -> Node {
        let weights: Vec<usize> = holes.iter().map(|_| 1 + self.below(4)).collect();
        let total: usize = weights.iter().sum();
        let child = |(&(ty, bound), weight): (&Hole<'_>, usize)| {
            self.with_variables(bound, |this| {
                this.expr(ty, size.saturating_sub(1) * weight / total)
            })
        };
        Node::new(ty, template, holes.iter().zip(weights).map(child).collect())
    }

    /// Like [`Self::fill`], where the template binds nothing.
    pub fn plain(&mut self, ty: Type, template: &str, holes: &[Type], size: usize) -> Node {
        self.fill(ty, template, &holes.iter().map(|&ty| (ty, &[][..])).collect::<Vec<_>>(), size)
    }

    pub fn definition(&mut self) -> Node {
        if self.one_in(3) {
            return self.reusable_handler();
        }
        let name = self.name("f");
        self.handled = self.palette.clone();
        let (n, both) = (&[("n", Type::Int)][..], &[("n", Type::Int), ("r", Type::Int)][..]);
        let (template, holes): (&str, &[Hole<'_>]) = match self.below(5) {
            0 => ("let F n = $", &[(Type::Int, n)]),
            1 => (
                "let rec F n = if n <= 0 || n > 3 then $ else let r = F (n - 1) in $",
                &[(Type::Int, n), (Type::Int, both)],
            ),
            2 => (
                "let rec F n = if n <= 0 || n > 3 then $ else ($; F (n - 1))",
                &[(Type::Int, n), (Type::Unit, n)],
            ),
            3 => (
                "let rec F n = if n <= 0 || n > 2 then n else let r = F (n - 1) in $ + F (n - 1)",
                &[(Type::Int, both)],
            ),
            _ => (
                "let rec F n = if n <= 0 || n > 3 then $ else F' n $ and F' n r = $; F (n - 1)",
                &[(Type::Int, n), (Type::Int, n), (Type::Unit, both)],
            ),
        };
        let node = self.fill(Type::Unit, &template.replace('F', &name), holes, 8);
        self.handled.clear();
        self.functions.push(name);
        node
    }

    pub fn expr(&mut self, ty: Type, size: usize) -> Node {
        if size == 0 || matches!(ty, Type::Ref | Type::Cell) {
            return self.leaf(ty);
        }
        match self.below(20) {
            0..=2 => {
                let (name, bound) = (self.name("x"), self.any_type());
                self.fill(
                    ty,
                    &format!("let {name} = $ in $"),
                    &[(bound, &[]), (ty, &[(&name, bound)])],
                    size,
                )
            }
            3 => self.plain(ty, "if $ then $ else $", &[Type::Bool, ty, ty], size),
            4 | 5 => self.plain(ty, "$; $", &[Type::Unit, ty], size),
            6 => self.matching(ty, size),
            7 => self.polymorphic(ty, size),
            8..=10 if size > 3 => self.handler(ty, size),
            11..=14 => self.performance(ty, size),
            15 | 16 => self.temptation(ty, size),
            _ => self.operation(ty, size),
        }
    }

    fn leaf(&mut self, ty: Type) -> Node {
        if !self.handled.is_empty() && !matches!(ty, Type::Ref | Type::Cell) && self.one_in(5) {
            return self.performance(ty, 0);
        }
        let variable = self.variable(ty).filter(|_| !self.one_in(4));
        let literals: &[&str] = match ty {
            Type::Int if self.one_in(12) => {
                &["max_int", "min_int", "4611686018427387", "(-2147483649)"]
            }
            Type::Int => &["0", "1", "2", "3", "5", "7", "(-1)", "(-4)", "100"],
            Type::Bool => &["true", "false"],
            Type::Float => &["0.0", "0.1", "1.5", "(-2.25)", "1e300", "3.0000000000000004", "nan"],
            Type::Text => &["\"\"", "\"a\"", "\"eight-by\""],
            Type::List => &["[]", "[2]", "[1; 2; 3]"],
            Type::Maybe => &["None", "(Some 2)"],
            _ => &[ty.simplest()],
        };
        Node::new(ty, variable.unwrap_or_else(|| self.choose(literals).into()), Vec::new())
    }

    fn matching(&mut self, ty: Type, size: usize) -> Node {
        use Type::{Bool, Float, Int, List, Maybe, Pair};
        let (a, b) = (self.name("a"), self.name("b"));
        let (one, cons, pair) =
            (&[(&*a, Int)][..], &[(&*a, Int), (&*b, List)][..], &[(&*a, Int), (&*b, Float)][..]);
        let (template, holes): (&str, &[Hole<'_>]) = match self.below(6) {
            0 => ("match $ with [] -> $ | A :: B -> $", &[(List, &[]), (ty, &[]), (ty, cons)]),
            1 => ("match $ with None -> $ | Some A -> $", &[(Maybe, &[]), (ty, &[]), (ty, one)]),
            2 => ("let (A, B) = $ in $", &[(Pair, &[]), (ty, pair)]),
            3 => (
                "match $ with 0 | 1 -> $ | A when $ -> $ | _ -> $",
                &[(Int, &[]), (ty, &[]), (Bool, one), (ty, one), (ty, &[])],
            ),
            4 => (
                "match ($, $) with ([A], _) | (_, Some A) -> $ | _ -> $",
                &[(List, &[]), (Maybe, &[]), (ty, one), (ty, &[])],
            ),
            _ => (
                "let { tag = A; weight = B } = { (hide { tag = $; weight = 0.5; trail = $ }) with weight = $ } in $",
                &[(Int, &[]), (List, &[]), (Float, &[]), (ty, pair)],
            ),
        };
        self.fill(ty, &template.replace('A', &a).replace('B', &b), holes, size)
    }

    fn polymorphic(&mut self, ty: Type, size: usize) -> Node {
        let (name, other) = (self.name("p"), self.any_type());
        let (template, holes): (String, &[Hole<'_>]) = match self.below(7) {
            0 => ("hide $".into(), &[(ty, &[])]),
            1 => ("(hide (fun () -> $)) ()".into(), &[(ty, &[])]),
            2 => (format!("twice (fun {name} -> $) $"), &[(ty, &[(&name, ty)]), (ty, &[])]),
            3 => (
                format!("let {name} x = $; x in fst ({name} $, {name} $)"),
                &[(Type::Unit, &[]), (ty, &[]), (other, &[])],
            ),
            4 => (
                format!("fold_left (fun {name} e -> $) $ $"),
                &[(ty, &[(&name, ty), ("e", Type::Int)]), (ty, &[]), (Type::List, &[])],
            ),
            5 => (
                format!("let {name} = ref $ in $"),
                &[(Type::Int, &[]), (ty, &[(&name, Type::Ref)])],
            ),
            _ => (
                format!("let {name} = counter $ in $"),
                &[(Type::Int, &[]), (ty, &[(&name, Type::Cell)])],
            ),
        };
        self.fill(ty, &template, holes, size)
    }

    fn operation(&mut self, ty: Type, size: usize) -> Node {
        use Type::{Bool, Float, Function, Int, List, Maybe, Pair, Ref, Text, Unit};
        let element = &[("e", Int)][..];
        match (ty, self.below(6)) {
            (Int, 0 | 1) if !self.functions.is_empty() => {
                let name = self.choose(&self.functions.clone());
                return self.plain(ty, &format!("{name} ($ land 3)"), &[Int], size);
            }
            (Function, _) => {
                return self.fill(ty, "$; fun e -> $", &[(Unit, &[]), (Int, element)], size);
            }
            (List, 0) => {
                return self.fill(ty, "map (fun e -> $) $", &[(Int, element), (List, &[])], size);
            }
            (List, 1) => {
                return self.fill(
                    ty,
                    "filter (fun e -> $) $",
                    &[(Bool, element), (List, &[])],
                    size,
                );
            }
            (Int, 2) => {
                let name = self.name("c");
                let template = format!(
                    "let {name} = ref $ in for e = 1 to 3 do {name} := (if $ then !{name} + e else $) done; !{name}"
                );
                return self.fill(
                    ty,
                    &template,
                    &[(Int, &[]), (Bool, element), (Int, element)],
                    size,
                );
            }
            (Unit, 0) => {
                return self.fill(ty, "for e = 1 to 2 do $ done", &[(Unit, element)], size);
            }
            _ => {}
        }
        let forms: &[(&str, &[Type])] = match ty {
            Int => &[
                ("$ + $", &[Int, Int]),
                ("10 * $ + $", &[Int, Int]),
                ("$ - $", &[Int, Int]),
                ("(fun p q -> if p < q then p + 1 else p - 1) $ $", &[Int, Int]),
                ("sweep ($ land 7) $", &[Int, Int]),
                ("$ * $", &[Int, Int]),
                ("$ / ($ lor 1)", &[Int, Int]),
                ("$ mod ($ lor 1)", &[Int, Int]),
                ("handle 100 / $ with effect DivisionByZero _ -> $", &[Int, Int]),
                ("($ lsl $) lxor ($ asr 1)", &[Int, Int, Int]),
                ("$ $", &[Function, Int]),
                ("sum $", &[List]),
                ("! $", &[Ref]),
                ("int_of_float $", &[Float]),
                ("string_length $", &[Text]),
                ("compare $ $", &[Pair, Pair]),
                ("resume_saved $", &[Int]),
                ("dive 40 (fun () -> $)", &[Int]),
            ],
            Bool => &[
                ("$ < $", &[Int, Int]),
                ("compare $ $ < 0", &[Int, Int]),
                ("0 <= compare $ $", &[Int, Int]),
                ("$ = $", &[List, List]),
                ("$ <= $", &[Float, Float]),
                ("$ && $", &[Bool, Bool]),
                ("$ || not $", &[Bool, Bool]),
                ("$ > $", &[Maybe, Maybe]),
                ("$ < $", &[Text, Text]),
            ],
            Float => &[
                ("$ +. $", &[Float, Float]),
                ("$ *. $", &[Float, Float]),
                ("$ /. $", &[Float, Float]),
                ("float_of_int $", &[Int]),
                ("snd $", &[Pair]),
            ],
            Unit => &[
                ("log $", &[Int]),
                ("log $", &[Int]),
                ("$ := $", &[Ref, Int]),
                ("print $", &[Pair]),
                ("ignore (range 1 150)", &[]),
            ],
            Text => &[("$ ^ $", &[Text, Text]), ("to_string $", &[Maybe])],
            List => &[("$ :: $", &[Int, List]), ("$ @ $", &[List, List]), ("[$; $]", &[Int, Int])],
            Pair => &[("$, $", &[Int, Float])],
            Maybe => &[("Some $", &[Int])],
            _ => return self.leaf(ty),
        };
        let (template, holes) = self.choose(forms);
        self.plain(ty, template, holes, size)
    }
}
