// Where requirements are not met: totals, then one group for each cause.

import { get, queryString } from "./api.js";
import { asides, button, card, code, count, failure, field, figure, fill, h, heading, outlet, select, table, tag, textInput } from "./dom.js";
import { groupItem } from "./group.js";
import { callOf } from "./picker.js";
import { completeResources } from "./search.js";

const PAGE_SIZE = "50";
const FILTERS = ["q", "code", "groupType", "requirement"];

/** @type {(frame: Frame) => Child[]} */
export function auditView({ params, remember }) {
  const call = { ...callOf(params), kept: params.get("kept") ?? undefined, keepDays: params.get("keepDays") ?? undefined };
  const causes = select("code", params.get("code"), [["", "Any"], ["type_not_enabled", "Not enabled"], ["member_exempted", "Exempted"], ["not_audited", "Never audited"],
    ["not_kept", "Not kept"], ["kept_too_briefly", "Kept too briefly"]]);
  const types = select("groupType", params.get("groupType"), [["", "Any"], "ADMIN_READ", "DATA_READ", "DATA_WRITE"]);
  const given = params.get("requirement");
  const requirements = select("requirement", given, [["", "Any"], ...(given ? [given] : [])]);
  const [resource, requirementField] = [textInput("resource", params.get("resource"), "everywhere"), field("Requirement", requirements)];
  requirementField.hidden = !given;
  const form = h("form", { class: "card inline" },
    field("Search", textInput("q", params.get("q"), "any name")), field("Cause", causes), field("Log type", types), requirementField,
    field("Under", resource), h("button", {}, "Filter"), completeResources(resource));

  const result = outlet("Auditing…");
  const show = (/** @type {Params} */ question) => result.show(async () => {
    /** @type {GroupPage} */
    const page = await get("audit/groups", { ...question, pageSize: PAGE_SIZE });
    if (page.requirements.length > 1) {
      fill(requirements, ...select("", undefined, [["", "Any"], ...page.requirements.map(({ name }) => name)]).options);
      requirements.value = question.requirement ?? "";
      requirementField.hidden = false;
    }
    return [totals(page, question), asides(page), page.groups.length > 0 && groups(page, question)];
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const filled = [...new FormData(form)].map(([name, value]) => [name, String(value).trim() || undefined]);
    const question = { ...call, ...Object.fromEntries(filled) };
    remember(question);
    show(question);
  });
  form.addEventListener("change", ({ target }) => target instanceof HTMLSelectElement && form.requestSubmit());
  // All of a shared address goes to the service, which refuses a misspelt name.
  show({ ...Object.fromEntries(params), view: undefined });
  return [...heading("Audit", "Where required logs are missing, counting what each resource inherits. The widest cause comes first."), form, result.element];
}

/** @type {(page: GroupPage, question: Params) => HTMLElement} */
function totals(page, question) {
  const isFiltered = FILTERS.some((name) => question[name]) || question.group !== undefined;
  const all = page.requirements.reduce((sum, tally) => sum + tally.findings, 0);
  const [tone, title] = page.findings > 0 ? ["bad", `✕ ${count(page.findings, "finding")} from ${count(page.totalSize, "cause")}`]
    : all > 0 ? ["", "No finding passes these filters"]
    : page.caveats.length > 0 ? ["doubt", "? No findings, but something is not known"]
    : ["good", "✓ No findings"];
  const [only] = page.requirements.length === 1 ? page.requirements : [];
  const isAsked = ["service", "type", "method", "member", "kept", "keepDays"].some((name) => question[name]);
  const row = (/** @type {Tally} */ { name, checked, findings, allowed }) => [
    [code(name)], [figure(checked)],
    [findings > 0 ? tag("bad", `✕ ${figure(findings)}`) : checked === 0 ? "not checked" : page.caveats.length > 0 ? tag("doubt", "? none known") : tag("good", "✓ none")],
    [figure(allowed)],
  ];
  return card(tone, title,
    h("p", {},
      page.findings > 0 ? `On ${figure(page.failing)} of ${count(page.checked, "resource")} checked` : `${count(page.checked, "resource")} checked`,
      ...(only ? [" against ", code(only.name)] : []), ".",
      isFiltered && all > page.findings && ` The filters hide ${count(all - page.findings, "finding")}.`,
      page.allowed > 0 && ` Allowances cover ${figure(page.allowed)} more.`,
      ...(isAsked ? [" ", h("a", { href: queryString({ view: "audit", resource: question.resource }) }, "Check all requirements")] : [])),
    !only && table(["Requirement", "Resources", "Findings", "Allowed"], page.requirements.map(row)));
}

/** @type {(first: GroupPage, question: Params) => HTMLElement} */
function groups(first, question) {
  const [list, footer] = [h("ul", { class: "groups" }), h("div", { class: "actions" })];
  const add = (/** @type {GroupPage} */ page) => {
    const items = page.groups.map((group) => groupItem(group, question, page.requirements.length > 1));
    list.append(...items);
    const more = button("Show more", async () => {
      more.disabled = true;
      try {
        /** @type {GroupPage} */
        const next = await get("audit/groups", { ...question, pageSize: PAGE_SIZE, pageToken: page.nextPageToken });
        if (next.revision !== first.revision) throw new Error("the policies have changed since this list was made; press Filter to make it again");
        add(next)[0]?.querySelector("summary")?.focus();
      } catch (error) {
        fill(footer, failure(error));
      }
    });
    fill(footer, more, h("span", { class: "muted" }, `${figure(list.children.length)} of ${count(page.totalSize, "cause")} shown`));
    footer.hidden = !page.nextPageToken;
    return items;
  };
  add(first);
  return h("section", { class: "card", "aria-label": "Causes" }, list, footer);
}
