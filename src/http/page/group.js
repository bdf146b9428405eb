// One cause of an audit's findings, which opens to show its fix and the resources that it affects.

import { get, queryString } from "./api.js";
import { button, code, count, h, named, outlet, tag, visible } from "./dom.js";

const PAGE_SIZE = "30";

/** @type {Record<string, [string, string]>} */
const KINDS = {
  type_not_enabled: ["bad", "✕ not enabled"],
  member_exempted: ["partly", "! exempted"],
  not_audited: ["bad", "✕ never audited"],
  not_kept: ["bad", "✕ not kept"],
  kept_too_briefly: ["partly", "! kept too briefly"],
};

/** @type {(group: Group) => Child[]} */
function toChange({ flaw, sink = "", exclusion = "", bucket = "", days = 0 }) {
  switch (flaw) {
    case "exclusion": return ["Narrow or remove the exclusion ", code(exclusion), " of ", code(sink)];
    case "disabled": return ["Enable the sink ", code(sink)];
    case "filter": return ["Widen the filter of ", code(sink)];
    case "without_children": return ["Let ", code(sink), " include children"];
    case "interception": return ["Keep in its destination what ", code(sink), " intercepts, or narrow its filter"];
    case "retention": return ["Lengthen the retention of ", code(bucket), `, which is ${count(days, "day")}`];
    case "unlocked": return ["Lock ", code(bucket)];
    default: return ["Add a sink that does what is required"];
  }
}

/** @type {(group: Group, question: Params, namesRequirement: boolean) => HTMLElement} */
export function groupItem(group, question, namesRequirement) {
  const [tone, label] = KINDS[group.code] ?? ["bad", group.code];
  const logs = [group.logType && `${group.logType} of `, group.service === "allServices" ? "all services" : code(group.service)];
  const [place, culprit] = [named(group.source, group.displayName), group.sink ?? group.bucket];
  const details = h("details", {}, h("summary", {},
    h("span", {}, tag(tone, label)),
    h("span", { class: "cause" },
      h("span", {}, ...(group.member ? [code(group.member)] : logs)),
      h("span", { class: "muted" }, ...(group.member ? ["from ", ...logs, ", set on ", place] : culprit ? ["by ", code(culprit)] : ["at or under ", place]),
        namesRequirement && ` · ${visible(group.requirement)}`)),
    h("span", { class: "affects" }, count(group.affects, "resource"), !group.certain && h("span", { class: "muted" }, "? not certain")),
    h("span", { class: "opener" }, "Fix")));
  details.addEventListener("toggle", () => details.append(h("div", { class: "opened" }, ...fix(group), ...affected(group, question))), { once: true });
  return h("li", {}, details);
}

/** @type {(group: Group) => Child[]} */
function fix(group) {
  const written = group.file && h("p", { class: "muted" }, group.flaw ? "It is written in " : "The policy is in ", code(group.line ? `${group.file}:${group.line}` : group.file), ".");
  if (group.flaw) return [h("p", {}, ...toChange(group), "."), group.when && h("p", {}, "The requirement is met only where ", code(group.when), "."), written];
  if (group.fix) {
    return [h("p", {}, "This Terraform enables it, and repeats all that the service has there now. Data Access logs are charged by volume."), written, ...snippet(group.fix)];
  }
  if (!group.member) return [h("p", {}, group.code === "not_audited" ? "Google never audits this method, so no audit config helps." : "Enable the type there."), written];
  // A JSON string is also a YAML one.
  const allowance = [
    "allow:", `- member: ${JSON.stringify(group.member)}`, group.service !== "allServices" && `  service: ${JSON.stringify(group.service)}`,
    `  types: [${group.logType}]`, `  under: [${JSON.stringify(group.source)}]`, "  reason:   # why this is acceptable",
  ];
  return [
    h("p", {}, "Remove the member from ", code("exemptedMembers"), " in the policy of ", code(group.source), ". If it is there on purpose, allow it in the requirements file:"),
    written, ...snippet(allowance.filter(Boolean).join("\n")),
  ];
}

/** @type {(text: string) => Child[]} */
function snippet(text) {
  const shown = h("pre", { tabindex: "0" }, text.trimEnd().split("\n").map(visible).join("\n"));
  const copy = button("Copy", async () => {
    try {
      await navigator.clipboard.writeText(text);
      copy.textContent = "✓ Copied";
    } catch {
      // A browser keeps the clipboard from a page that is not on HTTPS or loopback.
      getSelection()?.selectAllChildren(shown);
      copy.textContent = "Selected; copy it now";
    }
  });
  return [h("div", { class: "snippet" }, shown, copy)];
}

/** @type {(group: Group, question: Params) => Child[]} */
function affected(group, question) {
  const result = outlet("Listing…");
  /** @type {string[]} */
  const names = [];
  const showMore = (/** @type {string | undefined} */ pageToken) => result.show(async () => {
    /** @type {FindingPage} */
    const page = await get("audit", { ...question, group: group.id, pageSize: PAGE_SIZE, pageToken });
    names.push(...page.findings.map((finding) => finding.resource));
    const more = button("List more", () => {
      more.disabled = true;
      showMore(page.nextPageToken);
    });
    const item = (/** @type {string} */ resource) => h("li", {}, h("a", { href: queryString({ view: "matrix", resource }) }, code(resource)));
    return [h("ul", { class: "affected" }, ...names.map(item)), page.nextPageToken && more];
  });
  showMore(undefined);
  return [h("h3", {}, "It affects"), result.element];
}
