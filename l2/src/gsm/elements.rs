//! The fixed information elements of system information (TS 44.018 clause 10.5.2).

use crate::bits::{Reader, Writer};
use crate::{AccessClasses, Barring, DecodeError, EncodeError, Fields};

/// The code of `value` in a table of what codes mean.
fn code_in(table: &[u8], name: &'static str, value: u8) -> Result<u8, EncodeError> {
    table.iter().position(|&entry| entry == value).map(|code| code as u8).ok_or(EncodeError::OutOfRange(name))
}

/// The code of `value` on a scale that starts at `first` and rises by `step`.
fn code_on_scale(
    name: &'static str,
    value: impl Into<i64>,
    first: i64,
    step: i64,
) -> Result<i64, EncodeError> {
    let distance = value.into() - first;
    (distance % step == 0).then_some(distance / step).ok_or(EncodeError::OutOfRange(name))
}

/// How to use the random access channel (clause 10.5.2.29, which also holds the [`Barring`]).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RandomAccess {
    /// How often an unanswered request is repeated: 1, 2, 4 or 7.
    pub max_retrans: u8,
    /// The number of slots over which requests are spread: 3 to 12, 14, 16, 20, 25, 32 or 50.
    pub tx_integer: u8,
    /// Whether a lost call may be re-established.
    pub reestablishment: bool,
}

impl Default for RandomAccess {
    fn default() -> Self {
        Self { max_retrans: 4, tx_integer: 12, reestablishment: false }
    }
}

impl RandomAccess {
    /// The values that `max_retrans` can have.
    pub const MAX_RETRANS: [u8; 4] = [1, 2, 4, 7];
    /// The values that `tx_integer` can have.
    pub const TX_INTEGER: [u8; 16] = [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 20, 25, 32, 50];

    pub(super) fn read(reader: &mut Reader) -> Result<(Self, Barring), DecodeError> {
        let max_retrans = Self::MAX_RETRANS[reader.take("max_retrans", 2)? as usize];
        let tx_integer = Self::TX_INTEGER[reader.take("tx_integer", 4)? as usize];
        let (cell_barred, reestablishment) = (reader.flag("cell_barred")?, !reader.flag("reestablishment")?);
        let classes = AccessClasses::from_mask(reader.take("barred_classes", 16)? as u16);
        Ok((Self { max_retrans, tx_integer, reestablishment }, Barring { cell_barred, classes }))
    }

    pub(super) fn write(self, barring: Barring, writer: &mut Writer) -> Result<(), EncodeError> {
        writer.put(code_in(&Self::MAX_RETRANS, "max_retrans", self.max_retrans)?, 2);
        writer.put(code_in(&Self::TX_INTEGER, "tx_integer", self.tx_integer)?, 4);
        writer.put(barring.cell_barred, 1);
        writer.put(!self.reestablishment, 1);
        writer.put(barring.classes.mask(), 16);
        Ok(())
    }
}

/// Cell selection parameters (clause 10.5.2.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// How much better a cell in another location area must be: 0 to 14 dB in steps of 2.
    pub hysteresis_db: u8,
    /// The highest power for access, as a power control level, whose meaning depends on the band.
    pub ms_txpwr_max_cch: u8,
    /// In SI 4, that reselection parameters are in SI 7 and 8; in SI 3, that SI 16 and 17 are sent.
    pub acs: bool,
    /// Whether the newer establishment causes are understood.
    pub neci: bool,
    /// The least level for access: -110 to -47 dBm.
    pub rxlev_access_min_dbm: i8,
}

impl Default for Selection {
    fn default() -> Self {
        Self { hysteresis_db: 4, ms_txpwr_max_cch: 5, acs: false, neci: true, rxlev_access_min_dbm: -100 }
    }
}

impl Selection {
    pub(super) fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        Ok(Self {
            hysteresis_db: 2 * reader.small("hysteresis_db", 3)?,
            ms_txpwr_max_cch: reader.small("ms_txpwr_max_cch", 5)?,
            acs: reader.flag("acs")?,
            neci: reader.flag("neci")?,
            rxlev_access_min_dbm: reader.small("rxlev_access_min_dbm", 6)? as i8 - 110,
        })
    }

    pub(super) fn write(self, writer: &mut Writer) -> Result<(), EncodeError> {
        writer.field("hysteresis_db", code_on_scale("hysteresis_db", self.hysteresis_db, 0, 2)?, 3)?;
        writer.field("ms_txpwr_max_cch", self.ms_txpwr_max_cch, 5)?;
        writer.put(self.acs, 1);
        writer.put(self.neci, 1);
        writer.field("rxlev_access_min_dbm", i64::from(self.rxlev_access_min_dbm) + 110, 6)
    }
}

/// The optional selection parameters of the rest octets (clause 10.5.2.34), which make C2 differ from C1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reselection {
    /// CELL_BAR_QUALIFY: the cell has low priority, and is not barred whatever CELL_BAR_ACCESS says.
    pub cell_bar_qualify: bool,
    /// CELL_RESELECT_OFFSET: 0 to 126 dB in steps of 2.
    pub offset_db: u8,
    /// What is taken off during the penalty time: 0 to 60 dB in steps of 10, or `None` for infinity.
    pub temporary_offset_db: Option<u8>,
    /// 20 to 620 s in steps of 20. `None` makes the offset negative and does away with the temporary one.
    pub penalty_seconds: Option<u16>,
}

impl Default for Reselection {
    fn default() -> Self {
        Self {
            cell_bar_qualify: false,
            offset_db: 0,
            temporary_offset_db: Some(0),
            penalty_seconds: Some(20),
        }
    }
}

impl Reselection {
    pub(super) fn from_fields(rest: &Fields) -> Option<Self> {
        Some(Self {
            cell_bar_qualify: rest.flag("cbq"),
            offset_db: rest.number::<u8>("cell_reselect_offset")?.checked_mul(2)?,
            temporary_offset_db: Some(rest.number::<u8>("temporary_offset")?)
                .filter(|&code| code < 7)
                .map(|code| 10 * code),
            penalty_seconds: Some(rest.number::<u16>("penalty_time")?)
                .filter(|&code| code < 31)
                .map(|code| 20 * (code + 1)),
        })
    }

    pub(super) fn add_to(self, rest: Fields) -> Result<Fields, EncodeError> {
        let code = |name, value: Option<u16>, first, step, special| match value {
            None => Ok(special),
            Some(value) => Some(code_on_scale(name, value, first, step)?)
                .filter(|code| (0..special).contains(code))
                .ok_or(EncodeError::OutOfRange(name)),
        };
        Ok(rest
            .with("cbq", self.cell_bar_qualify)
            .with("cell_reselect_offset", code("reselect_offset_db", Some(self.offset_db.into()), 0, 2, 64)?)
            .with(
                "temporary_offset",
                code("temporary_offset_db", self.temporary_offset_db.map(u16::from), 0, 10, 7)?,
            )
            .with("penalty_time", code("penalty_seconds", self.penalty_seconds, 20, 20, 31)?))
    }
}

/// Control channel description (clause 10.5.2.11).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ControlChannel {
    /// Whether the MSC is of Release 99 or later.
    pub msc_r99: bool,
    /// Whether terminals report being switched on and off.
    pub attach: bool,
    /// BS_AG_BLKS_RES: CCCH blocks in each multiframe that carry no paging.
    pub agch_blocks: u8,
    /// CCCH_CONF as it is coded; see [`is_combined`](Self::is_combined) and [`ccch_count`](Self::ccch_count).
    pub ccch_conf: u8,
    /// The SI 22 indicator and CBQ3, which concern network sharing and Iu mode, as three bits.
    pub extensions: u8,
    /// BS_PA_MFRMS: multiframes between a terminal's paging blocks, 2 to 9.
    pub paging_multiframes: u8,
    /// The period of location updating in tenths of an hour; 0 means none.
    pub t3212_decihours: u8,
}

impl Default for ControlChannel {
    fn default() -> Self {
        Self {
            msc_r99: true,
            attach: true,
            agch_blocks: 1,
            ccch_conf: 0,
            extensions: 0,
            paging_multiframes: 4,
            t3212_decihours: 0,
        }
    }
}

impl ControlChannel {
    pub(super) const SHARED: u8 = 4;

    /// Whether timeslot 0 also carries four dedicated channels.
    pub fn is_combined(self) -> bool {
        self.ccch_conf == 1
    }

    /// Whether several networks share the cell, which then sends SI 22.
    pub fn is_shared(self) -> bool {
        self.extensions & Self::SHARED != 0
    }

    /// How many timeslots carry a CCCH.
    pub fn ccch_count(self) -> u8 {
        self.ccch_conf / 2 + 1
    }

    pub(super) fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        Ok(Self {
            msc_r99: reader.flag("mscr")?,
            attach: reader.flag("attach")?,
            agch_blocks: reader.small("agch_blocks", 3)?,
            ccch_conf: reader.small("ccch_conf", 3)?,
            extensions: reader.small("cbq3", 5)? >> 2,
            paging_multiframes: reader.small("paging_multiframes", 3)? + 2,
            t3212_decihours: reader.small("t3212", 8)?,
        })
    }

    pub(super) fn write(self, writer: &mut Writer) -> Result<(), EncodeError> {
        writer.put(self.msc_r99, 1);
        writer.put(self.attach, 1);
        writer.field("agch_blocks", self.agch_blocks, 3)?;
        writer.field("ccch_conf", self.ccch_conf, 3)?;
        writer.field("extensions", i64::from(self.extensions) << 2, 5)?;
        writer.field("paging_multiframes", i64::from(self.paging_multiframes) - 2, 3)?;
        writer.put(self.t3212_decihours, 8);
        Ok(())
    }
}

/// Cell options (clause 10.5.2.3), which matter only during a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CellOptions {
    /// Whether SI 15 maps channel numbers dynamically.
    pub dynamic_arfcns: bool,
    /// PWRC: whether the broadcast carrier is left out of measurements while hopping.
    pub power_control: bool,
    /// Discontinuous transmission on the uplink: 0 allowed, 1 required, 2 forbidden.
    pub dtx: u8,
    /// The radio link counter's start: 4 to 64 in steps of 4.
    pub radio_link_timeout: u8,
}

impl Default for CellOptions {
    fn default() -> Self {
        Self { dynamic_arfcns: false, power_control: false, dtx: 2, radio_link_timeout: 32 }
    }
}

impl CellOptions {
    pub(super) fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        Ok(Self {
            dynamic_arfcns: reader.flag("dn_ind")?,
            power_control: reader.flag("pwrc")?,
            dtx: reader.small("dtx", 2)?,
            radio_link_timeout: 4 * (reader.small("radio_link_timeout", 4)? + 1),
        })
    }

    pub(super) fn write(self, writer: &mut Writer) -> Result<(), EncodeError> {
        writer.put(self.dynamic_arfcns, 1);
        writer.put(self.power_control, 1);
        writer.field("dtx", self.dtx, 2)?;
        writer.field(
            "radio_link_timeout",
            code_on_scale("radio_link_timeout", self.radio_link_timeout, 4, 4)?,
            4,
        )
    }
}
