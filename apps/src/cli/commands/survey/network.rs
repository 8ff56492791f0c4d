//! Sending news to a broker, and collecting it from one, where campon was built for that.

use crate::args::SurveyArgs;

pub(super) use self::mqtt::{Outbox, collect};

pub(super) fn is_collecting(args: &SurveyArgs) -> bool {
    args.input
        .device
        .as_ref()
        .is_some_and(|device| device.starts_with("mqtt://") || device.starts_with("mqtts://"))
}

#[cfg(feature = "mqtt")]
mod mqtt {
    use std::path::Path;
    use std::time::{Duration, Instant};

    use campon::phy::source::read_text;
    use campon::survey::Store;
    use campon::survey::mqtt::{Broker, Collector, Publisher};

    use crate::args::SurveyArgs;
    use crate::failure::{Failure, Result};
    use crate::output::{self, Printer};
    use crate::render::events;
    use crate::{advice, session};

    const PASSWORD_VARIABLE: &str = "CAMPON_MQTT_PASSWORD";

    fn broker(url: &str, args: &SurveyArgs) -> Result<Broker> {
        let password = match &args.mqtt_password_file {
            Some(path) => Some(read_text(path)?.lines().next().unwrap_or_default().into()),
            None => std::env::var(PASSWORD_VARIABLE).ok(),
        };
        Broker::new(url, password, args.mqtt_ca.as_deref()).map_err(|error| Failure::Usage(error.to_string()))
    }

    pub(crate) struct Outbox {
        broker: Option<Broker>,
        publisher: Option<Publisher>,
    }

    impl Outbox {
        pub(crate) fn new(args: &SurveyArgs) -> Result<Self> {
            Ok(Self {
                broker: args.publish.as_ref().map(|url| broker(url, args)).transpose()?,
                publisher: None,
            })
        }

        /// Starts to send, unless it has.
        pub(crate) fn start(&mut self, db: &Path, sensor: &str) -> Result {
            if let Some(broker) = self.broker.take() {
                self.publisher = Some(Publisher::start(broker, db, sensor)?);
            }
            Ok(())
        }

        pub(crate) fn notices(&self) -> Vec<String> {
            self.publisher.iter().flat_map(Publisher::notices).collect()
        }

        pub(crate) fn finish(mut self) -> Result {
            let waiting = self.publisher.as_mut().map_or(Ok(0), Publisher::finish)?;
            self.notices().iter().for_each(|notice| output::tell(notice));
            if waiting > 0 {
                output::tell(&format!(
                    "the next run with --publish will send what is left: {}",
                    advice::count(waiting, "line")
                ));
            }
            Ok(())
        }
    }

    pub(crate) fn collect(args: &SurveyArgs, db: &Path, printer: &mut Printer) -> Result {
        if args.publish.is_some() || args.gps.is_some() {
            return Err(Failure::Usage(
                "a collector takes neither --publish nor --gps; give them to the sensors".into(),
            ));
        }
        let broker = broker(args.input.device.as_deref().unwrap_or_default(), args)?;
        output::tell(&format!("collecting from {broker} into {}", db.display()));
        let (mut collector, started, mut lines) =
            (Collector::new(Store::open(db)?, broker), Instant::now(), 0);
        session::catch_signals()?;
        printer.csv_header(&events::COLUMNS)?;
        while !session::was_interrupted()
            && args.input.seconds.is_none_or(|seconds| started.elapsed().as_secs_f64() < seconds)
        {
            for line in collector.next_events(Duration::from_millis(100))? {
                printer.print(&line, &events::COLUMNS, || events::lines(&line))?;
                lines += 1;
            }
            collector.notices().iter().for_each(|notice| output::tell(notice));
        }
        let malformed = Some(collector.malformed()).filter(|&count| count > 0);
        let malformed = malformed.map_or(String::new(), |count| {
            format!(", and passed over {}", advice::count(count, "malformed message"))
        });
        output::tell(&format!(
            "added {} of news to {}{malformed}",
            advice::count(lines, "line"),
            db.display()
        ));
        Ok(())
    }
}

#[cfg(not(feature = "mqtt"))]
mod mqtt {
    use std::path::Path;

    use crate::args::SurveyArgs;
    use crate::failure::{Failure, Result};
    use crate::output::Printer;

    fn absent<T>() -> Result<T> {
        Err(Failure::Problem(
            "this campon was built without MQTT; install it again with --features mqtt".into(),
        ))
    }

    pub(crate) struct Outbox;

    impl Outbox {
        pub(crate) fn new(args: &SurveyArgs) -> Result<Self> {
            args.publish.as_ref().map_or(Ok(Self), |_| absent())
        }

        pub(crate) fn start(&mut self, _: &Path, _: &str) -> Result {
            Ok(())
        }

        pub(crate) fn notices(&self) -> Vec<String> {
            Vec::new()
        }

        pub(crate) fn finish(self) -> Result {
            Ok(())
        }
    }

    pub(crate) fn collect(_: &SurveyArgs, _: &Path, _: &mut Printer) -> Result {
        absent()
    }
}
