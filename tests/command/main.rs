//! The command, as a user meets it.

mod support;
