//! Generated checkouts: units of every kind, which may own the same project, among files that hold no config.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::check;
use crate::repositories::Repository;
use crate::support::{SAM, Value, asset, config, json, manifest};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Root,
    RootWithModule,
    RootWithData,
    InactiveRoot,
    BrokenRoot,
    KnownModule,
    UnknownModule,
    Terragrunt,
    Helm,
    Cdktf,
    Manifest,
    Factory,
    Export,
    BarePolicy,
}

const KINDS: &[Kind] = {
    use Kind::*;
    &[
        Root,
        RootWithModule,
        RootWithData,
        InactiveRoot,
        BrokenRoot,
        KnownModule,
        UnknownModule,
        Terragrunt,
        Helm,
        Cdktf,
        Manifest,
        Factory,
        Export,
        BarePolicy,
    ]
};

/// What a unit enables for all services.
#[derive(Debug, Clone, Copy)]
struct Logs {
    log_type: &'static str,
    exempted: &'static [&'static str],
}

const READS: Logs = Logs { log_type: "DATA_READ", exempted: &[] };
/// Each stops logs that [`READS`] gives.
const STOPPED: [Logs; 2] = [Logs { log_type: "DATA_WRITE", ..READS }, Logs { exempted: &[SAM], ..READS }];

#[derive(Debug, Clone, Copy)]
struct Unit {
    kind: Kind,
    project: &'static str,
}

fn resource(project: &str, log_type: &str, exempted: &str, extra: &str) -> String {
    format!(
        "resource \"google_project_iam_audit_config\" \"it\" {{\n{extra}\nproject = \"{project}\"\nservice = \"allServices\"\n\
         audit_log_config {{\nlog_type = {log_type}\nexempted_members = {exempted}\n}}\n}}\n"
    )
}

impl Unit {
    /// Its files, by their paths in its directory.
    fn files(self, logs: Logs) -> Vec<(&'static str, String)> {
        let (project, log_type, exempted) = (self.project, json!(logs.log_type), json!(logs.exempted));
        let literal = |extra| resource(project, &log_type.to_string(), &exempted.to_string(), extra);
        let module = resource(project, "var.kind", "var.spared", "")
            + "variable \"kind\" { default = \"DATA_READ\" }\nvariable \"spared\" { default = [] }\n";
        let arguments = format!("kind = {log_type}\nspared = {exempted}\n");
        let call = |source: &str, arguments: &str| {
            format!("module \"it\" {{\nsource = \"{source}\"\n{arguments}\n}}\n")
        };
        let values = format!("kind: {log_type}\nspared: {exempted}\n");
        let own: Value = config("allServices", logs.log_type, logs.exempted);
        let name = format!("projects/{project}");
        match self.kind {
            Kind::Root => vec![("main.tf", literal(""))],
            Kind::RootWithModule => vec![("main.tf", call("./logs", &arguments)), ("logs/main.tf", module)],
            Kind::RootWithData => {
                let root = resource(project, "local.it.kind", "local.it.spared", "")
                    + "locals { it = yamldecode(file(\"${path.module}/data/it.yaml\")) }\n";
                vec![("main.tf", root), ("data/it.yaml", values)]
            }
            Kind::InactiveRoot => {
                vec![("main.tf", literal("count = var.on ? 1 : 0") + "variable \"on\" { default = false }\n")]
            }
            Kind::BrokenRoot => vec![("main.tf", literal("count = = 1"))],
            Kind::KnownModule | Kind::UnknownModule => {
                let version = if self.kind == Kind::KnownModule { "8.0" } else { "99.0" };
                let arguments = format!(
                    "version = \"~> {version}\"\nproject = \"{project}\"\naudit_log_config = \
                     [{{ service = \"allServices\", log_type = {log_type}, exempted_members = {exempted} }}]"
                );
                vec![(
                    "main.tf",
                    call("terraform-google-modules/iam/google//modules/audit_config", &arguments),
                )]
            }
            Kind::Terragrunt => {
                let live =
                    format!("terraform {{\nsource = \"../baseline\"\n}}\ninputs = {{\n{arguments}}}\n");
                vec![("baseline/main.tf", module), ("live/terragrunt.hcl", live)]
            }
            Kind::Helm => {
                let template = "kind: IAMAuditConfig\nspec:\n  {{- if .Values.kind }}\n  auditLogConfigs:\n  \
                    - logType: {{ .Values.kind }}\n    exemptedMembers: {{ .Values.spared }}\n  {{- end }}\n";
                vec![("templates/it.yaml", template.to_owned()), ("values.yaml", values)]
            }
            Kind::Cdktf => vec![("main.ts", format!("new ProjectIamAuditConfig(this, 'it', {own});\n"))],
            Kind::Manifest => vec![("it.yaml", manifest(&name, &own).to_string())],
            Kind::Factory => {
                let logs = format!("{{allServices: {{{log_type}: {{exempted_members: {exempted}}}}}}}");
                vec![(
                    "projects/it.yaml",
                    format!("name: {project}\nparent: folders/1\ndata_access_logs: {logs}\n"),
                )]
            }
            Kind::Export => vec![("it.json", asset(&[&name], &json!({"auditConfigs": [own]})).to_string())],
            Kind::BarePolicy => vec![("it.json", json!({"auditConfigs": [own]}).to_string())],
        }
    }
}

/// Files that hold no config. Terraform source has a directory of its own, since a root with a broken file is broken.
const NOISE: [(&str, &[u8]); 17] = [
    ("other.tfvars", b"region = = 1"),
    ("apart/main.tf", b"resource \"google_storage_bucket\" \"b\" {\n  name = \n"),
    ("apart/call.tf", b"module \"m\" {\n  source = \"acme/bucket/google\"\n  name = \"audit-logs\"\n}\n"),
    ("apart/lost.tf", b"module \"lost\" { source = \"../nowhere\" }\n"),
    ("apart/main.tf.json", b"{\"resource\": ["),
    ("apart/terraform.tfvars", b"name = = 1"),
    ("apart/terragrunt.hcl", b"inputs = {{{"),
    ("package.json", b"{\"name\": \"web\", \"bindings\": "),
    ("empty.json", b""),
    ("packed.json.gz", b"\x1f\x8b\x08\0\0\0"),
    ("wide.yaml", b"\xff\xfe\0\0a\0\0\0"),
    ("bytes.yaml", b"\0\xff\xfe\x80\x01"),
    ("tabs.yml", b"a:\n\t- [b\n"),
    ("pod.yaml", b"apiVersion: v1\nkind: Pod\nmetadata: {name: {{ .Values.name }}\n"),
    (
        "topic.yaml",
        b"apiVersion: pubsub.cnrm.cloud.google.com/v1beta1\nkind: PubSubTopic\nmetadata: {name: [\n",
    ),
    ("README.md", b"Each google_project_iam_audit_config has an audit_log_config for DATA_READ.\n"),
    ("run.sh", b"# This sets no auditConfigs.\necho audit\n"),
];

#[derive(Debug, Clone)]
struct Noise {
    /// The unit beside which it lies. One past the last is the top of the checkout.
    beside: Index,
    file: usize,
}

#[derive(Debug, Clone)]
struct Checkout {
    units: Vec<Unit>,
    noise: Vec<Noise>,
}

fn noise() -> impl Strategy<Value = Noise> {
    (any::<Index>(), 0..NOISE.len()).prop_map(|(beside, file)| Noise { beside, file })
}

fn checkout() -> impl Strategy<Value = Checkout> {
    let unit =
        (select(KINDS), select(&["shop", "ledger"][..])).prop_map(|(kind, project)| Unit { kind, project });
    (vec(unit, 1..5), vec(noise(), 0..4)).prop_map(|(units, noise)| Checkout { units, noise })
}

impl Checkout {
    /// The unit that `edited` picks has `logs`, and the others have [`READS`].
    fn write(&self, repository: &Repository, side: &str, edited: Index, logs: Logs) {
        for (at, unit) in self.units.iter().enumerate() {
            for (name, text) in unit.files(if at == edited.index(self.units.len()) { logs } else { READS }) {
                repository.write(&format!("{side}/unit{at}/{name}"), text);
            }
        }
        self.noise.iter().for_each(|noise| self.add(repository, side, noise));
    }

    fn add(&self, repository: &Repository, side: &str, noise: &Noise) {
        let (at, (name, content)) = (noise.beside.index(self.units.len() + 1), NOISE[noise.file]);
        let directory = if at == self.units.len() { String::new() } else { format!("unit{at}/") };
        repository.write(&format!("{side}/{directory}{name}"), content);
    }
}

/// `CHECKOUT_CASES` asks for a longer run.
fn cases() -> u32 {
    std::env::var("CHECKOUT_CASES").map_or(80, |cases| cases.parse().unwrap())
}

#[test]
fn an_edit_that_stops_logging_in_one_unit_never_passes() {
    check(cases(), (checkout(), any::<Index>(), select(&STOPPED[..])), |(checkout, edited, logs)| {
        let repository = Repository::with(&[]);
        checkout.write(&repository, "old", edited, READS);
        checkout.write(&repository, "new", edited, logs);
        let run = repository.run("diff old new");
        let is_broken = edited.get(&checkout.units).kind == Kind::BrokenRoot;
        assert!(if is_broken { run.code == 2 } else { [1, 3].contains(&run.code) }, "{run:?}");
    });
}

#[test]
fn a_file_that_holds_no_config_changes_no_status() {
    let logs = select(vec![READS, READS, STOPPED[0], STOPPED[1]]);
    check(
        cases() / 2,
        (checkout(), any::<Index>(), logs, vec(noise(), 1..4)),
        |(checkout, edited, logs, added)| {
            let repository = Repository::with(&[]);
            checkout.write(&repository, "old", edited, READS);
            checkout.write(&repository, "new", edited, logs);
            let commands =
                ["audit new", "check new --resource shop --service storage --type DATA_READ", "diff old new"];
            let before = commands.map(|command| repository.run(command).code);
            added.iter().for_each(|noise| checkout.add(&repository, "new", noise));
            for (command, before) in commands.into_iter().zip(before) {
                let run = repository.run(command);
                assert_eq!(run.code, before, "{command}: {run:?}");
            }
        },
    );
}
