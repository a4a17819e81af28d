//! Takes apart the fragmented MP4 that ffmpeg writes, as it comes.

use std::collections::VecDeque;
use std::io;

use bytes::Bytes;
use tokio::io::{AsyncRead, AsyncReadExt, BufReader};
use weir_media::mp4::{BOX_HEAD_BYTES, MAX_FRAGMENT_BYTES, Packet, Sample, samples, track_id};

/// ffmpeg's options for one MP4 of all its tracks, which it can write to a pipe.
pub(super) const FRAGMENTED_MP4: &str = "-map_metadata -1 -map_chapters -1 -flush_packets 1 -f mp4 \
    -movflags +empty_moov+delay_moov+default_base_moof+separate_moof+skip_trailer";

pub(super) struct Packets<R> {
    stream: BufReader<R>,
    /// Its `ftyp` and `moov`, once a packet has been taken.
    pub header: Vec<u8>,
    tracks: Vec<Track>,
}

#[derive(Default)]
struct Track {
    /// Those that are not taken yet, timed from the track's first.
    packets: VecDeque<Packet>,
    /// The decode time of the packet after them, once one has come.
    decoded: Option<i64>,
}

impl<R: AsyncRead + Unpin> Packets<R> {
    pub fn new(stream: R, tracks: usize) -> Self {
        let tracks = (0..tracks).map(|_| Track::default()).collect();
        Self { stream: BufReader::new(stream), header: Vec::new(), tracks }
    }

    /// The next `count` packets of the track at this index.
    pub async fn take(&mut self, index: usize, count: usize) -> io::Result<Vec<Packet>> {
        self.take_counted(index, |packets| (packets.len() >= count).then_some(count)).await
    }

    /// The track's next packets, at least one, up to the first that is shown at `ticks` or later.
    pub async fn take_before(&mut self, index: usize, ticks: i64) -> io::Result<Vec<Packet>> {
        let packets = self.take_counted(index, |packets| packets.iter().position(|it| it.shown >= ticks)).await?;
        if packets.is_empty() { Err(io::Error::other("a GOP has no frames")) } else { Ok(packets) }
    }

    /// Reads on until `count` can tell how many to take.
    async fn take_counted(
        &mut self,
        index: usize,
        count: impl Fn(&VecDeque<Packet>) -> Option<usize>,
    ) -> io::Result<Vec<Packet>> {
        if self.header.is_empty() {
            self.header = self.read_through(b"moov").await?;
        }
        loop {
            if let Some(count) = count(&self.tracks[index].packets) {
                return Ok(self.tracks[index].packets.drain(..count).collect());
            }
            let fragment = Bytes::from(self.read_through(b"mdat").await?);
            let track = track_id(&fragment).and_then(|id| self.tracks.get_mut((id as usize).checked_sub(1)?));
            let Track { packets, decoded } = track.ok_or_else(|| io::Error::other("a fragment of no known track"))?;
            let samples = samples(&fragment).map_err(io::Error::other)?;
            let start = decoded.or(samples.first().map(|first| -first.shown)).unwrap_or(0);
            *decoded = Some(start + samples.iter().map(|sample| i64::from(sample.duration)).sum::<i64>());
            let packet = |sample: Sample| Packet { data: fragment.slice(sample.bytes), shown: start + sample.shown };
            packets.extend(samples.into_iter().map(packet));
        }
    }

    /// The bytes of every box up to and including the next of kind `last`.
    async fn read_through(&mut self, last: &[u8; 4]) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        loop {
            let (size, kind) = (self.stream.read_u32().await?, self.stream.read_u32().await?);
            let (start, end) = (bytes.len() + BOX_HEAD_BYTES, bytes.len() + size as usize);
            if !(start..=MAX_FRAGMENT_BYTES as usize).contains(&end) {
                return Err(io::Error::other("a box is too large"));
            }
            bytes.extend([size, kind].map(u32::to_be_bytes).as_flattened());
            bytes.resize(end, 0);
            self.stream.read_exact(&mut bytes[start..]).await?;
            if kind.to_be_bytes() == *last {
                return Ok(bytes);
            }
        }
    }
}
