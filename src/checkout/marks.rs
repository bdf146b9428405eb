//! What a file's name and a search of its text say, before anything is parsed.

use std::io::{ErrorKind, Read};
use std::path::Path;
use std::sync::LazyLock;

use aho_corasick::AhoCorasick;
use flate2::read::MultiGzDecoder;

use super::{blocks, cannot_read, open};
use crate::document::{Refusal, Text};
use crate::files::{file_name, is_in_tests};

const DATA_EXTENSIONS: [&str; 6] = ["json", "ndjson", "jsonl", "yaml", "yml", "tfstate"];
/// Prose and pictures never count. Neither does what only checks or records audit configs.
const INERT_EXTENSIONS: [&str; 19] = [
    "md", "mdx", "markdown", "rst", "adoc", "html", "htm", "pdf", "svg", "drawio", "png", "jpg", "jpeg",
    "gif", "ipynb", "log", "rego", "sentinel", "proto",
];
/// How a file with no such extension must start, such as a key of a ConfigMap.
const DATA_OPENINGS: [&str; 9] = [
    "{",
    "[",
    "---",
    "auditconfigs",
    "bindings:",
    "apiversion:",
    "service:",
    "-service:",
    "-auditlogconfigs:",
];

// The marks are in lower case, and without the `_` and blank space that `Marks::find` drops.
const CONFIG_MARKS: [&str; 6] = [
    "auditconfigs",
    "auditlogconfig",
    "iamauditconfig",
    "dataaccesslogs:",
    "dataaccesslogs\"",
    "loggingdataaccess",
];
/// Files with these may give a place, or a whole policy that enables nothing.
const OTHER_MARKS: [&str; 7] = [
    "cloudresourcemanager.googleapis.com",
    "cnrm.cloud.google.com",
    "cloudplatform.gcp.",
    "\"googleproject",
    "\"googlefolder",
    "\"googleorganizationiam",
    "\"gcp:",
];
/// A file with all the marks of one of these may give routing. A log-based metric has none of them.
const ROUTING_MARKS: [&[&str]; 11] = [
    &["writeridentity"],
    &["destination", ".googleapis.com/"],
    &["/buckets/", "/locations/"],
    &["/exclusions/"],
    &["\"exclusions\":[", "\"filter\":"],
    &["exclusions:", "filter:", "createtime:"],
    &["/settings", "name"],
    &["logging.googleapis.com/", "assettype"],
    &["logging.cnrm."],
    &["logging.gcp."],
    &["\"googlelogging"],
];
/// A file with one of these is surely routing, even if it is cut off before its first record ends.
const SURE_ROUTING_MARKS: [&str; 6] = [
    "\"sinks\":[{",
    "writeridentity\":\"serviceaccount:",
    "/buckets/required",
    "/buckets/default",
    "logging.googleapis.com/logsink",
    "logging.googleapis.com/logbucket",
];
const LOG_TYPES: [&str; 3] = ["dataread", "datawrite", "adminread"];
const FABRIC_SCHEMAS: [&str; 3] =
    ["/project.schema.json", "/folder.schema.json", "/organization.schema.json"];
const TEMPLATE_MARKS: [&str; 4] = ["{{", "{%", "<%", "%{"];

/// A file that is no data is looked at line by line only if it has one of these, in any case.
static LOG_WORDS: Words = LazyLock::new(|| {
    searcher(&["audit", "data_access", "dataaccess", "exempted", "data_read", "data_write", "admin_read"])
});
static FLAG_WORDS: Words = LazyLock::new(|| searcher(&["TF_VAR_", "-var"]));
/// What a script, a program or a tool's data has that sets routing.
static ROUTING_WORDS: Words = LazyLock::new(|| {
    searcher(&[
        "logging sinks create",
        "logging sinks update",
        "logging sinks delete",
        "logging buckets create",
        "logging buckets update",
        "logging buckets delete",
        "logging settings update",
        "logging.googleapis.com/v2",
        "logging.v2.sink",
        "logging-v2:",
        "logging.cnrm.",
        "logging.gcp.",
        "google_logging_",
        "log-export",
        "logging_sinks",
        "logging_exclusions",
        "log_buckets",
        "disable_default_sink",
        "ProjectSink",
        "FolderSink",
        "OrganizationSink",
        "ProjectExclusion",
        "ProjectBucketConfig",
    ])
});

type Words = LazyLock<Option<AhoCorasick>>;

fn searcher(words: &[&str]) -> Option<AhoCorasick> {
    AhoCorasick::builder().ascii_case_insensitive(true).build(words).ok()
}

/// What cannot be searched may have any word.
fn has_any_word(words: &Words, text: impl Read) -> bool {
    words.as_ref().is_none_or(|words| words.stream_find_iter(text).next().is_some())
}

pub(super) fn names_routing(text: &[u8]) -> bool {
    ROUTING_WORDS.as_ref().is_none_or(|words| words.is_match(text))
}

/// Whether a script may give Terraform a variable.
pub(super) fn may_have_flags(file: &Path) -> bool {
    let Ok(mut input) = open(file) else { return false };
    Text::open(&mut input, u64::MAX).is_ok_and(|mut text| {
        !text.head().contains(&0) && has_any_word(&FLAG_WORDS, text.reader().take(LARGEST_TEXT))
    })
}

/// A larger file is not looked at line by line.
pub(super) const LARGEST_TEXT: u64 = 16 << 20;

/// The text is searched in pieces of this size, which overlap by more than the longest mark.
const CHUNK_SIZE: u64 = 1 << 16;
const OVERLAP: usize = 64;

pub(super) fn extension(file: &Path) -> Option<String> {
    let name = file_name(file).to_ascii_lowercase();
    Some(name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1.to_owned())
}

pub(super) fn has_data_name(file: &Path) -> bool {
    extension(file).is_some_and(|extension| DATA_EXTENSIONS.contains(&extension.as_str()))
}

pub(super) fn is_yaml(file: &Path) -> bool {
    extension(file).is_some_and(|extension| extension.starts_with('y'))
}

/// Whether a file is one of Terragrunt or its like. Terraform's own source has other extensions.
pub(super) fn is_hcl(file: &Path) -> bool {
    file_name(file).ends_with(".hcl")
}

/// Whether a file may be one of the documents, by its name.
pub(super) fn may_be_document(file: &Path) -> bool {
    has_data_name(file) || extension(file).is_none_or(|it| it == "txt")
}

/// Whether a file is known not to matter by its name alone, so that it is not opened.
pub(crate) fn is_inert(file: &Path) -> bool {
    extension(file).is_some_and(|extension| INERT_EXTENSIONS.contains(&extension.as_str()))
}

/// Whether a file that is none of the documents is a test, so that what it says is never applied.
/// `path` starts at the top of the checkout.
pub(super) fn is_test(path: &Path) -> bool {
    let name = file_name(path);
    let has_test_name = name.starts_with("test_")
        || ["_test.", ".test.", ".spec.", ".tftest."].iter().any(|it| name.contains(it));
    let is_code = !has_data_name(path) && !is_hcl(path);
    is_in_tests(path) || is_code && path.iter().any(|name| name == "test") || has_test_name && !is_yaml(path)
}

/// Such a file says nothing of audit configs, though Terraform may read it as data.
pub(super) fn is_prose(file: &Path) -> bool {
    let name = file_name(file);
    name.contains(".md.")
        || name.ends_with(".txt")
        || name.ends_with(".csv")
        || name.bytes().all(|byte| byte.is_ascii_uppercase())
}

/// The lines of a small text file that are no comments, without their indentation.
pub(super) fn statements(file: &Path) -> String {
    blocks::read(file).lines().flat_map(|line| [line.trim_start(), "\n"]).collect()
}

/// What a search of a file's text finds.
#[derive(Default)]
pub(super) struct Marks {
    pub is_data: bool,
    pub has_config: bool,
    pub has_other: bool,
    pub has_log_type: bool,
    has_etag: bool,
    has_role: bool,
    pub has_template: bool,
    /// It has a word that an audit config has, or that a setting for one may have.
    pub speaks_of_logs: bool,
    /// It may be a document that gives routing.
    pub has_routing: bool,
    pub is_surely_routing: bool,
    /// It has a word by which a file that is no document may set routing.
    pub speaks_of_routing: bool,
    /// It is a file of a Fabric factory, even if it has no audit config.
    pub is_fabric: bool,
    /// It has the key by which a project of such a factory names its template.
    pub names_template: bool,
}

impl Marks {
    pub fn find(file: &Path) -> Result<Self, Refusal> {
        let mut input = open(file)?;
        let mut text = match Text::open(&mut input, u64::MAX) {
            Ok(text) => text,
            Err(_) if !has_data_name(file) => return Ok(Self::default()),
            Err(refusal) => return Self::of_undecodable(file).ok_or(refusal),
        };
        let statements = text.head().split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii);
        let opening = statements.into_iter().find(|line| !line.is_empty() && !line.starts_with(b"#"));
        let opening = plain(opening.map(|line| line.get(..OVERLAP).unwrap_or(line)).unwrap_or_default());
        let mut marks = Self {
            is_data: has_data_name(file)
                || may_be_document(file) && DATA_OPENINGS.iter().any(|start| opening.starts_with(start)),
            is_fabric: file_name(file) == ".config.yaml" && file.iter().any(|name| name == "folders"),
            names_template: text
                .head()
                .split(|byte| *byte == b'\n')
                .any(|line| line.starts_with(b"project_template:")),
            speaks_of_routing: !text.head().contains(&0) && names_routing(text.head()),
            ..Self::default()
        };
        if !marks.is_data {
            marks.speaks_of_logs = !text.head().contains(&0) && has_any_word(&LOG_WORDS, text.reader());
            return Ok(marks);
        }
        let (mut window, mut chunk) = (String::new(), Vec::new());
        let mut reader = text.reader();
        // Reading may stop once the file is sure to be parsed, and sure to be ours if that fails.
        while !(marks.has_config && marks.has_log_type) {
            chunk.clear();
            if reader
                .by_ref()
                .take(CHUNK_SIZE)
                .read_to_end(&mut chunk)
                .map_err(|error| cannot_read(&error))?
                == 0
            {
                break;
            }
            window.drain(..window.len().saturating_sub(OVERLAP));
            window.push_str(&plain(&chunk));
            marks.search(&window);
        }
        Ok(marks)
    }

    /// For UTF-32 and for gzip that is cut off, in which all that is there can still be searched.
    fn of_undecodable(file: &Path) -> Option<Self> {
        let (mut bytes, mut unpacked) = (Vec::new(), Vec::new());
        open(file).ok()?.take(LARGEST_TEXT).read_to_end(&mut bytes).ok()?;
        if bytes.starts_with(b"\x1f\x8b") {
            let error = MultiGzDecoder::new(&*bytes).take(LARGEST_TEXT).read_to_end(&mut unpacked).err()?;
            bytes = (error.kind() == ErrorKind::UnexpectedEof).then_some(unpacked)?;
        }
        let mut marks = Self { is_data: true, ..Self::default() };
        marks.search(&plain(&bytes));
        ((bytes.len() as u64) < LARGEST_TEXT).then_some(marks)
    }

    fn search(&mut self, text: &str) {
        let has_any = |marks: &[&str]| marks.iter().any(|mark| text.contains(mark));
        self.has_config |= has_any(&CONFIG_MARKS);
        self.has_other |= has_any(&OTHER_MARKS);
        self.has_routing |= ROUTING_MARKS.iter().any(|all| all.iter().all(|mark| text.contains(mark)));
        self.is_surely_routing |= self.has_routing && has_any(&SURE_ROUTING_MARKS);
        self.has_log_type |= has_any(&LOG_TYPES);
        self.has_etag |= has_any(&["etag:", "etag\":"]);
        self.has_role |= has_any(&["roles/"]);
        self.has_template |= has_any(&TEMPLATE_MARKS);
        self.is_fabric |= has_any(&["$schema="]) && has_any(&FABRIC_SCHEMAS) || self.names_template;
        self.speaks_of_logs |= has_any(&["audit", "dataaccess", "exemptedmembers"]) || self.has_log_type;
    }

    /// Whether it may give a policy or a place.
    pub fn is_worth_parsing(&self) -> bool {
        self.is_data && (self.suits_a_policy() || self.has_other || self.is_fabric || self.has_log_type)
    }

    /// Much that is no IAM policy has `bindings` or an `etag`, and so parses as one.
    pub fn suits_a_policy(&self) -> bool {
        self.has_config || self.has_etag && self.has_role
    }
}

/// The ASCII of a text in lower case, less `_` and blank space, so that every spelling of a key is one.
fn plain(bytes: &[u8]) -> String {
    let kept = bytes.iter().filter(|byte| byte.is_ascii_graphic() && **byte != b'_');
    kept.map(|byte| char::from(byte.to_ascii_lowercase())).collect()
}
