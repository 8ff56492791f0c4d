//! SoapySDR's errors in words.

use soapysdr::ErrorCode;

/// Stream errors come without words unless the driver threw.
pub(super) fn words(error: soapysdr::Error) -> String {
    match error.code {
        _ if !error.message.is_empty() => error.message,
        ErrorCode::StreamError | ErrorCode::NotSupported => "it seems to be gone".into(),
        code => format!("its driver reports {code:?}"),
    }
}
