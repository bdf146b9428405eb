// Asking one question, and showing the verdict with the chain that decided it and what becomes of the entry.

import { get, queryString } from "./api.js";
import { inWords } from "./bars.js";
import { card, code, count, field, figure, h, heading, isContainer, named, outlet, remarks, select, tag, textInput } from "./dom.js";
import { route, showsLoadedSink } from "./route.js";
import { completeMethods, completeResources, completeServices } from "./search.js";

const TYPES = ["DATA_READ", "DATA_WRITE", "ADMIN_READ", "ADMIN_WRITE"];
const QUESTION = ["service", "type", "method", "member", "resource", "groups"];

/** @type {Record<string, string>} */
const REASONS = {
  always_on: "Google logs this with no audit config.",
  enabled: "An audit config enables it.",
  exempted: "The member is exempted.",
  not_enabled: "No audit config enables it.",
  not_audited: "Google never audits this method.",
};

/** @type {(frame: Frame) => Child[]} */
export function askView({ params, status, remember }) {
  const service = textInput("service", params.get("service"), "storage.googleapis.com");
  const chosen = params.get("type")?.toUpperCase().replace(/[- ]/, "_");
  const type = select("type", chosen, TYPES);
  const method = textInput("method", params.get("method"), "storage.objects.get");
  const member = textInput("member", params.get("member"), "user:jose@example.com");
  const resource = textInput("resource", params.get("resource"), "projects/my-project");
  const groups = textInput("groups", params.get("groups") === "" ? "none" : params.get("groups"), "group:ops@example.com");
  // A method stands in for the type, and may also tell its service.
  const followMethod = () => {
    type.disabled = method.value.trim() !== "";
    service.required = !type.disabled;
  };
  method.addEventListener("input", followMethod);
  followMethod();

  const form = h("form", { class: "card" },
    h("div", { class: "fields" },
      field("Service", service), field("Log type", type), field("Method", method, "in place of the type"),
      field("Member", member), field("Resource", resource), field("Groups", groups, "all of them, or “none”")),
    h("div", { class: "actions" }, h("button", { class: "primary" }, "Ask")),
    status && completeResources(resource), completeServices(service), completeMethods(method, service));
  const result = outlet();
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const values = new FormData(form);
    const question = Object.fromEntries(QUESTION.map((name) => [name, String(values.get(name) ?? "").trim() || undefined]));
    if (question.groups?.toLowerCase() === "none") question.groups = "";
    remember(question);
    result.show(() => answer(question, status));
  });
  // All else in a shared address goes to the service as it is, which refuses a misspelt name.
  if (params.has("service") || params.has("method")) result.show(() => answer({ ...Object.fromEntries(params), view: undefined }, status));
  return [...heading("Is this call logged?", "The address of this page holds the question, so you can share it."), form, result.element];
}

/** @type {(question: Params, status: Status | undefined) => Promise<Child[]>} */
async function answer(question, status) {
  /** @type {Answer} */
  const reply = await get("should-log", status?.routing === false ? question : { kept: "true", ...question });
  const { resource, service, method, member, routing } = reply;
  const call = { resource, service, method, type: method ? undefined : reply.logType, member, groups: question.groups };
  /** @type {[Effective | undefined, Overview | undefined]} */
  const [effective, overview] = await Promise.all([
    get("effective", { resource, service }, true).catch(() => undefined),
    isContainer(resource) ? get("overview", { ...call, pageSize: "1" }, true).catch(() => undefined) : undefined,
  ]);
  const displayName = effective?.chain.at(-1)?.displayName;
  const hasRoute = routing && reply.reason !== "not_audited" && (status !== undefined || showsLoadedSink(routing));
  return [
    verdict(reply, displayName),
    isContainer(resource) && whatIsBelow(overview, call),
    hasRoute && route(reply, routing, displayName),
    chain(reply, effective),
  ];
}

/**
 * An answer on a folder is about calls to the folder itself, which is easily taken for all that it holds.
 * @type {(overview: Overview | undefined, call: Params) => Child}
 */
function whatIsBelow(overview, call) {
  if (!overview?.below) {
    return card("doubt", "? Resources below it may answer differently", h("p", {}, "They could not be compared, which takes the admin token."));
  }
  const { below, caveats, deleted } = overview;
  const doubts = [deleted > 0 && h("p", { class: "muted" }, `${count(deleted, "deleted project")} left out.`), remarks(caveats)];
  const { projects, differingProjects, folders, differingFolders } = below;
  if (differingProjects + differingFolders === 0) {
    const compared = h("p", {}, `${count(projects, "project")} and ${count(folders, "folder")} were compared.`);
    return caveats.length > 0 ? card("doubt", "? No answer is known to differ below it", compared, ...doubts) : card("", "No answer differs below it", compared, ...doubts);
  }
  const shares = [
    differingProjects > 0 && `${figure(differingProjects)} of ${count(projects, "project")}`,
    differingFolders > 0 && `${figure(differingFolders)} of ${count(folders, "folder")}`,
  ];
  const examples = below.examples.flatMap(({ name, displayName }, index) =>
    [index > 0 && ", ", h("a", { href: queryString({ view: "ask", ...call, resource: name }) }, named(name, displayName))]);
  return card("partly", `! The answer differs in ${shares.filter(Boolean).join(" and ")} below it`,
    h("p", {}, `Of those: ${inWords(below.answers)}. For example, `, ...examples, "."), ...doubts,
    h("p", { class: "links" }, h("a", { href: queryString({ view: "overview", ...call }) }, "See where"), h("a", { href: queryString({ view: "audit", ...call }) }, "Causes and fixes")));
}

/** @type {(reply: Answer, displayName: string | undefined) => HTMLElement} */
function verdict(reply, displayName) {
  const [tone, mark] = !reply.certain ? ["doubt", "?"] : reply.logged ? ["good", "✓"] : ["bad", "✕"];
  const where = isContainer(reply.resource) ? ` on the ${reply.resource.split("s/")[0]} itself` : "";
  const title = `${mark} ${reply.logged ? "Logged" : "Not logged"}${where}${reply.certain ? "" : ", but not certain"}`;
  return card(tone, title,
    h("p", {},
      code(reply.method ?? reply.logType ?? ""), reply.logTypes && ` (${reply.logTypes.join(" or ")})`, " of ", code(reply.service),
      ...(reply.member ? [" by ", code(reply.member)] : []), " on ", named(reply.resource, displayName), ". ", REASONS[reply.reason],
      reply.basis && reply.basis !== "documented" && h("span", { class: "muted" }, ` Basis: ${reply.basis}.`)),
    remarks([...(reply.caveats ?? []), ...(reply.notes ?? [])]));
}

/**
 * Without the admin token, only the levels that the answer itself names can be shown.
 * @type {(reply: Answer, effective: Effective | undefined) => HTMLElement}
 */
function chain(reply, effective) {
  const sources = [...(reply.enabledBy ?? []), ...(reply.exemptedBy ?? [])];
  const cited = new Set([...sources.map((source) => source.resource), reply.resource]);
  // A question about routing is answered even if the resource's policy is not loaded.
  const lacksPolicy = (/** @type {string} */ name) => reply.caveats?.some(({ message }) => message === `the policy of \`${name}\` is not loaded`);
  const levels = effective?.chain ?? [...cited].map((name) => ({ name, loaded: !lacksPolicy(name) }));
  const decides = (/** @type {Source} */ source) => reply.reason === (source.member ? "exempted" : "enabled");
  const entry = (/** @type {Source} */ source) => h("p", {},
    ...(source.member ? [tag("bad", "✕ exempts"), " ", code(source.member), " under "] : [tag("good", "✓ enables"), " under "]),
    code(source.service), " ", decides(source) && h("strong", {}, "← decides"));
  const level = (/** @type {Level} */ { name, displayName, loaded }) => {
    const own = sources.filter((source) => source.resource === name);
    const nothing = loaded ? h("span", { class: "muted" }, "No entry applies.") : tag("doubt", "? not loaded");
    return h("li", { class: own.some(decides) && "deciding" }, named(name, displayName), ...(own.length > 0 ? own.map(entry) : [h("p", {}, nothing)]));
  };
  return card("", "From the root down", h("ol", { class: "chain" }, ...levels.map(level)));
}
