//! Static FEC, as a baseline: `parity = ratio · media packets`. Fractions of a packet carry over to the next block.

use weir_wire::Instant;

use super::Redundancy;

pub(super) struct Fixed {
    ratio: f64,
    carry: f64,
}

impl Fixed {
    pub fn new(ratio: f64) -> Self {
        Self { ratio, carry: 0.0 }
    }
}

impl Redundancy for Fixed {
    fn protects(&self, _: bool) -> bool {
        true
    }

    fn parity(&mut self, _: Instant, data: u8) -> u8 {
        let due = self.carry + self.ratio * f64::from(data);
        self.carry = due.fract();
        due as u8
    }
}
