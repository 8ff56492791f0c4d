//! The message identifiers of public warnings (TS 23.041 clause 9.4.1.2.2), with their levels in ETSI TS 102 900.

pub(super) fn name(message_id: u16) -> Option<&'static str> {
    // The second of each pair is for additional languages.
    Some(match message_id {
        4352 => "earthquake warning",
        4353 => "tsunami warning",
        4354 => "earthquake and tsunami warning",
        4355 => "test of earthquake and tsunami warnings",
        4356 => "other emergency",
        4370 | 4383 => "presidential alert (EU-Alert level 1)",
        4371..=4372 | 4384..=4385 => "extreme alert (EU-Alert level 2)",
        4373..=4378 | 4386..=4391 => "severe alert (EU-Alert level 3)",
        4379 | 4392 => "child abduction alert",
        4380 | 4393 => "monthly test",
        4381 | 4394 => "exercise",
        4382 | 4395 => "operator-defined alert",
        4396 | 4397 => "public safety alert (EU-Alert level 4)",
        4398 | 4399 => "state or local test",
        4400 => "geo-fencing trigger",
        4411 | 4422 => "test of warnings for devices with no display",
        4401..=4421 => "warning for devices with no display",
        4357..=6399 => "public warning of a kind not yet defined",
        _ => return None,
    })
}
