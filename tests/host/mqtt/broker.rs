//! Debian's mosquitto on loopback, and its own clients.

use std::collections::BTreeMap;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use crate::support::{Kill, Process, Site, run};

pub struct Broker {
    server: Process,
    /// Prints every message, as its topic and its payload.
    listener: Process,
    config: PathBuf,
    /// Open to all.
    port: String,
    /// Has the settings that the test gives.
    pub guarded_port: String,
}

impl Broker {
    pub fn start(site: &Site, guard: &str) -> Self {
        let free = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [port, guarded_port] = free.map(|socket| socket.local_addr().unwrap().port().to_string());
        let config = format!(
            "per_listener_settings true\nuser root\nconnection_messages false\nlistener {port} 127.0.0.1\nallow_anonymous true\n\
             listener {guarded_port} 127.0.0.1\n{guard}\n"
        );
        let config = site.write("mosquitto.conf", &config);
        let (server, listener) = launch(&config, &port);
        Self { server, listener, config, port, guarded_port }
    }

    /// With nothing retained.
    pub fn restart(&mut self, meanwhile: impl FnOnce()) {
        self.server.signal(Kill::KILL);
        self.server.wait();
        meanwhile();
        (self.server, self.listener) = launch(&self.config, &self.port);
    }

    pub fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    pub fn publisher(&self, topic: &str) -> Command {
        let mut command = client("mosquitto_pub", &self.port);
        command.args(["-q", "1", "-t", topic]);
        command
    }

    pub fn publish(&self, topic: &str, payload: &str) {
        run(self.publisher(topic).args(["-m", payload])).ok();
    }

    /// Every payload on this topic so far.
    pub fn payloads(&self, topic: &str) -> Vec<String> {
        let lines = self.listener.stdout.all();
        lines.iter().filter_map(|line| Some(line.strip_prefix(topic)?.strip_prefix(' ')?.into())).collect()
    }

    /// Until the topic's latest payload holds `text`, or is empty if that is.
    #[track_caller]
    pub fn wait_for(&self, topic: &str, text: &str) {
        loop {
            let mark = self.listener.stdout.mark();
            if self.payloads(topic).last().is_some_and(|last| last.contains(text) && last.is_empty() == text.is_empty())
            {
                return;
            }
            self.listener.stdout.wait_from(mark, &format!("{text:?} on {topic}"), |line| line.starts_with(topic));
        }
    }

    /// What a newcomer is given. A payload that is no JSON is a string.
    pub fn retained(&self) -> BTreeMap<String, Value> {
        let mut newcomer =
            Process::spawn(client("mosquitto_sub", &self.port).args(["-v", "-t", "#", "--retained-only"]));
        // It ends at the first message that is not retained.
        while newcomer.is_running() {
            self.publish("end", "end");
        }
        let parse = |payload: &str| serde_json::from_str(payload).unwrap_or_else(|_| payload.into());
        let lines = newcomer.finish().ok();
        lines.lines().filter_map(|line| line.split_once(' ')).map(|(topic, it)| (topic.into(), parse(it))).collect()
    }
}

fn client(program: &str, port: &str) -> Command {
    let mut command = Command::new(program);
    command.args(["-h", "127.0.0.1", "-p", port]);
    command
}

fn launch(config: &PathBuf, port: &str) -> (Process, Process) {
    let server = Process::spawn(Command::new("/usr/sbin/mosquitto").arg("-c").arg(config));
    server.stderr.wait_for(" running");
    let everything = ["-t", "#", "-t", "$SYS/broker/version", "-T", "+/+/+/+/set", "-F", "%t %p"];
    let listener = Process::spawn(client("mosquitto_sub", port).args(everything));
    listener.stdout.wait_for("$SYS");
    (server, listener)
}
