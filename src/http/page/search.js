// Finding resources. The service does the search, so the page never holds the whole list.

import { get } from "./api.js";

const SHOWN = 50;
const PAUSE_MS = 120;

/**
 * Searches now and after each pause in typing. `found` gets the latest result only.
 * @type {(input: HTMLInputElement, found: (page: ResourcePage) => void) => void}
 */
export function searchResources(input, found) {
  let timer = 0;
  const search = async () => {
    const q = input.value;
    /** @type {ResourcePage | void} */
    const page = await get("resources", { q, pageSize: String(SHOWN) }, true).catch(() => {});
    if (page && q === input.value) found(page);
  };
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(search, PAUSE_MS);
  });
  search();
}
