//! The layers joined by threads: a source, the receiver, cell assembly and, for [`Task::Camp`], idle mode.
//!
//! Samples travel in a ring, messages in bounded channels. A recording waits for a slow consumer; a radio
//! cannot, so its losses are counted. When any stage ends, or the [`Pipeline`] is dropped, all do.
//!
//! ```
//! use campon::l3::{Config, Service};
//! use campon::pipeline::{Input, Message, Options, Pipeline, Task};
//!
//! let mut options = Options::default();
//! options.task = Task::camp(Config::default(), Some(campon::demo::subscriber()));
//! let mut pipeline = Pipeline::start(Input::samples(campon::demo::town().seconds(1.2)), options)?;
//! for message in &mut pipeline {
//!     if let Message::Event(event) = message {
//!         println!("{:?}", event.reason);
//!     }
//! }
//! assert_eq!(pipeline.finish().status.unwrap().service, Service::Normal);
//! # Ok::<(), campon::pipeline::Error>(())
//! ```

mod assemble;
mod bts;
mod heard;
mod idle;
mod intake;
mod levels;
mod listener;
mod message;
mod options;
mod reader;
mod receive;
mod recording;
mod replay;
mod rereading;
mod ring;
mod stage;
mod steering;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use campon_l3::Command;
use crossbeam_channel::{Receiver, Sender, bounded};
pub use levels::{Calibration, Scale};
pub use message::{Error, Message, Outcome, Progress, Silence};
pub use options::{Input, Options, Task};

use self::stage::{BACKLOG, Stage, join, spawn};

/// Reaches a running pipeline from any thread.
#[derive(Clone)]
pub struct Controls {
    stop: Arc<AtomicBool>,
    commands: Sender<Command>,
}

impl Controls {
    /// Ends the input here. What has been heard is still worked through and reported.
    pub fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    /// Passes a user's command to idle mode, if that is running.
    pub fn command(&self, command: Command) {
        let _ = self.commands.try_send(command);
    }
}

/// A running pipeline. Iterate over it for its messages, then call [`finish`](Self::finish).
pub struct Pipeline {
    messages: Receiver<Message>,
    controls: Controls,
    notes: Vec<String>,
    last_stage: Option<Stage>,
}

impl Pipeline {
    /// Starts the threads.
    pub fn start(input: Input, mut options: Options) -> Result<Self, Error> {
        let (commands, command_queue) = bounded(BACKLOG);
        let controls = Controls { stop: Arc::default(), commands };
        options.commands.iter().cloned().for_each(|command| controls.command(command));
        if let Input::Bts(transceiver) = input {
            let (sender, messages) = bounded(16 * BACKLOG);
            let stage = bts::start(*transceiver, options, sender, command_queue, controls.stop.clone())?;
            return Ok(Self { messages, controls, notes: Vec::new(), last_stage: Some(stage) });
        }
        if let Task::Camp(terminal) = &options.task {
            options.settings.side_channels.paging = terminal.1.as_ref().map(|sim| sim.imsi.modulo_1000());
        }
        options.settings.side_channels.every_frame |= options.survey;
        // Requests run against the flow, and are never waited for, so that no circle of full channels can form.
        let (requests, request_queue) = bounded(16 * BACKLOG);
        let (is_radio, calibration) =
            (matches!(input, Input::Radio(_)), options.calibration.unwrap_or_else(|| input.calibration()));

        let ((sender, heard), mut notes) = (bounded(BACKLOG), Vec::new());
        let stage =
            receive::start(input, &options, sender, request_queue, controls.stop.clone(), &mut notes)?;
        let (sender, mut messages) = bounded(BACKLOG);
        let assembler = assemble::Assembler::new(calibration, &options, is_radio, requests.clone());
        let mut stage = spawn("l2", move || assembler.run(heard, sender, stage))?;
        if let Task::Camp(terminal) = options.task {
            let (sender, decided) = bounded(BACKLOG);
            // A survey goes round all channels, whatever the terminal would listen to.
            let radio = (is_radio && !options.survey).then_some(requests);
            let (driver, assembled) = (idle::Driver::new(*terminal, radio, sender), messages);
            (messages, stage) = (decided, spawn("l3", move || driver.run(assembled, &command_queue, stage))?);
        }
        Ok(Self { messages, controls, notes, last_stage: Some(stage) })
    }

    /// What the user should know about how a radio is swept, such as channels that are beyond its reach.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// A way to stop it, or to give idle mode commands.
    pub fn controls(&self) -> Controls {
        self.controls.clone()
    }

    /// The next message, if one comes in time.
    pub fn next_within(&mut self, timeout: Duration) -> Result<Message, Silence> {
        self.messages
            .recv_timeout(timeout)
            .map_err(|error| if error.is_timeout() { Silence::NotYet } else { Silence::Ended })
    }

    /// Waits for the end of the input, dropping any messages not yet taken.
    pub fn finish(mut self) -> Outcome {
        self.by_ref().for_each(drop);
        self.last_stage.take().map(join).unwrap_or_default()
    }
}

impl Iterator for Pipeline {
    type Item = Message;

    fn next(&mut self) -> Option<Message> {
        self.messages.recv().ok()
    }
}

impl Drop for Pipeline {
    /// Waits for the stages, so that a radio is closed and a recording is complete.
    fn drop(&mut self) {
        self.controls.stop();
        self.by_ref().for_each(drop);
        self.last_stage.take().map(JoinHandle::join);
    }
}
