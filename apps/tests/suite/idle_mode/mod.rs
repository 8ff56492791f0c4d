//! Idle mode, through `simulate`.

mod access;
mod cells;
mod conformance;
mod groups;
mod networks;
mod properties;
mod registration;
mod rule_sets;
mod sharing;
mod waits;

use serde_json::Value;

use crate::support::Folder;

/// A scenario being written. Its subscriber is at home in 246-81, and of access class 9.
#[derive(Clone)]
pub(crate) struct Script {
    top: String,
    sim: Option<String>,
    tables: String,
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

    fn set(mut self, keys: &str) -> Self {
        self.top += &lines(keys);
        self
    }

    fn rules(self, rules: &str) -> Self {
        self.set(&format!("rules = '{rules}'"))
    }

    fn sim(mut self, keys: &str) -> Self {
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

    fn at(mut self, seconds: u32, keys: &str) -> Self {
        self.tables += &format!("[[at]]\nseconds = {seconds}\n{}", lines(keys));
        self
    }

    fn change(self, seconds: u32, cell: &str, keys: &str) -> Self {
        self.at(seconds, &format!("cell = '{cell}'; {keys}"))
    }

    pub(crate) fn act(self, seconds: u32, action: &str) -> Self {
        self.at(seconds, &format!("do = '{action}'"))
    }

    fn text(&self) -> String {
        format!(
            "{}{}{}",
            self.top,
            self.sim.as_ref().map_or(String::new(), |sim| format!("[sim]\n{sim}")),
            self.tables
        )
    }

    #[track_caller]
    pub(crate) fn play(self) -> Log {
        Log(Folder::new().write("a.toml", self.text()).json("simulate a.toml"))
    }
}

pub(crate) struct Log(Vec<Value>);

impl Log {
    fn events(&self, name: &str) -> Vec<&Value> {
        self.0.iter().filter(|event| event["event"] == name).collect()
    }

    fn cells_of(&self, name: &str) -> Vec<&str> {
        self.events(name).iter().map(|event| event["cell"]["name"].as_str().unwrap()).collect()
    }

    pub(crate) fn times(&self, name: &str) -> Vec<f64> {
        self.events(name).iter().map(|event| event["t"].as_f64().unwrap()).collect()
    }

    /// The cells camped on, in turn.
    fn camps(&self) -> Vec<&str> {
        let mut cells = self.cells_of("camped");
        cells.dedup();
        cells
    }

    /// When it first camped on a cell.
    fn arrival(&self, cell: &str) -> f64 {
        let event = self.events("camped").into_iter().find(|event| event["cell"]["name"] == cell);
        event.unwrap_or_else(|| panic!("never camped on {cell}"))["t"].as_f64().unwrap()
    }

    /// The cells in which a location update was tried, in turn.
    fn updates(&self) -> Vec<&str> {
        self.cells_of("location_update")
    }

    fn update_kinds(&self) -> Vec<&str> {
        self.events("location_update").iter().map(|event| event["kind"].as_str().unwrap()).collect()
    }

    /// The gate's answers to the user's requests and to pages.
    pub(crate) fn verdicts(&self) -> Vec<bool> {
        self.events("access").iter().map(|event| event["allowed"] == true).collect()
    }

    fn summary(&self) -> &Value {
        self.0.last().unwrap()
    }
}

const HOME: &str = "246-81";

#[test]
fn the_examples_show_what_they_say() {
    let play = |name: &str, flags: &str| {
        Log(Folder::new().write("a.toml", example(name)).json(&format!("simulate a.toml {flags}")))
    };
    assert_eq!(play("border", "").updates(), ["Kehl", "Strasbourg east", "Strasbourg port", "Kehl"]);
    assert_eq!(play("emergency", "").verdicts(), [false, true, false]);
    assert_eq!(play("emergency", "--access-classes 3,14").verdicts(), [true; 3]);
    assert_eq!(play("national-roaming", "").updates(), ["Rival, town", "Rival, country", "Home"]);
    assert!((140.0..150.0).contains(&play("railway", "").arrival("Station")));
    assert_eq!(
        play("railway-emergency", "").cells_of("group_call"),
        ["Junction", "Junction", "Viaduct", "Plain"]
    );
    assert_eq!(play("satellite", "").camps(), ["Aberdeen", "North Sea"]);
}

fn example(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../scenarios/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap()
}
