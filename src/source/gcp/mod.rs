//! Reading live policies, routing and groups from Google Cloud. Each fetch yields one whole document, which
//! then takes the same path as a file; a failure on the way yields none.

mod endpoints;

pub(crate) use endpoints::Endpoints;

use crate::policy::Invalid;

#[cfg(not(feature = "gcp"))]
mod absent;
#[cfg(feature = "gcp")]
mod client;

#[cfg(not(feature = "gcp"))]
pub(crate) use absent::Google;
#[cfg(feature = "gcp")]
pub(crate) use client::Google;

/// Why a build without the `gcp` feature refuses a `gcp:` source.
pub(super) fn not_built_in() -> Invalid {
    Invalid::new("`gcp:` sources are not built into this shouldlog")
        .advise("build it with the cargo feature `gcp`, or load what `gcloud` prints from a file")
}
