//! Other programs, run without a shell.

use alloc::vec::Vec;
use core::ffi::{c_char, c_int};
use core::mem::zeroed;
use core::ptr::{null, null_mut};

use rustix::fd::{AsRawFd, OwnedFd};
use rustix::io::{Errno, Result};
use rustix::pipe::{PipeFlags, pipe_with};
use rustix::process::{self, Pid, PidfdFlags, Signal, WaitOptions};

use crate::descriptors::Descriptors;
use crate::from_c;

/// What a standard stream of the child is, if not the parent's.
const PIPE: i64 = 1;
const NOTHING: i64 = 2;
const HAS_ENVIRONMENT: i64 = 1 << 6;

unsafe extern "C" {
    static environ: *const *mut c_char;
}

/// Those that have not been reaped, whose numbers no other process can have taken.
#[derive(Default)]
pub struct Children(Vec<Pid>);

impl Children {
    /// The `options` have two bits for each standard stream, and then one that says whether the
    /// environment is given. The text is the folder to start in or nothing, `count` arguments, and the
    /// environment, each followed by a NUL.
    ///
    /// Gives the child's number, and leaves four words: the parent's end of each pipe, and a descriptor
    /// that becomes ready when the child ends. One that is missing is zero.
    pub fn start(
        &mut self,
        [options, count]: [i64; 2],
        text: &[u8],
        descriptors: &mut Descriptors,
        output: &mut Vec<u8>,
    ) -> Result<i64> {
        let strings = text.split_inclusive(|&byte| byte == 0).filter(|each| each.ends_with(&[0]));
        let strings: Vec<*mut c_char> =
            strings.map(|each| each.as_ptr().cast_mut().cast()).collect();
        let (&folder, rest) = strings.split_first().filter(|_| count > 0).ok_or(Errno::INVAL)?;
        let (arguments, variables) = rest.split_at_checked(count as usize).ok_or(Errno::INVAL)?;
        let [arguments, variables] =
            [arguments, variables].map(|all| [all, &[null_mut()]].concat());
        let kind = |stream: usize| options >> (2 * stream) & 3;
        let mut pipes: [Option<(OwnedFd, OwnedFd)>; 3] = Default::default();
        for stream in (0..3).filter(|&stream| kind(stream) == PIPE) {
            let (reader, writer) = pipe_with(PipeFlags::CLOEXEC)?;
            let (own, theirs) = if stream == 0 { (writer, reader) } else { (reader, writer) };
            rustix::io::ioctl_fionbio(&own, true)?;
            pipes[stream] = Some((own, theirs));
        }
        let mut child = 0;
        // SAFETY: the structures are initialised before their use and destroyed after it, and each
        // list holds C strings from `text` and ends in a null.
        unsafe {
            let (mut actions, mut attributes) = (zeroed(), zeroed());
            let mut error = libc::posix_spawn_file_actions_init(&mut actions);
            for (stream, pipe) in pipes.iter().enumerate() {
                let (actions, target) = (&mut actions, stream as c_int);
                error |= match pipe {
                    Some((_, theirs)) => {
                        libc::posix_spawn_file_actions_adddup2(actions, theirs.as_raw_fd(), target)
                    }
                    None if kind(stream) == NOTHING => {
                        let path = c"/dev/null".as_ptr();
                        libc::posix_spawn_file_actions_addopen(
                            actions,
                            target,
                            path,
                            libc::O_RDWR,
                            0,
                        )
                    }
                    None => 0,
                };
            }
            if *folder != 0 {
                error |= libc::posix_spawn_file_actions_addchdir_np(&mut actions, folder);
            }
            prepare_signals(&mut attributes);
            let variables =
                if options & HAS_ENVIRONMENT == 0 { environ } else { variables.as_ptr() };
            let (program, arguments) = (arguments[0], arguments.as_ptr());
            let error = match error {
                0 => libc::posix_spawnp(
                    &mut child,
                    program,
                    &actions,
                    &attributes,
                    arguments,
                    variables,
                ),
                _ => libc::ENOMEM,
            };
            libc::posix_spawn_file_actions_destroy(&mut actions);
            libc::posix_spawnattr_destroy(&mut attributes);
            from_c(error)?;
        }
        let pid = Pid::from_raw(child).ok_or(Errno::CHILD)?;
        self.0.push(pid);
        let own = pipes.map(|pipe| pipe.map(|(own, _)| own));
        // Linux has these from version 5.3. Without one, the library asks now and then.
        let ending = process::pidfd_open(pid, PidfdFlags::empty()).ok();
        for descriptor in own.into_iter().chain([ending]) {
            output.extend((descriptor.map_or(0, |own| descriptors.add(own)) as u32).to_le_bytes());
        }
        Ok(child.into())
    }

    fn position(&self, child: i64) -> Result<usize> {
        self.0.iter().position(|pid| i64::from(pid.as_raw_pid()) == child).ok_or(Errno::CHILD)
    }

    pub fn reap(&mut self, child: i64) -> Result<i64> {
        let at = self.position(child)?;
        let waited = process::waitpid(Some(self.0[at]), WaitOptions::NOHANG).transpose();
        let waited = waited.ok_or(Errno::AGAIN)?;
        self.0.swap_remove(at);
        let (_, status) = waited?;
        let killed = status.terminating_signal().map(|signal| 256 + signal);
        Ok(status.exit_status().or(killed).ok_or(Errno::CHILD)?.into())
    }

    pub fn kill(&self, child: i64, signal: i64) -> Result<()> {
        let signal = Signal::from_named_raw(signal as c_int).ok_or(Errno::INVAL)?;
        process::kill_process(self.0[self.position(child)?], signal)
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        for &pid in self.0.iter().filter(|&&pid| process::kill_process(pid, Signal::KILL).is_ok()) {
            _ = rustix::io::retry_on_intr(|| process::waitpid(Some(pid), WaitOptions::empty()));
        }
    }
}

/// The child starts with no signal blocked, and dies of a broken pipe, as programs expect.
fn prepare_signals(attributes: &mut libc::posix_spawnattr_t) {
    // SAFETY: zeros are valid for these structures, and every pointer is to a live one.
    unsafe {
        let (none, mut pipe): (libc::sigset_t, libc::sigset_t) = (zeroed(), zeroed());
        libc::sigaddset(&mut pipe, libc::SIGPIPE);
        libc::posix_spawnattr_init(attributes);
        libc::posix_spawnattr_setsigmask(attributes, &none);
        libc::posix_spawnattr_setsigdefault(attributes, &pipe);
        let flags = libc::POSIX_SPAWN_SETSIGMASK | libc::POSIX_SPAWN_SETSIGDEF;
        libc::posix_spawnattr_setflags(attributes, flags as _);
        // While this is ignored, as a parent may have left it, the kernel throws exit statuses away.
        let mut action: libc::sigaction = zeroed();
        libc::sigaction(libc::SIGCHLD, null(), &mut action);
        if action.sa_sigaction == libc::SIG_IGN {
            libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        }
    }
}
