//! Expanding groups through Cloud Identity. It lists direct members and recurses, since the
//! transitive search is only in premium editions.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};

use super::CONCURRENT_CALLS;
use super::api::{Api, Call, Client};
use super::failure::{CallError, or_denied};
use crate::document::Diagnostic;
use crate::doubt::Code;
use crate::policy::{Invalid, Member, MemberKind, QueryMember, parse_instant, quote};

const MOST_GROUPS: usize = 5000;
const NEEDS: &str = "a Workspace role that may read the group";
/// Never listed, so a group that holds it is known to hold its other members, and may hold more.
const UNIDENTIFIED: &str = "principalSet://cloudidentity.googleapis.com/unidentifiedMembers";

#[derive(Default, Serialize)]
pub(super) struct DirectoryDocument {
    groups: BTreeMap<Member, BTreeSet<Member>>,
}

#[derive(Deserialize)]
struct Lookup {
    name: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Membership {
    preferred_member_key: Option<Key>,
    #[serde(rename = "type", default)]
    kind: String,
    #[serde(default)]
    roles: Vec<Role>,
}

#[derive(Deserialize)]
struct Key {
    id: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Role {
    expiry_detail: Option<Expiry>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Expiry {
    expire_time: Option<String>,
}

impl Membership {
    fn has_expired(&self) -> bool {
        let expiry = |role: &Role| parse_instant(role.expiry_detail.as_ref()?.expire_time.as_ref()?);
        !self.roles.is_empty()
            && self.roles.iter().all(|role| expiry(role).is_some_and(|end| end <= jiff::Timestamp::now()))
    }

    /// `None` for what cannot make a call.
    fn member(&self) -> Option<Member> {
        let address =
            self.preferred_member_key.as_ref().and_then(|key| QueryMember::in_document(&key.id).ok());
        let known = match self.kind.as_str() {
            "SHARED_DRIVE" | "CBCM_BROWSER" | "CHROME_OS_DEVICE" => return None,
            // The address tells these two apart; Google may call a service account a user.
            "USER" | "SERVICE_ACCOUNT" => address,
            "GROUP" => address.and_then(|address| address.into_set().ok()),
            _ => None,
        };
        known.or_else(|| QueryMember::in_document(UNIDENTIFIED).ok()).map(QueryMember::into_listed)
    }
}

/// A group that cannot be read is left out, which makes it unknown and never empty. If the API itself
/// turns the caller away, nothing is known of any group, and the fetch fails.
pub(super) async fn fetch(
    client: &Client,
    wanted: BTreeSet<Member>,
) -> Result<(DirectoryDocument, Vec<Diagnostic>), CallError> {
    let (mut directory, mut warnings) = (DirectoryDocument::default(), Vec::new());
    let mut unknown = |group: &Member, cause: &str| {
        warnings.push(Diagnostic::warning(
            Code::MembershipUnknown,
            Invalid::new(format!("the members of {} are unknown: {cause}", quote(group.as_str()))),
        ));
    };
    let (mut level, mut seen) = (Vec::from_iter(wanted.clone()), wanted);
    while !level.is_empty() {
        let calls: Vec<_> = level.drain(..).map(|group| members(client, group)).collect();
        for (group, listed) in stream::iter(calls).buffered(CONCURRENT_CALLS).try_collect::<Vec<_>>().await? {
            let Ok(members) = listed.inspect_err(|cause| unknown(&group, cause)) else { continue };
            for nested in members.iter().filter(|member| member.kind() == MemberKind::Group) {
                match seen.insert(nested.clone()) {
                    true if seen.len() > MOST_GROUPS => unknown(nested, "too many groups are nested"),
                    true => level.push(nested.clone()),
                    false => {}
                }
            }
            directory.groups.insert(group, members);
        }
    }
    Ok((directory, warnings))
}

async fn members(
    client: &Client,
    group: Member,
) -> Result<(Member, Result<BTreeSet<Member>, String>), CallError> {
    let list = async {
        let found: Lookup = client
            .read(&Call {
                api: Api::Identity,
                path: "v1/groups:lookup",
                query: vec![("groupKey.id", group.value())],
                needs: NEEDS,
            })
            .await?;
        // Only the full view is sure to give each member's type.
        let query = vec![("view", "FULL"), ("pageSize", "500")];
        let all: Vec<Membership> = client
            .list(&Call {
                api: Api::Identity,
                path: &format!("v1/{}/memberships", found.name),
                query,
                needs: NEEDS,
            })
            .await?;
        Ok(all.iter().filter(|membership| !membership.has_expired()).filter_map(Membership::member).collect())
    };
    match or_denied(list.await)? {
        Err(denial) if denial.of_the_api => Err(CallError::Denied(denial)),
        listed => Ok((group, listed.map_err(|denial| denial.cause))),
    }
}
