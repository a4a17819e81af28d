//! What the Sender and the store rely on in a GOP of the quick ladder, whichever encoder has made it.

use weir_wire::FrameKind;

use crate::Malformed;
use crate::h264::{NAL_PPS, NAL_SPS, to_annex_b, units};
use crate::mp4::Packet;

/// `profile_idc` of the High profile.
const HIGH_PROFILE: u8 = 100;

/// Checks a GOP of H.264 for at most this `level`, and counts the frames that no other needs.
pub fn check_gop(packets: &[Packet], level: u8) -> Result<usize, Malformed> {
    let require = |holds: bool, fault| holds.then_some(()).ok_or(fault);
    let (mut disposable, mut last_reference) = (0, i64::MIN);
    for (place, packet) in packets.iter().enumerate() {
        let mut frame = packet.data.to_vec();
        let kind = to_annex_b(&mut frame)?;
        require((kind == FrameKind::Key) == (place == 0), "its keyframes are not where they were asked for")?;
        if place == 0 {
            let unit_of = |wanted| units(&frame).find(|unit| unit[0] & 0x1f == wanted);
            let sps = unit_of(NAL_PPS).and(unit_of(NAL_SPS)).ok_or("a keyframe lacks its parameter sets")?;
            let fits = matches!(sps, &[_, ..=HIGH_PROFILE, _, own_level, ..] if own_level <= level);
            require(fits, "its profile or level is higher than was asked for")?;
        }
        require(place == 0 || packet.shown > packets[0].shown, "its GOPs are open")?;
        if kind == FrameKind::Disposable {
            disposable += 1;
        } else {
            require(std::mem::replace(&mut last_reference, packet.shown) < packet.shown, "it refers to B frames")?;
        }
        let shown_before = packets.iter().filter(|other| other.shown < packet.shown).count();
        require(shown_before + 1 >= place, "it reorders by more than one frame")?;
    }
    Ok(disposable)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::h264::with_lengths;

    /// Each word is a frame in decode order: its kind, with `b` unreferenced, and its place in display order.
    fn check(gop: &str) -> Result<usize, Malformed> {
        let packet = |word: &str| {
            let frame: &[u8] = match &word[..1] {
                "I" => &[0, 0, 1, 0x67, 100, 0, 31, 1, 0, 0, 1, 0x68, 1, 0, 0, 1, 0x65, 1],
                "L" => &[0, 0, 1, 0x67, 100, 0, 40, 1, 0, 0, 1, 0x68, 1, 0, 0, 1, 0x65, 1],
                "i" => &[0, 0, 1, 0x65, 1],
                "b" => &[0, 0, 1, 0x01, 1],
                _ => &[0, 0, 1, 0x41, 1],
            };
            Packet { data: with_lengths(frame), shown: word[1..].parse().unwrap() }
        };
        check_gop(&gop.split(' ').map(packet).collect::<Vec<_>>(), 31)
    }

    #[test]
    fn each_departure_is_named() {
        assert_eq!(check("I0 P4 b1 b2 b3 P5"), Ok(3));
        for (gop, words) in [
            ("P0 P1", "keyframes"),
            ("I0 P1 I2", "keyframes"),
            ("i0 P1", "parameter sets"),
            ("L0 P1", "level"),
            ("I1 b0 P2", "open"),
            ("I0 P4 B2 b1 b3", "refers to B"),
            ("I0 P3 b2 b1", "reorders"),
        ] {
            assert!(check(gop).is_err_and(|fault| fault.contains(words)), "{gop}: {:?}", check(gop));
        }
    }
}
