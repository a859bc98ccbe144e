//! `examples/http` on real sockets. Its own tests have all that takes time.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Project, repository};

/// The status and the body of each response.
fn responses(mut stream: TcpStream) -> Vec<(u32, String)> {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let parse = |response: &str| {
        (
            response[..3].parse().unwrap(),
            response.split_once("\r\n\r\n").unwrap().1.trim_end().into(),
        )
    };
    text.split("HTTP/1.1 ").skip(1).map(parse).collect()
}

#[test]
fn the_server_answers_refuses_and_finishes_what_it_has_begun() {
    let (project, source) = (Project::new(""), repository().join("examples/http/main.eff"));
    project.effc(&["build", source.to_str().unwrap(), "-o", "http"]).succeeds();
    let mut server = project.command("timeout");
    let mut server = server.args(["120", "./http", "0"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut greeting = String::new();
    BufReader::new(server.stdout.take().unwrap()).read_line(&mut greeting).unwrap();
    let address = greeting.trim().strip_prefix("listening on http://").unwrap();
    let begin = |text: &str| {
        let mut stream = TcpStream::connect(address).unwrap();
        stream.write_all(text.replace('\n', "\r\n").as_bytes()).unwrap();
        stream
    };
    let (get, post) = ("GET / HTTP/1.1\nHost: a\n", "POST /echo HTTP/1.1\nHost: a\n");
    let (hello, bad, large) = ((200, "hello"), (400, "Bad Request"), (413, "Content Too Large"));
    let (chunked, megabyte) =
        (format!("{post}Transfer-Encoding: chunked\n\n"), "x".repeat(1 << 20));
    for (request, expected) in [
        (
            format!("{get}\nGET /sleep/1 HTTP/1.1\nHost: a\n\n\n{get}\n"),
            &[hello, (200, "slept 1 ms"), hello][..],
        ),
        (format!("{get}Connection: Close\n\n{get}\n"), &[hello]),
        (format!("GET /?q HTTP/1.0\n\n{get}\n"), &[hello]),
        ("HEAD http://a/ HTTP/1.1\nHost: a\n\n".into(), &[(200, "")]),
        (
            format!("{post}content-length: 2\nExpect: 100-continue\n\nhi{get}\n"),
            &[(100, ""), (200, "hi"), hello],
        ),
        (
            format!("{chunked}2;a=b\nab\nA\n0123456789\n0\nT: v\n\n{get}\n"),
            &[(200, "ab0123456789"), hello],
        ),
        (format!("{post}Content-Length: 1048576\n\n{megabyte}"), &[(200, megabyte.as_str())]),
        (format!("{post}Content-Length: 1048577\n\n{megabyte}"), &[large]),
        (format!("{post}Content-Length: {}\n\n", "9".repeat(40)), &[large]),
        (format!("{chunked}100000\n{megabyte}\n1\n"), &[large]),
        (format!("{get}{}", "A: b\n".repeat(3000)), &[(431, "Request Header Fields Too Large")]),
        (format!("GET /{megabyte}"), &[(414, "URI Too Long")]),
        (
            "GET /absent HTTP/1.1\nHost: a\n\nPUT / HTTP/1.1\nHost: a\n\n".into(),
            &[(404, "Not Found"), (405, "Method Not Allowed")],
        ),
        ("GET /sleep/-1 HTTP/1.1\nHost: a\n\n".into(), &[bad]),
        (format!("nonsense\n\n{get}\n"), &[bad]),
        ("GET / HTTP/1.1\n\n".into(), &[bad]),
        (format!("{get}Name : value\n\n"), &[bad]),
        (format!("{post}Content-Length: 1\nContent-Length: 2\n\nab"), &[bad]),
        (format!("{post}Content-Length: 5\nTransfer-Encoding: chunked\n\n0\n\n"), &[bad]),
        (format!("{post}Content-Length: 5\n\nab"), &[bad]),
        (format!("{chunked}2\nabc\n0\n\n"), &[bad]),
        ("HEAD / HTTP/1.1\n\n".into(), &[(400, "")]),
        (format!("{post}Transfer-Encoding: chunked,\n\n0\n\n"), &[(200, "")]),
        (format!("{post}Transfer-Encoding: ,\n\n"), &[bad]),
        ("GET HTTP://a/ HTTP/1.2\nHost: [::1]:80\n\n".into(), &[hello]),
        ("GET / HTTP/1.1\nHost: a b/c\n\n".into(), &[bad]),
        ("GET / HTTP/1.0\nHost: a\nHost: b\n\n".into(), &[bad]),
        (format!("GET / HTTP/1.0\nConnection: keep-alive, close\n\n{get}\n"), &[hello]),
        (format!("{post}Content-Length: 1\n\na\n"), &[(200, "a")]),
    ] {
        let stream = begin(&request);
        stream.shutdown(Shutdown::Write).unwrap();
        let actual = responses(stream);
        let is_expected = actual
            .iter()
            .map(|(status, body)| (*status, body.as_str()))
            .eq(expected.iter().copied());
        assert!(is_expected, "{request:.100} got {:.200}", format!("{actual:?}"));
    }

    // A request that comes after the signal must not destroy a response that is still on its way.
    let mut slow = begin(&format!("{post}Content-Length: 100000\n\n{}", &megabyte[..100_000]));
    slow.peek(&mut [0]).unwrap();

    // The invitation shows that the request has begun, and the other connection's end that the signal has come.
    let (idle, mut busy) =
        (begin(""), begin(&format!("{post}Content-Length: 4\nExpect: 100-continue\n\n")));
    busy.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    kill_process(Pid::from_child(&server), Signal::TERM).unwrap();
    assert_eq!(responses(idle), []);
    slow.write_all(b"GET / HTTP/1.1\r\nHost: a\r\n\r\n").unwrap();
    assert_eq!(responses(slow)[0].1.len(), 100_000);
    // `timeout` has passed it on twice already, as supervisors do.
    kill_process(Pid::from_child(&server), Signal::TERM).unwrap();
    busy.write_all(b"late").unwrap();
    assert_eq!(responses(busy), [(200, "late".into())]);
    assert!(server.wait().unwrap().success());
}
