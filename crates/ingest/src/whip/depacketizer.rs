//! Makes H.264 frames of RTP packets (RFC 6184), and passes on only those that decode without damage.
//!
//! str0m's own depacketizer times a whole frame and not a gap, so it would either hold video for seconds after a loss
//! or drop the keyframes of a thin link.

use std::time::Instant;

use super::reorder::Rtp;

const SLICE: u8 = 1;
const IDR_SLICE: u8 = 5;
const SPS: u8 = 7;
const PPS: u8 = 8;
const STAP_A: u8 = 24;
const FU_A: u8 = 28;
const TYPE_BITS: u8 = 0x1f;
const FU_START: u8 = 0x80;
const FU_END: u8 = 0x40;
const START_CODE: [u8; 4] = [0, 0, 0, 1];
/// A larger frame counts as lost.
const MAX_FRAME_BYTES: usize = 8 << 20;

pub(super) struct Frame {
    pub timestamp: u32,
    pub is_key: bool,
    /// None is empty, and a keyframe has its parameter sets.
    pub units: Vec<Vec<u8>>,
    /// When its first packet arrived.
    pub began: Instant,
}

impl Frame {
    pub fn to_annex_b(&self) -> Vec<u8> {
        self.units.iter().flat_map(|unit| [&START_CODE, &unit[..]]).collect::<Vec<&[u8]>>().concat()
    }
}

#[derive(Default)]
pub(super) struct Depacketizer {
    /// The timestamp and arrival of the frame that is being gathered.
    current: Option<(u32, Instant)>,
    units: Vec<Vec<u8>>,
    /// The NAL unit whose last fragment is still to come.
    fragments: Option<Vec<u8>>,
    bytes: usize,
    /// Whether packets were lost just before `units`.
    follows_loss: bool,
    /// The latest SPS and PPS, for a publisher that does not repeat them.
    parameter_sets: [Option<Vec<u8>>; 2],
    /// Whether all frames since the last keyframe have been passed on.
    is_decodable: bool,
}

impl Depacketizer {
    pub fn needs_keyframe(&self) -> bool {
        !self.is_decodable
    }

    /// Forgets the frame so far, and passes nothing on until a keyframe.
    pub fn note_loss(&mut self) {
        *self =
            Self { parameter_sets: std::mem::take(&mut self.parameter_sets), follows_loss: true, ..Self::default() };
    }

    /// Takes packets in order, and gives the frames that each completes.
    pub fn push(&mut self, packet: &Rtp) -> impl Iterator<Item = Frame> + use<> {
        // A new timestamp ends a frame whose publisher did not mark its end.
        let unmarked = self.current.is_some_and(|(timestamp, _)| timestamp != packet.timestamp).then(|| self.finish());
        self.current.get_or_insert((packet.timestamp, packet.at));
        self.bytes += packet.payload.len();
        if self.bytes > MAX_FRAME_BYTES || self.unpack(&packet.payload).is_none() {
            self.note_loss();
        }
        [unmarked, packet.marker.then(|| self.finish())].into_iter().flatten().flatten()
    }

    fn unpack(&mut self, payload: &[u8]) -> Option<()> {
        match (payload.first()? & TYPE_BITS, payload) {
            (FU_A, [indicator, header, fragment @ ..]) => {
                if header & FU_START != 0 {
                    let unit = vec![indicator & !TYPE_BITS | header & TYPE_BITS];
                    self.fragments.replace(unit).is_none().then_some(())?;
                }
                self.fragments.as_mut()?.extend(fragment);
                self.units.extend(self.fragments.take_if(|_| header & FU_END != 0));
            }
            (STAP_A, [_, units @ ..]) => {
                let mut rest = units;
                while let Some((&length, after)) = rest.split_first_chunk() {
                    let unit;
                    (unit, rest) = after.split_at_checked(u16::from_be_bytes(length).into())?;
                    self.units.extend((!unit.is_empty()).then(|| unit.into()));
                }
            }
            (..STAP_A, _) => self.units.push(payload.into()),
            _ => return None,
        }
        Some(())
    }

    fn finish(&mut self) -> Option<Frame> {
        if self.fragments.is_some() {
            self.note_loss();
        }
        let (timestamp, began) = self.current.take()?;
        let (units, follows_loss) = (std::mem::take(&mut self.units), std::mem::take(&mut self.follows_loss));
        self.bytes = 0;
        let find = |kinds: &[u8]| units.iter().find(|unit| kinds.contains(&(unit[0] & TYPE_BITS)));
        let own_sets = [find(&[SPS]), find(&[PPS])];
        for (kept, own) in self.parameter_sets.iter_mut().zip(own_sets).filter(|(_, own)| own.is_some()) {
            *kept = own.cloned();
        }
        let slice = find(&[SLICE, IDR_SLICE])?;
        let is_key = slice[0] & TYPE_BITS == IDR_SLICE;
        let adds_sets = is_key && own_sets.contains(&None);
        if is_key {
            // A frame's first slice starts at macroblock 0, which is coded as one set bit.
            let is_whole = slice.get(1).is_some_and(|byte| byte & 0x80 != 0);
            // New parameter sets may have been among the lost packets.
            self.is_decodable = is_whole && !(adds_sets && follows_loss) && !self.parameter_sets.contains(&None);
        }
        let added = self.parameter_sets.iter().flatten().filter(|_| adds_sets);
        self.is_decodable.then(|| Frame { timestamp, is_key, units: added.cloned().chain(units).collect(), began })
    }
}

#[cfg(test)]
pub(super) mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    const SETS: [&[u8]; 2] = [&[0x67, 66, 0, 30], &[0x68, 1]];

    /// A frame of two slices that hold `number`, and its payloads: of all three kinds, if it is a keyframe.
    pub fn frame(number: u8, is_key: bool) -> (Vec<u8>, Vec<Vec<u8>>) {
        let kind = if is_key { IDR_SLICE } else { SLICE };
        let slices = [vec![0x60 | kind, 0x80, number, 1, 2, 3], vec![0x60 | kind, 0x40, number]];
        let sets = SETS.iter().filter(|_| is_key).map(|set| set.to_vec());
        let data = sets.chain(slices.clone()).flat_map(|unit| [&START_CODE, &unit[..]].concat()).collect();
        let aggregate = is_key.then(|| [&[STAP_A, 0, 4], SETS[0], &[0, 2], SETS[1]].concat());
        let fragments = [FU_START, 0, FU_END].into_iter().zip(slices[0][1..].chunks(2));
        let fragments = fragments.map(|(place, bytes)| [&[0x60 | FU_A, place | kind], bytes].concat());
        (data, aggregate.into_iter().chain(fragments).chain([slices[1].clone()]).collect())
    }

    fn rtp(timestamp: u32, marker: bool, payload: &[u8]) -> Rtp {
        Rtp { number: 0, timestamp, marker, payload: payload.into(), at: Instant::now() }
    }

    #[test]
    fn parameter_sets_that_come_once_are_put_in_each_keyframe_and_a_frame_needs_no_marker() {
        let ((data, payloads), mut depacketizer) = (frame(0, true), Depacketizer::default());
        let mut packets = vec![rtp(0, true, &payloads[0])];
        packets.extend((1..=3).flat_map(|time| payloads[1..].iter().map(move |payload| rtp(time, false, payload))));
        let frames: Vec<_> = packets.iter().flat_map(|packet| depacketizer.push(packet)).collect();
        assert_eq!(
            frames.iter().map(|frame| (frame.timestamp, frame.to_annex_b())).collect::<Vec<_>>(),
            [(1, data.clone()), (2, data)]
        );
    }

    proptest! {
        #[test]
        fn exactly_the_frames_that_are_whole_back_to_a_keyframe_come_out(lost in vec(0..84usize, 0..6)) {
            let (mut depacketizer, mut place, mut is_decodable) = (Depacketizer::default(), 0, false);
            for number in 0..20 {
                let is_key = number % 5 == 0;
                let ((data, payloads), mut out) = (frame(number, is_key), Vec::new());
                is_decodable |= is_key;
                for (index, payload) in payloads.iter().enumerate() {
                    if lost.contains(&place) {
                        is_decodable = false;
                        depacketizer.note_loss();
                    } else {
                        out.extend(depacketizer.push(&rtp(number.into(), index + 1 == payloads.len(), payload)));
                    }
                    place += 1;
                }
                let out: Vec<_> = out.into_iter().map(|frame| (frame.is_key, frame.to_annex_b())).collect();
                prop_assert_eq!(out, Vec::from_iter(is_decodable.then_some((is_key, data))));
                prop_assert_eq!(depacketizer.needs_keyframe(), !is_decodable);
            }
        }

        #[test]
        fn any_payloads_give_a_keyframe_first_or_nothing(packets in vec((0..3u32, any::<bool>(), vec(any::<u8>(), 0..6)), 0..200)) {
            let mut depacketizer = Depacketizer::default();
            let frames = packets.iter().flat_map(|(time, marker, payload)| depacketizer.push(&rtp(*time, *marker, payload)));
            prop_assert!(frames.collect::<Vec<_>>().first().is_none_or(|frame| frame.is_key));
        }
    }
}
