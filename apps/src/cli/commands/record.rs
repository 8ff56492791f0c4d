//! `campon record`.

use campon::phy::source::Recorder;
use campon::pipeline::{Message, Task};
use campon::survey::TrackWriter;

use crate::args::{CopyArgs, Format, RecordArgs};
use crate::failure::{Failure, Result};
use crate::inputs::Manner;
use crate::output::gsmtap::Tap;
use crate::output::{self, Printer};
use crate::session::{self, Session};
use crate::{advice, inputs};

pub(crate) fn run(RecordArgs { mut input, output, gps, chatter }: RecordArgs) -> Result {
    let Some(name) = output.or_else(|| (input.input.len() == 1).then(|| input.input.remove(0))) else {
        return Err(Failure::Usage(
            "give the recording a name, as in: campon record town --freq 945.1M --seconds 10".into(),
        ));
    };
    if !input.input.is_empty() && (input.demo || input.device.is_some()) {
        return Err(Failure::Usage("give only one input".into()));
    }
    let mut opened = inputs::open_one(&input, Manner::verbose(chatter.verbose))?;
    let copies = CopyArgs { record: Some(name.clone()), ..CopyArgs::default() };
    session::protect_inputs(&opened.facts.paths, &copies, &[])?;
    let track_path = Recorder::paths(&name)[0].with_extension("nmea");
    let failed = Failure::writing(Some(&track_path));
    let places = gps.as_deref().map(super::survey::places).transpose()?;
    let mut track =
        places.map(|places| TrackWriter::create(&track_path, places)).transpose().map_err(&failed)?;
    opened.options.task = Task::Monitor;
    if opened.facts.is_live && input.seconds.is_none() {
        opened.facts.notes.push("recording until Ctrl-C".into());
    }
    let mut tap = Tap::open(&copies)?;
    let mut session = Session::start(opened, &copies, &mut tap)?;
    session.show_progress(&mut Printer::plain(&Format::default())?);
    while let Some(message) = session.next()? {
        if let (Message::Progress(_), Some(track)) = (message, &mut track) {
            track.update().map_err(&failed)?.iter().for_each(|notice| output::tell(notice));
        }
    }

    let (outcome, facts) = session.finish();
    if outcome.error.is_none() {
        let ([meta, _], cells) = (Recorder::paths(&name), advice::count(outcome.cells.len() as u64, "cell"));
        output::tell(&format!(
            "saved {:.2} s, with {cells}, as {}",
            outcome.overview.seconds,
            meta.display()
        ));
    }
    if let Some(fixes) = track.map(TrackWriter::finish).transpose().map_err(failed)? {
        output::tell(&format!(
            "saved {} as {}",
            advice::count(fixes as u64, "position"),
            track_path.display()
        ));
    }
    session::conclude(outcome, &facts)
}
