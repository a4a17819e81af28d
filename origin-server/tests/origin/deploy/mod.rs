//! What an operator sets up: configuration, certificates, access, limits and monitoring.
