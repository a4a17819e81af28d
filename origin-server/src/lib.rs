//! An origin server that streams adaptive video over WebTransport.
