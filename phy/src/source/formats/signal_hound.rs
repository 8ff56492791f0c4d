//! The XML file that Signal Hound's Spike writes beside an `.iq` recording.

use super::format::Format;
use super::header::{Header, Hints};
use super::xml::{self, Values};
use crate::source::Datatype;
use crate::source::contents::{Contents, extension_of};

pub(super) const FORMAT: Format = Format {
    recognises: |start| xml::has_root(start, "SignalHoundIQFile"),
    extensions: &[],
    side_file: |samples| (extension_of(samples) == "iq").then(|| samples.with_extension("xml")),
    read,
};

fn read(contents: &mut Contents, _: &Hints) -> Result<Header, String> {
    let values =
        Values::read(contents, &["CenterFrequency", "SampleRate", "DataType", "IFBandwidth", "IQFileName"])?;
    let datatype = match values.text("DataType") {
        Some("Complex Short") => Some(Datatype::CI16),
        Some("Complex Float") => Some(Datatype::CF32),
        _ => None,
    };
    let mut header = Header::of(values.number("SampleRate")?, values.number("CenterFrequency")?, datatype);
    header.usable_hz = values.number("IFBandwidth")?;
    // A pair that has been renamed still states its old name.
    let path = contents.plain_path();
    header.sample_files.push(path.with_extension("iq"));
    header.sample_files.extend(values.file_name("IQFileName").map(|name| path.with_file_name(name)));
    Ok(header)
}
