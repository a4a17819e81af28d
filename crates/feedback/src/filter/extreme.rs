//! `y(k) = min` or `max` of `u(0) … u(k)` (Cen 4.3.2).

use crate::{Block, Inspect, Panel};

macro_rules! extreme {
    ($(#[$doc:meta])* $name:ident, $pick:path) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default)]
        pub struct $name {
            value: Option<f64>,
        }

        impl $name {
            /// Starts at its first sample.
            pub const fn new() -> Self {
                Self { value: None }
            }

            /// The last output.
            pub const fn value(&self) -> Option<f64> {
                self.value
            }
        }

        impl Block for $name {
            type Out = f64;

            #[inline]
            fn step(&mut self, input: f64) -> f64 {
                *self.value.insert($pick(self.value.unwrap_or(input), input))
            }

            fn reset(&mut self) {
                self.value = None;
            }
        }

        impl Inspect for $name {
            fn expose(&mut self, panel: &mut Panel) {
                panel.state("value", &mut self.value);
            }
        }
    };
}

extreme! {
    /// The least sample since the last reset. [`WindowedMin`](crate::WindowedMin) forgets by itself.
    Minimum, f64::min
}
extreme! {
    /// The greatest sample since the last reset. [`WindowedMax`](crate::WindowedMax) forgets by itself.
    Maximum, f64::max
}
