//! Watching the serving cell's neighbours (TS 45.008 clause 6.6).

use std::time::Duration;

use campon_l2::identity::Lai;
use campon_phy::{Arfcn, Band, SignalId, System};

use super::beam;
use super::criteria::c2;
use super::suitability::{assess, is_avoided, is_outside_access_area};
use super::table::{AVERAGING, Entry};
use crate::RadioRequest;
use crate::context::Context;

const STRONGEST: usize = 6;
const BSIC_PERIOD: Duration = Duration::from_secs(30);
const SERVING_READ_PERIOD: Duration = Duration::from_secs(30);
const NEIGHBOUR_READ_PERIOD: Duration = Duration::from_secs(300);
/// How long a criterion must hold before the terminal acts on it.
pub(super) const PERSISTENCE: Duration = Duration::from_secs(5);
/// For this long after a reselection, the next needs a margin.
const SETTLING: Duration = Duration::from_secs(15);
const SETTLING_MARGIN_DB: f32 = 5.0;

/// The serving cell's list: BA(BCCH).
#[derive(Default)]
pub(super) struct Neighbours {
    /// Sorted. `None` while the list has not been read; then every cell is a neighbour.
    pub(super) channels: Option<Vec<Arfcn>>,
    /// The longest time over which a neighbour's level may be averaged.
    window: Duration,
    strongest: Vec<SignalId>,
}

impl Neighbours {
    /// Takes the list from `serving`.
    pub(super) fn follow(&mut self, serving: &Entry) {
        let band = serving.arfcn.band();
        let pcs = band == Band::Pcs1900 || serving.info.pcs.unwrap_or(band == Band::Gsm850);
        let channel = |&number: &u16| {
            if band.system() == System::Gsm { Arfcn::gsm(number, pcs) } else { Arfcn::new(band, number) }
        };
        self.channels =
            serving.info.neighbours.as_ref().map(|numbers| numbers.iter().filter_map(channel).collect());
        self.channels.iter_mut().for_each(|channels| channels.sort_unstable());
        let count = self.channels.as_ref().map_or(0, Vec::len) as u32;
        let multiframes = serving.info.control.map_or(4, |control| control.paging_multiframes);
        self.window = Duration::from_secs(1) * (5 * count).div_ceil(7) * multiframes.into() / 4;
    }

    pub(super) fn window(&self) -> Duration {
        self.window.max(AVERAGING)
    }

    pub(super) fn lists(&self, arfcn: Arfcn) -> bool {
        self.channels.as_ref().is_none_or(|channels| channels.binary_search(&arfcn).is_ok())
    }

    /// Finds the six strongest, starts and stops their penalty times, and asks for what is due to be read.
    pub(super) fn review(&mut self, context: &mut Context) {
        let (now, window) = (context.now, self.window());
        let mut best: Vec<(f32, SignalId)> = Vec::with_capacity(STRONGEST + 1);
        for cell in context.cells.iter().filter(|cell| cell.is_neighbour && !cell.is_serving) {
            let place =
                best.iter().rposition(|better| better.0 >= cell.level_dbm).map_or(0, |place| place + 1);
            if place < STRONGEST && now - cell.last_heard <= window {
                best.insert(place, (cell.level_dbm, cell.signal.id));
                best.truncate(STRONGEST);
            }
        }
        self.strongest = best.iter().map(|entry| entry.1).collect();
        let has_standing = |cell: &&mut Entry| cell.strong_since.is_some() || cell.was_serving;
        for cell in context
            .cells
            .iter_mut()
            .filter(has_standing)
            .filter(|cell| !self.strongest.contains(&cell.signal.id))
        {
            (cell.strong_since, cell.better_since, cell.was_serving) = (None, None, false);
        }
        for &id in &self.strongest {
            let Some(cell) = context.cells.get_mut(id) else { continue };
            cell.strong_since.get_or_insert(now);
            if now - cell.checked >= BSIC_PERIOD && cell.signal.bsic.is_some() {
                cell.checked = now;
                context.ask_radio(RadioRequest::CheckBsic(id));
            }
            refresh(context, id, NEIGHBOUR_READ_PERIOD);
        }
        if let Some((serving, _)) = context.serving {
            refresh(context, serving, SERVING_READ_PERIOD);
        }
    }

    /// The usable ones among the six strongest, each with its C2 and area.
    pub(super) fn candidates<'a>(
        &'a self,
        context: &'a Context,
    ) -> impl Iterator<Item = (&'a Entry, f32, Lai)> {
        self.strongest.iter().filter_map(move |&id| {
            let cell = context.cells.get(id).filter(|cell| cell.shunned_until <= context.now)?;
            Some((
                cell,
                c2(cell, &context.config, context.now)?,
                assess(cell, context.selected, context).ok()?,
            ))
        })
    }

    /// The best cell that has beaten the serving cell by the margin for five seconds, and by how much it does.
    pub(super) fn better_cell(
        &self,
        context: &mut Context,
        last_move: Option<Duration>,
    ) -> Option<(SignalId, f32)> {
        let (now, serving) = (context.now, context.serving_cell()?);
        let own = c2(serving, &context.config, now)?;
        let settling =
            if last_move.is_some_and(|time| now - time < SETTLING) { SETTLING_MARGIN_DB } else { 0.0 };
        // In limited service there is no location update to be spared (clause 6.8).
        let border = beam::hysteresis_db(serving)
            .or(serving.info.selection.map(|it| it.hysteresis_db.into()))
            .filter(|_| context.selected.is_some());
        let (own_area, is_outside) = (context.area_of(serving), is_outside_access_area(serving, context));
        let better: Vec<(SignalId, f32)> = (self.candidates(context))
            .filter(|(cell, ..)| !has_proved_useless(cell, context))
            .filter(|&(cell, c2, lai)| {
                if is_outside != is_outside_access_area(cell, context) {
                    return is_outside && !is_avoided(cell, context);
                }
                let margin = border.filter(|_| Some(lai) != own_area).unwrap_or(0.0).max(settling);
                let is_shut =
                    context.selected.is_some() && is_avoided(cell, context) && !is_avoided(serving, context);
                c2 > own
                    && c2 - own >= margin
                    && !is_shut
                    && !beam::holds_by_position(serving, cell, &context.config)
            })
            .map(|(cell, c2, _)| (cell.signal.id, c2 - own))
            .collect();
        let lasting = self.strongest.iter().filter_map(|&id| {
            let (cell, lead) = (context.cells.get_mut(id)?, better.iter().find(|entry| entry.0 == id));
            cell.better_since = lead.map(|_| cell.better_since.unwrap_or(now));
            lead.copied().filter(|_| cell.better_since.is_some_and(|since| now - since >= PERSISTENCE))
        });
        lasting.reduce(|best, next| if next.1 > best.1 { next } else { best })
    }
}

/// Whether going to `cell` would only cost the terminal its service once more. Selection goes by level and reselection
/// by C2, so it could otherwise go back and forth for ever. Our policy.
fn has_proved_useless(cell: &Entry, context: &Context) -> bool {
    cell.failed_registrations >= 2 && context.is_registered_here()
}

/// Whether the cell's parameters are new enough to move to it. If not, they are asked for.
pub(super) fn is_up_to_date(context: &mut Context, id: SignalId) -> bool {
    let described = context.cells.get(id).and_then(|cell| cell.described);
    described.is_some_and(|time| context.now - time < PERSISTENCE) || refresh(context, id, PERSISTENCE)
}

/// Whether the cell was read within `period`. If not, that is asked for, and again every few seconds.
fn refresh(context: &mut Context, id: SignalId, period: Duration) -> bool {
    let now = context.now;
    let Some(cell) = context.cells.get_mut(id) else { return false };
    let fresh = cell.read.is_some_and(|read| now - read < period);
    if !fresh && cell.asked.is_none_or(|asked| now - asked >= PERSISTENCE) {
        cell.asked = Some(now);
        context.ask_radio(RadioRequest::Read(id));
    }
    fresh
}
