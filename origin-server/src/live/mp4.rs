//! Writes a feed's frames as fragmented MP4, with AAC sound, for HLS and recordings.

use std::ops::Range;

use bytes::Bytes;
use mp4_atom::esds::{DecoderConfig, DecoderSpecific, EsDescriptor};
use mp4_atom::{
    Audio, Avc1, Avcc, Dinf, Dref, DrefEntry, Encode, Esds, Ftyp, Hdlr, Mdat, Mdhd, Mdia, Mfhd, Minf, Moof, Moov, Mp4a,
    Mvex, Mvhd, Stbl, Stco, Stsd, Tfdt, Tfhd, Tkhd, Traf, Trak, Trex, Trun, TrunEntry, TrunSamples, Url, Visual,
};
use weir_wire::Bitrate;

use super::feed::{AAC_RATE, Codec, Feed, Lane};
use crate::store::ExactRate;

pub(super) const AAC_CODEC: &str = "mp4a.40.2";
const AAC: Lane = Lane::Sound(Codec::Aac);
const PICTURE_TRACK: u32 = 1;
const SOUND_TRACK: u32 = 2;
/// The sample flags of a frame that needs no other, and of one that does.
const INDEPENDENT: u32 = 0x0200_0000;
const DEPENDENT: u32 = 0x0101_0000;
const BOX_HEAD_BYTES: usize = 8;
const NAL_SPS: u8 = 7;
const NAL_PPS: u8 = 8;

pub(super) fn aac_bitrate(channels: u8) -> Bitrate {
    Bitrate::kbps(if channels > 1 { 96 } else { 64 })
}

/// The GOPs that are whole in picture and sound. Once the feed has ended, the last counts as it is.
pub(super) fn whole_gops(feed: &Feed) -> Range<u32> {
    let window = feed.window();
    let (start, newest) = (feed.title.gop_at(window.start), feed.title.gop_at(window.edge));
    let is_whole = |gop: u32| {
        let frames = (u64::from(gop) + 1) * u64::from(feed.rate.gop_frames());
        (feed.title.renditions.is_empty() || feed.held(Lane::Picture(0)).end >= frames)
            && (feed.title.audio.is_none() || feed.held(AAC).end >= aac_packet_at(feed, gop + 1))
    };
    let end = (start..=newest).rev().find(|&gop| window.ended || is_whole(gop)).map_or(start, |gop| gop + 1);
    if feed.is_empty() { start..start } else { start..end }
}

/// What comes before the fragments. `None` until the rendition has a keyframe.
pub(super) fn header(feed: &Feed, rendition: u8) -> Option<Vec<u8>> {
    let mut trak = Vec::new();
    if let Some(size) = feed.title.renditions.get(usize::from(rendition)) {
        let lane = Lane::Picture(rendition);
        let key =
            feed.segment(lane, feed.held(lane).end.checked_sub(1)?.checked_div(feed.rate.gop_frames().into())? as u32)?;
        let unit = |kind| units(&key.first()?.data).find(|unit| unit.first().is_some_and(|head| head & 0x1f == kind));
        let visual = Visual { data_reference_index: 1, width: size.width, height: size.height, ..Visual::default() };
        let avcc = Avcc::new(unit(NAL_SPS)?, unit(NAL_PPS)?).ok()?;
        let mut picture = track(PICTURE_TRACK, b"vide", feed.rate, Avc1 { visual, avcc, ..Avc1::default() }.into());
        (picture.tkhd.width, picture.tkhd.height) = (size.width.into(), size.height.into());
        picture.mdia.minf.vmhd = Some(Default::default());
        trak.push(picture);
    }
    if let Some(audio) = &feed.title.audio {
        let mut sound = track(SOUND_TRACK, b"soun", AAC_RATE, aac_entry(audio.channels).into());
        (sound.tkhd.volume, sound.mdia.minf.smhd) = (1.into(), Some(Default::default()));
        trak.push(sound);
    }
    let defaults =
        |trak: &Trak| Trex { track_id: trak.tkhd.track_id, default_sample_description_index: 1, ..Trex::default() };
    let mvex = Some(Mvex { mehd: None, trex: trak.iter().map(defaults).collect() });
    let mvhd = Mvhd { timescale: 1000, rate: 1.into(), volume: 1.into(), next_track_id: 3, ..Mvhd::default() };
    let compatible_brands = vec![b"iso6".into(), b"mp41".into()];
    let mut bytes = Vec::new();
    Ftyp { major_brand: b"iso6".into(), minor_version: 0, compatible_brands }.encode(&mut bytes).ok()?;
    Moov { mvhd, mvex, trak, ..Moov::default() }.encode(&mut bytes).ok()?;
    Some(bytes)
}

/// These GOPs of a rendition, and their sound. `None` if the feed does not hold them.
pub(super) fn fragments(feed: &Feed, rendition: u8, gops: Range<u32>) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    if !feed.title.renditions.is_empty() {
        let gop_frames = u64::from(feed.rate.gop_frames());
        let (first, end) = (u64::from(gops.start) * gop_frames, u64::from(gops.end) * gop_frames);
        let numbers = first..end.min(feed.held(Lane::Picture(0)).end);
        let sample = |number| {
            let flags = if number % gop_frames == 0 { INDEPENDENT } else { DEPENDENT };
            Some((with_lengths(&feed.frame(Lane::Picture(rendition), number)?), flags))
        };
        let samples: Vec<_> = numbers.map(sample).collect::<Option<_>>()?;
        fragment(PICTURE_TRACK, 2 * gops.start + 1, feed.rate, first, &samples, &mut bytes).ok()?;
    }
    let held = feed.held(AAC);
    let packets = aac_packet_at(feed, gops.start).max(held.start)..aac_packet_at(feed, gops.end).min(held.end);
    let samples: Vec<_> = packets.clone().map_while(|number| Some((feed.frame(AAC, number)?, INDEPENDENT))).collect();
    fragment(SOUND_TRACK, 2 * gops.start + 2, AAC_RATE, packets.start, &samples, &mut bytes).ok()?;
    Some(bytes).filter(|bytes| !bytes.is_empty())
}

/// Rounded up: the sound must reach a segment's end, or hls.js fetches the segment again at each switch.
fn aac_packet_at(feed: &Feed, gop: u32) -> u64 {
    (feed.title.gop_start(gop).as_secs() * AAC_RATE.fps()).ceil() as u64
}

fn fragment(
    track_id: u32,
    sequence_number: u32,
    rate: ExactRate,
    first: u64,
    samples: &[(Bytes, u32)],
    bytes: &mut Vec<u8>,
) -> mp4_atom::Result<()> {
    if samples.is_empty() {
        return Ok(());
    }
    let (duration, start) = (Some(rate.seconds), first * u64::from(rate.seconds));
    let entry = |(data, flags): &(Bytes, u32)| TrunEntry {
        duration,
        size: Some(data.len() as u32),
        flags: Some(*flags),
        cts: None,
    };
    let moof = |data_offset: usize| {
        let samples = TrunSamples::Explicit(samples.iter().map(entry).collect());
        let traf = vec![Traf {
            tfhd: Tfhd { track_id, default_base_is_moof: true, ..Tfhd::default() },
            tfdt: Some(Tfdt { base_media_decode_time: start }),
            trun: vec![Trun { data_offset: Some(data_offset as i32), samples }],
            ..Traf::default()
        }];
        let mut bytes = Vec::new();
        Moof { mfhd: Mfhd { sequence_number }, traf }.encode(&mut bytes).map(|()| bytes)
    };
    // The box names the offset of the data that follows it, so its own size must be found first.
    bytes.extend(moof(moof(0)?.len() + BOX_HEAD_BYTES)?);
    Mdat { data: samples.iter().map(|(data, _)| &data[..]).collect::<Vec<_>>().concat() }.encode(bytes)
}

fn track(track_id: u32, handler: &[u8; 4], rate: ExactRate, codec: mp4_atom::Codec) -> Trak {
    let dinf = Dinf { dref: Dref { entries: vec![DrefEntry::Url(Url::default())] } };
    let stbl = Stbl { stsd: Stsd { codecs: vec![codec] }, stco: Some(Stco::default()), ..Stbl::default() };
    let mdia = Mdia {
        mdhd: Mdhd { timescale: rate.frames, language: "und".into(), ..Mdhd::default() },
        hdlr: Hdlr { handler: handler.into(), name: String::new() },
        minf: Minf { dinf, stbl, ..Minf::default() },
    };
    Trak { tkhd: Tkhd { track_id, enabled: true, in_movie: true, ..Tkhd::default() }, mdia, ..Trak::default() }
}

/// AAC-LC at 48 kHz, in the numbers of ISO 14496-1 and -3.
fn aac_entry(channels: u8) -> Mp4a {
    let bitrate = aac_bitrate(channels).as_bps() as u32;
    let dec_config = DecoderConfig {
        object_type_indication: 0x40,
        stream_type: 5,
        max_bitrate: bitrate,
        avg_bitrate: bitrate,
        dec_specific: Some(DecoderSpecific { profile: 2, freq_index: 3, chan_conf: channels, raw: Vec::new() }),
        ..DecoderConfig::default()
    };
    let sample_rate = (AAC_RATE.frames as u16).into();
    Mp4a {
        audio: Audio { data_reference_index: 1, channel_count: channels.into(), sample_size: 16, sample_rate },
        esds: Esds { es_desc: EsDescriptor { es_id: SOUND_TRACK as u16, dec_config, ..EsDescriptor::default() } },
        btrt: None,
        taic: None,
    }
}

/// The NAL units of a frame in Annex B. None ends in a zero, so zeros belong to the next start code.
fn units(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    let next = move || {
        let end = rest.windows(3).position(|bytes| bytes == [0, 0, 1]);
        let unit = &rest[..end.or((!rest.is_empty()).then_some(rest.len()))?];
        rest = end.map_or(&[], |end| &rest[end + 3..]);
        Some(&unit[..unit.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)])
    };
    std::iter::from_fn(next).filter(|unit| !unit.is_empty())
}

fn with_lengths(frame: &[u8]) -> Bytes {
    let mut bytes = Vec::with_capacity(frame.len() + 16);
    for unit in units(frame) {
        bytes.extend((unit.len() as u32).to_be_bytes());
        bytes.extend(unit);
    }
    bytes.into()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn units_are_found_behind_short_and_long_start_codes(given in vec((any::<bool>(), vec(1..=255u8, 1..20)), 0..6)) {
            let coded = given.iter().flat_map(|(long, unit)| [&[0, 0, 0, 1][usize::from(!long)..], unit].concat());
            let frame: Vec<u8> = coded.collect();
            prop_assert!(units(&frame).eq(given.iter().map(|(_, unit)| &unit[..])));
        }
    }
}
