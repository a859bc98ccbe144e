//! The addresses of repositories: URLs, `host:path` and local paths.

/// As git tells them apart: a path has no colon before its first slash.
pub fn is_url(address: &str) -> bool {
    address.split('/').next().is_some_and(|start| start.contains(':'))
}

/// A relative address goes on from that of the package which has it, as a submodule's does.
pub fn relative_to(base: &str, address: &str, is_folder: bool) -> String {
    if address.starts_with('/') || is_url(address) && !is_folder {
        return address.into();
    }
    let steps = address.split('/').filter(|step| !matches!(*step, "" | "."));
    steps.fold(base.trim_end_matches('/').into(), |so_far: String, step| {
        match so_far.rsplit_once('/') {
            Some((outer, last)) if step == ".." && last != ".." => outer.into(),
            _ if step == ".." && so_far == "." => step.into(),
            _ => format!("{so_far}/{step}"),
        }
    })
}

/// Hosts serve a repository with and without these.
pub fn without_ending(address: &str) -> &str {
    let address = address.trim_end_matches('/');
    address.strip_suffix(".git").filter(|_| is_url(address)).unwrap_or(address)
}
