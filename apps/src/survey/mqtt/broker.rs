//! Where a broker is, and whom TLS trusts.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};

use crate::survey::Error;

const PLAIN_PORT: u16 = 1883;
const TLS_PORT: u16 = 8883;

/// Where a broker is, and how to log in.
#[derive(Clone)]
pub struct Broker {
    /// A name or an address, with no brackets.
    pub(super) host: String,
    pub(super) port: u16,
    pub(super) user: Option<String>,
    pub(super) password: Option<String>,
    pub(super) tls: Option<Arc<ClientConfig>>,
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port, .. } = self;
        let scheme = if self.tls.is_some() { "mqtts" } else { "mqtt" };
        if host.contains(':') {
            write!(f, "{scheme}://[{host}]:{port}")
        } else {
            write!(f, "{scheme}://{host}:{port}")
        }
    }
}

#[allow(
    deprecated,
    reason = "the other provider takes minutes to build, and needs more than a C compiler on some systems"
)]
fn tls(authority: Option<&Path>) -> Result<Arc<ClientConfig>, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match authority {
        Some(path) => {
            let failed = |error| format!("cannot read {}: {error}", path.display());
            CertificateDer::pem_slice_iter(&std::fs::read(path).map_err(failed)?).flatten().collect()
        }
        None => rustls_native_certs::load_native_certs().certs,
    });
    if roots.is_empty() {
        let place = authority.map_or("this system".into(), |path| path.display().to_string());
        return Err(format!(
            "{place} has no certificate of an authority; give --mqtt-ca the broker's, in PEM"
        ));
    }
    let builder = ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let builder = builder.with_safe_default_protocol_versions().map_err(|error| error.to_string())?;
    Ok(Arc::new(builder.with_root_certificates(roots).with_no_client_auth()))
}

impl Broker {
    /// Reads `mqtt://[USER@]HOST[:PORT]`, or `mqtts://…` for TLS. That trusts the certificates in the file `authority`, or
    /// else the system's.
    pub fn new(url: &str, password: Option<String>, authority: Option<&Path>) -> Result<Self, Error> {
        let refused = |problem: &str| Error::Broker(problem.into());
        let malformed = || {
            refused("a broker is given as mqtt://HOST:PORT, or as mqtts://USER@HOST:PORT for TLS and a login")
        };
        let (scheme, rest) = url.trim_end_matches('/').split_once("://").ok_or_else(malformed)?;
        let is_secure =
            ["mqtt", "mqtts"].iter().position(|&known| known == scheme).ok_or_else(malformed)? == 1;
        let (user, address) =
            rest.rsplit_once('@').map_or((None, rest), |(user, address)| (Some(user), address));
        if user.is_some_and(|user| user.contains(':')) {
            return Err(refused(
                "every user of this machine could read a password on the command line; \
                 put it in CAMPON_MQTT_PASSWORD, or in a file for --mqtt-password-file",
            ));
        }
        let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
            Some((host, port)) => (host, port.parse().map_err(|_| malformed())?),
            None => (address, if is_secure { TLS_PORT } else { PLAIN_PORT }),
        };
        let host = host.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(host);
        if host.is_empty() || host.contains(['/', ' ']) {
            return Err(malformed());
        }
        if authority.is_some() && !is_secure {
            return Err(refused("--mqtt-ca is for TLS, which needs mqtts:// in place of mqtt://"));
        }
        let tls = is_secure.then(|| tls(authority)).transpose().map_err(Error::Broker)?;
        Ok(Self { host: host.into(), port, user: user.map(String::from), password, tls })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ipv6_address_has_brackets_only_in_a_url() {
        let broker = Broker::new("mqtt://roof@[::1]", None, None).unwrap();
        assert_eq!((broker.host.as_str(), broker.to_string().as_str()), ("::1", "mqtt://[::1]:1883"));
    }
}
