//! Keeping a radio's calibration in a user's hardware profile.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use toml_edit::{DocumentMut, Value};

use super::document::Document;
use super::edit::put;
use super::error::FileError;
use super::replace::replace_file;
use crate::pipeline::Calibration;

/// What has been measured of a radio. What has not is left as its profile has it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RadioCalibration {
    /// Its crystal's error. Positive means fast.
    pub ppm: Option<f64>,
    /// What makes its levels dBm, at its profile's usual gain.
    pub levels: Option<Calibration>,
    /// The name of the profile of its kind, if it is to have one of its own that is based on that.
    pub base: Option<String>,
    /// Its serial number, by which that one is then chosen.
    pub serial: Option<String>,
}

impl RadioCalibration {
    /// Writes it into the profile at `path`, which is made if there is none. Other keys, and comments, stay.
    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        let unwritable = |error: io::Error| FileError::Unwritable(path.into(), error);
        let mut document =
            if path.exists() { Document::open(path)?.toml.into_mut() } else { DocumentMut::new() };
        let keys = document.as_table_mut();
        let mut set = |key: &str, value: Value| put(keys, key, Some(value));
        if let (Some(base), Some(serial)) = (&self.base, &self.serial) {
            set("base", base.into());
            set("serial", serial.into());
        }
        if let Some(ppm) = self.ppm {
            set("ppm", to_hundredths(ppm));
        }
        if let Some(levels @ (Calibration::Offset(offset) | Calibration::EstimatedOffset(offset))) =
            self.levels
        {
            set("dbm_offset", to_hundredths(offset.into()));
            set("dbm_offset_estimated", levels.units(false).is_estimated.into());
        }
        if !path.exists() {
            path.parent().map_or(Ok(()), fs::create_dir_all).map_err(unwritable)?;
            File::create_new(path).map_err(unwritable)?;
        }
        replace_file(path, &document.to_string()).map_err(unwritable)
    }
}

fn to_hundredths(number: f64) -> Value {
    ((number * 100.0).round() / 100.0).into()
}
