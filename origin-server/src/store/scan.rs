//! Reads through the MP4s that ffmpeg wrote, checks that they are cut as promised, and indexes them.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use mp4_atom::{Atom, Codec, Header, Mdat, Moov, ReadFrom};
use weir_engine::media::AUDIO_BLOCK_PACKETS;

use super::index::{AudioIndex, Index, RenditionIndex, SoundIndex, TrackIndex, VideoIndex};
use super::table::{self, MAX_FRAGMENTS, MAX_PIECE_BYTES, Piece};
use super::{AAC_FILE, ExactRate, SourceFile, TrackName, VERSION, fragment, opus_file, rendition_file};
use crate::{Error, Result};

/// AAC packets of 1024 samples that first add up to a second.
const AAC_FRAGMENT_PACKETS: u32 = 47;

/// What ffmpeg was asked to write.
pub(crate) struct Encoded {
    pub source: SourceFile,
    /// The source's displayed size, and the rate that it was encoded at.
    pub picture: Option<((u32, u32), ExactRate)>,
    /// Each rendition's width and height.
    pub sizes: Vec<(u16, u16)>,
    /// Each sound track, the default one first.
    pub sounds: Vec<TrackName>,
}

struct Scanned {
    track: TrackIndex,
    description: Codec,
    /// The frames' total duration, in the track's timescale.
    ticks: u64,
}

impl Encoded {
    /// Writes a fragment table beside each MP4 in `folder`, and returns the title's index.
    pub fn index(self, folder: &Path) -> Result<Index> {
        let video = self.picture.map(|(source_size, frame_rate)| -> Result<_> {
            let renditions = self.sizes.iter().map(|&(width, height)| {
                let scanned = scan(folder, &rendition_file(width.min(height)), frame_rate.gop_frames())?;
                Ok(RenditionIndex { width, height, track: scanned.track })
            });
            Ok(VideoIndex { source_size, frame_rate, renditions: renditions.collect::<Result<_>>()? })
        });
        let mut sounds = self.sounds.into_iter().enumerate().map(|(number, name)| scan_sound(folder, number, name));
        let audio: Option<Result<_>> = sounds
            .next()
            .map(|sound| Ok(AudioIndex { sound: sound?, aac: scan(folder, AAC_FILE, AAC_FRAGMENT_PACKETS)?.track }));
        let index = Index {
            version: VERSION,
            source: self.source.path().to_string_lossy().into_owned(),
            video: video.transpose()?,
            audio: audio.transpose()?,
            other_audio: sounds.collect::<Result<_>>()?,
            subtitles: Vec::new(),
            thumbnails: None,
        };
        if index.is_consistent() { Ok(index) } else { Err(Error::Encode("its renditions differ in length".into())) }
    }
}

fn scan_sound(folder: &Path, number: usize, name: TrackName) -> Result<SoundIndex> {
    let opus = scan(folder, &opus_file(number), AUDIO_BLOCK_PACKETS)?;
    let Codec::Opus(description) = opus.description else { return Err(Error::Encode("it wrote no Opus".into())) };
    Ok(SoundIndex {
        name,
        channels: description.dops.output_channel_count,
        pre_skip: description.dops.pre_skip,
        length: opus.ticks.saturating_sub(description.dops.pre_skip.into()),
        opus: opus.track,
    })
}

fn scan(folder: &Path, file: &str, fragment_frames: u32) -> Result<Scanned> {
    let path = folder.join(file);
    let reader = BufReader::new(File::open(&path).map_err(Error::in_store(&path))?);
    let (scanned, pieces) =
        scan_pieces(reader, file, fragment_frames).map_err(|cause| Error::Encode(format!("{file}: {cause}")))?;
    let path = path.with_extension(table::EXTENSION);
    fs::write(&path, table::encode(&pieces)).map_err(Error::in_store(&path))?;
    Ok(scanned)
}

type Scan<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn scan_pieces(mut mp4: impl BufRead, file: &str, fragment_frames: u32) -> Scan<(Scanned, Vec<Piece>)> {
    if mp4.fill_buf()?.is_empty() {
        return Err("nothing could be decoded".into());
    }
    let header = read_through(&mut mp4, Moov::KIND)?;
    let (_, moov) = fragment::parse_header(&header)?;
    let description = moov.trak.into_iter().find_map(|track| track.mdia.minf.stbl.stsd.codecs.into_iter().next());
    let description = description.ok_or("nothing could be decoded")?;
    let codec = codec_string(&description).ok_or("an unexpected codec")?;
    let mut track = TrackIndex { file: file.into(), codec, frames: 0, fragment_frames, frame_bytes: 0 };
    let mut pieces =
        vec![Piece { offset: 0, size: header.len() as u32, frame_bytes: 0, crc32: crc32fast::hash(&header) }];
    let (mut offset, mut ticks) = (header.len() as u64, 0);
    while !mp4.fill_buf()?.is_empty() {
        let bytes = read_through(&mut mp4, Mdat::KIND)?;
        let samples = fragment::samples(&bytes)?;
        if !track.frames.is_multiple_of(fragment_frames) || samples.len() > fragment_frames as usize {
            return Err(format!("a fragment near frame {} is not {fragment_frames} frames long", track.frames).into());
        }
        if pieces.len() > MAX_FRAGMENTS {
            return Err("it is too long".into());
        }
        let frame_bytes = samples.iter().map(|sample| sample.bytes.len() as u32).sum();
        pieces.push(Piece { offset, size: bytes.len() as u32, frame_bytes, crc32: crc32fast::hash(&bytes) });
        offset += bytes.len() as u64;
        ticks += samples.iter().map(|sample| u64::from(sample.duration)).sum::<u64>();
        track.frames += samples.len() as u32;
        track.frame_bytes += u64::from(frame_bytes);
    }
    if track.frames == 0 {
        return Err("nothing could be decoded".into());
    }
    Ok((Scanned { track, description, ticks }, pieces))
}

/// The bytes of every box up to and including the next of kind `last`.
fn read_through(mp4: &mut impl Read, last: mp4_atom::FourCC) -> Scan<Vec<u8>> {
    let mut bytes = Vec::new();
    loop {
        let mut head = [0; 8];
        mp4.read_exact(&mut head)?;
        let header = Header::read_from(&mut head.as_slice())?;
        bytes.extend(head);
        let start = bytes.len();
        let end = header.size.map(|size| start + size).filter(|&end| end <= MAX_PIECE_BYTES as usize);
        bytes.resize(end.ok_or("a box is too large")?, 0);
        mp4.read_exact(&mut bytes[start..])?;
        if header.kind == last {
            return Ok(bytes);
        }
    }
}

fn codec_string(description: &Codec) -> Option<String> {
    match description {
        Codec::Avc1(avc) => Some(format!(
            "avc1.{:02x}{:02x}{:02x}",
            avc.avcc.avc_profile_indication, avc.avcc.profile_compatibility, avc.avcc.avc_level_indication
        )),
        Codec::Opus(_) => Some("opus".into()),
        Codec::Mp4a(_) => Some("mp4a.40.2".into()),
        _ => None,
    }
}
