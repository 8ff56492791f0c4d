//! From a cell to its blocks: what a base station would broadcast.

use super::message::CBCH_DESCRIPTION;
use super::{BLOCK_OCTETS, CellOptions, ControlChannel, FrequencyList, Kind, Message, sharing};
use crate::{CellInfo, EncodeError, Fields};

/// The PRIORITY_ACCESS_THR that lets every priority in.
const PACKET_ACCESS_FOR_ALL: u8 = 6;

/// The blocks of BCCH Norm from TC 0, for a cell with no UMTS or LTE neighbours (TS 45.002 clause 6.3.1.3).
/// They are eight, or sixteen where SI 2ter and SI 13 take turns.
///
/// Only `lai` is required; other elements default. Neighbours spill from SI 2 into SI 2bis and SI 2ter,
/// which together hold at least 48.
pub fn broadcast_cycle(info: &CellInfo) -> Result<Vec<[u8; BLOCK_OCTETS]>, EncodeError> {
    let lists = split_neighbours(info.neighbours.as_deref().unwrap_or_default())?;
    let own = FrequencyList::new(info.cell_arfcns.as_deref().unwrap_or_default())
        .ok_or(EncodeError::OutOfRange("cell_arfcns"))?;
    let mut rest = Fields::default()
        .with("band_indicator", info.pcs == Some(true))
        .with("si2ter_indicator", lists.len() > 2);
    if let Some(reselection) = info.reselection {
        rest = reselection.add_to(rest)?;
    }
    if let Some(offset_db) = info.power_offset_db {
        rest = rest.with("power_offset", offset_db / 2);
    }
    if info.gprs == Some(true) {
        rest = rest.with("ra_colour", 0).with("rac", info.rac.unwrap_or(0));
        rest = rest.with("priority_access_thr", info.priority_access_thr.unwrap_or(PACKET_ACCESS_FOR_ALL));
    }
    if let Some(position) = info.nch_position {
        rest = rest.with("nch_position", position);
    }
    let ([si21, si22], mut control) = (sharing_instances(info)?, info.control.unwrap_or_default());
    if !si21.is_empty() {
        rest = rest.with("si21_position", 1);
    }
    if !si22.is_empty() {
        control.extensions |= ControlChannel::SHARED;
    }
    // Each kind writes the elements and rest octets that it has, and ignores the others.
    let everything = Message {
        ci: Some(info.ci.unwrap_or(0)),
        lai: info.lai,
        control: Some(control),
        options: Some(CellOptions::default()),
        selection: Some(info.selection.unwrap_or_default()),
        random_access: Some(info.random_access.unwrap_or_default()),
        barring: Some(info.barring.unwrap_or_default()),
        ncc_permitted: Some(info.ncc_permitted.unwrap_or(0xff)),
        cbch: info.cbch.map_or(Vec::new(), |cbch| [&[CBCH_DESCRIPTION], &cbch.description()[..]].concat()),
        rest,
        ..Message::new(Kind::Si3)
    };
    let block = |kind: Kind, channels: Option<&FrequencyList>| {
        let extended = matches!(kind, Kind::Si2 | Kind::Si2bis) && lists.len() > 1;
        Message {
            kind,
            channels: channels.cloned(),
            list_flags: 2 * u8::from(extended),
            ..everything.clone()
        }
        .encode()
    };
    let (si2, si3, si4) =
        (block(Kind::Si2, lists.first())?, block(Kind::Si3, None)?, block(Kind::Si4, None)?);
    let more = |kind, index: usize| lists.get(index).map_or(Ok(si2), |list| block(kind, Some(list)));
    let (si1, si2bis) = (block(Kind::Si1, Some(&own))?, more(Kind::Si2bis, 1)?);
    let mut at_tc4 = vec![more(Kind::Si2ter, 2)?];
    if info.gprs == Some(true) {
        at_tc4.retain(|&block| block != si2);
        at_tc4.push(block(Kind::Si13, None)?);
    }
    Ok(at_tc4.into_iter().flat_map(|shared| [si1, si2, si3, si4, shared, si2bis, si3, si4]).collect())
}

/// The blocks that such a cell sends on BCCH Ext: SI 21 and SI 22, as far as its operators call for them.
pub fn extension_blocks(info: &CellInfo) -> Result<Vec<[u8; BLOCK_OCTETS]>, EncodeError> {
    let kinds = [Kind::Si21, Kind::Si22].into_iter().zip(sharing_instances(info)?);
    kinds
        .flat_map(|(kind, all)| {
            all.into_iter().map(move |rest| Message { rest, ..Message::new(kind) }.encode())
        })
        .collect()
}

fn sharing_instances(info: &CellInfo) -> Result<[Vec<Fields>; 2], EncodeError> {
    let Some(operators) = &info.operators else { return Ok(Default::default()) };
    sharing::instances(info.lai.ok_or(EncodeError::Missing("lai"))?.plmn(), operators)
}

fn split_neighbours(neighbours: &[u16]) -> Result<Vec<FrequencyList>, EncodeError> {
    let mut sorted = neighbours.to_vec();
    sorted.sort_unstable();
    sorted.dedup();
    let (mut lists, mut left) = (Vec::new(), &sorted[..]);
    while lists.len() < 3 {
        let list = FrequencyList::of_leading(left);
        left = &left[list.channels().len()..];
        lists.push(list);
        if left.is_empty() {
            return Ok(lists);
        }
    }
    Err(EncodeError::OutOfRange("neighbours"))
}
