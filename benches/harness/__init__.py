"""The benchmark and the soak test. `benches/run` starts them."""
