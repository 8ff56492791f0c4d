//! Points as a GeoPackage holds them (OGC 12-128r17 clause 2.1.3).

use campon_l2::Position;
use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};

/// The magic, version 1, little-endian with no envelope, and WGS 84; then a little-endian point in well-known binary.
const HEADER: [u8; 13] = [b'G', b'P', 0, 1, 0xe6, 0x10, 0, 0, 1, 1, 0, 0, 0];
/// The length of each kind of envelope, which other programs may write.
const ENVELOPE_BYTES: [usize; 5] = [0, 32, 48, 48, 64];

pub(super) fn blob(position: Position) -> Vec<u8> {
    [&HEADER[..], &position.longitude.to_le_bytes(), &position.latitude.to_le_bytes()].concat()
}

pub(super) fn position(blob: &[u8]) -> Option<Position> {
    let envelope = ENVELOPE_BYTES.get(usize::from(blob.get(3)? >> 1 & 7))?;
    let point = blob.get(8 + envelope..)?;
    let read = if *point.first()? == 1 { f64::from_le_bytes } else { f64::from_be_bytes };
    let number = |at: usize| Some(read(*point.get(at..)?.first_chunk()?));
    Some(Position { longitude: number(5)?, latitude: number(13)? })
        .filter(|it| it.latitude.abs() <= 90.0 && it.longitude.abs() <= 180.0)
}

/// If a user lets QGIS or GDAL add a spatial index, its triggers call these whenever a row is written (annex F.3).
pub(super) fn add_functions(db: &Connection) -> rusqlite::Result<()> {
    let flags =
        FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    let point = |context: &Context| context.get_raw(0).as_blob().ok().and_then(position);
    for name in ["ST_MinX", "ST_MaxX"] {
        db.create_scalar_function(name, 1, flags, move |context| Ok(point(context).map(|it| it.longitude)))?;
    }
    for name in ["ST_MinY", "ST_MaxY"] {
        db.create_scalar_function(name, 1, flags, move |context| Ok(point(context).map(|it| it.latitude)))?;
    }
    db.create_scalar_function("ST_IsEmpty", 1, flags, move |context| Ok(point(context).is_none()))
}
