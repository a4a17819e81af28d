//! Writes the `ftyp` and `moov` that come before the fragments.

use mp4_atom::esds::{DecoderConfig, DecoderSpecific, EsDescriptor};
use mp4_atom::{
    Audio, Avc1, Avcc, Codec, Dinf, Dref, DrefEntry, Edts, Elst, ElstEntry, Encode, Esds, FixedPoint, Ftyp, Hdlr, Mdhd,
    Mdia, Mehd, Minf, Moov, Mp4a, Mvex, Mvhd, Result, Stbl, Stco, Stsd, Tkhd, Trak, Trex, Url, Visual,
};
use weir_wire::{Rendition, Span};

use super::{Track, parse_header};
use crate::codec::{AAC_RATE, AudioCodec};
use crate::h264::{NAL_PPS, NAL_SPS, units};

/// The header of one track alone, from the one in which ffmpeg put it at index `index`.
pub fn track_header(track: &Track, encoded: &[u8], index: usize) -> Result<Vec<u8>> {
    let (file_type, mut movie) = parse_header(encoded)?;
    (movie.trak, movie.udta) = (movie.trak.into_iter().skip(index).take(1).collect(), None);
    for trak in &mut movie.trak {
        (trak.tkhd.track_id, trak.tkhd.enabled, trak.tkhd.duration) = (track.id(), true, 0);
        (trak.mdia.mdhd.timescale, trak.mdia.mdhd.duration) = (track.timescale, 0);
        trak.edts = Some(edit_list(track));
    }
    encode(file_type, movie, None)
}

/// One header for the tracks of all of these. It states the duration, so that players need not read to the end for it.
pub fn join_headers(headers: &[Vec<u8>], duration: Span) -> Result<Vec<u8>> {
    let Some((first, others)) = headers.split_first() else { return Ok(Vec::new()) };
    let (file_type, mut movie) = parse_header(first)?;
    for header in others {
        movie.trak.extend(parse_header(header)?.1.trak);
    }
    encode(file_type, movie, Some(duration))
}

/// The header of a feed's H.264, from a keyframe in Annex B, and of its AAC with so many channels.
pub fn live_header(video: Option<(Track, &Rendition, &[u8])>, channels: Option<u8>) -> Option<Vec<u8>> {
    let mut trak = Vec::new();
    if let Some((track, &Rendition { width, height, .. }, keyframe)) = video {
        let unit = |kind| units(keyframe).find(|unit| unit.first().is_some_and(|head| head & 0x1f == kind));
        let visual = Visual { data_reference_index: 1, width, height, ..Visual::default() };
        let avcc = Avcc::new(unit(NAL_SPS)?, unit(NAL_PPS)?).ok()?;
        let mut video = new_trak(track, b"vide", Avc1 { visual, avcc, ..Avc1::default() }.into());
        (video.tkhd.width, video.tkhd.height) = (width.into(), height.into());
        video.mdia.minf.vmhd = Some(Default::default());
        video.edts = (track.delay_ticks > 0).then(|| edit_list(&track));
        trak.push(video);
    }
    if let Some(channels) = channels {
        let track = Track::endless(AAC_RATE, None);
        let mut audio = new_trak(track, b"soun", aac_entry(track, channels).into());
        (audio.tkhd.volume, audio.mdia.minf.smhd) = (1.into(), Some(Default::default()));
        trak.push(audio);
    }
    let mvhd = Mvhd { timescale: 1000, rate: 1.into(), volume: 1.into(), ..Mvhd::default() };
    let compatible_brands = vec![b"iso6".into(), b"mp41".into()];
    let file_type = Ftyp { major_brand: b"iso6".into(), minor_version: 0, compatible_brands };
    encode(file_type, Moov { mvhd, trak, ..Moov::default() }, None).ok()
}

fn encode(file_type: Ftyp, mut movie: Moov, duration: Option<Span>) -> Result<Vec<u8>> {
    let ids = || movie.trak.iter().map(|trak| trak.tkhd.track_id);
    let trex = ids().map(|track_id| Trex { track_id, default_sample_description_index: 1, ..Trex::default() });
    let ticks = duration.map(|duration| (duration.as_secs() * f64::from(movie.mvhd.timescale)) as u64);
    movie.mvex = Some(Mvex { mehd: ticks.map(|fragment_duration| Mehd { fragment_duration }), trex: trex.collect() });
    movie.mvhd.next_track_id = ids().max().unwrap_or(0).saturating_add(1);
    let mut header = Vec::new();
    file_type.encode(&mut header)?;
    movie.encode(&mut header).map(|()| header)
}

/// Makes up for the frames that are decoded before time zero.
fn edit_list(track: &Track) -> Edts {
    let media_time = Some(track.delay_ticks.into());
    let entries = vec![ElstEntry { segment_duration: 0, media_time, media_rate: FixedPoint::new(1, 0) }];
    Edts { elst: Some(Elst { entries }) }
}

fn new_trak(track: Track, handler: &[u8; 4], codec: Codec) -> Trak {
    let dinf = Dinf { dref: Dref { entries: vec![DrefEntry::Url(Url::default())] } };
    let stbl = Stbl { stsd: Stsd { codecs: vec![codec] }, stco: Some(Stco::default()), ..Stbl::default() };
    let mdia = Mdia {
        mdhd: Mdhd { timescale: track.timescale, language: "und".into(), ..Mdhd::default() },
        hdlr: Hdlr { handler: handler.into(), name: String::new() },
        minf: Minf { dinf, stbl, ..Minf::default() },
    };
    let tkhd = Tkhd { track_id: track.id(), enabled: true, in_movie: true, ..Tkhd::default() };
    Trak { tkhd, mdia, ..Trak::default() }
}

/// AAC-LC at 48 kHz, in the numbers of ISO 14496-1 and -3.
fn aac_entry(track: Track, channels: u8) -> Mp4a {
    let bitrate = AudioCodec::Aac.bitrate(channels).as_bps() as u32;
    let dec_config = DecoderConfig {
        object_type_indication: 0x40,
        stream_type: 5,
        max_bitrate: bitrate,
        avg_bitrate: bitrate,
        dec_specific: Some(DecoderSpecific { profile: 2, freq_index: 3, chan_conf: channels, raw: Vec::new() }),
        ..DecoderConfig::default()
    };
    let sample_rate = (track.timescale as u16).into();
    Mp4a {
        audio: Audio { data_reference_index: 1, channel_count: channels.into(), sample_size: 16, sample_rate },
        esds: Esds { es_desc: EsDescriptor { es_id: track.id() as u16, dec_config, ..EsDescriptor::default() } },
        btrt: None,
        taic: None,
    }
}
