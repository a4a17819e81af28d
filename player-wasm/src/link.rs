//! The WebTransport connection: datagrams both ways, and the control stream that the origin opens.
//! `www/worker/quic.js` and `socket.js` give it and a WebSocket one shape, so use only what they have.
//!
//! Failed reads and writes are ignored here, since `www/worker/connector.js` sees the connection close.

use js_sys::{Function, Uint8Array};
use wasm_bindgen::prelude::*;
use web_sys::{
    ReadableStream, ReadableStreamDefaultReader as Reader, ReadableStreamReadResult, WebTransport,
    WebTransportBidirectionalStream, WritableStreamDefaultWriter as Writer,
};
use weir_wire::{GREETING, MAX_CONTROL_BYTES};

use crate::js::{ignore, when};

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
}

impl Link {
    /// Each function is called with the result of a read. It must pass that to [`Self::read_datagram`],
    /// [`Self::accept_control_stream`] and [`Self::read_control`] respectively.
    pub fn new(on_datagram: Function, on_stream: Function, on_control: Function) -> Self {
        Self { connection: None, unsent: Vec::new(), received: Vec::new(), on_datagram, on_stream, on_control }
    }

    pub fn attach(&mut self, transport: WebTransport) {
        let datagrams = transport.datagrams();
        let Ok(writer) = datagrams.writable().get_writer() else { return transport.close() };
        let incoming = reader(&datagrams.readable());
        when(&reader(&transport.incoming_bidirectional_streams()).read(), &self.on_stream);
        when(&incoming.read(), &self.on_datagram);
        self.connection = Some(Connection { transport, datagrams: (incoming, writer), control: None });
    }

    /// Closes the connection, and forgets the commands that were meant for it.
    pub fn detach(&mut self) {
        self.unsent.clear();
        self.close();
    }

    pub fn close(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.transport.close();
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
                // On overflow drop the older commands: each call holds whole ones, and newer ones supersede older.
                if self.unsent.len() + bytes.len() > MAX_CONTROL_BYTES {
                    self.unsent.clear();
                }
                self.unsent.extend_from_slice(bytes);
            }
        }
    }

    /// Gives a read's bytes and starts the next read, unless the stream has ended or the connection is gone.
    pub fn read_datagram(&mut self, read: &JsValue) -> Option<&[u8]> {
        let bytes = value_of(read)?;
        when(&self.connection.as_ref()?.datagrams.0.read(), &self.on_datagram);
        Some(self.copy(&bytes))
    }

    /// As [`Self::read_datagram`], for the control stream.
    pub fn read_control(&mut self, read: &JsValue) -> Option<&[u8]> {
        let bytes = value_of(read)?;
        when(&self.connection.as_ref()?.control.as_ref()?.0.read(), &self.on_control);
        Some(self.copy(&bytes))
    }

    pub fn accept_control_stream(&mut self, read: &JsValue) {
        let Some(stream) = value_of::<WebTransportBidirectionalStream>(read) else { return };
        let (Some(connection), Ok(writer)) = (&mut self.connection, stream.writable().get_writer()) else { return };
        let incoming = reader(&stream.readable());
        when(&incoming.read(), &self.on_control);
        write(&writer, &GREETING);
        if !self.unsent.is_empty() {
            write(&writer, &std::mem::take(&mut self.unsent));
        }
        connection.control = Some((incoming, writer));
    }

    fn copy(&mut self, bytes: &Uint8Array) -> &[u8] {
        self.received.resize(bytes.length() as usize, 0);
        bytes.copy_to(&mut self.received);
        &self.received
    }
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
