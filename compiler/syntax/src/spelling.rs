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
