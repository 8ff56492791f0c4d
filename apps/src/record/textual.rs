//! Optional fields of the lower layers' types, which JSON holds as text. It is for `#[serde(with = "textual")]`.

use campon_l2::identity::Plmn;
use campon_phy::{Band, System};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) trait Textual: Sized {
    fn to_text(&self) -> String;
    fn from_text(text: &str) -> Option<Self>;
}

impl Textual for Plmn {
    fn to_text(&self) -> String {
        self.to_string()
    }

    fn from_text(text: &str) -> Option<Self> {
        text.parse().ok()
    }
}

impl Textual for Band {
    fn to_text(&self) -> String {
        self.name().into()
    }

    fn from_text(text: &str) -> Option<Self> {
        text.parse().ok()
    }
}

impl Textual for System {
    fn to_text(&self) -> String {
        self.name().into()
    }

    fn from_text(text: &str) -> Option<Self> {
        [Self::Gsm, Self::Gmr1].into_iter().find(|system| system.name() == text)
    }
}

pub(super) fn serialize<S: Serializer>(
    field: &Option<impl Textual>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    field.as_ref().map(Textual::to_text).serialize(serializer)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>, T: Textual>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    let Some(text) = Option::<String>::deserialize(deserializer)? else { return Ok(None) };
    T::from_text(&text).map(Some).ok_or_else(|| D::Error::custom(format!("{text:?} is unknown")))
}
