//! Memory for datagrams on their way out, cut from blocks that all of a thread's sessions share.

use std::cell::RefCell;

use bytes::{Bytes, BytesMut};

/// A block lives until its last datagram has left, so each one that waits in a connection's queue may hold this much.
const BLOCK_BYTES: usize = 16 << 10;

thread_local! {
    static BLOCK: RefCell<BytesMut> = RefCell::default();
}

/// `prefix` and `payload` as one, with no allocation of its own.
pub(super) fn join(prefix: &[u8], payload: &[u8]) -> Bytes {
    BLOCK.with_borrow_mut(|block| {
        if block.capacity() < prefix.len() + payload.len() {
            block.reserve(BLOCK_BYTES);
        }
        block.extend_from_slice(prefix);
        block.extend_from_slice(payload);
        block.split().freeze()
    })
}
