//! Signals made of reports alone.

use campon_phy::{Arfcn, Artefact, Block, Carrier, Kin, Level, System};

use super::*;
use crate::CellInfo;
use crate::gsm::broadcast_cycle;
use crate::identity::Lai;

const MULTIFRAME_SECONDS: f64 = 51.0 * 0.06 / 13.0;

fn info(ci: u16, own: &[u16], neighbours: &[u16]) -> CellInfo {
    CellInfo {
        lai: Some(Lai::new("001-01".parse().unwrap(), 7)),
        ci: Some(ci),
        cell_arfcns: Some(own.into()),
        neighbours: Some(neighbours.into()),
        ..CellInfo::default()
    }
}

fn signal(id: u32, number: u16) -> Signal {
    Signal::new(SignalId(id), Arfcn::gsm(number, false).unwrap(), Some(9))
}

#[derive(Default)]
struct Trial {
    survey: Survey,
    passed: Vec<Report>,
}

impl Trial {
    fn tell(&mut self, time: f64, signal: Signal, observation: Observation) {
        let updates = self.survey.handle(Report::new(time, signal, observation));
        self.passed.extend(
            updates.filter_map(|update| if let Update::Report(it) = update { Some(it) } else { None }),
        );
    }

    /// Finds a signal whose clock reads zero at time zero.
    fn find(&mut self, mut signal: Signal, doubts: &[Doubt], kin: &[(u32, Option<Artefact>)]) -> Signal {
        let mut evidence = Evidence::default();
        (evidence.doubts, evidence.clock_lead) = (doubts.into(), Some(0.0));
        evidence.kin = kin.iter().map(|&(id, artefact)| Kin::new(SignalId(id), artefact)).collect();
        signal.doubt = doubts.first().copied();
        self.tell(0.0, signal, Observation::Evidence(Box::new(evidence)));
        signal
    }

    /// Hears these multiframes of a cell whose frame 0 came at `start`.
    fn hear(
        &mut self,
        signal: Signal,
        info: &CellInfo,
        dbfs: f32,
        start: f64,
        multiframes: std::ops::Range<u32>,
    ) {
        let cycle = broadcast_cycle(info).unwrap();
        for multiframe in multiframes {
            let time = start + f64::from(multiframe) * MULTIFRAME_SECONDS;
            self.tell(time, signal, Observation::Level(Level::new(dbfs)));
            let block = Block::new(cycle[multiframe as usize % 8].into(), Some(51 * multiframe + 2));
            self.tell(time, signal, Observation::Block(block));
        }
    }

    /// Each cell's channel, identity and doubt.
    fn listed(&self) -> Vec<(Option<u16>, Option<u16>, Option<Doubt>)> {
        let row =
            |cell: &Cell| (cell.signal.carrier.arfcn().map(Arfcn::number), cell.info.ci, cell.signal.doubt);
        self.survey.cells().iter().map(row).collect()
    }

    fn passed_of(&self, signal: Signal) -> Vec<&Observation> {
        self.passed.iter().filter(|it| it.signal.id == signal.id).map(|it| &it.observation).collect()
    }
}

#[test]
fn a_suspect_is_a_sector_if_its_identity_differs_and_a_copy_if_not() {
    for (ci, expected) in
        [(2, &[(Some(46), Some(1), None), (Some(54), Some(2), None)][..]), (1, &[(Some(46), Some(1), None)])]
    {
        let mut trial = Trial::default();
        let strong = trial.find(signal(0, 46), &[], &[(1, None)]);
        let weak = trial.find(signal(1, 54), &[], &[(0, Some(Artefact::Distortion))]);
        trial.hear(strong, &info(1, &[], &[]), -10.0, 0.0, 0..4);
        trial.hear(weak, &info(ci, &[], &[]), -40.0, 0.0, 0..2);
        assert!(trial.passed_of(weak).is_empty() && trial.listed().len() == 1);
        trial.hear(weak, &info(ci, &[], &[]), -40.0, 0.0, 2..4);
        assert_eq!(trial.listed(), expected);
        assert_eq!(trial.passed_of(weak).len(), if ci == 1 { 0 } else { 8 });
    }
}

#[test]
fn a_copy_that_was_heard_first_is_withdrawn() {
    let mut trial = Trial::default();
    let alias = trial.find(signal(0, 51), &[], &[]);
    trial.hear(alias, &info(1, &[], &[]), -40.0, 0.0, 0..4);
    let original = trial.find(signal(1, 63), &[], &[(0, None)]);
    trial.find(alias, &[], &[(1, Some(Artefact::Alias))]);
    trial.hear(original, &info(1, &[], &[]), -10.0, 0.0, 4..8);
    assert_eq!(trial.passed_of(alias).last(), Some(&&Observation::Withdrawn));
    assert_eq!(trial.listed(), [(Some(63), Some(1), None)]);
}

#[test]
fn one_identity_with_two_clocks_is_two_transmitters() {
    let mut trial = Trial::default();
    for (id, dbfs) in [(0, -10.0), (1, -40.0)] {
        let heard = trial.find(signal(id, 20 + id as u16 * 30), &[], &[]);
        trial.hear(heard, &info(1, &[], &[]), dbfs, 0.0, 0..4);
    }
    assert_eq!(trial.listed().len(), 2);
}

#[test]
fn only_a_block_shows_that_a_copy_has_outlived_its_original() {
    let (mut trial, info) = (Trial::default(), info(1, &[], &[]));
    let strong = trial.find(signal(0, 46), &[], &[(1, None)]);
    let weak = trial.find(signal(1, 58), &[], &[(0, None)]);
    trial.hear(strong, &info, -10.0, 0.0, 0..4);
    trial.hear(weak, &info, -40.0, 0.0, 0..4);
    trial.tell(3.0, strong, Observation::Lost);
    trial.tell(6.0, weak, Observation::Level(Level::new(-60.0)));
    assert_eq!(trial.listed(), [(Some(46), Some(1), None)]);
    trial.hear(weak, &info, -40.0, 0.0, 32..36);
    assert_eq!(trial.listed(), [(Some(58), Some(1), Some(Doubt::HeardElsewhere))]);
    trial.hear(weak, &info, -40.0, 0.0, 160..164);
    assert_eq!(trial.listed(), [(Some(58), Some(1), None)]);
}

#[test]
fn of_two_equal_copies_si1_chooses_or_else_the_channel_is_in_doubt() {
    for (own, expected) in
        [(&[30][..], (Some(30), Some(1), None)), (&[], (Some(20), Some(1), Some(Doubt::HeardElsewhere)))]
    {
        let mut trial = Trial::default();
        let both =
            [(0, 20), (1, 30)].map(|(id, number)| trial.find(signal(id, number), &[], &[(1 - id, None)]));
        both.into_iter().for_each(|heard| trial.hear(heard, &info(1, own, &[]), -20.0, 0.0, 0..4));
        assert_eq!(trial.listed(), [expected]);
    }
}

#[test]
fn si1_chooses_among_the_rasters_candidates_and_moves_no_cell_further() {
    let disputed = Some(Doubt::TimingDisagrees);
    for (doubt, own, expected) in [
        (disputed, &[41][..], (41, None)),
        (disputed, &[40], (40, None)),
        (disputed, &[43], (40, disputed)),
        (disputed, &[40, 41], (40, disputed)),
        (None, &[41], (40, Some(Doubt::ListsDisagree))),
        (None, &[43], (40, None)),
    ] {
        let mut trial = Trial::default();
        let heard = trial.find(signal(0, 40), doubt.as_slice(), &[]);
        trial.hear(heard, &info(1, own, &[]), -20.0, 0.0, 0..4);
        assert_eq!(trial.listed(), [(Some(expected.0), Some(1), expected.1)], "{doubt:?} {own:?}");
    }
}

#[test]
fn neighbour_lists_choose_where_si1_cannot_but_leave_the_doubt() {
    let mut trial = Trial::default();
    for id in 0..3 {
        let heard = trial.find(signal(id, 10 + 10 * id as u16), &[Doubt::ShortTiming], &[]);
        trial.hear(heard, &info(id as u16, &[], &[9, 19, 29]), -20.0, 0.0, 0..4);
    }
    assert_eq!(
        trial.listed(),
        [(9, 0), (19, 1), (29, 2)].map(|(it, ci)| (Some(it), Some(ci), Some(Doubt::ShortTiming)))
    );
}

#[test]
fn messages_go_to_the_cell_whose_clock_they_follow_and_a_return_adds_to_its_record() {
    let (mut trial, heard) = (Trial::default(), signal(0, 60));
    trial.hear(heard, &info(1, &[60], &[5]), -50.0, 0.0, 0..8);
    trial.hear(heard, &info(2, &[60, 61], &[6]), -90.0, 100.0, 0..8);
    // This SI 2 is followed by no identity.
    trial.hear(heard, &info(3, &[60], &[7]), -70.0, 200.0, 1..2);
    trial.hear(heard, &info(1, &[60], &[5]), -50.0, 300.0, 2..3);
    let summary = |cell: &Cell| {
        (cell.info.ci, cell.info.neighbours.clone(), cell.blocks, cell.level.unwrap().dbfs.round())
    };
    assert_eq!(
        trial.survey.cells().iter().map(summary).collect::<Vec<_>>(),
        [(Some(1), Some(vec![5]), 9, -50.0), (Some(2), Some(vec![6]), 8, -90.0)]
    );
}

#[test]
fn what_comes_between_two_cells_on_one_clock_goes_to_neither() {
    let (mut trial, heard) = (Trial::default(), signal(0, 60));
    trial.hear(heard, &info(1, &[], &[5]), -50.0, 0.0, 0..8);
    trial.hear(heard, &info(2, &[], &[6]), -60.0, 0.0, 8..11);
    let neighbours: Vec<_> = trial.survey.cells().into_iter().map(|cell| cell.info.neighbours).collect();
    assert_eq!(neighbours, [Some(vec![5]), None]);
}

#[test]
fn a_captures_channel_0_is_unknown_unless_something_confirms_it() {
    let (mut unstated, mut given) = (signal(0, 0), signal(0, 725));
    (unstated.carrier, unstated.doubt) = (Carrier::Unknown(System::Gsm), Some(Doubt::NotStated));
    given.doubt = Some(Doubt::Assumed);
    for (heard, own, neighbours, expected) in [
        (unstated, &[39, 79][..], &[32][..], (None, Some(Doubt::NotStated))),
        (unstated, &[0, 79], &[32], (Some(0), None)),
        (unstated, &[725], &[32], (Some(725), Some(Doubt::Inferred))),
        (unstated, &[39, 79], &[32, 79], (Some(79), Some(Doubt::Inferred))),
        (given, &[725], &[], (Some(725), None)),
        (given, &[], &[], (Some(725), Some(Doubt::Assumed))),
    ] {
        let mut trial = Trial::default();
        trial.hear(heard, &info(1, own, neighbours), -50.0, 0.0, 0..4);
        assert_eq!(trial.listed(), [(expected.0, Some(1), expected.1)], "{own:?}");
    }
}

#[test]
fn a_signal_that_has_gone_hides_none_that_is_still_heard() {
    // A sector that was never read, and a cell that has moved to another channel.
    for (ci, multiframes) in [(1, 0..1), (2, 0..40)] {
        let mut trial = Trial::default();
        let gone = trial.find(signal(0, 39), &[], &[(1, None)]);
        let heard = trial.find(signal(1, 42), &[], &[(0, Some(Artefact::Distortion))]);
        trial.hear(gone, &info(ci, &[], &[]), -10.0, 0.0, multiframes);
        trial.tell(9.5, gone, Observation::Lost);
        trial.hear(heard, &info(2, &[42], &[]), -28.0, 0.0, 40..56);
        assert_eq!(trial.listed().last(), Some(&(Some(42), Some(2), None)));
        assert_eq!(trial.listed().iter().filter(|row| row.1 == Some(2)).count(), 1);
    }
}

#[test]
fn of_three_copies_that_each_yield_to_the_next_one_is_listed_in_doubt() {
    let mut trial = Trial::default();
    for (id, dbfs, blocks) in [(2, -18.0, 40), (1, -14.0, 16), (0, -10.0, 4)] {
        let kin: Vec<_> = (0..3).filter(|&other| other != id).map(|other| (other, None)).collect();
        let heard = trial.find(signal(id, 20 + 5 * id as u16), &[], &kin);
        trial.hear(heard, &info(1, &[], &[]), dbfs, 0.0, 0..blocks);
    }
    assert_eq!(trial.listed(), [(Some(20), Some(1), Some(Doubt::HeardElsewhere))]);
}

#[test]
fn equal_copies_do_not_withdraw_each_other_in_turn() {
    let mut trial = Trial::default();
    let twins = [(0, 20), (1, 30)].map(|(id, number)| trial.find(signal(id, number), &[], &[(1 - id, None)]));
    twins.iter().for_each(|&twin| trial.hear(twin, &info(1, &[], &[]), -20.0, 0.0, 0..4));
    for multiframe in 4..12 {
        for twin in twins.into_iter().rev() {
            trial.hear(twin, &info(1, &[], &[]), -20.0, 0.0, multiframe..multiframe + 1);
        }
    }
    assert!(!trial.passed_of(twins[0]).contains(&&Observation::Withdrawn));
}

#[test]
fn the_next_cells_si1_does_not_leave_a_cell_on_its_channel() {
    let mut trial = Trial::default();
    let mut unstated = signal(0, 0);
    (unstated.carrier, unstated.doubt) = (Carrier::Unknown(System::Gsm), Some(Doubt::NotStated));
    let cells = [info(2, &[20], &[20]), info(1, &[10], &[10]), info(2, &[20], &[20])];
    let blocks = cells.iter().zip([[2, 0, 1, 2], [2, 0, 1, 2], [0, 1, 2, 2]]).flat_map(|(cell, order)| {
        let cycle = broadcast_cycle(cell).unwrap();
        order.map(|place| Block::new(cycle[place].into(), None))
    });
    for (place, block) in blocks.enumerate() {
        trial.tell(place as f64 * MULTIFRAME_SECONDS, unstated, Observation::Block(block));
    }
    assert_eq!(trial.listed(), [(Some(10), Some(1), None), (Some(20), Some(2), None)]);
}

#[test]
fn a_faint_signal_may_be_an_alias_of_what_was_never_searched_until_its_si1_is_read() {
    for (has_unsearched_fold, snr_db, doubt) in
        [(true, 2.0, Some(Doubt::MayBeAlias)), (true, 25.0, None), (false, 2.0, None)]
    {
        let (mut trial, heard) = (Trial::default(), signal(0, 23));
        let mut evidence = Evidence::default();
        evidence.clock_lead = Some(0.0);
        evidence.has_unsearched_fold = has_unsearched_fold;
        trial.tell(0.0, heard, Observation::Evidence(Box::new(evidence)));
        let mut level = Level::new(-50.0);
        level.snr_db = Some(snr_db);
        trial.tell(0.0, heard, Observation::Level(level));
        assert_eq!(trial.listed(), [(Some(23), None, doubt)]);
        trial.hear(heard, &info(1, &[23], &[]), -50.0, 0.0, 0..4);
        assert_eq!(trial.listed(), [(Some(23), Some(1), None)]);
    }
}
