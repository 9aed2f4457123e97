//! Where the broker is, and how to be let in. No secret comes from the command line, and none goes into a message.

use std::env;
use std::path::{Path, PathBuf};

use rumqttc::Transport;
use rumqttc::v5::MqttOptions;
use rustls::crypto::ring;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, RootCertStore};

use crate::cli::{Failure, say};
use crate::format::Source;

/// The name of the systemd credential that stands in for `--login`.
const CREDENTIAL: &str = "login";

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// mqtt://HOST[:1883], or mqtts://HOST[:8883] for TLS
    #[arg(long, value_name = "URL")]
    broker: String,
    /// A file of two lines: the user, and the password [default: the systemd credential "login"]
    #[arg(long, value_name = "FILE")]
    login: Option<PathBuf>,
    /// The certificates to trust, as PEM [default: the system's]
    #[arg(long, value_name = "FILE")]
    ca: Option<PathBuf>,
}

#[derive(Debug, PartialEq)]
struct Address<'a> {
    is_tls: bool,
    host: &'a str,
    port: u16,
}

impl Args {
    pub fn options(&self, client_id: &str) -> Result<MqttOptions, Failure> {
        let address = parse(&self.broker).map_err(|cause| Failure::Usage(format!("--broker: {cause}")))?;
        if self.ca.is_some() && !address.is_tls {
            return Err(Failure::Usage("--ca needs TLS: give the broker as mqtts://".into()));
        }
        let mut options = MqttOptions::new(client_id, address.host, address.port);
        if address.is_tls {
            let roots = roots(self.ca.as_deref()).map_err(Failure::Failed)?;
            #[allow(deprecated, reason = "ring has no post-quantum key exchange, but aws-lc takes minutes to build")]
            let versions = ClientConfig::builder_with_provider(ring::default_provider().into())
                .with_safe_default_protocol_versions()
                .map_err(|error| Failure::Failed(error.to_string()))?;
            let config = versions.with_root_certificates(roots).with_no_client_auth();
            options.set_transport(Transport::tls_with_config(config.into()));
        }
        if let Some((user, password)) = self.login().map_err(Failure::Failed)? {
            if !address.is_tls {
                say("the password is sent in the clear; mqtts:// would hide it");
            }
            options.set_credentials(user, password);
        }
        Ok(options)
    }

    fn login(&self) -> Result<Option<(String, String)>, String> {
        let credential = env::var_os("CREDENTIALS_DIRECTORY").map(|folder| Path::new(&folder).join(CREDENTIAL));
        let Some(path) = self.login.clone().or(credential.filter(|path| path.exists())) else { return Ok(None) };
        let text = Source::read(&path).map_err(|problem| problem.message)?.text;
        match text.trim_end_matches('\n').lines().collect::<Vec<_>>()[..] {
            // The unit's stand-in for a file that the site doesn't have.
            [] if self.login.is_none() => Ok(None),
            [user, password] if !user.is_empty() && text.len() <= u16::MAX.into() => {
                Ok(Some((user.into(), password.into())))
            }
            _ => Err(format!("{path:?} must have two lines: the user, and then the password")),
        }
    }
}

fn parse(url: &str) -> Result<Address<'_>, String> {
    if url.contains('@') {
        return Err("everybody can read a command line, so put the user and the password in a file for --login".into());
    }
    let expected = || "expected mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS".to_owned();
    let (is_tls, usual_port, rest) = match url.split_once("://") {
        Some(("mqtt", rest)) => (false, 1883, rest),
        Some(("mqtts", rest)) => (true, 8883, rest),
        _ => return Err(expected()),
    };
    let rest = rest.strip_suffix('/').unwrap_or(rest);
    let (host, port) = match rest.rsplit_once(':') {
        Some((host, port)) if !port.ends_with(']') => (host, port.parse().ok().filter(|port| *port != 0)),
        _ => (rest, Some(usual_port)),
    };
    let in_brackets = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
    match (in_brackets.or(Some(host).filter(|host| !host.contains(':'))), port) {
        (Some(host), Some(port)) if ServerName::try_from(host).is_ok() => Ok(Address { is_tls, host, port }),
        _ => Err(expected()),
    }
}

fn roots(file: Option<&Path>) -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match file {
        None => rustls_native_certs::load_native_certs().certs,
        Some(file) => {
            let text = Source::read(file).map_err(|problem| problem.message)?.text;
            CertificateDer::pem_slice_iter(text.as_bytes()).flatten().collect()
        }
    });
    match file {
        _ if !roots.is_empty() => Ok(roots),
        Some(file) => Err(format!("{file:?} holds no certificate in PEM")),
        None => Err("the system trusts no certificate: install ca-certificates, or give --ca".into()),
    }
}

#[test]
fn an_address_is_a_scheme_a_host_and_perhaps_a_port() {
    for (url, is_tls, host, port) in [
        ("mqtt://broker", false, "broker", 1883),
        ("mqtts://broker.example/", true, "broker.example", 8883),
        ("mqtt://192.0.2.1:1", false, "192.0.2.1", 1),
        ("mqtts://[::1]", true, "::1", 8883),
        ("mqtt://[::1]:99", false, "::1", 99),
    ] {
        assert_eq!(parse(url), Ok(Address { is_tls, host, port }));
    }
    for url in ["broker", "ws://a", "mqtt://", "mqtt://a:", "mqtt://a:0", "mqtt://a:65536", "mqtt://a/b", "mqtt://::1"]
    {
        assert!(parse(url).is_err(), "{url}");
    }
}
