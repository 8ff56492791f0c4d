//! The layouts of the header and of each segment.

use crate::grammar::Item::*;
use crate::grammar::Layout;

pub(super) const TYPE_1_HEADER: Layout = &[
    Field("randomization_period", 2),
    Fixed(0, 1),
    // Segment 1A.
    Field("class_2_version", 3),
    Field("class_3_version", 4),
    Field("sb_frame_ts_offset", 5),
    Signed("sb_symbol_offset", 6),
    Field("sa_freq_offset", 8),
    Field("max_retrans", 2),
    Field("access_classes", 16),
    Field("cell_bar_access", 1),
    Field("sb_reselection_hysteresis", 4),
    Fixed(0, 1),
    Field("priority_access_ind", 1),
    Field("gbch_present", 1),
    Field("test_gs", 1),
    Field("test_gs2", 1),
    Fixed(0, 3),
    Field("cell_bar_access_extension2", 1),
    Fixed(0, 5),
    Field("cell_bar_access_extension", 1),
];

pub(super) const TYPE_2_HEADER: Layout = &[Fixed(0, 3)];

const NEIGHBOUR: Layout = &[Field("arfcn", 11), Field("sa_bcch_stn", 5), Field("relative_frame_offset", 3)];

const TIMING_AND_SELECTION: Layout = &[
    Field("class_4_version", 3),
    Field("sa_sirfn_delay", 4),
    Field("sa_bcch_stn", 5),
    Field("superframe_num", 13),
    Field("multiframe_num", 2),
    Field("mffn_high_bit", 1),
    Field("rxlev_select_min", 5),
    Field("sb_selection_power", 4),
    Field("sa_pch_config", 2),
    Field("sa_bach_config", 8),
    Field("rach_ts_offset", 5),
    Field("n_page_occurrences", 2),
    Field("imsi_attach_detach_ind", 1),
    Field("ecsc_indication", 1),
    Field("si_update_ind", 1),
];

const SEGMENT_2ABIS: Layout = &[
    Inline(TIMING_AND_SELECTION),
    Times("neighbours", 1, NEIGHBOUR),
    Field("ps_available", 1),
    Field("prach_control", 11),
    Field("rate_60k", 1),
    Field("rate_144k", 1),
    Field("reserved", 1),
    Field("services_3g", 3),
    Field("paired_spectrum", 1),
    Field("sa_pch_config_ext", 1),
    Field("pccch_code", 1),
    Field("rxlev_select_min_high", 2),
];

const SEGMENT_3A: Layout = &[
    Field("plmn", 24),
    Field("msc_id", 6),
    Field("spot_beam_id", 10),
    Field("sat_id", 2),
    Field("sys_id", 4),
    Signed("satellite_latitude", 8),
    Field("satellite_longitude", 12),
    Signed("satellite_radius", 16),
    Signed("beam_latitude", 11),
    Field("beam_longitude", 12),
    Field("sb_reselection_timer", 6),
];

const MASK_AND_TIMER: Layout = &[Field("sb_mask", 8), Field("implicit_detach_timer", 12)];
const SEGMENT_3B: Layout =
    &[Field("concurrent_bcch_count", 4), Raw("concurrent_bcch", 155), Inline(MASK_AND_TIMER)];
const SEGMENT_3BBIS: Layout =
    &[Field("concurrent_bcch_count", 4), Raw("concurrent_bcch", 91), Inline(MASK_AND_TIMER)];

const SEGMENT_3I: Layout = &[
    Fixed(0, 2),
    Field("sa_cbch_config", 4),
    Field("sa_cbch_rf_ch", 11),
    Field("sa_cbch_ts", 5),
    Field("pause_time", 8),
    Field("rach_access_timer", 8),
    Field("alert_timer", 8),
    Field("page_timer", 8),
    Field("almanac_present", 1),
    Field("periodic_lu_timer", 8),
    Field("dual_mode_hold_timer", 3),
    Field("rach_position_timer", 8),
    Field("gps_update_timer", 8),
    Field("gps_update_distance", 8),
    Field("gps_position_age", 8),
    Field("page_gps_position_age", 8),
    Field("page_response_current_gps", 1),
    Field("position_reporting_required", 2),
    Field("power_based_access_permitted", 1),
];

const NEIGHBOUR_CENTRES: Layout = &[Times("neighbour_centres", 6, &[Signed("north", 9), Signed("west", 9)])];
const FULL_LIST: Layout = &[Raw("bcch_full_list", 60)];

/// A segment's name, whether it travels in type 1 blocks, its class, its type within the class, and its layout.
pub(super) type Segment = (&'static str, bool, u8, u8, Layout);

pub(super) const SEGMENTS: &[Segment] = &[
    ("2a", false, 2, 0, &[Inline(TIMING_AND_SELECTION), Times("neighbours", 3, NEIGHBOUR)]),
    ("2abis", true, 2, 0, SEGMENT_2ABIS),
    ("2b", false, 2, 1, &[Times("neighbours", 3, NEIGHBOUR)]),
    ("2bbis", true, 2, 1, &[Times("neighbours", 5, NEIGHBOUR), Field("si_extension", 1)]),
    ("3a", true, 3, 0, SEGMENT_3A),
    ("3b", false, 3, 1, SEGMENT_3B),
    ("3bbis", true, 3, 1, SEGMENT_3BBIS),
    ("3c", true, 3, 2, &[Field("sa_ccch_chans", 5)]),
    ("3d", true, 3, 3, &[]),
    ("3e", false, 3, 4, &[Raw("concurrent_bcch", 61), Raw("ccch_list", 70)]),
    ("3ebis", true, 3, 4, &[]),
    ("3f", true, 3, 5, &[Field("sa_agch_chans", 5)]),
    ("3g", false, 3, 6, &[Raw("agch_list", 70)]),
    ("3gbis", true, 3, 6, &[]),
    ("3h", true, 3, 7, &[]),
    ("3i", true, 3, 9, SEGMENT_3I),
    ("3j", false, 3, 10, NEIGHBOUR_CENTRES),
    ("3jbis", true, 3, 10, NEIGHBOUR_CENTRES),
    ("3kbis", true, 3, 11, &[]),
    ("3l", true, 3, 12, &[]),
    ("3m", true, 3, 13, &[]),
    ("4a", true, 4, 0, &[Field("radio_link_timeout", 8)]),
    ("4b", true, 4, 1, &[Field("bcch_chans", 6), Inline(FULL_LIST)]),
    ("4c", true, 4, 2, &[Raw("power_control", 112)]),
    ("4d", true, 4, 3, FULL_LIST),
    ("4e", true, 4, 4, FULL_LIST),
    ("4f", true, 4, 5, FULL_LIST),
    ("4g", true, 4, 6, &[]),
    ("4h", true, 4, 7, &[]),
    ("4i", true, 4, 8, &[]),
    ("4j", true, 4, 9, &[]),
    ("4k", true, 4, 10, &[]),
];

/// The bits with which a segment starts, and how many they are.
pub(super) fn prefix(segment: &Segment) -> (u32, usize) {
    let (class_bits, width) = match segment.2 {
        3 => (0b0, 1),
        2 => (0b10, 2),
        _ => (0b110, 3),
    };
    (class_bits << 4 | u32::from(segment.3), width + 4)
}
