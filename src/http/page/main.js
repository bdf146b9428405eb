// The frame: which view the address names, the service's state, and the first run.

import { get, onTokenNeeded, queryString } from "./api.js";
import { askView } from "./ask.js";
import { auditView } from "./audit.js";
import { card, code, count, fill, h } from "./dom.js";
import { loadView } from "./load.js";
import { matrixView } from "./matrix.js";
import { overviewView } from "./overview.js";
import { sourcesView } from "./sources.js";
import { promptForToken } from "./token.js";

/** @type {Map<string, {draw(frame: Frame): Child[], needsPolicy: boolean}>} */
const VIEWS = new Map([
  ["overview", { draw: overviewView, needsPolicy: true }],
  ["ask", { draw: askView, needsPolicy: true }],
  ["matrix", { draw: matrixView, needsPolicy: true }],
  ["audit", { draw: auditView, needsPolicy: true }],
  ["load", { draw: loadView, needsPolicy: false }],
  ["sources", { draw: sourcesView, needsPolicy: false }],
]);

const main = /** @type {HTMLElement} */ (document.getElementById("view"));
const state = /** @type {HTMLElement} */ (document.getElementById("state"));
let draws = 0;
let drawnFor = "";

/** @type {() => Promise<Status | undefined>} */
async function readStatus() {
  /** @type {Status | undefined} */
  const status = await get("status", {}, true).catch(() => undefined);
  fill(state, ...(status?.resources ? [`${count(status.resources, "resource")} `, code(status.revision)] : []));
  return status;
}

/** @type {(status: Status) => Child[]} */
function firstRun(status) {
  const url = new URL("policy", location.href).href;
  return [
    h("h1", {}, "No policy is loaded yet"),
    h("p", { class: "muted" }, "Until one is, every question gets an error, and never a guess."),
    status.sources.length > 0 && card("doubt", "A source is set, but has supplied nothing",
      h("p", {}, h("a", { href: "?view=sources" }, "See how the sources are doing"), ".")),
    card("", "Load one here",
      h("p", {}, h("a", { href: "?view=load" }, "Paste or drop a document"),
        ": an IAM policy, a Cloud Asset export, Terraform JSON or Config Connector manifests.")),
    card("", "Or send one from a terminal",
      h("pre", {}, `gcloud projects get-ancestors-iam-policy PROJECT |\n  curl --data-binary @- ${url}`)),
    card("", "Or start the service with a source", h("pre", {}, "shouldlog serve --policy gcp:projects/PROJECT")),
  ];
}

async function draw() {
  const turn = ++draws;
  drawnFor = location.search;
  const params = new URLSearchParams(location.search);
  const status = await readStatus();
  // An address that holds a question and names no view is a shared answer.
  const opening = (status?.resources ?? 0) > 1 && !params.has("service") && !params.has("method") ? "overview" : "ask";
  const name = [...VIEWS.keys()].find((known) => known === params.get("view")) ?? opening;
  const view = VIEWS.get(name);
  if (turn !== draws || !view) return;
  for (const link of document.querySelectorAll("nav a")) {
    const current = link.getAttribute("href") === `?view=${name}`;
    link.ariaCurrent = current ? "page" : null;
    if (current) document.title = `${link.textContent} · shouldlog`;
  }
  /** @type {Frame} */
  const frame = {
    params,
    status,
    remember(values) {
      drawnFor = queryString({ view: name, ...values });
      if (drawnFor !== location.search) history.pushState(null, "", drawnFor);
    },
    go: (values) => visit(queryString({ view: name, ...values })),
    async refreshStatus() {
      frame.status = await readStatus();
    },
  };
  const needsPolicy = view.needsPolicy && !(name === "ask" && status?.routing);
  fill(main, ...(needsPolicy && status?.resources === 0 ? firstRun(status) : view.draw(frame)));
}

/** @type {(address: string) => Promise<void>} */
async function visit(address) {
  history.pushState(null, "", address);
  await draw();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

document.addEventListener("click", (event) => {
  const href = event.target instanceof Element ? event.target.closest("a")?.getAttribute("href") : undefined;
  if (!href?.startsWith("?") || event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  visit(href);
});
// The skip link changes only the fragment, which is no reason to lose what was typed.
addEventListener("popstate", () => location.search !== drawnFor && draw());
onTokenNeeded(promptForToken);
draw();
