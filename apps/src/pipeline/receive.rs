//! Starting the physical layer's stage: the ring, who fills it, and the pool that empties it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use campon_phy::source::Source;
use crossbeam_channel::{Sender, bounded};

use super::heard::Heard;
use super::listener::{Listener, Supply};
use super::message::Error;
use super::options::{Input, Options};
use super::reader::{self, Player};
use super::recording::Recording;
use super::stage::{Stage, spawn};
use super::steering::{Request, Steering};
use super::{replay, ring};

/// How long a radio is given to close.
const CLOSING: Duration = Duration::from_secs(1);

/// Who reads the samples.
enum Feed {
    /// The pool, beside its other work. A thread of its own would keep a worker off its core in mid-batch.
    Workers(Box<dyn Source>),
    Thread(Box<dyn FnOnce(ring::Writer) + Send>),
}

pub(super) fn no_samples() -> Error {
    Error::Unsuitable(
        "this input has bursts or blocks, not samples, so it cannot be recorded; use --pcap".into(),
    )
}

pub(super) fn start(
    input: Input,
    options: &Options,
    out: Sender<Heard>,
    requests: crossbeam_channel::Receiver<Request>,
    stop: Arc<AtomicBool>,
    notes: &mut Vec<String>,
) -> Result<Stage, Error> {
    // The reader is never joined, since it may be stuck in a read. Its end of this channel shows when it is
    // gone.
    let (alive, reader_gone) = bounded::<()>(0);
    let (mut settings, mut steering, mut label) = (options.settings.clone(), None, None);
    let (stream, feed) = match input {
        Input::Capture(capture) if options.record.is_none() => {
            return replay::start(*capture, options.seconds.unwrap_or(f64::MAX), out, stop);
        }
        Input::Capture(_) | Input::Bts(_) => return Err(no_samples()),
        // A source of known length does not wait for anybody.
        Input::Samples(source) if source.stream().seconds().is_some() && !options.real_time => {
            (source.stream().clone(), Feed::Workers(source))
        }
        Input::Samples(source) => {
            let (stream, real_time) = (source.stream().clone(), options.real_time);
            (stream, Feed::Thread(Box::new(move |ring| drop(Player::new(source, ring).play(real_time)))))
        }
        Input::Radio(mut radio) => {
            let (tune, tunings) = bounded(16);
            let mut planned = Steering::new(&mut radio, options, tune, requests)?;
            notes.append(&mut planned.0.notes);
            (steering, settings, label) = (Some(planned.0), planned.1, Some(radio.label().to_string()));
            (
                radio.stream().clone(),
                Feed::Thread(Box::new(move |ring| drop(reader::listen(radio, ring, &tunings)))),
            )
        }
    };
    let recording = options
        .record
        .as_ref()
        .map(|path| Recording::create(path, &stream, options.start, label.as_deref()))
        .transpose()?;
    let threads = options.threads.unwrap_or_else(Options::default_threads);
    let pool = rayon_core::ThreadPoolBuilder::new()
        .num_threads(threads.max(1))
        .thread_name(|index| format!("phy-{index}"))
        .build();
    let pool = pool.map_err(|error| Error::Threads(std::io::Error::other(error)))?;

    let is_radio = steering.is_some();
    let supply = match feed {
        Feed::Workers(source) => Supply::Source(source),
        Feed::Thread(read) => {
            let bytes = reader::ring_bytes(&stream, is_radio);
            let (writer, ring) = ring::ring(bytes, if is_radio { 0 } else { bytes / 2 });
            let reading = move || {
                read(writer);
                drop(alive);
            };
            std::thread::Builder::new().name("reader".into()).spawn(reading).map_err(Error::Threads)?;
            Supply::Ring(ring)
        }
    };
    let listener = Listener::new(stream, settings, options, steering, recording, out);
    spawn("phy", move || {
        let outcome = pool.install(|| listener.run(supply, &stop));
        let _ = reader_gone.recv_timeout(if is_radio { CLOSING } else { Duration::ZERO });
        outcome
    })
}
