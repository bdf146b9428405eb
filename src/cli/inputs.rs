//! Loading the documents and sources that a command names, with progress on standard error.

use std::collections::BTreeMap;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::{Instant, interval_at};

use super::failure::Failure;
use super::output::{self, Format};
use super::settings::SourceFlags;
use super::{notices, secrets};
use crate::catalog::Catalog;
use crate::checkout::{Checkout, Exclusions};
use crate::document::{Diagnostic, Document, Options, Refusal};
use crate::doubt::{Doubts, Remark};
use crate::engine::Snapshot;
use crate::files::Variable;
use crate::load;
use crate::policy::{Entry, ResourceName};
use crate::report::Detail;
use crate::source::{self, Content, Context, Location, Source};
use crate::store::in_background;

/// The flags that every reviewing command takes.
#[derive(Debug, clap::Args)]
pub(super) struct Common {
    /// How to print the result
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
    /// List each thing that was skipped or is in doubt, in place of one line for each kind
    #[arg(long)]
    verbose: bool,
    #[command(flatten)]
    sources: SourceFlags,
}

pub(super) struct Inputs {
    context: Arc<Context>,
    detail: Detail,
    /// Whether the warnings about routing are printed.
    is_about_routing: bool,
    /// Whether documents that give only routing count as giving nothing.
    needs_policy: bool,
    /// What the documents so far have passed over or could not read, if the result has a place for that.
    doubts: Option<Mutex<Doubts>>,
}

/// A process has one standard input, however many [`Inputs`] it makes.
static STDIN_USED: AtomicBool = AtomicBool::new(false);

impl Common {
    pub fn wants_json(&self) -> bool {
        self.format == Format::Json
    }

    /// Formats that programs read have room for every cause.
    pub fn detail(&self) -> Detail {
        match self.format {
            _ if self.verbose => Detail::Full,
            Format::Sarif | Format::Junit => Detail::Full,
            _ => Detail::Brief,
        }
    }

    pub fn default_resource(&self) -> Option<&ResourceName> {
        self.sources.options.default_resource.as_ref()
    }

    pub fn max_document_size(&self) -> u64 {
        self.sources.options.max_size
    }

    /// The built-in methods, and those of `--methods`.
    pub fn catalog(&self) -> Result<Catalog, Failure> {
        super::own_methods::catalog(self.sources.methods.as_deref())
    }

    pub fn inputs(&self) -> Inputs {
        let SourceFlags { options, exclusions, token, endpoints, .. } = self.sources.clone();
        let context = Arc::new(Context { exclusions, ..Context::new(options, token, endpoints) });
        let detail = if self.verbose { Detail::Full } else { Detail::Brief };
        Inputs { context, detail, is_about_routing: false, needs_policy: false, doubts: None }
    }
}

impl Inputs {
    pub fn exclusions(&self) -> &Exclusions {
        &self.context.exclusions
    }

    pub fn locate(&self, name: &str, content: Content) -> Result<Location, Failure> {
        let location = Location::parse(name, content)?;
        if location == Location::Stdin && STDIN_USED.swap(true, Ordering::Relaxed) {
            return Err(Failure::new(
                "`-` is given twice, but standard input can be read only once".to_owned(),
            ));
        }
        Ok(location)
    }

    pub async fn fetch(
        &self,
        location: &Location,
        content: Content,
        current: &Snapshot,
    ) -> Result<Document, Refusal> {
        let source = Source::new(location.clone(), content, Arc::clone(&self.context));
        let received = self.with_progress(location, source.receive(None, current)).await;
        let document = received.map_err(|error| error.refusal)?.map(|it| it.document).unwrap_or_default();
        secrets::remember(&document.secrets);
        Ok(document)
    }

    /// The same inputs, for a command that calls [`Self::add_doubts_to`]. A broken unit then hides no other.
    pub fn for_result(self) -> Self {
        Self { doubts: Some(Mutex::default()), ..self }
    }

    /// Notes what the result must say about a document. A broken one is an error if nothing else of it is of use.
    fn take_in(&self, location: &Location, mut document: Document) -> Result<Document, Failure> {
        secrets::remember(&document.secrets);
        let has_rest =
            self.doubts.is_some() && document.files.is_some() && !document.update.entries.is_empty();
        if let Some(refusal) = document.refusal().filter(|_| !has_rest) {
            return Err(Failure::within(location, refusal));
        }
        self.note(&mut document);
        Ok(document)
    }

    pub fn note(&self, document: &mut Document) {
        if let Some(doubts) = &self.doubts {
            doubts.lock().absorb(&notices::take(document, self.detail));
        }
    }

    pub fn warn(&self, location: &Location, warnings: &[Diagnostic]) {
        let wanted = warnings.iter().filter(|warning| self.is_about_routing || !warning.code.is_of_routing());
        notices::warn(location, &wanted.cloned().collect::<Vec<_>>(), self.detail);
    }

    /// Adds what was noted of the documents to a result's own doubts.
    pub fn add_doubts_to(&self, doubts: &mut Doubts) {
        if let Some(noted) = &self.doubts {
            doubts.absorb(&noted.lock());
        }
    }

    /// Reads one side of a comparison of two checkouts, under its own variables.
    pub async fn read_checkout(&self, path: &Path, variables: Vec<Variable>) -> Result<Checkout, Failure> {
        let (location, path) = (Location::File(path.to_owned()), path.to_owned());
        let (context, options) =
            (Arc::clone(&self.context), Options { variables, ..self.context.options.clone() });
        let read = in_background(move || source::read_checkout(&path, &options, &context));
        let read =
            self.with_progress(&location, read).await.map_err(|error| Failure::new(error.to_string()))?;
        read.map_err(|refusal| Failure::within(&location, refusal))
    }

    pub fn options(&self) -> &Options {
        &self.context.options
    }

    async fn with_progress<T>(&self, location: &Location, work: impl Future<Output = T>) -> T {
        let mut shown = false;
        let done = tokio::select! {
            done = work => done,
            never = self.show_progress(location, &mut shown) => match never {},
        };
        if shown && std::io::stderr().is_terminal() {
            let _ = write!(std::io::stderr(), "\r\x1b[K");
        }
        done
    }

    /// The same inputs, where none of these directories counts as a part of another that holds it.
    pub fn keeping_apart<'a>(mut self, names: impl Iterator<Item = &'a String>) -> Self {
        if let Some(context) = Arc::get_mut(&mut self.context) {
            context.left_out.extend(names.map(PathBuf::from));
        }
        self
    }

    /// The same inputs, for a command that was given `--kept` if `is_asked`.
    pub fn about_routing(mut self, is_asked: bool) -> Self {
        if let Some(context) = Arc::get_mut(&mut self.context) {
            context.reads_routing = is_asked;
        }
        Self { is_about_routing: is_asked, ..self }
    }

    pub fn needing_policy(self) -> Self {
        Self { needs_policy: true, ..self }
    }

    /// The same inputs, reading a group directory too where a policy is expected.
    pub fn or_directories(mut self) -> Self {
        if let Some(context) = Arc::get_mut(&mut self.context) {
            context.options.or_directory = true;
        }
        self
    }

    /// The same inputs, with the methods that a requirements file may name.
    pub fn with_catalog(mut self, catalog: &Arc<Catalog>) -> Self {
        if let Some(context) = Arc::get_mut(&mut self.context) {
            context.options.catalog = Arc::clone(catalog);
        }
        self
    }

    pub async fn read(
        &self,
        name: &str,
        content: Content,
        current: &Snapshot,
    ) -> Result<(Location, Document), Failure> {
        let location = self.locate(name, content)?;
        let document = self
            .fetch(&location, content, current)
            .await
            .map_err(|refusal| Failure::within(&location, refusal))?;
        let document = self.take_in(&location, document)?;
        Ok((location, document))
    }

    /// The documents of one kind. Files of Terraform source that share a directory give one.
    pub async fn read_all(
        &self,
        names: &[String],
        content: Content,
        current: &Snapshot,
    ) -> Result<Vec<(Location, Document)>, Failure> {
        let locations = names.iter().map(|name| self.locate(name, content)).collect::<Result<Vec<_>, _>>()?;
        let mut together = self.read_together(&locations, content).await?;
        let mut documents = Vec::new();
        for (index, location) in locations.into_iter().enumerate() {
            let document = match together.remove(&index) {
                Some(document) => document,
                None => Some(
                    self.fetch(&location, content, current)
                        .await
                        .map_err(|refusal| Failure::within(&location, refusal))?,
                ),
            };
            let document = document.map(|document| self.take_in(&location, document)).transpose()?;
            documents.extend(document.map(|document| (location, document)));
        }
        Ok(documents)
    }

    /// The directories and the files of Terraform source among `locations`, by their indexes.
    async fn read_together(
        &self,
        locations: &[Location],
        content: Content,
    ) -> Result<BTreeMap<usize, Option<Document>>, Failure> {
        let (mut indexes, mut paths) = (Vec::new(), Vec::new());
        for (index, location) in locations.iter().enumerate() {
            if let (Location::File(path), Content::Policies) = (location, content)
                && source::has_many_files(path, content)
            {
                indexes.push(index);
                paths.push(path.clone());
            }
        }
        let Some(first) = paths.first().cloned().map(Location::File) else { return Ok(BTreeMap::new()) };
        let context = Arc::clone(&self.context);
        let read =
            self.with_progress(&first, in_background(move || source::read_together(&paths, &context))).await;
        let documents = read.map_err(|error| Failure::new(error.to_string()))??;
        Ok(indexes.into_iter().zip(documents).collect())
    }

    /// The documents of one kind, in order, on top of `snapshot`.
    pub async fn load_onto(
        &self,
        snapshot: Snapshot,
        names: &[String],
        content: Content,
    ) -> Result<Snapshot, Failure> {
        self.fold(&snapshot, self.read_all(names, content, &snapshot).await?)
    }

    pub async fn load(&self, names: &[String]) -> Result<Snapshot, Failure> {
        self.load_onto(Snapshot::default(), names, Content::Policies).await
    }

    /// The state that the documents give on top of `base`. Warnings go to standard error. One that names no
    /// resource is skipped if it is of a kind that may, unless nothing at all is found.
    pub fn fold(&self, base: &Snapshot, documents: Vec<(Location, Document)>) -> Result<Snapshot, Failure> {
        let counts = |entry: &Entry| !self.needs_policy || !entry.gives_only_routing();
        let is_empty =
            |document: &Document| !document.update.entries.iter().any(counts) && !document.is_directory();
        let found_nothing = documents.iter().all(|(_, document)| is_empty(document));
        for (location, document) in &documents {
            load::check_source(document).map_err(|refusal| Failure::within(location, refusal))?;
        }
        if let Some((location, document)) = documents.first().filter(|_| found_nothing) {
            self.warn(location, &document.warnings);
            // There is no result to say what was passed over, which may be why nothing is found.
            let mut doubts = Doubts::default();
            self.add_doubts_to(&mut doubts);
            doubts.extend(
                documents
                    .iter()
                    .flat_map(|(_, document)| &document.update.omissions)
                    .filter(|it| self.is_about_routing || !it.is_of_routing)
                    .map(Remark::from),
            );
            doubts.hide(&secrets::unless(false));
            let _ = output::write_doubts(&mut anstream::stderr(), &doubts, self.detail);
            return Err(Failure::within(location, load::no_policy()));
        }
        let (locations, documents): (Vec<Location>, Vec<Document>) = documents.into_iter().unzip();
        let origins = locations.iter().map(|location| location.to_string().into());
        let (snapshot, receipts) =
            load::add_sources(base, origins.zip(documents)).map_err(|what| match locations.as_slice() {
                [only] => Failure::within(only, what.into()),
                _ => what.into(),
            })?;
        for (location, receipt) in locations.iter().zip(receipts) {
            self.warn(location, &receipt.warnings(&snapshot));
        }
        Ok(snapshot)
    }

    /// One line that rewrites itself on a terminal; a line now and then in a CI log.
    async fn show_progress(&self, location: &Location, shown: &mut bool) -> std::convert::Infallible {
        let (progress, terminal) = (&self.context.progress, std::io::stderr().is_terminal());
        let (period, end) =
            if terminal { (Duration::from_millis(200), "\x1b[K\r") } else { (Duration::from_secs(5), "\n") };
        let mut ticks = interval_at(Instant::now() + Duration::from_secs(1), period);
        [&progress.bytes, &progress.calls, &progress.files]
            .into_iter()
            .for_each(|count| count.store(0, Ordering::Relaxed));
        loop {
            ticks.tick().await;
            let done = match (progress.calls.load(Ordering::Relaxed), progress.files.load(Ordering::Relaxed))
            {
                (0, 0) => format!("{} MiB", progress.bytes.load(Ordering::Relaxed) >> 20),
                (0, files) => format!("{files} files"),
                (calls, _) => format!("{calls} API calls"),
            };
            *shown = write!(std::io::stderr(), "reading {location}: {done}{end}").is_ok();
        }
    }
}
