//! `campon simulate`.

use std::time::{Duration, Instant};

use campon::phy::SignalId;
use campon::simulation::{Scenario, Simulation};

use super::journal::Journal;
use crate::args::SimulateArgs;
use crate::failure::Result;
use crate::inputs;
use crate::output::Printer;
use crate::output::guard::Files;
use crate::record::describer::{Describer, Origin};
use crate::record::summary::Summary;
use crate::render::html::{Page, PageCell, PageFile};

/// Simulated time passes too fast for every change to be saved, so the SIM is saved this often, and at the end.
const SAVE_PERIOD: Duration = Duration::from_millis(100);
/// About how many times the levels are noted for the page.
const SAMPLES: u32 = 600;

pub(crate) fn run(args: &SimulateArgs) -> Result {
    inputs::mention_encoding(&args.file);
    let mut scenario = Scenario::open(&args.file)?;
    let (sim, mut sim_file) = inputs::subscriber(&args.subscriber, scenario.sim().cloned())?;
    scenario.set_sim(sim);
    args.seconds.into_iter().for_each(|seconds| scenario.set_duration(Duration::from_secs_f64(seconds)));
    let config = scenario.config_mut();
    (config.rules, config.seed) =
        (args.subscriber.rules.unwrap_or(config.rules), args.seed.unwrap_or(config.seed));
    config.position = args.output.position.or(config.position);
    let (rules, position) = (config.rules, config.position);

    let read = Files::default().reading([&args.file]).reading(&args.subscriber.sim);
    read.writing(&args.output.append).writing(&args.report.html).check()?;
    let (mut journal, page) = (
        Journal::new(Printer::new(&args.output, false)?, &args.report),
        PageFile::create(&args.report.html)?,
    );

    let mut simulation = Simulation::new(scenario);
    let names: Vec<String> =
        (0..).map_while(|id| simulation.name_of(SignalId(id)).map(String::from)).collect();
    let describer = Describer { origin: Origin::Scenario { names: &names }, position };
    let mut save = |simulation: &Simulation| {
        sim_file.as_mut().zip(simulation.card()).map_or(Ok(()), |(file, sim)| file.save(sim))
    };
    let (step, mut saved, mut until) =
        ((simulation.end() / SAMPLES).max(Duration::from_millis(500)), Instant::now(), Duration::ZERO);
    // The run goes on to its end even if nobody reads the output any more, so that the SIM ends up the same.
    let mut printed = Ok(());
    while until < simulation.end() + step {
        while let Some(event) = simulation.next_by(until) {
            let event = journal.note(&event, &describer);
            printed = printed.and_then(|()| journal.print(&event));
        }
        journal.note_status(simulation.now().as_secs_f64(), &simulation.status(), &describer);
        if saved.elapsed() > SAVE_PERIOD {
            save(&simulation)?;
            saved = Instant::now();
        }
        until += step;
    }
    save(&simulation)?;

    let summary = Summary::new(
        simulation.now().as_secs_f64(),
        &simulation.status(),
        simulation.sim(),
        rules,
        &describer,
    );
    printed = printed.and_then(|()| journal.print_summary(&summary));
    let (title, facts) = (
        format!("campon simulate: {}", args.file.display()),
        format!("{} s of simulated time, {rules} rules", simulation.now().as_secs_f64()),
    );
    let cells = journal.history.as_ref().map(|history| history.cells(&describer)).unwrap_or_default();
    page.write(|| Page {
        title,
        facts,
        cells: cells.into_iter().map(PageCell::Simulated).collect(),
        position,
        summary: Some(summary),
        history: journal.history,
        ..Page::default()
    })?;
    printed
}
