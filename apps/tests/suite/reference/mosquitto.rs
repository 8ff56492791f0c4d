//! Sensors and a collector on Debian's mosquitto.

use std::collections::BTreeSet;
use std::process::{Child, Stdio};

use campon_testkit::signals::{cell, with};
use serde_json::{Value, json};

use super::servers::{Server, free_port, wait_until};
use crate::support::{Folder, Run, assert_has, column, interrupt};
use crate::survey::{ask, narrow, one_cell, save};

struct Network {
    folder: Folder,
    port: u16,
}

impl Network {
    fn new(folder: Folder, settings: &str) -> Self {
        let port = free_port();
        // As root it would change to another user, who cannot read the folder.
        folder.write("broker.conf", format!("user root\nlistener {port} 127.0.0.1\n{settings}\n"));
        Self { folder, port }
    }

    fn open(folder: Folder) -> Self {
        Self::new(folder, "allow_anonymous true")
    }

    fn broker(&self) -> Server {
        Server::start(self.folder.tool("/usr/sbin/mosquitto", "-c broker.conf"), self.port)
    }

    fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    fn sensor(&self, name: &str) -> Child {
        let flags =
            format!("survey a --threads 1 --json --db {name}.gpkg --sensor {name} --publish {}", self.url());
        self.folder.command(&flags).spawn().unwrap()
    }

    fn collector(&self) -> Child {
        let flags = format!("survey --db a.gpkg --device {}", self.url());
        let collector = self.folder.command(&flags).stdout(Stdio::null()).spawn().unwrap();
        wait_until("it has a store", || self.folder.run("report a.gpkg").status == Some(0));
        collector
    }

    fn client(&self, program: &str, arguments: &str) -> std::process::Command {
        self.folder.tool(program, &format!("-h 127.0.0.1 -p {} -q 1 {arguments}", self.port))
    }

    fn collected(&self) -> usize {
        ask::<u32>(&self.folder, "SELECT count(*) FROM events") as usize
    }
}

fn end(child: Child) -> Run {
    Run::from(child.wait_with_output().unwrap()).succeeds()
}

#[test]
#[ignore = "needs mosquitto"]
fn a_hundred_sensors_lose_nothing_and_repeat_nothing_when_the_broker_is_killed() {
    let folder = Folder::new();
    save(&folder, "a", "12:00:00", with(narrow(2.0), [cell(40), cell(41)]));
    let network = Network::open(folder);
    let (broker, collector) = (network.broker(), network.collector());
    let names: Vec<String> = (0..100).map(|number| format!("s{number}")).collect();
    let mut sensors: Vec<Child> = names[..50].iter().map(|name| network.sensor(name)).collect();
    wait_until("some news has come", || network.collected() >= 20);
    drop(broker);
    sensors.extend(names[50..].iter().map(|name| network.sensor(name)));
    let _broker = network.broker();

    let key = |line: &Value| format!("{} {} {}", line["sensor"], line["serial"], line["cell"]["ci"]);
    let sent: BTreeSet<String> =
        sensors.into_iter().flat_map(|sensor| end(sensor).objects()).map(|line| key(&line)).collect();
    assert_eq!(sent.len(), 200);
    wait_until("all has come", || network.collected() >= sent.len());
    interrupt(&collector);
    end(collector).says("is back");
    let collected: Vec<String> = network.folder.json("report a.gpkg --news").iter().map(key).collect();
    assert_eq!((collected.len(), BTreeSet::from_iter(collected)), (sent.len(), sent));
    assert_eq!(network.folder.json("report a.gpkg").len(), 2);
}

#[test]
#[ignore = "needs mosquitto"]
fn news_waits_in_the_store_for_a_broker_and_for_a_collector() {
    let network = Network::open(one_cell(2.0));
    let lines = end(network.sensor("roof"))
        .says("the next run with --publish will send what is left: 1 line")
        .objects();
    let _broker = network.broker();
    // Nobody is listening yet, so the broker drops the line and keeps only the status.
    assert!(end(network.sensor("roof")).stdout.is_empty());
    let collector = network.collector();
    wait_until("the collector has asked", || {
        end(network.sensor("roof"));
        network.collected() == 1
    });
    interrupt(&collector);
    end(collector);
    assert_eq!(network.folder.json("report a.gpkg --news"), lines);
}

#[test]
#[ignore = "needs mosquitto"]
fn a_collector_counts_a_repeat_once_and_passes_over_what_is_malformed() {
    let network = Network::open(one_cell(2.0));
    let (_broker, line) = (network.broker(), network.folder.json("survey a --db own.gpkg").remove(0));
    let odd = json!({"time": line["time"], "event": "appeared", "cell": {"mcc": "1", "mnc": "\u{1b}[2J", "lac": -1, "ci": []}});
    let messages = [b"\xff\xfe".to_vec(), b"[1]".to_vec(), br#"{"event":7}"#.to_vec(), vec![b'['; 1 << 20]];
    let good = [&line, &line, &odd].map(|it| it.to_string().into_bytes());
    for (number, message) in messages.into_iter().chain(good).enumerate() {
        network.folder.write("message", message);
        Run::of(&mut network.client("mosquitto_pub", &format!("-r -t campon/roof/e{number} -f message")))
            .succeeds();
    }
    let collector = network.collector();
    wait_until("the good ones have come", || network.collected() == 2);
    interrupt(&collector);
    end(collector).says("added 2 lines").says("passed over 4 malformed messages");
    assert_eq!(column(&network.folder.json("report a.gpkg --plmn 001-01"), "ci"), json!([40]));
    assert!(!network.folder.run("report a.gpkg").succeeds().stdout.contains('\u{1b}'));
}

#[test]
#[ignore = "needs mosquitto"]
fn a_sensor_that_dies_leaves_its_will() {
    let network = Network::open(Folder::new());
    let _broker = network.broker();
    let flags = format!(
        "survey - --rate 500k --freq 943.1M --datatype ci16 --db a.gpkg --sensor roof --publish {}",
        network.url()
    );
    let mut sensor = network.folder.command(&flags).stdin(Stdio::piped()).spawn().unwrap();
    let samples = campon_testkit::signals::bytes_of(narrow(1.0));
    std::io::Write::write_all(sensor.stdin.as_mut().unwrap(), &samples).unwrap();
    let is_online = || {
        Run::of(&mut network.client("mosquitto_sub", "-t campon/roof/status -C 1 -W 60")).objects()[0]["online"]
            == true
    };
    assert!(is_online());
    sensor.kill().and(sensor.wait()).unwrap();
    wait_until("the will is out", || !is_online());
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn tls_checks_the_broker_and_the_password_is_not_on_the_command_line() {
    let folder = one_cell(2.0);
    let tool = |program: &str, arguments: &str| Run::of(&mut folder.tool(program, arguments)).succeeds();
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    for authority in ["ca", "other"] {
        tool(
            "openssl",
            &format!("{request} -subj /CN={authority} -keyout {authority}.key -out {authority}.pem"),
        );
    }
    let extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    tool(
        "openssl",
        &format!("{request} -subj /CN=broker -CA ca.pem -CAkey ca.key {extensions} -keyout b.key -out b.pem"),
    );
    tool("mosquitto_passwd", "-b -c passwords roof sesame");
    folder.write("secret", "sesame\r\n");
    let network = Network::new(folder, "certfile b.pem\nkeyfile b.key\npassword_file passwords");
    let _broker = network.broker();
    let publish = |user: &str, flags: &str| {
        network.folder.command(&format!(
            "survey a --db a.gpkg --sensor roof --publish mqtts://{user}@127.0.0.1:{} {flags}",
            network.port
        ))
    };
    let refused = Run::of(&mut publish("roof:sesame", "")).exits(2).says("CAMPON_MQTT_PASSWORD");
    assert!(!refused.stderr.contains("sesame"));
    Run::of(&mut publish("roof", "--mqtt-ca other.pem --mqtt-password-file secret"))
        .exits(1)
        .says("TLS fails");
    Run::of(publish("roof", "--mqtt-ca ca.pem").env("CAMPON_MQTT_PASSWORD", "wrong"))
        .exits(1)
        .says("refuses the login");
    Run::of(&mut publish("roof", "--mqtt-ca ca.pem --mqtt-password-file secret")).succeeds();
    let status = Run::of(
        &mut network
            .client("mosquitto_sub", "--cafile ca.pem -u roof -P sesame -t campon/roof/status -C 1 -W 60"),
    );
    assert_has(&status.succeeds().objects()[0], &json!({"online": false, "last": 1}));
}
