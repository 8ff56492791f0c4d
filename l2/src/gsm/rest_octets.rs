//! The rest octets of SI 1, 2ter, 3, 4, 7 and 8 (TS 44.018 clauses 10.5.2.32 to 10.5.2.37), and of a notification.

use crate::grammar::Item::*;
use crate::grammar::Layout;

pub(super) const SI1: Layout = &[High(&[Field("nch_position", 5)]), Flag("band_indicator")];

pub(super) const SI2TER: Layout = &[High(&[
    Field("si2ter_mp_change_mark", 1),
    Field("si2ter_3g_change_mark", 1),
    Field("si2ter_index", 3),
    Field("si2ter_count", 3),
    Optional(&[Fixed(0b01, 2), Field("fdd_uarfcn", 14), Maybe("bandwidth_fdd", 3)]),
    Optional(&[Fixed(0b01, 2), Field("tdd_uarfcn", 14), Maybe("bandwidth_tdd", 3)]),
    Optional(&[
        Field("qsearch_i", 4),
        Optional(&[Field("fdd_qoffset", 4), Field("fdd_qmin", 3)]),
        Maybe("tdd_qoffset", 4),
    ]),
    High(&[Optional(&[Field("fdd_qmin_offset", 3), Field("fdd_rscpmin", 4)])]),
])];

const SELECTION: Layout = &[
    High(&[
        Field("cbq", 1),
        Field("cell_reselect_offset", 6),
        Field("temporary_offset", 3),
        Field("penalty_time", 5),
    ]),
    High(&[Field("power_offset", 2)]),
];

const GPRS: Layout = &[Field("ra_colour", 3), Field("si13_position", 1)];

/// The Iu indicator is left out: it is sent only by cells that offer Iu mode without GPRS.
pub(super) const SI3: Layout = &[
    Inline(SELECTION),
    Flag("si2ter_indicator"),
    Flag("early_classmark"),
    High(&[Field("where", 3)]),
    High(GPRS),
    Flag("early_classmark_3g"),
    High(&[Field("si2quater_position", 1)]),
    High(&[Field("si21_position", 1)]),
];

const LSA_IDENTITY: Layout = &[Choice("short_lsa_id", &[Field("lsa_id", 24)], &[Field("short_lsa_id", 10)])];

const SERVICE_AREAS: Layout = &[
    High(&[
        Field("prio_thr", 3),
        Field("lsa_offset", 3),
        Optional(&[Field("lsa_mcc", 12), Field("lsa_mnc", 12)]),
    ]),
    High(&[Field("cell_identity", 16)]),
    High(&[Inline(LSA_IDENTITY), Repeat("more_lsas", LSA_IDENTITY)]),
    High(&[Field("cbq3", 2), Maybe("si13alt_position", 1)]),
];

pub(super) const SI4: Layout = &[Inline(SELECTION), High(GPRS), High(SERVICE_AREAS)];

/// As they are when SI 4 sets ACS, the only case in which they matter to cell selection.
pub(super) const SI7: Layout = &[Inline(SELECTION), High(GPRS), Inline(SERVICE_AREAS)];

/// TS 44.018 clause 10.5.2.22c.
pub(super) const NOTIFICATION: Layout = &[
    Maybe("nln_nch", 2),
    Repeat("calls", CALL),
    High(&[
        Maybe("cell_global_count", 2),
        Repeat("reduced_references", &[Field("reference", 27), Field("service_flag", 1)]),
        Repeat("segments", &[Field("segment_id", 1), Optional(&[Raw("vstk_rand", 36)])]),
    ]),
    High(&[
        Repeat("emergencies", &[Flag("emergency_ind")]),
        Maybe("priority_uplink_access", 1),
        Optional(&[Maybe("fr_amr_config", 4), Maybe("hr_amr_config", 4)]),
        Optional(&[Field("sms_data_confidentiality_ind", 1), Field("sms_guaranteed_privacy_ind", 1)]),
    ]),
];

/// The reference is that of TS 24.008 clause 10.5.1.9.
const CALL: Layout = &[
    Field("reference", 27),
    Field("service_flag", 1),
    Field("acknowledgement_flag", 1),
    Field("call_priority", 3),
    Field("ciphering_information", 4),
    Optional(&[
        Field("channel_description", 24),
        Optional(&[Choice(
            "frequency_short_list",
            &[Counted("mobile_allocation", 8, &[Field("octet", 8)])],
            &[Raw("frequency_short_list", 64)],
        )]),
    ]),
];
