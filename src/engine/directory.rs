//! Who is in which set. Where nothing says, the answer is unknown and never a guess.

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::hash::StableHash;
use super::member_set::MemberSet;
use super::query::Caller;
use crate::policy::{Groups, Member, MemberKind as Kind, Origin, QueryMember};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Membership<'a> {
    Yes,
    No,
    /// It depends on this set, whose members nobody has listed.
    Unknown(&'a Member),
}

#[derive(Debug, Default)]
pub(super) struct Directory {
    pub groups: Groups,
    pub origin: Origin,
    pub digest: u128,
    index: HashMap<Member, MemberSet>,
}

impl Directory {
    pub fn new(groups: Groups, origin: Origin) -> Self {
        let mut digest = 0_u128;
        let mut hash = StableHash::default();
        for (set, members) in &groups {
            hash.part(set.as_str());
            for member in members {
                hash.part(member.as_str());
            }
            digest = digest.wrapping_add(hash.finish());
        }
        let index = groups.iter().map(|(set, members)| (set.clone(), MemberSet::new(members))).collect();
        Self { groups, origin, digest, index }
    }

    /// Whether the caller is in `set`, directly or through the sets nested in it.
    pub fn membership<'a>(&'a self, set: &'a Member, caller: &Caller<'_>) -> Membership<'a> {
        let mut found = Membership::No;
        let mut waiting: SmallVec<[&Member; 8]> = smallvec::smallvec![set];
        let mut seen = Seen::default();
        while let Some(set) = waiting.pop() {
            match by_definition(set, caller) {
                Some(true) => return Membership::Yes,
                Some(false) => continue,
                None => {}
            }
            if caller.groups.is_some_and(|groups| groups.iter().any(|given| given.is(set))) {
                return Membership::Yes;
            }
            match self.index.get(set) {
                Some(listed) if listed.naming(caller).next().is_some() => return Membership::Yes,
                Some(listed) => {
                    // A domain holds users and secondary domains, so no group is looked into.
                    let holds =
                        |nested: &&Member| set.kind() != Kind::Domain || nested.kind() == Kind::Domain;
                    waiting.extend(listed.sets().iter().filter(holds).filter(|nested| seen.insert(nested)));
                }
                None if caller.groups.is_none() && found == Membership::No => {
                    found = Membership::Unknown(set)
                }
                None => {}
            }
        }
        found
    }
}

/// The sets already queued. It allocates only past the few that are usual.
#[derive(Default)]
struct Seen<'a> {
    few: SmallVec<[&'a Member; 16]>,
    many: Option<HashSet<&'a Member>>,
}

impl<'a> Seen<'a> {
    fn insert(&mut self, set: &'a Member) -> bool {
        if self.few.contains(&set) {
            false
        } else if self.few.len() < self.few.inline_size() {
            self.few.push(set);
            true
        } else {
            self.many.get_or_insert_default().insert(set)
        }
    }
}

/// Membership that follows from the names alone.
fn by_definition(set: &Member, caller: &Caller<'_>) -> Option<bool> {
    if set.kind() == Kind::AllUsers || caller.is(set) {
        return Some(true);
    }
    let member = caller.member?;
    match set.kind() {
        Kind::AllAuthenticatedUsers if !member.kind().is_set() => {
            Some(matches!(member.kind(), Kind::User | Kind::ServiceAccount | Kind::Address))
        }
        Kind::Domain => in_domain(set.value(), member),
        Kind::PrincipalSet => in_whole_pool(set.value(), member),
        _ => None,
    }
}

/// Another domain proves nothing: `domain:` stands for a customer, with all its secondary domains.
fn in_domain(domain: &str, member: &QueryMember<'_>) -> Option<bool> {
    let at_domain = member.value().rsplit_once('@').is_some_and(|(_, host)| host == domain);
    match member.kind() {
        Kind::ServiceAccount => Some(false),
        Kind::User | Kind::Address if at_domain => Some(true),
        Kind::Address if member.has_service_account_address() => Some(false),
        _ => None,
    }
}

/// Decides for `…Pools/POOL/*` only; `…/attribute.env/*` names one value of an attribute.
fn in_whole_pool(set: &str, member: &QueryMember<'_>) -> Option<bool> {
    let pool_path = set.strip_suffix("/*")?;
    let (collection, pool) = pool_path.rsplit_once('/')?;
    if !collection.ends_with("/workforcePools") && !collection.ends_with("/workloadIdentityPools") {
        return None;
    }
    let inside = member.value().strip_prefix(pool_path).is_some_and(|rest| rest.starts_with('/'));
    match member.kind() {
        Kind::Principal => Some(inside),
        // The older GKE form lacks the project number that would settle it.
        kind if kind.is_set() || member.gke_pool() == Some(pool) => None,
        _ => Some(false),
    }
}
