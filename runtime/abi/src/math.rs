//! The C library's functions that Rust replaces with its own, which round differently. Executables
//! call the former, so the reference machine must too, wherever there is a glibc.

// SAFETY: `cbrt` takes any float and touches no memory. Only glibc's has the second name.
#[allow(unsafe_code, reason = "a C function cannot be declared without it")]
unsafe extern "C" {
    #[cfg_attr(target_env = "gnu", link_name = "cbrtf64")]
    pub safe fn cbrt(x: f64) -> f64;
}
