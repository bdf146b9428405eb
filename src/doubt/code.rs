//! Every code that a result can hold. A code keeps its spelling for good.

use std::fmt;

use serde::{Serialize, Serializer};

/// What a code is, which says how much it weighs in a result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Something could not be done.
    Error,
    /// The result may be wrong or incomplete.
    Caveat,
    /// What the result assumes or leaves out, which does not make it uncertain.
    Note,
    /// A document may not mean what it seems to.
    Warning,
    /// A row of `audit`.
    Finding,
    /// A row of `diff`.
    Change,
    /// Why `replay` judges a row as it does.
    Cause,
}

impl Kind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Caveat => "caveat",
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Finding => "finding",
            Self::Change => "change",
            Self::Cause => "cause",
        }
    }
}

/// Each row has a code's spelling, its kind, its kind under `--strict`, what it means, and how to settle it.
macro_rules! codes {
    ($($name:ident $spelling:literal, $kind:ident, $strict:ident, $summary:literal, $help:literal;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Code {
            $($name,)*
        }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            pub fn as_str(self) -> &'static str {
                match self { $(Self::$name => $spelling,)* }
            }

            pub fn kind(self) -> Kind {
                match self { $(Self::$name => Kind::$kind,)* }
            }

            pub fn strict_kind(self) -> Kind {
                match self { $(Self::$name => Kind::$strict,)* }
            }

            pub fn summary(self) -> &'static str {
                match self { $(Self::$name => $summary,)* }
            }

            pub fn help(self) -> &'static str {
                match self { $(Self::$name => $help,)* }
            }
        }
    };
}

impl Code {
    /// Whether it is a warning about routing, which fails `lint --strict` only under `--kept`.
    pub fn is_of_routing(self) -> bool {
        use Code::*;
        matches!(
            self,
            FilterSuspect
                | FilterInvalid
                | SinkWithoutChildren
                | ExclusionMisplaced
                | RoutingUnknown
                | RoutingNotRead
        )
    }

    /// Whether a warning with this code fails `lint --strict`. The exceptions are those that no edit of the
    /// document mends: they say what a kind of source cannot show, or what does not bear on audit configs.
    pub fn fails_strict_lint(self) -> bool {
        match self {
            Self::PartialView | Self::ChangesIgnored | Self::KustomizeNotRun => false,
            Self::ConfigInactive | Self::UnitSkipped => false,
            _ => self.strict_kind() != Kind::Warning,
        }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

codes! {
    Invalid "invalid", Error, Error,
        "A document or a query is not valid.",
        "Mend it at the file, line and field that the message names.";
    UnitBroken "unit_broken", Error, Error,
        "A part of a directory may hold audit configs, and is broken. The rest is still read, and the exit \
         status is 2.",
        "Mend the error that is printed for it, or leave it out with `--exclude GLOB`.";
    MembershipUnknown "membership_unknown", Caveat, Caveat,
        "An exemption names a set that the member may be in, or what may be the member's other name.",
        "Pass the member's groups or its full IAM name, or load a group directory with `--groups`.";
    MemberMissing "member_missing", Caveat, Caveat,
        "Some members are exempt, and the caller is left out, masked or a template.",
        "Say who calls, with `--member`.";
    AncestorMissing "ancestor_missing", Caveat, Caveat,
        "The policy of an ancestor is not loaded, or it is not known where a resource lies.",
        "Load the whole chain, for example from a Cloud Asset export or a `gcp:` source.";
    TypeVaries "type_varies", Caveat, Caveat,
        "The method checks several log types, or one that is not documented, and only some of them are \
         logged.",
        "Ask by `--type`, or enable all of the method's types.";
    Undocumented "undocumented", Caveat, Caveat,
        "Google does not say what happens: whether an exemption applies to BigQuery's always-on logs, whether \
         BigQuery logs ADMIN_READ unasked, what a filter's test means, or how an intercepting sink acts here.",
        "Make the call and look for its entry, or change what the message names.";
    ValueUnknown "value_unknown", Caveat, Caveat,
        "A value that matters is known only after apply, is not given by the source, is a template \
         variable, or is disputed between documents.",
        "Pass `--var` or `--var-file`, or load a plan, the applied state or the real policy.";
    ServiceNotConfigurable "service_not_configurable", Caveat, Caveat,
        "An entry stands under a service name that Google does not accept in a policy.",
        "Move the entry under the name that the message gives.";
    ServiceMisspelt "service_misspelt", Caveat, Caveat,
        "The service is unknown, and is a title, a nickname or one slip away from a known one.",
        "Correct the name. `shouldlog services` lists the known ones.";
    LogVaries "log_varies", Caveat, Caveat,
        "The call is not logged as Data Access, but some calls of the method write Admin Activity.",
        "Ask by `--type`.";
    MethodInferred "method_inferred", Caveat, Caveat,
        "A rule that Google does not confirm placed the method, and another log or type would answer \
         differently.",
        "Ask by `--type`, or give the method a row in a `--methods` file.";
    WorkspaceSharing "workspace_sharing", Caveat, Caveat,
        "Google Workspace writes this log, and it reaches Google Cloud only if the customer shares it.",
        "Look at the sharing options in the Admin console.";
    NotLoaded "not_loaded", Caveat, Caveat,
        "A policy or a list of sinks that could change the result is not loaded, a list has further pages, or the service has \
         yet to read one of its sources.",
        "Load the missing policies or pages too. For a service, `/status` says why a source is not read.";
    KindNotRead "kind_not_read", Caveat, Caveat,
        "A file or an object may hold or decide an audit config, in a form that is not read, such as a Helm \
         template or a Terragrunt file.",
        "Render it or plan it, and load the result. If it does not matter, leave it out with `--exclude \
         GLOB`.";
    ModuleNotRead "module_not_read", Caveat, Caveat,
        "A Terraform module is not on disk. This is a caveat if its source or the names of its arguments \
         speak of audit configs, and otherwise a note.",
        "Run `terraform get` in its root, or load a plan.";
    OrderUnknown "order_unknown", Caveat, Caveat,
        "One resource is deleted while another writes the same service, and logging stops if Terraform runs \
         the delete last.",
        "Use a `moved` block, or apply a second time.";
    BaseDiffers "base_differs", Caveat, Caveat,
        "The real policies and the plan disagree about the present, and if the plan is right, logging \
         stops.",
        "Fetch the policies again, or plan again.";
    EditMasked "edit_masked", Caveat, Caveat,
        "An edit stops logging in its own part of a checkout, while another part owns the same resource and \
         service.",
        "Compare the edited directory alone, or leave out the part that is not applied with `--exclude \
         GLOB`.";
    BrokenLines "broken_lines", Caveat, Caveat,
        "Some of the records in the logs could not be read, so they were not checked.",
        "Export the entries again, whole, as JSON or YAML.";
    MorePages "more_pages", Caveat, Caveat,
        "A listing of log entries has a `nextPageToken`, and the next page does not follow it in the file.",
        "Fetch the other pages, and put them all in one file, in their order.";
    TooComplex "too_complex", Caveat, Caveat,
        "The filters have so many tests that comparing them would take more than the limit on work.",
        "Write them with fewer tests, or ask about one method and one member.";
    EntryUndecided "entry_undecided", Caveat, Caveat,
        "A filter cannot be decided for some entries: it uses `sample()`, Google's text does not settle it, or \
         the export lacks a field that it tests.",
        "Try the filter without the part that the message names, or export the entries whole.";
    ServiceMissing "service_missing", Caveat, Caveat,
        "A log entry names no service.",
        "Export the entries with all of `protoPayload`.";
    LogMissing "log_missing", Caveat, Caveat,
        "A log entry does not name its log, which may be one that is always on.",
        "Export the entries with `logName`.";
    PartialView "partial_view", Note, Caveat,
        "Only what a tool manages is loaded, or nobody named a policy's ancestors, so other audit configs \
         or sinks may apply.",
        "Lay the source over the real hierarchy, as in `shouldlog audit export.json .`";
    FieldsObserved "fields_observed", Note, Caveat,
        "A filter tests the resource type, its labels, the severity or the metadata's type. Google does not \
         publish those for each call, so they are predicted from public entries.",
        "Try the filter on your own entries, with `shouldlog match` or `replay`.";
    CallUnlisted "call_unlisted", Caveat, Caveat,
        "A filter matches the entry of no known call. It would match one with a service, a method, a resource \
         type or a label that the catalogue lacks.",
        "Check its spelling. If it is for other logs, add `NOT logName:\"cloudaudit.googleapis.com\"` to it.";
    RetentionUnknown "retention_unknown", Caveat, Caveat,
        "It is not known how long a destination keeps an entry. That is so of Cloud Storage, BigQuery and \
         Pub/Sub, and of a log bucket that is not loaded.",
        "Load the bucket, from `gcloud logging buckets list`. For another destination, require it with `to`.";
    VarFileNotRead "var_file_not_read", Note, Caveat,
        "A file that Terraform reads only when told to sets a variable on which an audit config rests. In \
         `diff` it is a caveat if that setting changes.",
        "Run the command once for each environment, with its `--var-file`.";
    ConfigInactive "config_inactive", Note, Note,
        "An audit config has no instance under the variables that are applied. In `diff` it is a caveat if \
         that config is edited or deleted.",
        "Set the variable that the message names, with `--var` or `--var-file`.";
    ChangesIgnored "changes_ignored", Note, Caveat,
        "A config or a policy has `ignore_changes`, so what is in force may differ from its source.",
        "Check the state or the real policy.";
    KustomizeNotRun "kustomize_not_run", Note, Caveat,
        "Kustomize is not run, so each manifest counts as it is written.",
        "To check one overlay, pipe `kustomize build` of it in as `-`.";
    UnitSkipped "unit_skipped", Note, Note,
        "A part of a directory has a fault, but holds no audit config, so it is skipped.",
        "Nothing needs doing. `--verbose` and `lint` list each one.";
    VariableUnused "variable_unused", Note, Note,
        "No root module declares a variable that `--var` sets.",
        "Correct its name.";
    VarFileShared "var_file_shared", Note, Note,
        "A `--var-file` is in only one of the two checkouts, so it is applied to both.",
        "If the old side had other values, compare plans instead.";
    Overwritten "overwritten", Note, Note,
        "Two documents or resources own the same policy or service and disagree, and the later one counts.",
        "Join them into one, or leave out the one that is not applied.";
    ServiceAlias "service_alias", Note, Note,
        "The service was named by a title or a nickname, or the audit config of another name switches it \
         on.",
        "Nothing needs doing.";
    UnknownService "unknown_service", Note, Note,
        "The service that was asked about is in no loaded policy, and is not a known Google name.",
        "Check its spelling. `shouldlog services` lists the known ones.";
    DeleteRequested "delete_requested", Note, Note,
        "A project or a folder that is being deleted is left out, and such a log bucket is sure to keep nothing.",
        "Nothing needs doing.";
    LeavesOnly "leaves_only", Note, Note,
        "Only leaves are checked, and a required call is not logged when it is made on a folder or an \
         organization itself.",
        "Enable the log on that level.";
    RequirementSkipped "requirement_skipped", Note, Note,
        "A requirement holds only outside `--resource`.",
        "Leave out `--resource` to check it.";
    RemovalsUnseen "removals_unseen", Note, Note,
        "The proposal replaces only what it holds, so it cannot show a removal.",
        "Give a Terraform plan, or a whole policy.";
    NoDataAccess "no_data_access", Note, Note,
        "None of the log entries is a Data Access entry, so none puts an audit config to the test.",
        "Read the logs with `roles/logging.privateLogViewer`.";
    StopsOtherCalls "stops_other_calls", Note, Note,
        "The proposal stops the logging of calls that are not among these entries.",
        "`shouldlog diff` lists them.";
    RowsMerged "rows_merged", Note, Note,
        "The entries make more rows than the limit, so the later ones are merged. The totals and verdicts \
         are exact.",
        "Raise `--max-rows`.";
    MethodsCapped "methods_capped", Note, Note,
        "The logs name so many methods that only the first were compared with the catalogue.",
        "Replay one service at a time.";
    FilesSkipped "files_skipped", Note, Note,
        "Some files of a directory did not look like logs.",
        "Name such a file itself to have it read.";
    DuplicateEntry "duplicate_entry", Warning, Error,
        "A service, a log type or a resource appears twice, and the two are joined by union.",
        "Join them in the document.";
    BareAddress "bare_address", Warning, Error,
        "An exempted member has no prefix.",
        "Write `user:`, `serviceAccount:` or `group:` before it.";
    MemberKindMismatch "member_kind_mismatch", Warning, Error,
        "A member's prefix contradicts its address.",
        "Correct the prefix.";
    EmptyAuditConfig "empty_audit_config", Warning, Error,
        "An audit config enables nothing.",
        "Give it a log type, or remove it.";
    LegacyField "legacy_field", Warning, Error,
        "A field has no effect today.",
        "Move its content to where the message says, or remove it.";
    OverGoogleLimit "over_google_limit", Warning, Error,
        "The policy has more members than Google accepts.",
        "Exempt groups in the place of their members.";
    MaskOmitsAuditConfigs "mask_omits_audit_configs", Warning, Error,
        "A `SetIamPolicy` request's mask omits `auditConfigs`, so Google would ignore them. Answers from it \
         are not certain.",
        "Add `auditConfigs` to `updateMask`.";
    Placeholder "placeholder", Warning, Error,
        "A name holds a template variable, and is taken as it stands.",
        "Load the document once it is filled in.";
    NoPolicy "no_policy", Warning, Error,
        "None of the documents holds an audit config or an IAM policy, or a source of the service no longer \
         does.",
        "Check that they are the right files.";
    MaybeCutOff "maybe_cut_off", Warning, Error,
        "The YAML ends at `auditConfigs:`, so it may have been cut off.",
        "Fetch it again, or write `auditConfigs: []`.";
    ParameterIgnored "parameter_ignored", Warning, Error,
        "`resource` or `parent` was given with a document that names its own.",
        "Leave the parameter out.";
    NotReadable "not_readable", Warning, Error,
        "Google Cloud denied the read of a project or a folder, so it is not loaded.",
        "Grant the permission that the message names.";
    FilterSuspect "filter_suspect", Warning, Error,
        "Google takes a filter, but it does not mean what it seems to.",
        "Rewrite it as the message says, and try it with `shouldlog match`.";
    FilterInvalid "filter_invalid", Warning, Error,
        "The filter of a sink or an exclusion cannot be parsed, so what it matches is unknown.",
        "`shouldlog match` shows the place of the fault.";
    SinkWithoutChildren "sink_without_children", Warning, Error,
        "An organization's sink for audit logs lacks `includeChildren`, so it sees no entry of any project.",
        "Set `includeChildren`, or `include_children` in Terraform.";
    ExclusionMisplaced "exclusion_misplaced", Warning, Error,
        "An exclusion of a folder's or an organization's `_Default` sink does nothing to the projects below.",
        "Put it on each project, or on an aggregated sink.";
    RoutingUnknown "routing_unknown", Warning, Error,
        "A value of a sink, an exclusion or a log bucket is not known. It has no bearing on what is logged.",
        "Pass `--var` or `--var-file`, or load a plan, the applied state or the real sinks.";
    RoutingNotRead "routing_not_read", Warning, Error,
        "A document may hold sinks, exclusions or log buckets that are not read. It has no bearing on what is \
         logged.",
        "Load the real ones, from `gcloud logging sinks list` and `gcloud logging buckets list`.";
    BrokenLine "broken_line", Warning, Warning,
        "One record in the logs could not be read.",
        "Look at the file and line that the message names.";
    AllowanceExpired "allowance_expired", Warning, Warning,
        "An allowance has passed its last day, and covers nothing.",
        "Remove the exemption, or renew the allowance.";
    AllowanceUnused "allowance_unused", Warning, Warning,
        "An allowance matches no finding.",
        "Remove it.";
    ServiceUnknown "service_unknown", Warning, Warning,
        "A policy names a `googleapis.com` service that is not in the list of known ones, which is \
         incomplete.",
        "Check its spelling.";
    MayLag "may_lag", Warning, Warning,
        "The policy may have changed since it was logged or indexed.",
        "Read the project itself with `gcp:projects/ID`.";
    ListedDirectly "listed_directly", Warning, Warning,
        "Cloud Asset could not be used, so the hierarchy was listed through Resource Manager, which takes \
         more calls.",
        "Enable Cloud Asset, and grant its viewer role.";
    TypeNotEnabled "type_not_enabled", Finding, Finding,
        "A required type of audit log is not enabled.",
        "Enable it. `audit --format terraform` writes the resources.";
    MemberExempted "member_exempted", Finding, Finding,
        "A member is exempted from a required audit log.",
        "Remove the exemption, or allow it in the requirements file.";
    NotAudited "not_audited", Finding, Finding,
        "Google writes no audit log for a required method.",
        "No audit config helps. Take the method out of the requirement.";
    NotKept "not_kept", Finding, Finding,
        "The entry of a required call is not always kept, or does not always reach the required destination.",
        "Change the sink or the exclusion that is named, or add a sink.";
    KeptTooBriefly "kept_too_briefly", Finding, Finding,
        "The entry of a required call is kept, but by no log bucket that has the required retention or lock.",
        "Change the bucket that is named, or add a sink to one that has them.";
    KeepingStopped "keeping_stopped", Change, Change,
        "An audit entry was kept, and is now kept nowhere.",
        "Undo the edit, or narrow the filter so that it matches no audit entry.";
    CopyRemoved "copy_removed", Change, Change,
        "An audit entry no longer reaches one destination, and is still kept in another.",
        "Undo the edit. To fail only on the destinations that you need, use `--require` in place of `--kept`.";
    RetentionShortened "retention_shortened", Change, Change,
        "An audit entry is kept for fewer days.",
        "Undo the edit. Entries that expire can be regained only for seven days.";
    CopyAdded "copy_added", Change, Change,
        "An audit entry reaches a new destination.",
        "Nothing needs to be done. Each copy in a log bucket is charged.";
    LoggingStopped "logging_stopped", Change, Change,
        "A type of audit log is no longer enabled.",
        "Undo the edit. To fail only on the logs that you need, use `--require`.";
    ExemptionAdded "exemption_added", Change, Change,
        "A member's calls are no longer logged.",
        "Undo the edit, or allow the exemption in a `--require` file.";
    LoggingStarted "logging_started", Change, Change,
        "A type of audit log is now enabled.",
        "Nothing needs doing, but Data Access logs are charged by volume.";
    ExemptionRemoved "exemption_removed", Change, Change,
        "A member's calls are now logged.",
        "Nothing needs doing, but Data Access logs are charged by volume.";
    NotEnabled "not_enabled", Cause, Cause,
        "No audit config enables the type that the call checks.",
        "Enable it on the resource or on an ancestor.";
    Exempted "exempted", Cause, Cause,
        "An audit config exempts the caller.",
        "Remove the exemption.";
    PolicyChanged "policy_changed", Cause, Cause,
        "Entries contradict the policy, which may have changed after they were written.",
        "Replay entries that are newer than the change.";
    StaleExport "stale_export", Cause, Cause,
        "Entries contradict the policy, and the loaded policy or directory may be older than they are.",
        "Export it again.";
    CatalogueRow "catalogue_row", Cause, Cause,
        "Entries contradict the policy, and the catalogue may have the wrong type for their method.",
        "Give the method a row in a `--methods` file.";
}
