//! Cells for the rules' tests.

use serde_json::{Value, json};

use crate::record::Cell;
use crate::survey::stored_cell::{CellNumber, Description, StoredCell};

/// A fully read GSM cell on ARFCN 40, but for the fields in `differences`.
pub(super) fn cell(differences: &Value) -> Cell {
    let mut fields = json!({
        "system": "gsm", "band": "GSM900", "arfcn": 40, "bsic": 5, "channel_certain": true,
        "mcc": "262", "mnc": "01", "plmn": "262-01", "lac": 100, "ci": 1,
        "cell_barred": false, "max_retrans": 4, "tx_integer": 12, "neighbours": [41, 42], "attach": true,
        "rxlev_access_min_dbm": -104, "hysteresis_db": 4, "t3212_minutes": 120, "gprs": true, "missing": [],
    });
    for (key, value) in differences.as_object().unwrap() {
        fields[key] = value.clone();
    }
    serde_json::from_value(fields).unwrap()
}

/// The same in the store, since its first run.
pub(super) fn stored(number: i64, differences: &Value) -> StoredCell {
    let description = Description { cell: cell(differences), settled: None };
    StoredCell { number: CellNumber(number), description, first_run: Some(1), ..StoredCell::default() }
}
