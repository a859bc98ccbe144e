//! Where the two languages are read differently. No other code asks which language it has.

/// Defines a table with a row for each field, which gives its value in Eff and then in OCaml.
#[macro_export]
macro_rules! by_language {
    (
        pub struct $table:ident = Eff | OCaml;
        $($(#[$doc:meta])* $field:ident: $ty:ty = $eff:expr, $ocaml:expr;)*
    ) => {
        pub struct $table {
            $($(#[$doc])* pub $field: $ty,)*
        }

        impl $table {
            pub fn of(language: $crate::tree::Language) -> &'static Self {
                match language {
                    $crate::tree::Language::Eff => &Self { $($field: $eff,)* },
                    $crate::tree::Language::OCaml => &Self { $($field: $ocaml,)* },
                }
            }
        }
    };
}

by_language! {
    pub struct Spelling = Eff | OCaml;
    /// The keywords that are only names here.
    ordinary_names: &'static [&'static str] = &[], &["check", "finally", "handle", "handler", "operation", "perform"];
    /// Whether a file that binds a soft keyword has it as a name, and so may have to be read twice.
    has_soft_keywords: bool = true, false;
    has_shallow_handlers: bool = true, false;
    /// Whether `ocaml.rs` respells the tokens, and refuses those of the features that are left out.
    is_respelt: bool = false, true;
    /// Whether `# 12 "lexer.mll"` says where the next line came from.
    has_line_directives: bool = false, true;
    /// `0x1p3` and `1n`; and `1l` is one token even in a file that has a name `l`.
    has_ocaml_numbers: bool = false, true;
    /// Whether `-` is a token of its own before a float, and the parser joins a sign to any number.
    parses_signs: bool = false, true;
    /// Whether a backslash that starts no escape stands for itself.
    keeps_backslashes: bool = false, true;
    /// Whether a string or a character in a comment hides what is in it.
    comments_hold_literals: bool = false, true;
    has_infix_not_equal: bool = false, true;
    /// Whether `:=` is looser than a comma, and groups to the right.
    assignment_is_loosest: bool = false, true;
    /// Whether a `;` ends a `then`, unless the branch has begun something that takes in `;`.
    semicolon_ends_then: bool = false, true;
    /// Whether `C of (a * b)` holds a pair, where `C of a * b` holds its parts.
    parentheses_make_pairs: bool = false, true;
    loop_bodies_have_any_type: bool = false, true;
    /// Whether the `t` of `let* x : t = e` is the type of `x`, rather than of `e`.
    annotates_operator_patterns: bool = false, true;
    /// Whether the operands of `and*` must be named to go from the left, as those of a call do not.
    orders_and_operands: bool = false, true;
}
