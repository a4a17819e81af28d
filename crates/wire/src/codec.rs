//! The encoding of fields: LEB128 integers, and everything else in terms of them.

use std::fmt;

use crate::{Bitrate, FrameRate, MediaTime, Span, Speed};

/// Why bytes are not a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecodeError {
    /// The bytes end inside a field.
    Truncated,
    /// A tag that this version does not have.
    UnknownTag,
    /// A value outside its field's range.
    OutOfRange,
}

impl DecodeError {
    /// The cause in words.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Truncated => "the message ends inside a field",
            Self::UnknownTag => "the message has an unknown tag",
            Self::OutOfRange => "the message has a value out of range",
        }
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.describe())
    }
}

impl std::error::Error for DecodeError {}

pub(crate) type Decoded<T> = Result<T, DecodeError>;

pub(crate) fn require(in_range: bool) -> Decoded<()> {
    if in_range { Ok(()) } else { Err(DecodeError::OutOfRange) }
}

pub(crate) fn take<'a>(input: &mut &'a [u8], len: usize) -> Decoded<&'a [u8]> {
    input.split_off(..len).ok_or(DecodeError::Truncated)
}

pub(crate) fn get<T: Field>(input: &mut &[u8]) -> Decoded<T> {
    T::get(input)
}

/// The bytes that a number takes.
pub(crate) fn varint_size(number: u64) -> usize {
    (number | 1).ilog2() as usize / 7 + 1
}

/// Maps numbers near zero, of either sign, to small ones.
pub(crate) fn zigzag(number: i64) -> u64 {
    ((number << 1) ^ (number >> 63)) as u64
}

pub(crate) trait Field: Sized {
    fn put(&self, out: &mut Vec<u8>);
    fn get(input: &mut &[u8]) -> Decoded<Self>;
}

impl Field for u8 {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(*self);
    }
    fn get(input: &mut &[u8]) -> Decoded<Self> {
        input.split_off_first().copied().ok_or(DecodeError::Truncated)
    }
}

impl Field for u64 {
    fn put(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }
    fn get(input: &mut &[u8]) -> Decoded<Self> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = u8::get(input)?;
            require(shift < 63 || byte <= 1)?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        Ok(value)
    }
}

/// Encodes a type as another one.
macro_rules! field_as {
    ($($name:ty => $carrier:ty, $into:expr, $from:expr;)*) => {$(
        impl Field for $name {
            fn put(&self, out: &mut Vec<u8>) {
                let into: fn(Self) -> $carrier = $into;
                into(*self).put(out);
            }
            fn get(input: &mut &[u8]) -> Decoded<Self> {
                let from: fn($carrier) -> Option<Self> = $from;
                from(get(input)?).ok_or(DecodeError::OutOfRange)
            }
        }
    )*};
}

field_as! {
    bool => u8, u8::from, |n| (n <= 1).then_some(n == 1);
    u16 => u64, u64::from, |n| n.try_into().ok();
    u32 => u64, u64::from, |n| n.try_into().ok();
    usize => u64, |n| n as u64, |n| n.try_into().ok();
    i64 => u64, zigzag, |n| Some((n >> 1) as i64 ^ -((n & 1) as i64));
    Span => i64, Span::as_micros, |n| Some(Span::micros(n));
    MediaTime => i64, MediaTime::as_micros, |n| Some(MediaTime::micros(n));
    Bitrate => u64, Bitrate::as_bps, |n| Some(Bitrate::bps(n));
    FrameRate => u32, |rate| rate.0, |n| Some(FrameRate(n));
    Speed => u32, |speed| speed.0, |n| Some(Speed(n));
}

impl<T: Field> Field for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        if let Some(value) = self {
            value.put(out);
        }
    }
    fn get(input: &mut &[u8]) -> Decoded<Self> {
        bool::get(input)?.then(|| get(input)).transpose()
    }
}

impl<T: Field> Field for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        self.iter().for_each(|item| item.put(out));
    }
    fn get(input: &mut &[u8]) -> Decoded<Self> {
        // Nothing is reserved for the stated count, so a false one costs no memory.
        let mut items = Vec::new();
        for _ in 0..usize::get(input)? {
            items.push(get(input)?);
        }
        Ok(items)
    }
}

impl Field for String {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        out.extend_from_slice(self.as_bytes());
    }
    fn get(input: &mut &[u8]) -> Decoded<Self> {
        let len = get(input)?;
        str::from_utf8(take(input, len)?).map(String::from).map_err(|_| DecodeError::OutOfRange)
    }
}

/// Encodes a struct as the named fields, in that order.
macro_rules! record {
    ($name:ident { $($field:ident),* }) => {
        impl $crate::codec::Field for $name {
            fn put(&self, out: &mut Vec<u8>) {
                $($crate::codec::Field::put(&self.$field, out);)*
            }
            fn get(input: &mut &[u8]) -> $crate::codec::Decoded<Self> {
                Ok(Self { $($field: $crate::codec::get(input)?),* })
            }
        }
    };
}

/// Encodes an enum as a tag byte, then the variant's named fields.
macro_rules! tagged {
    ($name:ident { $($tag:literal => $variant:ident $({ $($field:ident),* })?),* $(,)? }) => {
        impl $crate::codec::Field for $name {
            fn put(&self, out: &mut Vec<u8>) {
                match self {$(
                    Self::$variant $({ $($field),* })? => {
                        out.push($tag);
                        $($($crate::codec::Field::put($field, out);)*)?
                    }
                )*}
            }
            fn get(input: &mut &[u8]) -> $crate::codec::Decoded<Self> {
                match $crate::codec::get::<u8>(input)? {
                    $($tag => Ok(Self::$variant $({ $($field: $crate::codec::get(input)?),* })?),)*
                    _ => Err($crate::DecodeError::UnknownTag),
                }
            }
        }
    };
}

pub(crate) use {record, tagged};
