//! The real binary, as a server or as a command.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use reqwest::blocking::{Client, RequestBuilder};
use reqwest::header::HeaderMap;
use rustix::process::{Pid, Signal, kill_process};

use super::{Value, assert_has, eventually, verdict};

/// With no settings or credentials from outside, and a metadata address that stays on loopback.
pub fn binary() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shouldlog"));
    command.env_clear().env("HOME", "/nonexistent").env("GCE_METADATA_HOST", "127.0.0.1:1");
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{self:?}"))
    }

    #[track_caller]
    pub fn failed_with(&self, parts: &[&str]) {
        assert_eq!(self.code, 2, "{self:?}");
        assert_has(&self.stderr, parts);
    }
}

/// Runs a command line whose arguments hold no spaces.
pub fn run(line: &str) -> Run {
    run_with(binary().args(line.split_whitespace()), "")
}

pub fn run_with(command: &mut Command, input: impl ToString) -> Run {
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let _ = child.stdin.take().unwrap().write_all(input.to_string().as_bytes());
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { code: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    pub json: Value,
}

impl Reply {
    pub fn to(request: RequestBuilder) -> Self {
        let response = request.send().unwrap();
        let (status, headers, text) =
            (response.status().as_u16(), response.headers().clone(), response.text().unwrap());
        Self { status, headers, json: serde_json::from_str(&text).unwrap_or_default(), text }
    }

    #[track_caller]
    pub fn ok(self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text);
        self.json
    }

    /// Asserts Google's envelope, with these words in it.
    #[track_caller]
    pub fn refused(self, status: u16, parts: &[&str]) -> Value {
        assert_eq!(
            (self.status, self.json["error"]["code"].as_u64()),
            (status, Some(status.into())),
            "{}",
            self.text
        );
        assert!(self.json["error"]["status"].is_string() && self.json["error"]["message"].is_string());
        assert_has(&self.text, parts);
        self.json["error"].clone()
    }
}

pub struct TestApp {
    pub address: String,
    child: Child,
    log: Arc<Mutex<String>>,
}

static CLIENT: LazyLock<Client> = LazyLock::new(|| {
    Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .pool_max_idle_per_host(0)
        .timeout(Duration::from_secs(90))
        .build()
        .unwrap()
});

impl TestApp {
    /// Serves on a free port, with flags that hold no spaces.
    pub fn start(flags: &str) -> Self {
        Self::spawn(binary().args(["serve", "--listen", "127.0.0.1:0"]).args(flags.split_whitespace()))
    }

    pub fn with(document: impl ToString) -> Self {
        let app = Self::start("");
        app.post("/policy", document).ok();
        app
    }

    /// The address is the first that the log announces.
    pub fn spawn(command: &mut Command) -> Self {
        let mut child =
            command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        let log = Arc::new(Mutex::new(String::new()));
        let shared = Arc::clone(&log);
        let keep = move |line: &String| shared.lock().unwrap().push_str(&format!("{line}\n"));
        let listening = lines.by_ref().inspect(&keep).find(|line| line.contains("\"listening\""));
        std::thread::spawn(move || lines.for_each(|line| keep(&line)));
        let mut app = Self { address: String::new(), child, log };
        let listening: Value =
            serde_json::from_str(&listening.unwrap_or_else(|| panic!("no start: {}", app.log()))).unwrap();
        app.address = listening["address"].as_str().unwrap().to_owned();
        app
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    pub fn request(&self, method: &str, path: &str) -> RequestBuilder {
        CLIENT.request(method.parse().unwrap(), self.url(path))
    }

    pub fn send(&self, method: &str, path: &str) -> Reply {
        Reply::to(self.request(method, path))
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path)
    }

    pub fn post(&self, path: &str, body: impl ToString) -> Reply {
        Reply::to(self.request("POST", path).body(body.to_string()))
    }

    #[track_caller]
    pub fn answer(&self, query: &str) -> Value {
        self.get(&format!("/should-log?{query}")).ok()
    }

    #[track_caller]
    pub fn verdict(&self, query: &str) -> String {
        verdict(&self.answer(query))
    }

    pub fn revision(&self) -> Value {
        self.get("/status").ok()["revision"].clone()
    }

    pub fn detailed_snapshot(&self) -> Reply {
        Reply::to(self.request("GET", "/snapshot").header("Shouldlog-Snapshot-Version", "2"))
    }

    /// Polls now, and returns the first source's status.
    pub fn refresh(&self) -> Value {
        self.send("POST", "/refresh").ok()["sources"][0].clone()
    }

    pub fn wait_until_ready(&self) {
        eventually(|| self.get("/readyz").status == 200);
    }

    /// A connection on which `sent` has been sent.
    pub fn raw(&self, sent: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        stream.write_all(sent.as_bytes()).unwrap();
        stream
    }

    /// Sends all of a body, in one chunk of unstated length, before it reads the reply.
    pub fn post_blindly(&self, path: &str, body: &str) -> String {
        let head = format!(
            "POST {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nTransfer-Encoding: chunked"
        );
        std::io::read_to_string(self.raw(&format!("{head}\r\n\r\n{:x}\r\n{body}\r\n0\r\n\r\n", body.len())))
            .unwrap()
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        eventually(|| self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }
}

impl Drop for TestApp {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
