//! NUT with one stream, in which packets pass to and from ffmpeg. A frame's size comes first, so it is whole as soon as
//! its last byte is here.

#[cfg(test)]
mod tests;
mod writer;

use std::io::{self, ErrorKind};

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader};
use weir_media::packet::Codec;

pub(crate) use self::writer::TIME_BIAS;
pub use self::writer::{frame, header};

/// With syncpoints, ffmpeg keeps an index that grows for as long as it runs.
pub(super) const MUXER: &str = "-map_metadata -1 -f nut -syncpoints none -write_index 0 -strict experimental";

const SIGNATURE: &[u8; 25] = b"nut/multimedia container\0";
const MAX_HEADER_BYTES: u64 = 1 << 16;
/// The largest rung as raw video, with room to spare.
const MAX_FRAME_BYTES: u64 = 16 << 20;
/// Longer packets have a checksum in their head, and longer frames leave nothing out.
const SMALL: u64 = 4096;

const VIDEO_CLASS: u64 = 0;
const AUDIO_CLASS: u64 = 1;

const KEY: u64 = 1;
const CODED_TIME: u64 = 8;
const STREAM_ID: u64 = 16;
const SIZE_MSB: u64 = 32;
const CHECKSUM: u64 = 64;
const RESERVED: u64 = 128;
const SIDE_DATA: u64 = 256;
const PREFIX: u64 = 1024;
const MATCH_TIME: u64 = 2048;
const CODED_FLAGS: u64 = 4096;

/// What a frame's first byte stands for.
#[derive(Clone, Copy, Default)]
struct Code {
    flags: u64,
    time_step: i64,
    size_unit: u64,
    size: u64,
    reserved: u64,
    prefix: u64,
}

pub struct Packet {
    /// Less the bias that the writer adds.
    pub seconds: f64,
    pub is_key: bool,
    pub data: Vec<u8>,
}

pub struct Reader<R> {
    input: BufReader<R>,
    /// Known before the first packet is given.
    pub codec: Option<Codec>,
    codes: Vec<Code>,
    /// Common beginnings, which frames leave out.
    prefixes: Vec<Vec<u8>>,
    tick: f64,
    time_bits: u64,
    time: i64,
}

impl<R: AsyncRead + Unpin> Reader<R> {
    pub fn new(input: R) -> Self {
        let input = BufReader::new(input);
        Self { input, codec: None, codes: Vec::new(), prefixes: vec![Vec::new()], tick: 0.0, time_bits: 0, time: 0 }
    }

    /// `None` at the end. It must not be cancelled and called again.
    pub async fn next(&mut self) -> io::Result<Option<Packet>> {
        while !self.input.fill_buf().await?.is_empty() {
            match self.input.read_u8().await? {
                b'n' if self.codes.is_empty() => drop(take(&mut self.input, SIGNATURE.len() as u64 - 1).await?),
                b'N' => self.header().await?,
                code => return self.frame(*self.codes.get(usize::from(code)).ok_or_else(malformed)?).await.map(Some),
            }
        }
        Ok(None)
    }

    async fn header(&mut self) -> io::Result<()> {
        let kind = take(&mut self.input, 7).await?[0];
        let size =
            Some(number(&mut self.input).await?).filter(|&size| size <= MAX_HEADER_BYTES).ok_or_else(malformed)?;
        take(&mut self.input, if size > SMALL { 4 } else { 0 }).await?;
        let body = take(&mut self.input, size).await?;
        let body = &mut &body[..];
        match kind {
            b'M' => self.main_header(body).await?,
            b'S' => self.stream_header(body).await?,
            b'K' => self.time = number(body).await? as i64,
            _ => {}
        }
        Ok(())
    }

    async fn stream_header(&mut self, body: &mut &[u8]) -> io::Result<()> {
        let (_id, class) = (number(body).await?, number(body).await?);
        let name = string(body).await?.try_into().map_err(|_| malformed())?;
        skip(body, 1).await?;
        self.time_bits = number(body).await?.min(32);
        skip(body, 3).await?;
        let config = string(body).await?.into();
        let [first, second, third] =
            [number(body).await?, number(body).await?, number(body).await?].map(|it| it as u32);
        self.codec = match class {
            VIDEO_CLASS => Some(Codec::OtherVideo { name, width: first, height: second, config }),
            AUDIO_CLASS => {
                Some(Codec::OtherAudio { name, sample_rate: first / second.max(1), channels: third, config })
            }
            _ => None,
        };
        Ok(())
    }

    async fn main_header(&mut self, body: &mut &[u8]) -> io::Result<()> {
        let version = number(body).await?;
        skip(body, 2 + u64::from(version > 3)).await?;
        if number(body).await? != 1 {
            return Err(malformed());
        }
        self.tick = number(body).await? as f64 / number(body).await?.max(1) as f64;
        self.codes.clear();
        // Time step, size unit, stream, size, reserved, count, match time and prefix; some carry over.
        let mut fields = [0, 1, 0, 0, 0, 0, 0, 0];
        while self.codes.len() < 256 {
            let (flags, given) = (number(body).await?, number(body).await?);
            fields[3..5].fill(0);
            for field in fields.iter_mut().take(given as usize) {
                *field = number(body).await?;
            }
            skip(body, given.saturating_sub(8)).await?;
            let [step, size_unit, _, size, reserved, count, _, prefix] = fields;
            for place in 0..if given > 5 { count } else { size_unit.saturating_sub(size) }.min(256) {
                if self.codes.len() == usize::from(b'N') {
                    self.codes.push(Code::default());
                }
                let size = size.saturating_add(place);
                self.codes.push(Code { flags, time_step: signed(step), size_unit, size, reserved, prefix });
            }
        }
        self.prefixes.truncate(1);
        for _ in 0..number(body).await? {
            self.prefixes.push(string(body).await?);
        }
        Ok(())
    }

    async fn frame(&mut self, code: Code) -> io::Result<Packet> {
        let input = &mut self.input;
        let flags = code.flags ^ field(input, code.flags & CODED_FLAGS).await?.unwrap_or(0);
        field(input, flags & STREAM_ID).await?;
        let range = 1i64 << self.time_bits;
        self.time = match field(input, flags & CODED_TIME).await?.map(|time| time as i64) {
            None => self.time.wrapping_add(code.time_step),
            Some(whole) if whole >= range => whole - range,
            Some(low_bits) => {
                let least = self.time.wrapping_sub((range - 1) / 2);
                (low_bits.wrapping_sub(least) & (range - 1)).wrapping_add(least)
            }
        };
        let units = field(input, flags & SIZE_MSB).await?.unwrap_or(0);
        let size = code.size.saturating_add(code.size_unit.saturating_mul(units));
        field(input, flags & MATCH_TIME).await?;
        let prefix = field(input, flags & PREFIX).await?.unwrap_or(code.prefix);
        let reserved = field(input, flags & RESERVED).await?.unwrap_or(code.reserved);
        skip(input, reserved).await?;
        take(input, if flags & CHECKSUM == 0 { 0 } else { 4 }).await?;
        let prefix = self.prefixes.get(if size > SMALL { 0 } else { prefix as usize }).ok_or_else(malformed)?;
        let mut data = take(input, size.checked_sub(prefix.len() as u64).ok_or_else(malformed)?).await?;
        let side_bytes = if flags & SIDE_DATA == 0 { 0 } else { side_data_size(&data).await? };
        data.splice(..side_bytes, prefix.iter().copied());
        Ok(Packet { seconds: self.time as f64 * self.tick - TIME_BIAS, is_key: flags & KEY != 0, data })
    }
}

/// Side data and metadata are two lists of named values.
async fn side_data_size(data: &[u8]) -> io::Result<usize> {
    let rest = &mut &data[..];
    for _ in 0..2 {
        for _ in 0..number(rest).await? {
            string(rest).await?;
            match signed(number(rest).await?) {
                0.. => {}
                -1 => drop(string(rest).await?),
                -2 => drop((string(rest).await?, string(rest).await?)),
                _ => skip(rest, 1).await?,
            }
        }
    }
    Ok(data.len() - rest.len())
}

async fn number(input: &mut (impl AsyncRead + Unpin)) -> io::Result<u64> {
    let mut value = 0;
    loop {
        let byte = input.read_u8().await?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Ok(value);
        }
    }
}

fn signed(number: u64) -> i64 {
    if number % 2 == 1 { ((number / 2) as i64).wrapping_add(1) } else { -((number / 2) as i64) }
}

async fn field(input: &mut (impl AsyncRead + Unpin), flag: u64) -> io::Result<Option<u64>> {
    if flag == 0 { Ok(None) } else { number(input).await.map(Some) }
}

async fn skip(input: &mut (impl AsyncRead + Unpin), numbers: u64) -> io::Result<()> {
    for _ in 0..numbers {
        number(input).await?;
    }
    Ok(())
}

async fn string(input: &mut (impl AsyncRead + Unpin)) -> io::Result<Vec<u8>> {
    let size = number(input).await?;
    take(input, size).await
}

async fn take(input: &mut (impl AsyncRead + Unpin), size: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; Some(size).filter(|&size| size <= MAX_FRAME_BYTES).ok_or_else(malformed)? as usize];
    input.read_exact(&mut bytes).await?;
    Ok(bytes)
}

fn malformed() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "its output is not the NUT that was asked for")
}
