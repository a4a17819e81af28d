//! Decides what is encoded when. `foreground` makes what lies just ahead of viewers. Whenever that is idle,
//! `background` finishes whole titles, those being watched first, and then refines them. Both encode and store through
//! a `job`.

mod background;
mod extras;
mod finish;
mod foreground;
mod job;
mod original;
mod prepare;
mod progress;
mod refine;
mod space;

use std::sync::Arc;

use tokio::sync::watch;

pub(super) use self::extras::write_subtitles;
pub(super) use self::original::{index as index_original, write_copy};
pub(super) use self::prepare::finish_all;
use super::Library;

pub(super) async fn run(library: Arc<Library>) {
    let ((is_idle, may_survey), (is_free, may_encode)) = (watch::channel(true), watch::channel(true));
    tokio::join!(
        foreground::run(&library.store.demands, is_idle, is_free),
        background::survey(&library, may_survey),
        background::run(&library, may_encode)
    );
}
