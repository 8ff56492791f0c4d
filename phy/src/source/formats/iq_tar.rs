//! Rohde & Schwarz's iq.tar: the XML file in it, which may also have been unpacked beside its samples.

use std::path::{Path, PathBuf};

use super::format::Format;
use super::header::{Header, Hints};
use super::xml::{self, Values};
use crate::source::contents::Contents;
use crate::source::{Datatype, Encoding};

pub(super) const FORMAT: Format = Format {
    recognises: |start| xml::has_root(start, "RS_IQ_TAR_FileFormat"),
    extensions: &[],
    side_file,
    read,
};

/// The samples of `File.xml` are in `File.complex.1ch.float32`.
fn side_file(samples: &Path) -> Option<PathBuf> {
    let (stem, _) = samples.file_name()?.to_str()?.rsplit_once(".complex.")?;
    Some(samples.with_file_name(format!("{stem}.xml")))
}

fn read(contents: &mut Contents, _: &Hints) -> Result<Header, String> {
    let names =
        ["Samples", "Clock", "Format", "DataType", "NumberOfChannels", "DataFilename", "CenterFrequency"];
    let values = Values::read(contents, &names)?;
    if let Some(format) = values.text("Format").filter(|&format| format != "complex") {
        return Err(format!(
            "its samples are {format:.20}, but campon needs I and Q; export them as complex"
        ));
    }
    let encoding = match values.text("DataType") {
        Some("int8") => Encoding::I8,
        Some("int16") => Encoding::I16,
        Some("int32") => Encoding::I32,
        Some("float32") => Encoding::F32,
        Some("float64") => Encoding::F64,
        _ => return Err("DataType must be int8, int16, int32, float32 or float64".into()),
    };
    let name =
        values.file_name("DataFilename").ok_or("it has no DataFilename, so its samples cannot be found")?;
    let (rate, centre_hz) = (values.number("Clock")?, values.number("CenterFrequency")?);
    let mut header = Header::of(rate, centre_hz, Some(Datatype::little(encoding)));
    header.sample_files.push(contents.plain_path().with_file_name(name));
    header.take_first_of(values.number("NumberOfChannels")?.unwrap_or(1.0) as u64)?;
    super::header::check_claim(values.number("Samples")?.unwrap_or(0.0) as u64, None)?;
    Ok(header)
}
