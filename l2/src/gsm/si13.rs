//! The rest octets of SI 13 (TS 44.018 clause 10.5.2.37b), up to Release 11.

use crate::grammar::Item::*;
use crate::grammar::Layout;

pub(super) const REST: Layout = &[High(&[
    Field("bcch_change_mark", 3),
    Field("si_change_field", 4),
    Optional(&[Field("si13_change_mark", 2), Inline(MOBILE_ALLOCATION)]),
    Choice("psi1_repeat_period", WITHOUT_PBCCH, WITH_PBCCH),
    High(&[
        Field("sgsnr", 1),
        High(&[
            Field("si_status_ind", 1),
            High(&[Maybe("lb_ms_txpwr_max_cch", 5), Field("si2n_support", 2), Flag("si_change_alt")]),
        ]),
    ]),
])];

const MOBILE_ALLOCATION: Layout = &[
    Field("hsn", 6),
    Repeat("rfl_numbers", &[Field("rfl_number", 4)]),
    Choice(
        "arfcn_indices",
        &[BitString("ma_bitmap", 6, 1)],
        &[Repeat("arfcn_indices", &[Field("arfcn_index", 6)])],
    ),
];

const WITHOUT_PBCCH: Layout = &[
    Field("rac", 8),
    Field("spgc_ccch_sup", 1),
    Field("priority_access_thr", 3),
    Field("network_control_order", 2),
    Inline(CELL_OPTIONS),
    Field("alpha", 4),
    Field("t_avg_w", 5),
    Field("t_avg_t", 5),
    Field("pc_meas_chan", 1),
    Field("n_avg_i", 4),
];

const WITH_PBCCH: Layout = &[
    Field("psi1_repeat_period", 4),
    Field("pbcch_pb", 4),
    Field("pbcch_tsc", 3),
    Field("pbcch_tn", 3),
    Choice("maio", &[Maybe("pbcch_arfcn", 10)], &[Field("maio", 6)]),
];

const CELL_OPTIONS: Layout = &[
    Field("nmo", 2),
    Field("t3168", 3),
    Field("t3192", 3),
    Field("drx_timer_max", 3),
    Field("access_burst_type", 1),
    Field("control_ack_type", 1),
    Field("bs_cv_max", 4),
    Optional(&[Field("pan_dec", 3), Field("pan_inc", 3), Field("pan_max", 3)]),
    Optional(&[Sized(6, EXTENSIONS)]),
];

const EXTENSIONS: Layout = &[
    Optional(&[Field("egprs_packet_channel_request", 1), Field("bep_period", 4)]),
    Field("pfc_feature_mode", 1),
    Field("dtm_support", 1),
    Field("bss_paging_coordination", 1),
    Field("ccn_active", 1),
    Field("nw_ext_utbf", 1),
    Field("multiple_tbf_capability", 1),
    Field("ext_utbf_no_data", 1),
    Field("dtm_enhancements_capability", 1),
    Optional(&[Field("dedicated_mode_mbms_notification_support", 1), Field("mnci_support", 1)]),
    Field("reduced_latency_access", 1),
];
