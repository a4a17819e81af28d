//! The WebTransport connection: datagrams both ways, and the control stream that the origin opens.
//! `www/worker/quic.js` and `socket.js` give it and a WebSocket one shape, so use only what they have.
//!
//! Failed reads and writes are ignored here, since the dialler sees the connection close.

use js_sys::{Function, Uint8Array};
use wasm_bindgen::prelude::*;
use web_sys::{
    ReadableStream, ReadableStreamDefaultReader as Reader, ReadableStreamReadResult, WebTransport,
    WebTransportBidirectionalStream, WritableStreamDefaultWriter as Writer,
};
use weir_wire::{GREETING, Instant, MAX_CONTROL_BYTES, Span};

use crate::js::{callback, ignore, when};
use crate::player::Player;

/// Feedback repeats the whole state, so it is dropped once this many datagrams wait to leave.
const MAX_UNSENT_DATAGRAMS: f64 = 16.0;

pub struct Link {
    connection: Option<Connection>,
    /// Commands given before the control stream opened; at most [`MAX_CONTROL_BYTES`].
    unsent: Vec<u8>,
    /// Reused for everything that arrives.
    received: Vec<u8>,
    on_datagram: Function,
    on_stream: Function,
    on_control: Function,
}

struct Connection {
    transport: WebTransport,
    datagrams: (Reader, Writer),
    control: Option<(Reader, Writer)>,
    /// When the origin was last heard, unless it holds this viewer in line and so has nothing to say.
    heard: Option<Instant>,
    /// Whether a datagram has come, and whether anything has on the control stream.
    streaming: bool,
    notified: bool,
}

impl Link {
    pub fn new() -> Self {
        Self {
            connection: None,
            unsent: Vec::new(),
            received: Vec::new(),
            on_datagram: callback(handle_datagram),
            on_stream: callback(handle_stream),
            on_control: callback(handle_control),
        }
    }

    pub fn attach(&mut self, now: Instant, transport: WebTransport) {
        let datagrams = transport.datagrams();
        let Ok(writer) = datagrams.writable().get_writer() else { return transport.close() };
        let incoming = reader(&datagrams.readable());
        when(&reader(&transport.incoming_bidirectional_streams()).read(), &self.on_stream);
        when(&incoming.read(), &self.on_datagram);
        self.connection = Some(Connection {
            transport,
            datagrams: (incoming, writer),
            control: None,
            heard: Some(now),
            streaming: false,
            notified: false,
        });
    }

    pub fn detach(&mut self) {
        self.unsent.clear();
        self.hang_up();
    }

    /// Closes the connection, so that the dialler makes another.
    pub fn hang_up(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.transport.close();
        }
    }

    /// How long the origin has been silent on an open connection.
    pub fn silence(&self, now: Instant) -> Span {
        self.connection.as_ref().and_then(|connection| connection.heard).map_or(Span::ZERO, |heard| now - heard)
    }

    pub fn wait_in_line(&mut self) {
        if let Some(connection) = self.connection.as_mut().filter(|connection| !connection.streaming) {
            connection.heard = None;
        }
    }

    pub fn send_datagram(&self, bytes: &[u8]) {
        if let Some(Connection { datagrams: (_, writer), .. }) = &self.connection
            && writer.desired_size().ok().flatten().is_some_and(|room| room > -MAX_UNSENT_DATAGRAMS)
        {
            write(writer, bytes);
        }
    }

    pub fn send_control(&mut self, bytes: &[u8]) {
        match &self.connection {
            Some(Connection { control: Some((_, writer)), .. }) => write(writer, bytes),
            _ => {
                // Each call brings whole commands, and the newest ones replace what the older ones asked for.
                if self.unsent.len() + bytes.len() > MAX_CONTROL_BYTES {
                    self.unsent.clear();
                }
                self.unsent.extend_from_slice(bytes);
            }
        }
    }

    /// Copies the bytes of a read into `received`, unless the stream has ended or the connection is gone.
    fn receive(&mut self, now: Instant, read: &JsValue) -> Option<&mut Connection> {
        let bytes: Uint8Array = value_of(read)?;
        let connection = self.connection.as_mut()?;
        connection.heard = Some(now);
        self.received.resize(bytes.length() as usize, 0);
        bytes.copy_to(&mut self.received);
        Some(connection)
    }
}

fn handle_datagram(player: &mut Player, now: Instant, read: &JsValue) {
    let Some(connection) = player.link.receive(now, read) else { return };
    let (next, was_streaming) = (connection.datagrams.0.read(), std::mem::replace(&mut connection.streaming, true));
    let kind = if connection.notified { "connected" } else { "streaming" };
    when(&next, &player.link.on_datagram);
    if !was_streaming {
        player.report(now, kind, &[]);
    }
    player.receiver.handle_datagram(now, &player.link.received);
}

fn handle_stream(Player { link, .. }: &mut Player, _: Instant, read: &JsValue) {
    let Some(stream) = value_of::<WebTransportBidirectionalStream>(read) else { return };
    let (Some(connection), Ok(writer)) = (&mut link.connection, stream.writable().get_writer()) else { return };
    let incoming = reader(&stream.readable());
    when(&incoming.read(), &link.on_control);
    write(&writer, &GREETING);
    if !link.unsent.is_empty() {
        write(&writer, &std::mem::take(&mut link.unsent));
    }
    connection.control = Some((incoming, writer));
}

fn handle_control(player: &mut Player, now: Instant, read: &JsValue) {
    let Some(Connection { control: Some((incoming, _)), streaming, notified, .. }) = player.link.receive(now, read)
    else {
        return;
    };
    let (next, connects) = (incoming.read(), !std::mem::replace(notified, true) && *streaming);
    when(&next, &player.link.on_control);
    if connects {
        player.report(now, "connected", &[]);
    }
    player.receiver.handle_control(now, &player.link.received);
}

fn reader(stream: &ReadableStream) -> Reader {
    stream.get_reader().unchecked_into()
}

fn value_of<T: JsCast>(read: &JsValue) -> Option<T> {
    let value = read.unchecked_ref::<ReadableStreamReadResult>().get_value();
    (!value.is_undefined()).then(|| value.unchecked_into())
}

fn write(writer: &Writer, bytes: &[u8]) {
    ignore(&writer.write_with_chunk(&Uint8Array::from(bytes)));
}
