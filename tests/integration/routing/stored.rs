//! Routing in a service: pushed, stored and copied.
