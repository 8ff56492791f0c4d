//! A scenario file.

use std::path::Path;
use std::time::Duration;

use campon_l2::Position;
use campon_l3::sim::Mode;
use campon_l3::{Command, Config, Rules, Sim};
use campon_phy::System;

use super::cell_keys::{CellSpec, NAMINGS, Naming, Neighbour};
use crate::FileError;
use crate::files::keys::{Keys, choice, number, parsed, whole};
use crate::files::{Document, sim_keys};

/// A month of simulated time takes some seconds.
const LONGEST_SECONDS: f64 = 31.0 * 86_400.0;
const MOST_CELLS: usize = 1000;
/// Without `seconds`, a scenario runs this long past its last step.
const AFTERMATH: Duration = Duration::from_secs(120);
/// A scenario has one scale of levels, so a beam is of sufficient quality where a GSM cell would be.
const SUFFICIENT_DBM: f32 = -85.0;
/// How far apart the thresholds of beams can be: the range of RXLEV_SELECT_MIN.
const THRESHOLD_SPAN_DB: i8 = 15;

#[derive(Clone, Debug)]
pub(super) enum Action {
    Command(Command),
    /// The network pages the subscriber, by this identity or else by the one that it has.
    Page(Option<Naming>),
}

/// One `[[at]]` table.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub(super) time: Duration,
    /// A cell's place, and what it becomes.
    pub(super) change: Option<(usize, Box<CellSpec>)>,
    pub(super) action: Option<Action>,
}

/// Cells, a subscriber, and what happens to them when.
#[derive(Clone, Debug)]
pub struct Scenario {
    config: Config,
    mode: Option<Mode>,
    pub(super) duration: Duration,
    pub(super) sim: Option<Sim>,
    pub(super) reads_continuously: bool,
    pub(super) cells: Vec<CellSpec>,
    pub(super) steps: Vec<Step>,
}

impl Scenario {
    /// Reads a scenario file.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        Self::read(&Document::open(path)?)
    }

    /// Reads a scenario from text. `path` names it in errors.
    pub fn parse(text: &str, path: &Path) -> Result<Self, FileError> {
        Self::read(&Document::parse(text, path)?)
    }

    /// The terminal's properties.
    pub fn config(&self) -> Config {
        self.config.clone()
    }

    /// The same, to change them.
    pub fn config_mut(&mut self) -> &mut Config {
        &mut self.config
    }

    /// The SIM that is inserted.
    pub fn sim(&self) -> Option<&Sim> {
        self.sim.as_ref()
    }

    /// Inserts another SIM, or none. A `mode` in the scenario wins over the SIM's.
    pub fn set_sim(&mut self, sim: Option<Sim>) {
        self.sim = sim;
        if let (Some(sim), Some(mode)) = (&mut self.sim, self.mode) {
            sim.mode = mode;
        }
    }

    /// Changes how long it runs.
    pub fn set_duration(&mut self, duration: Duration) {
        self.duration = duration.min(Duration::from_secs_f64(LONGEST_SECONDS));
    }

    fn read(document: &Document) -> Result<Self, FileError> {
        let (mut root, mut config) = (Keys::root(document), Config::default());
        root.check_version()?;
        let rules = root.get("rules", parsed)?;
        let seconds = root.get("seconds", number(0.0..=LONGEST_SECONDS))?;
        config.seed = root.get("seed", whole::<i64>(i64::MIN..=i64::MAX))?.unwrap_or(1) as u64;
        let mode = root.get("mode", choice(&sim_keys::MODES))?;
        root.set("power_class", &mut config.power_class, whole::<u8>(1..=5))?;
        root.set("position", &mut config.position, parsed::<Position>)?;
        let reads_continuously =
            root.get("reading", choice(&[("continuous", true), ("scheduled", false)]))?.unwrap_or(true);
        let (sim, mut cell_tables, step_tables) =
            (root.table("sim")?, root.tables("cell")?, root.tables("at")?);
        root.finish()?;
        if cell_tables.len() > MOST_CELLS {
            return Err(root.error("cell", format!("there are more than the limit of {MOST_CELLS}")));
        }

        let sim = sim.map(|mut keys| sim_keys::read(&mut keys)).transpose()?;
        let mut cells = cell_tables
            .iter_mut()
            .enumerate()
            .map(|(index, keys)| CellSpec::read(keys, index))
            .collect::<Result<Vec<_>, _>>()?;
        let mut checker =
            Checker { names: cells.iter().map(|cell| cell.name.clone()).collect(), thresholds: None };
        for (index, (cell, keys)) in cells.iter().zip(&cell_tables).enumerate() {
            if checker.names[..index].contains(&cell.name) {
                return Err(keys.error("name", format!("two cells are called {:?}", cell.name)));
            }
            checker.check(cell, keys)?;
        }
        let mut steps = read_steps(step_tables, cells.clone(), &mut checker)?;
        let later = steps.iter_mut().filter_map(|step| Some(&mut *step.change.as_mut()?.1));
        let specs: Vec<&mut CellSpec> = cells.iter_mut().chain(later).collect();
        let notifies = specs.iter().any(|cell| !cell.group_calls.references.is_empty());
        specs.into_iter().for_each(|cell| cell.notifies = notifies);

        let all_beams = !cells.is_empty() && cells.iter().all(CellSpec::is_beam);
        config.rules = rules.unwrap_or(Rules::of(if all_beams { System::Gmr1 } else { System::Gsm }));
        config.beam_floor_dbm = checker.thresholds.map_or(config.beam_floor_dbm, |(lowest, _)| lowest.into());
        config.beam_sufficient_dbm = SUFFICIENT_DBM;
        let duration = seconds.map_or(
            steps.last().map_or(Duration::ZERO, |step| step.time) + AFTERMATH,
            Duration::from_secs_f64,
        );
        let mut scenario = Self { config, mode, duration, sim: None, reads_continuously, cells, steps };
        scenario.set_sim(sim);
        Ok(scenario)
    }
}

/// Checks what one cell's keys cannot show alone.
struct Checker {
    names: Vec<String>,
    /// The lowest and highest threshold of any beam.
    thresholds: Option<(i8, i8)>,
}

impl Checker {
    fn place_of(&self, name: &str, keys: &Keys, key: &str) -> Result<usize, FileError> {
        let place = self.names.iter().position(|known| known == name);
        place.ok_or_else(|| {
            keys.error(key, format!("no cell is called {name:?}; the cells are {}", self.names.join(", ")))
        })
    }

    fn check(&mut self, cell: &CellSpec, keys: &Keys) -> Result<(), FileError> {
        let listed = cell.neighbours.as_deref().unwrap_or_default();
        let (most, highest) = if cell.is_beam() { (6, 1087) } else { (48, 1023) };
        for neighbour in listed {
            match neighbour {
                Neighbour::Name(name) => drop(self.place_of(name, keys, "neighbours")?),
                Neighbour::Number(number) if *number > highest => {
                    return Err(keys.error("neighbours", format!("{number} is no GSM channel")));
                }
                Neighbour::Number(_) => {}
            }
        }
        if listed.len() > most {
            return Err(keys.error("neighbours", format!("this cell can list at most {most}")));
        }
        if cell.is_beam() {
            let own = cell.selection.rxlev_access_min_dbm;
            let (lowest, highest) = *self
                .thresholds
                .insert(self.thresholds.map_or((own, own), |(low, high)| (low.min(own), high.max(own))));
            if highest - lowest > THRESHOLD_SPAN_DB {
                return Err(keys.error(
                    "rxlev_access_min_dbm",
                    format!("must be within {THRESHOLD_SPAN_DB} dB for all beams"),
                ));
            }
        }
        Ok(())
    }
}

/// Reads the steps in order of time, since each change builds on the last.
fn read_steps(
    tables: Vec<Keys>,
    mut cells: Vec<CellSpec>,
    checker: &mut Checker,
) -> Result<Vec<Step>, FileError> {
    let timed = tables.into_iter().map(|mut keys| {
        Ok((Duration::from_secs_f64(keys.require("seconds", number(0.0..=LONGEST_SECONDS))?), keys))
    });
    let mut timed = timed.collect::<Result<Vec<_>, FileError>>()?;
    timed.sort_by_key(|entry| entry.0);
    let steps = timed.into_iter().map(|(time, mut keys)| {
        let action = read_action(&mut keys)?;
        let Some(name) = keys.get("cell", parsed::<String>)? else {
            return match action {
                Some(_) => keys.finish().map(|()| Step { time, change: None, action }),
                None => {
                    Err(keys.error("at", "needs cell = \"NAME\" with the keys to change, or do = \"ACTION\""))
                }
            };
        };
        let index = checker.place_of(&name, &keys, "cell")?;
        cells[index].change(&mut keys, !matches!(action, Some(Action::Command(Command::Select(_)))))?;
        checker.check(&cells[index], &keys)?;
        Ok(Step { time, change: Some((index, Box::new(cells[index].clone()))), action })
    });
    steps.collect()
}

fn read_action(keys: &mut Keys) -> Result<Option<Action>, FileError> {
    let plain = |name, command| (name, Some(Action::Command(command)));
    let actions = [
        plain("call", Command::Call),
        plain("emergency-call", Command::EmergencyCall),
        plain("gprs-attach", Command::GprsAttach),
        plain("switch-off", Command::SwitchOff),
        plain("switch-on", Command::SwitchOn),
        plain("reselect", Command::Reselect),
        plain("automatic", Command::SetMode(Mode::Automatic)),
        plain("manual", Command::SetMode(Mode::Manual)),
        plain("remove-sim", Command::ChangeSim(None)),
        plain("join-group", Command::JoinGroup(0)),
        plain("leave-group", Command::LeaveGroup(0)),
        ("page", Some(Action::Page(None))),
        ("select", None),
    ];
    Ok(match keys.get("do", choice(&actions))? {
        Some(None) => Some(Action::Command(Command::Select(keys.require("plmn", parsed)?))),
        Some(Some(Action::Page(_))) => Some(Action::Page(keys.get("identity", choice(&NAMINGS[..2]))?)),
        Some(Some(Action::Command(Command::JoinGroup(_)))) => {
            Some(Action::Command(Command::JoinGroup(keys.require("group", sim_keys::group)?)))
        }
        Some(Some(Action::Command(Command::LeaveGroup(_)))) => {
            Some(Action::Command(Command::LeaveGroup(keys.require("group", sim_keys::group)?)))
        }
        other => other.flatten(),
    })
}
