// How each source is doing.

import { call } from "./api.js";
import { button, card, code, h, heading, outlet, prose, remarks, tag } from "./dom.js";

/** @type {(frame: Frame) => Child[]} */
export function sourcesView(frame) {
  const result = outlet();
  const show = (/** @type {string} */ path, /** @type {string} */ method) => result.show(async () => {
    /** @type {{reply: Status}} */
    const { reply } = await call(path, {}, { method });
    await frame.refreshStatus();
    poll.hidden = reply.sources.length === 0;
    const none = card("", "No sources", h("p", {}, "Policies are pushed to this service. Start it with ", code("--policy"), " to follow a file, a URL or Google Cloud."));
    return reply.sources.length > 0 ? reply.sources.map(source) : [none];
  });
  const poll = button("Poll now", () => show("refresh", "POST"));
  poll.hidden = true;
  show("status", "GET");
  return [...heading("Sources", "When a refresh fails, the last good state stays."), result.element, h("div", { class: "actions" }, poll)];
}

/** @type {(status: SourceStatus) => HTMLElement} */
function source(status) {
  const [tone, label] = status.lastError ? ["bad", "✕ failing"] : status.lastSuccess ? ["good", "✓ up to date"] : ["doubt", "? not read yet"];
  const when = (/** @type {string | undefined} */ time) => (time ? h("time", { datetime: time }, new Date(time).toLocaleString()) : "never");
  return h("section", { class: "card" },
    h("h2", {}, code(status.source), " ", status.stale ? tag("bad", "✕ stale") : tag(tone, label)),
    h("p", { class: "muted" }, `Supplies ${status.content}. Last attempt: `, when(status.lastAttempt), ". Last success: ", when(status.lastSuccess), "."),
    status.lastError && h("p", {}, ...prose(status.lastError)),
    remarks(status.warnings));
}
