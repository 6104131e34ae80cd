//! As much HTTP as one page on loopback needs: a thread and a request for each connection.
//!
//! `tiny_http`, which stateright uses, cannot bound a request: it reads a header of any length,
//! waits for a client for ever, and allocates the declared length of a body that was refused.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use bytesize::ByteSize;
use serde_json::{Value, json};

use super::failure::{Code, Failure, guarded};
use super::json::for_browser;
use crate::trace::TRACE_FILE;

/// The connections served at once. Others wait to be accepted.
const THREADS: usize = 32;
/// Cookies that other programs on localhost have set count towards this.
const MOST_HEAD_BYTES: usize = 64 << 10;
const MOST_HEADERS: usize = 100;
const MOST_BODY_BYTES: u64 = 8 << 20;
/// The one path whose body may be as large as a trace file.
pub(super) const UPLOAD: &str = "/api/traces";

const TIME_FOR_HEAD: Duration = Duration::from_secs(5);
/// For a request's body, and again for the response.
const TIME_FOR_BODY: Duration = Duration::from_secs(30);
const TIME_TO_HANG_UP: Duration = Duration::from_secs(1);

const FIXED_HEADERS: &str = "Connection: close\r\n\
    Cache-Control: no-store\r\n\
    Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\n\
    X-Content-Type-Options: nosniff\r\n";

pub(super) struct Request {
    pub method: String,
    /// Without the query.
    pub path: String,
    pub body: Vec<u8>,
}

pub(super) struct Response {
    code: Code,
    media_type: &'static str,
    pub body: Cow<'static, [u8]>,
}

type Handler<'h> = dyn Fn(&Request) -> Result<Response, Failure> + Sync + 'h;

impl Response {
    pub fn new(media_type: &'static str, body: impl Into<Cow<'static, [u8]>>) -> Self {
        Self { code: Code::Ok, media_type, body: body.into() }
    }

    pub fn json(value: &Value) -> Self {
        Self::new("application/json", for_browser(value).into_bytes())
    }
}

impl From<Failure> for Response {
    fn from(Failure { code, why }: Failure) -> Self {
        Self { code, ..Self::json(&json!({"error": why})) }
    }
}

/// Listens on loopback only. Port 0 is any free port.
pub(crate) fn listen(port: u16) -> Result<TcpListener, String> {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| {
        format!(
            "cannot listen on port {port}: {error}; give another --port, or none for any free one"
        )
    })
}

pub(super) fn serve(listener: &TcpListener, handler: &Handler) -> ! {
    thread::scope(|scope| {
        for _ in 1..THREADS {
            scope.spawn(|| accept(listener, handler));
        }
        accept(listener, handler)
    })
}

fn accept(listener: &TcpListener, handler: &Handler) -> ! {
    loop {
        match listener.accept() {
            // A client that has gone needs no answer.
            Ok((stream, _)) => _ = converse(&stream, handler),
            // Out of file descriptors, perhaps, until another connection ends.
            Err(_) => thread::sleep(Duration::from_millis(50)),
        }
    }
}

fn converse(stream: &TcpStream, handler: &Handler) -> io::Result<()> {
    stream.set_nodelay(true)?;
    // Browsers open connections that they may never use, and would take a refusal for an answer.
    stream.set_read_timeout(Some(TIME_FOR_HEAD))?;
    stream.peek(&mut [0])?;
    let answer = receive(stream).and_then(|request| guarded(|| handler(&request)));
    let Response { code, media_type, body } = answer.unwrap_or_else(Response::from);
    let head = format!(
        "HTTP/1.1 {} {code:?}\r\nContent-Type: {media_type}; charset=utf-8\r\n\
         Content-Length: {}\r\n{FIXED_HEADERS}\r\n",
        code as u16,
        body.len()
    );
    let mut out = Timed::new(stream, TIME_FOR_BODY);
    out.write_all(head.as_bytes())?;
    out.write_all(&body)?;
    // Closing with a refused body unread would reset the connection, and lose the reason.
    stream.shutdown(Shutdown::Write)?;
    io::copy(&mut Timed::new(stream, TIME_TO_HANG_UP), &mut io::sink()).map(drop)
}

fn receive(stream: &TcpStream) -> Result<Request, Failure> {
    let (mut source, mut bytes) = (Timed::new(stream, TIME_FOR_HEAD), Vec::new());
    let (mut request, length) = loop {
        let mut chunk = [0; 4096];
        match source.read(&mut chunk) {
            Ok(count @ 1..) => bytes.extend(&chunk[..count]),
            _ => return Err(cut_short()),
        }
        if let Some(head) = parse(&bytes)? {
            break head;
        }
    };
    request.body.truncate(length as usize);
    let missing = length - request.body.len() as u64;
    match Timed::new(stream, TIME_FOR_BODY).take(missing).read_to_end(&mut request.body) {
        Ok(count) if count as u64 == missing => Ok(request),
        _ => Err(cut_short()),
    }
}

fn cut_short() -> Failure {
    Failure::new(Code::RequestTimeout, "the request did not arrive whole in time")
}

/// A request with as much of its body as is here, and that body's full length; or `None` if the
/// head has not all arrived.
fn parse(bytes: &[u8]) -> Result<Option<(Request, u64)>, Failure> {
    let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
    let mut head = httparse::Request::new(&mut headers);
    let end = match head.parse(&bytes[..bytes.len().min(MOST_HEAD_BYTES)]) {
        Ok(httparse::Status::Complete(end)) => end,
        Ok(httparse::Status::Partial) if bytes.len() < MOST_HEAD_BYTES => return Ok(None),
        Ok(httparse::Status::Partial) | Err(httparse::Error::TooManyHeaders) => {
            let why = format!("the headers exceed {MOST_HEAD_BYTES} bytes or {MOST_HEADERS} lines");
            return Err(Failure::new(Code::HeadersTooLarge, why));
        }
        Err(error) => return Err(Failure::bad(format!("this is not HTTP/1: {error}"))),
    };
    let header = |name: &str| {
        let mut all = head.headers.iter().filter(|header| header.name.eq_ignore_ascii_case(name));
        match (all.next(), all.next()) {
            (first, None) => Ok(first.map(|header| String::from_utf8_lossy(header.value))),
            _ => Err(Failure::bad(format!("the header {name} is given twice"))),
        }
    };
    admit(header("Host")?.as_deref(), header("Origin")?.as_deref())?;
    if header("Transfer-Encoding")?.is_some() {
        return Err(Failure::new(Code::LengthRequired, "send the body with a Content-Length"));
    }
    let length = header("Content-Length")?.map_or(Ok(0), |length| length.parse::<u64>());
    let length = length.map_err(|_| Failure::bad("Content-Length is not a number"))?;
    let path = head.path.and_then(|target| target.split('?').next()).unwrap_or_default();
    let most = if path == UPLOAD { TRACE_FILE.most_bytes } else { MOST_BODY_BYTES };
    if length > most {
        let why = format!("this is {}, and the limit is {}", ByteSize(length), ByteSize(most));
        return Err(Failure::new(Code::ContentTooLarge, why));
    }
    let (method, path) = (head.method.unwrap_or_default().to_owned(), path.to_owned());
    Ok(Some((Request { method, path, body: bytes[end..].to_vec() }, length)))
}

/// Any page that the user has open can send requests to loopback, and read the answers too if its
/// own host name is made to lead there. The port is not compared, so that a tunnel may change it.
fn admit(host: Option<&str>, origin: Option<&str>) -> Result<(), Failure> {
    let host = host.unwrap_or_default();
    let with_port = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
    let name = with_port.map_or(host, |(name, _)| name);
    if !["127.0.0.1", "localhost", "[::1]"].iter().any(|own| name.eq_ignore_ascii_case(own)) {
        let why =
            "the explorer answers only as 127.0.0.1 or localhost; use the URL that it printed";
        return Err(Failure::new(Code::Forbidden, why));
    }
    if origin.is_some_and(|origin| origin.strip_prefix("http://") != Some(host)) {
        return Err(Failure::new(Code::Forbidden, "the explorer answers only its own page"));
    }
    Ok(())
}

/// A connection with one deadline for all reads and writes, so that a trickle cannot hold it open.
struct Timed<'s> {
    stream: &'s TcpStream,
    deadline: Instant,
}

impl<'s> Timed<'s> {
    fn new(stream: &'s TcpStream, allowed: Duration) -> Self {
        Self { stream, deadline: Instant::now() + allowed }
    }

    fn left(&self) -> io::Result<Duration> {
        let left = self.deadline.saturating_duration_since(Instant::now());
        if left.is_zero() { Err(io::ErrorKind::TimedOut.into()) } else { Ok(left) }
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.set_read_timeout(Some(self.left()?))?;
        self.stream.read(buffer)
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        self.stream.set_write_timeout(Some(self.left()?))?;
        self.stream.write(buffer)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}
