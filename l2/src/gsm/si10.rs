//! SI 10, which tells the listeners to a group call about the neighbouring cells (TS 44.018 clauses 9.1.50 and
//! 10.5.2.44).

use super::{Reselection, Selection};
use crate::bits::{PADDING, Reader, Writer};
use crate::grammar::Item::*;
use crate::grammar::{self, Layout};
use crate::{DecodeError, EncodeError, Fields, Value};

/// The short header: radio resource management, message type 0, and an unacknowledged frame.
const HEADER: u8 = 0;
/// As many cells as fit in one message, with every parameter and as far apart as a list has them.
const PER_MESSAGE: usize = 2;
/// The first cell of a message must be among so many of the list.
const ADDRESSABLE: usize = 32;
/// What a cell keeps from the one before it, unless it has its own.
const INHERITED: [&str; 5] =
    ["ms_txpwr_max_cch", "rxlev_access_min", "cell_reselect_offset", "temporary_offset", "penalty_time"];

const REST: Layout = &[
    Field("ba_ind", 1),
    High(&[
        Field("first_frequency", 5),
        Field("bsic", 6),
        High(&[Branch("cell_barred", PARAMETERS, &[])]),
        RepeatOnHigh(
            "more_cells",
            &[
                Tally("next_frequency"),
                Branch("same_ncc", &[Field("bsic", 6)], &[Field("bcc", 3)]),
                High(&[Branch("cell_barred", DIFFERENCES, &[])]),
            ],
        ),
    ]),
];

const PARAMETERS: Layout = &[
    High(&[Field("cell_reselect_hysteresis", 3)]),
    Field("ms_txpwr_max_cch", 5),
    Field("rxlev_access_min", 6),
    Field("cell_reselect_offset", 6),
    Field("temporary_offset", 3),
    Field("penalty_time", 5),
];

const DIFFERENCES: Layout = &[
    High(&[Field("cell_reselect_hysteresis", 3)]),
    High(&[Field("ms_txpwr_max_cch", 5)]),
    High(&[Field("rxlev_access_min", 6)]),
    High(&[Field("cell_reselect_offset", 6)]),
    High(&[Field("temporary_offset", 3)]),
    High(&[Field("penalty_time", 5)]),
];

/// What SI 10 says of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Neighbour {
    /// The number of its broadcast carrier.
    pub arfcn: u16,
    /// Its colour code.
    pub bsic: u8,
    /// Whether it is barred.
    pub is_barred: bool,
    /// Whether it is in another location area.
    pub is_in_other_area: bool,
    /// The parameters of its C1 and C2, unless they are not given. The hysteresis is given only for another area.
    pub parameters: Option<(Selection, Reselection)>,
}

impl Neighbour {
    /// A cell of which nothing more is said.
    pub fn new(arfcn: u16, bsic: u8) -> Self {
        Self { arfcn, bsic, is_barred: false, is_in_other_area: false, parameters: None }
    }

    fn fields(self) -> Result<Fields, EncodeError> {
        let fields = Fields::default().with("bsic", self.bsic);
        let Some((selection, reselection)) = self.parameters.filter(|_| !self.is_barred) else {
            return Ok(if self.is_barred { fields.with("cell_barred", 1) } else { fields });
        };
        let fields = reselection
            .add_to(fields.with("cell_barred", 0))?
            .with("ms_txpwr_max_cch", selection.ms_txpwr_max_cch)
            .with("rxlev_access_min", i16::from(selection.rxlev_access_min_dbm) + 110);
        Ok(match self.is_in_other_area {
            true => fields.with("cell_reselect_hysteresis", selection.hysteresis_db / 2),
            false => fields,
        })
    }
}

/// One SI 10. It comes on the SACCH of a group call's channel, with a header of one octet.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Si10 {
    /// Its rest octets.
    pub rest: Fields,
}

/// A list of neighbours in the order that places in it refer to: rising, but with channel 0 last (clause 10.5.2.20).
fn in_order(list: &[u16]) -> Vec<u16> {
    let mut list = list.to_vec();
    list.sort_unstable_by_key(|number| number.wrapping_sub(1));
    list.dedup();
    list
}

impl Si10 {
    /// The size of the message.
    pub const OCTETS: usize = 21;

    /// Reads one.
    pub fn decode(octets: &[u8]) -> Result<Self, DecodeError> {
        if octets.len() != Self::OCTETS {
            return Err(DecodeError::Length { expected: Self::OCTETS, found: octets.len() });
        }
        if octets[0] != HEADER {
            let (field, consequence) = ("the short header", "is not that of SI 10 (0)");
            return Err(DecodeError::Unexpected { field, value: octets[0].into(), consequence });
        }
        let mut rest = Fields::default();
        grammar::read(REST, &mut Reader::new(&octets[1..]), &mut rest).map(|()| Self { rest })
    }

    /// The cells that it describes, given the serving cell's `list` of neighbours.
    pub fn neighbours(&self, list: &[u16]) -> Vec<Neighbour> {
        let list = in_order(list);
        let Some(mut place) = self.rest.number::<usize>("first_frequency").filter(|&at| at < list.len())
        else {
            return Vec::new();
        };
        let (mut bsic, mut known) = (0, Fields::default());
        let cells = [&self.rest].into_iter().chain(self.rest.list("more_cells")).map(|entry| {
            place = (place + entry.number("next_frequency").unwrap_or(0)) % list.len();
            bsic = entry.number("bsic").unwrap_or(bsic & !7 | entry.number("bcc").unwrap_or(0));
            for name in INHERITED {
                entry.get(name).into_iter().for_each(|value| known.set(name, value.clone()));
            }
            let hysteresis = entry.number::<u8>("cell_reselect_hysteresis");
            let selection = || {
                Some(Selection {
                    hysteresis_db: 2 * hysteresis.unwrap_or(0),
                    ms_txpwr_max_cch: known.number("ms_txpwr_max_cch")?,
                    rxlev_access_min_dbm: known.number::<i8>("rxlev_access_min")? - 110,
                    ..Selection::default()
                })
            };
            let is_open = entry.number("cell_barred") == Some(0);
            Neighbour {
                is_barred: entry.flag("cell_barred"),
                is_in_other_area: hysteresis.is_some(),
                parameters: selection().zip(Reselection::from_fields(&known)).filter(|_| is_open),
                ..Neighbour::new(list[place], bsic)
            }
        });
        cells.collect()
    }

    /// The messages that describe those of `cells` that are on the first 32 channels of `list`.
    pub fn encode(cells: &[Neighbour], list: &[u16]) -> Result<Vec<[u8; Self::OCTETS]>, EncodeError> {
        let list = in_order(list);
        let place_of =
            |cell: &Neighbour| list.iter().take(ADDRESSABLE).position(|&number| number == cell.arfcn);
        let mut placed: Vec<_> = cells.iter().filter_map(|cell| Some((place_of(cell)?, *cell))).collect();
        placed.sort_by_key(|entry| entry.0);
        let message = |cells: &[(usize, Neighbour)]| {
            let mut rest = cells[0].1.fields()?.with("first_frequency", cells[0].0 as u8);
            let more = cells
                .windows(2)
                .map(|pair| Ok(pair[1].1.fields()?.with("next_frequency", (pair[1].0 - pair[0].0) as u8)));
            rest.set("more_cells", Value::List(more.collect::<Result<_, EncodeError>>()?));
            let mut writer = Writer::default();
            writer.octets(&[HEADER]);
            grammar::write(REST, &rest, &mut writer)?;
            writer.finish(PADDING)
        };
        placed.chunks(PER_MESSAGE).map(message).collect()
    }
}
