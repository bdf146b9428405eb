//! Caveats and notes in words.

use super::caller::PossibleExemption;
use super::caveat::Caveat;
use super::decide::Decision;
use super::verdict::Reason;
use super::{Resource, Snapshot};
use crate::catalog;
use crate::doubt::{Code, Remark};
use crate::policy::{Cause, ResourceName, quote};

/// The expression that stands for the audit configs which a `SetIamPolicy` request leaves as they are.
pub(crate) const LEFT_OUT_OF_MASK: &str = "(left out of updateMask)";

/// Who reads an answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    /// Somebody who may read the directory and the sources' status anyway.
    Admin,
    /// Somebody who may only ask, and so learns no name that only those hold.
    Anyone,
}

impl Remark {
    pub fn ancestor_missing(ancestor: &ResourceName) -> Self {
        let (name, collection) = (quote(ancestor.as_str()), ancestor.kind().collection());
        let message = format!(
            "the policy of the ancestor {name} is not loaded, and may enable logs or exempt members; \
             reading it needs `resourcemanager.{collection}.getIamPolicy` and `resourcemanager.{collection}.get`"
        );
        Self::new(Code::AncestorMissing, message)
    }

    pub fn value_unknown() -> Self {
        let message =
            "a value that matters here is known only once the plan is applied or the template is filled in";
        Self::new(Code::ValueUnknown, message)
    }

    pub(super) fn service_not_configurable(service: &str) -> Self {
        let (name, config) = (quote(service), catalog::configured_as(service).unwrap_or_default());
        let message = format!(
            "this rests on an entry under {name}, which Google does not accept in a policy; put it under `{config}`"
        );
        Self::new(Code::ServiceNotConfigurable, message)
    }

    pub(super) fn service_misspelt(near: &str) -> Self {
        let message =
            format!("the service is unknown, and near {}, which would answer differently", quote(near));
        Self::new(Code::ServiceMisspelt, message)
    }

    pub(super) fn service_by_title(service: &str) -> Self {
        Self::new(Code::ServiceAlias, format!("the name was taken for a title or nickname of `{service}`"))
    }

    pub(super) fn configured_as(alias: &str) -> Self {
        Self::new(
            Code::ServiceAlias,
            format!("these logs are switched on by the audit config of {}", quote(alias)),
        )
    }

    pub(super) fn unknown_service() -> Self {
        let message = "the service is in no loaded policy and is not a known Google name; check its spelling";
        Self::new(Code::UnknownService, message)
    }

    fn membership_unknown(possible: PossibleExemption<'_>, audience: Audience) -> Self {
        let PossibleExemption { exempted, through } = possible;
        let is_hidden = audience == Audience::Anyone && through != exempted;
        let name = quote(if is_hidden { exempted.as_str() } else { through.as_str() });
        let message = match (through.kind().is_set(), is_hidden) {
            (true, false) => {
                format!(
                    "the member is exempt if it is in {name}; pass `groups`, or list that set in the directory"
                )
            }
            (true, true) => format!(
                "the member is exempt if it is in {name}, which the directory does not list in full; pass `groups`"
            ),
            (false, false) => format!("the member is exempt if it is {name}; ask by that name if it is"),
            (false, true) => format!(
                "the member is exempt if it is in {name}, which may hold it by another name; ask by its full IAM name"
            ),
        };
        Self::new(Code::MembershipUnknown, message)
    }
}

impl Snapshot {
    /// Says so if a policy of the chain comes from a request whose audit configs Google would ignore.
    pub(super) fn ignored_request(&self, resource: &Resource) -> Option<Remark> {
        let is_left_out =
            |cause: &Cause| matches!(cause, Cause::Expression(text) if **text == *LEFT_OUT_OF_MASK);
        let mut pending =
            self.chain(resource).filter_map(Resource::policy).flat_map(|policy| policy.pending());
        let message = "the `updateMask` of a request does not name `auditConfigs`, so Google would ignore them \
                       and keep the present ones, which are not known";
        pending.any(|value| is_left_out(&value.cause)).then(|| Remark::new(Code::ValueUnknown, message))
    }
}

impl Decision<'_> {
    fn describe_unknown_value(&self, audience: Audience) -> Remark {
        let code = Code::ValueUnknown;
        let evidence = self.verdict.evidence;
        match (evidence.omission, evidence.templated_set) {
            (Some(omission), _) if audience == Audience::Admin => Remark::new(code, omission.message.clone()),
            (Some(_), _) => {
                Remark::new(code, "the loaded documents may hold audit configs that could not be read")
            }
            (None, Some(set)) => {
                let set = quote(set.as_str());
                Remark::new(
                    code,
                    format!(
                        "{set} is exempt, and the directory's template variables may put the member in it"
                    ),
                )
            }
            (None, None) if evidence.is_disputed => Remark::new(
                code,
                "a value that matters here is not settled: the documents that set this service's audit config may disagree",
            ),
            (None, None) => Remark::value_unknown(),
        }
    }

    pub(super) fn describe(&self, caveat: Caveat, audience: Audience) -> Remark {
        let evidence = self.verdict.evidence;
        let remark = |message: &'static str| Remark::new(caveat.code(), message);
        match caveat {
            Caveat::MembershipUnknown => match evidence.possible_exemption {
                Some(possible) => Remark::membership_unknown(possible, audience),
                None => remark("the member may be in an exempted set"),
            },
            Caveat::MemberMissing if self.query.member.is_some() => remark(
                "some members are exempt, and `member` is masked or a template, so it may be any of them",
            ),
            Caveat::MemberMissing => remark("some members are exempt, and no `member` was given"),
            Caveat::AncestorMissing => match evidence.missing_ancestor {
                Some(ancestor) => Remark::ancestor_missing(ancestor),
                None => remark("the policy of an ancestor is not loaded"),
            },
            Caveat::TypeVaries => remark(
                "the method's log type depends on the request or is undocumented, and only some of the types are logged",
            ),
            Caveat::Undocumented if self.reason() == Reason::Exempted => {
                remark("Google does not say whether an exemption applies to BigQuery's always-on logs")
            }
            Caveat::Undocumented => {
                remark("Google does not say whether BigQuery logs ADMIN_READ when no audit config enables it")
            }
            Caveat::ValueUnknown => self
                .snapshot
                .ignored_request(self.resource)
                .unwrap_or_else(|| self.describe_unknown_value(audience)),
            Caveat::PartialView => self
                .snapshot
                .partial_view(self.resource)
                .unwrap_or_else(|| remark("only some policies are loaded")),
            Caveat::NotLoaded => remark(Snapshot::AWAITS_SOURCE),
            Caveat::ServiceNotConfigurable => Remark::service_not_configurable(self.call.service),
            Caveat::ServiceMisspelt => Remark::service_misspelt(self.near_service.unwrap_or_default()),
            Caveat::LogVaries => {
                remark("some calls of this method write Admin Activity instead, and those are always logged")
            }
            Caveat::MethodInferred if self.query.may_be_dropped_by_kubernetes() => remark(
                "the Kubernetes audit policy drops some requests of this kind before any audit config applies",
            ),
            Caveat::MethodInferred => remark(
                "Google does not document this method's log, and another log or type would answer differently",
            ),
            Caveat::WorkspaceSharing => remark(
                "Google Workspace writes this log, at the organization, only if the customer shares it with Google Cloud",
            ),
        }
    }
}
