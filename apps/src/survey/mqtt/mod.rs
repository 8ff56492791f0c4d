//! Many sensors on one MQTT broker.
//!
//! A [`Publisher`] sends each line of a sensor's news to `campon/SENSOR/EVENT`, and a [`Collector`] gathers all sensors'
//! lines into one store. The sensor's store is the queue, and the broker need keep nothing: a retained message on
//! `campon/SENSOR/status` says which lines the sensor has, and a collector that lacks some asks on `campon/SENSOR/resend`.

mod broker;
mod collected;
mod collector;
mod link;
mod outage;
mod publisher;
mod status;

pub use broker::Broker;
pub use collector::Collector;
pub use publisher::Publisher;

const ROOT: &str = "campon";
const STATUS: &str = "status";
const RESEND: &str = "resend";
/// What a topic's level cannot hold, with what stands for it.
const ESCAPES: [(&str, &str); 4] = [("%", "%25"), ("/", "%2F"), ("+", "%2B"), ("#", "%23")];

fn topic(sensor: &str, kind: &str) -> String {
    let sensor = ESCAPES
        .iter()
        .fold(sensor.replace(char::is_control, " "), |name, (plain, escaped)| name.replace(plain, escaped));
    format!("{ROOT}/{sensor}/{kind}")
}

/// The sensor and the kind of message.
fn parts(topic: &str) -> Option<(String, &str)> {
    let (sensor, kind) = topic.strip_prefix(ROOT)?.strip_prefix('/')?.split_once('/')?;
    Some((
        ESCAPES
            .iter()
            .rev()
            .fold(sensor.into(), |name: String, (plain, escaped)| name.replace(escaped, plain)),
        kind,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_makes_one_level_of_a_topic() {
        let topic = topic("roof/#2 +100%2F", "alert");
        assert_eq!(topic, "campon/roof%2F%232 %2B100%252F/alert");
        assert_eq!(parts(&topic), Some(("roof/#2 +100%2F".into(), "alert")));
    }
}
