//! How much memory a process can take without swapping or being killed. Executables and the
//! reference machine both ask, the former in a signal handler, so nothing here allocates.

use core::ffi::CStr;

/// Where one version of Linux's control groups keeps its figures.
struct Hierarchy {
    /// As `/proc/self/cgroup` names it.
    controller: &'static str,
    mount: &'static str,
    limit_file: &'static str,
    /// The lines of `memory.stat` that count what the kernel cannot take back.
    held: [&'static str; 2],
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy {
        controller: "",
        mount: "/sys/fs/cgroup",
        limit_file: "memory.max",
        held: ["anon ", "shmem "],
    },
    Hierarchy {
        controller: "memory",
        mount: "/sys/fs/cgroup/memory",
        limit_file: "memory.limit_in_bytes",
        held: ["total_rss ", "total_shmem "],
    },
];

/// Version 1 gives a number beyond this for a group that has no limit.
const UNLIMITED: usize = 1 << 62;

/// Copies as much of a file as fits into the buffer, and says how much.
type ReadStart = fn(&CStr, &mut [u8]) -> Option<usize>;
type Buffer = [u8; 4096];

pub fn on_machine(read: ReadStart) -> Option<usize> {
    let mut buffer = [0; _];
    let figures = contents(read, &["/proc/meminfo"], &mut buffer)?;
    let bytes = |label| number(figures, label).map(|kilobytes| kilobytes << 10);
    Some(leaving_some(bytes("MemTotal:")?, bytes("MemAvailable:")?))
}

/// The least that the process's control group and each group above it can spare. `committed` is
/// what the process has been promised, which it may not have touched yet.
pub fn in_container(read: ReadStart, committed: usize) -> usize {
    let mut buffer = [0; _];
    let groups = contents(read, &["/proc/self/cgroup"], &mut buffer).unwrap_or_default();
    HIERARCHIES.iter().map(|each| each.spare(read, groups, committed)).fold(usize::MAX, usize::min)
}

/// Leaves up to an eighth of the whole to others.
fn leaving_some(total: usize, available: usize) -> usize {
    available.saturating_sub((total / 8).min(available / 2).max(total / 16))
}

impl Hierarchy {
    fn spare(&self, read: ReadStart, groups: &str, committed: usize) -> usize {
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == self.controller).then_some(path)
        });
        let own = own.unwrap_or_default().trim_end_matches('/');
        let spare = |group: &str| self.spare_in(read, group, committed);
        // A container may have one of the group's ancestors mounted as the root, so leading names
        // are dropped until some of the path is found.
        let below_root = own.match_indices('/').find_map(|(start, _)| {
            let parents = core::iter::successors(Some(&own[start..]), |group| {
                Some(group.rsplit_once('/')?.0).filter(|parent| !parent.is_empty())
            });
            parents.filter_map(spare).min()
        });
        below_root.into_iter().chain(spare("")).min().unwrap_or(usize::MAX)
    }

    /// `None` if there is no such group.
    fn spare_in(&self, read: ReadStart, group: &str, committed: usize) -> Option<usize> {
        let mut buffer = [0; _];
        let limit = contents(read, &[self.mount, group, "/", self.limit_file], &mut buffer)?;
        let Some(limit) = number(limit, "").filter(|&limit| limit < UNLIMITED) else {
            return Some(usize::MAX);
        };
        let usage = contents(read, &[self.mount, group, "/memory.stat"], &mut buffer);
        let held: usize = self.held.iter().filter_map(|label| number(usage?, label)).sum();
        Some(leaving_some(limit, limit.saturating_sub(held.max(committed))))
    }
}

/// The start of the file whose path is the parts joined.
fn contents<'a>(read: ReadStart, parts: &[&str], buffer: &'a mut Buffer) -> Option<&'a str> {
    let mut path: Buffer = [0; _];
    path.iter_mut()
        .zip(parts.iter().flat_map(|part| part.bytes()))
        .for_each(|(to, byte)| *to = byte);
    let length = read(CStr::from_bytes_until_nul(&path).ok()?, buffer)?;
    Some(buffer[..length].utf8_chunks().next()?.valid())
}

/// The number after `label`, on the first line that starts with it.
fn number(text: &str, label: &str) -> Option<usize> {
    text.lines()
        .find_map(|line| line.strip_prefix(label))?
        .split_ascii_whitespace()
        .next()?
        .parse()
        .ok()
}
