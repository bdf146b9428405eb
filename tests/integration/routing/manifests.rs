//! Routing in manifests, in Fabric's factories, and in files that are not read.
