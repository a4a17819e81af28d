//! What an operator sets up: configuration, certificates, access, limits and monitoring.

mod access;
mod config;
mod network;

use std::process::{Command, Output};

use weir_wire::{ErrorKind, Notice};

use crate::viewer::Session;
use crate::watch::{eventually, notices};

/// `weir` with these words, and no store.
fn bare(words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_weir"));
    command.args(words.split_whitespace());
    command
}

fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&output.stdout).trim().into()
}

/// The kind of failure that a session begins with, or `None` if it is opened.
async fn refusal(session: &mut Session) -> Option<ErrorKind> {
    let (mut stream, mut bytes) = (Vec::new(), [0; 512]);
    loop {
        let length = eventually(session.notices.read(&mut bytes)).await.unwrap().unwrap();
        stream.extend(&bytes[..length]);
        match notices(&stream).first() {
            Some(Notice::Opened { .. }) => return None,
            Some(Notice::Failed { kind, .. }) => return Some(*kind),
            _ => {}
        }
    }
}
