// Services by log types, for one resource.

import { ApiError, get, queryString } from "./api.js";
import { card, code, count, field, fill, h, heading, list, outlet, remarks, table, tag, textInput } from "./dom.js";
import { searchResources } from "./search.js";

const TYPES = ["ADMIN_READ", "DATA_READ", "DATA_WRITE"];
const MOST_ROWS = 300;

/** @type {(frame: Frame) => Child[]} */
export function matrixView({ params, remember }) {
  let current = params.get("resource") ?? undefined;
  const [search, choices, total] = [textInput("q", "", "name or number"), h("ul", { class: "choices" }), h("p", { class: "muted", role: "status" })];
  const result = outlet();
  const markCurrent = () => {
    for (const link of choices.querySelectorAll("a")) link.ariaCurrent = link.dataset.name === current ? "true" : null;
  };
  const show = () => result.show(async () => {
    /** @type {Effective | undefined} */
    const effective = await get("effective", { resource: current }).catch((error) => {
      if (current !== undefined || !(error instanceof ApiError) || error.code !== 400) throw error;
    });
    current = effective?.resource;
    markCurrent();
    return effective ? matrix(effective) : [card("", "Choose a resource", h("p", {}, "Several are loaded. Search for one, or pick it from the list."))];
  });
  const choice = (/** @type {string} */ name) => {
    const link = h("a", { href: queryString({ view: "matrix", resource: name }), "data-name": name }, code(name));
    link.addEventListener("click", (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      current = name;
      remember({ resource: name });
      show();
    });
    return h("li", {}, link);
  };
  searchResources(search, (page) => {
    fill(choices, ...page.resources.map(({ name }) => choice(name)));
    fill(total, page.totalSize > page.resources.length && `First ${page.resources.length} of `, count(page.totalSize, "resource"));
    markCurrent();
  });
  search.addEventListener("keydown", (event) => event.key === "Enter" && choices.querySelector("a")?.click());
  show();
  return [
    ...heading("What is logged where", "A resource's own audit configs, with those it inherits."),
    h("div", { class: "split" }, h("div", { class: "card" }, field("Find a resource", search), choices, total), result.element),
  ];
}

/** @type {(effective: Effective) => Child[]} */
function matrix(effective) {
  const hasAll = effective.auditConfigs.some((config) => config.service === "allServices");
  const configs = [...(hasAll ? [] : [{ service: "allServices", auditLogConfigs: [] }]), ...effective.auditConfigs];
  const [filter, rows] = [textInput("service", "", "storage"), h("div")];
  const draw = () => {
    const matching = configs.filter((config) => config.service.toLowerCase().includes(filter.value.trim().toLowerCase()));
    const row = (/** @type {EffectiveConfig} */ config) => [[code(config.service)], ...TYPES.map((type) => cell(config, type, effective.resource))];
    fill(rows, table(["Service", ...TYPES], matching.slice(0, MOST_ROWS).map(row)),
      matching.length > MOST_ROWS && h("p", { class: "muted" }, `First ${MOST_ROWS} of ${count(matching.length, "service")}; filter to see the others.`));
  };
  filter.addEventListener("input", draw);
  draw();
  const path = effective.chain.flatMap((level, index) => [index > 0 && " › ", code(level.name), !level.loaded && " (not loaded)"]);
  return [
    effective.caveats && card("doubt", "? Not certain", remarks(effective.caveats)),
    h("section", { class: "card" }, h("h2", {}, code(effective.resource)), h("p", { class: "muted" }, ...path),
      configs.length > 8 && field("Filter services", filter), rows,
      h("p", { class: "muted" }, "A service with no row follows ", code("allServices"), ". ADMIN_WRITE is always logged, and so are BigQuery's DATA_READ and DATA_WRITE.")),
  ];
}

/** @type {(config: EffectiveConfig, type: string, resource: string) => Child[]} */
function cell(config, type, resource) {
  const log = config.auditLogConfigs.find((candidate) => candidate.logType === type);
  const exempted = log?.exemptedBy && exemptions(log.exemptedBy, log.exemptedMembers ?? []);
  if (config.alwaysOn?.includes(type)) return [tag("good", "★ always on"), exempted];
  if (!log) return [tag("off", "– off")];
  if (log.enabledBy.some((source) => source.resource === resource)) return [tag("good", "● own"), exempted];
  return [tag("good inherited", "↓ inherited"), h("span", { class: "muted" }, code(log.enabledBy[0]?.resource ?? "")), exempted];
}

/**
 * The list is built when it is opened, since each row repeats those of `allServices`.
 * @type {(sources: Source[], members: string[]) => HTMLElement}
 */
function exemptions(sources, members) {
  const details = h("details", {}, h("summary", {}, tag("bad", `✕ ${members.includes("allUsers") ? "all" : members.length} exempted`)));
  const items = () => sources.map((source) => [code(source.member ?? ""), h("span", { class: "muted" }, "set on ", code(source.resource))]);
  details.addEventListener("toggle", () => details.append(list(items()) || ""), { once: true });
  return details;
}
