//! `survey` and `report`.

mod alerts;
mod coverage;
mod history;
mod news;
pub(crate) mod places;
mod store;

use campon::phy::source::Source;
use campon::phy::synth::Scene;
use campon_testkit::signals::{bytes_of, cell, with};
use rusqlite::Connection;
use rusqlite::types::FromSql;
use serde_json::{Value, json};

use crate::support::Folder;

/// Saves `scene` as SigMF, begun at this `time` of 1 May 2026.
pub(crate) fn save(folder: &Folder, name: &str, time: &str, scene: Scene) {
    let stream = scene.stream();
    let meta = json!({
        "global": {"core:datatype": stream.datatype().to_string(), "core:sample_rate": stream.rate(), "core:version": "1.0.0"},
        "captures": [{"core:sample_start": 0, "core:frequency": stream.centre_hz(), "core:datetime": format!("2026-05-01T{time}Z")}],
    });
    folder.write(&format!("{name}.sigmf-meta"), meta.to_string());
    folder.write(&format!("{name}.sigmf-data"), bytes_of(scene));
}

/// Channels 40 and 41.
pub(crate) fn narrow(seconds: f64) -> Scene {
    Scene::new(5e5, 943.1e6).seconds(seconds).noise_dbfs(-50.0).ppm(9.0)
}

/// A folder with the recording `a`: the cell on channel 40, from noon.
pub(crate) fn one_cell(seconds: f64) -> Folder {
    let folder = Folder::new();
    save(&folder, "a", "12:00:00", with(narrow(seconds), [cell(40).snr_db(25.0)]));
    folder
}

/// The one value that a query of `a.gpkg` gives.
#[track_caller]
pub(crate) fn ask<T: FromSql>(folder: &Folder, query: &str) -> T {
    Connection::open(folder.path("a.gpkg")).unwrap().query_row(query, [], |row| row.get(0)).unwrap()
}

/// Each line's event and channel.
pub(crate) fn headlines(news: &[Value]) -> Vec<String> {
    news.iter().map(|line| format!("{} {}", line["event"].as_str().unwrap(), line["cell"]["arfcn"])).collect()
}
