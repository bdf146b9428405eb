// What becomes of an entry once it is written: a sentence, and its way through the sinks.

import { card, code, count, figure, h, isContainer, list, named, remarks, tag, visible } from "./dom.js";

/** Further branches are folded away. */
const MOST_SHOWN = 6;

/** @type {(sink: string) => string} */
const ownerOf = (sink) => sink.slice(0, sink.indexOf("/sinks/"));

/**
 * Whether an answer shows a sink that is loaded, for a visitor who may not read the status.
 * @type {(routing: Routing) => boolean}
 */
export function showsLoadedSink({ copies, droppedBy, interceptedBy, caveats = [], notes = [] }) {
  const isPartial = [...caveats, ...notes].some((remark) => remark.code === "partial_view");
  const isAssumed = (/** @type {Copy} */ { sink }) => sink.endsWith("/_Required") || (isPartial && sink.endsWith("/_Default"));
  return droppedBy.length > 0 || interceptedBy !== undefined || !copies.every(isAssumed);
}

/** @type {(reply: Answer, routing: Routing, displayName: string | undefined) => HTMLElement} */
export function route(reply, routing, displayName) {
  const { tone, mark, title, sentence } = outcome(routing);
  const headline = `${reply.logged ? title : `If it were logged: ${title.toLowerCase()}`}${routing.certain || routing.kept === "unknown" ? "" : ", but not certain"}`;
  const shown = branches(routing);
  const folded = shown.length > MOST_SHOWN + 1 ? shown.splice(MOST_SHOWN) : [];
  const dropping = folded.filter((branch) => branch.droppers.length > 0).length;
  return card(!reply.logged ? "" : routing.certain ? tone : "doubt", `${routing.certain ? mark : "?"} ${headline}`,
    h("p", { class: "outcome" }, reply.logged ? "The entry is " : "The entry would be ", ...sentence, "."),
    remarks([...(routing.caveats ?? []), ...(routing.notes ?? [])]),
    shown.length > 0 && h("div", { class: "route", role: "group", "aria-label": "The entry's way through the sinks" },
      h("p", { class: "origin" }, h("span", { class: "muted" }, "From "), named(reply.resource, displayName)),
      drawBranches(shown, reply.resource),
      folded.length > 0 && h("details", {},
        h("summary", {}, count(folded.length, "more sink"), dropping > 0 && `, of which ${dropping} can drop it`),
        drawBranches(folded, reply.resource))));
}

/**
 * For the overview: how many of the projects that log the calls keep their entries.
 * @type {(level: Overview) => Child}
 */
export function kept({ kept = [], calls }) {
  const most = (/** @type {Routing["kept"]} */ answer) => Math.max(0, ...kept.map((counts) => counts[answer]));
  const [tone, title] = most("never") > 0 ? ["bad", `✕ Not kept in ${count(most("never"), "project")}`]
    : most("unknown") > 0 ? ["doubt", `? Not known to be kept in ${count(most("unknown"), "project")}`]
    : most("depends") > 0 ? ["partly", `! Kept only in some cases in ${count(most("depends"), "project")}`]
    : ["good", "✓ Kept wherever it is logged"];
  const part = (/** @type {KeptCounts} */ { always, depends, never, unknown, retentions, droppedBy }, /** @type {number} */ index) => h("div", {},
    calls.length > 1 && h("h3", {}, calls[index]?.logTypes.join()),
    h("p", {}, `Always kept in ${figure(always)} of ${count(always + depends + never + unknown, "project")}`,
      retentions.length > 0 && `: ${retentions.map(({ days, projects }) => `${count(days, "day")} in ${figure(projects)}`).join(", ")}`, "."),
    list(droppedBy.map((dropper) => ["Dropped ", ...cause(dropper, code(dropper.sink)), ` in ${count(dropper.projects, "project")}, such as `, code(dropper.example)])));
  return most("always") + most("depends") + most("never") + most("unknown") > 0 && card(tone, title, h("div", { class: "totals" }, ...kept.map(part)));
}

/** @type {(routing: Routing) => {tone: string, mark: string, title: string, sentence: Child[]}} */
function outcome({ kept, when, days, copies, droppedBy, interceptedBy }) {
  if (kept === "always") {
    const sure = copies.find((copy) => !copy.when && (days === undefined || copy.days === days));
    const title = days === undefined ? "Kept" : `Kept ${count(days, "day")}`;
    const sentence = days === undefined
      ? (sure ? ["routed to ", code(sure.destination), ". How long it stays there is not known"] : ["always kept, by one sink or another"])
      : [title.toLowerCase(), ...(sure ? [" in ", code(sure.destination)] : [" or more, by one sink or another"])];
    return { tone: "good", mark: "✓", title, sentence };
  }
  if (kept === "depends") return { tone: "partly", mark: "!", title: "Kept only in some cases", sentence: ["kept only if ", filter(when ?? "")] };
  const dropper = droppedBy.find((one) => !one.when);
  const interceptor = interceptedBy?.[0];
  const how = dropper ? ["dropped ", ...cause(dropper, code(dropper.sink))]
    : interceptor ? ["intercepted by ", code(interceptor), ", and then kept by no sink that is loaded"]
      : [kept === "never" ? "taken by no sink" : "kept by no sink that is known"];
  return kept === "never"
    ? { tone: "bad", mark: "✕", title: "Not kept", sentence: how }
    : { tone: "doubt", mark: "?", title: "Not known whether it is kept", sentence: [...how, ". Routing that is not known may keep it"] };
}

/** @type {(dropper: Dropper, sink: Child) => Child[]} */
function cause({ exclusion, disabled }, sink) {
  if (exclusion) return ["by the exclusion ", code(exclusion), " of ", sink];
  return disabled ? ["because ", sink, " is disabled"] : ["by the filter of ", sink];
}

/** @type {(text: string) => HTMLElement} */
const filter = (text) => h("code", { class: "filter" }, visible(text));

/**
 * One branch for each sink. Those that keep the entry surely and longest come first.
 * @type {(routing: Routing) => Branch[]}
 */
function branches({ copies, droppedBy, interceptedBy = [] }) {
  /** @type {Branch[]} */
  const top = [];
  /** @type {(among: Branch[], sink: string) => Branch} */
  const branchOf = (among, sink) => {
    const branch = among.find((known) => known.sink === sink) ?? { sink, intercepts: interceptedBy.includes(sink), droppers: [], onward: [] };
    if (!among.includes(branch)) among.push(branch);
    return branch;
  };
  for (const sink of interceptedBy) branchOf(top, sink);
  for (const copy of copies.toSorted((a, b) => Number(!b.when) - Number(!a.when) || (b.days ?? 0) - (a.days ?? 0))) {
    branchOf(copy.via ? branchOf(top, copy.via).onward : top, copy.sink).copy = copy;
  }
  for (const dropper of droppedBy) {
    // The reply does not say by which hop the entry came to a sink that drops it, but a copy of that project may.
    const hop = top.find(({ onward }) => onward.some(({ sink }) => ownerOf(sink) === ownerOf(dropper.sink)));
    branchOf(hop?.onward ?? top, dropper.sink).droppers.push(dropper);
  }
  return top;
}

/**
 * `origin` is the resource from which the entry comes to these sinks.
 * @type {(branches: Branch[], origin: string) => HTMLElement}
 */
function drawBranches(branches, origin) {
  const draw = (/** @type {Branch} */ { sink, intercepts, copy, droppers, onward }) => {
    const owner = ownerOf(sink);
    const project = onward[0] && ownerOf(onward[0].sink);
    const isAfterHop = origin.includes("/") && owner !== origin && !isContainer(owner);
    return h("li", {},
      h("div", { class: "sink" }, h("p", {}, h("span", { class: "muted" }, "Sink "), h("strong", {}, code(sink.slice(`${owner}/sinks/`.length))),
        h("span", { class: "muted" }, " of ", code(owner), isAfterHop && ", to which a sink sent the entry"))),
      h("div", { class: "ends" },
        intercepts && end(tag("doubt", "! intercepts"), undefined, "What it takes reaches no sink below it, except ", code("_Required"), "."),
        copy && end(standing(copy), copy.when, code(copy.destination)),
        ...droppers.map((dropper) => end(tag("bad", "✕ dropped"), dropper.when, ...cause(dropper, "this sink"))),
        project && end(tag("unsure", "sent on"), undefined, "to the sinks of ", code(project))),
      project && drawBranches(onward, project));
  };
  return h("ul", { role: "list" }, ...branches.map(draw));
}

/** @type {(label: HTMLElement, when: string | undefined, ...what: Child[]) => HTMLElement} */
const end = (label, when, ...what) => h("p", {}, label, " ", ...what, when && h("span", { class: "when" }, " if ", filter(when)));

/** @type {(copy: Copy) => HTMLElement} */
function standing({ destination, days, locked, when }) {
  if (days === 0) return tag("doubt", "! being deleted");
  const verb = destination.startsWith("pubsub.") ? "forwarded" : "routed";
  const words = `${days === undefined ? verb : `kept ${count(days, "day")}`}${locked ? ", locked" : ""}`;
  return when ? tag("partly", `! ${words}`) : tag("good", `✓ ${words}`);
}
