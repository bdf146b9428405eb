// What a document would change, from the reply to a dry run.

import { card, code, count, h, named, remarks, table, tag } from "./dom.js";

const MOST_ROWS = 300;
const MOST_NAMED = 10;

/** @type {Record<string, [string, string]>} */
const KINDS = {
  logging_stopped: ["bad", "✕ logging stops"],
  exemption_added: ["bad", "✕ exemption added"],
  logging_started: ["good", "✓ logging starts"],
  exemption_removed: ["good", "✓ exemption removed"],
  keeping_stopped: ["bad", "✕ kept nowhere"],
  copy_removed: ["bad", "✕ copy removed"],
  retention_shortened: ["bad", "✕ kept for less time"],
  copy_added: ["good", "✓ copy added"],
};

/** @type {(reply: WriteReply, ...footer: Child[]) => HTMLElement} */
export function changesCard({ changes = [], routingChanges = [], routingCaveats, resourcesAdded, resourcesRemoved, caveats, notes, warnings }, ...footer) {
  const [stopping = 0, losing = 0] = [changes, routingChanges].map((list) => list.filter((change) => KINDS[change.kind]?.[0] === "bad").length);
  const [tone, title] = stopping > 0 ? ["bad", `✕ ${count(stopping, "change")} would stop logging`]
    : losing > 0 ? ["bad", `✕ ${count(losing, "change")} to routing would lose entries or days`]
    : routingCaveats && !caveats ? ["doubt", "? Nothing would stop being logged, but what is kept may change"]
    : caveats ? ["doubt", "? Nothing is known to stop being logged"]
    : resourcesRemoved ? ["doubt", "? Resources would be dropped"]
    : resourcesAdded ? ["", "Nothing would stop being logged in the resources that are loaded now"]
    : ["good", changes.length + routingChanges.length > 0 ? "✓ Nothing would stop being logged" : "✓ No answer would change"];
  return card(tone, title,
    changes.length > 0 && table(["Change", "Resource", "Service", "Type", "Affects"], changes.slice(0, MOST_ROWS).map(row)),
    more(changes),
    routingChanges.length > 0 && table(["Change", "Sink", "Destination", "Affects"], routingChanges.slice(0, MOST_ROWS).map(routingRow)),
    more(routingChanges),
    uncompared("added", resourcesAdded), uncompared("dropped", resourcesRemoved), remarks([...(caveats ?? []), ...(routingCaveats ?? []), ...warnings, ...(notes ?? [])]), ...footer);
}

/** @type {(changes: unknown[]) => Child} */
const more = ({ length }) => length > MOST_ROWS && h("p", { class: "muted" }, `First ${MOST_ROWS} of ${count(length, "change")}.`);

/** @type {(change: RoutingChange) => Child[][]} */
function routingRow({ kind, sink, exclusion, destination, affects, certain }) {
  const [tone, label] = KINDS[kind] ?? ["", kind];
  return [
    [tag(tone, label), !certain && h("span", { class: "muted" }, "not certain")],
    [code(sink), exclusion && h("span", { class: "muted" }, "exclusion ", code(exclusion))], [code(destination)], [count(affects, "resource")],
  ];
}

/** @type {(change: Change) => Child[][]} */
function row({ kind, resource, displayName, service, logType, member, affects, certain }) {
  const [tone, label] = KINDS[kind] ?? ["", kind];
  return [
    [tag(tone, label), member && h("span", { class: "muted" }, code(member)), !certain && h("span", { class: "muted" }, "not certain")],
    [named(resource, displayName)], [code(service)], [logType], [count(affects, "resource")],
  ];
}

/** @type {(verb: string, names: string[] | undefined) => Child} */
function uncompared(verb, names) {
  const some = names?.slice(0, MOST_NAMED).flatMap((name, index) => [index > 0 && ", ", code(name)]) ?? [];
  return names && h("p", {}, `${count(names.length, "resource")} would be ${verb}, and so ${names.length === 1 ? "was" : "were"} not compared: `, ...some, names.length > MOST_NAMED && " and more", ".");
}
