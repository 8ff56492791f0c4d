//! `campon record`.

use campon::phy::source::Recorder;
use campon::pipeline::{Message, Task};

use super::survey;
use crate::args::{CopyArgs, Format, RecordArgs};
use crate::failure::{Failure, Result};
use crate::inputs::Manner;
use crate::output::gsmtap::Tap;
use crate::output::guard::Files;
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
    Files::default().reading(&opened.facts.paths).copying(&copies).check()?;
    let mut places = gps.as_deref().map(survey::places).transpose()?.unwrap_or_default();
    let track = gps.map(|_| survey::save_track(&mut places, &name)).transpose()?;
    opened.options.task = Task::Monitor;
    if opened.facts.is_live && input.seconds.is_none() {
        opened.facts.notes.push("recording until Ctrl-C".into());
    }
    let mut tap = Tap::open(&copies)?;
    let mut session = Session::start(opened, &copies, &mut tap)?;
    session.show_progress(&mut Printer::plain(&Format::default())?);
    while let Some(message) = session.next()? {
        if let Message::Progress(_) = message {
            places.notices().iter().for_each(|notice| output::tell(notice));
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
    if let Some(track) = track {
        let positions = advice::count(places.finish_saving() as u64, "position");
        output::tell(&format!("saved {positions} as {}", track.display()));
    }
    session::conclude(outcome, &facts)
}
