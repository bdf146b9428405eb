//! `Policy`, `AuditConfig` and `AuditLogConfig`: the part that every shape holds.

mod service;

use foldhash::HashMap;

use super::misshapen;
use super::planned::MAY_BE_ABSENT;
use super::reader::Reader;
use super::syntax::{Bindings, Node, Value, is_key};
use crate::doubt::Code;
use crate::policy::{
    AuditPolicy, Cause, Invalid, LogType, Member, MemberKind, PolicyBuilder, QueryMember, Service,
    has_placeholder, quote,
};

const MOST_PRINCIPALS: usize = 1500;

/// Reads audit configs for one document, checking each service name once and sharing its text.
#[derive(Default)]
pub(super) struct Configs {
    services: HashMap<Box<str>, (Service, Option<&'static str>)>,
}

impl Configs {
    /// Reads an IAM policy. `from_google` says that Google has stored it, as an `etag` also does.
    pub fn policy(&mut self, reader: &mut Reader<'_>, policy: &Node, from_google: bool) -> AuditPolicy {
        let mut builder = PolicyBuilder::default();
        let Some(policy) = reader.object(policy) else { return builder.finish() };
        reader.no_strays(policy, &["auditConfigs"], "auditConfigs");
        refuse_lookalike(reader, policy);
        warn_legacy(reader, policy, &["rules", "iamOwned"], None);
        if let Some(empty) = policy.entry("auditConfigs").filter(|list| list.is_null() && list.open_ended) {
            reader.warn(Code::MaybeCutOff, empty, || {
                Invalid::new("the document ends at `auditConfigs:`, which enables nothing")
                    .advise("write `auditConfigs: []` if that is meant")
            });
        }
        let from_google = from_google || policy.str_at("etag").is_some();
        for config in reader.list_at(policy, "auditConfigs") {
            self.config(reader, config, from_google, &[], &mut builder);
        }
        let built = builder.finish();
        warn_over_limit(reader, policy, &built);
        built
    }

    /// Reads one `AuditConfig`, which may also have the keys in `extra`.
    pub fn config(
        &mut self,
        reader: &mut Reader<'_>,
        config: &Node,
        from_google: bool,
        extra: &[&str],
        builder: &mut PolicyBuilder,
    ) {
        let Some(config) = reader.object(config) else { return };
        if misshapen::refuse_config(reader, config, extra) {
            return;
        }
        reader.only_keys(config, &["service", "auditLogConfigs"], &[&["exemptedMembers"], extra].concat());
        warn_legacy(
            reader,
            config,
            &["exemptedMembers"],
            Some("an exemption goes inside `auditLogConfigs`, beside its `logType`"),
        );
        let service = reader.require(config, "service").and_then(|name| self.service(reader, name));
        if let Some(service) = service.as_ref().filter(|service| builder.has(service, None)) {
            reader.warn(Code::DuplicateEntry, config, || joined(service.as_str()));
        }
        let logs = reader.list_at(config, "auditLogConfigs");
        if logs.is_empty()
            && config.get("auditLogConfigs").is_none_or(|list| matches!(list.value, Value::List(_)))
        {
            let what = Invalid::new("the audit config has no `auditLogConfigs`, so it enables nothing")
                .advise("add a `logType` to it, or remove it");
            if from_google {
                reader.warn(Code::EmptyAuditConfig, config, || what)
            } else {
                reader.missing(config, "auditLogConfigs", what)
            }
        }
        read_logs(reader, logs, None, service.as_ref(), builder);
    }
}

/// Reads `AuditLogConfig`s. `unknown` is Terraform's mirror of the list, true where a value is not
/// known yet; `service` is `None` if that is unknown too, or faulty.
pub(super) fn read_logs(
    reader: &mut Reader<'_>,
    logs: &[Node],
    unknown: Option<&Node>,
    service: Option<&Service>,
    builder: &mut PolicyBuilder,
) {
    let template = service.filter(|service| has_placeholder(service.as_str()));
    let service = service.filter(|_| template.is_none());
    let mut seen = Vec::new();
    for (index, log) in logs.iter().enumerate() {
        let unknown = unknown.and_then(|list| list.items().get(index));
        let unknown_at = |key: &str| unknown.and_then(|block| block.get(key));
        if unknown.is_some_and(Node::is_true) {
            builder.leave_open(service, None, true);
            continue;
        }
        if misshapen::refuse_log(reader, log) {
            continue;
        }
        let Some(log) = reader.object(log) else { continue };
        reader.only_keys(log, &["logType", "exemptedMembers"], &["ignoreChildExemptions"]);
        warn_legacy(reader, log, &["ignoreChildExemptions"], None);
        let type_node = if unknown_at("logType").is_some_and(Node::is_true) {
            None
        } else {
            reader.require(log, "logType")
        };
        let log_type = type_node.and_then(|node| {
            let name = reader.text(node)?;
            reader.checked(node, LogType::in_policy(name))
        });
        let (members, more) = read_exemptions(reader, log, unknown_at("exemptedMembers"));
        let cause = if unknown.is_some() { Cause::Unknown } else { template_cause(template, &members) };
        match (service, log_type) {
            (Some(service), Some(log_type)) if unknown_at(MAY_BE_ABSENT).is_none() => {
                if seen.contains(&log_type) {
                    reader.warn(Code::DuplicateEntry, log, || joined(log_type.as_str()));
                } else {
                    seen.push(log_type);
                }
                if more {
                    builder.leave_open_for(&cause, Some(service), Some(log_type), true);
                }
                builder.enable(service, log_type, members);
            }
            _ => builder.leave_open_for(&cause, service, log_type, more || !members.is_empty()),
        }
    }
}

/// The text that a log config's unknown values come from, so that `diff` can tell whether it changed.
fn template_cause(service: Option<&Service>, members: &[Member]) -> Cause {
    // Under a service that is not known, no member is kept as an exemption.
    let members =
        members.iter().map(Member::as_str).filter(|member| service.is_some() || has_placeholder(member));
    let mut texts: Vec<&str> = service.map(Service::as_str).into_iter().chain(members).collect();
    texts.sort_unstable();
    if texts.is_empty() { Cause::Unknown } else { Cause::Expression(texts.join(" ").into()) }
}

/// The members, and whether there may be others that are not known yet.
fn read_exemptions(reader: &mut Reader<'_>, log: &Node, unknown: Option<&Node>) -> (Vec<Member>, bool) {
    if let Some(empty) = log.entry("exemptedMembers").filter(|list| list.is_null() && list.open_ended) {
        reader.fault(
            empty,
            Invalid::new("the document ends at `exemptedMembers:`, so it looks cut off")
                .advise("write `exemptedMembers: []` if nobody is exempt"),
        );
    }
    let unknown_items = unknown.map(Node::items).unwrap_or_default();
    let mut more = unknown.is_some_and(Node::is_true) || unknown_items.iter().any(Node::is_true);
    let mut members = Vec::new();
    for node in reader.list_at(log, "exemptedMembers") {
        let Some(member) = (!(more && node.is_null())).then(|| read_member(reader, node)).flatten() else {
            continue;
        };
        if has_placeholder(member.as_str()) {
            more = true;
            reader.warn(Code::Placeholder, node, || placeholder(member.as_str()));
        }
        members.push(member);
    }
    (members, more)
}

pub(super) fn read_member(reader: &mut Reader<'_>, node: &Node) -> Option<Member> {
    if let [(key, _)] = node.entries() {
        let advice =
            "in YAML, check the indentation, and that no space follows the colon of a member's prefix";
        reader.fault(
            node,
            Invalid::new(format!("expected a member, found an object with the key {}", quote(key)))
                .advise(advice),
        );
        return None;
    }
    let text = reader.text(node)?;
    let member = reader.checked(node, QueryMember::in_document(text))?;
    let (kind, robot) = (member.kind(), member.has_service_account_address());
    let member = member.into_listed();
    if node.open_ended && member.value().rsplit_once('@').is_some_and(|(_, domain)| !domain.contains('.')) {
        reader.fault(node, cut_off(text));
    }
    let mismatch = |what: &str| Invalid::new(format!("{} {what}, so it may match nobody", quote(text)));
    match kind {
        MemberKind::Address => reader.warn(Code::BareAddress, node, || {
            Invalid::new(format!("{} has no prefix, and is read as {}", quote(text), quote(member.as_str())))
                .advise("write the prefix")
        }),
        MemberKind::User | MemberKind::Group if robot => reader.warn(Code::MemberKindMismatch, node, || {
            mismatch("has a service account's address").advise("use `serviceAccount:`")
        }),
        MemberKind::ServiceAccount if !robot && !has_placeholder(text) => {
            reader.warn(Code::MemberKindMismatch, node, || {
                mismatch("does not have a service account's address").advise("use `user:` or `group:`")
            })
        }
        _ => {}
    }
    Some(member)
}

/// Roles, projects, deny policies and error replies have an `etag` too, and must not pass for a
/// policy that enables nothing.
fn refuse_lookalike(reader: &mut Reader<'_>, policy: &Node) {
    const POLICY_KEYS: [&str; 8] =
        ["etag", "version", "kind", "resourceId", "resourceRef", "rules", "iamOwned", "@type"];
    if let Some(bindings) =
        policy.get("bindings").filter(|bindings| !matches!(bindings.value, Value::Bindings(_)))
    {
        reader.list(bindings);
    }
    let mut foreign =
        policy.entries().iter().filter(|(key, _)| !POLICY_KEYS.iter().any(|name| is_key(key, name)));
    if let Some((key, _)) = foreign.next().filter(|_| !policy.has_any(&["auditConfigs", "bindings"])) {
        let what = format!(
            "this is not an IAM policy: it has {}, and neither `bindings` nor `auditConfigs`",
            quote(key)
        );
        reader.fault(policy, Invalid::new(what).advise("send what `get-iam-policy` prints"));
    }
}

fn cut_off(text: &str) -> Invalid {
    Invalid::new(format!("the document ends in {}, so it looks cut off", quote(text)))
        .advise("end the line with a line break if the name is whole")
}

fn joined(what: &str) -> Invalid {
    Invalid::new(format!("{} has more than one entry; they are joined by union", quote(what)))
}

fn placeholder(text: &str) -> Invalid {
    Invalid::new(format!(
        "{} holds a template variable, so the answers it could change are not certain",
        quote(text)
    ))
    .advise("fill it in before loading the file")
}

fn warn_legacy(reader: &mut Reader<'_>, object: &Node, names: &[&str], advice: Option<&str>) {
    for (name, value) in names.iter().filter_map(|name| Some((name, object.get(name)?))) {
        reader.warn(Code::LegacyField, value, || Invalid {
            message: format!("`{name}` here is a legacy field and has no effect"),
            advice: advice.map(str::to_owned),
        });
    }
}

pub(super) fn warn_over_limit(reader: &mut Reader<'_>, policy: &Node, built: &AuditPolicy) {
    let mut tally = match policy.get("bindings").map(|node| &node.value) {
        Some(Value::Bindings(bindings)) => bindings.as_ref().clone(),
        _ => Bindings::default(),
    };
    built.exemptions().for_each(|(_, _, member)| tally.count(member.as_str()));
    let what = if tally.principals > MOST_PRINCIPALS {
        format!("the policy names {} principals, exemptions included; Google allows 1,500", tally.principals)
    } else if tally.groups.len() + tally.domains > Bindings::MOST_SETS {
        "the policy names more than the 250 groups and domains that Google allows".to_owned()
    } else {
        return;
    };
    reader.warn(Code::OverGoogleLimit, policy, || Invalid::new(what));
}
