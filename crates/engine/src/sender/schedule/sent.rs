//! What the Sender remembers of the GOPs in the player's buffer.

use std::collections::VecDeque;

use super::encodings::Order;

/// The most GOPs remembered.
const MAX_GOPS: usize = 256;

/// A GOP's newest take.
#[derive(Clone, Copy, Default)]
pub(super) struct SentGop {
    pub rendition: u8,
    /// Of its last frames.
    pub encoding: u8,
    pub take: u8,
    pub bytes: usize,
    /// Its first frames need those of the GOP before.
    pub continues: bool,
    /// Its tail was dropped, so the next GOP cannot go on from it.
    pub is_cut: bool,
    /// The player asked for only its reference frames.
    pub is_thinned: bool,
}

#[derive(Default)]
pub(super) struct SentGops {
    first: u32,
    gops: VecDeque<SentGop>,
    /// GOPs before `first` were sent in this epoch, and their take numbers are lost.
    has_forgotten: bool,
}

impl SentGops {
    pub fn starting_at(first: u32) -> Self {
        Self { first, ..Self::default() }
    }

    pub fn first(&self) -> u32 {
        self.first
    }

    /// The first GOP that has not been sent.
    pub fn frontier(&self) -> u32 {
        self.first + self.gops.len() as u32
    }

    pub fn get(&self, gop: u32) -> Option<SentGop> {
        self.gops.get(gop.checked_sub(self.first)? as usize).copied()
    }

    fn get_mut(&mut self, gop: u32) -> Option<&mut SentGop> {
        self.gops.get_mut(gop.checked_sub(self.first)? as usize)
    }

    /// Whether the player will be able to decode the frames of `encoding` that go on into `gop` from the one before.
    pub fn leads_into(&self, gop: u32, encoding: u8) -> bool {
        gop.checked_sub(1)
            .and_then(|before| self.get(before))
            .is_some_and(|sent| sent.encoding == encoding && !sent.is_cut)
    }

    /// Whether a further take of `gop` would have a number of its own.
    pub fn has_number_for(&self, gop: u32) -> bool {
        self.get(gop).map_or(gop >= self.first || !self.has_forgotten, |sent| sent.take < u8::MAX)
    }

    /// What the GOPs from `gop` on hold.
    pub fn bytes_from(&self, gop: u32) -> usize {
        self.gops.iter().skip(gop.saturating_sub(self.first) as usize).map(|sent| sent.bytes).sum()
    }

    pub fn cut(&mut self, gop: u32) {
        self.get_mut(gop).into_iter().for_each(|sent| sent.is_cut = true);
    }

    /// Notes that a GOP's take goes on in the encoding of `order`.
    pub fn amend(&mut self, order: &Order) {
        if let Some(sent) = self.get_mut(order.gop) {
            (sent.rendition, sent.encoding) = (order.rendition, order.encoding);
        }
    }

    /// Notes a new take, and gives its number.
    pub fn record(&mut self, order: &Order, bytes: usize, continues: bool) -> u8 {
        let Order { gop, rendition, encoding, is_thinned, .. } = *order;
        let new = SentGop { rendition, encoding, take: 0, bytes, continues, is_cut: false, is_thinned };
        // Pre-roll may come before the epoch's first GOP.
        while gop < self.first {
            self.gops.push_front(SentGop { is_cut: true, ..SentGop::default() });
            self.first -= 1;
        }
        if let Some(sent) = self.get_mut(gop) {
            *sent = SentGop { take: sent.take.saturating_add(1), ..new };
            return sent.take;
        }
        if gop != self.frontier() {
            *self = Self { has_forgotten: true, ..Self::starting_at(gop) };
        } else if self.gops.len() >= MAX_GOPS {
            self.gops.pop_front();
            (self.first, self.has_forgotten) = (self.first + 1, true);
        }
        self.gops.push_back(new);
        0
    }
}
