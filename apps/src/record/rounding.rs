//! Numbers as they are printed.

/// Levels and their ratios are given to a tenth of a decibel.
pub(crate) const LEVEL_DECIMALS: i32 = 1;
/// A receiver's latitude and longitude are given to about 0.1 m.
pub(crate) const COORDINATE_DECIMALS: i32 = 6;

/// `number` with this many decimals, if there is one and it is finite.
pub fn rounded(number: Option<impl Into<f64>>, decimals: i32) -> Option<f64> {
    let scale = 10f64.powi(decimals);
    // Adding zero turns a negative zero into a plain one.
    let rounded = (number?.into() * scale).round() / scale + 0.0;
    rounded.is_finite().then_some(rounded)
}
