//! Who may watch what: signed tokens, and the sites whose pages may embed the player.
//!
//! `http::guard` asks for every HTTP request, and `session::lifecycle` for every session.

mod hs256;
mod private;
mod token;

use std::time::Duration;

use clap::Args;

use self::private::{IsCertified, Private};
use self::token::Keys;
pub(crate) use self::token::SecretOptions;
use crate::config::{Reach, Site};
use crate::error::SetupError;

#[derive(Args)]
#[command(next_help_heading = "Access")]
pub(crate) struct AccessOptions {
    #[command(flatten)]
    secrets: SecretOptions,
    /// A site whose pages may embed the player, such as https://*.example.com; may be repeated [default: any if the origin is public, and else those on this machine]
    #[arg(long, value_name = "URL", value_parser = Site::pattern)]
    allow_origin: Vec<Site>,
}

/// Why a viewer is turned away, in words for the viewer.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Denied {
    #[error("This needs a token. Use the whole link that you were given, with its ?token= part.")]
    NoToken,
    #[error("This link's token is not valid. Check that the link is whole, or ask for a new one.")]
    BadToken,
    #[error("This link has expired. Ask for a new one.")]
    Expired,
    #[error("This link's token is for another title. Ask for a link to this one.")]
    OtherTitle,
    #[error("This needs a token for all titles. Open the link to your title instead.")]
    NotAllTitles,
    #[error("This site may not embed this origin's player. Its operator can allow it with --allow-origin.")]
    OtherSite,
    #[error("This origin serves only pages on its own machine. Its operator can allow this site with --allow-origin.")]
    OtherMachine,
    #[error("This origin answers only as localhost. Its operator can give it this name with --public-url.")]
    OtherName,
}

pub(crate) struct Access {
    keys: Option<Keys>,
    /// Empty if any site may.
    embedders: Vec<Site>,
    /// Unless the origin is set up to be public.
    private: Option<Private>,
}

impl AccessOptions {
    pub fn access(&self, reach: &Reach, is_certified: IsCertified) -> Result<Access, SetupError> {
        let (mut embedders, keys) = (self.allow_origin.clone(), self.secrets.keys()?);
        let peers = reach.peers.iter().map(|peer| peer.site.clone());
        if !embedders.is_empty() {
            // A peer's own page moves here when that peer goes.
            embedders.extend([reach.link.site.clone()].into_iter().chain(peers.clone()));
        }
        let is_private = !reach.is_public && embedders.is_empty() && keys.is_none();
        Ok(Access { keys, embedders, private: is_private.then(|| Private { is_certified, peers: peers.collect() }) })
    }
}

impl Access {
    pub fn needs_tokens(&self) -> bool {
        self.keys.is_some()
    }

    /// Whether it serves only this machine's pages.
    pub fn is_private(&self) -> bool {
        self.private.is_some()
    }

    /// The sites that may embed the player, besides the origin itself. Empty if any may.
    pub fn embedders(&self) -> &[Site] {
        &self.embedders
    }

    /// `origin` is a request's `Origin` header, which only pages send, and `authority` is where it was sent.
    pub fn check_site(&self, origin: Option<&str>, authority: &str) -> Result<(), Denied> {
        if let Some(private) = &self.private {
            return private.check_name(authority).and(origin.map_or(Ok(()), |origin| private.check_page(origin)));
        }
        let Some(origin) = origin.filter(|_| !self.embedders.is_empty()) else { return Ok(()) };
        let is_allowed = |site: Site| site.is_at(authority) || self.embedders.iter().any(|known| known.covers(&site));
        if origin.parse().is_ok_and(is_allowed) { Ok(()) } else { Err(Denied::OtherSite) }
    }

    /// Whether `token` opens `title`, or with `None` all titles, and for how much longer if that is limited.
    pub fn check_token(&self, token: Option<&str>, title: Option<&str>) -> Result<Option<Duration>, Denied> {
        self.keys.as_ref().map(|keys| keys.check(token.ok_or(Denied::NoToken)?, title)).transpose()
    }
}

/// The first `token` in a URL's query. Its alphabet needs no escapes.
pub(crate) fn token_in(query: &str) -> Option<&str> {
    query.split('&').find_map(|pair| pair.strip_prefix("token=")).filter(|token| !token.is_empty())
}
