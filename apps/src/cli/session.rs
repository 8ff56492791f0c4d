//! What every command that listens does: start the pipeline, show progress, copy blocks, and wind up.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use campon::phy::{Level, Observation, SignalId};
use campon::pipeline::{Controls, Message, Outcome, Pipeline, Progress, Scale, Silence};
use indicatif::{ProgressBar, ProgressStyle};

use crate::advice;
use crate::args::CopyArgs;
use crate::failure::Result;
use crate::inputs::{Facts, Opened};
use crate::output::gsmtap::Tap;
use crate::output::{self, Printer};

/// The status of a process that a signal ended.
const INTERRUPTED: i32 = 130;
/// A correction of the scale is mentioned if it is this large, and levels have been shown.
const NOTABLE_CORRECTION_DB: f32 = 3.0;

static SIGNALLED: AtomicBool = AtomicBool::new(false);
/// The pipeline that a signal ends.
static RUNNING: Mutex<Option<Controls>> = Mutex::new(None);

/// Whether Ctrl-C, or a signal to end, has come.
pub(crate) fn was_interrupted() -> bool {
    SIGNALLED.load(Ordering::Relaxed)
}

/// The first Ctrl-C ends the input and keeps the results. The second is for when that does not work.
pub(crate) fn catch_signals() -> Result {
    static IS_CAUGHT: AtomicBool = AtomicBool::new(false);
    if IS_CAUGHT.swap(true, Ordering::Relaxed) {
        return Ok(());
    }
    Ok(ctrlc::set_handler(|| {
        if SIGNALLED.swap(true, Ordering::Relaxed) {
            crate::render::screen::restore_terminal();
            std::process::exit(INTERRUPTED);
        }
        RUNNING.lock().iter().flat_map(|running| running.iter()).for_each(Controls::stop);
    })?)
}

pub(crate) struct Session<'a> {
    pipeline: Pipeline,
    pub(crate) facts: Facts,
    tap: &'a mut Tap,
    bar: ProgressBar,
    /// Each signal's latest level, and what makes it dBm.
    pub(crate) levels: BTreeMap<SignalId, (Level, f32)>,
    /// The latest estimate of that.
    dbm_offset: Option<f32>,
    /// The one by which the user was first shown a level, or was last told of a correction.
    shown_offset: Option<f32>,
}

impl<'a> Session<'a> {
    pub(crate) fn start(
        Opened { input, mut options, facts }: Opened,
        copies: &CopyArgs,
        tap: &'a mut Tap,
    ) -> Result<Self> {
        facts.notes.iter().for_each(|note| output::tell(note));
        options.record = copies.record.clone();
        options.start = facts.start;
        if !facts.has_frequency && (copies.pcap.is_some() || copies.gsmtap.is_some()) {
            output::tell(
                "without --freq, GSMTAP has every carrier on channel 0, where they cannot be told apart",
            );
        }
        // A shell's `<` gives a file as standard input.
        let may_be_live = facts.is_live || facts.content.as_ref().is_some_and(|path| !path.is_file());
        tap.begin_input(facts.start.or(may_be_live.then(SystemTime::now)));
        let pipeline = Pipeline::start(input, options)?;
        pipeline.notes().iter().for_each(|note| output::tell(note));
        RUNNING.lock().into_iter().for_each(|mut running| *running = Some(pipeline.controls()));
        catch_signals()?;
        if was_interrupted() {
            pipeline.controls().stop();
        }
        Ok(Self {
            pipeline,
            facts,
            tap,
            bar: ProgressBar::hidden(),
            levels: BTreeMap::new(),
            dbm_offset: None,
            shown_offset: None,
        })
    }

    /// Shows progress on standard error, if that is a terminal, below what `printer` prints.
    pub(crate) fn show_progress(&mut self, printer: &mut Printer) {
        self.bar = output::progress_bar();
        printer.keep_clear_of(self.bar.clone());
    }

    pub(crate) fn controls(&self) -> Controls {
        self.pipeline.controls()
    }

    /// The next message, or `None` at the end.
    pub(crate) fn next(&mut self) -> Result<Option<Message>> {
        match self.pipeline.next() {
            Some(message) => self.notice(message).map(Some),
            None => self.tap.flush().map(|()| None),
        }
    }

    /// The next message, if one comes in time.
    pub(crate) fn next_within(&mut self, timeout: Duration) -> Result<std::result::Result<Message, Silence>> {
        match self.pipeline.next_within(timeout) {
            Ok(message) => self.notice(message).map(Ok),
            Err(silence) => Ok(Err(silence)),
        }
    }

    fn notice(&mut self, message: Message) -> Result<Message> {
        match &message {
            Message::Progress(progress) => self.advance(progress),
            Message::Report(report, dbm_offset) => match &report.observation {
                Observation::Level(level) => {
                    self.levels.insert(report.signal.id, (*level, *dbm_offset));
                }
                Observation::Block(block)
                | Observation::CellBroadcast(block)
                | Observation::Notification(block) => {
                    self.tap.block(report, block, self.levels.get(&report.signal.id))?
                }
                _ => {}
            },
            Message::Scale(scale) => self.rescale(*scale),
            Message::Event(_) if !self.levels.is_empty() => self.note_levels_shown(),
            Message::Cell(cell) => {
                self.facts.trials = None;
                self.tap.learn(cell)
            }
            Message::Packet(seconds, packet) => self.tap.packet(*seconds, packet)?,
            _ => {}
        }
        Ok(message)
    }

    /// Notes that the user has been shown a level, or a decision that rests on one.
    pub(crate) fn note_levels_shown(&mut self) {
        self.shown_offset = self.shown_offset.or(self.dbm_offset);
    }

    fn rescale(&mut self, scale: Scale) {
        self.facts.are_levels_lower_bounds = scale.is_lower_bound;
        self.dbm_offset = Some(scale.dbm_offset);
        for (_, dbm_offset) in self.levels.values_mut() {
            *dbm_offset = scale.dbm_offset;
        }
        let correction_db = self.shown_offset.map_or(0.0, |shown| scale.dbm_offset - shown);
        if correction_db.abs() >= NOTABLE_CORRECTION_DB {
            self.shown_offset = Some(scale.dbm_offset);
            output::tell(&advice::corrected_scale(correction_db));
        }
    }

    fn advance(&self, progress: &Progress) {
        if self.bar.is_hidden() {
            return;
        }
        let (done, total) = match (progress.sweep, self.facts.seconds) {
            (Some((looked, all)), _) if looked < all => (looked as f64, Some(all as f64)),
            (_, seconds) => (progress.seconds, seconds.filter(|_| progress.sweep.is_none())),
        };
        let template = if total.is_some() { "{bar:30} {percent:>3}%  {msg}" } else { "{spinner} {msg}" };
        self.bar.set_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        self.bar.set_length((1e3 * total.unwrap_or(0.0)) as u64);
        self.bar.set_position((1e3 * done) as u64);
        let losses = if progress.overflows > 0 {
            format!(", {}", advice::count(progress.overflows, "overflow"))
        } else {
            String::new()
        };
        self.bar.set_message(format!(
            "{:.1} s, {}{losses}",
            progress.seconds,
            advice::count(self.levels.len() as u64, "cell")
        ));
    }

    /// Waits for the end. The outcome's error is left for the caller to return, after the results so far.
    pub(crate) fn finish(mut self) -> (Outcome, Facts) {
        let outcome = self.pipeline.finish();
        let diagnosis = outcome.overview.diagnosis.filter(|_| outcome.error.is_none());
        self.facts.remedy =
            self.facts.trials.take().zip(diagnosis).and_then(|(trials, it)| trials.remedy(it));
        self.facts.are_levels_lower_bounds = outcome.are_levels_lower_bounds;
        self.bar.finish_and_clear();
        (outcome, self.facts)
    }
}

/// Says what there is to say about the input, and returns the error that ended it, if one did.
pub(crate) fn conclude(outcome: Outcome, facts: &Facts) -> Result {
    advice::after(&outcome, facts).iter().for_each(|line| output::tell(line));
    outcome.error.map_or(Ok(()), |error| Err(error.into()))
}
