//! Writing scenarios.

use campon::simulation::Scenario;

use crate::log::Log;

/// A scenario being written. Its subscriber is at home in 246-81, and of access class 9.
#[derive(Clone)]
pub(crate) struct Script {
    pub(crate) top: String,
    sim: Option<String>,
    pub(crate) tables: String,
    cells: u16,
}

/// Keys are given on one line, with semicolons between them.
fn lines(keys: &str) -> String {
    keys.replace("; ", "\n") + "\n"
}

impl Script {
    pub(crate) fn new(seconds: u32) -> Self {
        Self {
            top: format!("seconds = {seconds}\n"),
            sim: Some("imsi = '246813579'\n".into()),
            tables: String::new(),
            cells: 0,
        }
    }

    pub(crate) fn set(mut self, keys: &str) -> Self {
        self.top += &lines(keys);
        self
    }

    pub(crate) fn rules(self, rules: &str) -> Self {
        self.set(&format!("rules = '{rules}'"))
    }

    pub(crate) fn sim(mut self, keys: &str) -> Self {
        self.sim = self.sim.map(|sim| sim + &lines(keys));
        self
    }

    pub(crate) fn other_sim(mut self, keys: Option<&str>) -> Self {
        self.sim = keys.map(lines);
        self
    }

    pub(crate) fn cell(mut self, name: &str, plmn: &str, level_dbm: i32, keys: &str) -> Self {
        self.cells += 1;
        self.tables += &format!(
            "[[cell]]\nname = '{name}'\nplmn = '{plmn}'\narfcn = {}\nlevel_dbm = {level_dbm}\n{}",
            5 * self.cells,
            lines(keys)
        );
        self
    }

    pub(crate) fn at(mut self, seconds: u32, keys: &str) -> Self {
        self.tables += &format!("[[at]]\nseconds = {seconds}\n{}", lines(keys));
        self
    }

    pub(crate) fn change(self, seconds: u32, cell: &str, keys: &str) -> Self {
        self.at(seconds, &format!("cell = '{cell}'; {keys}"))
    }

    pub(crate) fn act(self, seconds: u32, action: &str) -> Self {
        self.at(seconds, &format!("do = '{action}'"))
    }

    pub(crate) fn text(&self) -> String {
        format!(
            "{}{}{}",
            self.top,
            self.sim.as_ref().map_or(String::new(), |sim| format!("[sim]\n{sim}")),
            self.tables
        )
    }

    #[track_caller]
    pub(crate) fn play(self) -> Log {
        Log::of(Scenario::parse(&self.text(), "script".as_ref()).unwrap())
    }
}
