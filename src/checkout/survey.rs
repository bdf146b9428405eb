//! What one file of a directory is, if it is no Terraform source. A file that is named on the command line must be a
//! document, but one that merely lies in a directory may be anything, and a broken one must still be noticed.
//!
//! So a file is parsed only if it has one of the marks, and if it is then refused, a second look says what it was.

use std::path::Path;

use super::marks::{self, Marks, has_data_name, is_yaml};
use super::{open, shown};
use crate::document::{self, Document, Glance, Options, Refusal};
use crate::files::file_name;

/// Spellings of the parts of an audit config, in lower case and with no `_` or `-`.
const CONFIG_WORDS: [&str; 5] =
    ["auditconfig", "auditlogconfig", "dataaccesslogs", "loggingdataaccess", "exemptedmembers"];
const LOG_TYPES: [&str; 3] = ["DATA_READ", "DATA_WRITE", "ADMIN_READ"];

/// Each file ends as exactly one of these.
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
    /// It holds no audit config, and seems to hold routing that is broken or not read. The words complete "FILE …".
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
pub(super) fn fate(file: &Path, path: &Path, options: &Options) -> Fate {
    match look_at(file, options) {
        Ok(Fate::Unread(_) | Fate::Names | Fate::Other) if marks::is_test(path) => Fate::Inert,
        Ok(fate) => fate,
        // A link that leads nowhere holds nothing. What is there and cannot be read may hold anything.
        Err(refusal) => Fate::Broken { matters: file.exists(), refusal },
    }
}

fn look_at(file: &Path, options: &Options) -> Result<Fate, Refusal> {
    let marks = Marks::find(file)?;
    if !marks.is_worth_parsing() {
        return Ok(by_its_words(file, &marks));
    }
    let options = Options { file: Some(shown(file)), or_directory: false, ..options.clone() };
    let refusal = match document::read_policies(open(file)?, &options) {
        Ok(document) if document.is_of_factory => return Ok(Fate::OfFactory),
        Ok(document) if document.is_bare() && !marks.suits_a_policy() => {
            return Ok(by_its_words(file, &marks));
        }
        Ok(document) if !document.says_nothing() || !document.is_of_manifests => {
            return Ok(Fate::Read(Box::new(document)));
        }
        Ok(_) => None,
        Err(refusal) if refusal.io.is_some() => return Err(refusal),
        Err(refusal) => Some(refusal),
    };
    let glance = Glance::at(open(file)?, &options)?;
    let is_cut_off = !glance.is_whole && (marks.suits_a_policy() || marks.has_other && !is_yaml(file));
    Ok(match refusal {
        _ if glance.is_whole && glance.only_describes => Fate::Inert,
        // In JSON, `{{` is no sign of a template.
        Some(_) if !glance.is_whole && marks.has_template && is_yaml(file) => {
            match by_its_words(file, &marks) {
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
        None => match by_its_words(file, &marks) {
            Fate::Other => Fate::OtherManifest,
            fate => fate,
        },
        Some(_) => by_its_words(file, &marks),
    })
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
