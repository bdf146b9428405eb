// An organisation at a glance: how many projects log a call, where, and who is exempt. The service counts.

import { get, queryString } from "./api.js";
import { bar, legend } from "./bars.js";
import { asides, button, card, code, count, figure, h, isContainer, named, outlet, visible } from "./dom.js";
import { callOf, picker } from "./picker.js";
import { kept } from "./route.js";
import { PAGE_SIZE, tree } from "./tree.js";

/** @type {(frame: Frame) => Child[]} */
export function overviewView(frame) {
  const call = callOf(frame.params);
  const result = outlet("Counting…");
  result.show(async () => {
    // All of the address goes to the service, which refuses a misspelt name.
    /** @type {Overview} */
    const level = await get("overview", { ...Object.fromEntries(frame.params), view: undefined, pageSize: PAGE_SIZE });
    const headings = level.calls.map((each) => (level.calls.length > 1 ? each.logTypes.join() : "Projects"));
    const below = level.children.length > 0 && h("section", { class: "card", "aria-label": "The hierarchy" }, legend(), tree(level, call, headings));
    const where = h("div", { class: "where" }, trail(level, call, frame.params.has("resource")), otherViews(level, call));
    return [where, summary(level), kept(level), asides(level), h("div", { class: "columns" }, exemptions(level, call), below)];
  });
  return [h("h1", { class: "unseen" }, "Overview"), picker(frame), result.element];
}

/** @type {(level: Overview, call: Params, isBelowTop: boolean) => HTMLElement} */
function trail({ path }, call, isBelowTop) {
  const link = (/** @type {string | undefined} */ resource, /** @type {string} */ label) =>
    h("li", {}, h("a", { href: queryString({ view: "overview", resource, ...call }) }, visible(label)));
  const here = path.at(-1);
  return h("ol", { class: "trail", "aria-label": "Where this is" },
    isBelowTop && link(undefined, "All"),
    ...path.slice(0, -1).map((level) => link(level.name, level.displayName ?? level.name)),
    h("li", { "aria-current": "location" }, here ? named(here.name, here.displayName) : "All resources"));
}

/**
 * The worst that is true of any project leads. It is good only if nothing is in doubt.
 * @type {(counts: Counts, level: Overview) => [string, string]}
 */
function verdict({ exempted, off, unknown }, { projects, caveats }) {
  const share = (/** @type {number} */ some) =>
    (projects === 1 ? "" : ` in ${some === projects ? "all" : `${figure(some)} of`} ${count(projects, "project")}`);
  if (off > 0) return ["bad", `✕ Not logged${off === projects && projects > 1 ? ` in any of ${count(projects, "project")}` : share(off)}`];
  if (unknown > 0) return ["doubt", `? Not certain${share(unknown)}`];
  if (exempted > 0) return ["partly", `! Logged, but somebody is exempt${share(exempted)}`];
  return caveats.length > 0 ? ["doubt", `? Logged${share(projects)}, but something is not known`] : ["good", `✓ Logged${share(projects)}`];
}

/** @type {(level: Overview, call: Params) => HTMLElement} */
function otherViews({ path, calls }, call) {
  const here = path.at(-1);
  const link = (/** @type {string} */ label, /** @type {Params} */ params) => h("a", { href: queryString({ ...params, resource: here?.name }) }, label);
  if (here && !here.loaded) return h("p");
  return h("p", { class: "links" }, link("Causes and fixes", { view: "audit", ...call }), here && link("Every service here", { view: "matrix" }),
    here && calls.length === 1 && (call.service || call.method) && link("Ask about one caller", { view: "ask", ...call }));
}

/** @type {(level: Overview) => HTMLElement} */
function summary(level) {
  const [first] = level.calls;
  const [counts] = level.calls.length === 1 ? level.counts : [];
  const [tone, title] = level.projects === 0 ? ["", "No projects to count"] : counts ? verdict(counts, level) : ["", count(level.projects, "project")];
  const what = first?.method ? [code(first.method), first.logTypes.length > 0 && ` (${first.logTypes.join(" or ")})`] : [counts ? first?.logTypes.join() : "Data Access logs"];
  const total = (/** @type {Counts} */ each, /** @type {number} */ index) => h("div", {}, !counts && h("h3", {}, level.calls[index]?.logTypes.join()), bar(each, true));
  const element = card(tone, title,
    h("p", { class: "muted" }, ...what, " of ", first?.service === "allServices" ? "every service" : code(first?.service ?? ""),
      ...(first?.member ? [" by ", code(first.member)] : []), ".",
      first?.service === "allServices" && " Where a type is off, single services may still log it.",
      level.deleted > 0 && ` ${count(level.deleted, "deleted project")} left out.`),
    level.projects > 0 && h("div", { class: "totals" }, ...level.counts.map(total)));
  element.classList.add("summary");
  return element;
}

/** @type {(level: Overview, call: Params) => HTMLElement} */
function exemptions(level, call) {
  const item = (/** @type {OverviewExemption} */ { member, service, logTypes, source, displayName, projects }) => h("li", { tabindex: "-1" },
    code(member),
    h("div", { class: "muted" }, "on ",
      h("a", { href: queryString({ view: "overview", resource: source, ...call }), title: visible(source) }, visible(displayName ?? source.replace(/^projects\//, ""))),
      isContainer(source) && ` (${count(projects, "project")})`, " · ",
      service === "allServices" ? "all services" : visible(service.replace(/\.googleapis\.com$/, "")), level.calls.length > 1 && ` · ${logTypes.join(", ")}`));
  const items = level.exemptions.map(item);
  // On a narrow screen the list stands above the tree, and must not push that far down.
  const first = matchMedia("(width >= 64rem)").matches ? 10 : 3;
  const list = h("ul", { class: "exemptions" }, ...items.slice(0, first));
  const rest = level.exemptionCount > items.length && h("p", {},
    h("a", { href: queryString({ view: "audit", resource: level.path.at(-1)?.name, ...call, code: "member_exempted" }) }, "The others are in the audit"));
  const more = button(`Show ${items.length - first} more`, () => {
    list.append(...items.slice(first));
    more.replaceWith(rest || "");
    items[first]?.focus();
  });
  if (items.length > 0) return card("", count(level.exemptionCount, "exemption"), list, items.length > first && more);
  return card("", "No exemptions", h("p", { class: "muted" }, call.member ? "None that is loaded is known to cover this member." : "No loaded policy exempts anybody from this."));
}
