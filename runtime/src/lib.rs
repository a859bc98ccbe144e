//! The runtime of compiled Eff programs: memory, the collector, the slow paths of segmented
//! stacks, and the services of the standard library. It needs only the C library.
//!
//! Two rules keep it simple. It never calls Eff code, so an abort never skips one of its frames.
//! And only `eff_collect` moves objects: when the nursery is full, any other function allocates in
//! the old generation and asks for a collection, so compiled code need not save roots to call it.
//!
//! # Safety
//!
//! Every `eff_` function is called only by compiled code, on the program's one thread, with
//! arguments that are live values of the types that the library declares for it.

#![no_std]
#![allow(unsafe_code, reason = "this crate is the boundary with compiled code")]
#![allow(clippy::missing_safety_doc, reason = "the exported functions share the contract above")]

extern crate alloc;

mod backtrace;
mod c;
mod failure;
mod global;
mod heap;
mod huge_pages;
mod memory;
mod native;
mod object;
mod processor;
mod segments;
mod services;
mod settings;
mod signals;
mod start;
mod statistics;
mod steps;
mod system;
