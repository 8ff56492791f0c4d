//! Whatever comes over the air or from a card.
#![no_main]

use std::time::Duration;

use campon::l2::cell_broadcast::Inbox;
use campon::l2::identity::*;
use campon::l2::lapdm::Link;
use campon::l2::signalling::{CommonMessage, NetworkMessage};
use campon::l2::{Survey, gmr1, gsm};
use campon::l3::sim::ElementaryFile;
use campon::phy::{Arfcn, Band, Block, Observation, Report, Signal, SignalId};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    macro_rules! read_as {
        ($($kind:ty),*) => { $(let _ = <$kind>::from_wire(bytes).map(|it| (format!("{it:?}"), it.to_wire()));)* };
    }
    read_as!(
        Identity, Imsi, Tmsi, PTmsi, Lmsi, Tlli, Msisdn, Rszi, Imei, Imeisv, Plmn, Lai, Rai, Cgi, Bsic, Apn
    );
    NetworkMessage::decode(bytes);
    for &file in ElementaryFile::ALL {
        let mut sim = campon::demo::subscriber();
        let _ = sim.load(file, bytes).map(|()| sim.dump(file));
    }

    let _ = gsm::Si10::decode(bytes).map(|message| message.neighbours(&[1, 2, 600]));
    let (mut link, mut inbox) = (Link::establish(vec![5, 8]), Inbox::default());
    for (second, block) in (0..).zip(bytes.as_chunks().0) {
        let _ = gsm::Message::decode(block).map(|message| (message.encode(), message.group_calls()));
        inbox.add(SignalId(0), None, &Block::new(block.into(), None));
        CommonMessage::find(block, &[], &[]);
        link.transmit(Duration::from_secs(second));
        link.receive(block);
    }
    for (band, length) in [(Band::Gsm900, gsm::BLOCK_OCTETS), (Band::Gmr1L, gmr1::BLOCK_OCTETS)] {
        let (mut survey, signal) =
            (Survey::default(), Signal::new(SignalId(0), Arfcn::new(band, 1).unwrap(), None));
        for (second, block) in (0..).zip(bytes.chunks(length)) {
            let block = Block::new(block.into(), Some(51 * second));
            survey.handle(Report::new(second.into(), signal, Observation::Block(block))).for_each(drop);
        }
    }
});
