//! `campon survey`.

mod network;
mod placing;

use std::io::{self, IsTerminal};
use std::path::Path;

use campon::demo;
use campon::l3::{Command, Config, Rules, Sim};
use campon::pipeline::{Silence, Task};
use campon::record::EventLine;
use campon::survey::{Store, Surveyor};

use self::network::Outbox;
pub(super) use self::placing::{places, save_track};
use super::report;
use crate::advice;
use crate::args::{OutputArgs, SurveyArgs};
use crate::failure::{Failure, Result};
use crate::inputs::{self, Manner, Opened};
use crate::output::gsmtap::Tap;
use crate::output::guard::{self, Files};
use crate::output::{self, Printer};
use crate::render::events;
use crate::render::screen::KEY_PERIOD;
use crate::render::screen::survey::Screen;
use crate::session::{self, Session};
use crate::turns::Turns;

/// Where the demo goes unless it is told.
const DEMO_NAME: &str = "campon-demo";

pub(crate) fn run(mut args: SurveyArgs) -> Result {
    if args.input.demo && args.db.is_none() {
        args.db = Some(format!("{DEMO_NAME}.gpkg").into());
        args.report.html.get_or_insert(format!("{DEMO_NAME}.html").into());
    }
    let db =
        args.db.clone().ok_or(Failure::Usage("give the survey a file, as in: --db drive.gpkg".into()))?;
    let files = files(&args, &db);
    files.check()?;
    if let Some(page) = &args.report.html {
        guard::check_writable(page)?;
    }
    // A line has its own time, sensor and place.
    let output = OutputArgs { sensor: None, position: None, ..args.output.clone() };
    if network::is_collecting(&args) {
        let collected = network::collect(&args, &db, &mut Printer::new(&output, false)?);
        return collected.and(report::after_survey(&db, args.report.html.as_deref(), None));
    }
    let mut outbox = Outbox::new(&args)?;
    let (sim, _) = inputs::subscriber(&args.terminal.subscriber, args.input.demo.then(demo::subscriber))?;
    if args.terminal.select.is_some() && sim.is_none() {
        return Err(Failure::Usage("--select needs a subscriber; give --imsi or --sim".into()));
    }
    let manner = Manner { is_survey: true, ..Manner::verbose(args.report.verbose) };
    let turns = Turns::new(&args.input, manner, &args.copies, files)?;
    if args.start.is_some() && (turns.is_live() || turns.are_several()) {
        return Err(Failure::Usage(
            "--start is for one recording; a radio goes by this machine's clock".into(),
        ));
    }
    let mut printer = Printer::new(&output, false)?.outlasting_reader();
    let (mut tap, columns) = (Tap::open(&args.copies)?, turns.columns(&events::COLUMNS));
    let result = turns.take(&mut printer, |opened, printer| {
        Listening { args: &args, db: &db, columns: &columns, printer, outbox: &mut outbox, screen: None }
            .add(opened, &sim, &mut tap)
    });
    let sent = outbox.finish();
    let is_watched = result.is_ok() && printer.is_text() && io::stdout().is_terminal();
    // What came before an input failed is in the store, and belongs on the page.
    let reported = report::after_survey(&db, args.report.html.as_deref(), is_watched.then_some(&mut printer));
    result.and(reported).and(sent)
}

/// What it reads and writes, apart from its recordings.
fn files(args: &SurveyArgs, db: &Path) -> Files {
    let named = [&args.gps, &args.terminal.subscriber.sim, &args.mqtt_password_file, &args.mqtt_ca];
    let read = Files::default().reading(named.into_iter().flatten());
    read.writing(&args.output.append).writing(&args.report.html).surveying(db)
}

struct Listening<'a> {
    args: &'a SurveyArgs,
    db: &'a Path,
    columns: &'a [&'a str],
    printer: &'a mut Printer,
    outbox: &'a mut Outbox,
    screen: Option<Screen>,
}

impl Listening<'_> {
    /// Adds one input to the store.
    fn add(mut self, mut opened: Opened, sim: &Option<Sim>, tap: &mut Tap) -> Result {
        let (args, name) = (self.args, opened.facts.name.clone());
        let mut run = placing::run_of(&mut opened, args)?;
        run.check()?;
        let is_live = run.places.is_live();
        args.copies
            .record
            .iter()
            .filter(|_| is_live)
            .try_for_each(|name| save_track(&mut run.places, name).map(drop))?;
        let (sensor, is_placed) = (run.sensor.clone(), run.places.is_given());
        let mut surveyor = Surveyor::begin(Store::open(self.db)?, run)?;
        self.outbox.start(self.db, &sensor)?;
        self.printer.csv_header(self.columns)?;
        if surveyor.replaced() > 0 {
            let measurements = advice::count(surveyor.replaced() as u64, "measurement");
            output::tell(&format!(
                "dropped {measurements} of {name}, with their places and the terminal's decisions"
            ));
        }
        match (surveyor.seconds_known(), opened.facts.seconds) {
            (0.0, _) => {}
            (known, Some(all)) if known > all - 0.01 => {
                output::tell(&format!(
                    "{name} is in {} already, and is not added again; --replace measures it anew",
                    self.db.display()
                ));
                return Ok(());
            }
            (known, _) => output::tell(&format!(
                "{known:.1} s of {name} are in {} already; only what follows is added",
                self.db.display()
            )),
        }

        (opened.options.survey, opened.options.quick, opened.options.task) =
            (true, args.quick, Task::Monitor);
        if sim.is_some() {
            let mut config = Config::default();
            (config.rules, config.position) = (
                args.terminal.subscriber.rules.unwrap_or(Rules::of(opened.facts.system)),
                args.output.position,
            );
            opened.options.task = Task::camp(config, sim.clone());
            opened.options.commands = args.terminal.select.map(Command::Select).into_iter().collect();
        }
        let is_endless = opened.facts.is_live || (opened.facts.is_piped && opened.facts.seconds.is_none());
        let mut session = Session::start(opened, &args.copies, tap)?;
        if is_endless
            && !args.output.format.json
            && !args.output.format.csv
            && !args.report.verbose
            && io::stdout().is_terminal()
        {
            self.screen = Some(Screen::open(&name)?);
        } else {
            session.show_progress(self.printer);
        }
        let listened = self.listen(&mut session, &mut surveyor);
        session.controls().stop();
        self.screen = None;
        let (outcome, facts) = session.finish();
        listened?;
        let events = surveyor.conclude(&outcome)?;
        self.tell(events, surveyor.notices())?;

        let (all, placed) = surveyor.measurements();
        let places = match all - placed {
            0 => String::new(),
            _ if !is_placed => ", with no places; --gps or --position gives them".into(),
            unplaced => format!("; {unplaced} of them have no place, for want of a fix before and after"),
        };
        let (seconds, measurements) = (outcome.overview.seconds, advice::count(all, "measurement"));
        output::tell(&format!("added {measurements} in {seconds:.1} s to {}{places}", self.db.display()));
        if facts.units().is_estimated && all > 0 && self.printer.is_text() {
            output::tell(advice::ESTIMATES);
        }
        session::conclude(outcome, &facts)
    }

    fn listen(&mut self, session: &mut Session, surveyor: &mut Surveyor) -> Result {
        loop {
            let events = match session.next_within(KEY_PERIOD)? {
                Ok(message) => surveyor.handle(&message)?,
                Err(Silence::NotYet) => Vec::new(),
                Err(Silence::Ended) => return session.next().map(drop),
            };
            self.tell(events, surveyor.notices())?;
            if self.screen.as_mut().map(|screen| screen.is_wanted(surveyor)).transpose()? == Some(false) {
                self.screen = None;
                session.controls().stop();
            }
        }
    }

    fn tell(&mut self, events: Vec<EventLine>, notices: Vec<String>) -> Result {
        for notice in notices.into_iter().chain(self.outbox.notices()) {
            self.screen.as_mut().map_or_else(|| output::tell(&notice), |screen| screen.add_notice(&notice));
        }
        for event in events {
            self.screen.iter_mut().for_each(|screen| screen.add_event(&event));
            if self.screen.is_none() || self.args.output.append.is_some() {
                self.printer.print(&event, self.columns, || events::lines(&event))?;
            }
        }
        Ok(())
    }
}
