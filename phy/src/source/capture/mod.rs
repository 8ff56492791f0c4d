//! Captures from other tools, which hold bursts or blocks rather than samples.

mod bursts;
mod entry;
mod pcap;

use std::collections::{BTreeMap, VecDeque};
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use self::entry::{Entry, Reader};
use super::contents::Contents;
use super::gsmtap::Channel;
use super::{Hints, SourceError, file_name, formats, sniff};
use crate::{Arfcn, Block, Carrier, Doubt, Level, Observation, Report, Signal, SignalId, System};

const MOST_SIGNALS: usize = 10_000;

/// The kinds of capture.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Pcap,
    Bursts,
}

impl Kind {
    pub(super) fn by_start(contents: &mut Contents) -> Option<Self> {
        // A live capture may have sent no more than its header.
        if pcap::is_pcap(contents.peek(4)) {
            return Some(Self::Pcap);
        }
        bursts::is_bursts(contents.peek(2 * bursts::LONGEST_PREFIX)).then_some(Self::Bursts)
    }

    /// By its start, or else by its name, so that a damaged one gets an error that fits.
    pub(super) fn of(contents: &mut Contents) -> Option<Self> {
        let by_name = match contents.extension().as_str() {
            "pcap" | "pcapng" => Some(Self::Pcap),
            "bursts" => Some(Self::Bursts),
            _ => None,
        };
        Self::by_start(contents).or_else(|| {
            by_name.filter(|_| {
                !contents.peek(1).is_empty()
                    && !formats::is_known(contents)
                    && !sniff::holds_samples(contents)
            })
        })
    }
}

/// The channel in a name such as `call_a725_d174.bursts` or `arfcn-725.pcap`.
fn channel_in(name: &str) -> Option<Arfcn> {
    let words: Vec<&str> = name.split(|letter: char| !letter.is_ascii_alphanumeric()).collect();
    let after_word = words.windows(2).filter(|pair| pair[0] == "arfcn").map(|pair| pair[1]);
    let joined = words.iter().filter_map(|word| word.strip_prefix("arfcn"));
    // A bare letter could mean anything, as in a5 for the cipher. gr-gsm's sample has the decimation after it.
    let lettered =
        words.windows(2).filter(|pair| pair[1].strip_prefix('d').is_some_and(|it| it.parse::<u16>().is_ok()));
    let mut numbers = after_word.chain(joined).chain(lettered.filter_map(|pair| pair[0].strip_prefix('a')));
    numbers.find_map(|number| Arfcn::gsm(number.parse().ok()?, false))
}

/// What tells one signal of a capture from another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Origin {
    carrier: Carrier,
    bsic: Option<u8>,
    /// When a beam sends, since beams on one carrier differ in that.
    beam_slot: Option<u32>,
    /// Whether the channel is unstated. Receivers that state none may still send to ports of their own.
    is_unstated: bool,
    port: Option<u16>,
}

/// GSMTAP packets in a pcap or pcapng file, or gr-gsm's `.bursts`, as the reports that a receiver would have
/// made.
///
/// Only system information is taken from them, and the cell broadcast and notifications that the hints ask for. Their levels are whatever the other tool wrote. Tools write 0 for a
/// level or a channel that they do not know, so that is taken as none.
pub struct Capture {
    path: PathBuf,
    reader: Box<dyn Reader>,
    /// The channel of packets that name channel 0, as gr-gsm's do when it was not told.
    stated: Option<Arfcn>,
    signals: BTreeMap<Origin, SignalId>,
    first_system: Option<System>,
    ready: VecDeque<Result<Report, SourceError>>,
    ended: bool,
}

impl Capture {
    /// Opens `path` if it is a capture. Of the hints only the frequency, the channel and the side channels count.
    pub fn open(path: &Path, hints: &Hints) -> Result<Option<Self>, SourceError> {
        if !path.is_file() {
            return Ok(None);
        }
        let mut contents = Contents::open(path)?;
        Kind::of(&mut contents).map(|kind| Self::of(kind, contents, hints)).transpose()
    }

    pub(super) fn of(kind: Kind, contents: Contents, hints: &Hints) -> Result<Self, SourceError> {
        let (path, name) = (contents.path.clone(), contents.name());
        let by_name =
            || file_name::read(&name).facts.centre_hz.and_then(Arfcn::at).or_else(|| channel_in(&name));
        let stated = hints.centre_hz.and_then(Arfcn::at).or(hints.channel).or_else(by_name);
        let reader: Box<dyn Reader> = match kind {
            Kind::Pcap => pcap::open(contents, hints.side_channels).map_err(SourceError::malformed(&path))?,
            Kind::Bursts => Box::new(bursts::Bursts::new(BufReader::new(contents), hints.side_channels)),
        };
        Ok(Self {
            path,
            reader,
            stated,
            signals: BTreeMap::new(),
            first_system: None,
            ready: VecDeque::new(),
            ended: false,
        })
    }

    /// The system of its first block, which it waits for.
    pub fn system(&mut self) -> Option<System> {
        self.fill();
        self.first_system
    }

    /// When its first block came, if it says. It waits for that block.
    pub fn start(&mut self) -> Option<SystemTime> {
        self.fill();
        self.reader.start()
    }

    fn fill(&mut self) {
        if !self.ready.is_empty() || self.ended {
            return;
        }
        let entry = self.reader.next_entry().and_then(|entry| match entry {
            None if self.signals.is_empty() => {
                Err(format!("it holds no GSM or GMR-1 system information{}", self.reader.instead()))
            }
            _ if self.signals.len() > MOST_SIGNALS => {
                Err(format!("it has more than the limit of {MOST_SIGNALS} signals"))
            }
            entry => Ok(entry),
        });
        // Nothing in a capture shows that a block is whole.
        let warning =
            if self.signals.is_empty() { "" } else { ". Whatever was read near any damage may be wrong" };
        let entry = entry.map_err(|problem| problem + warning);
        self.ended = !matches!(entry, Ok(Some(_)));
        match entry {
            Ok(entry) => entry.into_iter().for_each(|entry| self.take(entry)),
            Err(problem) => self.ready.push_back(Err(SourceError::malformed(&self.path)(problem))),
        }
    }

    fn take(&mut self, Entry { time, packet, bsic, port }: Entry) {
        let system = packet.arfcn.band().system();
        let (carrier, doubt) = match self.stated.filter(|stated| stated.band().system() == system) {
            _ if packet.arfcn.number() != 0 => (Carrier::Channel(packet.arfcn), None),
            Some(stated) => (Carrier::Channel(stated), Some(Doubt::Assumed)),
            None => (Carrier::Unknown(system), Some(Doubt::NotStated)),
        };
        let is_beam = system == System::Gmr1;
        let origin = Origin {
            carrier,
            bsic,
            beam_slot: is_beam.then(|| u32::from(packet.timeslot) << 3 | (packet.frame_number % 8)),
            is_unstated: doubt.is_some(),
            port: port.filter(|_| doubt.is_some()),
        };
        let next_id = SignalId(self.signals.len() as u32);
        let signal = Signal { id: *self.signals.entry(origin).or_insert(next_id), carrier, bsic, doubt };
        self.first_system.get_or_insert(system);
        let level = packet
            .level_dbm
            .map(|dbm| Level { snr_db: packet.snr_db.map(f32::from), ..Level::new(dbm.into()) });
        let block = Block::new(packet.octets, Some(packet.frame_number));
        let observations = match packet.channel {
            Channel::Cbch => vec![Observation::CellBroadcast(block)],
            Channel::Ccch => vec![Observation::Notification(block)],
            _ => level.map(Observation::Level).into_iter().chain([Observation::Block(block)]).collect(),
        };
        self.ready
            .extend(observations.into_iter().map(|observation| Ok(Report { time, signal, observation })));
    }
}

impl Iterator for Capture {
    type Item = Result<Report, SourceError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.fill();
        self.ready.pop_front()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_a_channel_only_where_it_clearly_is_one() {
        let number = |name| channel_in(name).map(Arfcn::number);
        assert_eq!(
            ["call_a725_d174_g5.bursts", "arfcn-17.pcap", "x_arfcn975.pcap"].map(number),
            [725, 17, 975].map(Some)
        );
        assert_eq!(["a5_test.pcap", "arfcn-zero.pcap", "arfcn_2000.pcap"].map(number), [None; 3]);
    }
}
