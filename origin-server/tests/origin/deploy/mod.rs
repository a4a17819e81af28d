//! What an operator sets up: configuration, certificates, access, limits and monitoring.

mod access;
mod cache;
mod config;
mod doctor;
mod limits;
mod nats;
mod network;
mod operations;
mod private;
mod proxy;
pub mod servers;
mod tls;

use std::process::{Command, Output};
use std::time::Duration;

use tokio::time::sleep;
use weir_wire::{ErrorKind, Notice};

use crate::fixture::log;
use crate::viewer::Session;
use crate::watch::{eventually, notices};

pub const SECRET: &str = "0123456789abcdef0123456789abcdef";

/// `weir` with these words, and no store.
fn bare(words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_weir"));
    command.args(words.split_whitespace());
    command
}

fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&output.stdout).trim().into()
}

pub fn token(secret: &str, words: &str) -> String {
    let output = bare(&format!("token {words}")).env("WEIR_TOKEN_SECRET", secret).output().unwrap();
    assert!(output.status.success(), "{}", log(&output));
    printed(&output)
}

/// Waits until `holds`.
async fn once(mut holds: impl FnMut() -> bool) {
    eventually(async {
        while !holds() {
            sleep(Duration::from_millis(20)).await;
        }
    })
    .await;
}

/// The kind of failure that a session begins with, or `None` if it is opened.
pub async fn refusal(session: &mut Session) -> Option<ErrorKind> {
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
