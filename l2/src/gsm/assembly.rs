//! From a cell's blocks to the cell.

use std::collections::BTreeMap;

use campon_phy::{Block, BroadcastMessage};

use super::other_radios::lte_carriers;
use super::{ControlChannel, Kind, Message, Operator, RandomAccess, sharing};
use crate::survey::{Assembly, News};
use crate::{Barring, CellInfo, Fields};

#[derive(Clone, Default)]
pub(crate) struct CellAssembly {
    /// The latest of each message, by kind and instance. SI 3 sorts first, and so wins over SI 4.
    messages: BTreeMap<(Kind, u8), Message>,
    /// Five messages carry these. Barring must take effect with the first of them that changes.
    access: Option<(RandomAccess, Barring)>,
    /// Something else was heard where SI 1 would be, so the cell sends none (TS 45.002 clause 6.3.1.3).
    lacks_si1: bool,
}

impl CellAssembly {
    fn get(&self, kind: Kind) -> Option<&Message> {
        self.messages.range((kind, 0)..=(kind, u8::MAX)).next().map(|entry| entry.1)
    }

    /// Drops what `new` outdates by replacing `old`.
    fn outdate(&mut self, old: &Message, new: &Message) {
        let differs = |name| old.rest.get(name) != new.rest.get(name);
        self.messages.retain(|&(kind, _), _| match (new.kind, kind) {
            (Kind::Si2, Kind::Si2bis) => old.list_flags == new.list_flags,
            (Kind::Si3, Kind::Si2ter) => !differs("si2ter_indicator"),
            (Kind::Si3, Kind::Si2quater) => !differs("si2quater_position"),
            (Kind::Si3, Kind::Si21) => !differs("si21_position"),
            (Kind::Si3, Kind::Si22 | Kind::Si23) => new.control.is_some_and(ControlChannel::is_shared),
            (Kind::Si3, Kind::Si13) => !differs("ra_colour"),
            // Until it comes again, the older copy of the parameters that both carry would be wrong.
            (Kind::Si3, Kind::Si4) => old.info().reselection == new.info().reselection,
            _ => true,
        });
    }

    /// The rest octets of every instance of a message in order, unless some have not come.
    fn whole(&self, kind: Kind) -> Option<Vec<&Fields>> {
        let last: u8 = self.get(kind)?.rest.number(kind.instance_fields()?[1])?;
        (0..=last).map(|index| self.messages.get(&(kind, index)).map(|message| &message.rest)).collect()
    }

    /// The messages that the cell should be sending, as far as is known.
    fn announced(&self) -> impl Iterator<Item = Kind> {
        let si3 = self.get(Kind::Si3);
        let si3_has = |name| si3.is_some_and(|si3| si3.rest.get(name).is_some());
        let continued =
            self.get(Kind::Si4).and_then(|si4| si4.selection).is_some_and(|selection| selection.acs);
        [
            (Kind::Si1, !self.lacks_si1 || self.has_all_of(Kind::Si1)),
            (Kind::Si2, true),
            (Kind::Si2bis, self.get(Kind::Si2).is_some_and(Message::is_extended)),
            (Kind::Si2ter, si3.is_some_and(|si3| si3.rest.flag("si2ter_indicator"))),
            (Kind::Si2quater, si3_has("si2quater_position")),
            (Kind::Si3, true),
            (Kind::Si4, true),
            (Kind::Si7, continued && !self.has_all_of(Kind::Si8)),
            (Kind::Si13, si3_has("ra_colour")),
            (Kind::Si21, si3_has("si21_position")),
            (Kind::Si22, si3.and_then(|si3| si3.control).is_some_and(ControlChannel::is_shared)),
        ]
        .into_iter()
        .filter_map(|(kind, is_announced)| is_announced.then_some(kind))
    }

    fn has_all_of(&self, kind: Kind) -> bool {
        match kind {
            Kind::Si2quater | Kind::Si21 | Kind::Si22 => self.whole(kind).is_some(),
            _ => self.get(kind).is_some(),
        }
    }

    fn operators(&self, info: &CellInfo) -> Option<Vec<Operator>> {
        let (si21, si22) =
            (self.whole(Kind::Si21).unwrap_or_default(), self.whole(Kind::Si22).unwrap_or_default());
        let common = Operator::new(info.lai?.plmn(), info.barring?.classes);
        (si21.len() + si22.len() > 0).then(|| sharing::operators(common, &si21, &si22))
    }
}

/// What the instances of one message have in common, if it is one whose instances change together.
fn marks(message: &Message) -> Vec<Option<u8>> {
    let names: &[&str] = match message.kind {
        Kind::Si2quater => &["3g_ba_ind", "mp_change_mark", "si2quater_count"],
        Kind::Si21 => &["si21_change_mark", "si21_count"],
        Kind::Si22 => &["si22_change_mark", "si22_count"],
        Kind::Si23 => &["si23_change_mark", "si23_count"],
        _ => &[],
    };
    names.iter().map(|name| message.rest.number(name)).collect()
}

impl Assembly for CellAssembly {
    fn add(&mut self, _: f64, block: &mut Block) -> News {
        let Ok(message) = Message::decode(&block.octets) else { return News::Nothing };
        let mut news = News::Nothing;
        if message.kind != Kind::Si1
            && block.frame_number.is_some_and(|frame| frame % (8 * 51) == 2)
            && !self.lacks_si1
        {
            (self.lacks_si1, news) = (true, News::Addition);
        }
        let instance = message.kind.instance_fields().and_then(|[index, _]| message.rest.number(index));
        let key = (message.kind, instance.unwrap_or(0));
        if matches!(message.kind, Kind::Other(_) | Kind::Notification)
            || self.messages.get(&key) == Some(&message)
        {
            return news;
        }

        news = News::Addition;
        if self.get(message.kind).is_some_and(|old| marks(old) != marks(&message)) {
            self.messages.retain(|key, _| key.0 != message.kind);
            news = News::Change;
        }
        if let Some(old) = self.messages.remove(&key) {
            self.outdate(&old, &message);
            news = News::Change;
        }
        self.access = message.random_access.zip(message.barring).or(self.access);
        self.messages.insert(key, message);
        news
    }

    fn read(&self, block: &Block) -> Option<CellInfo> {
        Message::decode(&block.octets).ok().map(|message| message.info())
    }

    fn is_continued_by(&self, block: &Block) -> bool {
        let Ok(message) = Message::decode(&block.octets) else { return false };
        let instance = |index: u8| self.messages.get(&(Kind::Si2quater, index));
        message.rest.number::<u8>("si2quater_index").is_some_and(|index| {
            let before = index.checked_sub(1).and_then(instance);
            instance(index).is_none() && before.is_some_and(|before| marks(before) == marks(&message))
        })
    }

    fn copy(&self) -> Box<dyn Assembly> {
        Box::new(self.clone())
    }

    fn info(&self) -> CellInfo {
        let (random_access, barring) = self.access.unzip();
        let mut info = CellInfo { random_access, barring, ..CellInfo::default() };
        let continued =
            self.get(Kind::Si4).and_then(|si4| si4.selection).is_some_and(|selection| selection.acs);
        let relevant = self
            .messages
            .values()
            .filter(|message| continued || !matches!(message.kind, Kind::Si7 | Kind::Si8));
        relevant.for_each(|message| info.absorb(message.info()));
        if let Some(instances) = self.whole(Kind::Si2quater) {
            info.lte = None;
            info.absorb(CellInfo { lte: Some(lte_carriers(&instances)), ..CellInfo::default() });
        }
        info.operators = self.operators(&info);
        info
    }

    /// SI 4 is not waited for: SI 3 has all that it says about selection.
    fn missing(&self) -> Vec<BroadcastMessage> {
        self.announced()
            .filter(|&kind| kind != Kind::Si4 && !self.has_all_of(kind))
            .filter_map(Kind::broadcast_message)
            .collect()
    }

    fn received(&self) -> Vec<BroadcastMessage> {
        self.announced().filter(|&kind| self.has_all_of(kind)).filter_map(Kind::broadcast_message).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gsm::broadcast_cycle;
    use crate::identity::Lai;

    fn cell(ci: u16, neighbours: Vec<u16>) -> CellInfo {
        let lai = Some(Lai::new("001-01".parse().unwrap(), 7));
        CellInfo {
            lai,
            ci: Some(ci),
            neighbours: Some(neighbours),
            cell_arfcns: Some(vec![20]),
            ..CellInfo::default()
        }
    }

    fn feed(assembly: &mut CellAssembly, info: &CellInfo, places: std::ops::Range<usize>) -> Vec<News> {
        let cycle = broadcast_cycle(info).unwrap();
        places
            .map(|tc| assembly.add(0.0, &mut Block::new(cycle[tc].into(), Some(51 * tc as u32 + 2))))
            .collect()
    }

    #[test]
    fn a_cell_is_complete_only_with_every_list_that_it_announces() {
        let info = cell(1, (0..40).map(|n| n * 25).collect());
        let mut assembly = CellAssembly::default();
        feed(&mut assembly, &info, 0..4);
        assert_eq!(assembly.missing(), [BroadcastMessage::Si2bis, BroadcastMessage::Si2ter]);
        feed(&mut assembly, &info, 4..8);
        assert!(assembly.missing().is_empty());
        assert_eq!(assembly.info().neighbours, info.neighbours);
    }

    #[test]
    fn a_shared_cell_is_complete_with_every_instance_of_si21_and_si22() {
        use crate::AccessClasses;
        use crate::gsm::{ExtendedBarring, Subcategory, extension_blocks};
        let classes = AccessClasses::from_mask;
        let mut operators =
            ["001-01", "001-02", "002-123"].map(|plmn| Operator::new(plmn.parse().unwrap(), classes(0)));
        (operators[1].circuit.classes, operators[2].packet.classes) = (classes(0x8001), classes(6));
        for operator in &mut operators {
            operator.circuit.extended = Some(ExtendedBarring::new(classes(3), Subcategory::Roaming));
            operator.packet.extended = Some(ExtendedBarring::new(classes(0x200), Subcategory::All));
        }
        let (info, mut assembly) =
            (CellInfo { operators: Some(operators.into()), ..cell(1, vec![5]) }, CellAssembly::default());
        feed(&mut assembly, &info, 0..8);
        assert_eq!(assembly.missing(), [BroadcastMessage::Si21, BroadcastMessage::Si22]);
        for octets in extension_blocks(&info).unwrap() {
            assert!(!assembly.missing().is_empty());
            assembly.add(0.0, &mut Block::new(octets.into(), None));
        }
        assert_eq!((assembly.missing(), assembly.info().operators), (vec![], info.operators));
        feed(&mut assembly, &cell(1, vec![5]), 0..8);
        assert_eq!(assembly.info().operators, None);
    }

    #[test]
    fn a_power_offset_does_not_announce_si2ter() {
        let info = CellInfo { power_offset_db: Some(6), ..cell(1, vec![5]) };
        let mut assembly = CellAssembly::default();
        feed(&mut assembly, &info, 0..4);
        assert!(assembly.missing().is_empty());
        assert_eq!(assembly.info().power_offset_db, Some(6));
    }

    #[test]
    fn barring_takes_effect_with_the_first_block_that_carries_it() {
        let (mut info, mut assembly) = (cell(1, vec![5]), CellAssembly::default());
        feed(&mut assembly, &info, 0..8);
        assert_eq!(feed(&mut assembly, &info, 0..8), [News::Nothing; 8]);
        info.barring = Some(Barring { cell_barred: true, ..Barring::default() });
        assert_eq!(feed(&mut assembly, &info, 1..2), [News::Change]);
        assert_eq!(assembly.info().barring, info.barring);
    }
}
