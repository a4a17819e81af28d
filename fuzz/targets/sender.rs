//! A hostile player's feedback and commands.
#![no_main]

use weir_fuzz::{Story, Victim};

libfuzzer_sys::fuzz_target!(|story: Story| story.tell(Victim::Sender));
