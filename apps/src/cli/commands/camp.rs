//! `campon camp`.

use campon::l3::{Command, Config, Rules, Sim};
use campon::pipeline::{Message, Silence, Task};
use campon::record::Cell;
use campon::{SimFile, demo};

use super::journal::Journal;
use crate::args::CampArgs;
use crate::failure::{Failure, Result};
use crate::inputs::{self, Manner};
use crate::output::gsmtap::Tap;
use crate::output::guard::Files;
use crate::output::{self, Printer};
use crate::record::describer::{Describer, Origin};
use crate::record::summary::Summary;
use crate::render::html::{Page, PageCell, PageFile};
use crate::render::screen::KEY_PERIOD;
use crate::render::screen::camp::Screen;
use crate::session::{self, Session};

struct Camp<'a> {
    args: &'a CampArgs,
    session: Session<'a>,
    journal: Journal,
    sim: Option<Sim>,
    sim_file: Option<SimFile>,
    rules: Rules,
}

pub(crate) fn run(args: &CampArgs) -> Result {
    let (sim, sim_file) =
        inputs::subscriber(&args.terminal.subscriber, args.input.demo.then(demo::subscriber))?;
    if args.terminal.select.is_some() && sim.is_none() {
        return Err(Failure::Usage("--select needs a subscriber; give --imsi or --sim".into()));
    }
    if args.watch {
        Screen::check()?;
    }
    let manner = Manner { is_endless: args.watch, ..Manner::verbose(args.report.verbose && !args.watch) };
    let mut opened = inputs::open_one(&args.input, manner)?;
    if !opened.facts.has_frequency {
        return Err(Failure::Problem(
            "cell selection needs to know the band, but the centre frequency is \
             unknown; give it with --freq, such as --freq 945.2M"
                .into(),
        ));
    }
    let read = Files::default().reading(&opened.facts.paths).reading(&args.terminal.subscriber.sim);
    read.writing(&args.output.append).writing(&args.report.html).copying(&args.copies).check()?;
    let (printer, page) = (
        Printer::new(&args.output, opened.facts.is_live)?.beside(&args.copies, args.report.html.as_deref()),
        PageFile::create(&args.report.html)?,
    );

    let mut config = Config::default();
    (config.rules, config.position) =
        (args.terminal.subscriber.rules.unwrap_or(Rules::of(opened.facts.system)), args.output.position);
    // Terminals that share a real network must not make the same random choices. Replays must.
    config.seed = if opened.facts.is_live { jiff::Timestamp::now().as_nanosecond() as u64 } else { 1 };
    opened.facts.notes.push(match &sim {
        Some(sim) => format!(
            "SIM {}, home network {}, access class {}; {} rules",
            sim.imsi,
            sim.home(),
            sim.access_classes,
            config.rules
        ),
        None => "no SIM is inserted, so only emergency calls are possible; give --imsi or --sim".into(),
    });
    (opened.options.real_time, opened.options.commands) =
        (args.watch, args.terminal.select.map(Command::Select).into_iter().collect());
    let rules = config.rules;
    opened.options.task = Task::camp(config, sim.clone());
    let mut tap = Tap::open(&args.copies)?;
    let session = Session::start(opened, &args.copies, &mut tap)?;
    let mut camp = Camp { args, session, journal: Journal::new(printer, &args.report), sim, sim_file, rules };
    if args.watch {
        camp.watch()?;
    } else {
        camp.session.show_progress(&mut camp.journal.printer);
    }
    while let Some(message) = camp.session.next()? {
        camp.take(message, None)?;
    }

    let Camp { session, mut journal, .. } = camp;
    let (levels, position) = (session.levels.clone(), args.output.position);
    let (outcome, facts) = session.finish();
    if let Some(status) = &outcome.status {
        let describer =
            Describer { origin: Origin::Receiver { units: facts.units(), levels: &levels }, position };
        let mut summary =
            Summary::new(outcome.overview.seconds, status, outcome.sim.as_ref(), rules, &describer);
        journal.tell_apart(summary.cell.iter_mut().collect());
        journal.note_status(outcome.overview.seconds, status, &describer);
        journal.print_summary(&summary)?;
        if journal.printer.is_text() && status.serving.is_some() && facts.units().is_estimated {
            output::tell("levels and C1 are estimated from the noise floor; --dbm-offset calibrates them");
        }
        if outcome.cells.iter().any(|cell| cell.level.is_none()) {
            output::tell(
                "where the capture gives no level, a good one was assumed; \
                 C1 and any choice by strength rest on that, and are not measured",
            );
        }
        let cells = outcome
            .cells
            .iter()
            .map(|cell| PageCell::Heard(Cell::of(cell, outcome.dbm_offset, facts.units(), position)))
            .collect();
        page.write(|| Page {
            cells,
            position,
            summary: Some(summary),
            history: journal.history,
            ..Page::of_input("camp", &facts, &outcome)
        })?;
    }
    session::conclude(outcome, &facts)
}

impl Camp<'_> {
    /// Shows the live screen until the user leaves it, or a radio fails.
    fn watch(&mut self) -> Result {
        let mut screen = Screen::open(&self.session.facts.name)?;
        while screen.is_wanted(&self.session.controls())? && !session::was_interrupted() {
            match self.session.next_within(KEY_PERIOD)? {
                Ok(message) => self.take(message, Some(&mut screen))?,
                Err(Silence::Ended) if self.session.facts.is_live => break,
                Err(Silence::Ended) => {
                    screen.mark_ended();
                    std::thread::sleep(KEY_PERIOD);
                }
                Err(Silence::NotYet) => {}
            }
        }
        self.session.controls().stop();
        Ok(())
    }

    fn take(&mut self, message: Message, screen: Option<&mut Screen>) -> Result {
        let origin = Origin::Receiver { units: self.session.facts.units(), levels: &self.session.levels };
        let describer = Describer { origin, position: self.args.output.position };
        match message {
            Message::Event(event) => {
                let event = self.journal.note(&event, &describer);
                if screen.is_none() || self.args.output.append.is_some() {
                    self.journal.print(&event)?;
                }
                screen.into_iter().for_each(|screen| screen.add_event(&event));
            }
            Message::Status(seconds, status) => {
                self.journal.note_status(seconds, &status, &describer);
                if let Some(screen) = screen {
                    let others = status.others.iter().map(|cell| describer.cell(cell)).collect();
                    screen.show(
                        Summary::new(seconds, &status, self.sim.as_ref(), self.rules, &describer),
                        others,
                    );
                }
            }
            Message::Sim(sim) => {
                self.sim_file.as_mut().map(|file| file.save(&sim)).transpose()?;
                self.sim = Some(*sim);
            }
            _ => {}
        }
        Ok(())
    }
}
