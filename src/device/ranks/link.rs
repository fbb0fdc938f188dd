//! What carries messages between ranks.

use bytemuck::{Pod, Zeroable};

/// What a rank tells all others in a roll call.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Answer {
    /// The bytes of its message, or of its error.
    pub length: u64,
    pub has_failed: u32,
    /// Flags that mean nothing here: see `Ranks::wish`.
    pub wishes: u32,
    /// A message to all ranks, if it fits.
    pub short: [u8; 64],
}

/// The lists of messages have an entry for each rank, and each of `incoming` has the length of what comes.
/// `meanwhile` runs with the messages under way, and must send none itself.
pub trait Link: Send + Sync {
    /// Every rank's answer. While a rank that has failed waits here, it returns an empty message for each that a
    /// neighbour sends it, so that the neighbour gets here too.
    fn roll_call(&self, own: Answer) -> Vec<Answer>;

    /// Carries the messages that a roll call has just announced.
    fn transfer(&self, outgoing: &[&[u8]], incoming: &mut [Vec<u8>], meanwhile: &mut dyn FnMut());

    /// Carries messages between the ranks that have any for each other, with no roll call. What a rank that has
    /// failed should have sent is left as it is.
    fn exchange(&self, outgoing: &[&[u8]], incoming: &mut [Vec<u8>], meanwhile: &mut dyn FnMut());
}
