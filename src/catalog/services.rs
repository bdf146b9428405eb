//! Google's services: their names, titles and nicknames, and the names that switch others on.

use std::sync::{LazyLock, OnceLock};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::built_in;
use super::slips::{SlipIndex, Slips, is_one_slip};
use super::table::MethodTable;
use crate::policy::{ALL_SERVICES, GOOGLE_SUFFIX, LogType, nearest};

pub(crate) const BIGQUERY: &str = "bigquery.googleapis.com";
pub(crate) const MCP: &str = "mcp.googleapis.com";
const SQL_ADMIN: &str = "sqladmin.googleapis.com";
const CLOUD_SQL: &str = "cloudsql.googleapis.com";

/// A name that callers use, and the name under which its logs are configured.
const ALIASES: [(&str, &str); 10] = [
    ("firestore.googleapis.com", "datastore.googleapis.com"),
    ("iamcredentials.googleapis.com", "iam.googleapis.com"),
    (SQL_ADMIN, CLOUD_SQL),
    ("bigqueryreservation.googleapis.com", BIGQUERY),
    ("k8s.io", "container.googleapis.com"),
    ("connectgateway.googleapis.com", "gkehub.googleapis.com"),
    ("gkeconnect.googleapis.com", "gkehub.googleapis.com"),
    ("kmsinventory.googleapis.com", "cloudkms.googleapis.com"),
    ("servicecontrol.googleapis.com", "servicemanagement.googleapis.com"),
    ("appenginememcacheconsole.googleapis.com", "appengine.googleapis.com"),
];

/// Among shorter names, nearly any word is one slip from some other.
const SHORTEST_MISSPELT: usize = 4;
const LONGEST_TITLE: usize = 80;

/// A row of `data/services.tsv`.
#[derive(Debug, Clone, Copy)]
pub(super) struct KnownService {
    pub name: &'static str,
    pub title: Option<&'static str>,
    nicknames: &'static str,
}

impl KnownService {
    pub fn nicknames(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.nicknames.split(',').filter(|nickname| !nickname.is_empty())
    }
}

pub(super) fn known_services() -> impl Iterator<Item = KnownService> {
    include_str!("data/services.tsv").lines().skip(1).map(|line| {
        let mut cells = line.split('\t');
        let mut next = || cells.next().unwrap_or_default();
        KnownService {
            name: next(),
            title: Some(next()).filter(|title| !title.is_empty()),
            nicknames: next(),
        }
    })
}

/// Each known name, with its methods once they have been asked for.
static KNOWN: LazyLock<HashMap<&str, OnceLock<Box<MethodTable>>>> = LazyLock::new(|| {
    let names = known_services().map(|service| service.name).chain([ALL_SERVICES]);
    names.map(|name| (name, OnceLock::new())).collect()
});

/// The list is incomplete, so a miss is a reason to warn and never to refuse.
pub(crate) fn is_known(service: &str) -> bool {
    KNOWN.contains_key(service.strip_suffix("/mcp").unwrap_or(service))
}

pub(super) fn methods_of(service: &str) -> Option<&'static MethodTable> {
    Some(KNOWN.get(service)?.get_or_init(|| Box::new(MethodTable::new(built_in::rows_of(service)))))
}

/// Cloud SQL's API host differs from its name in logs.
pub(crate) fn name_in_logs(service: &str) -> &str {
    if service == SQL_ADMIN { CLOUD_SQL } else { service }
}

/// The other name whose config switches `service` on.
pub(crate) fn configured_as(service: &str) -> Option<&'static str> {
    let listed = ALIASES.iter().find(|(name, _)| *name == service).map(|(_, config)| *config);
    listed.or_else(|| service.ends_with(".googleapis.com/mcp").then_some(MCP))
}

/// The listed names that a config of `service` also switches on.
pub(crate) fn switched_on_by(service: &str) -> impl Iterator<Item = &'static str> {
    ALIASES.iter().filter(move |(_, config)| *config == service).map(|(name, _)| *name)
}

/// Whether Google writes these Data Access logs with no audit config.
pub(crate) fn is_always_on(service: &str, log_type: LogType) -> bool {
    service == BIGQUERY && matches!(log_type, LogType::DataRead | LogType::DataWrite)
}

/// A title's letters and digits in lower case, without the words `Google`, `Cloud` and `API`.
struct TitleKey(SmallVec<[u8; LONGEST_TITLE + 16]>);

impl TitleKey {
    fn of(title: &str) -> Self {
        let mut key = SmallVec::new();
        // Other text stays in the key, so that a name which holds any is no title.
        for word in title.as_bytes().split(|byte| b" -_/@&".contains(byte)) {
            if ![&b"google"[..], b"cloud", b"api"].iter().any(|filler| word.eq_ignore_ascii_case(filler)) {
                key.extend(word.iter().map(u8::to_ascii_lowercase));
            }
        }
        Self(key)
    }

    /// The words may also be run together, as in `googlecloudstorage`.
    fn as_str(&self) -> &str {
        let key = std::str::from_utf8(&self.0).unwrap_or_default();
        let key = key.strip_prefix("google").unwrap_or(key);
        key.strip_prefix("cloud").unwrap_or(key)
    }
}

/// The services by the keys of their titles, nicknames and first labels.
static TITLES: LazyLock<HashMap<Box<str>, &str>> = LazyLock::new(|| {
    let mut titles = HashMap::default();
    for service in known_services() {
        for title in service.title.into_iter().chain(service.nicknames()) {
            titles.insert(TitleKey::of(title).as_str().into(), service.name);
        }
    }
    // Where two services have one title, it goes to the one whose name spells it.
    for service in known_services() {
        titles.insert(TitleKey::of(first_label(service.name)).as_str().into(), service.name);
    }
    titles.remove("");
    titles
});

/// The service whose title or nickname was written where a name belongs, and then normalised.
pub(crate) fn by_title(service: &str) -> Option<&'static str> {
    let title = service.strip_suffix(GOOGLE_SUFFIX).filter(|title| title.len() <= LONGEST_TITLE)?;
    TITLES.get(TitleKey::of(title).as_str()).copied()
}

/// The known services that an unknown name is one slip from, by name, title or nickname, and the
/// one that it names before a faulty suffix. The cost does not depend on what was asked before.
pub(crate) fn near_services(service: &str) -> SmallVec<[&'static str; 4]> {
    struct Keys {
        list: Vec<(&'static str, &'static str)>,
        index: SlipIndex,
    }
    static KEYS: LazyLock<Keys> = LazyLock::new(|| {
        let titles = TITLES.iter().map(|(key, name)| (key.as_ref(), *name));
        let long_enough = titles.filter(|(key, _)| key.len() >= SHORTEST_MISSPELT);
        let mut list: Vec<_> = long_enough.collect();
        // A slip may also fall in the `cloud` that a key leaves out.
        let labels = known_services().map(|known| (first_label(known.name), known.name));
        list.extend(labels.filter(|(label, _)| label.starts_with("cloud")));
        Keys { index: SlipIndex::new(list.iter().map(|(key, _)| *key)), list }
    });
    let Some(label) = service.strip_suffix(GOOGLE_SUFFIX).filter(|label| label.len() <= LONGEST_TITLE) else {
        return with_faulty_suffix(service).into_iter().collect();
    };
    let key = TitleKey::of(label);
    let mut near = SmallVec::from_iter(behind_endpoint(label));
    for written in
        [Some(key.as_str()), Some(label).filter(|label| label.starts_with("cloud"))].into_iter().flatten()
    {
        let slips = Slips::of(written);
        let candidates = KEYS.index.candidates(&slips).filter_map(|at| KEYS.list.get(at));
        near.extend(candidates.filter(|(known, _)| is_one_slip(written, known)).map(|(_, name)| *name));
    }
    near.sort_unstable();
    near.dedup();
    near
}

/// The service of a regional or mutual-TLS host, such as `us-east1-aiplatform` or `storage.mtls`.
fn behind_endpoint(host: &str) -> Option<&'static str> {
    let is_region = |text: &str| matches!(text, "us" | "eu") || text.ends_with(|c: char| c.is_ascii_digit());
    let label = match (host.split_once('.'), host.rsplit_once('-')) {
        (Some((label, _)), _) => label,
        (None, Some((region, label))) if is_region(region) => label,
        _ => return None,
    };
    TITLES.get(TitleKey::of(label).as_str()).copied()
}

fn first_label(name: &str) -> &str {
    name.split('.').next().unwrap_or_default()
}

/// The service that is named before a suffix such as `.googleapi.com`, `.google.com` or `.google`.
fn with_faulty_suffix(service: &str) -> Option<&'static str> {
    if is_one_slip(service, "k8s.io") {
        return Some("k8s.io");
    }
    let (label, suffix) = service.split_once('.')?;
    let google = GOOGLE_SUFFIX.trim_start_matches('.');
    let is_near = || suffix.len().abs_diff(google.len()) <= 2 && strsim::osa_distance(suffix, google) <= 2;
    let titled = TITLES.get(TitleKey::of(label.get(..label.len().min(LONGEST_TITLE))?).as_str())?;
    (suffix == "google.com" || google.starts_with(suffix) || suffix.starts_with(google) || is_near())
        .then_some(*titled)
}

/// The known name that an unknown one in a policy probably means: its title, a slip or two in
/// either half, or a name cut short.
pub(crate) fn likely_service(service: &str) -> Option<&'static str> {
    /// Each name, its first label, and the letters in that label.
    static LABELS: LazyLock<Vec<(&str, &str, u32)>> = LazyLock::new(|| {
        let names = known_services().map(|service| service.name).chain([ALL_SERVICES]);
        names.map(|name| (name, first_label(name), letters(first_label(name)))).collect()
    });
    let label = first_label(service);
    if matches!(label, "all" | "*") && service.ends_with(GOOGLE_SUFFIX) || label == "allservices" {
        return Some(ALL_SERVICES);
    }
    if service.strip_suffix(GOOGLE_SUFFIX) != Some(label) {
        return with_faulty_suffix(service);
    }
    by_title(service).or_else(|| {
        // Two edits add or take away four letters at most, which rules out most names cheaply.
        let own = letters(label);
        let close = LABELS
            .iter()
            .filter(|(_, known, bits)| known.len() >= SHORTEST_MISSPELT && (own ^ bits).count_ones() <= 4);
        let meant = nearest(label, close.map(|(_, known, _)| *known))?;
        LABELS.iter().find(|(_, known, _)| *known == meant).map(|(name, ..)| *name)
    })
}

/// One bit for each letter of the alphabet that `label` holds.
fn letters(label: &str) -> u32 {
    label.bytes().filter(u8::is_ascii_alphabetic).fold(0, |bits, letter| bits | 1 << (letter & 0x1f))
}

#[cfg(test)]
mod tests {
    use super::{by_title, is_known, known_services};
    use crate::policy::Service;

    #[test]
    fn every_title_and_nickname_gives_its_service() {
        let shared_titles = ["admin-remotebuildexecution.googleapis.com", "prod-tt-sasportal.googleapis.com"];
        for service in known_services().filter(|service| !shared_titles.contains(&service.name)) {
            for title in service.title.into_iter().chain(service.nicknames()) {
                for written in [title.to_owned(), format!("Google Cloud {} API", title.to_uppercase())] {
                    let name = Service::normalise(&written).unwrap();
                    let meant = if is_known(&name) { Some(name.as_ref()) } else { by_title(&name) };
                    assert_eq!(meant, Some(service.name), "{written}");
                }
            }
        }
    }
}
