//! What JSON calls the engine's values.

use campon::l3::sim::Mode;
use campon::l3::{Camping, Outcome, Process, Purpose, Registration, Service, UpdateKind};
use serde::{Serialize, Serializer};

pub(crate) trait Named: Copy {
    fn name(self) -> &'static str;
}

/// For `#[serde(serialize_with = "by_name")]`.
pub(super) fn by_name<S: Serializer>(value: &impl Named, serializer: S) -> Result<S::Ok, S::Error> {
    value.name().serialize(serializer)
}

impl Named for Camping {
    fn name(self) -> &'static str {
        match self {
            Self::Suitable => "suitable",
            Self::Acceptable => "acceptable",
        }
    }
}

impl Named for Service {
    fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Limited => "limited",
            Self::None => "none",
        }
    }
}

impl Named for Purpose {
    fn name(self) -> &'static str {
        match self {
            Self::Call => "call",
            Self::EmergencyCall => "emergency-call",
            Self::PageResponse => "page-response",
            Self::LocationUpdate => "location-update",
            Self::Detach => "detach",
            Self::GprsAttach => "gprs-attach",
            Self::NotificationResponse => "notification-response",
            _ => "other",
        }
    }
}

impl Named for Process {
    fn name(self) -> &'static str {
        match self {
            Self::PlmnSelection => "plmn_selection",
            Self::CellSelection => "cell_selection",
            Self::LocationUpdating => "location_updating",
        }
    }
}

impl Named for UpdateKind {
    fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Periodic => "periodic",
            Self::Attach => "attach",
        }
    }
}

impl Named for Outcome {
    fn name(self) -> &'static str {
        match self {
            Self::Accepted => "accepted",
            Self::Rejected(_) => "rejected",
            _ => "failed",
        }
    }
}

impl Named for Registration {
    fn name(self) -> &'static str {
        match self {
            Self::Assumed => "assumed",
            Self::Updated => "updated",
            Self::RoamingNotAllowed => "roaming_not_allowed",
            Self::NoImsi => "no_imsi",
            _ => "not_updated",
        }
    }
}

impl Named for Mode {
    fn name(self) -> &'static str {
        if self == Self::Manual { "manual" } else { "automatic" }
    }
}
