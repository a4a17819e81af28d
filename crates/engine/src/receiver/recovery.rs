//! Rebuilds lost media packets from parity.

use weir_wire::{Block, MAX_BLOCK_PACKETS};

use crate::fec::shard;

/// The newest packets that are kept: two of the largest blocks.
const WINDOW: usize = 4 * MAX_BLOCK_PACKETS as usize;

#[derive(Clone, Default)]
struct Kept {
    number: Option<u32>,
    bytes: Vec<u8>,
}

pub(super) struct Recovery {
    packets: Vec<Kept>,
}

impl Default for Recovery {
    fn default() -> Self {
        Self { packets: vec![Kept::default(); WINDOW] }
    }
}

impl Recovery {
    /// Remembers a media body or a parity shard.
    pub fn keep(&mut self, number: u32, bytes: &[u8]) {
        let kept = &mut self.packets[number as usize % WINDOW];
        kept.number = Some(number);
        bytes.clone_into(&mut kept.bytes);
    }

    /// Takes parity packet `number`, and gives the bodies that it rebuilds.
    pub fn accept(&mut self, number: u32, block: Block, shard: &[u8]) -> Vec<Vec<u8>> {
        self.keep(number, shard);
        let first_parity = number - u32::from(block.index);
        let data = first_parity - u32::from(block.data)..first_parity;
        let missing: Vec<u32> = data.clone().filter(|&number| self.get(number).is_none()).collect();
        let shards: Vec<_> = (0..block.parity).map(|index| self.get(first_parity.wrapping_add(index.into()))).collect();
        if missing.is_empty() || shards.iter().flatten().count() < missing.len() {
            return Vec::new();
        }
        let bodies: Vec<_> = data.map(|number| self.get(number)).collect();
        let rebuilt = shard::rebuild(&bodies, &shards).unwrap_or_default();
        missing.iter().zip(&rebuilt).for_each(|(&number, body)| self.keep(number, body));
        rebuilt
    }

    fn get(&self, number: u32) -> Option<&[u8]> {
        let kept = &self.packets[number as usize % WINDOW];
        (kept.number == Some(number)).then_some(&kept.bytes)
    }
}
