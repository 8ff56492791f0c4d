//! From a beam's blocks to the beam.

use std::collections::BTreeMap;

use campon_phy::{Block, BroadcastMessage};

use super::{BLOCK_FRAMES, FRAME_NUMBERS, FRAME_SECONDS, Message, meaning};
use crate::survey::{Assembly, News};
use crate::{CellInfo, Fields};

#[derive(Clone, Default)]
pub(crate) struct BeamAssembly {
    /// The latest segment 1A.
    common: Option<Fields>,
    segments: BTreeMap<&'static str, Message>,
    /// The versions of classes 2, 3 and 4.
    versions: [Option<u8>; 3],
    /// A block's time and frame number, from which the others' follow.
    clock: Option<(f64, u32)>,
}

impl BeamAssembly {
    /// Drops each class whose version `message` shows to have moved on, and says whether there was one.
    fn check_versions(&mut self, message: &Message) -> bool {
        let common = |name| message.common.as_ref().and_then(|common| common.number(name));
        let announced =
            [common("class_2_version"), common("class_3_version"), message.fields.number("class_4_version")];
        let mut outdated = false;
        for ((class, known), version) in (2..).zip(&mut self.versions).zip(announced) {
            if known.zip(version).is_some_and(|(known, version)| known != version) {
                self.segments.retain(|_, segment| segment.class() != Some(class));
                outdated = true;
            }
            *known = version.or(*known);
        }
        outdated
    }

    fn number_frame(&mut self, time: f64, stated: Option<u32>) -> Option<u32> {
        self.clock = stated.map(|frame| (time, frame)).or(self.clock);
        let (then, frame) = self.clock?;
        let periods = (time - then) / (FRAME_SECONDS * f64::from(BLOCK_FRAMES));
        // A block that is off the beat comes after lost samples, and the count no longer holds.
        if (periods - periods.round()).abs() > 0.02 {
            self.clock = None;
        }
        self.clock
            .map(|_| frame.wrapping_add((periods.round() as u32).wrapping_mul(BLOCK_FRAMES)) % FRAME_NUMBERS)
    }
}

impl Assembly for BeamAssembly {
    fn add(&mut self, time: f64, block: &mut Block) -> News {
        let Ok(message) = Message::decode(&block.octets) else { return News::Nothing };
        // A sum of several transmissions may carry the number of any of them.
        let stated = message.frame_number().filter(|_| block.transmissions == 1);
        block.frame_number = block.frame_number.or(self.number_frame(time, stated));
        let (before, missing) = (self.info(), self.missing());
        let (said, mut changed) = (message.info(), self.check_versions(&message));
        changed |= said.barring.zip(before.barring).is_some_and(|(now, then)| now != then);
        self.common = message.common.clone().or(self.common.take());
        let replaced = self.segments.insert(message.segment, message).is_some();
        match self.info() != before {
            different if changed || (different && replaced) => News::Change,
            different if different || self.missing() != missing => News::Addition,
            _ => News::Nothing,
        }
    }

    fn read(&self, block: &Block) -> Option<CellInfo> {
        Message::decode(&block.octets).ok().map(|message| message.info())
    }

    fn copy(&self) -> Box<dyn Assembly> {
        Box::new(self.clone())
    }

    fn info(&self) -> CellInfo {
        meaning::describe(self.common.as_ref(), |name| self.segments.get(name).map(|message| &message.fields))
    }

    /// A beam does not announce its segments. These are the ones that selection and the neighbour list need.
    fn missing(&self) -> Vec<BroadcastMessage> {
        // The two types of block have their own forms of most segments.
        let needed: [(BroadcastMessage, &[&str]); 4] = [
            (BroadcastMessage::Segment2a, &["2a", "2abis"]),
            (BroadcastMessage::Segment2b, &["2b", "2bbis"]),
            (BroadcastMessage::Segment3a, &["3a"]),
            (BroadcastMessage::Segment3j, &["3j", "3jbis"]),
        ];
        needed
            .into_iter()
            .filter(|(_, forms)| !forms.iter().any(|form| self.segments.contains_key(form)))
            .map(|(message, _)| message)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gmr1::broadcast_cycle;
    use crate::identity::Lai;

    fn assembled() -> (BeamAssembly, Vec<Option<u32>>) {
        let lai = Lai::of_beam("901-05".parse().unwrap(), 1, 288).ok();
        let cycle =
            broadcast_cycle(&CellInfo { lai, neighbours: Some(vec![7, 900]), ..CellInfo::default() }, 800)
                .unwrap();
        let mut assembly = BeamAssembly::default();
        let frames = (0..).zip(cycle.iter().cycle().skip(3).take(4)).map(|(place, octets)| {
            let mut block = Block::new(octets.to_vec(), None);
            assembly.add(0.32 * f64::from(place), &mut block);
            block.frame_number
        });
        let frames = frames.collect();
        (assembly, frames)
    }

    #[test]
    fn frame_numbers_run_on_from_segment_2a() {
        let (assembly, frames) = assembled();
        assert_eq!(frames, [None, Some(802), Some(810), Some(818)]);
        assert!(assembly.missing().is_empty());
        assert_eq!(assembly.info().neighbours, Some(vec![7, 900]));
    }

    #[test]
    fn a_new_version_voids_its_class_and_no_other() {
        let (mut assembly, _) = assembled();
        let message =
            Message::new(Some(Fields::default().with("class_3_version", 1)), "3h", Fields::default());
        assert_eq!(assembly.add(2.0, &mut Block::new(message.encode().unwrap().into(), None)), News::Change);
        assert_eq!(assembly.missing(), [BroadcastMessage::Segment3a, BroadcastMessage::Segment3j]);
    }
}
