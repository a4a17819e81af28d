//! Reed–Solomon over media bodies. A shard is a body's length, the body, and zeros up to the block's even shard size.

use reed_solomon_simd::engine::{DefaultEngine, Naive};
use reed_solomon_simd::rate::{HighRateDecoder, HighRateEncoder, RateDecoder, RateEncoder};

/// The bytes of a body's length.
const LENGTH_PREFIX: usize = size_of::<u16>();

fn fill(shard: &mut Vec<u8>, body: &[u8], size: usize) {
    shard.clear();
    shard.extend((body.len() as u16).to_le_bytes());
    shard.extend_from_slice(body);
    shard.resize(size, 0);
}

/// `count` parity shards for `bodies`.
pub(crate) fn protect(bodies: &[&[u8]], count: usize) -> Option<Vec<Vec<u8>>> {
    let size = (bodies.iter().map(|body| body.len()).max()? + LENGTH_PREFIX).next_multiple_of(2);
    let mut encoder = HighRateEncoder::new(bodies.len(), count, size, DefaultEngine::new(), None).ok()?;
    let mut shard = Vec::new();
    for body in bodies {
        fill(&mut shard, body, size);
        encoder.add_original_shard(&shard).ok()?;
    }
    Some(encoder.encode().ok()?.recovery_iter().map(<[u8]>::to_vec).collect())
}

/// The missing bodies, in order, if the shards that are there are enough and fit together.
pub(crate) fn rebuild(bodies: &[Option<&[u8]>], parity: &[Option<&[u8]>]) -> Option<Vec<Vec<u8>>> {
    let size = parity.iter().flatten().next()?.len();
    // The other engines first build megabytes of tables, which would hold the player up.
    let mut decoder = HighRateDecoder::new(bodies.len(), parity.len(), size, Naive::new(), None).ok()?;
    let mut shard = Vec::new();
    for (index, body) in bodies.iter().enumerate() {
        if let Some(body) = body {
            fill(&mut shard, body, size);
            decoder.add_original_shard(index, &shard).ok()?;
        }
    }
    for (index, shard) in parity.iter().enumerate() {
        if let Some(shard) = shard {
            decoder.add_recovery_shard(index, shard).ok()?;
        }
    }
    let restored = decoder.decode().ok()?;
    let unpack = |(_, shard): (usize, &[u8])| {
        let (len, rest) = shard.split_first_chunk()?;
        rest.get(..u16::from_le_bytes(*len).into()).map(<[u8]>::to_vec)
    };
    restored.restored_original_iter().map(unpack).collect()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_losses_up_to_the_parity_are_rebuilt(
            packets in vec((vec(any::<u8>(), 0..200), any::<bool>()), 1..20),
            spare in 0..4usize,
        ) {
            let lost: Vec<_> = packets.iter().filter(|packet| packet.1).map(|packet| packet.0.clone()).collect();
            prop_assume!(!lost.is_empty());
            let bodies: Vec<_> = packets.iter().map(|packet| packet.0.as_slice()).collect();
            let shards = protect(&bodies, lost.len() + spare).unwrap();
            let arrived: Vec<_> = packets.iter().map(|(body, lost)| (!lost).then_some(body.as_slice())).collect();
            let mut parity: Vec<_> = shards.iter().map(|shard| Some(shard.as_slice())).collect();
            parity[..spare].fill(None);
            prop_assert_eq!(rebuild(&arrived, &parity), Some(lost));
            parity[spare] = None;
            prop_assert_eq!(rebuild(&arrived, &parity), None);
        }
    }
}
