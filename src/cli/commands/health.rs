//! `health`: a probe that finds the service by the same settings as `serve`.

use std::io::Write;
use std::time::Duration;

use reqwest::{Client, Url};

use crate::cli::settings::{Flags, Setting, Settings};
use crate::cli::{Failure, Verdict, output};
use crate::http::Address;
use crate::source::{Endpoints, describe};

const TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// Ask /readyz, which also needs a fresh policy, in place of /healthz
    #[arg(long)]
    ready: bool,
    /// The service's address [default: as for `serve`, from SHOULDLOG_LISTEN or the settings file]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    /// The service's settings file
    #[arg(long, value_name = "PATH")]
    config: Option<String>,
    /// The service's base URL, in place of its settings
    #[arg(long, value_parser = Endpoints::parse_url, conflicts_with_all = ["listen", "config"])]
    url: Option<Url>,
}

pub(in crate::cli) async fn run(args: Args) -> Result<Verdict, Failure> {
    let given = [(Setting::Listen, args.listen), (Setting::Config, args.config)]
        .into_iter()
        .filter_map(|(setting, value)| Some((setting, vec![value?])));
    let (address, tls) = Settings::probe_target(&Flags(given.collect()))?;
    // The certificate is for the service's public name. The probe sends no secret, so it skips the check.
    let mut client = Client::builder().no_proxy().timeout(TIMEOUT).tls_danger_accept_invalid_certs(true);
    let base = match (args.url, address) {
        (Some(url), _) => url.origin().ascii_serialization(),
        (None, Some(Address::Tcp { host, port })) => {
            let host = match host.as_str() {
                "0.0.0.0" => "127.0.0.1".to_owned(),
                "::" => "::1".to_owned(),
                _ => host,
            };
            format!("http{}://{}", if tls { "s" } else { "" }, Address::Tcp { host, port })
        }
        (None, Some(Address::Unix(path))) => {
            client = client.unix_socket(path);
            "http://localhost".to_owned()
        }
        (None, None) => return Err(Failure::new("no address to probe".to_owned())),
    };
    let url = format!("{base}/{}", if args.ready { "readyz" } else { "healthz" });
    let client = client.build().map_err(|error| Failure::new(describe(error)))?;
    match client.get(&url).send().await.and_then(reqwest::Response::error_for_status) {
        Ok(_) => output::print(|out| writeln!(out, "ok")).map(|()| Verdict::Passed),
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "not healthy: {url}: {}", describe(error));
            Ok(Verdict::Failed)
        }
    }
}
