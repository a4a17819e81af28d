//! What the Receiver tells its shell to do.

use weir_wire::{ErrorKind, MediaTime, Span, Speed, Title};

/// A picture is seen about one refresh of the screen after its [`Output::Show`].
pub const SCREEN_DELAY: Span = Span::millis(16);

/// How far past the playhead [`Output::DecodeAudio`] may reach, and so how much decoded audio a shell must hold.
pub const MAX_AUDIO_AHEAD: Span = Span::millis(10_000);

/// One instruction to the shell. They are to be carried out in order.
#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    /// Send this datagram.
    Datagram(Vec<u8>),
    /// Write these bytes to the control stream.
    Control(Vec<u8>),
    /// The origin described the title: set up the decoders.
    Opened(Title),
    /// Drop all that is in the decoders, every decoded picture and all queued audio. The picture on screen stays.
    Reset,
    /// Give a frame to the video decoder, and call [`Receiver::handle_decoded`](crate::Receiver::handle_decoded) when
    /// its picture comes out. A keyframe carries its parameter sets, and may be of a new encoding.
    DecodeVideo {
        /// Identifies the picture.
        time: MediaTime,
        /// Whether decoding can start here.
        key: bool,
        /// Index into [`Title::renditions`], or one of the alternates that the shell has accepted.
        rendition: u8,
        /// H.264 in Annex B, unless it is an alternate's.
        data: Vec<u8>,
    },
    /// Make the video decoder give up the pictures it holds. A keyframe comes next, if anything.
    FlushVideo,
    /// Decode an Opus packet, and queue its audio for `time`. A packet may be missing between two of these.
    DecodeAudio {
        /// When its first sample is due.
        time: MediaTime,
        /// One Opus packet.
        data: Vec<u8>,
    },
    /// Draw this decoded picture now, and free it.
    Show(MediaTime),
    /// Free this decoded picture unseen; of two with this time, the newer.
    Discard(MediaTime),
    /// Play the queued audio from here on.
    StartSound {
        /// What would be audible now. It lies before the playhead if that is waiting for the speaker.
        position: MediaTime,
        /// How fast it moves.
        speed: Speed,
    },
    /// Go on at this speed, with the same pitch and no break.
    TrimSound(Speed),
    /// Fall silent, and keep the queued audio.
    StopSound,
    /// Tell the page.
    Event(Event),
}

/// A change that a page wants to know about.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// After opening or a seek, the exact frame is on screen and playing could start.
    Ready,
    /// The playhead began to move.
    Playing,
    /// The playhead stopped for want of media.
    Waiting,
    /// The playhead reached the end.
    Ended,
    /// The origin is full, and holds this viewer in line.
    Queued {
        /// 1 is next.
        place: u32,
    },
    /// The session is over.
    Failed {
        /// A stable name for the cause.
        kind: ErrorKind,
        /// The cause and the cure, for people.
        message: String,
    },
}
