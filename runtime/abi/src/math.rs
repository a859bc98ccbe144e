//! The C library's functions that Rust replaces with its own, which round differently. Executables
//! call the former, so the reference machine must too.

// SAFETY: this is glibc's other name for `cbrt`, which takes any float and touches no memory.
#[allow(unsafe_code, reason = "a C function cannot be declared without it")]
unsafe extern "C" {
    #[link_name = "cbrtf64"]
    pub safe fn cbrt(x: f64) -> f64;
}
