//! Finds CEA-608 captions within video frames, without decoding them, and writes the first channel, CC1, as a Scenarist
//! (SCC) file. Making text of its byte pairs is left to ffmpeg.

use memchr::memmem::{find, find_iter};
use weir_wire::Span;

/// ATSC A/53 part 4, which has the same form in MPEG-2's user data and in the SEI of H.264 and HEVC.
const ATSC: &[u8] = b"GA94\x03";
/// The user data in which a DVD has the captions of a whole GOP.
const DVD: &[u8] = b"\0\0\x01\xb2CC\x01\xf8";
/// Two pairs for each of 30 frames a second, for a day. Further ones are dropped.
const MAX_PAIRS: usize = 2 * 30 * 86_400;
/// ffmpeg takes a frame of an SCC time to last this many milliseconds.
const SCC_FRAME_MILLIS: i64 = 33;

type Pair = [u8; 2];

/// Whether some bytes of a video stream carry captions, or the padding that is sent between them.
pub fn is_carried(bytes: &[u8]) -> bool {
    !first_field(bytes).is_empty()
}

/// The pairs of field 1, which holds the channels CC1 and CC2.
fn first_field(frame: &[u8]) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for at in find_iter(frame, ATSC) {
        let [flags, _, rest @ ..] = &frame[at + ATSC.len()..] else { continue };
        let count = if flags & 0x40 == 0 { 0 } else { usize::from(flags & 0x1f) };
        // The low bits of each triple's first byte say that it is valid, and of field 1.
        let valid = rest.as_chunks().0.iter().take(count).filter(|[kind, _, _]| kind & 7 == 4);
        pairs.extend(valid.map(|&[_, first, second]| [first, second]));
    }
    if let Some([flags, rest @ ..]) = find(frame, DVD).map(|at| &frame[at + DVD.len()..]) {
        // Each frame has a triple for either field, and the flag tells which comes first.
        let triples = rest.as_chunks().0.iter().take_while(|[kind, _, _]| kind & 0xfe == 0xfe);
        pairs
            .extend(triples.skip(usize::from(flags & 0x80 == 0)).step_by(2).map(|&[_, first, second]| [first, second]));
    }
    pairs
}

/// The captions of a video stream so far.
#[derive(Default)]
pub struct Captions(Vec<(Span, Pair)>);

impl Captions {
    /// Frames may come in decode order. `time` is when this one is shown.
    pub fn add(&mut self, time: Span, frame: &[u8]) {
        // The top bit of each byte is its parity.
        let sent = first_field(frame).into_iter().filter(|[first, second]| (first | second) & 0x7f != 0);
        self.0.extend(sent.map(|pair| (time, pair)).take(MAX_PAIRS - self.0.len()));
    }

    /// `end` is when the last caption is erased, if it is still up.
    pub fn into_scc(mut self, end: Span) -> String {
        const ERASE: Pair = [0x94, 0x2c];
        self.0.sort_by_key(|&(time, _)| time);
        let (mut is_channel_1, mut is_text_service) = (true, false);
        // Characters belong to the channel and the service of the command before them.
        self.0.retain(|&(_, pair)| {
            let [first, second] = pair.map(|byte| byte & 0x7f);
            if (0x10..0x20).contains(&first) {
                is_channel_1 = first < 0x18;
            }
            match [first, second] {
                [0x14, 0x2a | 0x2b] => is_text_service = true,
                [0x14, 0x20 | 0x25..=0x27 | 0x29] => is_text_service = false,
                _ => {}
            }
            is_channel_1 && !is_text_service
        });
        self.0.push((self.0.last().map_or(end, |&(last, _)| last.max(end)), ERASE));
        let mut file = String::from("Scenarist_SCC V1.0\n\n");
        for run in self.0.chunk_by(|a, b| a.0 == b.0) {
            let millis = run[0].0.as_micros().max(0) / 1000;
            let (seconds, frames) = (millis / 1000, millis % 1000 / SCC_FRAME_MILLIS);
            let words: Vec<_> = run.iter().map(|(_, [first, second])| format!("{first:02x}{second:02x}")).collect();
            let (hours, minutes) = (seconds / 3600, seconds / 60 % 60);
            file += &format!("{hours:02}:{minutes:02}:{:02}:{frames:02}\t{}\n\n", seconds % 60, words.join(" "));
        }
        file
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn atsc(triples: &[[u8; 3]]) -> Vec<u8> {
        [ATSC, &[0x40 | triples.len() as u8, 0xff], triples.as_flattened(), &[0xff]].concat()
    }

    #[test]
    fn only_cc1_is_kept_and_in_the_order_shown() {
        let mut captions = Captions::default();
        captions.add(Span::millis(1100), &atsc(&[[0xfc, 0x1c, 0x20], [0xfc, 0xd9, 0xd9], [0xfc, 0x94, 0x2f]]));
        captions.add(Span::millis(1000), &atsc(&[[0xfc, 0x94, 0x20], [0xfd, 0xda, 0xda], [0xfc, 0xc8, 0xe9]]));
        captions.add(Span::millis(1200), &atsc(&[[0xfc, 0x80, 0x80], [0xf8, 0xda, 0xda], [0xfe, 0xda, 0xda]]));
        captions.add(Span::millis(1300), &atsc(&[[0xfc, 0x94, 0x2a], [0xfc, 0xda, 0xda]]));
        let lines = "00:00:01:00\t9420 c8e9\n\n00:00:01:03\t942f\n\n01:00:01:00\t942c\n\n";
        assert_eq!(captions.into_scc(Span::secs(3601.0)), format!("Scenarist_SCC V1.0\n\n{lines}"));
    }

    #[test]
    fn a_dvd_says_which_field_comes_first() {
        let gop = |flags: u8| [DVD, &[flags, 0xff, 1, 2, 0xfe, 3, 4, 0xff, 5, 6, 0xfe, 7, 8, 0, 0, 1]].concat();
        assert_eq!([first_field(&gop(0x84)), first_field(&gop(0x04))], [[[1, 2], [5, 6]], [[3, 4], [7, 8]]]);
    }

    proptest! {
        #[test]
        fn no_frame_gives_more_pairs_than_it_has_room_for(is_dvd: bool, rest in vec(any::<u8>(), 0..120)) {
            let frame = [if is_dvd { DVD } else { ATSC }, &rest].concat();
            prop_assert!(first_field(&frame).len() <= rest.len() / 3);
        }
    }
}
