//! What people write who know another language. `tests/diagnostics/mistakes.txt` has an example of each.

use effc_base::diagnostic::Kind::{self, Applied, Arity, Mismatch, Syntax, Unapplied, Unknown};

pub struct Habit {
    /// The errors that it leads to.
    pub kinds: &'static [Kind],
    /// For the error's line, in which `‹` and `›` stand around the error.
    pub pattern: &'static str,
    /// `$1` is what the pattern's first group has matched.
    pub hint: &'static str,
    pub replacement: Option<&'static str>,
}

const fn habit(kinds: &'static [Kind], pattern: &'static str, hint: &'static str) -> Habit {
    Habit { kinds, pattern, hint, replacement: None }
}

const fn exact(habit: Habit, replacement: &'static str) -> Habit {
    Habit { replacement: Some(replacement), ..habit }
}

/// Each is right in OCaml, or is about Eff's own forms.
#[rustfmt::skip]
pub const IN_EFF: &[Habit] = &[
    exact(habit(&[Syntax], r"^\s*‹;;›", "`;;` must follow a phrase: remove this one"), ""),
    habit(&[Mismatch], r":=[^;()]*(&&|\|\||\|>)",
        "in Eff, `:=` binds tighter than `$1`: write `r := (a $1 b)`"),
    habit(&[Syntax], r"\beffect +([A-Z][\w.]*) +(\w+) +‹(\w+)›",
        "an effect and its argument need parentheses: `effect ($1 $2) $3 ->`"),
    habit(&[Syntax], r"\beffect +([A-Z][\w.]*|\(.*\)) *‹->›",
        "a clause names its continuation: write `effect $1 k ->`, or `effect $1 _ ->` if it never resumes"),
    habit(&[Unknown], r"(\bwith|\bhandler|^) *\|? *‹([A-Z]\w*)› +k *->",
        "a clause for an effect starts with `effect`: `effect $2 k ->`"),
    habit(&[Syntax, Unknown], r"\btype +_ +‹?Effect|^\s*‹?effect›? +[a-z]\w* *\{",
        "each effect is declared on its own, as in `effect Log : string -> unit`"),
    habit(&[Syntax], r"‹effect› +(?:'\w+|\('[\w', ]*\)) +([A-Z]\w*) *: *(.*)|\beffect +(?:‹'\w+›|\(‹'\w+›[\w', ]*\)) +([A-Z]\w*) *: *(.*)",
        "an effect takes no parameters, since its type may have variables: write `effect $1$3 : $2$4`"),
    habit(&[Unknown], r"‹resume›", "call the continuation that the clause names: `effect Ask k -> k 1`"),
    habit(&[Syntax], r"\b(with|handler|\|) *return +‹", "the clause for the result is a plain pattern: `| x -> …`"),
    habit(&[Syntax], r"‹`›", "there are no polymorphic variants: declare a type, as in `type colour = Red | Green`"),
];

#[rustfmt::skip]
pub const IN_EVERY_DIALECT: &[Habit] = &[
    habit(&[Syntax], r"^\s*(‹?(--|//)|# |‹#› )", "a comment is written `(* … *)`"),
    habit(&[Syntax], r"‹\\›|\blambda\b[\w ,]*‹:›", "a function is written `fun x -> …`"),
    exact(habit(&[Syntax], r"\bfun\b[^=]*‹=>›", "a function is written `fun x -> …`"), "->"),
    habit(&[Syntax], r"^([a-z]\w*) +:: ", "a type is optional, and goes in the definition: `let $1 (x : t) : u = …`"),
    habit(&[Syntax, Unknown], r"^‹?(def|fun|fn|function)›? +([a-z]\w*)\(", "a function is defined as `let $2 x y = …`"),
    exact(habit(&[Syntax, Unknown], r"^\s*‹(val|var)› +\w+ *=", "a value is defined with `let`"), "let"),
    habit(&[Syntax, Unknown], r"^‹?data›? +‹?[A-Z]", "a type is declared as `type colour = Red | Green`"),
    exact(habit(&[Unknown], r"^‹import› +[A-Z]", "a module needs no import; `open` lets its names go unqualified"), "open"),
    habit(&[Unknown], r"^‹([a-z]\w*)›[\w ]* = ", "a definition starts with `let`: `let $1 … = …`"),
    habit(&[Syntax], r"\bcase\b.*‹of›", "cases are written `match x with 0 -> … | _ -> …`"),
    habit(&[Syntax], r": *‹(Int|Float|String|Bool|Char)›", "the names of types are in lower case, as in `int`"),
    habit(&[Syntax], r"\btype\b.*[A-Z]\w* +‹[a-z']\w*›", "a constructor's argument follows `of`: `Circle of float`"),
    habit(&[Syntax], r"\bif\b.*‹:›", "a condition is followed by `then`: `if c then a else b`"),
    habit(&[Syntax], r"\belif\b.*‹then›", "write `else if` for `elif`"),
    exact(habit(&[Syntax], r"\b(if|while|when)\b.*‹and›", "`and` joins definitions; conditions are joined with `&&`"), "&&"),
    habit(&[Syntax], r"\bfor +(\w+) +‹in›", "`for` counts, as in `for i = 1 to n do … done`; for a list, use `List.iter (fun $1 -> …)`"),
    habit(&[Syntax], r"\w +‹:› +\w", "an element is put before a list with `::`, and an annotation needs parentheses: `(e : t)`"),
    habit(&[Syntax], r"\[ *\w+ *\.\.? *‹|\[ *\w+ *‹\.\.›", "there is no syntax for a range: use `List.init n (fun i -> …)`"),
    exact(habit(&[Syntax], r"‹'(\w\w+)'›", "a string stands between double quotes"), "\"$1\""),
    habit(&[Syntax], r"= *\{ *[a-z]\w* +‹\w", "braces make a record; a block is written `( … )` or `begin … end`"),
    habit(&[Unknown], r"›.*\bwhere\b|‹where›", "there is no `where`: define it first, with `let … in`"),
    habit(&[Unknown], r"‹return›", "there is no `return`: a function gives the value of its body"),
    habit(&[Unknown], r"(\w+) *‹([-+*])=›", "a reference is updated as `$1 := !$1 $2 …`"),
    exact(habit(&[Unknown], r"\w *‹<-›", "`<-` sets a field or an element; a reference is set with `:=`"), ":="),
    habit(&[Unknown], r"\.‹(length|size|len)›", "there are no methods: call `String.length s` or `List.length xs`"),
    habit(&[Unapplied], r"‹([\w.]+)› +-(\w+)", "this subtracts; a negative argument needs parentheses: `$1 (-$2)`"),
    habit(&[Unapplied], r"[a-z]\w* +‹([A-Za-z][\w.]*)› +[\[\x22(\w]", "if `$1` is to be called, put the call in parentheses: `($1 …)`"),
    habit(&[Applied], r"‹(\w+)›\[", "an array is indexed as `$1.(i)`, and a string as `$1.[i]`"),
    habit(&[Arity], r"‹(list|array|option|ref)› +('?\w+)", "a type follows its argument: `$2 $1`"),
];

/// Other languages' names for what every dialect has.
pub const NAMES: &[(&str, &str)] = &[
    ("True", "true"),
    ("False", "false"),
    ("Just", "Some"),
    ("Nothing", "None"),
    ("++", "@"),
    ("/=", "<>"),
    ("$", "@@"),
    ("%", "mod"),
    ("len", "List.length"),
    ("putStr", "print_string"),
    ("putStrLn", "print_endline"),
    ("println", "print_endline"),
    ("foldl", "List.fold_left"),
];
