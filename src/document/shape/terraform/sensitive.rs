//! The values that Terraform marks as sensitive, which no message may repeat.

use super::instances::Instance;
use crate::document::diagnostic::{Diagnostic, Diagnostics};
use crate::document::syntax::{self, Node, is_key};
use crate::policy::{QueryMember, ResourceKind, ResourceName, Secrets, Service};

/// The keys whose values name a resource, with its kind where the value may leave that out.
const RESOURCE_KEYS: [(&str, ResourceKind); 8] = [
    ("project", ResourceKind::Project),
    ("projectId", ResourceKind::Project),
    ("number", ResourceKind::Project),
    ("folder", ResourceKind::Folder),
    ("folderId", ResourceKind::Folder),
    ("parent", ResourceKind::Folder),
    ("orgId", ResourceKind::Organization),
    ("billingAccountId", ResourceKind::BillingAccount),
];

pub(super) fn collect(instances: &[Instance<'_>]) -> Secrets {
    let mut secrets = Secrets::default();
    for instance in instances {
        for (values, marks) in
            [(instance.before, instance.before_sensitive), (instance.after, instance.after_sensitive)]
        {
            if let Some((values, marks)) = values.zip(marks) {
                add_marked(&mut secrets, "", values, marks);
            }
        }
    }
    secrets
}

/// `marks` mirrors `value`, and is true where that is sensitive. A raw state has a list of paths instead.
fn add_marked(secrets: &mut Secrets, key: &str, value: &Node, marks: &Node) {
    if marks.is_true() {
        return add_all(secrets, key, value);
    }
    for (key, value) in value.entries() {
        let starts_here =
            |path: &Node| path.items().first().and_then(|step| step.str_at("value")) == Some(key);
        match marks.entry(key) {
            Some(marks) => add_marked(secrets, key, value, marks),
            None if marks.items().iter().any(starts_here) => add_all(secrets, key, value),
            None => {}
        }
    }
    for (item, marks) in value.items().iter().zip(marks.items()) {
        add_marked(secrets, key, item, marks);
    }
}

/// Adds each name in `value`, both as it is written and in its normal form.
pub(in crate::document::shape) fn add_all(secrets: &mut Secrets, key: &str, value: &Node) {
    value.entries().iter().for_each(|(key, value)| add_all(secrets, key, value));
    value.items().iter().for_each(|item| add_all(secrets, key, item));
    let Some(text) = value.as_str() else { return };
    let normal = if is_key(key, "exemptedMembers") {
        QueryMember::in_document(text).map(|member| member.into_listed().as_str().to_owned())
    } else if key == "service" {
        Service::parse(text).map(|service| service.as_str().to_owned())
    } else if let Some((_, kind)) = RESOURCE_KEYS.iter().find(|(name, _)| is_key(key, name)) {
        ResourceName::of_kind(*kind, text).or_else(|_| ResourceName::parse(text)).map(|name| name.to_string())
    } else {
        if let Some(policy) = is_key(key, "policyData").then(|| syntax::parse_embedded(text).ok()).flatten() {
            add_all(secrets, "", &policy);
        }
        return;
    };
    secrets.insert(text);
    if let Ok(name) = &normal {
        secrets.insert(name);
        // A hint may name a project by its ID alone.
        secrets.insert(name.strip_prefix("projects/").unwrap_or(name));
    }
}

/// Passes on what was found, with the secrets taken out.
pub(super) fn report(found: Diagnostics, secrets: &Secrets, diagnostics: &mut Diagnostics) {
    let hide = |found: Diagnostic| {
        let message = secrets.shown_message(&found.message).into_owned();
        // A terminal would be shown the line itself, and the advice may spell the value again.
        match message == found.message {
            true => found,
            false => Diagnostic { message, line: None, advice: None, ..found },
        }
    };
    diagnostics.absorb(found, hide);
}
