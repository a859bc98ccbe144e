//! Constants. A program mostly uses a few of each type, so that values meet their patterns, and they
//! come from one or two families whose members are easy to confuse.

use effc_front::types::Dialect;
use fastrand::Rng;

use super::Generator;
use crate::types::{BOOL, CHAR, FLOAT, INT, STRING, Type};

type Families = &'static [&'static [&'static str]];

const INTS: Families = &[
    &["0", "1", "2", "3"],
    &["0", "1", "(-1)", "(-4)"],
    &["2", "5", "7", "100"],
    &["8", "10", "63", "64", "0xFF", "256"],
    &["max_int", "min_int", "4611686018427387903", "(-1)"],
    &["2147483647", "2147483648", "(-2147483649)", "0x1_0000_0000", "4611686018427387"],
];
const BIG_INTS: &[&str] =
    &["4611686018427387904", "(-4611686018427387905)", "100000000000000000000"];
const FLOATS: Families = &[
    &["0.0", "(-0.0)"],
    &["1.0", "(-1.0)", "0.5", "2.0"],
    &["3.0", "4.0", "8.0", "10.0"],
    &["0.1", "0.3", "0.30000000000000004", "(-2.25)", "1.7"],
    &["nan", "infinity", "neg_infinity", "1e300", "5e-324", "4.611686018427388e18"],
];
const CHARS: Families =
    &[&["'a'", "'b'", "'z'"], &["'0'", "'9'", "'A'", "'\\032'"], &["'\\000'", "'\\n'", "'\\255'"]];
const STRINGS: Families = &[
    &["\"\"", "\"a\"", "\"ab\""],
    &["\"seven-b\"", "\"eight-by\"", "\"eight-byt\""],
    &["\"12\"", "\"-0x1f\"", "\"2.5e3\""],
    &["\"a\\000b\"", "\"a\"", "\"\\u{e9}\\n\"", "\" A b,c \""],
];

/// For each type, the program's favourites, and then all.
pub struct Literals(Vec<(Type, Vec<&'static str>, Vec<&'static str>)>);

impl Literals {
    pub fn new(random: &mut Rng, dialect: Dialect) -> Self {
        let mut pool = |ty: Type, families: Families, extra: &[&'static str]| {
            let chosen = (0..random.usize(1..=2)).map(|_| families[random.usize(..families.len())]);
            (ty, chosen.collect::<Vec<_>>().concat(), [&families.concat(), extra].concat())
        };
        Self(vec![
            pool(INT, &INTS[..3], &[]),
            pool(INT, INTS, if dialect == Dialect::Eff3 { BIG_INTS } else { &[] }),
            pool(FLOAT, FLOATS, &[]),
            pool(CHAR, CHARS, &[]),
            pool(STRING, STRINGS, &[]),
            pool(BOOL, &[&["true", "false"]], &[]),
        ])
    }
}

impl Generator {
    /// `None` for a type that has no literals.
    pub fn literal(&mut self, ty: &Type) -> Option<&'static str> {
        let is_usual = !self.one_in(5);
        let mut pools = self.mix.literals.0.iter().filter(|(own, ..)| own == ty);
        // Most integers are small, which makes for everyday loops and indices.
        let (_, favourites, all) =
            if self.random.usize(..4) == 0 { pools.next_back() } else { pools.next() }?;
        self.random.choice(if is_usual { favourites } else { all }).copied()
    }

    /// From all the literals of the type.
    pub fn any_literal(&mut self, ty: &Type) -> Option<&'static str> {
        let (.., all) = self.mix.literals.0.iter().rfind(|(own, ..)| own == ty)?;
        self.random.choice(all).copied()
    }

    /// One that is not the name of a constant.
    pub fn literal_pattern(&mut self, ty: &Type) -> Option<&'static str> {
        self.literal(ty).filter(|text| *ty == BOOL || !text.starts_with(char::is_alphabetic))
    }
}
