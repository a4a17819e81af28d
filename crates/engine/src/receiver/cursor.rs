//! The place of the next frame to decode.

use weir_wire::{FrameKind, MediaTime, VideoFrame, is_alternate};

use super::take::Take;

#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub gop: u32,
    pub take: Option<u8>,
    pub serial: usize,
    pub references: u8,
    /// The alternate that the decoder can go on with, since it has had all of it up to this GOP.
    pub open: Option<u8>,
    pub rewound: Option<Rewound>,
}

/// The cursor has gone back to a keyframe, in order to show a later GOP.
#[derive(Clone, Copy)]
pub(super) struct Rewound {
    pub gop: u32,
    /// Earlier pictures are not shown.
    pub shown_from: MediaTime,
}

impl Cursor {
    pub fn at(gop: u32) -> Self {
        Self { gop, ..Self::default() }
    }

    /// At the last keyframe of `take`.
    pub fn rewound_to(take: &Take, rewound: Rewound) -> Option<Self> {
        let (key, _) = take.whole_frames(take.links.last_key?.into()).next()?;
        let (serial, references) = (key.serial.into(), key.references);
        Some(Self { take: Some(take.number), serial, references, rewound: Some(rewound), ..Self::at(take.gop) })
    }

    /// The GOP that is being shown, or is about to be.
    pub fn shown_gop(&self) -> u32 {
        self.rewound.map_or(self.gop, |rewound| rewound.gop)
    }

    pub fn pass(&mut self, frame: &VideoFrame) {
        self.serial = usize::from(frame.serial) + 1;
        self.references = frame.references.saturating_add(u8::from(frame.kind != FrameKind::Disposable));
        if frame.last {
            let gop = self.gop.saturating_add(1);
            let open = Some(frame.rendition).filter(|&encoding| is_alternate(encoding));
            *self = Self { open, rewound: self.rewound.filter(|rewound| gop < rewound.gop), ..Self::at(gop) };
        }
    }
}
