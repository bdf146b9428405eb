import assert from "node:assert/strict";
import test from "node:test";
import { capture, heading, open, post, press, reads, serve, words } from "./harness.js";

const QUESTION = "?method=storage.objects.get&resource=shop";
const OBJECTS = 'protoPayload.serviceName="storage.googleapis.com"';
const SCRATCH = 'resource.labels.bucket_name="scratch"';
const ACTIVITY = 'LOG_ID("cloudaudit.googleapis.com/activity")';

const bucket = (parent, id) => `logging.googleapis.com/${parent}/locations/global/buckets/${id}`;
const excluding = (filter, name = "reads") => ({ exclusions: [{ name, filter }] });
const branches = async (page) => words(await page.locator(".route li:visible").allInnerTexts());
const sentence = async (page) => words([await page.locator(".outcome").innerText()])[0];

/** `changed` has the fields in which `_Default` differs from the one that Google makes. */
const sinks = (base, parent, changed = {}, ...own) => post(base, "policy", [
  { name: "_Required", destination: bucket(parent, "_Required"), filter: ACTIVITY },
  { name: "_Default", destination: bucket(parent, "_Default"), filter: `NOT ${ACTIVITY}`, ...changed },
  ...own,
]);
const retain = (base, destination, retentionDays, locked) => post(base, "policy", [{ name: destination.replace(/^[^/]*\//, ""), retentionDays, locked }]);

async function shop(t) {
  const base = await serve(t);
  await post(base, "policy?resource=organizations/1", reads("allServices"));
  await post(base, "policy?resource=shop&parent=organizations/1", { auditConfigs: [] });
  return base;
}

test("each outcome is said in a sentence, and only once routing is loaded", async (t) => {
  const base = await shop(t);
  const page = await open(t, base + QUESTION);
  await heading(page, "✓ Logged");
  assert.doesNotMatch(await page.locator("main").innerText(), /kept/i);
  const shows = async (title, expected) => {
    await page.reload();
    await heading(page, title);
    assert.equal(await sentence(page), expected);
  };

  const dropped = "The entry is dropped by the exclusion reads of projects/shop/sinks/_Default.";
  await sinks(base, "projects/shop", excluding(OBJECTS));
  await shows("? Not known whether it is kept", `${dropped} Routing that is not known may keep it.`);
  await page.getByText("(not_loaded)").waitFor();
  await capture(page, "route-unknown");
  await sinks(base, "organizations/1");
  await shows("✕ Not kept", dropped);
  await sinks(base, "projects/shop", excluding(SCRATCH));
  await retain(base, bucket("projects/shop", "_Default"), 30);
  await page.reload();
  await heading(page, "! Kept only in some cases");
  assert.match(await sentence(page), /^The entry is kept only if .*bucket_name.*"scratch"/);
  await capture(page, "route-depends");
  await sinks(base, "projects/shop");
  await shows("✓ Kept 30 days", `The entry is kept 30 days in ${bucket("projects/shop", "_Default")}.`);
  assert.deepEqual(await branches(page), [`Sink _Default of projects/shop ✓ kept 30 days ${bucket("projects/shop", "_Default")}`]);

  await page.getByLabel("Method").fill("storage.objects.create");
  await press(page, "Ask");
  await heading(page, "If it were logged: kept 30 days");
});

test("an intercepted entry is followed through a project, and names are only ever text", async (t) => {
  const base = await shop(t);
  const archive = bucket("projects/logs", "archive");
  await sinks(base, "organizations/1", {}, { name: "audit", destination: "logging.googleapis.com/projects/logs", includeChildren: true, interceptChildren: true });
  await sinks(base, "projects/logs", excluding(OBJECTS, "<img src=x>\u202e"), { name: "<b>archive", destination: archive });
  await retain(base, archive, 365, true);
  const page = await open(t, base + QUESTION);
  await heading(page, "✓ Kept 365 days");
  const [hop, ...onward] = await branches(page);
  assert.match(hop, /^Sink audit of organizations\/1 ! intercepts .* sent on to the sinks of projects\/logs/);
  assert.deepEqual(onward, [
    `Sink <b>archive of projects/logs ✓ kept 365 days, locked ${archive}`,
    "Sink _Default of projects/logs ✕ dropped by the exclusion <img src=x>\\u{202e} of this sink",
  ]);
  assert.equal(await page.locator("main :is(img, b)").count(), 0);
  await capture(page, "route-hop");
});

test("a visitor with no token sees the way too, but not one that is only assumed", async (t) => {
  const base = await serve(t, "--policy", "config/plan.json", "--admin-token", "open-sesame");
  const headers = { Authorization: "Bearer open-sesame" };
  await post(base, "policy?resource=shop", reads("allServices"), headers);
  const page = await open(t, base + QUESTION);
  await press(page, "Not now");
  await heading(page, "✓ Logged");
  assert.doesNotMatch(await page.locator("main").innerText(), /kept/i);
  await post(base, "policy?resource=shop", [{ name: "siem", destination: "pubsub.googleapis.com/projects/logs/topics/siem" }], headers);
  await press(page, "Ask");
  await page.getByText("✓ forwarded").waitFor();
});

test("sinks alone can be asked about", async (t) => {
  const base = await serve(t);
  await sinks(base, "projects/shop", { disabled: true });
  const page = await open(t, base + QUESTION);
  await heading(page, "not kept");
  assert.deepEqual(words(await page.locator(".chain > li").allInnerTexts()), ["projects/shop ? not loaded"]);
  await capture(page, "route-no-policy");
});

for (const [colorScheme, width] of [["light", 1100], ["dark", 340]]) {
  test(`twenty sinks fit ${width} pixels in ${colorScheme}, and unfold by keyboard`, async (t) => {
    const base = await shop(t);
    const destinations = [bucket("projects/logs", "archive"), "pubsub.googleapis.com/projects/logs/topics/siem", "storage.googleapis.com/cold-audit-logs"];
    const own = Array.from({ length: 18 }, (_, n) => ({ name: `team-${n}`, destination: destinations[n % 3], filter: n > 2 ? `resource.labels.bucket_name="team-${n}"` : "" }));
    await sinks(base, "organizations/1", {}, { name: "audit", destination: "logging.googleapis.com/projects/logs", includeChildren: true });
    await sinks(base, "projects/shop", excluding(OBJECTS), ...own);
    await sinks(base, "projects/logs", excluding(SCRATCH, "scratch"));
    await retain(base, destinations[0], 365, true);
    const page = await open(t, base + QUESTION, { colorScheme, viewport: { width, height: 640 } });
    await heading(page, "✓ Kept 365 days");
    await capture(page, `route-${colorScheme}`);
    const shown = () => page.locator(".route > ul > li:visible, .route > details > ul > li:visible").count();
    assert.equal(await shown(), 6);
    await page.getByRole("button", { name: "Ask" }).focus();
    for (const key of ["Tab", "Enter"]) await page.keyboard.press(key);
    assert.equal(await page.locator(":focus").innerText(), "14 more sinks, of which 1 can drop it");
    assert.equal(await shown(), 20);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
    await capture(page, `route-${colorScheme}-unfolded`);
  });
}

test("the overview, the audit and a preview say what is dropped", async (t) => {
  const base = await shop(t);
  await sinks(base, "organizations/1");
  await sinks(base, "projects/shop", excluding(OBJECTS));
  const page = await open(t, `${base}?view=overview&method=storage.objects.get`);
  await heading(page, "✕ Not kept in 1 project");
  await page.getByText("Dropped by the exclusion").waitFor();
  await capture(page, "overview-kept");

  await page.goto(`${base}?view=audit&method=storage.objects.get&kept=true`);
  await page.getByText("✕ not kept").click();
  await page.getByText("Narrow or remove the exclusion").waitFor();
  await capture(page, "audit-kept");

  await page.goto(`${base}?view=load`);
  await page.locator("textarea").fill(JSON.stringify([
    { name: "_Required", destination: bucket("projects/shop", "_Required"), filter: ACTIVITY },
    { name: "_Default", destination: bucket("projects/shop", "_Default"), disabled: true },
  ]));
  await press(page, "Preview changes");
  // This `_Default` had System Event too, which `_Required` still keeps.
  await heading(page, "✕ 2 changes to routing would lose entries or days");
  await capture(page, "load-kept");
});
