//! Measures `examples/http` on loopback, beside Go's and Node's servers. `docs/benchmarks.md` gives the method.

use std::error::Error;
use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::{scope, sleep};
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use wait4::Wait4;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const REQUEST: &[u8] = b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n";

fn main() -> Result<()> {
    let limit = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: limit, maximum: limit })?;
    let (folder, root) = (tempfile::tempdir()?, Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
    let build = |program: &str, source: &str, name: &str| -> Result<PathBuf> {
        let built = folder.path().join(name);
        output(Command::new(program).args(["build", "-o"]).arg(&built).arg(root.join(source)))?;
        Ok(built)
    };
    let effc = env!("CARGO_BIN_EXE_effc");
    let http = build(effc, "examples/http/main.eff", "http")?;
    let servers = [
        ("effc", vec![http.clone()]),
        ("Go", vec![build("go", "benches/http/server.go", "go")?]),
        ("Node", vec!["node".into(), root.join("benches/http/server.js")]),
    ];
    println!("| Server | Requests per second | 99th percentile | MB |\n|---|--:|--:|--:|");
    for (name, command) in servers {
        let server = Server::start(&command)?;
        server.load(2)?;
        let report = server.load(10)?;
        let [rate, tail] = ["Requests/sec:", "99%"].map(|label| after(&report, label));
        println!("| {name} | {} | {} | {:.0} |", rate?, tail?, server.megabytes()?);
    }
    idle_connections(&Server::start(std::slice::from_ref(&http))?)?;
    churn(&Server::start(&[http])?)?;
    let used =
        Command::new(build(effc, "benches/http/sleepers.eff", "sleepers")?).spawn()?.wait4()?;
    println!("A million sleeping threads: {} MB, {}", used.rusage.maxrss / 1_000_000, used.status);
    Ok(())
}

/// Each has made a request.
fn idle_connections(server: &Server) -> Result<()> {
    let connect = |_| -> Result<TcpStream> {
        let mut stream = TcpStream::connect(&server.address)?;
        stream.write_all(REQUEST).and_then(|()| stream.read_exact(&mut [0]))?;
        Ok(stream)
    };
    let streams = (0..10_000).map(connect).collect::<Result<Vec<_>>>()?;
    println!("\n{} idle connections: {:.0} MB", streams.len(), server.megabytes()?);
    Ok(())
}

/// A million requests, among clients that send byte by byte, never read, or vanish.
fn churn(server: &Server) -> Result<()> {
    let state = || -> Result<String> {
        let count = fs::read_dir(format!("/proc/{}/fd", server.child.id()))?.count();
        Ok(format!("{count} descriptors, {:.1} MB", server.megabytes()?))
    };
    let (at_start, mut requests, mut stalled) = (state()?, 0, Vec::new());
    server.load(2)?;
    sleep(Duration::from_secs(1));
    let when_warm = state()?;
    while requests < 1_000_000 {
        let report = scope(|threads| {
            threads.spawn(|| {
                stalled.extend((0..200).filter_map(|turn| misbehave(&server.address, turn)))
            });
            server.load(2)
        })?;
        let summary = report.lines().find(|line| line.contains(" requests in "));
        requests += after(summary.unwrap_or_default(), "")?.parse::<u64>()?;
    }
    // The server drops those that are still there after a minute.
    sleep(Duration::from_secs(65));
    println!("At the start: {at_start}. When warm: {when_warm}.");
    println!("After {requests} requests and {} stalled clients: {}.", stalled.len(), state()?);
    Ok(())
}

/// Gives the connection if it is to be left hanging.
fn misbehave(address: &str, turn: usize) -> Option<TcpStream> {
    let mut stream = TcpStream::connect(address).ok()?;
    stream.set_nodelay(true).and_then(|()| stream.set_nonblocking(true)).ok()?;
    let upload = b"POST /echo HTTP/1.1\r\nHost: a\r\nContent-Length: 1000000\r\n\r\n";
    match turn % 50 {
        0 => (0..8).try_for_each(|_| {
            sleep(Duration::from_millis(5));
            stream.write_all(&[&upload[..], &[b'x'; 1_000_000]].concat())
        }),
        1..25 => REQUEST.chunks(1).try_for_each(|byte| stream.write_all(byte)),
        _ => stream.write_all(&[upload, &REQUEST[..turn % REQUEST.len()]].concat()),
    }
    .unwrap_or_default();
    turn.is_multiple_of(10).then_some(stream)
}

/// On the first core.
struct Server {
    child: Child,
    address: String,
}

impl Server {
    fn start(command: &[PathBuf]) -> Result<Self> {
        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port().to_string();
        let mut pinned = Command::new("taskset");
        let child =
            pinned.args(["-c", "0"]).args(command).arg(&port).stdout(Stdio::null()).spawn()?;
        let server = Self { child, address: format!("127.0.0.1:{port}") };
        for _ in 0..100 {
            sleep(Duration::from_millis(100));
            if TcpStream::connect(&server.address).is_ok() {
                return Ok(server);
            }
        }
        Err(format!("{command:?} does not listen").into())
    }

    /// The report of `wrk`, from the second core.
    fn load(&self, seconds: u32) -> Result<String> {
        let mut wrk = Command::new("taskset");
        wrk.args(["-c", "1", "wrk", "-t1", "-c64", "--latency", &format!("-d{seconds}s")]);
        let report = output(wrk.arg(format!("http://{}/", self.address)))?;
        if report.contains("errors") || report.contains("Non-2xx") {
            Err(report.into())
        } else {
            Ok(report)
        }
    }

    fn megabytes(&self) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        Ok(after(&status, "VmRSS:")?.parse::<f64>()? * 1024.0 / 1e6)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn output(command: &mut Command) -> Result<String> {
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .map_err(|error| format!("{command:?}: {error}"))?;
    if output.status.success() {
        Ok(String::from_utf8(output.stdout)?)
    } else {
        Err(format!("{command:?} failed").into())
    }
}

/// The first word after the label, which starts a line.
fn after<'t>(text: &'t str, label: &str) -> Result<&'t str> {
    let rest = text.lines().find_map(|line| line.trim_start().strip_prefix(label));
    Ok(rest
        .and_then(|rest| rest.split_whitespace().next())
        .ok_or(format!("no {label:?} in {text}"))?)
}
