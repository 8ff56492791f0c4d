//! Sensors and a collector on Debian's mosquitto.

use std::collections::BTreeSet;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::time::Duration;

use campon_testkit::captures::{blocks, pcap};
use campon_testkit::signals::{cell, info, with};
use rusqlite::Connection;
use serde_json::{Value, json};

use super::servers::{Server, free_port};
use crate::support::{Folder, Run, assert_has, column, interrupt, wait_until};
use crate::survey::{ask, narrow, one_cell, save};

const LOGGING: &str = "log_dest file broker.log\nlog_type debug";

pub(super) struct Network {
    pub(super) folder: Folder,
    port: u16,
}

impl Network {
    fn new(folder: Folder, settings: &str) -> Self {
        let port = free_port();
        // As root it would change to another user, who cannot read the folder.
        folder.write("broker.conf", format!("user root\nlistener {port} 127.0.0.1\n{LOGGING}\n{settings}\n"));
        Self { folder, port }
    }

    pub(super) fn open(folder: Folder) -> Self {
        Self::new(folder, "allow_anonymous true")
    }

    pub(super) fn broker(&self) -> Server {
        Server::start(self.folder.tool("/usr/sbin/mosquitto", "-c broker.conf"), self.port)
    }

    pub(super) fn url(&self) -> String {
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

    /// A run of the sensor `roof`, in which cells with these CIs appear.
    fn hear(&self, cis: &[u16], flags: &str) -> Run {
        let cell =
            |&ci: &u16| blocks(ci, &info("001-01", ci), 1000 * u32::from(ci)..1000 * u32::from(ci) + 16);
        self.folder.write("in.pcap", pcap(cis.iter().flat_map(cell).collect()));
        self.folder.run(&format!("survey in.pcap --db roof.gpkg --sensor roof {flags}"))
    }

    fn publish(&self, cis: &[u16]) -> Run {
        self.hear(cis, &format!("--publish {}", self.url())).succeeds()
    }

    fn edit_sensors_file(&self, sql: &str) {
        Connection::open(self.folder.path("roof.gpkg")).unwrap().execute_batch(sql).unwrap();
    }

    /// A collector that has subscribed.
    fn listening_collector(&self) -> Child {
        let marker = json!({"time": "2026-01-01T00:00:00Z", "event": self.port.to_string(), "cell": {}, "n": fastrand::u64(..)});
        Run::of(self.client("mosquitto_pub", "-r -t campon/marker/here -m").arg(marker.to_string()))
            .succeeds();
        let collector = self.collector();
        let query = format!("SELECT count(*) FROM events WHERE line = '{marker}'");
        wait_until("it has subscribed", || ask::<u32>(&self.folder, &query) == 1);
        collector
    }

    /// Ends a collector, and returns the CIs that it has.
    fn cis_of(&self, collector: Child) -> Value {
        interrupt(&collector);
        end(collector);
        let cis: String =
            ask(&self.folder, "SELECT json_group_array(ci) FROM (SELECT ci FROM cells ORDER BY ci)");
        serde_json::from_str(&cis).unwrap()
    }

    /// How many lines of news have passed through the broker, by its log.
    fn lines_sent(&self) -> usize {
        let log = self.folder.read("broker.log");
        log.lines().filter(|line| line.contains("Received PUBLISH") && line.contains("/appeared")).count()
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
    // On a busy machine a sensor may have ended before the collector could ask. Its lines come with its next run.
    for name in &names {
        let query = format!("SELECT count(*) FROM events WHERE sensor = '{name}'");
        if ask::<u32>(&network.folder, &query) < 2 {
            assert!(end(network.sensor(name)).objects().is_empty());
        }
    }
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

#[test]
#[ignore = "needs mosquitto"]
fn a_late_collector_gets_earlier_lines_in_the_sensors_next_run_however_short() {
    let network = Network::open(Folder::new());
    let _broker = network.broker();
    network.publish(&[1, 2]);
    let collector = network.listening_collector();
    // Nobody hears this first request, so the collector has to repeat it.
    wait_until("it has asked", || network.folder.read("broker.log").contains("'campon/roof/resend'"));
    network.publish(&[3]);
    assert_eq!(network.cis_of(collector), json!([1, 2, 3]));
}

#[test]
#[ignore = "needs mosquitto"]
fn after_an_outage_a_sensor_waits_for_a_collector_that_returns_later() {
    let folder = Folder::new();
    save(&folder, "a", "12:00:00", with(narrow(2.0), [cell(40), cell(41)]));
    let network = Network::open(folder);
    let mut sensor = network.sensor("roof");
    // A second after its first line of news, it has surely tried the broker.
    sensor.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    std::thread::sleep(Duration::from_secs(1));
    let _broker = network.broker();
    wait_until("it has sent its lines", || network.lines_sent() == 2);
    std::thread::sleep(Duration::from_secs(2));
    let collector = network.collector();
    wait_until("they have come", || network.collected() == 2);
    interrupt(&collector);
    end(collector);
    end(sensor).says("is back");
}

#[test]
#[ignore = "needs mosquitto"]
fn a_collector_says_which_lines_it_lacks_while_their_sensor_is_offline() {
    let network = Network::open(Folder::new());
    let _broker = network.broker();
    network.publish(&[1]);
    let collecting = format!("survey --db a.gpkg --seconds 3 --device {}", network.url());
    network.folder.run(&collecting).succeeds().says("sensor roof has lines that this file lacks");
}

#[test]
#[ignore = "needs mosquitto"]
fn a_brokers_limit_on_size_is_named() {
    let network = Network::new(Folder::new(), "allow_anonymous true\nmax_packet_size 500");
    let _broker = network.broker();
    network.hear(&[1], &format!("--publish {}", network.url())).exits(1).says("max_packet_size");
}

#[test]
#[ignore = "needs mosquitto"]
fn lines_that_take_old_numbers_after_a_restored_backup_are_collected() {
    let network = Network::open(Folder::new());
    let _broker = network.broker();
    let copy = |from, to| std::fs::copy(network.folder.path(from), network.folder.path(to)).unwrap();
    let collector = network.listening_collector();
    network.publish(&[1]);
    copy("roof.gpkg", "backup");
    network.publish(&[2, 3]);
    network.cis_of(collector);
    copy("backup", "roof.gpkg");
    network.publish(&[4, 5]);
    let collector = network.listening_collector();
    network.publish(&[6]);
    let sent = network.lines_sent();
    network.publish(&[7]);
    assert_eq!(network.cis_of(collector), json!([1, 2, 3, 4, 5, 6, 7]));
    assert_eq!(network.lines_sent(), sent + 1);
}

#[test]
#[ignore = "needs mosquitto"]
fn deleted_lines_neither_stop_the_news_nor_are_asked_for() {
    let network = Network::open(Folder::new());
    let _broker = network.broker();
    network.publish(&[1, 2, 3]);
    network.edit_sensors_file("DELETE FROM events");
    network.hear(&[4], "").succeeds();
    network.publish(&[5, 6]);
    assert_eq!(network.lines_sent(), 6);
    network.edit_sensors_file("DELETE FROM events WHERE number != 2");
    let collector = network.listening_collector();
    network.publish(&[7]);
    let sent = network.lines_sent();
    network.publish(&[8]);
    assert_eq!(network.cis_of(collector), json!([5, 7, 8]));
    assert_eq!(network.lines_sent(), sent + 1);
}

#[test]
#[ignore = "needs mosquitto"]
fn lines_that_an_acl_drops_are_an_error_and_are_sent_when_it_is_mended() {
    let network = Network::new(Folder::new(), "allow_anonymous true\nacl_file acl");
    network.folder.write("acl", "topic readwrite campon/van/#\n");
    let broker = network.broker();
    network.hear(&[1, 2], &format!("--publish {}", network.url())).exits(1).says("its ACL does not allow");
    drop(broker);
    // A sensor need not be allowed to read its own news.
    network.folder.write("acl", "topic write campon/roof/#\n");
    let _broker = network.broker();
    assert!(!network.publish(&[3]).stderr.contains("broker"));
    assert_eq!(network.lines_sent(), 3);
}

/// Refuses MQTT 5 as a broker of 3.1.1 must (its clause 3.1.2.2), and passes the rest on to `port`.
fn relay_only_version_3(mut client: TcpStream, port: u16) -> io::Result<()> {
    let mut start = [0; 12];
    client.read_exact(&mut start)?;
    if start.windows(5).any(|bytes| bytes == b"MQTT\x05") {
        return client.write_all(&[0x20, 2, 0, 1]);
    }
    let mut broker = TcpStream::connect(("127.0.0.1", port))?;
    broker.write_all(&start)?;
    let (mut answers, mut to_client) = (broker.try_clone()?, client.try_clone()?);
    std::thread::spawn(move || {
        io::copy(&mut answers, &mut to_client).and(to_client.shutdown(Shutdown::Both))
    });
    io::copy(&mut client, &mut broker).and(broker.shutdown(Shutdown::Both))
}

#[test]
#[ignore = "needs mosquitto"]
fn a_broker_that_lacks_mqtt_5_gets_the_older_protocol() {
    let network = Network::open(Folder::new());
    let _broker = network.broker();
    let (front, port) = (TcpListener::bind("127.0.0.1:0").unwrap(), network.port);
    let url = format!("mqtt://{}", front.local_addr().unwrap());
    std::thread::spawn(move || {
        for client in front.incoming().flatten() {
            std::thread::spawn(move || relay_only_version_3(client, port));
        }
    });
    network.publish(&[1]);
    let collector = network.listening_collector();
    assert!(!network.hear(&[2], &format!("--publish {url}")).succeeds().stderr.contains("broker"));
    assert_eq!(network.cis_of(collector), json!([1, 2]));
}

#[test]
#[ignore = "needs mosquitto, openssl and IPv6 on loopback"]
fn tls_reaches_an_ipv6_address_and_a_certificate_of_version_1_gets_its_remedy() {
    let folder = Folder::new();
    let openssl = |arguments: &str| Run::of(&mut folder.tool("openssl", arguments)).succeeds();
    let key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    openssl(&format!("req -x509 {key} -subj /CN=ca -keyout ca.key -out ca.pem"));
    openssl(&format!("req -new {key} -subj /CN=localhost -keyout b.key -out b.csr"));
    folder.write("names", "subjectAltName=IP:::1");
    openssl("x509 -req -in b.csr -CA ca.pem -CAkey ca.key -out old.pem");
    openssl("x509 -req -in b.csr -CA ca.pem -CAkey ca.key -out new.pem -extfile names");
    let ipv6_port = free_port();
    let ipv6 = format!("listener {ipv6_port} ::1\ncertfile new.pem\nkeyfile b.key");
    let network =
        Network::new(folder, &format!("allow_anonymous true\ncertfile old.pem\nkeyfile b.key\n{ipv6}"));
    let _broker = network.broker();
    let publish =
        |address: String| network.hear(&[1], &format!("--publish mqtts://{address} --mqtt-ca ca.pem"));
    publish(format!("127.0.0.1:{}", network.port)).exits(1).says("subjectAltName");
    publish(format!("[::1]:{ipv6_port}")).succeeds();
    assert_eq!(network.lines_sent(), 1);
}
