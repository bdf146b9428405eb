// The findings of CIS GCP 2.1, a page at a time.

import { get, queryString } from "./api.js";
import { button, card, code, count, h, heading, outlet, remarks, table, tag } from "./dom.js";

const PAGE_SIZE = "200";

/** @type {(frame: Frame) => Child[]} */
export function auditView({ params }) {
  const result = outlet();
  /** @type {Finding[]} */
  let findings = [];
  const showMore = (/** @type {string | undefined} */ pageToken) => result.show(async () => {
    /** @type {FindingPage} */
    const page = await get("audit", { resource: params.get("resource") ?? undefined, pageSize: PAGE_SIZE, pageToken });
    findings = findings.concat(page.findings);
    const more = page.nextPageToken && button("Show more", () => {
      if (more) more.disabled = true;
      showMore(page.nextPageToken);
    });
    const title = `✕ ${count(findings.length, "finding")}${more ? " so far" : ""}`;
    return [
      page.caveats && card("doubt", "? There may be more", remarks(page.caveats)),
      findings.length > 0
        ? card("bad", title, table(["Resource", "Service", "Type", "Finding"], findings.map(row)), more && h("div", { class: "actions" }, more))
        : card(page.caveats ? "" : "good", "✓ No findings", h("p", {}, "Every type is on for all services, and nobody is exempt.")),
    ];
  });
  showMore(undefined);
  return [...heading("Audit", "CIS GCP 2.1 for each leaf resource, counting what it inherits: all types on for all services, and nobody exempt."), result.element];
}

/** @type {(finding: Finding) => Child[][]} */
function row({ resource, service, logType, member, source, certain }) {
  return [
    [h("a", { href: queryString({ view: "matrix", resource }) }, code(resource))],
    [code(service)],
    [logType],
    member
      ? [code(member), " is exempted", h("span", { class: "muted" }, "set on ", code(source ?? ""))]
      : ["Not enabled ", !certain && tag("doubt", "? not certain")],
  ];
}
