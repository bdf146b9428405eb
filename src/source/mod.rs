//! Fetching bytes from files, URLs and Google Cloud, and polling for more. Only the store activates.

mod directory;
mod emptied;
mod file;
mod gcp;
mod location;
mod net;
mod poller;
mod round;
mod url;

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use sha2::{Digest, Sha256};

pub(crate) use directory::{has_many_files, read_checkout, read_together};
pub(crate) use gcp::Endpoints;
pub(crate) use location::{Content, Location, identities};
pub(crate) use net::{Token, describe};
pub(crate) use poller::{Poller, SourceStatus};
pub(crate) use round::{refresh, start};
pub(crate) use url::SNAPSHOT_VERSION_HEADER;

use crate::checkout::Exclusions;
use crate::document::{self, Diagnostic, Document, Options, Refusal};
use crate::engine::Snapshot;
use crate::files::Variable;
use crate::policy::{Invalid, Member, MemberKind};
use crate::store::{Files, in_background};

/// What all sources share.
#[derive(Default)]
pub(crate) struct Context {
    pub options: Options,
    pub token: Option<Token>,
    pub google: gcp::Google,
    pub progress: Arc<Progress>,
    /// Directories that are no part of one that holds them: the other side of a diff, and stored state.
    pub left_out: Vec<PathBuf>,
    pub exclusions: Exclusions,
    /// Whether a `gcp:` source reads sinks and log buckets too.
    pub reads_routing: bool,
}

/// Counts that a terminal can show during a long load.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    pub bytes: AtomicU64,
    pub calls: AtomicU64,
    pub files: AtomicU64,
}

impl Context {
    pub fn new(options: Options, token: Option<Token>, endpoints: Endpoints) -> Self {
        let progress = Arc::<Progress>::default();
        Self {
            options,
            token,
            google: gcp::Google::new(endpoints, Arc::clone(&progress)),
            progress,
            left_out: Vec::new(),
            exclusions: Exclusions::default(),
            reads_routing: false,
        }
    }
}

/// What a failed poll is due to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Blame {
    Source,
    /// The source is valid by itself, but not beside what other writers said last.
    OtherWriters,
    /// A file that gave something before is now empty.
    EmptiedFile,
    Disk,
}

#[derive(Debug)]
pub(crate) struct FetchError {
    pub refusal: Refusal,
    blame: Blame,
    /// How long the origin asked us to stay away.
    pub retry_after: Option<Duration>,
}

impl From<Refusal> for FetchError {
    fn from(refusal: Refusal) -> Self {
        Self { refusal, blame: Blame::Source, retry_after: None }
    }
}

/// The bytes could not be had.
impl From<Invalid> for FetchError {
    fn from(what: Invalid) -> Self {
        Refusal { io: Some(io::ErrorKind::Other), ..what.into() }.into()
    }
}

/// What lets the next fetch see, without reading, that nothing has changed.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) enum Version {
    #[default]
    Unknown,
    File(file::Signature),
    Files(Arc<directory::Signatures>),
    Etag(reqwest::header::HeaderValue),
}

struct Fetched {
    bytes: Box<dyn Read + Send>,
    version: Version,
    warnings: Vec<Diagnostic>,
}

pub(crate) struct Received {
    pub document: Document,
    /// Of the bytes, and of the settings that bear on what they mean.
    pub digest: String,
    /// For a source that rests on many files and is polled, those that the document names.
    pub files: Option<Files>,
    pub version: Version,
}

pub(crate) struct Source {
    pub location: Location,
    pub content: Content,
    context: Arc<Context>,
    clients: net::Clients,
}

impl Source {
    pub fn new(location: Location, content: Content, context: Arc<Context>) -> Self {
        Self { location, content, context, clients: net::Clients::default() }
    }

    /// Fetches and parses; `None` if it is still at `known`, which is `None` the first time.
    /// `current` tells Cloud Identity which groups matter.
    pub async fn receive(
        &self,
        known: Option<&Version>,
        current: &Snapshot,
    ) -> Result<Option<Received>, FetchError> {
        let google = &self.context.google;
        let fetched = match &self.location {
            Location::Stdin => Some(Fetched {
                bytes: Box::new(io::stdin()),
                version: Version::Unknown,
                warnings: Vec::new(),
            }),
            Location::File(path) if has_many_files(path, self.content) => {
                let (path, content, context) = (path.clone(), self.content, Arc::clone(&self.context));
                return Ok(Some(off_runtime(move || directory::read_once(&path, content, &context)).await??));
            }
            Location::File(path) => file::fetch(path, known).await?,
            Location::Url(address) => {
                url::fetch(&self.clients, address, self.context.token.as_ref(), known).await?
            }
            Location::Hierarchy(root) => Some(google.hierarchy(root, self.context.reads_routing).await?),
            Location::CloudIdentity => Some(google.groups(exempted_groups(current)).await?),
        };
        let Some(fetched) = fetched else { return Ok(None) };
        let (context, content) = (Arc::clone(&self.context), self.content);
        let file = match &self.location {
            Location::File(path) => Some(path.to_string_lossy().into()),
            _ => None,
        };
        Ok(Some(off_runtime(move || parse(fetched, content, file, &context)).await??))
    }

    /// As [`Self::receive`], for a service. `named` has the files that the last good document named.
    async fn poll(
        &self,
        known: Option<&Version>,
        named: &Arc<Files>,
        current: &Snapshot,
    ) -> Result<Option<Received>, FetchError> {
        match &self.location {
            Location::File(path) if has_many_files(path, self.content) => {
                let (path, content, context) = (path.clone(), self.content, Arc::clone(&self.context));
                let (known, named) = (known.cloned(), Arc::clone(named));
                off_runtime(move || directory::poll(&path, content, known.as_ref(), &named, &context)).await?
            }
            _ => self.receive(known, current).await,
        }
    }
}

async fn off_runtime<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Invalid> {
    in_background(work).await.map_err(|error| Invalid::new(error.to_string()))
}

fn parse(
    fetched: Fetched,
    content: Content,
    file: Option<Arc<str>>,
    context: &Context,
) -> Result<Received, Refusal> {
    let mut input = Tally { inner: fetched.bytes, hash: Sha256::new(), progress: &context.progress };
    let options = Options { file, ..context.options.clone() };
    let read = match content {
        Content::Policies => document::read_policies(&mut input, &options),
        Content::Groups => document::read_directory(&mut input, &options),
        Content::Requirements => document::read_requirements(&mut input, &options),
    };
    let mut document = read.map_err(|refusal| options.file.iter().fold(refusal, Refusal::in_file))?;
    document.warnings.extend(fetched.warnings);
    if let Some(file) = &options.file {
        document.set_file(file);
    }
    input.hash.update(settings_of(&options));
    Ok(Received { document, digest: hex(&input.hash.finalize()), files: None, version: fetched.version })
}

/// The settings that bear on what a source's bytes mean, as a part of its digest.
fn settings_of(options: &Options) -> String {
    let mut text = options.default_resource.as_ref().map(ToString::to_string).unwrap_or_default();
    for variable in &options.variables {
        text += &match variable {
            Variable::Value { name, text } => format!("\0{name}={text}"),
            Variable::File(path) => format!("\0{}", path.display()),
        };
    }
    text
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut text, byte| {
        let _ = write!(text, "{byte:02x}");
        text
    })
}

fn exempted_groups(snapshot: &Snapshot) -> BTreeSet<Member> {
    let members = snapshot
        .resources()
        .filter_map(|resource| resource.policy())
        .flat_map(|policy| policy.exemptions())
        .map(|(_, _, member)| member);
    members.filter(|member| member.kind() == MemberKind::Group).cloned().collect()
}

/// Hashes and counts the bytes on their way to the parser.
struct Tally<'a> {
    inner: Box<dyn Read + Send>,
    hash: Sha256,
    progress: &'a Progress,
}

impl Read for Tally<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.hash.update(buffer.get(..count).unwrap_or_default());
        self.progress.bytes.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
