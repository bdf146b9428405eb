//! What one file of a directory is, if it is no Terraform source. A file that is named on the command line must be a
//! document, but one that merely lies in a directory may be anything, and a broken one must still be noticed.
//!
//! So a file is parsed only if it has one of the marks, and if it is then refused, a second look says what it was.
//! Routing has marks and a fate of its own, so that it changes nothing that is said of audit configs.

mod routing;

use std::path::Path;

use super::marks::{self, Marks, has_data_name, is_yaml};
use super::{open, shown};
use crate::document::{self, Document, Glance, Options, Refusal};
use crate::files::file_name;
pub(super) use routing::{HAS_A_FAULT, gives_only_routing};

/// Spellings of the parts of an audit config, in lower case and with no `_` or `-`.
const CONFIG_WORDS: [&str; 5] =
    ["auditconfig", "auditlogconfig", "dataaccesslogs", "loggingdataaccess", "exemptedmembers"];
const LOG_TYPES: [&str; 3] = ["DATA_READ", "DATA_WRITE", "ADMIN_READ"];

/// Each file ends as one of these as to audit configs, and as at most one more as to routing.
pub(super) enum Fate {
    Read(Box<Document>),
    /// It is read with the other files of its Fabric data set.
    OfFactory,
    /// It is one of ours, and has faults.
    Broken {
        refusal: Refusal,
        matters: bool,
    },
    /// It seems to hold an audit config in a form that is not read. The words complete "FILE …".
    Unread(&'static str),
    /// It only names an audit config, which is a doubt if the file changes.
    Names,
    /// It seems to hold routing that is broken or not read. The words complete "FILE …".
    UnreadRouting(String),
    /// It only names routing, which is a doubt about that if the file changes.
    NamesRouting,
    /// It says nothing of audit configs. It may yet give a variable to something that does.
    Other,
    /// It is a manifest of something else.
    OtherManifest,
    /// It is known not to matter.
    Inert,
}

pub(super) const IS_A_TEMPLATE: &str =
    "seems to hold an audit config, but is a template that must be rendered";

/// `path` is the file's from the top of the checkout.
pub(super) fn fates(file: &Path, path: &Path, options: &Options) -> impl Iterator<Item = Fate> {
    let (of_audit, of_routing) = look_at(file, options).unwrap_or_else(|refusal| {
        // A link that leads nowhere holds nothing. What is there and cannot be read may hold anything.
        (Fate::Broken { matters: file.exists(), refusal }, None)
    });
    let is_test = marks::is_test(path);
    [of_audit].into_iter().chain(of_routing).filter(move |fate| {
        !is_test
            || !matches!(
                fate,
                Fate::Unread(_) | Fate::Names | Fate::Other | Fate::UnreadRouting(_) | Fate::NamesRouting
            )
    })
}

/// The fate of a file as to audit configs, and as to routing if that is another.
fn look_at(file: &Path, options: &Options) -> Result<(Fate, Option<Fate>), Refusal> {
    let marks = Marks::find(file)?;
    let by_words = || (by_its_words(file, &marks), routing::by_its_words(file, &marks));
    if !marks.is_worth_parsing() && !marks.has_routing {
        return Ok(by_words());
    }
    let options = Options { file: Some(shown(file)), or_directory: false, ..options.clone() };
    let (routing, refusal) = match document::read_policies(open(file)?, &options) {
        // Terraform's plans and states are documents whatever they hold.
        Ok(document) if gives_only_routing(&document) && !is_from_terraform(&document) => {
            (Some(document), None)
        }
        Ok(document) if !marks.is_worth_parsing() && !document.has_routing() => return Ok(by_words()),
        Ok(document) if document.is_of_factory => return Ok((Fate::OfFactory, None)),
        Ok(document) if document.is_bare() && !marks.suits_a_policy() => return Ok(by_words()),
        Ok(document) if !document.says_nothing() || !document.is_of_manifests => {
            return Ok((Fate::Read(Box::new(document)), None));
        }
        Ok(_) => (None, None),
        Err(refusal) if refusal.io.is_some() && marks.is_worth_parsing() => return Err(refusal),
        Err(refusal) => (None, Some(refusal)),
    };
    let glance = match Glance::at(open(file)?, &options) {
        Err(_) if !marks.is_worth_parsing() => Glance::default(),
        glance => glance?,
    };
    let is_of_manifests = routing.as_ref().is_none_or(|document| document.is_of_manifests);
    let of_routing = match (routing, &refusal) {
        (Some(document), _) => routing::of_document(document, &marks, &glance),
        (None, Some(_)) => routing::of_refused(file, &marks, &glance),
        (None, None) => None,
    };
    Ok(match refusal {
        _ if !marks.is_worth_parsing() => (by_its_words(file, &marks), of_routing),
        None if !is_of_manifests && marks.is_fabric && is_yaml(file) => (Fate::OfFactory, None),
        None if !is_of_manifests => (by_its_words(file, &marks), of_routing),
        refusal => match with_no_policy(file, &marks, &glance, refusal) {
            Fate::OfFactory => (Fate::OfFactory, None),
            fate => (fate, of_routing),
        },
    })
}

fn is_from_terraform(document: &Document) -> bool {
    document.plan.is_some() || document.update.entries.iter().any(|entry| entry.site.address.is_some())
}

/// For a file that was refused, or for manifests that give no policy and no place.
fn with_no_policy(file: &Path, marks: &Marks, glance: &Glance, refusal: Option<Refusal>) -> Fate {
    let is_cut_off = !glance.is_whole && (marks.suits_a_policy() || marks.has_other && !is_yaml(file));
    match refusal {
        _ if glance.is_whole && glance.only_describes => Fate::Inert,
        // In JSON, `{{` is no sign of a template.
        Some(_) if !glance.is_whole && marks.has_template && is_yaml(file) => {
            match by_its_words(file, marks) {
                Fate::Names | Fate::Unread(_) if marks.has_config => Fate::Unread(IS_A_TEMPLATE),
                fate => fate,
            }
        }
        Some(_) if glance.is_of_factory || marks.is_fabric && is_yaml(file) => Fate::OfFactory,
        Some(refusal) if glance.is_ours || is_cut_off => {
            let matters =
                glance.may_give_policy || marks.suits_a_policy() || !glance.is_whole && !is_yaml(file);
            Fate::Broken { refusal, matters }
        }
        Some(_) if glance.holds_config => {
            Fate::Unread("seems to hold an audit config, but its kind is not read")
        }
        // A manifest that gives nothing still shows that this is a directory of manifests.
        None => match by_its_words(file, marks) {
            Fate::Other => Fate::OtherManifest,
            fate => fate,
        },
        Some(_) => by_its_words(file, marks),
    }
}

/// For a file that is none of the documents. Comments are prose, and so are words with a space between them.
fn by_its_words(file: &Path, marks: &Marks) -> Fate {
    if !marks.speaks_of_logs || marks::is_prose(file) {
        return Fate::Other;
    }
    let text = marks::statements(file);
    // A line that runs this tool asks about audit configs, and sets none.
    let lines = || text.lines().filter(|line| !line.contains("shouldlog"));
    let plain = lines().collect::<Vec<_>>().join("\n").to_ascii_lowercase().replace(['_', '-'], "");
    let has = |word: &str| plain.contains(word);
    let names_config = CONFIG_WORDS.iter().any(|word| has(word));
    let names_type = lines().any(|line| LOG_TYPES.iter().any(|name| line.contains(name)));
    if marks::is_hcl(file) {
        let sets_logs = |line: &str| match line.split_once('=') {
            Some((name, value)) if name.trim() == "source" => value.contains("audit"),
            Some((name, _)) => name.replace("auditor", "").contains("audit") || name.contains("data_access"),
            None => false,
        };
        return match names_config || names_type || lines().any(sets_logs) {
            true => Fate::Unread("seems to configure audit logs, but Terragrunt and its like are not read"),
            false => Fate::Other,
        };
    }
    let is_data = has_data_name(file) || file_name(file) == "Kptfile";
    if !is_data && (has("iamauditconfig") || names_config && names_type) {
        Fate::Unread(if text.contains("{{") || text.contains("{%") {
            IS_A_TEMPLATE
        } else {
            "seems to make an audit config, but is not read"
        })
    } else if names_config || names_type && is_data {
        Fate::Names
    } else {
        Fate::Other
    }
}
