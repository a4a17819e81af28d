//! `weir serve --demo`: a viewer may squeeze its own link, to see the loops work.
//!
//! The squeeze sits below the transport, so the Sender learns of it only as it would of a network.

mod bottleneck;
mod socket;

use std::collections::VecDeque;

use tokio::sync::watch;
use tracing_mutex::parkinglot::Mutex;

pub(crate) use self::bottleneck::{Bottleneck, Squeeze};
pub(crate) use self::socket::SqueezedSocket;

/// The most viewers whose settings are kept. The one that was connected or set longest ago gives way, once it has left.
const MAX_VIEWERS: usize = 1024;
const MAX_TOKEN_BYTES: usize = 64;

/// Each viewer's setting, by the token that its player made up. The latest to be used comes last.
#[derive(Default)]
pub(crate) struct Demo(Mutex<VecDeque<(String, watch::Sender<Squeeze>)>>);

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Unset {
    #[error("a token is 1 to {MAX_TOKEN_BYTES} letters, digits and hyphens")]
    BadToken,
    #[error("{MAX_VIEWERS} viewers are using the demo; try again later")]
    Full,
}

impl Demo {
    /// It applies at once, and to the viewer's later connections.
    pub fn set(&self, token: &str, squeeze: Squeeze) -> Result<(), Unset> {
        self.setting(token)?.send_replace(squeeze);
        Ok(())
    }

    /// The bottleneck of a session whose URL has `viewer=TOKEN` in its query.
    pub fn bottleneck(&self, target: &str) -> Option<Bottleneck> {
        let token = target.split_once('?')?.1.split('&').find_map(|pair| pair.strip_prefix("viewer="))?;
        Some(Bottleneck::new(self.setting(token).ok()?.subscribe()))
    }

    fn setting(&self, token: &str) -> Result<watch::Sender<Squeeze>, Unset> {
        let is_plain = token.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        if !is_plain || !(1..=MAX_TOKEN_BYTES).contains(&token.len()) {
            return Err(Unset::BadToken);
        }
        let mut viewers = self.0.lock();
        let known = viewers.iter().position(|(known, _)| known == token).and_then(|at| viewers.remove(at));
        if viewers.len() == MAX_VIEWERS {
            let absent = viewers.iter().position(|(_, setting)| setting.is_closed()).ok_or(Unset::Full)?;
            viewers.remove(absent);
        }
        let (token, setting) = known.unwrap_or_else(|| (token.into(), watch::Sender::default()));
        viewers.push_back((token, setting.clone()));
        Ok(setting)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_table_forgets_a_viewer_that_has_left_and_no_other() {
        let demo = Demo::default();
        let mut present: Vec<_> = (0..MAX_VIEWERS).map(|n| demo.bottleneck(&format!("/?v=1&viewer={n}"))).collect();
        assert_eq!(demo.set("new", Squeeze::default()), Err(Unset::Full));
        assert_eq!(demo.set("7", Squeeze::default()), Ok(()));
        present.pop();
        assert_eq!(demo.set("new", Squeeze::default()), Ok(()));
        assert_eq!(demo.0.lock().len(), MAX_VIEWERS);
    }
}
