//! Messages on standard input and output.
//!
//! `lsp_server`'s own reader stops at the first message that it cannot decode; this one goes on.

use std::io::{BufRead, Read};
use std::sync::mpsc::{self, Receiver};

use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

use super::server::Refusal;
use crate::cli::report::{self, Stop};
use crate::cli::standard;

pub enum Incoming {
    Message(Message),
    Malformed { id: Value, refusal: Refusal },
}

/// The client's messages, until it closes standard input.
pub fn listen() -> Result<Receiver<Incoming>, Stop> {
    let (sender, receiver) = mpsc::channel();
    let reader = std::thread::Builder::new().spawn(move || {
        let mut input = standard::input();
        while read_body(&mut input).is_some_and(|body| sender.send(decode(&body)).is_ok()) {}
    });
    reader.map(|_| receiver).map_err(|error| Stop::message(format!("cannot start: {error}")))
}

/// The next message's bytes, which are none if its header gives no length.
fn read_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = 0;
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if line.trim().is_empty() {
            break;
        }
        // The unread body of a message with a bad header may stand before this one's.
        if let Some((_, digits)) = line.rsplit_once("content-length:") {
            length = digits.trim().parse().unwrap_or(0);
        }
    }
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body).ok()?;
    Some(body)
}

fn decode(body: &[u8]) -> Incoming {
    let value: Value = match serde_json::from_slice(body) {
        Ok(value) => value,
        Err(error) => {
            let refusal = Refusal(ErrorCode::ParseError, format!("this is not JSON: {error}"));
            return Incoming::Malformed { id: Value::Null, refusal };
        }
    };
    let id = value["id"].clone();
    let message = serde_json::from_value(value).ok();
    // A request with an unusable id would otherwise pass for a notification, and get no answer.
    match message.filter(|message| id.is_null() || !matches!(message, Message::Notification(_))) {
        Some(message) => Incoming::Message(message),
        None => {
            let reason = "a request has a `method`, and an `id` that is an integer or a string";
            Incoming::Malformed { id, refusal: Refusal(ErrorCode::InvalidRequest, reason.into()) }
        }
    }
}

pub fn send(message: &Message) -> Result<(), Stop> {
    let mut bytes = Vec::new();
    message.write(&mut bytes).map_err(|error| Stop::message(error.to_string()))?;
    report::to_stdout(&bytes)
}

/// Answers a message whose id, which may be null, does not fit `lsp_server`'s responses.
pub fn refuse(id: &Value, Refusal(code, reason): Refusal) -> Result<(), Stop> {
    let error = json!({ "code": code as i32, "message": reason });
    let body = json!({ "jsonrpc": "2.0", "id": id, "error": error }).to_string();
    report::to_stdout(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())
}
