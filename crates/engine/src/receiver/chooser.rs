//! Runs the [ABR controller](crate::abr) on what the origin tells of the link and of the coming segments.

use weir_feedback::{Inspect, Panel, Watchdog};
use weir_wire::{Bitrate, Instant, LinkEstimate, SegmentInfo, SegmentTable, Span, TABLE_STEPS, Title};

use crate::abr::{AbrConfig, Buffer, Controller, DECISION_INTERVAL, Plan, Segments, Situation};

/// The most tables held. Beyond that the one with the lowest number goes.
const MAX_TABLES: usize = 20;
/// The origin sends an estimate four times a second. After this many seconds without one, the link is taken to be out.
const SILENCE: f64 = 1.5;
/// Spells are asked for once the best rendition takes under the first of these shares of the link, and until it takes
/// the second. A slower link is busy most of the time anyway, and must be watched closely.
const SPELL_LOADS: (f64, f64) = (0.25, 0.4);

/// The tables, in order of number. A live feed has none, and its segments are taken to have their mean sizes:
/// in its last rendition, by the bitrate that the origin has told since.
pub(super) struct Known<'a>(&'a [SegmentTable], &'a Title, Option<Bitrate>);

impl Segments for Known<'_> {
    fn segment(&self, step: u32, rendition: u8) -> Option<SegmentInfo> {
        let (Self(tables, title, source), rendition) = (self, usize::from(rendition));
        let mean = title.renditions.get(rendition)?.bitrate;
        if title.live {
            let mean = source.filter(|_| rendition + 1 == title.renditions.len()).unwrap_or(mean);
            return Some(SegmentInfo { bytes: mean.bytes_in(title.gop), quality: 0, is_ready: true });
        }
        let segments = &tables.iter().find(|table| table.number == step / TABLE_STEPS)?.segments;
        *segments.get((step % TABLE_STEPS) as usize * title.renditions.len() + rendition)?
    }
}

pub(super) struct Chooser {
    controller: Controller,
    tables: Vec<SegmentTable>,
    link: Option<LinkEstimate>,
    silence: Watchdog,
    due: Instant,
    pub plan: Option<Plan>,
    /// What the origin is asked for. Its estimates are then that much further apart.
    spell: Span,
}

impl Chooser {
    pub fn new(config: AbrConfig) -> Self {
        let (controller, silence) = (Controller::new(config), Watchdog::new(SILENCE));
        Self { controller, tables: Vec::new(), link: None, silence, due: Instant::ZERO, plan: None, spell: Span::ZERO }
    }

    pub fn restart(&mut self) {
        self.controller.restart();
        self.tables.clear();
        (self.link, self.plan, self.spell) = (None, None, Span::ZERO);
    }

    pub fn spell(&self) -> Span {
        self.spell
    }

    pub fn sharp_until(&self) -> u32 {
        self.controller.sharp_until()
    }

    pub fn handle_table(&mut self, table: SegmentTable) {
        let tables = &mut self.tables;
        tables.retain(|old| old.number != table.number);
        tables.insert(tables.partition_point(|old| old.number < table.number), table);
        if tables.len() > MAX_TABLES {
            tables.remove(0);
        }
        self.due = Instant::ZERO;
    }

    pub fn handle_estimate(&mut self, now: Instant, link: LinkEstimate) {
        self.silence.feed((now + self.spell).as_secs());
        (self.link, self.due) = (Some(link), Instant::ZERO);
    }

    /// `player` is the situation without what the origin has told, and `spell` what its buffer can do with.
    pub fn step(&mut self, now: Instant, player: Situation, buffer: &dyn Buffer, spell: Span) {
        let Some(mut link) = self.link.filter(|_| now >= self.due) else { return };
        let segments = &Known(&self.tables, player.title, link.source);
        if segments.segment(buffer.frontier().saturating_sub(1), 0).is_none() {
            return;
        }
        if self.silence.expired(now.as_secs()) {
            link.short_term = Bitrate::ZERO;
        }
        self.due = now + DECISION_INTERVAL;
        let situation = Situation { segments, link, measured: link, ..player };
        self.plan = self.controller.decide(&situation, buffer);

        let step = buffer.frontier().saturating_sub(1);
        let load = situation.load(step, situation.top_at(step), link.short_term.min(link.long_term));
        let is_fast = load < if self.spell == Span::ZERO { SPELL_LOADS.0 } else { SPELL_LOADS.1 };
        let is_settled = self.plan.is_some_and(|plan| plan.decision.replacement.is_none());
        let spell = if is_fast && is_settled { spell } else { Span::ZERO };
        if std::mem::replace(&mut self.spell, spell) < spell {
            self.silence.feed((now + spell).as_secs());
        }
    }
}

impl Inspect for Chooser {
    fn expose(&mut self, panel: &mut Panel) {
        self.controller.expose(panel);
    }
}
