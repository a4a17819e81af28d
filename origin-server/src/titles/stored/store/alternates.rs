//! What a session is offered beyond the quick ladder, and how that lies on the title's grid.

use weir_media::{LONG_GOP_STEPS, Plan, TrackId};
use weir_store::StoredTrack;
use weir_wire::{Alternate, Colours, FIRST_ALTERNATE, Rendition, Title};

/// The store knows only a long GOP's size. Its first step, with the keyframe, is taken to be this many times another.
const KEYFRAME_STEP_WEIGHT: u32 = 2;

#[derive(Default)]
pub(super) struct Alternates {
    pub offered: Vec<Alternate>,
    tracks: Vec<TrackId>,
}

impl Alternates {
    /// Ladders that are still to be made are offered too, so that a long session gains them. The source's own video is
    /// added to `title` as its top rendition.
    pub fn offer(plan: &Plan, title: &mut Title) -> Self {
        let mut alternates = Self::default();
        for layout in &plan.efficient {
            alternates.add(layout.id, layout.id.rung().unwrap_or(0), layout.codec.clone(), Colours::default());
        }
        if let Some((original, top)) = plan.original_rendition().zip(title.renditions.last()) {
            let colours =
                plan.original.iter().flatten().next().map(|it| Colours { bt601: it.bt601, full_range: it.full_range });
            alternates.add(
                TrackId::Original,
                title.renditions.len() as u8,
                original.codec.clone(),
                colours.unwrap_or_default(),
            );
            // A player sets up its decoder for the grid by the last rendition's codec.
            title.renditions.push(Rendition { codec: top.codec.clone(), ..original });
        }
        alternates
    }

    fn add(&mut self, track: TrackId, rendition: u8, codec: String, colours: Colours) {
        self.tracks.push(track);
        self.offered.push(Alternate { rendition, codec, colours });
    }

    pub fn track(&self, encoding: u8) -> TrackId {
        let alternate = encoding.checked_sub(FIRST_ALTERNATE).and_then(|number| self.tracks.get(usize::from(number)));
        alternate.copied().unwrap_or(TrackId::Video(encoding))
    }
}

/// The stored fragment that holds a step of the grid.
pub(super) fn fragment_of(track: TrackId, step: u32) -> u32 {
    if track.ladder().is_some() { step / LONG_GOP_STEPS } else { step }
}

/// About the size of one step of an efficient rung that has `steps` in all; `None` unless it is encoded.
pub(super) fn step_bytes(track: &StoredTrack, step: u32, steps: u32) -> Option<usize> {
    let bytes = track.frame_bytes(step / LONG_GOP_STEPS).filter(|_| step < steps)?;
    let first = step - step % LONG_GOP_STEPS;
    let weight = if step == first { KEYFRAME_STEP_WEIGHT } else { 1 };
    let total = KEYFRAME_STEP_WEIGHT + LONG_GOP_STEPS.min(steps - first) - 1;
    Some((bytes * weight / total) as usize)
}
