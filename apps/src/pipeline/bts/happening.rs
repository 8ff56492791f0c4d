//! What the common and the dedicated channels give.

use campon_l2::signalling::Assignment;
use campon_l3::Input;
use campon_phy::source::Burst;
use campon_phy::source::gsmtap::Packet;
use campon_phy::{Block, Observation};

/// What the channels have for the layers above, and for the air.
pub(super) enum Happening {
    Synchronised(u8),
    Broadcast(Block),
    Side(Observation),
    Engine(Input),
    Assigned(u8, Assignment),
    Packet(Packet),
    Transmit(Burst),
}
