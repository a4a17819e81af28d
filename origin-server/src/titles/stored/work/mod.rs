//! Decides what is encoded when. `foreground` makes what lies just ahead of viewers. Whenever that is idle,
//! `background` finishes whole titles, those being watched first. Both encode and store through a `job`.

mod background;
mod extras;
mod finish;
mod foreground;
mod job;
mod progress;
mod space;

use std::sync::Arc;

use tokio::sync::watch;

pub(super) use self::background::finish_all;
pub(super) use self::extras::write_subtitles;
use super::Library;

pub(super) async fn run(library: Arc<Library>) {
    let (is_idle, may_run) = watch::channel(true);
    tokio::join!(
        foreground::run(&library.store.demands, is_idle),
        background::survey(&library, may_run.clone()),
        background::run(&library, may_run)
    );
}
