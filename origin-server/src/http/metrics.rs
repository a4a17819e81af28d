//! `/metrics`: the origin's load, in Prometheus's text format.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use crate::gate::Gate;

pub(super) async fn metrics(State(gate): State<Arc<Gate>>) -> impl IntoResponse {
    let load = gate.load();
    let gauges = [
        ("viewers", "Viewers admitted.", load.viewers as f64),
        ("waiting", "Newcomers in line.", load.waiting as f64),
        ("starvation", "Mean starvation count of the viewers being sent to.", load.starvation),
        ("overloaded", "1 while starvation has closed admission.", f64::from(u8::from(load.overloaded))),
    ];
    let mut text = String::new();
    for (name, help, value) in gauges {
        text += &format!("# HELP weir_{name} {help}\n# TYPE weir_{name} gauge\nweir_{name} {value}\n");
    }
    text += "# HELP weir_sent_bytes_total Bytes sent, by service class.\n# TYPE weir_sent_bytes_total counter\n";
    for (class, bytes) in ["continuous", "images", "bulk"].into_iter().zip(gate.sent()) {
        text += &format!("weir_sent_bytes_total{{class=\"{class}\"}} {bytes}\n");
    }
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], text)
}
