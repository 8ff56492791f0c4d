//! The rest octets of SI 2quater (TS 44.018 clause 10.5.2.33b), up to Release 11.
//!
//! Where the specification uses one name twice, the copy for packet mode starts with `gprs_`.

use crate::grammar::Item::*;
use crate::grammar::Layout;

pub(super) const REST: Layout = &[
    Field("ba_ind", 1),
    Field("3g_ba_ind", 1),
    Field("mp_change_mark", 1),
    Field("si2quater_index", 4),
    Field("si2quater_count", 4),
    Optional(&[Field("report_type", 1), Field("serving_band_reporting", 2)]),
    Optional(TIME_DIFFERENCES),
    Optional(BSICS),
    Optional(&[BitString("report_priorities", 7, 0)]),
    Optional(GPRS_MEASUREMENT),
    Optional(NETWORK_CONTROL),
    Optional(&[Sized(8, &[Optional(&[BitString("ccn_supported", 7, 0)])])]),
    Optional(UMTS_NEIGHBOURS),
    Optional(UMTS_MEASUREMENT),
    Optional(GPRS_UMTS_MEASUREMENT),
    High(RELEASE_5),
];

const RELEASE_5: Layout = &[
    Optional(&[Field("fdd_qmin_offset", 3), Field("fdd_rscpmin", 4)]),
    Optional(&[Maybe("fdd_reporting_threshold_2", 6)]),
    High(&[Field("3g_ccn_active", 1), High(RELEASE_7)]),
];

const RELEASE_7: Layout = &[
    Optional(&[Field("700_reporting_offset", 3), Field("700_reporting_threshold", 3)]),
    Optional(&[Field("810_reporting_offset", 3), Field("810_reporting_threshold", 3)]),
    High(&[
        Optional(&[Optional(OWN_PRIORITY), Optional(UMTS_PRIORITIES), Optional(LTE)]),
        Optional(UMTS_CLOSED_GROUPS),
        Optional(LTE_CLOSED_GROUPS),
        High(RELEASE_9),
    ]),
];

const RELEASE_9: Layout = &[
    Optional(ENHANCED_RESELECTION),
    Optional(CLOSED_GROUP_REPORTING),
    High(&[Maybe("init_pwr_red", 1), Field("nc2_csg_pccn_permitted", 1)]),
    // Unlike the others, these additions follow those of the release before, and are not inside them.
    High(RELEASE_11),
];

const RELEASE_11: Layout = &[
    Optional(&[Repeat("extended_earfcns", &[Field("earfcn", 18)])]),
    Optional(&[Repeat("extended_csg_earfcns", &[Field("earfcn", 18)])]),
];

const RTD6: Layout = &[RepeatOnZero("rtd6", &[Field("rtd", 6)])];
const RTD12: Layout = &[RepeatOnZero("rtd12", &[Field("rtd", 12)])];

const TIME_DIFFERENCES: Layout = &[
    Optional(&[
        Maybe("ba_index_start_rtd6", 5),
        Times("first_rtd6", 1, RTD6),
        RepeatOnZero("more_rtd6", RTD6),
    ]),
    Optional(&[
        Maybe("ba_index_start_rtd12", 5),
        Times("first_rtd12", 1, RTD12),
        RepeatOnZero("more_rtd12", RTD12),
    ]),
];

const BSICS: Layout = &[
    Maybe("ba_index_start_bsic", 5),
    Field("first_bsic", 6),
    Counted("more_bsics", 7, &[Field("frequency_scrolling", 1), Field("bsic", 6)]),
];

const GPRS_MEASUREMENT: Layout = &[
    Field("gprs_report_type", 1),
    Field("reporting_rate", 1),
    Field("invalid_bsic_reporting", 1),
    Maybe("multiband_reporting", 2),
    Maybe("gprs_serving_band_reporting", 2),
    Field("scale_ord", 2),
    Optional(&[Field("900_reporting_offset", 3), Field("900_reporting_threshold", 3)]),
    Optional(&[Field("1800_reporting_offset", 3), Field("1800_reporting_threshold", 3)]),
    Optional(&[Field("400_reporting_offset", 3), Field("400_reporting_threshold", 3)]),
    Optional(&[Field("1900_reporting_offset", 3), Field("1900_reporting_threshold", 3)]),
    Optional(&[Field("850_reporting_offset", 3), Field("850_reporting_threshold", 3)]),
];

const NETWORK_CONTROL: Layout = &[
    Field("network_control_order", 2),
    Optional(&[
        Field("nc_non_drx_period", 3),
        Field("nc_reporting_period_i", 3),
        Field("nc_reporting_period_t", 3),
    ]),
];

const UMTS_NEIGHBOURS: Layout = &[
    Maybe("index_start_3g", 7),
    Maybe("absolute_index_start_emr", 7),
    Optional(&[
        Maybe("bandwidth_fdd", 3),
        Repeat("fdd", &[Fixed(0, 1), Field("fdd_uarfcn", 14), RangeSet("cells", 10)]),
    ]),
    Optional(&[
        Maybe("bandwidth_tdd", 3),
        Repeat("tdd", &[Fixed(0, 1), Field("tdd_uarfcn", 14), RangeSet("cells", 9)]),
    ]),
];

const UMTS_MEASUREMENT: Layout = &[
    Field("qsearch_i", 4),
    Field("qsearch_c_initial", 1),
    Optional(&[
        Field("fdd_qoffset", 4),
        Field("fdd_rep_quant", 1),
        Field("fdd_multirat_reporting", 2),
        Field("fdd_qmin", 3),
    ]),
    Optional(&[Field("tdd_qoffset", 4), Field("tdd_multirat_reporting", 2)]),
];

const GPRS_UMTS_MEASUREMENT: Layout = &[
    Field("qsearch_p", 4),
    Field("3g_search_prio", 1),
    Optional(&[Field("gprs_fdd_rep_quant", 1), Field("gprs_fdd_multirat_reporting", 2)]),
    Optional(&[Field("fdd_reporting_offset", 3), Field("fdd_reporting_threshold", 3)]),
    Maybe("gprs_tdd_multirat_reporting", 2),
    Optional(&[Field("tdd_reporting_offset", 3), Field("tdd_reporting_threshold", 3)]),
];

const OWN_PRIORITY: Layout = &[
    Field("geran_priority", 3),
    Field("thresh_priority_search", 4),
    Field("thresh_gsm_low", 4),
    Field("h_prio", 2),
    Field("t_reselection", 2),
];

const UMTS_PRIORITIES: Layout = &[
    Field("utran_start", 1),
    Field("utran_stop", 1),
    Optional(&[
        Field("default_utran_priority", 3),
        Field("default_thresh_utran", 5),
        Field("default_utran_qrxlevmin", 5),
    ]),
    Repeat(
        "utran_priorities",
        &[
            Repeat("frequencies", &[Field("utran_frequency_index", 5)]),
            Maybe("utran_priority", 3),
            Field("thresh_utran_high", 5),
            Maybe("thresh_utran_low", 5),
            Maybe("utran_qrxlevmin", 5),
        ],
    ),
];

const LTE: Layout = &[
    Field("eutran_ccn_active", 1),
    Field("eutran_start", 1),
    Field("eutran_stop", 1),
    Optional(LTE_MEASUREMENT),
    Optional(GPRS_LTE_MEASUREMENT),
    Repeat(
        "eutran",
        &[
            Repeat("carriers", &[Field("earfcn", 16), Maybe("eutran_measurement_bandwidth", 3)]),
            Maybe("eutran_priority", 3),
            Field("thresh_eutran_high", 5),
            Maybe("thresh_eutran_low", 5),
            Maybe("eutran_qrxlevmin", 5),
        ],
    ),
    Inline(LTE_CELL_GROUPS),
];

pub(super) const LTE_CELL_GROUPS: Layout = &[
    Repeat("eutran_not_allowed", &[Inline(CELL_GROUP), Inline(LTE_FREQUENCIES)]),
    Repeat("eutran_tracking_areas", &[Repeat("areas", CELL_GROUP), Inline(LTE_FREQUENCIES)]),
];

const LTE_FREQUENCIES: Layout = &[Repeat("frequencies", &[Field("eutran_frequency_index", 3)])];

const CELL_GROUP: Layout = &[
    Repeat("pcids", &[Field("pcid", 9)]),
    Maybe("pcid_bitmap_group", 6),
    Repeat("patterns", &[BitString("pcid_pattern", 3, 1), Field("pcid_pattern_sense", 1)]),
];

const FDD_REPORTING: Layout =
    &[Maybe("eutran_fdd_reporting_threshold_2", 6), Maybe("eutran_fdd_reporting_offset", 3)];
const TDD_REPORTING: Layout =
    &[Maybe("eutran_tdd_reporting_threshold_2", 6), Maybe("eutran_tdd_reporting_offset", 3)];

const LTE_MEASUREMENT: Layout = &[
    Field("qsearch_c_eutran_initial", 4),
    Field("eutran_rep_quant", 1),
    Field("eutran_multirat_reporting", 2),
    Choice(
        "reporting_granularity",
        &[
            Optional(&[Field("eutran_fdd_reporting_threshold", 3), Inline(FDD_REPORTING)]),
            Optional(&[Field("eutran_tdd_reporting_threshold", 3), Inline(TDD_REPORTING)]),
        ],
        &[
            Optional(&[Field("eutran_fdd_measurement_report_offset", 6), Inline(FDD_REPORTING)]),
            Optional(&[Field("eutran_tdd_measurement_report_offset", 6), Inline(TDD_REPORTING)]),
            Field("reporting_granularity", 1),
        ],
    ),
];

const GPRS_LTE_MEASUREMENT: Layout = &[
    Field("qsearch_p_eutran", 4),
    Field("gprs_eutran_rep_quant", 1),
    Field("gprs_eutran_multirat_reporting", 2),
    Optional(&[
        Field("gprs_eutran_fdd_reporting_threshold", 3),
        Maybe("gprs_eutran_fdd_reporting_threshold_2", 6),
        Maybe("gprs_eutran_fdd_reporting_offset", 3),
    ]),
    Optional(&[
        Field("gprs_eutran_tdd_reporting_threshold", 3),
        Maybe("gprs_eutran_tdd_reporting_threshold_2", 6),
        Maybe("gprs_eutran_tdd_reporting_offset", 3),
    ]),
];

const UMTS_CLOSED_GROUPS: Layout = &[
    Repeat(
        "csg_psc_splits",
        &[
            Repeat("pscs", &[Field("psc", 9)]),
            Repeat("patterns", &[BitString("psc_pattern", 3, 1), Field("psc_pattern_sense", 1)]),
            Repeat("frequencies", &[Field("utran_frequency_index", 5)]),
        ],
    ),
    Repeat("csg_uarfcns", &[Field("tdd", 1), Field("uarfcn", 14)]),
];

const LTE_CLOSED_GROUPS: Layout = &[
    Repeat("csg_pci_splits", &[Inline(CELL_GROUP), Inline(LTE_FREQUENCIES)]),
    Repeat("csg_earfcns", &[Field("earfcn", 16)]),
];

const CLOSED_GROUP_REPORTING: Layout = &[
    Optional(&[
        Optional(&[
            Field("utran_csg_fdd_reporting_threshold", 3),
            Field("utran_csg_fdd_reporting_threshold_2", 6),
        ]),
        Maybe("utran_csg_tdd_reporting_threshold", 3),
    ]),
    Optional(&[
        Optional(&[
            Field("eutran_csg_fdd_reporting_threshold", 3),
            Field("eutran_csg_fdd_reporting_threshold_2", 6),
        ]),
        Optional(&[
            Field("eutran_csg_tdd_reporting_threshold", 3),
            Field("eutran_csg_tdd_reporting_threshold_2", 6),
        ]),
    ]),
];

/// TS 44.060 clause 12.59.
pub(super) const ENHANCED_RESELECTION: Layout = &[Repeat(
    "enhanced_reselection",
    &[
        Inline(LTE_FREQUENCIES),
        Choice(
            "thresh_eutran_high_q",
            &[Field("eutran_qmin", 4)],
            &[
                Field("thresh_eutran_high_q", 5),
                Maybe("thresh_eutran_low_q", 5),
                Maybe("eutran_qqualmin", 4),
                Maybe("eutran_rsrpmin", 5),
            ],
        ),
    ],
)];
