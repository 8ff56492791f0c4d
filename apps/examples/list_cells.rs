//! Lists the cells in a recording, or in the demo town if none is named.

use campon::phy::source::{Hints, Recording};
use campon::pipeline::{Input, Options, Pipeline};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let input = match std::env::args_os().nth(1) {
        Some(path) => Input::samples(Recording::open(path.as_ref(), &Hints::default())?),
        None => Input::samples(campon::demo::town().seconds(2.5)),
    };
    let outcome = Pipeline::start(input, Options::default())?.finish();
    for cell in &outcome.cells {
        if let (Some(arfcn), Some(lai)) = (cell.signal.carrier.arfcn(), cell.info.lai) {
            println!("ARFCN {arfcn}: network {}, location area {}", lai.plmn(), lai.lac());
        }
    }
    outcome.error.map_or(Ok(()), |error| Err(error.into()))
}
