//! Whatever people type: scenarios with their SIMs, profiles, identities, hex and file names.
#![no_main]

use std::time::Duration;

use campon::hw_profiles::Catalogue;
use campon::l2::gmr1::Position;
use campon::l2::identity::*;
use campon::phy::source::{Datatype, Gain, Hints, Recording, text_lines};
use campon::simulation::{Scenario, Simulation};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    text_lines(bytes).take_while(Result::is_ok).for_each(drop);
    let Ok(text) = str::from_utf8(bytes) else { return };
    macro_rules! read_as {
        ($($kind:ty),*) => { $(let _ = text.parse::<$kind>().map(|it| format!("{it:?}"));)* };
    }
    read_as!(Imsi, Tmsi, PTmsi, Lmsi, Tlli, Msisdn, Rszi, Imei, Imeisv, Plmn, Lai, Rai, Cgi, Bsic, Apn);
    read_as!(Position, Datatype, Gain);
    let _ = campon::l2::hex::decode(text);
    if text.len() < 100 {
        let _ = Recording::from_reader(&[1u8; 64][..], text, &Hints::default());
    }
    if text.contains("[[gain]]") || text.contains("base") {
        let _ = Catalogue::built_in().add("mine", text);
    }
    if let Ok(mut scenario) = Scenario::parse(text, "a".as_ref()) {
        scenario.set_duration(Duration::from_secs(100));
        Simulation::new(scenario).for_each(drop);
    }
});
