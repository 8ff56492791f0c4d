//! The few values that an instrument's XML side file is read for.

use xmlparser::{Token, Tokenizer};

use crate::source::contents::Contents;
use crate::source::text;

/// Whether text that starts like this has the element `root`.
pub(super) fn has_root(start: &[u8], root: &str) -> bool {
    text::decode(start).contains(&format!("<{root}"))
}

/// The text of each element that has any, with its name, in order.
pub(super) struct Values(Vec<(String, String)>);

impl Values {
    /// Reads the elements with these `names`.
    pub(super) fn read(contents: &mut Contents, names: &[&str]) -> Result<Self, String> {
        let (xml, mut values, mut open) = (text::read_all(contents)?, Vec::<(String, String)>::new(), "");
        for token in Tokenizer::from(xml.trim_start()) {
            let broken = |error: xmlparser::Error| {
                format!(
                    "the XML is broken on line {}; mend it, or open the samples under another name with --rate, --freq and --datatype",
                    error.pos().row
                )
            };
            match token.map_err(broken)? {
                Token::ElementStart { local, .. } => open = local.as_str(),
                Token::Text { text } | Token::Cdata { text, .. } => {
                    let (name, text) = (std::mem::take(&mut open), text.trim().replace("&amp;", "&"));
                    let is_new = names.contains(&name) && values.iter().all(|value| value.0 != name);
                    values.extend((is_new && !text.is_empty()).then(|| (name.into(), text)));
                }
                _ => {}
            }
        }
        Ok(Self(values))
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|value| value.0 == name).map(|value| value.1.as_str())
    }

    /// A number above zero. Some locales write it with a decimal comma.
    pub(super) fn number(&self, name: &str) -> Result<Option<f64>, String> {
        let parse = |text: &str| {
            text.replace(',', ".")
                .parse::<f64>()
                .map_err(|_| format!("{name} must be a number, not {text:.40}"))
        };
        Ok(self.text(name).map(parse).transpose()?.filter(|&number| number > 0.0))
    }

    /// A file's name, without the folder that it had on the instrument.
    pub(super) fn file_name(&self, name: &str) -> Option<&str> {
        self.text(name)?.rsplit(['/', '\\']).next()
    }
}
