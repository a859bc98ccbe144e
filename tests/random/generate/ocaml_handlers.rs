//! OCaml's handlers, on the preamble's effects, in every spelling. No continuation is resumed twice, so that `ocamlopt`
//! can judge them.

use super::Generator;
use super::scope::Binding;
use crate::tree::Node;
use crate::types::{BOOL, INT, Type, UNIT};

/// How an arm is written, and how it resumes.
#[derive(Clone, Copy)]
struct Spelling<'a> {
    is_record: bool,
    /// For a shallow handler, the function that resumes under it again. That takes `Ok value` or `Error exception`.
    again: Option<&'a str>,
}

/// What an arm's pattern takes.
struct Taken {
    pattern: String,
    bound: Vec<Binding>,
    /// A value to resume with, in which `$` is an integer.
    value: Option<String>,
    /// The variable for the whole effect.
    whole: Option<String>,
}

impl Generator {
    pub fn ocaml_handler(&mut self, wanted: Option<&Type>, size: usize) -> Option<Node> {
        (size > 3).then_some(())?;
        let (ty, kind, again) = (self.or_any(wanted), self.below(10), self.name("again"));
        let has_endings = !matches!(kind, 0 | 3);
        let handled = if has_endings && self.one_in(2) { self.plain_type() } else { ty.clone() };
        let spelling = Spelling { is_record: kind > 2, again: (kind > 7).then_some(&again) };
        let body = self.performing_body(&handled, size / 2);
        let arms =
            Vec::from_iter((0..=self.below(3)).map(|_| self.ocaml_arm(spelling, &ty, size / 4)));
        let (holes, result) = ("$".repeat(arms.len()), self.name("x"));
        let arms = Node::optional(holes, arms);
        if !has_endings {
            return Some(match spelling.is_record {
                true => Node::new(
                    &ty,
                    format!("try_with (fun () -> $) () {{ effc = {} }}", self.effc()),
                    [body, arms],
                ),
                false => Node::new(&ty, "try $ with Quit when false -> raise Quit$", [body, arms]),
            });
        }
        let value = self.convert(Node::leaf(&handled, &result), &ty);
        let caught = self.expr(&ty, size / 4);
        if !spelling.is_record {
            let template = format!("match $ with {result} -> $\n| exception Quit -> $$");
            return Some(Node::new(&ty, template, [body, value, caught, arms]));
        }
        let exnc = self.choose(&[
            "(function Quit -> $ | e -> raise e)",
            "(fun e -> match e with Quit | Code _ -> $ | _ -> raise e)",
            "(fun e -> print_string (Printexc.to_string e); $)",
            "hide (function Quit -> $ | e -> raise e)",
            "(ignore (fun () -> $); raise)",
        ]);
        let hidden = self.choose(&["", "", "hide "]);
        let fields =
            format!("retc = {hidden}(fun {result} -> $); exnc = {exnc};\neffc = {}", self.effc());
        let name = self.name("h");
        let template = match kind {
            4 | 5 => {
                return Some(Node::new(
                    &ty,
                    format!("match_with (fun () -> $) () {{ {fields} }}"),
                    [body, value, caught, arms],
                ));
            }
            6 => {
                format!("let {name} = {hidden}{{ {fields} }} in match_with (fun () -> $) () {name}")
            }
            7 => {
                format!("let {name} () = {{ {fields} }} in match_with (fun () -> $) () ({name} ())")
            }
            _ => format!(
                "let rec {again} : type c. (c, _) Effect.Shallow.continuation -> (c, exn) result -> _ = fun k outcome ->\n\
                 let {name} = {{ Effect.Shallow.{fields} }} in\n\
                 match outcome with Ok v -> Effect.Shallow.continue_with k v {name} | Error e -> Effect.Shallow.discontinue_with k e {name} in\n\
                 {again} (Effect.Shallow.fiber (fun () -> $)) (Ok ())"
            ),
        };
        Some(Node::new(&ty, template, [value, caught, arms, body]))
    }

    /// With a hole for the arms.
    fn effc(&mut self) -> String {
        let first = self.choose(&["", "", "", "note 7; "]);
        let last = self.choose(&["_ -> None", "_ -> None", "e -> None", "_ -> note 2; None"]);
        format!("(fun (type a) (e : a Effect.t) -> {first}match e with$\n| {last})")
    }

    fn performing_body(&mut self, ty: &Type, size: usize) -> Node {
        let step = |this: &mut Self| match this.below(4) {
            0 => Node::optional("note (next ()); ", []),
            1 => Node::optional("note (swap $ 4); ", [this.expr(&INT, 1)]),
            2 => Node::optional("print_string (swap \"s\" \"t\"); ", []),
            _ => Node::optional("offer $; ", [this.expr(&INT, 1)]),
        };
        let mut parts = Vec::from_iter((0..=self.below(3)).map(|_| step(self)));
        let template = format!("let () = {}() in $", "$".repeat(parts.len()));
        parts.push(self.expr(ty, size));
        let template =
            if self.one_in(4) { format!("(hide (fun () -> {template})) ()") } else { template };
        Node::new(ty, template, parts)
    }

    fn taken(&mut self) -> Taken {
        let (n, whole) = (self.name("n"), self.name("e"));
        let (pattern, value, binds) = match self.below(9) {
            0 | 1 => ("Next".into(), Some("($ : int)".into()), false),
            2 | 3 => (format!("(Offer {n})"), Some("(ignore $)".into()), true),
            4 => ("(Offer (0 | 1 | 2))".into(), Some("(ignore $)".into()), false),
            5 | 6 => (
                format!("(Swap ({n}_a, {n}_b))"),
                Some(format!("(if odd $ then {n}_a else {n}_b)")),
                false,
            ),
            7 => ("(Next | Offer _)".into(), None, false),
            _ => ("_".into(), None, false),
        };
        // OCaml gives no name to alternatives of different types.
        let is_named = if value.is_some() { self.one_in(6) } else { pattern == "_" };
        let whole = is_named.then_some(whole);
        let pattern =
            whole.iter().fold(pattern, |pattern, whole| format!("({pattern} as {whole})"));
        Taken { pattern, bound: Vec::from_iter(binds.then_some((n, INT))), value, whole }
    }

    fn ocaml_arm(&mut self, spelling: Spelling<'_>, ty: &Type, size: usize) -> Node {
        let (taken, k) = (self.taken(), self.name("k"));
        self.scoped(&taken.bound, |this| {
            let mut children = Vec::from_iter(this.one_in(3).then(|| this.expr(&BOOL, 2)));
            let head = format!(
                "{}{}",
                taken.pattern,
                if spelling.is_record { "".into() } else { format!(", {k}") }
            );
            let head = head + if children.is_empty() { "" } else { " when $" };
            let body = this.ocaml_clause_body(&taken, &k, spelling, ty, size);
            if !spelling.is_record {
                children.push(body);
                return Node::optional(format!("\n| effect {head} -> $"), children);
            }
            let module = if spelling.again.is_some() { "Effect.Shallow." } else { "" };
            let function = format!("fun ({k} : (a, _) {module}continuation) -> $");
            let (template, first) = match this.below(8) {
                0 => (format!("$; Some ({function})"), Some(UNIT)),
                1 => (format!("if $ then Some ({function}) else None"), Some(BOOL)),
                2 => (
                    format!("match $ land 1 with 0 -> note 1; None | _ -> Some ({function})"),
                    Some(INT),
                ),
                3 => (format!("Option.some @@ {function}"), None),
                4 => (format!("let on_{k} = {function} in Some on_{k}"), None),
                5 => (format!("hide (Some ({function}))"), None),
                _ => (format!("Some ({function})"), None),
            };
            children.extend(first.map(|ty| this.expr(&ty, 2)));
            children.push(body);
            Node::optional(format!("\n| {head} -> ({template})"), children)
        })
    }

    fn ocaml_clause_body(
        &mut self,
        taken: &Taken,
        k: &str,
        spelling: Spelling<'_>,
        ty: &Type,
        size: usize,
    ) -> Node {
        let [resume, abort] =
            [("continue", "Ok"), ("discontinue", "Error")].map(|(function, outcome)| {
                move |given: &str| match spelling.again {
                    Some(again) => format!("{again} {k} ({outcome} {given})"),
                    None => format!("{function} {k} {given}"),
                }
            });
        let resumption = match (&taken.whole, &taken.value) {
            (Some(whole), _) => {
                let (resume, abort) = (resume("v"), abort("problem"));
                Node::leaf(
                    ty,
                    format!(
                        "match Effect.perform {whole} with v -> {resume} | exception problem -> {abort}"
                    ),
                )
            }
            (None, Some(value)) if !self.one_in(6) => {
                Node::new(ty, resume(value), [self.expr(&INT, 2)])
            }
            (None, _) => {
                Node::new(ty, format!("try {} with Quit -> $", abort("Quit")), [self.leaf(ty)])
            }
        };
        let name = self.name("x");
        match self.below(7) {
            0 => self.expr(ty, size),
            1 => Node::new(
                ty,
                "if $ then $ else $",
                [self.expr(&BOOL, 2), resumption, self.expr(ty, size)],
            ),
            2 => Node::new(ty, "$; $", [self.expr(&UNIT, size), resumption]),
            3 => {
                let template = format!("let {name} = $ in $");
                Node::new(
                    ty,
                    template,
                    [resumption, self.expr_with(&[(name, ty.clone())], ty, size)],
                )
            }
            _ => resumption,
        }
    }
}
