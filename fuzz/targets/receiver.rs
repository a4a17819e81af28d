//! A hostile origin's packets and notices.
#![no_main]

use weir_fuzz::{Story, Victim};

libfuzzer_sys::fuzz_target!(|story: Story| story.tell(Victim::Receiver));
