//! The TLS certificate. A connection keeps the one with which it began.

use std::path::Path;
use std::sync::Arc;

use parking_lot::RwLock;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, crypto};

use crate::policy::{Invalid, quote};

#[derive(Clone)]
pub(crate) struct Tls(Arc<RwLock<TlsAcceptor>>);

impl Tls {
    pub fn read(certificate: &Path, key: &Path) -> Result<Self, Invalid> {
        Ok(Self(Arc::new(RwLock::new(acceptor(certificate, key)?))))
    }

    pub fn read_again(&self, certificate: &Path, key: &Path) -> Result<(), Invalid> {
        let next = acceptor(certificate, key)?;
        *self.0.write() = next;
        Ok(())
    }

    pub(super) fn current(&self) -> TlsAcceptor {
        self.0.read().clone()
    }
}

fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor, Invalid> {
    // The parser's own errors can quote a line of the key, so they are not repeated.
    let unreadable = |path: &Path, what: &str, error: pem::Error| {
        let cause = if let pem::Error::Io(error) = error {
            error.to_string()
        } else {
            format!("it holds no {what} in PEM form")
        };
        Invalid::new(format!("cannot read {}: {cause}", quote(&path.to_string_lossy())))
    };
    let chain = CertificateDer::pem_file_iter(certificate).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let chain =
        chain.and_then(|chain| if chain.is_empty() { Err(pem::Error::NoItemsFound) } else { Ok(chain) });
    let chain = chain.map_err(|error| unreadable(certificate, "certificate", error))?;
    let key = PrivateKeyDer::from_pem_file(key).map_err(|error| unreadable(key, "private key", error))?;
    let config = ServerConfig::builder_with_provider(Arc::new(crypto::aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| {
            Invalid::new(format!("the certificate and the key do not work together: {error}"))
        })?;
    Ok(TlsAcceptor::from(Arc::new(config)))
}
