//! `effc lsp`: the Language Server Protocol on standard input and output.
//!
//! Messages are served in order. Diagnostics are worked out only while none is waiting, so a burst
//! of keystrokes costs one check.

mod client;
mod convert;
mod navigation;
mod server;
mod transport;
mod uri;
mod workspace;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};

use super::arguments::Lsp;
use super::report::{self, Stop};
use server::{Refusal, Server};
use transport::Incoming;

pub fn lsp(arguments: &Lsp) -> Result<ExitCode, Stop> {
    let incoming = transport::listen()?;
    let mut server = Server::new(&arguments.language);
    loop {
        let next = match incoming.try_recv() {
            Ok(next) => next,
            Err(_) if server.has_stale_diagnostics() => {
                if let Ok(Some(diagnostics)) = surviving(|| Ok(server.next_diagnostics())) {
                    transport::send(&diagnostics.into())?;
                }
                continue;
            }
            Err(_) => match incoming.recv() {
                Ok(next) => next,
                Err(_) => break,
            },
        };
        match next {
            Incoming::Message(Message::Request(Request { id, method, params })) => {
                let response = match surviving(|| server.answer(&method, &params)) {
                    Ok(result) => Response::new_ok(id, result),
                    Err(Refusal(code, reason)) => Response::new_err(id, code as i32, reason),
                };
                transport::send(&response.into())?;
            }
            Incoming::Message(Message::Notification(Notification { method, params })) => {
                if method == "exit" {
                    break;
                }
                if method == "initialized"
                    && let Some(request) = server.watching()
                {
                    transport::send(&request.into())?;
                }
                // The protocol has no way to answer a notification.
                if let Err(Refusal(_, reason)) = surviving(|| server.notice(&method, &params)) {
                    report::to_stderr(&format!("Ignored `{method}`: {reason}\n"));
                }
            }
            Incoming::Message(Message::Response(_)) => {}
            Incoming::Malformed { id, refusal } => transport::refuse(&id, refusal)?,
        }
    }
    Ok(if server.is_shut_down() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// A fault in the compiler costs one answer, not the session. The panic hook has described it.
fn surviving<T>(work: impl FnOnce() -> Result<T, Refusal>) -> Result<T, Refusal> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Refusal(ErrorCode::InternalError, "a fault in effc; see its standard error".into()))
    })
}
