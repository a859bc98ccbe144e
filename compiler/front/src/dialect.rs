//! All that a dialect changes once its text is parsed. No other code asks which dialect it has.
//!
//! A program has one [`Profile`]. Each piece of code has the [`Rules`] of the language that it is
//! written in, since an OCaml program's library is Eff.

use effc_base::source::Language;

use crate::library::{self, Part};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Eff3,
    Eff5,
    OCaml,
}

pub struct Profile {
    /// As a message writes it, and as a flag or a directive does.
    pub name: &'static str,
    pub flag: &'static str,
    pub language: Language,
    pub semantics: Semantics,
    /// What a file that does not state its dialect may be meant as instead.
    pub rival: Option<Dialect>,
    /// Follows the prelude that all share. The library's modules do not see it, but its layers do.
    pub prelude: &'static [Part],
    /// What a program gets in place of the modules of these names.
    pub layers: &'static [Part],
    pub missing_modules: &'static [&'static str],
    /// Each line is a module, and then those of its names that a program does not see.
    pub missing_names: &'static str,
    /// A second name for an operation of the prelude, and its first.
    pub synonyms: &'static [(&'static str, &'static str)],
    pub may_redeclare_types: bool,
    /// Whether the transcript has a line for each pattern, rather than for each variable.
    pub echoes_patterns: bool,
}

/// All that the stages after the front end know of the dialect.
#[derive(Clone, Copy)]
pub struct Semantics {
    pub has_unbounded_integers: bool,
    /// Whether constructors and fields are compared in the order of their names, not of their declaration.
    pub orders_by_name: bool,
    /// Whether the first clause for an instance is the one that runs, whatever its pattern.
    pub commits_to_clause: bool,
    /// The message for every index that is out of bounds, if it does not give the index and the length.
    pub index_message: Option<&'static str>,
}

const EFF5: Profile = Profile {
    name: "Eff 5",
    flag: "eff5",
    language: Language::Eff,
    semantics: Semantics {
        has_unbounded_integers: false,
        orders_by_name: false,
        commits_to_clause: false,
        index_message: None,
    },
    rival: Some(Dialect::Eff3),
    prelude: &[],
    layers: &[],
    missing_modules: &[],
    missing_names: "",
    synonyms: &[],
    may_redeclare_types: false,
    echoes_patterns: true,
};

const EFF3: Profile = Profile {
    name: "Eff 3",
    flag: "eff3",
    semantics: Semantics {
        has_unbounded_integers: true,
        orders_by_name: true,
        commits_to_clause: true,
        index_message: None,
    },
    rival: Some(Dialect::Eff5),
    prelude: library::EFF3_PRELUDE,
    layers: library::EFF3_LAYERS,
    synonyms: &[("write", "print")],
    may_redeclare_types: true,
    echoes_patterns: false,
    ..EFF5
};

const OCAML: Profile = Profile {
    name: "OCaml",
    flag: "ocaml",
    language: Language::OCaml,
    semantics: Semantics { index_message: Some("index out of bounds"), ..EFF5.semantics },
    rival: None,
    prelude: library::OCAML_PRELUDE,
    layers: library::OCAML_LAYERS,
    missing_modules: library::EFF_MODULES,
    missing_names: library::EFF_NAMES,
    may_redeclare_types: true,
    ..EFF5
};

impl Dialect {
    pub fn profile(self) -> &'static Profile {
        match self {
            Self::Eff3 => &EFF3,
            Self::Eff5 => &EFF5,
            Self::OCaml => &OCAML,
        }
    }

    pub fn language(self) -> Language {
        self.profile().language
    }
}

effc_syntax::by_language! {
    pub struct Rules = Eff | OCaml;
    /// As `ocamlopt` does: operands from the last to the first, and `x |> f` as the call `f x`.
    evaluates_right_to_left: bool = false, true;
    /// Whether a call that omits a labelled argument still passes those before it at once.
    applies_at_once: bool = false, true;
    /// Whether no parameter is matched until a function has them all.
    matches_parameters_last: bool = false, true;
    /// Whether a match or an assertion that fails raises an exception with its position.
    failures_have_positions: bool = false, true;
    /// Whether `&&`, `||` and `a.(i)` mean what the program has defined, rather than being syntax.
    syntax_can_be_redefined: bool = false, true;
    /// Whether a module may declare a constructor or an effect twice.
    may_redeclare: bool = false, true;
    /// Comparison follows the order of a type's constructors.
    puts_constant_constructors_first: bool = false, true;
    /// Whether the pattern `C _` fits a constructor that has no argument.
    wildcard_fits_nothing: bool = false, true;
    /// Whether `{ r with … }` may change the arguments of the record's type.
    updates_change_types: bool = false, true;
    /// Whether a recursive call sees the annotation on its function.
    annotates_before_checking: bool = false, true;
    /// Whether a `let`, an `if` or a `match` of values can be polymorphic, and what holds none of a type.
    has_ocamls_values: bool = false, true;
    /// Whether `let rec` makes cyclic data that has no mutable field.
    any_data_may_be_cyclic: bool = false, true;
    /// Whether the number after `max_int` is a way to write `min_int`.
    literals_wrap: bool = false, true;
    /// Whether `with module M = N` gives `M` all the names of `N`.
    equations_add_names: bool = false, true;
    has_lazy_patterns: bool = false, true;
    /// Whether effects and continuations are data, and an effect that no clause matches goes further out.
    has_effect_values: bool = false, true;
    /// Whether the clean-ups run in a continuation that is dropped.
    unwinds: bool = true, false;
    /// Whether `external` names a C function, rather than one of OCaml's primitives.
    calls_c: bool = true, false;
    /// Whether the value of a top-level expression is printed.
    prints_expressions: bool = true, false;
    /// Whether messages may point to `to_string`, and warn of `==` on numbers.
    gives_eff_advice: bool = true, false;
    /// Whether a format writes a NaN with its sign, which may depend on the processor.
    shows_sign_of_nan: bool = false, true;
    unsupported_modules: &'static [&'static str] = &[], &[
        "Obj", "Marshal", "Domain", "Thread", "Condition", "Bigarray", "Callback", "Oo", "Type", "MoreLabels", "Parsing",
        "Unix", "Str", "Dynlink",
    ];
    /// Each line is a module, and then those of its names that are not supported.
    unsupported_names: &'static str = "", library::LEFT_OUT_OF_OCAML;
}
