//! What `decode` prints of a block or an identity.

use campon::l2::{self, Position, gmr1, gsm, hex};
use campon::phy::System;
use campon::record::{Broadcast, GroupCall};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

/// Something that was decoded. Each of its many kinds has fields of its own, which are only ever listed.
#[derive(Serialize)]
pub(crate) struct Decoded {
    /// An identity has none.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "system_name")]
    pub(crate) system: Option<System>,
    #[serde(rename = "type")]
    pub(crate) kind: String,
    /// Those that have a value.
    #[serde(flatten)]
    pub(crate) fields: Map<String, Value>,
}

#[derive(Serialize)]
struct GsmFields<'a> {
    #[serde(flatten)]
    broadcast: Broadcast,
    list_format: Option<&'static str>,
    acs: Option<bool>,
    power_control: Option<bool>,
    dtx: Option<u8>,
    radio_link_timeout: Option<u8>,
    group_calls: Option<Vec<GroupCall>>,
    cbch: Option<String>,
    rest_octets: Option<Fields<'a>>,
    rest_octets_error: Option<String>,
    hex: Option<String>,
}

#[derive(Serialize)]
struct Si10Fields<'a> {
    rest_octets: Fields<'a>,
    hex: String,
}

#[derive(Serialize)]
struct BeamFields<'a> {
    block_type: u8,
    #[serde(flatten)]
    broadcast: Broadcast,
    #[serde(rename = "fn")]
    frame_number: Option<u32>,
    segment_1a: Option<Fields<'a>>,
    segment: Fields<'a>,
    hex: String,
}

/// The fields of rest octets or of a segment, under the specification's names.
struct Fields<'a>(&'a l2::Fields);

impl Serialize for Fields<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| {
            let value = match value {
                l2::Value::Number(number) => json!(number),
                l2::Value::Numbers(numbers) => json!(numbers),
                l2::Value::Bits(bits) => json!(bits),
                l2::Value::List(entries) => json!(Vec::from_iter(entries.iter().map(Fields))),
                _ => Value::Null,
            };
            (name, value)
        }))
    }
}

impl Decoded {
    pub(crate) fn new(system: Option<System>, kind: impl Into<String>, fields: impl Serialize) -> Self {
        let mut fields = if let Value::Object(fields) = json!(fields) { fields } else { Map::new() };
        fields.retain(|_, value| !value.is_null());
        Self { system, kind: kind.into(), fields }
    }

    pub(crate) fn gsm(message: &gsm::Message, octets: &[u8]) -> Self {
        let is_notification = message.kind == gsm::Kind::Notification;
        let fields = GsmFields {
            broadcast: Broadcast::of(&message.info(), System::Gsm, None),
            list_format: message.channels.as_ref().map(|list| list.format().name()),
            acs: message.selection.map(|selection| selection.acs),
            power_control: message.options.map(|options| options.power_control),
            dtx: message.options.map(|options| options.dtx),
            radio_link_timeout: message.options.map(|options| options.radio_link_timeout),
            group_calls: is_notification
                .then(|| message.group_calls().into_iter().map(GroupCall::of).collect()),
            cbch: (!message.cbch.is_empty()).then(|| hex::encode(&message.cbch)),
            rest_octets: message.rest.iter().next().map(|_| Fields(&message.rest)),
            rest_octets_error: message.rest_error.as_ref().map(ToString::to_string),
            // A page names subscribers, so it is not repeated.
            hex: (message.kind.name() != "paging").then(|| hex::encode(octets)),
        };
        Self::new(Some(System::Gsm), message.kind.name(), fields)
    }

    pub(crate) fn si10(message: &gsm::Si10, octets: &[u8]) -> Self {
        Self::new(
            Some(System::Gsm),
            "si10",
            Si10Fields { rest_octets: Fields(&message.rest), hex: hex::encode(octets) },
        )
    }

    /// A beam's block, as seen from `position`.
    pub(crate) fn beam(message: &gmr1::Message, octets: &[u8], position: Option<Position>) -> Self {
        let fields = BeamFields {
            block_type: if message.common.is_some() { 1 } else { 2 },
            broadcast: Broadcast::of(&message.info(), System::Gmr1, position),
            frame_number: message.frame_number(),
            segment_1a: message.common.as_ref().map(Fields),
            segment: Fields(&message.fields),
            hex: hex::encode(octets),
        };
        Self::new(Some(System::Gmr1), segment_name(message), fields)
    }
}

pub(super) fn segment_name(message: &gmr1::Message) -> String {
    if message.segment == "unknown" { message.segment.into() } else { format!("seg{}", message.segment) }
}

fn system_name<S: Serializer>(system: &Option<System>, serializer: S) -> Result<S::Ok, S::Error> {
    system.map(System::name).serialize(serializer)
}
