//! Keeps a player that decides informed of the coming segments.

use weir_wire::{AlternateSet, SegmentTable, TABLE_STEPS};

use super::planner::Planner;
use crate::abr::Segments;

/// Tables reach this many steps past what has been sent.
const LEAD: u32 = 14;
/// The most that are kept: enough for the deepest buffer at one step a second.
const MAX_TABLES: u32 = 16;

#[derive(Default)]
pub(super) struct Tables {
    /// What the player has been told or is about to be, and whether that is still to do.
    told: Vec<(SegmentTable, bool)>,
    /// The alternates that those sizes count on.
    alternates: AlternateSet,
}

impl Tables {
    /// Adds the tables that have come near, and renews those in which something may have been encoded.
    pub fn refresh(&mut self, planner: &Planner, frontier: u32) {
        let context = planner.context;
        let last = frontier.saturating_add(LEAD) / TABLE_STEPS;
        let numbers =
            (context.title.gop_at(context.playhead) / TABLE_STEPS).max(last.saturating_sub(MAX_TABLES - 1))..=last;
        let alternates = if planner.may_use_alternates() { context.viewer.accepted } else { AlternateSet::default() };
        let is_same = std::mem::replace(&mut self.alternates, alternates) == alternates;
        self.told.retain(|(table, _)| numbers.contains(&table.number));
        for number in numbers {
            let place = self.told.iter().position(|(table, _)| table.number == number);
            let is_final = |table: &SegmentTable| table.segments.iter().all(|it| it.is_some_and(|it| it.is_ready));
            if is_same && place.is_some_and(|place| is_final(&self.told[place].0)) {
                continue;
            }
            let renditions = context.title.renditions.len() as u8;
            let steps = (0..TABLE_STEPS).map(|offset| number * TABLE_STEPS + offset);
            let segments =
                steps.flat_map(|step| (0..renditions).map(move |rendition| planner.segment(step, rendition)));
            let table = SegmentTable { number, segments: segments.collect() };
            match place {
                Some(place) if self.told[place].0 == table => {}
                Some(place) => self.told[place] = (table, true),
                None => self.told.push((table, true)),
            }
        }
    }

    /// The bytes of the next table for the control stream.
    pub fn poll(&mut self) -> Option<Vec<u8>> {
        let (table, is_due) = self.told.iter_mut().find(|(_, is_due)| *is_due)?;
        *is_due = false;
        Some(table.encode())
    }
}
