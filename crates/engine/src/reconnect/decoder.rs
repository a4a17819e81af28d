//! Whether to rebuild the decoders or give them up. Browsers close a decoder that fails and reclaim one that is idle,
//! and a broken one may take frames and report nothing.

use weir_wire::{Instant, Span};

/// Decoders are rebuilt this many times in a row, each within [`FAILURE_WINDOW`] of the one before.
const MAX_REBUILDS: u32 = 3;
const FAILURE_WINDOW: Span = Span::millis(10_000);
/// The video decoder owes its first frame this long after it has been flushed, or fed [`MAX_DECODER_DELAY`] frames.
const FIRST_FRAME_TIMEOUT: Span = Span::millis(4000);
const MAX_DECODER_DELAY: u32 = 8;

/// What to do about a decoder's failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecoderRecovery {
    /// Nothing: this is the failure that was just reported, met again by a frame that was already on its way.
    Ignore,
    /// Make new decoders, and go on from the playhead.
    Rebuild,
    /// This browser cannot decode the title.
    GiveUp,
}

/// Counts the failures of a player's decoders, and waits for the first video frame.
#[derive(Debug, Default)]
pub struct DecoderHealth {
    failures: u32,
    last_failure: Option<Instant>,
    first_frame: FirstFrame,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum FirstFrame {
    NotDue { fed: u32 },
    DueBy(Instant),
    Decoded,
}

impl Default for FirstFrame {
    fn default() -> Self {
        Self::NotDue { fed: 0 }
    }
}

impl DecoderHealth {
    /// The audio or the video decoder failed, or refused its input.
    pub fn handle_failure(&mut self, now: Instant) -> DecoderRecovery {
        match self.last_failure.replace(now).map(|last| now - last) {
            Some(Span::ZERO) => return DecoderRecovery::Ignore,
            Some(since) if since <= FAILURE_WINDOW => self.failures = self.failures.saturating_add(1),
            _ => self.failures = 1,
        }
        if self.failures > MAX_REBUILDS { DecoderRecovery::GiveUp } else { DecoderRecovery::Rebuild }
    }

    /// The video decoder was given a frame.
    pub fn handle_input(&mut self, now: Instant) {
        self.count_fed(now, 1);
    }

    /// The video decoder was told to give up the frames that it holds.
    pub fn handle_flush(&mut self, now: Instant) {
        self.count_fed(now, MAX_DECODER_DELAY);
    }

    /// The video decoder was emptied, so it owes nothing.
    pub fn handle_reset(&mut self) {
        if self.first_frame != FirstFrame::Decoded {
            self.first_frame = FirstFrame::default();
        }
    }

    /// A frame came out of the video decoder.
    pub fn handle_decoded(&mut self) {
        self.first_frame = FirstFrame::Decoded;
    }

    /// Whether the video decoder has never given a frame, and should have by now.
    pub fn is_unresponsive(&self, now: Instant) -> bool {
        matches!(self.first_frame, FirstFrame::DueBy(deadline) if now > deadline)
    }

    fn count_fed(&mut self, now: Instant, frames: u32) {
        self.first_frame = match self.first_frame {
            FirstFrame::NotDue { fed } if fed + frames < MAX_DECODER_DELAY => FirstFrame::NotDue { fed: fed + frames },
            FirstFrame::NotDue { .. } => FirstFrame::DueBy(now + FIRST_FRAME_TIMEOUT),
            settled => settled,
        };
    }
}
