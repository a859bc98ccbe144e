//! The bounds past which effc refuses a program instead of exhausting time or memory.
//!
//! `docs/limits.md` lists the same figures for users.

/// Bytes in one source file.
pub const SOURCE_BYTES: usize = 8 << 20;
/// Tokens in one source file.
pub const TOKENS: usize = 2_000_000;
/// Brackets open at once.
pub const BRACKET_DEPTH: usize = 10_000;
/// Depth of an expression. Each `let` and each operator in a chain is one level.
pub const EXPRESSION_DEPTH: usize = 100_000;
/// Depth of a pattern or a written type. Each element of a list pattern is one level.
pub const PATTERN_DEPTH: usize = 2_000;
/// OCaml handlers, each in an arm of the one before.
pub const HANDLER_DEPTH: usize = 500;
/// Nodes in one type, written out as a tree.
pub const TYPE_SIZE: usize = 50_000;
/// Nodes in all the types that inference creates.
pub const TYPE_NODES: usize = 10_000_000;
/// Components of a tuple, fields of a record, or variables captured by one function.
pub const FIELDS: usize = 10_000;
/// Files nested through `#use` or module references.
pub const FILE_DEPTH: usize = 200;
/// Files read for one program, counting each `#use` again.
pub const FILES: usize = 10_000;
/// Applications of functors, uses of signatures, and readings of an OCaml handler, each of which is checked anew.
pub const MODULE_EXPANSIONS: usize = 100_000;
/// Copies of one function made by monomorphisation.
pub const INSTANCES_OF_ONE_FUNCTION: usize = 20_000;
/// Copies of one function, each of which calls the next.
pub const RECURSIVE_INSTANCES: usize = 200;
/// Expression nodes in the whole program after monomorphisation.
pub const MONOMORPHIC_SIZE: usize = 4_000_000;
/// Types at which one polymorphic operation is performed.
pub const INSTANCES_OF_ONE_OPERATION: usize = 1_000;
/// Errors reported for one program.
pub const ERRORS: usize = 20;
/// Address space reserved for the compiler's own stack, which bounds recursion over the above.
pub const COMPILER_STACK_BYTES: usize = 1 << 30;
